//! What an observer sees of one kernel, as a function of the angle from its centre.
//!
//! `size` is the support radius H over the distance d. Angles are given by their *chord*, 2 sin(angle / 2). A ray that
//! misses the centre by q H meets the column density Sigma(q). Seen from outside, the integral of rho r^2 along it is
//! d^2 cos^2(angle) Sigma + M / 2 pi, where M is the mass beyond q in a flat projection. Nothing assumes a small angle.

use core::f64::consts::{PI, TAU};

use crate::Measure;
use crate::kernel::Profiles;
use crate::math::gauss::{integral, nodes};
use crate::math::{clamp, max, min, polynomial, sqrt};
use crate::workspace::plain;

/// Up to this size a particle is *far*: its profile differs so little from a flat one that a cubic in the size squared
/// follows the change to a few parts in a million.
pub(super) const FAR: f64 = 0.4;

/// The square of the chord of the support's angular radius.
#[inline(always)]
pub(super) fn reach_squared(size: f64) -> f64 {
    let sine = min(size, 1.0);
    let outside = 2.0 * sine * sine / (1.0 + sqrt((1.0 - sine * sine).abs()));
    if size > 1.0 { 4.0 } else { outside }
}

#[derive(Clone, Copy)]
pub(super) struct Profile<'a> {
    pub tables: &'a Profiles,
    measure: Measure,
    /// d^2 times the integral of a far particle's column over the sky, in powers of the size squared. That is the mean
    /// of (d / r)^2 over the kernel, whose term k is the mean of q^2k, over 2 k + 1.
    total: [f64; 9],
    pub tolerance: f64,
}

impl<'a> Profile<'a> {
    pub(super) fn new(tables: &'a Profiles, measure: Measure, tolerance: f64) -> Self {
        let mut total = [0.0; 9];
        for [q, weight] in nodes([0.0, 1.0], 30, 4) {
            let mut term = weight * q * q * tables.density.at(q);
            for (k, moment) in total.iter_mut().enumerate() {
                *moment += term / (2 * k + 1) as f64;
                term *= q * q;
            }
        }
        let mass = max(total[0], 1e-100);
        Self { tables, measure, total: total.map(|moment| moment / mass), tolerance }
    }

    /// The means of r^2 and r^4 over a flat projection, for H = 1.
    pub(super) fn flat_moments(&self) -> [f64; 2] {
        [2.0 * self.total[1], 8.0 / 3.0 * self.total[2]]
    }

    /// Whether [`at`](Self::at) has the integral 1. A column seen from nearby has none that is known in advance.
    #[inline(always)]
    pub(super) fn is_normalised(&self, size: f64) -> bool {
        size <= FAR || self.measure == Measure::Amount
    }

    /// What a column's profile has been divided by, to normalise it.
    #[inline(always)]
    pub(super) fn column_total(&self, size: f64) -> f64 {
        if size <= FAR { polynomial(&self.total, min(size * size, 1.0)) } else { 1.0 }
    }

    /// The value per steradian at a chord squared. A column is in units of 1 / max(d, H)^2 and of its total.
    #[inline(always)]
    pub(super) fn at(&self, size: f64, chord: f64) -> f64 {
        let (cosine, sine_squared) = (1.0 - 0.5 * chord, (chord * (1.0 - 0.25 * chord)).abs());
        let per_size = 1.0 / max(size, 1e-100);
        let miss = sqrt(sine_squared) * per_size;
        if size > 1.0 {
            return self.along_ray(cosine * per_size, miss);
        }
        if cosine <= 0.0 || miss >= 1.0 {
            return 0.0;
        }
        let column = max(self.tables.column.at(miss), 0.0) * per_size * per_size;
        match self.measure {
            Measure::Column => column / self.column_total(size),
            Measure::Amount => cosine * cosine * column + max(self.tables.beyond_radius(miss), 0.0) / TAU,
        }
    }

