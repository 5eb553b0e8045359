//! A frame's FITS files: an image, or a HEALPix table for a sky, and then the settings, the weights and the markers.

mod format;
mod read;
mod write;

pub use format::LONGEST_TEXT;
pub use read::{Stored, read};
pub use write::Fits;
