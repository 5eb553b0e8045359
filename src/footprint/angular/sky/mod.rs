//! Where particles lie on a sky, and which way each is drawn.

mod centre;
mod circles;
pub(super) mod corners;
mod disc;
mod levels;
mod quadrature;
mod resample;
pub(super) mod rings;
mod rules;
mod stencil;
mod survey;
pub(super) mod swept;

use core::f64::consts::PI;
use core::ops::Range;

pub(super) use levels::FINEST_CELL;

use self::disc::{LONGEST_EDGE, SkyDisc, half_width};
use self::levels::{Pane, Sphere};
use self::rings::Rings;
use super::corners::MOST_PIXELS;
use super::draw::Sampled;
use super::lattice;
use super::precise::PreciseFromPoint;
use super::profile::{FAR, Seen};
use super::recipes::{Manner, code, work_of_corners, work_of_sweep};
use super::sampler::Sampler;
use super::sighting::{Sighting, Way, corner_word, small_tag};
use super::source::{Located, step};
use super::sweep::{MOST_SLOTS, MOST_STRIPS};
use super::target::{PADDED, Target};
use super::trigonometry::{at_least_arc_sine, longitude};
use super::tuning::{LARGEST_THRESHOLD, SampleRule, Tuning};
use crate::Error;
use crate::grid::{Healpix, Levels, SkyWindow};
use crate::math::{cell_of, clamp, exponent_of, floor, max, min, round, sqrt};
use crate::simd::Vector;
use crate::view::Found;
use crate::workspace::Arena;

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

/// The box of the chart that holds the pixels of some rings in the north, or of their mirror images, within a pixel of
/// some longitudes. The rings' girths lie between the two that are given.
#[inline(always)]
fn on_chart(
    nside: f64,
    is_south: bool,
    rings: [f64; 2],
    longitudes: [f64; 2],
    girths: [f64; 2],
) -> ([f64; 2], [f64; 2]) {
    let [west, east] = longitudes.map(|longitude| longitude - 2.0);
    let [west, east] = [min(west * girths[0], west * girths[1]), max(east * girths[0], east * girths[1])];
    let [top, bottom] = if is_south { [4.0 * nside - rings[1], 4.0 * nside - rings[0]] } else { rings };
    // The spare columns save clipping the zeros that rows are padded with.
    ([round(2.0 * nside - 2.0 + west), top], [round(2.0 * nside + (PADDED + 2) as f64 + east), bottom + 1.0])
}

