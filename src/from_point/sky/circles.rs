//! Lays out the points at which a particle of several pixels is sampled: at equal steps along circles of latitude.
//!
//! The lanes hold successive circles. Points are numbered from a pixel near the particle, so that f32 has their digits.

use core::f32::consts::FRAC_PI_4;

use super::disc::SkyDisc;
use crate::from_point::sampler::{AT_CENTRE, PER_R_SQUARED};
use crate::from_point::trigonometry::{SINE_SQUARED, sines_squared};
use crate::math::{clamp, min, round};
use crate::simd::{COUNTING, MOST_LANES, Vector};
use crate::workspace::plain;

/// The most circles that are laid out at a time.
pub(super) const CIRCLES: usize = 128;
/// One number for each, and room to read a vector from any of them on.
pub(super) type EachCircle<T> = [T; CIRCLES + MOST_LANES];

/// A block of rings, seen from one disc.
pub(super) struct Frame<'a> {
    pub disc: &'a SkyDisc,
    /// The ring of circle 0, and its girth.
    pub top: i64,
    pub girth: i64,
    /// Point 0 of each ring is the pixel that lies `pixel` places east of this seam.
    pub seam: i64,
    pub pixel: i64,
    /// Whether the angles need the sine's long series. All circles are then as long as the disc is wide.
    pub is_wide: bool,
    /// No circle has more points.
    pub longest: usize,
}

impl<'a> Frame<'a> {
    #[inline(always)]
    pub(super) fn new(disc: &'a SkyDisc, top: i64, is_wide: bool, longest: usize) -> Self {
        let (girth, seam) = (disc.healpix.girth(top), round(disc.longitude));
        Self {
            disc,
            top,
            girth,
            seam: seam as i64,
            pixel: round((disc.longitude - seam) * girth as f64) as i64,
            is_wide,
            longest,
        }
    }

    /// The girth at so many rings below the top, less the top's own. It is exact.
    #[inline(always)]
    pub(super) fn widening<W: Vector>(&self, down: W) -> W {
        let (nside, near) = (self.disc.healpix.nside, |rings: i64| W::splat((rings - self.girth).min(1 << 20) as f32));
        (near(self.top) + down).min(near(nside)).min(near(4 * nside - self.top) - down)
    }

    /// Half a pixel if the ring that lies so many below the top would be staggered in the belt, and else 0.
    #[inline(always)]
    pub(super) fn stagger<W: Vector>(&self, down: W) -> W {
        let halved = (down + W::splat(((self.top - self.disc.healpix.nside + 1) & 1) as f32)) * W::splat(0.5);
        halved - halved.floor()
    }

    /// What the girth may gain before it is the belt's.
    #[inline(always)]
    pub(super) fn to_belt<W: Vector>(&self) -> W {
        W::splat((self.disc.healpix.nside - self.girth).min(1 << 20) as f32)
    }
}

plain!(
    /// Successive circles: those of the rings, through the pixels' centres, or those half a ring further, through the
    /// middles of their edges. There are two edges to a pixel, and the points here are the even ones.
    pub(super) struct Circles {
        /// The sampler's argument is `nearest + spread sin^2(angle)`, and the angles are `start + k step`.
        nearest: EachCircle<f32>,
        spread: EachCircle<f32>,
        start: EachCircle<f32>,
        step: EachCircle<f32>,
        /// The number of the first point, and how many there are. They include every pixel that the disc touches.
        pub first: EachCircle<f32>,
        pub count: EachCircle<f32>,
    }
);

