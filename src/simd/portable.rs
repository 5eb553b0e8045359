//! The back end for any processor: loops over arrays, which the compiler turns into SSE2 or NEON.

use core::ops::{Add, Div, Mul, Sub};

use super::{Eight, LANES, Lanes, Vector};

#[derive(Clone, Copy)]
pub(crate) struct Portable(Lanes);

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
    type Wide = Eight<Self>;

    #[inline(never)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn load(values: &Lanes) -> Self {
        Self(*values)
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        self.0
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
    fn positive_where(self, gap: Self, room: Self) -> Self {
        gap.keep_below(room, self.max(Self::splat(0.0)))
    }

    #[inline(always)]
    fn split(self) -> ([i32; LANES], Self) {
        // Adding 1.5 * 2^23 rounds to an integer and leaves it in the low bits. SSE2 has no floor instruction.
        const ROUNDER: f32 = 12_582_912.0;
        let nearest = (self + Self::splat(ROUNDER)) - Self::splat(ROUNDER);
        let floor = nearest - self.keep_below(nearest, Self::splat(1.0));
        let mut whole = [0; LANES];
        for (whole, shifted) in whole.iter_mut().zip((floor + Self::splat(ROUNDER)).0) {
            *whole = shifted.to_bits() as i32 - ROUNDER.to_bits() as i32;
        }
        (whole, self - floor)
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        let pair = |i: usize| self.0[i] + self.0[i + 4];
        (pair(0) + pair(2)) + (pair(1) + pair(3))
    }

    #[inline(always)]
    fn columns(rows: [&Lanes; LANES], first: usize) -> [Self; 4] {
        let column = |i: usize| Self::each(|j| rows[j][first + i]);
        [column(0), column(1), column(2), column(3)]
    }

    #[inline(always)]
    fn transpose(vectors: [Self; LANES]) -> [Self; LANES] {
        let column = |i: usize| Self::each(|j| vectors[j].0[i]);
        [column(0), column(1), column(2), column(3), column(4), column(5), column(6), column(7)]
    }

    #[inline(always)]
    fn transpose_halves(vectors: [Self; 4]) -> [Self; 4] {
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
