//! A lane holds the marks of one short span of the input, ready to be drawn.
//!
//! Spans do not depend on the thread count, every tile draws the lanes in input order, and a lane's own order is
//! fixed. Each cell therefore gets its terms in the same order however the work is divided.

use core::ops::Range;

use super::routes::Routes;
use super::sheet::{Sheet, SheetCells};
use crate::Report;
use crate::footprint::dots::{Dots, Stages, Weighed};
use crate::footprint::{Brush, CLASSES, Easel, Marks};
use crate::grid::Tile;
use crate::math::largest;
use crate::particles::BATCH;
use crate::simd::Vector;
use crate::view::{Feed, Placed, Scene};
use crate::workspace::plain;

/// The most marks in a lane. In a list, dots are numbered from 0, the other marks from here, and their mended
/// centres from twice this.
pub(super) const CAPACITY: usize = 4096;

plain! {
    /// One field's amounts in one lane.
    pub(super) struct Amounts {
        dots: [f64; CAPACITY],
        marks: [f64; CAPACITY],
sheet: SheetCells, }
}

plain! {
    pub(super) struct Lane {
        pub feed: Feed,
        placed: Placed,
stages: Stages,
        pub pixels: [[i32; CAPACITY]; 2],
        weights: [[f32; 4]; CAPACITY],
        pub at: [[f64; CAPACITY]; 3],
        pub support: [f64; CAPACITY],
        pub dots: u64,
        pub marks: u64,

        pub sheet: Sheet,
/// The part of `order` whose centres are mended.
        cusps: [u64; 2],
        unused: [u64; 2],
classes: [u16; CAPACITY],
/// The entries of the marks, in the order in which they are drawn.
pub order: [u16; CAPACITY],
        pub routes: Routes,
    }
}

plain! {
    /// What the serial steps need of a lane. These lie together, so that reading them misses the cache less.
    pub(super) struct Summary {
        pub report: Report,
        pub largest_support: f64,
        /// The cost of drawing the lane, if it has been surveyed.
        pub nanoseconds: f64,
        /// 1 if the lane has finished its span.
        pub is_done: u64,
        pub marks: u64,
unused: [u64; 6],
    }
}

impl Lane {
    /// Replaces the marks with the feed's next ones, until it is done or the lane is full.
    #[inline(always)]
    pub(super) fn fill<V: Vector>(&mut self, brush: &Brush<'_>, scene: &Scene<'_>, amounts: &mut [Amounts]) {
        (self.dots, self.marks) = (0, 0);
        self.placed.reset();
        while !self.feed.is_done() && (self.dots + self.marks) as usize + BATCH <= CAPACITY {
            self.feed.advance(scene, &mut self.placed);
            match brush.dots() {
                Some(dots) => self.push_mixed::<V>(brush, dots, amounts),
                None => self.push_marks(brush, amounts),
            }
        }

        self.sheet = Sheet::around(&self.pixels, self.dots as usize);
        if self.sheet.cells() > 0 {
            for Amounts { dots, sheet, .. } in amounts {
                self.sheet.sum(
                    &Weighed { pixels: &self.pixels, weights: &self.weights, amounts: dots },
                    self.dots as usize,
                    sheet,
                );
            }
            self.dots = 0;
        }
        self.sort(brush);
        let order = &self.order[..self.marks as usize];
        let cusps = brush.with_cusps(order, |entry| self.support[usize::from(entry) % CAPACITY]);
        self.cusps = [cusps.start as u64, cusps.end as u64];
    }

    /// The part of `order` whose centres are mended.
    pub(super) fn cusps(&self) -> Range<usize> {
        self.cusps[0] as usize..self.cusps[1] as usize
    }

    #[inline(always)]
    pub(super) fn summary(&self) -> Summary {
        Summary {
            report: self.feed.report,
            largest_support: largest(&self.support[..self.marks as usize]),
            nanoseconds: 0.0,
            is_done: self.feed.is_done().into(),
            marks: self.marks,
            unused: [0; 6],
        }
    }

    /// Orders the marks by class, by a stable counting sort.
    #[inline(always)]
    fn sort(&mut self, brush: &Brush<'_>) {
        let (classes, entries) = (&mut self.classes[..self.marks as usize], CAPACITY as u16..);
        if !brush.classify(&self.support, classes) {
            return self.order[..classes.len()].iter_mut().zip(entries).for_each(|(place, entry)| *place = entry);
        }
        let mut next = [0u16; CLASSES];
        classes.iter().for_each(|&class| next[usize::from(class) % CLASSES] += 1);
        next.iter_mut().fold(0, |before, next| before + core::mem::replace(next, before));
        for (&class, entry) in classes.iter().zip(entries) {
            let next = &mut next[usize::from(class) % CLASSES];
            self.order[usize::from(*next) % CAPACITY] = entry;
            *next += 1;
        }
    }

