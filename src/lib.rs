//! Exact, fast maps and volumes from particles.
#![no_std]
#![deny(unsafe_code, missing_docs)]
#![allow(clippy::needless_range_loop, reason = "an axis, a lane or a term usually indexes several arrays")]

#[cfg(feature = "capi")]
mod capi;
mod error;
mod estimate;
mod footprint;
mod grid;
mod kernel;
mod limits;
mod math;
mod particles;
mod report;
mod scatter;
mod simd;
mod threads;
mod view;
mod workspace;

pub use error::Error;
pub use estimate::{EstimateReport, Estimator};
pub use footprint::Method;
pub use grid::weighted_mean;
pub use kernel::{Kernel, KernelSpec, Shape, support_per_h};
pub use limits::{MAX_COPIES, MAX_FIELDS};
pub use particles::{Block, Column, Field, Particles, Scalar};
pub use report::Report;
pub use scatter::{Scatter, Settings};
pub use simd::Backend;
pub use threads::{Executor, Task, Tasks};
pub use view::{Depth, View, rotation_towards};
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
