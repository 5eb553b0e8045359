//! Turns a copy's support into its level, and sorts a list by size, so that copies that are drawn together are alike.

use crate::driver::LONGEST_LIST;
use crate::footprint::cartesian::Copies;
use crate::grid::LEVELS;
use crate::math::{exponent_of, max, power_of_two};
use crate::view::Frame;
use crate::workspace::plain;

/// The number of classes of size. Class 0 is for dots.
const CLASSES: usize = 1024;

#[derive(Clone, Copy)]
pub(in crate::footprint) struct Sizes {
    /// The level is log2 of the support times this.
    pub(super) per_support: f64,
    /// The same for levels above `aligned`, whose cells do not divide a period.
    pub(super) per_support_at_seam: f64,
    pub(super) aligned: i32,
    /// The class is log2 of the support times this, in sixteenths.
    pub(super) per_class: f64,
    /// The largest support of a dot, or -1 if there are none.
    pub(super) largest_dot: f64,
    /// Larger supports are drawn cell by cell on the output.
    pub(super) largest_stamp: f64,
}

impl Sizes {
    #[inline(always)]
    fn level(&self, support: f64) -> usize {
        let level = exponent_of(support * self.per_support);
        let at_seam = exponent_of(support * self.per_support_at_seam).max(self.aligned);
        level.min(at_seam).clamp(0, LEVELS as i32 - 1) as usize
    }

    /// The level on which a copy is stamped, or None if it is drawn cell by cell on the output.
    #[inline(always)]
    pub(in crate::footprint) fn stamp_level(&self, support: f64) -> Option<usize> {
        (support <= self.largest_stamp).then(|| self.level(support))
    }

    /// No copy on this level has a larger support.
    pub(super) fn largest_on(&self, level: usize) -> f64 {
        let per_support = match level as i32 >= self.aligned {
            true => self.per_support.min(self.per_support_at_seam),
            false => self.per_support,
        };
        power_of_two(level as i32 + 1) / max(per_support, 1e-200)
    }

    /// A class lies in one level.
    #[inline(always)]
    fn class(&self, support: f64) -> u16 {
        // The exponent and four more bits give sixteen classes per octave.
        let size = ((support * self.per_class).to_bits() >> 48) as i32 - (1023 << 4);
        let level = if support <= self.largest_stamp { self.level(support) } else { LEVELS };
        (size.clamp(1, (CLASSES - LEVELS - 1) as i32) + level as i32) as u16
    }
}

plain!(
    /// Room for sorting a list.
    pub(super) struct Sorted {
        classes: [u16; LONGEST_LIST],
        order: [u16; LONGEST_LIST],
    }
);

impl Sorted {
    /// The indices of the dots, and those of the other copies by rising size. The sort is stable.
    #[inline(always)]
    pub(super) fn sort(&mut self, sizes: &Sizes, frame: &Frame, copies: &Copies<'_>) -> (&[u16], &mut [u16]) {
        let (classes, supports) = (&mut self.classes[..copies.len()], copies.support());
        for (class, &support) in classes.iter_mut().zip(supports) {
            *class = if support <= sizes.largest_dot { 0 } else { sizes.class(support) };
        }
        if frame.clipped {
            for ((class, &support), &z) in classes.iter_mut().zip(supports).zip(copies.at(2)) {
                *class = (*class).max(u16::from(!frame.takes_whole(z, support)));
            }
        }
        let mut next = [0u16; CLASSES];
        classes.iter().for_each(|&class| next[usize::from(class) % CLASSES] += 1);
        let (dots, used) = (next[0], classes.iter().copied().max().map_or(0, usize::from) + 1);
        next.iter_mut().take(used).fold(0, |before, next| before + core::mem::replace(next, before));
        for (&class, entry) in classes.iter().zip(0..) {
            let next = &mut next[usize::from(class) % CLASSES];
            self.order[usize::from(*next) % LONGEST_LIST] = entry;
            *next += 1;
        }
        let (dots, others) = self.order[..classes.len()].split_at_mut(dots.into());
        (dots, others)
    }
}
