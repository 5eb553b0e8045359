//! The AVX2 and FMA back end.
//!
//! SAFETY, for every intrinsic here: generic code can only name `Avx2` through `Simd::run`, which does so only after
//! `is_available` has returned true. Loads and stores are unaligned and stay inside the arrays they are given.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;
use core::ops::{Add, Div, Mul, Sub};

use super::{LANES, Octet, Vector};
use crate::workspace::Plain;

/// Whether the processor has AVX2 and FMA, and the operating system saves their registers.
#[allow(unused_unsafe, reason = "CPUID is unsafe in the oldest supported Rust")]
pub(super) fn is_available() -> bool {
    const FMA_OSXSAVE_AVX: u32 = 1 << 12 | 1 << 27 | 1 << 28;
    const SSE_AND_AVX_STATE: u64 = 0b110;
    const AVX2: u32 = 1 << 5;
    // SAFETY: every x86-64 has CPUID, and XGETBV runs only once OSXSAVE is known to be set.
    unsafe {
        __cpuid(0).eax >= 7
            && __cpuid(1).ecx & FMA_OSXSAVE_AVX == FMA_OSXSAVE_AVX
            && _xgetbv(0) & SSE_AND_AVX_STATE == SSE_AND_AVX_STATE
            && __cpuid_count(7, 0).ebx & AVX2 != 0
    }
}

#[inline(always)]
pub(super) fn sqrt(value: f64) -> f64 {
    // SAFETY: every x86-64 has SSE2.
    unsafe { _mm_cvtsd_f64(_mm_sqrt_sd(_mm_set_sd(value), _mm_set_sd(value))) }
}

#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    // SAFETY: every x86-64 has SSE, and a prefetch cannot fault.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Avx2(__m256);

// SAFETY: it is eight f32.
unsafe impl Plain for Avx2 {}

