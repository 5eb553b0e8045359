//! Finds the copies of the particles whose centres lie in the shell, and where the observer sees them.

use core::ops::Range;

use super::Sight;
use crate::Report;
use crate::math::{cell_of, clamp, dot, least_and_largest, max, min, round, sqrt};
use crate::particles::{BATCH, Batch, Limits, Particles};
use crate::workspace::plain;

/// The most copies that are found at a time.
pub(crate) const FOUND: usize = 2 * BATCH;
/// A particle that is both smaller and nearer than this has no direction, and an endless column. It is invalid.
const NEAREST: f64 = 1e-50;
/// A larger amount could overflow a pixel: 1 / [`NEAREST`] squared and the smallest solid angle add 148 decades.
pub(crate) const LARGEST_AMOUNT: f64 = 1e130;

plain!(
    /// Copies of one batch's particles.
    pub(crate) struct Found {
        /// The unit vector towards each, in the view's axes.
        pub direction: [[f64; FOUND]; 3],
        /// The support radius over the distance. From 1 on, the observer is inside the kernel.
        pub size: [f64; FOUND],
        /// 1 / max(distance, support radius).
        pub nearness: [f64; FOUND],
        /// Each one's place in the batch.
        pub source: [u8; FOUND],
        len: u64,
    }
);

impl Found {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        (self.len as usize).min(FOUND)
    }
}

plain!(
    /// Goes through a range of the input batch by batch, and for each batch through the shifts by whole periods.
    pub(crate) struct Lookout {
        pub batch: Batch,
        pub found: Found,
        /// Each particle's nearest copy, measured from the observer, and the box around those.
        offset: [[f64; BATCH]; 3],
        bounds: [[f64; 2]; 3],
        distance: [f64; BATCH],
        /// What became of each. Whoever takes the copies marks those that are in view.
        fate: [u8; BATCH],
        /// The next shift in periods, and the last along each axis before the next one moves on.
        shift: [i64; 3],
        last: [i64; 3],
        /// The particles that are not yet loaded, the most that a batch takes, and how many it has.
        next: usize,
        end: usize,
        most: usize,
        loaded: usize,
        pub report: Report,
    }
);

const CULLED: u8 = 0;
const SEEN: u8 = 1;
const INVALID: u8 = 2;

impl Lookout {
    /// Starts on `range`. `in_order` has all the copies of one particle come before those of the next, which is slower.
    pub(crate) fn start(&mut self, sight: &Sight, range: Range<usize>, in_order: bool) {
        (self.next, self.end, self.loaded, self.report) = (range.start, range.end, 0, Report::default());
        (self.most, self.found.len) = (if in_order && sight.is_periodic() { 1 } else { BATCH }, 0);
    }

    /// Counts the particle of a found copy as deposited.
    #[inline(always)]
    pub(crate) fn mark(&mut self, copy: usize) {
        self.fate[usize::from(self.found.source[copy]) % BATCH] = SEEN;
    }

    /// Asks for some of the particles that will be loaded next.
    #[inline(always)]
    pub(crate) fn prefetch(&self, particles: &Particles<'_>, ahead: Range<usize>) {
        let ahead = self.next.saturating_add(ahead.start)..self.next.saturating_add(ahead.end).min(particles.count);
        for column in [&particles.position[0], &particles.h, &particles.mass].into_iter().flatten() {
            column.prefetch(ahead.clone());
        }
    }

    /// Finds the next copies, if the range has any left. If not, the report is complete.
    #[inline(always)]
    pub(crate) fn advance(&mut self, sight: &Sight, particles: &Particles<'_>, support_per_h: f64) -> bool {
        self.found.len = 0;
        loop {
            while self.loaded > 0 && self.found.len() + self.loaded <= FOUND && self.seek(sight) {
                self.gather(sight, support_per_h);
                self.shift[0] += 1;
            }
            if self.found.len > 0 {
                self.found.turn(sight);
                return true;
            }
            let fates = &self.fate[..core::mem::take(&mut self.loaded)];
            self.report.deposited += fates.iter().filter(|&&fate| fate == SEEN).count() as u64;
            self.report.culled += fates.iter().filter(|&&fate| fate == CULLED).count() as u64;
            if self.next >= self.end {
                return false;
            }
            self.load(sight, particles, support_per_h);
        }
    }

