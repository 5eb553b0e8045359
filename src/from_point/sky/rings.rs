//! Particles of many pixels, on a sky's own: each pixel's mean from a rule of points, and one pixel in each lane.
//!
//! The rule follows from the particle's radius. That of neighbours samples only the centres, and then blends them.

use core::f64::consts::FRAC_PI_4;
use core::ops::Range;

use super::disc::{SkyDisc, half_width};
use super::rules::{EIGHT_POINTS, FOUR_POINTS, ON_HALVES, Point, boosted_neighbours};
use crate::from_point::quadrature::Rows;
use crate::from_point::route::sharpness;
use crate::from_point::sampler::Sampler;
use crate::from_point::stamp::{Block, Stamp, sides};
use crate::from_point::target::{PADDED, Target};
use crate::from_point::trigonometry::{NARROW, counting_in_parts, sines};
use crate::grid::NEAR_POLE;
use crate::kernel::Rules;
use crate::math::{ROUNDER, floor, max, min, round, sqrt};
use crate::simd::{COUNTING, MOST_LANES, OCTET, Vector};
use crate::workspace::{Arena, Need, plain};

/// The values of a block, and its most rings. A row of centres has zeros before its first column and after its last.
const ROOM: usize = 32_768;
const TALLEST: usize = 128;
const BEFORE: usize = 8;
const AFTER: usize = 8 + MOST_LANES;
/// The vectors of points that are sampled at a time.
const QUEUE: usize = 64;
/// Gauss's rules follow a pixel's shape, and err only by the fourth derivatives of that. Beyond this many rings from a
/// pole those do not matter.
const NEXT_TO_POLE: i64 = 4;

/// What [`circle`] gives for one point of the rule, on eight rings.
type Circles = [[f32; OCTET]; 5];

plain!(
    /// Eight rings of a block, whose numbers are worked out side by side. Angles are halves of longitudes.
    struct Eight {
        /// For each point of the rule.
        circles: [Circles; EIGHT_POINTS.len()],
        /// The place of the block's first column. Of the pixels that the disc may touch: the first one's column, its
        /// place from the pixel at the particle's longitude, and how many they are.
        pixels: [[i32; OCTET]; 4],
        /// For that middle pixel, the angle from the particle and the quadrants from a seam. Then the quadrants to the next.
        middle: [[f32; OCTET]; 3],
    }
);

pub(in crate::from_point) fn need(need: Need) -> Need {
    let need = need.and::<Eight>(TALLEST / OCTET).and::<Circles>(ON_HALVES.len());
    need.and::<f32>(2 * ROOM).and::<[f32; MOST_LANES]>(2 * QUEUE)
}

/// The circle of latitude through one point of a ring's pixels, as [nearest, spread, offset, shift, weight].
///
/// On it, r^2 = nearest + spread sin^2(the angle from the particle). The point's angle from its pixel's centre is the
/// offset, and the shift for each quadrant that the pixel lies west of its own quadrant's middle.
#[inline(always)]
fn circle(disc: &SkyDisc, per_reach: f64, ring: f64, &[down, along, weight]: &Point) -> [f32; 5] {
    let ([gap, girth], [pitch, shift]) = (disc.chords_at(ring + down), disc.pitch_and_shift(ring, ring + down));
    let (offset, shift) = (FRAC_PI_4 * along * pitch, FRAC_PI_4 * shift);
    [(gap * per_reach) as f32, (4.0 * girth * per_reach) as f32, offset as f32, shift as f32, weight as f32]
}

/// Writes a bent ring's circles to one of the eight places. Inlined, they would be worked out for every ring.
#[cold]
#[inline(never)]
fn bent_circles(disc: &SkyDisc, sampler: &Sampler<'_>, ring: i64, place: usize, circles: &mut [Circles]) {
    for (point, circles) in ON_HALVES.iter().zip(circles) {
        for (terms, term) in circles.iter_mut().zip(circle(disc, 1.0 / sampler.reach_squared, ring as f64, point)) {
            terms[place] = term;
        }
    }
}

pub(in crate::from_point) struct Rings<'a, V> {
    disc: SkyDisc,
    sampler: &'a Sampler<'a>,
    rule: &'static [Point],
    /// The weight of each neighbour, if they are used.
    neighbours: Option<f32>,
    eights: &'a mut [Eight],
    /// The circles of the latest bent ring, which has a longer rule.
    bent: &'a mut [Circles; ON_HALVES.len()],
    /// The means, and after [`ROOM`] values a row of zeros, the values at the centres and another such row.
    values: &'a mut [f32],
    /// The points that wait to be sampled, as their r^2 and their weights, and how many they are.
    queue: &'a mut [[V; QUEUE]; 2],
    len: usize,
    /// For each vector of pixels among those: where its values go, and its number of points.
    vectors: [[u16; 2]; QUEUE],
    count: usize,
    /// The sum of the means so far.
    total: f64,
}

