//! A camera's image and its levels, and where a particle's cone lies on them.
//!
//! Level 1 has the output's own pixels, but holds the mass in each. The finish divides that by their solid angles.

use core::array::from_fn;
use core::f64::consts::SQRT_2;
use core::ops::Range;

use crate::Error;
use crate::from_point::list::Sighting;
use crate::from_point::route::{NEVER, Routes};
use crate::grid::{Extent, LEVELS, Levels};
use crate::kernel::FromPoint;
use crate::math::{cell_of, exponent_of, max, min, power_of_two, sqrt};
use crate::view::Lens;

/// Stands for the u or v of a ray at a right angle or more to the axis.
const ENDLESS: f64 = 1e30;

/// The least and the greatest u of a cone whose axis goes `aside` along x and `ahead` along -z, and likewise for v.
/// If it lies behind the camera, the first is the greater.
#[inline(always)]
pub(super) fn extent(aside: f64, ahead: f64, size: f64) -> [f64; 2] {
    // The two planes through the y axis that touch the cone, unless that holds the y axis.
    let (sine, room) = (min(size, 1.0), aside * aside + ahead * ahead - min(size * size, 2.0));
    let cosine = sqrt(room.abs());
    let (left, right) = (ahead * cosine + aside * sine, ahead * cosine - aside * sine);
    let (low, high) =
        ((aside * cosine - ahead * sine) / max(left, 1e-30), (aside * cosine + ahead * sine) / max(right, 1e-30));
    let is_around = (room <= 0.0) & (size > 0.0) & ((ahead > -size) | (size > 1.0));
    let is_behind = ((max(left, right) <= 0.0) | (room <= 0.0)) & !is_around;
    let [low, high] = [
        if (left > 0.0) & !is_around { low } else { -ENDLESS },
        if (right > 0.0) & !is_around { high } else { ENDLESS },
    ];
    if is_behind { [ENDLESS, -ENDLESS] } else { [low, high] }
}

pub(in crate::from_point) struct Camera {
    pub lens: Lens,
    pub(super) per_pitch: [f64; 2],
    /// The levels by which each axis waits before it is halved, because its pixels are the longer.
    pub(super) delay: [i32; 2],
    pub(super) routes: Routes,
    /// The radius in its cells from which a coarse level serves.
    pub(super) coarse_from: f64,
}

impl Camera {
    pub(in crate::from_point) fn new(
        lens: &Lens,
        tuned: Option<&FromPoint>,
        has_levels: bool,
    ) -> Result<(Self, Levels), Error> {
        let shortest = min(lens.pitch[0], lens.pitch[1]);
        let camera = Self {
            lens: *lens,
            per_pitch: lens.pitch.map(|pitch| 1.0 / pitch),
            delay: lens.pitch.map(|pitch| exponent_of(SQRT_2 * pitch / shortest)),
            routes: tuned.map_or(Routes::NONE, |tuned| Routes {
                corners_below: tuned.corners_below[1],
                rings_from: NEVER,
                lattice_from: tuned.sampled_from[1],
            }),
            coarse_from: tuned.filter(|_| has_levels).map_or(NEVER, |tuned| tuned.coarse_from[1]),
        };
        let window = Extent { start: [lens.start[0], lens.start[1], 0], end: [lens.end[0], lens.end[1], 1] };
        let levels = (1..if has_levels { LEVELS } else { 2 }).scan(window, |cells, level| {
            let [x, y] = camera.shifts(level as u8);
            *cells = cells.coarser([x > 0, y > 0]);
            Some((*cells, [x, y, 0]))
        });
        Levels::listed(window, None, levels).map(|levels| (camera, levels))
    }

    /// A level's cell spans 2^shift pixels.
    pub(super) fn shifts(&self, level: u8) -> [i32; 2] {
        self.delay.map(|delay| (i32::from(level) - 1 - delay).max(0))
    }

    /// The least and the greatest coordinate of a particle's image along one axis, in pixels.
    #[inline(always)]
    pub(super) fn in_pixels(&self, direction: [f64; 3], size: f64, axis: usize) -> [f64; 2] {
        let [low, high] = extent(direction[axis], -direction[2], size);
        [(low - self.lens.lower[axis]) * self.per_pitch[axis], (high - self.lens.lower[axis]) * self.per_pitch[axis]]
    }

    /// The cells of its level that a copy's support touches, up to `margin` cells beyond the whole image.
    pub(super) fn cells(&self, copy: &Sighting, margin: i64) -> [Range<i64>; 2] {
        let shifts = self.shifts(copy.level);
        from_fn(|axis| {
            let [low, high] = self.in_pixels(copy.place, copy.size, axis).map(|at| at * power_of_two(-shifts[axis]));
            cell_of(low).max(-margin)..cell_of(high).min(((self.lens.cells[axis] - 1) >> shifts[axis]) + margin) + 1
        })
    }

    /// Whether all of a copy's support lies inside the whole image.
    pub(in crate::from_point) fn holds(&self, copy: &Sighting) -> bool {
        (0..2).all(|axis| {
            let [low, high] = self.in_pixels(copy.place, copy.size, axis);
            low >= 0.0 && high <= self.lens.cells[axis] as f64
        })
    }

    /// The first and the last pixel that a copy may touch along each axis, whatever the window.
    pub(in crate::from_point) fn pixels(&self, copy: &Sighting) -> [[i64; 2]; 2] {
        let shifts = self.shifts(copy.level);
        from_fn(|axis| {
            // Refinement spreads a cell by less than two on each side.
            let spread = if shifts[axis] > 0 { 2 } else { 0 };
            [
                (i64::from(copy.start[axis]) - spread) << shifts[axis],
                ((i64::from(copy.end[axis]) + spread) << shifts[axis]) - 1,
            ]
        })
    }
}
