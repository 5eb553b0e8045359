//! Everything about a deposit but the particles and the memory.

use core::fmt;

use super::Scatter;
use super::chosen::Chosen;
use crate::driver::Driver;
use crate::error::require;
use crate::flat::Cartesian;
use crate::from_point::Angular;
use crate::simd::Simd;
use crate::view::{Frame, Sight};
use crate::workspace::Arena;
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
        Driver::workspace_size(self.choose(Simd::PORTABLE)?.footprint(), self.executor)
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
        // The minimum allows for the worst alignment, and must not depend on the buffer's.
        let is_enough = workspace.len() >= self.workspace_size()?.minimum;
        self.begin_in(grid, Arena::new(if is_enough { workspace } else { &mut [] }))
    }

    pub(crate) fn begin_in<'s>(&self, grid: &'s mut [f64], workspace: Arena<'s>) -> Result<Scatter<'s>, Error>
    where
        'a: 's,
    {
        let simd = Simd::choose(self.backend, || self.method.kernel().map_or_else(Simd::detect, |kernel| kernel.simd))?;
        let chosen: Chosen<'s> = self.choose(simd)?;
        let driver = Driver::new(chosen.footprint(), self.executor, simd, grid, workspace)?;
        Ok(Scatter { chosen, driver, report: Report::default() })
    }

    pub(super) fn choose(&self, simd: Simd) -> Result<Chosen<'a>, Error> {
        require((1..=MAX_FIELDS).contains(&self.fields), Error::Fields)?;
        if self.view.is_from_point() {
            return Angular::new(Sight::new(&self.view)?, self.method, self.fields, simd).map(Chosen::Angular);
        }
        Cartesian::new(Frame::new(&self.view)?, self.method, self.fields, simd).map(Chosen::Cartesian)
    }
}

impl fmt::Debug for Settings<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Settings")
            .field("view", &self.view)
            .field("method", &self.method)
            .field("fields", &self.fields)
            .field("threads", &self.executor.map_or(1, Executor::threads))
            .field("backend", &self.backend)
            .finish()
    }
}