impl<'a, V: Vector> Rings<'a, V> {
    pub(in crate::from_point) fn new(
        disc: SkyDisc,
        sampler: &'a Sampler<'a>,
        (rules, may_widen): (&Rules, bool),
        mut room: Arena<'a>,
    ) -> Self {
        let (radius, [columns, rows]) = (sharpness(sampler.size) * disc.healpix.nside as f64, disc.size());
        // Neighbours must lie in the same block, and no ring may close on itself.
        let is_one_block = sampler.is_normalised() && rows <= TALLEST as i64 && columns <= widest(rows);
        let is_open = disc.half_width < 1.0 && disc.rings().start > NEAR_POLE;
        let by_neighbours = radius >= rules.neighbours_from && may_widen && is_one_block && is_open;
        Self {
            disc,
            sampler,
            rule: match radius >= rules.four_points_from {
                _ if by_neighbours => &[[0.0, 0.0, 1.0]],
                true => &FOUR_POINTS,
                false => &EIGHT_POINTS,
            },
            neighbours: by_neighbours.then_some(boosted_neighbours(rules.boost, radius)[1][2] as f32),
            eights: room.sized(TALLEST / OCTET),
            bent: &mut room.sized(1)[0],
            values: room.sized(2 * ROOM),
            queue: &mut room.sized(1)[0],
            len: 0,
            vectors: [[0; 2]; QUEUE],
            count: 0,
            total: 0.0,
        }
    }

    /// Lays out the pixels in these columns of the rings from `top` on. The `last` ring stands in for any beyond it.
    #[inline(always)]
    fn lay_out(&mut self, index: usize, [top, last]: [i64; 2], columns: &Range<i64>) {
        let (disc, per_reach, eight) = (self.disc, 1.0 / self.sampler.reach_squared, &mut self.eights[index]);
        // A neighbour is less than 1 / nside radians nearer to the particle's latitude, so its r^2 is less by under this.
        let slack =
            if self.neighbours.is_some() { 2.0 * sqrt(per_reach) / disc.healpix.nside.max(1) as f64 } else { 0.0 };
        let (mut rings, mut room, mut spread) = ([0.0; OCTET], [0.0; OCTET], [1e100; OCTET]);
        for i in 0..OCTET {
            rings[i] = min(top as f64 + f64::from(COUNTING[i]), last as f64);
        }
        for (point, circles) in self.rule.iter().copied().zip(&mut eight.circles) {
            let mut own = [[0.0; OCTET]; 5];
            for i in 0..OCTET {
                [own[0][i], own[1][i], own[2][i], own[3][i], own[4][i]] = circle(&disc, per_reach, rings[i], &point);
                (room[i], spread[i]) =
                    (max(room[i], 1.0 + slack - f64::from(own[0][i])), min(spread[i], own[1][i].into()));
            }
            *circles = own;
        }
        let (nside, [left, right]) = (disc.healpix.nside as f64, [columns.start as f64, columns.end as f64]);
        let (mut pixels, mut middles, whole) =
            ([[0; OCTET]; 4], [[0.0; OCTET]; 3], |x: f64| (x + ROUNDER).to_bits() as i32);
        for (i, ring) in rings.into_iter().enumerate() {
            // A circle leaves the disc where the sine of the angle squared is 1 - nearest, over the spread. Bent rings have
            // other circles.
            let (girth, half) =
                (disc.healpix.girth_at(ring), 2.0 * half_width(sqrt(room[i].abs() / max(spread[i], 1e-100)), 1.0));
            let is_bent = (girth <= NEXT_TO_POLE as f64) | ((ring - 2.0 * nside).abs() == nside);
            let [first, end] = disc.places(ring, if is_bent { disc.half_width } else { min(half, disc.half_width) });
            let [origin, last] = disc.places(ring, disc.half_width);
            let [first, end] = [max(first, origin + left), min(min(end, last), origin + right)];
            let (middle, step) = (floor(disc.longitude * girth), 1.0 / max(girth, 1.0));
            let longitude = (middle + disc.healpix.first_centre(ring)) * step;
            (pixels[0][i], pixels[1][i]) = (whole(origin + left), whole(min(first - origin, right) - left));
            (pixels[2][i], pixels[3][i]) = (whole(first - middle), whole(max(end - first, 0.0)));
            middles[0][i] = (FRAC_PI_4 * (longitude - disc.longitude)) as f32;
            (middles[1][i], middles[2][i]) = ((longitude - round(disc.longitude)) as f32, step as f32);
        }
        (eight.pixels, eight.middle) = (pixels, middles);
    }

