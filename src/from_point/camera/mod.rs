//! Where particles lie in a camera's image, and which way each is drawn.
//!
//! Level 1 has the output's own pixels, but holds the mass in each. The finish divides that by their solid angles.

mod cone;
pub(super) mod corners;
mod finish;

use core::array::from_fn;

use self::cone::{Cone, OnLattice, extent};
use super::corners::MOST_PIXELS;
use super::draw::Sampled;
use super::fits::Plane;
use super::lattice::{self, Placement};
use super::precise::PreciseFromPoint;
use super::profile::FAR;
use super::recipes::{Manner, code, demand, work_of_corners};
use super::sampler::Sampler;
use super::sighting::{Sighting, Way, corner_word, small_tag};
use super::source::{Located, step};
use super::target::Target;
use super::trials::LIMITS;
use super::tuning::Tuning;
use crate::Error;
use crate::grid::{Extent, LEVELS, Levels};
use crate::math::{cell_of, clamp, exponent_of, floor, max, min, power_of_two, sqrt};
use crate::simd::Vector;
use crate::view::{Found, Lens};
use crate::workspace::Arena;

/// The angle over which a ray's share of the image changes as much as a flat kernel does over H.
const LARGEST_SCALE: f64 = 0.6;
/// A lattice may have this many points, or 64 for each pixel. One near a right angle could have far more.
const MOST_POINTS: f64 = 100_000.0;
/// Cells are counted up to this far from the image.
const FARTHEST_CELL: f64 = 1e9;

pub(super) struct Camera {
    pub lens: Lens,
    per_pitch: [f64; 2],
    /// The levels by which each axis waits before it is halved, because its pixels are the longer.
    delay: [i32; 2],
}

impl Camera {
    pub(super) fn new(lens: &Lens, has_levels: bool) -> Result<(Self, Levels), Error> {
        let shortest = min(lens.pitch[0], lens.pitch[1]);
        let delay = lens.pitch.map(|pitch| exponent_of(core::f64::consts::SQRT_2 * pitch / shortest));
        let camera = Self { lens: *lens, per_pitch: lens.pitch.map(|pitch| 1.0 / pitch), delay };
        let window = Extent { start: [lens.start[0], lens.start[1], 0], end: [lens.end[0], lens.end[1], 1] };
        let levels = (1..if has_levels { LEVELS } else { 2 }).scan(window, |cells, level| {
            let [x, y] = camera.shifts(level);
            *cells = cells.coarser([x > 0, y > 0]);
            Some((*cells, [x, y, 0]))
        });
        Levels::listed(window, None, levels).map(|levels| (camera, levels))
    }

    /// A level's cell spans 2^shift pixels.
    fn shifts(&self, level: usize) -> [i32; 2] {
        self.delay.map(|delay| (level as i32 - 1 - delay).max(0))
    }

    /// The least and the greatest coordinate of a particle's image along one axis, in pixels.
    #[inline(always)]
    fn in_pixels(&self, direction: [f64; 3], size: f64, axis: usize) -> [f64; 2] {
        let [low, high] = extent(direction[axis], -direction[2], size);
        let pixels =
            |at: f64| clamp((at - self.lens.lower[axis]) * self.per_pitch[axis], -FARTHEST_CELL, FARTHEST_CELL);
        [pixels(low), pixels(high)]
    }