macro_rules! operators {
    ($($trait:ident $method:ident $intrinsic:ident),*) => {$(
        impl $trait for Avx2 {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: see the module's note.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    )*};
}
operators!(Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);

#[inline(never)]
#[target_feature(enable = "avx2,fma")]
fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

impl Vector for Avx2 {
    const LANES: usize = LANES;
    type Eight = Self;

    #[inline(always)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        // SAFETY: see the module's note.
        unsafe { with_avx2(work) }
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_set1_ps(value) })
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_loadu_ps(values[..LANES].as_ptr()) })
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_fmadd_ps(self.0, factor.0, term.0) })
    }

    #[inline(always)]
    fn abs(self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_andnot_ps(_mm256_set1_ps(-0.0), self.0) })
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_sqrt_ps(self.0) })
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_min_ps(self.0, other.0) })
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_max_ps(self.0, other.0) })
    }

    #[inline(always)]
    fn select_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_blendv_ps(otherwise.0, below.0, _mm256_cmp_ps::<_CMP_LT_OQ>(self.0, limit.0)) })
    }

    #[inline(always)]
    fn keep_below(self, limit: Self, value: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_and_ps(value.0, _mm256_cmp_ps::<_CMP_LT_OQ>(self.0, limit.0)) })
    }

    #[inline(always)]
    fn keep_negative(self, value: Self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe {
            _mm256_and_ps(value.0, _mm256_castsi256_ps(_mm256_srai_epi32::<31>(_mm256_castps_si256(self.0))))
        })
    }

    #[inline(always)]
    fn at_least_where(self, least: Self, gap: Self, room: Self) -> Self {
        // Integer comparisons order these values in the same way, and leave the multiply units free.
        // SAFETY: see the module's note.
        unsafe {
            let inside = _mm256_cmpgt_epi32(_mm256_castps_si256(room.0), _mm256_castps_si256(gap.0));
            let positive = _mm256_max_epi32(_mm256_castps_si256(self.0), _mm256_castps_si256(least.0));
            Self(_mm256_castsi256_ps(_mm256_and_si256(positive, inside)))
        }
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        // SAFETY: see the module's note.
        unsafe {
            let four = _mm_add_ps(_mm256_castps256_ps128(self.0), _mm256_extractf128_ps::<1>(self.0));
            let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
        }
    }

    #[inline(always)]
    fn largest(self) -> f32 {
        // SAFETY: see the module's note.
        unsafe {
            let four = _mm_max_ps(_mm256_castps256_ps128(self.0), _mm256_extractf128_ps::<1>(self.0));
            let two = _mm_max_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_max_ss(two, _mm_movehdup_ps(two)))
        }
    }

    #[inline(always)]
    fn floor(self) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_floor_ps(self.0) })
    }

    #[inline(always)]
    fn from_fours<'a>(four: impl Fn(usize) -> &'a [f32; 4]) -> Self {
        // SAFETY: see the module's note.
        Self(unsafe { _mm256_loadu2_m128(four(1).as_ptr(), four(0).as_ptr()) })
    }

    #[inline(always)]
    fn transpose_fours([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        // SAFETY: see the module's note.
        unsafe {
            let (ab_low, ab_high) = (_mm256_unpacklo_ps(a.0, b.0), _mm256_unpackhi_ps(a.0, b.0));
            let (cd_low, cd_high) = (_mm256_unpacklo_ps(c.0, d.0), _mm256_unpackhi_ps(c.0, d.0));
            [
                Self(_mm256_shuffle_ps::<0x44>(ab_low, cd_low)),
                Self(_mm256_shuffle_ps::<0xee>(ab_low, cd_low)),
                Self(_mm256_shuffle_ps::<0x44>(ab_high, cd_high)),
                Self(_mm256_shuffle_ps::<0xee>(ab_high, cd_high)),
            ]
        }
    }

    #[inline(always)]
    fn plus_scaled(cell: f64, weight: f32, scale: f64) -> f64 {
        // SAFETY: see the module's note.
        unsafe { _mm_cvtsd_f64(_mm_fmadd_sd(_mm_set_sd(scale), _mm_set_sd(f64::from(weight)), _mm_set_sd(cell))) }
    }

    #[inline(always)]
    fn plus_times(sum: Octet, factor: f64, values: Octet) -> Octet {
        // SAFETY: see the module's note. An octet is two vectors.
        unsafe {
            let ([a, b, c, d], factor) = (transmute::<[Octet; 2], [__m256d; 4]>([sum, values]), _mm256_set1_pd(factor));
            transmute([_mm256_add_pd(a, _mm256_mul_pd(factor, c)), _mm256_add_pd(b, _mm256_mul_pd(factor, d))])
        }
    }

    #[inline(always)]
    fn times_plus(a: f64, b: f64, c: f64) -> f64 {
        // SAFETY: see the module's note.
        unsafe { _mm_cvtsd_f64(_mm_fmadd_sd(_mm_set_sd(a), _mm_set_sd(b), _mm_set_sd(c))) }
    }

    #[inline(always)]
    fn signs(values: Octet) -> u32 {
        // SAFETY: see the module's note. An octet is two vectors.
        unsafe {
            let [low, high] = transmute::<Octet, [__m256d; 2]>(values);
            (_mm256_movemask_pd(low) | _mm256_movemask_pd(high) << 4) as u32
        }
    }

    #[inline(always)]
    fn at_least_within(values: Octet, least: f64, gap: f64, rooms: Octet) -> Octet {
        // SAFETY: see the module's note. An octet is two vectors.
        unsafe {
            let ([a, b, c, d], gap) = (transmute::<[Octet; 2], [__m256d; 4]>([values, rooms]), _mm256_set1_pd(gap));
            transmute([
                _mm256_and_pd(_mm256_max_pd(a, _mm256_set1_pd(least)), _mm256_cmp_pd::<_CMP_LT_OQ>(gap, c)),
                _mm256_and_pd(_mm256_max_pd(b, _mm256_set1_pd(least)), _mm256_cmp_pd::<_CMP_LT_OQ>(gap, d)),
            ])
        }
    }

    #[inline(always)]
    fn add_scaled(cells: &mut [f64; 4], weights: &[f32; 4], scale: f64) {
        // SAFETY: see the module's note.
        unsafe {
            let weights = _mm256_cvtps_pd(_mm_loadu_ps(weights.as_ptr()));
            _mm256_storeu_pd(
                cells.as_mut_ptr(),
                _mm256_fmadd_pd(_mm256_set1_pd(scale), weights, _mm256_loadu_pd(cells.as_ptr())),
            );
        }
    }
}
