//! A box of cells on one level.

use core::array::from_fn;

use crate::workspace::plain;

plain!(
    /// The cells from `start` up to but excluding `end`, counted from the global grid's corner.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct Extent {
        pub start: [i64; 3],
        pub end: [i64; 3],
    }
);

impl Extent {
    pub(crate) const EMPTY: Self = Self { start: [0; 3], end: [0; 3] };

    #[inline]
    pub(crate) fn size(&self) -> [i64; 3] {
        from_fn(|axis| (self.end[axis] - self.start[axis]).max(0))
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        (0..3).any(|axis| self.end[axis] <= self.start[axis])
    }

    /// The cells that are in both.
    #[inline]
    pub(crate) fn within(&self, other: &Self) -> Self {
        Self {
            start: from_fn(|axis| self.start[axis].max(other.start[axis])),
            end: from_fn(|axis| self.end[axis].min(other.end[axis])),
        }
    }

    /// The cells that refinement reads on the next level, which halves x, y or both.
    pub(crate) fn coarser(mut self, is_halved: [bool; 2]) -> Self {
        for axis in (0..2).filter(|&axis| is_halved[axis]) {
            (self.start[axis], self.end[axis]) = ((self.start[axis] >> 1) - 1, ((self.end[axis] - 1) >> 1) + 2);
        }
        self
    }

    /// The smallest box that holds both.
    #[inline]
    pub(crate) fn and(&self, other: &Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => *other,
            (_, true) => *self,
            _ => Self {
                start: from_fn(|axis| self.start[axis].min(other.start[axis])),
                end: from_fn(|axis| self.end[axis].max(other.end[axis])),
            },
        }
    }
}
