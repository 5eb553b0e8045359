//! Sweeps small particles on the sky along circles of latitude.
//!
//! A strip lies between two rings, and its slots are halves of pixels, from each ring in turn. A place *along* it is
//! the longitude in quadrants times the girth, so that a pixel is 1 wide. It is counted from a pixel near the particle.
//!
//! In a cap, edge m lies at m / 2 half-way across, and from there moves by its *lean* for each ring southwards. In the
//! quadrant q places east of the nearest seam, the leans are q and q + 1 in turn. At a seam, two slots in a row belong
//! to the lower ring. The belt is the same as quadrant 0, once its places are sheared by half a pixel for each ring.

use core::f32::consts::{FRAC_2_PI, FRAC_PI_2, SQRT_2};
use core::f64::consts::PI;

use super::centre::Centres;
use crate::footprint::angular::group::{Group, Rows, narrowed};
use crate::footprint::angular::recipes::Manner;
use crate::footprint::angular::sweep::{Line, MOST_SLOTS, MOST_STRIPS, Strip, Sweeper, graded, lines_between};
use crate::footprint::angular::target::Target;
use crate::grid::Healpix;
use crate::math::{ROUNDER, floor, min, round};
use crate::simd::{MOST_LANES, Vector, Wide};

/// A swept particle's size is at most this share of the sine of its colatitude. Up to there the two series in the
/// longitude, in [`Parallels::line`] and [`Parallels::crossing`], are good to 1e-5 of the peak.
pub(super) const NEAREST_POLE: f64 = 0.75;
/// A place along a strip that is beyond every rim.
const BEYOND: f32 = 1e3;
/// Places along a strip are rounded by less than this.
const ROUNDING: f32 = 2e-6;

/// A small number as a multiple of 2^-20, and the rest. Sums of the first parts are exact, so the distance from a tiny
/// particle to an edge keeps its digits.
type Split<W> = [W; 2];

/// Discs in the north. *Across* one, the coordinate is the chord along its meridian over that of its radius, its reach.
struct Discs<W> {
    nside: W,
    /// The centre's ring coordinate, the nearest ring, how far the centre lies beyond that, and the rings from that to
    /// the belt.
    ring: W,
    nearest: W,
    beyond: Split<W>,
    to_belt: W,
    /// 1 if the belt's formula staggers the nearest ring, and else 0.
    stagger: W,
    /// The longitude from the nearest seam, the pixel from which places are counted, and the centre's place.
    longitude: W,
    pixel: W,
    along: Split<W>,
    /// That pixel on the chart, and the columns and the rows that it moves for each pixel of girth and for each ring.
    origin: [[i32; MOST_LANES]; 2],
    steps: [W; 2],
    /// The sine and the cosine of the colatitude, and 1 minus that.
    sine: W,
    cosine: W,
    drop: W,
    size: W,
    reach: W,
    /// The reach over that sine, and the half-width in quadrants.
    bend: W,
    half_width: W,
    /// The rings from the centre in powers of `across`: by the belt's formula, and by a cap's.
    rings: [[W; 6]; 2],
    /// The rings from the centre to the northern and the southern rim.
    ends: [W; 2],
}

