//! The AVX-512 back end: sixteen lanes, and the eight of AVX2 compiled with twice the registers and with masks.
//!
//! SAFETY, for every intrinsic here and in the `Avx2` that it wraps: generic code can only name `Avx512` through
//! `Simd::run`, which does so only after both modules' `is_available` have returned true.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;
use core::ops::{Add, Div, Mul, Sub};

use super::avx2::Avx2;
use super::{LANES, Lanes, Octet, Vector};

/// Whether the processor has AVX-512 F, DQ, BW and VL, and the operating system saves their registers. Ask only once
/// AVX2 is known to be available.
#[allow(unused_unsafe, reason = "CPUID is unsafe in older Rust")]
pub(super) fn is_available() -> bool {
    const F_DQ_BW_VL: u32 = 1 << 16 | 1 << 17 | 1 << 30 | 1 << 31;
    const MASK_AND_ZMM_STATE: u64 = 0b1110_0000;
    // SAFETY: AVX2 implies XGETBV and leaf 7 of CPUID.
    unsafe {
        _xgetbv(0) & MASK_AND_ZMM_STATE == MASK_AND_ZMM_STATE && __cpuid_count(7, 0).ebx & F_DQ_BW_VL == F_DQ_BW_VL
    }
}

#[derive(Clone, Copy)]
pub(super) struct Avx512(Avx2);

#[inline(never)]
#[target_feature(enable = "avx2,fma,avx512f,avx512vl,avx512dq,avx512bw")]
fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Avx512 {
            type Output = Self;

            as_inner!($method(other));
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl Vector for Avx512 {
    type Wide = super::sixteen::Sixteen;

    #[inline(always)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        // SAFETY: see the module's note.
        unsafe { with_avx512(work) }
    }

    as_inner!(mul_add(factor, term), abs(), sqrt(), min(other), max(other));
    as_inner!(select_below(limit, below, otherwise), keep_below(limit, value), positive_where(gap, room));

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(Avx2::splat(value))
    }

    #[inline(always)]
    fn load(values: &Lanes) -> Self {
        Self(Avx2::load(values))
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        self.0.lanes()
    }

    #[inline(always)]
    fn split(self) -> ([i32; LANES], Self) {
        let (floor, fraction) = self.0.split();
        (floor, Self(fraction))
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        self.0.sum()
    }

    #[inline(always)]
    fn columns(rows: [&Lanes; LANES], first: usize) -> [Self; 4] {
        let [a, b, c, d] = Avx2::columns(rows, first);
        [Self(a), Self(b), Self(c), Self(d)]
    }

    #[inline(always)]
    fn transpose([a, b, c, d, e, f, g, h]: [Self; LANES]) -> [Self; LANES] {
        let [a, b, c, d, e, f, g, h] = Avx2::transpose([a.0, b.0, c.0, d.0, e.0, f.0, g.0, h.0]);
        [Self(a), Self(b), Self(c), Self(d), Self(e), Self(f), Self(g), Self(h)]
    }

    #[inline(always)]
    fn transpose_halves([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let [a, b, c, d] = Avx2::transpose_halves([a.0, b.0, c.0, d.0]);
        [Self(a), Self(b), Self(c), Self(d)]
    }

    #[inline(always)]
    fn plus_scaled(cell: f64, weight: f32, scale: f64) -> f64 {
        Avx2::plus_scaled(cell, weight, scale)
    }

    #[inline(always)]
    fn plus_times(sum: Octet, factor: f64, values: Octet) -> Octet {
        // SAFETY: see the module's note. An octet is one vector.
        unsafe {
            let [sum, values] = transmute::<[Octet; 2], [__m512d; 2]>([sum, values]);
            transmute(_mm512_add_pd(sum, _mm512_mul_pd(_mm512_set1_pd(factor), values)))
        }
    }

    #[inline(always)]
    fn positive_within(values: Octet, gap: f64, rooms: Octet) -> Octet {
        // SAFETY: see the module's note. An octet is one vector.
        unsafe {
            let [values, rooms] = transmute::<[Octet; 2], [__m512d; 2]>([values, rooms]);
            let is_within = _mm512_cmp_pd_mask::<_CMP_LT_OQ>(_mm512_set1_pd(gap), rooms);
            transmute(_mm512_maskz_max_pd(is_within, values, _mm512_setzero_pd()))
        }
    }

    #[inline(always)]
    fn add_scaled(cells: &mut [f64; 4], weights: &[f32; 4], scale: f64) {
        Avx2::add_scaled(cells, weights, scale);
    }
}
