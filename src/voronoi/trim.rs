//! Keeps the outer cells of a cutout from a moving mesh near their points.
//!
//! A cell that has lost its neighbours grows across the empty box. The true cell lies somewhere inside the grown one,
//! and the best guess at it is the part nearest the point: the intersection with a ball of radius r, where r is such
//! that the volume V(r) is the true one.

use super::polyhedron::{Overflow, Polyhedron};
use crate::math::{max, min, sqrt};
use crate::tree::{Bounds, Vec3, fraction};

/// A cell is trimmed if it has more than this many times its true volume. The volumes in a snapshot can be a time step
/// older than its positions, so the cells of a whole mesh must pass with a wide margin.
const FAR_LARGER: f64 = 2.0;
/// Trimming ends at this many times the true volume.
const CLOSE_ENOUGH: f64 = 1.01;
/// A step keeps at least this share of the radius, since a new vertex has the rounding of the one that it replaces.
const SHARPEST_STEP: f64 = 1e-4;
/// A column a million times too long takes 26 steps. This only makes sure that they end.
const MOST_STEPS: usize = 200;
/// Above the volume of any cell, and far from overflow.
const BOUNDLESS: f64 = 1e200;

/// The ball is a regular dodecahedron with faces at r. These are their normals, with the opposites left out.
const NORMALS: [Vec3; 6] = {
    let (a, b) = (0.525_731_112_119_133_6, 0.850_650_808_352_039_9);
    [[0.0, a, b], [0.0, -a, b], [a, b, 0.0], [-a, b, 0.0], [b, 0.0, a], [b, 0.0, -a]]
};

/// Cuts down a cell that is far larger than it should be, and tells whether it was. Any other keeps every bit.
///
/// `true_volume` is that of each of the `sharing` particles at the cell's origin.
pub(super) fn trim(cell: &mut Polyhedron<'_>, true_volume: f64, sharing: usize) -> Result<bool, Overflow> {
    let (wanted, mut volume) = (min(true_volume, BOUNDLESS) * sharing as f64, cell.volume());
    if volume <= FAR_LARGER * wanted {
        return Ok(false);
    }
    // A cut cannot be undone, so r must fall towards its value from above. The cell is convex and holds the ball's
    // centre, so V(s r) >= s^3 V(r) for s < 1. The step s = (wanted / V)^(1/4) therefore never goes too far.
    let mut radius = sqrt(cell.radius_squared());
    for _ in 0..MOST_STEPS {
        radius *= max(sqrt(sqrt(fraction(wanted, volume))), SHARPEST_STEP);
        for normal in NORMALS {
            cell.clip(normal, radius, 0.0)?;
            cell.clip(normal.map(|component| -component), radius, 0.0)?;
        }
        if cell.len() == 0 {
            // Rounding has cut away what was left of a speck.
            cell.set_box(Bounds::cube([0.0; 3], 0.0));
        }
        volume = cell.volume();
        if volume <= CLOSE_ENOUGH * wanted {
            break;
        }
    }
    Ok(true)
}
