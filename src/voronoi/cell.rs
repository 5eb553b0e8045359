//! One Voronoi cell at a time: a box around the particle, cut by the planes halfway to its neighbours.
//!
//! The nearest few neighbours cut first, in order of distance, which leaves nearly the final cell. A second walk then
//! finds every other point that is nearer to some vertex than the particle is. Coordinates are relative to the particle.

use super::polyhedron::{Overflow, Polyhedron};
use super::trim::trim;
use crate::math::{dot, max, min, sqrt};
use crate::tree::{
    Bounds, Domain, EstimateReport, Euclidean, LEAF, Metric, Norm, Point, SIBLINGS, SetBits, Siblings, Tree, Vec3,
    Visitor, axes, difference, select_in_leaf,
};

/// The first walk aims for this many neighbours: about twice the faces of a usual cell, which nearly all lie among them.
const FIRST_NEIGHBOURS: usize = 28;
/// Room for the first walk's finds: twice the aim, as a power of two so that a slot fits in the last bits of a key.
const MOST_FOUND: usize = 64;
/// Vertices carry the rounding of the first box, so it is at most this many times the distance to the neighbours. A
/// cell that reaches its sides starts again from a box this many times larger.
const BOX_RATIO: f64 = 64.0;
/// A cell smaller than this share of its box has lost digits, and starts again from a smaller one.
const SPECK: f64 = 1e-4;
/// Squares of smaller lengths underflow.
const SMALLEST_BOX: f64 = 1e-150;
/// The rounding of a vertex over the size of the first box, along each axis.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A squared distance beyond all points.
pub(crate) const NO_GUESS: f64 = 1e200;

/// What is known of a cell beside its shape.
#[derive(Clone, Copy)]
pub(crate) struct Built {
    /// The particles at this very place, which share the cell.
    pub sharing: usize,
    /// Set if it has too many faces. The shape then lacks some cuts, and so contains the true one.
    pub overgrown: bool,
    /// Set if particles from outside the known box could change it. The shape then contains the true one.
    pub uncertain: bool,
    /// Set if it was cut down to its true volume.
    pub trimmed: bool,
}

/// Builds cells one after another. It is fastest in tree order, where each search radius predicts the next.
pub(crate) struct CellBuilder<'a> {
    tree: &'a Tree<'a>,
    domain: &'a Domain,
    /// The squared radius of the next first walk. It changes a cell only by rounding.
    pub guess: f64,
    pub cell: Polyhedron<'a>,
}

impl<'a> CellBuilder<'a> {
    pub fn new(tree: &'a Tree<'a>, domain: &'a Domain, cell: Polyhedron<'a>) -> Self {
        Self { tree, domain, guess: NO_GUESS, cell }
    }

    /// Builds the cell of the tree's point at `origin`, and trims it if it is far larger than `true_volume`. An
    /// uncertain cell is counted in `doubts`.
    pub fn build(&mut self, origin: Vec3, true_volume: Option<f64>, doubts: &mut EstimateReport) -> Built {
        let (sharing, mut outcome) = self.build_whole(origin);
        // The whole cell decides whether to trim, so all of it must be certain.
        let uncertain = self.domain.doubts(origin, || self.influence(), doubts);
        let mut trimmed = Ok(false);
        if let Some(volume) = true_volume.filter(|_| outcome.is_ok() && !uncertain) {
            trimmed = trim(&mut self.cell, volume, sharing);
            outcome = trimmed.map(drop);
        }
        let overgrown = outcome.is_err() || self.cell.len() > Polyhedron::most_vertices(self.domain.max_faces);
        Built { sharing, overgrown, uncertain, trimmed: trimmed == Ok(true) }
    }

    /// Builds the untrimmed cell. Gives the number of particles that share it, and whether every cut was made.
    fn build_whole(&mut self, origin: Vec3) -> (usize, Result<(), Overflow>) {
        let mut first = FirstNeighbours::new(origin, self.guess);
        self.tree.walk(&mut first);
        // With so few cuts the cell would stay large, and the second walk would cost more than another first one.
        if first.count < FIRST_NEIGHBOURS / 3 && self.guess < NO_GUESS {
            first = FirstNeighbours::new(origin, NO_GUESS);
            self.tree.walk(&mut first);
        }
        first.sort();
        self.guess = min(first.next_guess(), NO_GUESS);

        // A particle's own periodic copies confine its cell to half a period.
        let half = self.domain.period.map(|period| 0.5 * period);
        let whole = self.domain.walls.seen_from(origin).intersection(Bounds { lower: half.map(|x| -x), upper: half });
        let widest = whole.reach().into_iter().fold(0.0, max);
        let (mut half_side, mut has_grown) = (BOX_RATIO * sqrt(self.guess), false);
        loop {
            half_side = min(half_side, widest);
            let start = whole.intersection(Bounds::cube([0.0; 3], half_side));
            // A walk that meets a far crowd of points first can overflow with faces that nearer points would remove.
            let outcome = self.carve(start, &first, NO_GUESS).or_else(|_| self.carve(start, &first, first.limit));
            if self.cell.len() == 0 {
                // Rounding has cut away a cell that is a speck beside the box.
                self.cell.set_box(Bounds::cube([0.0; 3], 0.0));
            }
            let radius = sqrt(self.cell.radius_squared());
            // A cell that touches the box has a radius of at least its half side. The margin is for rounding.
            if half_side < widest && radius > 0.75 * half_side {
                (half_side, has_grown) = (half_side * BOX_RATIO, true);
            } else if radius < SPECK * half_side && half_side > SMALLEST_BOX && !has_grown {
                half_side *= 4.0 * SPECK;
            } else {
                return (first.coincident.max(1), outcome);
            }
        }
    }

