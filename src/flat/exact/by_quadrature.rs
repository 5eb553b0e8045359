//! A kernel that a slab cuts, pixel by pixel by Gauss quadrature, where a cube has no room for the level that it needs.

use crate::flat::list::{Particle, cells_within};
use crate::grid::Patch;
use crate::kernel::Profiles;
use crate::math::gauss::integral;
use crate::math::{clamp, max, sqrt};
use crate::view::Frame;

/// The pieces in a support radius, as along the line of sight.
const PIECES: f64 = 12.0;

pub(super) fn draw(profiles: &Profiles, frame: &Frame, copy: Particle<'_>, patch: &mut Patch<'_>) {
    let radius = frame.scale.map(|scale| max(copy.support * scale, 1e-100));
    let from_centre = |axis: usize, at: f64| clamp(at - copy.at[axis], -radius[axis], radius[axis]) / radius[axis];
    let [near, far] = [frame.low[2], frame.high[2]].map(|face| from_centre(2, face));
    // The integral across one cell, in support radii. Counting from its edge keeps the digits of its width.
    let across = |axis: usize, cell: i64, column: &dyn Fn(f64) -> f64| {
        let [low, high] = [cell, cell + 1].map(|edge| from_centre(axis, edge as f64));
        let width = if low > -1.0 && high < 1.0 { 1.0 / radius[axis] } else { high - low };
        integral([0.0, width], 1 + (width * PIECES) as usize, |offset| column(low + offset))
    };
    for y in patch.clip(1, cells_within(copy.at[1], radius[1])) {
        for x in patch.clip(0, cells_within(copy.at[0], radius[0])) {
            let along_row = |b: f64| across(0, x, &|a| profiles.clipped_column(sqrt(a * a + b * b), near, far));
            copy.targets.add([x, y, 0], max(across(1, y, &along_row), 0.0), patch);
        }
    }
}
