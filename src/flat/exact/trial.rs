//! Draws one trial kernel with the code that draws particles, so that a table's build can measure the result.
//!
//! It runs on the portable back end, so a table is the same on every processor.

use core::array::from_fn;

use super::axis::Sides;
use super::round::{self, RoundStamps};
use super::separable;
use super::stamp::Stamp;
use crate::flat::list::Targets;
use crate::grid::Canvas;
use crate::kernel::spline::LARGEST_THRESHOLD;
use crate::kernel::{LevelDiscs, Separable};
use crate::math::power_of_two;
use crate::simd::{LANES, Portable, Vector};
use crate::workspace::Need;

/// The largest support radius of a trial, in cells of its level.
pub(crate) const LARGEST_TRIAL: f64 = 1.5 * LARGEST_THRESHOLD;

/// How a trial kernel is drawn.
#[derive(Clone, Copy)]
pub(crate) enum Drawing<'a> {
    /// A plane through the centre, with this rank and prefilter, out to `reach` times the radius.
    Separable {
        basis: &'a Separable,
        rank: usize,
        taps: [f32; 4],
        reach: f32,
    },
    Round(LevelDiscs<'a>),
}

impl Drawing<'_> {
    /// The bytes of scratch memory that [`Drawing::draw`] takes.
    pub(crate) fn scratch_bytes() -> usize {
        let needs =
            [separable::need(Need::ALIGNED, LARGEST_THRESHOLD + 1.0), round::need(Need::ALIGNED, LARGEST_TRIAL)];
        needs.into_iter().flat_map(Need::bytes).max().unwrap_or(0)
    }

    /// Adds a unit amount at (`centre`, `centre`) with this support radius, both in cells of the level.
    pub(crate) fn draw(self, level: usize, centre: f64, radius: f64, scratch: &mut [u8], canvas: &mut Canvas<'_>) {
        let side = power_of_two(level as i32);
        match self {
            Self::Separable { basis, rank, taps, reach } => {
                let sides = Sides::new([centre; LANES], [radius; LANES], Portable::splat(reach), Some(&taps));
                let [x, y] = from_fn(|_| sides.side(0));
                let stamp = Stamp { x, y, rank, least: 0.0, dilution: 1.0 / (side * side), targets: Targets::UNIT };
                let scratch = &mut separable::scratch(scratch, LARGEST_THRESHOLD + 1.0);
                separable::draw_flat::<Portable>(&stamp, basis, &mut canvas.patch(level), scratch);
            }
            Self::Round(discs) => {
                RoundStamps::new(level, discs, scratch, LARGEST_TRIAL).draw_trial::<Portable>(centre, radius, canvas)
            }
        }
    }
}
