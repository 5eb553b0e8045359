//! Densities from positions alone: neighbour SPH, adaptive CIC and Voronoi cells.
//!
//! The particles go into a `tree`. From it come neighbour distances, which the ordinary deposit takes as supports, or
//! `voronoi` cells.

mod deposit;
mod load;
mod sizes;
mod workers;

use core::fmt;

pub(crate) use sizes::Size;

use crate::error::require;
use crate::particles::Limits;
use crate::tree::{Bounds, Domain, EstimateReport, Input, Vec3};
use crate::workspace::{Reusable, Unset};
use crate::{Backend, Column, Error, Executor, Kernel, Particles, WorkspaceSize};

/// The largest `max_faces`, with which edge numbers still fit 32 bits.
const MOST_FACES: usize = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    Sph,
    Acic,
    Tess,
    TessPoints,
}

/// A way to spread particles that have no smoothing length, after Peterka et al.
///
/// ```
/// use sphgrid::{Column, Estimator, Particles};
///
/// let (x, middle) = ([0.1, 0.3, 0.9], Column::constant(0.5));
/// let particles = Particles::new(3).position([Column::new(&x), middle, middle]);
/// let tess = Estimator::tess().walls([0.0; 3], [1.0; 3]);
/// let mut workspace = vec![0; tess.search_workspace_size(3)?.best];
/// let mut volumes = [0.0; 3];
/// tess.voronoi_volumes(&particles, [0.0; 3], &mut volumes, &mut workspace)?.check()?;
/// assert!((volumes[1] - 0.4).abs() < 1e-14);
/// # Ok::<(), sphgrid::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Estimator<'a> {
    rule: Rule,
    neighbours: usize,
    walls: Bounds,
    max_faces: usize,
    ghosts: usize,
    known: Bounds,
    cell_volumes: Option<Column<'a>>,
    kernel: Option<&'a Kernel<'a>>,
    executor: Option<&'a dyn Executor>,
    backend: Backend,
}

impl fmt::Debug for Estimator<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Estimator")
            .field("rule", &self.rule)
            .field("neighbours", &self.neighbours)
            .field("walls", &self.walls)
            .field("max_faces", &self.max_faces)
            .field("ghosts", &self.ghosts)
            .field("known", &self.known)
            .field("cell_volumes", &self.cell_volumes)
            .field("has_kernel", &self.kernel.is_some())
            .field("threads", &self.executor.map_or(1, Executor::threads))
            .field("backend", &self.backend)
            .finish()
    }
}

impl<'a> Estimator<'a> {
    /// The usual number in SPH. Its counting noise, 1 / sqrt(32), is under 20%.
    pub(crate) const NEIGHBOURS: usize = 32;
    /// A usual cell has 15 faces. Only one that faces a sharp-edged sheet or ball has more than this.
    pub(crate) const MAX_FACES: usize = 1024;

    pub(crate) fn new(rule: Rule, neighbours: usize) -> Self {
        Self {
            rule,
            neighbours,
            walls: Bounds::ENDLESS,
            max_faces: Self::MAX_FACES,
            ghosts: 0,
            known: Bounds::ENDLESS,
            cell_volumes: None,
            kernel: None,
            executor: None,
            backend: Backend::Best,
        }
    }

    /// A [`kernel`](Self::kernel) integrated over cells, with a support that reaches to the `neighbours`-th nearest other particle.
    pub fn sph(neighbours: usize) -> Self {
        Self::new(Rule::Sph, neighbours)
    }

    /// Adaptive cloud in cell: the smallest cube along the view's axes that holds `neighbours` other particles, with
    /// a weight that falls linearly to each face.
    pub fn acic(neighbours: usize) -> Self {
        Self::new(Rule::Acic, neighbours)
    }

    /// Uniform density in each particle's Voronoi cell, integrated exactly over the grid's cells.
    pub fn tess() -> Self {
        Self::new(Rule::Tess, Self::NEIGHBOURS)
    }

