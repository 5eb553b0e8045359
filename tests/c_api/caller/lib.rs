//! Runs `caller.c`.

use std::ffi::{CStr, c_char};

use sphgrid as _;

unsafe extern "C" {
    safe fn first_failure() -> *const c_char;
}

/// Fails with the first of the C program's checks that does not hold.
pub fn run() -> Result<(), String> {
    let failure = first_failure();
    // SAFETY: it is null or a string literal.
    if failure.is_null() { Ok(()) } else { Err(unsafe { CStr::from_ptr(failure) }.to_string_lossy().into_owned()) }
}
