//! The deposit of particles that arrive in any number of chunks.

use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pyo3::prelude::*;
use sphgrid::{Block, Error, Kernel, Method, Particles, Report, Settings};

use crate::arrays::{Buffer, Columns};
use crate::job::{Job, Pool};
use crate::kernel::Table;
use crate::names::{self, choose};
use crate::raised;
use crate::view::View;

/// A method, given the kernel if there is one.
type Recipe = for<'a> fn(Option<&'a Kernel<'a>>) -> Option<Method<'a>>;

const METHODS: &[(&str, Recipe)] = &[
    ("exact", |kernel| kernel.map(Method::Exact)),
    ("centre", |kernel| kernel.map(Method::Centre)),
    ("original", |kernel| kernel.map(Method::Original)),
    ("subsampled", |kernel| kernel.map(Method::Subsampled)),
    ("ngp", |_| Some(Method::Ngp)),
    ("cic", |_| Some(Method::Cic)),
    ("tsc", |_| Some(Method::Tsc)),
    ("pcs", |_| Some(Method::Pcs)),
    ("acic", |_| Some(Method::Acic)),
];

/// `sphgrid._run.DepositSettings`.
#[derive(FromPyObject)]
pub struct Given<'py> {
    view: Bound<'py, View>,
    method: String,
    table: Option<Bound<'py, Table>>,
    backend: String,
    /// Whether the job may take so long that it must be able to stop.
    is_long: bool,
    progress: Option<Py<PyAny>>,
}

/// The counts of a report by name, and the message for its skipped particles if there are any.
pub type Outcome = (Vec<(&'static str, u64)>, Option<String>);

pub fn outcome(report: &Report, verdict: Result<(), Error>) -> Outcome {
    let Report { deposited, culled, masked, skipped, oversized, first_skipped, .. } = *report;
    let names = ["deposited", "culled", "masked", "skipped", "oversized", "first_skipped"];
    let counts = names.into_iter().zip([deposited, culled, masked, skipped, oversized, first_skipped]);
    (counts.collect(), verdict.err().map(|error| error.to_string()))
}

/// Adds `first`, and then each chunk of the iterable `rest`, to `out`. `lend(bytes)` gives the workspace.
#[pyfunction]
pub fn deposit<'py>(
    given: Given<'py>,
    first: Columns,
    rest: Option<Bound<'py, PyAny>>,
    mut out: Buffer<f64>,
    pool: &Pool,
    lend: &Bound<'py, PyAny>,
) -> PyResult<Outcome> {
    let (py, is_watched) = (lend.py(), given.progress.is_some());
    let job = Job::new(pool, given.is_long, given.progress);
    let kernel = given.table.as_ref().map(|table| table.get().0.kernel());
    let method = choose("method", &given.method, METHODS)?(kernel).ok_or(Error::Kernel).map_err(raised)?;
    let settings = Settings::new(given.view.get().0, method).fields(first.field_count());
    let settings = settings.backend(names::backend(&given.backend)?).threads(&job);
    let bytes = job.deposit_workspace(settings.workspace_size().map_err(raised)?);
    let mut workspace: Buffer<u8> = lend.call1((bytes,))?.extract()?;

    // Dropping a scatter completes its grid, which a call that has failed has no use for.
    let mut scatter = ManuallyDrop::new(settings.begin(out.values(), workspace.values()).map_err(raised)?);
    add_chunks(py, &job, (first, rest), is_watched, |particles| scatter.add(particles))?;
    let report = job.run(py, || Ok(ManuallyDrop::into_inner(scatter).finish()))?;
    Ok(outcome(&report, report.check()))
}

/// Gives `first`, and then each chunk of the iterable `rest`, to `take`.
pub fn add_chunks<'py>(
    py: Python<'py>,
    job: &Job<'_>,
    (first, rest): (Columns, Option<Bound<'py, PyAny>>),
    is_watched: bool,
    mut take: impl FnMut(&Particles<'_>) -> Result<Report, Error> + Send,
) -> PyResult<()> {
    // The next chunk is asked for only when the last is done with, since its maker may use the same arrays again.
    let rest = rest.map(|rest| rest.try_iter()).transpose()?.into_iter().flatten();
    for columns in std::iter::once(Ok(first)).chain(rest.map(|chunk| chunk?.extract())) {
        let columns = columns?;
        job.run(py, || add(&mut take, &columns, job, is_watched))?;
    }
    Ok(())
}

/// Adds one chunk. If it is watched, a gather callback counts the particles as they are read.
fn add(
    take: impl FnOnce(&Particles<'_>) -> Result<Report, Error>,
    columns: &Columns,
    job: &Job<'_>,
    is_watched: bool,
) -> Result<(), Error> {
    let (before, seen) = (job.done.load(Relaxed), AtomicUsize::new(0));
    let watch = |block: &mut Block<'_>| {
        // Masked particles are in no block, and the library may read a block twice.
        let span = block.index.last().zip(block.index.first()).map_or(0, |(last, first)| last - first + 1);
        job.done.fetch_max(before + columns.count.min(seen.fetch_add(span, Relaxed)), Relaxed);
    };
    let _counted_at_the_finish =
        columns.lend(|particles| take(&if is_watched { particles.gather(&watch) } else { particles }))?;
    job.done.store(before + columns.count, Relaxed);
    Ok(())
}
