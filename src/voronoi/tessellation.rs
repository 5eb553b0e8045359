//! The grid on which Voronoi cells are drawn, and what a task keeps between lists.

use super::copies::CellCopies;
use super::depth_axis::DepthAxis;
use crate::grid::Levels;
use crate::math::dot;
use crate::tree::{EstimateReport, Vec3, axes};
use crate::view::Frame;
use crate::workspace::{Arena, plain};
use crate::{Error, View};

plain!(
    /// How far a span has got.
    pub(super) struct Progress {
        pub next: u64,
        pub end: u64,
        /// The copies of point `next` that earlier lists have held.
        pub copies_done: u64,
        /// The builder's guess before point `next`, with which the same cell comes out again.
        pub guess: f64,
        pub report: EstimateReport,
    }
);

/// How Voronoi cells go on one grid.
pub(crate) struct Tessellation<'a> {
    pub(super) frame: &'a Frame,
    pub(super) levels: Levels,
    pub(super) depth_axis: DepthAxis,
    pub(super) fields: usize,
    pub(super) max_faces: usize,
    /// Whether cells share their mass among the grid points inside them, and not by overlap.
    pub(super) by_points: bool,
}

impl<'a> Tessellation<'a> {
    pub fn new(view: &View, frame: &'a Frame, fields: usize, max_faces: usize, by_points: bool) -> Result<Self, Error> {
        let (levels, depth_axis) = (frame.levels(false)?, DepthAxis::new(view, frame));
        Ok(Self { frame, levels, depth_axis, fields, max_faces, by_points })
    }

    /// A displacement in cells and layers.
    #[inline]
    pub(super) fn in_grid_units(&self, offset: Vec3) -> Vec3 {
        let [x, y, z] = self.frame.rotation.map_or(offset, |rows| axes(|axis| dot(rows[axis], offset)));
        [x * self.frame.scale[0], y * self.frame.scale[1], z * (self.frame.scale[2] * self.depth_axis.scale)]
    }

    /// What lasts in a task's scratch memory, and the rest, which placing and drawing use in turn.
    pub(super) fn open<'s>(&self, scratch: &'s mut [u8]) -> (CellCopies<'s>, &'s mut Progress, Arena<'s>) {
        let mut arena = Arena::new(scratch);
        (CellCopies::new(&mut arena, self.max_faces, self.fields), &mut arena.sized(1)[0], arena)
    }
}
