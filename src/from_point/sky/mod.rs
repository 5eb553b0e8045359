//! A sky in HEALPix pixels.
//!
//! | File | Job |
//! |---|---|
//! | `layout.rs` | the window and its coarse levels |
//! | `disc.rs` | the pixels that one particle may touch, which is all that quadrature needs |
//! | `mesh.rs`, `zones.rs` | its edges, for corners |
//! | `rules.rs`, `rings.rs` | the route of rings |
//! | `sphere.rs` | its points on a lattice |
//! | `place.rs`, `survey.rs` | each copy's route and box, and its range of pixel indices |
//! | `resample.rs` | adding the coarse levels to the pixels |

pub(super) mod disc;
pub(super) mod layout;
mod mesh;
pub(super) mod place;
pub(super) mod resample;
pub(super) mod rings;
pub(super) mod rules;
pub(super) mod sphere;
pub(super) mod survey;
pub(super) mod zones;
