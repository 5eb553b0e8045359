//! The space that the particles fill, and how much of it the caller has handed over.

use super::bounds::{Bounds, Vec3, axes};
use super::report::EstimateReport;
use crate::Error;
use crate::error::require;
use crate::math::{at_most, clamp, max, min, round, within};
use crate::view::wrapped;

/// The largest coordinate. The fourth power of a length must not overflow.
pub(crate) const LARGEST_COORDINATE: f64 = 1e60;
/// Stands for "everywhere" in a known or needed box.
const EVERYWHERE: f64 = 1e100;

/// The checked geometry of an estimate.
#[derive(Clone, Copy)]
pub(crate) struct Domain {
    /// Infinite on open axes.
    pub period: Vec3,
    /// Infinite on periodic axes, and where the caller leaves a wall to the outermost particle.
    pub walls: Bounds,
    /// Every particle within this box is present.
    pub known: Bounds,
    /// Whether particles may be missing at all.
    pub is_partial: bool,
    pub max_faces: usize,
}

impl Domain {
    /// Each period must be 0, for an open axis, or a length that coordinates can have.
    pub fn check_period(period: Vec3) -> Result<(), Error> {
        let is_period =
            |&period: &f64| at_most(period, 0.0) || within(period, 1.0 / LARGEST_COORDINATE, LARGEST_COORDINATE);
        require(period.iter().all(is_period), Error::Period)
    }

    pub fn new(period: Vec3, given_walls: Bounds, known: Bounds, max_faces: usize) -> Result<Self, Error> {
        Self::check_period(period)?;
        let period = period.map(|period| if period > 0.0 { period } else { f64::INFINITY });

        let mut walls = Bounds::ENDLESS;
        for axis in (0..3).filter(|&axis| period[axis].is_infinite()) {
            let ends = [given_walls.lower[axis], given_walls.upper[axis]];
            require(ends.iter().all(|&end| at_most(end, f64::INFINITY)), Error::Walls)?;
            // Hosts built with -ffast-math write DBL_MAX for infinity.
            [walls.lower[axis], walls.upper[axis]] =
                ends.map(|end| if at_most(end, LARGEST_COORDINATE) { end } else { f64::INFINITY.copysign(end) });
            require(walls.lower[axis] < walls.upper[axis], Error::Walls)?;
        }

        let Bounds { lower, upper } = known;
        require(lower.iter().chain(&upper).all(|&end| at_most(end, f64::INFINITY)), Error::Known)?;
        require((0..3).all(|axis| lower[axis] <= upper[axis]), Error::Known)?;
        let [lower, upper] = [lower, upper].map(|corner| corner.map(|end| clamp(end, -EVERYWHERE, EVERYWHERE)));
        let known = Bounds { lower, upper };
        let mut domain = Self { period, walls, known, is_partial: true, max_faces };
        domain.is_partial = domain.missing([0.0; 3], Bounds::ENDLESS).is_some();
        Ok(domain)
    }

    /// Puts the walls that the caller left open at the outermost particles.
    pub fn close_walls(&mut self, particles: Bounds) -> Result<(), Error> {
        for axis in (0..3).filter(|&axis| self.period[axis].is_infinite()) {
            let (lower, upper) = (&mut self.walls.lower[axis], &mut self.walls.upper[axis]);
            for (wall, outermost) in [(&mut *lower, particles.lower[axis]), (&mut *upper, particles.upper[axis])] {
                if wall.is_infinite() {
                    // Ranks would disagree on where the outermost particle is.
                    require(!self.is_partial, Error::Walls)?;
                    *wall = outermost;
                }
            }
            require(lower < upper, Error::Walls)?;
        }
        Ok(())
    }

    /// The position in `[0, period)` on periodic axes.
    pub fn wrap(&self, position: Vec3) -> Vec3 {
        axes(|axis| {
            // The compiler may work out both sides of the choice, and an infinite period would trap.
            let period = min(self.period[axis], LARGEST_COORDINATE);
            if self.period[axis].is_finite() { wrapped(position[axis], period, 1.0 / period) } else { position[axis] }
        })
    }

    /// The step that takes a position on a wall just inside, so that a half-open grid that ends there still holds it.
    pub fn off_the_walls(&self, position: Vec3) -> Vec3 {
        let Bounds { lower, upper } = self.walls.seen_from(position);
        axes(|axis| {
            let margin =
                8.0 * f64::EPSILON * (position[axis].abs() + min(upper[axis] - lower[axis], LARGEST_COORDINATE));
            if self.period[axis].is_finite() {
                0.0
            } else {
                max(lower[axis] + margin, 0.0) + min(upper[axis] - margin, 0.0)
            }
        })
    }

    /// Counts a result as uncertain, and says so, if a missing particle could lie in `influence`, which is relative
    /// to `origin`.
    pub fn doubts(&self, origin: Vec3, influence: impl FnOnce() -> Bounds, report: &mut EstimateReport) -> bool {
        let needed = if self.is_partial { self.missing(origin, influence()) } else { None };
        needed.map(|needed| report.add_uncertain(needed)).is_some()
    }

    /// The box to be known, unless it is known already.
    fn missing(&self, origin: Vec3, influence: Bounds) -> Option<Bounds> {
        let (mut needed, mut is_known) = (self.known, true);
        for (axis, origin) in origin.into_iter().enumerate() {
            let (period, lower, upper) = (self.period[axis], self.known.lower[axis], self.known.upper[axis]);
            if upper - lower >= period {
                continue;
            }
            let farthest = min(period, EVERYWHERE);
            let mut ends = [influence.lower[axis], influence.upper[axis]].map(|end| {
                clamp(origin + clamp(end, -farthest, farthest), self.walls.lower[axis], self.walls.upper[axis])
            });
            if period.is_finite() {
                let shift = farthest * round(0.5 * ((lower + upper) - (ends[0] + ends[1])) / farthest);
                ends = ends.map(|end| end + shift);
            }
            if ends[0] < lower || ends[1] > upper {
                // The margin lets the next round's result, which differs by rounding, still fit.
                let margin = 1e-9 * (ends[1] - ends[0]) + 4.0 * f64::EPSILON * (ends[0].abs() + ends[1].abs());
                (needed.lower[axis], needed.upper[axis], is_known) = (ends[0] - margin, ends[1] + margin, false);
            }
        }
        (!is_known).then_some(needed)
    }
}
