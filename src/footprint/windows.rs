//! The fixed windows NGP, CIC, TSC and PCS: B-splines that are 1 to 4 cells across.

use super::Marks;
use crate::grid::Patch;

use crate::simd::Vector;
use crate::view::{Frame, Output};

/// The first cell of a window along one axis, and the weights from there on.
#[inline(always)]
fn window<V: Vector, const ORDER: usize>(at: f64) -> (i64, [f64; ORDER]) {
    let edge = at - 0.5 * (ORDER - 1) as f64;
    let (first, whole) = V::floor(edge);
    let t = edge - whole;
    let s = 1.0 - t;
    let weights = match ORDER {
        1 => [1.0, 0.0, 0.0, 0.0],
        2 => [s, t, 0.0, 0.0],
        3 => [0.5 * s * s, 0.5 + s * t, 0.5 * t * t, 0.0],
        _ => {
            [s * s * s / 6.0, 2.0 / 3.0 - t * t * (1.0 - 0.5 * t), 2.0 / 3.0 - s * s * (1.0 - 0.5 * s), t * t * t / 6.0]
        }
    };
    (first, core::array::from_fn(|i| weights[i]))
}

pub(super) fn draw<V: Vector, const N: usize, const ORDER: usize>(
    frame: &Frame,
    marks: &Marks<'_, N>,
    patch: &mut Patch<'_>,
) {
    V::compiled(
        #[inline(always)]
        || {
            for (field, amounts) in marks.amounts.iter().enumerate() {
                for i in marks.list.iter().map(|&entry| usize::from(entry) % N) {
                    let (x, y) = (window::<V, ORDER>(marks.at[0][i]), window::<V, ORDER>(marks.at[1][i]));
                    if frame.output == Output::Volume {
                        add(x, y, window::<V, ORDER>(marks.at[2][i]), field, amounts[i], patch);
                    } else {
                        add(x, y, (0, [1.0]), field, amounts[i], patch);
                    }
                }
            }
        },
    );
}

#[inline(always)]
fn add<const ORDER: usize, const LAYERS: usize>(
    (left, across): (i64, [f64; ORDER]),
    (top, down): (i64, [f64; ORDER]),
    (front, deep): (i64, [f64; LAYERS]),
    field: usize,
    amount: f64,
    patch: &mut Patch<'_>,
) {
    let mut terms = [[[0.0; ORDER]; ORDER]; LAYERS];
    for z in 0..LAYERS {
        for y in 0..ORDER {
            for x in 0..ORDER {
                terms[z][y][x] = amount * deep[z] * down[y] * across[x];
            }
        }
    }
    patch.add_block(field, [left, top, front], terms);
}
