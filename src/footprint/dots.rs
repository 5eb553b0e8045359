//! Marks that fit in 2 x 2 pixels, eight at a time. They are most of a large run.
//!
//! Such a mark is split by the pixel corner nearest to it. Its four weights add up to 1 by construction.

use crate::Kernel;
use crate::grid::{Levels, Patch};
use crate::kernel::{Corner, STEPS};
use crate::math::{ROUNDER, max};
use crate::particles::BATCH;
use crate::simd::{LANES, Lanes, Vector};
use crate::view::{Frame, Output, Placed};

/// Stands in for a support of zero, in pixels.
const POINT: f32 = 1e-20;

pub(crate) struct Dots<'a> {
    table: &'a Corner,
    /// Half of the shorter pixel side.
    pub largest_support: f64,
    /// Pixels per unit length along the finer axis.
    finest: f64,
    /// Table steps per pixel along x and y, for a support of one of the finer pixels.
    steps: [f32; 2],
    start: [i64; 2],
}

impl<'a> Dots<'a> {
    pub(super) fn new(kernel: &'a Kernel<'a>, frame: &Frame, levels: &Levels) -> Option<Self> {
        let finest = max(frame.scale[0], frame.scale[1]);
        (kernel.has_corner && frame.output == Output::Projection && levels.atlas_is_exact()).then(|| Self {
            table: &kernel.tables.corner,
            largest_support: 0.5 / finest,
            finest,
            steps: [0, 1].map(|axis| (STEPS as f64 * finest / frame.scale[axis]) as f32),
            start: [frame.start[0], frame.start[1]],
        })
    }

    /// For each copy, writes the first of its pixels, counted from the window's corner, and the four weights.
    /// `weights` is written up to a whole vector.
    #[inline(always)]
    pub(crate) fn weigh<V: Vector>(
        &self,
        copies: &Placed,
        pixels: [&mut [i32; BATCH]; 2],
        weights: &mut [[f32; 4]; BATCH],
    ) {
        let len = copies.len();
        let (mut offsets, mut radii) = ([[0.0; BATCH]; 2], [1.0; BATCH]);
        for (axis, pixels) in pixels.into_iter().enumerate() {
            let before = (self.start[axis] as i32).wrapping_add(1);
            for i in 0..len {
                let rounded = copies.at[axis][i] + ROUNDER;
                pixels[i] = (rounded.to_bits() as i32).wrapping_sub(before);
                offsets[axis][i] = (copies.at[axis][i] - (rounded - ROUNDER)) as f32;
            }
        }
        for i in 0..len {
            radii[i] = (copies.support[i] * self.finest) as f32;
        }
        let (x, y, radii) = (offsets[0].as_chunks().0, offsets[1].as_chunks().0, radii.as_chunks().0);
        for (block, weights) in weights.as_chunks_mut::<LANES>().0.iter_mut().enumerate().take(len.div_ceil(LANES)) {
            *weights = V::interleave(self.split::<V>(V::load(&x[block]), V::load(&y[block]), V::load(&radii[block])));
        }
    }

    /// The weights of the four pixels around a corner, x fastest, for marks at (x, y) from it.
    #[inline(always)]
    fn split<V: Vector>(&self, x: V, y: V, radius: V) -> [V; 4] {
        let (zero, rim) = (V::splat(0.0), V::splat(STEPS as f32));
        // A point on an edge belongs wholly to the pixel above it.
        let (per_radius, least) =
            (V::splat(1.0) / radius.max(V::splat(POINT)), radius.keep_below(V::splat(POINT), rim));
        let a = (x.max(zero - x) * V::splat(self.steps[0]) * per_radius).max(least).min(rim);
        let b = (y.max(zero - y) * V::splat(self.steps[1]) * per_radius).max(least).min(rim);
        let (along_x, along_y) = (self.look_up(a), self.look_up(b));
        let mut across_both = along_x[0] * along_y[0];
        for k in 1..4 {
            across_both = (along_x[k] * V::splat(self.table.signs[k])).mul_add(along_y[k], across_both);
        }
        let (beyond_x, beyond_y) = (along_x[0].max(zero), along_y[0].max(zero));
        let across_both = a.mul_add(a, b * b).keep_below(rim * rim, across_both.max(zero).min(beyond_x.min(beyond_y)));
        let (across_x, across_y) = (beyond_x - across_both, beyond_y - across_both);
        let own = V::splat(1.0) - beyond_x - across_y;
        let own_row = [x.select_below(zero, own, across_x), x.select_below(zero, across_x, own)];
        let far_row = [x.select_below(zero, across_y, across_both), x.select_below(zero, across_both, across_y)];
        [
            y.select_below(zero, own_row[0], far_row[0]),
            y.select_below(zero, own_row[1], far_row[1]),
            y.select_below(zero, far_row[0], own_row[0]),
            y.select_below(zero, far_row[1], own_row[1]),
        ]
    }

    #[inline(always)]
    fn look_up<V: Vector>(&self, place: V) -> [V; 4] {
        let (steps, fraction) = place.split();
        let mut nodes: [&Lanes; LANES] = [&self.table.nodes[0]; LANES];
        for lane in 0..LANES {
            nodes[lane] = &self.table.nodes[(steps[lane] as u32 as usize).min(STEPS)];
        }
        let (mut values, slopes) = (V::columns(nodes, 0), V::columns(nodes, 4));
        for k in 0..4 {
            values[k] = slopes[k].mul_add(fraction, values[k]);
        }
        values
    }

    /// Adds the listed dots to one field.
    #[inline(always)]
    pub(crate) fn add<const N: usize>(
        &self,
        dots: &Weighed<'_, N>,
        field: usize,
        amounts: &[f64; N],
        patch: &mut Patch<'_>,
    ) {
        for &entry in dots.list {
            let i = usize::from(entry) % N;
            let first = [self.start[0] + i64::from(dots.pixels[0][i]), self.start[1] + i64::from(dots.pixels[1][i]), 0];
            let terms = dots.weights[i].map(|weight| amounts[i] * f64::from(weight));
            if patch.holds(first, [2, 2, 1]) {
                for (row, terms) in patch.rows(field, first, 2, 2).zip(terms.as_chunks::<2>().0) {
                    (row[0], row[1]) = (row[0] + terms[0], row[1] + terms[1]);
                }
            } else {
                add_clipped(first, terms, field, patch);
            }
        }
    }
}

/// Dots stored as arrays, and the indices of those to draw.
pub(crate) struct Weighed<'a, const N: usize> {
    pub pixels: &'a [[i32; N]; 2],
    pub weights: &'a [[f32; 4]; N],
    pub list: &'a [u16],
}

#[cold]
fn add_clipped(first: [i64; 3], terms: [f64; 4], field: usize, patch: &mut Patch<'_>) {
    for (corner, term) in (0..).zip(terms) {
        patch.add_to_field(field, [first[0] + corner % 2, first[1] + corner / 2, 0], term);
    }
}