    /// What [`Eight::pixels`] holds of a row.
    #[inline(always)]
    fn pixels(&self, row: usize) -> [i32; 4] {
        let ([a, b, c, d], i) = (&self.eights[row / OCTET].pixels, row % OCTET);
        [a[i], b[i], c[i], d[i]]
    }

    /// Queues the points of a row's pixels, whose values are to go from `start` on. If its rule `is_long`, they are those
    /// of a bent ring.
    #[inline(always)]
    fn enqueue(&mut self, row: usize, start: usize, [is_long, is_narrow]: [bool; 2]) {
        let ([_, _, first, count], [middle, from_seam, step]) = (self.pixels(row), &self.eights[row / OCTET].middle);
        let (i, points) = (row % OCTET, if is_long { ON_HALVES.len() } else { self.rule.len() });
        let [middle, from_seam, step] = [middle[i], from_seam[i], step[i]];
        let (mut done, mut left) = (0, V::splat(count as f32));
        let [high, mut low] = counting_in_parts::<V>(first.into());
        while done < count {
            if self.len + points > QUEUE {
                self.settle();
            }
            let circles = if is_long { &self.bent[..] } else { &self.eights[row / OCTET].circles[..] };
            let ([squares, weights], away) = (&mut *self.queue, (high + low) * V::splat(step));
            let angle = away.mul_add(V::splat(FRAC_PI_4 as f32), V::splat(middle));
            let is_pixel = V::load(&COUNTING).keep_below(left, V::splat(1.0));
            if points == 1 {
                // A centre has no offset and no shift.
                let ([nearest, spread, ..], sine) = (&circles[0], sines(angle, is_narrow));
                squares[self.len % QUEUE] = (sine * sine).mul_add(V::splat(spread[i]), V::splat(nearest[i]));
                weights[self.len % QUEUE] = is_pixel;
            } else {
                let longitude = away + V::splat(from_seam);
                let west = longitude.floor() + V::splat(0.5) - longitude;
                for (slot, [nearest, spread, offset, shift, weight]) in (self.len..).zip(&circles[..points]) {
                    let sine = sines(west.mul_add(V::splat(shift[i]), angle + V::splat(offset[i])), is_narrow);
                    squares[slot % QUEUE] = (sine * sine).mul_add(V::splat(spread[i]), V::splat(nearest[i]));
                    weights[slot % QUEUE] = is_pixel * V::splat(weight[i]);
                }
            }
            self.vectors[self.count % QUEUE] = [(start + done as usize) as u16, points as u16];
            (self.len, self.count) = (self.len + points, self.count + 1);
            let lanes = V::splat(V::LANES as f32);
            (done, left, low) = (done + V::LANES as i32, left - lanes, low + lanes);
        }
    }

    /// Samples the queue, and empties it into the values.
    #[inline(never)]
    fn settle(&mut self) {
        V::compiled(
            #[inline(always)]
            || {
                let ([squares, weights], padded) = (&mut *self.queue, self.len.next_multiple_of(4));
                for slot in self.len..padded {
                    (squares[slot], weights[slot]) = (V::splat(0.0), V::splat(0.0));
                }
                self.sampler.scale(&mut weights[..padded], &squares[..padded]);
                let (mut terms, mut sum) = (&weights[..], V::splat(0.0));
                for &[place, points] in &self.vectors[..self.count] {
                    let Some(&[mut value, ref others @ ..]) = terms.split_off(..points.into()) else { break };
                    for &term in others {
                        value = value + term;
                    }
                    self.values[place.into()..][..V::LANES].copy_from_slice(value.lanes());
                    sum = if usize::from(place) < ROOM { sum + value } else { sum };
                }
                (self.total, self.len, self.count) = (self.total + f64::from(sum.sum()), 0, 0);
            },
        );
    }

    /// Samples rings that have been laid out, into rows of values that are `pitch` apart.
    #[inline(always)]
    fn sample(&mut self, rings: Range<i64>, pitch: usize) {
        let disc = self.disc;
        // Points reach one pixel beyond the disc.
        let is_narrow =
            FRAC_PI_4 * (disc.half_width + 1.0 / disc.healpix.girth(disc.rings().start).max(1) as f64) <= NARROW;
        for (row, ring) in rings.enumerate() {
            // A bent ring has its own rule, but its centres still serve its neighbours.
            let (is_bent, has_centres) = (disc.healpix.is_bent(ring, NEXT_TO_POLE), self.neighbours.is_some());
            if is_bent {
                bent_circles(&self.disc, self.sampler, ring, row % OCTET, self.bent);
            }
            for is_long in [false, true].into_iter().filter(|&is_long| is_long == is_bent || !is_long && has_centres) {
                let centres = ROOM + pitch + BEFORE + self.pixels(row)[1] as usize;
                self.enqueue(
                    row,
                    row * pitch + if has_centres && !is_long { centres } else { 0 },
                    [is_long, is_narrow],
                );
            }
        }
        self.settle();
    }

