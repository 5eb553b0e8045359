//! The means of a ring's pixels by Gauss's rule, which holds however bent they are.
//!
//! A pixel's northern and southern half are cut to the disc's latitudes. A vector holds four points along a circle in
//! each of several pixels.

use core::f64::consts::FRAC_PI_4;
use core::ops::Range;

use super::disc::{SkyDisc, half_width, section};
use crate::from_point::sampler::{AT_CENTRE, Sampler};
use crate::from_point::trigonometry::sines_squared;
use crate::math::gauss::rule;
use crate::math::{clamp, floor, max, min, round, sqrt};
use crate::simd::{COUNTING, MOST_LANES, Vector};

/// The most circles that are worked at a time, and that one rule has.
const CIRCLES: usize = 16;

/// The four-point rule's places and weights, again and again.
const ALONG: [[f32; MOST_LANES]; 2] = {
    let (mut along, mut lane) = ([[0.0; MOST_LANES]; 2], 0);
    while lane < MOST_LANES {
        (along[0][lane], along[1][lane]) = (rule(4)[lane % 4][0] as f32, rule(4)[lane % 4][1] as f32);
        lane += 1;
    }
    along
};

/// A circle of latitude through a ring's pixels. Angles are halves of longitudes.
#[derive(Clone, Copy, Default)]
struct Circle {
    /// The sampler's argument is `nearest + spread sin^2(angle)`.
    nearest: f32,
    spread: f32,
    /// The angle by which a pixel's middle moves if it lies a quadrant west of its quadrant's middle.
    shift: f32,
    /// A pixel's width as an angle, and the circle's share of its mean.
    width: f32,
    weight: f32,
}

pub(super) struct Quadrature<'a, S> {
    pub disc: &'a SkyDisc,
    pub sampler: &'a S,
    pub per_chord: f64,
    /// How many times four points are needed across a ring, or along a pixel.
    pub density: f64,
}

impl<S> Quadrature<'_, S> {
    /// Writes the means of the pixels at `places`.
    #[inline(never)]
    pub(super) fn means<V: Vector>(&self, ring: i64, places: Range<i64>, means: &mut [f32])
    where
        S: Sampler<V>,
    {
        let (disc, means) = (self.disc, &mut means[..(places.end - places.start) as usize]);
        let (mut circles, mut count, mut widest) = ([Circle::default(); CIRCLES], 0, 0.0);
        means.fill(0.0);
        for top in [ring - 1, ring] {
            let [from, to] = [max(top as f64, disc.ends[0]), min((top + 1) as f64, disc.ends[1])];
            if from >= to {
                continue;
            }
            let wanted =
                at_least(4.0 * self.density * (to - from)).max(if self.density < 0.4 && ring > 3 { 3 } else { 4 });
            let (pieces, mut start) = (wanted.div_ceil(CIRCLES), from);
            let (height, nodes) = ((to - from) / pieces as f64, rule(wanted.div_ceil(pieces)));
            for _ in 0..pieces {
                if count + nodes.len() > CIRCLES {
                    self.add::<V>(ring, places.start, (&circles[..core::mem::take(&mut count)], widest), means);
                }
                for (circle, &[down, weight]) in circles[count..].iter_mut().zip(nodes) {
                    let at = start + down * height;
                    let ([girth, _, width], [nearest, spread]) = (section(disc.healpix, ring, at), disc.chords_at(at));
                    *circle = Circle {
                        nearest: (AT_CENTRE + nearest * self.per_chord) as f32,
                        spread: (spread * self.per_chord) as f32,
                        // Ring 1 has one pixel in each quadrant, which stays in its middle.
                        shift: if ring > 1 {
                            (FRAC_PI_4 / girth * (girth - disc.healpix.girth(ring) as f64)) as f32
                        } else {
                            0.0
                        },
                        width: (FRAC_PI_4 / girth * width) as f32,
                        weight: (weight * height * width) as f32,
                    };
                    widest = max(widest, width);
                }
                (count, start) = (count + nodes.len(), start + height);
            }
        }
        self.add::<V>(ring, places.start, (&circles[..count], widest), means);
    }

    /// Adds some circles' parts to the means of the pixels from `first` on, which are at most `widest` wide there.
    #[inline(always)]
    fn add<V: Vector>(&self, ring: i64, first: i64, (circles, widest): (&[Circle], f64), means: &mut [f32])
    where
        S: Sampler<V>,
    {
        let SkyDisc { healpix, longitude, ring: centre, .. } = *self.disc;
        // Circles that are smaller than the centre's pass through the profile as fast as that one does.
        let pieces = at_least(self.density * if ring == 1 { min(max(widest, centre), 1.0) } else { widest }).max(1);
        let step = 1.0 / healpix.girth(ring) as f64;
        let first = (first as f64 + 0.5 * healpix.stagger(ring) as f64) * step;
        // Pixels beyond the longest chord are left out.
        let longest =
            circles.iter().map(|circle| (1.0 - circle.nearest) / circle.spread.max(1e-20)).fold(0.0, f32::max);
        let half = 2.0 * half_width(sqrt(longest.into()), 1.0) + step;
        let [start, end] = [-half, half]
            .map(|side| clamp(floor((longitude + side - first) / step) + 1.0, 0.0, means.len() as f64) as i32 as usize);
        let (first, means) = (first + start as f64 * step, &mut means[start..end]);
        let longitudes = [first - longitude, first - round(longitude), step].map(|quadrants| quadrants as f32);
        V::compiled(
            #[inline(always)]
            || add_circles(self.sampler.clone(), circles, pieces, longitudes, means),
        );
    }
}

/// The least whole number that is not below a value, up to a limit that no kernel needs.
fn at_least(value: f64) -> usize {
    (min(value, 1e3) + (1.0 - 1e-9)) as i32 as usize
}

/// The longitudes are the first pixel's from the particle and from a seam, and the step from pixel to pixel.
#[inline(always)]
fn add_circles<W: Vector>(
    sampler: impl Sampler<W>,
    circles: &[Circle],
    pieces: usize,
    longitudes: [f32; 3],
    means: &mut [f32],
) {
    let ([from_centre, from_seam, step], share) = (longitudes, W::splat(1.0 / pieces as i32 as f32));
    let (mut pixel, weights) = ((W::load(&COUNTING) * W::splat(0.25)).floor(), W::load(&ALONG[1]) * share);
    for means in means.chunks_mut(W::LANES / 4) {
        let middle = pixel.mul_add(W::splat(step), W::splat(from_centre)) * W::splat(FRAC_PI_4 as f32);
        let longitude = pixel.mul_add(W::splat(step), W::splat(from_seam));
        let (west, mut sum) = (longitude.floor() + W::splat(0.5) - longitude, W::splat(0.0));
        let mut along = W::load(&ALONG[0]).mul_add(share, W::splat(-0.5));
        for _ in 0..pieces {
            for circle in circles {
                let angle = along.mul_add(W::splat(circle.width), west.mul_add(W::splat(circle.shift), middle));
                let argument = sines_squared(angle).mul_add(W::splat(circle.spread), W::splat(circle.nearest));
                sum = sampler.at(argument).mul_add(W::splat(circle.weight), sum);
            }
            along = along + share;
        }
        let sum = sum * weights;
        for (mean, [a, b, c, d]) in means.iter_mut().zip(sum.lanes().as_chunks().0) {
            *mean += (a + b) + (c + d);
        }
        pixel = pixel + W::splat((W::LANES / 4) as f32);
    }
}
