//! The back end for 64-bit Arm: eight lanes in two NEON registers, with fused multiply-adds.
//!
//! SAFETY, for every intrinsic here: this module is compiled only for targets whose baseline has NEON. Loads and stores
//! stay inside the arrays they are given.
#![allow(unsafe_code)]

use core::arch::aarch64::*;
use core::mem::transmute;
use core::ops::{Add, Div, Mul, Sub};

use super::{Eight, LANES, Lanes, Vector};

#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    // SAFETY: a prefetch cannot fault. Its intrinsic is not stable.
    unsafe { core::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags)) }
}

/// Lanes 0 to 3, and 4 to 7.
#[derive(Clone, Copy)]
pub(super) struct Neon(float32x4_t, float32x4_t);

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

/// Entries `first..first + 4` of two rows, side by side.
#[inline(always)]
fn halves(low: &Lanes, high: &Lanes, first: usize) -> Neon {
    // SAFETY: see the module's note.
    unsafe { Neon(vld1q_f32(low[first..first + 4].as_ptr()), vld1q_f32(high[first..first + 4].as_ptr())) }
}

impl Vector for Neon {
    type Wide = Eight<Self>;

    #[inline(never)]
    fn compiled<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        each_half!(=> vdupq_n_f32(value))
    }

    #[inline(always)]
    fn load(values: &Lanes) -> Self {
        // SAFETY: see the module's note.
        unsafe { Self(vld1q_f32(values[..4].as_ptr()), vld1q_f32(values[4..].as_ptr())) }
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        // SAFETY: both types are eight f32.
        unsafe { transmute([self.0, self.1]) }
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
    fn positive_where(self, gap: Self, room: Self) -> Self {
        gap.keep_below(room, self.max(Self::splat(0.0)))
    }

    #[inline(always)]
    fn split(self) -> ([i32; LANES], Self) {
        // SAFETY: see the module's note. The transmuted types are both eight i32.
        let whole =
            unsafe { transmute::<[int32x4_t; 2], [i32; LANES]>([vcvtmq_s32_f32(self.0), vcvtmq_s32_f32(self.1)]) };
        (whole, self - each_half!(a = self => vrndmq_f32(a)))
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
    fn columns(rows: [&Lanes; LANES], first: usize) -> [Self; 4] {
        Self::transpose_halves([
            halves(rows[0], rows[4], first),
            halves(rows[1], rows[5], first),
            halves(rows[2], rows[6], first),
            halves(rows[3], rows[7], first),
        ])
    }

    #[inline(always)]
    fn transpose([a, b, c, d, e, f, g, h]: [Self; LANES]) -> [Self; LANES] {
        let low = Self::transpose_halves([Self(a.0, e.0), Self(b.0, f.0), Self(c.0, g.0), Self(d.0, h.0)]);
        let high = Self::transpose_halves([Self(a.1, e.1), Self(b.1, f.1), Self(c.1, g.1), Self(d.1, h.1)]);
        [low[0], low[1], low[2], low[3], high[0], high[1], high[2], high[3]]
    }

    #[inline(always)]
    fn transpose_halves([a, b, c, d]: [Self; 4]) -> [Self; 4] {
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
