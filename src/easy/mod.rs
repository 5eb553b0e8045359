//! The easy API: a [`Plan`] owns its memory, and turns a [`ParticleSet`] into a [`Grid`].
//!
//! It does no numerical work. Its types leave no room for the slips that the lending API has to accept: there is no
//! count to get wrong and no output to size, nothing that is set replaces an earlier column, and a rotated view has
//! no bounds apart from its centre.

mod grid;
mod memory;
mod particle_set;
mod plan;
#[cfg(feature = "rayon")]
mod pool;
mod region;

pub use grid::Grid;
pub use memory::KernelTable;
pub use particle_set::{ParticleSet, Quantity};
pub use plan::{Plan, Spread};
#[cfg(feature = "rayon")]
pub use pool::Rayon;
pub use region::Region;
