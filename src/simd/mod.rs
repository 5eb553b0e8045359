//! Vectors of f32 on AVX2, AVX-512, NEON or plain arrays. Algorithms are written once: against [`Vector`] if they need
//! exactly eight lanes, and against [`Wide`] if any number will do.
//!
//! `build.rs` sets `has_avx512` and `has_neon` where the compiler and the target have them.

/// Methods from vectors to a vector, for a type that wraps another vector and has them from that.
macro_rules! as_inner {
    ($($method:ident($($argument:ident),*)),*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self),*) -> Self {
            Self(self.0.$method($($argument.0),*))
        }
    )*};
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(has_avx512)]
#[clippy::msrv = "1.89"]
mod avx512;
mod backend;
mod cubics;
#[cfg(has_neon)]
mod neon;
mod portable;
#[cfg(has_avx512)]
#[clippy::msrv = "1.89"]
mod sixteen;
mod wide;

use core::ops::{Add, Div, Mul, Sub};

pub use backend::Backend;
pub(crate) use backend::{Job, Simd};
pub(crate) use cubics::{CUBIC_PIECES, Cubics};
pub(crate) use portable::Portable;
use wide::Eight;
pub(crate) use wide::{COUNTING, MOST_LANES, Wide};

/// The lanes of a [`Vector`].
pub(crate) const LANES: usize = 8;

/// One vector in memory.
pub(crate) type Lanes = [f32; LANES];

/// The f64 values that are worked side by side.
pub(crate) const OCTET: usize = 8;
pub(crate) type Octet = [f64; OCTET];

/// Every method, and all generic code that calls one, must be `#[inline(always)]`: only code inlined into
/// [`Vector::compiled`] gets the back end's instructions.
pub(crate) trait Vector:
    Copy + Send + Sync + 'static + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// The back end's widest vector.
    type Wide: Wide;

    /// Calls `work` in a function of its own that is compiled for this back end.
    fn compiled<R>(work: impl FnOnce() -> R) -> R;

    fn splat(value: f32) -> Self;
    fn load(values: &Lanes) -> Self;
    /// The first eight of `values`.
    #[inline(always)]
    fn load_from(values: &[f32]) -> Self {
        Self::load(&values[..LANES].as_chunks().0[0])
    }
    fn lanes(self) -> Lanes;
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn abs(self) -> Self;
    /// The square root of values that are not negative.
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self::load(&self.lanes().map(|value| sqrt(value.into()) as f32))
    }
    /// Like `max`, it gives `other` where `self` is a quiet NaN. `other` must be a number.
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// `below` where `self < limit`, else `otherwise`.
    fn select_below(self, limit: Self, below: Self, otherwise: Self) -> Self;
    /// `value` where `self < limit`, else 0.
    fn keep_below(self, limit: Self, value: Self) -> Self;
    /// `self` where it is positive and `gap < room`, else 0. `gap` must not be negative.
    fn positive_where(self, gap: Self, room: Self) -> Self;
    /// The floor and the fractional part, for magnitudes below 2^22.
    fn split(self) -> ([i32; LANES], Self);
    fn sum(self) -> f32;
    /// Lane j of result i is entry `first + i` of row j, where `first` is 0 or 4.
    fn columns(rows: [&Lanes; LANES], first: usize) -> [Self; 4];
    /// Lane j of result i is lane i of vector j.
    fn transpose(vectors: [Self; LANES]) -> [Self; LANES];
    /// The same for the 4 x 4 matrix in each half of four vectors.
    fn transpose_halves(vectors: [Self; 4]) -> [Self; 4];

    /// `cell + scale * weight`.
    fn plus_scaled(cell: f64, weight: f32, scale: f64) -> f64;
    /// The same for four cells, with the same rounding.
    fn add_scaled(cells: &mut [f64; 4], weights: &[f32; 4], scale: f64);

    /// `sum + factor * values`, with the product rounded on every back end. The compiler does not find these vectors
    /// by itself.
    #[inline(always)]
    fn plus_times(sum: Octet, factor: f64, values: Octet) -> Octet {
        core::array::from_fn(|lane| sum[lane] + factor * values[lane])
    }
    /// `values` where they are positive and `gap < rooms`, else 0.
    #[inline(always)]
    fn positive_within(values: Octet, gap: f64, rooms: Octet) -> Octet {
        core::array::from_fn(|lane| if (values[lane] > 0.0) & (gap < rooms[lane]) { values[lane] } else { 0.0 })
    }
}

