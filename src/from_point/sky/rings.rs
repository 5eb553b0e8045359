//! Particles of several pixels on the sky: each pixel's mean from the profile at a few points, ring by ring.

use core::f64::consts::{FRAC_PI_4, PI};
use core::ops::Range;

use super::circles::{CIRCLES, Circles, Frame};
use super::disc::SkyDisc;
use super::quadrature::Quadrature;
use super::rules::needs_gauss;
use super::stencil::{AHEAD, SAMPLES, Spans, Stencil};
use crate::from_point::sampler::{PER_R_SQUARED, Sampler};
use crate::from_point::target::{PADDED, Target};
use crate::from_point::trigonometry::NARROW;
use crate::from_point::tuning::SampleRule;
use crate::math::max;
use crate::routes::Route;
use crate::simd::{MOST_LANES, Vector};
use crate::workspace::{Arena, Need, cast, cast_mut, plain};

/// The means that are kept until the particle's total is known, and their most rings.
const MEANS: usize = 32_768;
const RINGS: usize = 256;

plain!(
    /// The means of one ring.
    #[derive(Clone, Copy)]
    struct Row {
        /// The cell of the chart that the first belongs to.
        cell: [i32; 2],
        /// Where they lie, and how many they are.
        start: u32,
        count: u32,
    }
);

struct Scratch<'a, W> {
    /// Those of the rings, and those of the edges below them.
    circles: &'a mut [Circles; 2],
    spans: &'a mut Spans,
    samples: &'a mut [W],
    rows: &'a mut [Row; RINGS],
    means: &'a mut [W],
    /// The rows and the vectors of means that are in use.
    used: [usize; 2],
}

pub(in crate::from_point) fn need(need: Need) -> Need {
    need.and::<[Circles; 2]>(1).and::<Spans>(1).and::<f32>(SAMPLES).and::<Row>(RINGS).and::<f32>(MEANS)
}

pub(super) struct Rings<'a, S> {
    quadrature: Quadrature<'a, S>,
    rule: SampleRule,
    weights: [f64; 2],
    /// Whether the angles need the sine's long series.
    is_wide: bool,
}

impl<'a, S> Rings<'a, S> {
    /// `density` is that of [`Quadrature`].
    #[inline(always)]
    pub(super) fn new(
        disc: &'a SkyDisc,
        sampler: &'a S,
        (rule, weights): (SampleRule, [f64; 2]),
        density: f64,
    ) -> Self {
        // The short rules' points reach two pixels beyond the disc. Values beyond that are only used if they are zero.
        let girth = disc.healpix.girth(disc.rings().start).min(disc.healpix.girth(disc.rings().end - 1));
        let is_wide = FRAC_PI_4 * (disc.half_width + 3.0 / girth.max(1) as f64) > NARROW || rule == SampleRule::Gauss;
        let per_chord = PER_R_SQUARED / max(disc.reach_squared, 1e-100);
        Self { quadrature: Quadrature { disc, sampler, per_chord, density }, rule, weights, is_wide }
    }

    /// A bound on the points of the circles that are sampled.
    #[inline(always)]
    fn longest(&self) -> usize {
        let disc = self.quadrature.disc;
        let girth = disc.healpix.nside.min(disc.rings().end + AHEAD as i64);
        (2.0 * disc.half_width * girth as f64) as i32 as usize + 8
    }

    /// Adds the particle. Its means are kept in `room` if they fit, and are else worked out twice.
    #[inline(always)]
    pub(super) fn draw<V: Vector>(
        &self,
        is_normalised: bool,
        amounts: &[f64],
        mut room: Arena<'_>,
        target: &mut Target<'_>,
    ) where
        S: Sampler<V>,
    {
        if self.rule == SampleRule::Gauss { Route::RingsByGauss } else { Route::Rings }.count();
        let scratch = &mut Scratch::<V> {
            circles: &mut room.sized(1)[0],
            spans: &mut room.sized(1)[0],
            samples: room.sized(SAMPLES / V::LANES),
            rows: &mut room.sized(1)[0],
            means: room.sized(MEANS / V::LANES),
            used: [0; 2],
        };
        let Quadrature { disc, per_chord, .. } = self.quadrature;
        let rings = disc.rings();
        let (each, count) = (self.longest().next_multiple_of(MOST_LANES), (rings.end - rings.start).max(0) as usize);
        // One more ring's worth may be written.
        let room_for = (MEANS - 2 * MOST_LANES) / each - 1;
        let (block, is_kept) = (room_for.min(CIRCLES - AHEAD - 1), count <= room_for.min(RINGS));

        let (mut total, mut scale) = (0.0, (!is_normalised).then_some(per_chord / PER_R_SQUARED));
        for is_summing in [true, false].into_iter().skip(usize::from(!is_normalised)) {
            for first in rings.clone().step_by(block) {
                scratch.used = if is_kept { scratch.used } else { [0; 2] };
                total += self.weigh::<V>(first..rings.end.min(first + block as i64), scratch);
                if !is_kept && !is_summing {
                    scratch.add::<V>(scale.unwrap_or_default(), amounts, target);
                }
            }
            scale = scale.or(Some(disc.healpix.pixels() as f64 / (4.0 * PI * max(total, 1e-100))));
            if is_kept {
                return scratch.add::<V>(scale.unwrap_or_default(), amounts, target);
            }
        }
    }

