//! Fits one piece of a disc to a function's values in an annulus, by least squares.
//!
//! On a coarse level the ideal rim is negative for a cell, which no piece may follow. There the fit is to what is left
//! of the error after refinement has blurred it, so that the cells further in make up for some of it. The constants
//! are those that gave the lowest thresholds for the built-in kernels. Trials hold the result to the tolerance.

use core::array::from_fn;
use core::f64::consts::PI;

use super::disc::{INNER_TERMS, Powers, RIM_TERMS};
use crate::math::{clamp, max, polynomial, sine, sqrt};

/// A piece is fitted at so many of Chebyshev's nodes, where least squares come close to the least worst error. A coarse
/// rim has more samples beyond its edge, in equal steps.
const INSIDE: usize = 16;
pub(super) const SAMPLES: usize = INSIDE + 6;
pub(super) type Samples = [f64; SAMPLES];

/// Those nodes, and then zeros.
const NODES: Samples = {
    let (mut nodes, mut i) = ([0.0; SAMPLES], 0);
    while i < INSIDE {
        nodes[i] = sine(PI * ((i as f64 + 0.5) / INSIDE as f64 - 0.5));
        i += 1;
    }
    nodes
};

/// A piece may rise to this many times the peak where others replace it. More would cost the mass its digits.
const TALLEST: f64 = 4.0;
/// Refinement blurs by about (1 - x^2 / b^2)^4 over x cells, where b is this: that has the quartic spline's variance.
const BLUR_CELLS: f64 = 2.14;
/// The share of an error that counts unblurred, for what aliasing lets through.
const UNBLURRED: f64 = 0.25;
/// A coarse rim's error is greatest within this many cells of the support's edge, and no other choice of pieces would
/// lower it. So there it counts by these shares: in the fit, and in the error that is returned.
const RIM_CELLS: f64 = 3.0;
const RIM_IN_FIT: f64 = 0.25;
const RIM_IN_ERROR: f64 = 0.5;
/// The series of a coarse rim has all but ended this many cells beyond the support.
const CELLS_BEYOND: f64 = 1.5;
/// The mean error over the disc changes the mass. Scaling that back moves the peak this many times as far.
const MEAN_WEIGHT: f64 = 7.0;

/// In a void, a pixel holds only the outskirts of denser gas around it. So on the output, a rim's aim falls as the root of
/// its value from this share of the peak down, until only the second share of the aim is left.
const OUTSKIRTS: f64 = 0.1;
const LEAST_IN_OUTSKIRTS: f64 = 0.25;

/// The annulus between two distances, in support radii.
#[derive(Clone, Copy)]
pub(super) struct Annulus {
    pub inner: f64,
    pub outer: f64,
    /// Whether its piece is the outermost kind.
    pub is_rim: bool,
    /// The side of a cell if the level is coarse, and else 0.
    pub coarse_side: f64,
}

/// An annulus, ready for fits.
pub(super) struct Fitter {
    annulus: Annulus,
    /// The middle and half the width of the samples, in s.
    span: (f64, f64),
    pub distances: Samples,
    /// For a coarse rim: what an error at sample j adds to the error that counts at sample i, as [j][i].
    seen: Option<[Samples; SAMPLES]>,
}

impl Fitter {
    pub(super) fn new(annulus: Annulus) -> Self {
        let Annulus { inner, outer, is_rim, coarse_side: side } = annulus;
        let is_blurred = is_rim && side > 0.0;
        let span = (0.5 * (outer * outer + inner * inner), 0.5 * (outer * outer - inner * inner));
        let step = (1.0 + CELLS_BEYOND * side - outer) / (SAMPLES - INSIDE) as f64;
        let distances: Samples = from_fn(|i| match i.checked_sub(INSIDE) {
            None => sqrt(span.0 + span.1 * NODES[i]),
            Some(beyond) => outer + (beyond as f64 + 0.5) * step,
        });
        // What each sample stands for along the radius.
        let width = |i: usize| match i < INSIDE {
            true => span.1 * sqrt(1.0 - NODES[i] * NODES[i]) * PI / INSIDE as f64 / max(2.0 * distances[i], 1e-12),
            false => step,
        };
        Self { annulus, span, distances, seen: is_blurred.then(|| blur(&distances, &from_fn(width), side)) }
    }

