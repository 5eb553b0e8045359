//! The AVX-512 back end: sixteen lanes.
//!
//! SAFETY, for every intrinsic here and in the `Avx2` that it calls: generic code can only name `Avx512` through
//! `Simd::run`, which does so only after both modules' `is_available` have returned true.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;
use core::ops::{Add, Div, Mul, Sub};

use super::avx2::Avx2;
use super::vector::{CUBIC_PIECES, Octet, PIECE_SHIFT, Vector};
use crate::workspace::Plain;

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

#[inline(never)]
#[target_feature(enable = "avx2,fma,avx512f,avx512vl,avx512dq,avx512bw")]
fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Avx512(__m512);

// SAFETY: it is sixteen f32, aligned to 64 bytes.
unsafe impl Plain for Avx512 {}

/// What VRANGEPS picks: the smaller magnitude, with the sign of the first operand.
const SMALLER_WITH_OWN_SIGN: i32 = 0b0010;

/// Methods from vectors to a vector that are one intrinsic.
macro_rules! intrinsics {
    ($($method:ident($($argument:ident),*) $intrinsic:expr),*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self),*) -> Self {
            // SAFETY: see the module's note.
            Self(unsafe { $intrinsic(self.0, $($argument.0),*) })
        }
    )*};
}

macro_rules! operators {
    ($($trait:ident $method:ident $intrinsic:ident),*) => {$(
        impl $trait for Avx512 {
            type Output = Self;

            intrinsics!($method(other) $intrinsic);
        }
    )*};
}
operators!(Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps, Div div _mm512_div_ps);

impl Vector for Avx512 {
    const LANES: usize = 16;
    type Eight = Avx2;

    #[inline(always)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        // SAFETY: see the module's note.
        unsafe { with_avx512(work) }
    }

    intrinsics!(mul_add(factor, term) _mm512_fmadd_ps, abs() _mm512_abs_ps);
    intrinsics!(min(other) _mm512_min_ps, max(other) _mm512_max_ps);
    intrinsics!(sqrt() _mm512_sqrt_ps, within(limit) _mm512_range_ps::<SMALLER_WITH_OWN_SIGN>);
    intrinsics!(floor() _mm512_roundscale_ps::<{ _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC }>);

    #[inline(always)]
    fn splat(value: f32) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm512_set1_ps(value) })
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm512_loadu_ps(values[..16].as_ptr()) })
    }

    #[inline(always)]
    fn times_sign(self, other: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm512_xor_ps(self.0, _mm512_and_ps(other.0, _mm512_set1_ps(-0.0))) })
    }

    #[inline(always)]
    fn select_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm512_mask_blend_ps(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, limit.0), otherwise.0, below.0) })
    }

    #[inline(always)]
    fn keep_below(self, limit: Self, value: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm512_maskz_mov_ps(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, limit.0), value.0) })
    }

    #[inline(always)]
    fn keep_negative(self, value: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe {
            _mm512_and_ps(value.0, _mm512_castsi512_ps(_mm512_srai_epi32::<31>(_mm512_castps_si512(self.0))))
        })
    }

    #[inline(always)]
    fn at_least_where(self, least: Self, gap: Self, room: Self) -> Self {
        // Integer comparisons order these values in the same way, and leave the multiply units free.
        // SAFETY: see the module's note.
        unsafe {
            let inside = _mm512_cmpgt_epi32_mask(_mm512_castps_si512(room.0), _mm512_castps_si512(gap.0));
            let positive = _mm512_maskz_max_epi32(inside, _mm512_castps_si512(self.0), _mm512_castps_si512(least.0));
            Self(_mm512_castsi512_ps(positive))
        }
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        // The order of the additions is spelt out, so that it cannot change with the compiler.
        // SAFETY: see the module's note.
        unsafe {
            let eight = _mm256_add_ps(_mm512_castps512_ps256(self.0), _mm512_extractf32x8_ps::<1>(self.0));
            let four = _mm_add_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps::<1>(eight));
            let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
        }
    }

    #[inline(always)]
    fn largest(self) -> f32 {
        // SAFETY: see the module's note.
        unsafe {
            let eight = _mm256_max_ps(_mm512_castps512_ps256(self.0), _mm512_extractf32x8_ps::<1>(self.0));
            let four = _mm_max_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps::<1>(eight));
            let two = _mm_max_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_max_ss(two, _mm_movehdup_ps(two)))
        }
    }

    #[inline(always)]
    fn transpose_fours([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        // SAFETY: see the module's note.
        unsafe {
            let (ab_low, ab_high) = (_mm512_unpacklo_ps(a.0, b.0), _mm512_unpackhi_ps(a.0, b.0));
            let (cd_low, cd_high) = (_mm512_unpacklo_ps(c.0, d.0), _mm512_unpackhi_ps(c.0, d.0));
            [
                Self(_mm512_shuffle_ps::<0x44>(ab_low, cd_low)),
                Self(_mm512_shuffle_ps::<0xee>(ab_low, cd_low)),
                Self(_mm512_shuffle_ps::<0x44>(ab_high, cd_high)),
                Self(_mm512_shuffle_ps::<0xee>(ab_high, cd_high)),
            ]
        }
    }

    #[inline(always)]
    fn look_up(self, table: &[f32; 32]) -> Self {
        let (low, high) = (Self::load(table), Self::load(&table[16..]));
        // SAFETY: see the module's note.
        Self(unsafe { _mm512_permutex2var_ps(low.0, _mm512_castps_si512(self.0), high.0) })
    }

    #[inline(always)]
    fn cubic(self, coefficients: &[f32; 4 * CUBIC_PIECES]) -> Self {
        // SAFETY: see the module's note.
        let piece =
            Self(unsafe { _mm512_castsi512_ps(_mm512_srli_epi32::<{ PIECE_SHIFT }>(_mm512_castps_si512(self.0))) });
        let powers = coefficients.as_chunks::<CUBIC_PIECES>().0;
        let high = piece.look_up(&powers[3]).mul_add(self, piece.look_up(&powers[2]));
        high.mul_add(self, piece.look_up(&powers[1])).mul_add(self, piece.look_up(&powers[0]))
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
    fn at_least_within(values: Octet, least: f64, gap: f64, rooms: Octet) -> Octet {
        // SAFETY: see the module's note. An octet is one vector.
        unsafe {
            let [values, rooms] = transmute::<[Octet; 2], [__m512d; 2]>([values, rooms]);
            let is_within = _mm512_cmp_pd_mask::<_CMP_LT_OQ>(_mm512_set1_pd(gap), rooms);
            transmute(_mm512_maskz_max_pd(is_within, values, _mm512_set1_pd(least)))
        }
    }

    #[inline(always)]
    fn add_scaled(cells: &mut [f64; 4], weights: &[f32; 4], scale: f64) {
        Avx2::add_scaled(cells, weights, scale);
    }
}
