//! The driver's state, and one round of tasks.

use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::memory::{Budget, Memory};
use super::outcome::{Fate, Outcome};
use super::tasks::Shared;
use super::{Footprint, Needs, Regions};
use crate::error::require;
use crate::simd::Simd;
use crate::workspace::{Arena, Chunks, in_order};
use crate::{Error, Executor, WorkspaceSize};

/// Bringing in a fresh output takes about this long for each value.
const PAGING_NANOSECONDS: f64 = 1.0;
/// The serial steps ask for outcomes this far ahead.
const OUTCOMES_AHEAD: usize = 8;

/// Whether work repays starting a round, even on threads that have to be woken or created.
pub(super) fn is_worth_threads(nanoseconds: f64) -> bool {
    nanoseconds >= 200_000.0
}

/// A deposit in progress. Every call must be given the footprint that it was made for.
pub(crate) struct Driver<'a> {
    pub output: &'a mut [f64],
    pub executor: Option<&'a dyn Executor>,
    pub(super) simd: Simd,
    pub(super) needs: Needs,
    pub(super) regions: Regions,
    pub(super) memory: Memory<'a>,
    /// The highest level that holds anything.
    pub(super) top: usize,
    /// Whether an input was left half done, by a panic or by lost tasks.
    pub(super) was_interrupted: bool,
    /// The work, in nanoseconds, that must yet come to repay bringing in all pages of the output. None once that is done.
    pub(super) until_paged_in: Option<f64>,
}

impl<'a> Driver<'a> {
    pub(crate) fn workspace_size(
        footprint: &dyn Footprint,
        executor: Option<&dyn Executor>,
    ) -> Result<WorkspaceSize, Error> {
        Ok(Budget::new(footprint, executor.map_or(1, Executor::threads))?.size)
    }

    pub(crate) fn new(
        footprint: &dyn Footprint,
        executor: Option<&'a dyn Executor>,
        simd: Simd,
        output: &'a mut [f64],
        workspace: Arena<'a>,
    ) -> Result<Self, Error> {
        let budget = Budget::new(footprint, executor.map_or(1, Executor::threads))?;
        let values = footprint.levels().get(0).stored().checked_mul(budget.needs.fields);
        require(Some(output.len()) == values, Error::GridSize)?;
        let memory = budget.carve(workspace)?;
        Ok(Self {
            until_paged_in: Some(output.len() as f64 * PAGING_NANOSECONDS),
            output,
            executor: executor.filter(|_| memory.scratch.len() > 1),
            simd,
            needs: budget.needs,
            regions: budget.regions,
            memory,
            top: 0,
            was_interrupted: false,
        })
    }

    /// Adds the coarse levels to the output, which is then complete.
    pub(crate) fn finish(&mut self, footprint: &dyn Footprint) {
        // A panic of the executor's may be unwinding, and another would abort.
        let executor = self.executor.filter(|_| !self.was_interrupted);
        footprint.finish(core::mem::take(&mut self.top), &mut self.memory.coarse, self.output, executor);
        self.memory.coarse.clear();
    }

    /// Runs up to `count` tasks, until one has failed or `most_stored` have stored their lists. Returns how many of the
    /// first have succeeded.
    pub(super) fn round(
        &mut self,
        footprint: &dyn Footprint,
        (count, most_stored): (usize, usize),
        task: impl Fn(&Shared<'_>, usize, &mut [u8], &mut Outcome) + Sync,
    ) -> Result<usize, Error> {
        let Memory { scratch, pool, outcomes, backlog, .. } = &mut self.memory;
        let count = count.min(outcomes.capacity());
        outcomes.grow_to(count, None);
        let shared = Shared { footprint, needs: &self.needs, regions: &self.regions, pool, backlog };
        let (has_failed, stored) = (AtomicBool::new(false), AtomicUsize::new(0));
        let go_on = || !has_failed.load(Ordering::Relaxed) && stored.load(Ordering::Relaxed) < most_stored;
        let parts = Chunks::new(&mut outcomes[..count], 1);
        let started = in_order(self.executor, scratch, parts, go_on, |index, outcome, scratch| {
            task(&shared, index, scratch, &mut outcome[0]);
            match outcome[0].fate() {
                Fate::NoRoom | Fate::Overflowed => has_failed.store(true, Ordering::Relaxed),
                Fate::Stored(_) => _ = stored.fetch_add(1, Ordering::Relaxed),
                _ => (),
            }
        })?;

        // Tasks that ran beyond the first failure, or beyond the list that fills the backlog, are done again later.
        let (mut done, mut stored) = (0, 0);
        for (index, outcome) in outcomes[..started].iter().enumerate() {
            outcomes.get(index + OUTCOMES_AHEAD).inspect(|later| later.prefetch());
            let fate = outcome.fate();
            if done == index && stored < most_stored && !matches!(fate, Fate::NoRoom | Fate::Overflowed) {
                done += 1;
                stored += usize::from(matches!(fate, Fate::Stored(_)));
            } else if let Fate::Stored(buffer) = fate {
                backlog.buffers.release(buffer);
            }
        }
        // The caller looks at the first outcome that does not count.
        outcomes[started..count].iter_mut().take(1).for_each(|outcome| outcome.set_fate(Fate::NoRoom));
        Ok(done)
    }

    /// Whether that is why only `done` of a round's `count` tasks have succeeded.
    pub(super) fn has_overflowed(&self, done: usize, count: usize) -> bool {
        done < count && self.memory.outcomes.get(done).is_some_and(|next| next.fate() == Fate::Overflowed)
    }
}
