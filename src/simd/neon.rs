//! The back end for 64-bit Arm: eight lanes in two NEON registers, with fused multiply-adds.
//!
//! SAFETY, for every intrinsic here: this module is compiled only for targets whose baseline has NEON. Loads and stores
//! stay inside the arrays they are given.
#![allow(unsafe_code)]

use core::arch::aarch64::*;
use core::ops::{Add, Div, Mul, Sub};

use super::{LANES, Vector};
use crate::workspace::Plain;

#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    // SAFETY: a prefetch cannot fault. Its intrinsic is not stable.
    unsafe { core::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags)) }
}

/// Lanes 0 to 3, and 4 to 7.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Neon(float32x4_t, float32x4_t);

// SAFETY: it is eight f32.
unsafe impl Plain for Neon {}

/// Evaluates an expression for each half of some vectors, in which the given names stand for that half.
macro_rules! each_half {
    ($($half:ident = $vector:expr),* => $value:expr) => {{
        // SAFETY: see the module's note.
        unsafe { Neon({ $(let $half = $vector.0;)* $value }, { $(let $half = $vector.1;)* $value }) }
    }};
}

macro_rules! operators {
    ($($trait:ident $method:ident $intrinsic:ident),*) => {$(
        impl $trait for Neon {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_half!(a = self, b = other => $intrinsic(a, b))
            }
        }
    )*};
}
operators!(Add add vaddq_f32, Sub sub vsubq_f32, Mul mul vmulq_f32, Div div vdivq_f32);

/// Transposes a 4 x 4 matrix.
#[inline(always)]
fn transpose_four([a, b, c, d]: [float32x4_t; 4]) -> [float32x4_t; 4] {
    // SAFETY: see the module's note.
    unsafe {
        let (ac_low, ac_high, bd_low, bd_high) =
            (vzip1q_f32(a, c), vzip2q_f32(a, c), vzip1q_f32(b, d), vzip2q_f32(b, d));
        [
            vzip1q_f32(ac_low, bd_low),
            vzip2q_f32(ac_low, bd_low),
            vzip1q_f32(ac_high, bd_high),
            vzip2q_f32(ac_high, bd_high),
        ]
    }
}

impl Vector for Neon {
    const LANES: usize = LANES;
    type Eight = Self;

    #[inline(never)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        each_half!(=> vdupq_n_f32(value))
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        // SAFETY: see the module's note.
        unsafe { Self(vld1q_f32(values[..4].as_ptr()), vld1q_f32(values[4..LANES].as_ptr())) }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        each_half!(a = self, b = factor, c = term => vfmaq_f32(c, a, b))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        each_half!(a = self => vabsq_f32(a))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        each_half!(a = self => vsqrtq_f32(a))
    }

    #[inline(always)]
    fn floor(self) -> Self {
        each_half!(a = self => vrndmq_f32(a))
    }

    // Of NEON's two minima and maxima, these give `other` where `self` is NaN.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        each_half!(a = self, b = other => vminnmq_f32(a, b))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        each_half!(a = self, b = other => vmaxnmq_f32(a, b))
    }

    #[inline(always)]
    fn select_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        each_half!(a = self, b = limit, yes = below, no = otherwise => vbslq_f32(vcltq_f32(a, b), yes, no))
    }

    #[inline(always)]
    fn keep_below(self, limit: Self, value: Self) -> Self {
        each_half!(a = self, b = limit, kept = value => {
            vreinterpretq_f32_u32(vandq_u32(vcltq_f32(a, b), vreinterpretq_u32_f32(kept)))
        })
    }

    #[inline(always)]
    fn sum(self) -> f32 {
        // SAFETY: see the module's note.
        unsafe {
            let four = vaddq_f32(self.0, self.1);
            vpadds_f32(vadd_f32(vget_low_f32(four), vget_high_f32(four)))
        }
    }

    #[inline(always)]
    fn transpose_fours([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let (low, high) = (transpose_four([a.0, b.0, c.0, d.0]), transpose_four([a.1, b.1, c.1, d.1]));
        [Self(low[0], high[0]), Self(low[1], high[1]), Self(low[2], high[2]), Self(low[3], high[3])]
    }

    #[inline(always)]
    fn plus_scaled(cell: f64, weight: f32, scale: f64) -> f64 {
        // SAFETY: see the module's note.
        unsafe { vget_lane_f64::<0>(vfma_n_f64(vdup_n_f64(cell), vdup_n_f64(f64::from(weight)), scale)) }
    }

    #[inline(always)]
    fn add_scaled(cells: &mut [f64; 4], weights: &[f32; 4], scale: f64) {
        // SAFETY: see the module's note.
        unsafe {
            let weights = vld1q_f32(weights.as_ptr());
            let low = vfmaq_n_f64(vld1q_f64(cells[..2].as_ptr()), vcvt_f64_f32(vget_low_f32(weights)), scale);
            let high = vfmaq_n_f64(vld1q_f64(cells[2..].as_ptr()), vcvt_high_f64_f32(weights), scale);
            vst1q_f64(cells[..2].as_mut_ptr(), low);
            vst1q_f64(cells[2..].as_mut_ptr(), high);
        }
    }
}
