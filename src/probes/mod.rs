//! Targets that are no cells of a grid: sight lines, boxes and points.
//!
//! A chunk of particles goes into a tree whose boxes include the supports. Each probe then walks that tree, and adds up
//! the particles that it meets. So probes are independent tasks, and every sum has one order.
//!
//! | File | Holds |
//! |---|---|
//! | `settings.rs`, `probing.rs` | the public calls |
//! | `track.rs`, `list.rs` | one probe with its periodic copies, and all of them in order of place |
//! | `chunk.rs` | the particles that are held, and their tree |
//! | `sieve.rs` | which particles a probe meets |
//! | `lines.rs`, `boxes.rs` | the weight of a particle in a sight line and in a box |
//! | `sums.rs` | each probe's sums, and the loops that are compiled for each back end |

mod boxes;
mod chunk;
mod lines;
mod list;
mod probing;
mod settings;
mod sieve;
mod sums;
mod track;

pub use probing::Probing;
pub use settings::Probes;
