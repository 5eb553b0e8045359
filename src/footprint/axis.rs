//! A footprint along one axis: the integral of each basis function over each cell.

use core::ops::Range;

use crate::kernel::{GROUPS, LARGEST_THRESHOLD, PIECES, Separable};
use crate::math::ROUNDER;
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// No stamp is wider: a radius of twice the threshold, on an axis up to twice as fine as the one that sets the level.
pub(super) const WIDEST: usize = 8 * LARGEST_THRESHOLD as usize;
/// Cells in an axis's arrays, with padding for whole vectors and for the prefilter.
pub(super) const ROOM: usize = WIDEST + 4 * LANES;
/// The squared support radius in the units of [`Axis::gaps`].
pub(super) const RIM: f32 = (PIECES * PIECES) as f32;
/// Stands in for a support radius of zero, in cells.
pub(super) const POINT: f32 = 1e-20;
/// Cells are worked on in runs of this many.
pub(super) const RUN: usize = 4;

/// One value per basis function for each cell, in `G` vectors per cell.
#[inline(always)]
pub(super) fn per_cell<const G: usize>(values: &[Lanes]) -> &[[Lanes; G]] {
    values.as_chunks().0
}

#[inline(always)]
pub(super) fn per_cell_mut<const G: usize>(values: &mut [Lanes]) -> &mut [[Lanes; G]] {
    values.as_chunks_mut().0
}

/// Eight marks' centres along one axis, as the nearest cell edge and the offset from it. Counting from there keeps
/// the digits of a small radius far from the origin.
#[inline(always)]
pub(super) fn from_nearest_edge(at: [f64; LANES]) -> ([i64; LANES], Lanes) {
    let (mut edges, mut offsets) = ([0; LANES], [0.0; LANES]);
    for lane in 0..LANES {
        let rounded = at[lane] + ROUNDER;
        edges[lane] = rounded.to_bits() as i64 - ROUNDER.to_bits() as i64;
        offsets[lane] = (at[lane] - (rounded - ROUNDER)) as f32;
    }
    (edges, offsets)
}

/// Eight marks along one axis, in cells of their level.
pub(super) struct Sides<'a> {
    edge: [i64; LANES],
    offset: Lanes,

    /// The first and the last cell that get a weight, counted from the edge. On a coarse level they are those wholly
    /// inside the support.
    first: [i32; LANES],
    last: [i32; LANES],
    /// Pieces of the basis table per cell.
    step: Lanes,
    /// What scales the distance to a coarse cell's centre, so that the cells that are kept end at the support radius.
    stretch: Lanes,
    /// The prefilter, if the level is coarse along this axis.
    taps: Option<&'a [f32; 4]>,
}

impl<'a> Sides<'a> {
    /// The marks must be within 2^50 cells of the origin, and at most [`WIDEST`] across.
    #[inline(always)]
    pub(super) fn new<V: Vector>(at: [f64; LANES], radius: [f64; LANES], taps: Option<&'a [f32; 4]>) -> Self {
        let ((edge, offsets), radii) = (from_nearest_edge(at), radius.map(|radius| radius as f32));
        let (offset, radius, trim) =
            (V::load(&offsets), V::load(&radii), V::splat(if taps.is_some() { 1.0 } else { 0.0 }));
        Self {
            edge,
            offset: offsets,

            first: (offset - radius + trim).split().0,
            last: (offset + radius - trim).split().0,
            step: (V::splat(PIECES as f32) / radius.max(V::splat(POINT))).lanes(),
            stretch: (radius / (radius - V::splat(0.5)).max(V::splat(1.0))).lanes(),
            taps,
        }
    }

    #[inline(always)]
    pub(super) fn side(&self, lane: usize) -> Side<'_> {
        Side { all: self, lane: lane % LANES }
    }
}

/// One of those marks.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    all: &'a Sides<'a>,
    lane: usize,
}

impl Side<'_> {
    #[inline(always)]
    pub(super) fn count(self) -> usize {
        ((self.all.last[self.lane] + 1 - self.all.first[self.lane]) as u32 as usize).min(WIDEST + 2)
    }

    #[inline(always)]
    pub(super) fn start(self) -> i64 {
        self.all.edge[self.lane] + i64::from(self.all.first[self.lane])
    }

    #[inline(always)]
    pub(super) fn cells(self) -> Range<i64> {
        self.start()..self.start() + self.count() as i64
    }

    pub(super) fn own_cell(self) -> i64 {
        self.all.edge[self.lane] - i64::from(self.all.offset[self.lane] < 0.0)
    }
}

plain! {
    pub(super) struct Axis {
        pub factors: [Lanes; GROUPS * ROOM],
        /// The squared distance from the centre to each cell. Cells whose gaps add up to [`RIM`] get no weight.
        pub gaps: [Lanes; ROOM / LANES],
        /// Where each cell's upper edge falls in the basis table.
        pieces: [[i32; LANES]; ROOM / LANES],
        fractions: [Lanes; ROOM / LANES],
    }
}

