//! Adds a rectangle of f32 weights to f64 cells, four at a time.

use crate::grid::Patch;
use crate::simd::Vector;

/// A rectangle of weights, row by row. Each entry holds four cells' weights, and perhaps those of other copies.
pub(super) struct Fours<'a, T, F> {
    pub entries: &'a [T],
    /// The entries in a row, and the rows.
    pub across: usize,
    pub rows: usize,
    /// Picks the weights from an entry.
    pub pick: F,
}

impl<T, F: Fn(&T) -> &[f32; 4] + Copy> Fours<'_, T, F> {
    /// Adds `factor` times the weights, from cell `first` on, to those cells of one field that the patch has.
    ///
    /// `ACROSS` repeats the entries in a row, so that their loop is unrolled, or is 0.
    #[inline(always)]
    pub(super) fn add<V: Vector, const ACROSS: usize>(
        &self,
        first: [i64; 3],
        field: usize,
        factor: f64,
        patch: &mut Patch<'_>,
    ) {
        let Self { entries, across, rows, pick } = *self;
        let across = if ACROSS > 0 { ACROSS } else { across.max(1) };
        let Some((skipped, cells)) = patch.rows_within(field, first, [4 * across, rows]) else {
            let weights = move |four: usize, row: usize| *pick(&entries[row * across + four]);
            return add_cut::<V>(&weights, [across, rows], first, field, factor, patch.local());
        };
        for (cells, entries) in cells.zip(entries.get(skipped * across..).unwrap_or_default().chunks_exact(across)) {
            for (cells, entry) in cells.as_chunks_mut().0.iter_mut().zip(entries) {
                V::add_scaled(cells, pick(entry), factor);
            }
        }
    }
}

/// The same where the patch lacks some of the columns.
#[inline(never)]
fn add_cut<V: Vector>(
    weights: &dyn Fn(usize, usize) -> [f32; 4],
    [across, height]: [usize; 2],
    [x, y, z]: [i64; 3],
    field: usize,
    factor: f64,
    mut patch: Patch<'_>,
) {
    V::compiled(
        #[inline(always)]
        move || {
            let columns = patch.clip(0, x..x + 4 * across as i64);
            let mut column = columns.start;
            while column < columns.end {
                let (four, lane) = ((column - x) as usize / 4, (column - x) as usize % 4);
                let width = (4 - lane).min((columns.end - column) as usize);
                let Some((skipped, rows)) = patch.rows_within(field, [column, y, z], [width, height]) else { return };
                for (row, cells) in (skipped..).zip(rows) {
                    let weights = weights(four, row);
                    match cells.first_chunk_mut() {
                        Some(cells) => V::add_scaled(cells, &weights, factor),
                        None => cells
                            .iter_mut()
                            .zip(&weights[lane..])
                            .for_each(|(cell, &weight)| *cell = V::plus_scaled(*cell, weight, factor)),
                    }
                }
                column += width as i64;
            }
        },
    );
}
