//! Statuses, their messages, and the report.

use core::ffi::c_char;

use super::pointers::{Growing, write_struct};
use crate::error::MESSAGES;
use crate::{Error, Report};

/// SPHGRID_OK or one of the SPHGRID_ERROR_* values. Later versions add more.
pub type sphgrid_status = i32;

/// Success.
pub const SPHGRID_OK: sphgrid_status = 0;

/// What became of each particle. deposited, culled, masked and skipped add up to the number given.
#[repr(C)]
pub struct sphgrid_report {
    /// Set this to sizeof(sphgrid_report) before the call.
    pub size: usize,
    /// Particles with a copy whose bounding box meets the grid.
    pub deposited: u64,
    /// Valid particles that are out of view.
    pub culled: u64,
    /// Dead slots, dropped by the mask or the gather callback.
    pub masked: u64,
    /// Bad particles: a non-finite or overflowing value, a negative h, or too many periodic copies.
    pub skipped: u64,
    /// Those of the skipped that had too many periodic copies.
    pub oversized: u64,
    /// The index of the first skipped particle, if there is one.
    pub first_skipped: u64,
}

// SAFETY: it holds only integers.
unsafe impl Growing for sphgrid_report {}

/// A static text that names the cause of a status. It is never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn sphgrid_status_message(status: sphgrid_status) -> *const c_char {
    let otherwise = if status == SPHGRID_OK { c"success" } else { c"unknown status" };
    MESSAGES.iter().find(|(error, _)| *error as i32 == status).map_or(otherwise, |(_, text)| text).as_ptr()
}

/// The version of the library that is running, as a static text such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn sphgrid_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

pub(super) fn status(call: impl FnOnce() -> Result<(), Error>) -> sphgrid_status {
    call().map_or_else(|error| error as i32, |()| SPHGRID_OK)
}

/// Runs a call that yields a report. `out` may be null; it is checked first, and is zero if the call is refused.
pub(super) unsafe fn reporting(
    out: *mut sphgrid_report,
    call: impl FnOnce() -> Result<Report, Error>,
) -> sphgrid_status {
    let store = |Report { deposited, culled, masked, skipped, oversized, first_skipped }| {
        let report = sphgrid_report { size: 0, deposited, culled, masked, skipped, oversized, first_skipped };
        // SAFETY: see the module's note.
        unsafe { write_struct(out, &report) }
    };
    status(|| {
        store(Report::default())?;
        let report = call()?;
        store(report)?;
        report.check()
    })
}
