//! Adds weights to one level of a canvas, whether that is a box of cells or a tile of a sky's own pixels.

use crate::grid::{Canvas, Extent, Patch, Pixels};
use crate::simd::Vector;

pub(super) enum Target<'a> {
    Box(Patch<'a>),
    Sky(Pixels<'a>),
}

impl<'a> Target<'a> {
    #[inline(always)]
    pub(super) fn new(canvas: &'a mut Canvas<'_>, level: usize) -> Self {
        match canvas.patch_or_pixels(level) {
            (_, Some(pixels)) => Self::Sky(pixels),
            (patch, None) => Self::Box(patch),
        }
    }

    #[inline(always)]
    pub(super) fn extent(&self) -> Extent {
        match self {
            Self::Box(patch) => patch.extent(),
            Self::Sky(pixels) => pixels.extent(),
        }
    }

    /// Adds `weight` times each field's amount to one cell, if the target has it.
    #[inline(always)]
    pub(super) fn add(&mut self, [x, y]: [i64; 2], weight: f64, amounts: &[f64]) {
        match self {
            Self::Box(patch) => patch.add([x, y, 0], weight, amounts),
            Self::Sky(pixels) => {
                for (field, amount) in amounts.iter().enumerate() {
                    pixels.row(field, [x, y], 1, |_, pixel| *pixel += amount * weight);
                }
            }
        }
    }

    /// Adds `weights` times `scale` times each field's amount to the cells of a row from `[x, y]` on, as far as the
    /// target has them. A multiple of four weights is fastest.
    #[inline(always)]
    pub(super) fn add_row<V: Vector>(&mut self, [x, y]: [i64; 2], weights: &[f32], scale: f64, amounts: &[f64]) {
        let patch = match self {
            Self::Box(patch) => patch,
            Self::Sky(pixels) => return add_to_pixels::<V>(pixels, [x, y], weights, scale, amounts),
        };
        if let ([amount], (fours, [])) = (amounts, weights.as_chunks::<4>())
            && patch.holds([x, y, 0], [weights.len(), 1, 1])
        {
            // The usual case, in a third of the instructions.
            let scale = amount * scale;
            for cells in patch.rows(0, [x, y, 0], weights.len() as u32, 1) {
                for (cells, weights) in cells.as_chunks_mut().0.iter_mut().zip(fours) {
                    V::add_scaled(cells, weights, scale);
                }
            }
            return;
        }
        let columns = patch.clip(0, x..x + weights.len() as i64);
        if columns.is_empty() || !patch.holds([columns.start, y, 0], [1; 3]) {
            return;
        }
        let (fours, rest) = weights[(columns.start - x) as usize..(columns.end - x) as usize].as_chunks::<4>();
        for (field, amount) in amounts.iter().enumerate() {
            for cells in patch.rows(field, [columns.start, y, 0], (columns.end - columns.start) as u32, 1) {
                let (whole, tail) = cells.as_chunks_mut::<4>();
                for (cells, weights) in whole.iter_mut().zip(fours) {
                    V::add_scaled(cells, weights, amount * scale);
                }
                for (cell, &weight) in tail.iter_mut().zip(rest) {
                    *cell = V::plus_scaled(*cell, weight, amount * scale);
                }
            }
        }
    }
}

/// It is compiled apart, since it is large and only sparse inputs use it.
#[inline(always)]
fn add_to_pixels<V: Vector>(pixels: &mut Pixels<'_>, first: [i64; 2], weights: &[f32], scale: f64, amounts: &[f64]) {
    V::compiled(
        #[inline(always)]
        || {
            for (field, amount) in amounts.iter().enumerate() {
                pixels.row(
                    field,
                    first,
                    weights.len(),
                    #[inline(always)]
                    |i, pixel| *pixel = V::plus_scaled(*pixel, weights[i], amount * scale),
                );
            }
        },
    );
}
