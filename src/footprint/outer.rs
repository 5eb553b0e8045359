//! One layer of a stamp: the outer product of row and column factors, and its sum into the grid.

use core::ops::Range;

use super::axis::{Axis, ROOM, RUN};
use crate::grid::Patch;
use crate::kernel::RANK;
use crate::math::max;
use crate::simd::{LANES, Lanes, Vector};

/// The least total of a layer's weights.
pub(super) const FAINTEST: f64 = 1e-30;
/// A layer of this many blocks or more skips the corners that its circle misses.
const TRIMMED_FROM: usize = 4;

/// The sum over `rank` terms of each row's factor times each block's vector. The sums are independent chains.
#[inline(always)]
pub(super) fn product<V: Vector, const G: usize, const B: usize>(
    rows: &[[Lanes; G]; RUN],
    blocks: [&[Lanes; RANK]; B],
    rank: usize,
) -> [[V; B]; RUN] {
    let mut sums = [[V::splat(0.0); B]; RUN];
    for k in 0..rank.min(G * LANES) {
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
}

/// A layer's weights, row by row.
pub(super) struct Weights<'a> {
    values: &'a [f32],
    stride: usize,
    /// The blocks that each run of rows has. Empty if all have all.
    spans: &'a [[u8; 2]],
    pub total: f64,
}

impl<const G: usize> Outer<'_, G> {
    /// Clamps the product at zero and cuts it to the kernel's circle.
    #[inline(always)]
    pub(super) fn weigh<'w, V: Vector>(
        &self,
        weights: &'w mut [Lanes],
        spans: &'w mut [[u8; 2]; ROOM / RUN],
    ) -> Weights<'w> {
        let stride = self.columns.len();
        let spans = &mut spans[..if stride >= TRIMMED_FROM { self.rows.len() } else { 0 }];
        self.trim(spans);
        let (mut total, mut rest) = (V::splat(0.0), &mut *weights);
        for (run, (rows, gaps)) in self.rows.iter().zip(self.row_gaps).enumerate() {
            let out;
            (out, rest) = rest.split_at_mut(RUN * stride);
            let (mut block, end) =
                spans.get(run).map_or((0, stride), |span| (usize::from(span[0]), usize::from(span[1])));
            let mut sum = V::splat(0.0);
            while block + 2 <= end {
                sum = sum + self.weigh_blocks::<V, 2>(rows, gaps, block, out);
                block += 2;
            }
            if block < end {
                sum = sum + self.weigh_blocks::<V, 1>(rows, gaps, block, out);
            }
            total = total + sum;
        }
        Weights {
            values: weights.as_flattened(),
            stride: stride * LANES,
            spans,
            total: max(f64::from(total.sum()), FAINTEST),
        }
    }

    #[inline(always)]
    fn weigh_blocks<V: Vector, const B: usize>(
        &self,
        rows: &[[Lanes; G]; RUN],
        gaps: &[f32; RUN],
        first: usize,
        out: &mut [Lanes],
    ) -> V {
        let (columns, column_gaps, stride) =
            (&self.columns[first..first + B], &self.column_gaps[first..first + B], self.columns.len());
        let (zero, sums) =
            (V::splat(0.0), product::<V, G, B>(rows, core::array::from_fn(|block| &columns[block]), self.rank));
        let mut totals = [zero; RUN];
        for row in 0..RUN {
            let (gap, out) = (V::splat(gaps[row]), &mut out[row * stride + first..][..B]);
            for block in 0..B {
                let weight =
                    gap.keep_below(V::splat(self.rim) - V::load(&column_gaps[block]), sums[row][block].max(zero));
                out[block] = weight.lanes();
                totals[row] = if block == 0 { weight } else { totals[row] + weight };
            }
        }
        (totals[0] + totals[1]) + (totals[2] + totals[3])
    }

    /// Leaves out the blocks at each end of a run that lie wholly outside the circle.
    #[inline(always)]
    fn trim(&self, spans: &mut [[u8; 2]]) {
        let blocks = self.column_gaps.len();
        for (span, gaps) in spans.iter_mut().zip(self.row_gaps) {
            // Gaps fall to the middle and rise again, so only a run at the middle has its least one inside.
            let least = gaps.iter().fold(f32::MAX, |least, &gap| if gap < least { gap } else { least });
            let (mut before, mut after) = (0, 0);
            for block in 0..(blocks - 1) / 2 {
                before += u8::from(self.rim - self.column_gaps[block][LANES - 1] <= least);
                after += u8::from(self.rim - self.column_gaps[blocks - 1 - block][0] <= least);
            }
            *span = [before, blocks as u8 - after];
        }
    }
}

