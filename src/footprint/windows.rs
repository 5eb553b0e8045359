//! The fixed windows NGP, CIC, TSC and PCS: B-splines that are 1 to 4 cells across.

use core::array::from_fn;

use super::Marks;
use crate::grid::Patch;
use crate::math::ROUNDER;
use crate::simd::Vector;
use crate::view::{Frame, Output};

/// Marks whose weights are found together, so that the arithmetic vectorises.
const GROUP: usize = 32;

/// A group's windows along one axis.
struct Windows<const ORDER: usize> {
    first: [i64; GROUP],
    weights: [[f64; GROUP]; ORDER],
}

impl<const ORDER: usize> Windows<ORDER> {
    #[inline(always)]
    fn new<const N: usize>(at: &[f64; N], entries: &[u16; GROUP]) -> Self {
        let at = entries.map(|entry| at[usize::from(entry) % N]);
        let mut windows = Self { first: [0; GROUP], weights: [[0.0; GROUP]; ORDER] };
        for i in 0..GROUP {
            let edge = at[i] - 0.5 * (ORDER - 1) as f64;
            let rounded = edge + ROUNDER;
            let is_above = rounded - ROUNDER > edge;
            windows.first[i] = rounded.to_bits() as i64 - ROUNDER.to_bits() as i64 - i64::from(is_above);
            let t = edge - (rounded - ROUNDER) + if is_above { 1.0 } else { 0.0 };
            let s = 1.0 - t;
            let weights = match ORDER {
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
                windows.weights[cell][i] = weights[cell];
            }
        }
        windows
    }
}

pub(super) fn draw<V: Vector, const N: usize, const ORDER: usize>(
    frame: &Frame,
    marks: &Marks<'_, N>,
    patch: &mut Patch<'_>,
) {
    V::compiled(
        #[inline(always)]
        || {
            for list in marks.list.chunks(GROUP) {
                let entries = list.first_chunk().copied().unwrap_or_else(|| from_fn(|i| list[i % list.len()]));
                let (x, y) = (Windows::<ORDER>::new(&marks.at[0], &entries), Windows::new(&marks.at[1], &entries));
                if frame.output == Output::Volume {
                    add(&x, &y, &Windows::<ORDER>::new(&marks.at[2], &entries), list, marks.amounts, patch.local());
                } else {
                    add(
                        &x,
                        &y,
                        &Windows { first: [0; GROUP], weights: [[1.0; GROUP]] },
                        list,
                        marks.amounts,
                        patch.local(),
                    );
                }
            }
        },
    );
}

#[inline(always)]
fn add<const N: usize, const ORDER: usize, const LAYERS: usize>(
    x: &Windows<ORDER>,
    y: &Windows<ORDER>,
    z: &Windows<LAYERS>,
    list: &[u16],
    amounts: &[&[f64; N]],
    mut patch: Patch<'_>,
) {
    for (field, &amounts) in amounts.iter().enumerate() {
        for (i, &entry) in list.iter().enumerate().take(GROUP) {
            let amount = amounts[usize::from(entry) % N];
            patch.add_block::<ORDER, ORDER, LAYERS>(
                field,
                [x.first[i], y.first[i], z.first[i]],
                #[inline(always)]
                |a, b, c| amount * z.weights[c][i] * y.weights[b][i] * x.weights[a][i],
            );
        }
    }
}
