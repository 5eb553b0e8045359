//! Finds each copy's place on a sky, and the way for those that are small. All of it vectorises, so it has no branch.

use super::disc::LONGEST_EDGE;
use super::{Sky, swept};
use crate::from_point::corners::MOST_PIXELS;
use crate::from_point::profile::FAR;
use crate::from_point::recipes::{Manner, code, demand, work_of_corners, work_of_sweep};
use crate::from_point::sighting::{corner_word, small_tag};
use crate::from_point::source::{Located, step};
use crate::from_point::sweep::{MOST_SLOTS, MOST_STRIPS};
use crate::from_point::target::PADDED;
use crate::from_point::trigonometry::longitude;
use crate::from_point::tuning::Tuning;
use crate::math::{floor, max, min, round, sqrt};
use crate::view::Found;

/// A smaller particle is lost in the rounding of its direction, and counts as a point.
const LEAST_SIZE: f64 = 1e-12;
/// A bound on the edges per radian over nside, in the belt.
const BELT_EDGES: f64 = 1.03;

impl Sky {
    #[inline(always)]
    pub(in crate::from_point) fn locate(&self, found: &Found, tuning: &Tuning, located: &mut Located) {
        let (healpix, [x, y, z]) = (self.healpix, &found.direction);
        for i in 0..found.len() {
            let squared = x[i] * x[i] + y[i] * y[i];
            located.words[0][i] = healpix.ring_at(min(squared / (1.0 + z[i].abs()), 1.0)).copysign(z[i]);
            (located.words[1][i], located.words[2][i]) = (longitude(x[i], y[i]), sqrt(squared));
        }
        for i in 0..found.len() {
            let place = [located.words[0][i], located.words[1][i], located.words[2][i]];
            let spot = Spot::new(healpix.nside as f64, place, found.size[i]);
            let (is_point, (is_small, code)) = (spot.is_point(tuning), spot.recipe(tuning));
            let (start, end) = if is_point { spot.pixel() } else { spot.on_chart() };
            let words = [spot.size, corner_word(start), corner_word(end), small_tag(is_point, code, 0)];
            (0..words.len()).for_each(|word| located.words[3 + word][i] = words[word]);
            let if_small = if self.is_whole & (is_point | !spot.is_split()) { step::LIST } else { step::FIT };
            located.step[i] = if is_point | is_small { if_small } else { step::CHOOSE };
        }
    }
}

/// A copy, mirrored into the north. Its bounds hold only if it is small.
struct Spot {
    nside: f64,
    ring: f64,
    is_south: bool,
    longitude: f64,
    sine: f64,
    size: f64,
    /// The size over the sine, up to 1.
    bend: f64,
    /// Its quadrant, and the centre's a and b there. Edges lie where those are whole numbers: see `corners.rs`.
    quadrant: f64,
    among_edges: [f64; 2],
    /// Bounds on the rings and the quadrants from the centre to the rim, on the rings that it touches, and on their
    /// girths.
    half_height: f64,
    half_width: f64,
    rings: [f64; 2],
    girths: [f64; 2],
}

impl Spot {
    #[inline(always)]
    fn new(nside: f64, [signed, longitude, sine]: [f64; 3], size: f64) -> Self {
        let (ring, quadrant, bend) = (signed.abs(), floor(longitude), min(size / max(sine, 1e-100), 1.0));
        let (girth, half_height) = (min(ring, nside), min(size, 1.0) * (1.55 * nside));
        let a = (longitude - quadrant) * girth + 0.5 * (ring - girth);
        let rings = [max(floor(ring - half_height), 1.0), min(floor(ring + half_height) + 1.0, 4.0 * nside - 1.0)];
        Self {
            nside,
            ring,
            is_south: 1f64.copysign(signed) < 0.0,
            longitude,
            sine,
            size,
            bend,
            quadrant,
            among_edges: [a, max(ring - a, 0.0)],
            half_height,
            half_width: bend * (0.637 + 0.16 * bend * bend),
            rings,
            girths: [min(rings[0], nside), min(rings[1], nside)],
        }
    }

