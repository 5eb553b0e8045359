//! The sixteen lanes of AVX-512.
//!
//! SAFETY, for every intrinsic here: generic code can only name `Sixteen` through `Avx512`, whose note applies. Loads
//! stay inside the slices they are given.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::ops::{Add, Div, Mul, Sub};

use super::{CUBIC_PIECES, Cubics, Wide};
use crate::workspace::Plain;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Sixteen(__m512);

// SAFETY: it is sixteen f32, aligned to 64 bytes.
unsafe impl Plain for Sixteen {}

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
        impl $trait for Sixteen {
            type Output = Self;

            intrinsics!($method(other) $intrinsic);
        }
    )*};
}
operators!(Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps, Div div _mm512_div_ps);

impl Wide for Sixteen {
    const LANES: usize = 16;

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
    fn positive_where(self, gap: Self, room: Self) -> Self {
        // Integer comparisons order these values in the same way, and leave the multiply units free.
        // SAFETY: see the module's note.
        unsafe {
            let inside = _mm512_cmpgt_epi32_mask(_mm512_castps_si512(room.0), _mm512_castps_si512(gap.0));
            let positive = _mm512_maskz_max_epi32(inside, _mm512_castps_si512(self.0), _mm512_setzero_si512());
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
    fn coefficients(cubics: &Cubics) -> &[f32; 4 * CUBIC_PIECES] {
        &cubics.by_power
    }

    #[inline(always)]
    fn cubic(self, coefficients: &[f32; 4 * CUBIC_PIECES]) -> Self {
        // SAFETY: see the module's note.
        let piece =
            Self(unsafe { _mm512_castsi512_ps(_mm512_srli_epi32::<{ Cubics::SHIFT }>(_mm512_castps_si512(self.0))) });
        let powers = coefficients.as_chunks::<CUBIC_PIECES>().0;
        let high = piece.look_up(&powers[3]).mul_add(self, piece.look_up(&powers[2]));
        high.mul_add(self, piece.look_up(&powers[1])).mul_add(self, piece.look_up(&powers[0]))
    }
}
