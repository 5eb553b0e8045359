//! The widest vector that a back end has, for code that works at any width.
#![allow(unsafe_code)]

use core::array::from_fn;
use core::ops::{Add, Div, Mul, Sub};

use super::{CUBIC_PIECES, Cubics, LANES, Lanes, Vector};
use crate::workspace::{Plain, cast};

/// No [`Wide`] has more lanes.
pub(crate) const MOST_LANES: usize = 16;

/// Each lane's number.
pub(crate) const COUNTING: [f32; MOST_LANES] = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];

/// Eight or sixteen f32 lanes. What is said of [`Vector`], and of its methods of the same names, holds here too.
pub(crate) trait Wide:
    Plain + Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const LANES: usize;

    fn splat(value: f32) -> Self;
    /// The first [`Self::LANES`] of `values`.
    fn load(values: &[f32]) -> Self;
    #[inline(always)]
    fn lanes(&self) -> &[f32] {
        cast(core::slice::from_ref(self))
    }
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn abs(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// The compiler folds this into a neighbouring product or sum.
    #[inline(always)]
    fn negated(self) -> Self {
        self * Self::splat(-1.0)
    }
    /// The nearest value from `-limit` to `limit`.
    #[inline(always)]
    fn within(self, limit: Self) -> Self {
        self.min(limit).max(limit.negated())
    }
    /// The polynomial in it that has these coefficients, lowest power first.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: &[Self; N]) -> Self {
        if N >= 10 && N.is_multiple_of(2) {
            // Two short chains, for the even and the odd powers, keep the processor busier than one long one.
            let (square, mut even, mut odd) = (self * self, coefficients[N - 2], coefficients[N - 1]);
            for pair in (0..N / 2 - 1).rev() {
                (even, odd) =
                    (even.mul_add(square, coefficients[2 * pair]), odd.mul_add(square, coefficients[2 * pair + 1]));
            }
            return odd.mul_add(self, even);
        }
        let mut sum = coefficients[N - 1];
        for power in (0..N - 1).rev() {
            sum = sum.mul_add(self, coefficients[power]);
        }
        sum
    }
    /// The same with one set of coefficients for all lanes.
    #[inline(always)]
    fn horner<const N: usize>(self, coefficients: &[f32; N]) -> Self {
        let mut sum = Self::splat(coefficients[N - 1]);
        for power in (0..N - 1).rev() {
            sum = sum.mul_add(self, Self::splat(coefficients[power]));
        }
        sum
    }
    /// For magnitudes below 2^22.
    fn floor(self) -> Self;
    /// The square root of values that are not negative.
    fn sqrt(self) -> Self;
    /// `self`, negated where `other` is negative.
    fn times_sign(self, other: Self) -> Self;
    fn select_below(self, limit: Self, below: Self, otherwise: Self) -> Self;
    fn keep_below(self, limit: Self, value: Self) -> Self;
    fn positive_where(self, gap: Self, room: Self) -> Self;
    fn sum(self) -> f32;
    /// Whether `self < limit` in any lane.
    #[inline(always)]
    fn is_any_below(self, limit: Self) -> bool {
        self.lanes().iter().zip(limit.lanes()).fold(false, |is_any, (value, limit)| is_any | (value < limit))
    }
    /// The largest lane. None may be negative.
    #[inline(always)]
    fn largest(self) -> f32 {
        // Such numbers sort as their bits do, and integers vectorise.
        f32::from_bits(self.lanes().iter().fold(0, |most, lane| most.max(lane.to_bits())))
    }
    /// Transposes the 4 x 4 matrix in each four lanes of four vectors.
    fn transpose_fours(vectors: [Self; 4]) -> [Self; 4];

    /// Moves whole numbers from 0 to 2^22 into the lowest bits of each lane, which is the form that `look_up` takes.
    #[inline(always)]
    fn into_index(self) -> Self {
        self + Self::splat((1 << 23) as f32)
    }
    /// Writes whole numbers of magnitude below 2^22 to the front of `out`.
    #[inline(always)]
    fn store_whole(self, out: &mut [i32]) {
        const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
        for (out, lane) in out[..Self::LANES].iter_mut().zip((self + Self::splat(ROUNDER)).lanes()) {
            *out = lane.to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
        }
    }
    /// Each lane's entry of a table. It is one instruction with sixteen lanes, and slow with eight.
    fn look_up(self, table: &[f32; 32]) -> Self;

    /// The coefficients in the order that [`Wide::cubic`] takes.
    fn coefficients(cubics: &Cubics) -> &[f32; 4 * CUBIC_PIECES];
    /// The value of [`Cubics`] with these coefficients, or of a weighted sum of several. Beyond their range it is a
    /// number that means nothing.
    fn cubic(self, coefficients: &[f32; 4 * CUBIC_PIECES]) -> Self;
}

/// A back end's own vector as its widest.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Eight<V>(V);

// SAFETY: every `Vector` is eight f32 and nothing else.
unsafe impl<V: Vector> Plain for Eight<V> {}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl<V: Vector> $trait for Eight<V> {
            type Output = Self;

            as_inner!($method(other));
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<V: Vector> Wide for Eight<V> {
    const LANES: usize = {
        assert!(size_of::<V>() == size_of::<Lanes>());
        LANES
    };

    as_inner!(mul_add(factor, term), abs(), sqrt(), min(other), max(other));
    as_inner!(select_below(limit, below, otherwise), keep_below(limit, value), positive_where(gap, room));

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(V::splat(value))
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        Self(V::load_from(values))
    }

    #[inline(always)]
    fn floor(self) -> Self {
        Self(V::load(&self.0.split().0.map(|whole| whole as f32)))
    }

