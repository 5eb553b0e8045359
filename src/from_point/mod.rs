//! Kernels seen from a point, on a sky or in a camera. Every pixel gets the integral over its solid angle.
//!
//! Start with `route.rs`, which says how a particle of each size is drawn. Each file uses only those above it here.
//!
//! | File | Job |
//! |---|---|
//! | `profile.rs`, `sampler.rs` | what the observer sees of one particle, in f64 and in vectors |
//! | `route.rs`, `list.rs` | the table of routes, and the list of placed copies that a task draws |
//! | `target.rs`, `stamp.rs` | adding weights to the grid, scaled to the particle's mass |
//! | `corners/`, `lattice.rs`, `quadrature.rs` | the routes that any pixels can take |
//! | `sky/`, `camera/` | where a particle lies among the pixels, and what each route needs to know of them |
//! | `draw.rs`, `footprint.rs`, `source.rs` | all that as the driver's footprint and source |
//! | `tuning/` | the trials that find the routes' limits while a kernel's table is built |

mod camera;
mod corners;
mod draw;
mod footprint;
mod lattice;
mod list;
mod profile;
mod quadrature;
mod route;
mod sampler;
mod sky;
mod source;
mod stamp;
mod target;
mod trigonometry;
mod tuning;

pub(crate) use footprint::Angular;
pub(crate) use tuning::tune;
