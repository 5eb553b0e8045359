//! The cone of rays that meet one particle, as a camera's lattices and rows cut it.

use core::f64::consts::PI;
use core::ops::Range;

use super::Camera;
use crate::from_point::group::{Doubles, narrowed};
use crate::from_point::lattice::Lattice;
use crate::from_point::precise::{Rows, SweepCircle};
use crate::from_point::sampler::{AT_CENTRE, PER_R_SQUARED, Sampler};
use crate::from_point::sighting::Sighting;
use crate::math::{cell_of, clamp, max, min, sine, sqrt};
use crate::simd::{MOST_LANES, Vector};
use crate::view::Lens;

/// Stands for the u or v of a ray at a right angle or more to the axis.
const ENDLESS: f64 = 1e30;

/// The least and the greatest u of a cone whose axis goes `aside` along x and `ahead` along -z, and likewise for v.
/// If it lies behind the camera, the first is the greater.
#[inline(always)]
pub(super) fn extent(aside: f64, ahead: f64, size: f64) -> [f64; 2] {
    // The two planes through the y axis that touch the cone, unless that holds the y axis.
    let (sine, room) = (min(size, 1.0), aside * aside + ahead * ahead - min(size * size, 2.0));
    let cosine = sqrt(room.abs());
    let (left, right) = (ahead * cosine + aside * sine, ahead * cosine - aside * sine);
    let (low, high) =
        ((aside * cosine - ahead * sine) / max(left, 1e-30), (aside * cosine + ahead * sine) / max(right, 1e-30));
    let is_around = (room <= 0.0) & (size > 0.0) & ((ahead > -size) | (size > 1.0));
    let is_behind = ((max(left, right) <= 0.0) | (room <= 0.0)) & !is_around;
    let [low, high] = [
        if (left > 0.0) & !is_around { low } else { -ENDLESS },
        if (right > 0.0) & !is_around { high } else { ENDLESS },
    ];
    if is_behind { [ENDLESS, -ENDLESS] } else { [low, high] }
}

/// One particle on a lattice in u and v. With n = (u, v, -1) and c the particle's direction, everything follows from
/// n x c and n . c, which are linear in u and v.
pub(super) struct OnLattice<'a, S> {
    sampler: &'a S,
    direction: [f64; 3],
    /// The u and v of point 0, and the steps.
    origin: [f64; 2],
    steps: [f64; 2],
    /// The u near the axis from which columns are measured, to keep their digits.
    anchor: f64,
    rim_squared: f64,
    /// What makes lengths squared into those that the sampler takes.
    unit: f64,
}

impl<'a, S> OnLattice<'a, S> {
    /// The lattice has `scales` points to a pixel.
    #[inline(always)]
    pub(super) fn new(
        lens: &Lens,
        direction: [f64; 3],
        (sampler, rim_squared): (&'a S, f64),
        scales: [f64; 2],
        points: &[Range<i64>; 2],
    ) -> Self {
        let steps = [0, 1].map(|axis| lens.pitch[axis] / scales[axis]);
        let origin = [0, 1].map(|axis| lens.lower[axis] + 0.5 * steps[axis]);
        let [west, east] = [points[0].start, points[0].end].map(|column| origin[0] + column as f64 * steps[0]);
        let unit = sqrt(PER_R_SQUARED / rim_squared);
        Self { sampler, direction, origin, steps, anchor: clamp(0.0, west, east), rim_squared, unit }
    }

    #[inline(always)]
    fn scaled<W: Vector>(&self, lengths: &Doubles) -> W {
        let mut scaled = [0.0; MOST_LANES];
        for lane in 0..W::LANES {
            scaled[lane] = clamp(lengths[lane] * self.unit, -1e15, 1e15);
        }
        narrowed(&scaled)
    }
}

impl<W: Vector, S: Sampler<W>> Lattice<W> for OnLattice<'_, S> {
    type Sampler = S;

    #[inline(always)]
    fn sampler(&self) -> &S {
        self.sampler
    }

    #[inline(always)]
    fn columns(&self, first: i64) -> [W; 2] {
        let ([x, _, z], mut lanes) = (self.direction, [[0.0; MOST_LANES]; 2]);
        for i in 0..W::LANES {
            let u = self.origin[0] + (first as f64 + i as f64) * self.steps[0];
            (lanes[0][i], lanes[1][i]) = (x + u * z, u - self.anchor);
        }
        let upright: W = self.scaled(&lanes[0]);
        [upright * upright, self.scaled(&lanes[1])]
    }

    #[inline(always)]
    fn rows(&self, first: i64) -> [W; 4] {
        let ([x, y, z], mut lanes) = (self.direction, [[0.0; MOST_LANES]; 3]);
        for i in 0..W::LANES {
            let v = self.origin[1] + (first as f64 + i as f64) * self.steps[1];
            (lanes[0][i], lanes[1][i], lanes[2][i]) = (y + v * z, self.anchor * y - v * x, self.anchor * x + v * y - z);
        }
        let level: W = self.scaled(&lanes[0]);
        [level * level, self.scaled(&lanes[1]), narrowed(&lanes[2]), W::splat(1.0)]
    }