impl<W: Wide> Discs<W> {
    #[inline(always)]
    fn new(healpix: Healpix, group: &Group<'_>) -> Self {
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
        let Centres { nside, ring, sine, cosine, drop, size, reach, bend } = Centres::<W>::new(healpix, group, &places);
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
            nside,
            ring,
            nearest,
            beyond: [a, b],
            to_belt,
            stagger,
            longitude,
            pixel,
            along: [c, d],
            origin,
            steps: [step, side],
            sine,
            cosine,
            drop,
            size,
            reach,
            bend,
            // A little more than the arc sine, since the reach is longer than the radius.
            half_width: bend * (bend * bend).horner(&[FRAC_2_PI, FRAC_2_PI / 6.0, 0.14 * FRAC_2_PI]),
            rings: [in_belt, in_cap],
            ends,
        }
    }

    /// The rings from the centre to a ring, which is counted from the nearest.
    #[inline(always)]
    fn to(&self, ring: W) -> W {
        ring - self.beyond[0] - self.beyond[1]
    }

    /// Where a ring that lies south of the northern rim cuts the meridian, up to 1 at the southern rim.
    #[inline(always)]
    fn across(&self, ring: W) -> W {
        let (zero, one, two) = (W::splat(0.0), W::splat(1.0), W::splat(2.0));
        let (rings, gap) = (self.to(ring).min(self.ends[1]), self.to(self.to_belt));
        let in_cap = rings.min(gap) - gap.min(zero);
        let girth = in_cap.mul_add(W::splat(0.5), self.ring.min(self.nside));
        // The change of 1 - cos(colatitude), the ring's sine, and the chord's part away from the axis over that change.
        let change = in_cap.mul_add(girth, (rings - in_cap) * self.nside) / (W::splat(1.5) * self.nside * self.nside);
        let drop = self.drop + change;
        let sine = (drop * (two - drop)).max(zero).sqrt();
        let away = (self.cosine + self.cosine - change) / (sine + self.sine);
        self.to(ring).select_below(self.ends[1], change * away.mul_add(away, one).sqrt() / self.reach, one)
    }
}

/// One strip of each disc.
///
/// Unless `IS_BENT`, x is in proportion to the longitude and short series will do, which takes a third less work.
struct Parallels<W, const IS_BENT: bool> {
    /// The rings from the centre, in powers of `across`.
    rings: [W; 6],
    /// The girth at the centre's ring coordinate, and its change for each ring.
    girth: [W; 2],
    shape: Shape<W>,
}

/// What all the strips of a disc share.
#[derive(Clone, Copy)]
struct Shape<W> {
    /// The sine of a line's colatitude over the centre's is 1 + widening across cos + 4 sag across^2, where cos, of half
    /// the angle from the centre, is the root of 1 + 2 sag across^2.
    widening: W,
    sag: W,
    /// The x of a quadrant on the centre's line, if that were straight.
    per_quadrant: W,
    /// The bend squared.
    bend: W,
}

impl<W: Wide, const IS_BENT: bool> Strip<W> for Parallels<W, IS_BENT> {
    const IS_BENT: bool = IS_BENT;

    /// x is 2 sin(longitude / 2), times the root of twice the line's and the centre's sines, over the reach.
    #[inline(always)]
    fn line(&self, across: W, weight: W) -> Line<W> {
        let (Shape { widening, sag, per_quadrant, bend }, one, half) = (self.shape, W::splat(1.0), W::splat(0.5));
        let (square, [a, b, c, d, ..]) = (across * across, self.rings);
        let inside = (one - square).max(W::splat(0.0));
        let rings = if IS_BENT { across.polynomial(&self.rings) } else { across.polynomial(&[a, b, c, d]) };
        let girth = self.girth[1].mul_add(rings, self.girth[0]);
        if !IS_BENT {
            let (first, second) = (widening * half, (widening * widening).mul_add(W::splat(-0.125), sag + sag));
            let (root, area) =
                (across.polynomial(&[one, first, second]), across.polynomial(&[one, first, second - sag]));
            let scale = root * per_quadrant / girth;
            return Line { inside, area: [weight * area; 3], own: [scale, scale * rings, one, one] };
        }
        let lowered = sag * square;
        let ratio = (widening * across).mul_add(lowered.horner(&[1.0, 1.0, -0.5]), lowered.mul_add(W::splat(4.0), one));
        let (root, inverse) = (ratio.sqrt(), one / (ratio * girth));
        let (weight, scale) =
            (weight * root * lowered.horner(&[1.0, -1.0, 1.5]), per_quadrant * inverse * ratio * root);
        // d longitude / dx goes as 1 + z / 2 + 3 z^2 / 8, where z = sin^2(longitude / 2) = 2 bend (top - y).
        let (bend, top) = (bend * inverse * girth * W::splat(1.0 / 16.0), inside + inside - one);
        let first = weight * bend;
        let second = first * bend * W::splat(1.5);
        let linear = first * (bend * top).mul_add(W::splat(-3.0), W::splat(-1.0));
        Line {
            inside,
            area: [top.polynomial(&[weight, first, second]), linear, second],
            own: [scale, scale * rings, bend * W::splat(-1.0 / 3.0), bend * bend * W::splat(1.0 / 30.0)],
        }
    }

