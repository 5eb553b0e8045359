//! Densities from positions alone.

use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::ops::Range;

use super::kernel::open_kernel;
use super::particles::{sphgrid_column, sphgrid_particles, with_particles};
use super::pointers::{Growing, addresses, read_struct, require_apart, slice_mut, unset, write, write_struct};
use super::settings::{HostThreads, SPHGRID_EXACT, read_backend, sphgrid_settings};
use super::status::{sphgrid_status, status};
use super::view::{read_view, sphgrid_view};
use crate::error::require;
use crate::estimate::{Rule, Size};
use crate::math::at_most;
use crate::view::Frame;
use crate::workspace::{Reusable, Unset};
use crate::{Error, EstimateReport, Estimator, Particles, Report, View, WorkspaceSize};

/// Estimator (the default): the settings' kernel, with a support that reaches to the neighbours-th nearest other
/// particle. The kernel's support_per_h has no effect.
pub const SPHGRID_ESTIMATE_SPH: u32 = 0;
/// Estimator: adaptive CIC, the window of SPHGRID_ACIC in the smallest cube that holds that many other particles.
pub const SPHGRID_ESTIMATE_ACIC: u32 = 1;
/// Estimator: uniform density in each particle's Voronoi cell, integrated exactly over the grid's cells.
pub const SPHGRID_ESTIMATE_TESS: u32 = 2;
/// Estimator: equal shares to the grid points inside each Voronoi cell, or cloud in cell if there is none.
pub const SPHGRID_ESTIMATE_TESS_POINTS: u32 = 3;

/// A way to spread particles that have no smoothing length.
#[repr(C)]
pub struct sphgrid_estimator {
    /// sizeof(sphgrid_estimator).
    pub size: usize,
    /// One of SPHGRID_ESTIMATE_*.
    pub kind: u32,
    /// 1 if the particles are part of a larger set, such as one rank's, and include all of it within the known box.
    pub partial: u32,
    /// For SPH and adaptive CIC. The default is 32.
    pub neighbours: usize,
    /// The most faces of a Voronoi cell. The default is 1024. A cell with more is skipped and reported.
    pub max_faces: usize,
    /// Where Voronoi cells end on open axes, in simulation coordinates. Particles outside are skipped and reported. A
    /// wall stands at the outermost particle if it is infinite or beyond 1e60, or if both on its axis are 0.
    pub walls_lower: [f64; 3],
    /// See walls_lower.
    pub walls_upper: [f64; 3],
    /// The last this many particles are neighbours, but get no result and deposit nothing. They have their true
    /// positions, and no particle is given twice.
    pub ghosts: usize,
    /// The known box, which is closed, and is read only if partial is 1. On a periodic axis it may cross the boundary.
    /// It holds everything along an axis if it spans a period, reaches the walls, or reaches 1e100 either way.
    pub known_lower: [f64; 3],
    /// See known_lower.
    pub known_upper: [f64; 3],
    /// If given, each Voronoi cell's true volume, ghosts included: in a moving mesh, its mass over its density. A cell
    /// with more than twice that, as at the rim of a cutout, is trimmed to the part nearest its particle that has the
    /// true volume, and keeps all its mass. The other cells stay exactly as they are. Infinity or DBL_MAX sets no
    /// limit, and 0 makes a point mass. A particle whose volume is negative or NaN is skipped and reported.
    pub cell_volumes: sphgrid_column,
}

// SAFETY: it holds numbers and a nullable pointer, without padding.
unsafe impl Growing for sphgrid_estimator {}

