//! Carves the output and its levels into disjoint tiles that threads can write at once.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ops::Range;

use super::{Cut, Levels, halves};
use crate::simd::prefetch;
use crate::workspace::Parts;

/// A level with fewer cells than this stays in cache by itself.
const CACHED_CELLS: usize = 50_000;

/// All levels of all fields.
#[derive(Clone, Copy)]
struct Layout<'a> {
    levels: &'a Levels,
    fields: usize,
    output: *mut f64,
    coarse: *mut f64,
    /// Whether the stage stands in for the output.
    staged: bool,
}

/// The levels, divided into tiles.
pub(crate) struct Canvas<'a> {
    layout: Layout<'a>,
    cuts: &'a [Cut],
    borrow: PhantomData<&'a mut [f64]>,
}

impl<'a> Canvas<'a> {
    /// One tile for each entry of `cuts`, whose first entry is unused.
    pub(crate) fn new(
        levels: &'a Levels,
        fields: usize,
        output: &'a mut [f64],
        coarse: &'a mut [f64],
        staged: bool,
        cuts: &'a [Cut],
    ) -> Self {
        assert!(Some(output.len()) == levels.get(0).stored().checked_mul(fields));
        assert!(coarse.len() == levels.stored(fields));
        let layout = Layout { levels, fields, output: output.as_mut_ptr(), coarse: coarse.as_mut_ptr(), staged };
        Self { layout, cuts, borrow: PhantomData }
    }
}

// SAFETY: the pointers are only used through tiles, which are disjoint.
unsafe impl Sync for Canvas<'_> {}

// SAFETY: any two tiles lie on opposite sides of the cut at which their paths through the tree part.
unsafe impl<'a> Parts for Canvas<'a> {
    type Part = Tile<'a>;

    fn count(&self) -> usize {
        self.cuts.len()
    }

    unsafe fn part(&self, index: usize) -> Tile<'a> {
        let (mut tiles, mut start, mut end) = (0..self.cuts.len(), [0; 3], [1 << 60; 3]);
        while tiles.len() > 1 {
            let (lower, upper) = halves(tiles);
            let cut = self.cuts[upper.start];
            let (axis, at) = (cut.axis(), i64::from(cut.at) << self.layout.levels.dropped_bits);
            if index < upper.start {
                (tiles, end[axis]) = (lower, end[axis].min(at));
            } else {
                (tiles, start[axis]) = (upper, start[axis].max(at));
            }
        }
        Tile { layout: self.layout, start, end }
    }
}

/// One task's box of the atlas.
pub(crate) struct Tile<'a> {
    layout: Layout<'a>,
    start: [i64; 3],
    end: [i64; 3],
}

impl Tile<'_> {
    /// The tile's part of one level, which may be empty. For level 0 it lies on the stage, if that is in use.
    #[inline(always)]
    pub(crate) fn patch(&mut self, index: usize) -> Patch<'_> {
        self.part_of(index, self.layout.staged)
    }

    /// The tile's part of the output itself.
    #[inline(always)]
    pub(crate) fn output(&mut self) -> Patch<'_> {
        self.part_of(0, false)
    }

    #[inline(always)]
    fn part_of(&mut self, index: usize, staged: bool) -> Patch<'_> {
        let Layout { levels, fields, output, coarse, .. } = self.layout;
        let stage = levels.stage.as_ref().filter(|_| staged && index == 0);
        let level = stage.unwrap_or(levels.get(index));
        let base =
            if index == 0 && stage.is_none() { output } else { coarse.wrapping_add(level.cells_before * fields) };
        let [row, rows] = level.pitch;
        let (mut start, mut size, mut skipped) = (level.start, [0; 3], [0; 3]);
        for axis in 0..3 {
            let offset = if axis == 1 { level.row } else { 0 };
            let first = (self.start[axis] - offset).max(0);
            (start[axis], skipped[axis]) = (start[axis] + first, first as usize);
            size[axis] = ((self.end[axis] - offset).min(level.cells[axis]) - first).max(0);
        }
        let corner = base.wrapping_add(
            skipped[2].wrapping_mul(rows).wrapping_add(skipped[1]).wrapping_mul(row).wrapping_add(skipped[0]),
        );
        Patch { corner, start, size, strides: [row, row * rows, level.stored()], fields, borrow: PhantomData }
    }
}

/// A box of one level's cells, in all fields. Cells are counted from the global grid's corner.
pub(crate) struct Patch<'a> {
    /// The first cell and its index, unless the patch is empty.
    corner: *mut f64,
    start: [i64; 3],
    size: [i64; 3],
    /// Between rows, layers and fields.
    strides: [usize; 3],
    fields: usize,
    borrow: PhantomData<&'a mut [f64]>,
}

