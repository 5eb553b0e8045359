//! Sweeps eight small particles on the sky along circles of latitude.
//!
//! A strip lies between two rings, and its slots are halves of pixels, from each ring in turn. Half-way across, its
//! edges are evenly spaced in longitude. From there each moves by `lean` (s - s_middle) / girth(s) quadrants at ring
//! coordinate s, exactly. In the belt the lean is 1/2 and -1/2 in turn. In a cap, each quadrant has 2 ring + 1 edges,
//! and they head for its western and its eastern seam in turn. At a seam, two slots in a row belong to the outer ring.

use core::f64::consts::FRAC_PI_2;

use super::disc::SkyDisc;
use crate::footprint::angular::Group;
use crate::footprint::angular::sweep::{
    Area, BEYOND_RIM, Chord, MOST_SLOTS, MOST_STRIPS, Strip, Sweeper, narrowed, slots_between,
};
use crate::footprint::angular::target::Target;
use crate::grid::Healpix;
use crate::math::{cell_of, clamp, floor, largest, max, min, sqrt};
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// A swept particle's size is at most this share of the sine of its colatitude. Up to there the two series in the
/// longitude, in [`Parallels::chord`] and [`Parallels::crossing`], are good to 1e-5 of the peak.
pub(super) const NEAREST_POLE: f64 = 0.75;
/// An x that is beyond every rim.
const BEYOND: f64 = 1e3;

type Doubles = [f64; LANES];

plain!(
    /// Where the slots of one strip go, for each lane.
    pub(in crate::footprint::angular) struct StripPlace {
        /// The first cell of the chart that gets an even slot, and that which gets an odd one.
        first: [[[i64; LANES]; 2]; 2],
        /// The slots before the next seam, and from seam to seam. The first is 0 if the lane has no such strip.
        to_seam: [i64; LANES],
        period: [i64; LANES],
        slots: [i64; LANES],
        /// The vectors of slots that the strip has.
        vectors: usize,
    }
);

/// The circles of latitude through eight discs. Across them, the coordinate is about 1 at the rim.
///
/// Unless `IS_BENT`, x is in proportion to the longitude, which takes a third less work.
struct Parallels<V, const IS_BENT: bool> {
    /// Where the belt begins.
    kink: V,
    /// The change of the girth per unit across, and the belt's girth, both over the centre's.
    widening: V,
    belt: V,
    /// The change of 1 - cos(colatitude) for a unit offset, and that over its value and over 2 minus its value.
    drop: [V; 3],
    /// Twice the cosine of the centre's colatitude, and its sine.
    cosine: V,
    sine: V,
    /// (reach / sine)^2, and the series of 2 sin(longitude / 2) in it.
    bend: V,
    series: [V; 2],
    /// Unless `IS_BENT`, what makes up for that series in x^2, and its inverse.
    relief: [V; 2],
}

impl<V: Vector, const IS_BENT: bool> Strip<V> for Parallels<V, IS_BENT> {
    const AREA: Area = if IS_BENT { Area::Even } else { Area::Constant };

    /// x is 2 sin(longitude / 2) times the centre's sine, over the reach.
    #[inline(always)]
    fn chord(&self, across: V, weight: V) -> Chord<V> {
        let (one, half) = (V::splat(1.0), V::splat(0.5));
        let in_cap = across.min(self.kink) - V::splat(0.0).min(self.kink);
        let girth = in_cap.mul_add(self.widening, one);
        let offset = (in_cap * half).mul_add(girth + one, (across - in_cap) * self.belt);
        let ratio = (offset.mul_add(self.drop[1], one) * (one - offset * self.drop[2])).max(V::splat(1e-4)).sqrt();
        // The parts of the chord to the circle's nearest point: along the axis, and away from it.
        let (along, away) = (offset * self.sine, offset * (self.cosine - offset * self.drop[0]) / (one + ratio));
        let left = (one - along.mul_add(along, away * away)).max(V::splat(0.0));
        let inverse = one / (ratio * girth);
        let (top, per_ratio, per_girth) = (left + left - one, inverse * girth, inverse * ratio);
        // d longitude / dx goes as 1 + z / 2 + 3 z^2 / 8, where z = sin^2(longitude / 2) = 2 bend (top - y).
        let (bend, weight) = (self.bend * per_ratio * V::splat(1.0 / 16.0), weight * girth);
        let (first, at_top) = (weight * bend, bend * top);
        let second = first * bend * V::splat(1.5);
        let (stretch, per_stretch) =
            if IS_BENT { (ratio, per_ratio) } else { (ratio * self.relief[0], per_ratio * self.relief[1]) };
        let area = [
            if IS_BENT { second.mul_add(top, first).mul_add(top, weight) } else { weight },
            first * at_top.mul_add(V::splat(-3.0), V::splat(-1.0)),
            second,
        ];
        Chord {
            top,
            stretch: stretch + stretch,
            end: ((left + V::splat(BEYOND_RIM)) * per_stretch).sqrt(),
            area,
            line: [per_girth, across * per_girth, one],
        }
    }

