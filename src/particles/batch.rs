//! Loads a few particles at a time into f64 arrays, dropping the dead and the bad.

use core::ops::Range;

use super::line::LARGEST_ON_AXIS;
use super::selection::{BATCH, Selection};
use super::{MAX_FIELDS, Particles};
use crate::Report;
use crate::math::{at_most, is_finite};
use crate::workspace::plain;

/// Positions are clamped to this, far outside any grid, so that no later product overflows.
const FARTHEST: f64 = 1e150;
const LARGEST_H: f64 = 1e100;

/// What a job reads from the particles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limits {
    /// If not, h is left as 0.
    pub needs_h: bool,
    /// If not, the amounts are left as 0.
    pub needs_amounts: bool,
    /// A particle with a larger amount would overflow the output, and is invalid.
    pub largest_amount: f64,
    /// For a cube, the direction away from the observer. Without it no line is read.
    pub away: Option<[f64; 3]>,
}

/// Up to 128 live particles, as the gather callback sees them.
///
/// The slices hold what the columns gave. Values without a column are NaN (z is 0), so a particle that the callback
/// leaves incomplete is reported as invalid.
#[derive(Debug)]
#[non_exhaustive]
pub struct Block<'a> {
    /// Each particle's index in the caller's set.
    pub index: &'a [usize],
    /// The x coordinates.
    pub x: &'a mut [f64],
    /// The y coordinates.
    pub y: &'a mut [f64],
    /// The z coordinates.
    pub z: &'a mut [f64],
    /// The smoothing lengths.
    pub h: &'a mut [f64],
    /// What each particle adds to each field, as `amount[field][i]`: multiply by a temperature, say.
    pub amount: &'a mut [&'a mut [f64]],
    /// 1 for each particle. Set it to 0 to count the particle as masked.
    pub live: &'a mut [u8],
    /// Each line's place on a cube's axis, before any Hubble flow. Other views give 0 and ignore it.
    pub line: &'a mut [f64],
    /// Each line's Gaussian sigma, likewise.
    pub width: &'a mut [f64],
}

plain!(
    /// The live and valid particles of a short range of the input, in input order.
    pub(crate) struct Batch {
        pub position: [[f64; BATCH]; 3],
        pub h: [f64; BATCH],
        pub index: [usize; BATCH],
        /// Rubbish unless the limits ask for lines.
        pub line: [f64; BATCH],
        pub width: [f64; BATCH],
        factor: [f64; BATCH],
        mass: [f64; BATCH],
        live: [u8; BATCH],
        count: u64,
        pub amount: [[f64; BATCH]; MAX_FIELDS],
    }
);

impl Batch {
    pub(crate) fn len(&self) -> usize {
        (self.count as usize).min(BATCH)
    }

    /// Loads `range`, at most [`BATCH`] long, from validated particles. Counts the masked and the skipped in `report`.
    #[inline(never)]
    pub(crate) fn load(
        &mut self,
        particles: &Particles<'_>,
        range: Range<usize>,
        limits: &Limits,
        report: &mut Report,
    ) {
        self.load_inline(particles, range, limits, report);
    }

