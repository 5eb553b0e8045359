//! The slow route that takes any particle: Gauss's rule in f64 along and across each row of pixels.
//!
//! Each row is swept by circles. Along one, the chord squared from the particle is gap + 4 girth sin^2(x / 2), where x
//! is the angle from the circle's nearest point. Both rules are cut to the support, so a particle may be of any size.

use core::f64::consts::{PI, TAU};
use core::ops::Range;

use super::profile::Seen;
use super::target::Target;
use super::trigonometry::sine_squared;
use crate::math::gauss::{integral, nodes};
use crate::math::{max, min, round, sqrt};

/// The most cells of a row that are summed at a time.
const SEGMENT: usize = 256;
/// The most pieces of one interval. Only a camera's pixel that nears a right angle would ask for more.
const MOST_PIECES: f64 = 4096.0;

/// One of the circles that sweep a row.
pub(super) struct SweepCircle {
    pub gap: f64,
    pub girth: f64,
    /// The solid angle per unit of x and of the coordinate across the circles, but for [`Rows::stretch`].
    pub weight: f64,
    /// Whatever else the [`Rows`] need.
    pub own: [f64; 4],
}

/// The pixels that one particle may touch.
pub(super) trait Rows {
    fn rows(&self) -> Range<i64>;
    fn cells(&self, row: i64) -> Range<i64>;
    /// Where a cell lies on its level.
    fn on_level(&self, row: i64, cell: i64) -> [i64; 2];
    /// The one or two parts of a row in which its edges are smooth, cut to the support: the ends of each across the
    /// circles, and a bound on the length of its edges in radians.
    fn bands(&self, row: i64) -> [([f64; 2], f64); 2];
    fn circle(&self, row: i64, across: f64) -> SweepCircle;
    /// The x of a cell's edges.
    fn edges(&self, circle: &SweepCircle, cell: i64) -> [f64; 2];
    /// How the solid angle per unit of x changes along a circle.
    fn stretch(&self, circle: &SweepCircle, x: f64) -> f64;
}

pub(super) struct PreciseFromPoint<'a> {
    pub seen: Seen<'a>,
    pub reach_squared: f64,
    /// Pieces of the four-point rule per radian.
    pub density: f64,
}

impl PreciseFromPoint<'_> {
    /// Adds `scale` times the integral over each pixel, once those are scaled to sum to 1 if `is_normalised`.
    ///
    /// They are kept in `room` if they fit, and are else worked out twice.
    pub(super) fn draw(
        &self,
        rows: &impl Rows,
        (scale, is_normalised): (f64, bool),
        amounts: &[f64],
        room: &mut [f64],
        target: &mut Target<'_>,
    ) {
        let (mut total, mut count) = (0.0, 0);
        if is_normalised {
            for (row, cells) in segments(rows) {
                let masses = &self.segment(rows, row, cells.clone())[..(cells.end - cells.start) as usize];
                total += masses.iter().sum::<f64>();
                room.get_mut(count..count + masses.len()).into_iter().for_each(|room| room.copy_from_slice(masses));
                count += masses.len();
            }
        }
        let scale = if is_normalised { scale / max(total, 1e-100) } else { scale };
        let (mut kept, extent) = (room.get(..count).filter(|_| is_normalised), target.extent());
        for (row, cells) in segments(rows) {
            let ([x, y], length) = (rows.on_level(row, cells.start), cells.end - cells.start);
            let known = kept.as_mut().and_then(|kept| kept.split_off(..length as usize));
            let (skipped, end) = ((extent.start[0] - x).max(0), (extent.end[0] - x).min(length));
            if skipped < end && (extent.start[1]..extent.end[1]).contains(&y) {
                let fresh;
                let masses = match known {
                    Some(masses) => &masses[skipped as usize..],
                    None => {
                        fresh = self.segment(rows, row, cells.start + skipped..cells.start + end);
                        &fresh
                    }
                };
                (x + skipped..x + end).zip(masses).for_each(|(x, mass)| target.add([x, y], scale * mass, amounts));
            }
        }
    }

    fn pieces(&self, length: f64) -> usize {
        1 + min(length * self.density, MOST_PIECES) as usize
    }

    /// The integrals over at most [`SEGMENT`] cells of a row.
    fn segment(&self, rows: &impl Rows, row: i64, cells: Range<i64>) -> [f64; SEGMENT] {
        let (mut masses, per_reach) = ([0.0; SEGMENT], 1.0 / max(self.reach_squared, 1e-100));
        for (ends, length) in rows.bands(row).into_iter().filter(|(ends, _)| ends[0] < ends[1]) {
            for [across, weight] in nodes(ends, self.pieces(length), 4) {
                let circle = rows.circle(row, across);
                let (nearest, spread) = (circle.gap * per_reach, 4.0 * circle.girth * per_reach);
                if nearest >= 1.0 {
                    continue;
                }
                let half = 2.0 * libm::asin(sqrt(min((1.0 - nearest) / max(spread, 1e-100), 1.0).abs()));
                // Near a pole a circle is short, but its sine must still be resolved.
                let radius = max(sqrt(circle.girth.abs()), 0.5 * min(sqrt(self.reach_squared), 1.0));
                for (cell, mass) in cells.clone().zip(&mut masses) {
                    let [from, to] = rows.edges(&circle, cell);
                    let turns = TAU * round((from + to) * (0.5 / TAU));
                    let [from, to] = [from - turns, to - turns];
                    // A cell that reaches round to the support's other end is not cut.
                    let limit = if half + 0.5 * (to - from) < PI { half } else { TAU };
                    let ends = [max(from, -limit), min(to, limit)];
                    if ends[0] < ends[1] {
                        let at = |x: f64| {
                            self.seen.at(nearest + spread * sine_squared(0.5 * x)) * rows.stretch(&circle, x + turns)
                        };
                        *mass += weight
                            * circle.weight
                            * per_reach
                            * integral(ends, self.pieces((ends[1] - ends[0]) * radius), at);
                    }
                }
            }
        }
        masses
    }
}

fn segments(rows: &impl Rows) -> impl Iterator<Item = (i64, Range<i64>)> {
    rows.rows().flat_map(|row| {
        let Range { start, end } = rows.cells(row);
        (start..end).step_by(SEGMENT).map(move |first| (row, first..end.min(first + SEGMENT as i64)))
    })
}
