//! A box of cells that one task may add to.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ops::Range;

use super::Extent;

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

impl<'a> Patch<'a> {
    #[inline(always)]
    pub(crate) fn empty(fields: usize) -> Self {
        Self::over(&mut [], &Extent::EMPTY, [0; 3], fields)
    }

    /// The cells of `extent` in `values`, which must hold them with these strides between rows, layers and fields.
    #[inline(always)]
    pub(crate) fn over(values: &'a mut [f64], extent: &Extent, strides: [usize; 3], fields: usize) -> Self {
        if !extent.is_empty() {
            let (size, mut used) = (extent.size().map(|cells| cells as usize), extent.size()[0] as usize);
            for (stride, count) in strides.into_iter().zip([size[1], size[2], fields]) {
                assert!(stride >= used);
                used = used.saturating_add(stride.saturating_mul(count.saturating_sub(1)));
            }
            assert!(used <= values.len());
        }
        // SAFETY: the loop has shown that the cells are distinct and lie in `values`.
        unsafe { Self::from_raw(values.as_mut_ptr(), extent, strides, fields) }
    }

    /// # Safety
    /// From `corner` on, the strides must lead to a distinct value for each cell and field, which nothing else uses.
    #[inline(always)]
    pub(super) unsafe fn from_raw(corner: *mut f64, extent: &Extent, strides: [usize; 3], fields: usize) -> Self {
        Self { corner, start: extent.start, size: extent.size(), strides, fields, borrow: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn extent(&self) -> Extent {
        Extent { start: self.start, end: core::array::from_fn(|axis| self.start[axis] + self.size[axis]) }
    }

    #[inline(always)]
    pub(super) fn fields(&self) -> usize {
        self.fields
    }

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
