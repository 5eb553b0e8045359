//! Keeps panics and floating-point traps from reaching the host.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::Result;

/// Room for C's `fenv_t`, which has 32 bytes on x86-64 and fewer elsewhere.
#[repr(C, align(16))]
struct Environment([u8; 128]);

unsafe extern "C" {
    fn feholdexcept(saved: *mut Environment) -> c_int;
    fn fesetenv(saved: *const Environment) -> c_int;
}

/// Runs `work` with this thread's traps off, puts the traps and flags back, and turns a panic into an error.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let mut saved = Environment([0; 128]);
    // SAFETY: there is room for the environment.
    let is_held = unsafe { feholdexcept(&mut saved) } == 0;
    let result = out_of_line(work);
    if is_held {
        // SAFETY: it was saved above.
        unsafe { fesetenv(&saved) };
    }
    result
}

/// The compiler takes arithmetic to be free of side effects, and could move it out from between the calls above.
#[inline(never)]
fn out_of_line<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(format!("a bug in the recorder: {}", cause.unwrap_or("a panic")))
    })
}
