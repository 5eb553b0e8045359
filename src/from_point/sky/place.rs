//! Finds each copy's place on a sky, its route and its box.
//!
//! In the belt and in each quadrant of a cap, the pixels' edges lie where a = longitude x girth + (ring - girth) / 2 or
//! b = ring - a is a whole number, with the longitude in quadrants from that quadrant's start.

use core::f64::consts::PI;

use super::disc::{LONGEST_EDGE, LONGEST_IN_BELT, half_width};
use super::layout::Sky;
use super::sphere::Sphere;
use super::zones::{CAP, SEAM};
use crate::from_point::corners::series::LARGEST_SIZE;
use crate::from_point::corners::wedges::work;
use crate::from_point::list::{Located, Sighting};
use crate::from_point::profile::FAR;
use crate::from_point::route::{Look, Route, sharpness};
use crate::from_point::target::PADDED;
use crate::from_point::trigonometry::{at_least_arc_sine, longitude};
use crate::grid::{Extent, Levels};
use crate::math::{cell_of, exponent_of, floor, max, min, round, sqrt};
use crate::view::Found;

/// A smaller particle is lost in the rounding of its direction, and counts as a point.
const LEAST_SIZE: f64 = 1e-12;

/// The error of corners goes as the bend cubed. Scans show that it grows with the radius too, and it adds to the error of
/// the series. So at the largest radius for corners, that cube may only be a fifth. A halved pixel of `zones.rs` gets the
/// errors of all others between the same edges, and for those it is a twentieth.
const GROWTH: f64 = 5.0;
const HALVED_GROWTH: f64 = 20.0;

/// Works out for all the copies what is cheap to work out for all. It has no branch, so that it vectorises.
#[inline(always)]
pub(in crate::from_point) fn locate(sky: &Sky, found: &Found, located: &mut Located) {
    let (healpix, [x, y, z]) = (sky.healpix, &found.direction);
    let (routes, largest_bend, is_whole) = (sky.routes, sky.largest_bend, sky.window == (0..healpix.pixels()));
    let per_largest = 1.0 / max(routes.corners_below, 0.1);
    for i in 0..found.len() {
        let squared = x[i] * x[i] + y[i] * y[i];
        located.words[0][i] = healpix.ring_at(min(squared / (1.0 + z[i].abs()), 1.0)).copysign(z[i]);
        (located.words[1][i], located.words[2][i]) = (longitude(x[i], y[i]), sqrt(squared));
    }
    for i in 0..found.len() {
        let (place, size) = ([located.words[0][i], located.words[1][i], located.words[2][i]], found.size[i]);
        let spot = Spot::new(healpix.nside as f64, place, size);
        let route = routes.choose(&spot.look(largest_bend, per_largest));
        let is_split = (spot.longitudes[0] < 0.0) | (spot.longitudes[1] > 4.0);
        let cells = if route == Route::Point { spot.pixel() } else { spot.on_chart(spot.longitudes) };
        let words =
            Sighting::words_of((place, size), cells, (route, [work(spot.kinks(), spot.cuts()), spot.kinks()], 0));
        located.set(i, words, is_whole & (route != Route::Lattice) & ((route == Route::Point) | !is_split));
    }
}

/// Passes on the sightings of a located copy that meet the window: none, or up to six.
pub(in crate::from_point) fn sight(sky: &Sky, copy: &Sighting, levels: &Levels, take: &mut dyn FnMut(Sighting)) {
    let (nside, panes) = (sky.healpix.nside as f64, || sky.panes.iter().flatten());
    if copy.route == Route::Lattice {
        let shift = exponent_of(sharpness(copy.size) * nside / sky.routes.lattice_from).clamp(0, sky.depth as i32 - 1);
        let sphere = Sphere::new(sky, &Sighting { level: 1 + shift as u8, ..*copy });
        let [columns, rows] = sphere.points();
        for (pane, turns) in (0..panes().count()).flat_map(|pane| [-1, 0, 1].map(|turns| (pane, turns))) {
            let (level, moved) = (1 + pane * sky.depth + shift as usize, i64::from(turns) * sphere.columns);
            let cells =
                Extent { start: [columns.start + moved, rows.start, 0], end: [columns.end + moved, rows.end, 1] };
            let copy = Sighting { level: level as u8, turns, ..*copy };
            copy.on(&cells.within(&levels.get(level).extent())).into_iter().for_each(&mut *take);
        }
        return;
    }
    let spot = Spot::new(nside, copy.place, copy.size);
    if !panes().any(|pane| pane.meets(spot.rows(), spot.longitudes)) {
        return;
    }
    if copy.route == Route::Point {
        return take(*copy);
    }
    // The box is cut to the window's longitudes, unless those cross 0 themselves.
    let [west, east] =
        panes().fold([4.0, 0.0], |[west, east], pane| [min(west, pane.longitudes[0]), max(east, pane.longitudes[1])]);
    let [west, east] = if west < 0.0 || east > 4.0 { [0.0, 4.0] } else { [west, east] };
    for turns in [-1, 0, 1] {
        let [from, to] = spot.longitudes.map(|longitude| longitude + 4.0 * f64::from(turns));
        let [start, end] = spot.on_chart([max(from, west), min(to, east)]).map(|corner| corner.map(cell_of));
        let mut cells = levels.get(0).extent();
        (cells.start, cells.end) = ([start[0], start[1].max(cells.start[1]), 0], [end[0], end[1].min(cells.end[1]), 1]);
        if from < east && to > west {
            Sighting { turns, ..*copy }.on(&cells).into_iter().for_each(&mut *take);
        }
    }
}