    pub(crate) fn limits(support_per_h: f64) -> Limits {
        Limits { needs_h: support_per_h > 0.0, needs_amounts: true, largest_amount: LARGEST_AMOUNT, away: None }
    }

    #[inline(always)]
    fn load(&mut self, sight: &Sight, particles: &Particles<'_>, support_per_h: f64) {
        let range = self.next..self.end.min(self.next.saturating_add(self.most));
        self.next = range.end;
        self.batch.load(particles, range, &Self::limits(support_per_h), &mut self.report);
        let len = self.batch.len();
        self.loaded = len;
        if len == 0 {
            return;
        }
        for axis in 0..3 {
            let (period, offsets) = (sight.period[axis], &mut self.offset[axis][..len]);
            let per_period = 1.0 / max(period, 1e-100);
            for (offset, position) in offsets.iter_mut().zip(&self.batch.position[axis]) {
                *offset = position - sight.observer[axis];
            }
            if period > 0.0 {
                for offset in offsets.iter_mut() {
                    *offset = clamp(*offset - period * round(*offset * per_period), -0.5 * period, 0.5 * period);
                }
            }
            self.bounds[axis] = if sight.is_periodic() { least_and_largest(offsets) } else { [0.0; 2] };
        }
        let [x, y, z] = &self.offset;
        for i in 0..len {
            let squared = x[i] * x[i] + y[i] * y[i] + z[i] * z[i];
            let is_lost = (max(squared, sight.shell[0] * sight.shell[0]) < NEAREST * NEAREST)
                & (self.batch.h[i] * support_per_h < NEAREST);
            self.fate[i] = if is_lost { INVALID } else { CULLED };
        }
        if self.fate[..len].contains(&INVALID) {
            for i in (0..len).filter(|&i| self.fate[i] == INVALID) {
                self.report.skip(self.batch.index[i] as u64);
            }
        }
        let layers = self.shifts_within(sight, 2, 0.0);
        (self.shift, self.last) = ([1, 0, layers[0] - 1], [0, 0, layers[1]]);
    }

    /// The squares of the least and the greatest distance along one axis, of the batch's box at its present shift.
    #[inline(always)]
    fn gaps(&self, sight: &Sight, axis: usize) -> [f64; 2] {
        let [low, high] = self.bounds[axis].map(|bound| bound + self.shift[axis] as f64 * sight.period[axis]);
        [max(max(low, -high), 0.0), max(high, -low)].map(|gap| gap * gap)
    }

    /// The first and the last shift along an axis that may bring the box inside the far sphere, if the other axes
    /// leave it `sqrt(used)` away.
    #[inline(always)]
    fn shifts_within(&self, sight: &Sight, axis: usize, used: f64) -> [i64; 2] {
        if sight.period[axis] == 0.0 {
            return [0, 0];
        }
        // The margin covers the rounding of each copy's own distance.
        let (far, [low, high]) = (sight.shell[1] * (1.0 + 1e-9), self.bounds[axis]);
        let room = sqrt(max(far * far - used, 0.0).abs());
        let periods = |length: f64| cell_of(length / max(sight.period[axis], 1e-100));
        [-periods(room + high), periods(room - low)]
    }