/// What became of each particle that is not a ghost. The first counts are those of sphgrid_report.
#[repr(C)]
#[derive(Default)]
pub struct sphgrid_estimate_report {
    /// Set this to sizeof(sphgrid_estimate_report) before the call.
    pub size: usize,
    /// Particles in view, or those that got a distance or a volume.
    pub deposited: u64,
    /// Valid particles that are out of view.
    pub culled: u64,
    /// Dead slots.
    pub masked: u64,
    /// Bad particles, with the three kinds that are counted apart.
    pub skipped: u64,
    /// Those of the skipped that had too many periodic copies.
    pub oversized: u64,
    /// The index of the first skipped particle, if there is one.
    pub first_skipped: u64,
    /// Those of the skipped that lie outside the walls.
    pub outside: u64,
    /// Those of the skipped whose Voronoi cell has more than max_faces faces.
    pub overgrown: u64,
    /// Particles whose result could change with particles from outside the known box. Unless this is 0, the status is
    /// SPHGRID_ERROR_UNCERTAIN, and the output and the other counts are provisional.
    pub uncertain: u64,
    /// A box that holds the known one and all that can change the uncertain results. It is finite but can be
    /// generous, so grow towards it in steps.
    pub needed_lower: [f64; 3],
    /// See needed_lower.
    pub needed_upper: [f64; 3],
    /// Those of the deposited whose Voronoi cell was trimmed to its true volume.
    pub trimmed: u64,
}

// SAFETY: it holds numbers, without padding.
unsafe impl Growing for sphgrid_estimate_report {}

/// Checks the settings, and gives the bytes of workspace for sphgrid_estimate of count particles, ghosts included.
///
/// With a NULL view it gives those for sphgrid_neighbour_distances and sphgrid_voronoi_*. minimum and best are
/// as in sphgrid_workspace_size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_estimate_workspace_size(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    estimator: *const sphgrid_estimator,
    count: usize,
    minimum: *mut usize,
    best: *mut usize,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe {
        let give = |size: WorkspaceSize| {
            let sizes = [(minimum, size.minimum), (best, size.best)];
            sizes.into_iter().filter(|(out, _)| !out.is_null()).try_for_each(|(out, bytes)| write(out, bytes))
        };
        give(WorkspaceSize { minimum: 0, best: 0 })?;
        let estimate = Estimate::read(settings, estimator, !view.is_null())?;
        give(match view.is_null() {
            true => estimate.estimator(0)?.search_workspace_size(count)?,
            false => estimate.estimator(0)?.workspace_size(&read_view(view)?, estimate.fields, count)?,
        })
    })
}

/// Like sphgrid_deposit, for particles without h. They all come in one call, since each one's size depends on the
/// others. The settings' method must be SPHGRID_EXACT, and only SPH needs their kernel.
///
/// With a grid_length of 0 nothing is drawn, and the report only tells whether the results are certain. A Voronoi cell
/// that misses the view's window need not be certain. After SPHGRID_ERROR_OVERGROWN_CELLS or
/// SPHGRID_ERROR_OUTSIDE_WALLS the grid holds all other particles; after SPHGRID_ERROR_UNCERTAIN it may hold some.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_estimate(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    estimator: *const sphgrid_estimator,
    particles: *const sphgrid_particles,
    grid: *mut f64,
    grid_length: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    report: *mut sphgrid_estimate_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe {
        reporting(report, || {
            let (view, estimate) = (read_view(view)?, Estimate::read(settings, estimator, true)?);
            estimate.run(particles, (grid, grid_length), (workspace, workspace_bytes), |particles, grid, workspace| {
                require(particles.fields.len() == estimate.fields, Error::Fields)?;
                // A deposit adds to its grid, so the caller has set it.
                let grid = slice_mut(grid.as_mut_ptr().cast(), grid.len())?;
                estimate.estimator(particles.count)?.deposit_in(&view, particles, grid, workspace)
            })
        })
    }
}

/// Gives each particle's support: the distance to its neighbours-th nearest other particle or, for
/// SPHGRID_ESTIMATE_ACIC, the half side of the cube that reaches it. Only the nearest periodic copy counts.
///
/// Of the view only the period and the rotation (the cube's axes) are read, and of the settings only the threads.
/// length is the number of particles less the ghosts. Masked and skipped particles get NaN, and are nobody's
/// neighbours. No mass is needed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_neighbour_distances(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    estimator: *const sphgrid_estimator,
    particles: *const sphgrid_particles,
    distances: *mut f64,
    length: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    report: *mut sphgrid_estimate_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe {
        measure(None, (view, settings, estimator), particles, (distances, length), (workspace, workspace_bytes), report)
    }
}

