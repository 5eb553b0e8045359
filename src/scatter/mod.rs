//! Deposits particles on a grid: the settings, and the scatter that takes them chunk by chunk.

mod lane;
mod memory;
mod rounds;
mod routes;
mod settings;
mod sheet;
#[cfg(feature = "capi")]
pub(crate) mod survey;

use core::ops::Range;

pub use settings::Settings;

use self::memory::Memory;
use crate::error::require;
use crate::footprint::Brush;
use crate::grid::Refiner;
use crate::simd::Simd;
use crate::threads::Executor;
use crate::view::Scene;
use crate::workspace::{Chunks, for_each, task_length};
use crate::{Error, Particles, Report};

/// A deposit in progress, from [`Settings::begin`]. It takes any number of chunks of particles.
///
/// The output is complete only when the scatter is finished, or dropped.
pub struct Scatter<'a> {
    brush: Brush<'a>,
    fields: usize,
    simd: Simd,
    executor: Option<&'a dyn Executor>,
    output: &'a mut [f64],
    memory: Memory<'a>,
    /// The coarse levels up to this one are in use. The rest are not yet zeroed.
    top: usize,
    /// Whether there are enough particles to use the stage, if there is one.
    is_dense: bool,
    /// Whether the stage is in use. It takes all marks but dots.
    staged: bool,
    report: Report,
}

impl Scatter<'_> {
    /// Adds a chunk, and reports on that chunk. An error leaves the scatter as it was.
    pub fn add(&mut self, particles: &Particles<'_>) -> Result<Report, Error> {
        require(particles.fields.len() == self.fields, Error::Fields)?;
        let (frame, reach) = (self.brush.frame, self.brush.reach);
        let scene = Scene::new(&frame, particles, &reach, self.brush.support_per_h)?;
        // A pass over the whole output is repaid only by enough particles.
        let least = (self.output.len() / self.fields / 64) as u64;
        if !self.is_dense && self.report.deposited.saturating_add(particles.count as u64) >= least {
            self.is_dense = true;
            self.touch_output();
        }
        let report = self.run_rounds(&scene, particles.count);
        self.report.append(&report);
        Ok(report)
    }

    /// Adds everything that `other` holds, its output included, and ends `other` with its own output complete.
    ///
    /// Both must have the same view and number of fields. A host may fill one scatter per thread and merge them.
    pub fn merge(&mut self, mut other: Scatter<'_>) -> Result<(), Error> {
        require(self.can_merge(&other), Error::Merge)?;
        other.refine();
        let length = task_length(self.executor, self.output.len());
        for_each(self.executor, Chunks::new(self.output, length), |task, cells| {
            cells.iter_mut().zip(&other.output[task * length..]).for_each(|(cell, value)| *cell += value);
        });
        self.report.append(&other.report);
        Ok(())
    }

    pub(crate) fn can_merge(&self, other: &Scatter<'_>) -> bool {
        self.brush.frame == other.brush.frame && self.fields == other.fields
    }

    /// Completes the output, and reports on all chunks, with particles numbered through them in order.
    pub fn finish(self) -> Report {
        self.report
    }

    fn refine(&mut self) {
        let refiner =
            Refiner { levels: &self.brush.levels, fields: self.fields, simd: self.simd, executor: self.executor };
        refiner.refine(core::mem::take(&mut self.top), self.memory.coarse, self.output);
        if core::mem::take(&mut self.staged) {
            refiner.unstage(self.memory.coarse, self.output);
        }
    }

    /// Zeroes the coarse levels up to `top` that are not in use yet.
    fn open_levels(&mut self, top: usize) {
        if top > self.top {
            self.zero(self.brush.levels.storage(self.top + 1..top + 1, self.fields));
            self.top = top;
        }
    }

    fn open_stage(&mut self) {
        let stage = self.brush.levels.stage_storage(self.fields);
        if self.is_dense && !self.staged && !stage.is_empty() {
            self.zero(stage);
            self.staged = true;
        }
    }

    /// Has each thread write to its own share of the output's pages. A fresh output is otherwise paged in by whichever
    /// tiles come first, which wait for one another.
    fn touch_output(&mut self) {
        const PAGE: usize = 4096 / size_of::<f64>();
        if let Some(executor) = self.executor {
            let length = self.output.len().div_ceil(executor.threads().max(1)).max(512 * PAGE);
            for_each(self.executor, Chunks::new(self.output, length), |_, cells| {
                cells.iter_mut().step_by(PAGE).for_each(|cell| *cell = core::hint::black_box(*cell));
            });
        }
    }

    fn zero(&mut self, values: Range<usize>) {
        let length = task_length(self.executor, values.len());
        for_each(self.executor, Chunks::new(&mut self.memory.coarse[values], length), |_, cells| cells.fill(0.0));
    }
}

impl Drop for Scatter<'_> {
    fn drop(&mut self) {
        self.refine();
    }
}
