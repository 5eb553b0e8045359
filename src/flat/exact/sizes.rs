//! Chooses each copy's level and route by its size, and sorts a list by them.

use core::ops::Range;

use crate::driver::LONGEST_LIST;
use crate::driver::list::sort_by_class;
use crate::flat::list::Copies;
use crate::grid::LEVELS;
use crate::math::{ROUNDER, exponent_of, largest, max, min, power_of_two, round};
use crate::view::Frame;
use crate::workspace::plain;

/// The classes of copies, in the order in which they are drawn. Small stamps have one for each half cell of radius, so
/// that those weighed together are alike. Separable and round stamps have one for each level.
pub(super) const DOTS: usize = 0;
pub(super) const SMALL: usize = 1;
pub(super) const SEPARABLE: usize = SMALL + 32;
pub(super) const ROUND: usize = SEPARABLE + LEVELS;
/// Drawn cell by cell on the output.
pub(super) const BY_CELL: usize = ROUND + LEVELS;

/// The supports at which routes and levels change.
#[derive(Clone, Copy)]
pub(in crate::flat) struct Sizes {
    /// The level is log2 of the support times this.
    pub(super) per_support: f64,
    /// The same for levels above `aligned`, whose cells do not divide a period.
    pub(super) per_support_at_seam: f64,
    pub(super) aligned: i32,
    /// Half cells per unit length, along the finer of x and y.
    pub(super) half_cells: f64,
    pub(super) has_dots: bool,
    /// On the output, supports below this make small stamps.
    pub(super) small_below: f64,
    /// Whether stamps on coarse levels are round, and from which support those on the output are.
    pub(super) is_round: bool,
    pub(super) round_from: f64,
    /// Larger supports are drawn cell by cell.
    pub(super) largest_stamp: f64,
}

impl Sizes {
    #[inline(always)]
    fn level(&self, support: f64) -> i32 {
        let level = exponent_of(support * self.per_support);
        let at_seam = exponent_of(support * self.per_support_at_seam).max(self.aligned);
        level.min(at_seam).clamp(0, LEVELS as i32 - 1)
    }

    /// The level on which a copy is stamped, or None if it is drawn cell by cell on the output.
    #[inline(always)]
    pub(in crate::flat) fn stamp_level(&self, support: f64) -> Option<usize> {
        (support <= self.largest_stamp).then(|| self.level(support) as usize)
    }

    /// Whether a whole projection with this support is a dot wherever it lies.
    #[inline(always)]
    pub(in crate::flat) fn is_always_dot(&self, support: f64) -> bool {
        self.has_dots & (support * self.half_cells <= 1.0)
    }

    /// The largest support of which that holds, or else -1.
    pub(in crate::flat) fn largest_dot(&self) -> f64 {
        if self.has_dots { 1.0 / self.half_cells } else { -1.0 }
    }

    /// Every support up to this makes a stamp on the output.
    pub(in crate::flat) fn largest_stamp_on_output(&self) -> f64 {
        min(0.999 * self.largest_on(0), self.largest_stamp)
    }

    /// No copy on this level has a larger support.
    pub(super) fn largest_on(&self, level: usize) -> f64 {
        let at_seam = if level as i32 >= self.aligned { self.per_support_at_seam } else { f64::MAX };
        power_of_two(level as i32 + 1) / max(min(self.per_support, at_seam), 1e-200)
    }

    /// `is_whole` says that the copy is a whole projection. There is no branch, so that this vectorises.
    #[inline(always)]
    fn class(&self, [x, y]: [f64; 2], support: f64, is_whole: bool) -> u8 {
        let level = self.level(support);
        let halves = (min(support * self.half_cells, 31.0) - 0.499 + ROUNDER).to_bits() as i32 & 31;
        let is_round = self.is_round & ((level > 0) | (support >= self.round_from));
        let mut class = level + if is_round { ROUND } else { SEPARABLE } as i32;
        class = if is_whole & (level == 0) & (support < self.small_below) { SMALL as i32 + halves } else { class };
        class = if support > self.largest_stamp { BY_CELL as i32 } else { class };
        // A dot stays within a pixel of the nearest corner.
        let from_corner = max((x - round(x)).abs(), (y - round(y)).abs());
        let is_dot = self.has_dots & (2.0 * from_corner + support * self.half_cells <= 2.0);
        (if is_whole & is_dot { DOTS as i32 } else { class }) as u8
    }
}

plain!(
    /// The indices of a list, by class.
    pub(super) struct Sorted {
        classes: [u8; LONGEST_LIST],
        order: [u16; LONGEST_LIST],
        /// Where each class starts in `order`.
        starts: [u16; 256],
    }
);

impl Sorted {
    /// Sorts the list, and keeps the order within each class. Does nothing, and says so, if it holds only dots.
    #[inline(always)]
    pub(super) fn sort(&mut self, sizes: &Sizes, frame: &Frame, copies: &Copies<'_>) -> bool {
        let (classes, supports) = (&mut self.classes[..copies.len()], copies.support());
        if !frame.is_solid() && sizes.is_always_dot(largest(&supports[..classes.len()])) {
            return false;
        }
        // A store of a byte might change anything that lies behind a reference, which would keep the loop from vectors.
        let (x, y, z, sizes, is_whole) = (copies.at(0), copies.at(1), copies.at(2), *sizes, !frame.is_solid());
        if frame.clipped {
            for (i, class) in classes.iter_mut().enumerate() {
                *class = sizes.class([x[i], y[i]], supports[i], frame.takes_whole(z[i], supports[i]));
            }
        } else {
            for (i, class) in classes.iter_mut().enumerate() {
                *class = sizes.class([x[i], y[i]], supports[i], is_whole);
            }
        }
        sort_by_class(classes, &mut self.order, &mut self.starts[..BY_CELL + 2]);
        true
    }

    /// The indices of the copies in some classes, if there are any.
    #[inline(always)]
    pub(super) fn list(&mut self, classes: Range<usize>) -> Option<&mut [u16]> {
        let places = usize::from(self.starts[classes.start])..usize::from(self.starts[classes.end]);
        Some(&mut self.order[places]).filter(|list| !list.is_empty())
    }
}
