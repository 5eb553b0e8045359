//! The profiles of far particles as polynomials, which vectors can evaluate.
//!
//! Both forms hold a function of a radius r that is 1 at the rim, with the integral 1 over the plane of r. Each of
//! their coefficients is a cubic in the size squared.

use core::array::from_fn;
use core::f64::consts::FRAC_PI_2;

use super::gauss::nodes;
use super::profile::{FAR, Profile, Seen, reach_squared};
use super::trigonometry::{polynomial, sine};

use crate::math::{interpolate, max, sqrt};
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// The sizes squared at which the profile is fitted, in units of the largest: Chebyshev's points, but for the first.
const SIZES: [f64; 4] = [1e-8, 0.28, 0.68, 0.96];

/// The plane on which a profile is laid out about the particle's direction.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Plane {
    /// The radius is the chord, which keeps areas. It suits circles of latitude.
    Chords,
    /// The radius is the tangent, which keeps a camera's rows and columns straight.
    Tangents,
}

impl Plane {
    /// The square of the radius of the rim, before it is scaled to 1.
    #[inline(always)]
    pub(super) fn rim_squared(self, size: f64) -> f64 {
        match self {
            Self::Chords => reach_squared(size),
            Self::Tangents => size * size / max(1.0 - size * size, 0.5),
        }
    }

    /// r is 1 at `share` of the support radius.
    fn density(self, profile: &Profile<'_>, size: f64, share: f64, r_squared: f64) -> f64 {
        let rim = self.rim_squared(share * size);
        if self == Self::Chords {
            return rim * profile.at(size, rim * r_squared);
        }
        let cosine = 1.0 / sqrt(1.0 + rim * r_squared);
        rim * cosine * cosine * cosine * profile.at(size, 2.0 * rim * r_squared * cosine * cosine / (1.0 + cosine))
    }
}

/// Fits the cubics in the size squared to `N` coefficients that `at` gives for any size, as [coefficient][power].
fn in_sizes<const N: usize>(at: impl Fn(f64) -> [f64; N]) -> [[f64; 4]; N] {
    let squares = SIZES.map(|share| share * FAR * FAR);
    let fits = squares.map(|square| at(sqrt(square)));
    from_fn(|k| {
        let mut cubic = from_fn(|i| fits[i][k]);
        interpolate(&squares, &mut cubic);
        cubic
    })
}

plain!(
    /// A quartic in each eighth of the radius, so that one vector holds one coefficient of all the pieces.
    #[derive(Clone, Copy)]
    pub(super) struct Pieces {
        /// As [power of the place in a piece][power of the size squared].
        coefficients: [[Lanes; 4]; 5],
    }
);

impl Pieces {
    pub(super) const NONE: Self = Self { coefficients: [[[0.0; LANES]; 4]; 5] };

    /// The fit, and its largest error as a fraction of the peak.
    pub(super) fn new(profile: &Profile<'_>, plane: Plane) -> (Self, f64) {
        const NODES: [f64; 5] = [0.012, 0.2, 0.5, 0.8, 0.988];
        let squared =
            |piece: usize, at: f64| ((piece as f64 + at) / LANES as f64) * ((piece as f64 + at) / LANES as f64);
        let fit = in_sizes::<{ 5 * LANES }>(|size| {
            let mut values = from_fn(|i| plane.density(profile, size, 1.0, squared(i / 5, NODES[i % 5])));
            values.as_chunks_mut::<5>().0.iter_mut().for_each(|piece| interpolate(&NODES, piece));
            values
        });
        let (mut error, mut peak) = (0.0, 1e-100);
        for size in [1e-4, 0.33 * FAR, FAR] {
            for (piece, step) in (0..LANES).flat_map(|piece| (0..=10).map(move |step| (piece, step))) {
                let quartic: [f64; 5] = from_fn(|power| polynomial(&fit[5 * piece + power], size * size));
                let wanted = plane.density(profile, size, 1.0, squared(piece, 0.1 * f64::from(step)));
                (error, peak) =
                    (max(error, (polynomial(&quartic, 0.1 * f64::from(step)) - wanted).abs()), max(peak, wanted));
            }
        }
        let coefficients = from_fn(|power| from_fn(|k| from_fn(|piece| fit[5 * piece + power][k] as f32)));
        (Self { coefficients }, error / peak)
    }

    #[inline(always)]
    pub(super) fn of<V: Vector>(&self, size: f64) -> Sampler<'static, V> {
        let (square, mut pieces) = (V::splat((size * size) as f32), [V::splat(0.0); 5]);
        for (piece, cubic) in pieces.iter_mut().zip(&self.coefficients) {
            for term in cubic.iter().rev() {
                *piece = piece.mul_add(square, V::load(term));
            }
        }
        Sampler { pieces, seen: None }
    }
}

