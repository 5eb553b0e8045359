//! One particle's profile at many points. A point is given by r^2, its chord squared over the particle's reach squared,
//! and the values are per reach squared.
//!
//! From outside, the profile is a polynomial in the distance by which a ray misses the centre. Vectors of any width
//! evaluate that without a table. If no polynomial meets the tolerance, each lane asks the kernel's tables in f64.

use core::f64::consts::TAU;

use super::profile::{Profile, reach_squared};
use crate::Measure;
use crate::kernel::{FromPoint, MOST_POWERS};
use crate::math::gauss::integral;
use crate::math::{clamp, max, sqrt};
use crate::simd::Vector;
use crate::workspace::{cast_mut, plain};

/// Stands for 2 q beyond the rim.
const BEYOND: f32 = 2.25;
/// The most intervals in a [`Table`].
const MOST_INTERVALS: usize = 2048;

plain!(
    /// Room for the profile of a particle that holds the observer, at equal steps of r. It has one more value before the
    /// first and two after the last.
    pub(super) struct Table {
        values: [f64; MOST_INTERVALS + 4],
    }
);

pub(super) struct Sampler<'a> {
    profile: &'a Profile<'a>,
    pub size: f64,
    pub reach_squared: f64,
    /// In powers of 2 q - 1, as [half the power][whether it is odd], and how many pairs are used.
    powers: [[f32; 2]; MOST_POWERS / 2],
    pairs: usize,
    /// (2 q)^2 over r^2, in powers of r^2.
    to_miss: [f32; 2],
    /// Empty unless the observer is inside.
    table: &'a [f64],
}

impl<'a> Sampler<'a> {
    pub(super) fn new(profile: &'a Profile<'a>, tuned: &FromPoint, size: f64) -> Self {
        // sin^2(angle) is the chord squared times 1 - chord^2 / 4.
        let (reach_squared, square) = (max(reach_squared(size), 1e-100), clamp(size * size, 1e-100, 1.0));
        let ratio = reach_squared / square;
        let [column, amount] = match profile.measure {
            Measure::Column => [ratio / profile.column_total(size), 0.0],
            Measure::Amount => [ratio, reach_squared],
        };
        let mut powers = [[0.0; 2]; MOST_POWERS / 2];
        for (k, power) in powers.as_flattened_mut().iter_mut().enumerate() {
            *power = column as f32 * tuned.powers[0][k] + amount as f32 * tuned.powers[1][k];
        }
        let pairs = if size > 1.0 { 0 } else { tuned.power_count as usize / 2 };
        let to_miss = [4.0 * ratio, -ratio * reach_squared].map(|term| term as f32);
        Self { profile, size, reach_squared, powers, pairs, to_miss, table: &[] }
    }

    /// From inside, each value is an integral along a ray. So they are tabulated, at the fewest steps whose cubic
    /// interpolation is good to a twentieth of the tolerance, if there are such.
    pub(super) fn tabulate(&mut self, room: &'a mut Table) {
        let mut intervals = 128;
        while self.size > 1.0 && intervals <= MOST_INTERVALS {
            let values = &mut room.values[..intervals + 4];
            for (i, value) in values[..intervals + 2].iter_mut().enumerate() {
                let r = (i as f64 - 1.0) / intervals as f64;
                *value = self.precisely(r * r);
            }
            // Opposite the centre, the profile goes on smoothly in the chord but has no values to sample.
            for i in intervals + 2..intervals + 4 {
                values[i] = 4.0 * (values[i - 1] + values[i - 3]) - 6.0 * values[i - 2] - values[i - 4];
            }
            // The error is 3 / 128 of the fourth difference.
            let fourth = |w: &[f64]| (w[0] + w[4] - 4.0 * (w[1] + w[3]) + 6.0 * w[2]).abs();
            let (error, peak) = (values.windows(5).map(fourth).fold(0.0, max), values.iter().copied().fold(0.0, max));
            if 3.0 / 128.0 * error <= 0.05 * self.profile.tolerance * peak {
                return self.table = &room.values[..intervals + 4];
            }
            intervals *= 2;
        }
    }

    #[inline(always)]
    pub(super) fn is_polynomial(&self) -> bool {
        self.pairs > 0
    }