    /// Works out for all the copies what is cheap to work out for all.
    #[inline(always)]
    pub(super) fn locate(&self, found: &Found, tuning: &Tuning, located: &mut Located) {
        let ([x, y, z], [across, up]) = (&found.direction, self.lens.pitch);
        let per_longest = 1.0 / (max(across, up) * tuning.fine.radius);
        let largest = [Manner::Corners, Manner::SkewCorners].map(|manner| tuning.recipes.largest[manner as usize]);
        for i in 0..found.len() {
            let (direction, size, ahead) = ([x[i], y[i], z[i]], found.size[i], -z[i]);
            let (mut is_lost, mut is_hidden, mut cells) = (false, false, [0.0; 2]);
            let (mut start, mut end) = ([0.0; 2], [0.0; 2]);
            let radius = if size <= FAR { tuning.rim * size } else { size };
            let ends = [self.in_pixels(direction, radius, 0), self.in_pixels(direction, radius, 1)];
            for axis in 0..2 {
                // A smaller image is lost in the rounding of its place.
                let [low, high] = ends[axis];
                is_lost |=
                    high - low <= 1e-12 * (1.0 + low.abs() + (self.lens.lower[axis] * self.per_pitch[axis]).abs());
                cells[axis] = floor(high) - floor(low) + 1.0;
            }
            for axis in 0..2 {
                let [low, high] = ends[axis];
                // An image that is behind the camera has its ends the wrong way round, and far outside.
                start[axis] = floor(if is_lost & (high - low > -1.0) { 0.5 * (low + high) } else { low });
                end[axis] = start[axis] + if is_lost { 1.0 } else { cells[axis] };
                is_hidden |= (start[axis] >= self.lens.end[axis] as f64) | (end[axis] <= self.lens.start[axis] as f64);
            }
            // The pixel's edges as the particle sees them: their lengths, and the sine of the angle between them.
            let (wide, tall) = (ahead * ahead + y[i] * y[i], ahead * ahead + x[i] * x[i]);
            let suits = |[length, sine]: [f64; 2]| {
                (across * across * wide >= length * length * up * up * tall)
                    & (ahead * ahead >= sine * sine * wide * tall)
            };
            let (is_off_axis, tangent) = (!suits(LIMITS[0]), Plane::Tangents.rim_squared(min(size, 1.0)));
            let radius = sqrt((tangent / max(up * up * ahead * ahead * tall, 1e-200)).abs());
            let manner = if is_off_axis { Manner::SkewCorners.number() } else { Manner::Corners.number() };
            let demand = demand(radius, size);
            let has_recipe = demand < if is_off_axis { largest[1] } else { largest[0] };
            let code = code(manner, demand, work_of_corners([max(cells[0] - 1.0, 0.0), max(cells[1] - 1.0, 0.0)]));
            let is_small = suits(LIMITS[1])
                & (size <= min(FAR, corners::WIDEST * ahead))
                & (ahead >= corners::LEAST_AHEAD)
                & has_recipe
                & (size * per_longest < ahead + size)
                & (max(cells[0], cells[1]) <= MOST_PIXELS as f64);
            // The column of a near particle has no total that is known in advance.
            let is_point = is_lost | (cells[0] * cells[1] == 1.0) & (size <= FAR);
            let words = [x[i], y[i], z[i], size, corner_word(start), corner_word(end), small_tag(is_point, code, 1)];
            (0..words.len()).for_each(|word| located.words[word][i] = words[word]);
            let if_small = if is_hidden { step::SKIP } else { step::LIST };
            located.step[i] = if is_point | is_small { if_small } else { step::CHOOSE };
        }
    }

    /// Passes on the sighting of a copy that is neither a point nor small, if it meets the window.
    #[inline(always)]
    pub(super) fn sight(&self, mut copy: Sighting, tuning: &Tuning, levels: &Levels, mut take: impl FnMut(&Sighting)) {
        // Its box is that of the whole support.
        for axis in 0..2 {
            let [low, high] = self.in_pixels(copy.place, copy.size, axis);
            (copy.start[axis], copy.end[axis]) = (cell_of(low) as i32, cell_of(high) as i32 + 1);
        }
        let image = Extent { start: [0; 3], end: [self.lens.cells[0], self.lens.cells[1], 1] };
        let is_whole = (0..2).all(|axis| copy.start[axis] >= 0 && i64::from(copy.end[axis]) <= image.end[axis]);
        let (level, way) = self.way_of(&copy, is_whole, tuning);
        let (shifts, extent) = (self.shifts(level), levels.get(level).extent());
        // An image that reaches the farthest cell may go on, which matters where a level's cells are as large.
        let on_level = |pixel: i32, axis: usize| {
            i64::from(pixel) >> if f64::from(pixel).abs() < FARTHEST_CELL { shifts[axis] } else { 0 }
        };
        let start = from_fn(|axis| on_level(copy.start[axis], axis).max(extent.start[axis]) as i32);
        let end = from_fn(|axis| (on_level(copy.end[axis] - 1, axis) + 1).min(extent.end[axis]) as i32);
        if (0..2).all(|axis| start[axis] < end[axis]) {
            take(&Sighting { level: level as u8, start, end, way, ..copy });
        }
    }