    #[inline(always)]
    fn times_sign(self, other: Self) -> Self {
        other.select_below(Self::splat(0.0), Self::splat(0.0) - self, self)
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        self.0.sum()
    }

    #[inline(always)]
    fn transpose_fours([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let [a, b, c, d] = V::transpose_halves([a.0, b.0, c.0, d.0]);
        [Self(a), Self(b), Self(c), Self(d)]
    }

    #[inline(always)]
    fn look_up(self, table: &[f32; 32]) -> Self {
        Self(V::load(&self.0.lanes().map(|index| table[index.to_bits() as usize % 32])))
    }

    #[inline(always)]
    fn coefficients(cubics: &Cubics) -> &[f32; 4 * CUBIC_PIECES] {
        &cubics.by_piece
    }

    #[inline(always)]
    fn cubic(self, coefficients: &[f32; 4 * CUBIC_PIECES]) -> Self {
        // Each lane's four coefficients are loaded together, and then turned to lie across the lanes.
        let (pieces, lanes) = (coefficients.as_chunks::<4>().0, self.0.lanes());
        let mut pairs = [self.0; 4];
        for low in 0..4 {
            let halves = [&pieces[Cubics::piece_of(lanes[low])], &pieces[Cubics::piece_of(lanes[low + 4])]];
            pairs[low] = V::load(&from_fn(|lane| halves[lane / 4][lane % 4]));
        }
        let [c0, c1, c2, c3] = V::transpose_halves(pairs);
        Self(c3.mul_add(self.0, c2).mul_add(self.0, c1).mul_add(self.0, c0))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Backend, Job, Simd};
    use super::*;

    struct AgainstScalars;

    impl Job for AgainstScalars {
        fn run<V: Vector>(self) {
            against_scalars::<V::Wide>();
        }
    }

    fn against_scalars<W: Wide>() {
        let (a, b): ([f32; 16], [f32; 16]) = (from_fn(|i| 0.75 * i as f32 - 4.0), from_fn(|i| (7 * i % 5 + 1) as f32));
        let (x, y) = (W::load(&a), W::load(&b));
        let agrees = |got: W, rule: &dyn Fn(f32, f32) -> f32| (0..W::LANES).all(|i| got.lanes()[i] == rule(a[i], b[i]));
        assert!(agrees((x + y) * x - x / y, &|a, b| (a + b) * a - a / b));
        assert!(agrees(x.mul_add(y, x.abs()), &|a, b| a * b + a.abs()));
        assert!(
            agrees(x.min(y), &f32::min) && agrees(x.max(y), &f32::max) && agrees(x.floor(), &|a, _| libm::floorf(a))
        );
        assert!(agrees(x.within(y), &|a, b| a.clamp(-b, b)) && agrees(x.negated(), &|a, _| -a));
        assert!(agrees(x.polynomial(&[y, x, y]), &|a, b| b + a * a + b * a * a));
        let counting: [W; 10] = from_fn(|power| W::splat(power as f32));
        assert!(agrees(y.polynomial(&counting), &|_, b| (0..10)
            .rev()
            .fold(0.0, |sum, k| sum * f64::from(b) + f64::from(k))
            as f32));
        assert!(agrees(x.horner(&[1.0, 2.0, 4.0]), &|a, _| 1.0 + 2.0 * a + 4.0 * a * a));
        assert!(agrees(x.select_below(y, y, x), &|a, b| if a < b { b } else { a }));
        assert!(agrees((y * y).sqrt().times_sign(x), &|a, b| b.copysign(a)));
        assert!(agrees(x.keep_below(y, y), &|a, b| if a < b { b } else { 0.0 }));
        assert!(agrees(x.positive_where(y, W::splat(4.0)), &|a, b| if a > 0.0 && b < 4.0 { a } else { 0.0 }));
        assert!(agrees((y * y).into_index().look_up(&from_fn(|i| 1.0 + i as f32)), &|_, b| 1.0 + b * b));
        assert_eq!((x.sum(), y.largest()), (a[..W::LANES].iter().sum(), 5.0));

        assert!(x.is_any_below(W::splat(-3.9)) && !x.is_any_below(W::splat(-4.0)));
        let mut whole = [99; 16];
        x.floor().store_whole(&mut whole);
        assert!((0..W::LANES).all(|i| whole[i] == libm::floorf(a[i]) as i32));

        let turned = W::transpose_fours(from_fn(|row| W::load(&a.map(|a| a + 100.0 * row as f32))));
        for (column, lane) in (0..4).flat_map(|column| (0..W::LANES).map(move |lane| (column, lane))) {
            assert_eq!(turned[column].lanes()[lane], a[lane / 4 * 4 + column] + 100.0 * (lane % 4) as f32);
        }

        let mut cubics: Cubics = Cubics { by_power: [0.0; 128], by_piece: [0.0; 128] };
        Cubics::fit(core::array::from_mut(&mut cubics), |s| [libm::sqrt(s)]);
        for first in [0.01, 0.02, 0.1, 0.3] {
            let s: [f32; 16] = from_fn(|i| first * (1.0 + 0.14 * i as f32));
            let got = Cubics::argument(W::load(&s)).cubic(W::coefficients(&cubics));
            assert!((0..W::LANES).all(|i| (got.lanes()[i] - libm::sqrtf(s[i])).abs() < 2e-6));
        }
    }

    #[test]
    fn every_back_end_matches_scalar_arithmetic() {
        for simd in Backend::ALL.iter().flat_map(|&named| Simd::choose(named, Simd::detect)) {
            simd.run(AgainstScalars);
        }
    }
}