/// One particle's profile for vectors: from [`Pieces`], or else lane by lane, and then always on the plane of chords.
#[derive(Clone, Copy)]
pub(super) struct Sampler<'a, V> {
    pieces: [V; 5],
    seen: Option<&'a Seen<'a>>,
}

/// What r^2 must be multiplied by for [`Sampler::at`].
pub(super) const PER_R_SQUARED: f64 = (LANES * LANES) as f64;

impl<'a, V: Vector> Sampler<'a, V> {
    #[inline(always)]
    pub(super) fn by_lanes(seen: &'a Seen<'a>) -> Self {
        Self { pieces: [V::splat(0.0); 5], seen: Some(seen) }
    }

    #[inline(always)]
    pub(super) fn is_by_lanes(&self) -> bool {
        self.seen.is_some()
    }

    /// The values at these r^2 times [`PER_R_SQUARED`]. They are never negative, and zero beyond the rim.
    #[inline(always)]
    pub(super) fn at(&self, squared: V) -> V {
        if let Some(seen) = self.seen {
            return V::load(&each_lane(seen, squared.lanes()));
        }
        let rim = V::splat(PER_R_SQUARED as f32);
        squared.sqrt().piecewise(&self.pieces).positive_where(squared, rim)
    }
}

#[inline(never)]
fn each_lane(seen: &Seen<'_>, squared: Lanes) -> Lanes {
    squared.map(|squared| seen.at(f64::from(squared) / PER_R_SQUARED) as f32)
}

/// The most terms in a [`Series`]. With more, its powers cancel beyond the digits of an f32.
pub(super) const MOST_TERMS: usize = 22;

/// The profile as a sum of Legendre polynomials in y = 1 - 2 r^2, which are orthogonal on the disc. Any number of its
/// first terms has the right mass and the right low moments, so its errors cancel over a pixel.
pub(super) struct Legendre {
    /// As [degree][power of the size squared].
    coefficients: [[f64; 4]; MOST_TERMS],
    /// Each polynomial's powers of y.
    powers: [[f64; MOST_TERMS + 1]; MOST_TERMS + 1],
}

plain!(
    /// The first few terms of that sum, in powers of y.
    #[derive(Clone, Copy)]
    pub(super) struct Series {
        pub terms: usize,
        /// As [power of y][power of the size squared].
        pub coefficients: [[f32; 4]; MOST_TERMS],
        /// The nearest polynomial of as many terms to the first power of y that is left out.
        pub next_power: [f32; MOST_TERMS],
    }
);

impl Legendre {
    /// It ends at `rim` times the support radius.
    pub(super) fn new(profile: &Profile<'_>, plane: Plane, rim: f64) -> Self {
        let coefficients = in_sizes(|size| {
            let mut sums = [0.0; MOST_TERMS];
            // With r = sin(angle), the polynomials oscillate evenly.
            for [angle, weight] in nodes([0.0, FRAC_PI_2], 8, 10) {
                let (r, cosine) = (sine(angle), sine(FRAC_PI_2 - angle));
                let (y, mass) =
                    (1.0 - 2.0 * r * r, 2.0 * r * cosine * weight * plane.density(profile, size, rim, r * r));
                let (mut below, mut value) = (0.0, 1.0);
                for (degree, sum) in sums.iter_mut().enumerate() {
                    let k = degree as f64;
                    *sum += (2.0 * k + 1.0) * value * mass;
                    (below, value) = (value, ((2.0 * k + 1.0) * y * value - k * below) * (1.0 / (k + 1.0)));
                }
            }
            sums
        });
        let mut powers = [[0.0; MOST_TERMS + 1]; MOST_TERMS + 1];
        (powers[0][0], powers[1][1]) = (1.0, 1.0);
        for degree in 1..MOST_TERMS {
            let (k, value, below) = (degree as f64, powers[degree], powers[degree - 1]);
            let raised = |power: usize| if power > 0 { value[power - 1] } else { 0.0 };
            powers[degree + 1] = from_fn(|power| ((2.0 * k + 1.0) * raised(power) - k * below[power]) / (k + 1.0));
        }
        Self { coefficients, powers }
    }

    pub(super) fn series(&self, terms: usize) -> Series {
        let sum = |power: usize, k: usize| -> f64 {
            (0..terms).map(|degree| self.coefficients[degree][k] * self.powers[degree][power]).sum()
        };
        let next = &self.powers[terms];
        Series {
            terms,
            coefficients: from_fn(|power| from_fn(|k| sum(power, k) as f32)),
            next_power: from_fn(|power| (-next[power] / max(next[terms], 1.0)) as f32),
        }
    }
}
