//! How pixel corners split a small kernel, as polynomials that can be evaluated for many particles at once.
//!
//! With t(a) the mass beyond a line at distance a, the mass beyond two crossing lines is t(a) t(b) plus a few small
//! corrections s_k v_k(a) v_k(b). Each v_k vanishes at 0 and at the rim.

use core::array::from_fn;
use core::f64::consts::PI;

use super::eigen::{Eigen, NODES, add_scaled, node};
use super::radial::Profiles;
use super::separable::{RANK, Separable, Terms};
use crate::math::{max, sqrt};
use crate::simd::Vector;
use crate::workspace::plain;

/// The degrees of t and of each correction. All are odd.
pub(crate) const DOT_DEGREES: [usize; 4] = [13, 9, 7, 7];
/// What a smooth kernel or a loose tolerance needs.
pub(crate) const LIGHT_DEGREES: [usize; 3] = [9, 9, 7];

const MOST_TERMS: usize = DOT_DEGREES.len();
/// Functions are projected on Chebyshev polynomials from this many samples.
const SAMPLES: usize = 48;
/// Errors are measured at this many steps per support radius.
const STEPS: usize = 24;

plain!(
    pub(crate) struct Corner {
        /// Each function's coefficients, in powers of 2 a - 1.
        powers: [[f32; 16]; MOST_TERMS],
        /// The s_k, each 1 or -1, from entry 1 on.
        pub signs: [f32; 16],
    }
);

impl Corner {
    /// Finds the corrections, and leaves them in `eigen` for [`Corner::fit`].
    pub(super) fn decompose(profiles: &Profiles, flat: &Separable, eigen: &mut Eigen, tails: &mut [Terms; NODES]) {
        let beyond: [f64; NODES] = from_fn(|i| profiles.beyond.at(node(i)));
        tails.iter_mut().enumerate().for_each(|(i, terms)| *terms = tail(flat, node(i)));
        eigen.decompose::<8>(|i, j| mass_of(flat, &tails[i], &tails[j]) - beyond[i] * beyond[j]);
    }

    pub(super) fn fit(&mut self, profiles: &Profiles, eigen: &Eigen, degrees: &[usize]) {
        self.signs =
            from_fn(|term| if (1..degrees.len()).contains(&term) && eigen.values[term - 1] < 0.0 { -1.0 } else { 1.0 });
        self.powers = [[0.0; 16]; MOST_TERMS];
        for (term, &degree) in degrees.iter().enumerate() {
            let value = |a: f64| match term {
                0 => profiles.beyond.at(a),
                _ => sqrt(eigen.values[term - 1].abs()) * parabola(a, |i| eigen.vectors[i][term - 1]),
            };
            self.powers[term] = chebyshev_fit(degree, |x| value(0.5 + 0.5 * x)).map(|power| power as f32);
        }
    }

    /// The functions at distances in [0, 1]. `degrees` must be those of the fit.
    #[inline(always)]
    pub(crate) fn at<W: Vector, const N: usize>(&self, degrees: [usize; N], distance: W) -> [W; N] {
        let x = distance.mul_add(W::splat(2.0), W::splat(-1.0));
        let (square, mut values) = (x * x, [x; N]);
        for term in 0..N {
            // Two short chains, for the even and the odd powers, keep the processor busier than one long one.
            let (c, degree) = (&self.powers[term], degrees[term]);
            let (mut even, mut odd) = (W::splat(c[degree - 1]), W::splat(c[degree]));
            for pair in (0..degree / 2).rev() {
                (even, odd) =
                    (even.mul_add(square, W::splat(c[2 * pair])), odd.mul_add(square, W::splat(c[2 * pair + 1])));
            }
            values[term] = odd.mul_add(x, even);
        }
        values
    }

