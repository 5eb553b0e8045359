//! Where particles lie on a sky, and which way each is drawn.

mod disc;
mod levels;
mod resample;
mod rings;
mod survey;
pub(super) mod swept;

use core::f64::consts::PI;
use core::ops::Range;

pub(super) use levels::FINEST_CELL;
pub(super) use rings::Lines;

use self::disc::{LONGEST_EDGE, SkyDisc, half_width};
use self::levels::{Pane, Sphere};
use self::rings::Rings;
use super::fits::Sampler;
use super::lattice;
use super::precise::PreciseFromPoint;
use super::profile::{FAR, Seen};
use super::recipes::height;
use super::sighting::{Sighting, Way};
use super::source::{Located, SizeKind};
use super::target::Target;
use super::trigonometry::{at_least_arc_sine, longitude};
use super::tuning::{SampleRule, Tuning};
use crate::Error;
use crate::grid::{Healpix, Levels, SkyWindow};
use crate::math::{cell_of, exponent_of, floor, max, min, sqrt};
use crate::simd::{Lanes, Vector};
use crate::view::Found;

/// A smaller particle is lost in the rounding of its direction, and counts as a point.
const LEAST_SIZE: f64 = 1e-12;
/// A bound on the edges per radian over nside, in the belt.
const BELT_EDGES: f64 = 1.03;

pub(super) struct Sky {
    pub healpix: Healpix,
    pub window: Range<i64>,
    is_whole: bool,
    panes: [Option<Pane>; 2],
    /// The columns of the finest coarse level, and how many coarse levels each pane has.
    columns: i64,
    depth: usize,
}

/// Bounds on the rings that a disc touches in the north, on its longitudes with a pixel's margin, and on their girths.
#[derive(Clone, Copy)]
struct PixelBounds {
    rings: [f64; 2],
    longitudes: [f64; 2],
    girths: [f64; 2],
}

impl PixelBounds {
    #[inline(always)]
    fn new(healpix: Healpix, [ring, longitude, sine]: [f64; 3], size: f64) -> Self {
        let (nside, angle) = (healpix.nside as f64, if size > 1.0 { PI } else { at_least_arc_sine(min(size, 1.0)) });
        let (ring, across) = (ring.abs(), 1.5 * nside * angle);
        let rings = [max(floor(ring - across), 1.0), min(floor(ring + across) + 1.0, 4.0 * nside - 1.0)];
        let girths = [min(healpix.girth_at(rings[0]), healpix.girth_at(rings[1])), min(rings[1], nside)];
        let half = half_width(size, sine) + 1.0 / max(girths[0], 1.0);
        Self { rings, longitudes: [longitude - half, longitude + half], girths }
    }

    /// The box of the chart that holds its part of the sky, once it is moved by whole turns.
    #[inline(always)]
    fn on_chart(&self, nside: f64, is_south: bool, turns: f64) -> [[f64; 2]; 2] {
        let [west, east] =
            [max(self.longitudes[0] + 4.0 * turns, 0.0) - 2.0, min(self.longitudes[1] + 4.0 * turns, 4.0) - 2.0];
        let [west, east] =
            [min(west * self.girths[0], west * self.girths[1]), max(east * self.girths[0], east * self.girths[1])];
        let [top, bottom] =
            if is_south { [4.0 * nside - self.rings[1], 4.0 * nside - self.rings[0]] } else { self.rings };
        // Rows are added four cells at a time, and the spare columns save clipping those.
        [[floor(2.0 * nside + west), top], [floor(2.0 * nside + east) + 4.0, bottom + 1.0]]
    }
}

impl Sky {
    pub(super) fn new(window: &SkyWindow, has_levels: bool) -> Result<(Self, Levels), Error> {
        let (healpix, panes) = (window.healpix, Pane::of(window));
        let (columns, depth) = if has_levels { levels::columns_and_depth(healpix.nside) } else { (0, 0) };
        let sky = Self {
            healpix,
            window: window.pixels.clone(),
            is_whole: window.pixels == (0..healpix.pixels()),
            panes,
            columns,
            depth,
        };
        sky.levels(window).map(|levels| (sky, levels))
    }

