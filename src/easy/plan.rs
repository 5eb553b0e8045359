//! A deposit that is set up once and run many times.

use alloc::sync::Arc;
use core::fmt;

use super::memory::KeptWorkspace;
use super::{Grid, KernelTable, ParticleSet, Region};
use crate::error::require;
use crate::{Backend, Error, Estimator, Executor, MAX_FIELDS, Method, Particles, Report, Settings, View};

/// How a [`Plan`] spreads a particle over cells.
///
/// | From | A cell gets |
/// |---|---|
/// | a [`KernelTable`] | the kernel's integral over it |
/// | a [`Method`] that borrows nothing, such as `Method::Cic` | that method's share |
/// | an [`Estimator`] that borrows nothing, such as `Estimator::tess()` | that estimate, without h |
/// | [`Spread::sph`], [`Spread::centre`] | see those |
#[derive(Clone)]
pub struct Spread(Rule);

#[derive(Clone)]
enum Rule {
    Exact(KernelTable),
    Centre(KernelTable),
    Method(Method<'static>),
    Estimator(Estimator<'static>, Option<KernelTable>),
}

impl Spread {
    /// [`Estimator::sph`]: the kernel, with a support that reaches to the `neighbours`-th nearest other particle.
    pub fn sph(neighbours: usize, table: KernelTable) -> Self {
        Self(Rule::Estimator(Estimator::sph(neighbours), Some(table)))
    }

    /// [`Method::Centre`]: the kernel's value at each cell's centre. It does not keep mass.
    pub fn centre(table: KernelTable) -> Self {
        Self(Rule::Centre(table))
    }
}

impl From<KernelTable> for Spread {
    fn from(table: KernelTable) -> Self {
        Self(Rule::Exact(table))
    }
}

impl From<&KernelTable> for Spread {
    fn from(table: &KernelTable) -> Self {
        table.clone().into()
    }
}

impl From<Method<'static>> for Spread {
    fn from(method: Method<'static>) -> Self {
        Self(Rule::Method(method))
    }
}

impl From<Estimator<'static>> for Spread {
    fn from(estimator: Estimator<'static>) -> Self {
        Self(Rule::Estimator(estimator, None))
    }
}

impl fmt::Debug for Spread {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Rule::Exact(table) => out.debug_tuple("Exact").field(table).finish(),
            Rule::Centre(table) => out.debug_tuple("Centre").field(table).finish(),
            Rule::Method(method) => method.fmt(out),
            Rule::Estimator(estimator, table) => out.debug_tuple("Estimator").field(estimator).field(table).finish(),
        }
    }
}

/// A region, a way to spread particles over it, and the threads and memory to do so.
///
/// It keeps its kernel table and its workspace from one deposit to the next. Several threads may use one plan at once.
///
/// ```
/// use sphgrid::{KernelTable, ParticleSet, Plan, Quantity, Region, Shape, support_per_h};
///
/// let (positions, h, heat) = ([[49.0, 50.0, 50.0], [51.0, 50.0, 53.0]], [0.4, 0.2], [1e4, 1e6]);
/// let kernel = KernelTable::new(Shape::Cubic, support_per_h::GADGET)?;
/// let plan = Plan::new(Region::projection([40, 20], [50.0; 3], [4.0, 2.0]), kernel)?;
/// let gas = ParticleSet::new(&positions).h(&h).mass(1.5);
/// let maps = plan.deposit(&gas.field(Quantity::mass()).field(Quantity::mass().times(&heat)))?;
///
/// assert_eq!(maps.shape(), [2, 20, 40]);
/// assert!((maps[[1, 10, 30]] / maps[[0, 10, 30]] - 1e6).abs() < 1.0);
/// # Ok::<(), sphgrid::Error>(())
/// ```
pub struct Plan {
    view: View,
    spread: Spread,
    executor: Option<Arc<dyn Executor + Send>>,
    backend: Backend,
    skips_invalid: bool,
    workspace: KeptWorkspace,
}

impl Plan {
    /// A plan that runs on the calling thread. Fails if the region is invalid, or cannot be made in this way.
    pub fn new(region: impl Into<Region>, spread: impl Into<Spread>) -> Result<Self, Error> {
        let (view, spread, workspace) = (region.into().checked_view()?, spread.into(), KeptWorkspace::default());
        let plan = Self { view, spread, executor: None, backend: Backend::Best, skips_invalid: false, workspace };
        plan.job(view, 1).workspace_bytes(1, 0).map(|_| plan)
    }

    /// Spreads the work over threads: a host's own, or with the `rayon` feature `Rayon` or a `rayon::ThreadPool`.
    #[must_use]
    pub fn threads(self, executor: impl Executor + Send + 'static) -> Self {
        Self { executor: Some(Arc::new(executor)), ..self }
    }

