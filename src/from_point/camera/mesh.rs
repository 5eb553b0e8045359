//! A camera's edges around small particles.
//!
//! The column at u lies in the plane with the normal (1, 0, u), and the row at v in that with the normal (0, 1, v). So
//! both are straight on the plane that touches the sky at the particle, where their normals are those, projected.

use super::lens::Camera;
use crate::from_point::corners::rows::{Group, Rows};
use crate::from_point::corners::wedges::{Corners, Edge, Mesh};
use crate::from_point::trigonometry::narrowed;
use crate::kernel::Series;
use crate::math::{max, round};
use crate::simd::{MOST_LANES, Vector};

/// Such a particle's size is at most this share of the cosine of its angle from the axis. That keeps the box around
/// its image well short of the plane's horizon.
pub(super) const WIDEST: f64 = 0.25;
/// With a smaller cosine, the normals lose too many digits in f32.
pub(super) const LEAST_AHEAD: f64 = 0.02;
/// As the particle sees a pixel: the least length of its level edges over its upright ones, and the least sine of the angle
/// between them. The trials' pixels are these extremes. They allow a square image of 130 degrees.
pub(super) const LEAST_ASPECT: f64 = 0.3;
pub(super) const LEAST_SINE: f64 = 0.454;

struct Rectangles<V> {
    /// The direction's parts along x, y and -z.
    aside: [V; 2],
    ahead: V,
    /// One over the tangent of the rim.
    per_rim: V,
    /// Along each axis: the edges after the first cell, the first of those from the edge that is nearest to the
    /// centre, and how far the centre lies beyond that one.
    counts: [V; 2],
    first: [V; 2],
    beyond: [V; 2],
    pitch: [f32; 2],
    size: V,
}

impl<V: Vector> Rectangles<V> {
    #[inline(always)]
    fn new(camera: &Camera, Group { places: [x, y, z, size], start, end, .. }: &Group) -> Self {
        let one = V::splat(1.0);
        let (mut counts, mut first, mut beyond) = ([one; 2], [one; 2], [one; 2]);
        for (axis, aside) in [x, y].into_iter().enumerate() {
            let mut values = [[0.0; MOST_LANES]; 3];
            for lane in 0..V::LANES {
                let centre =
                    (aside[lane] / max(-z[lane], LEAST_AHEAD) - camera.lens.lower[axis]) * camera.per_pitch[axis];
                values[0][lane] = f64::from(end[axis][lane] - start[axis][lane] - 1);
                (values[1][lane], values[2][lane]) =
                    (f64::from(start[axis][lane]) + 1.0 - round(centre), centre - round(centre));
            }
            (counts[axis], first[axis], beyond[axis]) =
                (narrowed(&values[0]), narrowed(&values[1]), narrowed(&values[2]));
        }
        let size: V = narrowed(size);
        Self {
            aside: [narrowed(x), narrowed(y)],
            ahead: narrowed::<V>(z).negated(),
            per_rim: (one - size * size).sqrt() / size.max(V::splat(1e-28)),
            counts,
            first,
            beyond,
            pitch: camera.lens.pitch.map(|pitch| pitch as f32),
            size,
        }
    }
}

impl<V: Vector> Mesh<V> for Rectangles<V> {
    #[inline(always)]
    fn counts(&self) -> [V; 2] {
        self.counts
    }

    #[inline(always)]
    fn edge(&self, family: usize, index: V) -> Edge<V> {
        let (one, index) = (V::splat(1.0), index.min(self.counts[family] - V::splat(1.0)));
        // The u or v from the centre's. A lane without edges is given one nearby.
        let offset = ((self.first[family] + index - self.beyond[family]) * V::splat(self.pitch[family]))
            .within(one / self.ahead);
        let (place, towards) = (self.aside[family] / self.ahead + offset, (offset * self.ahead).within(V::splat(0.5)));
        // Each is over the length of the normal's projection.
        let unit = one / (place.mul_add(place, one) - towards * towards).sqrt();
        let (place, towards) = (place * unit, towards * unit);
        let own = match family {
            0 => [place, towards, self.aside[0].mul_add(place, self.ahead * unit), unit],
            _ => [place, towards, unit, self.aside[1] * place],
        };
        Edge { distance: towards * self.per_rim, curl: V::splat(0.0), own }
    }

    #[inline(always)]
    fn skew(&self, column: &[V; 4], row: &[V; 4]) -> V {
        let cosine = column[1].negated().mul_add(row[1], column[0] * row[0]);
        let sine = column[2].mul_add(row[2], column[3] * row[3]);
        cosine / (V::splat(1.0) + sine.abs())
    }
}

/// Leaves a group's weights in `rows`, and returns each lane's total.
pub(in crate::from_point) fn weigh<V: Vector>(
    camera: &Camera,
    group: &Group,
    series: &Series,
    corners: &mut Corners<'_, V>,
    rows: &mut Rows<'_, V>,
) -> V {
    V::compiled(
        #[inline(always)]
        || {
            let mesh = Rectangles::<V>::new(camera, group);
            corners.lay_out(&mesh);
            let (totals, [width, height]) = (corners.weigh(series, &mesh.size), corners.size);
            for row in 0..height {
                let offset = [V::splat(0.0), V::splat(row as i32 as f32)];
                rows.push(&group.start, offset, width, (corners.masses_from(0, row), height));
            }
            totals
        },
    )
}