    /// The error over the largest pixel, for pixels two support radii wide or more.
    pub(super) fn error(&self, flat: &Separable) -> f64 {
        let distance = |step: usize| step as f64 / STEPS as f64;
        let polynomial = |term: usize, a: f64| {
            self.powers[term].iter().rev().fold(0.0, |sum, &c| sum * (2.0 * a - 1.0) + f64::from(c))
        };
        let values: [[f64; MOST_TERMS]; STEPS + 1] = from_fn(|step| from_fn(|term| polynomial(term, distance(step))));
        let inside: [Terms; STEPS + 1] = from_fn(|step| flat.integrals(distance(step)));
        // The error of the mass in [0, a] x [0, b], which is odd in both.
        let misfit: [[f64; STEPS + 1]; STEPS + 1] = from_fn(|i| {
            from_fn(|j| {
                let corrections: f64 =
                    (1..MOST_TERMS).map(|k| f64::from(self.signs[k]) * values[i][k] * values[j][k]).sum();
                (0.5 - values[i][0]) * (0.5 - values[j][0]) + corrections - mass_of(flat, &inside[i], &inside[j])
            })
        });
        let index = |step: isize| step.unsigned_abs().min(STEPS);
        let signed = |i: isize, j: isize| misfit[index(i)][index(j)] * (i.signum() * j.signum()) as f64;
        let (side, mut worst) = (2 * STEPS as isize, 0.0);
        let peak = max(mass_of(flat, &inside[STEPS], &inside[STEPS]), 1e-100);
        for (i, j) in (-side / 2..STEPS as isize).flat_map(|i| (-side / 2..=i).map(move |j| (i, j))) {
            let error = signed(i + side, j + side) - signed(i, j + side) - signed(i + side, j) + signed(i, j);
            worst = max(worst, error.abs() / peak);
        }
        // The rest is f32 rounding, and the misfit on the axes, where the signs above hide it.
        worst + 2e-6 + 4.0 * (0.5 - values[0][0]).abs()
    }
}

/// The Chebyshev series of `f` on [-1, 1], cut at `degree` and written in powers.
fn chebyshev_fit(degree: usize, f: impl Fn(f64) -> f64) -> [f64; 16] {
    let mut series = [0.0; 16];
    for x in (0..SAMPLES).map(|i| libm::cos(PI * (i as f64 + 0.5) / SAMPLES as f64)) {
        let (value, mut before, mut here) = (f(x) / SAMPLES as f64, x, 1.0);
        for (n, coefficient) in series[..=degree].iter_mut().enumerate() {
            *coefficient += value * if n == 0 { 1.0 } else { 2.0 * here };
            (before, here) = (here, 2.0 * x * here - before);
        }
    }
    // The same recurrence, on the polynomials' own coefficients.
    let only = |power: usize| -> [f64; 16] { from_fn(|i| f64::from(u8::from(i == power))) };
    let (mut powers, mut before, mut here) = ([0.0; 16], only(1), only(0));
    for coefficient in series {
        add_scaled(&mut powers, coefficient, &here);
        (before, here) = (here, from_fn(|i| if i > 0 { 2.0 * here[i - 1] } else { 0.0 } - before[i]));
    }
    powers
}

/// The integral of each basis function from `a` to the rim.
fn tail(flat: &Separable, a: f64) -> Terms {
    let (rim, inside) = (flat.integrals(1.0), flat.integrals(a));
    from_fn(|k| rim[k] - inside[k])
}

/// The mass in a rectangle, from the integrals of the basis functions along its two sides.
fn mass_of(flat: &Separable, a: &Terms, b: &Terms) -> f64 {
    (0..RANK).map(|k| flat.precise_strength[k] * a[k] * b[k]).sum()
}

/// Interpolates a function that is known at the eigenvectors' nodes.
fn parabola(a: f64, at_node: impl Fn(usize) -> f64) -> f64 {
    let place = a * (NODES - 1) as f64;
    let middle = ((place + 0.5) as usize).clamp(1, NODES - 2);
    let (before, here, after, t) = (at_node(middle - 1), at_node(middle), at_node(middle + 1), place - middle as f64);
    here + 0.5 * t * ((after - before) + t * (after - 2.0 * here + before))
}
