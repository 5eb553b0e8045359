//! A k-d tree in the caller's slices, walked eight boxes at a time.
//!
//! A node is an aligned stretch of `LEAF << height` points, so the shape follows from the count alone and the depth is
//! logarithmic however the points cluster. Every third height is a *tier*, which keeps its nodes' bounding boxes.

use super::bounds::{Bounds, Vec3, axes};
use super::order::{self, SUBTREE};
use super::point::{LEAF, Point, bounds_of};
use crate::Executor;
use crate::workspace::{Chunks, for_each, plain};

/// Boxes that are tested together, which fills the vector registers and skips two heights of branches.
pub(crate) const SIBLINGS: usize = 8;
/// Tiers in the largest tree that an address space can hold.
pub(crate) const MOST_TIERS: usize = 20;

plain!(
    /// The bounding boxes of eight sibling nodes.
    #[derive(Clone, Copy, Default)]
    pub(crate) struct Siblings {
        pub lower: [[f64; SIBLINGS]; 3],
        pub upper: [[f64; SIBLINGS]; 3],
    }
);

impl Siblings {
    /// Spare slots repeat the first box, so that arithmetic on all eight stays finite.
    fn of(boxes: impl Iterator<Item = Bounds>) -> Self {
        let mut siblings = Self::default();
        for (slot, bounds) in boxes.enumerate() {
            for axis in 0..3 {
                siblings.lower[axis][slot..].fill(bounds.lower[axis]);
                siblings.upper[axis][slot..].fill(bounds.upper[axis]);
            }
        }
        siblings
    }

    #[inline(always)]
    pub fn get(&self, slot: usize) -> Bounds {
        Bounds { lower: axes(|axis| self.lower[axis][slot]), upper: axes(|axis| self.upper[axis][slot]) }
    }

    fn bounds(&self) -> Bounds {
        (0..SIBLINGS).fold(Bounds::EMPTY, |all, slot| all.union(self.get(slot)))
    }
}

/// What a walk looks for. Nodes come nearest first, and those at or beyond the limit are passed over.
pub(crate) trait Visitor {
    /// A lower bound on the squared distance to each box.
    fn gaps(&self, siblings: &Siblings) -> [f64; SIBLINGS];
    /// The squared distance within which points still matter. It may shrink during the walk.
    fn limit(&self) -> f64;
    /// A closer look at a box within the limit.
    fn enters(&self, _bounds: Bounds) -> bool {
        true
    }
    fn visit_leaf(&mut self, points: &[Point]);
    /// Visits `count` points at one place, so that a heap of them costs no more than one.
    fn visit_coincident(&mut self, position: Vec3, count: usize);
}

pub(crate) struct Tree<'a> {
    pub points: &'a [Point],
    pub bounds: Bounds,
    /// `tiers[0]` bounds the leaves, and the last of the first `depth` tiers has one entry.
    tiers: [&'a [Siblings]; MOST_TIERS],
    depth: usize,
}

/// The entries of each tier, from the leaves up.
fn tier_sizes(points: usize) -> impl Iterator<Item = usize> {
    let lowest = (points > 0).then(|| points.div_ceil(LEAF * SIBLINGS));
    core::iter::successors(lowest, |&entries| (entries > 1).then(|| entries.div_ceil(SIBLINGS)))
}

impl<'a> Tree<'a> {
    pub fn siblings_needed(points: usize) -> usize {
        tier_sizes(points).sum()
    }

    /// Reorders `points` and fills `boxes`, which holds at least [`Self::siblings_needed`].
    pub fn build(points: &'a mut [Point], boxes: &'a mut [Siblings], executor: Option<&dyn Executor>) -> Self {
        Self::build_around(points, boxes, executor, &bounds_of)
    }