    /// Whether it lies within one pixel. The column of a near particle has no total that is known in advance.
    #[inline(always)]
    fn is_point(&self, tuning: &Tuning) -> bool {
        let ([a, b], in_cap) = (self.among_edges, self.ring - self.half_height < self.nside);
        let clearance = 0.5 - max((a - floor(a) - 0.5).abs(), (b - floor(b) - 0.5).abs());
        let edges = self.half_height * tuning.rim * if in_cap { LONGEST_EDGE / 1.5 } else { BELT_EDGES / 1.5 };
        (edges < clearance) & (self.size <= FAR) | (self.size < LEAST_SIZE)
    }

    /// The box of the pixel that holds its centre.
    #[inline(always)]
    fn pixel(&self) -> ([f64; 2], [f64; 2]) {
        let (east, west) = (floor(self.among_edges[0]), floor(self.among_edges[1]));
        let (ring, girth) = (east + west + 1.0, min(east + west + 1.0, self.nside));
        let place = self.quadrant * girth + floor(0.5 * (east - west + girth));
        let column = 2.0 * (self.nside - girth) + if place < 4.0 * girth { place } else { 0.0 };
        let row = if self.is_south { 4.0 * self.nside - ring } else { ring };
        ([column, row], [column + 1.0, row + 1.0])
    }

    #[inline(always)]
    fn on_chart(&self) -> ([f64; 2], [f64; 2]) {
        let longitudes = [self.longitude - self.half_width, self.longitude + self.half_width];
        on_chart(self.nside, self.is_south, self.rings, longitudes, self.girths)
    }

    /// Whether it may touch pixels on both sides of longitude 0.
    #[inline(always)]
    fn is_split(&self) -> bool {
        (min(self.longitude, 4.0 - self.longitude) - self.half_width) * self.girths[0] < 1.0
    }

    /// Whether it is small, and then its [`code`].
    #[inline(always)]
    fn recipe(&self, Tuning { rim, recipes, .. }: &Tuning) -> (bool, f64) {
        let Self { nside, ring, sine, size, bend, among_edges: [a, b], rings, .. } = *self;
        let (demand, drawn, in_quadrant) =
            (demand(size * nside, size), rim * size * nside, self.longitude - self.quadrant);
        // About how many edges of one family cut it. The change of a or b for each ring decides how steep they are.
        let cuts = |at: f64, drift: f64| {
            let half = drawn * (0.81 + drift * (0.12 + 0.49 * drift));
            round(at - 0.5 + half) - round(at - 0.5 - half)
        };
        let drift = if ring < nside { in_quadrant } else { 0.5 };
        let cuts = [cuts(a, drift), cuts(b, 1.0 - drift)];
        // Edges have kinks where a cap begins, and on a cap's seams.
        let misses_seams = (ring > nside) | (min(in_quadrant, 1.0 - in_quadrant) * sine > 0.65 * rim * size);
        let has_corners = misses_seams
            & ((ring - nside).abs() > 1.25 * drawn)
            & (bend <= recipes.corners_below)
            & (demand < recipes.largest[Manner::Corners as usize])
            & (max(cuts[0], cuts[1]) < (MOST_PIXELS - 4) as f64);

        let is_swept = (size <= FAR)
            & (bend <= swept::NEAREST_POLE)
            & (demand < recipes.largest[Manner::Bent as usize])
            & (2.0 * self.half_width * (2.0 * self.girths[1] + 1.0) < (MOST_SLOTS - 6) as f64)
            & (rings[1] - rings[0] <= MOST_STRIPS as f64);
        // The rings per radian are nside times 1.5 sin(colatitude) in the belt, and a little under 1.2 in a cap.
        let across = drawn * if ring < nside { 1.2 } else { 1.5 * sine };
        let sweep = if bend > recipes.straight_below { Manner::Bent.number() } else { Manner::Straight.number() };
        let (manner, work) = match has_corners {
            true => (Manner::Corners.number(), work_of_corners(cuts)),
            false => (sweep, work_of_sweep(ring - across, 2.0 * across)),
        };
        (has_corners | is_swept, code(manner, demand, work))
    }
}

/// The box of the chart that holds the pixels of some rings in the north, or of their mirror images, within a pixel of
/// some longitudes. The rings' girths lie between the two that are given.
#[inline(always)]
pub(super) fn on_chart(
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
