//! One particle on a lattice in u and v.
//!
//! With n = (u, v, -1) and c the particle's direction, everything follows from n x c and n . c, which are linear in u and
//! v. The solid angle is du dv / |n|^3.

use super::lens::Camera;
use crate::from_point::lattice::{Placement, Points};
use crate::from_point::list::Sighting;
use crate::from_point::profile::reach_squared;
use crate::from_point::route::NEVER;
use crate::from_point::stamp::FINE_ENOUGH;
use crate::from_point::trigonometry::narrowed;
use crate::kernel::{FromPoint, LAST_SHIFT};
use crate::math::{clamp, max, min, power_of_two, sqrt};
use crate::simd::{MOST_LANES, Vector};

/// No level has more cells beyond the image.
pub(super) const MARGIN: i64 = 2;

pub(in crate::from_point) struct Rays {
    direction: [f64; 3],
    /// The u and v of point 0, and the steps.
    origin: [f64; 2],
    steps: [f64; 2],
    /// The u near the axis from which columns are measured, to keep their digits.
    anchor: f64,
    /// n x c is in units of this.
    reach: f64,
    per_reach: f64,
}

impl Rays {
    pub(in crate::from_point) fn placed(camera: &Camera, copy: &Sighting, tuned: &FromPoint) -> (Self, Placement) {
        let (lens, shifts, points) = (&camera.lens, camera.shifts(copy.level), camera.cells(copy, MARGIN));
        let steps = [0, 1].map(|axis| lens.pitch[axis] * power_of_two(shifts[axis]));
        let origin = [0, 1].map(|axis| lens.lower[axis] + 0.5 * steps[axis]);
        let [west, east] = [points[0].start, points[0].end].map(|column| origin[0] + column as f64 * steps[0]);
        let reach = max(sqrt(reach_squared(copy.size)), 1e-30);
        let rays = Self {
            direction: copy.place,
            origin,
            steps,
            anchor: clamp(0.0, west, east),
            reach,
            per_reach: 1.0 / reach,
        };
        let placement = Placement {
            points,
            is_enclosed: camera.holds(copy),
            offset: 0,
            filters: shifts.map(|shift| tuned.camera_filters[(shift as usize).min(LAST_SHIFT)]),
            area: steps[0] * steps[1],
            per_coefficient: lens.pitch[0] * lens.pitch[1],
            // At four times the least radius, clamping changes the mass by under a thirtieth of what it does there.
            fine_enough: max(FINE_ENOUGH, 8.0 * if copy.level > 1 { NEVER } else { tuned.sampled_from[1] }),
        };
        (rays, placement)
    }

    /// A length over the reach. Far outside the particle it is cut short, so that its square fits an f32.
    #[inline(always)]
    fn scaled(&self, length: f64) -> f64 {
        clamp(length * self.per_reach, -1e15, 1e15)
    }
}

impl Points for Rays {
    #[inline(always)]
    fn columns<V: Vector>(&self, first: i64) -> [V; 2] {
        let ([x, _, z], mut lanes) = (self.direction, [[0.0; MOST_LANES]; 2]);
        for i in 0..V::LANES {
            let u = self.origin[0] + (first as f64 + i as f64) * self.steps[0];
            (lanes[0][i], lanes[1][i]) = (self.scaled(x + u * z), self.scaled(u - self.anchor));
        }
        let upright: V = narrowed(&lanes[0]);
        [upright * upright, narrowed(&lanes[1])]
    }

    #[inline(always)]
    fn rows<V: Vector>(&self, first: i64) -> [V; 4] {
        let ([x, y, z], mut lanes) = (self.direction, [[0.0; MOST_LANES]; 3]);
        for i in 0..V::LANES {
            let v = self.origin[1] + (first as f64 + i as f64) * self.steps[1];
            (lanes[0][i], lanes[1][i]) = (self.scaled(y + v * z), self.scaled(self.anchor * y - v * x));
            lanes[2][i] = self.anchor * x + v * y - z;
        }
        let level: V = narrowed(&lanes[0]);
        [level * level, narrowed(&lanes[1]), narrowed(&lanes[2]), V::splat(1.0)]
    }

    #[inline(always)]
    fn at<V: Vector>(&self, row: [V; 3], [upright, offset]: [V; 2]) -> [V; 2] {
        let ([x, y, _], one) = (self.direction, V::splat(1.0));
        let axial = offset.mul_add(V::splat(y as f32), row[1]);
        let (across, along) =
            (axial.mul_add(axial, upright + row[0]), offset.mul_add(V::splat((x * self.reach) as f32), row[2]));
        let length = across.mul_add(V::splat((self.reach * self.reach) as f32), along * along).max(one).sqrt();
        // The chord squared to the nearer of c and its opposite is 2 (1 - |cos|).
        let sum = length + along.abs();
        let inverse = one / (length * sum);
        let (nearer, per_length) = ((across + across) * inverse, inverse * sum);
        let opposite = V::splat(min(4.0 * self.per_reach * self.per_reach, 1e32) as f32);
        [along.select_below(V::splat(0.0), (opposite - nearer).abs(), nearer), per_length * per_length * per_length]
    }
}
