//! The HEALPix pixels of Górski et al. (2005): their rings, their places in a ring, and both numberings.
//!
//! Rings are numbered from 1 at the north pole to 4 nside - 1. Read as a real number, that *ring coordinate* runs from
//! 0 to 4 nside, and a pixel of ring i reaches from i - 1 to i + 1. Longitude is counted in *quadrants*, from 0 to 4.

use core::ops::Range;

use crate::math::{floor, min, sqrt};

/// The bits of a NESTED index that count along a face's first axis. The others count along its second.
const EVEN_BITS: i64 = 0x5555_5555_5555_5555;

/// A mean from a pixel's neighbours takes it for a parallelogram, which errs as the cube of one over the rings to the
/// pole. Beyond this many that is a few parts in a million.
pub(crate) const NEAR_POLE: i64 = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Healpix {
    pub nside: i64,
    pub is_nested: bool,
}

/// A pixel of one of the twelve base pixels. `x` grows to the north-east and `y` to the north-west.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct OnFace {
    pub face: i64,
    pub x: i64,
    pub y: i64,
}

impl Healpix {
    pub(crate) fn pixels(self) -> i64 {
        12 * self.nside * self.nside
    }

    /// The pixels in a steradian.
    pub(crate) fn per_steradian(self) -> f64 {
        self.pixels() as f64 / (4.0 * core::f64::consts::PI)
    }

    /// The pixels in one quadrant of a ring.
    #[inline(always)]
    pub(crate) fn girth(self, ring: i64) -> i64 {
        ring.min(self.nside).min(4 * self.nside - ring)
    }

    /// The same at any ring coordinate.
    #[inline(always)]
    pub(crate) fn girth_at(self, ring: f64) -> f64 {
        min(min(ring, self.nside as f64), (4 * self.nside) as f64 - ring)
    }

    /// 1 if the centre of a ring's first pixel lies half a pixel east of longitude 0, and 0 if it lies on it.
    #[inline(always)]
    pub(crate) fn stagger(self, ring: i64) -> i64 {
        if self.girth(ring) < self.nside { 1 } else { (ring - self.nside + 1) & 1 }
    }

    /// Half of that, for a ring that is given as a real number. This vectorises.
    #[inline(always)]
    pub(crate) fn first_centre(self, ring: f64) -> f64 {
        let half = 0.5 * (ring + (1 - self.nside) as f64);
        if self.girth_at(ring) < self.nside as f64 { 0.5 } else { half - floor(half) }
    }

    /// 1 - cos(theta) and sin(theta) at a ring coordinate, with all their digits near the north pole.
    #[inline(always)]
    pub(crate) fn parallel(self, ring: f64) -> [f64; 2] {
        let nside = self.nside as f64;
        let from_pole = min(ring, 4.0 * nside - ring);
        let girth = min(from_pole, nside);
        let drop = girth * (2.0 * from_pole - girth) * (1.0 / (3.0 * nside * nside));
        [if from_pole < ring { 2.0 - drop } else { drop }, sqrt((drop * (2.0 - drop)).abs())]
    }

    /// The colatitude at a ring coordinate.
    pub(crate) fn colatitude(self, ring: f64) -> f64 {
        let [drop, sine] = self.parallel(ring);
        libm::atan2(sine, 1.0 - drop)
    }

    /// Whether the pixels of a ring are too bent for a rule of a few points: within `near` rings of a pole,
    /// or where a cap begins.
    #[inline(always)]
    pub(crate) fn is_bent(self, ring: i64, near: i64) -> bool {
        let from_pole = ring.min(4 * self.nside - ring);
        from_pole <= near || from_pole == self.nside
    }

    /// Beyond [`NEAR_POLE`], for a ring that is not bent: what must be added to a pixel's place to get that of its western neighbour in the ring above,
    /// and in the ring below.
    #[inline(always)]
    pub(crate) fn neighbours(self, ring: i64, quadrant: i64) -> [i64; 2] {
        match ring {
            _ if ring < self.nside => [-quadrant - 1, quadrant],
            _ if ring > 3 * self.nside => [quadrant, -quadrant - 1],
            _ => [self.stagger(ring) - 1; 2],
        }
    }

    /// The ring coordinate at which 1 - cos(theta) is `drop`.
    #[inline(always)]
    pub(crate) fn ring_at(self, drop: f64) -> f64 {
        let nearer = min(drop, 2.0 - drop).abs();
        let from_pole = if nearer < 1.0 / 3.0 { sqrt(3.0 * nearer) } else { 0.5 + 1.5 * nearer };
        self.nside as f64 * if drop > 1.0 { 4.0 - from_pole } else { from_pole }
    }

    /// The column of a ring's first pixel on the chart, whose rows are the rings, each centred on column 2 nside.
    #[inline(always)]
    pub(crate) fn indent(self, ring: i64) -> i64 {
        2 * (self.nside - self.girth(ring))
    }

    /// The RING index of a ring's first pixel.
    #[inline(always)]
    pub(crate) fn first_of(self, ring: i64) -> i64 {
        let (nside, from_south) = (self.nside, 4 * self.nside - ring);
        match ring {
            _ if ring < nside => 2 * ring * (ring - 1),
            _ if from_south < nside => self.pixels() - 2 * from_south * (from_south + 1),
            _ => 2 * nside * (2 * ring - nside - 1),
        }
    }

