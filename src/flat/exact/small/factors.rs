//! The factors of small stamps along x and y: each term's integral over each cell, with one copy in each lane.

use crate::flat::exact::axis::{POINT, in_pieces};
use crate::kernel::{GROUPS, PIECES, QUARTICS, RANK, Separable};
use crate::math::ROUNDER;
use crate::simd::eight::{array, columns};
use crate::simd::{LANES, MOST_LANES, Vector};
use crate::workspace::Need;

/// The most cells across is 32. The spare ones serve the prefilter, and keep an array's rows in different cache sets.
pub(super) const SIDE: usize = 36;

pub(super) type Row<W> = [W; SIDE];

/// Adds the scratch memory of small stamps.
pub(in crate::flat::exact) fn need(need: Need) -> Need {
    need.and::<Row<[f32; MOST_LANES]>>(2 * RANK + 8 + SIDE)
}

pub(super) struct Scratch<'a, W> {
    /// Along each axis, each term's integral over each cell. Along y they are multiplied by the l_k.
    pub factors: &'a mut [[Row<W>; RANK]],
    /// Along each axis, the squared distance from the centre to each cell, in radii of the circle.
    pub gaps: &'a mut [Row<W>],
    /// Along each axis, the cells' upper edges in support radii, and the piece and the fraction at which each lies.
    pub edges: &'a mut [[Row<W>; 3]],
    /// For each four cells of each row, four vectors: number m holds the fours of lanes m, m + 4 and so on.
    pub weights: &'a mut [[W; 4]],
}

/// Each lane's cells along one axis, counted from the edge nearest its centre.
pub(super) struct LaneSides<W> {
    edge: [i64; MOST_LANES],
    /// The centre, and one over the support radius.
    offset: W,
    per_radius: W,
    /// The lane's own cells.
    first: W,
    end: W,
    /// The most cells that any lane has.
    pub(super) count: usize,
}

impl<W: Vector> LaneSides<W> {
    /// The cells that come within `kept` of the centre.
    #[inline(always)]
    pub(super) fn new(at: &[f64; MOST_LANES], radius: W, kept: W) -> Self {
        // Counting from the nearest edge keeps the digits of a small radius far from the origin.
        let (mut edge, mut offsets) = ([0; MOST_LANES], [0.0; MOST_LANES]);
        for lane in 0..W::LANES {
            let rounded = at[lane] + ROUNDER;
            edge[lane] = rounded.to_bits() as i64 - ROUNDER.to_bits() as i64;
            offsets[lane] = (at[lane] - (rounded - ROUNDER)) as f32;
        }
        let (offset, one) = (W::load(&offsets), W::splat(1.0));
        let (first, end) = ((offset - kept).floor(), (offset + kept).floor() + one);
        let per_radius = one / radius.max(W::splat(POINT));
        Self { edge, offset, per_radius, first, end, count: ((end - first).largest() as usize).clamp(1, SIDE - 4) }
    }

    /// Each lane's first cell in the grid.
    #[inline(always)]
    pub(super) fn first_cells(&self) -> [i64; MOST_LANES] {
        let mut cells = self.edge;
        for lane in 0..W::LANES {
            cells[lane] += (f64::from(self.first.lanes()[lane]) + ROUNDER).to_bits() as i64 - ROUNDER.to_bits() as i64;
        }
        cells
    }

    /// Finds each cell's upper edge and its gap. The first and the last of a lane's own take all that lies beyond.
    #[inline(always)]
    pub(super) fn measure(&self, stretch: W, edges: &mut Row<W>, gaps: &mut Row<W>) {
        let (zero, one, minus_one) = (W::splat(0.0), W::splat(1.0), W::splat(-1.0));
        let (mut cell, mut low) = (self.first, minus_one);
        for (edge, gap) in edges.iter_mut().zip(gaps).take(self.count) {
            cell = cell + one;
            let high = ((cell - self.offset) * self.per_radius).max(minus_one).min(one);
            let high = cell.select_below(self.end, high, one);
            let nearest = low.max(zero - high).max(zero) * stretch;
            (*edge, *gap, low) = (high, nearest * nearest, high);
        }
    }

    /// The same for a coarse level. The edges are those of one more cell at each end, for the prefilter, and the gaps
    /// are the distances to the cells' centres over `limit`.
    #[inline(always)]
    pub(super) fn measure_coarse(&self, limit: W, edges: &mut Row<W>, gaps: &mut Row<W>) {
        let (one, per_limit, mut cell) = (W::splat(1.0), W::splat(1.0) / limit, self.first);
        for (edge, gap) in edges.iter_mut().zip(gaps).take(self.count + 1) {
            let low = ((cell - self.offset) * self.per_radius).max(W::splat(-1.0)).min(one);
            let distance = (cell - self.offset + W::splat(0.5)) * per_limit;
            (*edge, *gap) =
                (self.end.select_below(cell, one, low), cell.select_below(self.end, distance * distance, one));
            cell = cell + one;
        }
    }
}

/// A term's l_k in the lanes whose rank includes it, and else 0.
#[inline(always)]
fn strength<W: Vector>(basis: &Separable, term: usize, ranks: W) -> W {
    W::splat(term as f32).keep_below(ranks, W::splat(basis.strength.as_flattened()[term % RANK]))
}