    /// The same in the caller's instructions, for those whose particles take only a few nanoseconds each.
    #[inline(always)]
    pub(crate) fn load_inline(
        &mut self,
        particles: &Particles<'_>,
        range: Range<usize>,
        limits: &Limits,
        report: &mut Report,
    ) {
        self.select_live(particles, range.clone());
        let len = self.len();
        report.masked += (range.len() - len) as u64;
        let (whole, may_be_dead) = (len == range.len(), particles.gather.is_some());
        let selection = Selection { first: range.start, index: &self.index[..len], whole, may_be_dead };
        for axis in 0..3 {
            selection.read(particles.position[axis], if axis == 2 { 0.0 } else { f64::NAN }, &mut self.position[axis]);
        }
        let (h, no_h) = if limits.needs_h { (particles.h, f64::NAN) } else { (None, 0.0) };
        selection.read(h, no_h, &mut self.h);
        if limits.needs_amounts {
            selection.read_amounts(particles, &mut self.mass, &mut self.factor, &mut self.amount);
        } else {
            self.amount[..particles.fields.len()].iter_mut().for_each(|amount| amount.fill(0.0));
        }
        if let Some(away) = limits.away {
            match &particles.place {
                Some(place) => place.read(&selection, away, &mut self.factor, &mut self.line),
                None => self.line.fill(f64::NAN),
            }
            selection.read_aside(particles.width, f64::NAN, &mut self.width);
        }
        let mut dropped = false;
        if let Some(gather) = particles.gather.filter(|_| len > 0) {
            dropped = self.call(gather, particles.fields.len(), limits);
        }
        if dropped || !self.all_ordinary(particles.fields.len(), limits) {
            self.sift(particles, limits, report);
        }
    }

    #[inline(always)]
    fn select_live(&mut self, particles: &Particles<'_>, range: Range<usize>) {
        let Some((mask, least, greatest)) = particles.mask else {
            self.count = range.len() as u64;
            for (offset, index) in self.index.iter_mut().enumerate() {
                *index = range.start.wrapping_add(offset);
            }
            return;
        };
        mask.read_quietly(&mut self.factor[..range.len()], |mask, out| mask.read_run(range.start, out));
        let live = order(least)..=order(greatest);
        let mut len = 0;
        for (index, value) in range.zip(&self.factor) {
            self.index[len] = index;
            len += usize::from(live.contains(&order(*value)));
        }
        self.count = len as u64;
    }

