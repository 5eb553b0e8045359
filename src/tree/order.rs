//! Puts the points in the tree's order: each node's first half holds those that are lowest along its widest axis.
//!
//! Near the root there are fewer nodes than threads. There all threads split the nodes together, by Floyd and Rivest's
//! selection: a sample gives a pivot just beyond the wanted rank, so that each partition leaves only a small part open.

use super::bounds::{Bounds, difference};
use super::partition::Slices;
use super::point::{LEAF, Point, bounds_of};
use crate::Executor;
use crate::workspace::{Chunks, for_each};

/// A task sorts a whole subtree of this many points, which fit in its first cache.
pub(super) const SUBTREE: usize = LEAF << 6;
/// With more nodes than this, one task for each keeps the threads busy enough.
const MOST_NODES_TOGETHER: usize = 32;
/// One task splits this many points in 40 microseconds, which is no longer than the three rounds of a partition take.
const LONGEST_ALONE: usize = 4096;
/// A sample of this size leaves about a fifth of the points open at each step, and takes a few microseconds.
const SAMPLES: usize = 512;
/// Eight steps suffice for 10^9 points. This only makes sure that they end if every sample misleads.
const MOST_STEPS: usize = 24;
/// Partitioning fewer points than this does not repay waking threads.
const LEAST_FOR_THREADS: usize = 1 << 14;

pub(crate) fn sort(points: &mut [Point], executor: Option<&dyn Executor>) {
    let executor = executor.filter(|_| points.len() > LONGEST_ALONE);
    let mut node = points.len().next_power_of_two();
    while node > SUBTREE {
        // Smaller nodes would need as many steps as large ones, and save little.
        if node > 4 * LONGEST_ALONE && points.len().div_ceil(node) <= MOST_NODES_TOGETHER {
            split_together(points, node, executor);
        } else {
            for_each(executor, Chunks::new(points, node), |_, points| split(points, node / 2));
        }
        node /= 2;
    }
    for_each(executor, Chunks::new(points, node), |_, points| sort_subtree(points, node));
}

fn sort_subtree(points: &mut [Point], mut node: usize) {
    while node > LEAF {
        points.chunks_mut(node).for_each(|points| split(points, node / 2));
        node /= 2;
    }
}

/// Moves the `half` points that are lowest along the widest axis to the front.
fn split(points: &mut [Point], half: usize) {
    if points.len() > half {
        select(points, half, widest_axis(bounds_of(points)));
    }
}

fn select(points: &mut [Point], rank: usize, axis: usize) {
    points.select_nth_unstable_by(rank, |a, b| a.position[axis].total_cmp(&b.position[axis]));
}

fn widest_axis(bounds: Bounds) -> usize {
    let sides = difference(bounds.upper, bounds.lower);
    (0..3).fold(0, |widest, axis| if sides[axis] > sides[widest] { axis } else { widest })
}

/// Sorts as the coordinate does. The index breaks ties, so that a lattice or a heap of points splits like any other set.
#[inline(always)]
fn key(point: &Point, axis: usize) -> u128 {
    let bits = point.position[axis].to_bits();
    let ordered = bits ^ ((bits as i64 >> 63) as u64 | 1 << 63);
    u128::from(ordered) << 64 | u128::from(point.index)
}

/// A node that is being split.
#[derive(Default)]
struct OpenNode<'a> {
    /// The points whose side is still open, and how many of them belong in the first half.
    open: &'a mut [Point],
    rank: usize,
    axis: usize,
    pivot: u128,
}