    /// Appends the means of a block of rings, and returns their sum.
    #[inline(always)]
    fn weigh<V: Vector>(&self, rings: Range<i64>, scratch: &mut Scratch<'_, V>) -> f64
    where
        S: Sampler<V>,
    {
        let (&Quadrature { disc, per_chord, .. }, [row, vector]) = (&self.quadrature, scratch.used);
        let (frame, count) =
            (&Frame::new(disc, rings.start - 1, self.is_wide, self.longest()), (rings.end - rings.start) as usize);
        V::compiled(
            #[inline(always)]
            || {
                let kinds = 1 + usize::from(self.rule == SampleRule::Midpoints);
                for (circles, is_rings) in scratch.circles.iter_mut().zip([true, false]).take(kinds) {
                    circles.lay_out::<V>(frame, per_chord, is_rings, count + AHEAD + 1);
                }
                scratch.spans.find::<V>(frame, scratch.circles, self.rule, count);
                scratch.allot(frame, count);
            },
        );
        match (self.rule, self.is_wide) {
            (SampleRule::Gauss, _) => (),
            (SampleRule::Midpoints, false) => self.by_stencil::<V, true, false>(frame, count, vector, scratch),
            (SampleRule::Midpoints, true) => self.by_stencil::<V, true, true>(frame, count, vector, scratch),
            (SampleRule::Neighbours, false) => self.by_stencil::<V, false, false>(frame, count, vector, scratch),
            (SampleRule::Neighbours, true) => self.by_stencil::<V, false, true>(frame, count, vector, scratch),
        }
        let is_bent = |rings: Range<i64>| self.rule == SampleRule::Gauss || needs_gauss(disc.healpix, rings);
        for (index, ring) in rings.clone().enumerate().take(if is_bent(rings) { count } else { 0 }) {
            if is_bent(ring..ring + 1) {
                let first = frame.seam * disc.healpix.girth(ring) + frame.pixel + i64::from(scratch.spans.first[index]);
                let Row { start, count, .. } = scratch.rows[row + index];
                let means =
                    &mut cast_mut(scratch.means)[start as usize..][..(count as usize).next_multiple_of(V::LANES)];
                means.fill(0.0);
                self.quadrature.means::<V>(ring, first..first + i64::from(count), means);
            }
        }
        V::compiled(
            #[inline(always)]
            || sum(&scratch.means[vector..scratch.used[1]]),
        )
    }

    /// Writes the means of a frame's first `count` rings from the vector `first` on, as if the rule held for them all.
    #[inline(always)]
    fn by_stencil<V: Vector, const BY_MIDPOINTS: bool, const IS_WIDE: bool>(
        &self,
        frame: &Frame<'_>,
        count: usize,
        first: usize,
        Scratch { circles, spans, samples, means, .. }: &mut Scratch<'_, V>,
    ) where
        S: Sampler<V>,
    {
        V::compiled(
            #[inline(always)]
            || {
                let sampler = self.quadrature.sampler.clone();
                let weights = [V::splat(self.weights[0] as f32), V::splat(self.weights[1] as f32)];
                let mut stencil = Stencil::<_, _, BY_MIDPOINTS, IS_WIDE> { sampler, weights, circles, samples };
                stencil.run(frame, spans, count, cast_mut(&mut means[first..]));
            },
        );
    }
}

impl<W: Vector> Scratch<'_, W> {
    /// Appends the rows of a frame's first `count` rings.
    #[inline(always)]
    fn allot(&mut self, frame: &Frame<'_>, count: usize) {
        let ([column, mut ring], mut start) =
            (frame.disc.on_chart(frame.top, frame.seam * frame.girth + frame.pixel), self.used[1] * W::LANES);
        let step = if frame.disc.is_south { -1 } else { 1 };
        for ((row, &count), &offset) in
            self.rows[self.used[0]..][..count].iter_mut().zip(&self.spans.count).zip(&self.spans.column)
        {
            ring += step;
            *row = Row { cell: [column as i32 + offset, ring as i32], start: start as u32, count: count as u32 };
            start += (count as usize).next_multiple_of(W::LANES);
        }
        self.used = [self.used[0] + count, start / W::LANES];
    }

    /// Adds the rows that are in use to the target.
    #[inline(always)]
    fn add<V: Vector>(&self, scale: f64, amounts: &[f64], target: &mut Target<'_>) {
        let (rows, means) = (&self.rows[..self.used[0]], cast::<W, f32>(self.means));
        target.add_rows::<V>(
            rows.len(),
            #[inline(always)]
            |row| {
                let Row { cell, start, count } = rows[row];
                (cell.map(i64::from), &means[start as usize..][..(count as usize).next_multiple_of(PADDED)])
            },
            scale,
            amounts,
        );
    }
}

/// The sum of all lanes. Few terms are summed in f32.
#[inline(always)]
fn sum<W: Vector>(vectors: &[W]) -> f64 {
    let mut total = 0.0;
    for part in vectors.chunks(64) {
        let (fours, rest) = part.as_chunks::<4>();
        let mut sums = [W::splat(0.0); 4];
        for four in fours {
            sums = [sums[0] + four[0], sums[1] + four[1], sums[2] + four[2], sums[3] + four[3]];
        }
        for vector in rest {
            sums[0] = sums[0] + *vector;
        }
        total += f64::from(((sums[0] + sums[1]) + (sums[2] + sums[3])).sum());
    }
    total
}
