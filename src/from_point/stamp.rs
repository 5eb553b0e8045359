//! Draws one particle block by block, so that the memory is bounded and a window pays only for its own part.

use core::ops::Range;

use super::sampler::Sampler;
use super::target::Target;
use crate::grid::Extent;
use crate::math::max;

/// Some columns and rows of a stamp.
pub(super) type Block = [Range<i64>; 2];

/// With so many columns and rows, the means of the pixels keep the mass to 1e-7 by themselves.
pub(super) const FINE_ENOUGH: f64 = 90.0;

/// One particle's weights, in rows that lie one above another on a level. No weight may depend on the block.
pub(super) trait Stamp {
    /// Its columns and its rows.
    fn size(&self) -> [i64; 2];
    /// The same of the largest block.
    fn room(&self) -> [i64; 2];
    /// From how many columns and rows on it keeps the mass without being scaled to it.
    fn fine_enough(&self) -> f64 {
        FINE_ENOUGH
    }
    /// The cell of the level for a row's column 0.
    fn first_cell(&self, row: i64) -> [i64; 2];
    /// Works out a block, and returns the integral of the sampler over it.
    fn weigh(&mut self, block: &Block) -> f64;
    /// Adds that block, times `scale` and each field's amount.
    fn add(&self, block: &Block, scale: f64, amounts: &[f64], target: &mut Target<'_>);
}

/// Adds at least the `wanted` cells. If it `is_whole`, all of the particle lies in the grid, and keeps its mass.
pub(super) fn draw(
    stamp: &mut dyn Stamp,
    (sampler, is_whole): (&Sampler<'_>, bool),
    amounts: &[f64],
    wanted: &Extent,
    target: &mut Target<'_>,
) {
    let ([columns, rows], room) = (stamp.size(), stamp.room());
    if columns <= 0 || rows <= 0 {
        return;
    }
    let all = [0..columns, 0..rows];
    let total = if !is_whole || !sampler.is_normalised() {
        sampler.reach_squared
    } else if columns <= room[0] && rows <= room[1] {
        let total = stamp.weigh(&all);
        return stamp.add(&all, 1.0 / max(total, 1e-100), amounts, target);
    } else if columns.min(rows) as f64 >= stamp.fine_enough() {
        sampler.total()
    } else {
        let each_row = parts(&all[1], room[1]);
        let blocks = each_row.flat_map(|rows| parts(&all[0], room[0]).map(move |columns| [columns, rows.clone()]));
        blocks.map(|block| stamp.weigh(&block)).sum()
    };

    let (top, Extent { start, end }) = (stamp.first_cell(0)[1], *wanted);
    let is_rising = stamp.first_cell(1)[1] > top;
    let [first, last] = if is_rising { [start[1] - top, end[1] - top] } else { [top + 1 - end[1], top + 1 - start[1]] };
    for rows in parts(&(first.max(0)..last.min(rows)), room[1]) {
        let lefts = rows.clone().map(|row| stamp.first_cell(row)[0]);
        let [least, most] = lefts.fold([i64::MAX, i64::MIN], |[least, most], left| [least.min(left), most.max(left)]);
        for columns in parts(&((start[0] - most).max(0)..(end[0] - least).min(columns)), room[0]) {
            let block = [columns, rows.clone()];
            stamp.weigh(&block);
            stamp.add(&block, 1.0 / max(total, 1e-100), amounts, target);
        }
    }
}

fn parts(&Range { start, end }: &Range<i64>, longest: i64) -> impl Iterator<Item = Range<i64>> + use<> {
    (start..end).step_by(longest as usize).map(move |first| first..end.min(first + longest))
}

/// A block's columns and rows.
#[inline(always)]
pub(super) fn sides([columns, rows]: &Block) -> [usize; 2] {
    [(columns.end - columns.start) as usize, (rows.end - rows.start) as usize]
}
