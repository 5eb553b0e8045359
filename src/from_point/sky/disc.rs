//! One particle's disc on the sky. A southern one is mirrored into the north, where the ring coordinate has its digits.

use core::f64::consts::{FRAC_2_PI, FRAC_PI_2};
use core::ops::Range;

use crate::from_point::precise::{Rows, SweepCircle};
use crate::from_point::sighting::Sighting;
use crate::from_point::trigonometry::at_least_arc_sine;
use crate::grid::Healpix;
use crate::math::{cell_of, max, min, sqrt};

/// No pixel has a longer edge, in units of 1 / nside radians. It is also a bound on the rings per radian, and on the
/// edges per radian, over nside.
pub(super) const LONGEST_EDGE: f64 = 1.53;

#[derive(Clone, Copy)]
pub(super) struct SkyDisc {
    pub healpix: Healpix,
    /// The centre's ring coordinate, its longitude in quadrants, and 1 - cos and sin of its colatitude.
    pub ring: f64,
    pub longitude: f64,
    pub drop: f64,
    pub sine: f64,
    /// The ring coordinates between which the disc lies, and its half-width in quadrants: 2 if it covers a pole.
    pub ends: [f64; 2],
    pub half_width: f64,
    /// The square of the chord of its radius.
    pub reach_squared: f64,
    pub is_south: bool,
    pub turns: i64,
}

/// A bound on a disc's half-width in quadrants, if the sine of its centre's colatitude is `sine`.
#[inline(always)]
pub(super) fn half_width(size: f64, sine: f64) -> f64 {
    let half = FRAC_2_PI * at_least_arc_sine(min(size / max(sine, 1e-100), 1.0));
    if size < sine { half } else { 2.0 }
}

impl SkyDisc {
    #[inline(always)]
    pub(super) fn new(healpix: Healpix, copy: &Sighting) -> Self {
        Self { turns: copy.turns.into(), ..Self::at(healpix, copy.place, copy.size) }
    }

    #[inline(always)]
    pub(super) fn at(healpix: Healpix, [signed, longitude, sine]: [f64; 3], size: f64) -> Self {
        let (ring, radius) = (signed.abs(), min(size, 1.0));
        let ([drop, _], cosine) = (healpix.parallel(ring), sqrt((1.0 - radius * radius).abs()));
        // 1 - cos(colatitude +- angular radius), without a difference of large terms.
        let sag = radius * radius / (1.0 + cosine);
        let (middle, spread) = (sag + drop * cosine, sine * radius);
        let (low, high) = (healpix.ring_at(middle - spread), healpix.ring_at(middle + spread));
        Self {
            healpix,
            ring,
            longitude,
            drop,
            sine,
            ends: [if size < sine { low } else { 0.0 }, if size > 1.0 { 4.0 * healpix.nside as f64 } else { high }],
            half_width: half_width(size, sine),
            reach_squared: if size > 1.0 { 4.0 } else { 2.0 * sag },
            is_south: signed.is_sign_negative(),
            turns: 0,
        }
    }

    /// On the circle of latitude at a ring coordinate, the chord squared from the centre is a + b sin^2(offset / 2).
    #[inline(always)]
    pub(super) fn chords_at(&self, ring: f64) -> [f64; 2] {
        let [drop, sine] = self.healpix.parallel(ring);
        [(drop - self.drop) * (drop - self.drop) + (sine - self.sine) * (sine - self.sine), 4.0 * sine * self.sine]
    }

    /// The rings whose pixels it may touch.
    #[inline(always)]
    pub(super) fn rings(&self) -> Range<i64> {
        cell_of(self.ends[0]).max(1)..(cell_of(self.ends[1]) + 2).min(4 * self.healpix.nside)
    }

    /// The places of those pixels in a ring. They may run past its ends, but name no pixel twice.
    #[inline(always)]
    pub(super) fn places(&self, ring: i64) -> Range<i64> {
        let (girth, centre) = (self.healpix.girth(ring), 0.5 * self.healpix.stagger(ring) as f64);
        let (middle, half) =
            (self.longitude * girth as f64 - centre, min(self.half_width * girth as f64 + 1.0, 2.0 * girth as f64));
        let first = cell_of(middle - half) + 1;
        first..if half < 2.0 * girth as f64 { cell_of(middle + half) + 1 } else { first + 4 * girth }
    }

    /// The cell of the chart for a place in a ring.
    #[inline(always)]
    pub(super) fn on_chart(&self, ring: i64, place: i64) -> [i64; 2] {
        let column = self.healpix.indent(ring) + place + 4 * self.turns * self.healpix.girth(ring);
        [column, if self.is_south { 4 * self.healpix.nside - ring } else { ring }]
    }
}

/// Where the pixels of a ring meet the circle of latitude at the ring coordinate `at`: the circle's girth, and in units
/// of one over that, the middle of a quadrant's first pixel and the pixels' width.
#[inline(always)]
pub(super) fn section(healpix: Healpix, ring: i64, at: f64) -> [f64; 3] {
    let girth = max(healpix.girth_at(at), 1e-100);
    [girth, 0.5 * (healpix.stagger(ring) as f64 + girth - healpix.girth(ring) as f64), 1.0 - (at - ring as f64).abs()]
}

impl Rows for SkyDisc {
    fn rows(&self) -> Range<i64> {
        self.rings()
    }

    fn cells(&self, ring: i64) -> Range<i64> {
        self.places(ring)
    }

    fn on_level(&self, ring: i64, place: i64) -> [i64; 2] {
        self.on_chart(ring, place)
    }

    fn bands(&self, ring: i64) -> [([f64; 2], f64); 2] {
        [ring - 1, ring].map(|top| {
            let ends = [max(top as f64, self.ends[0]), min((top + 1) as f64, self.ends[1])];
            (ends, (ends[1] - ends[0]) * LONGEST_EDGE / self.healpix.nside.max(1) as f64)
        })
    }

    fn circle(&self, ring: i64, across: f64) -> SweepCircle {
        let ([gap, spread], [girth, middle, width]) = (self.chords_at(across), section(self.healpix, ring, across));
        let weight = girth * 2.0 / (3 * self.healpix.nside * self.healpix.nside) as f64;
        SweepCircle { gap, girth: 0.25 * spread, weight, own: [girth, middle, width, self.healpix.girth(ring) as f64] }
    }

    fn edges(&self, circle: &SweepCircle, place: i64) -> [f64; 2] {
        let [girth, middle, width, pixels] = circle.own;
        let quadrant = crate::math::floor((place as f64 + 0.5) / pixels);
        let middle = place as f64 - quadrant * pixels + middle;
        [-0.5, 0.5].map(|side| FRAC_PI_2 * ((quadrant - self.longitude) + (middle + side * width) / girth))
    }

    fn stretch(&self, _: &SweepCircle, _: f64) -> f64 {
        1.0
    }
}
