//! Carves the output and its levels into disjoint tiles that threads can write at once.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ops::Range;

use super::{Cut, Levels, halves};
use crate::workspace::Parts;

/// All levels of all fields.
#[derive(Clone, Copy)]
struct Layout<'a> {
    levels: &'a Levels,
    fields: usize,
    output: *mut f64,
    coarse: *mut f64,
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
        cuts: &'a [Cut],
    ) -> Self {
        assert!(Some(output.len()) == levels.get(0).cell_count().checked_mul(fields));
        assert!(coarse.len() == levels.coarse_len(fields));
        let layout = Layout { levels, fields, output: output.as_mut_ptr(), coarse: coarse.as_mut_ptr() };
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
    /// The tile's part of one level, which may be empty.
    #[inline(always)]
    pub(crate) fn patch(&mut self, index: usize) -> Patch<'_> {
        let Layout { levels, fields, output, coarse } = self.layout;
        let level = levels.get(index);
        let base = if index == 0 { output } else { coarse.wrapping_add(level.cells_before * fields) };
        let (mut start, mut end) = (level.start, level.start);
        for axis in 0..3 {
            let row = if axis == 1 { level.row } else { 0 };
            start[axis] += (self.start[axis] - row).max(0);
            end[axis] += (self.end[axis] - row).min(level.cells[axis]);
        }
        let [row, rows, layers] = level.cells.map(|count| count as usize);
        let strides = [row, row * rows, row * rows * layers];
        Patch { base, origin: level.start, start, end, strides, fields, borrow: PhantomData }
    }
}

/// A box of one level's cells, in all fields. Cells are counted from the global grid's corner.
pub(crate) struct Patch<'a> {
    /// The level's first cell, and its index.
    base: *mut f64,
    origin: [i64; 3],
    start: [i64; 3],
    end: [i64; 3],
    /// Between rows, layers and fields.
    strides: [usize; 3],
    fields: usize,
    borrow: PhantomData<&'a mut [f64]>,
}

impl Patch<'_> {
    /// Those of `cells` that the patch has along `axis`.
    #[inline(always)]
    pub(crate) fn clip(&self, axis: usize, cells: Range<i64>) -> Range<i64> {
        cells.start.max(self.start[axis])..cells.end.min(self.end[axis])
    }

    /// Whether the patch has the whole box of `size` cells from `first` on.
    #[inline(always)]
    pub(crate) fn holds(&self, first: [i64; 3], size: [usize; 3]) -> bool {
        let along = |axis: usize| {
            (first[axis] >= self.start[axis]) & (first[axis] <= self.end[axis] - i64::from(size[axis] as u32))
        };
        along(0) & along(1) & along(2)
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
        assert!(field < self.fields && self.holds(first, [width as usize, height as usize, 1]));
        let from_origin = |axis: usize| (first[axis] - self.origin[axis]) as usize;
        let [row, layer, whole] = self.strides;
        let corner =
            self.base.wrapping_add(field * whole + from_origin(2) * layer + from_origin(1) * row + from_origin(0));
        // SAFETY: the rows are distinct and inside the patch, which no other patch overlaps, and they borrow it.
        (0..height as usize)
            .map(move |j| unsafe { core::slice::from_raw_parts_mut(corner.add(j * row), width as usize) })
    }

    /// Adds `value` to one cell of one field, if the patch has it.
    #[inline(always)]
    pub(crate) fn add_to_field(&mut self, field: usize, cell: [i64; 3], value: f64) {
        if self.holds(cell, [1; 3]) {
            self.rows(field, cell, 1, 1).for_each(|row| row[0] += value);
        }
    }

    /// Adds `weight` times each field's amount to one cell, if the patch has it.
    #[inline(always)]
    pub(crate) fn add(&mut self, cell: [i64; 3], weight: f64, amounts: &[f64]) {
        for (field, amount) in amounts.iter().enumerate() {
            self.add_to_field(field, cell, amount * weight);
        }
    }
}
