//! Particles of several pixels on the sky: each pixel's mean from the profile at a few points, ring by ring.

use core::f64::consts::{FRAC_PI_4, PI};

use super::disc::{SkyDisc, section};
use crate::footprint::angular::fits::{PER_R_SQUARED, Sampler};
use crate::footprint::angular::lattice::COUNTING;
use crate::footprint::angular::target::Target;
use crate::footprint::angular::trigonometry::{NARROW, sines_squared};
use crate::footprint::angular::tuning::SampleRule;
use crate::grid::Healpix;
use crate::math::{cell_of, max};
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// The most pixels of one ring that such a particle may touch.
pub(super) const WIDEST: usize = 760;
/// Room for those, their neighbours, and zeros on both sides.
const ROOM: usize = WIDEST + 5 * LANES;
/// The short rules take a pixel for a parallelogram, which errs as the cube of one over the rings to the pole. Beyond
/// this many that is a few parts in a million.
pub(super) const NEAR_POLE: i64 = 16;

/// The order of Gauss's rule for a ring whose pixels are too bent for a short rule: near a pole, or where a cap begins.
#[inline(always)]
pub(super) fn gauss_order(healpix: Healpix, ring: i64) -> Option<usize> {
    let from_pole = ring.min(4 * healpix.nside - ring);
    (from_pole <= NEAR_POLE || from_pole == healpix.nside).then_some(if from_pole <= 3 { 4 } else { 3 })
}

/// For any other ring, what must be added to a pixel's place to get that of its western neighbour in the ring above,
/// and in the ring below.
#[inline(always)]
pub(super) fn neighbours(healpix: Healpix, ring: i64, quadrant: i64) -> [i64; 2] {
    match ring {
        _ if ring < healpix.nside => [-quadrant - 1, quadrant],
        _ if ring > 3 * healpix.nside => [quadrant, -quadrant - 1],
        _ => [healpix.stagger(ring) - 1; 2],
    }
}

plain!(
    /// The profile at equal steps along a circle of latitude.
    pub(in crate::footprint::angular) struct RingSamples {
        /// The first vector is zeros, and so is what follows the points.
        values: [f32; ROOM],
        /// The number of the point that the first value stands for.
        first: i64,
    }
);

/// The lines that are kept from ring to ring.
pub(in crate::footprint::angular) type Lines = [RingSamples; 5];

pub(in crate::footprint::angular) struct Rings<'a, V> {
    disc: &'a SkyDisc,
    sampler: Sampler<'a, V>,
    rule: SampleRule,
    per_chord: f64,
    is_wide: bool,
}

impl<'a, V: Vector> Rings<'a, V> {
    #[inline(always)]
    pub(super) fn new(disc: &'a SkyDisc, sampler: Sampler<'a, V>, rule: SampleRule) -> Self {
        // Gauss's points reach two pixels beyond the disc. Values beyond that are only used if they are zero.
        let girth = disc.healpix.girth(disc.rings().start).min(disc.healpix.girth(disc.rings().end - 1));
        let is_wide = FRAC_PI_4 * (disc.half_width + 10.0 / girth.max(1) as f64) > NARROW;
        Self { disc, sampler, rule, per_chord: PER_R_SQUARED / max(disc.reach_squared, 1e-100), is_wide }
    }

