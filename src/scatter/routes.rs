//! Sends each mark of a lane to the tiles that it touches, and samples where the lane's work lies.
//!
//! Routes only save time. Tiles clip what they draw, so a list may hold more than its tile needs.

use core::ops::Range;

use super::lane::{CAPACITY, Lane};
use crate::footprint::Brush;
use crate::grid::{Cut, Extent, MAX_TILES, Sample, halves};
use crate::workspace::plain;

/// Samples kept per lane.
pub(super) const SAMPLES: usize = 64;
/// Dots, marks and mended centres each have their own numbers.
const ENTRIES: usize = 3 * CAPACITY;
/// Room for the lists. When it runs out, the tiles that remain share a list.
const POOL: usize = 10 * CAPACITY;
/// The cost of drawing a dot, and a sheet's cell.
const DOT_NANOSECONDS: f64 = 4.0;
const SHEET_NANOSECONDS: f64 = 1.0;

plain! {
    pub(super) struct Routes {
        /// Each entry's extent in the atlas, as [axis][entry].
        first: [[i32; ENTRIES]; 3],
        last: [[i32; ENTRIES]; 3],
        /// The cost of each mark, and then of each mended centre.
costs: [f32; 2 * CAPACITY],
        pool: [u16; POOL],
        /// Where each tile's list starts and ends in the pool.
        lists: [[u16; 2]; MAX_TILES],
        /// Each stands for an equal share of the lane's work.
        pub samples: [Sample; SAMPLES],
        /// Holds every mark of the lane.
        whole: Extent,
        unused: [u64; 5],
    }
}

impl Routes {
    /// A tile's entries, dots first, in the lane's order.
    pub(super) fn list(&self, tile: usize) -> &[u16] {
        let [start, end] = self.lists[tile];
        &self.pool[usize::from(start)..usize::from(end)]
    }

    fn extent(&self, entry: usize) -> Extent {
        Extent {
            first: self.first.each_ref().map(|cells| cells[entry]),
            last: self.last.each_ref().map(|cells| cells[entry]),
        }
    }

    /// Shares the entries in `list` among `tiles`, taking new room from `used` on. Returns the room then used.
    fn split(&mut self, list: Range<usize>, tiles: Range<usize>, cuts: &[Cut], used: usize) -> usize {
        if tiles.len() == 1 || list.is_empty() || used + list.len() >= POOL {
            self.lists[tiles].fill([list.start as u16, list.end as u16]);
            return used;
        }
        let (lower, upper) = halves(tiles);
        let (axis, at) = (cuts[upper.start].axis(), cuts[upper.start].at);
        let (below, above) = if self.whole.last[axis] < at {
            (list, used..used)
        } else if self.whole.first[axis] >= at {
            (used..used, list)
        } else {
            let (mut below, mut above) = (list.start, used);
            for place in list.clone() {
                let entry = self.pool[place];
                (self.pool[below], self.pool[above]) = (entry, entry);
                below += usize::from(self.first[axis][usize::from(entry)] < at);
                above += usize::from(self.last[axis][usize::from(entry)] >= at);
            }
            (list.start..below, used..above)
        };
        let used = self.split(below, lower, cuts, used.max(above.end));
        self.split(above, upper, cuts, used)
    }
}

impl Lane {
    /// Makes one list for each tile. With several, [`Lane::survey`] must have run.
    pub(super) fn route(&mut self, cuts: &[Cut]) {
        let (dots, marks) = (self.dots as usize, self.marks as usize);
        let (small, large) = self.routes.pool[..dots + marks].split_at_mut(dots);
        small.iter_mut().zip(0..).for_each(|(entry, index)| *entry = index);
        large.copy_from_slice(&self.order[..marks]);
        let (cusps, count) = (&self.order[self.cusps()], dots + marks + self.cusps().len());
        for (entry, mark) in self.routes.pool[dots + marks..count].iter_mut().zip(cusps) {
            *entry = mark + CAPACITY as u16;
        }
        self.routes.split(0..count, 0..cuts.len(), cuts, count);
    }

