//! How far a footprint extends from its centre.

/// How far a footprint extends from its centre along each grid axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reach {
    /// Grid units per unit of support.
    pub per_support: [f64; 3],
    /// Grid units whatever the support.
    pub fixed: [f64; 3],
    /// Supports from this one on are drawn on coarse levels, which widen the reach.
    pub widened_from: f64,
    pub widening: f64,
    /// In a cube, how many of its widths a line extends from its centre.
    pub line_widths: f64,
}

impl Reach {
    pub(crate) const NONE: Self =
        Self { per_support: [0.0; 3], fixed: [0.0; 3], widened_from: f64::MAX, widening: 1.0, line_widths: 0.0 };

    #[inline(always)]
    pub(super) fn axis(&self, axis: usize) -> AxisReach {
        let per_support = self.per_support[axis];
        AxisReach {
            per_support,
            widened: per_support * self.widening,
            widened_from: self.widened_from,
            fixed: self.fixed[axis],
        }
    }

    #[inline(always)]
    pub(super) fn along(&self, axis: usize, support: f64) -> f64 {
        self.axis(axis).of(support)
    }

    #[inline(always)]
    pub(crate) fn of(&self, support: f64) -> [f64; 3] {
        [self.along(0, support), self.along(1, support), self.along(2, support)]
    }
}

/// A [`Reach`] along one axis.
#[derive(Clone, Copy)]
pub(super) struct AxisReach {
    per_support: f64,
    widened: f64,
    widened_from: f64,
    fixed: f64,
}

impl AxisReach {
    #[inline(always)]
    pub(super) fn of(self, support: f64) -> f64 {
        support * if support >= self.widened_from { self.widened } else { self.per_support } + self.fixed
    }
}