    /// Adds the particle. Its weights are kept in `room` if they fit, and are else worked out twice.
    #[inline(always)]
    pub(super) fn draw(
        &self,
        is_normalised: bool,
        amounts: &[f64],
        lines: &mut Lines,
        room: &mut [Lanes],
        target: &mut Target<'_>,
    ) {
        let (disc, rings) = (self.disc, self.disc.rings());
        let widest = disc.places(disc.healpix.nside.clamp(rings.start, rings.end - 1));
        // Rings of one girth differ by a pixel, and one more vector may be written.
        let pitch = ((widest.end - widest.start) as usize + 1).div_ceil(LANES) + 1;
        let is_kept = pitch * (rings.end - rings.start) as usize <= room.len();
        let row_of = |ring: i64| if is_kept { pitch * (ring - rings.start) as usize } else { 0 };
        let mut scale = 1.0 / max(disc.reach_squared, 1e-100);
        for is_adding in [false, true] {
            V::compiled(
                #[inline(always)]
                || {
                    let (mut total, mut is_primed) = (0.0, false);
                    for ring in rings.clone() {
                        let (places, row) = (disc.places(ring), room[row_of(ring)..][..pitch].as_flattened_mut());
                        let count = (places.end - places.start) as usize;
                        if !is_adding || !is_kept {
                            let order =
                                if self.rule == SampleRule::Gauss { Some(4) } else { gauss_order(disc.healpix, ring) };
                            match order {
                                Some(order) => self.by_gauss(ring, places.start, count, order, row),
                                None => self.by_lines(ring, places.start, count, is_primed, lines, row),
                            }
                            is_primed = order.is_none();
                            row[count..][..LANES].fill(0.0);
                            let mut sum = V::splat(0.0);
                            for weights in &row.as_chunks().0[..count.div_ceil(LANES)] {
                                sum = sum + V::load(weights);
                            }
                            total += f64::from(sum.sum());
                        }
                        if is_adding {
                            target.add_row::<V>(
                                disc.on_chart(ring, places.start),
                                &row[..count.next_multiple_of(4)],
                                scale,
                                amounts,
                            );
                        }
                    }
                    if is_normalised {
                        scale = disc.healpix.pixels() as f64 / (4.0 * PI * max(total, 1e-100));
                    }
                },
            );
        }
    }

    /// The profile on a circle with these chords, at eight longitudes from the centre's, each halved.
    #[inline(always)]
    fn at(&self, [nearest, spread]: [V; 2], half_angle: V) -> V {
        self.sampler.at(sines_squared(half_angle, self.is_wide).mul_add(spread, nearest))
    }

    #[inline(always)]
    fn chords_at(&self, ring: f64) -> [f32; 2] {
        self.disc.chords_at(ring).map(|part| (part * self.per_chord) as f32)
    }

    /// Samples the points at the longitudes (k + `phase`) / `density` quadrants.
    #[inline(always)]
    fn sample(&self, [nearest, spread]: [f32; 2], density: f64, phase: f64, line: &mut RingSamples) {
        let SkyDisc { longitude, half_width, .. } = *self.disc;
        let (middle, half) =
            (longitude * density - phase, half_width * density + if half_width < 2.0 { 0.0 } else { 2.0 });
        let (first, step) = (cell_of(middle - half) + 1, FRAC_PI_4 / density);
        let vectors = (2.0 * half) as usize / LANES + 1;
        let (start, step) = (V::splat(((first as f64 - middle) * step) as f32), V::splat(step as f32));
        let (values, mut index) = (&mut line.values.as_chunks_mut::<LANES>().0[..vectors + 3], V::load(&COUNTING));
        for values in &mut values[1..=vectors] {
            *values = self.at([V::splat(nearest), V::splat(spread)], index.mul_add(step, start)).lanes();
            index = index + V::splat(LANES as f32);
        }
        (values[0], values[vectors + 1], values[vectors + 2]) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        line.first = first - LANES as i64;
    }

    #[inline(always)]
    fn sample_centres(&self, ring: i64, line: &mut RingSamples) {
        let healpix = self.disc.healpix;
        self.sample(self.chords_at(ring as f64), healpix.girth(ring) as f64, 0.5 * healpix.stagger(ring) as f64, line);
    }

    /// Samples the middles of the edges between `ring` and the next: the even ones, and the odd ones.
    #[inline(always)]
    fn sample_edges(&self, ring: i64, lines: &mut [RingSamples]) {
        let (healpix, at) = (self.disc.healpix, ring as f64 + 0.5);
        let (chords, girth) = (self.chords_at(at), healpix.girth_at(at));
        let phase = if girth < healpix.nside as f64 { 0.0 } else { 0.25 };
        for (parity, line) in lines[..2].iter_mut().enumerate() {
            self.sample(chords, girth, phase + 0.5 * parity as f64, line);
        }
    }