    #[inline(always)]
    fn crossing(&self, line: &[V; 3], edge: &[Lanes; 2]) -> V {
        // Far out the series turns back, but not as far as the rim.
        let angle = V::load(&edge[0]).mul_add(line[0], V::load(&edge[1]) * line[1]);
        if !IS_BENT {
            return angle;
        }
        let square = angle * angle;
        angle * self.series[1].mul_add(square, self.series[0]).mul_add(square, V::splat(1.0))
    }
}

/// Eight discs, and the units in which they are swept.
struct SweptDiscs {
    healpix: Healpix,
    ring: Doubles,
    longitude: Doubles,
    ends: [Doubles; 2],
    half_width: Doubles,
    /// The reach over the sine of the colatitude.
    nearness: Doubles,
    /// Units across per ring, and units of x per quadrant over the centre's girth.
    per_ring: Doubles,
    per_quadrant: Doubles,
    /// 1 in the north and -1 in the south.
    side: Doubles,
    turns: Doubles,
}

impl SweptDiscs {
    #[inline(always)]
    fn new<V: Vector, const IS_BENT: bool>(healpix: Healpix, group: &Group<'_>) -> (Self, Parallels<V, IS_BENT>) {
        let (nside, none) = (healpix.nside as f64, [0.0; LANES]);
        let mut discs = Self {
            healpix,
            ring: none,
            longitude: group.place[1],
            ends: [none; 2],
            half_width: none,
            nearness: none,
            per_ring: none,
            per_quadrant: none,
            side: none,
            turns: group.turns,
        };
        let (mut girth, mut drop, mut unit, sine) = (none, none, none, &group.place[2]);
        for i in 0..LANES {
            let disc = SkyDisc::at(
                healpix,
                [group.place[0][i], group.place[1][i], sine[i]],
                group.recipes.rim * group.size[i],
            );
            let reach = sqrt(disc.reach_squared.abs());
            (girth[i], drop[i], unit[i]) = (min(disc.ring, nside), disc.drop, reach * sine[i]);
            (discs.ring[i], discs.ends[0][i], discs.ends[1][i]) = (disc.ring, disc.ends[0], disc.ends[1]);
            (discs.half_width[i], discs.nearness[i]) = (disc.half_width, reach / sine[i]);
            discs.per_ring[i] = girth[i] * (2.0 / (3.0 * nside * nside)) / unit[i];
            discs.per_quadrant[i] = FRAC_PI_2 / (discs.nearness[i] * girth[i]);
            discs.side[i] = 1f64.copysign(group.place[0][i]);
        }
        let (bend, step): (V, V) = (narrowed(|i| discs.nearness[i] * discs.nearness[i]), narrowed(|i| unit[i]));
        let (girth, drop): (V, V) = (narrowed(|i| girth[i]), narrowed(|i| drop[i]));
        let relief = bend.mul_add(V::splat((group.recipes.typical_square / -12.0) as f32), V::splat(1.0));
        let parallels = Parallels {
            relief: [relief, V::splat(1.0) / relief],
            kink: narrowed(|i| clamp((nside - discs.ring[i]) * discs.per_ring[i], -BEYOND, BEYOND)),
            widening: V::splat(1.0) / (narrowed::<V>(|i| discs.per_ring[i]) * girth),
            belt: V::splat(nside as f32) / girth,
            drop: [step, step / drop, step / (V::splat(2.0) - drop)],
            cosine: V::splat(2.0) - drop - drop,
            sine: narrowed(|i| sine[i]),
            bend,
            series: [bend * V::splat(-1.0 / 24.0), bend * bend * V::splat(1.0 / 1920.0)],
        };
        (discs, parallels)
    }

