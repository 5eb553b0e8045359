//! A box of cells that one task may add to.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ops::Range;

use super::{Extent, Sheet};
use crate::simd::prefetch;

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

    /// The address of a cell, which means nothing unless the patch holds it.
    #[inline(always)]
    fn address(&self, field: usize, cell: [i64; 3]) -> *mut f64 {
        assert!(field < self.fields);
        let (offset, [row, layer, whole]) =
            (|axis: usize| cell[axis].wrapping_sub(self.start[axis]) as usize, self.strides);
        let in_field = offset(2).wrapping_mul(layer).wrapping_add(offset(1).wrapping_mul(row)).wrapping_add(offset(0));
        self.corner.wrapping_add(field * whole).wrapping_add(in_field)
    }

    /// One field in one layer. It is empty if the patch lacks that layer.
    #[inline(always)]
    pub(crate) fn sheet(&mut self, field: usize, layer: i64) -> Sheet<'_> {
        let ([x, y, _], has_layer) = (self.start, (layer.wrapping_sub(self.start[2]) as u64) < self.size[2] as u64);
        let (corner, size) = (self.address(field, [x, y, layer]), [self.size[0] as u64, self.size[1] as u64]);
        // SAFETY: its cells are the patch's, and it borrows that.
        unsafe { Sheet::from_raw(corner, [x, y], if has_layer { size } else { [0; 2] }, self.strides[0]) }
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

    /// If the patch has all the columns of a rectangle: how many of its first rows it lacks, and the rows that it has.
    #[inline(always)]
    pub(crate) fn rows_within(
        &mut self,
        field: usize,
        [x, y, z]: [i64; 3],
        [width, height]: [usize; 2],
    ) -> Option<(usize, impl Iterator<Item = &mut [f64]>)> {
        let room = (self.size[0] as u64 + 1).saturating_sub(width as u64);
        if (x.wrapping_sub(self.start[0]) as u64) >= room {
            return None;
        }
        let (rows, has_layer) =
            (self.clip(1, y..y + height as i64), (z.wrapping_sub(self.start[2]) as u64) < self.size[2] as u64);
        let count = if has_layer { (rows.end - rows.start).max(0) as usize } else { 0 };
        let (corner, row) = (self.address(field, [x, rows.start, z]), self.strides[0]);
        // SAFETY: the rows are distinct and inside the patch, which no other patch overlaps, and they borrow it.
        let cells = (0..count).map(move |j| unsafe { core::slice::from_raw_parts_mut(corner.add(j * row), width) });
        Some(((rows.start - y) as usize, cells))
    }

    /// Part of a row of a map, if the patch has all of it.
    #[inline(always)]
    pub(crate) fn row(&mut self, field: usize, [x, y]: [i64; 2], width: usize) -> Option<&mut [f64]> {
        let is_held = self.holds([x, y, 0], [width, 1, 1]);
        // SAFETY: the cells are inside the patch, which no other patch overlaps, and they borrow it.
        is_held.then(|| unsafe { core::slice::from_raw_parts_mut(self.address(field, [x, y, 0]), width) })
    }

    /// For each i below `count`, calls `update` with i and the `width` cells of a map's row from entry i of `first` on.
    /// Returns bit i set for each that is left out because the patch lacks some of those cells, or is vast.
    ///
    /// `count` is at most `lanes`, which should be a constant, and mostly equal to it.
    #[inline(always)]
    pub(crate) fn update_rows<const N: usize>(
        &mut self,
        field: usize,
        first: &[[i32; N]; 2],
        [count, lanes, width]: [usize; 3],
        mut update: impl FnMut(usize, &mut [f64]),
    ) -> u32 {
        // All rows are checked and located first, since that vectorises. It does so best in 32 bits.
        let ([left, bottom, layer], stride) = (self.start, self.strides[0] as u64);
        let is_small = stride.saturating_mul(self.size[1] as u64) < 1 << 30 && left.abs().max(bottom.abs()) < 1 << 30;
        if !is_small || layer != 0 || self.size.contains(&0) {
            return (1 << count.min(N)) - 1;
        }
        let rooms = [(self.size[0] as usize + 1).saturating_sub(width) as u32, self.size[1] as u32];
        let (mut places, mut is_cut) = ([0u32; N], [0u32; N]);
        for (axis, (start, step)) in [(left as i32, 1), (bottom as i32, stride as u32)].into_iter().enumerate() {
            for i in 0..lanes {
                let offset = first[axis][i].wrapping_sub(start) as u32;
                places[i] = places[i].wrapping_add(offset.wrapping_mul(step));
                is_cut[i] |= u32::from(offset >= rooms[axis]);
            }
        }
        let (corner, mut left_out) = (self.address(field, self.start), 0);
        // SAFETY: it is only called with places whose cells are inside the patch, which no other patch overlaps.
        let cells = |i: usize| unsafe { core::slice::from_raw_parts_mut(corner.add(places[i] as usize), width) };
        if count == lanes && is_cut.iter().fold(0, |any, is_cut| any | is_cut) == 0 {
            for i in 0..lanes {
                update(i, cells(i));
            }
            return 0;
        }
        for i in 0..count.min(lanes) {
            if is_cut[i] != 0 { left_out |= 1 << i } else { update(i, cells(i)) }
        }
        left_out
    }

    /// For each i below `count`, adds `values(i)`, as [z][y][x], to the small box that starts at entry i of `first`, as
    /// far as the patch has its cells.
    #[inline(always)]
    pub(crate) fn add_blocks<const X: usize, const Y: usize, const Z: usize, const N: usize>(
        &mut self,
        field: usize,
        first: &[[i64; N]; 3],
        count: usize,
        values: impl Fn(usize) -> [[[f64; X]; Y]; Z],
    ) {
        /// The place of a box that is not wholly inside.
        const CUT: u64 = u64::MAX;
        // All boxes are checked and located first, since that vectorises. Factors of 32 bits multiply fastest.
        let ([row, layer, _], count, mut places) = (self.strides, count.min(N), [CUT; N]);
        let is_small =
            [row, layer, self.size[1] as usize, self.size[2] as usize].iter().all(|&n| n <= u32::MAX as usize);
        let rooms =
            [(0, X), (1, Y), (2, Z)].map(|(axis, cells)| (self.size[axis] as u64 + 1).saturating_sub(cells as u64));
        let times = |offset: u64, stride: usize| u64::from(offset as u32) * u64::from(stride as u32);
        for i in 0..if is_small { count } else { 0 } {
            let offset = |axis: usize| first[axis][i].wrapping_sub(self.start[axis]) as u64;
            let is_inside = (offset(0) < rooms[0]) & (offset(1) < rooms[1]) & (offset(2) < rooms[2]);
            let place = offset(0).wrapping_add(times(offset(1), row)).wrapping_add(times(offset(2), layer));
            places[i] = if is_inside { place } else { CUT };
        }
        let corner = self.address(field, self.start);
        for i in 0..count {
            let values = values(i);
            if places[i] == CUT {
                self.add_clipped(field, [first[0][i], first[1][i], first[2][i]], values);
                continue;
            }
            for z in 0..Z {
                for y in 0..Y {
                    // SAFETY: the box is inside the patch, which no other patch overlaps.
                    let cells =
                        unsafe { &mut *corner.add(places[i] as usize + z * layer + y * row).cast::<[f64; X]>() };
                    *cells = core::array::from_fn(|x| cells[x] + values[z][y][x]);
                }
            }
        }
    }

    #[inline(always)]
    fn add_clipped<const X: usize, const Y: usize, const Z: usize>(
        &mut self,
        field: usize,
        first: [i64; 3],
        values: [[[f64; X]; Y]; Z],
    ) {
        #[cold]
        fn each(mut patch: Patch<'_>, field: usize, first: [i64; 3], [width, height]: [usize; 2], values: &[f64]) {
            for (i, &value) in values.iter().enumerate() {
                let offsets = [i % width, i / width % height, i / width / height];
                patch.add_one(field, core::array::from_fn(|axis| first[axis] + offsets[axis] as i64), value);
            }
        }
        // A quick look spares the owner of a tile most of the boxes that miss it.
        if (0..3).all(|axis| !self.clip(axis, first[axis]..first[axis] + [X, Y, Z][axis] as i64).is_empty()) {
            each(self.local(), field, first, [X, Y], values.as_flattened().as_flattened());
        }
    }

    /// Adds the cells of `extent` that the patch has from `sums`, where rows, layers and fields are `strides` apart.
    #[inline(always)]
    pub(super) fn add_box(&mut self, extent: &Extent, sums: &[f64], [row, layer, whole]: [usize; 3]) {
        /// Each row is another miss of the cache, so about this many cache lines are asked for in advance.
        const LINES_AHEAD: usize = 24;
        let part = self.extent().within(extent);
        if part.is_empty() {
            return;
        }
        let ([width, height, _], lines) = (part.size().map(|cells| cells as usize), part.size()[0] as usize / 8 + 1);
        let [left, bottom] = [0, 1].map(|axis| (part.start[axis] - extent.start[axis]) as usize);
        // In a volume with few rows to a layer, the same row of a later layer comes next.
        let ahead = match LINES_AHEAD.div_ceil(lines.min(3)) {
            rows if 2 * rows > height && self.size[2] > 1 => rows.div_ceil(height) * self.strides[1],
            rows => rows * self.strides[0],
        };
        for field in 0..self.fields {
            for z in part.start[2]..part.end[2] {
                let mut first = field * whole + (z - extent.start[2]) as usize * layer + bottom * row + left;
                for cells in self.rows(field, [part.start[0], part.start[1], z], width as u32, height as u32) {
                    // The processor follows a row by itself once it has its first lines.
                    let later = cells.as_ptr().wrapping_add(ahead);
                    [0, 8, 16].into_iter().for_each(|cell| prefetch(later.wrapping_add(cell.min(width - 1)).cast()));
                    add_row(cells, &sums[first..][..width]);
                    first += row;
                }
            }
        }
    }

    /// Adds to one cell of one field, if the patch has it.
    #[inline(always)]
    pub(crate) fn add_one(&mut self, field: usize, cell: [i64; 3], value: f64) {
        if self.holds(cell, [1; 3]) {
            // SAFETY: the cell is inside the patch, which no other patch overlaps.
            unsafe { *self.address(field, cell) += value };
        }
    }
}

/// Rows are short, so their ends are spelt out. The compiler's own loop would add most cells one by one.
#[inline(always)]
fn add_row(cells: &mut [f64], sums: &[f64]) {
    #[inline(always)]
    fn add_some<'a, 'b, const N: usize>(cells: &'a mut [f64], sums: &'b [f64]) -> (&'a mut [f64], &'b [f64]) {
        let Some((sums, later)) = sums.split_first_chunk::<N>().filter(|_| cells.len() >= N) else {
            return (cells, sums);
        };
        let (first, rest) = cells.split_at_mut(N);
        let totals: [f64; N] = core::array::from_fn(|i| first[i] + sums[i]);
        first.copy_from_slice(&totals);
        (rest, later)
    }
    let mut rest = (cells, sums);
    while rest.0.len() >= 8 && rest.1.len() >= 8 {
        rest = add_some::<8>(rest.0, rest.1);
    }
    rest = add_some::<4>(rest.0, rest.1);
    rest = add_some::<2>(rest.0, rest.1);
    add_some::<1>(rest.0, rest.1);
}
