//! A footprint along one axis: the integral of each basis function over each cell.

use core::ops::Range;

use crate::kernel::{GROUPS, LARGEST_THRESHOLD, PIECES, Separable};
use crate::math::max;
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// No stamp is wider: a radius of twice the threshold, on an axis up to twice as fine as the one that sets the level.
pub(super) const WIDEST: usize = 8 * LARGEST_THRESHOLD as usize;
/// Cells in an axis's arrays, with padding for whole vectors and for the prefilter.
pub(super) const ROOM: usize = WIDEST + 4 * LANES;
/// The squared support radius in the units of [`Axis::gaps`].
pub(super) const RIM: f32 = (PIECES * PIECES) as f32;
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

/// A mark along one axis, in cells of its level.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    /// The cell edge nearest the centre, and the centre's offset from it. Counting from there keeps the digits of a
    /// small radius far from the origin.
    pub edge: i64,
    pub offset: f64,
    pub radius: f64,
    /// The cells that get a weight, counted from `edge`. On a coarse level they are those wholly inside the support.
    pub first: i64,
    pub count: usize,
    /// The prefilter, if the level is coarse along this axis.
    pub taps: Option<&'a [f32; 4]>,
}

impl<'a> Side<'a> {
    /// The mark must be within 2^50 cells of the origin, and at most [`WIDEST`] across.
    #[inline(always)]
    pub(super) fn new<V: Vector>(at: f64, radius: f64, taps: Option<&'a [f32; 4]>) -> Self {
        let (edge, whole) = V::floor(at + 0.5);
        let (offset, trim) = (at - whole, i64::from(taps.is_some()));
        let (first, last) = (V::floor(offset - radius).0 + trim, V::floor(offset + radius).0 - trim);
        Self { edge, offset, radius, first, count: ((last + 1 - first) as usize).min(WIDEST + 2), taps }
    }

    #[inline(always)]
    pub(super) fn cells(&self) -> Range<i64> {
        self.edge + self.first..self.edge + self.first + self.count as i64
    }

    pub(super) fn own_cell(&self) -> i64 {
        self.edge - i64::from(self.offset < 0.0)
    }

    /// What scales the distance to a coarse cell's centre, so that the cells that are kept end at the support radius.
    #[inline(always)]
    pub(super) fn stretch(&self) -> f32 {
        self.radius as f32 / max(self.radius - 0.5, 1.0) as f32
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
    pub(super) fn locate<V: Vector>(&mut self, side: &Side<'_>) {
        let step = PIECES as f32 / max(side.radius, 1e-20) as f32;
        let (zero, one, rim) = (V::splat(0.0), V::splat(1.0), V::splat(PIECES as f32));
        let (nearest, step) = (V::splat(-side.offset as f32 * step), V::splat(step));
        let mut cells = V::load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + V::splat(side.first as f32);
        // The filter also reads the partly covered cell at each end, so its edges start one cell earlier.
        let (is_coarse, stretch) = (side.taps.is_some(), V::splat(side.stretch()));
        let blocks = (side.count + 2 * usize::from(is_coarse)).div_ceil(LANES);
        for block in 0..blocks {
            let (low, high) = (cells.mul_add(step, nearest), (cells + one).mul_add(step, nearest));
            let (gap, edge) = match is_coarse {
                true => ((low + high) * V::splat(0.5) * stretch, low),
                false => (low.max(zero - high).max(zero).min(rim), high),
            };
            let (pieces, fractions) = edge.max(zero - rim).min(rim).split();
            (self.gaps[block], self.pieces[block], self.fractions[block]) =
                ((gap * gap).lanes(), pieces, fractions.lanes());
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
        side: &Side<'_>,
        raw: &mut [Lanes],
    ) {
        let edges = (self.pieces.as_flattened().as_chunks().0, self.fractions.as_flattened().as_chunks().0);
        let (factors, runs) = (per_cell_mut::<G>(&mut self.factors), side.count.div_ceil(RUN));
        match side.taps {
            None => differences::<V, G>(basis, edges, &mut factors[..RUN * runs]),
            Some(taps) => {
                let (raw, sampled) = (per_cell_mut::<G>(raw), (side.count + 2).next_multiple_of(RUN));
                raw[..2].fill([[0.0; LANES]; G]);
                differences::<V, G>(basis, edges, &mut raw[2..2 + sampled]);
                raw[2 + sampled..][..RUN].fill([[0.0; LANES]; G]);
                filter::<V, G>(taps, raw, &mut factors[..RUN * runs]);
            }
        }
        factors[RUN * runs..][..RUN].fill([[0.0; LANES]; G]);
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
        below[group] = V::load(&basis.piece(group, -(PIECES as i32))[0]);
    }
    for (out, (pieces, fractions)) in out.as_chunks_mut::<RUN>().0.iter_mut().zip(edges.0.iter().zip(edges.1)) {
        for cell in 0..RUN {
            for group in 0..G {
                let (c, t) = (basis.piece(group, pieces[cell]), V::splat(fractions[cell]));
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