    /// The means of `count` pixels from `first` on, by a short rule. If `is_primed`, the last ring had one too.
    #[inline(always)]
    fn by_lines(&self, ring: i64, first: i64, count: usize, is_primed: bool, lines: &mut Lines, row: &mut [f32]) {
        let (healpix, by_centres) = (self.disc.healpix, self.rule == SampleRule::Neighbours);
        // The lines of centres take turns in three places, and the pairs of lines of edges in two.
        let place_of = |ring: i64| if by_centres { ring as usize % 3 } else { ring as usize % 2 * 2 };
        for new in if is_primed { ring + 1 } else { ring - 1 }..=ring + 1 {
            if by_centres || new == ring + 1 {
                self.sample_centres(
                    if by_centres { new } else { ring },
                    &mut lines[if by_centres { place_of(new) } else { 4 }],
                );
            }
            if !by_centres && new >= ring {
                self.sample_edges(new - 1, &mut lines[place_of(new)..]);
            }
        }
        let [own, other] = self.rule.weights().map(|weight| weight as f32);
        let (girth, mut place, end) = (healpix.girth(ring), first, first + count as i64);
        while place < end {
            let quadrant = if girth < healpix.nside { place.div_euclid(girth) } else { 0 };
            let last = if girth < healpix.nside { end.min((quadrant + 1) * girth) } else { end };
            let length = ((last - place) as usize).next_multiple_of(LANES);
            let from = |line: usize, point: i64| {
                lines[line].values[(point - lines[line].first) as usize..][..length].as_chunks().0
            };
            let [above, below] = neighbours(healpix, ring, quadrant);
            // An edge's number is the sum of its pixels' places, and in a cap 1 more.
            let edge = |ring: i64, number: i64| from(place_of(ring) + (number & 1) as usize, number >> 1);
            let west = 2 * place + i64::from(girth < healpix.nside);
            let (centres, [a, b, c, d]) = match by_centres {
                true => {
                    let (upper, lower) = (place_of(ring - 1), place_of(ring + 1));
                    let (a, c) = (place + above, place + below);
                    (
                        from(place_of(ring), place),
                        [from(upper, a), from(upper, a + 1), from(lower, c), from(lower, c + 1)],
                    )
                }
                false => {
                    let (a, c) = (west + above, west + below);
                    (from(4, place), [edge(ring, a), edge(ring, a + 1), edge(ring + 1, c), edge(ring + 1, c + 1)])
                }
            };
            for (i, means) in row[(place - first) as usize..][..length].as_chunks_mut().0.iter_mut().enumerate() {
                let around = (V::load(&a[i]) + V::load(&b[i])) + (V::load(&c[i]) + V::load(&d[i]));
                *means = V::load(&centres[i]).mul_add(V::splat(own), around * V::splat(other)).lanes();
            }
            place = last;
        }
    }

    /// The same by Gauss's rule.
    #[inline(always)]
    fn by_gauss(&self, ring: i64, first: i64, count: usize, order: usize, row: &mut [f32]) {
        let (healpix, girth) = (self.disc.healpix, self.disc.healpix.girth(ring));
        let (mut place, end) = (first, first + count as i64);
        while place < end {
            let quadrant = place.div_euclid(girth);
            let last = end.min((quadrant + 1) * girth);
            let means =
                row[(place - first) as usize..][..((last - place) as usize).next_multiple_of(LANES)].as_chunks_mut().0;
            means.fill([0.0; LANES]);
            for [down, along, weight] in SampleRule::gauss_points(order) {
                let ([density, middle, width], [nearest, spread]) =
                    (section(healpix, ring, ring as f64 + down), self.chords_at(ring as f64 + down));
                let within = ((place - quadrant * girth) as f64 + middle + along * width) / density;
                let start = V::splat((FRAC_PI_4 * (quadrant as f64 - self.disc.longitude + within)) as f32);
                let (step, mut index) = (V::splat((FRAC_PI_4 / density) as f32), V::load(&COUNTING));
                for means in means.iter_mut() {
                    let values = self.at([V::splat(nearest), V::splat(spread)], index.mul_add(step, start));
                    *means = values.mul_add(V::splat(weight as f32), V::load(means)).lanes();
                    index = index + V::splat(LANES as f32);
                }
            }
            place = last;
        }
    }
}