/// Gives the volume of each particle's Voronoi cell. Particles at the same place share theirs equally.
///
/// The arguments are those of sphgrid_neighbour_distances.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_voronoi_volumes(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    estimator: *const sphgrid_estimator,
    particles: *const sphgrid_particles,
    volumes: *mut f64,
    length: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    report: *mut sphgrid_estimate_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe {
        measure(
            Some(Size::Volume),
            (view, settings, estimator),
            particles,
            (volumes, length),
            (workspace, workspace_bytes),
            report,
        )
    }
}

/// Gives the distance from each particle to the farthest vertex of its Voronoi cell. No particle beyond twice that can
/// change a cell that is not trimmed. An overgrown cell is reported, and gets the radius of a shape that contains it.
///
/// The arguments are those of sphgrid_neighbour_distances.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_voronoi_radii(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    estimator: *const sphgrid_estimator,
    particles: *const sphgrid_particles,
    radii: *mut f64,
    length: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    report: *mut sphgrid_estimate_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe {
        measure(
            Some(Size::CellRadius),
            (view, settings, estimator),
            particles,
            (radii, length),
            (workspace, workspace_bytes),
            report,
        )
    }
}

/// One size for each particle: that of its Voronoi cell, or else its support.
unsafe fn measure(
    of_cell: Option<Size>,
    (view, settings, estimator): (*const sphgrid_view, *const sphgrid_settings, *const sphgrid_estimator),
    particles: *const sphgrid_particles,
    output: (*mut f64, usize),
    workspace: (*mut c_void, usize),
    report: *mut sphgrid_estimate_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe {
        reporting(report, || {
            let (view, estimate) = (read_view(view)?, Estimate::read(settings, estimator, false)?);
            let turned = View::volume([1; 3], [0.0; 3], [1.0; 3]).rotated(view.rotation, [0.0; 3]);
            let size = of_cell.unwrap_or(estimate.serial.support(Frame::new(&turned)?.rotation)?);
            estimate.run(particles, output, workspace, |particles, output, workspace| {
                estimate.estimator(particles.count)?.measure(
                    size,
                    particles,
                    view.period,
                    Unset::new(output),
                    workspace,
                )
            })
        })
    }
}

/// A caller's settings and estimator, translated.
struct Estimate<'a> {
    /// Without the threads, which must first be given a place to live, and the volumes, whose number comes later.
    serial: Estimator<'a>,
    cell_volumes: sphgrid_column,
    threads: HostThreads,
    fields: usize,
    /// The addresses of the kernel's memory.
    table: Range<usize>,
}

