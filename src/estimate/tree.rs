//! A k-d tree in the caller's slices, walked eight boxes at a time.
//!
//! A node is an aligned run of `LEAF << height` points, so the shape follows from the count alone and the depth is
//! logarithmic however the points cluster. Every third height keeps its bounding boxes, in groups of eight.

use super::bounds::{Bounds, Slots, Vector, axes, difference};
use crate::Executor;
use crate::workspace::{Chunks, for_each, plain};

/// Points in a leaf.
pub(super) const LEAF: usize = 16;
/// Boxes in a group.
pub(super) const WIDE: usize = 8;
/// Levels of groups in the largest tree that an address space can hold.
const MAX_LEVELS: usize = 20;
/// A task sorts a whole subtree of this many points, which fit in its cache.
const SUBTREE: usize = LEAF << 8;

plain!(
    /// A particle's position and its index in the caller's columns.
    #[derive(Clone, Copy)]
    pub(super) struct Point {
        pub position: Vector,
        pub index: u64,
    }
);

/// A function of each point of a leaf, and a mask of the points whose value is `wanted`.
#[inline(always)]
pub(super) fn sift(
    points: &[Point],
    function: impl Fn(Vector) -> f64,
    wanted: impl Fn(f64) -> bool,
) -> ([f64; LEAF], Slots) {
    let mut values = [0.0; LEAF];
    if let Ok(full) = <&[Point; LEAF]>::try_from(points) {
        values.iter_mut().zip(full).for_each(|(value, point)| *value = function(point.position));
    } else {
        values.iter_mut().zip(points).for_each(|(value, point)| *value = function(point.position));
    }
    let mask = values.iter().enumerate().fold(0, |mask, (slot, &value)| mask | u32::from(wanted(value)) << slot);
    (values, Slots(mask & ((1 << points.len()) - 1)))
}

plain!(
    /// The bounding boxes of eight sibling nodes.
    #[derive(Clone, Copy, Default)]
    pub(super) struct Group {
        pub lower: [[f64; WIDE]; 3],
        pub upper: [[f64; WIDE]; 3],
    }
);

impl Group {
    /// Spare slots repeat the first box, so that arithmetic on all eight stays finite.
    fn of(boxes: impl Iterator<Item = Bounds>) -> Self {
        let mut group = Self::default();
        for (slot, bounds) in boxes.enumerate() {
            for axis in 0..3 {
                group.lower[axis][slot..].fill(bounds.lower[axis]);
                group.upper[axis][slot..].fill(bounds.upper[axis]);
            }
        }
        group
    }

    #[inline(always)]
    pub fn get(&self, slot: usize) -> Bounds {
        Bounds { lower: axes(|axis| self.lower[axis][slot]), upper: axes(|axis| self.upper[axis][slot]) }
    }

    fn bounds(&self) -> Bounds {
        (0..WIDE).fold(Bounds::EMPTY, |all, slot| all.union(self.get(slot)))
    }
}

/// What a walk looks for. Nodes come nearest first, and those at or beyond the limit are passed over.
pub(super) trait Visitor {
    /// A lower bound on the squared distance to each box.
    fn gaps(&self, group: &Group) -> [f64; WIDE];
    /// The squared distance within which points still matter. It may shrink during the walk.
    fn limit(&self) -> f64;
    /// A closer look at a box within the limit.
    fn enters(&self, _bounds: Bounds) -> bool {
        true
    }
    fn visit_leaf(&mut self, points: &[Point]);
    /// Visits `count` points at one place, so that a heap of them costs no more than one.
    fn visit_coincident(&mut self, position: Vector, count: usize);
}

pub(super) struct Tree<'a> {
    pub points: &'a [Point],
    pub bounds: Bounds,
    /// `levels[0]` bounds the leaves, and the last of the first `depth` levels is one group.
    levels: [&'a [Group]; MAX_LEVELS],
    depth: usize,
}

/// The number of groups at each level, from the leaves up.
fn level_sizes(points: usize) -> impl Iterator<Item = usize> {
    let lowest = (points > 0).then(|| points.div_ceil(LEAF * WIDE));
    core::iter::successors(lowest, |&groups| (groups > 1).then(|| groups.div_ceil(WIDE)))
}

impl<'a> Tree<'a> {
    pub fn groups_needed(points: usize) -> usize {
        level_sizes(points).sum()
    }

