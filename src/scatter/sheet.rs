//! When a lane's dots crowd into a small rectangle, the lane sums them there itself.
//!
//! That rectangle stays in cache, and is all that a tile has to add. It also keeps a dense centre, where thousands of
//! particles share a pixel, from falling to one thread.

use crate::footprint::dots::{Dots, Weighed};
use crate::grid::{Extent, Patch};
use crate::workspace::plain;

const MOST_CELLS: usize = 4096;

/// A sheet's sums. It is twice as long as needed, so that masked indices need no check.
pub(super) type SheetCells = [f64; 2 * MOST_CELLS];

plain! {
    /// A rectangle of pixels, counted from the window's corner. It is empty if the lane keeps its dots.
    #[derive(Clone, Copy, Default)]
    pub(super) struct Sheet {
        first: [i32; 2],
        size: [u32; 2],
    }
}

impl Sheet {
    /// The rectangle around `count` dots, if summing them there saves time.
    #[inline(always)]
    pub(super) fn around<const N: usize>(pixels: &[[i32; N]; 2], count: usize) -> Self {
        let mut sheet = Self::default();
        for axis in (0..2).filter(|_| count > 0) {
            let (least, most) =
                pixels[axis][..count].iter().fold((i32::MAX, i32::MIN), |(a, b), &x| (a.min(x), b.max(x)));
            (sheet.first[axis], sheet.size[axis]) = (least, most.abs_diff(least) + 2);
        }
        let cells = u64::from(sheet.size[0]) * u64::from(sheet.size[1]);
        if cells <= MOST_CELLS.min(2 * count) as u64 { sheet } else { Self::default() }
    }

    pub(super) fn cells(self) -> usize {
        (self.size[0] * self.size[1]) as usize
    }

    pub(super) fn extent(self) -> Extent {
        let last = |axis: usize| self.first[axis] + self.size[axis] as i32 - 1;
        Extent { first: [self.first[0], self.first[1], 0], last: [last(0), last(1), 0] }
    }

    /// Sums one field of the dots into `cells`.
    #[inline(always)]
    pub(super) fn sum<const N: usize>(self, dots: &Weighed<'_, N>, count: usize, cells: &mut SheetCells) {
        cells[..self.cells()].fill(0.0);
        let (width, mut places) = (self.size[0] as usize % (MOST_CELLS - 2), [0u16; N]);
        for i in 0..count.min(N) {
            places[i] =
                ((dots.pixels[1][i] - self.first[1]) * width as i32 + (dots.pixels[0][i] - self.first[0])) as u16;
        }
        for i in 0..count.min(N) {
            let [a, b, c, d] = dots.weights[i].map(|weight| dots.amounts[i] * f64::from(weight));
            let (low, high) = (usize::from(places[i]) % MOST_CELLS, usize::from(places[i]) % MOST_CELLS + width);
            (cells[low], cells[low + 1]) = (cells[low] + a, cells[low + 1] + b);
            (cells[high], cells[high + 1]) = (cells[high] + c, cells[high + 1] + d);
        }
    }

    /// Adds the part of the sums that the patch has to one field.
    #[inline(always)]
    pub(super) fn add(self, cells: &SheetCells, dots: &Dots<'_>, field: usize, patch: &mut Patch<'_>) {
        let first = dots.global(self.first);
        let [x, y] = [0, 1].map(|axis| patch.clip(axis, first[axis]..first[axis] + i64::from(self.size[axis])));
        if x.is_empty() || y.is_empty() {
            return;
        }
        let mut start = ((y.start - first[1]) * i64::from(self.size[0]) + (x.start - first[0])) as usize;
        for row in patch.rows(field, [x.start, y.start, 0], (x.end - x.start) as u32, (y.end - y.start) as u32) {
            row.iter_mut().zip(&cells[start..]).for_each(|(cell, sum)| *cell += sum);
            start += self.size[0] as usize;
        }
    }
}
