//! The part of a sky map that one tile owns. Its cells are those of the chart of [`Healpix::indent`].
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ops::Range;

use super::{Extent, Healpix};
use crate::simd::prefetch;

/// A range of a sky's pixels, which the output holds for each field.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SkyWindow {
    pub healpix: Healpix,
    pub pixels: Range<i64>,
}

impl SkyWindow {
    pub(crate) fn len(&self) -> usize {
        (self.pixels.end - self.pixels.start) as usize
    }
}

/// The window's pixels that lie in a box of the chart.
pub(crate) struct Pixels<'a> {
    output: *mut f64,
    window: &'a SkyWindow,
    extent: Extent,
    fields: usize,
    borrow: PhantomData<&'a mut [f64]>,
}

impl<'a> Pixels<'a> {
    /// # Safety
    /// `output` must hold the window for each field, `extent` must lie within the sky's rings, and nothing else may use
    /// its pixels.
    pub(super) unsafe fn from_raw(output: *mut f64, window: &'a SkyWindow, extent: Extent, fields: usize) -> Self {
        Self { output, window, extent, fields, borrow: PhantomData }
    }

    #[inline(always)]
    pub(super) fn local(&mut self) -> Pixels<'_> {
        Pixels { borrow: PhantomData, ..*self }
    }

    #[inline(always)]
    pub(crate) fn extent(&self) -> Extent {
        self.extent
    }

    /// Adds what it has of a box of the chart, whose `sums` have these strides between rows, layers and fields.
    #[inline(always)]
    pub(super) fn add_box(&mut self, cells: &Extent, sums: &[f64], [row, _, whole]: [usize; 3]) {
        /// Each ring is another miss of the cache, so it is asked for this far in advance.
        const ROWS_AHEAD: i64 = 3;
        let (part, width) = (self.extent.within(cells), cells.size()[0] as usize);
        for field in 0..if part.is_empty() { 0 } else { self.fields } {
            for ring in part.start[1]..part.end[1] {
                self.prefetch(field, [part.start[0], ring + ROWS_AHEAD], part.size()[0]);
                let sums = &sums[field * whole + (ring - cells.start[1]) as usize * row..][..width];
                self.row(field, [cells.start[0], ring], width, |i, pixel| *pixel += sums[i]);
            }
        }
    }

    /// Asks for about `count` cells of a row, if they lie side by side.
    #[inline(always)]
    fn prefetch(&self, field: usize, [x, ring]: [i64; 2], count: i64) {
        let SkyWindow { healpix, pixels } = self.window;
        if !healpix.is_nested && ring < self.extent.end[1] {
            let first = healpix.first_of(ring) + x - healpix.indent(ring) - pixels.start;
            let first = self.output.wrapping_add(field * self.window.len()).wrapping_offset(first as isize);
            (0..count as usize).step_by(8).for_each(|cell| prefetch(first.wrapping_add(cell).cast()));
        }
    }

    /// Calls `update` with the offset and the value of each of its pixels among `count` cells of a row.
    #[inline(always)]
    pub(crate) fn row(&mut self, field: usize, [x, ring]: [i64; 2], count: usize, update: impl Fn(usize, &mut f64)) {
        let (Extent { start, end }, SkyWindow { healpix, pixels }) = (self.extent, self.window);
        if !(start[1]..end[1]).contains(&ring) {
            return;
        }
        let (indent, length) = (healpix.indent(ring), self.window.len());
        let first = x.max(start[0]).max(indent);
        let last = (x + count as i64).min(end[0]).min(indent + 4 * healpix.girth(ring));
        assert!(field < self.fields);
        let (values, skipped) = (self.output.wrapping_add(field * length), (first - x) as usize);
        healpix.each(
            ring,
            first - indent..last - indent,
            pixels,
            #[inline(always)]
            |offset, index| {
                // SAFETY: `each` gives indices inside the window. The cell is in the extent and inside its ring, and
                // no two such cells are the same pixel.
                update(skipped + offset, unsafe { &mut *values.add(index) });
            },
        );
    }
}
