//! The particles from which an estimator builds its tree.

use super::point::Point;
use crate::particles::Limits;
use crate::{Column, Particles};

/// The caller's particles, of which the first `owned` are not ghosts.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub particles: &'a Particles<'a>,
    pub limits: Limits,
    pub owned: usize,
    /// The true volumes of their Voronoi cells.
    pub cell_volumes: Option<Column<'a>>,
}

impl Input<'_> {
    /// Whether the point is not a ghost.
    pub fn owns(&self, point: &Point) -> bool {
        point.index < self.owned as u64
    }

    /// The true volume of a particle's cell, if the caller gave any.
    pub fn cell_volume(&self, index: u64) -> Option<f64> {
        let mut volume = [0.0];
        self.cell_volumes?.read_quietly(&mut volume, |column, out| column.read_run(index as usize, out));
        Some(volume[0])
    }
}
