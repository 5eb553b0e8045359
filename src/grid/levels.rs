//! The geometry of the output (level 0) and of the coarser grids that take large particles.
//!
//! Each level halves the resolution of the one before along every axis whose cells are not already much longer than
//! the others. Levels are anchored at the global grid's corner, so all windows of one grid agree. Each has a margin for
//! the cells that refinement reads beyond the level below.
//!
//! To be divided among threads, the levels are stacked along y into one atlas.

use core::array::from_fn;
use core::f64::consts::SQRT_2;
use core::ops::Range;

use super::Extent;
use crate::Error;
use crate::kernel::spline::prefilter;
use crate::math::{exponent_of, max, min, power_of_two};
use crate::view::Frame;

/// A particle too large for the last level is flat across any cell.
pub(crate) const LEVELS: usize = 48;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Level {
    /// A cell spans 2^shift cells of the output.
    pub shift: [i32; 3],
    /// The first cell, counted from the global grid's corner, and the cell counts.
    pub start: [i64; 3],
    pub cells: [i64; 3],
    /// The cells of one field in the coarse levels before this one.
    pub(super) cells_before: usize,
    /// The atlas row of the first cell.
    pub(super) row: i64,
}

impl Level {
    pub(super) fn cell_count(&self) -> usize {
        (self.cells[0] * self.cells[1] * self.cells[2]) as usize
    }

    /// This level's cells per output cell, along each axis.
    #[inline(always)]
    pub(crate) fn scale(&self) -> [f64; 3] {
        [power_of_two(-self.shift[0]), power_of_two(-self.shift[1]), power_of_two(-self.shift[2])]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Levels {
    levels: [Level; LEVELS],
    /// The levels that exist: 1 or `LEVELS`.
    count: usize,
    /// The cells of one field in all coarse levels.
    coarse_cells: usize,
    /// Cells per unit length of the most coarsely resolved halved axis, had it been halved from level 0 on.
    pub pace: f64,
    /// The prefilter for each shift.
    pub prefilters: [[f32; 4]; LEVELS],
    /// Atlas coordinates drop this many bits, to fit an `i32`.
    pub(super) dropped_bits: u32,
}

impl Levels {
    pub(crate) fn new(frame: &Frame, has_coarse: bool) -> Result<Self, Error> {
        let scale = &frame.scale[..frame.axes()];
        let finest = scale.iter().copied().fold(0.0, max);
        let delay: [i32; 3] =
            from_fn(|axis| scale.get(axis).map_or(LEVELS as i32, |s| exponent_of(SQRT_2 * finest / s)));
        let mut levels = [Level { start: frame.start, cells: frame.cells, ..Level::default() }; LEVELS];
        let count = if has_coarse { LEVELS } else { 1 };
        let mut coarse_cells = 0usize;
        for index in 1..count {
            let below = levels[index - 1];
            let level = &mut levels[index];
            *level = Level { cells_before: coarse_cells, row: below.row + below.cells[1], ..below };
            for axis in (0..3).filter(|&axis| index as i32 > delay[axis]) {
                let last = below.start[axis] + below.cells[axis] - 1;
                level.shift[axis] += 1;
                level.start[axis] = (below.start[axis] >> 1) - 1;
                level.cells[axis] = (last >> 1) + 2 - level.start[axis];
            }
            let cells = level.cells.iter().try_fold(1i64, |all, &count| all.checked_mul(count));
            let total = cells.and_then(|cells| coarse_cells.checked_add(usize::try_from(cells).ok()?));
            coarse_cells = total.ok_or(Error::TooLarge)?;
        }
        let top = &levels[count - 1];
        let longest = frame.cells[0].max(frame.cells[2]).max(top.row + top.cells[1]);
        Ok(Self {
            levels,
            count,
            coarse_cells,
            pace: scale.iter().zip(delay).map(|(scale, delay)| scale * power_of_two(delay)).fold(f64::MAX, min),
            prefilters: from_fn(
                |shift| if shift < count { prefilter(shift as i32).map(|tap| tap as f32) } else { [0.0; 4] },
            ),
            dropped_bits: (longest.ilog2() + 1).saturating_sub(30),
        })
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> &Level {
        &self.levels[..self.count][index]
    }

    /// The values in all coarse levels, saturating.
    pub(crate) fn coarse_len(&self, fields: usize) -> usize {
        self.coarse_cells.saturating_mul(fields)
    }

    /// Where these coarse levels lie among those values. Each holds its fields one after the other.
    pub(crate) fn storage(&self, levels: Range<usize>, fields: usize) -> Range<usize> {
        let start = |index: usize| if index < self.count { self.levels[index].cells_before } else { self.coarse_cells };
        start(levels.start) * fields..start(levels.end) * fields
    }

    /// Whether an output cell's index in the window is also its place in the atlas.
    pub(crate) fn atlas_is_exact(&self) -> bool {
        self.dropped_bits == 0
    }

    /// The part of the atlas that holds cells `first` to `last` of a level, or its nearest cells.
    #[inline(always)]
    pub(crate) fn extent(&self, index: usize, first: [i64; 3], last: [i64; 3]) -> Extent {
        let level = self.get(index);
        let place = |axis: usize, cell: i64| {
            let inside = (cell - level.start[axis]).min(level.cells[axis] - 1).max(0);
            ((inside + if axis == 1 { level.row } else { 0 }) >> self.dropped_bits) as i32
        };
        Extent {
            first: [place(0, first[0]), place(1, first[1]), place(2, first[2])],
            last: [place(0, last[0]), place(1, last[1]), place(2, last[2])],
        }
    }
}
