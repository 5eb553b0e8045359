//! What became of the particles of an estimate.

use super::bounds::Bounds;
use crate::workspace::plain;
use crate::{Error, Report};

plain!(
    /// What became of each particle that is not a ghost.
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[must_use = "bad particles and uncertain results are counted here; `check` turns them into an error"]
    #[non_exhaustive]
    pub struct EstimateReport {
        /// The usual counts. For distances and volumes, `deposited` counts the particles that got one.
        pub particles: Report,
        /// Those of the skipped particles that lie outside the walls.
        pub outside: u64,
        /// Those of the skipped particles whose Voronoi cell has more than `max_faces` faces.
        pub overgrown: u64,
        /// Particles whose result could change with particles from outside the known box. Unless this is zero, the
        /// output and the other counts are provisional.
        pub uncertain: u64,
        /// The lower corner of a box that holds the known one and all that can change the uncertain results.
        pub needed_lower: [f64; 3],
        /// The upper corner of that box.
        pub needed_upper: [f64; 3],
        /// Those of the deposited particles whose Voronoi cell was trimmed to its
        /// [true volume](crate::Estimator::cell_volumes).
        pub trimmed: u64,
    }
);

impl EstimateReport {
    /// Fails if any result is uncertain or any particle was skipped.
    pub fn check(&self) -> Result<(), Error> {
        match self {
            Self { uncertain: 1.., .. } => Err(Error::Uncertain),
            Self { overgrown: 1.., .. } => Err(Error::OvergrownCells),
            Self { outside: 1.., .. } => Err(Error::OutsideWalls),
            _ => self.particles.check(),
        }
    }

    /// No particles yet.
    pub(crate) fn new(known: Bounds) -> Self {
        let (particles, needed_lower, needed_upper) = (Report::default(), known.lower, known.upper);
        Self { particles, outside: 0, overgrown: 0, uncertain: 0, needed_lower, needed_upper, trimmed: 0 }
    }

    pub(crate) fn skip_overgrown(&mut self, index: u64) {
        self.particles.skip(index);
        self.overgrown += 1;
    }

    pub(crate) fn add_uncertain(&mut self, needed: Bounds) {
        self.absorb(&Self { uncertain: 1, ..Self::new(needed) });
    }

    /// Adds the counts of other particles from the same input.
    pub(crate) fn absorb(&mut self, other: &Self) {
        self.particles.absorb(&other.particles);
        self.outside += other.outside;
        self.overgrown += other.overgrown;
        self.uncertain += other.uncertain;
        self.trimmed += other.trimmed;
        let [ours, theirs] = [self, other].map(|of| Bounds { lower: of.needed_lower, upper: of.needed_upper });
        Bounds { lower: self.needed_lower, upper: self.needed_upper } = ours.union(theirs);
    }
}
