//! What a task leaves for the serial step that follows it.

use crate::grid::Outline;
use crate::simd::prefetch;
use crate::workspace::{Arena, Plain, Reader, plain};

/// Zeroing a value of a private box and adding it to the grid take about this long.
pub(super) const NANOSECONDS_PER_VALUE: f64 = 0.8;

/// What became of a task's list.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    /// It held no copies.
    Empty,
    /// It is summed in private boxes, from this place in the pool on.
    Summed(usize),
    /// It is stored in this buffer of the backlog.
    Stored(usize),
    /// It is this run of the backlog, which the owners of its cells must draw.
    ForOwners(usize),
    /// The round had no memory left for it. It must be done again, like all that follow it.
    NoRoom,
    /// It was only the first of its span's lists, or it did not suit its bundle. That must be done again another way.
    Overflowed,
}

plain!(
    #[repr(align(64))]
    pub(super) struct Outcome {
        /// Of a list that is summed or left for the owners.
        pub outline: Outline,
        /// A rough time for adding it to the grid.
        pub nanoseconds: f64,
        /// A [`Fate`] as numbers.
        fate: [u64; 2],
        unused: [u8; 40 - 2 * size_of::<usize>()],
        /// A span's report.
        report: [u8; 256],
    }
);

impl Outcome {
    /// Asks for all but the report to be brought into cache. Another thread has written it.
    pub(super) fn prefetch(&self) {
        let start = core::ptr::from_ref(self).cast::<u8>();
        (0..core::mem::offset_of!(Self, report)).step_by(64).for_each(|line| prefetch(start.wrapping_add(line)));
    }

    pub(super) fn fate(&self) -> Fate {
        let number = self.fate[1] as usize;
        match self.fate[0] {
            0 => Fate::Empty,
            1 => Fate::Summed(number),
            2 => Fate::Stored(number),
            3 => Fate::ForOwners(number),
            4 => Fate::NoRoom,
            _ => Fate::Overflowed,
        }
    }

    pub(super) fn set_fate(&mut self, fate: Fate) {
        self.fate = match fate {
            Fate::Empty => [0, 0],
            Fate::Summed(place) => [1, place as u64],
            Fate::Stored(buffer) => [2, buffer as u64],
            Fate::ForOwners(run) => [3, run as u64],
            Fate::NoRoom => [4, 0],
            Fate::Overflowed => [5, 0],
        };
    }

    /// Notes the private boxes in which a list is summed, and how many values they have.
    pub(super) fn set_boxes(&mut self, outline: &Outline, values: usize) {
        (self.outline, self.nanoseconds) = (*outline, values as f64 * NANOSECONDS_PER_VALUE);
    }

    /// Whether the owners have anything to do for it.
    pub(super) fn is_for_grid(&self) -> bool {
        matches!(self.fate(), Fate::Summed(_) | Fate::ForOwners(_))
    }

    pub(super) fn report<R: Plain + Copy>(&self) -> R {
        Reader::new(&self.report).take(1)[0]
    }

    pub(super) fn set_report<R: Plain + Copy>(&mut self, report: R) {
        const { assert!(size_of::<R>() <= 256) };
        Arena::new(&mut self.report).sized(1)[0] = report;
    }
}
