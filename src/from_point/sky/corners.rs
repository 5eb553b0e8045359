//! HEALPix's edges around small particles that lie wholly in the belt, or wholly in one quadrant of a cap.
//!
//! There the edges are where a = longitude x girth + (ring - girth) / 2 or b = ring - a is a whole number. Both are
//! expanded to third order on the plane of chords about the particle, with east and south in units of its reach.

use core::f32::consts::FRAC_2_PI;
use core::f64::consts::PI;

use super::centre::Centres;
use crate::from_point::corners::{Corners, Edge, Mesh};
use crate::from_point::group::{Group, Rows, narrowed};
use crate::from_point::target::Target;
use crate::grid::Healpix;
use crate::math::{ROUNDER, floor, min, round};
use crate::simd::{MOST_LANES, Vector};

/// Forms in two variables, by rising powers of the second.
type Linear<W> = [W; 2];
type Quadratic<W> = [W; 3];

#[inline(always)]
fn product<W: Vector>([a, b]: Linear<W>, [c, d]: Linear<W>) -> Quadratic<W> {
    [a * c, a.mul_add(d, b * c), b * d]
}

/// The sum of two linear forms with these weights.
#[inline(always)]
fn mixed<W: Vector>(weight: W, one: Linear<W>, other_weight: W, other: Linear<W>) -> Linear<W> {
    [weight.mul_add(one[0], other_weight * other[0]), weight.mul_add(one[1], other_weight * other[1])]
}

/// The expansions of the longitude times the girth, and of the ring coordinate, over their first terms:
///
/// ```text
/// east + twist east south + east (east[0] south^2 + east[1] r^2),
/// south + south[0] south^2 + south[1] r^2 + south (south[2] south^2 + south[3] r^2).
/// ```
struct Expansion<W> {
    twist: W,
    east: [W; 2],
    south: [W; 4],
}

/// The edges of one family. The second is mirrored, so that it too grows to the east.
struct Family<W> {
    /// Their normal at the centre, as its parts to the east and to the south.
    normal: [W; 2],
    /// The first edge that cuts the disc, from the nearest, and how many do.
    first: W,
    count: W,
    /// An edge's *level* is its a or b less the centre's, over the gradient. These are the first's, and the step.
    levels: [W; 2],
    /// The distance h, in the second and third power of the level.
    distance: [W; 2],
    /// The azimuth along an edge, less that along a straight one: in h and x, and in h^2, h x and x^2.
    turn: Linear<W>,
    second_turn: Quadratic<W>,
}

impl<W: Vector> Family<W> {
    /// `gradient` is the change of a or b to the east and to the south, and `beyond` the centre's from the nearest edge.
    #[inline(always)]
    fn new(&Expansion { twist, east: e, south: s }: &Expansion<W>, gradient: [W; 2], beyond: W) -> Self {
        let (half, one) = (W::splat(0.5), W::splat(1.0));
        let steepness = gradient[0].mul_add(gradient[0], gradient[1] * gradient[1]).sqrt();
        let step = one / steepness;
        let normal = [gradient[0] * step, gradient[1] * step];
        // From here on the variables run along the normal, and along the edges towards the other family's normal.
        let (east, south) = ([normal[0], normal[1].negated()], [normal[1], normal[0]]);
        let [p20, p11, p02] = product(south, mixed(twist * normal[0], east, s[0] * normal[1], south));
        let [p20, p02] = [s[1].mul_add(normal[1], p20), s[1].mul_add(normal[1], p02)];
        let (squared, with_square) = (product(south, south), mixed(e[0] * normal[0], east, s[2] * normal[1], south));
        let with_radius = mixed(e[1] * normal[0], east, s[3] * normal[1], south);
        let [p30, p21, p12, p03] = [
            squared[0].mul_add(with_square[0], with_radius[0]),
            squared[0].mul_add(with_square[1], squared[1].mul_add(with_square[0], with_radius[1])),
            squared[1].mul_add(with_square[1], squared[2].mul_add(with_square[0], with_radius[0])),
            squared[2].mul_add(with_square[1], with_radius[1]),
        ];

        // On a circle of radius h, the level is at most h + p20 h^2 + third h^3. That is the edge which touches it.
        let (third, unequal) = ((p11 * half).mul_add(p11, p30), (p02 - p20) + (p02 - p20));
        let before = steepness.mul_add(p20 - one - third, beyond).floor();
        Self {
            normal,
            first: before + one,
            count: steepness.mul_add(p20 + one + third, beyond).floor() - before,
            levels: [(before + one - beyond) * step, step],
            distance: [p20.negated(), (p20 + p20).mul_add(p20, third.negated())],
            turn: [p11, p02],
            second_turn: [
                p11.mul_add(unequal, p21),
                p02.mul_add(unequal - p02 * half, p12 - p11 * p11),
                p03 - p11 * p02,
            ],
        }
    }
}

