//! The widest vector that a back end has, for code that works at any width.
#![allow(unsafe_code)]

use core::array::from_fn;
use core::ops::{Add, Div, Mul, Sub};

use super::{CUBIC_PIECES, Cubics, LANES, Lanes, Vector};
use crate::workspace::{Plain, cast};

/// No [`Wide`] has more lanes.
pub(crate) const MOST_LANES: usize = 16;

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

/// Methods from vectors to a vector that are those of `V`.
macro_rules! as_vector {
    ($($method:ident($($argument:ident),*)),*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self),*) -> Self {
            Self(self.0.$method($($argument.0),*))
        }
    )*};
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl<V: Vector> $trait for Eight<V> {
            type Output = Self;

            as_vector!($method(other));
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<V: Vector> Wide for Eight<V> {
    const LANES: usize = {
        assert!(size_of::<V>() == size_of::<Lanes>());
        LANES
    };

    as_vector!(mul_add(factor, term), abs(), sqrt(), min(other), max(other));
    as_vector!(select_below(limit, below, otherwise), keep_below(limit, value), positive_where(gap, room));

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
        assert!(agrees(x.select_below(y, y, x), &|a, b| if a < b { b } else { a }));
        assert!(agrees((y * y).sqrt().times_sign(x), &|a, b| b.copysign(a)));
        assert!(agrees(x.keep_below(y, y), &|a, b| if a < b { b } else { 0.0 }));
        assert!(agrees(x.positive_where(y, W::splat(4.0)), &|a, b| if a > 0.0 && b < 4.0 { a } else { 0.0 }));
        assert!(agrees((y * y).into_index().look_up(&from_fn(|i| 1.0 + i as f32)), &|_, b| 1.0 + b * b));
        assert_eq!((x.sum(), y.largest()), (a[..W::LANES].iter().sum(), 5.0));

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
