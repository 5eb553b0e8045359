//! Finds the periodic copies of a particle that are in view.
//!
//! Along a grid axis that is parallel to a periodic axis, the copies form a range. Tilted axes need a search.

use core::array::from_fn;
use core::ops::{ControlFlow, Range};

use super::frame::{Frame, wrapped};
use crate::math::{cell_of, clamp, dot, max, min, round};
use crate::workspace::plain;

/// The window along one grid axis, and the period there or 0.
#[derive(Clone, Copy)]
pub(super) struct AxisWindow {
    low: f64,
    high: f64,
    pub period: f64,
    per_period: f64,
}

impl AxisWindow {
    /// Whether a footprint at `at` meets the window.
    #[inline(always)]
    pub(super) fn meets(self, at: f64, reach: f64) -> bool {
        (at + reach >= self.low) & (at - reach < self.high)
    }

    /// The copy nearest the window's middle, and whether another is in view.
    #[inline(always)]
    pub(super) fn nearest(self, at: f64, reach: f64) -> (f64, bool) {
        let home = wrapped(at, self.period, self.per_period);
        let k = round((0.5 * (self.low + self.high) - home) * self.per_period);
        let (below, above) = (home + (k - 1.0) * self.period, home + (k + 1.0) * self.period);
        (home + k * self.period, (below + reach >= self.low) | (above - reach < self.high))
    }
}

plain!(
    /// Where a search for copies stopped: the counter of each loop.
    #[derive(Clone, Copy, PartialEq)]
    pub(super) struct Bookmark {
        tilted: [i64; 3],
        aligned: [i64; 3],
    }
);

impl Bookmark {
    pub(super) const START: Self = Self { tilted: [i64::MIN; 3], aligned: [i64::MIN; 3] };
}

impl Frame {
    #[inline(always)]
    pub(super) fn axis_window(&self, axis: usize) -> AxisWindow {
        AxisWindow {
            low: self.low[axis],
            high: self.high[axis],
            period: self.wrap[axis],
            per_period: self.per_wrap[axis],
        }
    }

    /// Whether a footprint at `at` meets the window along one axis.
    #[inline(always)]
    pub(crate) fn meets(&self, axis: usize, at: f64, reach: f64) -> bool {
        self.axis_window(axis).meets(at, reach)
    }

    /// A closed range of centres that are in view, need no wrapping, and have no other copy in view along this axis.
    #[inline(always)]
    pub(super) fn plain_range(&self, axis: usize, reach: f64) -> [f64; 2] {
        let AxisWindow { low, high, period, .. } = self.axis_window(axis);
        if period == 0.0 {
            return [low, high - (1e-15 * high.abs() + 1e-300)];
        }
        let margin = 1e-14 * (period + reach + low.abs() + high.abs());
        [max(max(low, 0.0), high - period + reach + margin), min(min(high, period), low + period - reach) - margin]
    }

