//! Schedules every deposit, whatever its footprint. It moves sums between threads, and particles only where it must.
//!
//! 1. A task places a *span* of consecutive particles. If their copies lie close together, as a tree code's do, it sums
//!    them at once in private boxes of cells. If not, it sorts them by region into the *backlog*.
//!    Shuffled particles on a small grid are summed in *bundles* of several spans.
//! 2. When the backlog is full, or the input ends, a task takes each *run* of one region's copies and sums that.
//! 3. After each round of such tasks, the owner of each *tile* adds the boxes to the grid in the order of the tasks. It
//!    also draws those runs whose boxes would have been too large or too empty.
//!
//! Spans, runs and their order follow from the particles and the grid alone. Threads and memory only decide how many
//! make a round, and one thread does rounds of one. So every cell gets the same terms in the same order.

mod backlog;
mod bundles;
mod footprint;
pub(crate) mod list;
mod memory;
mod merge;
mod needs;
mod outcome;
mod pieces;
mod regions;
mod rounds;
mod schedule;
mod tasks;

pub(crate) use footprint::{Address, Footprint, LONGEST_LIST, Source, Workload};
pub(crate) use needs::Needs;
pub(crate) use regions::Regions;
pub(crate) use rounds::Driver;
