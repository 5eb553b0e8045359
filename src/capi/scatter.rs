//! The chunked deposit.

use core::ffi::c_void;
use core::mem::ManuallyDrop;

use super::particles::{sphgrid_particles, with_particles};
use super::pointers::{Sealed, addresses, require_apart, slice_mut, unset, write};
use super::settings::{HostThreads, read_request, sphgrid_settings};
use super::status::{reporting, sphgrid_report, sphgrid_status, status};
use super::view::sphgrid_view;
use crate::error::require;
use crate::{Error, Report, Scatter};

/// A deposit in progress, inside its workspace. One thread at a time may use it.
pub struct sphgrid_scatter;

pub(super) struct Open {
    threads: HostThreads,
    scatter: ManuallyDrop<Scatter<'static>>,
    grid: core::ops::Range<usize>,
}

pub(super) type SealedScatter = Sealed<Open, 0x7363_6174>;

/// Puts a scatter at the front of the workspace.
pub(super) unsafe fn begin(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    (grid, grid_length): (*mut f64, usize),
    (workspace, workspace_bytes): (*mut c_void, usize),
) -> Result<*mut sphgrid_scatter, Error> {
    // SAFETY: see the module's note. The buffers become slices only once they are known to be apart, and the place is
    // sealed only once it is filled.
    unsafe {
        let request = read_request(view, settings)?;
        let least = request.settings.workspace_size()?.minimum;
        require(workspace_bytes >= SealedScatter::ROOM + least, Error::Workspace)?;
        let (output, scratch) = (addresses(grid, grid_length)?, addresses(workspace.cast::<u8>(), workspace_bytes)?);
        require_apart(&output, &scratch)?;
        require_apart(&output, &request.table)?;
        require_apart(&scratch, &request.table)?;
        let (stored, rest) =
            SealedScatter::reserve(unset(workspace.cast(), workspace_bytes)?).ok_or(Error::Workspace)?;
        let open = SealedScatter::value(stored);
        (&raw mut (*open).threads).write(request.threads);
        (&raw mut (*open).grid).write(output);
        let scatter = request.settings.threads(&(*open).threads).begin_in(slice_mut(grid, grid_length)?, rest)?;
        (&raw mut (*open).scatter).write(ManuallyDrop::new(scatter));
        SealedScatter::set_sealed(stored, true);
        Ok(stored.cast())
    }
}

/// Lends out an open scatter. It is unsealed meanwhile, so a callback that uses it again is refused.
pub(super) unsafe fn with_scatter<R>(
    scatter: *mut sphgrid_scatter,
    call: impl FnOnce(&mut Scatter<'static>) -> Result<R, Error>,
) -> Result<R, Error> {
    let stored = scatter.cast::<SealedScatter>();
    // SAFETY: a sealed place holds a scatter that nothing else is using.
    unsafe {
        require(SealedScatter::is_sealed(stored), Error::Scatter)?;
        SealedScatter::set_sealed(stored, false);
        let result = call(&mut (*SealedScatter::value(stored)).scatter);
        SealedScatter::set_sealed(stored, true);
        result
    }
}

/// Takes an open scatter out of its place for good.
pub(super) unsafe fn take(scatter: *mut sphgrid_scatter) -> Result<Scatter<'static>, Error> {
    let stored = scatter.cast::<SealedScatter>();
    // SAFETY: a sealed place holds a scatter, and unsealing it prevents a second use.
    unsafe {
        require(SealedScatter::is_sealed(stored), Error::Scatter)?;
        SealedScatter::set_sealed(stored, false);
        Ok(ManuallyDrop::take(&mut (*SealedScatter::value(stored)).scatter))
    }
}

/// Starts a deposit whose particles arrive in chunks, and gives its handle, or NULL on failure.
///
/// The arguments are those of sphgrid_deposit. The grid, the workspace, the kernel and the threads must stay in place
/// until the scatter ends, and the grid is complete only then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_scatter_begin(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    grid: *mut f64,
    grid_length: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    scatter: *mut *mut sphgrid_scatter,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe {
        write(scatter, core::ptr::null_mut())?;
        write(scatter, begin(view, settings, (grid, grid_length), (workspace, workspace_bytes))?)
    })
}

/// Adds a chunk, whose arrays may be reused once this returns. The report, which may be NULL, covers this chunk.
///
/// The scatter stays open whatever the status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_scatter_add(
    scatter: *mut sphgrid_scatter,
    particles: *const sphgrid_particles,
    report: *mut sphgrid_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe {
        reporting(report, || {
            with_scatter(scatter, |scatter| with_particles(particles, |particles| scatter.add(particles)))
        })
    }
}

/// Adds everything that other holds, its grid included, to scatter, and ends other with its own grid complete.
///
/// Both must have the same view and number of fields. If not, both stay open and unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_scatter_merge(
    scatter: *mut sphgrid_scatter,
    other: *mut sphgrid_scatter,
) -> sphgrid_status {
    // SAFETY: see the module's note. Both places are sealed when their grids' addresses are read.
    status(|| unsafe {
        require(scatter.is_null() || scatter != other, Error::Merge)?;
        with_scatter(scatter, |ours| {
            with_scatter(other, |theirs| require(ours.can_merge(theirs), Error::Merge))?;
            let grid = |handle: *mut sphgrid_scatter| &(*SealedScatter::value(handle.cast())).grid;
            require_apart(grid(scatter), grid(other))?;
            ours.merge(take(other)?)
        })
    })
}

/// Completes the grid and ends the scatter.
///
/// The report, which may be NULL, and the status cover all chunks, with particles numbered through them in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_scatter_finish(
    scatter: *mut sphgrid_scatter,
    report: *mut sphgrid_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe { reporting(report, || -> Result<Report, Error> { Ok(take(scatter)?.finish()) }) }
}