    /// The samples that count.
    pub(super) fn count(&self) -> usize {
        if self.seen.is_some() { SAMPLES } else { INSIDE }
    }

    fn seen(&self, errors: &Samples) -> Samples {
        let Some(seen) = &self.seen else { return from_fn(|i| if i < INSIDE { errors[i] } else { 0.0 }) };
        let mut sums = [0.0; SAMPLES];
        for (shares, error) in seen.iter().zip(errors) {
            (0..SAMPLES).for_each(|i| sums[i] += error * shares[i]);
        }
        sums
    }

    /// A piece's value, and its slope by the polynomial's, from powers of the node.
    fn value_and_slope(&self, powers: &Powers, node: f64) -> (f64, f64) {
        let sum = clamp(polynomial(powers, node), -1e6, 1e6);
        if self.annulus.is_rim { ((sum * sum) * (sum * sum), 4.0 * sum * sum * sum) } else { (sum, 1.0) }
    }

    /// The same at each sample.
    fn at_samples(&self, powers: &Powers) -> [(f64, f64); SAMPLES] {
        from_fn(|i| if i < INSIDE { self.value_and_slope(powers, NODES[i]) } else { (0.0, 0.0) })
    }

    /// What counts of the errors of a piece in powers of the node.
    fn errors(&self, powers: &Powers, values: &Samples) -> Samples {
        let ours = self.at_samples(powers);
        self.seen(&from_fn(|i| values[i] - ours[i].0))
    }

    /// The piece that comes closest to `values`, as a disc keeps it, and its error as a multiple of `aim`.
    pub(super) fn fit(&self, values: &Samples, [aim, peak]: [f64; 2]) -> (Powers, f64) {
        let Annulus { inner, outer, is_rim, coarse_side } = self.annulus;
        let (middle, per_half) = (self.span.0, 1.0 / max(self.span.1, 1e-12));
        let tallness = |powers: &Powers| {
            let inside = |share: f64| self.value_and_slope(powers, (share * inner * inner - middle) * per_half).0;
            [0.0, 0.1, 0.3, 0.6].into_iter().map(|share| inside(share).abs()).fold(0.0, max) / (TALLEST * peak)
        };
        let is_output_rim = is_rim && self.seen.is_none();
        let share = |value: f64| clamp(sqrt(max(value, 0.0) / max(OUTSKIRTS * peak, 1e-100)), LEAST_IN_OUTSKIRTS, 1.0);
        let aims = values.map(|value| if is_output_rim { aim * share(value) } else { aim });
        // A narrow rim's highest power may be what makes it too tall.
        let mut powers = match is_rim {
            true => Some(self.fit_rim(values, &aims, RIM_TERMS))
                .filter(|powers| tallness(powers) <= 1.0)
                .unwrap_or_else(|| self.fit_rim(values, &aims, RIM_TERMS - 1)),
            false => least_squares(times_powers(self.seen(&[1.0; SAMPLES])), *values, INNER_TERMS),
        };
        let rim = if self.seen.is_some() { 1.0 - RIM_CELLS * coarse_side } else { f64::MAX };
        let errors = self.errors(&powers, values);
        let counted = |i: usize| errors[i].abs() / aims[i] * if self.distances[i] > rim { RIM_IN_ERROR } else { 1.0 };
        let error = (0..SAMPLES - 1).map(counted).fold(tallness(&powers), max);

        // From powers of the node, (s - middle) / half, to powers of s less its value at the outer edge.
        for first in (0..INNER_TERMS - 1).rev() {
            powers[first + 1..].iter_mut().for_each(|power| *power *= per_half);
            (first..INNER_TERMS - 1).for_each(|k| powers[k] -= (middle - outer * outer) * powers[k + 1]);
        }
        (powers, error)
    }

