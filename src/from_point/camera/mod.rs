//! A pinhole camera. The point (u, v) of its image sees along the ray (u, v, -1).
//!
//! | File | Job |
//! |---|---|
//! | `lens.rs` | the image and its levels, and where a particle's cone lies on them |
//! | `mesh.rs`, `rays.rs`, `cone.rs` | what corners, a lattice and quadrature need to know of the pixels |
//! | `place.rs` | each copy's route and box |
//! | `finish.rs` | adding the levels to the output |

pub(super) mod cone;
pub(super) mod finish;
pub(super) mod lens;
pub(super) mod mesh;
pub(super) mod place;
pub(super) mod rays;