    /// An edge is given by its place less the centre's: at the centre's ring coordinate, and the change for each ring.
    #[inline(always)]
    fn crossing(&self, line: &[W; 4], edge: &[W; 2]) -> W {
        let straight = edge[0].mul_add(line[0], edge[1] * line[1]);
        if !IS_BENT {
            return straight;
        }
        // Far out the sine's series turns back, but not as far as the rim.
        let straight = straight.within(W::splat(BEYOND));
        straight * (straight * straight).polynomial(&[W::splat(1.0), line[2], line[3]])
    }
}

/// The slots of one strip of each disc.
struct Slots<W> {
    /// The ring above, from the nearest. 1 in a cap and 0 in the belt, and in the belt 1 if that ring is not staggered.
    ring: W,
    in_cap: W,
    unstaggered: W,
    /// The centre's place, and its change for each ring at the same longitude.
    centre: Split<W>,
    drift: W,
    /// One over the slots in a quadrant, or 0 in the belt.
    per_quadrant: W,
    /// The number of the edge before the first slot, and the edges between the slots.
    first: W,
    edges: W,
}

impl<W: Wide> Slots<W> {
    /// `across` holds the ends of the strip's part inside the disc.
    #[inline(always)]
    fn new(discs: &Discs<W>, ring: W, across: [W; 2]) -> Self {
        let (zero, half, one) = (W::splat(0.0), W::splat(0.5), W::splat(1.0));
        let in_cap = ring.keep_below(discs.to_belt, one);
        let (in_belt, halved) = (one - in_cap, (ring + discs.stagger + one) * half);
        let unstaggered = in_belt * (halved - halved.floor()) * W::splat(2.0);
        // A centre on the other side of the cap's edge has its place continued by this strip's formula.
        let gap = discs.to(discs.to_belt);
        let other_side = ring.select_below(discs.to_belt, gap.negated(), gap).max(zero);
        let centre = [
            (discs.beyond[0] - ring - unstaggered).mul_add(half * in_belt, discs.along[0]),
            discs.beyond[1].mul_add(half * in_belt, other_side.mul_add(discs.longitude, discs.along[1])),
        ];
        let drift = ring.select_below(discs.to_belt, discs.longitude, half);

        // The disc is narrower away from its centre's latitude.
        let nearest = across[0].max(across[1].negated()).max(zero) * (one - discs.bend);
        let narrowing = (nearest * nearest).mul_add(W::splat(-0.5), one) * (one + discs.bend);
        let (half_width, girth) =
            (discs.half_width * narrowing.min(one), ring.select_below(discs.to_belt, discs.ring, discs.nside));
        // The part inside it, in rings from the ring above.
        let top = discs.to(ring);
        let down = [(discs.ends[0] - top).max(zero), (discs.ends[1] - top).min(one)];
        // The slot at a place is counted from the edges of both leans that lie west of it.
        let mut ends = [zero; 2];
        for (side, sign) in [W::splat(-1.0), one].into_iter().enumerate() {
            let (offset, rounding) = (half_width * sign, W::splat(ROUNDING) * sign);
            let (quadrant, slope) = (in_cap * (discs.longitude + offset).floor(), in_cap.mul_add(offset, drift));
            let place = slope.mul_add(top, offset.mul_add(girth, centre[0] + centre[1] + rounding));
            let gentle = (slope - quadrant).mul_add(down[side], place).floor();
            ends[side] = quadrant + one + gentle + (slope - quadrant - one).mul_add(down[1 - side], place).floor();
        }
        let edges = across[0].keep_below(one, (ends[1] - ends[0]).max(zero).min(W::splat((MOST_SLOTS - 1) as f32)));
        let per_quadrant = in_cap / (discs.nearest + ring).mul_add(W::splat(2.0), one);
        Self { ring, in_cap, unstaggered, centre, drift, per_quadrant, first: ends[0], edges }
    }

