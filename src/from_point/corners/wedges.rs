//! A pixel's mass from the wedges at its four corners.
//!
//! Pixel edges form two families of curves, which are nearly straight on a plane about the particle. Take one of each,
//! at the distances h and k from the centre, with the angle gamma between their normals. With g(r) the mass inside r over
//! 2 pi r^2, the field g (x, y) has the profile as its divergence. So the mass beyond both is a flux,
//!
//! ```text
//! Q = (T(h) + T(k)) / 2 - gamma / 2 pi + F(h, x) + F(k, x'),      F(h, x) = the integral of h g from 0 to x,
//! ```
//!
//! where x and x' run along each edge from its foot to the corner, and T is the mass beyond one edge. At a corner outside
//! the rim, Q is a sum of T's alone.
//!
//! g is a polynomial in y = 1 - 2 r^2. With lengths times the root of 2, y = top - x^2 on an edge, where top = 1 - h^2.
//! The integral of the sum of a_j y^j from 0 to x is then x times the sum of b_j y^j, where
//!
//! ```text
//! (2 j + 1) b_j = a_j + (2 j + 2) top b_(j+1).
//! ```
//!
//! An edge that is curved counts as the straight one that has its distance and passes through the corner. The mass
//! between them follows from its *curl*: the change of its azimuth for a unit of x, less that of a straight edge. F gains
//! minus the curl times the integral of the mass beyond r, over 2 pi.
//!
//! All lanes are worked for as many edges as the one with the most. That adds only zeros to the others, so the company
//! that a particle keeps changes no bit.

use core::f32::consts::SQRT_2;

use crate::kernel::{Series, TERMS};
use crate::math::{max, min, round};
use crate::simd::{MOST_LANES, Vector};
use crate::workspace::{Arena, Need};

/// From this radius in pixels on, samples are about as fast. Up to it, a sky's particle spans at most 40 pixels.
pub(in crate::from_point) const LARGEST_RADIUS: f64 = 12.0;
/// The most pixels along each axis that a particle may span.
pub(in crate::from_point) const MOST_PIXELS: usize = 44;

/// No corner inside a rim is more skew than this.
const MOST_SKEW: f32 = 0.72;
/// atan(x) / (pi x) in powers of x^2: the Chebyshev fit up to there, good to 3e-8.
const ARC_TANGENT: [f32; 6] = [0.318_309_5, -0.106_080_64, 0.063_292_43, -0.042_811_636, 0.025_480_008, -0.008_642_732];
/// Adding and subtracting this rounds a mass to a multiple of 2^-22. Sums of those are exact, so a pixel that lies
/// beyond the rim gets exactly nothing.
const ROUNDER: f32 = 3.0;
/// (2 j + 2) / (2 j + 1).
const RATIOS: [f32; TERMS] = {
    let (mut ratios, mut j) = ([0.0; TERMS], 0);
    while j < TERMS {
        (ratios[j], j) = ((2 * j + 2) as f32 / (2 * j + 1) as f32, j + 1);
    }
    ratios
};

/// A number below 250 that sorts particles by their kinks, from 0 to 3, and by how many edges of each family cut them.
#[inline(always)]
pub(in crate::from_point) fn work(kinks: f64, [first, second]: [f64; 2]) -> f64 {
    let sum = min(first + second, 69.0);
    let if_smooth = if max(first, second) < 10.0 { 10.0 * first + second } else { 90.0 + sum };
    if kinks == 0.0 { if_smooth } else { 136.0 + 24.0 * kinks + round(sum * (1.0 / 3.0)) }
}

/// One edge for each lane. The rim has the radius 1.
pub(in crate::from_point) struct Edge<V> {
    /// It grows from edge to edge.
    pub distance: V,
    pub curl: V,
    /// What [`Mesh::skew`] needs.
    pub own: [V; 4],
}

/// The edges around each lane's particle.
pub(in crate::from_point) trait Mesh<V: Vector> {
    /// How many of each family may cut the disc.
    fn counts(&self) -> [V; 2];
    /// One of those, counted from 0. Beyond the count it must be finite.
    fn edge(&self, family: usize, index: V) -> Edge<V>;
    /// The tangent of half of what gamma lacks of a right angle, where edges of the first and the second family meet.
    fn skew(&self, first: &[V; 4], second: &[V; 4]) -> V;
}

/// An edge with its integrals: its distance, 1 if the centre lies beyond it, T less that, and F over x in powers of y.
type Integrated<V> = [V; 3 + TERMS];

