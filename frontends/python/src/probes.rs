//! Sight lines, boxes and points.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sphgrid::{Column, Error, Probes};

use crate::arrays::{Buffer, Columns, Values};
use crate::deposit::{Outcome, add_chunks, outcome};
use crate::job::{Job, Pool};
use crate::kernel::Table;
use crate::names::{self, choose};
use crate::raised;

/// Probes, given their count and their two vectors.
type Recipe = for<'a> fn(usize, [Column<'a>; 3], [Column<'a>; 3]) -> Probes<'a>;

const KINDS: &[(&str, Recipe)] = &[
    ("segments", |count, start, end| Probes::segments(count, start, end)),
    ("rays", |count, start, direction| Probes::rays(count, start, direction)),
    ("boxes", |count, lower, upper| Probes::boxes(count, lower, upper)),
    ("points", |count, position, _| Probes::points(count, position)),
];

/// `sphgrid._run.Probes`.
#[derive(FromPyObject)]
struct Targets {
    kind: String,
    count: usize,
    vectors: [[Values; 3]; 2],
    period: [f64; 3],
}

/// `sphgrid._run.DepositSettings`.
#[derive(FromPyObject)]
pub struct Given<'py> {
    view: Targets,
    method: String,
    table: Bound<'py, Table>,
    backend: String,
    is_long: bool,
    progress: Option<Py<PyAny>>,
}

/// As [`deposit`](crate::deposit::deposit), with probes in place of the view.
#[pyfunction]
pub fn probe<'py>(
    given: Given<'py>,
    first: Columns,
    rest: Option<Bound<'py, PyAny>>,
    mut out: Buffer<f64>,
    pool: &Pool,
    lend: &Bound<'py, PyAny>,
) -> PyResult<Outcome> {
    if given.method != "exact" {
        return Err(raised(Error::MethodForOutput));
    }
    let (py, is_watched, targets) = (lend.py(), given.progress.is_some(), &given.view);
    let (job, kernel) = (Job::new(pool, given.is_long, given.progress), given.table.get().0.kernel());
    let [one, other] = targets.vectors.each_ref().map(|vector| vector.each_ref().map(Values::column));
    let probes = choose("kind", &targets.kind, KINDS)?(targets.count, one, other).periodic(targets.period);
    let probes = probes.fields(first.field_count()).backend(names::backend(&given.backend)?).threads(&job);
    let mut workspace: Buffer<u8> = lend.call1((probes.workspace_size().map_err(raised)?.best,))?.extract()?;

    let memory = workspace.values();
    let begun =
        job.run(py, move || Ok(probes.begin(kernel, memory).map_err(|error| (probes.first_refused(), error))))?;
    let mut probing = begun.map_err(|(refused, error)| match refused {
        Some((index, cause)) => PyValueError::new_err(format!("probe {index} is refused: {cause}")),
        None => raised(error),
    })?;
    add_chunks(py, &job, (first, rest), is_watched, |particles| probing.add(particles))?;
    let report = job.run(py, || probing.finish(out.values()))?;
    Ok(outcome(&report, report.check()))
}
