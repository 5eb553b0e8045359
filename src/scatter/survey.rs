//! Tells which cells each particle would touch, without depositing it. The MPI companion routes particles by this.

use core::ops::Range;

use super::Settings;
use crate::error::require;
use crate::simd::Simd;
use crate::workspace::Arena;
use crate::{Error, Particles, Report, Visit};

impl Settings<'_> {
    /// The bytes of workspace that [`survey`](Self::survey) needs.
    pub const SURVEY_BYTES: usize = 131_072;

    /// Visits every copy in view of the particles in `range`, in input order and on the calling thread.
    ///
    /// It deposits nothing. A host that owns the grid in blocks uses it to send each particle to those it touches.
    pub fn survey(
        &self,
        particles: &Particles<'_>,
        range: Range<usize>,
        workspace: &mut [u8],
        visit: impl FnMut(Visit<'_>),
    ) -> Result<Report, Error> {
        require(workspace.len() >= Self::SURVEY_BYTES, Error::Workspace)?;
        self.survey_in(particles, range, Arena::new(workspace), visit)
    }

    pub(crate) fn survey_in(
        &self,
        particles: &Particles<'_>,
        range: Range<usize>,
        arena: Arena<'_>,
        visit: impl FnMut(Visit<'_>),
    ) -> Result<Report, Error> {
        self.choose(Simd::PORTABLE)?.survey(particles, range, arena, visit)
    }
}
