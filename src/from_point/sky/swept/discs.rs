//! Where the discs of a group lie among the rings and the pixels.

use core::f32::consts::FRAC_2_PI;

use crate::from_point::group::{Group, narrowed};
use crate::from_point::sky::centre::Centres;
use crate::grid::Healpix;
use crate::math::{ROUNDER, floor, min, round};
use crate::simd::{MOST_LANES, Vector};

/// A small number as a multiple of 2^-20, and the rest. Sums of the first parts are exact, so the distance from a tiny
/// particle to an edge keeps its digits.
pub(super) type Split<W> = [W; 2];

/// Discs in the north. *Across* one, the coordinate is the chord along its meridian over that of its radius, its reach.
pub(super) struct Discs<W> {
    pub centres: Centres<W>,
    /// The nearest ring, how far the centre lies beyond that, and the rings from that to the belt.
    pub nearest: W,
    pub beyond: Split<W>,
    pub to_belt: W,
    /// 1 if the belt's formula staggers the nearest ring, and else 0.
    pub stagger: W,
    /// The longitude from the nearest seam, the pixel from which places are counted, and the centre's place.
    pub longitude: W,
    pub pixel: W,
    pub along: Split<W>,
    /// That pixel on the chart, and the columns and the rows that it moves for each pixel of girth and for each ring.
    pub origin: [[i32; MOST_LANES]; 2],
    pub steps: [W; 2],
    /// In quadrants.
    pub half_width: W,
    /// The rings from the centre in powers of `across`: by the belt's formula, and by a cap's.
    pub rings: [[W; 6]; 2],
    /// The rings from the centre to the northern and the southern rim.
    pub ends: [W; 2],
}

impl<W: Vector> Discs<W> {
    #[inline(always)]
    pub(super) fn new(healpix: Healpix, group: &Group<'_>) -> Self {
        let (nside, places, turns) = (healpix.nside as f64, group.places::<W>(), group.turns::<W>());
        let ([signed, longitudes, ..], mut origin) = (&places, [[0; MOST_LANES]; 2]);
        let mut values = [[0.0; MOST_LANES]; 11];
        for lane in 0..W::LANES {
            let (ring, side, seam) = (signed[lane].abs(), 1f64.copysign(signed[lane]), round(longitudes[lane]));
            let (nearest, longitude, step) = (round(ring), longitudes[lane] - seam, seam + 4.0 * turns[lane] - 2.0);
            let (place, unstaggered) = (longitude * min(ring, nside), 0.5 * (nside - nearest));
            let (pixel, stagger) = (round(place), 1.0 - 2.0 * (unstaggered - floor(unstaggered)));
            let split = |value: f64| {
                let coarse = round(value * f64::from(1 << 20)) / f64::from(1 << 20);
                [coarse, value - coarse]
            };
            let ([a, b], [c, d]) = (split(ring - nearest), split(place - pixel));
            let own = [nearest, a, b, nside - nearest, stagger, longitude, pixel, c, d, step, side];
            (0..11).for_each(|k| values[k][lane] = own[k]);
            let cell = [2.0 * nside + step * min(nearest, nside) + pixel, 2.0 * nside + side * (nearest - 2.0 * nside)];
            (0..2).for_each(|axis| origin[axis][lane] = (cell[axis] + ROUNDER).to_bits() as i32);
        }
        let mut narrow = [W::splat(0.0); 11];
        for k in 0..11 {
            narrow[k] = narrowed(&values[k]);
        }
        let [nearest, a, b, to_belt, stagger, longitude, pixel, c, d, step, side] = narrow;
        let centres = Centres::<W>::new(healpix, group, &places);
        let Centres { nside, ring, sine, cosine, reach, bend, .. } = centres;
        let (zero, half, girth) = (W::splat(0.0), W::splat(0.5), ring.min(nside));

        // The cosine of half the angle along the meridian is 1 + second across^2 + fourth across^4.
        let second = reach * reach * W::splat(-0.125);
        let fourth = second * second * W::splat(-0.5);
        let (gap, by_cap) = (to_belt - a - b, (girth * (ring + ring - girth)).sqrt());
        let (north, south) = (gap.max(zero), gap.min(zero));
        let slope = W::splat(1.5) * nside * reach * sine;
        let in_belt = [
            north * north * W::splat(0.5 / healpix.nside as f32),
            slope,
            slope * half * cosine * bend,
            slope * second,
            zero,
            slope * fourth,
        ];
        let shift = (south * south / (by_cap + ring)).negated();
        let in_cap = [shift, slope * nside / by_cap, by_cap * second, zero, by_cap * fourth, zero];
        let mut ends = [W::splat(-1.0), W::splat(1.0)];
        for end in &mut ends {
            let by_belt = end.polynomial(&in_belt);
            *end = by_belt.select_below(gap, end.polynomial(&in_cap), by_belt);
        }
        Self {
            centres,
            nearest,
            beyond: [a, b],
            to_belt,
            stagger,
            longitude,
            pixel,
            along: [c, d],
            origin,
            steps: [step, side],
            // A little more than the arc sine, since the reach is longer than the radius.
            half_width: bend * (bend * bend).horner(&[FRAC_2_PI, FRAC_2_PI / 6.0, 0.14 * FRAC_2_PI]),
            rings: [in_belt, in_cap],
            ends,
        }
    }

    /// The rings from the centre to a ring, which is counted from the nearest.
    #[inline(always)]
    pub(super) fn to(&self, ring: W) -> W {
        ring - self.beyond[0] - self.beyond[1]
    }

    /// Where a ring that lies south of the northern rim cuts the meridian, up to 1 at the southern rim.
    #[inline(always)]
    pub(super) fn across(&self, ring: W) -> W {
        let (zero, one, two) = (W::splat(0.0), W::splat(1.0), W::splat(2.0));
        let (rings, gap) = (self.to(ring).min(self.ends[1]), self.to(self.to_belt));
        let in_cap = rings.min(gap) - gap.min(zero);
        let girth = in_cap.mul_add(W::splat(0.5), self.centres.ring.min(self.centres.nside));
        // The change of 1 - cos(colatitude), the ring's sine, and the chord's part away from the axis over that change.
        let change = in_cap.mul_add(girth, (rings - in_cap) * self.centres.nside)
            / (W::splat(1.5) * self.centres.nside * self.centres.nside);
        let drop = self.centres.drop + change;
        let sine = (drop * (two - drop)).max(zero).sqrt();
        let away = (self.centres.cosine + self.centres.cosine - change) / (sine + self.centres.sine);
        self.to(ring).select_below(self.ends[1], change * away.mul_add(away, one).sqrt() / self.centres.reach, one)
    }
}
