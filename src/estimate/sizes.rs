//! One number for each particle: the distance to its k-th neighbour, or the size of its Voronoi cell.

use super::load::TreeMemory;
use super::workers::{CELLS_TOGETHER, Staffing, Workers};
use crate::error::require;
use crate::math::{max, sqrt};
use crate::tree::{
    Bounds, Chebyshev, Domain, EstimateReport, Euclidean, Input, MOST_SLICES, NeighbourSearch, Norm, Point,
    TiltedChebyshev, Tree, Vec3, scratch_needed,
};
use crate::voronoi::{Built, CellBuilder, Polyhedron};
use crate::workspace::{AnyOrder, Arena, Chunks, Need, Unset, for_each, task_length};
use crate::{Error, Executor, WorkspaceSize};

/// A task finds at most this many neighbours, or builds this many cells, in a few milliseconds. So the threads share the
/// work evenly, and a host that wants to stop need not wait.
const MOST_NEIGHBOURS_PER_TASK: usize = 1 << 17;
const MOST_CELLS_PER_TASK: usize = 64;

#[derive(Clone, Copy)]
pub(crate) enum Size {
    /// The radius of the sphere that reaches this many other particles.
    Radius(usize),
    /// The half side of such a cube, whose axes are the rows of the rotation if there is one.
    HalfSide(usize, Option<[Vec3; 3]>),
    Volume,
    /// The distance to the farthest vertex of the Voronoi cell.
    CellRadius,
}

impl Size {
    fn staffing(self, max_faces: usize, particles: usize, executor: Option<&dyn Executor>) -> Result<Staffing, Error> {
        match self {
            Self::Radius(k) | Self::HalfSide(k, _) => {
                Staffing::new(Need::ALIGNED.and::<u64>(scratch_needed(k.min(particles))), particles, executor)
            }
            Self::Volume | Self::CellRadius => {
                let scratch = Polyhedron::need(Need::ALIGNED, Polyhedron::room_for_cell(max_faces));
                Staffing::for_cells(scratch, particles, executor)
            }
        }
    }

    /// How many of `points` each task takes.
    fn share(self, points: usize, workers: &Workers<'_>) -> usize {
        let share = match self {
            Self::Radius(k) | Self::HalfSide(k, _) => workers.share(points).min(MOST_NEIGHBOURS_PER_TASK / k.max(1)),
            // A task starts without a guess, which changes a cell's rounding. So this must not follow the threads.
            _ => points.div_ceil(MOST_SLICES).next_multiple_of(CELLS_TOGETHER).min(MOST_CELLS_PER_TASK),
        };
        share.max(1)
    }

    pub(super) fn workspace_size(
        self,
        max_faces: usize,
        particles: usize,
        executor: Option<&dyn Executor>,
    ) -> Result<WorkspaceSize, Error> {
        let shared = TreeMemory::need(Need::UNALIGNED, particles).and::<f64>(particles);
        self.staffing(max_faces, particles, executor)?.workspace_size(shared)
    }

    /// Fills `out` in input order, with NaN for particles that have no result. An error leaves it untouched.
    pub(super) fn measure<'out>(
        self,
        input: &Input<'_>,
        mut domain: Domain,
        executor: Option<&dyn Executor>,
        out: Unset<'out, f64>,
        mut arena: Arena<'_>,
    ) -> Result<(&'out mut [f64], EstimateReport), Error> {
        let count = input.particles.count;
        let (memory, sizes) = (TreeMemory::new(&mut arena, count)?, Unset::take(&mut arena, count)?);
        let mut workers = self.staffing(domain.max_faces, count, executor)?.carve(arena, executor)?;
        let mut report = EstimateReport::new(domain.known);
        let tree = memory.fill(input, &domain, &mut workers, &mut report)?;
        match self {
            _ if tree.points.is_empty() => {}
            Self::Volume | Self::CellRadius => domain.close_walls(tree.bounds)?,
            Self::Radius(k) | Self::HalfSide(k, _) => {
                require(k < tree.points.len() || domain.is_partial, Error::Neighbours)?;
            }
        }

        let (executor, share) = (workers.executor, self.share(tree.points.len(), &workers));
        let (sizes, round) = (&mut sizes.filled(f64::NAN, executor)[..tree.points.len()], share * workers.tasks());
        for (points, sizes) in tree.points.chunks(round).zip(sizes.chunks_mut(round)) {
            workers.run(Chunks::new(sizes, share), &mut report, |task, sizes, arena, report| {
                let points = &points[task * share..];
                Stretch { tree: &tree, domain: &domain, input, points, sizes, report }.measure(self, arena);
            })?;
        }

        let out = out.filled(f64::NAN, executor);
        let (in_input_order, each) = (AnyOrder::new(out), task_length(executor, sizes.len()));
        for_each(executor, Chunks::new(sizes, each), |task, sizes| {
            for (point, &size) in tree.points[task * each..].iter().zip(&*sizes) {
                in_input_order.set(point.index as usize, size);
            }
        });
        Ok((out, report))
    }
}

/// The consecutive points of the tree that one task measures.
struct Stretch<'a> {
    tree: &'a Tree<'a>,
    domain: &'a Domain,
    input: &'a Input<'a>,
    points: &'a [Point],
    sizes: &'a mut [f64],
    report: &'a mut EstimateReport,
}

impl Stretch<'_> {
    fn measure(self, size: Size, arena: Arena<'_>) {
        match size {
            Size::Radius(k) => self.distances(Euclidean, k, arena),
            Size::HalfSide(k, None) => self.distances(Chebyshev, k, arena),
            Size::HalfSide(k, Some(rotation)) => self.distances(TiltedChebyshev(rotation), k, arena),
            Size::Volume => self.cells(arena, |cell, built| match built.overgrown {
                true => f64::NAN,
                false => max(cell.volume(), 0.0) / built.sharing as f64,
            }),
            Size::CellRadius => self.cells(arena, |cell, _| sqrt(cell.radius_squared())),
        }
    }

    fn distances(self, norm: impl Norm, neighbours: usize, mut arena: Arena<'_>) {
        let neighbours = neighbours.min(self.tree.points.len());
        let scratch = arena.sized(scratch_needed(neighbours));
        let mut search = NeighbourSearch::new(self.tree, norm, self.domain.period, neighbours, scratch);
        for (point, size) in self.points.iter().zip(self.sizes).filter(|(point, _)| self.input.owns(point)) {
            let distance = search.distance(point.position);
            self.domain.doubts(point.position, || Bounds::cube([0.0; 3], norm.reach(distance)), self.report);
            self.report.particles.deposited += 1;
            *size = if distance.is_finite() { distance } else { f64::NAN };
        }
    }

    fn cells(self, mut arena: Arena<'_>, measure: impl Fn(&mut Polyhedron<'_>, Built) -> f64) {
        let cell = Polyhedron::new(&mut arena, Polyhedron::room_for_cell(self.domain.max_faces));
        let mut builder = CellBuilder::new(self.tree, self.domain, cell);
        for (point, size) in self.points.iter().zip(self.sizes).filter(|(point, _)| self.input.owns(point)) {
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
}
