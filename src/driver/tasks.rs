//! What one task does with a span of the input or a run of the backlog.

use core::ops::Range;

use super::backlog::Backlog;
use super::needs::LARGEST_BOXES;
use super::outcome::{Fate, NANOSECONDS_PER_VALUE, Outcome};
use super::pieces::Sorter;
use super::{Footprint, Needs, Regions, Source, Workload};
use crate::grid::{Canvas, Outline};
use crate::math::max;
use crate::routes::Route;
use crate::workspace::{Arena, Pool};

/// Sorting a copy into the backlog and fetching it again take about this long. A span is summed at once if its boxes
/// cost less.
const NANOSECONDS_TO_SORT: f64 = 20.0;
/// A run gets private boxes unless they cost this many times its own time. Drawing straight on the grid misses the
/// cache, and may be done by several owners.
const RUN_OVERHEAD: f64 = 1.5;
/// A slower span is cut into runs, or it would keep the other threads waiting at the end of a round. On a large grid
/// the other spans of that round are mostly just stored, which is quick.
const SLOWEST_SPAN: f64 = 400_000.0;
const SLOWEST_ON_LARGE_GRID: f64 = 160_000.0;

/// What all the tasks of a round share.
pub(super) struct Shared<'a> {
    pub footprint: &'a dyn Footprint,
    pub needs: &'a Needs,
    pub regions: &'a Regions,
    pub pool: &'a Pool<'a>,
    pub backlog: &'a Backlog<'a>,
}

impl Shared<'_> {
    /// Places a span. Sums it if it is compact, and else stores it for the backlog.
    pub(super) fn span<S: Source>(&self, source: &S, items: Range<usize>, scratch: &mut [u8], outcome: &mut Outcome) {
        source.start(scratch, items);
        let Some(report) = source.place(scratch) else { return outcome.set_fate(Fate::Overflowed) };
        outcome.set_report(report);
        let workload = self.footprint.workload(scratch);
        let is_large = self.footprint.levels().get(0).stored() > LARGEST_BOXES;
        let slowest = max(if is_large { SLOWEST_ON_LARGE_GRID } else { SLOWEST_SPAN }, self.needs.least_run);
        let fate = match self.outline_worth(&workload, NANOSECONDS_TO_SORT * workload.copies as f64) {
            Some(outline) if workload.copies > 0 && workload.nanoseconds <= slowest => {
                Route::SpanSummed.count();
                self.sum(&outline, scratch, outcome)
            }
            _ => self.store(&workload, scratch),
        };
        outcome.set_fate(fate);
    }

    /// Stores the list that is in `scratch` in a buffer of the backlog.
    pub(super) fn store(&self, workload: &Workload, scratch: &mut [u8]) -> Fate {
        if workload.copies == 0 {
            return Fate::Empty;
        }
        self.backlog.buffers.claim().map_or(Fate::NoRoom, |mut buffer| {
            let longest = self.backlog.longest_run(self.needs, workload.nanoseconds);
            let (list, rest) = scratch.split_at_mut(self.footprint.list_need().bytes().unwrap_or(0));
            let mut sorter = Sorter::new(&mut Arena::new(rest), self.needs, self.regions);
            sorter.store((self.footprint, self.needs), self.regions, list, (workload, longest), &mut buffer);
            Fate::Stored(buffer.keep())
        })
    }

    /// Fetches a run. Sums it if it is compact, and else leaves it in `scratch`, for the owners.
    pub(super) fn run(&self, run: usize, scratch: &mut [u8], outcome: &mut Outcome) {
        self.footprint.restore(scratch, &mut self.backlog.pieces(run, self.needs));
        let workload = self.footprint.workload(scratch);
        let fate = match self.outline_worth(&workload, RUN_OVERHEAD * workload.nanoseconds) {
            Some(outline) => {
                Route::RunSummed.count();
                self.sum(&outline, scratch, outcome)
            }
            None => {
                Route::RunDrawnByOwners.count();
                outcome.outline = workload.outline.expect("the copies of a run have one level");
                outcome.nanoseconds = workload.nanoseconds;
                Fate::ForOwners(run)
            }
        };
        outcome.set_fate(fate);
    }

    /// The list's outline, if its private boxes are small and take at most this long to zero and merge.
    fn outline_worth(&self, workload: &Workload, nanoseconds: f64) -> Option<Outline> {
        workload.outline.filter(|outline| {
            let values = outline.values(self.needs.fields);
            values <= LARGEST_BOXES && values as f64 * NANOSECONDS_PER_VALUE <= nanoseconds
        })
    }

    /// Draws the list that is in `scratch` in private boxes.
    fn sum(&self, outline: &Outline, scratch: &mut [u8], outcome: &mut Outcome) -> Fate {
        let Some((place, values)) = self.pool.take(outline.values(self.needs.fields)) else {
            Route::PoolFull.count();
            return Fate::NoRoom;
        };
        outcome.set_boxes(outline, values.len());
        self.footprint.draw(scratch, &mut Canvas::private(outline, self.needs.fields, values));
        Fate::Summed(place)
    }
}
