//! Dots: copies that fit in 2 x 2 pixels. They are most of a large run.
//!
//! A dot is split by the pixel corner nearest to it. Its four weights add up to 1 by construction.

use super::axis::POINT;
use crate::Kernel;
use crate::driver::LONGEST_LIST;
use crate::flat::list::Copies;
use crate::grid::Patch;
use crate::kernel::{Corner, DOT_DEGREES, LIGHT_DEGREES};
use crate::math::{ROUNDER, max};
use crate::simd::{LANES, Vector};
use crate::view::{Frame, Output};
use crate::workspace::{Arena, Need, cast, plain};

/// Dots are weighed this many at a time, stage by stage. Short loops overlap their iterations better than a long one.
const CHUNK: usize = 128;

pub(super) struct Dots<'a> {
    table: &'a Corner,
    is_light: bool,
    /// Pixels per unit length along the finer axis.
    finest: f64,
    /// Each side of a pixel over the shorter side.
    aspect: [f32; 2],
}

plain!(
    /// Listed dots, side by side: their x, y and support, and one field's amounts.
    struct Gathered {
        places: [[f64; CHUNK]; 3],
        amounts: [f64; CHUNK],
    }
);

plain!(
    /// What [`Dots::weigh`] finds.
    struct Corners {
        /// Each dot's first cell.
        first: [[i64; CHUNK]; 3],
        /// Its centre from the corner, and its radius, in pixels.
        offsets: [[f32; CHUNK]; 2],
        radii: [f32; CHUNK],
    }
);

/// Adds the scratch memory of [`Dots::draw`].
pub(super) fn need(need: Need) -> Need {
    need.and::<Gathered>(1).and::<Corners>(1).and::<f32>(4 * CHUNK)
}

impl<'a> Dots<'a> {
    pub(super) fn new(kernel: &'a Kernel<'a>, frame: &Frame) -> Option<Self> {
        let finest = max(frame.scale[0], frame.scale[1]);
        (kernel.has_dots && frame.output == Output::Projection).then(|| Self {
            table: &kernel.tables.dots,
            is_light: kernel.has_light_dots,
            finest,
            aspect: [0, 1].map(|axis| (finest / frame.scale[axis]) as f32),
        })
    }

