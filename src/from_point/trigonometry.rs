//! Sines and arc tangents as polynomials without branches, so that loops over them vectorise.

use core::f64::consts::PI;

use crate::math::{SINE, max, min, polynomial, sine};
use crate::simd::Vector;

/// atan(x) / x in quadrants and in powers of x^2: the Chebyshev fit up to x = tan(pi / 8), good to 1e-16.
const ARC_TANGENT: [f64; 11] = [
    core::f64::consts::FRAC_2_PI,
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

/// sin(x)^2 up to three right angles.
#[inline(always)]
pub(super) fn sine_squared(x: f64) -> f64 {
    let sine = sine(min(x.abs(), PI - x.abs()));
    sine * sine
}

/// sin(x)^2 / x^2 in powers of x^2, which has all the digits of an f32 up to the angle [`NARROW`]. Beyond that it still
/// grows with x.
pub(super) const SINE_SQUARED: [f32; 3] = [1.0, -1.0 / 3.0, 2.0 / 45.0];
pub(super) const NARROW: f64 = 0.25;

/// sin(x) in lanes, up to a right angle or a little more.
#[inline(always)]
pub(super) fn sines<W: Vector>(x: W) -> W {
    const SERIES: [f32; 6] = [1.0, SINE[1] as f32, SINE[2] as f32, SINE[3] as f32, SINE[4] as f32, SINE[5] as f32];
    x * (x * x).horner(&SERIES)
}

/// sin(x)^2 in lanes, up to three right angles.
#[inline(always)]
pub(super) fn sines_squared<W: Vector>(x: W) -> W {
    let sine = sines(x.abs().min((W::splat(PI as f32) - x.abs()).abs()).min(W::splat(2.0)));
    sine * sine
}

/// The longitude of (x, y) in quadrants, in [0, 4).
#[inline(always)]
pub(super) fn longitude(x: f64, y: f64) -> f64 {
    const TAN_EIGHTH: f64 = core::f64::consts::SQRT_2 - 1.0;
    let (short, long) = (min(x.abs(), y.abs()), max(x.abs(), y.abs()));
    let is_steep = short > TAN_EIGHTH * long;
    let (rise, run) = if is_steep { (short - long, short + long) } else { (short, long) };
    let slope = rise / max(run, 1e-300);
    let angle = slope * polynomial(&ARC_TANGENT, slope * slope) + if is_steep { 0.5 } else { 0.0 };
    let angle = if y.abs() > x.abs() { 1.0 - angle } else { angle };
    let angle = if x < 0.0 { 2.0 - angle } else { angle };
    let angle = if y < 0.0 { 4.0 - angle } else { angle };
    if angle < 4.0 { angle } else { 0.0 }
}

/// A bound on asin(x) for x in [0, 1] that is close for small x, and within 15% for all.
#[inline(always)]
pub(super) fn at_least_arc_sine(x: f64) -> f64 {
    x * polynomial(&[1.0 + 1e-12, 1.0 / 6.0, 0.075, 0.0, 0.0, 0.33], x * x) + 0.05 * x * (x * x) * (x * x) * (x * x)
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
            assert!((sine_squared(0.75 * angle) - libm::pow(libm::sin(0.75 * angle), 2.0)).abs() < 2e-11);
            let x = f64::from(step + 1) / 4000.0;
            assert!((1.0..1.15).contains(&(at_least_arc_sine(x) / libm::asin(x))), "{x}");
        }
    }
}