    /// Runs the gather callback, and tells whether it dropped any particle.
    fn call(&mut self, gather: &dyn Fn(&mut Block<'_>), fields: usize, limits: &Limits) -> bool {
        let len = self.len();
        self.live.fill(1);
        let [x, y, z] = self.position.each_mut().map(|values| &mut values[..len]);
        let mut amount = self.amount.each_mut().map(|values| &mut values[..len]);
        let (index, h, live) = (&self.index[..len], &mut self.h[..len], &mut self.live[..len]);
        let (line, width) = (&mut self.line[..len], &mut self.width[..len]);
        if limits.away.is_none() {
            line.fill(0.0);
            width.fill(0.0);
        }
        gather(&mut Block { index, x, y, z, h, amount: &mut amount[..fields], live, line, width });
        if !limits.needs_h {
            self.h.fill(0.0);
        }
        if !limits.needs_amounts {
            self.amount[..fields].iter_mut().for_each(|amount| amount.fill(0.0));
        }
        self.live[..len].contains(&0)
    }

    /// Whether every value is in range as it stands. Integer comparisons keep a NaN from trapping.
    #[inline(always)]
    fn all_ordinary(&self, fields: usize, limits: &Limits) -> bool {
        let len = self.len();
        // The sign bit of the result is set if any magnitude exceeds the limit, or any kept sign bit is set.
        let excess = |values: &[f64; BATCH], limit: f64, keep: u64| {
            let one = |value: &f64| limit.to_bits().wrapping_sub(value.to_bits() & !SIGN) | (value.to_bits() & keep);
            values[..len].iter().fold(0, |all, value| all | one(value))
        };
        let mut all = excess(&self.h, LARGEST_H, SIGN);
        for values in &self.position {
            all |= excess(values, FARTHEST, 0);
        }
        for values in &self.amount[..fields] {
            all |= excess(values, limits.largest_amount, 0);
        }
        if limits.away.is_some() {
            all |= excess(&self.line, LARGEST_ON_AXIS, 0) | excess(&self.width, LARGEST_ON_AXIS, SIGN);
        }
        all & SIGN == 0
    }

    /// Removes the particles that are bad or that the callback dropped.
    #[cold]
    fn sift(&mut self, particles: &Particles<'_>, limits: &Limits, report: &mut Report) {
        let (mut kept, len) = (0, self.len());
        let amounts = &mut self.amount[..particles.fields.len()];
        for i in 0..len {
            if particles.gather.is_some() && self.live[i] == 0 {
                report.masked += 1;
                continue;
            }
            let valid = self.position.iter().all(|values| is_finite(values[i]))
                && at_most(self.h[i], LARGEST_H)
                && order(self.h[i]) >= 0
                && amounts.iter().all(|values| at_most(values[i], limits.largest_amount));
            let has_line = || {
                at_most(self.line[i], LARGEST_ON_AXIS)
                    && at_most(self.width[i], LARGEST_ON_AXIS)
                    && order(self.width[i]) >= 0
            };
            if !valid || (limits.away.is_some() && !has_line()) {
                report.skip(self.index[i] as u64);
                continue;
            }
            self.position.iter_mut().for_each(|values| values[kept] = brought_near(values[i]));
            amounts.iter_mut().for_each(|values| values[kept] = values[i]);
            self.h[kept] = self.h[i].abs();
            (self.line[kept], self.width[kept]) = (self.line[i], self.width[i].abs());
            self.index[kept] = self.index[i];
            kept += 1;
        }
        self.count = kept as u64;
    }
}

/// Clamps a coordinate, and leaves every bit of the others: under flush-to-zero a comparison of floats would not.
fn brought_near(x: f64) -> f64 {
    if at_most(x, FARTHEST) { x } else { FARTHEST.copysign(x) }
}

const SIGN: u64 = 1 << 63;

/// An integer that sorts as `value` does, with both zeros equal and NaNs beyond the infinities.
fn order(value: f64) -> i64 {
    let magnitude = (value.to_bits() & !SIGN) as i64;
    if value.to_bits() & SIGN == 0 { magnitude } else { -magnitude }
}

impl Selection<'_> {
    #[inline(always)]
    fn read_amounts(
        &self,
        particles: &Particles<'_>,
        mass: &mut [f64; BATCH],
        factor: &mut [f64; BATCH],
        amounts: &mut [[f64; BATCH]; MAX_FIELDS],
    ) {
        let len = self.index.len();
        let shared = particles.fields.len() > 1;
        if shared {
            self.read_aside(particles.mass, f64::NAN, mass);
        }
        for (field, amount) in particles.fields.iter().zip(amounts) {
            match (field.mass, shared) {
                (false, _) => amount.fill(1.0),
                (true, true) => amount[..len].copy_from_slice(&mass[..len]),
                (true, false) => self.read(particles.mass, f64::NAN, amount),
            }
            if field.divisor.is_some() {
                self.read_aside(field.divisor, 1.0, factor);
                combine(&mut amount[..len], factor, true);
            }
            for column in [field.value, field.weight].into_iter().flatten() {
                self.read_aside(Some(column), 1.0, factor);
                combine(&mut amount[..len], factor, false);
            }
        }
    }
}

/// Multiplies or divides `amounts` by `factors`. A bad or overflowing result becomes a quiet NaN, without a trap.
fn combine(amounts: &mut [f64], factors: &mut [f64], divide: bool) {
    for (amount, factor) in amounts.iter_mut().zip(factors.iter_mut()) {
        let exponent = |value: f64| (value.to_bits() >> 52) as i32 & 0x7ff;
        let (a, f) = (exponent(*amount), exponent(*factor));
        let safe = a < 0x7ff && f < 0x7ff && if divide { f > 0 && a - f < 1022 } else { a + f < 3 * 1022 };
        (*amount, *factor) = if safe { (*amount, *factor) } else { (f64::NAN, f64::NAN) };
    }
    // The barrier keeps the compiler from doing the arithmetic before the selection.
    let pairs = core::hint::black_box(amounts).iter_mut().zip(core::hint::black_box(factors));
    if divide {
        pairs.for_each(|(amount, factor)| *amount /= *factor);
    } else {
        pairs.for_each(|(amount, factor)| *amount *= *factor);
    }
}
