//! Small particles among smooth edges, one in each lane.
//!
//! `wedges.rs` has the method, `series.rs` fits the profile for it, and `rows.rs` adds what it finds to the grid.

pub(super) mod rows;
pub(super) mod series;
pub(super) mod wedges;