impl Axis {
    /// Finds the gaps and the edges, padded to a whole vector with cells beyond the rim.
    #[inline(always)]
    pub(super) fn locate<V: Vector>(&mut self, side: Side<'_>) {
        let Side { all, lane } = side;
        let (zero, one, rim, step) = (V::splat(0.0), V::splat(1.0), V::splat(PIECES as f32), V::splat(all.step[lane]));
        let nearest = V::splat(-all.offset[lane]) * step;
        let mut cells = V::load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + V::splat(all.first[lane] as f32);
        // The filter also reads the partly covered cell at each end, so its edges start one cell earlier.
        let blocks = (side.count() + if all.taps.is_some() { 2 } else { 0 }).div_ceil(LANES);
        for block in 0..blocks {
            let (low, high) = (cells.mul_add(step, nearest), (cells + one).mul_add(step, nearest));
            let (gap, edge) = match all.taps {
                Some(_) => ((low + high) * V::splat(0.5 * all.stretch[lane]), low),
                None => (low.max(zero - high).max(zero).min(rim), high),
            };
            let (pieces, fractions) = edge.max(zero - rim).min(rim).split();
            (self.gaps[block], self.fractions[block]) = ((gap * gap).lanes(), fractions.lanes());
            self.pieces[block] = pieces.map(|piece| piece.wrapping_add(PIECES as i32));
            cells = cells + V::splat(LANES as f32);
        }
        // A layer's last run of rows may start at the last cell.
        self.gaps[blocks] = [RIM; LANES];
    }

    /// Fills in `G` vectors of basis functions for the located cells, and zeros up to a whole vector of cells.
    #[inline(always)]
    pub(super) fn integrate<V: Vector, const G: usize>(
        &mut self,
        basis: &Separable,
        side: Side<'_>,
        raw: &mut [Lanes; GROUPS * ROOM],
    ) {
        let edges = (self.pieces.as_flattened().as_chunks().0, self.fractions.as_flattened().as_chunks().0);
        let (factors, runs) = (per_cell_mut::<G>(&mut self.factors), side.count().div_ceil(RUN));
        match side.all.taps {
            None => differences::<V, G>(basis, edges, &mut factors[..RUN * runs]),
            Some(taps) => {
                let (raw, sampled) = (per_cell_mut::<G>(raw), (side.count() + 2).next_multiple_of(RUN));
                raw[..2].fill([[0.0; LANES]; G]);
                differences::<V, G>(basis, edges, &mut raw[2..2 + sampled]);
                raw[2 + sampled..][..RUN].fill([[0.0; LANES]; G]);
                filter::<V, G>(taps, raw, &mut factors[..RUN * runs]);
            }
        }
        factors[RUN * runs..][..RUN].fill([[0.0; LANES]; G]);
    }

    /// The first and the last of `count` cells whose gap is below `rim`, if there are any.
    #[inline(always)]
    pub(super) fn within(&self, count: usize, rim: f32) -> Option<Range<usize>> {
        let gaps = &self.gaps.as_flattened()[..count];
        Some(gaps.iter().position(|&gap| gap < rim)?..gaps.iter().rposition(|&gap| gap < rim)? + 1)
    }
}

/// Writes the integrals over cells with these upper edges. The first cell starts outside the support.
#[inline(always)]
fn differences<V: Vector, const G: usize>(
    basis: &Separable,
    edges: (&[[i32; RUN]], &[[f32; RUN]]),
    out: &mut [[Lanes; G]],
) {
    let mut below = [V::splat(0.0); G];
    for group in 0..G {
        below[group] = V::load(&basis.piece(group, 0)[0]);
    }
    for (out, (pieces, fractions)) in out.as_chunks_mut::<RUN>().0.iter_mut().zip(edges.0.iter().zip(edges.1)) {
        for cell in 0..RUN {
            for group in 0..G {
                let (c, t) = (basis.piece(group, pieces[cell] as u8), V::splat(fractions[cell]));
                let above =
                    V::load(&c[3]).mul_add(t, V::load(&c[2])).mul_add(t, V::load(&c[1])).mul_add(t, V::load(&c[0]));
                out[cell][group] = (above - below[group]).lanes();
                below[group] = above;
            }
        }
    }
}

/// Applies a symmetric filter of seven taps to whole runs. `raw` has three more cells than `out` at each end.
#[inline(always)]
pub(super) fn filter<V: Vector, const G: usize>(taps: &[f32; 4], raw: &[[Lanes; G]], out: &mut [[Lanes; G]]) {
    let taps = [V::splat(taps[0]), V::splat(taps[1]), V::splat(taps[2]), V::splat(taps[3])];
    for (run, out) in out.as_chunks_mut::<RUN>().0.iter_mut().enumerate() {
        for group in 0..G {
            let mut cells = [taps[0]; RUN + 6];
            for (cell, raw) in cells.iter_mut().zip(&raw[RUN * run..][..RUN + 6]) {
                *cell = V::load(&raw[group]);
            }
            for i in 0..RUN {
                let mut sum = taps[0] * cells[i + 3];
                for k in 1..4 {
                    sum = (cells[i + 3 - k] + cells[i + 3 + k]).mul_add(taps[k], sum);
                }
                out[i][group] = sum.lanes();
            }
        }
    }
}
