//! Tells which cells each particle would touch, without depositing it. The MPI companion routes particles by this.

use core::array::from_fn;
use core::ops::Range;

use super::Settings;
use crate::error::require;
use crate::math::cell_of;
use crate::view::{Feed, Placed, Scene};
use crate::workspace::Arena;
use crate::{Error, MAX_FIELDS, Particles, Report};

/// One periodic copy of a particle, with the particle's own values.
pub(crate) struct Visit<'a> {
    pub index: usize,
    pub position: [f64; 3],
    pub h: f64,
    pub amounts: &'a [f64],
    /// The box of cells that the copy may touch, both ends included, inside the window.
    pub first: [i64; 3],
    pub last: [i64; 3],
}

impl Settings<'_> {
    /// Visits every copy in view of the particles in `range`, in input order.
    pub(crate) fn survey(
        &self,
        particles: &Particles<'_>,
        range: Range<usize>,
        workspace: &mut [u8],
        mut visit: impl FnMut(Visit<'_>),
    ) -> Result<Report, Error> {
        let brush = self.brush()?;
        let (frame, fields) = (&brush.frame, particles.fields.len());
        let scene = Scene::new(frame, particles, &brush.reach, brush.support_per_h)?;
        require(range.start <= range.end && range.end <= particles.count, Error::Column)?;
        let mut arena = Arena::new(workspace);
        let (feed, placed): (&mut Feed, &mut Placed) = (arena.take_one()?, arena.take_one()?);
        feed.start(range);
        placed.reset();
        while !feed.is_done() {
            feed.advance(&scene, placed);
            for i in 0..placed.len() {
                let (batch, source, reach) = (&feed.batch, placed.source(i), brush.reach.of(placed.support[i]));
                let corner = |side: f64| {
                    from_fn(|axis| {
                        let cell = cell_of(placed.at[axis][i] + side * reach[axis]);
                        cell.clamp(frame.start[axis], frame.start[axis] + frame.cells[axis] - 1)
                    })
                };
                let amounts: [f64; MAX_FIELDS] =
                    from_fn(|field| if field < fields { batch.amount[field][source] } else { 0.0 });
                visit(Visit {
                    index: batch.index[source],
                    position: batch.position.each_ref().map(|values| values[source]),
                    h: batch.h[source],
                    amounts: &amounts[..fields],
                    first: corner(-1.0),
                    last: corner(1.0),
                });
            }
        }
        Ok(feed.report)
    }
}
