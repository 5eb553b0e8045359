//! Movies from a running simulation, set by a TOML file. This is a C library: `include/sphgrid_recorder.h` is its
//! interface, and `docs/recorder.md` its manual.
//!
//! ```text
//! host (particles, threads, ranks) + settings -> camera (centre, axes) -> deposit -> output (FITS, PNG)
//! ```
//!
//! Every rank runs the same code on the same settings and sums, so all reach the same collective calls. Work that can
//! fail on one rank alone goes through `Ranks::together`, which makes it fail on all.
#![deny(unsafe_code)]

mod cadence;
mod camera;
mod capi;
mod deposit;
mod estimate;
mod frame;
mod guard;
mod host;
mod memory;
mod output;
mod recorder;
mod restart;
mod settings;
mod survey;

/// A failure is only ever logged, so it is its message.
type Result<T> = std::result::Result<T, String>;

/// Fails with the formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        match $condition {
            true => {}
            false => return Err(format!($($message)*)),
        }
    };
}
use require;

/// FNV-1a: tells whether a description has changed. Restart files hold it, so it must stay as it is.
fn fingerprint(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
