//! Arithmetic that `core` lacks, in forms that vectorise and never trap.

pub(crate) use crate::simd::sqrt;

/// Adding this to a value below 2^51 rounds it to an integer, which is left in the low bits of the sum.
pub(crate) const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// The nearest integer. Beyond 2^51 it is only close to `x`.
#[inline(always)]
pub(crate) fn round(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

/// The largest integer not above `x`. Beyond 2^51 it is only close to `x`.
#[inline(always)]
pub(crate) fn floor(x: f64) -> f64 {
    let nearest = round(x);
    nearest - if nearest > x { 1.0 } else { 0.0 }
}

/// The index of the cell that holds `x`, saturating at 2^50 either way.
#[inline(always)]
pub(crate) fn cell_of(x: f64) -> i64 {
    const LIMIT: f64 = (1u64 << 50) as f64;
    let x = clamp(x, -LIMIT, LIMIT);
    let shifted = x + ROUNDER;
    (shifted.to_bits() as i64 - ROUNDER.to_bits() as i64) - i64::from(shifted - ROUNDER > x)
}

/// The smaller of two numbers, in one instruction. Neither may be NaN.
#[inline(always)]
pub(crate) fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The larger of two numbers, in one instruction. Neither may be NaN.
#[inline(always)]
pub(crate) fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(crate) fn clamp(x: f64, low: f64, high: f64) -> f64 {
    min(max(x, low), high)
}

/// Whether |x| <= `limit`. False for a NaN, on which a floating-point comparison would trap.
#[inline]
pub(crate) fn at_most(x: f64, limit: f64) -> bool {
    core::hint::black_box(x.to_bits() << 1) <= limit.to_bits() << 1
}

#[inline]
pub(crate) fn is_finite(x: f64) -> bool {
    at_most(x, f64::MAX)
}

/// Whether `low <= x <= high`, for positive bounds. False for a NaN, without a trap.
#[inline]
pub(crate) fn within(x: f64, low: f64, high: f64) -> bool {
    (low.to_bits()..=high.to_bits()).contains(&core::hint::black_box(x.to_bits()))
}

/// 2^`exponent`, for exponents of normal numbers.
#[inline(always)]
pub(crate) fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// floor(log2 x) for a positive `x`, and -1023 for zero.
#[inline(always)]
pub(crate) fn exponent_of(x: f64) -> i32 {
    (x.to_bits() >> 52) as i32 - 1023
}

#[inline(always)]
pub(crate) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub(crate) fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The least and the largest of some values, of which there must be one.
#[inline(always)]
pub(crate) fn least_and_largest(values: &[f64]) -> [f64; 2] {
    // Separate running extremes let it vectorise.
    let (mut least, mut most, (groups, rest)) = ([f64::MAX; 16], [f64::MIN; 16], values.as_chunks::<16>());
    for group in groups {
        for lane in 0..16 {
            (least[lane], most[lane]) = (min(least[lane], group[lane]), max(most[lane], group[lane]));
        }
    }
    [least.iter().chain(rest).copied().fold(f64::MAX, min), most.iter().chain(rest).copied().fold(f64::MIN, max)]
}

/// The largest of some values that are not negative, or 0. Separate running maxima let it vectorise.
#[inline(always)]
pub(crate) fn largest(values: &[f64]) -> f64 {
    let (mut most, (eights, rest)) = ([0.0; 8], values.as_chunks::<8>());
    for eight in eights {
        most = core::array::from_fn(|lane| max(most[lane], eight[lane]));
    }
    let four: [f64; 4] = core::array::from_fn(|lane| max(most[lane], most[lane + 4]));
    rest.iter().copied().fold(max(max(four[0], four[2]), max(four[1], four[3])), max)
}
