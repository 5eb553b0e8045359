//! Eight projected stamps at a time, one in each lane.
//!
//! With copies across the lanes, no factor is broadcast and no row is padded to a whole vector. All eight are weighed
//! on the rectangle and to the rank of the largest. That pads the others with zeros only, so the company that a copy
//! keeps changes no bit.

use core::ops::Range;

use super::axis::{RIM, Sides, in_pieces, in_table};
use crate::grid::Patch;
use crate::kernel::{PIECES, Separable};
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// The most cells across. Larger weights would leave the cache.
pub(super) const SIDE: usize = 64;
/// The prefilter reads this many cells beyond each end.
const MARGIN: usize = 3;
/// The vectors of weights for one pair of copies, in an odd number of cache lines.
const PLANE: usize = SIDE * SIDE / 4 + 2;
/// The vectors of weights for a group.
pub(super) const WEIGHTS: usize = 4 * PLANE;

/// Plane m holds four cells of copy m and the same four of copy m + 4 in each vector, row by row.
type Weights = [[Lanes; PLANE]; 4];

plain!(
    /// Room for the factors. `M` vectors make an entry: one for each term, and last the cell's gap.
    pub(super) struct Group {
        /// Where each edge falls in the basis table.
        pieces: [[i32; LANES]; SIDE + 2],
        fractions: [Lanes; SIDE + 2],
        /// The antiderivatives at each edge.
        integrals: [Lanes; (LANES + 1) * (SIDE + 2 * MARGIN + 2)],
        factors: [[Lanes; (LANES + 1) * SIDE]; 2],
    }
);

/// The weights of a group.
pub(super) struct Weighed<'a> {
    weights: &'a Weights,
    /// The rectangle's width in runs of four cells, and its height.
    runs: usize,
    rows: usize,
    /// What scales each copy's weights to add up to 1.
    pub scales: [f64; LANES],
}