    /// The quadrant of the slot that follows an edge.
    #[inline(always)]
    fn quadrant(&self, discs: &Discs<W>, edge: W) -> W {
        ((discs.pixel + discs.pixel + W::splat(0.5) + edge) * self.per_quadrant).floor()
    }

    /// Describes each lane's edges, and then others beyond the rim.
    #[inline(always)]
    fn describe(&self, discs: &Discs<W>, edges: &mut [[W; 2]]) {
        let (half, one, mut index) = (W::splat(0.5), W::splat(1.0), W::splat(0.0));
        let from_middle = discs.beyond[0] - self.ring - half;
        for edge in edges {
            let number = self.first + index + one;
            // That is the quadrant, and 1 more for every other edge in it.
            let lean = number - ((number - self.quadrant(discs, number)) * half).floor() * W::splat(2.0);
            let coarse = lean.mul_add(from_middle, number.mul_add(half, self.centre[0].negated()));
            let place = coarse + lean.mul_add(discs.beyond[1], self.centre[1].negated());
            *edge = [
                index.select_below(self.edges, place, W::splat(BEYOND)),
                index.keep_below(self.edges, lean - self.drift),
            ];
            index = index + one;
        }
    }

    /// Deals the first `edges + 1` slots out to the ring above and the ring below.
    #[inline(always)]
    fn deal(&self, discs: &Discs<W>, edges: usize, sweeper: &mut Sweeper<'_, W>, rows: &mut Rows<'_, W>) {
        let (zero, half, one, two) = (W::splat(0.0), W::splat(0.5), W::splat(1.0), W::splat(2.0));
        let quadrant = self.quadrant(discs, self.first);
        let seams = ((self.quadrant(discs, self.first + self.edges) - quadrant).largest() as i32 as usize).min(8);
        let width = (edges + 1 + seams).div_ceil(2);
        sweeper.pad(edges, 2 * width.next_multiple_of(4) + seams - edges - 1);
        let slots = &sweeper.slots[..];
        // Pixel p of quadrant q has slot 2 p + q + 1 if it lies above, and slot 2 p - q if it lies below.
        for (side, (below, sign)) in [(zero, one), (one, W::splat(-1.0))].into_iter().enumerate() {
            let (ring, pixel) = (self.ring + below, ((self.first - sign * quadrant + below) * half).floor());
            let shift = pixel.mul_add(two, one - below - self.first);
            let widened = ring.min(discs.to_belt) - discs.to_belt.min(zero);
            let column = discs.steps[0].mul_add(widened, if side == 0 { pixel + self.unstaggered } else { pixel });
            let first = [column, discs.steps[1] * ring];
            if seams == 0 {
                let shift = sign.mul_add(quadrant, shift);
                rows.push(
                    &discs.origin,
                    first,
                    width,
                    #[inline(always)]
                    |j| shift.select_below(half, slots[2 * j], slots[2 * j + 1]),
                );
                continue;
            }
            // There is no ring 0.
            let girth = discs.nearest + ring;
            let (per_girth, shift) = (self.in_cap / girth.max(one), girth.select_below(half, W::splat(BEYOND), shift));
            rows.push(
                &discs.origin,
                first,
                width,
                #[inline(always)]
                |j| {
                    let quadrant = ((discs.pixel + pixel + W::splat(j as i32 as f32 + 0.5)) * per_girth).floor();
                    let (wanted, mut weight) = (sign.mul_add(quadrant, shift), zero);
                    let near =
                        if side == 0 { 2 * j..2 * j + 2 + seams } else { (2 * j).saturating_sub(seams)..2 * j + 2 };
                    for slot in near {
                        let distance = (wanted - W::splat((slot as i32 - 2 * j as i32) as f32)).abs();
                        weight = distance.select_below(half, slots[slot], weight);
                    }
                    weight
                },
            );
        }
    }
}

