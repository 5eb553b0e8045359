//! Who is near whom: a k-d tree, the space that it fills, and the search for neighbours.
//!
//! | File | Holds |
//! |---|---|
//! | `point.rs`, `bounds.rs` | points, leaves and boxes |
//! | `order.rs`, `partition.rs` | the order of the points, found on many threads |
//! | `nodes.rs` | the boxes above the leaves, and the walk through them |
//! | `metric.rs`, `neighbours.rs` | distances, and that to the k-th nearest point |
//! | `input.rs`, `domain.rs`, `report.rs` | an estimator's particles, their space, and what became of them |

mod bounds;
mod domain;
mod input;
mod metric;
mod neighbours;
mod nodes;
mod order;
mod partition;
mod point;
mod report;

pub(crate) use bounds::{Bounds, SetBits, Vec3, axes, between, difference, fraction};
pub(crate) use domain::{Domain, LARGEST_COORDINATE};
pub(crate) use input::Input;
pub(crate) use metric::{Chebyshev, Euclidean, Metric, Norm, TiltedChebyshev};
pub(crate) use neighbours::{NeighbourSearch, scratch_needed};
pub(crate) use nodes::{MOST_TIERS, SIBLINGS, Siblings, Tree, Visitor};
pub(crate) use order::sort;
pub(crate) use partition::{MOST_SLICES, Slices};
pub(crate) use point::{LEAF, Point, select_in_leaf};
pub use report::EstimateReport;
