//! Small particles among smooth edges, one in each lane: a pixel's mass from the wedges at its four corners.
//!
//! Pixel edges form two families of curves, which are nearly straight on a plane about the particle. Take one of each,
//! at the distances h and k from the centre, with the angle gamma between their normals. With g(r) the mass inside r over
//! 2 pi r^2, the field g (x, y) has the profile as its divergence. So the mass beyond both is a flux,
//!
//! ```text
//! Q = (T(h) + T(k)) / 2 - gamma / 2 pi + F(h, x) + F(k, x'),      F(h, x) = the integral of h g from 0 to x,
//! ```
//!
//! where x and x' run along each edge from its foot to the corner, and T is the mass beyond one edge. g is a polynomial
//! in r^2, so F has the closed form of `series.rs`. At a corner outside the rim, Q is a sum of T's alone.
//!
//! An edge that is curved counts as the straight one that has its distance and passes through the corner. The mass
//! between them follows from its *curl*: the change of its azimuth for a unit of x, less that of a straight edge. F gains
//! minus the curl times the integral of the mass beyond r, over 2 pi.
//!
//! All lanes are worked for as many edges as the one with the most. That adds only zeros to the others, so the company
//! that a particle keeps changes no bit.

use core::f32::consts::SQRT_2;

use super::series::{MOST_TERMS, Series, integrate, with_terms};
use crate::simd::{MOST_LANES, Vector};
use crate::workspace::{Arena, Need};

/// The most pixels along each axis that such a particle may span.
pub(super) const MOST_PIXELS: usize = 40;

/// No corner inside a rim is more skew than this.
const MOST_SKEW: f32 = 0.72;
/// atan(x) / (pi x) in powers of x^2, good to 3e-8 up to there.
const ARC_TANGENT: [f32; 6] = [0.318_309_5, -0.106_080_64, 0.063_292_43, -0.042_811_636, 0.025_480_008, -0.008_642_732];
/// Adding and subtracting this rounds a mass to a multiple of 2^-22. Sums of those are exact, so a pixel that lies
/// beyond the rim gets exactly nothing.
const ROUNDER: f32 = 3.0;

/// One edge for each lane. The rim has the radius 1.
pub(super) struct Edge<W> {
    /// It grows from edge to edge.
    pub distance: W,
    pub curl: W,
    /// What [`Mesh::skew`] needs.
    pub own: [W; 4],
}

/// The edges around each lane's particle.
pub(super) trait Mesh<W: Vector> {
    const IS_CURVED: bool;

    /// How many of each family may cut the disc.
    fn counts(&self) -> [W; 2];
    /// One of those, counted from 0. Beyond the count it must be finite.
    fn edge(&self, family: usize, index: W) -> Edge<W>;
    /// The tangent of half of what gamma lacks of a right angle, where edges of the first and the second family meet.
    fn skew(&self, first: &[W; 4], second: &[W; 4]) -> W;
}

/// What the corners on an edge need of it, before its integrals.
const SUMMARY: usize = 8;

/// Weighs one group of particles.
pub(super) struct Corners<'a, W> {
    /// The edges of the second family.
    edges: &'a mut [[W; SUMMARY + MOST_TERMS]; MOST_PIXELS],
    /// Q on each of those, at the last edge of the first family.
    wedges: &'a mut [W; MOST_PIXELS],
    /// Their corners with the present one: x, x', Q without its F's, and Q if the corner lies outside.
    corners: &'a mut [[W; 4]; MOST_PIXELS],
    masses: &'a mut [W; MOST_PIXELS * MOST_PIXELS],
    /// The pixels along each axis.
    pub size: [usize; 2],
}

pub(super) fn need(need: Need) -> Need {
    need.and::<[f32; MOST_LANES]>((SUMMARY + MOST_TERMS + 5 + MOST_PIXELS) * MOST_PIXELS)
}

/// An edge with its integrals. Lengths are times the root of 2, so that y = 1 - h^2 - x^2.
struct Integrated<W, const N: usize> {
    distance: W,
    /// 1 if the centre lies beyond it, and T less that.
    is_passed: W,
    tail: W,
    own: [W; 4],
    /// F over x, in powers of y.
    flux: [W; N],
}

