//! The projected mass in a rectangle, in f64, for tolerances that the separable tables cannot meet.
//!
//! The field g(r) (x, y), with g the enclosed mass over 2 pi r^2, has the column density as its divergence. The mass in
//! a rectangle is therefore the flux through its four edges, each a one-dimensional integral.

use core::f64::consts::TAU;

use super::radial::Profiles;
use crate::math::gauss::integral;
use crate::math::{clamp, max, min, sqrt};

/// Gauss pieces per unit length of an edge.
const PIECES: f64 = 32.0;
/// Narrower rectangles are widened to this, or the fluxes would cancel to rounding error.
const NARROWEST: f64 = 2e-6;

impl Profiles {
    /// The mass in the rectangle with these edges along x and y. `width` repeats their differences with all its digits.
    pub(crate) fn mass_within(&self, mut edges: [[f64; 2]; 2], width: [f64; 2]) -> f64 {
        let mut share = 1.0;
        for axis in (0..2).filter(|&axis| width[axis] < NARROWEST) {
            let middle = 0.5 * (edges[axis][0] + edges[axis][1]);
            edges[axis] = [middle - 0.5 * NARROWEST, middle + 0.5 * NARROWEST];
            share *= width[axis] / NARROWEST;
        }
        share * self.mass_in(edges[0], edges[1], PIECES)
    }

    fn mass_in(&self, x: [f64; 2], y: [f64; 2], pieces: f64) -> f64 {
        let [x, y] = [x, y].map(|edges| edges.map(|edge| clamp(edge, -1.0, 1.0)));
        let gap = |[low, high]: [f64; 2]| max(max(low, -high), 0.0);
        if gap(x) * gap(x) + gap(y) * gap(y) >= 1.0 {
            return 0.0;
        }
        let across = |[low, high]: [f64; 2], span| self.flux(high, span, pieces) - self.flux(low, span, pieces);
        max(across(x, y) + across(y, x), 0.0)
    }

    /// The flux through the segment from (a, low) to (a, high).
    pub(super) fn flux(&self, a: f64, [low, high]: [f64; 2], pieces: f64) -> f64 {
        let chord = sqrt((1.0 - a * a).abs());
        let (from, to) = (clamp(low, -chord, chord), clamp(high, -chord, chord));
        let count = if to > from { 1 + ((to - from) * pieces) as usize } else { 0 };
        let inside = a * integral([from, to], count, |y| self.enclosed.inside(sqrt(a * a + y * y)));
        // Outside the circle the field is that of a point, and the flux is the angle seen from the centre.
        let angle = |from: f64, to: f64| match to > from {
            true => libm::atan(a * (to - from) / max(a * a + from * to, 0.5)) / TAU,
            false => 0.0,
        };
        inside + angle(low, min(high, -chord)) + angle(max(low, chord), high)
    }

    /// The error of this route as a fraction of the peak, measured against finer quadrature on squares of several
    /// sizes between the centre and the rim.
    pub(crate) fn flux_error(&self) -> f64 {
        let mut worst = 0.0;
        for side in [0.7, 0.11, 1.0 / 33.0, 1.0 / 300.0] {
            let (mut error, mut peak) = (0.0, 1e-100);
            for step in 0..=40 {
                let r = f64::from(step) / 40.0;
                let [x, y] = [0.8 * r - 0.3 * side, 0.6 * r - 0.45 * side].map(|low| [low, low + side]);
                let fine = self.mass_in(x, y, 3.0 * max(PIECES, 1.0 / side));
                (error, peak) = (max(error, (self.mass_in(x, y, PIECES) - fine).abs()), max(peak, fine));
            }
            worst = max(worst, error / peak);
        }
        2.0 * worst
    }
}
