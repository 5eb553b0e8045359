//! The floating-point flags on which a host may trap.

use std::ffi::c_int;

/// FE_INVALID, FE_DIVBYZERO and FE_OVERFLOW.
const TRAPPED: c_int = if cfg!(any(target_arch = "x86", target_arch = "x86_64")) { 1 | 4 | 8 } else { 1 | 2 | 4 };

unsafe extern "C" {
    safe fn feclearexcept(flags: c_int) -> c_int;
    safe fn fetestexcept(flags: c_int) -> c_int;
}

/// Runs `call`, and gives the flags that it raised of those that a host traps.
pub fn with_flags<R>(call: impl FnOnce() -> R) -> (R, c_int) {
    feclearexcept(TRAPPED);
    let result = std::hint::black_box(std::hint::black_box(call)());
    (result, fetestexcept(TRAPPED))
}
