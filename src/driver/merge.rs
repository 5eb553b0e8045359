//! Adds a round's results to the grid. Each task owns a tile, and goes through the results in their order.

use super::outcome::Fate;
use super::rounds::is_worth_threads;
use super::{Driver, Footprint};
use crate::Error;
use crate::grid::{Canvas, Hull, Outline, Tile, Tiles};
use crate::simd::{Job, Vector};
use crate::workspace::in_order;

/// A tile with less work than this is not worth a task, which has to look at every result.
const LEAST_TILE_NANOSECONDS: f64 = 15_000.0;
/// Work is uneven across the grid, so each thread gets several tiles.
const TILES_PER_THREAD: usize = 4;

impl Driver<'_> {
    /// Adds the first `count` outcomes to the grid, and empties the pool.
    ///
    /// `is_at_hand` says that there is one outcome, whose list is still in the first scratch buffer.
    pub(super) fn merge(&mut self, footprint: &dyn Footprint, count: usize, is_at_hand: bool) -> Result<(), Error> {
        let (levels, memory, needs) = (footprint.levels(), &mut self.memory, &self.needs);
        let outcomes = || memory.outcomes[..count].iter().filter(|outcome| outcome.is_for_grid());
        if outcomes().next().is_none() {
            memory.pool.clear();
            return Ok(());
        }
        let hull = Hull::around(levels, outcomes().map(|outcome| &outcome.outline));
        memory.coarse.grow_to(levels.storage(1..hull.top + 1, needs.fields).end, self.executor);
        self.top = self.top.max(hull.top);

        let nanoseconds: f64 = outcomes().map(|outcome| outcome.nanoseconds).sum();
        let executor = self.executor.filter(|_| !is_at_hand && is_worth_threads(nanoseconds));
        let most = executor.map_or(1, |_| TILES_PER_THREAD * memory.scratch.len());
        let count = ((nanoseconds / LEAST_TILE_NANOSECONDS) as usize).clamp(1, most);
        let tiles = Tiles::new((levels, needs.fields), (self.output, &mut memory.coarse), &hull, count, needs.tile);

        let (sums, backlog, simd) = (memory.pool.taken(), &memory.backlog, self.simd);
        let add = |_, mut tile: Tile<'_>, scratch: &mut [u8]| {
            for outcome in outcomes() {
                let Some(mut canvas) = tile.canvas(&outcome.outline) else { continue };
                match outcome.fate() {
                    Fate::Summed(place) => {
                        let (outline, sums, fields) = (&outcome.outline, &sums[place..], needs.fields);
                        simd.run(AddBoxes { outline, sums, fields, canvas });
                    }
                    Fate::ForOwners(run) => {
                        if !is_at_hand {
                            footprint.restore(scratch, &mut backlog.pieces(run, needs));
                        }
                        footprint.draw(scratch, &mut canvas);
                    }
                    _ => (),
                }
            }
        };
        in_order(executor, &memory.scratch, &tiles, || true, add)?;
        memory.pool.clear();
        Ok(())
    }
}

struct AddBoxes<'a> {
    outline: &'a Outline,
    sums: &'a [f64],
    fields: usize,
    canvas: Canvas<'a>,
}

impl Job for AddBoxes<'_> {
    fn run<V: Vector>(mut self) {
        V::compiled(
            #[inline(always)]
            || self.outline.add_boxes(self.sums, self.fields, &mut self.canvas),
        );
    }
}
