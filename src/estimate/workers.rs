//! Tasks for the host's threads, each with scratch memory and a report of its own.

use super::EstimateReport;
use super::bounds::Bounds;
use crate::particles::Batch;
use crate::workspace::{Arena, Chunks, Need, Parts, plain, try_for_each};
use crate::{Error, Executor, WorkspaceSize};

/// Tasks for each thread, and some more, which even out the differences between them.
const TASKS_PER_THREAD: usize = 4;
const SPARE_TASKS: usize = 24;
const FAILED: u64 = u64::MAX;

plain!(
    /// What a task hands back.
    struct Outcome {
        report: EstimateReport,
        /// What it counted, or `FAILED`.
        count: u64,
    }
);

/// Scratch memory for each of several tasks.
pub(super) struct Workers<'a> {
    pub executor: Option<&'a dyn Executor>,
    outcomes: &'a mut [Outcome],
    scratch: &'a mut [u8],
}

impl<'a> Workers<'a> {
    fn wanted(executor: Option<&dyn Executor>, tasks: usize) -> usize {
        match executor.map_or(1, Executor::threads) {
            0 | 1 => 1,
            threads => threads.saturating_mul(TASKS_PER_THREAD).saturating_add(SPARE_TASKS).min(tasks.max(1)),
        }
    }

    /// Every task can also load particles.
    fn bytes_each(scratch: Need) -> Result<usize, Error> {
        Ok(scratch.bytes()?.max(Need::ALIGNED.and::<Batch>(1).bytes()?))
    }

    fn need(need: Need, tasks: usize, each: usize) -> Need {
        need.and::<Outcome>(tasks).and::<u8>(tasks.saturating_mul(each))
    }

    /// The size of a workspace that holds `shared`, and `scratch` for each task.
    pub fn workspace_size(
        shared: Need,
        scratch: Need,
        executor: Option<&dyn Executor>,
        tasks: usize,
    ) -> Result<WorkspaceSize, Error> {
        let each = Self::bytes_each(scratch)?;
        let bytes = |tasks| Self::need(shared, tasks, each).bytes();
        Ok(WorkspaceSize { minimum: bytes(1)?, best: bytes(Self::wanted(executor, tasks))? })
    }

    /// Takes what is left of the arena, for up to `tasks` tasks.
    pub fn new(
        arena: &mut Arena<'a>,
        scratch: Need,
        executor: Option<&'a dyn Executor>,
        tasks: usize,
    ) -> Result<Self, Error> {
        let each = Self::bytes_each(scratch)?;
        let fits =
            |&tasks: &usize| Self::need(Need::ALIGNED, tasks, each).bytes().is_ok_and(|n| n <= arena.remaining());
        let most = Self::wanted(executor, tasks).min(arena.remaining() / each);
        let tasks = (1..=most).rev().find(fits).ok_or(Error::Workspace)?;
        Ok(Self {
            executor: executor.filter(|executor| executor.threads() > 1),
            outcomes: arena.take(tasks)?,
            scratch: arena.take(tasks * each)?,
        })
    }

    pub fn counts(&self) -> impl Iterator<Item = usize> {
        self.outcomes.iter().map(|outcome| outcome.count as usize)
    }

    /// How many of `items` each task takes.
    pub fn share(&self, items: usize) -> usize {
        items.div_ceil(self.outcomes.len()).max(1)
    }

    /// Runs `work` on each of the parts, of which there is at most one for each task, and adds up their reports.
    pub fn run<P: Parts>(
        &mut self,
        parts: P,
        report: &mut EstimateReport,
        work: impl Fn(usize, P::Part, Arena<'_>, &mut EstimateReport) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        self.run_counting(parts, report, |task, part, arena, report| work(task, part, arena, report).map(|()| 0))
    }

    /// Like `run`, for work that leaves a number for [`Self::counts`].
    pub fn run_counting<P: Parts>(
        &mut self,
        parts: P,
        report: &mut EstimateReport,
        work: impl Fn(usize, P::Part, Arena<'_>, &mut EstimateReport) -> Result<usize, Error> + Sync,
    ) -> Result<(), Error> {
        let (tasks, each) = (parts.count(), self.scratch.len() / self.outcomes.len());
        let own = (Chunks::new(self.outcomes, 1), Chunks::new(self.scratch, each));
        try_for_each(self.executor, (parts, own), |task, (part, (outcome, scratch))| {
            let mut report = EstimateReport::new(Bounds::EMPTY);
            let count = work(task, part, Arena::new(scratch), &mut report).map_or(FAILED, |count| count as u64);
            outcome[0] = Outcome { report, count };
        })?;
        self.outcomes[..tasks].iter().try_for_each(|outcome| {
            report.absorb(&outcome.report);
            // A task can only fail for want of scratch.
            if outcome.count == FAILED { Err(Error::Workspace) } else { Ok(()) }
        })
    }
}
