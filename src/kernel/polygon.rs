//! The projected mass in a polygon and beyond a circle, for views from a point.

use core::f64::consts::TAU;

use super::radial::Profiles;
use crate::math::{max, sqrt};

impl Profiles {
    /// The mass beyond the projected distance `q`, which must be at most 1.
    #[inline(always)]
    pub(crate) fn beyond_radius(&self, q: f64) -> f64 {
        1.0 - TAU * q * q * self.enclosed.inside(q)
    }

    /// The share of the support radius beyond which the column stays below `height` times the peak, and at most `mass`
    /// lies. It is at least a half.
    pub(crate) fn faint_rim(&self, height: f64, mass: f64) -> f64 {
        let highest = height * self.column.peak();
        let is_faint = |&q: &f64| self.column.at(q) <= highest && self.beyond_radius(q) <= mass;
        (128..256).rev().map(|step| f64::from(step) / 256.0).take_while(is_faint).last().unwrap_or(1.0)
    }

    /// The mass inside corners that run anticlockwise: the flux through the edges, with `pieces` per unit length.
    pub(crate) fn mass_in_polygon(&self, corners: &[[f64; 2]], pieces: f64) -> f64 {
        let through = |from: [f64; 2], to: [f64; 2]| {
            let along = [to[0] - from[0], to[1] - from[1]];
            let length = max(sqrt(along[0] * along[0] + along[1] * along[1]), 1e-100);
            let start = (from[0] * along[0] + from[1] * along[1]) / length;
            let distance = (from[0] * along[1] - from[1] * along[0]) / length;
            if distance.abs() < 1.0 {
                return self.flux(distance, [start, start + length], pieces);
            }
            libm::atan2(distance * length, distance * distance + start * (start + length)) / TAU
        };
        corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&from, &to)| through(from, to)).sum()
    }
}
