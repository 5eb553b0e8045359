//! HEALPix's edges around small particles, in the belt or in one quadrant of a cap.
//!
//! There the edges are where a = longitude x girth + (ring - girth) / 2 or b = ring - a is a whole number. This file
//! expands both to third order in the particle's reach e, in three steps.
//!
//! **1. The sphere.** On the plane of chords, the point X to the east and Y to the south of the centre c, in units of e,
//! is the direction (1 - e^2 r^2 / 2) c + e (1 - e^2 r^2 / 8) (X east + Y south). With theta the centre's colatitude,
//! bend = e / sin(theta), tilt = bend cos(theta) and arch = e^2 / 8, its components give
//!
//! ```text
//! the change of 1 - cos(colatitude) = e sin(theta) D,    D = Y + tilt r^2 / 2 - arch Y r^2,
//! tan(the change of the longitude)  = bend X (1 - arch r^2) / (1 + tilt Y - 4 arch r^2).
//! ```
//!
//! In the belt, the girth is constant and the ring coordinate is linear in D. In a cap, both are their values at the
//! centre times sqrt(1 + flare D), where flare = e sin(theta) / (1 - cos(theta)). The belt is the case flare = 0. The
//! series of that root and of the arc tangent give the [`Expansion`].
//!
//! **2. One family.** a is a sum of those two expansions. Turn the axes so that p runs along its gradient and q along the
//! edges. Over the gradient, a less the centre's is then the *level* p + the sum of p_ij p^i q^j, with i + j = 2 or 3.
//!
//! - On the circle of radius h the level peaks at the azimuth p_11 h, where it is h + p_20 h^2 + (p_30 + p_11^2 / 2) h^3.
//!   That edge touches the circle, so inverting this series gives each edge's distance.
//! - At r^2 = h^2 + x^2 a straight edge has (p, q) = (h, x). Turning that point by an angle t and asking for the same
//!   level gives t = p_11 h + p_02 x at second order, and at third order the further terms, with u = 2 (p_02 - p_20),
//!
//! ```text
//! (p_21 + p_11 u) h^2 + (p_12 - p_11^2 + p_02 (u - p_02 / 2)) h x + (p_03 - p_11 p_02) x^2.
//! ```
//!
//! The edge's curl is dt / dx. Its term in x would need another series, so the turn in x^2 is moved to the corners: it
//! moves as much mass as a constant turn by its coefficient times the mean of r^2 beyond the corner, less the corner's.
//!
//! **3. The corners.** gamma is its value at the centre less the turns of both edges. They depend on x and x', which
//! depend on h, k and gamma, so the first-order change is put into the turns once more. That makes the skew a quadratic
//! in h and k.

use crate::from_point::corners::wedges::{Edge, Mesh};
use crate::simd::Vector;

/// Forms in two variables, by rising powers of the second.
type Linear<V> = [V; 2];
type Quadratic<V> = [V; 3];

#[inline(always)]
fn product<V: Vector>([a, b]: Linear<V>, [c, d]: Linear<V>) -> Quadratic<V> {
    [a * c, a.mul_add(d, b * c), b * d]
}

/// The sum of two linear forms with these weights.
#[inline(always)]
fn mixed<V: Vector>(weight: V, one: Linear<V>, other_weight: V, other: Linear<V>) -> Linear<V> {
    [weight.mul_add(one[0], other_weight * other[0]), weight.mul_add(one[1], other_weight * other[1])]
}

/// The expansions of the longitude times the girth, and of the ring coordinate, over their first terms:
///
/// ```text
/// X + twist X Y + X (east[0] Y^2 + east[1] r^2),
/// Y + south[0] Y^2 + south[1] r^2 + Y (south[2] Y^2 + south[3] r^2).
/// ```
pub(super) struct Expansion<V> {
    twist: V,
    east: [V; 2],
    south: [V; 4],
}

impl<V: Vector> Expansion<V> {
    #[inline(always)]
    pub(super) fn new(reach: V, bend: V, tilt: V, flare: V) -> Self {
        let (half, c) = (V::splat(0.5), V::splat);
        let (arch, third, both) = (reach * reach * c(0.125), bend * bend * c(1.0 / 3.0), flare * tilt * c(0.25));
        let squared = flare * flare * c(0.125);
        Self {
            twist: flare.mul_add(half, tilt.negated()),
            east: [tilt.mul_add(tilt, third - squared - both - both), arch.mul_add(c(3.0), both - third)],
            south: [flare * c(-0.25), tilt * half, squared, (arch + both).negated()],
        }
    }
}

