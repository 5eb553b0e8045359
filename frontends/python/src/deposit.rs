//! The deposit of particles that arrive in any number of chunks.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::channel;

use pyo3::prelude::*;
use sphgrid::{Backend, Block, Error, Kernel, KernelTable, Method, Report, Scatter, Settings};

use crate::arrays::{Buffer, Columns};
use crate::job::{Control, Job, Pool};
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
    progress: Option<Bound<'py, PyAny>>,
}

/// The settings in a form that can go to another thread.
struct Owned {
    view: sphgrid::View,
    recipe: Recipe,
    table: Option<KernelTable>,
    fields: usize,
    backend: Backend,
}

impl Owned {
    fn settings<'a>(&'a self, control: &'a Control) -> Result<Settings<'a>, Error> {
        let method = (self.recipe)(self.table.as_ref().map(KernelTable::kernel)).ok_or(Error::Kernel)?;
        Ok(Settings::new(self.view, method).fields(self.fields).backend(self.backend).threads(control))
    }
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
    pool: &Bound<'py, Pool>,
    lend: &Bound<'py, PyAny>,
) -> PyResult<Outcome> {
    let owned = Owned {
        view: given.view.get().0,
        recipe: choose("method", &given.method, METHODS)?,
        table: given.table.map(|table| table.get().0.clone()),
        fields: first.field_count(),
        backend: names::backend(&given.backend)?,
    };
    let control = Control::new(pool.get(), given.is_long);
    let size = owned.settings(&control).and_then(|settings| settings.workspace_size()).map_err(raised)?;
    let mut workspace: Buffer<u8> = lend.call1((size.best,))?.extract()?;
    let is_watched = given.progress.is_some();

    let ((chunks, arriving), (confirm, mut added)) = (channel::<Columns>(), channel());
    chunks.send(first).ok();
    let chunks = rest.map(|rest| (chunks, rest));
    let mut job = Job::start(pool, control, given.progress, move |control| {
        let mut scatter = owned.settings(control)?.begin(out.values(), workspace.values())?;
        for columns in arriving {
            add(&mut scatter, &columns, control, is_watched)?;
            confirm.send(()).ok();
        }
        Ok(scatter.finish())
    })?;
    if let Some((chunks, rest)) = chunks {
        // The next chunk is asked for only when the last is done with, since its maker may use the same arrays again.
        let mut rest = rest.try_iter()?;
        while job.receive(&mut added)?.is_some() {
            let Some(next) = rest.next() else { break };
            chunks.send(next?.extract()?).ok();
        }
    }
    let report = job.finish()?;
    Ok(outcome(&report, report.check()))
}

/// Adds one chunk. If it is watched, a gather callback counts the particles as they are read.
fn add(scatter: &mut Scatter<'_>, columns: &Columns, control: &Control, is_watched: bool) -> Result<(), Error> {
    let (before, seen) = (control.done.load(Relaxed), AtomicUsize::new(0));
    let watch = |block: &mut Block<'_>| {
        // Masked particles are in no block, and the library may read a block twice.
        let span = block.index.last().zip(block.index.first()).map_or(0, |(last, first)| last - first + 1);
        control.done.fetch_max(before + columns.count.min(seen.fetch_add(span, Relaxed)), Relaxed);
    };
    let _counted_in_the_scatter =
        columns.lend(|particles| scatter.add(&if is_watched { particles.gather(&watch) } else { particles }))?;
    control.done.store(before + columns.count, Relaxed);
    Ok(())
}
