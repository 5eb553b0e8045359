//! Copies that fit in 2 x 2 pixels, eight at a time. They are most of a large run.
//!
//! Such a copy is split by the pixel corner nearest to it. Its four weights add up to 1 by construction.

use super::axis::POINT;
use crate::Kernel;
use crate::driver::LONGEST_LIST;
use crate::footprint::cartesian::Copies;
use crate::grid::Patch;
use crate::kernel::{Corner, DOT_DEGREES, LIGHT_DEGREES};
use crate::math::{ROUNDER, max};
use crate::particles::BATCH;
use crate::simd::{LANES, Lanes, Vector};
use crate::view::{Frame, Output};
use crate::workspace::plain;

pub(super) struct Dots<'a> {
    table: &'a Corner,
    is_light: bool,
    /// Half of the shorter pixel side.
    pub largest_support: f64,
    /// Pixels per unit length along the finer axis.
    finest: f64,
    /// Each side of a pixel over the shorter side.
    aspect: [f32; 2],
}

plain!(
    /// What [`Dots::weigh`] passes from stage to stage, for one batch.
    pub(super) struct Stages {
        offsets: [[f32; BATCH]; 2],
        radii: [f32; BATCH],
        pixels: [[i64; BATCH]; 2],
        weights: [[f32; 4]; BATCH],
        distances: [[Lanes; BATCH / LANES]; 2],
        beyond: [[Lanes; 3]; BATCH / LANES],
    }
);

impl<'a> Dots<'a> {
    pub(super) fn new(kernel: &'a Kernel<'a>, frame: &Frame) -> Option<Self> {
        let finest = max(frame.scale[0], frame.scale[1]);
        (kernel.has_dots && frame.output == Output::Projection).then(|| Self {
            table: &kernel.tables.dots,
            is_light: kernel.has_light_dots,
            largest_support: 0.5 / finest,
            finest,
            aspect: [0, 1].map(|axis| (finest / frame.scale[axis]) as f32),
        })
    }

    #[inline(always)]
    pub(super) fn draw<V: Vector>(&self, copies: &Copies<'_>, list: &[u16], stages: &mut Stages, mut patch: Patch<'_>) {
        for list in list.chunks(BATCH) {
            self.weigh::<V>(copies, list, stages);
            for (field, amounts) in copies.amounts().enumerate() {
                for (i, &entry) in list.iter().enumerate().take(BATCH) {
                    let terms = stages.weights[i].map(|weight| amounts[usize::from(entry)] * f64::from(weight));
                    let first = [stages.pixels[0][i], stages.pixels[1][i], 0];
                    patch.add_block::<2, 2, 1>(field, first, |x, y, _| terms[2 * y + x]);
                }
            }
        }
    }

    /// For each listed copy, finds the first of its pixels and the four weights.
    #[inline(always)]
    fn weigh<V: Vector>(&self, copies: &Copies<'_>, list: &[u16], stages: &mut Stages) {
        let len = list.len().min(BATCH);
        let Stages { offsets, radii, pixels, weights, distances, beyond } = stages;
        for i in len..len.next_multiple_of(LANES) {
            (offsets[0][i], offsets[1][i], radii[i]) = (0.0, 0.0, 0.0);
        }
        for i in 0..len {
            let entry = usize::from(list[i]) % LONGEST_LIST;
            for axis in 0..2 {
                let rounded = copies.at(axis)[entry] + ROUNDER;
                pixels[axis][i] = rounded.to_bits() as i64 - ROUNDER.to_bits() as i64 - 1;
                offsets[axis][i] = (copies.at(axis)[entry] - (rounded - ROUNDER)) as f32;
            }
            radii[i] = (copies.support()[entry] * self.finest) as f32;
        }
        // Short loops, one for each stage, overlap their iterations better than one long one.
        let blocks = len.div_ceil(LANES);
        let (offsets, radii) = (offsets.each_ref().map(|offsets| offsets.as_chunks::<LANES>().0), radii.as_chunks().0);

        for block in 0..blocks {
            // A point on an edge belongs wholly to the pixel above it.
            let (radius, one) = (V::load(&radii[block]), V::splat(1.0));
            let (per_radius, least) = (one / radius.max(V::splat(POINT)), radius.keep_below(V::splat(POINT), one));
            for axis in 0..2 {
                let offset = V::load(&offsets[axis][block]).abs() * V::splat(self.aspect[axis]);
                distances[axis][block] = (offset * per_radius).max(least).min(one).lanes();
            }
        }

        match self.is_light {
            true => self.beyond::<V, { LIGHT_DEGREES.len() }>(LIGHT_DEGREES, distances, &mut beyond[..blocks]),
            false => self.beyond::<V, { DOT_DEGREES.len() }>(DOT_DEGREES, distances, &mut beyond[..blocks]),
        }
        for (block, weights) in weights.as_chunks_mut::<LANES>().0.iter_mut().enumerate().take(blocks) {
            *weights = V::interleave(arrange(V::load(&offsets[0][block]), V::load(&offsets[1][block]), &beyond[block]));
        }
    }

    /// Finds the mass beyond the edge along x, beyond that along y, and beyond both.
    #[inline(always)]
    fn beyond<V: Vector, const N: usize>(
        &self,
        degrees: [usize; N],
        distances: &[[Lanes; BATCH / LANES]; 2],
        out: &mut [[Lanes; 3]],
    ) {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        for (out, (a, b)) in out.iter_mut().zip(distances[0].iter().zip(&distances[1])) {
            let (a, b) = (V::load(a), V::load(b));
            let (along_x, along_y) = (self.table.at(degrees, a), self.table.at(degrees, b));
            let mut both = along_x[0] * along_y[0];
            for k in 1..N {
                both = (along_x[k] * V::splat(self.table.signs[k])).mul_add(along_y[k], both);
            }
            *out = [
                a.keep_below(one, along_x[0].max(zero)).lanes(),
                b.keep_below(one, along_y[0].max(zero)).lanes(),
                a.mul_add(a, b * b).keep_below(one, both).lanes(),
            ];
        }
    }
}

/// The weights of the four pixels around a corner, x fastest, for copies at (x, y) from it.
#[inline(always)]
fn arrange<V: Vector>(x: V, y: V, beyond: &[Lanes; 3]) -> [V; 4] {
    let (zero, beyond_x, beyond_y, both) =
        (V::splat(0.0), V::load(&beyond[0]), V::load(&beyond[1]), V::load(&beyond[2]));
    let both = both.max(zero).min(beyond_x.min(beyond_y));
    let (only_x, only_y) = (beyond_x - both, beyond_y - both);
    let own = (V::splat(1.0) - beyond_x - only_y).max(zero);
    let own_row = [x.select_below(zero, own, only_x), x.select_below(zero, only_x, own)];
    let far_row = [x.select_below(zero, only_y, both), x.select_below(zero, both, only_y)];
    [
        y.select_below(zero, own_row[0], far_row[0]),
        y.select_below(zero, own_row[1], far_row[1]),
        y.select_below(zero, far_row[0], own_row[0]),
        y.select_below(zero, far_row[1], own_row[1]),
    ]
}
