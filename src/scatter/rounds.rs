//! Works through the input in rounds of bounded size.
//!
//! A round fills its lanes in parallel, cuts the grid into tiles of equal work, routes each lane's marks in parallel,
//! and draws the tiles in parallel. Only the cutting is serial, and it sees a few thousand samples at most.

use core::ops::Range;

use super::Scatter;
use super::lane::{Amounts, CAPACITY, Lane, Summary};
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
const NANOSECONDS_PER_SAMPLE: f64 = 3000.0;
const SAMPLES_PER_TILE: usize = 128;

impl Scatter<'_> {
    pub(super) fn run_rounds(&mut self, scene: &Scene<'_>, count: usize) -> Report {
        let span = self.span();
        let mut report = Report::default();
        let mut next = 0;
        while next < count {
            let lanes = self.memory.lanes.len().min((count - next).div_ceil(span));
            let span_of = |lane: usize| next + lane * span..next + lane * span + span.min(count - next - lane * span);
            self.fill(scene, 0..lanes, |index, lane| lane.feed.start(span_of(index)));
            next = span_of(lanes - 1).end;
            // A lane that periodic copies have filled up must finish its span before later lanes are drawn.
            let mut first = 0;
            while let Some(full) = (first..lanes).find(|&lane| self.memory.summaries[lane].is_done == 0) {
                self.draw(first..full + 1);
                self.fill(scene, full..full + 1, |_, _| ());
                first = full;
            }
            self.draw(first..lanes);
            self.memory.summaries[..lanes].iter().for_each(|lane| report.absorb(&lane.report));
        }
        report
    }

    /// The particles per lane, leaving room for their periodic copies.
    fn span(&self) -> usize {
        let frame = &self.brush.frame;
        let copies = if frame.is_periodic() { 2.0 * frame.usual_copies() } else { 1.0 };
        ((CAPACITY as f64 / copies) as usize).max(1)
    }

    fn fill(&mut self, scene: &Scene<'_>, lanes: Range<usize>, prepare: impl Fn(usize, &mut Lane) + Sync) {
        let (brush, simd, surveys) = (&self.brush, self.simd, self.memory.cuts.len() > 1);
        let amounts = Chunks::new(&mut self.memory.amounts[lanes.start * self.fields..], self.fields);
        let summaries = Chunks::new(&mut self.memory.summaries[lanes.clone()], 1);
        let parts = (Chunks::new(&mut self.memory.lanes[lanes], 1), (amounts, summaries));
        for_each(self.executor, parts, |index, (lane, (amounts, summary))| {
            prepare(index, &mut lane[0]);
            simd.run(Fill { brush, scene, lane: &mut lane[0], amounts, summary: &mut summary[0], surveys });
        });
    }

    fn draw(&mut self, lanes: Range<usize>) {
        let largest = self.memory.summaries[lanes.clone()].iter().map(|lane| lane.largest_support).fold(0.0, max);
        self.open_levels(self.brush.top_level(largest));
        if self.memory.summaries[lanes.clone()].iter().any(|lane| lane.marks > 0) {
            self.open_stage();
        }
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
        let memory = &mut self.memory;
        if memory.cuts.len() == 1 {
            return 1;
        }
        let (summaries, lanes) = (&memory.summaries[lanes.clone()], &memory.lanes[lanes]);
        let total: f64 = summaries.iter().map(|lane| lane.nanoseconds).sum();
        let tiles = min(total / LEAST_NANOSECONDS, memory.cuts.len() as f64) as usize;
        if tiles < 2 {
            return 1;
        }
        // Cutting is serial, so a light round gets fewer samples.
        let wanted =
            min(total / NANOSECONDS_PER_SAMPLE, memory.samples.len().min(tiles * SAMPLES_PER_TILE) as f64) as usize;
        let (mut taken, mut passed) = (0, 0.0);
        for (lane, summary) in lanes.iter().zip(summaries) {
            passed += summary.nanoseconds;
            let due = ((passed / max(total, 1.0) * wanted as f64 + 0.5) as usize).clamp(taken, wanted);
            for (i, sample) in memory.samples[taken..due].iter_mut().enumerate() {
                *sample = lane.routes.samples[(2 * i + 1) * SAMPLES / (2 * (due - taken))];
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
    summary: &'a mut Summary,
    /// Whether the round may have several tiles.
    surveys: bool,
}

impl Job for Fill<'_> {
    fn run<V: Vector>(self) {
        let Self { brush, scene, lane, amounts, summary, surveys } = self;
        *summary = V::compiled(
            #[inline(always)]
            || {
                lane.fill::<V>(brush, scene, amounts);
                lane.summary()
            },
        );
        if surveys {
            summary.nanoseconds = V::compiled(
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