/// A copy, mirrored into the north.
struct Spot {
    nside: f64,
    ring: f64,
    is_south: bool,
    sine: f64,
    size: f64,
    /// Its quadrant, its longitude in that, and its a and b.
    quadrant: f64,
    in_quadrant: f64,
    among_edges: [f64; 2],
    /// Bounds on its radius in 1 / nside radians, and on its half-width in quadrants.
    radius: f64,
    half_width: f64,
    /// Bounds on the rings that it touches, on their girths, and on the longitudes of those pixels.
    rings: [f64; 2],
    girths: [f64; 2],
    longitudes: [f64; 2],
}

impl Spot {
    #[inline(always)]
    fn new(nside: f64, [signed, longitude, sine]: [f64; 3], size: f64) -> Self {
        let (ring, quadrant, half_width) = (signed.abs(), floor(longitude), half_width(size, sine));
        let a = (longitude - quadrant) * min(ring, nside) + 0.5 * (ring - min(ring, nside));
        // There are at most 1.5 nside rings to a radian, on the equator.
        let radius = nside * if size > 1.0 { PI } else { at_least_arc_sine(min(size, 1.0)) };
        let rings = [max(floor(ring - 1.5 * radius), 1.0), min(floor(ring + 1.5 * radius) + 1.0, 4.0 * nside - 1.0)];
        let girths = [min(min(rings[0], nside), 4.0 * nside - rings[1]), min(rings[1], nside)];
        let half = half_width + 1.0 / max(girths[0], 1.0);
        Self {
            nside,
            ring,
            is_south: 1f64.copysign(signed) < 0.0,
            sine,
            size,
            quadrant,
            in_quadrant: longitude - quadrant,
            among_edges: [a, max(ring - a, 0.0)],
            radius,
            half_width,
            rings,
            girths,
            longitudes: [longitude - half, longitude + half],
        }
    }

    #[inline(always)]
    fn look(&self, largest_bend: f64, per_largest: f64) -> Look {
        let Self { nside, size, among_edges: [a, b], radius, .. } = *self;
        let clearance = 0.5 - max((a - floor(a) - 0.5).abs(), (b - floor(b) - 0.5).abs());
        let edges = radius * if self.rings[0] < nside { LONGEST_EDGE } else { LONGEST_IN_BELT };
        let (bend, is_halved) =
            (size / max(largest_bend * self.sine, 1e-50), (self.ring - nside).abs() <= 1.25 * radius);
        let share = radius * per_largest;
        let errors = bend * bend * bend * max(share * if is_halved { HALVED_GROWTH } else { GROWTH }, 1.0);
        Look {
            // The column of a near particle has no total that is known in advance.
            is_in_one_pixel: (edges < clearance) & (size <= FAR) | (size < LEAST_SIZE),
            suits_corners: (errors <= 1.0) & (size <= LARGEST_SIZE),
            radius,
            sharp_radius: sharpness(size) * nside,
        }
    }

    /// Which kinks it crosses, if it suits corners. Where a cap begins, a radian has under 1.25 nside rings.
    #[inline(always)]
    fn kinks(&self) -> f64 {
        let (past_cap, reach) = (self.ring - self.nside, 1.25 * self.radius);
        let on_seam = (past_cap <= reach) & (min(self.in_quadrant, 1.0 - self.in_quadrant) <= self.half_width);
        (if past_cap.abs() <= reach { CAP.into() } else { 0.0 }) + if on_seam { SEAM.into() } else { 0.0 }
    }

    /// About how many edges of each family cut it. For each 1 / nside radians, a and b change by about 0.81 eastwards,
    /// and southwards by 1.17 times their change for each ring.
    #[inline(always)]
    fn cuts(&self) -> [f64; 2] {
        let cuts = |at: f64, drift: f64| {
            let half = self.radius * sqrt(0.81 * 0.81 + 1.17 * 1.17 * drift * drift);
            round(at - 0.5 + half) - round(at - 0.5 - half)
        };
        let drift = if self.ring < self.nside { self.in_quadrant } else { 0.5 };
        [cuts(self.among_edges[0], drift), cuts(self.among_edges[1], 1.0 - drift)]
    }

    /// The box of the pixel that holds its centre.
    #[inline(always)]
    fn pixel(&self) -> [[f64; 2]; 2] {
        let (east, west) = (floor(self.among_edges[0]), floor(self.among_edges[1]));
        let (ring, girth) = (east + west + 1.0, min(east + west + 1.0, self.nside));
        let place = self.quadrant * girth + floor(0.5 * (east - west + girth));
        let column = 2.0 * (self.nside - girth) + if place < 4.0 * girth { place } else { 0.0 };
        let row = if self.is_south { 4.0 * self.nside - ring } else { ring };
        [[column, row], [column + 1.0, row + 1.0]]
    }

    /// Its first and last ring, without the mirror.
    #[inline(always)]
    fn rows(&self) -> [f64; 2] {
        if self.is_south { [4.0 * self.nside - self.rings[1], 4.0 * self.nside - self.rings[0]] } else { self.rings }
    }

    /// The box of the chart that holds the pixels of its rings between two longitudes.
    #[inline(always)]
    fn on_chart(&self, [west, east]: [f64; 2]) -> [[f64; 2]; 2] {
        let ([least, most], [top, bottom], middle) = (self.girths, self.rows(), 2.0 * self.nside);
        let [west, east] =
            [min((west - 2.0) * least, (west - 2.0) * most), max((east - 2.0) * least, (east - 2.0) * most)];
        // The spare columns save clipping the zeros that rows are padded with.
        [[round(middle - 2.0 + west), top], [round(middle + (PADDED + 2) as f64 + east), bottom + 1.0]]
    }
}
