//! Where the sums are kept: the output, its coarse levels, and the tiles into which threads divide them.

mod canvas;
mod cuts;
mod levels;
mod mean;
mod refine;

pub(crate) use canvas::{Canvas, Patch, Tile};
pub(crate) use cuts::{Cut, Extent, MAX_TILES, Sample, choose_cuts, halves};
pub(crate) use levels::{LEVELS, Level, Levels};
pub use mean::weighted_mean;
pub(crate) use refine::Refiner;
