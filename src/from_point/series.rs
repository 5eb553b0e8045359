//! A small particle's profile as a polynomial in y = 1 - 2 r^2, which can be integrated along any straight line.
//!
//! On a line, y = top - x^2 in a suitable coordinate x. The integral of the sum of a_j y^j from 0 to x is then x times the
//! sum of b_j y^j, where
//!
//! ```text
//! (2 j + 1) b_j = a_j + (2 j + 2) top b_(j+1).
//! ```

use core::array::from_fn;
use core::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};

use super::fits::in_sizes;
use crate::math::gauss::nodes;
use crate::math::{clamp, max, sine};
use crate::simd::Vector;
use crate::workspace::plain;

/// How many lengths of series there are, and the most terms. With more, the powers cancel beyond the digits of an f32.
pub(super) const SERIES: usize = 6;
pub(super) const MOST_TERMS: usize = 22;
pub(super) const TERMS: [usize; SERIES] = [10, 12, 14, 16, 18, MOST_TERMS];

/// Evaluates an expression with the terms of a series as a constant, so that their loops are unrolled.
macro_rules! with_terms {
    ($series:expr, $terms:ident => $work:expr) => {
        with_terms!($series, $terms => $work, 0 1 2 3 4)
    };
    ($series:expr, $terms:ident => $work:expr, $($index:literal)*) => {
        match $series.terms as usize {
            $(terms if terms == super::series::TERMS[$index] => {
                const $terms: usize = super::series::TERMS[$index];
                $work
            })*
            _ => {
                const $terms: usize = super::series::MOST_TERMS;
                $work
            }
        }
    };
}
pub(super) use with_terms;

/// The b_j, from the a_j over 2 j + 1.
#[inline(always)]
pub(super) fn integrate<W: Vector, const N: usize>(top: W, sources: &[W; N]) -> [W; N] {
    let mut integrals = *sources;
    for j in (0..N - 1).rev() {
        integrals[j] = (top * W::splat((2 * j + 2) as f32 / (2 * j + 1) as f32)).mul_add(integrals[j + 1], sources[j]);
    }
    integrals
}

plain!(
    /// Where there are four numbers for a power of y, they are a cubic in the size squared.
    #[derive(Clone, Copy)]
    pub(super) struct Series {
        pub terms: u64,
        /// The profile.
        pub profile: [[f32; 4]; MOST_TERMS],
        /// The nearest polynomial of as many terms to the first power of y that is left out.
        pub next_power: [f32; MOST_TERMS],
        /// For `corners.rs`, in its units and over 2 j + 1: g, and minus the mass beyond r over 2 pi.
        pub field: [[f32; 4]; MOST_TERMS],
        pub beyond: [f32; MOST_TERMS],
    }
);

/// The profile as a sum of Legendre polynomials in y, which are orthogonal on the disc. Any number of its first terms
/// has the right mass and the right low moments, so its errors cancel over a pixel.
pub(super) struct Legendre {
    /// As [degree][power of the size squared].
    coefficients: [[f64; 4]; MOST_TERMS],
    /// The profile's own value at the centre.
    centre: [f64; 4],
    /// Each polynomial's powers of y.
    powers: [[f64; MOST_TERMS + 1]; MOST_TERMS + 1],
}

impl Legendre {
    /// `density` takes the size and r^2. It is scaled to unit mass.
    pub(super) fn new(density: impl Fn(f64, f64) -> f64) -> Self {
        let coefficients = in_sizes(|size| {
            let mut sums = [0.0; MOST_TERMS];
            // With r = sin(angle), the polynomials oscillate evenly.
            for [angle, weight] in nodes([0.0, FRAC_PI_2], 8, 10) {
                let (r, cosine) = (sine(angle), sine(FRAC_PI_2 - angle));
                let (y, mass) = (1.0 - 2.0 * r * r, r * cosine * weight * density(size, r * r));
                let (mut below, mut value) = (0.0, 1.0);
                for (degree, sum) in sums.iter_mut().enumerate() {
                    let k = degree as f64;
                    *sum += (2.0 * k + 1.0) * value * mass;
                    (below, value) = (value, ((2.0 * k + 1.0) * y * value - k * below) * (1.0 / (k + 1.0)));
                }
            }
            sums.map(|sum| sum / max(PI * sums[0], 1e-100))
        });
        let mut powers = [[0.0; MOST_TERMS + 1]; MOST_TERMS + 1];
        (powers[0][0], powers[1][1]) = (1.0, 1.0);
        for degree in 1..MOST_TERMS {
            let (k, value, below) = (degree as f64, powers[degree], powers[degree - 1]);
            let raised = |power: usize| if power > 0 { value[power - 1] } else { 0.0 };
            powers[degree + 1] = from_fn(|power| ((2.0 * k + 1.0) * raised(power) - k * below[power]) / (k + 1.0));
        }
        Self { coefficients, centre: in_sizes(|size| [density(size, 0.0)])[0], powers }
    }

    /// Its first terms.
    pub(super) fn series(&self, terms: usize) -> Series {
        // A cusp leaves the largest error at the centre, where every polynomial is 1. The last two, which cancel at the
        // rim, make up for part of it. That pays the more, the less of the centre a pixel covers.
        let mut coefficients = self.coefficients;
        for k in 0..4 {
            let missing = self.centre[k] - coefficients[..terms].iter().map(|cubic| cubic[k]).sum::<f64>();
            let share = clamp(0.1 * terms as f64 - 0.9, 0.0, 0.5);
            coefficients[terms - 2..terms].iter_mut().for_each(|cubic| cubic[k] += 0.5 * share * missing);
        }
        let sum = |power: usize, k: usize| -> f64 {
            (0..terms).map(|degree| coefficients[degree][k] * self.powers[degree][power]).sum()
        };
        let profile: [[f64; 4]; MOST_TERMS] = from_fn(|power| from_fn(|k| sum(power, k)));
        let next_power: [f64; MOST_TERMS] = from_fn(|j| -self.powers[terms][j] / max(self.powers[terms][terms], 1.0));
        // g is half the mean of the profile between y and 1, and the mass beyond r over 2 pi is 1 / 2 pi - r^2 g.
        let g = |j: usize, k: usize| -> f64 { (j..terms).map(|i| 0.5 * profile[i][k] / (i + 1) as f64).sum() };
        let beyond = |j: usize| {
            0.5 * (g(terms - 1, 0) * next_power[j] - g(j, 0)) + if j > 0 { 0.5 * g(j - 1, 0) } else { 1.0 / TAU }
        };
        Series {
            terms: terms as u64,
            profile: profile.map(|cubic| cubic.map(|term| term as f32)),
            next_power: next_power.map(|term| term as f32),
            field: from_fn(|j| from_fn(|k| (0.5 * g(j, k) / (2 * j + 1) as f64) as f32)),
            beyond: from_fn(|j| (-beyond(j) / (SQRT_2 * (2 * j + 1) as f64)) as f32),
        }
    }
}