    /// The integral along a ray that passes the centre at a distance `miss`, `ahead` of the observer, for H = 1.
    fn along_ray(&self, ahead: f64, miss: f64) -> f64 {
        let (exit, per_length) =
            (sqrt((1.0 - min(miss * miss, 1.0)).abs()), if self.tolerance < 1e-5 { 48.0 } else { 10.0 });
        let part = |from: f64, to: f64| {
            // The conversion may be done for an empty part too, and on Arm an unsigned one would then raise a flag.
            integral([from, to], if to > from { 1 + ((to - from) * per_length) as i32 as usize } else { 0 }, |along| {
                let (density, distance) = (self.tables.density.at(sqrt(miss * miss + along * along)), ahead + along);
                max(density, 0.0) * if self.measure == Measure::Amount { distance * distance } else { 1.0 }
            })
        };
        // The cusp at the centre goes on the edge of a piece.
        max(part(-ahead, min(0.0, exit)) + part(max(-ahead, 0.0), exit), 0.0)
    }
}

/// The most intervals in a [`Samples`].
const MOST_INTERVALS: usize = 2048;

plain!(
    /// One particle's profile at equal steps of the chord, with one more sample before the first and two after the
    /// last.
    pub(super) struct Samples {
        values: [f64; MOST_INTERVALS + 4],
    }
);

/// One particle's profile, in units of its reach: at r^2 = chord^2 / reach^2, and per reach squared.
#[derive(Clone, Copy)]
pub(super) struct Seen<'a> {
    profile: &'a Profile<'a>,
    size: f64,
    reach_squared: f64,
    /// Empty if it is worked out each time.
    samples: &'a [f64],
}

impl<'a> Seen<'a> {
    /// With the smallest table whose cubic interpolation is good to a twentieth of the tolerance, if there is one.
    pub(super) fn sampled(profile: &'a Profile<'a>, size: f64, room: &'a mut Samples) -> Self {
        let direct = Self { profile, size, reach_squared: reach_squared(size), samples: &[] };
        let mut intervals = if size > 1.0 { 128 } else { 64 };
        while intervals <= MOST_INTERVALS {
            let values = &mut room.values[..intervals + 4];
            for (i, value) in values.iter_mut().enumerate() {
                let r = (i as f64 - 1.0) / intervals as f64;
                *value = if r <= 1.0 { direct.at(r * r) } else { 0.0 };
            }
            // Opposite the centre, the profile goes on smoothly in the chord but has no values to sample.
            for i in (intervals + 2..intervals + 4).filter(|_| size > 1.0) {
                values[i] = 4.0 * (values[i - 1] + values[i - 3]) - 6.0 * values[i - 2] - values[i - 4];
            }
            // The error is 3 / 128 of the fourth difference.
            let fourth = |w: &[f64]| (w[0] + w[4] - 4.0 * (w[1] + w[3]) + 6.0 * w[2]).abs();
            let (error, peak) = (values.windows(5).map(fourth).fold(0.0, max), values.iter().copied().fold(0.0, max));
            if 3.0 / 128.0 * error <= 0.05 * profile.tolerance * peak {
                return Self { samples: &room.values[..intervals + 4], ..direct };
            }
            intervals *= 2;
        }
        direct
    }

    #[inline(always)]
    pub(super) fn at(&self, r_squared: f64) -> f64 {
        if r_squared >= 1.0 && self.size <= 1.0 {
            return 0.0;
        }
        let r_squared = clamp(r_squared, 0.0, 1.0);
        if self.samples.is_empty() {
            return self.reach_squared * self.profile.at(self.size, r_squared * self.reach_squared);
        }
        let place = sqrt(r_squared.abs()) * (self.samples.len() - 4) as f64;
        let (index, t) = (place as i32 as usize, place - f64::from(place as i32));
        let [a, b, c, d] = self.samples[index..].as_chunks().0[0];
        let (outer, inner) = (t * (t - 1.0) * (1.0 / 6.0), (t + 1.0) * (t - 2.0) * 0.5);
        max(outer * (d * (t + 1.0) - a * (t - 2.0)) + inner * (b * (t - 1.0) - c * t), 0.0)
    }

    /// The angle over which the profile changes as much as a flat one does over H.
    pub(super) fn scale(size: f64) -> f64 {
        min(size, 0.25 * PI)
    }
}