    /// Describes each lane's strip number `index`: its edges, and then others beyond the rim. Returns how many the
    /// longest has, and the strip's ends.
    #[inline(always)]
    fn strip<V: Vector>(&self, index: usize, edges: &mut [[Lanes; 2]], place: &mut StripPlace) -> (usize, [V; 2]) {
        let (nside, none) = (self.healpix.nside as f64, [0.0; LANES]);
        let (mut ends, mut counts, mut factors) = ([none; 2], none, [none; 4]);
        // For the present edge: its offset in edges, its number in its quadrant, and 1 if it leans eastwards.
        let (mut offset, mut number, mut is_east) = (none, none, none);
        let (mut periods, mut leans) = (none, [none; 2]);
        for i in 0..LANES {
            let (ring, [low, high]) = (floor(self.ends[0][i]) + index as f64, [self.ends[0][i], self.ends[1][i]]);
            let (from, to) = (clamp(ring, low, high) - self.ring[i], clamp(ring + 1.0, low, high) - self.ring[i]);
            (ends[0][i], ends[1][i]) = (from * self.per_ring[i], to * self.per_ring[i]);
            let (in_cap, middle) = (ring < nside, self.ring[i] - ring - 0.5);
            let period = if in_cap { 2.0 * ring + 1.0 } else { 2.0 * nside };
            let per_period = 1.0 / period;

            // The disc is narrower away from its centre's latitude, and the edges lean by up to one place.
            let nearest = max(max(ends[0][i], -ends[1][i]), 0.0) * (1.0 - self.nearness[i]);
            let narrowing = min((1.0 - 0.5 * nearest * nearest) * (1.0 + self.nearness[i]), 1.0);
            let slack = if in_cap { 1.0 } else { max((from + middle).abs(), (to + middle).abs()) };
            let centre = self.longitude[i] * period - if in_cap { 0.0 } else { 0.5 };
            let reach = self.half_width[i] * narrowing * period + min(slack, 1.0);
            // The first slot lies after this edge, which is beyond the rim.
            let before = floor(centre - reach);
            counts[i] = if from < to { min(floor(centre + reach) - before, (MOST_SLOTS - 1) as f64) } else { -1.0 };

            let quadrant = floor((before + 0.5) * per_period);
            let own = before - quadrant * period;
            let parity = own + if in_cap { 0.0 } else { ring - nside + 1.0 };
            (offset[i], number[i], is_east[i]) = (before - centre, own, parity - 2.0 * floor(0.5 * parity));
            periods[i] = if in_cap { period } else { 1e15 };
            (leans[0][i], leans[1][i]) = if in_cap { (0.0, per_period) } else { (0.5, 0.0) };
            let per_across = self.per_quadrant[i] / self.per_ring[i];
            factors[0][i] = per_period * self.per_quadrant[i] * if in_cap { self.ring[i] } else { nside };
            factors[1][i] = middle * self.per_quadrant[i];
            (factors[2][i], factors[3][i]) = (leans[1][i] * per_across, per_across);

            // A slot after an edge that leans eastwards belongs to the upper ring.
            for (slot, first) in place.first.iter_mut().enumerate() {
                let is_upper = (is_east[i] == 1.0) == (slot == 0);
                let row = ring + if is_upper { 0.0 } else { 1.0 };
                let (girth, along) = (
                    min(row, nside),
                    if in_cap & is_upper {
                        own
                    } else if in_cap {
                        own + 1.0
                    } else {
                        own + 1.0 + slot as f64
                    },
                );
                let column = 2.0 * (nside - girth) + (quadrant + 4.0 * self.turns[i]) * girth + floor(0.5 * along);
                (first[0][i], first[1][i]) = (whole(column), whole(2.0 * nside + self.side[i] * (row - 2.0 * nside)));
            }
            (place.to_seam[i], place.period[i], place.slots[i]) =
                (whole(periods[i] - own), whole(periods[i]), whole(counts[i] + 1.0));
        }
        let count = cell_of(largest(&counts)) as usize;
        for (index, edge) in edges[..count].iter_mut().enumerate() {
            for i in 0..LANES {
                let is_seam = number[i] + 1.0 >= periods[i];
                offset[i] += 1.0;
                (number[i], is_east[i]) = if is_seam { (0.0, 0.0) } else { (number[i] + 1.0, 1.0 - is_east[i]) };
                let lean = is_east[i] - leans[0][i] - number[i] * leans[1][i];
                let (at, slope) = (
                    offset[i] * factors[0][i] + lean * factors[1][i],
                    offset[i] * factors[2][i] + lean * factors[3][i],
                );
                let is_own = (index as f64) < counts[i];
                edge[0][i] = if is_own { clamp(at, -BEYOND, BEYOND) } else { BEYOND } as f32;
                edge[1][i] = if is_own { slope } else { 0.0 } as f32;
            }
        }
        (count, [narrowed(|i| ends[0][i]), narrowed(|i| ends[1][i])])
    }
}

/// A whole number below 2^51, as an integer.
#[inline(always)]
fn whole(value: f64) -> i64 {
    (value + crate::math::ROUNDER).to_bits() as i64 - crate::math::ROUNDER.to_bits() as i64
}