    /// Reorders `points` and fills `groups`, which holds at least [`Self::groups_needed`].
    pub fn build(points: &'a mut [Point], mut groups: &'a mut [Group], executor: Option<&dyn Executor>) -> Self {
        let mut node = points.len().next_power_of_two();
        while node > SUBTREE {
            for_each(executor, Chunks::new(points, node), |_, points| split(points, node / 2));
            node /= 2;
        }
        for_each(executor, Chunks::new(points, node), |_, points| sort_subtree(points, node));

        let mut tree = Self { points, bounds: Bounds::EMPTY, levels: [&[]; MAX_LEVELS], depth: 0 };
        for size in level_sizes(points.len()) {
            let (level, rest) = groups.split_at_mut(size);
            if tree.depth == 0 {
                let parts = Chunks::new(level, SUBTREE / (LEAF * WIDE));
                for_each(executor, parts, |task, level| bound_leaves(level, &points[task * SUBTREE..]));
            } else {
                for (group, children) in level.iter_mut().zip(tree.levels[tree.depth - 1].chunks(WIDE)) {
                    *group = Group::of(children.iter().map(Group::bounds));
                }
            }
            tree.bounds = level[0].bounds();
            tree.levels[tree.depth] = level;
            tree.depth += 1;
            groups = rest;
        }
        tree
    }

    #[inline]
    pub fn walk(&self, visitor: &mut impl Visitor) {
        if let Some(top) = self.depth.checked_sub(1) {
            self.descend(top, 0, visitor);
        }
    }

    fn descend(&self, level: usize, index: usize, visitor: &mut impl Visitor) {
        let group = &self.levels[level][index];
        let node_size = LEAF << (3 * level);
        let first_point = index * WIDE * node_size;
        let gaps = visitor.gaps(group);
        let (order, near) = nearest_first(&gaps, visitor.limit());
        for &slot in &order[..near] {
            let slot = usize::from(slot) % WIDE;
            let start = first_point + slot * node_size;
            if start >= self.points.len() || gaps[slot] >= visitor.limit() {
                continue;
            }
            let bounds = group.get(slot);
            if !visitor.enters(bounds) {
                continue;
            }
            let count = node_size.min(self.points.len() - start);
            if level == 0 {
                visitor.visit_leaf(&self.points[start..start + count]);
            } else if bounds.lower == bounds.upper {
                visitor.visit_coincident(bounds.lower, count);
            } else {
                self.descend(level - 1, index * WIDE + slot, visitor);
            }
        }
    }
}

/// The slots in order of their gaps, and how many are within `limit`. Counting ranks takes no branch.
#[inline(always)]
fn nearest_first(gaps: &[f64; WIDE], limit: f64) -> ([u8; WIDE], usize) {
    // The leading bits of a non-negative number sort as it does, and the slot in the last bits breaks ties.
    let keys: [i32; WIDE] = core::array::from_fn(|slot| ((gaps[slot].to_bits() >> 32) as i32 & !7) | slot as i32);
    let limit = (limit.to_bits() >> 32) as i32 | 7;
    let mut ranks = [0; WIDE];
    for key in keys {
        for slot in 0..WIDE {
            ranks[slot] += i32::from(key < keys[slot]);
        }
    }
    let mut order = [0; WIDE];
    for slot in 0..WIDE {
        order[ranks[slot] as usize % WIDE] = slot as u8;
    }
    (order, keys.iter().filter(|&&key| key <= limit).count())
}

fn bounds_of(points: &[Point]) -> Bounds {
    Bounds::around(points.iter().map(|point| point.position))
}

fn bound_leaves(level: &mut [Group], points: &[Point]) {
    for (group, points) in level.iter_mut().zip(points.chunks(LEAF * WIDE)) {
        *group = Group::of(points.chunks(LEAF).map(bounds_of));
    }
}

/// Moves the `half` points that are lowest along the widest axis to the front.
fn split(points: &mut [Point], half: usize) {
    if points.len() > half {
        let bounds = bounds_of(points);
        let sides = difference(bounds.upper, bounds.lower);
        let axis = (0..3).fold(0, |widest, axis| if sides[axis] > sides[widest] { axis } else { widest });
        points.select_nth_unstable_by(half, |a, b| a.position[axis].total_cmp(&b.position[axis]));
    }
}

fn sort_subtree(points: &mut [Point], mut node: usize) {
    while node > LEAF {
        points.chunks_mut(node).for_each(|points| split(points, node / 2));
        node /= 2;
    }
}
