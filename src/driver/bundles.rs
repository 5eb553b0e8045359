//! Sums shuffled particles on a small grid in *bundles*: several spans in one set of boxes.
//!
//! Each such span touches the whole grid, and has far fewer copies than that has cells. Boxes for every span would take
//! longer to pass between cores than the copies take to draw.

use core::ops::Range;

use super::needs::LARGEST_BOXES;
use super::outcome::{Fate, Outcome};
use super::tasks::Shared;
use super::{Driver, Footprint, Source};
use crate::Error;
use crate::grid::{Canvas, Outline};
use crate::routes::Route;

/// A bundle has at most this many spans, and fewer if the input would else make too few tasks.
const MOST_SPANS: usize = 8;
const LEAST_BUNDLES: usize = 24;
/// A span's own boxes are cheap enough up to this many values for each copy.
const VALUES_PER_COPY: usize = 2;
/// A list that takes longer has larger copies. Those repay a sort, and would make a bundle hold up its round.
const SLOWEST_LIST: f64 = 500_000.0;

impl Driver<'_> {
    /// Deposits the front of the input in bundles, for as long as it suits them. Returns how many spans that was.
    pub(super) fn do_bundles<S: Source>(
        &mut self,
        footprint: &dyn Footprint,
        source: &S,
        report: &mut impl FnMut(S::Report),
    ) -> Result<usize, Error> {
        let spans = source.count() / source.span();
        let size = (spans / LEAST_BUNDLES).min(MOST_SPANS);
        let whole = footprint.whole_outline().filter(|whole| whole.values(self.needs.fields) <= LARGEST_BOXES);
        let Some(whole) = whole.filter(|_| size > 1) else { return Ok(0) };
        if !self.is_scattered(footprint, source, &whole)? {
            return Ok(0);
        }
        let (bundles, mut next) = (spans / size, 0);
        while next < bundles {
            let room = self.memory.pool.capacity() / whole.values(self.needs.fields);
            // Every thread gets the same number of bundles, since they are long and alike.
            let (workers, left) = (self.memory.scratch.len(), bundles - next);
            let count = if room < workers { room } else { room / workers * workers }.min(left);
            let done = self.round(footprint, (count, usize::MAX), |shared, index, scratch, outcome| {
                let first = source.items((next + index) * size).start;
                let fate = shared.bundle(source, first..first + size * source.span(), &whole, scratch, outcome);
                outcome.set_fate(fate);
            })?;
            self.memory.outcomes[..done].iter().for_each(|outcome| report(outcome.report()));
            let is_over = self.has_overflowed(done, count);
            self.merge(footprint, done, false)?;
            next += done;
            if is_over {
                break;
            }
        }
        Ok(next * size)
    }

    /// Whether the first span spreads thinly over much of the grid.
    fn is_scattered(
        &mut self,
        footprint: &dyn Footprint,
        source: &impl Source,
        whole: &Outline,
    ) -> Result<bool, Error> {
        let mut scratch = self.memory.scratch.claim().ok_or(Error::Unfinished)?;
        source.start(&mut scratch, source.items(0));
        source.place(&mut scratch);
        let (workload, fields) = (footprint.workload(&mut scratch), self.needs.fields);
        let values = workload.outline.map_or(0, |outline| outline.values(fields));
        let is_thin = values > VALUES_PER_COPY * workload.copies && workload.nanoseconds <= SLOWEST_LIST;
        Ok(is_thin && values >= whole.values(fields) / 2)
    }
}

impl Shared<'_> {
    /// Sums every list of `items` in the boxes of the whole grid, unless one does not suit them.
    fn bundle<S: Source>(
        &self,
        source: &S,
        items: Range<usize>,
        whole: &Outline,
        scratch: &mut [u8],
        outcome: &mut Outcome,
    ) -> Fate {
        let fields = self.needs.fields;
        let Some((place, values)) = self.pool.take(whole.values(fields)) else { return Fate::NoRoom };
        outcome.set_boxes(whole, values.len());
        let mut canvas = Canvas::private(whole, fields, values);
        source.start(scratch, items);
        loop {
            let report = source.place(scratch);
            let workload = self.footprint.workload(scratch);
            let fits = workload.outline.is_some_and(|outline| outline.lowest + outline.count <= whole.count);
            if !fits || workload.nanoseconds > SLOWEST_LIST {
                Route::BundleGivenUp.count();
                return Fate::Overflowed;
            }
            if workload.copies > 0 {
                self.footprint.draw(scratch, &mut canvas);
            }
            if let Some(report) = report {
                Route::BundleSummed.count();
                outcome.set_report(report);
                return Fate::Summed(place);
            }
        }
    }
}
