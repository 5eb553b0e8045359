//! The sizes from which the driver plans its memory and its regions.

use crate::workspace::Need;

/// The most values in one task's private boxes: 1 MB, which stays in a core's own cache.
pub(super) const LARGEST_BOXES: usize = 1 << 17;

/// What the driver must provide for a footprint, and how it should divide the grid.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    pub fields: usize,
    /// One task's scratch memory, for the footprint and its source.
    pub scratch: Need,
    /// The most copies in a list, and the most words that they take together when they are stored.
    pub copies: usize,
    pub words: usize,
    /// log2 of a region's cells along each axis, on the output and on the coarse levels. Huge grids and scattered
    /// lists get larger ones.
    pub region: [[u32; 3]; 2],
    /// The least time to which runs are cut, in nanoseconds. Longer ones share out less well, but fill more lanes.
    pub least_run: f64,
    /// The smallest tile worth owning. Tiles have about its proportions, so make it long where cutting a copy is costly.
    pub tile: [i64; 3],
}