    /// Calls `visit` with the grid coordinates of each copy whose bounding box meets the window, in a fixed order.
    /// The caller checks [`Self::most_copies`] first.
    #[inline]
    pub(crate) fn each_copy(
        &self,
        position: [f64; 3],
        reach: [f64; 3],
        mut visit: impl FnMut([f64; 3]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.resume_copies(position, reach, &mut { Bookmark::START }, &mut visit)
    }

    /// The same from a bookmark on. If `visit` breaks, the bookmark is left at the copy that it was given.
    #[inline(never)]
    pub(super) fn resume_copies(
        &self,
        position: [f64; 3],
        reach: [f64; 3],
        bookmark: &mut Bookmark,
        visit: &mut dyn FnMut([f64; 3]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if !self.is_tilted() {
            return self.each_aligned_copy(self.to_grid(position), reach, &mut bookmark.aligned, visit);
        }
        let [a, b, c] = self.search.order;
        let home: [f64; 3] = from_fn(|j| self.tilted_home(j, position[j]));
        let mut copy = home;
        for i in resumed(self.tilted_range(a, copy, reach), &mut bookmark.tilted[0]) {
            (copy[a], copy[b], copy[c]) = (home[a] + i as f64 * self.tilted[a], home[b], home[c]);
            for j in resumed(self.tilted_range(b, copy, reach), &mut bookmark.tilted[1]) {
                (copy[b], copy[c]) = (home[b] + j as f64 * self.tilted[b], home[c]);
                for k in resumed(self.tilted_range(c, copy, reach), &mut bookmark.tilted[2]) {
                    copy[c] = home[c] + k as f64 * self.tilted[c];
                    if self.each_aligned_copy(self.to_grid(copy), reach, &mut bookmark.aligned, visit).is_break() {
                        bookmark.tilted = [i, j, k];
                        return ControlFlow::Break(());
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The coordinate along simulation axis `j`, wrapped into the box if that axis is tilted.
    #[inline(always)]
    fn tilted_home(&self, j: usize, x: f64) -> f64 {
        if self.tilted[j] > 0.0 { wrapped(x, self.tilted[j], self.per_tilted[j]) } else { x }
    }

    /// Along a tilted axis, the copy nearest the window's middle, and whether another could be in view.
    #[inline(always)]
    pub(super) fn nearest_tilted(&self, j: usize, x: f64, reach: [f64; 3]) -> (f64, bool) {
        let (period, band) = (self.tilted[j], &self.search.bands[j][0]);
        let home = wrapped(x, period, self.per_tilted[j]);
        let nearest = home + round((self.middle[j] - home) * self.per_tilted[j]) * period;
        let skewed = band.normal[(j + 1) % 3] != 0.0 || band.normal[(j + 2) % 3] != 0.0;
        (nearest, skewed | (period - (nearest - self.middle[j]).abs() <= band.half_width(reach)))
    }

    /// The multiples of the period along simulation axis `j` that may bring `position` into view.
    fn tilted_range(&self, j: usize, position: [f64; 3], reach: [f64; 3]) -> Range<i64> {
        if self.tilted[j] == 0.0 {
            return 0..1;
        }
        let offset = from_fn(|i| position[i] - self.middle[i]);
        let (mut first, mut last) = (f64::MIN, f64::MAX);
        for band in self.search.limiting(j) {
            let slope = max(band.normal[j].abs(), 1e-4);
            let shift = -dot(band.normal, offset) / slope.copysign(band.normal[j]);
            let half = band.half_width(reach) / slope;
            (first, last) = (max(first, shift - half), min(last, shift + half));
        }
        let periods = |length: f64| whole_periods(length, self.tilted[j], self.per_tilted[j]);
        -periods(-first)..periods(last) + 1
    }

    #[inline(never)]
    fn each_aligned_copy(
        &self,
        at: [f64; 3],
        reach: [f64; 3],
        bookmark: &mut [i64; 3],
        visit: &mut dyn FnMut([f64; 3]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (mut home, mut first, mut last) = (at, [0; 3], [0; 3]);
        for axis in 0..3 {
            let (period, per_period) = (self.wrap[axis], self.per_wrap[axis]);
            if period > 0.0 {
                home[axis] = wrapped(at[axis], period, per_period);
                if home[axis] < reach[axis] {
                    // Its two parts add up to the whole only if the copy at the far edge is rounded no further.
                    home[axis] = (home[axis] + period) - period;
                }
                // One spare copy at each end leaves the decision to `meets`, which does not round.
                first[axis] = whole_periods(self.low[axis] - reach[axis] - home[axis], period, per_period);
                last[axis] = whole_periods(self.high[axis] + reach[axis] - home[axis], period, per_period) + 1;
            }
        }
        let along = |axis: usize, bookmark: &mut [i64; 3]| {
            let copies = resumed(first[axis]..last[axis] + 1, &mut bookmark[axis])
                .map(move |k| (k, home[axis] + k as f64 * self.wrap[axis]));
            copies.filter(move |&(_, at)| self.meets(axis, at, reach[axis]))
        };
        for (k, z) in along(2, bookmark) {
            for (j, y) in along(1, bookmark) {
                for (i, x) in along(0, bookmark) {
                    if visit([x, y, z]).is_break() {
                        *bookmark = [i, j, k];
                        return ControlFlow::Break(());
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }
}

/// The rest of a loop from its bookmark on. The bookmark is used up, so the loop's next run is whole.
#[inline(always)]
fn resumed(counts: Range<i64>, bookmark: &mut i64) -> Range<i64> {
    counts.start.max(core::mem::replace(bookmark, i64::MIN))..counts.end
}

/// floor(length / period), saturating.
#[inline(always)]
fn whole_periods(length: f64, period: f64, per_period: f64) -> i64 {
    cell_of(clamp(length, -1e15 * period, 1e15 * period) * per_period)
}