impl Weights<'_> {
    /// Adds `scale` times the weights to the part of `width` x `height` cells from `first` on that the patch has.
    #[inline(always)]
    pub(super) fn add<V: Vector>(
        &self,
        field: usize,
        first: [i64; 3],
        [width, height]: [usize; 2],
        scale: f64,
        patch: &mut Patch<'_>,
    ) {
        // The weights are zero in the padding, so a row may run on to a whole group of four.
        let width = width.next_multiple_of(4).min(self.stride);
        if self.spans.is_empty() {
            if patch.holds(first, [width, height, 1]) {
                return match width / 4 {
                    1 => self.add_narrow::<V, 1>(field, first, height, scale, patch),
                    2 => self.add_narrow::<V, 2>(field, first, height, scale, patch),
                    3 => self.add_narrow::<V, 3>(field, first, height, scale, patch),
                    4 => self.add_narrow::<V, 4>(field, first, height, scale, patch),
                    5 => self.add_narrow::<V, 5>(field, first, height, scale, patch),
                    _ => self.add_narrow::<V, 6>(field, first, height, scale, patch),
                };
            }
            return self.add_part::<V>(field, first, 0..width, 0..height, scale, patch);
        }
        for (top, span) in (0..height).step_by(RUN).zip(self.spans) {
            let columns = usize::from(span[0]) * LANES..width.min(usize::from(span[1]) * LANES);
            self.add_part::<V>(field, first, columns, top..height.min(top + RUN), scale, patch);
        }
    }

    /// Adds whole rows of `FOURS` groups.
    #[inline(always)]
    fn add_narrow<V: Vector, const FOURS: usize>(
        &self,
        field: usize,
        first: [i64; 3],
        height: usize,
        scale: f64,
        patch: &mut Patch<'_>,
    ) {
        let rows = self.values[..height * self.stride].chunks_exact(FOURS.div_ceil(2) * LANES);
        for (row, weights) in patch.rows(field, first, 4 * FOURS as u32, height as u32).zip(rows) {
            for (cells, weights) in row.as_chunks_mut().0.iter_mut().zip(weights.as_chunks().0) {
                V::add_scaled(cells, weights, scale);
            }
        }
    }

    #[inline(always)]
    fn add_part<V: Vector>(
        &self,
        field: usize,
        first: [i64; 3],
        columns: Range<usize>,
        rows: Range<usize>,
        scale: f64,
        patch: &mut Patch<'_>,
    ) {
        let clip = |axis: usize, cells: Range<usize>| {
            patch.clip(axis, first[axis] + cells.start as i64..first[axis] + cells.end as i64)
        };
        let (x, y) = (clip(0, columns), clip(1, rows));
        if x.is_empty() || y.is_empty() {
            return;
        }
        let (width, height) = ((x.end - x.start) as u32, (y.end - y.start) as u32);
        let mut start = (y.start - first[1]) as usize * self.stride + (x.start - first[0]) as usize;
        for row in patch.rows(field, [x.start, y.start, first[2]], width, height) {
            let ((fours, rest), (weights, last)) =
                (row.as_chunks_mut(), self.values[start..][..width as usize].as_chunks());
            for (cells, weights) in fours.iter_mut().zip(weights) {
                V::add_scaled(cells, weights, scale);
            }
            for (cell, &weight) in rest.iter_mut().zip(last) {
                *cell += scale * f64::from(weight);
            }
            start += self.stride;
        }
    }
}

/// The first and the last of `count` cells whose gap is below `rim`, if there are any.
#[inline(always)]
pub(super) fn within(axis: &Axis, count: usize, rim: f32) -> Option<Range<usize>> {
    let gaps = &axis.gaps.as_flattened()[..count];
    Some(gaps.iter().position(|&gap| gap < rim)?..gaps.iter().rposition(|&gap| gap < rim)? + 1)
}