/// Weighs one group of particles.
pub(in crate::from_point) struct Corners<'a, V> {
    /// The distance and the curl of each edge of both families.
    edges: &'a mut [[[V; 2]; MOST_PIXELS]; 2],
    /// The edges of the second family, and Q on each at the latest edge of the first.
    others: &'a mut [Integrated<V>; MOST_PIXELS],
    wedges: &'a mut [V; MOST_PIXELS],
    /// Their corners with the present one: x, x', Q without its F's, and Q if the corner lies outside.
    corners: &'a mut [[V; 4]; MOST_PIXELS],
    /// For each pixel, the skew at its last corner, and then its mass.
    masses: &'a mut [V; MOST_PIXELS * MOST_PIXELS],
    notes: &'a mut [V; MOST_PIXELS],
    /// The pixels along each axis.
    pub size: [usize; 2],
}

pub(in crate::from_point) fn need(need: Need) -> Need {
    need.and::<[f32; MOST_LANES]>((4 + 3 + TERMS + 1 + 4 + MOST_PIXELS + 1) * MOST_PIXELS)
}

impl<'a, V: Vector> Corners<'a, V> {
    pub(in crate::from_point) fn new(arena: &mut Arena<'a>) -> Self {
        let (edges, others, wedges) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0], &mut arena.sized(1)[0]);
        let (corners, masses, notes) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0], &mut arena.sized(1)[0]);
        Self { edges, others, wedges, corners, masses, notes, size: [0; 2] }
    }

    /// The masses from the pixel after `i` edges of the first family and `j` of the second on, in rows of `size[1]`.
    #[inline(always)]
    pub(in crate::from_point) fn masses_from(&self, i: usize, j: usize) -> &[V] {
        &self.masses[i * self.size[1] + j..]
    }

    /// The masses after each number of edges of the first family, each row with a note that weighing leaves alone.
    #[inline(always)]
    pub(in crate::from_point) fn rows(&mut self) -> impl Iterator<Item = (&mut [V], &mut V)> {
        let (mut rest, width) = (&mut self.masses[..self.size[0] * self.size[1]], self.size[1].max(1));
        core::iter::from_fn(move || rest.split_off_mut(..width)).zip(&mut *self.notes)
    }

    /// Takes on a mesh.
    #[inline(always)]
    pub(in crate::from_point) fn lay_out(&mut self, mesh: &impl Mesh<V>) {
        let counts = mesh.counts();
        for family in 0..2 {
            self.size[family] = (counts[family].largest() as i32 as usize).min(MOST_PIXELS - 1) + 1;
        }
        for family in [1, 0] {
            for i in 0..self.size[family] - 1 {
                let index = V::splat(i as i32 as f32);
                let Edge { distance, curl, own } = mesh.edge(family, index);
                // One that misses the disc is put well outside.
                self.edges[family][i] = [index.select_below(counts[family], distance, V::splat(2.0)), curl];
                if family == 1 {
                    self.corners[i] = own;
                    continue;
                }
                for (skew, other) in self.masses[i * self.size[1]..][..self.size[1] - 1].iter_mut().zip(&*self.corners)
                {
                    *skew = mesh.skew(&own, other).within(V::splat(MOST_SKEW));
                }
            }
        }
    }

    /// Finds the masses, none negative, for particles of these sizes. Returns their sum.
    #[inline(never)]
    pub(in crate::from_point) fn weigh(&mut self, series: &Series, sizes: &V) -> V {
        V::compiled(
            #[inline(always)]
            || {
                let (mut field, inner) = ([*sizes; TERMS], self.size[1].clamp(1, MOST_PIXELS) - 1);
                for j in 0..TERMS {
                    field[j] = (*sizes * *sizes).horner(&series.field[j]);
                }
                for j in 0..inner {
                    integrate(&mut self.others[j], self.edges[1][j], &field, series);
                    self.wedges[j] = self.others[j][1] + self.others[j][2];
                }
                // The mass between two edges of the first family, and beyond each of the second, is a difference of Q.
                let (mut beyond, mut total, mut edge) = (V::splat(1.0), V::splat(0.0), [V::splat(0.0); 3 + TERMS]);
                for i in 0..self.size[0] - 1 {
                    integrate(&mut edge, self.edges[0][i], &field, series);
                    self.place_corners(&edge, i, inner);
                    total = total + self.weigh_row(&edge, beyond, i, inner);
                    beyond = edge[1] + edge[2];
                }
                let (last, mut sum) = (&mut self.masses[(self.size[0] - 1) * (inner + 1)..], V::splat(0.0));
                for (&wedge, mass) in self.wedges.iter().zip(&mut last[..inner]) {
                    *mass = (beyond - wedge).max(V::splat(0.0));
                    (beyond, sum) = (wedge, sum + *mass);
                }
                last[inner] = beyond.max(V::splat(0.0));
                total + (sum + last[inner])
            },
        )
    }

    /// All the corners on an edge are placed first, so that it is soon known which lie outside.
    #[inline(always)]
    fn place_corners(&mut self, &[own_distance, has_passed, own_tail, ..]: &Integrated<V>, row: usize, inner: usize) {
        let (zero, half, one) = (V::splat(0.0), V::splat(0.5), V::splat(1.0));
        let (base, skews) = ((has_passed + own_tail).mul_add(half, V::splat(-0.25)), &self.masses[row * (inner + 1)..]);
        for ((other, corner), &skew) in self.others[..inner].iter().zip(&mut *self.corners).zip(skews) {
            let [distance, is_passed, tail, ..] = *other;
            // The cosine and the sine of gamma are in the ratio 2 skew : 1 - skew^2.
            let square = skew * skew;
            let (sum_of_squares, twice, inverse) = (one + square, (skew + skew).negated(), one / (one - square));
            let along = twice.mul_add(own_distance, distance * sum_of_squares) * inverse;
            let along_other = twice.mul_add(distance, own_distance * sum_of_squares) * inverse;
            // Outside, each side of the wedge crosses the whole disc or misses it.
            let crossed = along.keep_below(zero, own_tail) + along_other.keep_below(zero, tail);
            let inside = skew.mul_add(square.horner(&ARC_TANGENT), (is_passed + tail).mul_add(half, base));
            *corner = [along, along_other, inside, has_passed.min(is_passed) + crossed];
        }
    }

    /// Finds the masses of the row that ends at an edge, from the mass `beyond` its start. Returns their sum.
    #[inline(always)]
    fn weigh_row(&mut self, edge: &Integrated<V>, beyond: V, row: usize, inner: usize) -> V {
        let ([distance, is_passed, tail, flux @ ..], zero, rim) = (edge, V::splat(0.0), V::splat(-1.0));
        let (top, masses) =
            (distance.negated().mul_add(*distance, V::splat(1.0)), &mut self.masses[row * (inner + 1)..]);
        let (mut before, mut sum) = (beyond - (*is_passed + *tail), zero);
        let corners = self.others.iter().zip(&*self.corners).zip(&mut *self.wedges);
        for ((([_, _, _, other @ ..], &[along, along_other, inside, outside]), last), mass) in
            corners.zip(&mut masses[..inner])
        {
            let (y, mut wedge) = (along.negated().mul_add(along, top).max(rim), outside);
            if rim.is_any_below(y) {
                let inside = along.mul_add(y.polynomial(flux), along_other.mul_add(y.polynomial(other), inside));
                wedge = rim.select_below(y, inside, outside);
            }
            let between = core::mem::replace(last, wedge) - wedge;
            *mass = (before - between).max(zero);
            (before, sum) = (between, sum + *mass);
        }
        masses[inner] = before.max(zero);
        sum + masses[inner]
    }
}

