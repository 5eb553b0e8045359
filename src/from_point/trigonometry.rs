//! Sines and arc tangents as polynomials without branches, so that loops over them vectorise.

use core::f64::consts::{FRAC_2_PI, PI, SQRT_2};

use crate::math::{SINE, max, min, polynomial, sine};
use crate::simd::{COUNTING, MOST_LANES, Vector};

/// atan(x) / x in quadrants and in powers of x^2: the Chebyshev fit up to x = tan(pi / 8), good to 1e-16.
const ARC_TANGENT: [f64; 11] = [
    FRAC_2_PI,
    -0.212_206_590_789_162_6,
    0.127_323_954_466_221_66,
    -0.090_945_681_099_532_98,
    0.070_735_498_853_926_44,
    -0.057_873_658_399_685_29,
    0.048_955_758_025_764_184,
    -0.042_272_986_384_482,
    0.036_212_864_179_787_38,
    -0.027_679_717_382_062_975,
    0.013_454_164_408_997_792,
];

/// The angle of (x, y) in quadrants, from -2 to 2.
#[inline(always)]
pub(super) fn quadrants(x: f64, y: f64) -> f64 {
    let (short, long) = (min(x.abs(), y.abs()), max(x.abs(), y.abs()));
    let is_steep = short > (SQRT_2 - 1.0) * long;
    let (rise, run) = if is_steep { (short - long, short + long) } else { (short, long) };
    let slope = rise / max(run, 1e-300);
    let angle = slope * polynomial(&ARC_TANGENT, slope * slope) + if is_steep { 0.5 } else { 0.0 };
    let angle = if y.abs() > x.abs() { 1.0 - angle } else { angle };
    let angle = if x < 0.0 { 2.0 - angle } else { angle };
    if y < 0.0 { -angle } else { angle }
}

/// The same from 0 up to 4.
#[inline(always)]
pub(super) fn longitude(x: f64, y: f64) -> f64 {
    let angle = quadrants(x, y);
    let angle = if angle < 0.0 { 4.0 + angle } else { angle };
    if angle < 4.0 { angle } else { 0.0 }
}

/// |sin(x)| up to three right angles.
#[inline(always)]
pub(super) fn sine_size(x: f64) -> f64 {
    sine(min(x.abs(), (PI - x.abs()).abs()))
}

/// Up to this angle, three terms of the sine's series have all the digits of an f32. Beyond it they still grow.
pub(super) const NARROW: f64 = 0.25;

/// sin(x) in lanes, up to two right angles, or up to [`NARROW`] if that is known to be enough.
#[inline(always)]
pub(super) fn sines<V: Vector>(x: V, is_narrow: bool) -> V {
    let [a, b, c, d, e, f, g, h] = SINE;
    x * match is_narrow {
        true => (x * x).horner(&[a as f32, b as f32, c as f32]),
        false => (x * x).horner(&[a as f32, b as f32, c as f32, d as f32, e as f32, f as f32, g as f32, h as f32]),
    }
}

/// A bound on asin(x) for x in [0, 1]: three terms of its series, and two that outweigh all the others.
#[inline(always)]
pub(super) fn at_least_arc_sine(x: f64) -> f64 {
    x * polynomial(&[1.0 + 1e-12, 1.0 / 6.0, 0.075, 0.05, 0.0, 0.33], x * x)
}

/// Each lane's number, rounded to f32.
#[inline(always)]
pub(super) fn narrowed<V: Vector>(values: &[f64]) -> V {
    let (values, mut lanes) = (&values[..V::LANES], [0.0; MOST_LANES]);
    for lane in 0..V::LANES {
        lanes[lane] = values[lane] as f32;
    }
    V::load(&lanes)
}

/// The whole numbers from `first` on. Each is rounded by itself, so it does not matter which lane it falls in.
#[inline(always)]
pub(super) fn counting<V: Vector>(first: i64) -> V {
    let [high, low] = counting_in_parts::<V>(first);
    high + low
}

/// Those numbers as two exact terms. The second stays exact if up to 2^23 is added to it.
#[inline(always)]
pub(super) fn counting_in_parts<V: Vector>(first: i64) -> [V; 2] {
    let low = first & 0xfff;
    [V::splat((first - low) as i32 as f32), V::splat(low as i32 as f32) + V::load(&COUNTING)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_polynomials_match_libm() {
        for step in 0..4000 {
            let angle = f64::from(step) * PI / 2000.0;
            let ours = longitude(3.0 * libm::cos(angle), 3.0 * libm::sin(angle));
            assert!((ours - f64::from(step) / 1000.0).abs() < 2e-15, "{ours} at step {step}");
            assert!((sine_size(0.75 * angle) - libm::sin(0.75 * angle).abs()).abs() < 1e-11);
            let x = f64::from(step + 1) / 4000.0;
            assert!((1.0..1.15).contains(&(at_least_arc_sine(x) / libm::asin(x))), "{x}");
        }
    }
}
