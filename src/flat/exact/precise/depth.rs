//! A copy along z: what a slice, a slab or a layer of voxels holds of it.

use core::array::from_fn;

use super::side::{Along, MARGIN};
use crate::flat::list::Particle;
use crate::kernel::{MassTable, Profiles, SplineEdge, weighted_sum};
use crate::math::{clamp, max};
use crate::simd::{OCTET, Octet, Vector};
use crate::view::{Frame, Output};

/// A slab thinner than this, in support radii, is widened to it, so that the masses up to its faces do not cancel to
/// rounding error. That changes its weights by less than 1e-7.
const THIN: f64 = 1e-4;

/// What one layer holds of a copy.
#[derive(Clone, Copy)]
pub(super) struct LayerShare {
    pub mass: f64,
    /// The squared distance from the centre, in support radii.
    pub gap: f64,
    /// What the mass is multiplied by, if the layer was widened.
    pub factor: f64,
}

impl LayerShare {
    pub(super) const WHOLE: Self = Self { mass: 1.0, gap: 0.0, factor: 1.0 };

    /// The part in a slice or a clipped slab, if there is any, and its faces in support radii from the centre.
    #[inline(always)]
    pub(super) fn in_map(profiles: &Profiles, frame: &Frame, copy: &Particle<'_>) -> Option<(Self, [f64; 2])> {
        let ([low, high], support) = ([frame.low[2] - copy.at[2], frame.high[2] - copy.at[2]], copy.support);
        let per_radius = 1.0 / max(support, 1e-100);
        let [from, to] = [low, high].map(|z| clamp(z, -support, support) * per_radius);
        let thickness = match frame.output {
            Output::Slice => per_radius,
            // The faces' own difference keeps the digits that their distances from the centre have lost.
            _ if low > -support && high < support => clamp(frame.high[2] - frame.low[2], 0.0, support) * per_radius,
            _ => to - from,
        };
        let (middle, gap) = (0.5 * (from + to), max(max(from, -to), 0.0));
        let (faces, mass, factor) = match to - from < THIN {
            true => (
                [middle - 0.5 * THIN, middle + 0.5 * THIN],
                profiles.in_plane.at(middle.abs()) * THIN,
                thickness / THIN,
            ),
            false => ([from, to], profiles.below(to) - profiles.below(from), 1.0),
        };
        (support > 0.0 && mass > 0.0).then_some((Self { mass, gap: gap * gap, factor }, faces))
    }
}

/// Gives each layer of a volume its share of the mass. On a coarse level they are filtered, and scaled to add up to 1.
#[inline(always)]
pub(super) fn share_out(profiles: &Profiles, z: &Along<'_>, masses: &mut [f64]) {
    let below = |edge: i64| profiles.below(z.edge(edge));
    let Some(filter) = z.filter else {
        let mut before = 0.0;
        for (edge, mass) in (1..).zip(masses) {
            let so_far = max(below(edge), before);
            (*mass, before) = (so_far - before, so_far);
        }
        return;
    };
    let mut around: [f64; 8] = from_fn(|i| below(i as i64 - 1 - MARGIN as i64));
    for (layer, mass) in (0..).zip(&mut *masses) {
        around = from_fn(|i| if i < 7 { around[i + 1] } else { below(layer + 1 + MARGIN as i64) });
        let filtered = around.iter().zip(filter).map(|(below, factor)| below * factor).sum();
        *mass = if z.gap(layer) < 1.0 { max(filtered, 0.0) } else { 0.0 };
    }
    let per_total = 1.0 / max(masses.iter().sum(), 1e-100);
    masses.iter_mut().for_each(|mass| *mass *= per_total);
}

/// Sets `plane` to the sum of each factor times the table at its place along z. `weights` is room for two rows.
#[inline(always)]
pub(super) fn cut_plane<'p, V: Vector>(
    table: &MassTable<'_>,
    terms: &[(f64, f64)],
    weights: &mut [Octet],
    plane: &'p mut [Octet],
) -> &'p [Octet] {
    // Nearby places share nodes, so each of the table's planes is weighted once.
    let (weights, size) = (weights[..table.row() + 1].as_flattened_mut(), table.plane());
    weights.fill(0.0);
    for &(factor, place) in terms {
        SplineEdge::new::<V>(table.knots, place).add_to(weights, factor);
    }
    let (plane, mut node) = (&mut plane[..size], 0);
    plane.fill([0.0; OCTET]);
    while let Some(skipped) = weights[node..].iter().position(|&weight| weight != 0.0) {
        // Four planes at a time. Any beyond the last have no weight.
        node += skipped;
        let factors: [f64; 5] = from_fn(|i| if i < 4 { weights[node + i] } else { 1.0 });
        let [a, b, c, d] = from_fn(|i| &table.values[((node + i) * size).min(table.values.len() - size)..][..size]);
        for index in 0..size {
            plane[index] = weighted_sum::<V, 5>(&factors, [&a[index], &b[index], &c[index], &d[index], &plane[index]]);
        }
        node += 4;
    }
    plane
}
