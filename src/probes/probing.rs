//! Probes that take their particles chunk by chunk.

use core::fmt;

use super::chunk::{Admission, Chunk, LIMITS};
use super::list::{Given, List};
use super::sums::{Scratch, Summing, Weights};
use crate::error::require;
use crate::particles::Batch;
use crate::simd::Simd;
use crate::threads::MOST_WORKERS;
use crate::workspace::{Arena, Buffers, Chunks, Need, Unset, in_order};
use crate::{Error, Executor, Kernel, Particles, Report, WorkspaceSize};

/// With this many tasks each, the threads wait for about 3% of a round at its end.
const TASKS_PER_THREAD: usize = 32;
/// A task then takes about a millisecond in a galaxy, so a host that wants to stop need not wait.
const MOST_PROBES_PER_TASK: usize = 128;

/// What sizes the workspace.
#[derive(Clone, Copy)]
pub(super) struct Sizes<'a> {
    pub fields: usize,
    /// The slots of a chunk.
    pub capacity: usize,
    pub executor: Option<&'a dyn Executor>,
}

impl Sizes<'_> {
    pub fn workspace_size(&self, given: &Given<'_>) -> Result<WorkspaceSize, Error> {
        let probes = List::need(Need::UNALIGNED, given.count).and::<f64>(given.count.saturating_mul(self.fields));
        let shared = Chunk::need(Weights::need(probes, given.kind), self.capacity, self.fields);
        let with_workers = |workers| Buffers::need(shared, workers, scratch_bytes()?).bytes();
        Ok(WorkspaceSize { minimum: with_workers(1)?, best: with_workers(self.threads())? })
    }

    fn threads(&self) -> usize {
        self.executor.map_or(1, Executor::threads).clamp(1, MOST_WORKERS)
    }
}

/// A task either loads particles or sums them.
fn scratch_bytes() -> Result<usize, Error> {
    Need::ALIGNED.and::<Batch>(1).or(Need::ALIGNED.and::<Scratch>(1)).bytes()
}

/// Probes that are collecting particles, from [`Probes::begin`](crate::Probes::begin).
///
/// It keeps the particles until it has a chunk of its own, so the caller's may be of any size.
pub struct Probing<'a> {
    list: List<'a>,
    /// As [probe][field], in the order of the list.
    sums: &'a mut [f64],
    weights: Weights<'a>,
    chunk: Chunk<'a>,
    scratch: Buffers<'a>,
    sizes: Sizes<'a>,
    simd: Simd,
    report: Report,
}

impl<'a> Probing<'a> {
    pub(super) fn new(
        given: &Given<'_>,
        sizes: Sizes<'a>,
        kernel: &Kernel<'a>,
        simd: Simd,
        mut arena: Arena<'a>,
    ) -> Result<Self, Error> {
        let (Given { kind, period, .. }, coverage) = (*given, given.coverage().map_err(|(_, error)| error)?);
        let weights = Weights::new(kind, kernel, &mut arena)?;
        let list = List::new(given, sizes.executor, &mut arena)?;
        let sums = Unset::take(&mut arena, given.count * sizes.fields)?.filled(0.0, sizes.executor);
        let admission = Admission { kind, support_per_h: kernel.support_per_h, period, coverage };
        let chunk = Chunk::new(&mut arena, sizes.capacity, sizes.fields, admission)?;
        let each = scratch_bytes()?;
        let fits = |&workers: &usize| {
            Buffers::need(Need::ALIGNED, workers, each).bytes().is_ok_and(|bytes| bytes <= arena.remaining())
        };
        let workers = (1..=sizes.threads()).rfind(fits).ok_or(Error::Workspace)?;
        let scratch = Buffers::new(&mut arena, workers, each)?;
        Ok(Self { list, sums, weights, chunk, scratch, sizes, simd, report: Report::default() })
    }

    /// Adds some particles, and reports on those. Their arrays may be reused once this returns.
    ///
    /// An error changes nothing, except that after [`Error::Unfinished`], as after a panic in a gather callback, the
    /// sums hold an unknown part of the particles.
    pub fn add(&mut self, particles: &Particles<'_>) -> Result<Report, Error> {
        particles.validate(&LIMITS)?;
        require(particles.fields.len() == self.sizes.fields, Error::Fields)?;
        let (mut report, mut done) = (Report::default(), 0);
        while done < particles.count {
            if self.chunk.room() == 0 {
                self.sum_chunk()?;
            }
            let end = done + self.chunk.room().min(particles.count - done);
            report.absorb(&self.chunk.load(particles, done..end, self.sizes.executor, &self.scratch)?);
            done = end;
        }
        self.report.append(&report);
        Ok(report)
    }

    /// Adds the results to `values`, as `[field][probe]`. The report numbers the particles through all calls of
    /// [`add`](Self::add). The same probes are then ready for other particles.
    pub fn finish(&mut self, values: &mut [f64]) -> Result<Report, Error> {
        require(values.len() == self.sums.len(), Error::ProbeValues)?;
        self.sum_chunk()?;
        let count = self.list.firsts.len();
        for (probe, sums) in self.list.firsts.iter().zip(self.sums.chunks_exact_mut(self.sizes.fields)) {
            for (field, sum) in sums.iter_mut().enumerate() {
                values[field * count + probe.index as usize] += core::mem::take(sum);
            }
        }
        Ok(core::mem::take(&mut self.report))
    }

    /// Has every probe walk through the particles that are held.
    fn sum_chunk(&mut self) -> Result<(), Error> {
        let (list, weights, sizes, simd) = (&self.list, &self.weights, self.sizes, self.simd);
        let Some(particles) = &self.chunk.take(weights.power(), sizes.executor) else { return Ok(()) };
        let each = (list.firsts.len() / (sizes.threads() * TASKS_PER_THREAD)).clamp(1, MOST_PROBES_PER_TASK);
        let task = |task: usize, sums: &mut [f64], scratch: &mut [u8]| {
            let (first, scratch) = (task * each, &mut Arena::new(scratch).sized(1)[0]);
            simd.run(Summing { weights, particles, list, first, sums, scratch });
        };
        in_order(sizes.executor, &self.scratch, Chunks::new(self.sums, each * sizes.fields), || true, task).map(drop)
    }
}

impl fmt::Debug for Probing<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Probing").field("report", &self.report).finish_non_exhaustive()
    }
}
