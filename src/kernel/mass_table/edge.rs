//! A table's B-splines at one place along an axis.
//!
//! The K knots lie at equal steps of [`graded`]. Node k has a B-spline of degree 7 about knot k, less its mirror image,
//! since the mass up to a place is an odd function. Only eight consecutive nodes matter at any one place.

use core::array::from_fn;

use crate::math::min;
use crate::simd::{OCTET, Octet, Vector};
use crate::workspace::plain;

/// So the nodes that matter at one place fill an octet.
const DEGREE: usize = OCTET - 1;
/// The nodes beyond a knot whose B-splines reach back to it.
const BEYOND: usize = DEGREE / 2;

/// The nodes along an axis, from the centre to beyond the rim.
pub(super) const fn nodes(knots: usize) -> usize {
    1 + knots + BEYOND
}

/// The knots are this many times closer at the centre, where a kernel is sharpest, than at the rim. More would leave
/// too few for the joints of the spline kernels.
pub(super) const CROWDING: f64 = 1.4;

/// The share of the knots that lie within `x` support radii. It is odd and smooth, so that it adds no cusp.
#[inline(always)]
pub(super) fn graded(x: f64) -> f64 {
    x + (CROWDING - 1.0) * x * ((1.0 - x * x) * (1.0 - x * x))
}

/// The coefficient of t^`power` in a B-spline at `whole` + t knots from its middle.
const fn coefficient(whole: i64, power: usize) -> f64 {
    const CHOOSE_OF_7: [i64; 8] = [1, 7, 21, 35, 35, 21, 7, 1];
    const SIGNED_CHOOSE_OF_8: [i64; 9] = [1, -8, 28, -56, 70, -56, 28, -8, 1];
    let (from_start, mut sum, mut knot) = (whole + BEYOND as i64 + 1, 0, 0);
    while knot <= OCTET && knot as i64 <= from_start {
        sum += SIGNED_CHOOSE_OF_8[knot] * CHOOSE_OF_7[power] * (from_start - knot as i64).pow((DEGREE - power) as u32);
        knot += 1;
    }
    sum as f64 / 5040.0
}

/// [`SplineEdge::weights`] as polynomials in the place after a knot, as [knot][power]. The mirror images matter only near the
/// centre, so the last serves all further knots.
const POLYNOMIALS: [[Octet; OCTET]; BEYOND + 1] = {
    let (mut all, mut index) = ([[[0.0; OCTET]; OCTET]; BEYOND + 1], 0);
    while index < all.len() * OCTET * OCTET {
        let (knot, power, node) = (index / OCTET / OCTET, index / OCTET % OCTET, index % OCTET);
        let mirrored = if knot < BEYOND { coefficient((knot + node) as i64, power) } else { 0.0 };
        all[knot][power][node] = coefficient(knot as i64 - node as i64, power) - mirrored;
        index += 1;
    }
    all
};

plain!(
    /// The B-splines at the edge of a cell.
    pub(crate) struct SplineEdge {
        /// Their values, for the nodes from `first` on.
        pub weights: Octet,
        pub first: u64,
    }
);

impl SplineEdge {
    /// The polynomials at `place`, the share of the way from the knot before it to the next, and the first node.
    #[inline(always)]
    fn locate(knots: usize, place: f64) -> (&'static [Octet; OCTET], f64, u64) {
        let distance = graded(min(place.abs(), 1.0)) * knots as i32 as f64;
        let knot = (distance as i32).min(knots as i32 - 1) as usize;
        (&POLYNOMIALS[knot.min(BEYOND)], distance - knot as i32 as f64, knot.saturating_sub(BEYOND) as u64)
    }

    /// `place` is in support radii from the centre.
    #[inline(always)]
    pub(crate) fn new<V: Vector>(knots: usize, place: f64) -> Self {
        let ((c, t, first), sign) = (Self::locate(knots, place), 1f64.copysign(place));
        let t2 = t * t;
        let low = V::plus_times(V::plus_times(c[0], t, c[1]), t2, V::plus_times(c[2], t, c[3]));
        let high = V::plus_times(V::plus_times(c[4], t, c[5]), t2, V::plus_times(c[6], t, c[7]));
        Self { weights: V::plus_times([-0.0; OCTET], sign, V::plus_times(low, t2 * t2, high)), first }
    }

    /// The derivatives of the same at `x`, which turn a mass into a density.
    pub(super) fn slopes(knots: usize, x: f64) -> Self {
        let ((c, t, first), square) = (Self::locate(knots, x), x * x);
        let pace = knots as f64 * (1.0 + (CROWDING - 1.0) * (1.0 - square) * (1.0 - 5.0 * square));
        let slope = |k: usize| (1..OCTET).rev().fold(0.0, |sum, power| sum * t + power as f64 * c[power][k]);
        Self { weights: from_fn(|k| if square <= 1.0 { pace * slope(k) } else { 0.0 }), first }
    }

    /// Adds `factor` times the weights to those of all the nodes.
    #[inline(always)]
    pub(crate) fn add_to(&self, nodes: &mut [f64], factor: f64) {
        nodes[self.first as usize..].iter_mut().zip(self.weights).for_each(|(sum, weight)| *sum += factor * weight);
    }

    /// Eight splines at this place. Node k has their coefficients in `values[k * stride]`.
    #[inline(always)]
    pub(crate) fn evaluate<V: Vector>(&self, values: &[Octet], stride: usize) -> Octet {
        let values = &values[self.first as usize * stride..][..DEGREE * stride + 1];
        let mut rows = [&values[0]; OCTET];
        for node in 1..OCTET {
            rows[node] = &values[node * stride];
        }
        weighted_sum::<V, OCTET>(&self.weights, rows)
    }
}

/// The sum of each factor times its octet.
#[inline(always)]
pub(crate) fn weighted_sum<V: Vector, const N: usize>(factors: &[f64; N], octets: [&Octet; N]) -> Octet {
    // Adding to -0 changes no number, so the compiler leaves that step out.
    let mut sum = [-0.0; OCTET];
    for term in 0..N {
        sum = V::plus_times(sum, factors[term], *octets[term]);
    }
    sum
}

/// What a prefiltered cell takes of the masses up to each of the eight edges around it.
pub(crate) fn edge_factors(taps: &[f64; 4]) -> [f64; 8] {
    let tap = |cell: usize| taps.get(cell.abs_diff(4)).copied().unwrap_or(0.0);
    from_fn(|edge| tap(edge) - tap(edge + 1))
}
