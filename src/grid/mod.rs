//! Where the sums are kept: the output, its coarse levels, private boxes, and the tiles that threads own.

mod canvas;
mod extent;
mod healpix;
mod levels;
mod mean;
mod pane;
mod patch;
mod pixels;
mod refine;
mod sheet;
mod tiles;

pub(crate) use canvas::{Canvas, OUTLINE_LEVELS, Outline};
pub(crate) use extent::Extent;
pub(crate) use healpix::{Healpix, NEAR_POLE, OnFace};
pub(crate) use levels::{LEVELS, Level, Levels};
pub use mean::weighted_mean;
pub(crate) use pane::Pane;
pub(crate) use patch::Patch;
pub(crate) use pixels::{Pixels, SkyWindow};
pub(crate) use refine::Refiner;
pub(crate) use sheet::Sheet;
pub(crate) use tiles::{Hull, Tile, Tiles};
