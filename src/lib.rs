//! Exact, fast maps and volumes from particles.
#![no_std]
#![deny(unsafe_code, missing_docs)]
#![allow(dead_code, unused_imports)]

mod error;
mod math;
mod particles;
mod report;
mod threads;
mod view;
mod workspace;

pub use error::Error;
pub use particles::{Block, Column, Field, MAX_FIELDS, Particles, Scalar};
pub use report::Report;
pub use threads::{Executor, Task, Tasks};
pub use view::{Depth, MAX_COPIES, View, rotation_towards};
pub use workspace::WorkspaceSize;

/// Unreachable by design: every input is checked. A stand-alone library must name a handler all the same.
#[cfg(all(feature = "panic-handler", not(test)))]
#[panic_handler]
#[allow(unsafe_code)]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
