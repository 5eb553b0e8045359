//! The estimators: grids and sizes from positions alone.

use pyo3::prelude::*;
use sphgrid::{Error, EstimateReport, Estimator, Particles, WorkspaceSize};

use crate::arrays::{Buffer, Columns, Values};
use crate::deposit::{self, Outcome};
use crate::job::{Job, Pool};
use crate::kernel::Table;
use crate::names::{self, choose};
use crate::raised;
use crate::view::View;

type Corners = [[f64; 3]; 2];

/// An estimator, given the number of neighbours.
type Rule = fn(usize) -> Estimator<'static>;

const ESTIMATORS: &[(&str, Rule)] = &[
    ("sph", Estimator::sph),
    ("acic", Estimator::acic),
    ("tess", |_| Estimator::tess()),
    ("tess-points", |_| Estimator::tess_points()),
];

/// `sphgrid._run.EstimatorSettings`.
#[derive(FromPyObject)]
pub struct Given {
    estimator: String,
    neighbours: usize,
    walls: Corners,
    max_faces: usize,
    ghosts: usize,
    known: Corners,
    cell_volumes: Option<Values>,
    table: Option<Py<Table>>,
    backend: String,
}

impl Given {
    fn estimator<'a>(&'a self, job: &'a Job<'a>) -> PyResult<Estimator<'a>> {
        let ([lower, upper], [known_lower, known_upper]) = (self.walls, self.known);
        let estimator = choose("estimator", &self.estimator, ESTIMATORS)?(self.neighbours).walls(lower, upper);
        let mut estimator = estimator.max_faces(self.max_faces).ghosts(self.ghosts).known(known_lower, known_upper);
        if let Some(table) = &self.table {
            estimator = estimator.kernel(table.get().0.kernel());
        }
        if let Some(volumes) = &self.cell_volumes {
            estimator = estimator.cell_volumes(volumes.column());
        }
        Ok(estimator.backend(names::backend(&self.backend)?).threads(job))
    }
}

/// What every estimate takes. `lend(bytes)` gives the workspace.
#[derive(FromPyObject)]
pub struct Call<'py>(Given, Columns, Buffer<f64>, Bound<'py, Pool>, Bound<'py, PyAny>);

impl Call<'_> {
    /// Gives the outcome, and the box that is needed to make every result certain.
    fn run(
        self,
        size: impl FnOnce(&Estimator<'_>, &Columns) -> Result<WorkspaceSize, Error>,
        work: impl FnOnce(&Estimator<'_>, &Particles<'_>, &mut [f64], &mut [u8]) -> Result<EstimateReport, Error> + Send,
    ) -> PyResult<(Outcome, Corners)> {
        let Self(given, columns, mut out, pool, lend) = self;
        let job = Job::new(pool.get(), true, None);
        let estimator = given.estimator(&job)?;
        let size = size(&estimator, &columns).map_err(raised)?;
        let mut workspace: Buffer<u8> = lend.call1((size.best,))?.extract()?;
        let (out, workspace) = (out.values(), workspace.values());
        let report = job.run(lend.py(), || columns.lend(|particles| work(&estimator, &particles, out, workspace)))?;
        let (mut counts, verdict) = deposit::outcome(&report.particles, report.check());
        let EstimateReport { outside, overgrown, uncertain, trimmed, .. } = report;
        counts.extend([("outside", outside), ("overgrown", overgrown), ("uncertain", uncertain), ("trimmed", trimmed)]);
        Ok(((counts, verdict), [report.needed_lower, report.needed_upper]))
    }
}

/// Adds the particles to a grid.
#[pyfunction]
pub fn estimate(view: &View, call: Call<'_>) -> PyResult<(Outcome, Corners)> {
    let view = view.0;
    call.run(
        |estimator, columns| estimator.workspace_size(&view, columns.field_count(), columns.count),
        move |estimator, particles, out, workspace| estimator.deposit(&view, particles, out, workspace),
    )
}

#[derive(Clone, Copy)]
enum Size {
    Distance,
    Volume,
    Radius,
}

/// Gives one size for each particle that is not a ghost.
#[pyfunction]
pub fn measure(size: &str, period: [f64; 3], call: Call<'_>) -> PyResult<(Outcome, Corners)> {
    let size =
        choose("size", size, &[("distance", Size::Distance), ("volume", Size::Volume), ("radius", Size::Radius)])?;
    call.run(
        |estimator, columns| estimator.search_workspace_size(columns.count),
        move |estimator, particles, out, workspace| match size {
            Size::Distance => estimator.neighbour_distances(particles, period, out, workspace),
            Size::Volume => estimator.voronoi_volumes(particles, period, out, workspace),
            Size::Radius => estimator.voronoi_radii(particles, period, out, workspace),
        },
    )
}
