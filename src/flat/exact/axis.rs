//! A footprint along one axis: the integral of each basis function over each cell.

use core::ops::Range;

use crate::kernel::spline::LARGEST_THRESHOLD;
use crate::kernel::{GROUPS, PIECES, Separable};
use crate::math::ROUNDER;
use crate::simd::eight::{array, split};
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// No stamp is wider: a radius of twice the threshold, on an axis up to twice as fine as the one that sets the level.
pub(super) const WIDEST: usize = 8 * LARGEST_THRESHOLD as usize;
/// Cells in an axis's arrays, with padding for whole vectors and for the prefilter.
pub(super) const ROOM: usize = WIDEST + 6 * LANES;
/// The squared support radius in the units of [`Axis::gaps`].
pub(super) const RIM: f32 = (PIECES * PIECES) as f32;
/// Stands in for a support radius of zero, in cells.
pub(super) const POINT: f32 = 1e-20;
/// Cells are worked on in *quads*: four in a row.
pub(super) const QUAD: usize = 4;

/// One value per basis function for each cell, in `G` vectors per cell.
#[inline(always)]
pub(super) fn per_cell<const G: usize>(values: &[Lanes]) -> &[[Lanes; G]] {
    values.as_chunks().0
}

#[inline(always)]
pub(super) fn per_cell_mut<const G: usize>(values: &mut [Lanes]) -> &mut [[Lanes; G]] {
    values.as_chunks_mut().0
}

/// Eight copies' centres along one axis, as the nearest cell edge and the offset from it. Counting from there keeps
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

/// Eight copies along one axis, in cells of their level.
pub(super) struct Sides<'a> {
    edge: [i64; LANES],
    offset: Lanes,

    /// The cells that get a weight: the first, counted from the edge, and how many. On a coarse level they are those
    /// wholly inside the support.
    first: [i32; LANES],
    pub count: [u32; LANES],
    /// Pieces of the basis table per cell.
    step: Lanes,
    /// What scales the distance to a cell, or to a coarse cell's centre, so that those that are kept end at the rim.
    stretch: Lanes,
    /// The prefilter, if the level is coarse along this axis.
    pub taps: Option<&'a [f32; 4]>,
}

impl<'a> Sides<'a> {
    /// The cells, or the centres of coarse cells, end at `reach` times the radius at most.
    ///
    /// The copies must be within 2^50 cells of the origin, and at most [`WIDEST`] across.
    #[inline(always)]
    pub(super) fn new<V: Vector>(at: [f64; LANES], radius: [f64; LANES], reach: V, taps: Option<&'a [f32; 4]>) -> Self {
        let ((edge, offsets), radii) = (from_nearest_edge(at), radius.map(|radius| radius as f32));
        let (offset, radius) = (V::load(&offsets), V::load(&radii));
        let (kept, stretch) = match taps {
            None => (radius * reach, V::splat(1.0) / reach),
            Some(_) => {
                let centres = (radius * reach).min(radius - V::splat(0.5)).max(V::splat(1.0));
                (centres - V::splat(0.5), radius / centres)
            }
        };
        let (first, last) = (split(offset - kept).0, split(offset + kept).0);
        Self {
            edge,
            offset: offsets,
            first,
            count: core::array::from_fn(|lane| ((last[lane] + 1 - first[lane]) as u32).min(WIDEST as u32 + 2)),
            step: array(V::splat(PIECES as f32) / radius.max(V::splat(POINT))),
            stretch: array(stretch),
            taps,
        }
    }

    #[inline(always)]
    pub(super) fn side(&self, lane: usize) -> Side<'_> {
        Side { all: self, lane: lane % LANES }
    }
}

/// Turns cells, counted from the edge nearest a copy's centre, into places in the basis table.
pub(super) struct Ruler<V> {
    nearest: V,
    step: V,
    stretch: V,
    /// The cell after the last. From there on no rounding may let a weight in, or padding would change the result.
    end: V,
    is_coarse: bool,
}

