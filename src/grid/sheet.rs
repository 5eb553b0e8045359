//! One field in one layer of a patch.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ops::Range;

/// A rectangle of cells that one task may add to. Cells are counted from the global grid's corner.
pub(crate) struct Sheet<'a> {
    corner: *mut f64,
    start: [i64; 2],
    size: [u64; 2],
    stride: usize,
    borrow: PhantomData<&'a mut [f64]>,
}

impl Sheet<'_> {
    /// # Safety
    /// From `corner` on, rows that are `stride` apart must hold a distinct value for each cell, which nothing else uses.
    #[inline(always)]
    pub(super) unsafe fn from_raw(corner: *mut f64, start: [i64; 2], size: [u64; 2], stride: usize) -> Self {
        Self { corner, start, size, stride, borrow: PhantomData }
    }

    /// A copy that can be passed on while this one stays in registers.
    #[inline(always)]
    pub(crate) fn local(&mut self) -> Sheet<'_> {
        Sheet { borrow: PhantomData, ..*self }
    }

    /// Those of `cells` that the sheet has along `axis`.
    #[inline(always)]
    pub(crate) fn clip(&self, axis: usize, cells: Range<i64>) -> Range<i64> {
        cells.start.max(self.start[axis])..cells.end.min(self.start[axis] + self.size[axis] as i64)
    }

    /// The rows of a rectangle, if the sheet has all of it.
    #[inline(always)]
    pub(crate) fn rows(&mut self, first: [i64; 2], size: [usize; 2]) -> Option<impl Iterator<Item = &mut [f64]>> {
        let offset = |axis: usize| first[axis].wrapping_sub(self.start[axis]) as u64;
        let is_held = |axis: usize| offset(axis) < (self.size[axis] + 1).saturating_sub(size[axis] as u64);
        if !(is_held(0) && is_held(1)) || size[0] == 0 {
            return None;
        }
        let (corner, stride) =
            (self.corner.wrapping_add(offset(1) as usize * self.stride + offset(0) as usize), self.stride);
        // SAFETY: the rows are distinct and inside the sheet, which nothing else overlaps, and they borrow it.
        Some((0..size[1]).map(move |j| unsafe { core::slice::from_raw_parts_mut(corner.add(j * stride), size[0]) }))
    }
}