    /// The ring that holds a RING index.
    pub(crate) fn ring_of(self, pixel: i64) -> i64 {
        let (nside, from_end) = (self.nside, self.pixels() - 1 - pixel);
        let (nearer, in_cap) = (pixel.min(from_end), 2 * nside * (nside - 1));
        let ring =
            if nearer < in_cap { (1 + (1 + 2 * nearer).isqrt()) / 2 } else { nside + (nearer - in_cap) / (4 * nside) };
        if pixel <= from_end { ring } else { 4 * nside - ring }
    }

    /// The ring of a pixel, and its place in it. The western half of face 4 has negative places.
    pub(crate) fn ring_and_place(self, OnFace { face, x, y }: OnFace) -> [i64; 2] {
        let ring = (2 + face / 4) * self.nside - x - y - 1;
        let octants = 2 * (face % 4) + i64::from(face / 4 != 1);
        [ring, (octants * self.girth(ring) + x - y - self.stagger(ring)) >> 1]
    }

    /// The inverse of that, for an nside that is a power of two.
    #[inline(always)]
    fn on_face(self, ring: i64, place: i64) -> OnFace {
        let (nside, girth) = (self.nside, self.girth(ring));
        if girth < nside {
            let (quadrant, along) = (place / girth, place % girth);
            return match ring < nside {
                true => OnFace { face: quadrant, x: nside - girth + along, y: nside - 1 - along },
                false => OnFace { face: 8 + quadrant, x: along, y: girth - 1 - along },
            };
        }
        // The pixel's numbers among the edges that rise to the east, and among those that fall.
        let (doubled, down) = (2 * place + self.stagger(ring) - 1, ring - nside);
        let (rising, falling) = ((doubled + down) >> 1, (doubled - down) >> 1);
        let [east, west] = [rising, falling].map(|edges| edges >> nside.trailing_zeros());
        let face = 4 * (east - west) + ((west + i64::from(east > west)) & 3);
        OnFace { face, x: falling & (nside - 1), y: !rising & (nside - 1) }
    }

    /// The pixel that has a NESTED index.
    pub(crate) fn nested_pixel(self, index: i64) -> OnFace {
        let (face, within) = (index / (self.nside * self.nside), index % (self.nside * self.nside));
        let gathered = |bits: i64| (0..30).map(|bit| (bits >> (2 * bit) & 1) << bit).sum();
        OnFace { face, x: gathered(within), y: gathered(within >> 1) }
    }

    /// Calls `visit` with the offset in `places` and the offset in `window` of each pixel that is in both.
    ///
    /// For RING, places beyond the ring's ends are left out. For NESTED they must not lie in a polar cap.
    #[inline(always)]
    pub(crate) fn each(self, ring: i64, places: Range<i64>, window: &Range<i64>, mut visit: impl FnMut(usize, usize)) {
        if !self.is_nested {
            let first = self.first_of(ring);
            let start = (first + places.start.max(0)).max(window.start);
            let end = (first + places.end.min(4 * self.girth(ring))).min(window.end);
            let (skipped, index) = ((start - first - places.start) as usize, (start - window.start) as usize);
            for i in 0..(end - start).max(0) as usize {
                visit(skipped + i, index + i);
            }
            return;
        }
        let mut place = places.start;
        while place < places.end {
            let OnFace { face, x, y } = self.on_face(ring, place);
            let end = places.end.min(place + (self.nside - x).min(y + 1));
            let (first, mut east, mut west) = (face * self.nside * self.nside, spread(x), spread(y));
            for place in place..end {
                let index = first + east + 2 * west;
                if window.contains(&index) {
                    visit((place - places.start) as usize, (index - window.start) as usize);
                }
                (east, west) = ((east - EVEN_BITS) & EVEN_BITS, (west - 1) & EVEN_BITS);
            }
            place = end;
        }
    }
}

/// Moves bit i to bit 2 i.
#[inline(always)]
fn spread(bits: i64) -> i64 {
    let bits = (bits | bits << 16) & 0x0000_ffff_0000_ffff;
    let bits = (bits | bits << 8) & 0x00ff_00ff_00ff_00ff;
    let bits = (bits | bits << 4) & 0x0f0f_0f0f_0f0f_0f0f;
    let bits = (bits | bits << 2) & 0x3333_3333_3333_3333;
    (bits | bits << 1) & EVEN_BITS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_numberings_count_every_pixel_once_and_invert() {
        for nside in [1, 2, 3, 8] {
            let (ring_order, mut next) = (Healpix { nside, is_nested: false }, 0);
            let (nested, all) = (Healpix { nside, is_nested: true }, 0..ring_order.pixels());
            for ring in 1..4 * nside {
                let length = 4 * ring_order.girth(ring);
                ring_order.each(ring, -2..length + 2, &all, |_, index| {
                    assert_eq!((index, ring_order.ring_of(index as i64)), (next, ring));
                    next += 1;
                });
                nested.each(ring, 0..if nside == 3 { 0 } else { length }, &all, |place, index| {
                    let [back, along] = nested.ring_and_place(nested.nested_pixel(index as i64));
                    assert_eq!((back, along.rem_euclid(length)), (ring, place as i64));
                });
            }
            assert_eq!(next as i64, all.end);
        }
    }
}
