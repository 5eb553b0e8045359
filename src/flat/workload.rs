//! Where a list's copies lie, and roughly what drawing them costs. The driver shares out the work by this.

use core::array::from_fn;
use core::ops::Range;

use super::Cartesian;
use super::list::{Copies, Cost};
use crate::Method;
use crate::driver::{Address, Regions, Workload};
use crate::grid::{Extent, Outline};
use crate::math::{ROUNDER, cell_of, least_and_largest, max, min, power_of_two};
use crate::simd::{Job, Vector};

/// Each field beyond the first adds this share to a copy's time, since only the sums are done again.
const SHARE_PER_FIELD: f64 = 0.3;

/// A dot takes this share of a stamp's setup.
const DOT_SHARE: f64 = 0.2;

/// A [`Cost`] for the copies of one view.
#[derive(Clone, Copy)]
struct Clock {
    cost: Cost,
    /// Along each axis, a copy has `support * per_support + fixed` cells, or `most`.
    per_support: [f64; 3],
    fixed: [f64; 3],
    most: [f64; 3],
}

impl Clock {
    /// `support` is as large as it appears on the copy's level.
    #[inline(always)]
    fn nanoseconds(&self, support: f64) -> f64 {
        let cells = |axis: usize| min(support * self.per_support[axis] + self.fixed[axis], self.most[axis]);
        self.cost.setup + self.cost.per_cell * cells(0) * cells(1) * cells(2)
    }
}

