//! The cells that each copy would touch in a map, a volume or a cube.

use core::array::from_fn;
use core::ops::Range;

use super::Cartesian;
use crate::error::require;
use crate::math::cell_of;
use crate::view::{Feed, Placed};
use crate::workspace::Arena;
use crate::{Error, MAX_FIELDS, Particles, Report, Visit};

impl Cartesian<'_> {
    pub(crate) fn survey(
        &self,
        particles: &Particles<'_>,
        range: Range<usize>,
        mut arena: Arena<'_>,
        mut visit: impl FnMut(Visit<'_>),
    ) -> Result<Report, Error> {
        let (frame, fields, scene) = (&self.frame, particles.fields.len(), self.scene(particles)?);
        require(range.start <= range.end && range.end <= particles.count, Error::Column)?;
        let (feed, placed): (&mut Feed, &mut Placed) = (arena.take_one()?, arena.take_one()?);
        let mut amounts = [0.0; MAX_FIELDS];
        feed.start(range);
        placed.at[2].fill(0.0);
        while !feed.is_done() {
            feed.advance(&scene, placed);
            for i in 0..placed.len() {
                let (batch, source, reach) = (&feed.batch, placed.source(i), self.reach.of(placed.support[i]));
                let corner = |side: f64| {
                    from_fn(|axis| {
                        let cell = cell_of(placed.at[axis][i] + side * reach[axis]);
                        cell.clamp(frame.start[axis], frame.start[axis] + frame.cells[axis] - 1) as usize
                    })
                };
                let mut copy = batch.visit(source, [corner(-1.0), corner(1.0)], (&mut amounts, fields));
                if let Some(channels) = &frame.channels {
                    (copy.line, copy.width) = (batch.line[source], batch.width[source]);
                    let line = channels.line(copy.line, copy.width, placed.at[2][i]);
                    let reached = channels.reached(line, self.reach.line_widths);
                    (copy.first[2], copy.last[2]) = (reached.start as usize, reached.end as usize - 1);
                }
                visit(copy);
            }
        }
        Ok(feed.report)
    }
}