/// Leaves the slots of all the group's strips in `slots`. Returns how many strips there are, and each lane's mass.
#[inline(always)]
fn sweep<V: Vector, const IS_BENT: bool>(
    healpix: Healpix,
    group: &Group<'_>,
    (sweeper, places, slots): (&mut Sweeper, &mut [StripPlace; MOST_STRIPS], &mut [Lanes]),
) -> (usize, Doubles) {
    let ((discs, parallels), mut counts, mut totals) =
        (SweptDiscs::new::<V, IS_BENT>(healpix, group), [0.0; LANES], [0.0; LANES]);
    for i in 0..LANES {
        counts[i] = floor(discs.ends[1][i]) - floor(discs.ends[0][i]) + 1.0;
    }
    let (strips, mut used) = ((cell_of(largest(&counts)) as usize).min(MOST_STRIPS), 0);
    sweeper.prepare::<V>(group.series, Parallels::<V, IS_BENT>::AREA, narrowed(|i| group.size[i] * group.size[i]));
    for (index, place) in places[..strips].iter_mut().enumerate() {
        let (edges, ends) = discs.strip::<V>(index, &mut sweeper.edges, place);
        sweeper.sweep(&parallels, ends, [group.series.terms, group.nodes, edges]);
        sweeper.below[edges] = sweeper.half;
        let first = V::splat(0.0) - V::load(&sweeper.half);
        place.vectors = slots_between(first, &sweeper.below[..=edges], &mut slots[used..], &mut totals);
        used += place.vectors;
    }
    (strips, totals)
}

/// Sweeps a group of particles and adds them to the sky.
#[inline(always)]
pub(in crate::footprint::angular) fn draw<V: Vector>(
    healpix: Healpix,
    group: &Group<'_>,
    (sweeper, places, slots): (&mut Sweeper, &mut [StripPlace; MOST_STRIPS], &mut [Lanes]),
    target: &mut Target<'_>,
) {
    let (strips, totals) = V::compiled(
        #[inline(always)]
        || match group.is_bent {
            true => sweep::<V, true>(healpix, group, (sweeper, places, slots)),
            false => sweep::<V, false>(healpix, group, (sweeper, places, slots)),
        },
    );
    let per_pixel = healpix.pixels() as f64 / (8.0 * FRAC_PI_2);
    let scales = totals.map(|total| per_pixel / max(total, 1e-100));
    V::compiled(
        #[inline(always)]
        || add::<V>(group, &places[..strips], slots, &scales, target),
    );
}

#[inline(always)]
fn add<V: Vector>(
    group: &Group<'_>,
    places: &[StripPlace],
    mut slots: &[Lanes],
    scales: &Doubles,
    target: &mut Target<'_>,
) {
    // As [lane][even or odd][pair of slots / 4].
    let mut rows = [[[[0.0; 4]; MOST_SLOTS / LANES]; 2]; LANES];
    for place in places {
        let blocks = slots.split_off(..place.vectors).unwrap_or_default().as_chunks::<LANES>().0;
        for (index, block) in blocks.iter().enumerate() {
            for parity in 0..2 {
                let slots = [0, 2, 4, 6].map(|slot| &block[slot + parity]);
                let fours = V::interleave([V::load(slots[0]), V::load(slots[1]), V::load(slots[2]), V::load(slots[3])]);
                for lane in 0..LANES {
                    rows[lane][parity][index] = fours[lane];
                }
            }
        }
        for (lane, amounts) in group.amounts.iter().enumerate().take(group.len) {
            let (count, first) = (place.slots[lane] as usize, |parity: usize| {
                [place.first[parity][0][lane], place.first[parity][1][lane]]
            });
            if place.slots[lane] <= place.to_seam[lane] {
                for parity in 0..2 {
                    let weights = rows[lane][parity][..count.div_ceil(LANES)].as_flattened();
                    target.add_row::<V>(first(parity), weights, scales[lane], amounts);
                }
                continue;
            }
            let (mut sorted, mut lengths) = ([[0.0; MOST_SLOTS]; 2], [0; 2]);
            let (mut row, mut to_seam) = (0, place.to_seam[lane]);
            for slot in 0..count {
                sorted[row][lengths[row]] = rows[lane][slot % 2].as_flattened()[slot / 2];
                lengths[row] += 1;
                (row, to_seam) = if to_seam == 1 { (row, place.period[lane]) } else { (1 - row, to_seam - 1) };
            }
            for row in 0..2 {
                target.add_row::<V>(
                    first(row),
                    &sorted[row][..lengths[row].next_multiple_of(4)],
                    scales[lane],
                    amounts,
                );
            }
        }
    }
}
