//! The one trait that vector code is written against, and the numbers that go with it.

use core::ops::{Add, Div, Mul, Sub};

use crate::workspace::{Plain, cast};

/// No [`Vector`] has more lanes.
pub(crate) const MOST_LANES: usize = 16;

/// Each lane's number.
pub(crate) const COUNTING: [f32; MOST_LANES] = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];

/// The f64 values that are worked side by side.
pub(crate) const OCTET: usize = 8;
pub(crate) type Octet = [f64; OCTET];

/// Eight or sixteen f32 lanes: the widest vector of one back end.
///
/// Every method, and all generic code that calls one, must be `#[inline(always)]`: only code inlined into
/// [`Vector::compiled`] gets the back end's instructions.
pub(crate) trait Vector:
    Plain + Copy + Send + Sync + 'static + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const LANES: usize;

    /// A vector of exactly eight lanes that runs wherever this one does.
    type Eight: Vector;

    /// Calls `work` in a function of its own that is compiled for this back end.
    fn compiled<R>(work: impl FnOnce() -> R) -> R;

    fn splat(value: f32) -> Self;
    /// The first [`Self::LANES`] of `values`.
    fn load(values: &[f32]) -> Self;
    #[inline(always)]
    fn lanes(&self) -> &[f32] {
        cast(core::slice::from_ref(self))
    }
    /// Lanes 4 i to 4 i + 3 are `four(i)`.
    #[inline(always)]
    fn from_fours<'a>(four: impl Fn(usize) -> &'a [f32; 4]) -> Self {
        let mut lanes = [[0.0; 4]; MOST_LANES / 4];
        for i in 0..Self::LANES / 4 {
            lanes[i] = *four(i);
        }
        Self::load(lanes.as_flattened())
    }
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn abs(self) -> Self;
    /// Like `max`, it gives `other` where `self` is a quiet NaN. `other` must be a number.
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
    #[inline(always)]
    fn times_sign(self, other: Self) -> Self {
        other.select_below(Self::splat(0.0), Self::splat(0.0) - self, self)
    }
    /// `below` where `self < limit`, else `otherwise`.
    fn select_below(self, limit: Self, below: Self, otherwise: Self) -> Self;
    /// `value` where `self < limit`, else 0.
    fn keep_below(self, limit: Self, value: Self) -> Self;
    /// The same for a limit of 0, which leaves the multiply units free. `self` must not be -0.
    #[inline(always)]
    fn keep_negative(self, value: Self) -> Self {
        self.keep_below(Self::splat(0.0), value)
    }
    /// The larger of `self` and `least` where `gap < room`, else 0. Neither `least` nor `gap` may be negative.
    #[inline(always)]
    fn at_least_where(self, least: Self, gap: Self, room: Self) -> Self {
        gap.keep_below(room, self.max(least))
    }
    /// The same for a least value of 0.
    #[inline(always)]
    fn positive_where(self, gap: Self, room: Self) -> Self {
        self.at_least_where(Self::splat(0.0), gap, room)
    }
    fn sum(self) -> f32;
    /// Whether `self < limit` in any lane.
    #[inline(always)]
    fn is_any_below(self, limit: Self) -> bool {
        self.lanes().iter().zip(limit.lanes()).fold(false, |is_any, (value, limit)| is_any | (value < limit))
    }
    /// The largest lane. None may be negative.
    #[inline(always)]
    fn largest(self) -> f32 {
        let (fours, mut most) = (self.lanes().as_chunks::<4>().0, [0.0; 4]);
        for four in fours {
            most = core::array::from_fn(|lane| if four[lane] > most[lane] { four[lane] } else { most[lane] });
        }
        let larger = |a: f32, b: f32| if a > b { a } else { b };
        larger(larger(most[0], most[2]), larger(most[1], most[3]))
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
    #[inline(always)]
    fn look_up(self, table: &[f32; 32]) -> Self {
        let mut entries = [0.0; MOST_LANES];
        for lane in 0..Self::LANES {
            entries[lane] = table[self.lanes()[lane].to_bits() as usize % 32];
        }
        Self::load(&entries)
    }

    /// The value of the cubic piece that each lane falls in: see [`Cubics`](super::Cubics). Beyond their range it is a
    /// number that means nothing.
    #[inline(always)]
    fn cubic(self, coefficients: &[f32; 4 * CUBIC_PIECES]) -> Self {
        // Each lane's four coefficients are loaded together, and then turned to lie across the lanes.
        let (pieces, mut fours) = (coefficients.as_chunks::<4>().0, [self; 4]);
        for low in 0..4 {
            fours[low] = Self::from_fours(
                #[inline(always)]
                |four| &pieces[(self.lanes()[4 * four + low].to_bits() >> PIECE_SHIFT) as usize % CUBIC_PIECES],
            );
        }
        let [c0, c1, c2, c3] = Self::transpose_fours(fours);
        c3.mul_add(self, c2).mul_add(self, c1).mul_add(self, c0)
    }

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
    /// `a * b + c`, fused where that is faster.
    #[inline(always)]
    fn times_plus(a: f64, b: f64, c: f64) -> f64 {
        a * b + c
    }
    /// Bit i is the sign bit of value i.
    #[inline(always)]
    fn signs(values: Octet) -> u32 {
        (0..OCTET).fold(0, |signs, lane| signs | ((values[lane].to_bits() >> 63) as u32) << lane)
    }
    /// The larger of `values` and `least` where `gap < rooms`, else 0.
    #[inline(always)]
    fn at_least_within(values: Octet, least: f64, gap: f64, rooms: Octet) -> Octet {
        core::array::from_fn(|lane| {
            let value = if values[lane] > least { values[lane] } else { least };
            if gap < rooms[lane] { value } else { 0.0 }
        })
    }
}

/// The pieces of [`Vector::cubic`]. An f32 shifted right by `PIECE_SHIFT` ends in three bits of its exponent and two of
/// its mantissa, which number them.
pub(crate) const CUBIC_PIECES: usize = 32;
pub(super) const PIECE_SHIFT: u32 = 21;