    /// Draws the listed copies, or all of them.
    #[inline(always)]
    pub(super) fn draw<W: Vector>(
        &self,
        copies: &Copies<'_>,
        list: Option<&[u16]>,
        scratch: &mut [u8],
        mut patch: Patch<'_>,
    ) {
        let mut arena = Arena::new(scratch);
        let (gathered, corners): (&mut Gathered, &mut Corners) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0]);
        let (vectors, count) = (arena.sized::<[W; 4]>(CHUNK / W::LANES), list.map_or(copies.len(), <[u16]>::len));
        let columns = [copies.at(0), copies.at(1), copies.support()];
        corners.first[2] = [0; CHUNK];
        for chunk in (0..count).step_by(CHUNK).map(|first| first..count.min(first + CHUNK)) {
            let (entries, len) = (list.map(|list| &list[chunk.clone()]), chunk.len().min(CHUNK));
            for (i, &entry) in entries.unwrap_or_default().iter().enumerate().take(CHUNK) {
                for column in 0..3 {
                    gathered.places[column][i] = columns[column][usize::from(entry) % LONGEST_LIST];
                }
            }
            let places =
                [0, 1, 2].map(|i| if list.is_some() { &gathered.places[i][..len] } else { &columns[i][chunk.clone()] });
            self.weigh(places, corners, vectors);
            let weights: &[[f32; 4]; CHUNK] = &cast(vectors).as_chunks().0[0];
            // Vector m of each four holds the weights of lanes m, m + 4 and so on.
            let weights_of =
                |i: usize| &weights[(i / W::LANES * W::LANES + i % 4 * (W::LANES / 4) + i % W::LANES / 4) % CHUNK];

            if copies.is_cube() {
                for i in 0..len {
                    let index = entries.map_or(chunk.start + i, |entries| entries[i].into());
                    let ([a, b, c, d], [x, y, _]) = (weights_of(i).map(f64::from), &corners.first);
                    copies.targets(index).add_block([x[i], y[i]], [[a, b], [c, d]], &mut patch);
                }
                continue;
            }
            for (field, amounts) in copies.amounts().enumerate() {
                for (amount, &entry) in gathered.amounts.iter_mut().zip(entries.unwrap_or_default()) {
                    *amount = amounts[usize::from(entry)];
                }
                let amounts = if list.is_some() { &gathered.amounts[..len] } else { &amounts[chunk.clone()] };
                patch.add_blocks::<2, 2, 1, CHUNK>(
                    field,
                    &corners.first,
                    amounts.len(),
                    #[inline(always)]
                    |i| {
                        let [a, b, c, d] = weights_of(i).map(|weight| amounts[i] * f64::from(weight));
                        [[[a, b], [c, d]]]
                    },
                );
            }
        }
    }

    /// For dots with these x, y and supports, finds the first of their pixels and the four weights.
    #[inline(always)]
    fn weigh<W: Vector>(&self, [x, y, supports]: [&[f64]; 3], corners: &mut Corners, vectors: &mut [[W; 4]]) {
        let (Corners { first, offsets, radii }, len) = (corners, x.len().min(CHUNK));
        for i in len..len.next_multiple_of(W::LANES) {
            (offsets[0][i], offsets[1][i], radii[i]) = (0.0, 0.0, 0.0);
        }
        for (axis, at) in [x, y].into_iter().enumerate() {
            for ((at, first), offset) in at.iter().zip(&mut first[axis]).zip(&mut offsets[axis]) {
                let rounded = at + ROUNDER;
                *first = rounded.to_bits() as i64 - ROUNDER.to_bits() as i64 - 1;
                *offset = (at - (rounded - ROUNDER)) as f32;
            }
        }
        radii.iter_mut().zip(supports).for_each(|(radius, support)| *radius = (support * self.finest) as f32);

        let (vectors, one) = (&mut vectors[..len.div_ceil(W::LANES).min(CHUNK / LANES)], W::splat(1.0));
        for (index, distances) in vectors.iter_mut().enumerate() {
            // A point on an edge belongs wholly to the pixel above it.
            let radius = W::load(&radii[index * W::LANES..]);
            let (per_radius, least) = (one / radius.max(W::splat(POINT)), radius.keep_below(W::splat(POINT), one));
            for axis in 0..2 {
                let offset = W::load(&offsets[axis][index * W::LANES..]).abs() * W::splat(self.aspect[axis]);
                distances[axis] = (offset * per_radius).max(least).min(one);
            }
        }
        match self.is_light {
            true => self.beyond::<W, { LIGHT_DEGREES.len() }>(LIGHT_DEGREES, vectors),
            false => self.beyond::<W, { DOT_DEGREES.len() }>(DOT_DEGREES, vectors),
        }
        for (index, vectors) in vectors.iter_mut().enumerate() {
            let (x, y) = (W::load(&offsets[0][index * W::LANES..]), W::load(&offsets[1][index * W::LANES..]));
            *vectors = W::transpose_fours(arrange(x, y, vectors));
        }
    }

    /// Replaces the distances to the two edges by the mass beyond that along x, that along y, and both.
    #[inline(always)]
    fn beyond<W: Vector, const N: usize>(&self, degrees: [usize; N], vectors: &mut [[W; 4]]) {
        let (zero, one) = (W::splat(0.0), W::splat(1.0));
        for vectors in vectors {
            let (a, b) = (vectors[0], vectors[1]);
            let (along_x, along_y) = (self.table.at(degrees, a), self.table.at(degrees, b));
            let mut both = along_x[0] * along_y[0];
            for k in 1..N {
                both = (along_x[k] * W::splat(self.table.signs[k])).mul_add(along_y[k], both);
            }
            vectors[0] = a.keep_below(one, along_x[0].max(zero));
            vectors[1] = b.keep_below(one, along_y[0].max(zero));
            vectors[2] = a.mul_add(a, b * b).keep_below(one, both);
        }
    }
}

/// The weights of the four pixels around a corner, x fastest, for dots at (x, y) from it.
#[inline(always)]
fn arrange<W: Vector>(x: W, y: W, &[beyond_x, beyond_y, both, _]: &[W; 4]) -> [W; 4] {
    let zero = W::splat(0.0);
    let both = both.max(zero).min(beyond_x.min(beyond_y));
    let (only_x, only_y) = (beyond_x - both, beyond_y - both);
    let own = (W::splat(1.0) - beyond_x - only_y).max(zero);
    let own_row = [x.select_below(zero, own, only_x), x.select_below(zero, only_x, own)];
    let far_row = [x.select_below(zero, only_y, both), x.select_below(zero, both, only_y)];
    [
        y.select_below(zero, own_row[0], far_row[0]),
        y.select_below(zero, own_row[1], far_row[1]),
        y.select_below(zero, far_row[0], own_row[0]),
        y.select_below(zero, far_row[1], own_row[1]),
    ]
}