impl Cartesian<'_> {
    /// The clock for copies that are weighed whole, or else for those that are drawn cell by cell inside the window.
    fn clock(&self, is_whole: bool) -> Clock {
        let Cost { setup, per_cell } = match (&self.exact, self.method) {
            (Some(exact), _) => exact.cost(is_whole),
            (_, Method::Subsampled(_)) => Cost { setup: 3000.0, per_cell: 50.0 },
            (_, Method::Centre(_) | Method::Original(_)) => {
                Cost { setup: 50.0, per_cell: if self.frame.clipped { 50.0 } else { 0.6 } }
            }
            (_, Method::Acic) => Cost { setup: 50.0, per_cell: 1.0 },
            _ => Cost { setup: 6.0, per_cell: 0.6 },
        };
        let (fields, axes) = (1.0 + SHARE_PER_FIELD * (self.format.fields - 1) as f64, self.frame.axes());
        Clock {
            cost: Cost { setup: fields * setup, per_cell: fields * per_cell },
            per_support: from_fn(|axis| if axis < axes { 2.0 * self.reach.per_support[axis] } else { 0.0 }),
            fixed: self.reach.fixed.map(|fixed| 2.0 * fixed + 1.0),
            most: self.frame.cells.map(|cells| if is_whole { 1e3 } else { cells as f64 }),
        }
    }

    /// A function from a copy's support to its level and its time.
    #[inline(always)]
    fn level_and_time(&self) -> impl Fn(f64) -> (usize, f64) {
        let (whole, by_cell, sizes) =
            (self.clock(true), self.clock(false), self.exact.as_ref().map(|exact| exact.sizes));
        let is_flat = !self.frame.is_solid();
        #[inline(always)]
        move |support| match sizes.and_then(|sizes| sizes.stamp_level(support)) {
            Some(0) if is_flat && sizes.is_some_and(|sizes| sizes.is_always_dot(support)) => {
                (0, DOT_SHARE * whole.cost.setup)
            }
            Some(level) => (level, whole.nanoseconds(support * power_of_two(-(level as i32)))),
            None => (0, by_cell.nanoseconds(support)),
        }
    }

    pub(super) fn workload_of(&self, copies: &Copies<'_>) -> Workload {
        let mut workload = Workload { copies: copies.len(), nanoseconds: 0.0, outline: Some(Outline::default()) };
        if copies.len() > 0 {
            self.simd.run(FindWorkload { footprint: self, copies, workload: &mut workload });
        }
        workload
    }

    /// The levels of the copies, and their time.
    #[inline(always)]
    fn levels_and_time(&self, supports: &[f64], [least, largest]: [f64; 2]) -> (Range<usize>, f64) {
        /// The time is only a guide, so it is taken from every so many copies.
        const SAMPLES: usize = 128;
        let (level_and_time, step) = (self.level_and_time(), (supports.len() / SAMPLES) | 1);
        let sampled: f64 = supports.iter().step_by(step).map(|&support| level_and_time(support).1).sum();
        let ((lowest, _), (highest, slowest)) = (level_and_time(least), level_and_time(largest));
        let nanoseconds = max(sampled * supports.len() as f64 / supports.len().div_ceil(step) as f64, slowest);
        if highest > 0 || self.levels.count() == 1 {
            return (lowest..highest + 1, nanoseconds);
        }
        // The largest may be drawn on the output because it is beyond the last level, and others on coarse levels.
        let is_beyond = self.exact.as_ref().is_some_and(|exact| exact.sizes.stamp_level(largest).is_none());
        let highest = supports.iter().filter(|_| is_beyond).map(|&support| level_and_time(support).0).max();
        (0..highest.unwrap_or(0) + 1, nanoseconds)
    }

    /// The cells of a level that copies on the levels `own` may touch, given their centres and largest support.
    fn box_on(&self, index: usize, own: &Range<usize>, centres: &[[f64; 2]; 3], support: f64) -> Extent {
        let (level, mut extent) = (self.levels.get(index), Extent { start: [0; 3], end: [1; 3] });
        let (support, spare) = self.exact.as_ref().map_or((support, 0), |exact| exact.reach_on(index, own, support));
        // Whole windows fit in the box, and need no clipping at the level's edges. Nor do stamps that have spare cells.
        let order = self.method.order().map_or(0, |order| order as i64 - 1);
        for axis in 0..self.frame.axes() {
            let ([low, high], scale) = (centres[axis], level.scale()[axis]);
            let reach = support * self.reach.per_support[axis] + self.reach.fixed[axis];
            // The margin covers the rounding of each method's own bounds, some of which are found in f32.
            let reach = reach + 1e-6 * (reach + 1.0) + 1e-15 * max(low.abs(), high.abs());
            let [start, end] = [cell_of((low - reach) * scale), cell_of((high + reach) * scale) + 1];
            let beyond = if spare > 0 { 2 * cell_of(min(reach * scale, 64.0)) + spare } else { order };
            // Columns are padded at both ends, and rows only by a little at their upper end.
            let (start, spare) = if axis == 0 { (start - spare / 2, spare) } else { (start, spare / 4) };
            extent.start[axis] = start.max(level.start[axis] - beyond);
            extent.end[axis] = (end + spare).min(level.start[axis] + level.cells[axis] + beyond);
        }
        extent
    }

    /// A copy's time in a cube over its time in a map. Each further channel is like another set of fields.
    #[inline(always)]
    fn slowing(&self, channels: &Range<i64>) -> f64 {
        let time = |layers: f64| 1.0 + SHARE_PER_FIELD * (layers * self.format.fields as f64 - 1.0);
        time((channels.end - channels.start) as f64) / time(1.0)
    }

    /// Turns the workload of a map into that of a cube.
    fn add_channels(&self, copies: &Copies<'_>, workload: &mut Workload) {
        let (mut first, mut end, mut slowing) = (i64::MAX, i64::MIN, 0.0);
        for (_, reached) in (0..copies.len()).filter_map(|index| copies.line(index)) {
            (first, end, slowing) = (first.min(reached.start), end.max(reached.end), slowing + self.slowing(&reached));
        }
        workload.nanoseconds *= slowing / copies.len() as f64;
        for extent in workload.outline.iter_mut().flat_map(|outline| &mut outline.boxes[..outline.count]) {
            (extent.start[2], extent.end[2]) = (first, end);
        }
    }

    pub(super) fn address_each(&self, copies: &Copies<'_>, regions: &Regions, addresses: &mut [Address]) {
        self.simd.run(Addresses { footprint: self, copies, regions, addresses });
    }
}

struct FindWorkload<'a> {
    footprint: &'a Cartesian<'a>,
    copies: &'a Copies<'a>,
    workload: &'a mut Workload,
}