impl<W: Vector> Scratch<'_, W> {
    /// Fills in the factors of `rank` terms from the edges. Sixteen lanes look up one term at a time, in a table that
    /// fits their registers.
    #[inline(always)]
    pub(super) fn integrate_by_term(&mut self, basis: &Separable, size: [usize; 2], ranks: W, rank: usize) {
        let last = size.map(|cells| (cells - 1).min(SIDE - 1));
        for ([edges, pieces, fractions], last) in self.edges.iter_mut().zip(last) {
            for cell in 0..last {
                let place = edges[cell].abs() * W::splat(QUARTICS as f32);
                (pieces[cell], fractions[cell]) = (place.floor().into_index(), place - place.floor());
            }
        }
        for term in 0..rank.min(RANK) {
            match basis.degrees[term] {
                2 => self.integrate_term::<2>(&basis.quartics[term], term, last, strength(basis, term, ranks)),
                3 => self.integrate_term::<3>(&basis.quartics[term], term, last, strength(basis, term, ranks)),
                _ => self.integrate_term::<4>(&basis.quartics[term], term, last, strength(basis, term, ranks)),
            }
        }
    }

    #[inline(always)]
    fn integrate_term<const DEGREE: usize>(
        &mut self,
        powers: &[[f32; QUARTICS + 1]; 5],
        term: usize,
        last: [usize; 2],
        strength: W,
    ) {
        let (rim, powers) = (W::splat(powers[0][QUARTICS]), *powers);
        for axis in 0..2 {
            let ([edges, pieces, fractions], factors) = (&self.edges[axis], &mut self.factors[axis][term]);
            let mut below = W::splat(0.0) - rim;
            for cell in 0..last[axis] {
                let mut value = pieces[cell].look_up(&powers[DEGREE]);
                for power in (0..DEGREE).rev() {
                    value = value.mul_add(fractions[cell], pieces[cell].look_up(&powers[power]));
                }
                let above = value.times_sign(edges[cell]);
                (factors[cell], below) = (if axis == 0 { above - below } else { (above - below) * strength }, above);
            }
            factors[last[axis]] = if axis == 0 { rim - below } else { (rim - below) * strength };
        }
    }

    /// The same for eight lanes. They look up eight terms for each lane, and turn them to lie across the lanes.
    #[inline(always)]
    pub(super) fn integrate_by_lane<V: Vector>(&mut self, basis: &Separable, size: [usize; 2], ranks: W, rank: usize) {
        for (axis, group) in
            (0..2).flat_map(|axis| (0..rank.div_ceil(LANES).min(GROUPS)).map(move |group| (axis, group)))
        {
            let (lowest, last) = (&basis.piece(group, 0)[0], (size[axis] - 1).min(SIDE - 1));
            let (edges, factors) = (&self.edges[axis][0], &mut self.factors[axis][group * LANES..][..LANES]);
            let (mut below, mut gains) = ([W::splat(0.0); LANES], [W::splat(1.0); LANES]);
            for term in 0..LANES {
                below[term] = W::splat(lowest[term]);
                gains[term] = if axis == 0 { gains[term] } else { strength(basis, group * LANES + term, ranks) };
            }
            for cell in 0..last {
                let (pieces, fractions) = in_pieces(V::load(edges[cell].lanes()) * V::splat(PIECES as f32));
                // From memory the places are broadcast by the loads, which is cheaper than shuffling registers.
                let ((pieces, fractions), mut values) =
                    (core::hint::black_box((&pieces, &fractions)), [[0.0; LANES]; LANES]);
                for lane in 0..LANES {
                    values[lane] = array(basis.at::<V>(group, pieces[lane], fractions[lane]));
                }
                let (low, high) = (columns::<V>(values.each_ref(), 0), columns::<V>(values.each_ref(), 4));
                for (term, above) in
                    [low[0], low[1], low[2], low[3], high[0], high[1], high[2], high[3]].into_iter().enumerate()
                {
                    let above = W::load(above.lanes());
                    (factors[term][cell], below[term]) = ((above - below[term]) * gains[term], above);
                }
            }
            for term in 0..LANES {
                factors[term][last] = (W::splat(-lowest[term]) - below[term]) * gains[term];
            }
        }
    }

    /// Replaces the factors of `count + 2` cells along one axis by those of the inner `count`, prefiltered.
    #[inline(always)]
    pub(super) fn prefilter(&mut self, axis: usize, rank: usize, count: usize, taps: &[f32; 4]) {
        let (zero, count) = (W::splat(0.0), count.min(SIDE - 4));
        for factors in self.factors[axis].iter_mut().take(rank) {
            (factors[count + 2], factors[count + 3]) = (zero, zero);
            let mut near = [zero, zero, zero, factors[0], factors[1], factors[2], factors[3]];
            for cell in 0..count {
                near = [near[1], near[2], near[3], near[4], near[5], near[6], factors[cell + 4]];
                let mut sum = near[3] * W::splat(taps[0]);
                for tap in 1..4 {
                    sum = (near[3 - tap] + near[3 + tap]).mul_add(W::splat(taps[tap]), sum);
                }
                factors[cell] = sum;
            }
        }
    }
}
