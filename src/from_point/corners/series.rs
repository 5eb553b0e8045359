//! Fits a small particle's profile as a polynomial in y = 1 - 2 r^2, on a plane about its direction.
//!
//! It is a sum of Legendre polynomials, which are orthogonal on the disc. Any number of their first terms has the right
//! mass and the right low moments, so the errors cancel over a pixel.

use core::array::from_fn;
use core::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};

use crate::from_point::profile::{Profile, reach_squared};
use crate::kernel::{Series, TERMS};
use crate::math::gauss::nodes;
use crate::math::{interpolate, max, sine, sqrt};

/// Up to this size, a quadratic in the size squared follows the profile to 1e-7, and the trials on a flat one hold.
pub(in crate::from_point) const LARGEST_SIZE: f64 = 0.15;
/// The sizes squared at which it is fitted, in units of the largest: Chebyshev's points, but for the first.
const SIZES: [f64; 3] = [1e-8, 0.46, 0.93];

#[derive(Clone, Copy, PartialEq)]
pub(in crate::from_point) enum Plane {
    /// The radius is the chord, which keeps areas. It suits a sky.
    Chords,
    /// The radius is the tangent, which keeps a camera's rows and columns straight.
    Tangents,
}

/// The profile per unit area of the plane, where the rim has the radius 1.
fn density(profile: &Profile<'_>, plane: Plane, size: f64, r_squared: f64) -> f64 {
    if plane == Plane::Chords {
        return reach_squared(size) * profile.at(size, reach_squared(size) * r_squared);
    }
    let rim = size * size / max(1.0 - size * size, 0.5);
    let cosine = 1.0 / sqrt(1.0 + rim * r_squared);
    rim * cosine * cosine * cosine * profile.at(size, 2.0 * rim * r_squared * cosine * cosine / (1.0 + cosine))
}

/// The powers of y in each Legendre polynomial, up to the first that is left out.
fn legendre() -> [[f64; TERMS + 1]; TERMS + 1] {
    let mut powers = [[0.0; TERMS + 1]; TERMS + 1];
    (powers[0][0], powers[1][1]) = (1.0, 1.0);
    for degree in 1..TERMS {
        let (k, value, below) = (degree as f64, powers[degree], powers[degree - 1]);
        let raised = |power: usize| if power > 0 { value[power - 1] } else { 0.0 };
        powers[degree + 1] = from_fn(|power| ((2.0 * k + 1.0) * raised(power) - k * below[power]) / (k + 1.0));
    }
    powers
}

/// The coefficients of the Legendre polynomials in a function of r^2, scaled to unit mass.
fn expanded(density: &dyn Fn(f64) -> f64) -> [f64; TERMS] {
    let mut sums = [0.0; TERMS];
    // With r = sin(angle), the polynomials oscillate evenly.
    for [angle, weight] in nodes([0.0, FRAC_PI_2], 8, 10) {
        let (r, cosine) = (sine(angle), sine(FRAC_PI_2 - angle));
        let (y, mass) = (1.0 - 2.0 * r * r, r * cosine * weight * density(r * r));
        let (mut below, mut value) = (0.0, 1.0);
        for (degree, sum) in sums.iter_mut().enumerate() {
            let k = degree as f64;
            *sum += (2.0 * k + 1.0) * value * mass;
            (below, value) = (value, ((2.0 * k + 1.0) * y * value - k * below) / (k + 1.0));
        }
    }
    let mut terms = sums.map(|sum| sum / max(PI * sums[0], 1e-100));
    // A cusp leaves the largest error at the centre, where every polynomial is 1. The last two, which cancel at the rim,
    // make up for half of it. More would spoil the pixels around the centre.
    let missing = density(0.0) - terms.iter().sum::<f64>();
    terms[TERMS - 2..].iter_mut().for_each(|term| *term += 0.25 * missing);
    terms
}

pub(in crate::from_point) fn fit(profile: &Profile<'_>, plane: Plane) -> Series {
    let (powers, squares) = (legendre(), SIZES.map(|share| share * LARGEST_SIZE * LARGEST_SIZE));
    // g is half the mean of the profile between y and 1.
    let fields = squares.map(|square| {
        let terms = expanded(&|r_squared| density(profile, plane, sqrt(square), r_squared));
        let (mut g, mut sum) = ([0.0; TERMS], 0.0);
        for j in (0..TERMS).rev() {
            sum += (0..TERMS).map(|degree| terms[degree] * powers[degree][j]).sum::<f64>() / (2 * j + 2) as f64;
            g[j] = sum;
        }
        g
    });
    // The mass beyond r over 2 pi is 1 / 2 pi - g (1 - y) / 2. Its highest power gives way to the nearest lower ones.
    let (g, last) = (fields[0], powers[TERMS]);
    let beyond = |j: usize| {
        -0.5 * (g[TERMS - 1] * last[j] / max(last[TERMS], 1.0) + g[j]) + if j > 0 { 0.5 * g[j - 1] } else { 1.0 / TAU }
    };
    Series {
        field: from_fn(|j| {
            let mut quadratic = fields.map(|g| 0.5 * g[j] / (2 * j + 1) as f64);
            interpolate(&squares, &mut quadratic);
            quadratic.map(|term| term as f32)
        }),
        beyond: from_fn(|j| (-beyond(j) / (SQRT_2 * (2 * j + 1) as f64)) as f32),
    }
}
