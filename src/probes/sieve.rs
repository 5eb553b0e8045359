//! Which particles a probe meets: first the leaves, then the particles in them.
//!
//! All is in f64, since a support can be a billionth of the distance to the next particle. A test is a number that is
//! negative where it holds, and the sign bits make a mask.

use super::chunk::{Leaf, Sorted};
use super::track::Track;
use crate::math::{cross, dot, max, min};
use crate::simd::{OCTET, Vector};
use crate::tree::{LEAF, MOST_TIERS, SIBLINGS, SetBits, Siblings, Vec3, axes};
use crate::workspace::plain;

/// The most leaves that are sieved together.
const MOST_LEAVES: usize = 64;
/// Their particles, each of which has a *lane*.
pub(super) const MOST_LANES: usize = MOST_LEAVES * LEAF;

const _: () = assert!(LEAF == 2 * OCTET && SIBLINGS == OCTET);

/// One bit for each lane of each leaf.
pub(super) type Mask = [u16; MOST_LEAVES];

plain!(
    /// A walk through the tree, and what it found in the latest few leaves.
    pub(super) struct Sieve {
        /// Nodes that the probe meets and that are still to be opened, as [tier, number].
        waiting: [[u32; 2]; MOST_TIERS * SIBLINGS],
        depth: u64,
        count: u64,
        /// Twice each one's number, and one more if a line crosses it from side to side.
        leaves: [u32; MOST_LEAVES],
        /// Each lane's particle, and its squared distance over H^2: from the whole line, or from the box or point.
        numbers: [u32; MOST_LANES],
        squared: [f64; MOST_LANES],
        /// The kernels that a line crosses from rim to rim, or that lie wholly in a box.
        pub whole: Mask,
        /// All others that the probe meets: those that hold an end of the line, or cross a face of the box.
        pub cut: Mask,
    }
);

impl Sieve {
    pub fn start(&mut self, particles: &Sorted<'_>) {
        (self.waiting[0], self.depth) = ([particles.tree.tiers().len() as u32 - 1, 0], 1);
    }

    /// Goes on to the next few leaves, and tells whether there were any.
    #[inline(always)]
    pub fn advance<V: Vector>(&mut self, particles: &Sorted<'_>, track: &Track) -> bool {
        self.find_leaves::<V>(particles, track);
        // A copy stays in registers.
        let (track, found) = (*track, &self.leaves[..self.count as usize]);
        let leaf = |found: u32| &particles.leaves[found as usize / 2];
        let squared = self.squared.as_chunks_mut::<LEAF>().0;
        for (&found, numbers) in found.iter().zip(self.numbers.as_chunks_mut::<LEAF>().0) {
            // Leaves at an end are near the last probe, and in the cache already.
            if found % 2 == 1 {
                particles.prefetch(found as usize / 2);
            }
            *numbers = in_lanes(
                #[inline(always)]
                |lane| found / 2 * LEAF as u32 + lane as u32,
            );
        }
        (self.whole, self.cut) = ([0; MOST_LEAVES], [0; MOST_LEAVES]);
        if track.length > 0.0 {
            for (i, &found) in found.iter().enumerate() {
                let ours = in_lanes(
                    #[inline(always)]
                    |lane| from_line(&track, leaf(found), lane),
                );
                (squared[i], self.whole[i]) = (
                    ours,
                    negative::<V>(
                        #[inline(always)]
                        |lane| ours[lane] - 1.0,
                    ),
                );
            }
            for (i, &found) in found.iter().enumerate().filter(|(_, found)| *found % 2 == 0) {
                let to_end = in_lanes(
                    #[inline(always)]
                    |lane| to_nearer_end(&track, leaf(found), lane),
                );
                self.cut[i] = negative::<V>(
                    #[inline(always)]
                    |lane| (squared[i][lane] - 1.0) + to_end[lane] * to_end[lane],
                );
                self.whole[i] &= !(self.cut[i]
                    | negative::<V>(
                        #[inline(always)]
                        |lane| to_end[lane],
                    ));
            }
        } else {
            for (i, &found) in found.iter().enumerate() {
                let beyond = |axis: usize, lane: usize| beyond_faces(&track, leaf(found), axis, lane);
                let ours = in_lanes(
                    #[inline(always)]
                    |lane| {
                        let gaps = axes(|axis| max(beyond(axis, lane), 0.0));
                        dot(gaps, gaps)
                    },
                );
                self.whole[i] = negative::<V>(
                    #[inline(always)]
                    |lane| 1.0 + max(max(beyond(0, lane), beyond(1, lane)), beyond(2, lane)),
                );
                (squared[i], self.cut[i]) = (
                    ours,
                    negative::<V>(
                        #[inline(always)]
                        |lane| ours[lane] - 1.0,
                    ) & !self.whole[i],
                );
            }
        }
        self.count > 0
    }