/// Bounds on the rings that a disc of any size touches in the north, on its longitudes with a pixel's margin, and on
/// the girths of those rings.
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
            located.words[0][i] = healpix.ring_at(min(squared / (1.0 + z[i].abs()), 1.0)).copysign(z[i]);
            (located.words[1][i], located.words[2][i]) = (longitude(x[i], y[i]), sqrt(squared));
        }
        for i in 0..found.len() {
            let (place, size) = ([located.words[0][i], located.words[1][i], located.words[2][i]], found.size[i]);
            let (ring, is_south, radius) = (place[0].abs(), 1f64.copysign(place[0]) < 0.0, size * nside);
            // Bounds on the rings and the quadrants to its rim, if it is small. Else `sight` finds its box.
            let (bend, rings) = (min(size / max(place[2], 1e-100), 1.0), min(size, 1.0) * (1.55 * nside));
            let half_width = bend * (0.637 + 0.16 * bend * bend);
            let in_cap = ring - rings < nside;

            // Edges lie where these two are whole numbers.
            let (quadrant, girth) = (floor(place[1]), min(ring, nside));
            let falling = (place[1] - quadrant) * girth + 0.5 * (ring - girth);
            let (east, west) = (floor(falling), floor(max(ring - falling, 0.0)));
            let clearance = 0.5 - max((falling - east - 0.5).abs(), (ring - falling - west - 0.5).abs());
            let edges = rings * tuning.rim * if in_cap { LONGEST_EDGE / 1.5 } else { BELT_EDGES / 1.5 };
            // The column of a near particle has no total that is known in advance.
            let is_point = (edges < clearance) & (size <= FAR) | (size < LEAST_SIZE);
            let (own, girth) = (east + west + 1.0, min(east + west + 1.0, nside));
            let along = quadrant * girth + floor(0.5 * (east - west + girth));
            let along = if along < 4.0 * girth { along } else { 0.0 };
            let pixel = [2.0 * (nside - girth) + along, if is_south { 4.0 * nside - own } else { own }];

            let (top, bottom) = (max(floor(ring - rings), 1.0), min(floor(ring + rings) + 1.0, 4.0 * nside - 1.0));
            let girths = [min(top, nside), min(bottom, nside)];
            let longitudes = [place[1] - half_width, place[1] + half_width];
            let is_split = min(longitudes[0], 4.0 - longitudes[1]) * girths[0] < 1.0;
            let (start, end) = on_chart(nside, is_south, [top, bottom], longitudes, girths);
            let (start, end) = if is_point { (pixel, [pixel[0] + 1.0, pixel[1] + 1.0]) } else { (start, end) };

            // The rings per radian are nside times 1.5 sin(colatitude) in the belt, and a little under 1.2 in a cap.
            let (drawn, longitude) = (tuning.rim * radius, place[1] - quadrant);
            let across = drawn * if ring < nside { 1.2 } else { 1.5 * place[2] };
            let is_clear = (ring > nside) | (min(longitude, 1.0 - longitude) * place[2] > 0.65 * tuning.rim * size);
            // About how many edges of one family cut it. The change of a for each ring decides how steep they are.
            let cuts = |at: f64, drift: f64| {
                let half = drawn * (0.81 + drift * (0.12 + 0.49 * drift));
                round(at - 0.5 + half) - round(at - 0.5 - half)
            };
            let drift = if ring < nside { longitude } else { 0.5 };
            let cuts = [cuts(falling, drift), cuts(ring - falling, 1.0 - drift)];
            let has_corners = is_clear
                & ((ring - nside).abs() > 1.25 * drawn)
                & (bend <= recipes.corners_below)
                & (radius < recipes.largest[Manner::Corners as usize])
                & (max(cuts[0], cuts[1]) < (MOST_PIXELS - 4) as f64);

            let slots = 2.0 * half_width * (2.0 * girths[1] + 1.0);
            let is_swept = (size <= FAR)
                & (bend <= swept::NEAREST_POLE)
                & (radius < recipes.largest[Manner::Bent as usize])
                & (slots < (MOST_SLOTS - 6) as f64)
                & (bottom - top <= MOST_STRIPS as f64);
            let sweep = if bend > recipes.straight_below { Manner::Bent.number() } else { Manner::Straight.number() };
            let (manner, work) = if has_corners {
                (Manner::Corners.number(), work_of_corners(cuts))
            } else {
                (sweep, work_of_sweep(ring - across, 2.0 * across))
            };
            let (is_small, code) = (has_corners | is_swept, code(manner, radius, work));
            let words = [size, corner_word(start), corner_word(end), small_tag(is_point, code, 0)];
            (0..words.len()).for_each(|word| located.words[3 + word][i] = words[word]);
            let if_small = if self.is_whole & (is_point | !is_split) { step::LIST } else { step::FIT };
            located.step[i] = if is_point | is_small { if_small } else { step::CHOOSE };
        }
    }

    /// Passes on the sightings of one copy that meet the window: none, or up to six. Unless it `is_large`, it has its way.
    #[inline(always)]
    pub(super) fn sight(
        &self,
        copy: Sighting,
        is_large: bool,
        tuning: &Tuning,
        levels: &Levels,
        mut take: impl FnMut(&Sighting),
    ) {
        let (nside, is_south) = (self.healpix.nside as f64, copy.place[0].is_sign_negative());
        let (bounds, scale) = (PixelBounds::new(self.healpix, copy.place, copy.size), Seen::scale(copy.size));
        let cells = scale * self.columns as f64 / (2.0 * PI * tuning.coarse.radius);
        if is_large && self.depth > 0 && cells >= 1.0 {
            let shift = (exponent_of(cells) as usize).min(self.depth - 1);
            let sphere = Sphere::new(self, &copy, tuning.rim_of(copy.size), shift);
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
        let in_cap = bounds.rings[0] < nside;
        let rule = tuning.rule(copy.size, scale * nside, in_cap, copy.size > 0.5 * copy.place[2]);
        let rule = rule.filter(|_| width <= stencil::WIDEST as f64);
        let way = rule.map_or(Way::PreciseFromPoint { is_whole: true }, |rule| Way::Rings { rule: rule as u8, in_cap });
        let way = if is_large { way } else { copy.way };
        for turns in -i8::from(bounds.longitudes[1] > 4.0)..=i8::from(bounds.longitudes[0] < 0.0) {
            let longitudes = bounds.longitudes.map(|longitude| clamp(longitude + 4.0 * f64::from(turns), 0.0, 4.0));
            let (start, end) = on_chart(nside, is_south, bounds.rings, longitudes, bounds.girths);
            let [start, end] = [start, end].map(|corner| corner.map(|cell| cell_of(cell) as i32));
            take(&Sighting { start, end, turns, way, ..copy });
        }
    }

    /// Draws a particle from its profile at points.
    #[inline(always)]
    pub(super) fn draw_sampled<V: Vector>(
        &self,
        sampled: &Sampled<'_>,
        sampler: &impl Sampler<V::Wide>,
        tuning: &Tuning,
        room: Arena<'_>,
        target: &mut Target<'_>,
    ) {
        let &Sampled { copy, amounts, is_normalised, rim } = sampled;
        if let Way::Rings { rule, in_cap } = copy.way {
            let disc = SkyDisc::new(self.healpix, &Sighting { size: rim * copy.size, ..*copy });
            let (rule, shape) = (SampleRule::ALL[usize::from(rule)], usize::from(in_cap));
            let radius = max(Seen::scale(copy.size) * self.healpix.nside as f64, 1e-100);
            let density = min(tuning.rules[shape][SampleRule::Gauss as usize], LARGEST_THRESHOLD) / radius;
            let rings = Rings::new(&disc, sampler, (rule, rule.weights(tuning.boosts[shape], radius)), density);
            return rings.draw::<V>(is_normalised, amounts, room, target);
        }
        let sphere = Sphere::new(self, copy, rim, (usize::from(copy.level) - 1) % self.depth.max(1));
        let placement = sphere.placement(copy, tuning.coarse.filter(0.0), is_normalised);
        lattice::draw::<V>(&(sphere, sampler), &placement, amounts, room, target);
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
