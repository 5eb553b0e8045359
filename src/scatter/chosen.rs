//! The footprint that a view and a method call for.

use core::ops::Range;

use crate::driver::{Driver, Footprint};
use crate::flat::Cartesian;
use crate::from_point::Angular;
use crate::workspace::Arena;
use crate::{Error, Particles, Report, Visit};

#[allow(clippy::large_enum_variant, reason = "a scatter has one, and cannot allocate")]
pub(super) enum Chosen<'a> {
    Cartesian(Cartesian<'a>),
    Angular(Angular<'a>),
}

impl Chosen<'_> {
    pub(super) fn footprint(&self) -> &dyn Footprint {
        match self {
            Self::Cartesian(footprint) => footprint,
            Self::Angular(footprint) => footprint,
        }
    }

    /// Checks the particles and has the driver deposit them.
    pub(super) fn deposit(&self, particles: &Particles<'_>, driver: &mut Driver<'_>) -> Result<Report, Error> {
        match self {
            Self::Cartesian(footprint) => footprint.deposit(particles, driver),
            Self::Angular(footprint) => footprint.deposit(particles, driver),
        }
    }

    pub(super) fn survey(
        &self,
        particles: &Particles<'_>,
        range: Range<usize>,
        arena: Arena<'_>,
        mut visit: impl FnMut(Visit<'_>),
    ) -> Result<Report, Error> {
        match self {
            Self::Cartesian(footprint) => footprint.survey(particles, range, arena, visit),
            Self::Angular(footprint) => footprint.survey(particles, range, arena, &mut visit),
        }
    }

    pub(super) fn has_view_of(&self, other: &Chosen<'_>) -> bool {
        match (self, other) {
            (Self::Cartesian(ours), Chosen::Cartesian(theirs)) => ours.frame == theirs.frame,
            (Self::Angular(ours), Chosen::Angular(theirs)) => ours.sight == theirs.sight,
            _ => false,
        }
    }
}
