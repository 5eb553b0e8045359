//! The geometry of the output (level 0) and of the coarser grids that take large particles.
//!
//! Each level halves the resolution of the one before along every axis whose cells are not already much longer than
//! the others. Levels are anchored at the global grid's corner, so all windows of one grid agree. Each has a margin for
//! the cells that refinement reads beyond the level below. A cube's channels are never coarsened.

use core::array::from_fn;
use core::f64::consts::SQRT_2;
use core::ops::Range;

use super::{Extent, SkyWindow};
use crate::Error;
use crate::math::{exponent_of, max, min, power_of_two};

/// A particle too large for the last level is flat across any cell.
pub(crate) const LEVELS: usize = 48;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Level {
    /// A cell spans 2^shift cells of the output.
    pub shift: [i32; 3],
    /// The first cell, counted from the global grid's corner, and the cell counts.
    pub start: [i64; 3],
    pub cells: [i64; 3],
    /// The values from row to row and the rows from layer to layer, with any padding.
    pub(super) pitch: [usize; 2],
    /// The values of one field that are stored in the workspace before this level.
    pub(super) cells_before: usize,
}

impl Level {
    pub(crate) fn extent(&self) -> Extent {
        Extent { start: self.start, end: from_fn(|axis| self.start[axis] + self.cells[axis]) }
    }

    /// One row of a map's level, if it has that row, from the level's stored `values`.
    #[inline(always)]
    pub(crate) fn row<'v>(&self, values: &'v [f64], field: usize, y: i64) -> Option<&'v [f64]> {
        let row = usize::try_from(y - self.start[1]).ok().filter(|&row| row < self.cells[1] as usize)?;
        Some(&values[field * self.stored() + row * self.pitch[0]..][..self.cells[0] as usize])
    }

    /// The values of one field, with any padding.
    pub(crate) fn stored(&self) -> usize {
        self.pitch[0] * self.pitch[1] * self.cells[2] as usize
    }

    /// Lays the level out after `before` values, so that its rows and layers fall in different cache sets. Returns
    /// the values up to its end.
    fn pad(&mut self, before: usize) -> Option<usize> {
        let [width, rows, layers] = self.cells.map(|count| usize::try_from(count).ok());
        let (width, rows) = (width?, rows?);
        self.pitch = if width < 64 || rows < 64 { [width, rows] } else { [(width.div_ceil(8) | 1) * 8, rows | 1] };
        self.cells_before = before;
        self.pitch[0].checked_mul(self.pitch[1])?.checked_mul(layers?)?.checked_add(before)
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
    /// The levels that exist.
    count: usize,
    /// If the output is a sky's pixels, and level 0 only a chart of them.
    pub(super) sky: Option<SkyWindow>,
    /// The values of one field in the coarse levels.
    coarse_cells: usize,
    /// Cells per unit length of the most coarsely resolved halved axis, had it been halved from level 0 on.
    pub pace: f64,
    /// The same for the more finely resolved of x and y.
    pub finest_pace: f64,
}

impl Levels {
    /// For an output that has `scale` cells to a unit of length, along each axis that can be coarsened.
    pub(crate) fn new(output: Extent, scale: &[f64], has_coarse: bool) -> Result<Self, Error> {
        let (start, cells) = (output.start, output.size());
        let finest = scale.iter().copied().fold(0.0, max);
        let delay: [i32; 3] =
            from_fn(|axis| scale.get(axis).map_or(LEVELS as i32, |s| exponent_of(SQRT_2 * finest / s)));
        let mut levels =
            [Level { start, cells, pitch: [cells[0] as usize, cells[1] as usize], ..Level::default() }; LEVELS];
        let count = if has_coarse { LEVELS } else { 1 };
        let mut coarse_cells = 0usize;
        for index in 1..count {
            let below = levels[index - 1];
            let level = &mut levels[index];
            *level = below;
            for axis in (0..3).filter(|&axis| index as i32 > delay[axis]) {
                let last = below.start[axis] + below.cells[axis] - 1;
                level.shift[axis] += 1;
                level.start[axis] = (below.start[axis] >> 1) - 1;
                level.cells[axis] = (last >> 1) + 2 - level.start[axis];
            }
            coarse_cells = level.pad(coarse_cells).ok_or(Error::TooLarge)?;
        }
        let pace = |axis: usize| scale[axis] * power_of_two(delay[axis]);
        Ok(Self {
            levels,
            count,
            sky: None,
            coarse_cells,
            pace: (0..scale.len()).map(pace).fold(f64::MAX, min),
            finest_pace: max(pace(0), pace(1)),
        })
    }

    /// Drops a cube's highest levels until the rest fit the documented bound on the workspace.
    ///
    /// Each level has every channel and a margin of pixels, so under a small or narrow sky they would outgrow the
    /// output. The particles that are then too large for any level have few pixels to be drawn on.
    pub(crate) fn keep_within_bound(&mut self, fields: usize) {
        /// 16 MB of the bound's 64, which the driver does not need.
        const SPARE: usize = 2_000_000;
        let (output, is_oblong) = (self.levels[0].stored(), self.levels[1].shift[0] != self.levels[1].shift[1]);
        while self.coarse_cells > SPARE / fields + if is_oblong { output } else { output / 2 } {
            self.count -= 1;
            self.coarse_cells = self.levels[self.count].cells_before;
        }
    }

    /// The levels of a view from a point: its output, and then the cells and the shifts of each of the others.
    pub(crate) fn listed(
        output: Extent,
        sky: Option<SkyWindow>,
        coarse: impl Iterator<Item = (Extent, [i32; 3])>,
    ) -> Result<Self, Error> {
        let level = |cells: Extent, shift| Level { shift, start: cells.start, cells: cells.size(), ..Level::default() };
        let [width, height, _] = output.size().map(|cells| cells as usize);
        let pitch = sky.as_ref().map_or([width, height], |window| [window.len(), 1]);
        let levels = [Level { pitch, ..level(output, [0; 3]) }; LEVELS];
        let mut all = Self { levels, count: 1, sky, coarse_cells: 0, pace: 0.0, finest_pace: 0.0 };
        for (slot, (cells, shift)) in all.levels[1..].iter_mut().zip(coarse) {
            *slot = level(cells, shift);
            (all.coarse_cells, all.count) = (slot.pad(all.coarse_cells).ok_or(Error::TooLarge)?, all.count + 1);
        }
        Ok(all)
    }

    /// How many levels there are, the output included.
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> &Level {
        &self.levels[..self.count][index]
    }

    /// The values that the workspace holds, saturating.
    pub(crate) fn stored(&self, fields: usize) -> usize {
        self.coarse_cells.saturating_mul(fields)
    }

    /// Where these coarse levels lie among those values. Each holds its fields one after the other.
    pub(crate) fn storage(&self, levels: Range<usize>, fields: usize) -> Range<usize> {
        let start = |index: usize| if index < self.count { self.levels[index].cells_before } else { self.coarse_cells };
        start(levels.start) * fields..start(levels.end) * fields
    }
}
