//! Projections in f64, pixel by pixel, for kernels too rough for any table.

use crate::flat::list::{Particle, cells_within};
use crate::grid::Patch;
use crate::kernel::Profiles;
use crate::math::max;
use crate::view::Frame;

pub(in crate::flat::exact) fn draw(profiles: &Profiles, frame: &Frame, copy: Particle<'_>, patch: &mut Patch<'_>) {
    let radius = [0, 1].map(|axis| max(copy.support * frame.scale[axis], 1e-100));
    let width = radius.map(|radius| 1.0 / radius);
    let edges = |axis: usize, cell: i64| [cell, cell + 1].map(|edge| (edge as f64 - copy.at[axis]) * width[axis]);
    for y in patch.clip(1, cells_within(copy.at[1], radius[1])) {
        for x in patch.clip(0, cells_within(copy.at[0], radius[0])) {
            copy.targets.add([x, y, 0], profiles.mass_within([edges(0, x), edges(1, y)], width), patch);
        }
    }
}
