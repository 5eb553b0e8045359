//! Planes around all the rays of a window, beyond which no copy needs to be looked at.

use core::array::from_fn;
use core::f64::consts::{FRAC_PI_2, PI};

use crate::grid::{Pane, SkyWindow};
use crate::math::{cross, dot, max, min, sqrt};

/// No route adds anything farther than this many support radii from a copy's centre. A coarse level adds the most: up to
/// three and a half cells along a diagonal, of which a radius has at least five.
pub(super) const REACH: f64 = 3.0;
/// A window that reaches farther from its middle, in radians, is not worth a pyramid.
const WIDEST: f64 = 1.2;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Beam {
    /// Each is a unit normal and an offset. A point x in view has normal . x + offset >= 0.
    planes: [([f64; 3], f64); 7],
    count: usize,
    /// The sine and the cosine of the half-angle of a cone that holds the window, if that is narrow.
    pub cone: Option<[f64; 2]>,
}

fn unit(vector: [f64; 3]) -> [f64; 3] {
    vector.map(|part| part / max(sqrt(dot(vector, vector)), 1e-100))
}

fn angle_between(a: [f64; 3], b: [f64; 3]) -> f64 {
    libm::atan2(sqrt(dot(cross(a, b), cross(a, b))), dot(a, b))
}

impl Beam {
    /// That of a camera's window between two corners.
    pub(super) fn of_camera([low, high]: [[f64; 2]; 2]) -> Self {
        let mut beam = Self::default();
        for normal in
            [[1.0, 0.0, low[0]], [-1.0, 0.0, -high[0]], [0.0, 1.0, low[1]], [0.0, -1.0, -high[1]], [0.0, 0.0, -1.0]]
        {
            beam.push(unit(normal), 0.0);
        }
        let middle = [0.5 * (low[0] + high[0]), 0.5 * (low[1] + high[1]), -1.0];
        let corners = [low, high, [low[0], high[1]], [high[0], low[1]]];
        beam.narrow_to(corners.map(|[u, v]| angle_between(middle, [u, v, -1.0])).into_iter().fold(0.0, max));
        beam
    }

    /// That of a sky's window, in a shell between two distances.
    pub(super) fn of_sky(window: &SkyWindow, [near, far]: [f64; 2]) -> Self {
        let (mut beam, panes) = (Self::default(), window.panes());
        let colatitudes =
            |pane: &Pane| [pane.rings[0] - 1, pane.rings[1] + 1].map(|ring| window.healpix.colatitude(ring as f64));
        let hull = panes.iter().flatten().map(colatitudes);
        let [top, bottom] = hull.fold([PI, 0.0], |[top, bottom], own| [min(top, own[0]), max(bottom, own[1])]);
        // Between two colatitudes lies a slab of the shell.
        for (side, colatitude) in
            [(1.0, bottom), (-1.0, top)].into_iter().filter(|&(_, angle)| 0.0 < angle && angle < PI)
        {
            let height = side * libm::cos(colatitude);
            beam.push([0.0, 0.0, side], -min(height * near, height * far));
        }

        // From a pane's middle, any of its points is reached along a meridian and then along a parallel.
        let cone_of = |pane: &Pane| {
            let ([top, bottom], [west, east]) =
                (colatitudes(pane), pane.longitudes.map(|quadrants| FRAC_PI_2 * quadrants));
            let ((sine, cosine), (y, x)) = (libm::sincos(0.5 * (top + bottom)), libm::sincos(0.5 * (west + east)));
            ([sine * x, sine * y, cosine], 0.5 * (bottom - top + (east - west) * sine))
        };
        let both = panes.iter().flatten().map(cone_of);
        let own = both.reduce(|(axis, angle), (other, more)| (axis, max(angle, angle_between(axis, other) + more)));
        let cones = [([0.0, 0.0, 1.0], bottom), ([0.0, 0.0, -1.0], PI - top)].into_iter().chain(own);
        let (axis, angle) = cones.fold(([0.0; 3], PI), |best, next| if next.1 < best.1 { next } else { best });
        if let Some([sine, cosine]) = beam.narrow_to(angle) {
            let first = unit(cross(axis, if axis[2].abs() < 0.5 { [0.0, 0.0, 1.0] } else { [1.0, 0.0, 0.0] }));
            for (aside, side) in [first, cross(axis, first)].into_iter().flat_map(|aside| [(aside, -1.0), (aside, 1.0)])
            {
                beam.push(from_fn(|i| sine * axis[i] + side * cosine * aside[i]), 0.0);
            }
            beam.push(axis, 0.0);
        }
        beam
    }

    fn push(&mut self, normal: [f64; 3], offset: f64) {
        (self.planes[self.count], self.count) = ((normal, offset), self.count + 1);
    }

    fn narrow_to(&mut self, angle: f64) -> Option<[f64; 2]> {
        self.cone = (angle < WIDEST).then(|| libm::sincos(angle).into());
        self.cone
    }

    /// The same in the particles' axes, if the view's are these rows.
    pub(super) fn turned_back(mut self, rows: [[f64; 3]; 3]) -> Self {
        for (normal, _) in &mut self.planes {
            *normal = from_fn(|axis| dot(*normal, rows.map(|row| row[axis])));
        }
        self
    }

    #[inline(always)]
    pub(super) fn planes(&self) -> &[([f64; 3], f64)] {
        &self.planes[..self.count]
    }
}
