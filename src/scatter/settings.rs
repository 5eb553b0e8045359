//! Everything about a deposit but the particles and the memory.

use super::Scatter;
use super::memory::Budget;
use crate::error::require;
use crate::footprint::Brush;
use crate::simd::Simd;
use crate::view::Frame;
use crate::{Backend, Error, Executor, MAX_FIELDS, Method, Particles, Report, View, WorkspaceSize};

/// How to deposit: the view, the method, the number of fields and the threads.
///
/// Every call checks the settings before it touches the output, and adds to what the output holds.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    view: View,
    method: Method<'a>,
    fields: usize,
    executor: Option<&'a dyn Executor>,
    backend: Backend,
}

impl<'a> Settings<'a> {
    /// One field, on the calling thread.
    pub fn new(view: View, method: Method<'a>) -> Self {
        Self { view, method, fields: 1, executor: None, backend: Backend::Best }
    }

    /// Sets the number of fields, which must match that of the particles.
    #[must_use]
    pub fn fields(self, fields: usize) -> Self {
        Self { fields, ..self }
    }

    /// Spreads the work over the host's threads.
    #[must_use]
    pub fn threads(self, executor: &'a dyn Executor) -> Self {
        Self { executor: Some(executor), ..self }
    }

    /// Limits the instructions that are used.
    #[must_use]
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The workspace that a deposit needs. It does not depend on the particles.
    pub fn workspace_size(&self) -> Result<WorkspaceSize, Error> {
        Ok(Budget::new(&self.brush()?, self.fields, self.thread_count())?.size)
    }

    /// Adds the particles to `grid`, which holds [`View::cell_count`] values for each field.
    pub fn deposit(&self, particles: &Particles<'_>, grid: &mut [f64], workspace: &mut [u8]) -> Result<Report, Error> {
        let mut scatter = self.begin(grid, workspace)?;
        scatter.add(particles)
    }

    /// Starts a deposit whose particles arrive in chunks.
    pub fn begin<'s>(&self, grid: &'s mut [f64], workspace: &'s mut [u8]) -> Result<Scatter<'s>, Error>
    where
        'a: 's,
    {
        let brush = self.brush()?;
        let budget = Budget::new(&brush, self.fields, self.thread_count())?;
        require(Some(grid.len()) == brush.frame.cell_count()?.checked_mul(self.fields), Error::GridSize)?;
        let simd = Simd::choose(self.backend, || self.method.kernel().map_or_else(Simd::detect, |kernel| kernel.simd))?;
        Ok(Scatter {
            memory: budget.carve(workspace)?,
            brush,
            fields: self.fields,
            simd,
            executor: self.executor.filter(|_| self.thread_count() > 1),
            output: grid,
            top: 0,
            is_dense: false,
            staged: false,
            report: Report::default(),
        })
    }

    pub(super) fn brush(&self) -> Result<Brush<'a>, Error> {
        require((1..=MAX_FIELDS).contains(&self.fields), Error::Fields)?;
        Brush::new(Frame::new(&self.view)?, self.method, self.fields)
    }

    fn thread_count(&self) -> usize {
        self.executor.map_or(1, Executor::threads)
    }
}
