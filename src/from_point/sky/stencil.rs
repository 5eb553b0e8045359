//! The means of a block of rings by a rule of five points.
//!
//! Sampling a circle keeps the multipliers busy, and putting a ring's means together the loads. So one loop does both,
//! for a circle that lies a few rings ahead.

use super::circles::{CIRCLES, Circles, EachCircle, Frame};
use crate::from_point::sampler::Sampler;
use crate::from_point::tuning::SampleRule;
use crate::simd::{COUNTING, MOST_LANES, Vector};
use crate::workspace::{cast, plain};

/// The most pixels of one ring that a particle may touch.
pub(super) const WIDEST: usize = 760;
/// The rings by which the sampling is ahead, and the circles whose samples are kept.
pub(super) const AHEAD: usize = 3;
const KEPT: usize = 8;
/// Each of those has a *line* for the centres, the even and the odd edges. It begins and ends with a vector of zeros.
const LINE: usize = (WIDEST + 6 * MOST_LANES).next_multiple_of(MOST_LANES);
pub(super) const SAMPLES: usize = 3 * KEPT * LINE;

plain!(
    /// The pixels that a disc touches in each ring of a frame. Entry 0 is for circle 1.
    pub(super) struct Spans {
        /// The first one's point, and how many there are.
        pub first: EachCircle<i32>,
        pub count: EachCircle<i32>,
        /// The first one's column on the chart, from that of point 0 of circle 0.
        pub column: EachCircle<i32>,
        /// How many lie in the first one's quadrant. In the belt that is all.
        to_seam: EachCircle<i32>,
        /// Where the first one's five points lie among the samples.
        points: [EachCircle<i32>; 5],
        /// The points of the circle that is sampled meanwhile.
        ahead: EachCircle<i32>,
    }
);

impl Spans {
    /// Finds those of the first `count` rings from circles that have been laid out.
    #[inline(always)]
    pub(super) fn find<W: Vector>(
        &mut self,
        frame: &Frame<'_>,
        [rings, edges]: &[Circles; 2],
        rule: SampleRule,
        count: usize,
    ) {
        let (zero, half, one, c) = (W::splat(0.0), W::splat(0.5), W::splat(1.0), W::splat);
        let mut down = W::load(&COUNTING) + one;
        for ring in (0..count.min(CIRCLES)).step_by(W::LANES) {
            let (widening, own) = (frame.widening(down), W::load(&rings.count[ring + 1..]));
            let girth = (widening + c(frame.girth as f32)).max(one);
            // A circle may go round more than once.
            let count = own.min(girth * c(4.0));
            let first = W::load(&rings.first[ring + 1..]) + ((own - count) * half).floor();
            let (in_cap, from_seam) = (widening.keep_below(frame.to_belt(), one), first + c(frame.pixel as f32));
            let quadrant = ((from_seam + half) / girth).floor();
            let to_seam =
                zero.select_below(in_cap, (quadrant + one).mul_add(girth, from_seam.negated()).min(count), count);

            // The points of the western neighbours in the rings above and below, from the pixel's own.
            let is_north = down.keep_below(c((2 * frame.disc.healpix.nside - frame.top) as f32), one);
            let belt = frame.stagger(down) * c(2.0) - one;
            let [inner, outer] = [(quadrant + one).negated(), quadrant];
            let above = zero.select_below(in_cap, zero.select_below(is_north, inner, outer), belt);
            let below = zero.select_below(in_cap, zero.select_below(is_north, outer, inner), belt);
            let mut points = [first; 5];
            let mut lines = [[0, 1]; 5];
            if rule == SampleRule::Midpoints {
                // An edge's number is the sum of its pixels' points, and in a cap 1 more.
                for (side, shift) in [above, below].into_iter().enumerate() {
                    let halved = (shift + in_cap).mul_add(half, first);
                    (points[1 + 2 * side], points[2 + 2 * side]) = ((halved + half).floor(), halved.floor());
                    (lines[1 + 2 * side], lines[2 + 2 * side]) = ([1, side], [2, side]);
                }
            } else {
                points = [first, first + above, first + above + one, first + below, first + below + one];
                lines = [[0, 1], [0, 0], [0, 0], [0, 2], [0, 2]];
            }
            for (index, [kind, circle]) in lines.into_iter().enumerate() {
                let offset = points[index] - W::load(&if kind == 0 { rings } else { edges }.first[ring + circle..]);
                // Only rings that need Gauss's rule can ask for a point that lies further out.
                let offset = (offset + c(W::LANES as f32)).max(zero).min(c((2 * W::LANES) as f32));
                let turns = (down + c(circle as f32 - 1.0)) * c(1.0 / KEPT as f32);
                let line = (turns - turns.floor() + c(kind as f32)).mul_add(c((KEPT * LINE) as f32), offset);
                line.store_whole(&mut self.points[index][ring..]);
            }
            let ahead = W::load(&rings.count[(ring + 1 + AHEAD).min(CIRCLES)..]);
            let ahead = if rule == SampleRule::Midpoints {
                ahead.max(W::load(&edges.count[(ring + 1 + AHEAD).min(CIRCLES)..]))
            } else {
                ahead
            };
            ahead.store_whole(&mut self.ahead[ring..]);
            first.store_whole(&mut self.first[ring..]);
            count.store_whole(&mut self.count[ring..]);
            to_seam.store_whole(&mut self.to_seam[ring..]);
            widening
                .mul_add(c((frame.seam + 4 * frame.disc.turns - 2) as f32), first)
                .store_whole(&mut self.column[ring..]);
            down = down + c(W::LANES as f32);
        }
    }
}