    /// Works out for all the copies what is cheap to work out for all.
    #[inline(always)]
    pub(super) fn locate(&self, found: &Found, tuning: &Tuning, located: &mut Located) {
        let (healpix, nside, [x, y, z]) = (self.healpix, self.healpix.nside as f64, &found.direction);
        let recipes = &tuning.recipes;
        for i in 0..found.len() {
            let squared = x[i] * x[i] + y[i] * y[i];
            located.place[0][i] = healpix.ring_at(min(squared / (1.0 + z[i].abs()), 1.0)).copysign(z[i]);
            (located.place[1][i], located.place[2][i]) = (longitude(x[i], y[i]), sqrt(squared));
        }
        for i in 0..found.len() {
            let (place, size) = ([located.place[0][i], located.place[1][i], located.place[2][i]], found.size[i]);
            let (ring, is_south, radius) = (place[0].abs(), 1f64.copysign(place[0]) < 0.0, size * nside);
            let bounds = PixelBounds::new(healpix, place, size);
            let in_cap = bounds.rings[0] < nside;

            // Edges lie where these two are whole numbers.
            let (quadrant, girth) = (floor(place[1]), min(ring, nside));
            let falling = (place[1] - quadrant) * girth + 0.5 * (ring - girth);
            let (east, west) = (floor(falling), floor(max(ring - falling, 0.0)));
            let clearance = 0.5 - max((falling - east - 0.5).abs(), (ring - falling - west - 0.5).abs());
            let edges = at_least_arc_sine(min(size, 1.0))
                * recipes.rim
                * nside
                * if in_cap { LONGEST_EDGE } else { BELT_EDGES };
            // The column of a near particle has no total that is known in advance.
            let is_point = (edges < clearance) & (size <= FAR) | (size < LEAST_SIZE);
            let (own, girth) = (east + west + 1.0, min(east + west + 1.0, nside));
            let along = quadrant * girth + floor(0.5 * (east - west + girth));
            let along = if along < 4.0 * girth { along } else { 0.0 };
            let pixel = [2.0 * (nside - girth) + along, if is_south { 4.0 * nside - own } else { own }];

            let [start, end] = bounds.on_chart(nside, is_south, 0.0);
            for axis in 0..2 {
                located.start[axis][i] = if is_point { pixel[axis] } else { start[axis] };
                located.end[axis][i] = if is_point { pixel[axis] + 1.0 } else { end[axis] };
            }
            // The rings per radian are nside times 1.5 sin(colatitude) in the belt, and a little under 1.2 in a cap.
            let across = recipes.rim * radius * if ring < nside { 1.2 } else { 1.5 * place[2] };
            let top = ring - floor(ring) - across;
            let height = height(top, 2.0 * across, radius);
            let is_swept = (size <= min(FAR, swept::NEAREST_POLE * place[2]))
                & (height > if in_cap { recipes.least_height[1] } else { recipes.least_height[0] });
            let is_split = (bounds.longitudes[0] < 0.0) | (bounds.longitudes[1] > 4.0);
            (located.height[i], located.strips[i]) = (floor(height), min(floor(top + 2.0 * across) - floor(top), 60.0));
            let is_bent = size > recipes.straight_below * place[2];
            located.kind[i] = SizeKind::code(is_point, is_swept, in_cap, is_bent, is_split & !is_point);
        }
    }

