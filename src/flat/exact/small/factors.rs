//! The factors of small stamps along x and y: each term's integral over each cell, with one copy in each lane.

use crate::flat::exact::axis::POINT;
use crate::kernel::{PIECES, QUARTICS, RANK, Separable};
use crate::simd::eight::{array, columns};
use crate::simd::{LANES, MOST_LANES, Vector};
use crate::workspace::Arena;
use crate::workspace::Need;

/// The most cells across is 32. The spare ones keep an array's rows in different cache sets.
pub(super) const SIDE: usize = 36;

pub(super) type Row<V> = [V; SIDE];

/// One vector of copies along one axis.
pub(super) struct Side<'a, V> {
    /// Each term's integral over each cell.
    pub factors: &'a mut [Row<V>; RANK],
    /// The squared distance from the centre to each cell, in radii of the circle.
    pub gaps: &'a mut Row<V>,
    /// The cells' upper edges in support radii, and the piece of a table and the fraction at which each lies.
    edges: &'a mut [Row<V>; 3],
    /// Each lane's first cell, counted from the corner nearest its centre, and the most cells that any lane has.
    pub first: [i32; MOST_LANES],
    pub count: usize,
}

impl<'a, V: Vector> Side<'a, V> {
    pub(super) fn need(need: Need) -> Need {
        need.and::<[Row<V>; RANK]>(1).and::<Row<V>>(1).and::<[Row<V>; 3]>(1)
    }

    #[inline(always)]
    pub(super) fn new(arena: &mut Arena<'a>) -> Self {
        let (factors, gaps, edges) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0], &mut arena.sized(1)[0]);
        Self { factors, gaps, edges, first: [0; MOST_LANES], count: 0 }
    }

    /// Finds the cells that come within `reach` support radii of the centre, with their gaps and upper edges. The first
    /// and the last of a lane's own take all that lies beyond.
    #[inline(always)]
    pub(super) fn measure(&mut self, offset: V, radius: V, [reach, per_reach]: [V; 2]) {
        let (zero, one, minus_one, kept) = (V::splat(0.0), V::splat(1.0), V::splat(-1.0), radius * reach);
        let (mut cell, end, mut low) = ((offset - kept).floor(), (offset + kept).floor() + one, minus_one);
        let per_radius = one / radius.max(V::splat(POINT));
        cell.store_whole(&mut self.first);
        self.count = ((end - cell).largest() as usize).clamp(1, SIDE - 4);
        let [edges, pieces, fractions] = &mut *self.edges;
        for i in 0..self.count {
            cell = cell + one;
            let high = cell.select_below(end, ((cell - offset) * per_radius).within(one), one);
            let nearest = low.max(zero - high).max(zero) * per_reach;
            let place =
                if V::LANES > LANES { high.abs() * V::splat(QUARTICS as f32) } else { high * V::splat(PIECES as f32) };
            let piece = place.floor() + V::splat(if V::LANES > LANES { 0.0 } else { PIECES as f32 });
            (edges[i], pieces[i], fractions[i]) = (high, piece.into_index(), place - place.floor());
            (self.gaps[i], low) = (nearest * nearest, high);
        }
    }

    /// Fills in the factors of `rank` terms from the edges.
    #[inline(always)]
    pub(super) fn integrate(&mut self, basis: &Separable, rank: usize) {
        let last = (self.count - 1).min(SIDE - 1);
        if V::LANES > LANES {
            for term in 0..rank.min(RANK) {
                match basis.degrees[term] {
                    2 => self.integrate_term::<2>(&basis.quartics[term], term, last),
                    3 => self.integrate_term::<3>(&basis.quartics[term], term, last),
                    _ => self.integrate_term::<4>(&basis.quartics[term], term, last),
                }
            }
        } else if rank <= 6 {
            self.integrate_group::<6>(basis, 0, last);
        } else {
            for group in 0..rank.min(RANK).div_ceil(LANES) {
                self.integrate_group::<LANES>(basis, group, last);
            }
        }
    }

    /// Sixteen lanes look up one term at a time, in a table that fits their registers.
    #[inline(always)]
    fn integrate_term<const DEGREE: usize>(&mut self, powers: &[[f32; QUARTICS + 1]; 5], term: usize, last: usize) {
        let (rim, powers) = (V::splat(powers[0][QUARTICS]), *powers);
        let ([edges, pieces, fractions], factors, mut below) = (&*self.edges, &mut self.factors[term], rim.negated());
        for cell in 0..last {
            let mut value = pieces[cell].look_up(&powers[DEGREE]);
            for power in (0..DEGREE).rev() {
                value = value.mul_add(fractions[cell], pieces[cell].look_up(&powers[power]));
            }
            let above = value.times_sign(edges[cell]);
            (factors[cell], below) = (above - below, above);
        }
        factors[last] = rim - below;
    }

    /// Eight lanes load eight terms for each lane, and turn the first `TERMS` to lie across the lanes.
    #[inline(always)]
    fn integrate_group<const TERMS: usize>(&mut self, basis: &Separable, group: usize, last: usize) {
        let (lowest, [_, pieces, fractions]) = (&basis.piece(group, 0)[0], &*self.edges);
        let (factors, mut below) = (&mut self.factors[group * LANES..][..TERMS], [V::splat(0.0); TERMS]);
        for term in 0..TERMS {
            below[term] = V::splat(lowest[term]);
        }
        for cell in 0..last {
            let mut values = [[0.0; LANES]; LANES];
            for lane in 0..LANES {
                let (piece, fraction) = (pieces[cell].lanes()[lane].to_bits() as i32, fractions[cell].lanes()[lane]);
                values[lane] = array(basis.at::<V::Eight>(group, piece, fraction));
            }
            let turned = [columns::<V::Eight>(values.each_ref(), 0), columns::<V::Eight>(values.each_ref(), 4)];
            for term in 0..TERMS {
                let above = V::load(turned[term / 4][term % 4].lanes());
                (factors[term][cell], below[term]) = (above - below[term], above);
            }
        }
        for term in 0..TERMS {
            factors[term][last] = V::splat(-lowest[term]) - below[term];
        }
    }
}
