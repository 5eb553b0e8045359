//! Sweeps eight small particles in a camera's image along its rows.
//!
//! On the plane that touches the sky at the particle's centre (u0, v0), rows and columns are straight lines. The ray at
//! the offset (a, b) meets it at (a, b) / (1 + k a + m b), where (k, m) = (u0, v0) / (1 + u0^2 + v0^2). There r^2 is a
//! quadratic form, and the element of area along a row is exactly linear.

use super::Camera;
use super::cone::extent;
use crate::footprint::angular::Group;
use crate::footprint::angular::fits::Plane;
use crate::footprint::angular::sweep::{
    Area, BEYOND_RIM, Chord, MOST_SLOTS, MOST_STRIPS, Strip, Sweeper, narrowed, slots_between,
};
use crate::footprint::angular::target::Target;
use crate::math::{cell_of, clamp, largest, max, sqrt};
use crate::simd::{LANES, Lanes, Vector};

/// A swept particle's size is at most this share of the cosine of its angle from the axis. That keeps the box around
/// its image well short of the plane's horizon.
pub(super) const WIDEST: f64 = 0.25;
/// With a smaller cosine, the quadratic form is too lopsided for f32.
pub(super) const LEAST_AHEAD: f64 = 0.02;

/// The rows through eight particles. Offsets are in units that make the rim's tangent 1.
struct SweptRows<V> {
    /// k and m.
    tilt: [V; 2],
    /// The form's terms in a^2, -2 a b and b^2, and its determinant.
    form: [V; 3],
    determinant: V,
}

impl<V: Vector> Strip<V> for SweptRows<V> {
    const AREA: Area = Area::Tilted;

    #[inline(always)]
    fn chord(&self, across: V, weight: V) -> Chord<V> {
        let (one, [wide, mixed, tall]) = (V::splat(1.0), self.form);
        let depth = across.mul_add(self.tilt[1], one);
        let per_depth = one / depth;
        let (height, weight) = (across * per_depth, weight * per_depth * per_depth);
        let lean = height * self.tilt[0];
        let linear = tall.mul_add(lean, mixed);
        let stretch = (linear + mixed).mul_add(lean, wide);
        let per_stretch = one / stretch;
        let (middle, left) = (
            linear * height * per_stretch,
            (one - self.determinant * height * height * per_stretch).max(V::splat(0.0)),
        );
        let area = [weight * (one - self.tilt[0] * middle), weight * self.tilt[0] * per_stretch * V::splat(0.25), one];
        Chord {
            top: left + left - one,
            stretch: stretch + stretch,
            end: ((left + V::splat(BEYOND_RIM)) * per_stretch).sqrt(),
            area,
            line: [depth, middle, one],
        }
    }

    #[inline(always)]
    fn crossing(&self, line: &[V; 3], edge: &[Lanes; 2]) -> V {
        V::load(&edge[0]) / (line[0] + V::load(&edge[1])) - line[1]
    }
}

/// Sweeps a group of particles and adds them to the image.
#[inline(always)]
pub(in crate::footprint::angular) fn draw<V: Vector>(
    camera: &Camera,
    group: &Group<'_>,
    (sweeper, slots): (&mut Sweeper, &mut [Lanes]),
    target: &mut Target<'_>,
) {
    let (lens, mut totals) = (&camera.lens, [0.0; LANES]);
    let [columns, rows] = [0, 1].map(|axis| cell_of(largest(&group.cells[axis])) as usize);
    let (columns, rows) = (columns.clamp(1, MOST_SLOTS), rows.min(MOST_STRIPS));
    let pitch = columns.next_multiple_of(LANES);
    V::compiled(
        #[inline(always)]
        || {
            let ([x, y, z], none) = (&group.place, [0.0; LANES]);
            let (mut centre, mut ends, mut tangent, mut per_unit) = ([none; 2], [[none; 2]; 2], none, none);
            for i in 0..LANES {
                let (ahead, size) = (max(-z[i], LEAST_AHEAD), group.size[i]);
                tangent[i] = sqrt(Plane::Tangents.rim_squared(size).abs());
                per_unit[i] = ahead * ahead / max(tangent[i], 1e-100);
                (centre[0][i], centre[1][i]) = (x[i] / ahead, y[i] / ahead);
                [ends[0][0][i], ends[0][1][i]] = extent(x[i], ahead, size);
                [ends[1][0][i], ends[1][1][i]] = extent(y[i], ahead, size);
            }
            // The offset of a particle's edge number `index`. Those that bound its box, and any beyond, lie on the box.
            let edge = |axis: usize, index: usize| -> V {
                narrowed(
                    #[inline(always)]
                    |i| {
                        let (index, [low, high]) = (index as i32 as f64, [ends[axis][0][i], ends[axis][1][i]]);
                        let at = clamp(lens.lower[axis] + (group.start[axis][i] + index) * lens.pitch[axis], low, high);
                        (if index < group.cells[axis][i] { at } else { high } - centre[axis][i]) * per_unit[i]
                    },
                )
            };
            let (u, v, one): (V, V, V) = (narrowed(|i| centre[0][i]), narrowed(|i| centre[1][i]), V::splat(1.0));
            let (tangent, wide) = (narrowed::<V>(|i| tangent[i]), v.mul_add(v, one));
            let strip = SweptRows {
                tilt: [u * tangent, v * tangent],
                form: [wide, u * v, u.mul_add(u, one)],
                determinant: u.mul_add(u, wide),
            };
            sweeper.prepare::<V>(group.series, Area::Tilted, narrowed(|i| group.size[i] * group.size[i]));
            for (index, described) in sweeper.edges[..=columns].iter_mut().enumerate() {
                let offset = edge(0, index);
                *described = [offset.lanes(), (offset * strip.tilt[0]).lanes()];
            }
            let mut low = edge(1, 0);
            for (row, slots) in slots.chunks_exact_mut(pitch).take(rows).enumerate() {
                let high = edge(1, row + 1);
                sweeper.sweep(&strip, [low, high], [group.series.terms, group.nodes, columns + 1]);
                slots_between(V::load(&sweeper.below[0]), &sweeper.below[1..=columns], slots, &mut totals);
                low = high;
            }
        },
    );
    let scales = totals.map(|total| 1.0 / max(total, 1e-100));
    V::compiled(
        #[inline(always)]
        || {
            let (mut weights, first) =
                ([[[0.0; LANES]; MOST_SLOTS / LANES]; LANES], group.start.map(|cells| cells.map(cell_of)));
            for (row, slots) in slots.chunks_exact(pitch).take(rows).enumerate() {
                for (index, block) in slots.as_chunks::<LANES>().0.iter().enumerate() {
                    let mut vectors = [V::splat(0.0); LANES];
                    for i in 0..LANES {
                        vectors[i] = V::load(&block[i]);
                    }
                    for (weights, vector) in weights.iter_mut().zip(V::transpose(vectors)) {
                        weights[index] = vector.lanes();
                    }
                }
                for (lane, amounts) in group.amounts.iter().enumerate().take(group.len) {
                    let weights = &weights[lane].as_flattened()[..columns.next_multiple_of(4)];
                    target.add_row::<V>([first[0][lane], first[1][lane] + row as i64], weights, scales[lane], amounts);
                }
            }
        },
    );
}
