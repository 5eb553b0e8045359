//! One layer of a stamp: the outer product of row and column factors, and its sum into the grid.
//!
//! A small layer is drawn as a square whose size is known at compile time.

use core::ops::Range;

use super::axis::{QUAD, ROOM};
use crate::flat::list::Targets;
use crate::grid::Patch;

use crate::simd::eight::array;
use crate::simd::{LANES, Lanes, Vector};

/// A layer whose weights add up to less than this is rounding error.
const FAINTEST: f32 = 1e-30;
/// The vectors from row to row of a large layer's weights. It is an odd number of cache lines.
pub(super) const STRIDE: usize = ROOM / LANES;
/// The side of the largest square, in quads.
pub(super) const LARGEST_SQUARE: usize = 6;

/// Evaluates `$call` with the side of the square that holds `$cells` as constants, in quads and in vectors, or else
/// `$otherwise`.
macro_rules! with_square {
    ($cells:expr, |$quads:ident, $blocks:ident| $call:expr, $otherwise:expr) => {
        with_square!($cells, $quads, $blocks, $call, $otherwise; 0..=8 => 2, 9..=12 => 3, 13..=16 => 4, 17..=20 => 5, 21..=24 => 6)
    };
    ($cells:expr, $quads:ident, $blocks:ident, $call:expr, $otherwise:expr; $($sizes:pat => $count:literal),*) => {
        match $cells {
            $($sizes => {
                const $quads: usize = $count;
                const $blocks: usize = $quads.div_ceil(2);
                $call
            })*
            _ => $otherwise,
        }
    };
}
pub(super) use with_square;

/// The sum over `rank` terms of each row's factor times `column(term, block)`. The sums are independent chains.
#[inline(always)]
pub(super) fn product<V: Vector, const G: usize, const B: usize>(
    rows: &[[Lanes; G]; QUAD],
    rank: usize,
    column: impl Fn(usize, usize) -> V,
) -> [[V; B]; QUAD] {
    let mut sums = [[V::splat(0.0); B]; QUAD];
    // No rank is below 2.
    for k in (0..G * LANES).take_while(|&k| k < 2 || k < rank) {
        for row in 0..QUAD {
            let factor = V::splat(rows[row][k / LANES][k % LANES]);
            for block in 0..B {
                sums[row][block] =
                    if k == 0 { column(k, block) * factor } else { column(k, block).mul_add(factor, sums[row][block]) };
            }
        }
    }
    sums
}

/// The factors of the cells that one layer covers. Beyond them the gaps exceed the rim, up to a whole square or vector.
pub(super) struct Outer<'a, const G: usize, const W: usize> {
    pub rank: usize,
    /// The column factors as [term][cell], their gaps, and the layer's first cell among them.
    pub columns: &'a [[f32; W]],
    pub column_gaps: &'a [f32],
    pub left: usize,
    /// The row factors and gaps, from the layer's first row on.
    pub rows: &'a [[Lanes; G]],
    pub row_gaps: &'a [f32],
    /// Cells whose gaps along x and y add up to this are outside the kernel.
    pub rim: f32,
    /// The least weight inside it.
    pub least: f32,
}

/// A layer's first cell in the grid, and its columns and rows without padding.
#[derive(Clone, Copy)]
pub(super) struct Cells {
    pub first: [i64; 3],
    pub width: usize,
    pub height: usize,
}

