//! Works through the input in rounds of bounded size.
//!
//! A round fills its lanes in parallel, cuts the grid into tiles of equal work, routes each lane's marks in parallel,
//! and draws the tiles in parallel. Only the cutting is serial, and it sees a few thousand samples at most.

use core::ops::Range;

use super::Scatter;
use super::lane::{Amounts, CAPACITY, Lane};
use super::routes::SAMPLES;
use crate::Report;
use crate::footprint::{Brush, Easel};
use crate::grid::{Canvas, Tile, choose_cuts};
use crate::math::{max, min};
use crate::simd::{Job, Vector};
use crate::view::Scene;
use crate::workspace::{Chunks, for_each};

/// A tile with less work than this is not worth handing to a thread.
const LEAST_NANOSECONDS: f64 = 25_000.0;
const SAMPLES_PER_TILE: usize = 32;

impl Scatter<'_> {
    pub(super) fn run_rounds(&mut self, scene: &Scene<'_>, count: usize) -> Report {
        let span = self.span();
        let mut report = Report::default();
        let mut next = 0;
        while next < count {
            let lanes = self.memory.lanes.len().min((count - next).div_ceil(span));
            for lane in &mut self.memory.lanes[..lanes] {
                let end = next + span.min(count - next);
                lane.feed.start(next..end);
                next = end;
            }
            self.fill(scene, 0..lanes);
            // A lane that periodic copies have filled up must finish its span before later lanes are drawn.
            let mut first = 0;
            while let Some(full) = (first..lanes).find(|&lane| !self.memory.lanes[lane].feed.is_done()) {
                self.draw(first..full + 1);
                self.fill(scene, full..full + 1);
                first = full;
            }
            self.draw(first..lanes);
            self.memory.lanes[..lanes].iter().for_each(|lane| report.absorb(&lane.feed.report));
        }
        report
    }

    /// The particles per lane, leaving room for their periodic copies.
    fn span(&self) -> usize {
        let frame = &self.brush.frame;
        let copies = if frame.is_periodic() { 2.0 * frame.usual_copies() } else { 1.0 };
        ((CAPACITY as f64 / copies) as usize).max(1)
    }

    fn fill(&mut self, scene: &Scene<'_>, lanes: Range<usize>) {
        let (brush, simd, surveys) = (&self.brush, self.simd, self.memory.cuts.len() > 1);
        let amounts = Chunks::new(&mut self.memory.amounts[lanes.start * self.fields..], self.fields);
        for_each(self.executor, (Chunks::new(&mut self.memory.lanes[lanes], 1), amounts), |_, (lane, amounts)| {
            simd.run(Fill { brush, scene, lane: &mut lane[0], amounts, surveys });
        });
    }

    fn draw(&mut self, lanes: Range<usize>) {
        let largest = self.memory.lanes[lanes.clone()].iter().map(|lane| lane.largest_support).fold(0.0, max);
        self.open_levels(self.brush.top_level(largest));
        let tiles = self.cut(lanes.clone());

        let (brush, simd, fields, memory) = (&self.brush, self.simd, self.fields, &mut self.memory);
        let cuts = &memory.cuts[..tiles];
        let routers = self.executor.filter(|_| tiles > 1);
        for_each(routers, Chunks::new(&mut memory.lanes[lanes.clone()], 1), |_, lane| lane[0].route(cuts));

        let (amounts, lanes) = (&memory.amounts[lanes.start * fields..], &memory.lanes[lanes]);
        let canvas = Canvas::new(&brush.levels, fields, self.output, memory.coarse, self.staged, cuts);
        let weights_each = memory.weights.len() / memory.factors.len();
        let easels = (Chunks::new(memory.factors, 1), Chunks::new(memory.weights, weights_each));
        for_each(self.executor, (canvas, easels), |index, (tile, (factors, weights))| {
            let easel = Easel { factors: &mut factors[0], weights };
            simd.run(Draw { brush, lanes, amounts, fields, index, tile, easel });
        });
    }

    /// Chooses the tiles for these lanes, and returns how many there are.
    fn cut(&mut self, lanes: Range<usize>) -> usize {
        let (memory, lanes) = (&mut self.memory, lanes);
        if memory.cuts.len() == 1 {
            return 1;
        }
        let lanes = &memory.lanes[lanes];
        let total: f64 = lanes.iter().map(|lane| lane.routes.nanoseconds).sum();
        let tiles = min(total / LEAST_NANOSECONDS, memory.cuts.len() as f64) as usize;
        if tiles < 2 {
            return 1;
        }
        let wanted = memory.samples.len().min(tiles * SAMPLES_PER_TILE);
        let (mut taken, mut passed) = (0, 0.0);
        for routes in lanes.iter().map(|lane| &lane.routes) {
            passed += routes.nanoseconds;
            let due = ((passed / max(total, 1.0) * wanted as f64 + 0.5) as usize).clamp(taken, wanted);
            for (i, sample) in memory.samples[taken..due].iter_mut().enumerate() {
                *sample = routes.samples[(2 * i + 1) * SAMPLES / (2 * (due - taken))];
            }
            taken = due;
        }
        choose_cuts(&mut memory.samples[..taken], self.brush.frame.axes(), 0..tiles, memory.cuts);
        tiles
    }
}

struct Fill<'a> {
    brush: &'a Brush<'a>,
    scene: &'a Scene<'a>,
    lane: &'a mut Lane,
    amounts: &'a mut [Amounts],
    /// Whether the round may have several tiles.
    surveys: bool,
}

impl Job for Fill<'_> {
    fn run<V: Vector>(self) {
        let Self { brush, scene, lane, amounts, surveys } = self;
        V::compiled(
            #[inline(always)]
            || lane.fill::<V>(brush, scene, amounts),
        );
        if surveys {
            V::compiled(
                #[inline(always)]
                || lane.survey(brush),
            );
        }
    }
}

struct Draw<'a> {
    brush: &'a Brush<'a>,
    lanes: &'a [Lane],
    amounts: &'a [Amounts],
    fields: usize,
    index: usize,
    tile: Tile<'a>,
    easel: Easel<'a>,
}

impl Job for Draw<'_> {
    fn run<V: Vector>(mut self) {
        for (lane, amounts) in self.lanes.iter().zip(self.amounts.chunks_exact(self.fields)) {
            lane.draw::<V>(self.brush, amounts, self.index, &mut self.tile, &mut self.easel);
        }
    }
}
