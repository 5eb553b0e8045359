//! Axis-aligned boxes and the few vector operations that go with them.

use crate::math::{max, min};
use crate::workspace::plain;

pub(crate) type Vec3 = [f64; 3];

plain!(
    /// An axis-aligned box, closed on both sides.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub(crate) struct Bounds {
        pub lower: Vec3,
        pub upper: Vec3,
    }
);

impl Bounds {
    pub const EMPTY: Self = Self { lower: [f64::INFINITY; 3], upper: [f64::NEG_INFINITY; 3] };
    pub const ENDLESS: Self = Self { lower: Self::EMPTY.upper, upper: Self::EMPTY.lower };

    #[inline]
    pub fn around(positions: impl Iterator<Item = Vec3>) -> Self {
        positions.fold(Self::EMPTY, |bounds, at| bounds.union(Self { lower: at, upper: at }))
    }

    #[inline]
    pub fn cube(centre: Vec3, half_side: f64) -> Self {
        Self { lower: axes(|axis| centre[axis] - half_side), upper: axes(|axis| centre[axis] + half_side) }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            lower: axes(|axis| min(self.lower[axis], other.lower[axis])),
            upper: axes(|axis| max(self.upper[axis], other.upper[axis])),
        }
    }

    pub fn intersection(self, other: Self) -> Self {
        Self {
            lower: axes(|axis| max(self.lower[axis], other.lower[axis])),
            upper: axes(|axis| min(self.upper[axis], other.upper[axis])),
        }
    }

    pub fn contains(self, at: Vec3) -> bool {
        (0..3).all(|axis| self.lower[axis] <= at[axis] && at[axis] <= self.upper[axis])
    }

    /// The farthest that the box extends from the origin along each axis.
    pub fn reach(self) -> Vec3 {
        axes(|axis| max(-self.lower[axis], self.upper[axis]))
    }

    /// The same box in coordinates whose origin is `origin`.
    #[inline]
    pub fn seen_from(self, origin: Vec3) -> Self {
        Self { lower: difference(self.lower, origin), upper: difference(self.upper, origin) }
    }
}

#[inline(always)]
pub(crate) fn axes<T>(mut along: impl FnMut(usize) -> T) -> [T; 3] {
    [along(0), along(1), along(2)]
}

#[inline(always)]
pub(crate) fn difference(a: Vec3, b: Vec3) -> Vec3 {
    axes(|axis| a[axis] - b[axis])
}

/// |part / whole|, and at most 1. It cannot trap, even where the compiler works it out ahead of the test that guards it.
#[inline(always)]
pub(crate) fn fraction(part: f64, whole: f64) -> f64 {
    min(part.abs(), whole.abs()) / max(whole.abs(), f64::MIN_POSITIVE)
}

/// The point `share` of the way from `from` to `to`.
#[inline(always)]
pub(crate) fn between(from: Vec3, to: Vec3, share: f64) -> Vec3 {
    axes(|axis| from[axis] + share * (to[axis] - from[axis]))
}

/// The positions of the set bits of a mask. Picking from a mask beats a branch for each item, and also beats packing
/// as one goes, where each load must wait for the address of the store before it.
#[derive(Clone, Copy)]
pub(crate) struct SetBits(pub u32);

impl Iterator for SetBits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let slot = core::num::NonZero::new(self.0)?.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(slot)
    }
}