    /// The level and the way for a particle that is not small.
    fn way_of(&self, copy: &Sighting, is_whole: bool, tuning: &Tuning) -> (usize, Way) {
        // Pixels are largest where the particle comes nearest to the axis, and this bounds the cosine there.
        let scale = min(copy.size, LARGEST_SCALE) / clamp(max(-copy.place[2], 0.0) + copy.size, 1e-100, 1.0);
        let pitch = [0, 1].map(|axis| self.lens.pitch[axis] * power_of_two(-self.delay[axis]));
        let coarser = exponent_of(scale / (tuning.coarse.radius * max(pitch[0], pitch[1])));
        let level = 1 + coarser.clamp(0, LEVELS as i32 - 2) as usize;
        let (shifts, mut folds, mut points) = (self.shifts(level), [0; 2], [1.0; 2]);
        for axis in 0..2 {
            let finer = min(self.lens.pitch[axis] * tuning.fine.radius / max(scale, 1e-100), 1e100);
            folds[axis] = if shifts[axis] == 0 && finer > 1.0 { exponent_of(finer) + 1 } else { 0 };
            let [low, high] =
                self.in_pixels(copy.place, copy.size, axis).map(|at| clamp(at, 0.0, self.lens.cells[axis] as f64));
            points = [
                points[0] * (high - low + 1.0),
                points[1] * ((high - low) * power_of_two(folds[axis].min(60) - shifts[axis]) + 1.0),
            ];
        }
        if folds[0].max(folds[1]) > 30 || points[1] > max(64.0 * points[0], MOST_POINTS) {
            return (1, Way::PreciseFromPoint { is_whole });
        }
        (level, Way::Lattice { folds: folds.map(|bits| bits as u8), is_whole })
    }

    /// Draws a particle from its profile on a lattice.
    #[inline(always)]
    pub(super) fn draw_sampled<V: Vector>(
        &self,
        &Sampled { copy, amounts, is_normalised, rim }: &Sampled<'_>,
        sampler: &impl Sampler<V>,
        tuning: &Tuning,
        room: Arena<'_>,
        target: &mut Target<'_>,
    ) {
        let Way::Lattice { folds, is_whole } = copy.way else { return };
        let shifts = self.shifts(copy.level.into());
        let scales = [0, 1].map(|axis| power_of_two(i32::from(folds[axis]) - shifts[axis]));
        let mut is_enclosed = true;
        let points = from_fn(|axis| {
            // The level's margin is included. Pixels are counted only so far, so the image's ends are not taken from
            // them.
            let limits = [-3, ((self.lens.cells[axis] >> shifts[axis]) + 4) << folds[axis]];
            let ends = extent(copy.place[axis], -copy.place[2], rim * copy.size);
            let [first, last] =
                ends.map(|at| cell_of((at - self.lens.lower[axis]) * self.per_pitch[axis] * scales[axis]));
            is_enclosed &= first >= limits[0] && last < limits[1];
            first.max(limits[0])..(last + 1).min(limits[1])
        });
        let plane = if copy.size <= tuning.tabled_up_to { Plane::Tangents } else { Plane::Chords };
        let rim_squared = max(plane.rim_squared(rim * copy.size), 1e-100);
        let on_lattice = OnLattice::new(&self.lens, copy.place, (sampler, rim_squared), scales, &points);
        let per_point = self.lens.pitch[0] * self.lens.pitch[1] * lattice::share(folds.map(i32::from)) / rim_squared;
        let filters = shifts.map(|shift| if shift > 0 { &tuning.coarse } else { &tuning.fine }.filter(shift));
        let (scale, unit_of_mass) =
            ((!is_normalised || !is_whole).then_some(per_point), lattice::share(shifts.map(|shift| -shift)));
        let placement = Placement { points, is_enclosed, folds, offset: 0, filters, scale, unit_of_mass };
        lattice::draw::<V>(&on_lattice, &placement, amounts, room, target);
    }

    pub(super) fn draw_precisely(
        &self,
        (copy, amounts): (&Sighting, &[f64]),
        (precise, is_normalised): (&PreciseFromPoint<'_>, bool),
        room: &mut [f64],
        target: &mut Target<'_>,
    ) {
        let is_normalised = is_normalised && copy.way == Way::PreciseFromPoint { is_whole: true };
        precise.draw(&Cone::new(self, copy), (1.0, is_normalised), amounts, room, target);
    }

    /// The first and the last pixel that a copy may touch along each axis, whatever the window.
    pub(super) fn pixels(&self, copy: &Sighting) -> [[i64; 2]; 2] {
        let shifts = self.shifts(copy.level.into());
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
