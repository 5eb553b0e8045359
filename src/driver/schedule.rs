//! Takes an input through its rounds: bundles, then spans, and the backlog whenever it is full.

use core::ops::Range;

use super::memory::Memory;
use super::outcome::{Fate, Outcome};
use super::rounds::is_worth_threads;
use super::tasks::Shared;
use super::{Driver, Footprint, Source};
use crate::Error;
use crate::routes::Route;
use crate::workspace::touch_pages;

impl Driver<'_> {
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
            shared.span(source, source.items(spans.start + index), scratch, outcome);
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
        let mut items = Some(source.items(span));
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
