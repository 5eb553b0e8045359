//! Maps and volumes from particles, in which every cell holds the integral over the cell to a stated tolerance.
//!
//! With the `alloc` feature, start from `Plan`, which owns its memory and makes a map in five lines. Without it the
//! crate is `no_std` and never allocates: ask for a size, then lend it that much memory.
//!
//! ```
//! use sphgrid::{Column, KernelSpec, Method, Particles, Settings, Shape, View, support_per_h};
//!
//! struct Gas {
//!     position: [f64; 3],
//!     h: f32,
//! }
//! let gas = [Gas { position: [0.3, 0.4, 0.5], h: 0.1 }, Gas { position: [0.99, 0.5, 0.2], h: 0.02 }];
//!
//! // A kernel table is built once, and serves any number of views and threads.
//! let spec = KernelSpec::new(Shape::WendlandC2, support_per_h::SWIFT_WENDLAND_C2);
//! let mut table = vec![0; spec.size()?];
//! let kernel = spec.build(&mut table)?;
//!
//! // The particles are read where they lie.
//! let axis = |axis: usize| Column::member(&gas, |p| &p.position[axis]);
//! let particles = Particles::new(gas.len())
//!     .position([axis(0)?, axis(1)?, axis(2)?])
//!     .h(Column::member(&gas, |p| &p.h)?)
//!     .mass(Column::constant(1.5));
//!
//! let view = View::projection([256, 256], [0.0; 2], [1.0; 2]).periodic([1.0; 3]);
//! let settings = Settings::new(view, Method::Exact(&kernel));
//! let mut map = vec![0.0; view.cell_count()?];
//! let mut workspace = vec![0; settings.workspace_size()?.best];
//! settings.deposit(&particles, &mut map, &mut workspace)?.check()?;
//!
//! let mass = map.iter().sum::<f64>() / (256.0 * 256.0);
//! assert!((mass / 3.0 - 1.0).abs() < 1e-6);
//! # Ok::<(), sphgrid::Error>(())
//! ```
//!
//! | For | See |
//! |---|---|
//! | rotation, slabs, slices, volumes and tiles | [`View`] |
//! | all-sky HEALPix maps and perspective cameras | [`View::sky`], [`View::camera_towards`] |
//! | spectral cubes, and maps split into bins | [`View::channels`], [`Particles::line`] |
//! | columns along sight lines, and densities in any boxes or at points | [`Probes`] |
//! | several fields, dead slots and computed values | [`Particles`], [`Field`], [`weighted_mean`] |
//! | particles that arrive in chunks | [`Scatter`] |
//! | the host's threads | [`Executor`] |
//! | particles without a smoothing length | [`Method::Cic`] and its kin, [`Estimator`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `alloc` | `Plan` and its kin; still `no_std` |
//! | `rayon` | `alloc`, and executors on rayon's threads |
//! | `ndarray` | a [`Column`] from any `ArrayView1` |
//! | `capi` | the C functions of `include/sphgrid.h` |
#![no_std]
#![deny(unsafe_code, missing_docs, missing_debug_implementations)]
#![cfg_attr(test, allow(dead_code, unused_imports, reason = "the unit tests leave out the C interface"))]
#![allow(clippy::needless_range_loop, reason = "an axis, a lane or a term usually indexes several arrays")]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "rayon")]
extern crate std;

// The exported functions would make the unit tests compile the whole library a second time.
mod calibrate;
#[cfg(all(feature = "capi", not(test)))]
mod capi;
mod driver;
#[cfg(feature = "alloc")]
mod easy;
mod error;
mod estimate;
mod flat;
mod from_point;
mod grid;
mod kernel;
mod limits;
mod math;
mod method;
mod particles;
mod probes;
mod report;
mod routes;
mod scatter;
mod simd;
mod threads;
mod tree;
mod view;
mod voronoi;
mod workspace;

pub use calibrate::KernelSpec;
#[cfg(feature = "rayon")]
pub use easy::Rayon;
#[cfg(feature = "alloc")]
pub use easy::{Grid, KernelTable, ParticleSet, Plan, Quantity, Region, Spread};
pub use error::Error;
pub use estimate::Estimator;
pub use grid::weighted_mean;
pub use kernel::{Kernel, Shape, support_per_h};
pub use limits::{MAX_COPIES, MAX_FIELDS};
pub use method::Method;
pub use particles::{Block, Column, Field, Particles, Scalar, Visit};
pub use probes::{Probes, Probing};
pub use report::Report;
#[cfg(feature = "count-routes")]
#[doc(hidden)]
pub use routes::take_route_counts;
pub use scatter::{Scatter, Settings};
pub use simd::Backend;
pub use threads::{Executor, Task, Tasks};
pub use tree::EstimateReport;
pub use view::{Depth, Measure, PixelOrder, View, ViewKind, rotation_towards};
pub use workspace::WorkspaceSize;

/// Compiles the Rust snippets of the manual.
#[cfg(all(doctest, feature = "rayon", feature = "ndarray"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/rust.md")]
#[doc = include_str!("../docs/conventions.md")]
struct Manual;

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