/// Both families, and where their pixels lie on the chart.
struct Diamonds<W> {
    families: [Family<W>; 2],
    /// The skew: at the centre, in h and k, and in h^2, h k and k^2.
    skew: W,
    linear_skew: Linear<W>,
    second_skew: Quadratic<W>,
    size: W,
    /// The pixel that follows the nearest edges. The one that lies i and j edges further is `side` (i + j) rows and
    /// floor(`stagger` + i + `shear` (i + j)) columns from it.
    origin: [[i32; MOST_LANES]; 2],
    side: W,
    stagger: W,
    shear: W,
}

impl<W: Vector> Diamonds<W> {
    #[inline(always)]
    fn new(healpix: Healpix, group: &Group<'_>) -> Self {
        let (nside, places, turns) = (healpix.nside as f64, group.places::<W>(), group.turns::<W>());
        let (mut values, mut origin) = ([[0.0; MOST_LANES]; 7], [[0; MOST_LANES]; 2]);
        for lane in 0..W::LANES {
            let (ring, side, quadrant) =
                (places[0][lane].abs(), 1f64.copysign(places[0][lane]), floor(places[1][lane]));
            let (in_cap, girth, longitude) = (ring < nside, min(ring, nside), places[1][lane] - quadrant);
            let a = longitude * girth + 0.5 * (ring - girth);
            let (i, j, step) = (round(a), round(ring - a), quadrant + 4.0 * turns[lane] - 2.0);
            let (own, in_belt) = (i + j + 1.0, 0.5 * (i - j + nside));
            let column = if in_cap { step * own + i } else { step * nside + floor(in_belt) };
            let cell = [2.0 * nside + column, 2.0 * nside + side * (own - 2.0 * nside)];
            (0..2).for_each(|axis| origin[axis][lane] = (cell[axis] + ROUNDER).to_bits() as i32);
            let [drift, stagger, shear] =
                if in_cap { [longitude, 0.0, step] } else { [0.5, in_belt - floor(in_belt), -0.5] };
            let own = [a - i, ring - a - j, drift, side, stagger, shear, ring - nside];
            (0..7).for_each(|k| values[k][lane] = own[k]);
        }
        let mut narrow = [W::splat(0.0); 7];
        for k in 0..7 {
            narrow[k] = narrowed(&values[k]);
        }
        let [beyond_a, beyond_b, drift, side, stagger, shear, in_belt] = narrow;
        let Centres { nside, ring, sine, cosine, drop, size, reach, bend } = Centres::<W>::new(healpix, group, &places);
        let (zero, half, one, c) = (W::splat(0.0), W::splat(0.5), W::splat(1.0), W::splat);

        // The ring coordinate is linear in 1 - cos(colatitude) in the belt, and goes as its root in a cap.
        let (tilt, flare) = (cosine * bend, in_belt.keep_below(zero, reach * sine / drop));
        let (arch, third, both) = (reach * reach * c(0.125), bend * bend * c(1.0 / 3.0), flare * tilt * c(0.25));
        let squared = flare * flare * c(0.125);
        let expansion = Expansion {
            twist: flare.mul_add(half, tilt.negated()),
            east: [tilt.mul_add(tilt, third - squared - both - both), arch.mul_add(c(3.0), both - third)],
            south: [flare * c(-0.25), tilt * half, squared, (arch + both).negated()],
        };
        let eastwards = ring.min(nside) * bend * c(FRAC_2_PI);
        let southwards = in_belt.select_below(zero, ring * flare * half, nside * reach * sine * c(1.5));
        let families = [
            Family::new(&expansion, [eastwards, southwards * drift], beyond_a),
            Family::new(&expansion, [eastwards, southwards * (one - drift)], beyond_b),
        ];

        // gamma falls by both edges' turns at the corner. There x, in turn, changes with gamma by x' / sin(gamma).
        let [a, b] = &families;
        let cosine = a.normal[1].mul_add(b.normal[1], (a.normal[0] * b.normal[0]).negated());
        let sine = a.normal[0].mul_add(b.normal[1], a.normal[1] * b.normal[0]);
        let (per_sine, skew) = (one / sine, cosine / (one + sine));
        let (h, k, back) = ([one, zero], [zero, one], (cosine * per_sine).negated());
        let (x, other) = ([back, per_sine], [per_sine, back]);
        let [first, rest] = [mixed(a.turn[0], h, a.turn[1], x), mixed(b.turn[0], k, b.turn[1], other)];
        let first = [first[0] + rest[0], first[1] + rest[1]];
        // The turn in x^2 moves mass as a turn by the mean of r^2 beyond the corner would: see `Recipes::outer_square`.
        let (bent, [outer, growth]) =
            (a.second_turn[2] + b.second_turn[2], group.recipes.outer_square.map(|term| term as f32));
        let [own, others] = [bent.mul_add(c(growth), a.second_turn[0]), bent.mul_add(c(growth), a.second_turn[2])];
        let swing = mixed(a.turn[1] * per_sine, other, b.turn[1] * per_sine, x);
        let terms = [
            product(x, mixed(a.second_turn[1], h, others, x)),
            product(other, mixed(b.second_turn[1], k, b.second_turn[2], other)),
            // The last term is the second-order one of the skew's tangent.
            product(first, mixed(c(-1.0), swing, skew * half, first)),
            [own, zero, b.second_turn[0]],
        ];
        let slope = skew.mul_add(skew, one) * half;
        let mut second_skew = [zero; 3];
        for power in 0..3 {
            second_skew[power] = ((terms[0][power] + terms[1][power]) + (terms[2][power] + terms[3][power])) * slope;
        }
        Self {
            skew: (bent * c(outer)).mul_add(slope, skew),
            linear_skew: [first[0] * slope, first[1] * slope],
            second_skew,
            families,
            size,
            origin,
            side,
            stagger,
            shear,
        }
    }
}