    /// Lists the numbers and the squared distances of the particles in one of the masks, and returns their count.
    #[inline(never)]
    pub fn list(&self, mask: &Mask, numbers: &mut [u32; MOST_LANES], squared: &mut [f64; MOST_LANES]) -> usize {
        let (mut count, words) = (0, (self.count as usize * LEAF).div_ceil(64));
        let lanes = self.numbers.as_chunks::<64>().0.iter().zip(self.squared.as_chunks::<64>().0);
        for (four, (our_numbers, our_squared)) in mask.as_chunks::<4>().0.iter().zip(lanes).take(words) {
            // Four leaves to a word, since the end of each word is a mispredicted branch.
            let mut bits = (0..4).fold(0, |bits, i| bits | u64::from(four[i]) << (i * LEAF));
            while bits != 0 {
                let lane = bits.trailing_zeros() as usize;
                (numbers[count % MOST_LANES], squared[count % MOST_LANES]) = (our_numbers[lane], our_squared[lane]);
                (bits, count) = (bits & (bits - 1), count + 1);
            }
        }
        count
    }

    #[inline(always)]
    fn find_leaves<V: Vector>(&mut self, particles: &Sorted<'_>, track: &Track) {
        let (mut depth, mut count, tiers) = (self.depth as usize, 0, particles.tree.tiers());
        while depth > 0 && count + SIBLINGS <= MOST_LEAVES {
            depth -= 1;
            let [tier, node] = self.waiting[depth];
            let (first, below) = (node * SIBLINGS as u32, tier.checked_sub(1));
            let children = below.map_or(particles.leaves.len(), |below| tiers[below as usize].len()) - first as usize;
            let [missed, crossed] = against_nodes::<V>(track, &tiers[tier as usize][node as usize]);
            let met = !missed & ((1 << children.min(SIBLINGS)) - 1);
            if let Some(below) = below {
                for slot in SetBits(met) {
                    self.waiting[depth] = [below, first + slot as u32];
                    depth += 1;
                }
            } else {
                for slot in 0..SIBLINGS as u32 {
                    self.leaves[count % MOST_LEAVES] = 2 * (first + slot) + (crossed >> slot & 1);
                    count += (met >> slot & 1) as usize;
                }
            }
        }
        (self.depth, self.count) = (depth as u64, count as u64);
    }
}

/// The boxes that the probe misses, and those that it enters and leaves between its ends. It misses one that it has left
/// along one axis before it has entered it along another.
#[inline(always)]
fn against_nodes<V: Vector>(track: &Track, boxes: &Siblings) -> [u32; 2] {
    let (mut missed, mut crossed) = ([0.0; SIBLINGS], [0.0; SIBLINGS]);
    for slot in 0..SIBLINGS {
        let (mut from, mut to) = (0.0, track.length);
        for axis in 0..3 {
            let [enters, leaves] = track.crossing(axis, boxes.lower[axis][slot], boxes.upper[axis][slot]);
            (from, to) = (max(from, enters), min(to, leaves));
        }
        // Adding zero turns -0 into 0.
        (missed[slot], crossed[slot]) = ((to - from) + 0.0, max(0.0 - from, to - track.length));
    }
    [V::signs(missed), V::signs(crossed)]
}

#[inline(always)]
fn in_lanes<T: Copy + Default>(of: impl Fn(usize) -> T) -> [T; LEAF] {
    let mut values = [T::default(); LEAF];
    for lane in 0..LEAF {
        values[lane] = of(lane);
    }
    values
}

/// The mask of a leaf's lanes for which a test holds.
#[inline(always)]
fn negative<V: Vector>(test: impl Fn(usize) -> f64) -> u16 {
    let tests = in_lanes(test);
    let octets = tests.as_chunks::<OCTET>().0;
    (V::signs(octets[0]) | V::signs(octets[1]) << OCTET) as u16
}

#[inline(always)]
fn offset(track: &Track, leaf: &Leaf, lane: usize) -> Vec3 {
    axes(|axis| leaf.position[axis][lane] - track.start.lower[axis])
}

/// The squared distance from the whole line, over H^2.
#[inline(always)]
fn from_line(track: &Track, leaf: &Leaf, lane: usize) -> f64 {
    let (across, per_support) = (cross(offset(track, leaf, lane), track.direction), leaf.per_support[lane]);
    dot(across, across) * (per_support * per_support)
}

/// The distance from the closest approach to the nearer end, over H. It is negative beyond that end.
#[inline(always)]
fn to_nearer_end(track: &Track, leaf: &Leaf, lane: usize) -> f64 {
    let along = dot(offset(track, leaf, lane), track.direction);
    min(along, track.length - along) * leaf.per_support[lane]
}

/// How far the particle lies beyond the nearer of a box's two faces on one axis, over H. It is negative between them.
#[inline(always)]
fn beyond_faces(track: &Track, leaf: &Leaf, axis: usize, lane: usize) -> f64 {
    let x = leaf.position[axis][lane];
    max(track.start.lower[axis] - x, x - track.start.upper[axis]) * leaf.per_support[lane]
}
