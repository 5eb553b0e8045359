//! Finds the periodic copies of a particle that are in view.
//!
//! Along a grid axis that is parallel to a periodic axis, the copies form a range. Tilted axes need a search of up to
//! three nested loops. Each loop is bounded by the shadow of the window along the axes of the loops inside it, so the
//! work follows the number of copies, even for a thin slab or a long pencil beam.

use core::array::from_fn;
use core::ops::{ControlFlow, Range};

use super::frame::{Frame, wrapped};
use crate::math::{cell_of, clamp, cross, dot, floor, max, min, round};
use crate::workspace::plain;

/// The window along one grid axis, and the period there or 0.
#[derive(Clone, Copy)]
pub(super) struct Span {
    low: f64,
    high: f64,
    pub period: f64,
    per_period: f64,
}

impl Span {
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

plain! {
    /// Where a search for copies stopped: the counter of each loop.
    #[derive(Clone, Copy, PartialEq)]
    pub(super) struct Bookmark {
        tilted: [i64; 3],
        aligned: [i64; 3],
    }
}

impl Bookmark {
    pub(super) const START: Self = Self { tilted: [i64::MIN; 3], aligned: [i64::MIN; 3] };
}

/// The band |normal . (position - middle)| <= half + spread . reach, which holds every position in view.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Band {
    normal: [f64; 3],
    half: f64,
    spread: [f64; 3],
}

impl Band {
    #[inline(always)]
    fn half_width(&self, reach: [f64; 3]) -> f64 {
        self.half + dot(self.spread, reach)
    }
}

/// The bands that bound each loop of the search. A band with a zero normal is unused.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Search {
    /// The simulation axis of each loop, outermost first. Axes without a tilted period come first.
    order: [usize; 3],
    /// Indexed by simulation axis. The first band of each is perpendicular to that axis.
    bands: [[Band; 4]; 3],
}

impl Search {
    pub(super) fn new(frame: &Frame, rows: &[[f64; 3]; 3], back: &[[f64; 3]; 3], endless: bool) -> Self {
        let mut order = [0, 1, 2];
        order.sort_unstable_by_key(|&j| (frame.tilted[j] > 0.0, j));
        let unit = |j: usize| -> [f64; 3] { from_fn(|i| f64::from(u8::from(i == j))) };
        let edge = |axis: usize| [back[0][axis], back[1][axis], back[2][axis]];
        let band = |mut normal: [f64; 3]| {
            if endless {
                let along_sight = dot(normal, edge(2));
                normal = from_fn(|j| normal[j] - along_sight * rows[2][j]);
            }
            // The margin covers rounding, and the terms of up to 1e-6 dropped with an endless depth.
            let spread: [f64; 3] = from_fn(|axis| match endless && axis == 2 {
                true => 0.0,
                false => (dot(normal, edge(axis)).abs() + 1e-5) / frame.scale[axis],
            });
            Band { normal, half: dot(spread, from_fn(|axis| 0.5 * (frame.high[axis] - frame.low[axis]))), spread }
        };
        let mut bands = [[Band::default(); 4]; 3];
        for j in 0..3 {
            bands[j][0] = band(unit(j));
        }
        for axis in 0..3 {
            bands[order[1]][axis + 1] = band(cross(unit(order[2]), edge(axis)));
            bands[order[2]][axis + 1] = band(rows[axis]);
        }
        Self { order, bands }
    }

    /// The bands that limit the loop over simulation axis `j`.
    fn limiting(&self, j: usize) -> impl Iterator<Item = &Band> {
        self.bands[j].iter().filter(move |band| band.normal[j].abs() > 1e-4)
    }
}

impl Frame {
    #[inline(always)]
    pub(super) fn span(&self, axis: usize) -> Span {
        Span { low: self.low[axis], high: self.high[axis], period: self.wrap[axis], per_period: self.per_wrap[axis] }
    }

    /// Whether a footprint at `at` meets the window along one axis.
    #[inline(always)]
    pub(crate) fn meets(&self, axis: usize, at: f64, reach: f64) -> bool {
        self.span(axis).meets(at, reach)
    }

    /// A closed range of centres that are in view, need no wrapping, and have no other copy in view along this axis.
    #[inline(always)]
    pub(super) fn plain_range(&self, axis: usize, reach: f64) -> [f64; 2] {
        let Span { low, high, period, .. } = self.span(axis);
        if period == 0.0 {
            return [low, high - (1e-15 * high.abs() + 1e-300)];
        }
        let margin = 1e-14 * (period + reach + low.abs() + high.abs());
        [max(max(low, 0.0), high - period + reach + margin), min(min(high, period), low + period - reach) - margin]
    }

    /// Whether there are any copies to look for.
    pub(crate) fn is_periodic(&self) -> bool {
        self.wrap != [0.0; 3] || self.is_tilted()
    }

    #[inline(always)]
    pub(crate) fn is_tilted(&self) -> bool {
        self.tilted != [0.0; 3]
    }

    /// An upper bound on the copies that the search visits for one particle.
    pub(crate) fn most_copies(&self, reach: [f64; 3]) -> f64 {
        self.periods_spanned(reach).into_iter().map(|periods| floor(periods) + 1.0).product()
    }

    /// The usual number of copies of a small particle, and at least 1.
    pub(crate) fn usual_copies(&self) -> f64 {
        max(self.periods_spanned([0.0; 3]).into_iter().filter(|&periods| periods > 0.0).product(), 1.0)
    }

    /// The length of each loop of the search in periods, capped so that their product cannot overflow.
    fn periods_spanned(&self, reach: [f64; 3]) -> [f64; 6] {
        let periods = |width: f64, period: f64| match period > 0.0 {
            true => min(width, 1e9 * period) / max(period, f64::MIN_POSITIVE),
            false => 0.0,
        };
        from_fn(|i| match i {
            0..3 => periods(self.high[i] - self.low[i] + 2.0 * reach[i], self.wrap[i]),
            _ => {
                let j = i - 3;
                let width = |band: &Band| 2.0 * band.half_width(reach) / max(band.normal[j].abs(), 1e-4);
                periods(self.search.limiting(j).map(width).fold(f64::MAX, min), self.tilted[j])
            }
        })
    }

    /// Calls `visit` with the grid coordinates of each copy whose bounding box meets the window, in a fixed order.
    /// The caller checks [`Self::most_copies`] first.
    #[inline]
    pub(crate) fn each_copy(
        &self,
        position: [f64; 3],
        reach: [f64; 3],
        visit: impl FnMut([f64; 3]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.resume_copies(position, reach, &mut { Bookmark::START }, visit)
    }

    /// The same from a bookmark on. If `visit` breaks, the bookmark is left at the copy that it was given.
    #[inline]
    pub(super) fn resume_copies(
        &self,
        position: [f64; 3],
        reach: [f64; 3],
        bookmark: &mut Bookmark,
        mut visit: impl FnMut([f64; 3]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if !self.is_tilted() {
            return self.each_aligned_copy(self.to_grid(position), reach, &mut bookmark.aligned, &mut visit);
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
                    if self.each_aligned_copy(self.to_grid(copy), reach, &mut bookmark.aligned, &mut visit).is_break() {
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

    #[inline(always)]
    fn each_aligned_copy(
        &self,
        at: [f64; 3],
        reach: [f64; 3],
        bookmark: &mut [i64; 3],
        visit: &mut impl FnMut([f64; 3]) -> ControlFlow<()>,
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