    /// Limits the instructions that are used.
    #[must_use]
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Leaves bad particles out and counts them in [`Grid::report`], where they would otherwise be an error.
    #[must_use]
    pub fn skip_invalid(self) -> Self {
        Self { skips_invalid: true, ..self }
    }

    /// Looks at another region, such as the next frame's. An error leaves the plan as it was.
    pub fn set_region(&mut self, region: impl Into<Region>) -> Result<(), Error> {
        let view = region.into().checked_view()?;
        self.job(view, 1).workspace_bytes(1, 0)?;
        self.view = view;
        Ok(())
    }

    /// Where the plan's grids stand.
    pub fn view(&self) -> &View {
        &self.view
    }

    /// Makes a grid of the particles. Memory that cannot be had is [`Error::OutOfMemory`].
    pub fn deposit(&self, particles: &ParticleSet<'_>) -> Result<Grid, Error> {
        let fields = particles.particles()?.fields.len();
        require(fields <= MAX_FIELDS, Error::Fields)?;
        let mut grid = Grid::empty(self.view, fields)?;
        self.add(particles, &mut grid).map(|()| grid)
    }

    /// Adds more particles, such as another type or the next file's, to a grid of the same region and fields.
    ///
    /// An estimator sees each set alone. After an error about bad particles, the grid holds all the others.
    pub fn add(&self, particles: &ParticleSet<'_>, grid: &mut Grid) -> Result<(), Error> {
        let (volumes, particles) = (particles.cell_volumes, particles.particles()?);
        let fields = particles.fields.len();
        require(grid.view == self.view && grid.shape()[0] == fields, Error::OtherGrid)?;
        let job = match (self.job(self.view, fields), volumes) {
            (job, None) => job,
            (Call::Estimate(estimator, view), Some(volumes)) => Call::Estimate(estimator.cell_volumes(volumes), view),
            (Call::Deposit(_), Some(_)) => return Err(Error::CellVolumes),
        };
        let bytes = job.workspace_bytes(fields, particles.count)?;
        let (report, verdict) = self.workspace.lend(bytes, |memory| job.run(&particles, &mut grid.values, memory))?;
        grid.report.append(&report);
        // An uncertain result is not a skipped particle, and is never let through.
        if self.skips_invalid && verdict != Err(Error::Uncertain) { Ok(()) } else { verdict }
    }

    fn job(&self, view: View, fields: usize) -> Call<'_> {
        let executor = self.executor.as_deref().map(|executor| executor as &dyn Executor);
        let method = match &self.spread.0 {
            Rule::Exact(table) => Method::Exact(table.kernel()),
            Rule::Centre(table) => Method::Centre(table.kernel()),
            Rule::Method(method) => *method,
            Rule::Estimator(estimator, table) => {
                let mut estimator = table.as_ref().map_or(*estimator, |table| estimator.kernel(table.kernel()));
                if self.backend != Backend::Best {
                    estimator = estimator.backend(self.backend);
                }
                return Call::Estimate(executor.map_or(estimator, |executor| estimator.threads(executor)), view);
            }
        };
        let settings = Settings::new(view, method).fields(fields).backend(self.backend);
        Call::Deposit(executor.map_or(settings, |executor| settings.threads(executor)))
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Plan")
            .field("view", &self.view)
            .field("spread", &self.spread)
            .field("threads", &self.executor.as_ref().map_or(1, |executor| executor.threads()))
            .field("backend", &self.backend)
            .field("skips_invalid", &self.skips_invalid)
            .finish_non_exhaustive()
    }
}

/// A plan in the terms of the lending API.
enum Call<'a> {
    Deposit(Settings<'a>),
    Estimate(Estimator<'a>, View),
}

impl Call<'_> {
    fn workspace_bytes(&self, fields: usize, count: usize) -> Result<usize, Error> {
        let size = match self {
            Self::Deposit(settings) => settings.workspace_size(),
            Self::Estimate(estimator, view) => estimator.workspace_size(view, fields, count),
        };
        Ok(size?.best)
    }

    /// Gives the counts, and what they say about bad particles.
    fn run(
        &self,
        particles: &Particles<'_>,
        grid: &mut [f64],
        workspace: &mut [u8],
    ) -> Result<(Report, Result<(), Error>), Error> {
        match self {
            Self::Deposit(settings) => settings.deposit(particles, grid, workspace).map(|all| (all, all.check())),
            Self::Estimate(estimator, view) => {
                estimator.deposit(view, particles, grid, workspace).map(|all| (all.particles, all.check()))
            }
        }
    }
}
