//! A 3D kernel along z: its factors and its share of the mass in each voxel layer, in a clipped slab or in a slice.
//!
//! The factors are differenced in f64, since a slab can be arbitrarily thin. Their scale is free, because each layer
//! is normalised to its share.

use core::array::from_fn;
use core::ops::Range;

use super::axis::{QUAD, RIM, ROOM, convolve, per_cell_mut};
use crate::flat::list::cells_within;
use crate::kernel::{GROUPS, RANK, Tables, Tensor, in_lanes};
use crate::math::{clamp, max};
use crate::simd::eight::array;
use crate::simd::{LANES, Lanes, Vector};
use crate::view::{Frame, Output};
use crate::workspace::plain;

/// A layer thinner than this, in support radii, is sampled at its middle.
const THIN: f64 = 1e-4;

/// A copy along z, in cells of its level or, for a map, in length.
#[derive(Clone, Copy)]
pub(super) struct AlongZ<'a> {
    pub at: f64,
    pub radius: f64,
    pub taps: Option<&'a [f32; 4]>,
    /// The terms needed along z.
    pub rank: usize,
}

plain!(
    pub(super) struct Layers {
        factors: [[Lanes; GROUPS]; ROOM],
        /// Each layer's share of the mass. For a slice it is per unit length.
        pub shares: [f64; ROOM],
        /// The distance from the centre to each layer, in support radii.
        gaps: [f64; ROOM],
        /// The terms that these layers need along z.
        rank: u64,
        unused: [u64; 7],
    }
);

impl Layers {
    /// Fills in the layers of a copy, and returns their cells along z.
    #[inline(always)]
    pub(super) fn sample<V: Vector>(
        &mut self,
        tables: &Tables,
        frame: &Frame,
        side: AlongZ<'_>,
        raw: &mut [Lanes],
    ) -> Range<i64> {
        self.rank = side.rank as u64;
        let per_radius = 1.0 / max(side.radius, 1e-100);
        let place = |z: f64| clamp(z - side.at, -side.radius, side.radius) * per_radius;
        match frame.output {
            Output::Slice if side.radius == 0.0 => 0..0,
            Output::Slice | Output::Projection => {
                let (low, high) = (place(frame.low[2]), place(frame.high[2]));
                self.gaps[0] = max(max(low, -high), 0.0);
                if high - low >= THIN {
                    self.sample_cells(tables, 1, |edge| if edge == 0 { low } else { high }, None);
                    return 0..1;
                }
                let middle = 0.5 * (low + high);
                // The faces' own difference keeps the digits that their distances from the centre have lost.
                let inside =
                    if low > -1.0 && high < 1.0 { frame.high[2] - frame.low[2] } else { (high - low) * side.radius };
                let thickness = if frame.output == Output::Slice { 1.0 } else { inside };
                self.shares[0] = max(tables.profiles.in_plane.at(middle.abs()), 0.0) * thickness * per_radius;
                self.factors[0] = in_lanes(&tables.solid.values(middle));
                0..1
            }
            Output::Volume => {
                let (touched, trim, raw) =
                    (cells_within(side.at, side.radius), i64::from(side.taps.is_some()), per_cell_mut(raw));
                let cells = touched.start + trim..touched.end - trim;
                let (count, stretch) = ((cells.end - cells.start) as usize, side.radius / max(side.radius - 0.5, 1.0));
                let edge = |index: i64| place((cells.start + index) as f64);
                match side.taps {
                    _ if count == 1 => self.sample_cells(tables, 1, |index| if index == 0 { -1.0 } else { 1.0 }, None),
                    None => self.sample_cells(tables, count, edge, None),
                    Some(taps) => {
                        self.sample_cells(tables, count.next_multiple_of(QUAD) + 6, |index| edge(index - 3), Some(raw));
                        self.prefilter::<V>(taps, count, raw);
                    }
                }
                for (index, gap) in (0..).zip(&mut self.gaps[..count]) {
                    let (low, high) = (edge(index), edge(index + 1));
                    *gap = if side.taps.is_some() { 0.5 * (low + high) * stretch } else { max(max(low, -high), 0.0) };
                }
                cells
            }
        }
    }

    /// Integrates over `count` layers between the planes `edge(0)` to `edge(count)`, into `raw` if that is given.
    #[inline(always)]
    fn sample_cells(
        &mut self,
        tables: &Tables,
        count: usize,
        edge: impl Fn(i64) -> f64,
        raw: Option<&mut [[Lanes; GROUPS]]>,
    ) {
        let factors = raw.unwrap_or(&mut self.factors);
        let (mut below, mut mass_below) = (tables.solid.integrals(edge(0)), tables.profiles.below(edge(0)));
        for index in 0..count {
            let z = edge(index as i64 + 1);
            let (above, mass) = (tables.solid.integrals(z), tables.profiles.below(z));
            factors[index] = in_lanes(&from_fn(|k| above[k] - below[k]));
            self.shares[index] = max(mass - mass_below, 0.0);
            (below, mass_below) = (above, max(mass, mass_below));
        }
    }

    /// Filters `count + 6` raw layers down to `count`, whose shares again add up to 1.
    #[inline(always)]
    fn prefilter<V: Vector>(&mut self, taps: &[f32; 4], count: usize, raw: &[[Lanes; GROUPS]]) {
        convolve::<V, GROUPS>(taps, raw, &mut self.factors[..count.next_multiple_of(QUAD)]);
        for index in 0..count {
            let near = &self.shares[index..index + 7];
            let outer: f64 = (1..4).map(|k| f64::from(taps[k]) * (near[3 - k] + near[3 + k])).sum();
            self.shares[index] = max(f64::from(taps[0]) * near[3] + outer, 0.0);
        }
        let per_total = 1.0 / max(self.shares[..count].iter().sum(), 1e-100);
        self.shares[..count].iter_mut().for_each(|share| *share *= per_total);
    }

    /// What is left of [`RIM`] for x and y in a layer.
    #[inline(always)]
    pub(super) fn rim(&self, index: usize) -> f32 {
        RIM * (1.0 - self.gaps[index] * self.gaps[index]) as f32
    }

    /// The tensor contracted with a layer's factors, as [group of x terms][y term].
    #[inline(always)]
    pub(super) fn plane<V: Vector, const G: usize>(&self, tensor: &Tensor, index: usize) -> [[Lanes; RANK]; G] {
        let mut plane = [[[0.0; LANES]; RANK]; G];
        for (plane, tensor) in plane.iter_mut().zip(&tensor.terms) {
            for (half, plane) in plane.as_chunks_mut::<LANES>().0.iter_mut().enumerate().take(G) {
                let mut sums = [V::splat(0.0); LANES];
                for (terms, &factor) in tensor.iter().zip(self.factors[index].as_flattened()).take(self.rank as usize) {
                    for b in 0..LANES {
                        sums[b] = V::load(&terms[half * LANES + b]).mul_add(V::splat(factor), sums[b]);
                    }
                }
                for b in 0..LANES {
                    plane[b] = array(sums[b]);
                }
            }
        }
        plane
    }
}