    #[inline(always)]
    fn push_marks(&mut self, brush: &Brush<'_>, amounts: &mut [Amounts]) {
        let (first, len) = (self.marks as usize, self.placed.len());
        for (at, placed) in self.at.iter_mut().zip(&self.placed.at) {
            at[first..first + len].copy_from_slice(&placed[..len]);
        }
        self.support[first..first + len].copy_from_slice(&self.placed.support[..len]);
        for (amounts, loaded) in amounts.iter_mut().zip(&self.feed.batch.amount) {
            self.placed.pick(loaded, brush.frame.per_cell, &mut amounts.marks[first..first + len]);
        }
        self.marks += len as u64;
    }

    #[inline(always)]
    fn push_mixed<V: Vector>(&mut self, brush: &Brush<'_>, dots: &Dots<'_>, amounts: &mut [Amounts]) {
        let (frame, placed) = (&brush.frame, &mut self.placed);
        let is_dot = |z: f64, support: f64| (support <= dots.largest_support) & frame.takes_whole(z, support);
        let count = match placed.largest_support <= dots.largest_support && !frame.clipped {
            true => placed.len(),
            false => (0..placed.len()).map(|i| usize::from(is_dot(placed.at[2][i], placed.support[i]))).sum(),
        };
        if count == 0 {
            return self.push_marks(brush, amounts);
        }
        if count < placed.len() {
            let mut next = self.marks as usize;
            placed.retain(|at, support, source| {
                // Written in any case and kept only if it is no dot, to spare a branch.
                let slot = next % CAPACITY;
                (self.at[0][slot], self.at[1][slot], self.at[2][slot], self.support[slot]) =
                    (at[0], at[1], at[2], support);
                for (amounts, loaded) in amounts.iter_mut().zip(&self.feed.batch.amount) {
                    amounts.marks[slot] = frame.per_cell * loaded[source];
                }
                next += usize::from(!is_dot(at[2], support));
                is_dot(at[2], support)
            });
            self.marks = next as u64;
        }
        let first = self.dots as usize;
        let [x, y] = &mut self.pixels;
        if let (Some(x), Some(y), Some(weights)) =
            (x[first..].first_chunk_mut(), y[first..].first_chunk_mut(), self.weights[first..].first_chunk_mut())
        {
            dots.weigh::<V>(placed, &mut self.stages, [x, y], weights);
        }
        for (amounts, loaded) in amounts.iter_mut().zip(&self.feed.batch.amount) {
            placed.pick(loaded, frame.per_cell, &mut amounts.dots[first..first + count]);
        }
        self.dots += count as u64;
    }

    /// Draws the marks that were routed to one tile.
    pub(super) fn draw<V: Vector>(
        &self,
        brush: &Brush<'_>,
        amounts: &[Amounts],
        index: usize,
        tile: &mut Tile<'_>,
        easel: &mut Easel<'_>,
    ) {
        let list = self.routes.list(index);
        let (small, large) = list.split_at(list.partition_point(|&entry| usize::from(entry) < CAPACITY));
        if let Some(dots) = brush.dots().filter(|_| !small.is_empty() || self.sheet.cells() > 0) {
            for (field, amounts) in amounts.iter().enumerate() {
                let weighed = Weighed { pixels: &self.pixels, weights: &self.weights, amounts: &amounts.dots };
                V::compiled(
                    #[inline(always)]
                    || {
                        let patch = &mut tile.output();
                        self.sheet.add(&amounts.sheet, dots, field, patch);
                        dots.add(&weighed, small, field, patch);
                    },
                );
            }
        }
        if !large.is_empty() {
            let mut fields = [&amounts[0].marks; crate::MAX_FIELDS];
            fields.iter_mut().zip(amounts).for_each(|(field, amounts)| *field = &amounts.marks);
            let (list, cusps) = large.split_at(large.partition_point(|&entry| usize::from(entry) < 2 * CAPACITY));
            let marks = Marks { at: &self.at, support: &self.support, amounts: &fields[..amounts.len()], list };
            brush.draw::<V, CAPACITY>(&marks, tile, easel);
            brush.draw_cusps::<V, CAPACITY>(&Marks { list: cusps, ..marks }, tile);
        }
    }
}
