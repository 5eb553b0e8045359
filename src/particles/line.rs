//! Where each particle lies on a cube's third axis.

use core::hint::black_box;

use super::Column;
use super::selection::{BATCH, Selection};

/// A particle with a larger place, velocity or width is invalid.
pub(super) const LARGEST_ON_AXIS: f64 = 1e100;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Place<'a> {
    Given(Column<'a>),
    /// The component of this velocity that points away from the observer.
    Doppler([Column<'a>; 3]),
}

impl<'a> Place<'a> {
    pub(super) fn columns(&self) -> &[Column<'a>] {
        match self {
            Self::Given(column) => core::slice::from_ref(column),
            Self::Doppler(columns) => columns,
        }
    }

    /// Fills `out` with the places. A bad velocity gives a quiet NaN, without a trap.
    pub(super) fn read(
        &self,
        selection: &Selection<'_>,
        away: [f64; 3],
        spare: &mut [f64; BATCH],
        out: &mut [f64; BATCH],
    ) {
        let velocity = match *self {
            Self::Given(column) => return selection.read_aside(Some(column), f64::NAN, out),
            Self::Doppler(velocity) => velocity,
        };
        out.fill(0.0);
        for (column, away) in velocity.into_iter().zip(away) {
            selection.read_aside(Some(column), f64::NAN, spare);
            let speeds = &mut spare[..selection.len()];
            for speed in speeds.iter_mut() {
                let is_bad = LARGEST_ON_AXIS.to_bits().wrapping_sub(speed.abs().to_bits()) >> 63;
                *speed = f64::from_bits(speed.to_bits() | (is_bad * f64::NAN.to_bits()));
            }
            // The barrier keeps the compiler from doing the arithmetic first.
            out.iter_mut().zip(black_box(speeds)).for_each(|(place, speed)| *place += away * *speed);
        }
    }
}
