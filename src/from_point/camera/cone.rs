//! The cone of rays that meet one particle, as a camera's rows cut it.
//!
//! The rows are swept by the great circles through the x axis. The angle about that axis, atan(v), runs across them.

use core::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use super::lens::{Camera, extent};
use crate::from_point::list::Sighting;
use crate::from_point::quadrature::{Circle, Row, Rows};
use crate::from_point::trigonometry::quadrants;
use crate::math::{clamp, max, min, sine, sqrt};
use crate::view::Lens;

#[derive(Clone, Copy)]
pub(in crate::from_point) struct Cone {
    lens: Lens,
    direction: [f64; 3],
    /// Its first pixel in the image, and its columns and rows.
    first: [i64; 2],
    size: [i64; 2],
    /// The cone's least and greatest v, and the largest |u| that it has in the image.
    ends: [f64; 2],
    farthest: f64,
    /// Bounds on its distance from the x axis, and on the cosine of its angle from the camera's axis.
    radius: f64,
    ahead: f64,
}

#[inline(always)]
fn arc_tangent(slope: f64) -> f64 {
    FRAC_PI_2 * quadrants(1.0, slope)
}

impl Cone {
    pub(in crate::from_point) fn new(camera: &Camera, copy: &Sighting) -> Self {
        let (lens, [x, y, z], cells) = (camera.lens, copy.place, camera.cells(copy, 0));
        let sides = extent(x, -z, copy.size)
            .map(|u| clamp(u, lens.lower[0], lens.lower[0] + lens.cells[0] as f64 * lens.pitch[0]).abs());
        Self {
            lens,
            direction: copy.place,
            first: cells.each_ref().map(|cells| cells.start),
            size: cells.map(|cells| cells.end - cells.start),
            ends: extent(y, -z, copy.size),
            farthest: max(sides[0], sides[1]),
            radius: min(sqrt(y * y + z * z) + copy.size, 1.0),
            ahead: min(max(-z, 0.0) + copy.size, 1.0),
        }
    }

    /// The u or the v of the edge before one of its cells.
    #[inline(always)]
    fn edge(&self, axis: usize, cell: f64) -> f64 {
        self.lens.lower[axis] + (self.first[axis] as f64 + cell) * self.lens.pitch[axis]
    }
}

impl Rows for Cone {
    const IS_STRETCHED: bool = true;

    fn size(&self) -> [i64; 2] {
        self.size
    }

    fn first_cell(&self, row: i64) -> [i64; 2] {
        [self.first[0], self.first[1] + row]
    }

    fn per_mass(&self) -> f64 {
        1.0
    }

    fn widest(&self) -> f64 {
        2.0 * arc_tangent(0.5 * self.lens.pitch[0] * self.ahead)
    }

    fn row(&self, row: i64) -> Row {
        let (low, high) =
            (max(self.edge(1, row as f64), self.ends[0]), min(self.edge(1, (row + 1) as f64), self.ends[1]));
        // The edge at u slides along the circles at |u| sin / (1 + u^2 cos^2) per radian across them.
        let (ends, slope) = ([low, high].map(arc_tangent), min(self.farthest, 0.5 * max(low.abs(), high.abs())));
        let bands = [(ends, (ends[1] - ends[0]) * (self.radius + slope)), ([0.0; 2], 0.0)];
        Row { cells: self.size[0] as f64, bands, own: [0.0; 2] }
    }

    #[inline(always)]
    fn circle(&self, _: [f64; 2], across: f64) -> Circle {
        // The sine's series has all its digits up to half a right angle.
        let ([x, y, z], lesser) = (self.direction, sine(min(across.abs(), FRAC_PI_2 - across.abs())));
        let greater = sqrt((1.0 - lesser * lesser).abs());
        let (sine, cosine) = if across.abs() < FRAC_PI_4 { (lesser, greater) } else { (greater, lesser) };
        let (beside, along) = (y * cosine + z * sine.copysign(across), y * sine.copysign(across) - z * cosine);
        let girth = sqrt(x * x + along * along);
        let own = [FRAC_PI_2 * quadrants(along, x), cosine, 0.0, 0.0];
        Circle { gap: 2.0 * beside * beside / (1.0 + girth), girth, weight: 1.0, own }
    }

    #[inline(always)]
    fn edges(&self, [nearest, cosine, ..]: [f64; 4], cell: f64) -> [f64; 2] {
        [arc_tangent(self.edge(0, cell) * cosine) - nearest, arc_tangent(self.edge(0, cell + 1.0) * cosine) - nearest]
    }
}
