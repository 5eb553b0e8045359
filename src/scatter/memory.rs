//! What a scatter keeps in its workspace, and how much of it a given number of threads can use.

use super::lane::{Amounts, Lane, Summary};
use crate::error::require;
use crate::footprint::{Brush, Factors};
use crate::grid::{Cut, MAX_TILES, Sample};
use crate::simd::Lanes;
use crate::workspace::{Arena, Need};
use crate::{Error, WorkspaceSize};

/// The best workspace stays within half the output's size, this much, and this much more for each thread.
const BASE_BYTES: usize = 63_000_000;
const BYTES_PER_THREAD: usize = 1_000_000;
/// The most samples from which tiles are chosen.
const SAMPLES: usize = 4096;

pub(super) struct Memory<'a> {
    pub coarse: &'a mut [f64],
    pub lanes: &'a mut [Lane],
    pub summaries: &'a mut [Summary],
    /// For each lane, one entry per field.
    pub amounts: &'a mut [Amounts],
    /// One entry for each tile that can be drawn in a round.
    pub factors: &'a mut [Factors],
    /// An equal part for each of those tiles.
    pub weights: &'a mut [Lanes],
    pub cuts: &'a mut [Cut],
    pub samples: &'a mut [Sample],
}

/// How many lanes are filled, and how many tiles drawn, in one round. Neither changes the result.
#[derive(Clone, Copy, PartialEq)]
struct Width {
    lanes: usize,
    tiles: usize,
}

impl Width {
    const SERIAL: Self = Self { lanes: 1, tiles: 1 };
}

pub(super) struct Budget {
    coarse: usize,
    fields: usize,
    weights: usize,
    best: Width,
    pub size: WorkspaceSize,
}

impl Budget {
    pub(super) fn new(brush: &Brush<'_>, fields: usize, threads: usize) -> Result<Self, Error> {
        let threads = threads.clamp(1, MAX_TILES);
        let wanted = Width { lanes: 28 + 2 * threads, tiles: (2 * threads).min(MAX_TILES) };
        let mut budget = Self {
            coarse: brush.levels.stored(fields),
            fields,
            weights: brush.weights_needed().next_multiple_of(2).max(2),
            best: if threads > 1 { wanted } else { Width::SERIAL },
            size: WorkspaceSize { minimum: 0, best: 0 },
        };
        let minimum = budget.need(Width::SERIAL).bytes()?;
        let half_output = brush.frame.cell_count()?.saturating_mul(fields * size_of::<f64>() / 2);
        budget.best = budget.widest_in(half_output.min(minimum) + BASE_BYTES + threads * BYTES_PER_THREAD);
        budget.size = WorkspaceSize { minimum, best: budget.need(budget.best).bytes()? };
        Ok(budget)
    }

    fn need(&self, Width { lanes, tiles }: Width) -> Need {
        let shared = Need::UNALIGNED.and::<f64>(self.coarse).and::<Cut>(tiles).and::<Sample>(samples(tiles));
        let with_lanes = shared.and::<Lane>(lanes).and::<Summary>(lanes).and::<Amounts>(lanes * self.fields);
        with_lanes.and::<Factors>(tiles).and::<Lanes>(tiles * self.weights)
    }

    fn widest_in(&self, bytes: usize) -> Width {
        let mut width = self.best;
        while width != Width::SERIAL && !self.need(width).bytes().is_ok_and(|need| need <= bytes) {
            // Lanes give way first, since tiles are what keeps the threads busy.
            let fewer = |count: usize| (count * 7 / 8).max(1);
            let spare_lanes = width.lanes > width.tiles;
            width =
                Width { lanes: fewer(width.lanes), tiles: if spare_lanes { width.tiles } else { fewer(width.tiles) } };
        }
        width
    }

    pub(super) fn carve<'a>(&self, workspace: &'a mut [u8]) -> Result<Memory<'a>, Error> {
        require(workspace.len() >= self.size.minimum, Error::Workspace)?;
        let Width { lanes, tiles } = self.widest_in(workspace.len());
        let mut arena = Arena::new(workspace);
        Ok(Memory {
            lanes: arena.take(lanes)?,
            summaries: arena.take(lanes)?,
            amounts: arena.take(lanes * self.fields)?,
            factors: arena.take(tiles)?,
            weights: arena.take(tiles * self.weights)?,
            cuts: arena.take(tiles)?,
            samples: arena.take(samples(tiles))?,
            coarse: arena.take(self.coarse)?,
        })
    }
}

fn samples(tiles: usize) -> usize {
    if tiles > 1 { SAMPLES } else { 0 }
}