/// The square root. On x86-64 `libm` spells it as an SSE instruction, which stalls for many cycles amid AVX code.
#[inline(always)]
pub(crate) fn sqrt(value: f64) -> f64 {
    #[cfg(target_arch = "x86_64")]
    return avx2::sqrt(value);
    #[cfg(not(target_arch = "x86_64"))]
    libm::sqrt(value)
}

/// Asks for the cache line at any address, valid or not, to be loaded into the second-level cache, which can wait for
/// more lines at once than the first.
#[inline(always)]
pub(crate) fn prefetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    avx2::prefetch(_address);
    #[cfg(has_neon)]
    neon::prefetch(_address);
}

#[cfg(test)]
mod tests {
    use core::array::from_fn;

    use super::*;

    struct AgainstScalars {
        is_fused: bool,
    }

    impl Job for AgainstScalars {
        fn run<V: Vector>(self) {
            let (a, b) = ([-2.5, -1.0, -0.25, 0.0, 0.75, 1.0, 3.5, 64.0], [4.0, -2.0, 0.5, 1.0, 0.5, 1.0, -8.0, 2.0]);
            let (x, y) = (V::load(&a), V::load(&b));
            let each = |rule: fn(f32, f32) -> f32| -> Lanes { from_fn(|i| rule(a[i], b[i])) };
            assert_eq!(((x + y) * x - x / y).lanes(), each(|a, b| (a + b) * a - a / b));
            assert_eq!(x.mul_add(y, V::splat(3.0)).lanes(), each(|a, b| a * b + 3.0));
            assert_eq!((x.min(y).lanes(), x.max(y).lanes()), (each(f32::min), each(f32::max)));
            assert_eq!((V::splat(f32::NAN).min(y).lanes(), V::splat(f32::NAN).max(y).lanes()), (b, b));
            assert_eq!(x.select_below(y, y, x + x).lanes(), each(|a, b| if a < b { b } else { a + a }));
            assert_eq!(x.keep_below(y, y).lanes(), each(|a, b| if a < b { b } else { 0.0 }));
            assert_eq!(x.split().0, [-3, -1, -1, 0, 0, 1, 3, 64]);
            assert_eq!(x.split().1.lanes(), [0.5, 0.0, 0.75, 0.0, 0.75, 0.0, 0.5, 0.0]);
            assert_eq!(x.sum(), 65.5);
            assert_eq!((x * x).sqrt().lanes(), a.map(f32::abs));
            assert_eq!(
                x.positive_where(V::splat(0.5), y).lanes(),
                each(|a, b| if a > 0.0 && b > 0.5 { a } else { 0.0 })
            );
            assert_eq!(x.abs().lanes(), a.map(f32::abs));

            let rows: [Lanes; LANES] = from_fn(|j| from_fn(|i| (10 * j + i) as f32));
            assert_eq!(V::transpose(rows.each_ref().map(V::load)).map(V::lanes), from_fn(|i| from_fn(|j| rows[j][i])));
            for first in [0, 4] {
                let columns = V::columns(rows.each_ref(), first);
                assert_eq!(columns.map(V::lanes), from_fn(|i| from_fn(|j| rows[j][first + i])));
            }
            let mut cells = [0.1, 0.2, 0.3, 0.4];
            V::add_scaled(&mut cells, &[1.0, 3.0, 0.0, 7.0], 1.1);
            assert_eq!(
                cells,
                [(0.1, 1.0), (0.2, 3.0), (0.3, 0.0), (0.4, 7.0)]
                    .map(|(cell, weight)| V::plus_scaled(cell, weight, 1.1))
            );
            assert_eq!(V::plus_scaled(1.0, 3.0, 0.5), 2.5);
            let (p, q) = (a.map(f64::from), b.map(f64::from));
            assert_eq!(V::plus_times(p, 0.1, q), from_fn(|i| p[i] + 0.1 * q[i]));
            assert_eq!(V::positive_within(p, 0.5, q), [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 64.0]);

            // (1 + e)(1 - e) - 1 is -e^2, which is lost if the product is rounded.
            let (e, fine) = (f32::EPSILON, f64::EPSILON / 4.0);
            let single = V::splat(1.0 + e).mul_add(V::splat(1.0 - e), V::splat(-1.0)).lanes();
            assert_eq!(single, [if self.is_fused { -e * e } else { 0.0 }; LANES]);
            assert_eq!(V::plus_scaled(-1.0, 3.0, 1.0 / 3.0), if self.is_fused { -fine } else { 0.0 });
        }
    }

    #[test]
    fn every_back_end_matches_scalar_arithmetic() {
        for simd in Backend::ALL.iter().flat_map(|&named| Simd::choose(named, Simd::detect)) {
            simd.run(AgainstScalars { is_fused: simd != Simd::PORTABLE });
        }
    }
}