impl Job for FindWorkload<'_> {
    fn run<V: Vector>(self) {
        let (len, Self { footprint, copies, workload }) = (self.copies.len(), self);
        let (mut centres, mut supports) = ([[0.0; 2]; 3], [0.0; 2]);
        V::compiled(
            #[inline(always)]
            || {
                for axis in 0..footprint.frame.axes() {
                    centres[axis] = least_and_largest(&copies.at(axis)[..len]);
                }
                if copies.format.has_support {
                    supports = least_and_largest(&copies.support()[..len]);
                }
            },
        );
        let (levels, nanoseconds) = match copies.format.has_support {
            true => footprint.levels_and_time(&copies.support()[..len], supports),
            false => (0..1, len as f64 * footprint.level_and_time()(0.0).1),
        };
        let lowest =
            levels.start.saturating_sub(footprint.exact.as_ref().map_or(0, |exact| usize::from(exact.has_cores())));
        workload.nanoseconds = nanoseconds;
        workload.outline =
            Outline::new(lowest..levels.end, |level| footprint.box_on(level, &levels, &centres, supports[1]));
        if copies.is_cube() {
            footprint.add_channels(copies, workload);
        }
    }
}

struct Addresses<'a> {
    footprint: &'a Cartesian<'a>,
    copies: &'a Copies<'a>,
    regions: &'a Regions,
    addresses: &'a mut [Address],
}

impl Job for Addresses<'_> {
    fn run<V: Vector>(self) {
        let Self { footprint, copies, regions, addresses } = self;
        let (level_and_time, format) = (footprint.level_and_time(), copies.format);
        let (words, is_volume) = (format.words() as u32, footprint.frame.axes() == 3);
        V::compiled(
            #[inline(always)]
            || {
                let (axes, len) = ([copies.at(0), copies.at(1), copies.at(2)], copies.len().min(addresses.len()));
                let (addresses, on_output) = (&mut addresses[..len], regions.on_level(0));
                // Most copies lie on the output, and one loop without a branch serves those.
                let (clock, sizes) = (footprint.clock(true), footprint.exact.as_ref().map(|exact| exact.sizes));
                let kept = u64::from(format.has_support).wrapping_neg();
                let supports = copies.support();
                let support = move |i: usize| f64::from_bits(supports[i].to_bits() & kept);
                let largest_dot =
                    sizes.filter(|_| !footprint.frame.is_solid()).map_or(-1.0, |sizes| sizes.largest_dot());
                let largest = if copies.is_cube() {
                    -1.0
                } else {
                    sizes.map_or(f64::MAX, |sizes| sizes.largest_stamp_on_output())
                };
                let depths = if is_volume { axes[2] } else { axes[1] };
                for (i, address) in addresses.iter_mut().enumerate() {
                    let time = min(clock.nanoseconds(support(i)), 1e9);
                    let time = if support(i) <= largest_dot { DOT_SHARE * clock.cost.setup } else { time };
                    let region = on_output.holding([nearest(axes[0][i]), nearest(axes[1][i]), nearest(depths[i])]);
                    *address = Address { region, words, nanoseconds: nearest(time) as u32 };
                }
                for i in (0..len).filter(|&i| support(i) > largest) {
                    let (level, time) = level_and_time(support(i));
                    let shift = &footprint.levels.get(level).shift;
                    let cell = |axis: usize| nearest(axes[axis][i]) >> (shift[axis] % 64);
                    let (z, time) = match copies.line(i) {
                        Some((_, reached)) => ((reached.start + reached.end) / 2, time * footprint.slowing(&reached)),
                        None => (if is_volume { cell(2) } else { 0 }, time),
                    };
                    let region = regions.holding(level, [cell(0), cell(1), z]);
                    addresses[i] = Address { region, words, nanoseconds: nearest(min(time, 1e9)) as u32 };
                }
            },
        );
    }
}

/// A cell next to `x`. Beyond 2^51 it is some cell that is far from the origin, which serves as well for a region.
#[inline(always)]
fn nearest(x: f64) -> i64 {
    (x + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64
}
