//! Maps and volumes from an estimator.

use core::mem::ManuallyDrop;

use super::load::TreeMemory;
use super::workers::Staffing;
use super::{Estimator, Rule, larger};
use crate::driver::Driver;
use crate::error::require;
use crate::tree::{Bounds, EstimateReport, Input, Vec3};
use crate::view::{Frame, LARGEST_AMOUNT};
use crate::voronoi::Tessellation;
use crate::workspace::{Arena, Chunks, Need, Reusable, Unset, for_each, task_length};
use crate::{Block, Column, Error, Executor, MAX_FIELDS, Method, Particles, Settings, View, WorkspaceSize};

/// The search takes most of the time, so the drawing gets no more than this beyond its minimum, for each thread.
const DRAWING_BYTES_PER_THREAD: usize = 2_000_000;

/// How an estimator fills a grid.
#[expect(clippy::large_enum_variant, reason = "there is one, on the stack")]
enum Spreading<'a> {
    /// Neighbour distances, and then the ordinary deposit, which takes h times this ratio as the support.
    Supports(Settings<'a>, f64),
    Cells(Tessellation<'a>),
}

impl Estimator<'_> {
    /// The workspace for a [`deposit`](Self::deposit) of `count` particles, ghosts included, with `fields` fields.
    pub fn workspace_size(&self, view: &View, fields: usize, count: usize) -> Result<WorkspaceSize, Error> {
        let (frame, max_faces) = (frame_of(view)?, self.checked_max_faces()?);
        match self.spreading(view, frame.as_ref(), fields)? {
            Spreading::Cells(cells) => {
                // The tree, and then memory in which first the particles are loaded and then the driver works.
                let loading = Staffing::new(Need::ALIGNED, count, self.executor)?.workspace_size(Need::ALIGNED)?;
                let shared = larger(loading, Driver::workspace_size(&cells, self.executor)?);
                let with_tree = |bytes| TreeMemory::need(Need::UNALIGNED, count).and::<u8>(bytes).bytes();
                Ok(WorkspaceSize { minimum: with_tree(shared.minimum)?, best: with_tree(shared.best)? })
            }
            Spreading::Supports(settings, _) => {
                let search = self.support(None)?.workspace_size(max_faces, count, self.executor)?;
                let WorkspaceSize { minimum, best } = settings.workspace_size()?;
                let for_threads = self.executor.map_or(1, Executor::threads).saturating_mul(DRAWING_BYTES_PER_THREAD);
                let drawing = WorkspaceSize { minimum, best: best.min(minimum.saturating_add(for_threads)) };
                let shared = larger(search, drawing);
                let with_supports = |bytes| Need::UNALIGNED.and::<f64>(count).and::<u8>(bytes).bytes();
                Ok(WorkspaceSize { minimum: with_supports(shared.minimum)?, best: with_supports(shared.best)? })
            }
        }
    }

    /// Adds the particles to `grid`, which holds [`View::cell_count`] values for each field. They need no h.
    ///
    /// All particles come in one call, since each one's size depends on the others. With an empty `grid` nothing is
    /// drawn, and the report only tells whether the results are certain.
    pub fn deposit(
        &self,
        view: &View,
        particles: &Particles<'_>,
        grid: &mut [f64],
        workspace: &mut [u8],
    ) -> Result<EstimateReport, Error> {
        self.deposit_in(view, particles, grid, Reusable::new(workspace))
    }

    pub(crate) fn deposit_in(
        &self,
        view: &View,
        particles: &Particles<'_>,
        grid: &mut [f64],
        mut workspace: Reusable<'_>,
    ) -> Result<EstimateReport, Error> {
        let (frame, fields) = (frame_of(view)?, particles.fields.len());
        require(workspace.len() >= self.workspace_size(view, fields, particles.count)?.minimum, Error::Workspace)?;
        require(grid.is_empty() || Some(grid.len()) == view.cell_count()?.checked_mul(fields), Error::GridSize)?;
        let input = self.input(particles, Some(frame.as_ref().map_or(LARGEST_AMOUNT, Frame::largest_amount)))?;
        let mut arena = workspace.arena();
        match self.spreading(view, frame.as_ref(), fields)? {
            Spreading::Cells(cells) => self.deposit_cells(cells, &input, view.period, grid, arena),
            Spreading::Supports(settings, support_per_h) => {
                let (supports, mut rest) = (Unset::take(&mut arena, input.owned)?, Reusable::rest_of(arena)?);
                let domain = self.domain(view.period, false)?;
                let size = self.support(frame.as_ref().and_then(|frame| frame.rotation))?;
                let (h, mut report) = size.measure(&input, domain, self.executor, supports, rest.arena())?;
                if report.uncertain == 0 && !grid.is_empty() {
                    let each = task_length(self.executor, h.len());
                    for_each(self.executor, Chunks::new(h, each), |_, h| {
                        h.iter_mut().for_each(|h| *h /= support_per_h)
                    });
                    // A host that has stopped the work does not wait for a partial grid to be completed.
                    let mut scatter = ManuallyDrop::new(settings.begin_in(grid, rest.arena())?);
                    report.particles = with_h(particles, h, |particles| scatter.add(particles))?;
                    drop(ManuallyDrop::into_inner(scatter));
                }
                Ok(report)
            }
        }
    }

    fn deposit_cells(
        &self,
        mut cells: Tessellation<'_>,
        input: &Input<'_>,
        period: Vec3,
        grid: &mut [f64],
        mut arena: Arena<'_>,
    ) -> Result<EstimateReport, Error> {
        let mut domain = self.domain(period, true)?;
        let (count, mut report) = (input.particles.count, EstimateReport::new(domain.known));
        let (memory, mut rest) = (TreeMemory::new(&mut arena, count)?, Reusable::rest_of(arena)?);
        let mut workers = Staffing::new(Need::ALIGNED, count, self.executor)?.carve(rest.arena(), self.executor)?;
        let tree = memory.fill(input, &domain, &mut workers, &mut report)?;
        if tree.points.is_empty() {
            // The cells of missing particles would cover the window, and there is no cell here to show it.
            domain.doubts([0.0; 3], || Bounds::ENDLESS, &mut report);
            return Ok(report);
        }
        domain.close_walls(tree.bounds)?;
        cells.deposit((&tree, &domain, input), self.executor, grid, rest.arena(), &mut report)?;
        Ok(report)
    }

    fn spreading<'s>(&'s self, view: &View, frame: Option<&'s Frame>, fields: usize) -> Result<Spreading<'s>, Error> {
        require((1..=MAX_FIELDS).contains(&fields), Error::Fields)?;
        require(self.cell_volumes.is_none() || matches!(self.rule, Rule::Tess | Rule::TessPoints), Error::CellVolumes)?;
        let (method, support_per_h) = match self.rule {
            Rule::Sph => {
                self.kernel.map(|kernel| (Method::Exact(kernel), kernel.support_per_h)).ok_or(Error::Kernel)?
            }
            Rule::Acic => (Method::Acic, 1.0),
            Rule::Tess | Rule::TessPoints => {
                require(view.channel_edges.is_none(), Error::CubeEstimator)?;
                let (frame, by_points) = (frame.ok_or(Error::MethodFromPoint)?, self.rule == Rule::TessPoints);
                return Tessellation::new(view, frame, fields, self.checked_max_faces()?, by_points)
                    .map(Spreading::Cells);
            }
        };
        let settings = Settings::new(*view, method).fields(fields).backend(self.backend);
        Ok(Spreading::Supports(self.executor.map_or(settings, |executor| settings.threads(executor)), support_per_h))
    }
}

/// Checks the view. One from a point has no frame.
fn frame_of(view: &View) -> Result<Option<Frame>, Error> {
    if view.is_from_point() { view.cell_count().map(|_| None) } else { Frame::new(view).map(Some) }
}

/// Calls `deposit` with the first `h.len()` particles and these smoothing lengths, whatever their gather callback sets.
fn with_h<R>(particles: &Particles<'_>, h: &[f64], deposit: impl FnOnce(&Particles<'_>) -> R) -> R {
    let owned = Particles { count: h.len(), h: Some(Column::new(h)), ..*particles };
    let Some(theirs) = particles.gather else { return deposit(&owned) };
    deposit(&owned.gather(&|block: &mut Block<'_>| {
        theirs(block);
        block.h.iter_mut().zip(block.index).for_each(|(gathered, &index)| *gathered = h[index]);
    }))
}
