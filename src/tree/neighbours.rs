//! The distance from a particle to its k-th nearest neighbour.

use super::bounds::Vec3;
use super::metric::{Metric, Norm};
use super::nodes::{SIBLINGS, Siblings, Tree, Visitor};
use super::point::{LEAF, Point, select_in_leaf};
use crate::math::{max, sqrt};

/// Searches around one particle after another. It is fastest in tree order, where each answer predicts the next.
pub(crate) struct NeighbourSearch<'a, N> {
    tree: &'a Tree<'a>,
    norm: N,
    /// Infinite on open axes.
    period: Vec3,
    /// Where the wanted distance stands among all of them, the particle's own zero being number 0.
    rank: usize,
    found: &'a mut [u64],
    /// The last squared distance found.
    previous: f64,
}

/// The scratch entries that a search for the `neighbours`-th neighbour needs. With three times as many, a good guess
/// needs only one selection.
pub(crate) fn scratch_needed(neighbours: usize) -> usize {
    neighbours.saturating_mul(3).saturating_add(2 * LEAF)
}

impl<'a, N: Norm> NeighbourSearch<'a, N> {
    /// A squared radius this much above the last one nearly always holds enough neighbours, and few to spare.
    const MARGIN: f64 = 1.3;

    pub fn new(tree: &'a Tree<'a>, norm: N, period: Vec3, neighbours: usize, scratch: &'a mut [u64]) -> Self {
        Self { tree, norm, period, rank: neighbours, found: scratch, previous: f64::INFINITY }
    }

    /// The distance to the k-th nearest other point, which is infinite if the tree has too few.
    pub fn distance(&mut self, origin: Vec3) -> f64 {
        let guess = max(self.previous * Self::MARGIN, f64::MIN_POSITIVE);
        let squared = [guess, 2.0 * guess, f64::INFINITY].into_iter().find_map(|limit| self.within(origin, limit));
        self.previous = squared.unwrap_or(f64::INFINITY);
        sqrt(self.previous)
    }

    fn within(&mut self, origin: Vec3, limit: f64) -> Option<f64> {
        let reach = self.norm.reach(sqrt(limit));
        let extent = self.tree.bounds.seen_from(origin).reach();
        if (0..3).any(|axis| self.period[axis] - extent[axis] < reach) {
            self.collect(Metric::<N, true> { norm: self.norm, origin, period: self.period }, limit)
        } else {
            self.collect(Metric::open(self.norm, origin), limit)
        }
    }

    fn collect<const WRAP: bool>(&mut self, metric: Metric<N, WRAP>, limit: f64) -> Option<f64> {
        let mut nearest = Nearest { metric, limit, rank: self.rank, found: self.found, count: 0 };
        self.tree.walk(&mut nearest);
        (nearest.count > self.rank).then(|| nearest.select())
    }
}

/// The squared distances met so far that could still be among the nearest, as bits, which sort as the numbers do.
struct Nearest<'a, N, const WRAP: bool> {
    metric: Metric<N, WRAP>,
    limit: f64,
    rank: usize,
    found: &'a mut [u64],
    count: usize,
}

impl<N: Norm, const WRAP: bool> Nearest<'_, N, WRAP> {
    /// Keeps only the nearest `rank + 1`, and returns the farthest of them.
    fn select(&mut self) -> f64 {
        let (_, &mut farthest, _) = self.found[..self.count].select_nth_unstable(self.rank);
        self.count = self.rank + 1;
        f64::from_bits(farthest)
    }

    /// Keeps room for a leaf.
    #[inline(always)]
    fn make_room(&mut self) {
        if self.count + LEAF > self.found.len() {
            self.limit = self.select();
        }
    }
}

impl<N: Norm, const WRAP: bool> Visitor for Nearest<'_, N, WRAP> {
    #[inline(always)]
    fn gaps(&self, siblings: &Siblings) -> [f64; SIBLINGS] {
        self.metric.box_distances(siblings)
    }

    #[inline(always)]
    fn limit(&self) -> f64 {
        self.limit
    }

    #[inline(always)]
    fn visit_leaf(&mut self, points: &[Point]) {
        let (distances, near) =
            select_in_leaf(points, |at| self.metric.point_distance(at), |distance| distance < self.limit);
        let mut count = self.count;
        for slot in near {
            self.found[count] = distances[slot % LEAF].to_bits();
            count += 1;
        }
        self.count = count;
        self.make_room();
    }

    fn visit_coincident(&mut self, position: Vec3, count: usize) {
        let distance = self.metric.point_distance(position);
        for _ in 0..count {
            if distance >= self.limit {
                break;
            }
            self.found[self.count] = distance.to_bits();
            self.count += 1;
            self.make_room();
        }
    }
}
