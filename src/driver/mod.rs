//! Schedules every deposit, whatever its footprint. It moves sums between threads, and particles only where it must.
//!
//! 1. A task places a *span* of consecutive particles. If their copies lie close together, as a tree code's do, it sums
//!    them at once in private boxes of cells. If not, it sorts them by region into the *backlog*.
//!    Shuffled particles on a small grid are summed in *bundles* of several spans.
//! 2. When the backlog is full, or the input ends, a task takes each *run* of one region's copies and sums that.
//! 3. After each round of such tasks, the owner of each *tile* adds the boxes to the grid in the order of the tasks. It
//!    also draws those runs whose boxes would have been too large or too empty.
//!
//! Spans, runs and their order follow from the particles and the grid alone. Threads and memory only decide how many
//! make a round, and one thread does rounds of one. So every cell gets the same terms in the same order.

mod backlog;
mod bundles;
mod footprint;
pub(crate) mod list;
mod memory;
mod merge;
mod outcome;
mod pieces;
mod regions;
mod tasks;

use core::ops::Range;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

pub(crate) use footprint::{Address, Footprint, LONGEST_LIST, Needs, Source, Workload};
use memory::{Budget, Memory};
use outcome::{Fate, Outcome};
pub(crate) use regions::Regions;
use tasks::Shared;

use crate::error::require;
use crate::routes::Route;
use crate::simd::Simd;
use crate::workspace::{Arena, Chunks, in_order, touch_pages};
use crate::{Error, Executor, WorkspaceSize};

/// The most values in one task's private boxes: 1 MB, which stays in a core's own cache.
const LARGEST_BOXES: usize = 1 << 17;

/// Bringing in a fresh output takes about this long for each value.
const PAGING_NANOSECONDS: f64 = 1.0;
/// The serial steps ask for outcomes this far ahead.
const OUTCOMES_AHEAD: usize = 8;

/// Whether work repays starting a round, even on threads that have to be woken or created.
fn is_worth_threads(nanoseconds: f64) -> bool {
    nanoseconds >= 200_000.0
}

