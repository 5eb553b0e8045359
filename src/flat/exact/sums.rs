//! Adds a rectangle of f32 weights to f64 cells, four at a time.

use crate::grid::Sheet;
use crate::simd::Vector;

/// A rectangle of weights, in fours along its rows. Those of other copies may lie between them.
#[derive(Clone, Copy)]
pub(super) struct Fours<'a> {
    /// Row by row, `step` fours for each of the rectangle's, of which that is number `own`.
    pub all: &'a [[f32; 4]],
    pub step: usize,
    pub own: usize,
    /// The fours in a row, and the rows.
    pub across: usize,
    pub rows: usize,
}

impl Fours<'_> {
    /// Adds `factor` times the weights, from cell `first` on, to those cells that the sheet has.
    ///
    /// It is fastest if `step` and `across` are constants.
    #[inline(always)]
    pub(super) fn add<V: Vector>(self, first: [i64; 2], factor: f64, sheet: &mut Sheet<'_>) {
        let Self { all, step, own, across, rows } = self;
        let Some(cells) = sheet.rows(first, [4 * across, rows]) else {
            return self.add_cut::<V>(first, factor, sheet.local());
        };
        for (cells, row) in cells.zip(all[..rows * across * step].chunks_exact(across * step)) {
            for four in 0..across {
                V::add_scaled(&mut cells.as_chunks_mut().0[four], &row[four * step + own % step], factor);
            }
        }
    }

    /// The same where the sheet lacks some of the cells.
    #[inline(never)]
    fn add_cut<V: Vector>(self, [x, y]: [i64; 2], factor: f64, mut sheet: Sheet<'_>) {
        V::compiled(
            #[inline(always)]
            move || {
                let (columns, rows) =
                    (sheet.clip(0, x..x + 4 * self.across as i64), sheet.clip(1, y..y + self.rows as i64));
                let mut column = columns.start;
                while column < columns.end && !rows.is_empty() {
                    let (four, lane) = ((column - x) as usize / 4, (column - x) as usize % 4);
                    let size = [(4 - lane).min((columns.end - column) as usize), (rows.end - rows.start) as usize];
                    let Some(cells) = sheet.rows([column, rows.start], size) else { return };
                    for (row, cells) in ((rows.start - y) as usize..).zip(cells) {
                        let weights = &self.all[(row * self.across + four) * self.step + self.own];
                        match cells.first_chunk_mut() {
                            Some(cells) => V::add_scaled(cells, weights, factor),
                            None => cells
                                .iter_mut()
                                .zip(&weights[lane..])
                                .for_each(|(cell, &weight)| *cell = V::plus_scaled(*cell, weight, factor)),
                        }
                    }
                    column += size[0] as i64;
                }
            },
        );
    }
}
