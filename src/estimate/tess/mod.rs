//! Deposits Voronoi cells, in rounds of two parallel steps.
//!
//! First each lane, a fixed stretch of the tree's points, builds cells until its shelf is full. Then each band of the
//! grid's rows draws the cells of all shelves, in order. The lanes do not depend on the thread count, and no row's
//! sums depend on the band it is in, so neither does any bit of the grid.

mod draw;
mod layers;
mod patch;
mod place;
mod shelf;

use draw::Band;
pub(super) use layers::Layers;
use place::Placer;
use shelf::Shelves;

use super::EstimateReport;
use super::bounds::{Bounds, Vector, axes};
use super::domain::Domain;
use super::input::{Input, TreeMemory};
use super::workers::Workers;
use crate::error::require;
use crate::math::dot;
use crate::view::Frame;
use crate::workspace::{Arena, FieldChunks, Need};
use crate::{Error, Executor, WorkspaceSize};

/// What the steps of a round need to know about the grid.
pub(super) struct Target<'a> {
    pub frame: &'a Frame,
    pub layers: Layers,
    pub fields: usize,
    /// Whether cells share their mass among the grid points inside them, and not by overlap.
    pub by_points: bool,
}

impl Target<'_> {
    /// A displacement in cells and layers.
    #[inline]
    fn in_grid_units(&self, offset: Vector) -> Vector {
        let [x, y, z] = self.frame.rotation.map_or(offset, |rows| axes(|axis| dot(rows[axis], offset)));
        [x * self.frame.scale[0], y * self.frame.scale[1], z * (self.frame.scale[2] * self.layers.scale)]
    }

    fn rows(&self) -> usize {
        (self.frame.cells[1] * self.frame.cells[2]) as usize
    }

    fn tasks(&self, max_faces: usize, particles: usize) -> usize {
        Shelves::lanes(max_faces, particles).max(self.rows())
    }

    pub fn workspace_size(
        &self,
        max_faces: usize,
        particles: usize,
        executor: Option<&dyn Executor>,
    ) -> Result<WorkspaceSize, Error> {
        let shared = Shelves::need(TreeMemory::need(Need::UNALIGNED, particles), max_faces, particles);
        Workers::workspace_size(shared, Placer::need(max_faces), executor, self.tasks(max_faces, particles))
    }

    /// Adds the cells to `grid`. An empty grid only gets the report.
    pub fn deposit(
        &self,
        input: &Input<'_>,
        mut domain: Domain,
        executor: Option<&dyn Executor>,
        grid: &mut [f64],
        workspace: &mut [u8],
    ) -> Result<EstimateReport, Error> {
        let (count, max_faces) = (input.particles.count, domain.max_faces);
        require(workspace.len() >= self.workspace_size(max_faces, count, executor)?.minimum, Error::Workspace)?;
        let mut arena = Arena::new(workspace);
        let memory = TreeMemory::new(&mut arena, count)?;
        let mut shelves = Shelves::new(&mut arena, max_faces, count)?;
        let mut workers = Workers::new(&mut arena, Placer::need(max_faces), executor, self.tasks(max_faces, count))?;
        let mut report = EstimateReport::new(domain.known);
        let tree = memory.fill(input, &domain, &mut workers, &mut report)?;
        if tree.points.is_empty() {
            // The cells of missing particles would cover the window, and there is no cell here to show it.
            domain.doubts([0.0; 3], || Bounds::ENDLESS, &mut report);
        } else {
            domain.close_walls(tree.bounds)?;
        }

        let (cells, band_rows) = (self.frame.cell_count()?, workers.share(self.rows()));
        shelves.assign(tree.points.len());
        while !shelves.are_done() {
            let lanes = workers.share(shelves.len());
            workers.run(shelves.parts(lanes), &mut report, |_, part, mut arena, report| {
                let mut placer = Placer::new(self, &tree, &domain, input, &mut arena)?;
                Shelves::each(part, max_faces).for_each(|shelf| placer.fill(shelf, report));
                Ok(())
            })?;
            let bands = FieldChunks::new(grid, cells, band_rows * self.frame.cells[0] as usize);
            workers.run(bands, &mut report, |band, fields, mut arena, report| {
                let rows = band * band_rows..self.rows().min((band + 1) * band_rows);
                let mut band = Band::new(self, rows, fields, max_faces, &mut arena)?;
                for cell in shelves.cells(self.fields) {
                    if band.draw(&cell).is_err() {
                        report.skip_overgrown(cell.entry.index);
                    }
                }
                Ok(())
            })?;
        }
        Ok(report)
    }
}