impl Circles {
    /// Lays out a frame's first `count` circles: the rings', or else the edges'.
    #[inline(always)]
    pub(super) fn lay_out<W: Vector>(&mut self, frame: &Frame<'_>, per_chord: f64, is_rings: bool, count: usize) {
        let (SkyDisc { healpix, ring, longitude, half_width, drop, sine, .. }, c) =
            (*frame.disc, |value: f64| W::splat(value as f32));
        let (nside, longitude, zero, one) = (healpix.nside as f64, longitude - frame.seam as f64, c(0.0), c(1.0));
        // A circle whose nearest point lies at r is the root of 1 - r^2 as wide as the disc, but for its bend.
        // A few terms of that series keep each circle within a few pixels of the next.
        let (bend, narrowing) = if frame.is_wide { (1.0, 0.0) } else { (1.0 + 1.1 * half_width, 1.0 / PER_R_SQUARED) };
        // A pixel reaches half a step from its centre, and the odd edges lie half a step east of the even ones.
        let [west, east] = match (frame.is_wide, is_rings) {
            (true, _) => [if half_width < 2.0 { 1.0 } else { 3.0 }; 2],
            (false, true) => [0.55; 2],
            (false, false) => [0.5, 0.0],
        };
        let [to_belt, to_south] = [nside - ring, 3.0 * nside - ring].map(|rings| clamp(rings, -1e9, 1e9));
        let mut down = W::load(&COUNTING) + c(if is_rings { 0.0 } else { 0.5 });
        for circle in (0..count.min(CIRCLES)).step_by(W::LANES) {
            // 1 - cos(colatitude) changes by the integral of the girth over the rings.
            let (rings, widening) = (down + c(frame.top as f64 - ring), frame.widening(down));
            let (in_north, in_south) = (rings.min(c(to_belt)) - c(min(to_belt, 0.0)), (rings - c(to_south)).max(zero));
            let in_belt = (rings - in_north).mul_add(c(nside), in_south * in_south * c(-0.5));
            let change = in_north.mul_add(in_north.mul_add(c(0.5), c(min(ring, nside))), in_belt)
                * c(2.0 / (3.0 * nside * nside));
            let own = ((c(drop) + change) * (c(2.0 - drop) - change)).max(c(1e-24)).sqrt();
            let away = change * (c(2.0 - 2.0 * drop) - change) / (own + c(sine));
            let nearest = change.mul_add(change, away * away).min(c(4.0 / per_chord)) * c(per_chord);

            // The points lie at the longitudes (k + phase) / girth.
            let [in_cap, in_belt] = if is_rings { [c(0.5), frame.stagger(down)] } else { [zero, c(0.25)] };
            let (girth, phase) = (
                (widening + c(frame.girth as f64)).max(c(0.5)),
                widening.select_below(frame.to_belt(), in_cap, in_belt),
            );
            let middle = widening.mul_add(c(longitude), c(longitude * frame.girth as f64 - frame.pixel as f64)) - phase;
            let half = girth
                * c(half_width)
                * ((nearest * c(narrowing)).min(one).horner(&[1.0, -0.5, -0.125, -0.0625]) * c(bend)).min(one);
            // The count does not depend on the phase, so that it changes seldom and its loop is predicted.
            let (first, count) =
                ((middle - half - c(west)).floor() + one, (half + half + c(west + east)).floor() + one);
            let step = W::splat(FRAC_PI_4) / girth;
            for (values, vector) in [
                (&mut self.nearest, nearest + c(AT_CENTRE)),
                (&mut self.spread, own * c(min(4.0 * sine * per_chord, 1e20))),
                (&mut self.start, (first - middle) * step),
                (&mut self.step, step),
                (&mut self.first, first),
                (&mut self.count, count),
            ] {
                values[circle..][..W::LANES].copy_from_slice(vector.lanes());
            }
            down = down + c(W::LANES as f64);
        }
        // Vectors are read from any circle on, and what the memory held before could trap.
        for values in [&mut self.first, &mut self.count] {
            values[count.min(CIRCLES).next_multiple_of(W::LANES)..][..W::LANES].fill(0.0);
        }
    }

    /// The first points of a circle, or those that lie half a step east of them.
    #[inline(always)]
    pub(super) fn points<W: Vector>(&self, circle: usize, is_odd: bool) -> Points<W> {
        let circle = circle % CIRCLES;
        let (spread, step) = (W::splat(self.spread[circle]), W::splat(self.step[circle]));
        let counting = if is_odd { W::load(&COUNTING) + W::splat(0.5) } else { W::load(&COUNTING) };
        Points {
            angle: counting.mul_add(step, W::splat(self.start[circle])),
            stride: step * W::splat(W::LANES as f32),
            terms: [
                W::splat(self.nearest[circle]),
                spread,
                spread * W::splat(SINE_SQUARED[1]),
                spread * W::splat(SINE_SQUARED[2]),
            ],
        }
    }
}

/// A vector of points that moves along a circle.
pub(super) struct Points<W> {
    angle: W,
    stride: W,
    /// The sampler's argument in powers of the angle squared, if that is narrow.
    terms: [W; 4],
}

impl<W: Vector> Points<W> {
    /// The sampler's arguments. The next call gives those of the points that follow.
    #[inline(always)]
    pub(super) fn next<const IS_WIDE: bool>(&mut self) -> W {
        let angle = self.angle;
        self.angle = angle + self.stride;
        match IS_WIDE {
            true => sines_squared(angle).mul_add(self.terms[1], self.terms[0]),
            false => (angle * angle).polynomial(&self.terms),
        }
    }
}
