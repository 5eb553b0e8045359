//! The factors of eight small projected stamps, found together.
//!
//! One small stamp is a long chain of dependent steps. Taking each step for all eight keeps the processor busy.

use super::axis::{RIM, RUN, Sides, differences, filter, in_table};
use super::outer::{LARGEST_SQUARE, Outer};
use crate::kernel::Separable;
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// The most cells across.
pub(super) const SIDE: usize = LARGEST_SQUARE * RUN;

plain! {
    struct GroupAxis {
        /// Where each upper edge falls in the basis table, and each cell's gap, as [cell][mark].
        pieces: [[i32; LANES]; SIDE + 2],
        fractions: [Lanes; SIDE + 2],
        gaps: [Lanes; SIDE + 2],
        /// As [mark][cell].
        own_gaps: [[f32; SIDE]; LANES],
        factors: [[[Lanes; 1]; SIDE]; LANES],
    }
}

plain! {
    pub(super) struct Group {
        x: GroupAxis,
        y: GroupAxis,
        raw: [[Lanes; 1]; SIDE + 6],
        /// The x factors as [mark][term][cell].
        columns: [[[f32; SIDE]; LANES]; LANES],
/// One square for each mark, as close together as their size allows.
weights: [Lanes; SIDE * SIDE],
    }
}

impl Group {
    /// Samples squares of `RUNS` runs, or `BLOCKS` vectors, for the first `marks` marks and up to `rank` terms.
    #[inline(always)]
    pub(super) fn sample<V: Vector, const RUNS: usize, const BLOCKS: usize>(
        &mut self,
        basis: &Separable,
        [x, y]: [&Sides<'_>; 2],
        marks: usize,
        rank: usize,
    ) {
        self.x.locate::<V, RUNS, BLOCKS>(x);
        self.y.locate::<V, RUNS, BLOCKS>(y);
        self.x.integrate::<V, RUNS>(basis, x, marks, &mut self.raw);
        self.y.integrate::<V, RUNS>(basis, y, marks, &mut self.raw);
        for (factors, columns) in self.x.factors.iter().zip(&mut self.columns).take(marks) {
            for first in [0, 4].into_iter().take(rank.div_ceil(4)) {
                for block in 0..BLOCKS {
                    let cell = |i: usize| {
                        if block * LANES + i < RUNS * RUN { &factors[block * LANES + i][0] } else { &[0.0; LANES] }
                    };
                    let terms =
                        V::columns([cell(0), cell(1), cell(2), cell(3), cell(4), cell(5), cell(6), cell(7)], first);
                    for k in 0..4 {
                        columns[first + k].as_chunks_mut().0[block] =
                            (terms[k] * V::splat(basis.strength[0][first + k])).lanes();
                    }
                }
            }
        }
    }

    /// Fills in one mark's square, and returns what scales it to `share`, unless it has no weights.
    #[inline(always)]
    pub(super) fn weigh<V: Vector, const RUNS: usize, const BLOCKS: usize>(
        &mut self,
        mark: usize,
        rank: usize,
        share: f64,
    ) -> Option<f64> {
        let (columns, rows) = (&self.columns[mark], &self.y.factors[mark]);
        let outer = Outer {
            rank,
            columns,
            column_gaps: &self.x.own_gaps[mark],
            left: 0,
            rows,
            row_gaps: &self.y.own_gaps[mark],
            rim: RIM,
        };
        outer.weigh_square::<V, BLOCKS>(&mut self.weights.as_chunks_mut().0[mark * RUNS * RUN..][..RUNS * RUN], share)
    }

    #[inline(always)]
    pub(super) fn weights<const RUNS: usize, const BLOCKS: usize>(&self, mark: usize) -> &[[Lanes; BLOCKS]] {
        &self.weights.as_chunks().0[mark * RUNS * RUN..][..RUNS * RUN]
    }
}

impl GroupAxis {
    #[inline(always)]
    fn locate<V: Vector, const RUNS: usize, const BLOCKS: usize>(&mut self, sides: &Sides<'_>) {
        let (ruler, mut cells) = sides.ruler::<V>();
        for cell in 0..RUNS * RUN + ruler.extra_cells() {
            let (gap, edge) = ruler.measure(cells);
            (self.gaps[cell], (self.pieces[cell], self.fractions[cell])) = (gap.lanes(), in_table(edge));
            cells = cells + V::splat(1.0);
        }
        for block in 0..BLOCKS {
            for first in [0, 4] {
                let cell = |i: usize| {
                    if block * LANES + i < RUNS * RUN { &self.gaps[block * LANES + i] } else { &[RIM; LANES] }
                };
                let gaps = V::columns([cell(0), cell(1), cell(2), cell(3), cell(4), cell(5), cell(6), cell(7)], first);
                for mark in 0..4 {
                    self.own_gaps[first + mark].as_chunks_mut().0[block] = gaps[mark].lanes();
                }
            }
        }
    }

    #[inline(always)]
    fn integrate<V: Vector, const RUNS: usize>(
        &mut self,
        basis: &Separable,
        sides: &Sides<'_>,
        marks: usize,
        raw: &mut [[Lanes; 1]; SIDE + 6],
    ) {
        for (mark, factors) in self.factors.iter_mut().enumerate().take(marks) {
            let (edge, factors) =
                (|cell: usize| (self.pieces[cell][mark], self.fractions[cell][mark]), &mut factors[..RUNS * RUN]);
            match sides.taps {
                None => differences::<V, 1>(basis, edge, factors),
                Some(taps) => filter::<V, 1>(basis, edge, taps, raw, factors),
            }
        }
    }
}