impl<const G: usize, const W: usize> Outer<'_, G, W> {
    /// Weighs `B` blocks from `block` on in the quads of `out` from `quad` on, clamped at zero and cut to the
    /// kernel's circle. The blocks go to `place` in each row, and their sum to `total`.
    #[inline(always)]
    fn weigh<V: Vector, const B: usize, const S: usize>(
        &self,
        block: usize,
        quad: usize,
        place: usize,
        out: &mut [[[Lanes; S]; QUAD]],
        total: &mut V,
    ) {
        let (left, place) = ((self.left + block * LANES).min(W - B * LANES), place.min(S.saturating_sub(B)));
        let (columns, mut rooms, mut sum) = (&self.columns[..G * LANES], [V::splat(0.0); B], V::splat(0.0));
        for block in 0..B {
            rooms[block] = V::splat(self.rim) - V::load(&self.column_gaps[left + block * LANES..]);
        }
        let (rows, gaps) =
            (&self.rows.as_chunks().0[quad..][..out.len()], &self.row_gaps.as_chunks::<QUAD>().0[quad..][..out.len()]);
        for ((rows, gaps), out) in rows.iter().zip(gaps).zip(out) {
            let mut sums = product::<V, G, B>(
                rows,
                self.rank,
                #[inline(always)]
                |k, block| V::load(&columns[k][left + block * LANES..]),
            );
            for row in 0..QUAD {
                for block in 0..B {
                    sums[row][block] =
                        sums[row][block].at_least_where(V::splat(self.least), V::splat(gaps[row]), rooms[block]);
                    out[row][(place + block) % S] = array(sums[row][block]);
                }
                for block in 1..B {
                    sums[row][0] = sums[row][0] + sums[row][block];
                }
            }
            sum = sum + ((sums[0][0] + sums[1][0]) + (sums[2][0] + sums[3][0]));
        }
        *total = *total + sum;
    }

    /// Weighs some blocks, in the quads of `out` from `quad` on. They go to each row from `place` on.
    #[inline(always)]
    fn weigh_blocks<V: Vector, const S: usize>(
        &self,
        blocks: Range<usize>,
        quad: usize,
        place: usize,
        out: &mut [[Lanes; S]],
        total: &mut V,
    ) {
        let out = out.as_chunks_mut().0;
        for block in (0..blocks.len() / 2).map(|pair| blocks.start + 2 * pair) {
            self.weigh::<V, 2, S>(block, quad, place + block - blocks.start, out, total);
        }
        if blocks.len() % 2 == 1 {
            self.weigh::<V, 1, S>(blocks.end - 1, quad, place + blocks.len() - 1, out, total);
        }
    }

    /// Weighs a square, and returns what scales it to `share`, unless it has no weights.
    #[inline(always)]
    pub(super) fn weigh_square<V: Vector, const BLOCKS: usize>(
        &self,
        out: &mut [[Lanes; BLOCKS]],
        share: f64,
    ) -> Option<f64> {
        let mut total = V::splat(0.0);
        self.weigh_blocks::<V, BLOCKS>(0..BLOCKS, 0, 0, out, &mut total);
        normalise(share, total)
    }

    /// Adds `share` of each amount to the cells that the patch has. Does nothing, and says so, if there are no weights.
    #[inline(always)]
    pub(super) fn draw_square<V: Vector, const QUADS: usize, const BLOCKS: usize>(
        &self,
        Cells { first, height, .. }: Cells,
        share: f64,
        targets: &Targets<'_>,
        weights: &mut [Lanes],
        patch: &mut Patch<'_>,
    ) -> bool {
        let weights = &mut weights.as_chunks_mut::<BLOCKS>().0[..QUADS * QUAD];
        let Some(scale) = self.weigh_square::<V, BLOCKS>(weights, share) else { return false };
        for (field, layer, amount) in *targets {
            let first = [first[0], first[1], first[2] + layer];
            add_square::<V, QUADS, BLOCKS>(weights, first, height, field, scale * amount, patch);
        }
        true
    }

    /// The same for a layer of any size.
    #[inline(always)]
    pub(super) fn draw<V: Vector>(
        &self,
        Cells { first, width, height }: Cells,
        share: f64,
        targets: &Targets<'_>,
        weights: &mut [Lanes],
        patch: &mut Patch<'_>,
    ) -> bool {
        let (weights, bands, mut total) =
            (weights.as_chunks_mut::<STRIDE>().0, self.bands(width, height), V::splat(0.0));
        let bands = || bands.iter().filter(|(quads, _)| !quads.is_empty());
        for (quads, blocks) in bands() {
            let rows = &mut weights[quads.start * QUAD..quads.end * QUAD];
            self.weigh_blocks::<V, STRIDE>(blocks.clone(), quads.start, 0, rows, &mut total);
        }
        let Some(scale) = normalise(share, total) else { return false };

        for (field, layer, amount) in *targets {
            for (quads, blocks) in bands() {
                let (left, top) = (blocks.start * LANES, quads.start * QUAD);
                let size =
                    [(width.min(blocks.end * LANES) - left).next_multiple_of(4), height.min(quads.end * QUAD) - top];
                let weights = weights[top..].as_flattened().as_flattened();
                let corner = [first[0] + left as i64, first[1] + top as i64, first[2] + layer];
                add_clipped::<V>(weights, STRIDE * LANES, corner, size, field, scale * amount, patch);
            }
        }
        true
    }

    /// The quads and blocks of three bands. The upper and the lower leave out the corners that the circle misses.
    #[inline(always)]
    fn bands(&self, width: usize, height: usize) -> [(Range<usize>, Range<usize>); 3] {
        let (blocks, quads) = (width.div_ceil(LANES), height.div_ceil(QUAD));
        // The largest corners reach in by 15% of the width.
        let inner = (width + 26) / 54..(width * 17 / 20 + LANES / 2) / LANES;
        if inner.start == 0 {
            return [(0..0, 0..0), (0..quads, 0..blocks), (0..0, 0..0)];
        }
        let gaps = &self.column_gaps[self.left..];
        let room = self.rim - gaps[inner.start * LANES - 1].min(gaps[inner.end * LANES]);
        let is_cut = |quad: &&[f32; QUAD]| quad.iter().all(|&gap| gap >= room);
        let rows = &self.row_gaps.as_chunks().0[..quads];
        let above = rows.iter().take_while(is_cut).count();
        let below = quads - rows[above..].iter().rev().take_while(is_cut).count();
        [(0..above, inner.clone()), (above..below, 0..blocks), (below..quads, inner)]
    }
}