impl Estimate<'_> {
    unsafe fn read(
        settings: *const sphgrid_settings,
        estimator: *const sphgrid_estimator,
        deposits: bool,
    ) -> Result<Self, Error> {
        // SAFETY: see the module's note.
        let (settings, theirs) = unsafe { (read_struct(settings)?, read_struct(estimator)?) };
        let (mut serial, mut table) = (theirs.translate()?, 0..0);
        if deposits {
            require(settings.method == SPHGRID_EXACT, Error::Estimator)?;
            serial = serial.backend(read_backend(settings.backend)?);
            if theirs.kind == SPHGRID_ESTIMATE_SPH {
                // SAFETY: as above.
                let (kernel, addresses) = unsafe { open_kernel(settings.kernel)? };
                (serial, table) = (serial.kernel(kernel), addresses.clone());
            }
        }
        let threads = HostThreads::new(settings.threads, settings.parallel_for, settings.context)?;
        Ok(Self { serial, cell_volumes: theirs.cell_volumes, threads, fields: settings.field_count.max(1), table })
    }

    /// The whole estimator, for `count` particles.
    unsafe fn estimator(&self, count: usize) -> Result<Estimator<'_>, Error> {
        let estimator = self.serial.threads(&self.threads);
        // SAFETY: see the module's note.
        let volumes = unsafe { self.cell_volumes.open(count)? };
        Ok(volumes.map_or(estimator, |volumes| estimator.cell_volumes(volumes)))
    }

    /// Calls `work` with the particles, the output and the workspace, which may both be unset. An empty output may be null.
    unsafe fn run(
        &self,
        particles: *const sphgrid_particles,
        (output, length): (*mut f64, usize),
        (workspace, bytes): (*mut c_void, usize),
        work: impl FnOnce(&Particles<'_>, &mut [MaybeUninit<f64>], Reusable<'_>) -> Result<EstimateReport, Error>,
    ) -> Result<EstimateReport, Error> {
        let output = if length == 0 { core::ptr::dangling_mut() } else { output };
        let (results, scratch) = (addresses(output, length)?, addresses(workspace.cast::<u8>(), bytes)?);
        require_apart(&results, &scratch)?;
        require_apart(&results, &self.table)?;
        require_apart(&scratch, &self.table)?;
        // SAFETY: see the module's note. The buffers are apart.
        unsafe {
            let (output, workspace) = (unset(output, length)?, Reusable::unset(unset(workspace.cast(), bytes)?));
            with_particles(particles, |particles| work(particles, output, workspace))
        }
    }
}

impl sphgrid_estimator {
    fn translate<'a>(&self) -> Result<Estimator<'a>, Error> {
        let rule = match self.kind {
            SPHGRID_ESTIMATE_SPH => Rule::Sph,
            SPHGRID_ESTIMATE_ACIC => Rule::Acic,
            SPHGRID_ESTIMATE_TESS => Rule::Tess,
            SPHGRID_ESTIMATE_TESS_POINTS => Rule::TessPoints,
            _ => return Err(Error::Estimator),
        };
        let or_default = |value: usize, default: usize| if value == 0 { default } else { value };
        let (mut lower, mut upper) = (self.walls_lower, self.walls_upper);
        for (lower, upper) in lower.iter_mut().zip(&mut upper) {
            if at_most(*lower, 0.0) && at_most(*upper, 0.0) {
                (*lower, *upper) = (f64::NEG_INFINITY, f64::INFINITY);
            }
        }
        let whole = Estimator::new(rule, or_default(self.neighbours, Estimator::NEIGHBOURS))
            .max_faces(or_default(self.max_faces, Estimator::MAX_FACES))
            .walls(lower, upper)
            .ghosts(self.ghosts);
        // A box without the flag would be ignored, and every result taken for certain.
        let has_box = !self.known_lower.iter().chain(&self.known_upper).all(|&end| at_most(end, 0.0));
        match self.partial {
            0 if !has_box => Ok(whole),
            1 => Ok(whole.known(self.known_lower, self.known_upper)),
            _ => Err(Error::Known),
        }
    }
}

/// Runs a call that yields a report. `out` may be null; it is checked first, and is zero if the call is refused.
unsafe fn reporting(
    out: *mut sphgrid_estimate_report,
    call: impl FnOnce() -> Result<EstimateReport, Error>,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    let store = |report: sphgrid_estimate_report| unsafe { write_struct(out, &report) };
    status(|| {
        store(sphgrid_estimate_report::default())?;
        let report = call()?;
        let EstimateReport { particles, outside, overgrown, uncertain, needed_lower, needed_upper, trimmed } = report;
        let Report { deposited, culled, masked, skipped, oversized, first_skipped } = particles;
        store(sphgrid_estimate_report {
            size: 0,
            deposited,
            culled,
            masked,
            skipped,
            oversized,
            first_skipped,
            outside,
            overgrown,
            uncertain,
            needed_lower,
            needed_upper,
            trimmed,
        })?;
        report.check()
    })
}