    /// Multiplies `values` by the profile at as many r^2, none negative. Their number is a multiple of four.
    #[inline(never)]
    pub(super) fn scale<V: Vector>(&self, values: &mut [V], squares: &[V]) {
        V::compiled(
            #[inline(always)]
            || {
                let (squares, mut next) = (squares.as_chunks::<4>().0, [V::splat(0.0); 4]);
                let Some(first) = squares.first() else { return };
                for i in 0..4 {
                    next[i] = self.prepare(first[i]);
                }
                // The roots of the next four are taken while the polynomial is worked out for these.
                for (index, values) in values.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                    let prepared = next;
                    if let Some(squares) = squares.get(index + 1) {
                        for i in 0..4 {
                            next[i] = self.prepare(squares[i]);
                        }
                    }
                    for (value, sample) in values.iter_mut().zip(self.at(prepared)) {
                        *value = *value * sample;
                    }
                }
            },
        );
    }

    /// What [`at`](Self::at) takes for an r^2: for the polynomial 2 q, and else itself.
    #[inline(always)]
    pub(super) fn prepare<V: Vector>(&self, square: V) -> V {
        let (one, [linear, quadratic]) = (V::splat(1.0), self.to_miss);
        let inside = square.min(one);
        let miss = (inside * inside.mul_add(V::splat(quadratic), V::splat(linear))).sqrt();
        if self.is_polynomial() { square.select_below(one, miss, V::splat(BEYOND)) } else { square }
    }

    /// The values at some points. They are never negative, and zero beyond the rim.
    #[inline(always)]
    pub(super) fn at<V: Vector, const N: usize>(&self, prepared: [V; N]) -> [V; N] {
        let Some((&[last_even, last_odd], pairs)) = self.powers[..self.pairs.min(MOST_POWERS / 2)].split_last() else {
            let mut values = prepared;
            self.lane_by_lane(cast_mut(&mut values));
            return values;
        };
        // The even and the odd powers of each vector are separate chains, which keeps the processor busy.
        let (mut squared, mut even, mut odd) = (prepared, [V::splat(last_even); N], [V::splat(last_odd); N]);
        for i in 0..N {
            squared[i] = (prepared[i] - V::splat(1.0)) * (prepared[i] - V::splat(1.0));
        }
        for pair in pairs.iter().rev() {
            for i in 0..N {
                even[i] = even[i].mul_add(squared[i], V::splat(pair[0]));
                odd[i] = odd[i].mul_add(squared[i], V::splat(pair[1]));
            }
        }
        for i in 0..N {
            even[i] =
                odd[i].mul_add(prepared[i] - V::splat(1.0), even[i]).positive_where(prepared[i], V::splat(BEYOND));
        }
        even
    }

    #[cold]
    #[inline(never)]
    fn lane_by_lane(&self, squares: &mut [f32]) {
        squares.iter_mut().for_each(|square| *square = self.precisely(f64::from(*square)) as f32);
    }

    /// One value in f64, without the polynomial.
    pub(super) fn precisely(&self, r_squared: f64) -> f64 {
        if r_squared >= 1.0 && self.size <= 1.0 {
            return 0.0;
        }
        let r_squared = clamp(r_squared, 0.0, 1.0);
        if self.table.is_empty() {
            return self.reach_squared * self.profile.at(self.size, r_squared * self.reach_squared);
        }
        let place = sqrt(r_squared.abs()) * (self.table.len() - 4) as f64;
        let (index, t) = (place as i32 as usize, place - f64::from(place as i32));
        let [a, b, c, d] = self.table[index..].as_chunks().0[0];
        let (outer, inner) = (t * (t - 1.0) * (1.0 / 6.0), (t + 1.0) * (t - 2.0) * 0.5);
        max(outer * (d * (t + 1.0) - a * (t - 2.0)) + inner * (b * (t - 1.0) - c * t), 0.0)
    }

    /// The polynomial's value in f64.
    fn polynomial(&self, r_squared: f64) -> f64 {
        let x = sqrt((r_squared * (f64::from(self.to_miss[0]) + r_squared * f64::from(self.to_miss[1]))).abs()) - 1.0;
        max(self.powers[..self.pairs].as_flattened().iter().rfold(0.0, |sum, &power| sum * x + f64::from(power)), 0.0)
    }

    /// Whether the profile has the integral 1 over the sky.
    pub(super) fn is_normalised(&self) -> bool {
        self.profile.is_normalised(self.size)
    }

    /// The integral over the sky of what is sampled, which has the errors of the polynomial or the table.
    pub(super) fn total(&self) -> f64 {
        let at = |square: f64| if self.is_polynomial() { self.polynomial(square) } else { self.precisely(square) };
        self.reach_squared * integral([0.0, 1.0], 256, |r| TAU * r * at(r * r))
    }
}