impl OpenNode<'_> {
    /// Steps of the golden ratio fall in with no pattern that the input may have.
    fn sample(&self) -> impl Iterator<Item = &Point> {
        let share = |number: u64| u128::from(number.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        (0..SAMPLES as u64).map(move |number| &self.open[((share(number) * self.open.len() as u128) >> 64) as usize])
    }

    /// Chooses the next pivot, or finishes the split if little is left.
    fn prepare(&mut self, step: usize) {
        if self.rank >= self.open.len() {
            self.open = &mut [];
            return;
        }
        if step == 0 {
            self.axis = widest_axis(Bounds::around(self.sample().map(|point| point.position)));
        }
        if self.open.len() <= LONGEST_ALONE || step == MOST_STEPS {
            return select(core::mem::take(&mut self.open), self.rank, self.axis);
        }
        let mut keys = [0; SAMPLES];
        keys.iter_mut().zip(self.sample()).for_each(|(slot, point)| *slot = key(point, self.axis));
        // Two standard deviations towards the middle nearly always leave the wanted rank in the smaller part.
        let expected = (self.rank as u64 * SAMPLES as u64 / self.open.len() as u64) as usize;
        let margin = 2 + 2 * expected.min(SAMPLES - expected).isqrt();
        let place = if expected < SAMPLES / 2 { expected + margin } else { expected - margin };
        self.pivot = *keys.select_nth_unstable(place).1;
    }

    /// Keeps open the side of `border` that has the wanted rank.
    fn narrow(&mut self, border: usize) {
        let (before, behind) = core::mem::take(&mut self.open).split_at_mut(border);
        (self.open, self.rank) = if self.rank < border { (before, self.rank) } else { (behind, self.rank - border) };
    }
}

/// Splits every node of `node` points.
#[inline(never)]
fn split_together(points: &mut [Point], node: usize, executor: Option<&dyn Executor>) {
    let (count, mut nodes) = (points.len().div_ceil(node), points.chunks_mut(node));
    let mut splits: [OpenNode<'_>; MOST_NODES_TOGETHER] = core::array::from_fn(|_| OpenNode {
        open: nodes.next().unwrap_or_default(),
        rank: node / 2,
        ..OpenNode::default()
    });
    let splits = &mut splits[..count];
    let open = |splits: &[OpenNode<'_>]| splits.iter().map(|split| split.open.len()).sum::<usize>();
    for step in 0.. {
        let executor = executor.filter(|_| open(splits) >= LEAST_FOR_THREADS);
        for_each(executor, Chunks::new(splits, 1), |_, split| split[0].prepare(step));
        if open(splits) == 0 {
            return;
        }
        let (mut slices, mut pivots) = (Slices::new(open(splits), count), [(0, 0); MOST_NODES_TOGETHER]);
        for (index, split) in splits.iter_mut().enumerate() {
            pivots[index] = (split.axis, split.pivot);
            slices.add(index, split.open);
        }
        for_each(executor, slices.parts(), |_, slice| {
            slice[0].front = partition(slice[0].points, pivots[slice[0].array])
        });
        let mut borders = [0; MOST_NODES_TOGETHER];
        slices.join(&mut borders, executor);
        splits.iter_mut().zip(borders).for_each(|(split, border)| split.narrow(border));
    }
}

/// Moves the points below the pivot to the front, without a branch, and returns their number.
fn partition(points: &mut [Point], (axis, pivot): (usize, u128)) -> usize {
    let mut front = 0;
    for index in 0..points.len() {
        let is_below = key(&points[index], axis) < pivot;
        points.swap(front, index);
        front += usize::from(is_below);
    }
    front
}

#[cfg(test)]
mod tests {
    use super::*;

    extern crate std;
    use std::vec::Vec;

    /// The searches are right in any order, so only their time would show a bad split.
    #[test]
    fn nodes_that_are_split_together_have_their_lowest_points_in_front() {
        let node = 8 * LONGEST_ALONE;
        let coordinates: [fn(u64) -> f64; 4] =
            [|i| (i * 7919 % 100_003) as f64 - 5e4, |i| -(i as f64), |i| (i % 3) as f64, |i| (i % 64 / 63) as f64];
        for (y, count) in coordinates.into_iter().zip([3 * node + node / 2 + 1, node, 2 * node - 1, node + 5]) {
            let mut points: Vec<_> =
                (0..count as u64).map(|index| Point { position: [0.0, y(index), 0.0], index }).collect();
            split_together(&mut points, node, None);
            for (first, second) in points.chunks(node).filter_map(|points| points.split_at_checked(node / 2)) {
                assert!(bounds_of(first).upper[1] <= bounds_of(second).lower[1]);
            }
            points.sort_by_key(|point| point.index);
            assert!((0..).zip(points).all(|(index, point)| point.index == index && point.position[1] == y(index)));
        }
    }
}
