//! The fixed windows NGP, CIC, TSC and PCS: B-splines that are 1 to 4 cells across.

use core::array::from_fn;

use crate::flat::list::Copies;
use crate::grid::Patch;
use crate::math::ROUNDER;
use crate::simd::Vector;
use crate::view::{Frame, Output};

/// Copies whose weights are found together, so that the arithmetic vectorises.
const CHUNK: usize = 64;

/// Along one axis, finds each copy's first cell and its weights, as [cell][copy].
#[inline(always)]
fn weigh<const ORDER: usize>(at: &[f64], first: &mut [i64; CHUNK], weights: &mut [[f64; CHUNK]; ORDER]) {
    for i in 0..at.len().min(CHUNK) {
        let edge = at[i] - 0.5 * (ORDER - 1) as f64;
        let rounded = edge + ROUNDER;
        let is_above = rounded - ROUNDER > edge;
        first[i] = rounded.to_bits() as i64 - ROUNDER.to_bits() as i64 - i64::from(is_above);
        let t = edge - (rounded - ROUNDER) + if is_above { 1.0 } else { 0.0 };
        let s = 1.0 - t;
        let own = match ORDER {
            1 => [1.0, 0.0, 0.0, 0.0],
            2 => [s, t, 0.0, 0.0],
            3 => [0.5 * s * s, 0.5 + s * t, 0.5 * t * t, 0.0],
            _ => [
                s * s * s / 6.0,
                2.0 / 3.0 - t * t * (1.0 - 0.5 * t),
                2.0 / 3.0 - s * s * (1.0 - 0.5 * s),
                t * t * t / 6.0,
            ],
        };
        for cell in 0..ORDER {
            weights[cell][i] = own[cell];
        }
    }
}

pub(in crate::flat) fn draw<V: Vector, const ORDER: usize>(frame: &Frame, copies: &Copies<'_>, patch: &mut Patch<'_>) {
    V::compiled(
        #[inline(always)]
        || match frame.output {
            Output::Volume => draw_layers::<ORDER, ORDER>(3, copies, patch.local()),
            _ => draw_layers::<ORDER, 1>(2, copies, patch.local()),
        },
    );
}

#[inline(always)]
fn draw_layers<const ORDER: usize, const LAYERS: usize>(axes: usize, copies: &Copies<'_>, mut patch: Patch<'_>) {
    let (mut first, mut weights) = ([[0; CHUNK]; 3], [[[1.0; CHUNK]; ORDER]; 3]);
    for chunk in (0..copies.len()).step_by(CHUNK).map(|start| start..copies.len().min(start + CHUNK)) {
        for axis in 0..axes {
            weigh(&copies.at(axis)[chunk.clone()], &mut first[axis], &mut weights[axis]);
        }
        let [x, y, z] = &weights;
        if LAYERS == 1 && copies.is_cube() {
            for (i, index) in chunk.enumerate().take(CHUNK) {
                let weights: [[f64; ORDER]; ORDER] = from_fn(|b| from_fn(|a| x[a][i] * y[b][i]));
                copies.targets(index).add_block([first[0][i], first[1][i]], weights, &mut patch);
            }
            continue;
        }
        for (field, amounts) in copies.amounts().enumerate() {
            let amounts = &amounts[chunk.clone()];
            patch.add_blocks::<ORDER, ORDER, LAYERS, CHUNK>(
                field,
                &first,
                amounts.len(),
                #[inline(always)]
                |i| from_fn(|c| from_fn(|b| from_fn(|a| amounts[i] * x[a][i] * y[b][i] * z[c][i]))),
            );
        }
    }
}