/// A deposit in progress. Every call must be given the footprint that it was made for.
pub(crate) struct Driver<'a> {
    pub output: &'a mut [f64],
    pub executor: Option<&'a dyn Executor>,
    simd: Simd,
    needs: Needs,
    regions: Regions,
    memory: Memory<'a>,
    /// The highest level that holds anything.
    top: usize,
    /// Whether an input was left half done, by a panic or by lost tasks.
    was_interrupted: bool,
    /// The work, in nanoseconds, that must yet come to repay bringing in all pages of the output. None once that is done.
    until_paged_in: Option<f64>,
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

    /// Deposits the whole input, and passes on each span's report in order. Fails only if the executor loses a task.
    pub(crate) fn add<S: Source>(
        &mut self,
        footprint: &dyn Footprint,
        source: &S,
        mut report: impl FnMut(S::Report),
    ) -> Result<(), Error> {
        if core::mem::replace(&mut self.was_interrupted, true) {
            self.memory.backlog.clear();
            self.memory.pool.clear();
        }
        let spans = source.count().div_ceil(source.span());
        self.expect_work(source.count() as f64 / source.span() as f64 * source.nanoseconds());
        let is_alone = self.executor.is_none() || !is_worth_threads(spans as f64 * source.nanoseconds());
        let (mut next, mut most) = (self.do_bundles(footprint, source, &mut report)?, usize::MAX);
        while next < spans {
            let count = if is_alone { 1 } else { most.min(spans - next) };
            let (done, overflowed) = self.do_spans(footprint, source, next..next + count, &mut report)?;
            next += done;
            // Tasks that find the round over still cost the host's threads something.
            most = 2 * done.max(self.memory.scratch.len());
            if overflowed {
                self.do_long_span(footprint, source, next, &mut report)?;
                next += 1;
            }
            // If tasks overtook the first and took its memory, or if spans tend to overflow, the next goes alone.
            most = if done == 0 { 1 } else { most };
        }
        self.draw_backlog(footprint)?;
        self.was_interrupted = false;
        Ok(())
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
    fn round(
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
    fn has_overflowed(&self, done: usize, count: usize) -> bool {
        done < count && self.memory.outcomes.get(done).is_some_and(|next| next.fate() == Fate::Overflowed)
    }

    /// Does the first of `spans` in one round. Returns how many, and whether the next has overflowed.
    fn do_spans<S: Source>(
        &mut self,
        footprint: &dyn Footprint,
        source: &S,
        spans: Range<usize>,
        report: &mut impl FnMut(S::Report),
    ) -> Result<(usize, bool), Error> {
        let limits = (spans.len(), self.memory.backlog.room());
        let done = self.round(footprint, limits, |shared, index, scratch, outcome| {
            shared.span(source, items(source, spans.start + index), scratch, outcome);
        })?;
        let Memory { outcomes, backlog, .. } = &mut self.memory;
        for (index, outcome) in outcomes[..done].iter().enumerate() {
            if let Some(Fate::Stored(later)) = outcomes[..done].get(index + 2).map(Outcome::fate) {
                backlog.prefetch(later, &self.needs);
            }
            report(outcome.report());
            if let Fate::Stored(buffer) = outcome.fate() {
                backlog.file(buffer, &self.needs, &self.regions);
            }
        }
        let overflowed = self.has_overflowed(done, spans.len());
        self.merge(footprint, done, false)?;
        self.make_room(footprint)?;
        Ok((done, overflowed))
    }

    /// Sends a span with too many copies for one list through the backlog, list by list.
    fn do_long_span<S: Source>(
        &mut self,
        footprint: &dyn Footprint,
        source: &S,
        span: usize,
        report: &mut impl FnMut(S::Report),
    ) -> Result<(), Error> {
        Route::SpanOverflowed.count();
        let mut items = Some(items(source, span));
        loop {
            let Memory { scratch, pool, backlog, .. } = &mut self.memory;
            // No task is running, so this is the first buffer each time, in which the source has kept its place.
            let mut buffer = scratch.claim().ok_or(Error::Unfinished)?;
            let scratch = &mut *buffer;
            items.take().into_iter().for_each(|items| source.start(scratch, items));
            let last = source.place(scratch);
            let shared = Shared { footprint, needs: &self.needs, regions: &self.regions, pool, backlog };
            if let Fate::Stored(stored) = shared.store(&footprint.workload(scratch), scratch) {
                backlog.file(stored, &self.needs, &self.regions);
            }
            drop(buffer);
            self.make_room(footprint)?;
            if let Some(last) = last {
                report(last);
                return Ok(());
            }
        }
    }

    /// Pages the output in once there is enough work. A huge output with a few particles stays mostly untouched.
    fn expect_work(&mut self, nanoseconds: f64) {
        let Some(left) = self.until_paged_in else { return };
        self.until_paged_in = Some(left - nanoseconds).filter(|&left| left > 0.0);
        if self.until_paged_in.is_none() {
            touch_pages(self.output, self.executor);
        }
    }

    fn make_room(&mut self, footprint: &dyn Footprint) -> Result<(), Error> {
        if self.memory.backlog.room() > 0 {
            return Ok(());
        }
        Route::BacklogFull.count();
        self.draw_backlog(footprint)
    }

    /// Draws every run, and empties the backlog.
    fn draw_backlog(&mut self, footprint: &dyn Footprint) -> Result<(), Error> {
        self.expect_work(self.memory.backlog.nanoseconds);
        let runs = self.memory.backlog.close(&self.needs, &self.regions);
        let is_alone = self.executor.is_none() || !is_worth_threads(self.memory.backlog.nanoseconds);
        let (mut next, mut most) = (0, usize::MAX);
        while next < runs {
            let count = if is_alone { 1 } else { most.min(runs - next) };
            let done = self.round(footprint, (count, usize::MAX), |shared, index, scratch, outcome| {
                shared.run(next + index, scratch, outcome);
            })?;
            self.merge(footprint, done, is_alone)?;
            next += done;
            most = if done == 0 { 1 } else { 2 * done.max(self.memory.scratch.len()) };
        }
        self.memory.backlog.clear();
        Ok(())
    }
}

/// The items of one span.
fn items(source: &impl Source, span: usize) -> Range<usize> {
    let first = span * source.span();
    first..source.count().min(first.saturating_add(source.span()))
}
