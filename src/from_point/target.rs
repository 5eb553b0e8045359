//! Adds weights to one level of a canvas, whether that is a box of cells or a tile of a sky's own pixels.

use crate::grid::{Canvas, Extent, Patch, Pixels};
use crate::simd::Vector;

pub(super) enum Target<'a> {
    Box(Patch<'a>),
    Sky(Pixels<'a>),
}

/// Rows of weights are padded with zeros to a multiple of this.
pub(super) const PADDED: usize = 8;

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

    /// Adds a row of weights in f64 from `[x, y]` on, times `scale` times each field's amount, as far as the target has
    /// their cells.
    pub(super) fn add_doubles(&mut self, [x, y]: [i64; 2], weights: &[f64], scale: f64, amounts: &[f64]) {
        for (field, factor) in amounts.iter().map(|amount| amount * scale).enumerate() {
            match self {
                Self::Sky(pixels) => pixels.row(field, [x, y], weights.len(), |i, pixel| *pixel += factor * weights[i]),
                Self::Box(patch) => {
                    let columns = patch.clip(0, x..x + weights.len() as i64);
                    let cells = patch.row(field, [columns.start, y], (columns.end - columns.start).max(0) as usize);
                    let weights = weights.iter().skip((columns.start - x) as usize);
                    cells
                        .unwrap_or_default()
                        .iter_mut()
                        .zip(weights)
                        .for_each(|(cell, weight)| *cell += factor * weight);
                }
            }
        }
    }

    /// Adds rows of weights, times `scale` times each field's amount, as far as the target has their cells. `row` gives
    /// each one's first cell and its weights, which must be [`PADDED`].
    #[inline(always)]
    pub(super) fn add_rows<'w, V: Vector>(
        &mut self,
        count: usize,
        row: impl Fn(usize) -> ([i64; 2], &'w [f32]),
        scale: f64,
        amounts: &[f64],
    ) {
        V::compiled(
            #[inline(always)]
            || {
                for (field, amount) in amounts.iter().enumerate() {
                    let (mut next, factor) = (0, amount * scale);
                    while next < count {
                        if let Self::Box(patch) = self {
                            next = add_whole_rows::<V>(patch.local(), field, next..count, &row, factor);
                        }
                        if next < count {
                            let (first, weights) = row(next);
                            self.add_clipped::<V>(field, first, weights, factor);
                            next += 1;
                        }
                    }
                }
            },
        );
    }

    /// Adds `factor` times any number of weights to those cells of one field's row, from `[x, y]` on, that the target
    /// has. It is compiled apart, since it is large and seldom used.
    #[inline(never)]
    pub(super) fn add_clipped<V: Vector>(&mut self, field: usize, [x, y]: [i64; 2], weights: &[f32], factor: f64) {
        V::compiled(
            #[inline(always)]
            || match self {
                Self::Sky(pixels) => pixels.row(
                    field,
                    [x, y],
                    weights.len(),
                    #[inline(always)]
                    |i, pixel| *pixel = V::plus_scaled(*pixel, weights[i], factor),
                ),
                Self::Box(patch) => {
                    let columns = patch.clip(0, x..x + weights.len() as i64);
                    let width = (columns.end - columns.start).max(0) as usize;
                    let Some(cells) = patch.row(field, [columns.start, y], width).filter(|_| width > 0) else { return };
                    let (fours, rest) = weights[(columns.start - x) as usize..][..width].as_chunks::<4>();
                    let (whole, tail) = cells.as_chunks_mut::<4>();
                    for (cells, weights) in whole.iter_mut().zip(fours) {
                        V::add_scaled(cells, weights, factor);
                    }
                    for (cell, &weight) in tail.iter_mut().zip(rest) {
                        *cell = V::plus_scaled(*cell, weight, factor);
                    }
                }
            },
        );
    }
}

/// Adds rows for as long as they lie inside the patch, and returns the first that does not.
#[inline(always)]
fn add_whole_rows<'w, V: Vector>(
    mut patch: Patch<'_>,
    field: usize,
    rows: core::ops::Range<usize>,
    row: &impl Fn(usize) -> ([i64; 2], &'w [f32]),
    factor: f64,
) -> usize {
    for index in rows.clone() {
        let (first, weights) = row(index);
        let Some(cells) = patch.row(field, first, weights.len()) else { return index };
        for (cells, weights) in cells.as_chunks_mut::<PADDED>().0.iter_mut().zip(weights.as_chunks::<PADDED>().0) {
            for (cells, weights) in cells.as_chunks_mut().0.iter_mut().zip(weights.as_chunks().0) {
                V::add_scaled(cells, weights, factor);
            }
        }
    }
    rows.end
}