    /// The box, relative to the particle, outside which no further particle could cut the cell. It bounds the spheres
    /// about the vertices that pass through the particle.
    fn influence(&self) -> Bounds {
        let spheres = self.cell.vertices().map(|vertex| Bounds::cube(vertex, sqrt(dot(vertex, vertex))));
        spheres.fold(Bounds::EMPTY, Bounds::union)
    }

    /// Cuts the box `start` down to the cell. The second walk goes out to the squared distance `shell`, then to twice
    /// that, and so on.
    fn carve(&mut self, start: Bounds, first: &FirstNeighbours, mut shell: f64) -> Result<(), Overflow> {
        self.cell.set_box(start);
        let (origin, rounding) = (first.metric.origin, start.reach().map(|reach| ROUNDING * reach));
        let (cell, shift) = (&mut self.cell, [0.0; 3]);
        let mut cutter = Cutter { cell, origin, shift, done: 0.0, limit: shell, rounding, outcome: Ok(()) };
        for &slot in &first.order[..first.count] {
            cutter.cut(first.offsets[usize::from(slot) % MOST_FOUND]);
        }
        let mut done = 0.0;
        loop {
            cutter.limit = shell;
            cutter.update_limit();
            for copy in adjacent_copies(self.tree.bounds, self.domain.period, origin, sqrt(cutter.limit)) {
                // Whichever of the two is near the far side of the box moves down, which is exact.
                cutter.shift = copy.map(|shift| min(shift, 0.0));
                cutter.origin = difference(origin, copy.map(|shift| max(shift, 0.0)));
                cutter.done = if copy == [0.0; 3] { max(done, first.limit) } else { done };
                if cutter.limit > cutter.done {
                    self.tree.walk(&mut cutter);
                }
            }
            if cutter.limit < shell {
                return cutter.outcome;
            }
            (done, shell) = (shell, 2.0 * shell);
        }
    }
}

/// The shifts of the copies of `bounds` that come within `reach` of `origin`, starting with none. A cell lies within
/// half a period of its particle, so no farther copy can cut it.
#[inline(always)]
fn adjacent_copies(bounds: Bounds, period: Vec3, origin: Vec3, reach: f64) -> impl Iterator<Item = Vec3> {
    let along = move |axis: usize| {
        let below = (period[axis] - bounds.upper[axis]) + origin[axis] < reach;
        let above = (period[axis] - origin[axis]) + bounds.lower[axis] < reach;
        SetBits(1 | u32::from(below) << 1 | u32::from(above) << 2)
            .map(move |side| [0.0, -period[axis], period[axis]][side])
    };
    along(2).flat_map(move |z| along(1).flat_map(move |y| along(0).map(move |x| [x, y, z])))
}

/// Every point nearer than `limit`, which shrinks when there are too many. Periodic copies are left to the second walk.
struct FirstNeighbours {
    metric: Metric<Euclidean, false>,
    limit: f64,
    count: usize,
    offsets: [Vec3; MOST_FOUND],
    order: [u8; MOST_FOUND],
    /// Points at the origin itself, the particle among them.
    coincident: usize,
}

impl FirstNeighbours {
    fn new(origin: Vec3, limit: f64) -> Self {
        let metric = Metric::open(Euclidean, origin);
        Self { metric, limit, count: 0, offsets: [[0.0; 3]; MOST_FOUND], order: [0; MOST_FOUND], coincident: 0 }
    }

    /// Fills `order`, nearest first to about five digits, by counting ranks.
    fn sort(&mut self) {
        let mut keys = [i32::MAX; MOST_FOUND];
        for (slot, &offset) in self.offsets[..self.count].iter().enumerate() {
            keys[slot] = ((dot(offset, offset).to_bits() >> 32) as i32 & !(MOST_FOUND as i32 - 1)) | slot as i32;
        }
        for (sixteenth, own) in keys.chunks_exact(16).take(self.count.div_ceil(16)).enumerate() {
            let mut ranks = [0; 16];
            for &key in &keys[..self.count] {
                for lane in 0..16 {
                    ranks[lane] += i32::from(key < own[lane]);
                }
            }
            // Spare keys all rank just after the last real one, and `make_room` leaves that place free.
            for (lane, rank) in ranks.into_iter().enumerate() {
                self.order[rank as usize % MOST_FOUND] = (16 * sixteenth + lane) as u8;
            }
        }
    }

