//! One layer of a stamp: the outer product of row and column factors, and its sum into the grid.

use super::axis::RUN;
use crate::grid::Patch;
use crate::kernel::RANK;
use crate::simd::{LANES, Lanes, Vector};

/// A layer whose weights add up to less than this is rounding error.
const FAINTEST: f32 = 1e-30;

/// The sum over `rank` terms of each row's factor times each block's vector. The sums are independent chains.
#[inline(always)]
pub(super) fn product<V: Vector, const G: usize, const B: usize>(
    rows: &[[Lanes; G]; RUN],
    blocks: &[[Lanes; RANK]; B],
    rank: usize,
) -> [[V; B]; RUN] {
    let mut sums = [[V::splat(0.0); B]; RUN];
    for row in 0..RUN {
        for block in 0..B {
            sums[row][block] = V::load(&blocks[block][0]) * V::splat(rows[row][0][0]);
        }
    }
    for k in 1..rank.min(G * LANES) {
        for row in 0..RUN {
            let factor = V::splat(rows[row].as_flattened()[k]);
            for block in 0..B {
                sums[row][block] = V::load(&blocks[block][k]).mul_add(factor, sums[row][block]);
            }
        }
    }
    sums
}

/// The factors of the cells that one layer covers.
pub(super) struct Outer<'a, const G: usize> {
    pub rank: usize,
    /// The column factors as [block of cells][term], and the blocks' gaps.
    pub columns: &'a [[Lanes; RANK]],
    pub column_gaps: &'a [Lanes],
    /// The row factors and gaps in runs.
    pub rows: &'a [[[Lanes; G]; RUN]],
    pub row_gaps: &'a [[f32; RUN]],
    /// Cells whose gaps along x and y add up to this are outside the kernel.
    pub rim: f32,
    /// The first cell, and the columns and rows without padding.
    pub first: [i64; 3],
    pub width: usize,
    pub height: usize,
}

impl<const G: usize> Outer<'_, G> {
    /// Adds `share` of each amount to the cells that the patch has. Does nothing, and says so, if there are no weights.
    #[inline(always)]
    pub(super) fn draw<V: Vector>(
        &self,
        share: f64,
        amounts: &[f64],
        weights: &mut [Lanes],
        patch: &mut Patch<'_>,
    ) -> bool {
        let blocks = self.width.div_ceil(LANES);
        let (weights, mut total) = (&mut weights[..blocks * self.height.next_multiple_of(RUN)], V::splat(0.0));
        for pair in 0..blocks / 2 {
            total = total + self.weigh::<V, 2>(2 * pair, blocks, weights);
        }
        if blocks % 2 == 1 {
            total = total + self.weigh::<V, 1>(blocks - 1, blocks, weights);
        }
        let total = total.sum();
        let scale = share / f64::from(if total > FAINTEST { total } else { FAINTEST });
        if total <= FAINTEST {
            return false;
        }
        // The weights are zero in the padding, so a row may run on to a whole group of four.
        let ([left, top, z], fours) = (self.first, self.width.div_ceil(4));
        let (columns, rows) =
            (patch.clip(0, left..left + 4 * fours as i64), patch.clip(1, top..top + self.height as i64));
        if rows.is_empty() || columns.is_empty() {
            return true;
        }
        let weights = &weights[(rows.start - top) as usize * blocks..(rows.end - top) as usize * blocks];
        let (first, width) = ([columns.start, rows.start, z], (columns.end - columns.start) as usize);
        for (field, amount) in amounts.iter().enumerate() {
            let (scale, cells) =
                (scale * amount, patch.rows(field, first, width as u32, (rows.end - rows.start) as u32));
            match if width == 4 * fours { fours } else { 0 } {
                1 => add_narrow::<V, 1, 1>(cells, weights, scale),
                2 => add_narrow::<V, 2, 1>(cells, weights, scale),
                3 => add_narrow::<V, 3, 2>(cells, weights, scale),
                4 => add_narrow::<V, 4, 2>(cells, weights, scale),
                5 => add_narrow::<V, 5, 3>(cells, weights, scale),
                6 => add_narrow::<V, 6, 3>(cells, weights, scale),
                7 => add_narrow::<V, 7, 4>(cells, weights, scale),
                8 => add_narrow::<V, 8, 4>(cells, weights, scale),
                _ => add_rows::<V>(
                    cells,
                    &weights.as_flattened()[(columns.start - left) as usize..],
                    blocks * LANES,
                    scale,
                ),
            }
        }
        true
    }

    /// Clamps the product at zero and cuts it to the kernel's circle, for `B` blocks from `first` on.
    #[inline(always)]
    fn weigh<V: Vector, const B: usize>(&self, first: usize, blocks: usize, mut weights: &mut [Lanes]) -> V {
        let mut total = V::splat(0.0);
        let (Some(columns), Some(gaps)) =
            (self.columns[first..].first_chunk::<B>(), self.column_gaps[first..].first_chunk::<B>())
        else {
            return total;
        };
        let mut rooms = [total; B];
        for block in 0..B {
            rooms[block] = V::splat(self.rim) - V::load(&gaps[block]);
        }
        for (rows, gaps) in self.rows.iter().zip(self.row_gaps).take(self.height.div_ceil(RUN)) {
            let run;
            (run, weights) = weights.split_at_mut(RUN * blocks);
            let mut sums = product::<V, G, B>(rows, columns, self.rank);
            for row in 0..RUN {
                let out = &mut run[row * blocks + first..][..B];
                for block in 0..B {
                    sums[row][block] = sums[row][block].positive_where(V::splat(gaps[row]), rooms[block]);
                    out[block] = sums[row][block].lanes();
                }
                for block in 1..B {
                    sums[row][0] = sums[row][0] + sums[row][block];
                }
            }
            total = total + ((sums[0][0] + sums[1][0]) + (sums[2][0] + sums[3][0]));
        }
        total
    }
}

/// Adds whole rows of `FOURS` groups of four, which take `B` blocks.
#[inline(always)]
fn add_narrow<'a, V: Vector, const FOURS: usize, const B: usize>(
    rows: impl Iterator<Item = &'a mut [f64]>,
    weights: &[Lanes],
    scale: f64,
) {
    for (cells, weights) in rows.zip(weights.as_chunks::<B>().0) {
        for (cells, weights) in
            cells[..4 * FOURS].as_chunks_mut().0.iter_mut().zip(weights.as_flattened().as_chunks().0)
        {
            V::add_scaled(cells, weights, scale);
        }
    }
}

/// Adds rows of any width, whose weights are `stride` apart.
#[inline(always)]
fn add_rows<'a, V: Vector>(rows: impl Iterator<Item = &'a mut [f64]>, weights: &[f32], stride: usize, scale: f64) {
    for (row, cells) in rows.enumerate() {
        let ((weights, last), (sixteens, rest)) =
            (weights[row * stride..][..cells.len()].as_chunks::<16>(), cells.as_chunks_mut::<16>());
        for (cells, weights) in sixteens.iter_mut().zip(weights) {
            for (cells, weights) in cells.as_chunks_mut().0.iter_mut().zip(weights.as_chunks().0) {
                V::add_scaled(cells, weights, scale);
            }
        }
        let ((fours, rest), (weights, last)) = (rest.as_chunks_mut(), last.as_chunks());
        for (cells, weights) in fours.iter_mut().zip(weights).take(3) {
            V::add_scaled(cells, weights, scale);
        }
        for (cell, &weight) in rest.iter_mut().zip(last).take(3) {
            *cell = V::plus_scaled(*cell, weight, scale);
        }
    }
}