    /// The polynomial of so many terms, in powers of the node, whose fourth power comes closest to `values`.
    fn fit_rim(&self, values: &Samples, aims: &Samples, terms: usize) -> Powers {
        // Each fourth root counts as one over the change in it that moves its value by the aim.
        let root = |value: f64| sqrt(sqrt(max(value, 0.0)));
        let weights: Samples = from_fn(|i| match i < INSIDE {
            true => 1.0 / max(root(max(values[i], 0.0) + aims[i]) - root(values[i]), 1e-30),
            false => 0.0,
        });
        let mut powers = least_squares(times_powers(weights), from_fn(|i| weights[i] * root(values[i])), terms);
        if self.seen.is_none() {
            return powers;
        }
        // Gauss and Newton's method, with a shorter step where the whole one would overshoot.
        let (mut errors, size) = (self.errors(&powers, values), |errors: &Samples| dot(errors, errors));
        for _ in 0..3 {
            let columns = times_powers(self.at_samples(&powers).map(|(_, slope)| slope));
            let step = least_squares(columns.map(|column| self.seen(&column)), errors, terms);
            let tried = [1.0, 0.5, 0.2, 0.05].into_iter().map(|share| from_fn(|k| powers[k] + share * step[k]));
            let better =
                tried.map(|powers| (powers, self.errors(&powers, values))).find(|(_, new)| size(new) < size(&errors));
            (powers, errors) = better.unwrap_or((powers, errors));
        }
        powers
    }
}

/// These factors times each power of the node.
fn times_powers(mut factors: Samples) -> [Samples; INNER_TERMS] {
    from_fn(|_| {
        let next = from_fn(|i| factors[i] * NODES[i]);
        core::mem::replace(&mut factors, next)
    })
}

fn dot(a: &Samples, b: &Samples) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// What an error at distance j adds to the error that counts at distance i, as [j][i], on cells of this side.
fn blur(distances: &Samples, widths: &Samples, side: f64) -> [Samples; SAMPLES] {
    let (mut seen, per_blur) = ([[0.0; SAMPLES]; SAMPLES], 1.0 / (BLUR_CELLS * max(side, 1e-9)));
    for i in 0..SAMPLES - 1 {
        let shares: Samples = from_fn(|j| {
            let x = (distances[i] - distances[j]) * per_blur;
            let bump = max(1.0 - x * x, 0.0);
            widths[j] * (bump * bump) * (bump * bump)
        });
        let blurred = (1.0 - UNBLURRED) / max(shares.iter().sum(), 1e-100);
        let weight = if distances[i] > 1.0 - RIM_CELLS * side { RIM_IN_FIT } else { 1.0 };
        (0..SAMPLES).for_each(|j| seen[j][i] = weight * (blurred * shares[j] + if i == j { UNBLURRED } else { 0.0 }));
    }
    // The last sample lies beyond the cut, where no piece can change anything. The mean error takes its place.
    (0..SAMPLES).for_each(|j| seen[j][SAMPLES - 1] = MEAN_WEIGHT * 2.0 * distances[j] * widths[j]);
    seen
}

/// The factors of the first `terms` columns whose sum comes closest to `values`, by Gram and Schmidt's method.
fn least_squares(mut columns: [Samples; INNER_TERMS], mut values: Samples, terms: usize) -> Powers {
    let (mut overlaps, mut factors) = ([[0.0; INNER_TERMS]; INNER_TERMS], [0.0; INNER_TERMS]);
    for k in 0..terms {
        let own = columns[k];
        let per_norm = 1.0 / max(dot(&own, &own), 1e-40);
        let take_out = |other: &mut Samples| {
            let share = dot(&own, other) * per_norm;
            (0..SAMPLES).for_each(|i| other[i] -= share * own[i]);
            share
        };
        (k + 1..terms).for_each(|later| overlaps[k][later] = take_out(&mut columns[later]));
        factors[k] = take_out(&mut values);
    }
    for k in (0..terms).rev() {
        factors[k] =
            clamp(factors[k] - (k + 1..terms).map(|later| overlaps[k][later] * factors[later]).sum::<f64>(), -1e6, 1e6);
    }
    factors
}