impl<'a, W: Vector> Corners<'a, W> {
    #[inline(always)]
    pub(super) fn new(arena: &mut Arena<'a>) -> Self {
        let (edges, wedges, masses) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0], &mut arena.sized(1)[0]);
        Self { edges, wedges, corners: &mut arena.sized(1)[0], masses, size: [0; 2] }
    }

    /// The mass in the pixel after `i` edges of the first family and `j` of the second.
    #[inline(always)]
    pub(super) fn mass(&self, i: usize, j: usize) -> W {
        self.masses[i * self.size[1] + j]
    }

    /// Finds the masses, none negative, for particles of these sizes squared. Returns their sum.
    #[inline(always)]
    pub(super) fn weigh<M: Mesh<W>>(&mut self, mesh: &M, series: &Series, squares: W) -> W {
        let counts = mesh.counts();
        for family in 0..2 {
            self.size[family] = (counts[family].largest() as i32 as usize).min(MOST_PIXELS - 1) + 1;
        }
        with_terms!(series, N => self.weigh_with::<M, N>(mesh, series, squares))
    }

    #[inline(always)]
    fn weigh_with<M: Mesh<W>, const N: usize>(&mut self, mesh: &M, series: &Series, squares: W) -> W {
        let (zero, half, one) = (W::splat(0.0), W::splat(0.5), W::splat(1.0));
        let (mut field, inner) = ([zero; N], self.size[1].clamp(1, MOST_PIXELS) - 1);
        for j in 0..N {
            field[j] = squares.horner(&series.field[j]);
        }
        for (index, (stored, wedge)) in self.edges[..inner].iter_mut().zip(&mut *self.wedges).enumerate() {
            let Integrated { distance, is_passed, tail, own: [a, b, c, d], flux } =
                Integrated::new(mesh, (1, index), &field, series);
            *wedge = is_passed + tail;
            stored[..SUMMARY].copy_from_slice(&[distance, is_passed, tail, *wedge * half, a, b, c, d]);
            stored[SUMMARY..][..N].copy_from_slice(&flux);
        }

        // The mass between two edges of the first family, and beyond each of the second, is a difference of Q.
        let (mut beyond, mut total, mut rows) = (one, zero, &mut self.masses[..]);
        for index in 0..self.size[0] - 1 {
            let edge = Integrated::new(mesh, (0, index), &field, series);
            let (masses, own) = (rows.split_off_mut(..inner + 1).unwrap_or_default(), edge.is_passed + edge.tail);
            let (top, base) = (edge.distance.negated().mul_add(edge.distance, one), own.mul_add(half, W::splat(-0.25)));
            // All corners are placed first, so that it is soon known which lie outside.
            for (other, corner) in self.edges[..inner].iter().zip(&mut *self.corners) {
                let [distance, is_passed, tail, halved, a, b, c, d] = other.as_chunks().0[0];
                let skew = mesh.skew(&edge.own, &[a, b, c, d]).within(W::splat(MOST_SKEW));
                // The cosine and the sine of gamma are in the ratio 2 skew : 1 - skew^2.
                let square = skew * skew;
                let (sum_of_squares, twice, inverse) = (one + square, (skew + skew).negated(), one / (one - square));
                let along = twice.mul_add(edge.distance, distance * sum_of_squares) * inverse;
                let along_other = twice.mul_add(distance, edge.distance * sum_of_squares) * inverse;
                // Outside, each side of the wedge crosses the whole disc or misses it.
                let crossed = along.keep_below(zero, edge.tail) + along_other.keep_below(zero, tail);
                let inside = skew.mul_add(square.horner(&ARC_TANGENT), base + halved);
                *corner = [along, along_other, inside, edge.is_passed.min(is_passed) + crossed];
            }
            let (mut before, mut sum) = (beyond - own, zero);
            let corners = self.edges.iter().zip(&*self.corners).zip(&mut *self.wedges);
            for (((other, &[along, along_other, inside, outside]), last), mass) in corners.zip(&mut masses[..inner]) {
                let y = along.negated().mul_add(along, top).max(W::splat(-1.0));
                let mut wedge = outside;
                if W::splat(-1.0).is_any_below(y) {
                    let inside = along_other.mul_add(y.polynomial::<N>(&other[SUMMARY..].as_chunks().0[0]), inside);
                    wedge = W::splat(-1.0).select_below(y, along.mul_add(y.polynomial(&edge.flux), inside), outside);
                }
                let between = core::mem::replace(last, wedge) - wedge;
                let own = (before - between).max(zero);
                (*mass, before, sum) = (own, between, sum + own);
            }
            masses[inner] = before.max(zero);
            (beyond, total) = (own, total + (sum + masses[inner]));
        }
        let mut sum = zero;
        for (&last, mass) in self.wedges.iter().zip(&mut rows[..inner]) {
            *mass = (beyond - last).max(zero);
            (beyond, sum) = (last, sum + *mass);
        }
        rows[inner] = beyond.max(zero);
        total + (sum + rows[inner])
    }
}

impl<W: Vector, const N: usize> Integrated<W, N> {
    #[inline(always)]
    fn new<M: Mesh<W>>(mesh: &M, (family, index): (usize, usize), field: &[W; N], series: &Series) -> Self {
        let (zero, one, index) = (W::splat(0.0), W::splat(1.0), W::splat(index as i32 as f32));
        let Edge { distance, curl, own } = mesh.edge(family, index);
        // One that misses the disc is put well outside.
        let (far, is_own) = (W::splat(2.0), index.keep_below(mesh.counts()[family], one));
        let distance = zero.select_below(is_own, distance, far);
        let is_passed = distance.keep_below(zero, one);
        let distance =
            distance.abs().select_below(one, distance, is_passed.mul_add(W::splat(-4.0), far)) * W::splat(SQRT_2);

        let top = distance.negated().mul_add(distance, one).max(W::splat(-1.0));
        let mut sources = [zero; N];
        for j in 0..N {
            sources[j] = if M::IS_CURVED {
                distance.mul_add(field[j], curl * W::splat(series.beyond[j]))
            } else {
                distance * field[j]
            };
        }
        let (flux, end) = (integrate(top, &sources), (top + one).sqrt());
        // Half of the angle that it cuts from the rim, over pi. The quotient is the tangent of half its excess over pi / 4.
        let excess = (end - distance.abs()) / (end + distance.abs() + W::splat(2.0));
        let arc = (excess + excess).mul_add((excess * excess).horner(&ARC_TANGENT), W::splat(0.25));
        let tail = (end * W::splat(-2.0)).mul_add(W::splat(-1.0).polynomial(&flux), arc - (arc + arc) * is_passed);
        let tail = zero.keep_below(end, (tail + W::splat(ROUNDER)) - W::splat(ROUNDER));
        Self { distance, is_passed, tail, own, flux }
    }
}
