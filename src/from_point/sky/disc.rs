//! One particle's disc on the sky. A southern one is mirrored into the north, where the ring coordinate has its digits.

use core::f64::consts::{FRAC_2_PI, FRAC_PI_2};
use core::ops::Range;

use crate::from_point::list::Sighting;
use crate::from_point::quadrature::{Circle, Row, Rows};
use crate::from_point::trigonometry::at_least_arc_sine;
use crate::grid::Healpix;
use crate::math::{cell_of, floor, max, min, sqrt};

/// No pixel has a longer edge, in units of 1 / nside radians, and there are no more edges of one family to a radian, over
/// nside. Both peak beside a cap's seams. The second pair is the same for the belt.
pub(super) const LONGEST_EDGE: f64 = 1.53;
pub(super) const LONGEST_IN_BELT: f64 = 1.07;
/// Quadrature is tried on intervals of one length. A pixel is a diamond, so through its average point it is only this
/// share as long as at most.
const DIAMOND: f64 = 2.0 / 3.0;

#[derive(Clone, Copy)]
pub(in crate::from_point) struct SkyDisc {
    pub(super) healpix: Healpix,
    /// The centre's longitude in quadrants, and 1 - cos and sin of its colatitude.
    pub(super) longitude: f64,
    drop: f64,
    sine: f64,
    /// The ring coordinates between which the disc lies, and its half-width in quadrants: 2 if it covers a pole.
    ends: [f64; 2],
    pub(super) half_width: f64,
    /// The first ring whose pixels it may touch, and the one after the last.
    rings: [i64; 2],
    is_south: bool,
    turns: i64,
}

/// A bound on a disc's half-width in quadrants, if the sine of its centre's colatitude is `sine`.
#[inline(always)]
pub(super) fn half_width(size: f64, sine: f64) -> f64 {
    let half = FRAC_2_PI * at_least_arc_sine(min(size / max(sine, 1e-100), 1.0));
    if size < sine { half } else { 2.0 }
}

impl SkyDisc {
    pub(in crate::from_point) fn new(healpix: Healpix, copy: &Sighting) -> Self {
        let ([signed, longitude, sine], size, radius) = (copy.place, copy.size, min(copy.size, 1.0));
        let ([drop, _], cosine) = (healpix.parallel(signed.abs()), sqrt((1.0 - radius * radius).abs()));
        // 1 - cos(colatitude +- angular radius), without a difference of large terms.
        let (middle, spread) = (radius * radius / (1.0 + cosine) + drop * cosine, sine * radius);
        let (low, high) = (healpix.ring_at(middle - spread), healpix.ring_at(middle + spread));
        let ends = [if size < sine { low } else { 0.0 }, if size > 1.0 { 4.0 * healpix.nside as f64 } else { high }];
        Self {
            healpix,
            longitude,
            drop,
            sine,
            ends,
            half_width: half_width(size, sine),
            rings: [cell_of(ends[0]).max(1), (cell_of(ends[1]) + 2).min(4 * healpix.nside)],
            is_south: signed.is_sign_negative(),
            turns: copy.turns.into(),
        }
    }

    /// On the circle of latitude at a ring coordinate, the chord squared from the centre is a + 4 b sin^2(offset / 2).
    #[inline(always)]
    pub(super) fn chords_at(&self, ring: f64) -> [f64; 2] {
        let [drop, sine] = self.healpix.parallel(ring);
        [(drop - self.drop) * (drop - self.drop) + (sine - self.sine) * (sine - self.sine), sine * self.sine]
    }

    #[inline(always)]
    pub(super) fn rings(&self) -> Range<i64> {
        self.rings[0]..self.rings[1]
    }

    /// The first and the end of the places of a ring's pixels that come within `half_width` of the centre's longitude. They may run past the
    /// ring's ends, but name no pixel twice. A pixel is widest on its own ring.
    #[inline(always)]
    pub(super) fn places(&self, ring: f64, half_width: f64) -> [f64; 2] {
        let girth = self.healpix.girth_at(ring);
        let middle = self.longitude * girth + 0.5 - self.healpix.first_centre(ring);
        let first = floor(middle - half_width * girth);
        [first, min(floor(middle + half_width * girth) + 1.0, first + 4.0 * girth)]
    }

