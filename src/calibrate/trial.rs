//! Measures the error of a kernel that the real drawing code has put on a level, once it is refined to the output.

use core::array::from_fn;

use crate::flat::{Drawing, LARGEST_TRIAL};
use crate::grid::{Canvas, Extent, Outline};
use crate::kernel::Radial;
use crate::kernel::spline::REFINEMENT;
use crate::math::gauss::rule;
use crate::math::{max, sqrt};
use crate::workspace::{Arena, Need};

/// Refining eightfold resolves the error of any coarser level.
pub(super) const DEEPEST: usize = 3;
/// A cell of the output depends on cells of a coarse level up to this far from its own.
const SPREAD: i64 = 2;
/// Only one quadrant is kept. On the level below its own, a trial is kept this far from the centre, in those cells.
const CORE_SIDE: i64 = 24;
const VALUES: usize = (LARGEST_TRIAL as usize + 32).pow(2) + (CORE_SIDE as usize + 32).pow(2);

pub(super) struct Trial<'a> {
    /// The true profile, and its integral over the plane.
    pub profile: &'a Radial,
    mass: f64,
    values: &'a mut [f64],
    scratch: &'a mut [u8],
}

impl<'a> Trial<'a> {
    pub(super) fn need() -> Need {
        Need::ALIGNED.and::<f64>(VALUES).and::<u8>(Drawing::scratch_bytes())
    }

    pub(super) fn new(profile: &'a Radial, mass: f64, memory: &'a mut [u8]) -> Self {
        let mut arena = Arena::new(memory);
        Self { profile, mass, values: arena.sized(VALUES), scratch: arena.sized(Drawing::scratch_bytes()) }
    }

    /// The error over the peak, along the row and the diagonal through the centre. That is `offset` from a corner of
    /// the level's cells along each axis, and the support radius is `radius` of them.
    pub(super) fn error(&mut self, drawing: Drawing<'_>, level: usize, radius: f64, offset: f64) -> f64 {
        let end = radius as i64 + 2 * SPREAD;
        let quadrant = |own: usize| {
            let end = if own == level { end + SPREAD } else { CORE_SIDE };
            Extent { start: [-2 * SPREAD, -2 * SPREAD, 0], end: [end, end, 1] }
        };
        let outline = Outline::new(level.saturating_sub(1)..level + 1, quadrant).unwrap_or_default();
        let values = &mut self.values[..outline.values(1)];
        values.fill(0.0);
        let canvas = &mut Canvas::private(&outline, 1, values);
        drawing.draw(level, offset, radius, self.scratch, canvas);

        let (shares, side): ([_; DEEPEST + 1], _) = (from_fn(shares), f64::from(1 << level));
        let (mut worst, mut peak, middle) = (0.0, 1e-100, (offset * side) as i64);
        // Every cell near the centre is tried, and a few in each of the level's cells further out.
        for i in (middle..end << level).filter(|i| level < 2 || i - middle < 4 << level || i % 3 == 0) {
            for j in [middle, i] {
                let mut ours = 0.0;
                for own in outline.iter().map(|(own, _)| own) {
                    let (first, mut patch) = ([(i >> own) - SPREAD, (j >> own) - SPREAD, 0], canvas.patch(own));
                    let [across, up] = [i, j].map(|cell| &shares[own][cell as usize % (1 << own)]);
                    for (row, share) in
                        patch.rows_within(0, first, [5, 5]).into_iter().flat_map(|(_, rows)| rows).zip(up)
                    {
                        ours += share * row.iter().zip(across).map(|(value, share)| value * share).sum::<f64>();
                    }
                }
                let low = [i, j].map(|cell| (cell as f64 / side - offset) / radius);
                let truth = cell_mean(self.profile, low, 1.0 / (side * radius));
                (worst, peak) = (
                    max(worst, (ours * self.mass * (side * radius) * (side * radius) - truth).abs()),
                    max(peak, truth),
                );
            }
        }
        worst / peak
    }
}

/// The profile's mean over a square, by Gauss's rule with more points where the square is large or near the cusp.
fn cell_mean(profile: &Radial, [x, y]: [f64; 2], side: f64) -> f64 {
    let at = |x: f64, y: f64| profile.at(sqrt(x * x + y * y));
    let is_central = x < side && y < side;
    if is_central || side > 0.05 {
        return profile.mean_in_square([x, y], side, 1 + usize::from(is_central));
    }
    let nodes = [0, 1].map(|node| rule(2)[node][0] * side);
    0.25 * nodes.into_iter().flat_map(|up| nodes.map(|across| at(x + across, y + up))).sum::<f64>()
}

/// What each of the five cells around a fine one, `levels` up, gives it, for each place within the middle one.
fn shares(levels: usize) -> [[f64; 5]; 1 << DEEPEST] {
    from_fn(|place| (0..levels).fold([0.0, 0.0, 1.0, 0.0, 0.0], |cell, bit| parents(cell, place >> bit & 1)))
}

/// Given the shares of five cells around one that is a lower (0) or an upper (1) half, those of the five around the
/// cell that it is half of.
fn parents(shares: [f64; 5], half: usize) -> [f64; 5] {
    let mut coarse = [0.0; 5];
    for (i, share) in shares.into_iter().enumerate() {
        let (parent, is_upper) = ((i + half) / 2 + 1, (i + half) % 2 == 1);
        for tap in 0..3 {
            coarse[parent + tap - 1] += share * REFINEMENT[if is_upper { 2 - tap } else { tap }];
        }
    }
    coarse
}