    #[inline(always)]
    fn at(&self, sampler: &S, row: [W; 3], [upright, offset]: [W; 2]) -> W {
        let ([x, y, _], one, centre) = (self.direction, W::splat(1.0), W::splat(AT_CENTRE as f32));
        let axial = offset.mul_add(W::splat(y as f32), row[1]);
        let (across, along) =
            (axial.mul_add(axial, upright + row[0]), offset.mul_add(W::splat((x / self.unit) as f32), row[2]));
        if S::IS_FAR {
            // Inside a far particle n . c is about 1 or more. Where it is raised to 1/2, the ray still misses.
            let inverse = one / along.max(W::splat(0.5));
            let square = inverse * inverse;
            return sampler.at(across.mul_add(square, centre).min(one)) * (square * inverse);
        }
        let per_unit = W::splat((self.rim_squared / PER_R_SQUARED) as f32);
        let length = across.mul_add(per_unit, along * along).max(one).sqrt();
        // The chord squared to the nearer of c and its opposite is 2 (1 - |cos|).
        let nearer = (across + across) / (length * (length + along.abs()));
        let chord =
            along.select_below(W::splat(0.0), W::splat(min(4.0 * self.unit * self.unit, 1e30) as f32) - nearer, nearer);
        sampler.at(chord + centre) / length / (length * length)
    }
}

/// The image's rows, swept by the great circles through the x axis. The angle about that axis, atan(v), runs across.
pub(super) struct Cone {
    lens: Lens,
    direction: [f64; 3],
    cells: [Range<i64>; 2],
    /// The cone's least and greatest v, and the largest |u| that it has in the image.
    ends: [f64; 2],
    widest: f64,
    /// A bound on its distance from the x axis.
    radius: f64,
}

impl Cone {
    pub(super) fn new(camera: &Camera, copy: &Sighting) -> Self {
        let (lens, [x, y, z]) = (camera.lens, copy.place);
        let pixels = [0, 1].map(|axis| camera.in_pixels(copy.place, copy.size, axis));
        let cells =
            [0, 1].map(|axis| cell_of(pixels[axis][0]).max(0)..(cell_of(pixels[axis][1]) + 1).min(lens.cells[axis]));
        let sides = extent(x, -z, copy.size)
            .map(|u| clamp(u, lens.lower[0], lens.lower[0] + lens.cells[0] as f64 * lens.pitch[0]).abs());
        let radius = min(sqrt(y * y + z * z) + copy.size, 1.0);
        Self {
            lens,
            direction: copy.place,
            cells,
            ends: extent(y, -z, copy.size),
            widest: max(sides[0], sides[1]),
            radius,
        }
    }

    fn edge(&self, axis: usize, cell: i64) -> f64 {
        self.lens.lower[axis] + cell as f64 * self.lens.pitch[axis]
    }
}

impl Rows for Cone {
    fn rows(&self) -> Range<i64> {
        self.cells[1].clone()
    }

    fn cells(&self, _: i64) -> Range<i64> {
        self.cells[0].clone()
    }

    fn on_level(&self, row: i64, cell: i64) -> [i64; 2] {
        [cell, row]
    }

    fn bands(&self, row: i64) -> [([f64; 2], f64); 2] {
        let (low, high) = (max(self.edge(1, row), self.ends[0]), min(self.edge(1, row + 1), self.ends[1]));
        // The edge at u slides along the circles at |u| sin / (1 + u^2 cos^2) per radian across them.
        let (ends, slope) = ([low, high].map(libm::atan), min(self.widest, 0.5 * max(low.abs(), high.abs())));
        [(ends, (ends[1] - ends[0]) * (self.radius + slope)), ([0.0; 2], 0.0)]
    }

    fn circle(&self, _: i64, across: f64) -> SweepCircle {
        let ([x, y, z], (sine, cosine)) = (self.direction, libm::sincos(across));
        let (beside, along) = (y * cosine + z * sine, y * sine - z * cosine);
        let girth = sqrt(x * x + along * along);
        SweepCircle {
            gap: 2.0 * beside * beside / (1.0 + girth),
            girth,
            weight: 1.0,
            own: [cosine, libm::atan2(x, along), 0.0, 0.0],
        }
    }

    fn edges(&self, circle: &SweepCircle, cell: i64) -> [f64; 2] {
        [cell, cell + 1].map(|edge| libm::atan(self.edge(0, edge) * circle.own[0]) - circle.own[1])
    }

    fn stretch(&self, circle: &SweepCircle, x: f64) -> f64 {
        sine(0.5 * PI - (x + circle.own[1]).abs())
    }
}