    /// Passes on the sightings of one copy that meet the window: none, or up to six.
    #[inline(always)]
    pub(super) fn sight(
        &self,
        copy: Sighting,
        kind: SizeKind,
        tuning: &Tuning,
        levels: &Levels,
        mut take: impl FnMut(&Sighting),
    ) {
        if self.is_whole && !kind.is_unusual() {
            return take(&copy);
        }
        let (nside, is_south) = (self.healpix.nside as f64, copy.place[0].is_sign_negative());
        let (bounds, scale) = (PixelBounds::new(self.healpix, copy.place, copy.size), Seen::scale(copy.size));
        let cells = scale * self.columns as f64 / (2.0 * PI * tuning.coarse.radius);
        if kind.is_large() && self.depth > 0 && cells >= 1.0 {
            let shift = (exponent_of(cells) as usize).min(self.depth - 1);
            let sphere = Sphere::new(self, &copy, shift);
            let (points, way) = (sphere.points(), Way::Lattice { folds: [0; 2], is_whole: true });
            for (level, turns) in (0..self.panes.iter().flatten().count())
                .flat_map(|pane| [-1, 0, 1].map(|turns| (1 + pane * self.depth + shift, turns)))
            {
                let (extent, moved) = (levels.get(level).extent(), [turns * sphere.columns, 0]);
                let start = [0, 1].map(|axis| (points[axis].start + moved[axis]).max(extent.start[axis]) as i32);
                let end = [0, 1].map(|axis| (points[axis].end + moved[axis]).min(extent.end[axis]) as i32);
                if start[0] < end[0] && start[1] < end[1] {
                    take(&Sighting { level: level as u8, start, end, turns: turns as i8, way, ..copy });
                }
            }
            return;
        }
        let rings =
            if is_south { [4.0 * nside - bounds.rings[1], 4.0 * nside - bounds.rings[0]] } else { bounds.rings };
        if !self.panes.iter().flatten().any(|pane| pane.meets(rings, bounds.longitudes)) {
            return;
        }
        if copy.way == Way::Point {
            return take(&copy);
        }
        let width = min(bounds.longitudes[1] - bounds.longitudes[0], 4.0) * bounds.girths[1] + 6.0;
        let least = &tuning.rules[usize::from(bounds.rings[0] < nside)];
        let rule = least.iter().rposition(|&least| scale * nside >= least && width <= rings::WIDEST as f64);
        let way = rule.map_or(Way::PreciseFromPoint { is_whole: true }, |rule| Way::Rings { rule: rule as u8 });
        let way = if kind.is_large() { way } else { copy.way };
        for turns in -i8::from(bounds.longitudes[1] > 4.0)..=i8::from(bounds.longitudes[0] < 0.0) {
            let [start, end] =
                bounds.on_chart(nside, is_south, turns.into()).map(|corner| corner.map(|cell| cell_of(cell) as i32));
            take(&Sighting { start, end, turns, way, ..copy });
        }
    }

    /// Draws a particle from its profile at points.
    #[inline(always)]
    pub(super) fn draw_sampled<V: Vector>(
        &self,
        (copy, amounts): (&Sighting, &[f64]),
        (sampler, is_normalised): (Sampler<'_, V>, bool),
        tuning: &Tuning,
        (lines, room): (&mut Lines, &mut [Lanes]),
        target: &mut Target<'_>,
    ) {
        if let Way::Rings { rule } = copy.way {
            let disc = SkyDisc::new(self.healpix, copy);
            let rings = Rings::new(&disc, sampler, SampleRule::ALL[usize::from(rule)]);
            return rings.draw(is_normalised, amounts, lines, room, target);
        }
        let sphere = Sphere::new(self, copy, (usize::from(copy.level) - 1) % self.depth.max(1));
        let placement = sphere.placement(copy, tuning.coarse.filter(0.0), is_normalised);
        lattice::draw(&(sphere, sampler), &placement, amounts, room, target);
    }

    pub(super) fn draw_precisely(
        &self,
        (copy, amounts): (&Sighting, &[f64]),
        (precise, is_normalised): (&PreciseFromPoint<'_>, bool),
        room: &mut [f64],
        target: &mut Target<'_>,
    ) {
        let per_pixel = self.healpix.pixels() as f64 / (4.0 * PI);
        precise.draw(&SkyDisc::new(self.healpix, copy), (per_pixel, is_normalised), amounts, room, target);
    }
}