    fn squared_distance(&self, rank: usize) -> f64 {
        let offset = self.offsets[usize::from(self.order[rank])];
        dot(offset, offset)
    }

    /// The squared radius that would have held about [`FIRST_NEIGHBOURS`]. If too few were found, it holds 40% more.
    fn next_guess(&self) -> f64 {
        if self.count > FIRST_NEIGHBOURS { self.squared_distance(FIRST_NEIGHBOURS) } else { 1.25 * self.limit }
    }

    #[inline(always)]
    fn add(&mut self, position: Vec3, copies: usize) {
        let offset = difference(position, self.metric.origin);
        if dot(offset, offset) < f64::MIN_POSITIVE {
            self.coincident += copies;
        } else {
            self.offsets[self.count % MOST_FOUND] = offset;
            self.count += 1;
        }
    }

    #[inline(always)]
    fn make_room(&mut self) {
        if self.count + LEAF >= MOST_FOUND {
            self.keep_nearest();
        }
    }

    fn keep_nearest(&mut self) {
        self.sort();
        self.limit = (FIRST_NEIGHBOURS..self.count).map(|rank| self.squared_distance(rank)).fold(self.limit, min);
        let found = core::mem::take(&mut self.count);
        for slot in 0..found {
            let offset = self.offsets[slot];
            self.offsets[self.count] = offset;
            self.count += usize::from(dot(offset, offset) < self.limit);
        }
    }
}

impl Visitor for FirstNeighbours {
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
        let (_, near) = select_in_leaf(points, |at| self.metric.point_distance(at), |distance| distance < self.limit);
        for slot in near {
            self.add(points[slot].position, 1);
        }
        self.make_room();
    }

    fn visit_coincident(&mut self, position: Vec3, count: usize) {
        self.add(position, count);
        self.make_room();
    }
}

/// Cuts the cell by the points of one periodic copy of the tree.
struct Cutter<'a, 'b> {
    cell: &'a mut Polyhedron<'b>,
    origin: Vec3,
    shift: Vec3,
    /// Points nearer than this squared distance have had their turn.
    done: f64,
    /// No point beyond twice the farthest vertex can cut. This is at most that distance squared, and 0 after an overflow.
    limit: f64,
    rounding: Vec3,
    outcome: Result<(), Overflow>,
}

impl Cutter<'_, '_> {
    #[inline(always)]
    fn offset(&self, position: Vec3) -> Vec3 {
        axes(|axis| (position[axis] + self.shift[axis]) - self.origin[axis])
    }

    #[inline(always)]
    fn cut(&mut self, offset: Vec3) -> bool {
        let slack = dot(self.rounding, offset.map(f64::abs));
        self.cell.clip(offset, 0.5 * dot(offset, offset), slack).unwrap_or_else(|overflow| {
            self.outcome = Err(overflow);
            true
        })
    }

    #[inline(always)]
    fn update_limit(&mut self) {
        self.limit = if self.outcome.is_ok() { min(self.limit, 4.0 * self.cell.radius_squared()) } else { 0.0 };
    }
}

impl Visitor for Cutter<'_, '_> {
    #[inline(always)]
    fn gaps(&self, siblings: &Siblings) -> [f64; SIBLINGS] {
        core::array::from_fn(|slot| {
            let Bounds { lower, upper } = siblings.get(slot);
            let (lower, upper) = (self.offset(lower), self.offset(upper));
            Euclidean.squared(axes(|axis| max(max(lower[axis], -upper[axis]), 0.0)))
        })
    }

    #[inline(always)]
    fn limit(&self) -> f64 {
        self.limit
    }

    /// A point at d cuts off the vertex v if d . (2 v - d) > 0, and within a box that is largest at the d nearest v.
    #[inline(always)]
    fn enters(&self, bounds: Bounds) -> bool {
        let (lower, upper) = (self.offset(bounds.lower), self.offset(bounds.upper));
        let deepest = self.cell.largest(|vertex| {
            let nearest = axes(|axis| min(max(vertex[axis], lower[axis]), upper[axis]));
            dot(nearest, axes(|axis| 2.0 * vertex[axis] - nearest[axis]))
        });
        deepest > 0.0
    }

    #[inline(always)]
    fn visit_leaf(&mut self, points: &[Point]) {
        let distance = |at| Euclidean.squared(self.offset(at));
        let (_, near) = select_in_leaf(points, distance, |distance| (distance >= self.done) & (distance < self.limit));
        let mut changed = false;
        for slot in near {
            changed |= self.cut(self.offset(points[slot].position));
        }
        if changed {
            self.update_limit();
        }
    }

    fn visit_coincident(&mut self, position: Vec3, _count: usize) {
        self.visit_leaf(&[Point { position, index: 0 }]);
    }
}