impl<W: Vector> Mesh<W> for Diamonds<W> {
    const IS_CURVED: bool = true;

    #[inline(always)]
    fn counts(&self) -> [W; 2] {
        [self.families[0].count, self.families[1].count]
    }

    #[inline(always)]
    fn edge(&self, family: usize, index: W) -> Edge<W> {
        let Family { levels, distance: [second, third], turn, second_turn, .. } = self.families[family];
        let level = index.mul_add(levels[1], levels[0]).within(W::splat(2.0));
        let distance = level * level.polynomial(&[W::splat(1.0), second, third]);
        let (constant, factor) =
            if family == 0 { (self.skew, self.second_skew[1]) } else { (W::splat(0.0), W::splat(1.0)) };
        let skew = distance.polynomial(&[constant, self.linear_skew[family], self.second_skew[2 * family]]);
        Edge { distance, curl: distance.mul_add(second_turn[1], turn[1]), own: [skew, distance * factor, skew, skew] }
    }

    #[inline(always)]
    fn skew(&self, first: &[W; 4], second: &[W; 4]) -> W {
        first[1].mul_add(second[1], first[0] + second[0])
    }
}

/// Weighs a group of particles and adds them to the sky.
#[inline(always)]
pub(in crate::from_point) fn draw<V: Vector>(
    healpix: Healpix,
    group: &Group<'_>,
    (corners, rows): (&mut Corners<'_, V>, &mut Rows<'_, V>),
    target: &mut Target<'_>,
) {
    let totals = V::compiled(
        #[inline(always)]
        || weigh(healpix, group, corners, rows),
    );
    rows.add::<V>(group, &totals, healpix.pixels() as f64 / (4.0 * PI), target);
}

/// Leaves the group's weights in `rows`, and returns each lane's total.
#[inline(always)]
fn weigh<W: Vector>(healpix: Healpix, group: &Group<'_>, corners: &mut Corners<'_, W>, rows: &mut Rows<'_, W>) -> W {
    let mesh = Diamonds::<W>::new(healpix, group);
    let totals = corners.weigh(&mesh, group.series, mesh.size * mesh.size);
    let ([a, b], [width, height], one) = (&mesh.families, corners.size, W::splat(1.0));
    // A ring is a diagonal of the pixels.
    let mut ring = a.first + b.first - one - one;
    for diagonal in 0..width + height - 1 {
        let (first, end) = (diagonal.saturating_sub(height - 1), width.min(diagonal + 1));
        let column = mesh.shear.mul_add(ring, mesh.stagger + a.first + W::splat((first as i32 - 1) as f32)).floor();
        rows.push(
            &mesh.origin,
            [column, mesh.side * ring],
            end - first,
            #[inline(always)]
            |step| if first + step < end { corners.mass(first + step, diagonal - first - step) } else { W::splat(0.0) },
        );
        ring = ring + one;
    }
    totals
}