    /// Moves on to the first shift, from the present one on, at which the batch's box may meet the shell.
    #[inline(always)]
    fn seek(&mut self, sight: &Sight) -> bool {
        loop {
            if self.shift[0] <= self.last[0] {
                let near = sight.shell[0] * (1.0 - 1e-9);
                let room = near * near - self.gaps(sight, 1)[1] - self.gaps(sight, 2)[1];
                if !sight.is_periodic() || self.gaps(sight, 0)[1] >= room {
                    return true;
                }
                // The box lies inside the near sphere, and jumps to its other side.
                let beyond = (sqrt(room.abs()) - self.bounds[0][1]) / max(sight.period[0], 1e-100);
                self.shift[0] = cell_of(beyond).max(self.shift[0] + 1);
            } else if self.shift[1] < self.last[1] {
                self.shift[1] += 1;
                let used = self.gaps(sight, 1)[0] + self.gaps(sight, 2)[0];
                [self.shift[0], self.last[0]] = self.shifts_within(sight, 0, used);
            } else if self.shift[2] < self.last[2] {
                self.shift[2] += 1;
                let [first, last] = self.shifts_within(sight, 1, self.gaps(sight, 2)[0]);
                (self.shift[1], self.last[1]) = (first - 1, last);
            } else {
                return false;
            }
        }
    }

    /// Appends the copies at the present shift that lie in the shell, with their offsets, supports and distances.
    #[inline(always)]
    fn gather(&mut self, sight: &Sight, support_per_h: f64) {
        let (len, [x, y, z], [near, far]) = (self.loaded.min(BATCH), &self.offset, sight.shell);
        let shift: [f64; 3] = core::array::from_fn(|axis| self.shift[axis] as f64 * sight.period[axis]);
        let mut count = 0;
        for i in 0..len {
            let at = [x[i] + shift[0], y[i] + shift[1], z[i] + shift[2]];
            self.distance[i] = sqrt(dot(at, at));
            count += usize::from((self.distance[i] >= near) & (self.distance[i] < far) & (self.fate[i] != INVALID));
        }
        let (mut end, found) = (self.found.len(), &mut self.found);
        if count == len && end + len <= FOUND {
            // The usual case, which vectorises.
            for axis in 0..3 {
                let directions = found.direction[axis][end..][..len].iter_mut();
                directions.zip(&self.offset[axis]).for_each(|(direction, offset)| *direction = offset + shift[axis]);
            }
            for i in 0..len {
                (found.size[end + i], found.nearness[end + i]) = (self.batch.h[i] * support_per_h, self.distance[i]);
                found.source[end + i] = i as u8;
            }
            (end, count) = (end + len, 0);
        }
        for i in 0..if count > 0 { len } else { 0 } {
            let slot = end % FOUND;
            for axis in 0..3 {
                found.direction[axis][slot] = self.offset[axis][i] + shift[axis];
            }
            (found.size[slot], found.nearness[slot]) = (self.batch.h[i] * support_per_h, self.distance[i]);
            found.source[slot] = i as u8;
            end += usize::from((self.distance[i] >= near) & (self.distance[i] < far) & (self.fate[i] != INVALID));
        }
        found.len = end as u64;
    }
}

impl Found {
    /// Turns the offsets, supports and distances that were gathered into what the members' names say.
    #[inline(always)]
    fn turn(&mut self, sight: &Sight) {
        let (len, rows) = (self.len(), sight.rotation);
        let [x, y, z] = &mut self.direction;
        for i in 0..len {
            let (support, distance) = (self.size[i], self.nearness[i]);
            // From the very centre of a kernel, any direction will do.
            let is_centred = distance < 1e-100;
            let per_distance = 1.0 / max(distance, 1e-100);
            let at = [x[i] * per_distance, y[i] * per_distance, if is_centred { 1.0 } else { z[i] * per_distance }];
            let at = [if is_centred { 0.0 } else { at[0] }, if is_centred { 0.0 } else { at[1] }, at[2]];
            (x[i], y[i], z[i]) = (dot(rows[0], at), dot(rows[1], at), dot(rows[2], at));
            self.size[i] = min(support * per_distance, 1e12);
            self.nearness[i] = 1.0 / max(max(distance, support), NEAREST);
        }
    }
}
