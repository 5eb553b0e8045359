//! Rules for the mean over a pixel, from values at points.
//!
//! In the ring coordinate and the longitude times the girth, a pixel is a diamond of uniform density: two rings high and
//! one wide. A point is given by its offsets from the centre in those two, and by its weight.

use core::f64::consts::SQRT_2;

use crate::math::gauss::rule;
use crate::math::max;

pub(in crate::from_point) type Point = [f64; 3];

/// Gauss's two-point rule along both pairs of edges, which is exact to the third degree.
pub(in crate::from_point) const FOUR_POINTS: [Point; 4] = on_diagonals(0.5 - rule(2)[0][0], 0.25);

/// A rule of the fifth degree for a square of side 1. With four points at sqrt(7 / 60) along its axes and four at
/// sqrt(7) / 6 along both, the weights 10 / 49 and 9 / 196 give the means of 1, a^2, a^4 and a^2 b^2.
pub(in crate::from_point) const EIGHT_POINTS: [Point; 8] = {
    let (root, weight) = (2.645_751_311_064_590_7, 10.0 / 49.0);
    let (axis, [a, b, c, d]) = (root / (SQRT_2 * 5.477_225_575_051_661), on_diagonals(root / 6.0, 9.0 / 196.0));
    let half = 0.5 * axis;
    [[-axis, -half, weight], [-axis, half, weight], [axis, -half, weight], [axis, half, weight], a, b, c, d]
};

/// For a pixel that [is bent](crate::grid::Healpix::is_bent): Gauss's four-point rule across and along each half.
pub(in crate::from_point) const ON_HALVES: [Point; 32] = {
    let (mut points, mut i) = ([[0.0; 3]; 32], 0);
    while i < 32 {
        let ([away, first], [along, second], side) =
            (rule(4)[i / 8], rule(4)[i % 4], if i % 8 < 4 { -1.0 } else { 1.0 });
        (points[i], i) = ([side * away, (along - 0.5) * (1.0 - away), first * second * (1.0 - away)], i + 1);
    }
    points
};

/// The centre, and those of the four pixels that share an edge. Their second differences give the 1 / 24 of a mean.
pub(in crate::from_point) const NEIGHBOURS: [Point; 5] = {
    let other = 1.0 / 24.0;
    [[0.0, 0.0, 1.0 - 4.0 * other], [-1.0, -0.5, other], [-1.0, 0.5, other], [1.0, -0.5, other], [1.0, 0.5, other]]
};

/// The same for one particle. The rule errs most at its centre, as the inverse fourth power of its radius in pixels. More
/// weight for the neighbours, by `boost` over the radius squared, errs in the same way but with the opposite sign.
pub(in crate::from_point) fn boosted_neighbours(boost: f64, radius: f64) -> [Point; 5] {
    let (more, mut points) = (boost / max(radius * radius, 1.0), NEIGHBOURS);
    points.iter_mut().zip([-4.0, 1.0, 1.0, 1.0, 1.0]).for_each(|(point, share)| point[2] += share * more);
    points
}

/// The four points that lie this far from the centre along both pairs of edges.
const fn on_diagonals(offset: f64, weight: f64) -> [Point; 4] {
    [[-2.0 * offset, 0.0, weight], [0.0, -offset, weight], [0.0, offset, weight], [2.0 * offset, 0.0, weight]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_is_exact_up_to_its_degree() {
        for (points, degree) in [(&FOUR_POINTS[..], 3), (&EIGHT_POINTS, 5), (&ON_HALVES, 6), (&NEIGHBOURS, 3)] {
            for (m, n) in (0..=degree).flat_map(|m| (0..=degree - m).map(move |n| (m, n))) {
                let power = |x: f64, k: i32| libm::pow(x, k.into());
                let term = |[down, along, weight]: &Point| {
                    weight * power(0.5 * down + along, m) * power(0.5 * down - along, n)
                };
                let mean = |k: i32| if k % 2 == 0 { power(0.5, k) / f64::from(k + 1) } else { 0.0 };
                assert!(
                    (points.iter().map(term).sum::<f64>() - mean(m) * mean(n)).abs() < 1e-15,
                    "{m}, {n} of {degree}"
                );
            }
        }
    }
}
