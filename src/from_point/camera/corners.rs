//! A camera's edges around small particles.
//!
//! The column at u lies in the plane with the normal (1, 0, u), and the row at v in that with the normal (0, 1, v). So
//! both are straight on the plane that touches the sky at the particle, where their normals are those, projected.

use super::Camera;
use crate::from_point::corners::{Corners, Edge, Mesh};
use crate::from_point::group::{Group, Rows, narrowed};
use crate::from_point::target::Target;
use crate::math::{max, round};
use crate::simd::{MOST_LANES, Vector};

/// Such a particle's size is at most this share of the cosine of its angle from the axis. That keeps the box around
/// its image well short of the plane's horizon.
pub(super) const WIDEST: f64 = 0.25;
/// With a smaller cosine, the normals lose too many digits in f32.
pub(super) const LEAST_AHEAD: f64 = 0.02;

struct Rectangles<W> {
    /// The direction's parts along x, y and -z.
    aside: [W; 2],
    ahead: W,
    /// One over the tangent of the rim.
    per_rim: W,
    /// Along each axis: the first cell, the edges after it, the first of those from the edge that is nearest to the
    /// centre, and how far the centre lies beyond that one.
    start: [[i32; MOST_LANES]; 2],
    counts: [W; 2],
    first: [W; 2],
    beyond: [W; 2],
    pitch: [f32; 2],
    size: W,
}

impl<W: Vector> Rectangles<W> {
    #[inline(always)]
    fn new(camera: &Camera, group: &Group<'_>) -> Self {
        let ([x, y, z, size], one) = (group.places::<W>(), W::splat(1.0));
        let (mut start, mut end) = ([[0; MOST_LANES]; 2], [[0; MOST_LANES]; 2]);
        for lane in 0..W::LANES {
            [[start[0][lane], start[1][lane]], [end[0][lane], end[1][lane]]] = group.members[lane].corners();
        }
        let (mut counts, mut first, mut beyond) = ([one; 2], [one; 2], [one; 2]);
        for (axis, aside) in [&x, &y].into_iter().enumerate() {
            let mut values = [[0.0; MOST_LANES]; 3];
            for lane in 0..W::LANES {
                let centre =
                    (aside[lane] / max(-z[lane], LEAST_AHEAD) - camera.lens.lower[axis]) * camera.per_pitch[axis];
                values[0][lane] = f64::from(end[axis][lane] - start[axis][lane] - 1);
                (values[1][lane], values[2][lane]) =
                    (f64::from(start[axis][lane]) + 1.0 - round(centre), centre - round(centre));
            }
            (counts[axis], first[axis], beyond[axis]) =
                (narrowed(&values[0]), narrowed(&values[1]), narrowed(&values[2]));
        }
        let size: W = narrowed(&size);
        let radius = size * W::splat(group.rim as f32);
        Self {
            aside: [narrowed(&x), narrowed(&y)],
            ahead: narrowed::<W>(&z).negated(),
            per_rim: (one - radius * radius).sqrt() / radius.max(W::splat(1e-28)),
            start,
            counts,
            first,
            beyond,
            pitch: camera.lens.pitch.map(|pitch| pitch as f32),
            size,
        }
    }
}

impl<W: Vector> Mesh<W> for Rectangles<W> {
    const IS_CURVED: bool = false;

    #[inline(always)]
    fn counts(&self) -> [W; 2] {
        self.counts
    }

    #[inline(always)]
    fn edge(&self, family: usize, index: W) -> Edge<W> {
        let (one, index) = (W::splat(1.0), index.min(self.counts[family] - W::splat(1.0)));
        // The u or v from the centre's. A lane without edges is given one nearby.
        let offset = ((self.first[family] + index - self.beyond[family]) * W::splat(self.pitch[family]))
            .within(one / self.ahead);
        let (place, towards) = (self.aside[family] / self.ahead + offset, (offset * self.ahead).within(W::splat(0.5)));
        // Each is over the length of the normal's projection.
        let unit = one / (place.mul_add(place, one) - towards * towards).sqrt();
        let (place, towards) = (place * unit, towards * unit);
        let own = match family {
            0 => [place, towards, self.aside[0].mul_add(place, self.ahead * unit), unit],
            _ => [place, towards, unit, self.aside[1] * place],
        };
        Edge { distance: towards * self.per_rim, curl: W::splat(0.0), own }
    }

    #[inline(always)]
    fn skew(&self, column: &[W; 4], row: &[W; 4]) -> W {
        let cosine = column[1].negated().mul_add(row[1], column[0] * row[0]);
        let sine = column[2].mul_add(row[2], column[3] * row[3]);
        cosine / (W::splat(1.0) + sine.abs())
    }
}

/// Weighs a group of particles and adds them to the image.
#[inline(always)]
pub(in crate::from_point) fn draw<V: Vector>(
    camera: &Camera,
    group: &Group<'_>,
    (corners, rows): (&mut Corners<'_, V>, &mut Rows<'_, V>),
    target: &mut Target<'_>,
) {
    let totals = V::compiled(
        #[inline(always)]
        || weigh(camera, group, corners, rows),
    );
    rows.add::<V>(group, &totals, 1.0, target);
}

/// Leaves the group's weights in `rows`, and returns each lane's total.
#[inline(always)]
fn weigh<W: Vector>(camera: &Camera, group: &Group<'_>, corners: &mut Corners<'_, W>, rows: &mut Rows<'_, W>) -> W {
    let (mesh, zero) = (Rectangles::<W>::new(camera, group), W::splat(0.0));
    let totals = corners.weigh(&mesh, group.series, mesh.size * mesh.size);
    let [width, height] = corners.size;
    for row in 0..height {
        rows.push(
            &mesh.start,
            [zero, W::splat(row as i32 as f32)],
            width,
            #[inline(always)]
            |column| if column < width { corners.mass(column, row) } else { zero },
        );
    }
    totals
}
