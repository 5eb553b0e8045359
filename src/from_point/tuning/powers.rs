//! Fits the polynomial of `sampler.rs`: the first terms of a Chebyshev series in 2 q - 1, as powers.

use core::array::from_fn;
use core::f64::consts::{FRAC_PI_2, PI};

use crate::from_point::profile::Profile;
use crate::from_point::sampler::Sampler;
use crate::kernel::{FromPoint, MOST_POWERS};
use crate::math::{max, sine};
use crate::simd::{LANES, Portable, Vector};

const NODES: usize = 64;

/// Takes the fewest powers whose error is within `allowed`, if there are such, and returns that error. `amount` is the
/// profile of that measure.
pub(super) fn fit(tuned: &mut FromPoint, amount: &Profile<'_>, allowed: f64) -> f64 {
    // Each Chebyshev polynomial follows from the two before it, both at a node and in its powers.
    let mut series = [[0.0; MOST_POWERS]; 2];
    for node in 0..NODES {
        let x = sine(PI * (node as f64 + 0.5) / NODES as f64 - FRAC_PI_2);
        let (values, mut before, mut value) =
            ([amount.column(0.5 + 0.5 * x), amount.amount_term(0.5 + 0.5 * x)], x, 1.0);
        for degree in 0..MOST_POWERS {
            let weight = value * if degree == 0 { 1.0 } else { 2.0 } / NODES as f64;
            (0..2).for_each(|part| series[part][degree] += weight * values[part]);
            (before, value) = (value, 2.0 * x * value - before);
        }
    }
    let unit = |power: usize| from_fn(|k| if k == power { 1.0 } else { 0.0 });
    let (mut sums, mut before, mut powers): (_, [f64; MOST_POWERS], _) = ([[0.0; MOST_POWERS]; 2], unit(1), unit(0));
    for degree in 0..MOST_POWERS {
        sums = from_fn(|part| from_fn(|k| sums[part][k] + series[part][degree] * powers[k]));
        (before, powers) = (powers, from_fn(|k| if k > 0 { 2.0 * powers[k - 1] } else { 0.0 } - before[k]));
        (tuned.powers, tuned.power_count) = (sums.map(|sums| sums.map(|sum| sum as f32)), degree as u64 + 1);
        if degree % 2 == 1 && degree > 4 {
            let error = max(misfit(tuned, amount, 1e-3), misfit(tuned, amount, 1.0));
            if error <= allowed {
                return error;
            }
        }
    }
    tuned.power_count = 0;
    0.0
}

/// The sampler's largest error for one size, as a fraction of the peak.
fn misfit(tuned: &FromPoint, profile: &Profile<'_>, size: f64) -> f64 {
    let (sampler, mut error, mut peak) = (Sampler::new(profile, tuned, size), 0.0, 1e-100);
    for first in (0..200).step_by(LANES) {
        let squares: [f32; LANES] = from_fn(|lane| (first + lane) as f32 / 199.1).map(|r| r * r);
        let [values] = sampler.at([sampler.prepare(Portable::load(&squares))]);
        for (&value, square) in values.lanes().iter().zip(squares) {
            let wanted = sampler.precisely(square.into());
            (error, peak) = (max(error, (f64::from(value) - wanted).abs()), max(peak, wanted));
        }
    }
    error / peak
}