impl<V: Vector> Ruler<V> {
    #[inline(always)]
    fn new(offset: V, step: V, stretch: V, end: V, is_coarse: bool) -> Self {
        Self { nearest: (V::splat(0.0) - offset) * step, step, stretch, end, is_coarse }
    }

    /// The filter also reads the partly covered cell at each end.
    #[inline(always)]
    pub(super) fn extra_cells(&self) -> usize {
        if self.is_coarse { 2 } else { 0 }
    }

    /// The cells' gaps, and their upper edges or, on a coarse level, those of the cells before them.
    #[inline(always)]
    pub(super) fn measure(&self, cells: V) -> (V, V) {
        let (zero, low) = (V::splat(0.0), cells.mul_add(self.step, self.nearest));
        let (gap, edge) = if self.is_coarse {
            (
                self.step.mul_add(V::splat(0.5), low) * self.stretch,
                cells.select_below(self.end + V::splat(1.0), low, V::splat(PIECES as f32)),
            )
        } else {
            let high = (cells + V::splat(1.0)).mul_add(self.step, self.nearest);
            (low.max(zero - high).max(zero).min(V::splat(PIECES as f32)) * self.stretch, high)
        };
        (cells.select_below(self.end, gap * gap, V::splat(RIM)), edge)
    }
}

/// The pieces of the basis table that places fall in, and how far along them.
#[inline(always)]
pub(super) fn in_table<V: Vector>(places: V) -> ([i32; LANES], Lanes) {
    in_pieces(places.max(V::splat(-(PIECES as f32))).min(V::splat(PIECES as f32)))
}

/// The same for places within the rim.
#[inline(always)]
pub(super) fn in_pieces<V: Vector>(places: V) -> ([i32; LANES], Lanes) {
    let (pieces, fractions) = split(places);
    (pieces.map(|piece| piece.wrapping_add(PIECES as i32)), array(fractions))
}

/// One of those copies.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    all: &'a Sides<'a>,
    lane: usize,
}

