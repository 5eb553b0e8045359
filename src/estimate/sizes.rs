//! One number for each particle: the distance to its k-th neighbour, or the size of its Voronoi cell.

use super::EstimateReport;
use super::bounds::{Bounds, Vector};
use super::domain::Domain;
use super::input::{Input, TreeMemory};
use super::metric::{Cube, Norm, Sphere, TiltedCube};
use super::neighbours::{NeighbourSearch, scratch_needed};
use super::polyhedron::Polyhedron;
use super::tree::{Point, Tree};
use super::voronoi::{Built, CellBuilder, NO_GUESS};
use super::workers::Workers;
use crate::error::require;
use crate::math::{max, sqrt};
use crate::workspace::{Arena, Chunks, Need};
use crate::{Error, Executor, WorkspaceSize};

/// Tasks take points in runs of this many, each of which starts afresh. So no result depends on the task it is in.
const RUN: usize = 256;

#[derive(Clone, Copy)]
pub(crate) enum Size {
    /// The radius of the sphere that reaches this many other particles.
    Radius(usize),
    /// The half side of such a cube, whose axes are the rows of the rotation if there is one.
    HalfSide(usize, Option<[Vector; 3]>),
    Volume,
    /// The distance to the farthest vertex of the Voronoi cell.
    CellRadius,
}

impl Size {
    fn scratch(self, max_faces: usize, particles: usize) -> Need {
        match self {
            Self::Radius(k) | Self::HalfSide(k, _) => Need::ALIGNED.and::<u64>(scratch_needed(k.min(particles))),
            Self::Volume | Self::CellRadius => Polyhedron::need(Need::ALIGNED, max_faces),
        }
    }

    pub(super) fn workspace_size(
        self,
        max_faces: usize,
        particles: usize,
        executor: Option<&dyn Executor>,
    ) -> Result<WorkspaceSize, Error> {
        let shared = TreeMemory::need(Need::UNALIGNED, particles).and::<f64>(particles);
        Workers::workspace_size(shared, self.scratch(max_faces, particles), executor, particles.div_ceil(RUN))
    }

    /// Fills `out` in input order, with NaN for particles that have no result.
    pub(super) fn measure(
        self,
        input: &Input<'_>,
        mut domain: Domain,
        executor: Option<&dyn Executor>,
        out: &mut [f64],
        workspace: &mut [u8],
    ) -> Result<EstimateReport, Error> {
        let count = input.particles.count;
        require(out.len() == input.owned, Error::ResultSize)?;
        require(workspace.len() >= self.workspace_size(domain.max_faces, count, executor)?.minimum, Error::Workspace)?;
        let mut arena = Arena::new(workspace);
        let (memory, sizes) = (TreeMemory::new(&mut arena, count)?, arena.take(count)?);
        let mut workers =
            Workers::new(&mut arena, self.scratch(domain.max_faces, count), executor, count.div_ceil(RUN))?;
        let mut report = EstimateReport::new(domain.known);
        let tree = memory.fill(input, &domain, &mut workers, &mut report)?;
        match self {
            _ if tree.points.is_empty() => {}
            Self::Volume | Self::CellRadius => domain.close_walls(tree.bounds)?,
            Self::Radius(k) | Self::HalfSide(k, _) => {
                require(k < tree.points.len() || domain.is_partial, Error::Neighbours)?;
            }
        }

        let share = workers.share(tree.points.len()).next_multiple_of(RUN);
        let parts = Chunks::new(&mut sizes[..tree.points.len()], share);
        workers.run(parts, &mut report, |task, sizes, arena, report| {
            let points = &tree.points[task * share..];
            let task = Task { tree: &tree, domain: &domain, input, points, sizes, report };
            match self {
                Self::Radius(k) => task.distances(Sphere, k, arena),
                Self::HalfSide(k, None) => task.distances(Cube, k, arena),
                Self::HalfSide(k, Some(rotation)) => task.distances(TiltedCube(rotation), k, arena),
                Self::Volume => task.cells(arena, |cell, built| match built.overgrown {
                    true => f64::NAN,
                    false => max(cell.volume(), 0.0) / built.sharing as f64,
                }),
                Self::CellRadius => task.cells(arena, |cell, _| sqrt(cell.radius_squared())),
            }
        })?;

        out.fill(f64::NAN);
        for (point, &size) in tree.points.iter().zip(&*sizes) {
            if let Some(out) = out.get_mut(point.index as usize) {
                *out = size;
            }
        }
        Ok(report)
    }
}

/// Measures a stretch of the tree's points.
struct Task<'a> {
    tree: &'a Tree<'a>,
    domain: &'a Domain,
    input: &'a Input<'a>,
    points: &'a [Point],
    sizes: &'a mut [f64],
    report: &'a mut EstimateReport,
}

impl Task<'_> {
    fn distances(self, norm: impl Norm, neighbours: usize, mut arena: Arena<'_>) -> Result<(), Error> {
        let neighbours = neighbours.min(self.tree.points.len());
        let scratch = arena.take(scratch_needed(neighbours))?;
        let mut search = NeighbourSearch::new(self.tree, norm, self.domain.period, neighbours, scratch);
        for (point, size) in self.points.iter().zip(self.sizes).filter(|(point, _)| self.input.owns(point)) {
            let distance = search.distance(point.position);
            self.domain.doubts(point.position, || Bounds::cube([0.0; 3], norm.reach(distance)), self.report);
            self.report.particles.deposited += 1;
            *size = if distance.is_finite() { distance } else { f64::NAN };
        }
        Ok(())
    }

    fn cells(self, mut arena: Arena<'_>, measure: impl Fn(&mut Polyhedron<'_>, Built) -> f64) -> Result<(), Error> {
        let mut builder = CellBuilder::new(self.tree, self.domain, Polyhedron::new(&mut arena, self.domain.max_faces)?);
        for (points, sizes) in self.points.chunks(RUN).zip(self.sizes.chunks_mut(RUN)) {
            builder.guess = NO_GUESS;
            for (point, size) in points.iter().zip(sizes).filter(|(point, _)| self.input.owns(point)) {
                let built = builder.build(point.position, self.input.cell_volume(point.index), self.report);
                if built.overgrown {
                    self.report.skip_overgrown(point.index);
                } else {
                    self.report.particles.deposited += 1;
                    self.report.trimmed += u64::from(built.trimmed);
                }
                *size = measure(&mut builder.cell, built);
            }
        }
        Ok(())
    }
}