    /// The paper's form of [`tess`](Self::tess): equal shares to the grid points inside the Voronoi cell, or cloud in
    /// cell if there is none.
    pub fn tess_points() -> Self {
        Self::new(Rule::TessPoints, Self::NEIGHBOURS)
    }

    /// Where Voronoi cells end on open axes, in simulation coordinates. Particles outside are skipped and reported.
    /// An infinite wall, the default, stands at the outermost particle.
    #[must_use]
    pub fn walls(self, lower: [f64; 3], upper: [f64; 3]) -> Self {
        Self { walls: Bounds { lower, upper }, ..self }
    }

    /// The most faces of a Voronoi cell, 1024 by default. A cell with more is skipped and reported.
    #[must_use]
    pub fn max_faces(self, max_faces: usize) -> Self {
        Self { max_faces, ..self }
    }

    /// Gives each Voronoi cell's true volume, which in a moving mesh is its mass over its density.
    ///
    /// In a cutout the outer cells have lost their neighbours, and would spread across the empty box. A cell with more
    /// than twice its true volume is trimmed to the part nearest its particle that has that volume, and keeps all its
    /// mass. The other cells stay exactly as they are.
    ///
    /// There is one value for each particle, ghosts included. Infinity sets no limit, and 0 makes a point mass. A
    /// particle whose volume is negative or NaN is skipped and reported.
    #[must_use]
    pub fn cell_volumes(self, cell_volumes: Column<'a>) -> Self {
        Self { cell_volumes: Some(cell_volumes), ..self }
    }

    /// Makes the last `ghosts` particles ghosts: they are neighbours, but get no result and deposit nothing.
    #[must_use]
    pub fn ghosts(self, ghosts: usize) -> Self {
        Self { ghosts, ..self }
    }

    /// Says that the particles are part of a larger set, and include all of it within this closed box. The report
    /// then tells whether others could change a result. On a periodic axis the box may cross the boundary.
    #[must_use]
    pub fn known(self, lower: [f64; 3], upper: [f64; 3]) -> Self {
        Self { known: Bounds { lower, upper }, ..self }
    }

    /// Sets the kernel of [`sph`](Self::sph). Its `support_per_h` has no effect.
    #[must_use]
    pub fn kernel(self, kernel: &'a Kernel<'a>) -> Self {
        Self { kernel: Some(kernel), ..self }
    }

    /// Spreads the work over the host's threads.
    #[must_use]
    pub fn threads(self, executor: &'a dyn Executor) -> Self {
        Self { executor: Some(executor), ..self }
    }

    /// Limits the instructions with which [`sph`](Self::sph) and [`acic`](Self::acic) are deposited.
    #[must_use]
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The workspace for the neighbour distances, Voronoi volumes or Voronoi radii of `count` particles: 44 bytes each,
    /// and a little for each thread.
    pub fn search_workspace_size(&self, count: usize) -> Result<WorkspaceSize, Error> {
        let max_faces = self.checked_max_faces()?;
        let needed = |size: Size| size.workspace_size(max_faces, count, self.executor);
        Ok(larger(needed(self.support(None)?)?, needed(Size::Volume)?))
    }

    /// Gives each particle's support: the distance to its `neighbours`-th nearest other particle, or for
    /// [`acic`](Self::acic) the half side of the axis-aligned cube that reaches it.
    ///
    /// `period` is 0 on open axes; on the others only the nearest copy of a particle counts. `distances` has one value
    /// for each particle that is not a ghost. Masked and skipped particles get NaN, and are nobody's neighbours.
    pub fn neighbour_distances(
        &self,
        particles: &Particles<'_>,
        period: [f64; 3],
        distances: &mut [f64],
        workspace: &mut [u8],
    ) -> Result<EstimateReport, Error> {
        self.measure(self.support(None)?, particles, period, Unset::over(distances), Reusable::new(workspace))
    }