    /// The same with larger boxes: `around` gives that of a leaf. Such a tree is not for [`Self::walk`].
    pub fn build_around(
        points: &'a mut [Point],
        mut boxes: &'a mut [Siblings],
        executor: Option<&dyn Executor>,
        around: &(dyn Fn(&[Point]) -> Bounds + Sync),
    ) -> Self {
        /// A task bounds eight subtrees, or fills as many entries of a higher tier, in some 20 microseconds.
        const EACH: usize = 8 * SUBTREE / (LEAF * SIBLINGS);
        order::sort(points, executor);
        let mut tree = Self { points, bounds: Bounds::EMPTY, tiers: [&[]; MOST_TIERS], depth: 0 };
        for size in tier_sizes(points.len()) {
            let (tier, rest) = boxes.split_at_mut(size);
            for_each(executor, Chunks::new(tier, EACH), |task, entries| match tree.depth.checked_sub(1) {
                None => bound_leaves(entries, &points[task * EACH * SIBLINGS * LEAF..], around),
                Some(below) => bound_nodes(entries, &tree.tiers[below][task * EACH * SIBLINGS..]),
            });
            tree.bounds = tier[0].bounds();
            tree.tiers[tree.depth] = tier;
            tree.depth += 1;
            boxes = rest;
        }
        tree
    }

    /// Entry i of a tier holds the boxes of entries 8 i to 8 i + 7 of the tier before it, or of those leaves.
    #[inline(always)]
    pub fn tiers(&self) -> &[&'a [Siblings]] {
        &self.tiers[..self.depth]
    }

    #[inline]
    pub fn walk(&self, visitor: &mut impl Visitor) {
        if let Some(top) = self.depth.checked_sub(1) {
            self.descend(top, 0, visitor);
        }
    }

    fn descend(&self, tier: usize, index: usize, visitor: &mut impl Visitor) {
        let siblings = &self.tiers[tier][index];
        let node_size = LEAF << (3 * tier);
        let first_point = index * SIBLINGS * node_size;
        let gaps = visitor.gaps(siblings);
        let (order, near) = nearest_first(&gaps, visitor.limit());
        for &slot in &order[..near] {
            let slot = usize::from(slot) % SIBLINGS;
            let start = first_point + slot * node_size;
            if start >= self.points.len() || gaps[slot] >= visitor.limit() {
                continue;
            }
            let bounds = siblings.get(slot);
            if !visitor.enters(bounds) {
                continue;
            }
            let count = node_size.min(self.points.len() - start);
            if tier == 0 {
                visitor.visit_leaf(&self.points[start..start + count]);
            } else if bounds.lower == bounds.upper {
                visitor.visit_coincident(bounds.lower, count);
            } else {
                self.descend(tier - 1, index * SIBLINGS + slot, visitor);
            }
        }
    }
}

/// The slots in order of their gaps, and how many are within `limit`. Counting ranks takes no branch.
#[inline(always)]
fn nearest_first(gaps: &[f64; SIBLINGS], limit: f64) -> ([u8; SIBLINGS], usize) {
    // The leading bits of a non-negative number sort as it does, and the slot in the last bits breaks ties.
    let keys: [i32; SIBLINGS] = core::array::from_fn(|slot| ((gaps[slot].to_bits() >> 32) as i32 & !7) | slot as i32);
    let limit = (limit.to_bits() >> 32) as i32 | 7;
    let mut ranks = [0; SIBLINGS];
    for key in keys {
        for slot in 0..SIBLINGS {
            ranks[slot] += i32::from(key < keys[slot]);
        }
    }
    let mut order = [0; SIBLINGS];
    for slot in 0..SIBLINGS {
        order[ranks[slot] as usize % SIBLINGS] = slot as u8;
    }
    (order, keys.iter().filter(|&&key| key <= limit).count())
}

fn bound_leaves(tier: &mut [Siblings], points: &[Point], around: &dyn Fn(&[Point]) -> Bounds) {
    for (siblings, points) in tier.iter_mut().zip(points.chunks(LEAF * SIBLINGS)) {
        *siblings = Siblings::of(points.chunks(LEAF).map(around));
    }
}

fn bound_nodes(tier: &mut [Siblings], below: &[Siblings]) {
    for (siblings, children) in tier.iter_mut().zip(below.chunks(SIBLINGS)) {
        *siblings = Siblings::of(children.iter().map(Siblings::bounds));
    }
}