    /// The cell of the chart for a place in a ring.
    #[inline(always)]
    pub(super) fn on_chart(&self, ring: i64, place: i64) -> [i64; 2] {
        let column = self.healpix.indent(ring) + place + 4 * self.turns * self.healpix.girth(ring);
        [column, if self.is_south { 4 * self.healpix.nside - ring } else { ring }]
    }

    /// In a cap the girth changes from circle to circle, and a pixel's middle moves. For the circle at the ring
    /// coordinate `at`, these are the quadrants to a pixel's pitch, and the quadrants by which a pixel of `ring` moves for
    /// each quadrant that it lies west of its own quadrant's middle.
    #[inline(always)]
    pub(super) fn pitch_and_shift(&self, ring: f64, at: f64) -> [f64; 2] {
        let girth = self.healpix.girth_at(at);
        let pitch = 1.0 / max(girth, 1e-100);
        [pitch, (girth - self.healpix.girth_at(ring)) * pitch]
    }
}

impl Rows for SkyDisc {
    const IS_STRETCHED: bool = false;

    fn size(&self) -> [i64; 2] {
        let girth = self.healpix.nside.min(self.rings[1] - 1);
        [(cell_of(2.0 * self.half_width * girth as f64 + 1e-6) + 2).min(4 * girth), self.rings[1] - self.rings[0]]
    }

    #[inline(always)]
    fn first_cell(&self, row: i64) -> [i64; 2] {
        self.on_chart(self.rings[0] + row, cell_of(self.places((self.rings[0] + row) as f64, self.half_width)[0]))
    }

    fn per_mass(&self) -> f64 {
        self.healpix.per_steradian()
    }

    /// A pixel is as wide as the sine of its colatitude over its girth, which falls from the equator to a cap's edge and
    /// is at most sqrt(2 / 3) / nside in a cap.
    fn widest(&self) -> f64 {
        let nearest = self.healpix.parallel(min(self.ends[1], 2.0 * self.healpix.nside as f64))[1];
        DIAMOND * FRAC_PI_2 * max(nearest, 0.817) / self.healpix.nside.max(1) as f64
    }

    fn row(&self, row: i64) -> Row {
        let (ring, nside) = (self.rings[0] + row, self.healpix.nside);
        let bands = [ring - 1, ring].map(|top| {
            let ends = [max(top as f64, self.ends[0]), min((top + 1) as f64, self.ends[1])];
            let edge = if (nside..3 * nside).contains(&top) { LONGEST_IN_BELT } else { LONGEST_EDGE };
            (ends, (ends[1] - ends[0]) * DIAMOND * edge / nside.max(1) as f64)
        });
        let [first, end] = self.places(ring as f64, self.half_width);
        Row { cells: end - first, bands, own: [ring as f64, first + self.healpix.first_centre(ring as f64)] }
    }

    #[inline(always)]
    fn circle(&self, [ring, centre]: [f64; 2], at: f64) -> Circle {
        let ([gap, girth], [pitch, shift]) = (self.chords_at(at), self.pitch_and_shift(ring, at));
        let half = 0.5 * pitch * min(at - (ring - 1.0), (ring + 1.0) - at);
        let weight = self.healpix.girth_at(at) * (2.0 / (3 * self.healpix.nside * self.healpix.nside) as f64);
        Circle { gap, girth, weight, own: [centre, 1.0 / max(self.healpix.girth_at(ring), 1.0), shift, half] }
    }

    #[inline(always)]
    fn edges(&self, [centre, step, shift, half]: [f64; 4], cell: f64) -> [f64; 2] {
        let longitude = (centre + cell) * step;
        let middle = longitude - self.longitude + (floor(longitude) + 0.5 - longitude) * shift;
        [FRAC_PI_2 * (middle - half), FRAC_PI_2 * (middle + half)]
    }
}
