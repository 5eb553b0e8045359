//! What an observer sees of one kernel, as a function of the angle from its centre.
//!
//! A particle's *size* is its support radius over its distance d. Angles are given by their *chord*, 2 sin(angle / 2). A
//! ray that misses the centre by q support radii meets the column density Sigma(q). Seen from outside, the integral of
//! rho r^2 along it is d^2 cos^2(angle) Sigma + M / 2 pi, where M is the mass beyond q in a flat projection. Nothing
//! assumes a small angle.
//!
//! The support is *trimmed* here, once and for all routes, to the radius beyond which the kernel holds next to nothing.

use core::f64::consts::TAU;

use crate::Measure;
use crate::kernel::Profiles;
use crate::math::gauss::{integral, nodes};
use crate::math::{max, min, polynomial, sqrt};

/// Up to this size a particle is *far*: a short series gives the integral of its column over the sky, to 1e-9.
pub(super) const FAR: f64 = 0.4;

/// The square of a particle's *reach*: the chord of its angular radius.
#[inline(always)]
pub(super) fn reach_squared(size: f64) -> f64 {
    let sine = min(size, 1.0);
    let outside = 2.0 * sine * sine / (1.0 + sqrt((1.0 - sine * sine).abs()));
    if size > 1.0 { 4.0 } else { outside }
}

#[derive(Clone, Copy)]
pub(super) struct Profile<'a> {
    pub tables: &'a Profiles,
    pub measure: Measure,
    pub tolerance: f64,
    /// The trimmed support radius over the whole, and the mass that trimming loses. The rest is scaled up for it.
    pub rim: f64,
    pub lost: f64,
    /// d^2 times the integral of a far particle's column over the sky, in powers of the size squared. That is the mean
    /// of 1 / cos(angle) = 1 / sqrt(1 - size^2 q^2) over a flat projection.
    total: [f64; 9],
}

impl<'a> Profile<'a> {
    pub(super) fn new(tables: &'a Profiles, rim: f64, measure: Measure, tolerance: f64) -> Self {
        let mut total = [0.0; 9];
        for [q, weight] in nodes([0.0, 1.0], 30, 4) {
            let mut term = weight * q * tables.column.at(rim * q);
            for (k, sum) in total.iter_mut().enumerate() {
                *sum += term;
                term *= q * q * (2 * k + 1) as f64 / (2 * k + 2) as f64;
            }
        }
        let (mass, lost) = (max(total[0], 1e-100), tables.beyond_radius(rim));
        Self { tables, measure, tolerance, rim, lost, total: total.map(|term| term / mass) }
    }

    /// The means of q^2 and q^4 over a flat projection.
    pub(super) fn flat_moments(&self) -> [f64; 2] {
        [2.0 * self.total[1], 8.0 / 3.0 * self.total[2]]
    }

    /// Whether [`at`](Self::at) has the integral 1. A column seen from nearby has none that is known in advance.
    pub(super) fn is_normalised(&self, size: f64) -> bool {
        size <= FAR || self.measure == Measure::Amount
    }

    /// What a column's profile has been divided by, to normalise it.
    #[inline(always)]
    pub(super) fn column_total(&self, size: f64) -> f64 {
        if size <= FAR { polynomial(&self.total, min(size * size, 1.0)) } else { 1.0 }
    }

    /// Sigma(q), for q up to 1.
    #[inline(always)]
    pub(super) fn column(&self, q: f64) -> f64 {
        max(self.tables.column.at(self.rim * q), 0.0) * (self.rim * self.rim / (1.0 - self.lost))
    }

    /// What an amount adds to that for each unit of the size squared: M / 2 pi - q^2 Sigma.
    #[inline(always)]
    pub(super) fn amount_term(&self, q: f64) -> f64 {
        max(self.tables.beyond_radius(self.rim * q) - self.lost, 0.0) / (TAU * (1.0 - self.lost))
            - q * q * self.column(q)
    }

    /// The value per steradian at a chord squared. A column is in units of its total and of 1 / max(d, support)^2.
    pub(super) fn at(&self, size: f64, chord: f64) -> f64 {
        let (cosine, per_size) = (1.0 - 0.5 * chord, 1.0 / max(size, 1e-100));
        let miss = sqrt((chord * (1.0 - 0.25 * chord)).abs()) * per_size;
        match self.measure {
            _ if size > 1.0 => self.along_ray(self.rim * cosine * per_size, self.rim * miss),
            _ if cosine <= 0.0 || miss >= 1.0 => 0.0,
            Measure::Column => self.column(miss) * per_size * per_size / self.column_total(size),
            Measure::Amount => max(self.column(miss) * per_size * per_size + self.amount_term(miss), 0.0),
        }
    }

    /// The integral along a ray from inside that passes the centre at a distance `miss`, `ahead` of the observer. Both
    /// are in whole support radii, since nothing is gained by trimming here.
    fn along_ray(&self, ahead: f64, miss: f64) -> f64 {
        // These are about the pieces with which the kernel's own table of columns is made.
        let (exit, per_length) =
            (sqrt((1.0 - min(miss * miss, 1.0)).abs()), if self.tolerance < 1e-5 { 48.0 } else { 10.0 });
        let part = |from: f64, to: f64| {
            // The conversion may be done for an empty part too, and on Arm an unsigned one would then raise a flag.
            integral([from, to], if to > from { 1 + ((to - from) * per_length) as i32 as usize } else { 0 }, |along| {
                let (density, distance) = (self.tables.density.at(sqrt(miss * miss + along * along)), ahead + along);
                max(density, 0.0)
                    * if self.measure == Measure::Amount { distance * distance } else { self.rim * self.rim }
            })
        };
        // The cusp at the centre goes on the edge of a piece.
        max(part(-ahead, 0.0) + part(max(-ahead, 0.0), exit), 0.0)
    }
}
