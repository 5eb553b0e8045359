//! All that the driver knows of what it draws.
//!
//! Each task has scratch memory that holds a *list* of placed copies. A [`Source`] fills the list from the input. A
//! [`Footprint`] says where the list's copies lie, moves them to and from the backlog, and draws them.

use core::ops::Range;

use super::{Needs, Regions};
use crate::Executor;
use crate::grid::{Canvas, Levels, Outline};
use crate::workspace::{Need, Plain, plain};

/// The most copies that any list holds.
pub(crate) const LONGEST_LIST: usize = 4096;

/// The work in a list.
#[derive(Clone, Copy)]
pub(crate) struct Workload {
    pub copies: usize,
    /// A rough time for drawing them. Like everything that steers the driver, it must follow from the copies alone.
    pub nanoseconds: f64,
    /// Every cell that they may touch, or None if they lie on too many levels. Copies of one level never do.
    pub outline: Option<Outline>,
}

plain!(
    /// How one copy is sorted into the backlog.
    #[derive(Clone, Copy)]
    pub(crate) struct Address {
        /// From [`Regions::holding`], for the copy's own level and a cell near its middle.
        pub region: u32,
        /// What it takes when it is stored.
        pub words: u32,
        /// A rough time for drawing it.
        pub nanoseconds: u32,
    }
);

/// A way to spread copies over a grid. Every method is given the same task's scratch memory, laid out as it likes.
pub(crate) trait Footprint: Sync {
    fn levels(&self) -> &Levels;

    fn needs(&self) -> Needs;

    /// The front of the scratch memory, which holds the list and the source's place. Only that is given to `address`
    /// and `store`, since the driver sorts in the rest.
    fn list_need(&self) -> Need {
        self.needs().scratch
    }

    /// Boxes for all cells of the first levels, if the footprint's sources can be started on any range of items.
    fn whole_outline(&self) -> Option<Outline> {
        None
    }

    fn workload(&self, scratch: &mut [u8]) -> Workload;

    /// Writes the address of each copy in the list.
    fn address(&self, scratch: &mut [u8], regions: &Regions, addresses: &mut [Address]);

    /// Writes copy i of the list to `words`, from `places[i]` on.
    fn store(&self, scratch: &mut [u8], places: &[u32], words: &mut [f64]);

    /// Replaces the list with stored copies. Each piece holds one or more, end to end.
    fn restore(&self, scratch: &mut [u8], pieces: &mut dyn Iterator<Item = &[f64]>);

    /// Adds the list to the cells that the canvas has.
    ///
    /// On a canvas that is not private, a cell must get the same terms in the same order whichever others it has.
    fn draw(&self, scratch: &mut [u8], canvas: &mut Canvas<'_>);

    /// Adds the coarse levels up to `top`, which lie in `coarse`, to the output.
    fn finish(&self, top: usize, coarse: &mut [f64], output: &mut [f64], executor: Option<&dyn Executor>);
}

/// The input, which the driver takes in *spans* of consecutive items.
///
/// It keeps its place in the scratch memory, where no method of the footprint may disturb it. A span may be placed more
/// than once, and must give the same copies each time.
pub(crate) trait Source: Sync {
    /// What became of a span's items. It takes at most 256 bytes.
    type Report: Plain + Copy;

    fn count(&self) -> usize;

    /// The items in a span: as many as usually fill a list.
    fn span(&self) -> usize;

    /// The items of one span.
    fn items(&self, span: usize) -> Range<usize> {
        let first = span * self.span();
        first..self.count().min(first.saturating_add(self.span()))
    }

    /// A rough time for placing one span.
    fn nanoseconds(&self) -> f64;

    fn start(&self, scratch: &mut [u8], items: Range<usize>);

    /// Replaces the list with the span's next copies. Gives the span's report if those are its last.
    fn place(&self, scratch: &mut [u8]) -> Option<Self::Report>;
}
