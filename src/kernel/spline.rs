//! The quartic B-spline in which coarse levels hold large particles.
//!
//! Its refinement has positive weights, so it cannot ring. It also blurs, which a prefilter undoes in advance.

use crate::math::{min, power_of_two, sqrt};

/// The lower half of a cell gets these shares of the cell below, the cell itself and the cell above. The upper half
/// gets them in reverse.
pub(crate) const REFINEMENT: [f64; 3] = [5.0 / 16.0, 10.0 / 16.0, 1.0 / 16.0];

/// The largest support radius, in coarse cells, that a threshold can be.
pub(crate) const LARGEST_THRESHOLD: f64 = 48.0;

/// The least threshold on a level whose cells do not divide a period.
///
/// Copies of a particle that sit differently in their cells do not add up to its exact mass. This many cells keep that
/// error, which falls as the fourth power, within the promise on mass.
pub(crate) fn threshold_at_seam(tolerance: f64) -> f64 {
    min(4.0 / sqrt(sqrt(tolerance)), LARGEST_THRESHOLD)
}

/// How separable stamps are put on coarse levels.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Coarse {
    /// The least support radius in coarse cells.
    pub threshold: f64,
    /// The prefilter's parameters.
    pub boost: [f64; 2],
}

/// The boosts that are tried: from the plain series, which suits a smooth kernel, to the best one for a cusp.
pub(crate) const BOOSTS: [[f64; 2]; 5] = [[1.0, 1.0], [1.0, 2.0], [1.0, 2.8], [0.8, 3.3], [0.63, 4.3]];

/// The symmetric filter, from its middle tap outwards, that turns coarse cell means into spline coefficients whose
/// refinement by 2^`shift` gives the fine cell means.
///
/// With r = 2^-shift, its ideal response at frequency 2 w is (sin(r w) / (r sin w))^6, a power series in s = sin^2 w.
/// The series is cut after s^3, and its last two terms are multiplied by `boost` to stand in for the rest.
pub(crate) fn prefilter(shift: i32, boost: [f64; 2]) -> [f64; 4] {
    filter(power_of_two(-shift), [1.0, 0.0, 0.0, 0.0], boost)
}

/// The same for values at the cells' centres, which it also turns into means: its response has the factor sin(w) / w.
pub(crate) fn prefilter_of_samples(shift: i32, boost: [f64; 2]) -> [f64; 4] {
    filter(power_of_two(-shift), [1.0, -1.0 / 6.0, -17.0 / 360.0, -367.0 / 15120.0], boost)
}

/// `series` is a further factor of the response, in powers of s.
fn filter(r: f64, mut series: [f64; 4], boost: [f64; 2]) -> [f64; 4] {
    let mut ratio = [1.0; 4];
    for n in 0..3 {
        let k = n as f64;
        ratio[n + 1] = ratio[n] * ((k + 0.5) * (k + 0.5) - 0.25 * r * r) / ((k + 1.5) * (k + 1.0));
    }
    for _ in 0..6 {
        series = core::array::from_fn(|n| (0..=n).map(|k| series[k] * ratio[n - k]).sum());
    }
    // As filters, s, s^2 and s^3 are the second, fourth and sixth differences over -4, 16 and -64.
    let (a, b, c) = (series[1] / 4.0, boost[0] * series[2] / 16.0, boost[1] * series[3] / 64.0);
    [1.0 + 2.0 * a + 6.0 * b + 20.0 * c, -a - 4.0 * b - 15.0 * c, b + 6.0 * c, -c]
}

/// The five quartic B-splines that are not zero at `t` of the way across the middle one's cell.
#[inline(always)]
pub(crate) fn splines(t: f64) -> [f64; 5] {
    let near = |t: f64| (1.0 + t * (4.0 + t * (6.0 + t * (4.0 - 4.0 * t)))) * (1.0 / 24.0);
    let (u, far) = (1.0 - t, |t: f64| (t * t) * (t * t) * (1.0 / 24.0));
    let both = t * u;
    [far(u), near(u), 11.0 / 24.0 + both * (0.5 + 0.25 * both), near(t), far(t)]
}
