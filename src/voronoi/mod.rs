//! Voronoi cells: their shapes, and what they add to a grid.
//!
//! | File | Holds |
//! |---|---|
//! | `polyhedron.rs`, `cell.rs`, `trim.rs` | one cell, cut by its neighbours and trimmed to its true volume |
//! | `tessellation.rs`, `depth_axis.rs` | the grid, and its layers along the line of sight |
//! | `place.rs`, `copies.rs` | the driver's source: builds each point's cell, and lists its periodic copies |
//! | `draw.rs`, `pixels.rs` | a copy's share of each grid cell |
//! | `footprint.rs` | the driver's footprint |

mod cell;
mod copies;
mod depth_axis;
mod draw;
mod footprint;
mod pixels;
mod place;
mod polyhedron;
mod tessellation;
mod trim;

pub(crate) use cell::{Built, CellBuilder};
pub(crate) use polyhedron::Polyhedron;
pub(crate) use tessellation::Tessellation;