    /// Gives the volume of each particle's Voronoi cell. Particles at the same place share theirs equally.
    ///
    /// The arguments are those of [`neighbour_distances`](Self::neighbour_distances).
    pub fn voronoi_volumes(
        &self,
        particles: &Particles<'_>,
        period: [f64; 3],
        volumes: &mut [f64],
        workspace: &mut [u8],
    ) -> Result<EstimateReport, Error> {
        self.measure(Size::Volume, particles, period, Unset::over(volumes), Reusable::new(workspace))
    }

    /// Gives the distance from each particle to the farthest vertex of its Voronoi cell. No particle beyond twice that
    /// can change a cell that is not trimmed. An overgrown cell is reported, and gets the radius of a shape that
    /// contains it.
    ///
    /// The arguments are those of [`neighbour_distances`](Self::neighbour_distances).
    pub fn voronoi_radii(
        &self,
        particles: &Particles<'_>,
        period: [f64; 3],
        radii: &mut [f64],
        workspace: &mut [u8],
    ) -> Result<EstimateReport, Error> {
        self.measure(Size::CellRadius, particles, period, Unset::over(radii), Reusable::new(workspace))
    }

    /// One size for each particle.
    pub(crate) fn measure(
        &self,
        size: Size,
        particles: &Particles<'_>,
        period: Vec3,
        out: Unset<'_, f64>,
        mut workspace: Reusable<'_>,
    ) -> Result<EstimateReport, Error> {
        let domain = self.domain(period, matches!(size, Size::Volume | Size::CellRadius))?;
        let input = self.input(particles, None)?;
        require(out.len() == input.owned, Error::ResultSize)?;
        let needed = size.workspace_size(domain.max_faces, particles.count, self.executor)?;
        require(workspace.len() >= needed.minimum, Error::Workspace)?;
        size.measure(&input, domain, self.executor, out, workspace.arena()).map(|(_, report)| report)
    }

    /// The size that is a particle's support in a view with this rotation.
    pub(crate) fn support(&self, rotation: Option<[Vec3; 3]>) -> Result<Size, Error> {
        require(self.neighbours > 0, Error::Neighbours)?;
        Ok(match self.rule {
            Rule::Acic => Size::HalfSide(self.neighbours, rotation),
            _ => Size::Radius(self.neighbours),
        })
    }

    /// Only a tessellation has walls.
    fn domain(&self, period: Vec3, has_walls: bool) -> Result<Domain, Error> {
        let domain =
            Domain::new(period, if has_walls { self.walls } else { Bounds::ENDLESS }, self.known, self.max_faces)?;
        self.checked_max_faces().map(|_| domain)
    }

    fn checked_max_faces(&self) -> Result<usize, Error> {
        require((6..=MOST_FACES).contains(&self.max_faces), Error::MaxFaces).map(|()| self.max_faces)
    }

    /// Checks the particles. Their amounts are read only if there is a limit to them, and their lines never.
    fn input<'p>(&'p self, particles: &'p Particles<'p>, largest_amount: Option<f64>) -> Result<Input<'p>, Error> {
        let needs_amounts = largest_amount.is_some();
        let limits =
            Limits { needs_h: false, needs_amounts, largest_amount: largest_amount.unwrap_or(0.0), away: None };
        particles.validate(&limits)?;
        require(self.cell_volumes.is_none_or(|volumes| volumes.len() >= particles.count), Error::Column)?;
        let owned = particles.count.checked_sub(self.ghosts).ok_or(Error::Ghosts)?;
        Ok(Input { particles, limits, owned, cell_volumes: self.cell_volumes })
    }
}

/// A workspace that serves either of two jobs.
fn larger(a: WorkspaceSize, b: WorkspaceSize) -> WorkspaceSize {
    WorkspaceSize { minimum: a.minimum.max(b.minimum), best: a.best.max(b.best) }
}
