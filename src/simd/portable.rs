//! The back end for any processor: loops over arrays, which the compiler turns into SSE2 or NEON.
#![allow(unsafe_code)]

use core::ops::{Add, Div, Mul, Sub};

use super::{LANES, Lanes, Vector, sqrt};
use crate::workspace::Plain;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Portable(Lanes);

// SAFETY: it is eight f32.
unsafe impl Plain for Portable {}

impl Portable {
    #[inline(always)]
    fn each(lane: impl Fn(usize) -> f32) -> Self {
        Self([lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7)])
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Portable {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::each(|i| self.0[i].$method(other.0[i]))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul);

impl Div for Portable {
    type Output = Self;

    /// Without the barriers the compiler may pair lanes of two divisions, and pad the pair with 0 / 0, which traps.
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let (numerators, divisors) = core::hint::black_box((self.0, other.0));
        core::hint::black_box(Self::each(|i| numerators[i] / divisors[i]))
    }
}

impl Vector for Portable {
    const LANES: usize = LANES;
    type Eight = Self;

    #[inline(never)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        Self(values[..LANES].as_chunks().0[0])
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self::each(|i| self.0[i].abs())
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.select_below(other, self, other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        other.select_below(self, self, other)
    }

    #[inline(always)]
    fn select_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        Self::each(|i| if self.0[i] < limit.0[i] { below.0[i] } else { otherwise.0[i] })
    }

    #[inline(always)]
    fn keep_below(self, limit: Self, value: Self) -> Self {
        self.select_below(limit, value, Self::splat(0.0))
    }

    #[inline(always)]
    fn floor(self) -> Self {
        // Adding 1.5 * 2^23 rounds to an integer. SSE2 has no floor instruction.
        const ROUNDER: f32 = 12_582_912.0;
        let nearest = (self + Self::splat(ROUNDER)) - Self::splat(ROUNDER);
        nearest - self.keep_below(nearest, Self::splat(1.0))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self::each(|i| sqrt(self.0[i].into()) as f32)
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        let pair = |i: usize| self.0[i] + self.0[i + 4];
        (pair(0) + pair(2)) + (pair(1) + pair(3))
    }

    #[inline(always)]
    fn transpose_fours(vectors: [Self; 4]) -> [Self; 4] {
        let column = |i: usize| Self::each(|j| vectors[j % 4].0[j / 4 * 4 + i]);
        [column(0), column(1), column(2), column(3)]
    }

    #[inline(always)]
    fn plus_scaled(cell: f64, weight: f32, scale: f64) -> f64 {
        cell + scale * f64::from(weight)
    }

    #[inline(always)]
    fn add_scaled(cells: &mut [f64; 4], weights: &[f32; 4], scale: f64) {
        *cells = core::array::from_fn(|i| Self::plus_scaled(cells[i], weights[i], scale));
    }
}
