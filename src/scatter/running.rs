//! A deposit that takes its particles chunk by chunk.

use core::fmt;

use super::chosen::Chosen;
use crate::driver::Driver;
use crate::error::require;
use crate::workspace::{Chunks, for_each, task_length};
use crate::{Error, Particles, Report};

/// A deposit in progress, from [`Settings::begin`](crate::Settings::begin). It takes any number of chunks of particles.
///
/// The output is complete only when the scatter is finished, or dropped.
pub struct Scatter<'a> {
    pub(super) chosen: Chosen<'a>,
    pub(super) driver: Driver<'a>,
    pub(super) report: Report,
}

impl Scatter<'_> {
    /// Adds a chunk, and reports on that chunk.
    ///
    /// An error leaves the scatter as it was, except that after [`Error::Unfinished`], as after a panic in a gather
    /// callback, it holds an unknown part of the chunk.
    pub fn add(&mut self, particles: &Particles<'_>) -> Result<Report, Error> {
        let report = self.chosen.deposit(particles, &mut self.driver)?;
        self.report.append(&report);
        Ok(report)
    }

    /// Adds everything that `other` holds, its output included, and ends `other` with its own output complete.
    ///
    /// Both must have the same view and number of fields. A host may fill one scatter per thread and merge them.
    pub fn merge(&mut self, mut other: Scatter<'_>) -> Result<(), Error> {
        require(self.can_merge(&other), Error::Merge)?;
        other.driver.finish(other.chosen.footprint());
        let (executor, theirs) = (self.driver.executor, &*other.driver.output);
        let length = task_length(executor, theirs.len());
        for_each(executor, Chunks::new(self.driver.output, length), |task, cells| {
            cells.iter_mut().zip(&theirs[task * length..]).for_each(|(cell, value)| *cell += value);
        });
        self.report.append(&other.report);
        Ok(())
    }

    pub(crate) fn can_merge(&self, other: &Scatter<'_>) -> bool {
        self.chosen.has_view_of(&other.chosen) && self.driver.output.len() == other.driver.output.len()
    }

    /// Completes the output, and reports on all chunks, with particles numbered through them in order.
    pub fn finish(self) -> Report {
        self.report
    }
}

impl Drop for Scatter<'_> {
    fn drop(&mut self) {
        self.driver.finish(self.chosen.footprint());
    }
}

impl fmt::Debug for Scatter<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Scatter").field("report", &self.report).finish_non_exhaustive()
    }
}
