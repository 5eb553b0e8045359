//! Finds the copies of the particles whose centres lie in the shell and near the window, and where the observer sees them.

use core::ops::Range;

use super::beam::REACH;
use super::shifts::Shifts;
use super::sight::Sight;
use crate::Report;
use crate::math::{clamp, dot, largest, least_and_largest, max, min, round, sqrt};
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
        /// Each particle's nearest copy, measured from the observer, and its support.
        offset: [[f64; BATCH]; 3],
        support: [f64; BATCH],
        /// At the present shift, or -1 if it is out of view.
        distance: [f64; BATCH],
        /// What became of each. Whoever takes the copies marks those that are in view.
        fate: [u8; BATCH],
        shifts: Shifts,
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

    /// Finds the next copies. If there are none, the range has none left and the report is complete.
    #[inline(always)]
    pub(crate) fn advance(&mut self, sight: &Sight, particles: &Particles<'_>, support_per_h: f64) {
        self.found.len = 0;
        loop {
            while self.loaded > 0 && self.found.len() + self.loaded <= FOUND {
                let Some(shift) = self.shifts.next(sight) else { break };
                self.gather(sight, shift);
            }
            if self.found.len > 0 {
                return self.found.turn(sight);
            }
            let fates = &self.fate[..core::mem::take(&mut self.loaded)];
            self.report.deposited += fates.iter().filter(|&&fate| fate == SEEN).count() as u64;
            self.report.culled += fates.iter().filter(|&&fate| fate == CULLED).count() as u64;
            if self.next >= self.end {
                return;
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
        let mut bounds = [[0.0; 2]; 3];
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
            bounds[axis] = if sight.is_periodic() { least_and_largest(offsets) } else { [0.0; 2] };
        }
        let ([x, y, z], mut is_any_lost) = (&self.offset, false);
        for i in 0..len {
            let squared = x[i] * x[i] + y[i] * y[i] + z[i] * z[i];
            self.support[i] = (self.batch.h[i] * support_per_h).abs();
            let is_lost =
                (max(squared, sight.shell[0] * sight.shell[0]) < NEAREST * NEAREST) & (self.support[i] < NEAREST);
            (self.fate[i], is_any_lost) = (if is_lost { INVALID } else { CULLED }, is_any_lost | is_lost);
        }
        if is_any_lost || sight.is_periodic() && !sight.has_room_for(largest(&self.support[..len])) {
            self.skip_the_unfit(sight);
        }
        self.shifts.start(sight, bounds, largest(&self.support[..len]));
    }

    /// Reports the particles without a direction, and those so large that a narrow window holds too many of their copies.
    #[cold]
    fn skip_the_unfit(&mut self, sight: &Sight) {
        for i in 0..self.loaded {
            let is_oversized = !sight.has_room_for(self.support[i]);
            if is_oversized || self.fate[i] == INVALID {
                (self.fate[i], self.support[i]) = (INVALID, 0.0);
                self.report.skip(self.batch.index[i] as u64);
                self.report.oversized += u64::from(is_oversized);
            }
        }
    }

    /// Appends the copies at one shift that are in view, with their offsets, supports and distances.
    #[inline(always)]
    fn gather(&mut self, sight: &Sight, shift: [f64; 3]) {
        let (len, [x, y, z], [near, far]) = (self.loaded.min(BATCH), &self.offset, sight.shell);
        let at = |i: usize| [x[i] + shift[0], y[i] + shift[1], z[i] + shift[2]];
        for i in 0..len {
            let distance = sqrt(dot(at(i), at(i)));
            self.distance[i] =
                if (distance >= near) & (distance < far) & (self.fate[i] != INVALID) { distance } else { -1.0 };
        }
        for &(normal, offset) in sight.beam.planes() {
            for i in 0..len {
                // The last term is far more than the rounding of a direction.
                let room = offset + REACH * self.support[i] + 1e-12 * self.distance[i];
                self.distance[i] = if dot(normal, at(i)) + room >= 0.0 { self.distance[i] } else { -1.0 };
            }
        }
        let mut count = self.distance[..len].iter().filter(|&&distance| distance >= 0.0).count();
        let (mut end, found) = (self.found.len(), &mut self.found);
        if count == len && end + len <= FOUND {
            // The usual case, which vectorises.
            for axis in 0..3 {
                let directions = found.direction[axis][end..][..len].iter_mut();
                directions.zip(&self.offset[axis]).for_each(|(direction, offset)| *direction = offset + shift[axis]);
            }
            for i in 0..len {
                (found.size[end + i], found.nearness[end + i]) = (self.support[i], self.distance[i]);
                found.source[end + i] = i as u8;
            }
            (end, count) = (end + len, 0);
        }
        for i in 0..if count > 0 { len } else { 0 } {
            let slot = end % FOUND;
            for axis in 0..3 {
                found.direction[axis][slot] = self.offset[axis][i] + shift[axis];
            }
            (found.size[slot], found.nearness[slot]) = (self.support[i], self.distance[i]);
            found.source[slot] = i as u8;
            end += usize::from(self.distance[i] >= 0.0);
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
