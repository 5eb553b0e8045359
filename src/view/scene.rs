//! Particles that have been checked against a view.

use super::{Frame, MAX_COPIES, Reach};
use crate::Error;
use crate::particles::{Batch, Limits, Particles};

/// What a feed needs to know about the job.
pub(crate) struct Scene<'a> {
    pub(super) frame: &'a Frame,
    pub particles: &'a Particles<'a>,
    pub(super) limits: Limits,
    pub(super) reach: &'a Reach,
    support_per_h: f64,
    /// No support up to this one has too many copies.
    pub(super) safe_support: f64,
}

impl<'a> Scene<'a> {
    /// Checks the particles. A `support_per_h` of 0 means that h is not used.
    pub(crate) fn new(
        frame: &'a Frame,
        particles: &'a Particles<'a>,
        reach: &'a Reach,
        support_per_h: f64,
    ) -> Result<Self, Error> {
        let (largest_amount, away) = (frame.largest_amount(), frame.channels.map(|channels| channels.away));
        let limits = Limits { needs_h: support_per_h > 0.0, needs_amounts: true, largest_amount, away };
        particles.validate(&limits)?;
        let width = (frame.high[0] - frame.low[0]) / frame.scale[0];
        let is_safe = frame.most_copies(reach.of(width)) <= MAX_COPIES as f64;
        Ok(Self { frame, particles, limits, reach, support_per_h, safe_support: if is_safe { width } else { -1.0 } })
    }

    /// Whether the output is a cube whose window has none of the line of particle `i`'s copy at depth `z`.
    #[inline(always)]
    pub(super) fn misses_channels(&self, batch: &Batch, i: usize, z: f64) -> bool {
        self.frame.channels.as_ref().is_some_and(|channels| {
            channels.reached(channels.line(batch.line[i], batch.width[i], z), self.reach.line_widths).is_empty()
        })
    }

    #[inline(always)]
    pub(super) fn support(&self, h: f64) -> f64 {
        let support = h * self.support_per_h;
        if support < self.frame.least_support { 0.0 } else { support }
    }
}