impl Group {
    /// Weighs the copies on `size` cells and to the rank `most`. Those that need more get useless weights.
    #[inline(never)]
    pub(super) fn weigh<'w, V: Vector>(
        &mut self,
        basis: &Separable,
        sides: [&Sides<'_>; 2],
        ranks: &Lanes,
        most: usize,
        size: [usize; 2],
        weights: &'w mut [Lanes],
    ) -> Weighed<'w> {
        macro_rules! with_entry {
            ($vectors:literal) => {
                V::compiled(
                    #[inline(always)]
                    move || self.weigh_to_rank::<V, $vectors>(basis, sides, V::load(ranks), size, weights),
                )
            };
        }
        match most {
            ..=3 => with_entry!(4),
            4 => with_entry!(5),
            5 => with_entry!(6),
            6 => with_entry!(7),
            7 => with_entry!(8),
            _ => with_entry!(9),
        }
    }

    #[inline(always)]
    fn weigh_to_rank<'w, V: Vector, const M: usize>(
        &mut self,
        basis: &Separable,
        sides: [&Sides<'_>; 2],
        ranks: V,
        size: [usize; 2],
        weights: &'w mut [Lanes],
    ) -> Weighed<'w> {
        let size = size.map(|cells| cells.clamp(1, SIDE));
        let (mut strengths, ones) = ([V::splat(0.0); M], [V::splat(1.0); M]);
        for k in 0..M - 1 {
            strengths[k] = V::splat(k as f32).keep_below(ranks, V::splat(basis.strength[0][k]));
        }
        self.sample::<V, M>(basis, sides[0], size[0], ones, 0);
        self.sample::<V, M>(basis, sides[1], size[1], strengths, 1);
        let weights = weights.as_chunks_mut().0.first_chunk_mut().expect("the workspace holds a group's weights");
        let [columns, rows] = [0, 1].map(|axis| &self.factors[axis].as_chunks::<M>().0[..size[axis]]);
        let totals = outer_product::<V, M>(columns, rows, weights).max(V::splat(1e-30)).lanes();
        Weighed {
            weights,
            runs: size[0].div_ceil(4),
            rows: size[1],
            scales: totals.map(|total| 1.0 / f64::from(total)),
        }
    }

    /// Finds the gaps and the factors, times `gains`, of `count` cells along one axis.
    #[inline(always)]
    fn sample<V: Vector, const M: usize>(
        &mut self,
        basis: &Separable,
        sides: &Sides<'_>,
        count: usize,
        gains: [V; M],
        axis: usize,
    ) {
        let factors = &mut self.factors[axis].as_chunks_mut::<M>().0[..count];
        let (ruler, mut cells) = sides.ruler::<V>();
        let (zero, one, rim) = (V::splat(0.0), V::splat(1.0), V::splat(PIECES as f32));
        let places = self.pieces.iter_mut().zip(&mut self.fractions);
        let mut below = [zero; M];
        for k in 0..M - 1 {
            below[k] = V::splat(basis.piece(0, 0)[0][k]);
        }
        let Some(taps) = sides.taps else {
            // The first and the last cell take all that lies beyond them.
            let mut low = zero - rim;
            for (entry, (piece, fraction)) in factors.iter_mut().zip(places) {
                cells = cells + one;
                let high = ruler.inner_edge(cells);
                (entry[M - 1], (*piece, *fraction)) = (ruler.gap_between(low, high).lanes(), in_pieces(high));
                low = high;
            }
            let Some((last, others)) = factors.split_last_mut() else { return };
            for (entry, (pieces, fractions)) in others.iter_mut().zip(self.pieces.iter().zip(&self.fractions)) {
                let above = integrals::<V>(basis, pieces, fractions);
                for k in 0..M - 1 {
                    (entry[k], below[k]) = (((above[k] - below[k]) * gains[k]).lanes(), above[k]);
                }
            }
            for k in 0..M - 1 {
                last[k] = ((V::splat(-basis.piece(0, 0)[0][k]) - below[k]) * gains[k]).lanes();
            }
            return;
        };

        for (cell, (piece, fraction)) in places.take(count + 1).enumerate() {
            let (gap, edge) = ruler.measure(cells);
            (*piece, *fraction) = in_table(edge);
            if let Some(entry) = factors.get_mut(cell) {
                entry[M - 1] = gap.lanes();
            }
            cells = cells + one;
        }
        let edges = &mut self.integrals.as_chunks_mut::<M>().0[..count + 1 + 2 * MARGIN];
        for k in 0..M - 1 {
            for i in 0..MARGIN {
                (edges[i][k], edges[count + 1 + MARGIN + i][k]) = (below[k].lanes(), (zero - below[k]).lanes());
            }
        }
        for (entry, (pieces, fractions)) in
            edges[MARGIN..][..count + 1].iter_mut().zip(self.pieces.iter().zip(&self.fractions))
        {
            let values = integrals::<V>(basis, pieces, fractions);
            for k in 0..M - 1 {
                entry[k] = values[k].lanes();
            }
        }
        // The filter's taps on cells, as taps on the integrals over 1, 3, 5 and 7 cells.
        let spans = [taps[0] - taps[1], taps[1] - taps[2], taps[2] - taps[3], taps[3]];
        for (entry, near) in factors.iter_mut().zip(edges.windows(2 * MARGIN + 2)) {
            for k in 0..M - 1 {
                let mut sum = zero;
                for (i, &tap) in spans.iter().enumerate() {
                    let span = V::load(&near[MARGIN + 1 + i][k]) - V::load(&near[MARGIN - i][k]);
                    sum = span.mul_add(V::splat(tap), sum);
                }
                entry[k] = (sum * gains[k]).lanes();
            }
        }
    }
}

/// The first eight antiderivatives at one edge of each copy, as one vector for each term.
#[inline(always)]
fn integrals<V: Vector>(basis: &Separable, pieces: &[i32; LANES], fractions: &Lanes) -> [V; LANES] {
    let mut values = [V::splat(0.0); LANES];
    for copy in 0..LANES {
        values[copy] = basis.at::<V>(0, pieces[copy], fractions[copy]);
    }
    V::transpose(values)
}

/// Writes the weights, clamped at zero and cut to the kernel's circle, and returns their totals.
#[inline(always)]
fn outer_product<V: Vector, const M: usize>(columns: &[[Lanes; M]], rows: &[[Lanes; M]], out: &mut Weights) -> V {
    let ((runs, tail), mut total, mut place) = (columns.as_chunks::<4>(), V::splat(0.0), 0);
    for row in rows {
        let (mut factors, mut sum) = ([V::splat(RIM) - V::load(&row[M - 1]); M], V::splat(0.0));
        for k in 0..M - 1 {
            factors[k] = V::load(&row[k]);
        }
        macro_rules! weigh {
            ($columns:expr) => {{
                let weights = weigh_run::<V, M>($columns, &factors);
                sum = sum + ((weights[0] + weights[1]) + (weights[2] + weights[3]));
                for (plane, weights) in out.iter_mut().zip(V::transpose_halves(weights)) {
                    plane[place % (PLANE - 2)] = weights.lanes();
                }
                place += 1;
            }};
        }
        for run in runs {
            weigh!(run);
        }
        match tail.len() {
            0 => (),
            1 => weigh!(&tail[..1]),
            2 => weigh!(&tail[..2]),
            _ => weigh!(&tail[..3]),
        }
        total = total + sum;
    }
    total
}

