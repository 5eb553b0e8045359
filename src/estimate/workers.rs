//! Tasks for the host's threads, each with scratch memory and a report of its own.

use crate::particles::Batch;
use crate::threads::MOST_WORKERS;
use crate::tree::{Bounds, EstimateReport, MOST_SLICES};
use crate::workspace::{Arena, Buffers, Chunks, Need, Parts, in_order};
use crate::{Error, Executor, WorkspaceSize};

/// With this many tasks each, the threads wait for about 3% of a round at its end.
const TASKS_PER_WORKER: usize = 32;
/// A task takes a multiple of this many points. The first has no neighbour's radius to start from, and costs double.
const POINTS_TOGETHER: usize = 64;
/// Searching around this many points takes half a millisecond, which repays waking a thread.
const LEAST_POINTS_PER_WORKER: usize = 256;
/// The same two for Voronoi cells. A cell costs several searches, and in a small periodic set dozens. A program of
/// the first release may also count on seeing its threads used for a handful.
pub(super) const CELLS_TOGETHER: usize = 4;
const LEAST_CELLS_PER_WORKER: usize = 8;

/// What the workers of a job need.
#[derive(Clone, Copy)]
pub(super) struct Staffing {
    particles: usize,
    /// Each worker's scratch memory.
    bytes_each: usize,
    /// How many could be kept busy.
    wanted: usize,
    /// A task takes a multiple of this many points.
    together: usize,
}

impl Staffing {
    /// Every worker has `scratch`, and can also load particles.
    pub fn new(scratch: Need, particles: usize, executor: Option<&dyn Executor>) -> Result<Self, Error> {
        let bytes_each = scratch.bytes()?.max(Need::ALIGNED.and::<Batch>(1).bytes()?);
        let wanted = Self::kept_busy(particles.div_ceil(LEAST_POINTS_PER_WORKER), executor);
        Ok(Self { particles, bytes_each, wanted, together: POINTS_TOGETHER })
    }

    /// The same for workers that build a Voronoi cell around each point.
    pub fn for_cells(scratch: Need, particles: usize, executor: Option<&dyn Executor>) -> Result<Self, Error> {
        let wanted = Self::kept_busy(particles.div_ceil(LEAST_CELLS_PER_WORKER), executor);
        Ok(Self { wanted, together: CELLS_TOGETHER, ..Self::new(scratch, particles, executor)? })
    }

    fn kept_busy(shares: usize, executor: Option<&dyn Executor>) -> usize {
        executor.map_or(1, Executor::threads).min(shares).clamp(1, MOST_WORKERS)
    }

    fn tasks(self, workers: usize) -> usize {
        (workers * TASKS_PER_WORKER).max(MOST_SLICES).min(self.particles.div_ceil(self.together)).max(1)
    }

    fn bytes(self, before: Need, workers: usize) -> Result<usize, Error> {
        Buffers::need(before.and::<EstimateReport>(self.tasks(workers)), workers, self.bytes_each).bytes()
    }

    /// The size of a workspace that holds `before` and the workers.
    pub fn workspace_size(self, before: Need) -> Result<WorkspaceSize, Error> {
        Ok(WorkspaceSize { minimum: self.bytes(before, 1)?, best: self.bytes(before, self.wanted)? })
    }

    /// As many workers as fit in the arena.
    pub fn carve<'a>(self, mut arena: Arena<'a>, executor: Option<&'a dyn Executor>) -> Result<Workers<'a>, Error> {
        let fits = |&workers: &usize| self.bytes(Need::ALIGNED, workers).is_ok_and(|bytes| bytes <= arena.remaining());
        let workers = (1..=self.wanted).rev().find(fits).ok_or(Error::Workspace)?;
        Ok(Workers {
            executor: executor.filter(|_| self.wanted > 1),
            together: self.together,
            reports: arena.take(self.tasks(workers))?,
            scratch: Buffers::new(&mut arena, workers, self.bytes_each)?,
        })
    }
}

pub(super) struct Workers<'a> {
    pub executor: Option<&'a dyn Executor>,
    together: usize,
    /// One for each task.
    reports: &'a mut [EstimateReport],
    /// One buffer for each task that can run at once.
    scratch: Buffers<'a>,
}

impl Workers<'_> {
    /// The most tasks in a round.
    pub fn tasks(&self) -> usize {
        self.reports.len()
    }

    /// How many of `points` each task would take in a single round.
    pub fn share(&self, points: usize) -> usize {
        points.div_ceil(self.reports.len()).max(1).next_multiple_of(self.together)
    }

    /// Runs `work` on each of the parts, of which there is at most one for each task, and adds up their reports.
    pub fn run<P: Parts>(
        &mut self,
        parts: P,
        report: &mut EstimateReport,
        work: impl Fn(usize, P::Part, Arena<'_>, &mut EstimateReport) + Sync,
    ) -> Result<(), Error> {
        let reports = &mut self.reports[..parts.count()];
        let task = |index, (part, kept): (P::Part, &mut [EstimateReport]), scratch: &mut [u8]| {
            let mut report = EstimateReport::new(Bounds::EMPTY);
            work(index, part, Arena::new(scratch), &mut report);
            kept[0] = report;
        };
        let executor = self.executor.filter(|_| self.scratch.len() > 1);
        in_order(executor, &self.scratch, (parts, Chunks::new(reports, 1)), || true, task)?;
        reports.iter().for_each(|part| report.absorb(part));
        Ok(())
    }
}
