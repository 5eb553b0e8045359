//! The window of adaptive CIC: a product of tents, integrated exactly over cells.

use crate::flat::list::{Particle, cells_within};
use crate::grid::Patch;
use crate::math::{clamp, max, min};
use crate::view::{Frame, Output};

/// Columns whose weights are kept at a time.
const COLUMNS: usize = 64;

/// The share of a tent of half width `radius` that lies between `low` and `low + width` from its centre.
fn share(low: f64, width: f64, radius: f64) -> f64 {
    if radius == 0.0 {
        return f64::from(u8::from(low <= 0.0 && low + width > 0.0));
    }
    let per_radius = 1.0 / max(radius, 1e-100);
    let slope = |from: f64, length: f64| length * per_radius * max(1.0 - (from + 0.5 * length) * per_radius, 0.0);
    // A length is cut from `width` only where the tent bends, so it keeps its digits under a wide tent.
    let one_side = |from: f64| match from >= 0.0 {
        true => slope(min(from, radius), clamp(radius - from, 0.0, width)),
        false => slope(0.0, clamp(from + width, 0.0, radius)),
    };
    one_side(low) + one_side(-low - width)
}

pub(in crate::flat) fn draw(frame: &Frame, copy: Particle<'_>, patch: &mut Patch<'_>) {
    let radius = frame.scale.map(|scale| copy.support * scale);
    let along = |axis: usize, cell: i64| share(cell as f64 - copy.at[axis], 1.0, radius[axis]);
    let [columns, rows] = [0, 1].map(|axis| patch.clip(axis, cells_within(copy.at[axis], radius[axis])));
    let layers = copy
        .targets
        .clip(patch, if frame.output == Output::Volume { cells_within(copy.at[2], radius[2]) } else { 0..1 });
    let (near, far) = (frame.low[2] - copy.at[2], frame.high[2] - copy.at[2]);
    let depth = |z: i64| match frame.output {
        Output::Volume => along(2, z),
        Output::Slice => max(radius[2] - near.abs(), 0.0) / max(radius[2], 1e-100) / max(radius[2], 1e-100),
        Output::Projection if frame.clipped && radius[2] > 0.0 => {
            let (near, far) = (max(near, -radius[2]), min(far, radius[2]));
            share(near, max(far - near, 0.0), radius[2])
        }
        Output::Projection => 1.0,
    };
    for left in columns.clone().step_by(COLUMNS) {
        let mut across = [0.0; COLUMNS];
        let across = &mut across[..COLUMNS.min((columns.end - left) as usize)];
        across.iter_mut().zip(left..).for_each(|(weight, x)| *weight = along(0, x));
        for (z, depth) in layers.clone().map(|z| (z, depth(z))) {
            for y in rows.clone() {
                let weight = depth * along(1, y);
                copy.targets.each(
                    #[inline(always)]
                    |field, layer, amount| {
                        for row in patch.rows(field, [left, y, z + layer], across.len() as u32, 1) {
                            row.iter_mut().zip(&*across).for_each(|(cell, across)| *cell += amount * weight * across);
                        }
                    },
                );
            }
        }
    }
}
