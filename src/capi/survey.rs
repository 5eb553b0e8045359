//! Which cells the particles would touch.

use core::ffi::c_void;

use super::particles::{sphgrid_particles, with_particles};
use super::pointers::{addresses, require_apart, unset};
use super::settings::{read_request, sphgrid_settings};
use super::status::{reporting, sphgrid_report, sphgrid_status};
use super::view::sphgrid_view;
use crate::Error;
use crate::workspace::Arena;

/// The bytes of workspace that sphgrid_survey needs.
pub const SPHGRID_SURVEY_BYTES: usize = 131072;

/// One periodic copy of a particle, with the particle's own values. Later versions may add members.
#[repr(C)]
pub struct sphgrid_visit {
    /// The library's sizeof(sphgrid_visit).
    pub size: usize,
    /// The particle's index in the caller's set.
    pub index: usize,
    /// Its position as it was given, not the copy's.
    pub position: [f64; 3],
    /// Its smoothing length, or 0 if the method uses none.
    pub h: f64,
    /// What it adds to each field.
    pub amount: *const f64,
    /// The first cell that the copy may touch, in the global grid and inside the window.
    pub first: [usize; 3],
    /// The last such cell.
    pub last: [usize; 3],
    /// In a cube, the place of its line before any Hubble flow, and else 0. The cells along z are then channels.
    pub line: f64,
    /// The width of that line, or 0.
    pub width: f64,
}

/// Calls visit for every copy in view of count particles from index first on, in order, on the calling thread.
///
/// It deposits nothing. A host that owns the grid in blocks uses it to send each particle to the blocks it touches.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sphgrid_survey(
    view: *const sphgrid_view,
    settings: *const sphgrid_settings,
    particles: *const sphgrid_particles,
    first: usize,
    count: usize,
    visit: Option<unsafe extern "C" fn(context: *mut c_void, copy: *const sphgrid_visit)>,
    context: *mut c_void,
    workspace: *mut c_void,
    workspace_bytes: usize,
    report: *mut sphgrid_report,
) -> sphgrid_status {
    // SAFETY: see the module's note. The caller vouches for the callback and its context.
    unsafe {
        reporting(report, || {
            let (request, visit) = (read_request(view, settings)?, visit.ok_or(Error::Pointer)?);
            crate::error::require(workspace_bytes >= SPHGRID_SURVEY_BYTES, Error::Workspace)?;
            require_apart(&addresses(workspace.cast::<u8>(), workspace_bytes)?, &request.table)?;
            let workspace = Arena::unset(unset(workspace.cast(), workspace_bytes)?);
            with_particles(particles, |particles| {
                request.settings.survey_in(particles, first..first.saturating_add(count), workspace, |copy| {
                    let theirs = sphgrid_visit {
                        size: size_of::<sphgrid_visit>(),
                        index: copy.index,
                        position: copy.position,
                        h: copy.h,
                        amount: copy.amounts.as_ptr(),
                        first: copy.first,
                        last: copy.last,
                        line: copy.line,
                        width: copy.width,
                    };
                    visit(context, &theirs);
                })
            })
        })
    }
}