    /// Finds a row's means from the centres, and returns their sum. In a cap, each quadrant has its own neighbours.
    #[inline(always)]
    fn blend(&mut self, (row, rows): (usize, usize), ring: i64, pitch: usize, weight: f32) -> V {
        let (healpix, [origin, column, _, count]) = (self.disc.healpix, self.pixels(row).map(i64::from));
        let [above, below] =
            [row.saturating_sub(1), (row + 1).min(rows - 1)].map(|row| origin - i64::from(self.pixels(row)[0]));
        let ((means, centres), girth) = (self.values.split_at_mut(ROOM), healpix.girth(ring));
        let (mut first, mut sum) = (column, V::splat(0.0));
        while first < column + count {
            let quadrant = if girth < healpix.nside { (origin + first).div_euclid(girth) } else { 0 };
            let end = if girth < healpix.nside {
                (column + count).min((quadrant + 1) * girth - origin)
            } else {
                column + count
            };
            let [up, down] = healpix.neighbours(ring, quadrant);
            let len = ((end - first) as usize).next_multiple_of(V::LANES);
            let at =
                |row: usize, shift: i64| &centres[row * pitch + (BEFORE as i64 + first + shift) as usize..][..len + 1];
            let (above, own, below) = (at(row, above + up), at(row + 1, 0), at(row + 2, below + down));
            let means = &mut means[row * pitch + (first - column) as usize..][..len];
            let mut left = V::splat((end - first) as i32 as f32);
            for i in (0..len / V::LANES).map(|vector| vector * V::LANES) {
                let around = (V::load(&above[i..]) + V::load(&above[i + 1..]))
                    + (V::load(&below[i..]) + V::load(&below[i + 1..]));
                let mean = V::load(&own[i..]).mul_add(V::splat(1.0 - 4.0 * weight), around * V::splat(weight));
                let mean = V::load(&COUNTING).keep_below(left, mean);
                means[i..][..V::LANES].copy_from_slice(mean.lanes());
                (sum, left) = (sum + mean, left - V::splat(V::LANES as f32));
            }
            first = end;
        }
        // A seam may have left the row short of its padding.
        means[row * pitch + count as usize..][..PADDED].fill(0.0);
        sum
    }
}

/// The most columns of a block with so many rows.
fn widest(rows: i64) -> i64 {
    ROOM as i64 / (rows + 2) - (BEFORE + AFTER + MOST_LANES) as i64
}

/// The values from row to row.
#[inline(always)]
fn pitch(block: &Block) -> usize {
    (BEFORE + sides(block)[0] + AFTER).next_multiple_of(MOST_LANES)
}

impl<V: Vector> Stamp for Rings<'_, V> {
    fn size(&self) -> [i64; 2] {
        self.disc.size()
    }

    fn room(&self) -> [i64; 2] {
        let height = self.size()[1].clamp(1, TALLEST as i64);
        [widest(height), height]
    }

    fn first_cell(&self, row: i64) -> [i64; 2] {
        self.disc.first_cell(row)
    }

    fn weigh(&mut self, block: &Block) -> f64 {
        let (height, pitch, top) = (sides(block)[1], pitch(block), self.disc.rings().start + block[1].start);
        self.values[ROOM..][..if self.neighbours.is_some() { (height + 2) * pitch } else { 0 }].fill(0.0);
        self.total = 0.0;
        V::compiled(
            #[inline(always)]
            || {
                for index in 0..height.div_ceil(OCTET) {
                    self.lay_out(index, [top + (index * OCTET) as i64, top + height as i64 - 1], &block[0]);
                }
                self.sample(top..top + height as i64, pitch);
                let (Some(weight), mut sum) = (self.neighbours, V::splat(0.0)) else { return };
                for (row, ring) in (top..).take(height).enumerate() {
                    if !self.disc.healpix.is_bent(ring, NEXT_TO_POLE) {
                        sum = sum + self.blend((row, height), ring, pitch, weight);
                    }
                }
                self.total += f64::from(sum.sum());
            },
        );
        self.total / self.disc.per_mass()
    }

    fn add(&self, block: &Block, scale: f64, amounts: &[f64], target: &mut Target<'_>) {
        let (top, pitch) = (self.disc.rings().start + block[1].start, pitch(block));
        target.add_rows::<V>(
            sides(block)[1],
            #[inline(always)]
            |row| {
                let [origin, column, _, count] = self.pixels(row);
                let means = &self.values[row * pitch..];
                (
                    self.disc.on_chart(top + row as i64, (origin + column).into()),
                    &means[..(count as usize).next_multiple_of(PADDED)],
                )
            },
            scale,
            amounts,
        );
    }
}
