//! One particle on one of a sky's coarse levels.

use core::f64::consts::{FRAC_PI_2, PI, TAU};
use core::ops::Range;

use super::disc::half_width;
use super::layout::Sky;
use crate::from_point::lattice::{Placement, Points};
use crate::from_point::list::Sighting;
use crate::from_point::profile::reach_squared;
use crate::from_point::route::NEVER;
use crate::from_point::trigonometry::{at_least_arc_sine, counting, quadrants, sines};
use crate::kernel::FromPoint;
use crate::math::{cell_of, max, min};
use crate::simd::Vector;

pub(in crate::from_point) struct Sphere {
    pub(super) columns: i64,
    /// The side of a cell.
    step: f64,
    /// The particle's centre in cells, and the sine of its colatitude.
    centre: [f64; 2],
    sine: f64,
    size: f64,
    /// 4 over the reach squared.
    per_reach: f64,
}

/// For the four rows nearest a pole, the integrals of the row's B-spline beyond the pole times x and times x^3 / 6,
/// where x is the distance in cells. They are alternating sums of the powers 6 and 8 of the knots, over 6! and 8!.
const BEYOND_POLE: [[f64; 2]; 4] = [
    [1081.0 / 720.0, 35281.0 / 40320.0],
    [419.0 / 720.0, 5291.0 / 40320.0],
    [59.0 / 720.0, 251.0 / 40320.0],
    [1.0 / 720.0, 1.0 / 40320.0],
];

impl Sphere {
    pub(super) fn new(sky: &Sky, copy: &Sighting) -> Self {
        let ([ring, longitude, sine], columns) = (copy.place, sky.columns_on(copy.level));
        let from_pole = quadrants(1.0 - sky.healpix.parallel(ring.abs())[0], sine);
        let centre = [longitude, if ring.is_sign_negative() { 2.0 - from_pole } else { from_pole }];
        Self {
            columns,
            step: TAU / columns.max(1) as f64,
            centre: centre.map(|quadrants| 0.25 * quadrants * columns as f64),
            sine,
            size: copy.size,
            per_reach: 4.0 / max(reach_squared(copy.size), 1e-100),
        }
    }

    /// The cells that the support touches, and both rows beyond a pole that it covers.
    pub(super) fn points(&self) -> [Range<i64>; 2] {
        let ([x, y], rows) = (self.centre, self.columns / 2);
        let half = 0.25 * self.columns as f64 * half_width(self.size, self.sine);
        let radius = if self.size > 1.0 { PI } else { at_least_arc_sine(min(self.size, 1.0)) } / self.step;
        let (west, beyond) = (cell_of(x - half), if self.size < self.sine { 0 } else { 2 });
        let top = if y > radius { cell_of(y - radius) } else { -beyond };
        let bottom = if y + radius < rows as f64 { cell_of(y + radius) + 1 } else { rows + beyond };
        [west..(cell_of(x + half) + 1).min(west + self.columns), top..bottom]
    }

    pub(in crate::from_point) fn placed(sky: &Sky, copy: &Sighting, tuned: &FromPoint) -> (Self, Placement) {
        let sphere = Self::new(sky, copy);
        let placement = Placement {
            points: sphere.points(),
            is_enclosed: sphere.size < sphere.sine,
            offset: i64::from(copy.turns) * sphere.columns,
            filters: [tuned.sky_filter; 2],
            area: sphere.step * sphere.step,
            per_coefficient: 1.0,
            fine_enough: NEVER,
        };
        (sphere, placement)
    }

    /// The square of the sine of half the angle from the centre to each of a vector of columns or rows.
    #[inline(always)]
    fn gaps<V: Vector>(&self, axis: usize, first: i64) -> V {
        let nearest = cell_of(self.centre[axis]);
        let cells = counting::<V>(first - nearest) + V::splat((nearest as f64 + 0.5 - self.centre[axis]) as f32);
        let sine = sines(cells * V::splat((0.5 * self.step) as f32), false);
        sine * sine
    }
}

/// The chord squared between two points is 4 sin^2(half their difference in colatitude), and 4 sin^2(half that in
/// longitude) times the sines of both colatitudes.
impl Points for Sphere {
    #[inline(always)]
    fn columns<V: Vector>(&self, first: i64) -> [V; 2] {
        [self.gaps(0, first); 2]
    }

    #[inline(always)]
    fn rows<V: Vector>(&self, first: i64) -> [V; 4] {
        let (&Self { step, columns, per_reach, sine, .. }, square) = (self, self.step * self.step);
        // The sine of the colatitude is negative beyond a pole.
        let from_pole = counting::<V>(first).min(counting::<V>(first + 1 - columns / 2).negated());
        let own =
            sines(((from_pole + V::splat(0.5)) * V::splat(step as f32)).within(V::splat(FRAC_PI_2 as f32)), false);

        // The mass is the integral of the row's B-spline times sin(colatitude), from pole to pole. The factor is
        // sinc(step / 2)^5.
        let mut mass = own * V::splat((1.0 - square * (5.0 / 24.0 - square * (23.0 / 1152.0))) as f32);
        if first < 2 || first + V::LANES as i64 > columns / 2 - 2 {
            for (row, [first, third]) in (-2..).zip(BEYOND_POLE) {
                let beyond = V::splat((step * (first - square * third)) as f32);
                mass = mass + (from_pole - V::splat(row as f32)).abs().keep_below(V::splat(0.5), beyond);
            }
        }
        [self.gaps::<V>(1, first) * V::splat(per_reach as f32), own * V::splat((per_reach * sine) as f32), own, mass]
    }

    #[inline(always)]
    fn at<V: Vector>(&self, row: [V; 3], columns: [V; 2]) -> [V; 2] {
        [row[1].mul_add(columns[0], row[0]).abs(), V::splat(1.0)]
    }
}
