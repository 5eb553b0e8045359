//! Arithmetic that `core` lacks, in forms that vectorise and never trap.

mod cubics;
pub(crate) mod gauss;
pub(crate) mod search;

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
    // Integers that sort as the values do. The compiler vectorises extremes only of those. It is its own inverse.
    let flip = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let keys = values.iter().map(|value| flip(value.to_bits() as i64));
    let (least, most) = keys.fold((i64::MAX, i64::MIN), |(least, most), key| (least.min(key), most.max(key)));
    [least, most].map(|key| f64::from_bits(flip(key) as u64))
}

/// The largest of some values that are not negative, or 0.
#[inline(always)]
pub(crate) fn largest(values: &[f64]) -> f64 {
    f64::from_bits(values.iter().fold(0, |most, value| most.max(value.to_bits() as i64)) as u64)
}

/// The polynomial with these coefficients, lowest power first.
#[inline(always)]
pub(crate) const fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let (mut sum, mut k) = (coefficients[N - 1], N - 1);
    while k > 0 {
        k -= 1;
        sum = sum * x + coefficients[k];
    }
    sum
}

/// sin(x) / x in powers of x^2.
pub(crate) const SINE: [f64; 8] = {
    let (mut series, mut k) = ([1.0; 8], 1);
    while k < series.len() {
        series[k] = -series[k - 1] / (2 * k * (2 * k + 1)) as f64;
        k += 1;
    }
    series
};

/// sin(x) up to a right angle, to 1e-11.
#[inline(always)]
pub(crate) const fn sine(x: f64) -> f64 {
    x * polynomial(&SINE, x * x)
}

/// Replaces the values at `nodes` by the coefficients of the polynomial through them, lowest power first.
#[inline(always)]
pub(crate) fn interpolate(nodes: &[f64], values: &mut [f64]) {
    let count = nodes.len();
    for order in 1..count {
        for k in (order..count).rev() {
            values[k] = (values[k] - values[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }
    // Horner's rule turns Newton's divided differences into powers.
    for first in (0..count - 1).rev() {
        for k in first..count - 1 {
            values[k] -= nodes[first] * values[k + 1];
        }
    }
}