/// Leaves the weights of all the group's strips in `rows`, and returns each lane's total.
#[inline(always)]
fn sweep<W: Wide, const IS_BENT: bool>(
    healpix: Healpix,
    group: &Group<'_>,
    sweeper: &mut Sweeper<'_, W>,
    rows: &mut Rows<'_, W>,
) -> W {
    let (discs, one) = (Discs::<W>::new(healpix, group), W::splat(1.0));
    sweeper.prepare(group.series, IS_BENT, discs.size * discs.size);
    // On a straight line, this makes up for the sine's series at a typical x.
    let bend = discs.bend * discs.bend;
    let relief = if IS_BENT { one } else { bend.mul_add(W::splat((group.recipes.typical_square / -24.0) as f32), one) };
    let shape = Shape {
        widening: discs.cosine * discs.bend,
        sag: discs.reach * discs.reach * W::splat(-0.125),
        per_quadrant: W::splat(SQRT_2 * FRAC_PI_2) * relief / discs.bend,
        bend,
    };

    let beyond = discs.beyond[0] + discs.beyond[1];
    let (mut ring, mut total) = ((beyond + discs.ends[0]).floor(), W::splat(0.0));
    let strips = (((beyond + discs.ends[1]).floor() - ring).largest() as i32 as usize + 1).min(MOST_STRIPS);
    // Each ring is placed a strip in advance, since that is a long chain of roots and quotients.
    let (mut above, mut below) = ([one.negated(); 2], [one; 2]);
    if strips > 1 {
        below[0] = discs.across(ring + one);
        below[1] = graded(below[0]);
    }
    for strip in 0..strips {
        let mut next = [one; 2];
        if strip + 2 < strips {
            next[0] = discs.across(ring + one + one);
            next[1] = graded(next[0]);
        }
        let slots = Slots::new(&discs, ring, [above[0], below[0]]);
        let (ends, edges) = ([above[1], below[1].max(above[1])], slots.edges.largest() as i32 as usize % MOST_SLOTS);
        slots.describe(&discs, &mut sweeper.edges[..edges]);
        let girth = [ring.select_below(discs.to_belt, discs.ring, discs.nside), slots.in_cap];
        let mut parallels = Parallels::<W, IS_BENT> { rings: discs.rings[0], girth, shape };
        for (own, in_cap) in parallels.rings.iter_mut().zip(&discs.rings[1]) {
            *own = ring.select_below(discs.to_belt, *in_cap, *own);
        }
        total = total + sweeper.sweep(&parallels, group.series, ends, lines_between(ends, &group.recipes.lines), edges);
        slots.deal(&discs, edges, sweeper, rows);
        (ring, above, below) = (ring + one, below, next);
    }
    total
}

/// Sweeps a group of particles and adds them to the sky.
#[inline(always)]
pub(in crate::footprint::angular) fn draw<V: Vector>(
    healpix: Healpix,
    group: &Group<'_>,
    (sweeper, rows): (&mut Sweeper<'_, V::Wide>, &mut Rows<'_, V::Wide>),
    target: &mut Target<'_>,
) {
    let totals = match group.manner == Manner::Bent {
        true => V::compiled(
            #[inline(always)]
            || sweep::<V::Wide, true>(healpix, group, sweeper, rows),
        ),
        false => V::compiled(
            #[inline(always)]
            || sweep::<V::Wide, false>(healpix, group, sweeper, rows),
        ),
    };
    rows.add::<V>(group, &totals, healpix.pixels() as f64 / (4.0 * PI), target);
}
