//! One probe, and its periodic copies.

use crate::error::require;
use crate::math::{at_most, cell_of, dot, max, min, sqrt};
use crate::tree::{Bounds, LARGEST_COORDINATE, Vec3, axes, difference};
use crate::{Error, MAX_COPIES};

/// The shortest side of a box, and the smallest support that is not a point. Any amount over its cube is finite.
pub(super) const SHORTEST: f64 = 1e-30;
/// A ray of this length ends beyond every particle.
const ENDLESS: f64 = 100.0 * LARGEST_COORDINATE;
/// Within this many periods of the origin, rounding moves a probe by less than [`SLACK`].
const MOST_PERIODS: f64 = 1e6;
/// A share of the period. Copies that miss by less than this are looked at all the same.
pub(super) const SLACK: f64 = 1e-8;

/// What the two vectors that describe a probe mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// The start and the end.
    Segments,
    /// The start and the direction.
    Rays,
    /// The lower corner and the upper one.
    Boxes,
    /// The position, twice.
    Points,
}

/// Any probe, as a box that moves along a line. A sight line's box is a point, and the other probes do not move.
#[derive(Clone, Copy)]
pub(super) struct Track {
    pub start: Bounds,
    /// A unit vector, or zero.
    pub direction: Vec3,
    /// One over each of its components, with 1e100 for infinity.
    pub per_direction: Vec3,
    pub length: f64,
}

impl Track {
    /// Refuses a bad probe. Gives a good one with its [`copies`](Self::copies). `period` is 0 on open axes.
    pub fn checked(kind: Kind, [first, second]: [Vec3; 2], period: Vec3) -> Result<(Self, f64), Error> {
        require(first.iter().chain(&second).all(|&x| at_most(x, LARGEST_COORDINATE)), Error::Probe)?;
        // The barrier keeps the compiler from doing arithmetic on a bad number before that test.
        let [first, second] = core::hint::black_box([first, second]);
        let track = Self::new(kind, [first, second]);
        match kind {
            Kind::Rays => require(track.length > 0.0, Error::Probe)?,
            Kind::Boxes => require(difference(second, first).iter().all(|&side| side >= SHORTEST), Error::Probe)?,
            Kind::Segments | Kind::Points => {}
        }
        for axis in (0..3).filter(|&axis| period[axis] > 0.0) {
            require(kind != Kind::Rays || track.direction[axis] == 0.0, Error::EndlessRay)?;
            require(track.bounds().reach()[axis] <= MOST_PERIODS * period[axis], Error::ProbeCopies)?;
        }
        let copies = if period == [0.0; 3] { 1.0 } else { track.copies(period) };
        require(copies <= MAX_COPIES as f64, Error::ProbeCopies).map(|()| (track, copies))
    }

    /// A probe that has been checked.
    pub fn new(kind: Kind, [first, second]: [Vec3; 2]) -> Self {
        let (upper, along) = match kind {
            Kind::Segments => (first, difference(second, first)),
            Kind::Rays => (first, second),
            Kind::Boxes | Kind::Points => (second, [0.0; 3]),
        };
        // The square of a shorter vector would lose digits. It counts as zero.
        let squared = dot(along, along);
        let (length, along) = if squared > 1e-290 { (sqrt(squared), along) } else { (0.0, [0.0; 3]) };
        let direction = axes(|axis| along[axis] / max(length, 1e-150));
        Self {
            start: Bounds { lower: first, upper },
            direction,
            per_direction: axes(|axis| 1.0 / max(direction[axis].abs(), 1e-100).copysign(direction[axis])),
            length: if kind == Kind::Rays && length > 0.0 { ENDLESS } else { length },
        }
    }

    /// All that it passes through.
    pub fn bounds(&self) -> Bounds {
        self.start.union(self.start.seen_from(axes(|axis| -self.direction[axis] * self.length)))
    }

    /// About how many copies of the periodic box it passes through.
    fn copies(&self, period: Vec3) -> f64 {
        let in_periods = |axis: usize, length: f64| {
            let periods = min(length / max(period[axis], 1.0 / LARGEST_COORDINATE), 4.0 * MOST_PERIODS);
            if period[axis] > 0.0 { periods } else { 0.0 }
        };
        let covered = axes(|axis| max(in_periods(axis, self.start.upper[axis] - self.start.lower[axis]), 1.0));
        let crossed = axes(|axis| in_periods(axis, self.direction[axis].abs() * self.length));
        covered.iter().product::<f64>() + crossed.iter().sum::<f64>()
    }

    /// From how far along it to how far it overlaps the slab from `lower` to `upper` on one axis.
    #[inline(always)]
    pub fn crossing(&self, axis: usize, lower: f64, upper: f64) -> [f64; 2] {
        let at_lower = (lower - self.start.upper[axis]) * self.per_direction[axis];
        let at_upper = (upper - self.start.lower[axis]) * self.per_direction[axis];
        [min(at_lower, at_upper), max(at_lower, at_upper)]
    }

    /// Visits each of its periodic copies that may meet `region`.
    pub fn each_copy(&self, period: Vec3, region: &Bounds, visit: &mut dyn FnMut(&Self)) {
        self.shift_from(0, [0.0, self.length], period, region, visit);
    }

    /// Shifts it along `axis` and the later ones. Only its part `from` to `to` lies in the region on the earlier axes.
    /// So a long line costs as many steps as it crosses boxes, and not as many as its bounds hold.
    fn shift_from(
        &self,
        axis: usize,
        [from, to]: [f64; 2],
        period: Vec3,
        region: &Bounds,
        visit: &mut dyn FnMut(&Self),
    ) {
        let Some(axis) = (axis..3).find(|&axis| period[axis] > 0.0) else { return visit(self) };
        let (near, far) = (self.direction[axis] * from, self.direction[axis] * to);
        let per_period = 1.0 / max(period[axis], 1.0 / LARGEST_COORDINATE);
        let least = (self.start.lower[axis] + min(near, far) - region.upper[axis]) * per_period;
        let most = (self.start.upper[axis] + max(near, far) - region.lower[axis]) * per_period;
        for periods in cell_of(least - SLACK) + 1..=cell_of(most + SLACK) {
            let mut copy = *self;
            copy.start.lower[axis] -= periods as f64 * period[axis];
            copy.start.upper[axis] -= periods as f64 * period[axis];
            let [enters, leaves] = copy.crossing(axis, region.lower[axis], region.upper[axis]);
            if max(from, enters) <= min(to, leaves) {
                copy.shift_from(axis + 1, [max(from, enters), min(to, leaves)], period, region, visit);
            }
        }
    }
}