impl Side<'_> {
    #[inline(always)]
    pub(super) fn count(self) -> usize {
        (self.all.count[self.lane] as usize).min(WIDEST + 2)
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

plain!(
    pub(super) struct Axis {
        pub factors: [Lanes; GROUPS * ROOM],
        /// The squared distance from the centre to each cell. Cells whose gaps add up to [`RIM`] get no weight.
        pub gaps: [Lanes; ROOM / LANES],
        /// Where each cell's upper edge falls in the basis table.
        pieces: [[i32; LANES]; ROOM / LANES],
        fractions: [Lanes; ROOM / LANES],
    }
);

impl Axis {
    /// Fills in the gaps and `G` vectors of basis functions for `quads` quads of cells, padded to a whole vector of
    /// cells. Those beyond the side's own lie outside the rim.
    #[inline(always)]
    pub(super) fn sample<V: Vector, const G: usize>(
        &mut self,
        basis: &Separable,
        side: Side<'_>,
        quads: usize,
        raw: &mut [Lanes; GROUPS * ROOM],
    ) {
        let (Side { all, lane }, count) = (side, QUAD * quads);
        let end = V::splat((all.first[lane] + all.count[lane] as i32) as f32);
        let ruler = Ruler::new(
            V::splat(all.offset[lane]),
            V::splat(all.step[lane]),
            V::splat(all.stretch[lane]),
            end,
            all.taps.is_some(),
        );
        let mut cells = V::load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + V::splat(all.first[lane] as f32);
        for block in 0..(count + ruler.extra_cells()).div_ceil(LANES) {
            let (gap, edge) = ruler.measure(cells);
            (self.gaps[block], (self.pieces[block], self.fractions[block])) = (array(gap), in_table(edge));
            cells = cells + V::splat(LANES as f32);
        }
        let edge = |cell: usize| (self.pieces.as_flattened()[cell], self.fractions.as_flattened()[cell]);
        let factors = &mut per_cell_mut::<G>(&mut self.factors)[..count];
        match all.taps {
            None => differences::<V, G>(basis, edge, factors),
            Some(taps) => filter::<V, G>(basis, edge, taps, per_cell_mut(raw), factors),
        }
        if quads % 2 == 1 {
            per_cell_mut::<G>(&mut self.factors)[count..][..QUAD].fill([[0.0; LANES]; G]);
        }
    }

    /// Follows the sampled cells with `more` vectors of empty ones.
    #[inline(always)]
    pub(super) fn pad<const G: usize>(&mut self, quads: usize, more: usize) {
        self.gaps[quads.div_ceil(2)..][..more].fill([RIM; LANES]);
        per_cell_mut::<G>(&mut self.factors)[quads.div_ceil(2) * LANES..][..more * LANES].fill([[0.0; LANES]; G]);
    }

    /// The first and the last of `count` cells whose gap is below `rim`, if there are any.
    #[inline(always)]
    pub(super) fn within(&self, count: usize, rim: f32) -> Option<Range<usize>> {
        // One bit for each cell spares a branch for each. The cells that pad a vector lie beyond the rim.
        let (mut first, mut inside) = (usize::MAX, 0);
        for (block, gaps) in self.gaps[..count.div_ceil(LANES)].iter().enumerate() {
            let bits = (0..LANES).fold(0u32, |bits, lane| bits | u32::from(gaps[lane] < rim) << lane);
            first = first.min(if bits == 0 { usize::MAX } else { block * LANES + bits.trailing_zeros() as usize });
            inside = if bits == 0 { inside } else { block * LANES + bits.ilog2() as usize + 1 };
        }
        (first < inside).then_some(first..inside)
    }
}

/// Writes the integrals over an even number of cells with these upper edges. The first cell takes all that lies before it.
#[inline(always)]
pub(super) fn differences<V: Vector, const G: usize>(
    basis: &Separable,
    edge: impl Fn(usize) -> (i32, f32),
    out: &mut [[Lanes; G]],
) {
    let mut below = [V::splat(0.0); G];
    for group in 0..G {
        below[group] = V::load(&basis.piece(group, 0)[0]);
    }
    for (pair, out) in out.as_chunks_mut::<2>().0.iter_mut().enumerate() {
        for cell in 0..2 {
            let (piece, fraction) = edge(2 * pair + cell);
            for group in 0..G {
                let above = basis.at::<V>(group, piece, fraction);
                out[cell][group] = array(above - below[group]);
                below[group] = above;
            }
        }
    }
}

/// The same through the prefilter, for whole quads. The edges are those of one more cell at each end.
#[inline(always)]
pub(super) fn filter<V: Vector, const G: usize>(
    basis: &Separable,
    edge: impl Fn(usize) -> (i32, f32),
    taps: &[f32; 4],
    raw: &mut [[Lanes; G]],
    out: &mut [[Lanes; G]],
) {
    let (count, empty) = (out.len(), [[0.0; LANES]; G]);
    let raw = &mut raw[..count + 6];
    (raw[0], raw[1], raw[count + 4], raw[count + 5]) = (empty, empty, empty, empty);
    differences::<V, G>(basis, edge, &mut raw[2..count + 4]);
    convolve::<V, G>(taps, raw, out);
}

/// Applies a symmetric filter of seven taps to whole quads. `raw` has three more cells than `out` at each end.
#[inline(always)]
pub(super) fn convolve<V: Vector, const G: usize>(taps: &[f32; 4], raw: &[[Lanes; G]], out: &mut [[Lanes; G]]) {
    let taps = [V::splat(taps[0]), V::splat(taps[1]), V::splat(taps[2]), V::splat(taps[3])];
    for (quad, out) in out.as_chunks_mut::<QUAD>().0.iter_mut().enumerate() {
        for group in 0..G {
            let mut cells = [taps[0]; QUAD + 6];
            for (cell, raw) in cells.iter_mut().zip(&raw[QUAD * quad..][..QUAD + 6]) {
                *cell = V::load(&raw[group]);
            }
            for i in 0..QUAD {
                let mut sum = taps[0] * cells[i + 3];
                for k in 1..4 {
                    sum = (cells[i + 3 - k] + cells[i + 3 + k]).mul_add(taps[k], sum);
                }
                out[i][group] = array(sum);
            }
        }
    }
}
