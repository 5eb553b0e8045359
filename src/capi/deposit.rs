//! The deposit in one call, its workspace, and the finishing helper.

use core::ffi::c_void;

use super::particles::{sphgrid_particles, with_particles};
use super::pointers::{addresses, require_apart, slice_mut, write};
use super::scatter::{SealedScatter, begin, take};
use super::settings::{read_request, sphgrid_settings};
use super::status::{reporting, sphgrid_report, sphgrid_status, status};
use super::view::sphgrid_view;

/// Checks a view and its settings, and gives the bytes of workspace that they need, whatever the particles.
///
/// best is enough for full speed. minimum gives the same result, but may use fewer threads. Either may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_workspace_size(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    minimum: *mut usize,
    best: *mut usize,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    status(|| unsafe {
        let give = |pointer: *mut usize, bytes: usize| if pointer.is_null() { Ok(()) } else { write(pointer, bytes) };
        give(minimum, 0).and(give(best, 0))?;
        let request = read_request(view, settings)?;
        let size = request.settings.threads(&request.threads).workspace_size()?;
        give(minimum, SealedScatter::ROOM + size.minimum).and(give(best, SealedScatter::ROOM + size.best))
    })
}

/// Adds the particles to the grid, which holds grid_length doubles: the cells of the window times the fields.
///
/// The workspace may have any alignment and contents. The report may be NULL.
/// After SPHGRID_ERROR_INVALID_PARTICLES or SPHGRID_ERROR_OVERSIZED_PARTICLES the grid holds all other particles.
/// After any other error it is untouched.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_deposit(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    particles: *const sphgrid_particles,
    grid: *mut f64,
    grid_length: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    report: *mut sphgrid_report,
) -> sphgrid_status {
    // SAFETY: see the module's note.
    unsafe {
        reporting(report, || {
            let mut scatter = take(begin(view, settings, (grid, grid_length), (workspace, workspace_bytes))?)?;
            with_particles(particles, |particles| scatter.add(particles))
        })
    }
}

/// Divides each of count values by the matching weight, and sets it to fill, which may be NaN, where that is zero.
///
/// With the density of w q as values and that of w as weights, this leaves the w-weighted mean of q.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_weighted_mean(
    values: *mut f64,
    weights: *const f64,
    count: usize,
    fill: f64,
) -> sphgrid_status {
    // SAFETY: see the module's note. The arrays become slices only once they are known to be apart.
    status(|| unsafe {
        require_apart(&addresses(values, count)?, &addresses(weights, count)?)?;
        crate::weighted_mean(slice_mut(values, count)?, core::slice::from_raw_parts(weights, count), fill)
    })
}