/// What scales the weights to add up to `share`, unless they are all but zero.
#[inline(always)]
fn normalise<V: Vector>(share: f64, total: V) -> Option<f64> {
    let total = total.sum();
    Some(share / f64::from(if total > FAINTEST { total } else { FAINTEST })).filter(|_| total > FAINTEST)
}

/// Adds the first `height` rows of a square to one field, as far as the patch has their cells.
#[inline(always)]
pub(super) fn add_square<V: Vector, const QUADS: usize, const BLOCKS: usize>(
    weights: &[[Lanes; BLOCKS]],
    first: [i64; 3],
    height: usize,
    field: usize,
    scale: f64,
    patch: &mut Patch<'_>,
) {
    let weights = &weights[..height.min(QUADS * QUAD)];
    if !patch.holds(first, [QUADS * QUAD, weights.len(), 1]) {
        return add_clipped::<V>(
            weights.as_flattened().as_flattened(),
            BLOCKS * LANES,
            first,
            [QUADS * QUAD, weights.len()],
            field,
            scale,
            patch,
        );
    }
    for (cells, weights) in patch.rows(field, first, (QUADS * QUAD) as u32, weights.len() as u32).zip(weights) {
        add_fours::<V>(cells, weights.as_flattened(), scale);
    }
}

/// Adds the part of a rectangle that the patch has. Its rows of weights are `stride` apart.
#[inline(always)]
fn add_clipped<V: Vector>(
    weights: &[f32],
    stride: usize,
    first: [i64; 3],
    size: [usize; 2],
    field: usize,
    scale: f64,
    patch: &mut Patch<'_>,
) {
    let mut patch = patch.local();
    V::compiled(
        #[inline(always)]
        move || {
            let [x, y] = [0, 1].map(|axis| patch.clip(axis, first[axis]..first[axis] + size[axis] as i64));
            if x.is_empty() || y.is_empty() {
                return;
            }
            let (width, height) = ((x.end - x.start) as usize, (y.end - y.start) as usize);
            let weights = &weights[(y.start - first[1]) as usize * stride + (x.start - first[0]) as usize..];
            let rows = patch.rows(field, [x.start, y.start, first[2]], width as u32, height as u32);
            match width % 16 {
                0 => add_rows::<V, 0>(rows, weights, stride, scale),
                4 => add_rows::<V, 4>(rows, weights, stride, scale),
                8 => add_rows::<V, 8>(rows, weights, stride, scale),
                12 => add_rows::<V, 12>(rows, weights, stride, scale),
                _ => add_rows::<V, 15>(rows, weights, stride, scale),
            }
        },
    );
}

/// Adds rows that end with `TAIL` cells after their groups of sixteen, or with any number if that is 15.
#[inline(always)]
fn add_rows<'a, V: Vector, const TAIL: usize>(
    rows: impl Iterator<Item = &'a mut [f64]>,
    mut weights: &[f32],
    stride: usize,
    scale: f64,
) {
    for row in rows {
        let ((groups, last), (sixteens, rest)) = (weights[..row.len()].as_chunks::<16>(), row.as_chunks_mut::<16>());
        for (cells, weights) in sixteens.iter_mut().zip(groups) {
            add_fours::<V>(cells, weights, scale);
        }
        if TAIL < 15 {
            add_fours::<V>(&mut rest[..TAIL], &last[..TAIL], scale);
        } else {
            add_fours::<V>(rest, last, scale);
            for (cell, &weight) in rest.iter_mut().zip(last).skip(last.len() / 4 * 4) {
                *cell = V::plus_scaled(*cell, weight, scale);
            }
        }
        weights = weights.get(stride..).unwrap_or_default();
    }
}

#[inline(always)]
fn add_fours<V: Vector>(cells: &mut [f64], weights: &[f32], scale: f64) {
    for (cells, weights) in cells.as_chunks_mut().0.iter_mut().zip(weights.as_chunks().0) {
        V::add_scaled(cells, weights, scale);
    }
}