/// The edges of one family. The second is mirrored, so that it too grows to the east.
#[derive(Clone, Copy)]
pub(super) struct Family<V> {
    /// Their normal at the centre, as its parts to the east and to the south.
    normal: [V; 2],
    /// The first edge that cuts the disc, from the nearest, and how many do.
    pub first: V,
    count: V,
    /// The first one's level, and the step.
    levels: [V; 2],
    /// The distance h, in the second and third power of the level.
    distance: [V; 2],
    /// The turn: in h and x, and in h^2, h x and x^2.
    turn: Linear<V>,
    second_turn: Quadratic<V>,
}

impl<V: Vector> Family<V> {
    /// `gradient` is the change of a or b to the east and to the south, and `beyond` the centre's from the nearest edge.
    #[inline(always)]
    pub(super) fn new(&Expansion { twist, east: e, south: s }: &Expansion<V>, gradient: [V; 2], beyond: V) -> Self {
        let (half, one) = (V::splat(0.5), V::splat(1.0));
        let steepness = gradient[0].mul_add(gradient[0], gradient[1] * gradient[1]).sqrt();
        let step = one / steepness;
        let normal = [gradient[0] * step, gradient[1] * step];
        // From here on the variables are p, and q towards the other family's normal.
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

    /// Leaves it with one edge, which the centre lies this far beyond.
    #[inline(always)]
    pub(super) fn only(&mut self, beyond: V) {
        (self.count, self.levels[0]) = (V::splat(1.0), beyond.negated() * self.levels[1]);
    }
}

/// Two families.
pub(super) struct Diamonds<V> {
    families: [Family<V>; 2],
    /// The skew: at the centre, in h and k, and in h^2, h k and k^2.
    skew: V,
    linear_skew: Linear<V>,
    second_skew: Quadratic<V>,
}

impl<V: Vector> Diamonds<V> {
    /// `outer_square` is the kernel's.
    #[inline(always)]
    pub(super) fn new(families: [Family<V>; 2], outer_square: [f64; 2]) -> Self {
        let (zero, half, one, c) = (V::splat(0.0), V::splat(0.5), V::splat(1.0), V::splat);
        // gamma falls by both edges' turns at the corner. There x, in turn, changes with gamma by x' / sin(gamma).
        let [a, b] = &families;
        let cosine = a.normal[1].mul_add(b.normal[1], (a.normal[0] * b.normal[0]).negated());
        let sine = a.normal[0].mul_add(b.normal[1], a.normal[1] * b.normal[0]);
        let (per_sine, skew) = (one / sine, cosine / (one + sine));
        let (h, k, back) = ([one, zero], [zero, one], (cosine * per_sine).negated());
        let (x, other) = ([back, per_sine], [per_sine, back]);
        let [first, rest] = [mixed(a.turn[0], h, a.turn[1], x), mixed(b.turn[0], k, b.turn[1], other)];
        let first = [first[0] + rest[0], first[1] + rest[1]];
        let (bent, [outer, growth]) = (a.second_turn[2] + b.second_turn[2], outer_square.map(|term| term as f32));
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
        }
    }
}

impl<V: Vector> Mesh<V> for Diamonds<V> {
    #[inline(always)]
    fn counts(&self) -> [V; 2] {
        [self.families[0].count, self.families[1].count]
    }

    #[inline(always)]
    fn edge(&self, family: usize, index: V) -> Edge<V> {
        let Family { levels, distance: [second, third], turn, second_turn, .. } = self.families[family];
        let level = index.mul_add(levels[1], levels[0]).within(V::splat(2.0));
        let distance = level * level.polynomial(&[V::splat(1.0), second, third]);
        let (constant, factor) =
            if family == 0 { (self.skew, self.second_skew[1]) } else { (V::splat(0.0), V::splat(1.0)) };
        let skew = distance.polynomial(&[constant, self.linear_skew[family], self.second_skew[2 * family]]);
        Edge { distance, curl: distance.mul_add(second_turn[1], turn[1]), own: [skew, distance * factor, skew, skew] }
    }

    #[inline(always)]
    fn skew(&self, first: &[V; 4], second: &[V; 4]) -> V {
        first[1].mul_add(second[1], first[0] + second[0])
    }
}