impl Patch<'_> {
    /// A copy that a hot loop can keep in registers: no store to a cell can change it.
    #[inline(always)]
    pub(crate) fn local(&mut self) -> Patch<'_> {
        Patch { borrow: PhantomData, ..*self }
    }

    /// Those of `cells` that the patch has along `axis`.
    #[inline(always)]
    pub(crate) fn clip(&self, axis: usize, cells: Range<i64>) -> Range<i64> {
        cells.start.max(self.start[axis])..cells.end.min(self.start[axis] + self.size[axis])
    }

    /// Whether the patch has the whole box of `size` cells from `first` on.
    #[inline(always)]
    pub(crate) fn holds(&self, first: [i64; 3], size: [usize; 3]) -> bool {
        let along = |axis: usize| {
            let room = (self.size[axis] as u64 + 1).saturating_sub(size[axis] as u64);
            (first[axis].wrapping_sub(self.start[axis]) as u64) < room
        };
        along(0) && along(1) && along(2)
    }

    /// Asks for a rectangle of the first field to be brought into cache, if the patch holds it.
    #[inline(always)]
    pub(crate) fn prefetch(&self, first: [i64; 3], width: usize, height: usize) {
        if self.strides[1] > CACHED_CELLS && self.holds(first, [width, height, 1]) {
            let corner = self.address(0, first);
            for row in (0..height).map(|j| corner.wrapping_add(j * self.strides[0])) {
                for x in 0..=width / 8 {
                    prefetch(row.wrapping_add((8 * x).min(width - 1)).cast());
                }
            }
        }
    }

    /// The address of a cell that the patch holds.
    #[inline(always)]
    fn address(&self, field: usize, cell: [i64; 3]) -> *mut f64 {
        assert!(field < self.fields);
        let (offset, [row, layer, whole]) = (|axis: usize| (cell[axis] - self.start[axis]) as usize, self.strides);
        self.corner.wrapping_add(field * whole + offset(2) * layer + offset(1) * row + offset(0))
    }

    /// The rows of a rectangle in one layer of one field, which the patch must hold.
    #[inline(always)]
    pub(crate) fn rows(
        &mut self,
        field: usize,
        first: [i64; 3],
        width: u32,
        height: u32,
    ) -> impl Iterator<Item = &mut [f64]> {
        assert!(self.holds(first, [width as usize, height as usize, 1]));
        let (corner, row) = (self.address(field, first), self.strides[0]);
        // SAFETY: the rows are distinct and inside the patch, which no other patch overlaps, and they borrow it.
        (0..height as usize)
            .map(move |j| unsafe { core::slice::from_raw_parts_mut(corner.add(j * row), width as usize) })
    }

    /// Calls `add` with each row that the patch has of each rectangle, in the first layer of one field. It calls `cut`
    /// instead if the patch lacks some of the columns. The rectangles have one size, and start at `first(index)`.
    #[inline(always)]
    pub(crate) fn rectangles(
        &mut self,
        field: usize,
        [width, height]: [usize; 2],
        indices: Range<usize>,
        first: impl Fn(usize) -> [i64; 2],
        mut add: impl FnMut(usize, usize, &mut [f64]),
        mut cut: impl FnMut(usize, Patch<'_>),
    ) {
        let room = if self.size[2] > 0 { (self.size[0] as u64 + 1).saturating_sub(width as u64) } else { 0 };
        let (corner, start, row, rows) = (self.address(field, self.start), self.start, self.strides[0], self.size[1]);
        for index in indices {
            let [x, y] = first(index);
            let (x, y) = (x.wrapping_sub(start[0]) as u64, y - start[1]);
            if x >= room {
                cut(index, self.local());
                continue;
            }
            for j in (-y).max(0)..(rows - y).min(height as i64) {
                // SAFETY: the row is inside the patch, which no other patch overlaps.
                let cells =
                    unsafe { core::slice::from_raw_parts_mut(corner.add((y + j) as usize * row + x as usize), width) };
                add(index, j as usize, cells);
            }
        }
    }

    /// Adds `value(x, y, z)` to each cell of a small box in one field, as far as the patch has its cells.
    #[inline(always)]
    pub(crate) fn add_block<const X: usize, const Y: usize, const Z: usize>(
        &mut self,
        field: usize,
        first: [i64; 3],
        value: impl Fn(usize, usize, usize) -> f64,
    ) {
        if !self.holds(first, [X, Y, Z]) {
            return self.add_clipped(field, first, [X, Y, Z], value);
        }
        let (corner, [row, layer, _]) = (self.address(field, first), self.strides);
        for z in 0..Z {
            for y in 0..Y {
                // SAFETY: the box is inside the patch, which no other patch overlaps.
                let cells = unsafe { &mut *corner.add(z * layer + y * row).cast::<[f64; X]>() };
                *cells = core::array::from_fn(|x| cells[x] + value(x, y, z));
            }
        }
    }

    #[inline(always)]
    fn add_clipped(
        &mut self,
        field: usize,
        first: [i64; 3],
        size: [usize; 3],
        value: impl Fn(usize, usize, usize) -> f64,
    ) {
        for z in 0..size[2] {
            for y in 0..size[1] {
                for x in 0..size[0] {
                    let cell = [first[0] + x as i64, first[1] + y as i64, first[2] + z as i64];
                    if self.holds(cell, [1; 3]) {
                        // SAFETY: the cell is inside the patch, which no other patch overlaps.
                        unsafe { *self.address(field, cell) += value(x, y, z) };
                    }
                }
            }
        }
    }

    /// Adds `weight` times each field's amount to one cell, if the patch has it.
    #[inline(always)]
    pub(crate) fn add(&mut self, cell: [i64; 3], weight: f64, amounts: &[f64]) {
        for (field, amount) in amounts.iter().enumerate() {
            self.add_block::<1, 1, 1>(field, cell, |_, _, _| amount * weight);
        }
    }
}