/// The weights of up to four cells in a row, whose last entry is what its gap leaves of the rim.
#[inline(always)]
fn weigh_run<V: Vector, const M: usize>(columns: &[[Lanes; M]], row: &[V; M]) -> [V; 4] {
    let mut weights = [V::splat(0.0); 4];
    for (weight, column) in weights.iter_mut().zip(columns) {
        let mut sum = V::load(&column[0]) * row[0];
        for k in 1..M - 1 {
            sum = V::load(&column[k]).mul_add(row[k], sum);
        }
        *weight = sum.positive_where(V::load(&column[M - 1]), row[M - 1]);
    }
    weights
}

impl Weighed<'_> {
    /// Adds some of the copies to one field, each from its first cell on and with its own factor.
    #[inline(never)]
    pub(super) fn add<V: Vector>(
        &self,
        copies: Range<usize>,
        first: &[[i64; LANES]; 2],
        factors: &[f64; LANES],
        field: usize,
        patch: &mut Patch<'_>,
    ) {
        macro_rules! with_runs {
            ($($runs:literal)*) => {
                match self.runs {
                    $($runs => V::compiled(
                        #[inline(always)]
                        || self.add_runs::<V, $runs>(copies, first, factors, field, patch.local()),
                    ),)*
                    _ => (),
                }
            };
        }
        const _: () = assert!(SIDE == 4 * 16);
        with_runs!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16)
    }

    #[inline(always)]
    fn add_runs<V: Vector, const RUNS: usize>(
        &self,
        copies: Range<usize>,
        [x, y]: &[[i64; LANES]; 2],
        factors: &[f64; LANES],
        field: usize,
        mut patch: Patch<'_>,
    ) {
        let (weights, rows, factors) = (self.weights, self.rows.clamp(1, SIDE), *factors);
        patch.rectangles(
            field,
            [4 * RUNS, rows],
            copies.start..copies.end.min(LANES),
            #[inline(always)]
            |copy| [x[copy], y[copy]],
            #[inline(always)]
            |copy, row, cells| {
                let weights = &weights[copy % 4].as_chunks::<RUNS>().0[row];
                for (cells, weights) in cells.as_chunks_mut().0.iter_mut().zip(weights) {
                    V::add_scaled(cells, &weights.as_chunks().0[copy / 4 % 2], factors[copy]);
                }
            },
            |copy, patch| {
                let plane = &weights[copy % 4][..RUNS * rows];
                add_cut::<V>(plane, copy / 4, RUNS, [x[copy], y[copy], 0], field, factors[copy], patch)
            },
        );
    }
}

/// Adds the part of one copy that the patch has.
#[inline(never)]
fn add_cut<V: Vector>(
    plane: &[Lanes],
    half: usize,
    runs: usize,
    first: [i64; 3],
    field: usize,
    factor: f64,
    mut patch: Patch<'_>,
) {
    V::compiled(
        #[inline(always)]
        move || {
            let size = [4 * runs, plane.len() / runs];
            let [x, y] = [0, 1].map(|axis| patch.clip(axis, first[axis]..first[axis] + size[axis] as i64));
            if x.is_empty() || y.is_empty() {
                return;
            }
            let (width, height) = ((x.end - x.start) as usize, (y.end - y.start) as u32);
            let (left, plane) = ((x.start - first[0]) as usize, &plane[(y.start - first[1]) as usize * runs..]);
            let (head, half) = (width.min(left.next_multiple_of(4) - left), half % 2);
            let whole = head..head + (width - head) / 4 * 4;
            if !whole.is_empty() {
                let rows = patch.rows(field, [x.start + head as i64, y.start, 0], whole.len() as u32, height);
                for (cells, weights) in rows.zip(plane[left.div_ceil(4)..].chunks(runs)) {
                    for (cells, weights) in cells.as_chunks_mut().0.iter_mut().zip(weights) {
                        V::add_scaled(cells, &weights.as_chunks().0[half], factor);
                    }
                }
            }
            for column in (0..head).chain(whole.end..width) {
                let (cells, place) =
                    (patch.rows(field, [x.start + column as i64, y.start, 0], 1, height), left + column);
                for (cell, weights) in cells.zip(plane[place / 4..].iter().step_by(runs)) {
                    cell[0] = V::plus_scaled(cell[0], weights[4 * half + place % 4], factor);
                }
            }
        },
    );
}