    /// Finds the extent and the cost of every mark, and takes the lane's samples. Returns the total cost.
    #[inline(always)]
    pub(super) fn survey(&mut self, brush: &Brush<'_>) -> f64 {
        let (dots, marks, cusps) = (self.dots as usize, self.marks as usize, &self.order[self.cusps()]);
        let routes = &mut self.routes;
        for axis in 0..2 {
            routes.first[axis][..dots].copy_from_slice(&self.pixels[axis][..dots]);
            routes.last[axis][..dots].iter_mut().zip(&self.pixels[axis]).for_each(|(last, first)| *last = first + 1);
        }
        let mut total = DOT_NANOSECONDS * dots as f64 + SHEET_NANOSECONDS * self.sheet.cells() as f64;
        let before_marks = total;
        for i in 0..marks {
            let outline = brush.outline([self.at[0][i], self.at[1][i], self.at[2][i]], self.support[i]);
            let extent = brush.levels.extent(outline.level, outline.first, outline.last);
            for axis in 0..3 {
                (routes.first[axis][CAPACITY + i], routes.last[axis][CAPACITY + i]) =
                    (extent.first[axis], extent.last[axis]);
            }
            routes.costs[i] = outline.nanoseconds;
            total += f64::from(outline.nanoseconds);
        }

        for axis in 0..3 {
            // Only maps have dots, and maps are never cut along z.
            let entries = [0..if axis < 2 { dots } else { 0 }, CAPACITY..CAPACITY + marks];
            let least = |entries: Range<usize>| {
                routes.first[axis][entries].iter().fold(i32::MAX, |least, &cell| least.min(cell))
            };
            let most =
                |entries: Range<usize>| routes.last[axis][entries].iter().fold(i32::MIN, |most, &cell| most.max(cell));
            routes.whole.first[axis] = least(entries[0].clone()).min(least(entries[1].clone()));
            routes.whole.last[axis] = most(entries[0].clone()).max(most(entries[1].clone()));
        }
        for (index, i) in cusps.iter().map(|&entry| usize::from(entry) % CAPACITY).enumerate() {
            let outline = brush.cusp_outline([self.at[0][i], self.at[1][i]], self.support[i]);
            let extent = brush.levels.extent(outline.level, outline.first, outline.last);
            for axis in 0..3 {
                (routes.first[axis][2 * CAPACITY + i], routes.last[axis][2 * CAPACITY + i]) =
                    (extent.first[axis], extent.last[axis]);
                routes.whole.first[axis] = routes.whole.first[axis].min(extent.first[axis]);
                routes.whole.last[axis] = routes.whole.last[axis].max(extent.last[axis]);
            }
            routes.costs[marks + index] = outline.nanoseconds;
            total += f64::from(outline.nanoseconds);
        }
        if total > 0.0 {
            self.take_samples(before_marks, total);
        }
        total
    }

    /// Picks marks at equal steps of the running cost, and a scattered cell of each.
    fn take_samples(&mut self, before_marks: f64, total: f64) {
        let (dots, marks, cusps) = (self.dots as usize, self.marks as usize, &self.order[self.cusps()]);
        let routes = &mut self.routes;
        let (mut mark, mut passed, step) = (0, before_marks, total / SAMPLES as f64);
        for index in 0..SAMPLES {
            let due = (index as f64 + 0.5) * step;
            let footprint = if due < before_marks && dots == 0 {
                self.sheet.extent()
            } else if due < before_marks {
                let dot = ((due / DOT_NANOSECONDS) as usize).min(dots - 1);
                let [x, y] = [self.pixels[0][dot], self.pixels[1][dot]];
                Extent { first: [x, y, 0], last: [x + 1, y + 1, 0] }
            } else {
                while mark + 1 < marks + cusps.len() && passed + f64::from(routes.costs[mark]) <= due {
                    (passed, mark) = (passed + f64::from(routes.costs[mark]), mark + 1);
                }
                routes.extent(CAPACITY + mark.checked_sub(marks).map_or(mark, |cusp| usize::from(cusps[cusp])))
            };
            // Multiples of three irrational numbers, as fractions of 2^32, spread evenly over a box.
            let fractions = [0xd1b5_4a33_u32, 0xabc9_8389, 0x8cb9_2ba7].map(|step| step.wrapping_mul(index as u32 + 1));
            let cell = core::array::from_fn(|axis| {
                let cells = i64::from(footprint.last[axis] - footprint.first[axis] + 1);
                footprint.first[axis] + ((cells * i64::from(fractions[axis])) >> 32) as i32
            });
            routes.samples[index] = Sample { cell, footprint };
        }
    }
}
