//! A footprint along one axis: the integral of each basis function over each cell.

use core::ops::Range;

use super::cells_within;
use crate::kernel::{GROUPS, LARGEST_THRESHOLD, PIECES, Separable};
use crate::math::{cell_of, max};
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// No stamp is wider: a radius of twice the threshold, on an axis up to twice as fine as the one that sets the level.
pub(super) const WIDEST: usize = 8 * LARGEST_THRESHOLD as usize;
/// Cells in an axis's arrays, with padding for whole vectors and for the prefilter.
pub(super) const ROOM: usize = WIDEST + 4 * LANES;
/// The squared support radius in the units of [`Axis::gaps`].
pub(super) const RIM: f32 = (PIECES * PIECES) as f32;

/// One value per basis function for each cell, as [group][cell].
pub(super) type PerCell = [[Lanes; ROOM]; GROUPS];

/// A mark along one axis, in cells of its level.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub at: f64,
    pub radius: f64,
    /// The prefilter, if the level is coarse along this axis.
    pub taps: Option<&'a [f32; 4]>,
}

impl Side<'_> {
    /// The cells that get a weight. On a coarse level those are the ones wholly inside the support.
    #[inline(always)]
    pub(super) fn cells(&self) -> Range<i64> {
        let (touched, trim) = (cells_within(self.at, self.radius), i64::from(self.taps.is_some()));
        touched.start + trim..touched.end - trim
    }

    pub(super) fn own_cell(&self) -> i64 {
        cell_of(self.at)
    }

    /// What scales the distance to a coarse cell's centre, so that the cells that are kept end at the support radius.
    #[inline(always)]
    pub(super) fn stretch(&self) -> f64 {
        self.radius / max(self.radius - 0.5, 1.0)
    }
}

plain! {
    pub(super) struct Axis {
        pub factors: PerCell,
        /// The squared distance from the centre to each cell. Cells whose gaps add up to [`RIM`] get no weight.
        pub gaps: [Lanes; ROOM / LANES],
    }
}

impl Axis {
    /// Fills in the first `K` basis functions for `cells`, and pads to a whole vector with cells beyond the rim.
    #[inline(always)]
    pub(super) fn sample<V: Vector, const K: usize>(
        &mut self,
        basis: &Separable,
        side: &Side<'_>,
        cells: &Range<i64>,
        raw: &mut PerCell,
    ) {
        let count = (cells.end - cells.start) as usize;
        let edges = Edges::<V>::new(side, cells.start);
        let (zero, rim) = (V::splat(0.0), V::splat(PIECES as f32));
        let Some(taps) = side.taps else {
            for block in 0..count.div_ceil(LANES) {
                let (low, high) = (edges.at(block, 0.0), edges.at(block, 1.0));
                let gap = low.max(zero - high).max(zero).min(rim);
                self.gaps[block] = (gap * gap).lanes();
            }
            return integrate::<V, K>(basis, &edges, 1.0, count, 0, &mut self.factors);
        };
        let stretch = V::splat(side.stretch() as f32);
        for block in 0..count.div_ceil(LANES) {
            let gap = edges.at(block, 0.5) * stretch;
            self.gaps[block] = (gap * gap).lanes();
        }
        // The filter also reads the partly covered cell at each end, and two empty ones beyond it.
        integrate::<V, K>(basis, &edges, 0.0, count + 2, 2, raw);
        let padded = count.next_multiple_of(LANES);
        for (raw, factors) in raw.iter_mut().zip(&mut self.factors).take(K.div_ceil(LANES)) {
            raw[..2].fill([0.0; LANES]);
            raw[count + 4..count + 4 + LANES + 1].fill([0.0; LANES]);
            filter::<V>(taps, &raw[..padded + 6], &mut factors[..padded]);
        }
    }
}

/// The places of cell edges in the basis table, which runs from -PIECES to PIECES.
struct Edges<V> {
    /// The first cells' indices from the edge nearest the centre. Counting from there keeps the digits that matter.
    cells: V,
    nearest: V,
    step: V,
}

impl<V: Vector> Edges<V> {
    #[inline(always)]
    fn new(side: &Side<'_>, first: i64) -> Self {
        let (edge, step) = (cell_of(side.at + 0.5), PIECES as f64 / max(side.radius, 1e-20));
        Self {
            cells: V::load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + V::splat((first - edge) as f32),
            nearest: V::splat(((edge as f64 - side.at) * step) as f32),
            step: V::splat(step as f32),
        }
    }

    /// The points `within` of the way through each cell of a block.
    #[inline(always)]
    fn at(&self, block: usize, within: f32) -> V {
        (self.cells + V::splat((block * LANES) as i32 as f32 + within)).mul_add(self.step, self.nearest)
    }
}

/// Writes the integrals over `count` cells, rounded up to whole vectors, to `out` from `offset` on. The first cell ends
/// `within` of the way through the first of `edges`, and starts outside the support.
#[inline(always)]
fn integrate<V: Vector, const K: usize>(
    basis: &Separable,
    edges: &Edges<V>,
    within: f32,
    count: usize,
    offset: usize,
    out: &mut PerCell,
) {
    let mut below = [V::load(&basis.pieces[0][0][0]), V::load(&basis.pieces[1][0][0])];
    for block in 0..count.div_ceil(LANES) {
        let place = edges.at(block, within).max(V::splat(-(PIECES as f32))).min(V::splat(PIECES as f32));
        let (pieces, fractions) = place.split();
        let fractions = fractions.lanes();
        for group in 0..K.div_ceil(LANES) {
            let out = &mut out[group][offset + block * LANES..][..LANES];
            for lane in 0..LANES {
                let c =
                    &basis.pieces[group][(pieces[lane].wrapping_add(PIECES as i32) as u32 as usize).min(2 * PIECES)];
                let t = V::splat(fractions[lane]);
                let above =
                    V::load(&c[3]).mul_add(t, V::load(&c[2])).mul_add(t, V::load(&c[1])).mul_add(t, V::load(&c[0]));
                out[lane] = (above - below[group]).lanes();
                below[group] = above;
            }
        }
    }
}

/// Applies a symmetric filter of seven taps. `raw` has three more cells than `out` at each end.
#[inline(always)]
pub(super) fn filter<V: Vector>(taps: &[f32; 4], raw: &[Lanes], out: &mut [Lanes]) {
    for (out, cells) in out.iter_mut().zip(raw.windows(7)) {
        let mut sum = V::splat(taps[0]) * V::load(&cells[3]);
        for k in 1..4 {
            sum = (V::load(&cells[3 - k]) + V::load(&cells[3 + k])).mul_add(V::splat(taps[k]), sum);
        }
        *out = sum.lanes();
    }
}