#[inline(always)]
fn integrate<V: Vector>(edge: &mut Integrated<V>, [distance, curl]: [V; 2], field: &[V; TERMS], series: &Series) {
    let (zero, one, far) = (V::splat(0.0), V::splat(1.0), V::splat(2.0));
    let is_passed = distance.keep_below(zero, one);
    let distance =
        distance.abs().select_below(one, distance, is_passed.mul_add(V::splat(-4.0), far)) * V::splat(SQRT_2);
    let (top, [own_distance, has_passed, tail, flux @ ..]) =
        (distance.negated().mul_add(distance, one).max(one.negated()), edge);
    // On the rim y is -1, so F over x is the sum of the even terms less that of the odd ones.
    let (mut above, mut sums) = (zero, [zero; 2]);
    for pair in 1..TERMS / 2 + 1 {
        for parity in [1, 0] {
            // The series holds a_j over 2 j + 1.
            let j = TERMS - 2 * pair + parity;
            let source = distance.mul_add(field[j], curl * V::splat(series.beyond[j]));
            above = (top * V::splat(RATIOS[j])).mul_add(above, source);
            (flux[j], sums[parity]) = (above, sums[parity] + above);
        }
    }
    // Half of the angle that it cuts from the rim, over pi. The quotient is the tangent of half its excess over pi / 4.
    let end = (top + one).sqrt();
    let excess = (end - distance.abs()) / (end + distance.abs() + far);
    let arc = (excess + excess).mul_add((excess * excess).horner(&ARC_TANGENT), V::splat(0.25));
    let beyond = (end * V::splat(-2.0)).mul_add(sums[0] - sums[1], arc - (arc + arc) * is_passed);
    *tail = zero.keep_below(end, (beyond + V::splat(ROUNDER)) - V::splat(ROUNDER));
    (*own_distance, *has_passed) = (distance, is_passed);
}
