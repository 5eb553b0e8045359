//! Which particles a probe meets: first the leaves, then the particles in them.
//!
//! All is in f64, since a support can be a billionth of the distance to the next particle. A test is a number that is
//! negative where it holds, and the sign bits make a mask.

use super::chunk::{InLanes, Leaf, Sorted};
use super::track::Track;
use crate::math::{dot, max, min};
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
        /// Each lane's squared distance over H^2: from the whole line, or from the box or point.
        pub squared: [f64; MOST_LANES],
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
        (self.whole, self.cut) = ([0; MOST_LEAVES], [0; MOST_LEAVES]);
        if track.length == 0.0 {
            for (i, &found) in found.iter().enumerate() {
                let [from_box, beyond_faces] = against_box(&track, leaf(found));
                (squared[i], self.whole[i]) = (from_box, below::<V>(&beyond_faces, -1.0));
                self.cut[i] = below::<V>(&from_box, 1.0) & !self.whole[i];
            }
            return self.count > 0;
        }
        // Leaves at an end are near the last probe, and in the cache already.
        for &found in found.iter().filter(|&found| found % 2 == 1) {
            particles.prefetch(found as usize / 2);
        }
        // Two short loops overlap better than one long one.
        for (i, &found) in found.iter().enumerate() {
            squared[i] = from_line::<V>(&track, leaf(found));
        }
        for i in 0..found.len() {
            self.whole[i] = below::<V>(&squared[i], 1.0);
        }
        for (i, &found) in found.iter().enumerate().filter(|(_, found)| *found % 2 == 0) {
            let [to_end, from_end] = against_ends(&track, leaf(found), &squared[i]);
            self.cut[i] = below::<V>(&from_end, 1.0);
            self.whole[i] &= !(self.cut[i] | below::<V>(&to_end, 0.0));
        }
        self.count > 0
    }

    /// The numbers of the latest leaves.
    #[inline(always)]
    pub fn leaves(&self) -> impl ExactSizeIterator<Item = usize> {
        self.leaves[..self.count as usize].iter().map(|&found| found as usize / 2)
    }

    /// The position of a lane's particle, and one over its support.
    #[inline(always)]
    pub fn particle(&self, particles: &Sorted<'_>, lane: usize) -> (Vec3, f64) {
        let leaf = &particles.leaves[self.leaves[lane / LEAF] as usize / 2];
        (axes(|axis| leaf.position[axis][lane % LEAF]), leaf.per_support[lane % LEAF])
    }

    /// Visits the lanes in one of the masks.
    #[inline(always)]
    pub fn each(&self, mask: &Mask, mut visit: impl FnMut(usize)) {
        // Four leaves to a word, since the end of each word is a mispredicted branch.
        for word in 0..(self.count as usize).min(MOST_LEAVES).div_ceil(4) {
            let mut bits = (0..4).fold(0, |bits, i| bits | u64::from(mask[4 * word + i]) << (i * LEAF));
            while bits != 0 {
                visit(64 * word + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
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

/// The boxes that the probe misses, and those that it enters and leaves between its ends. It misses one that it has
/// left along one axis before it has entered it along another.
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

/// The mask of the lanes that are below a limit.
#[inline(always)]
fn below<V: Vector>(values: &InLanes, limit: f64) -> u16 {
    let mut excess = [[0.0; OCTET]; 2];
    for lane in 0..LEAF {
        excess[lane / OCTET][lane % OCTET] = values[lane] - limit;
    }
    (V::signs(excess[0]) | V::signs(excess[1]) << OCTET) as u16
}

#[inline(always)]
fn offset(track: &Track, leaf: &Leaf, lane: usize) -> Vec3 {
    axes(|axis| leaf.position[axis][lane] - track.start.lower[axis])
}

/// The squared distance from the whole line, in support radii: that of the offset crossed with the direction.
#[inline(always)]
fn from_line<V: Vector>(track: &Track, leaf: &Leaf) -> InLanes {
    let ([u, v, w], mut squared) = (track.direction, [0.0; LEAF]);
    for lane in 0..LEAF {
        let ([x, y, z], per_support) = (offset(track, leaf, lane), leaf.per_support[lane]);
        let [a, b, c] = [V::times_plus(y, w, z * -v), V::times_plus(z, u, x * -w), V::times_plus(x, v, y * -u)];
        squared[lane] = V::times_plus(a, a, V::times_plus(b, b, c * c)) * (per_support * per_support);
    }
    squared
}

/// In support radii: the distance from the closest approach to the nearer end, which is negative beyond that end, and
/// the squared distance from that end.
#[inline(always)]
fn against_ends(track: &Track, leaf: &Leaf, from_line: &InLanes) -> [InLanes; 2] {
    let [mut to_end, mut from_end] = [[0.0; LEAF]; 2];
    for lane in 0..LEAF {
        let along = dot(offset(track, leaf, lane), track.direction);
        to_end[lane] = min(along, track.length - along) * leaf.per_support[lane];
        from_end[lane] = from_line[lane] + to_end[lane] * to_end[lane];
    }
    [to_end, from_end]
}

/// In support radii: the squared distance from the box, and the most that the centre lies beyond any of its faces,
/// which is negative inside.
#[inline(always)]
fn against_box(track: &Track, leaf: &Leaf) -> [InLanes; 2] {
    let [mut from_box, mut beyond_faces] = [[0.0; LEAF]; 2];
    for lane in 0..LEAF {
        let beyond = axes(|axis| {
            let x = leaf.position[axis][lane];
            max(track.start.lower[axis] - x, x - track.start.upper[axis]) * leaf.per_support[lane]
        });
        let gaps = axes(|axis| max(beyond[axis], 0.0));
        (from_box[lane], beyond_faces[lane]) = (dot(gaps, gaps), max(max(beyond[0], beyond[1]), beyond[2]));
    }
    [from_box, beyond_faces]
}
