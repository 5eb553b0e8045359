//! The profiles of far particles as polynomials, which vectors can evaluate.
//!
//! Both forms hold a function of a radius r that is 1 at the rim, with the integral 1 over the plane of r. Each of
//! their coefficients is a cubic in the size squared.

use core::array::from_fn;

use super::profile::{FAR, Profile, reach_squared};
use super::sampler::{AT_CENTRE, PER_R_SQUARED, Sampler, Tabled};
use super::series::{Legendre, SERIES, Series, TERMS};
use crate::math::{interpolate, max, sqrt};
use crate::simd::{Cubics, Portable, Vector};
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
pub(super) fn in_sizes<const N: usize>(at: impl Fn(f64) -> [f64; N]) -> [[f64; 4]; N] {
    let squares = SIZES.map(|share| share * FAR * FAR);
    let fits = squares.map(|square| at(sqrt(square)));
    from_fn(|k| {
        let mut cubic = from_fn(|i| fits[i][k]);
        interpolate(&squares, &mut cubic);
        cubic
    })
}

plain!(
    /// One measure's profile on one plane.
    pub(super) struct Fits {
        /// For sampling it at points: the term in each power of the size squared.
        pub table: [Cubics; 4],
        /// For small particles.
        pub series: [Series; SERIES],
        unused: [u64; 6],
    }
);

impl Fits {
    /// Both end at `rim` times the support radius. Returns the table's largest error, as a fraction of the peak.
    pub(super) fn fit(&mut self, profile: &Profile<'_>, plane: Plane, rim: f64) -> f64 {
        type Lanes = Portable;
        let legendre = Legendre::new(|size, r_squared| plane.density(profile, size, rim, r_squared));
        for (series, terms) in self.series.iter_mut().zip(TERMS) {
            *series = legendre.series(terms);
        }
        Cubics::fit(&mut self.table, |r_squared| in_sizes(|size| [plane.density(profile, size, rim, r_squared)])[0]);
        let (mut error, mut peak) = (0.0, 1e-100);
        for size in [1e-4, 0.33 * FAR, FAR] {
            let table = Tabled::new(&self.table, size);
            for r in (0..200).map(|step| f64::from(step) / 200.0) {
                let ours = table.at(Lanes::splat((AT_CENTRE + PER_R_SQUARED * r * r) as f32)).lanes()[0];
                let wanted = plane.density(profile, size, rim, r * r);
                (error, peak) = (max(error, (f64::from(ours) - wanted).abs()), max(peak, wanted));
            }
        }
        error / peak
    }
}