/// The rule, with the samples of the latest circles.
pub(super) struct Stencil<'a, W, S, const BY_MIDPOINTS: bool, const IS_WIDE: bool> {
    pub sampler: S,
    /// Those of the centre and of each other point.
    pub weights: [W; 2],
    pub circles: &'a [Circles; 2],
    pub samples: &'a mut [W],
}

impl<W: Vector, S: Sampler<W>, const BY_MIDPOINTS: bool, const IS_WIDE: bool> Stencil<'_, W, S, BY_MIDPOINTS, IS_WIDE> {
    const KINDS: usize = if BY_MIDPOINTS { 3 } else { 1 };

    /// Writes the means of a frame's first `count` rings one after another, each padded with zeros to whole vectors.
    #[inline(always)]
    pub(super) fn run(&mut self, frame: &Frame<'_>, spans: &Spans, count: usize, mut means: &mut [f32]) {
        // Lanes that are not wanted read beyond a line's samples, and what the memory held before could trap.
        for vector in 0..frame.longest.min(WIDEST + MOST_LANES).div_ceil(W::LANES) + 4 {
            for line in 0..Self::KINDS * KEPT {
                self.samples[line * LINE / W::LANES + vector] = W::splat(0.0);
            }
        }
        for circle in 0..=AHEAD {
            let own = self.circles[usize::from(BY_MIDPOINTS)].count[circle].max(self.circles[0].count[circle]);
            self.sample(circle, own as i32 as usize, |_, _| ());
        }
        for ring in 0..count.min(CIRCLES) {
            let (count, mut points) = (spans.count[ring] as usize, [0; 5]);
            for index in if BY_MIDPOINTS { &[0, 1, 2, 3, 4][..] } else { &[0, 1, 3] } {
                points[*index] = spans.points[*index][ring] as usize;
            }
            if !BY_MIDPOINTS {
                (points[2], points[4]) = (points[1] + 1, points[3] + 1);
            }
            let (weights, mut left) = (self.weights, W::splat(spans.count[ring] as f32));
            self.sample(
                ring + 1 + AHEAD,
                count.max(spans.ahead[ring] as usize),
                #[inline(always)]
                |samples, i| {
                    means[i..][..W::LANES].copy_from_slice(Self::mean(weights, samples, &points, i, left).lanes());
                    left = left - W::splat(W::LANES as f32);
                },
            );
            if spans.to_seam[ring] < spans.count[ring] {
                self.after_seams(
                    frame,
                    frame.top + 1 + ring as i64,
                    points,
                    spans.to_seam[ring] as usize..count,
                    means,
                );
            }
            means = &mut means[count.next_multiple_of(W::LANES)..];
        }
    }

    /// Writes the means of some pixels that begin at a seam again. In a cap, each quadrant has its own neighbours.
    #[inline(always)]
    fn after_seams(
        &self,
        frame: &Frame<'_>,
        ring: i64,
        mut points: [usize; 5],
        pixels: core::ops::Range<usize>,
        means: &mut [f32],
    ) {
        let (girth, is_north) = (frame.disc.healpix.girth(ring).max(1) as usize, ring < frame.disc.healpix.nside);
        for first in pixels.clone().step_by(girth) {
            // Those towards the pole lie one further west, and the others one further east.
            for (pair, is_west) in [(1, is_north), (3, !is_north)] {
                // Of two edges, the eastern or the western gives way to its neighbour of the same parity.
                let is_odd = points[pair] + KEPT * LINE != points[pair + 1];
                let moves = [!BY_MIDPOINTS || is_odd == is_west, !BY_MIDPOINTS || is_odd != is_west];
                for (point, _) in points[pair..].iter_mut().zip(moves).filter(|(_, moves)| *moves) {
                    *point = if is_west { point.saturating_sub(1) } else { *point + 1 };
                }
            }
            for i in (first..pixels.end.min(first + girth)).step_by(W::LANES) {
                let mean =
                    Self::mean(self.weights, cast(self.samples), &points, i, W::splat((pixels.end - i) as i32 as f32));
                means[i..][..W::LANES].copy_from_slice(mean.lanes());
            }
        }
    }

    /// Samples at least `count` points of a circle. Calls `meanwhile` with the samples and the offset of each vector.
    #[inline(always)]
    fn sample(&mut self, circle: usize, count: usize, mut meanwhile: impl FnMut(&[f32], usize)) {
        let (rings, edges) = (&self.circles[0], &self.circles[usize::from(BY_MIDPOINTS)]);
        let samples = &mut self.samples[..SAMPLES / W::LANES];
        let (vectors, line) =
            (count.min(WIDEST + MOST_LANES).div_ceil(W::LANES), circle % KEPT * (LINE / W::LANES) + 1);
        let mut points = [rings.points::<W>(circle, false), edges.points(circle, false), edges.points(circle, true)];
        for vector in 0..vectors {
            for kind in 0..Self::KINDS {
                samples[kind * (KEPT * LINE / W::LANES) + line + vector] =
                    self.sampler.at(points[kind].next::<IS_WIDE>());
            }
            meanwhile(cast(samples), vector * W::LANES);
        }
        for kind in 0..Self::KINDS {
            samples[kind * (KEPT * LINE / W::LANES) + line + vectors] = W::splat(0.0);
        }
    }

    /// The means of the pixels that lie `offset` beyond these points, or zero from the lane `left` on.
    #[inline(always)]
    fn mean([own, other]: [W; 2], samples: &[f32], points: &[usize; 5], offset: usize, left: W) -> W {
        let from = |point: usize| &samples[points[point] + offset..];
        let around = (W::load(from(1)) + W::load(from(2))) + (W::load(from(3)) + W::load(from(4)));
        W::load(from(0)).mul_add(own, around * other).positive_where(W::load(&COUNTING), left)
    }
}
