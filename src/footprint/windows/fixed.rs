//! The fixed windows NGP, CIC, TSC and PCS: B-splines that are 1 to 4 cells across.

use crate::footprint::cartesian::Copies;
use crate::grid::Patch;
use crate::math::ROUNDER;
use crate::simd::Vector;
use crate::view::{Frame, Output};

/// Copies whose weights are found together, so that the arithmetic vectorises.
const GROUP: usize = 32;

/// A group's windows along one axis.
struct Windows<const ORDER: usize> {
    first: [i64; GROUP],
    weights: [[f64; GROUP]; ORDER],
}

impl<const ORDER: usize> Windows<ORDER> {
    #[inline(always)]
    fn new(at: &[f64]) -> Self {
        let mut windows = Self { first: [0; GROUP], weights: [[0.0; GROUP]; ORDER] };
        for i in 0..at.len().min(GROUP) {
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

pub(in crate::footprint) fn draw<V: Vector, const ORDER: usize>(
    frame: &Frame,
    copies: &Copies<'_>,
    patch: &mut Patch<'_>,
) {
    V::compiled(
        #[inline(always)]
        || {
            for first in (0..copies.len()).step_by(GROUP) {
                let group = first..copies.len().min(first + GROUP);
                let [x, y] = [&copies.at(0)[group.clone()], &copies.at(1)[group.clone()]];
                let (x, y) = (Windows::<ORDER>::new(x), Windows::new(y));
                if frame.output == Output::Volume {
                    add(&x, &y, &Windows::<ORDER>::new(&copies.at(2)[group.clone()]), copies, group, patch.local());
                } else {
                    add(&x, &y, &Windows { first: [0; GROUP], weights: [[1.0; GROUP]] }, copies, group, patch.local());
                }
            }
        },
    );
}

#[inline(always)]
fn add<const ORDER: usize, const LAYERS: usize>(
    x: &Windows<ORDER>,
    y: &Windows<ORDER>,
    z: &Windows<LAYERS>,
    copies: &Copies<'_>,
    group: core::ops::Range<usize>,
    mut patch: Patch<'_>,
) {
    for (field, amounts) in copies.amounts().enumerate() {
        for (i, &amount) in amounts[group.clone()].iter().enumerate().take(GROUP) {
            patch.add_block::<ORDER, ORDER, LAYERS>(
                field,
                [x.first[i], y.first[i], z.first[i]],
                #[inline(always)]
                |a, b, c| amount * z.weights[c][i] * y.weights[b][i] * x.weights[a][i],
            );
        }
    }
}
