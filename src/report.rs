//! What became of the particles of a call.

use crate::Error;
use crate::workspace::plain;

plain!(
    /// What became of each particle. `deposited`, `culled`, `masked` and `skipped` add up to the number given.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[must_use = "bad particles are skipped and counted here; `check` turns them into an error"]
    #[non_exhaustive]
    pub struct Report {
        /// Particles with a copy whose bounding box meets the grid.
        pub deposited: u64,
        /// Valid particles that are out of view.
        pub culled: u64,
        /// Dead slots, dropped by the mask or the gather callback.
        pub masked: u64,
        /// Bad particles: a non-finite or overflowing value, a negative h or line width, or too many periodic copies.
        pub skipped: u64,
        /// Those of `skipped` that had too many periodic copies.
        pub oversized: u64,
        /// The index of the first skipped particle, if `skipped` is not zero.
        pub first_skipped: u64,
    }
);

impl Report {
    /// Fails if any particle was skipped. The output is usable either way.
    pub fn check(&self) -> Result<(), Error> {
        match self.skipped {
            0 => Ok(()),
            skipped if skipped == self.oversized => Err(Error::OversizedParticles),
            _ => Err(Error::InvalidParticles),
        }
    }

    /// Counts the particle at `index` as skipped.
    pub(crate) fn skip(&mut self, index: u64) {
        self.absorb(&Self { skipped: 1, first_skipped: index, ..Self::default() });
    }

    /// Adds the counts of other particles from the same input.
    pub(crate) fn absorb(&mut self, other: &Self) {
        if other.skipped > 0 && (self.skipped == 0 || other.first_skipped < self.first_skipped) {
            self.first_skipped = other.first_skipped;
        }
        self.deposited += other.deposited;
        self.culled += other.culled;
        self.masked += other.masked;
        self.skipped += other.skipped;
        self.oversized += other.oversized;
    }

    /// Adds the counts of an input that follows this one, numbering its particles on from here.
    pub(crate) fn append(&mut self, next: &Self) {
        let before = self.deposited + self.culled + self.masked + self.skipped;
        self.absorb(&Self { first_skipped: before + next.first_skipped, ..*next });
    }
}
