//! The exact method's choices for each mark: its level, its rank, and which route draws it.

use core::f64::consts::SQRT_2;

use super::axis::{RUN, Side, WIDEST};
use super::dots::Dots;
use super::layers::Depth;
use super::stamp::{Easel, Stamp};
use super::{CLASSES, Mark, Marks, precise, sampled, specks};
use crate::grid::{LEVELS, Levels, Patch, Tile};
use crate::kernel::{LARGEST_THRESHOLD, RANK};
use crate::math::{exponent_of, max, min, power_of_two, sqrt};
use crate::simd::{LANES, Vector};
use crate::view::{Frame, Output, Reach};
use crate::{Error, Kernel};

/// Without coarse levels, a support of more cells than this takes the precise route.
const LARGEST_UNLEVELLED: f64 = 64.0;

pub(super) struct Exact<'a> {
    kernel: &'a Kernel<'a>,
    pub dots: Option<Dots<'a>>,
    /// The least support radius in coarse cells, or 0 without levels.
    threshold: f64,
    /// The level is log2 of the support times this.
    per_support: f64,
    /// The same for levels above `aligned`, whose cells do not divide a period.
    per_support_at_seam: f64,
    aligned: i32,
    /// Negative if there are no specks.
    largest_speck: f64,
    per_class: f64,
    /// Larger supports are not stamped.
    largest_support: f64,
    pub weights_needed: usize,
}

impl<'a> Exact<'a> {
    pub(super) fn new(kernel: &'a Kernel<'a>, frame: &Frame) -> Result<(Self, Levels), Error> {
        let threshold = match (frame.output, kernel.flat.threshold, kernel.solid.threshold) {
            (Output::Projection, flat, _) if !frame.clipped => flat,
            (Output::Projection, Some(flat), Some(solid)) => Some(max(flat, solid)),
            (Output::Slice | Output::Volume, _, Some(solid)) => Some(solid),
            _ => return Err(Error::ToleranceOutOfReach),
        };
        let levels = Levels::new(frame, threshold.is_some())?;
        let threshold = threshold.unwrap_or(0.0);
        // Copies of a particle that sit differently in their coarse cells do not add up to its exact mass. More cells
        // across keep that error, which falls as the fourth power, within the promise on mass.
        let aligned = aligned_levels(frame);
        let for_mass = min(4.0 / sqrt(sqrt(kernel.tolerance)), LARGEST_THRESHOLD);
        let at_seam = if aligned < LEVELS as i32 { max(threshold, for_mass) } else { threshold };

        let finest = max(frame.scale[0], frame.scale[1]);
        let (largest_support, radius_per_scale) = match threshold > 0.0 {
            true => (threshold / levels.pace * power_of_two(LEVELS as i32 - 1), 2.0 * at_seam / levels.pace),
            false => {
                let ranked =
                    (1..=2 * LARGEST_UNLEVELLED as usize).take_while(|&i| kernel.flat.rank(0.5 * i as f64) > 0);
                let support = 0.5 * ranked.count() as f64 / finest;
                (support, support)
            }
        };
        let widest = min(2.0 * radius_per_scale * max(finest, SQRT_2 * levels.pace), WIDEST as f64) as usize + 4;
        let exact = Self {
            kernel,
            dots: Dots::new(kernel, frame, &levels),
            threshold,
            per_support: if threshold > 0.0 { levels.pace / max(threshold, 1.0) } else { 0.0 },
            per_support_at_seam: levels.pace / max(at_seam, 1.0),
            aligned,
            largest_speck: if kernel.has_specks { specks::LARGEST_RADIUS / finest } else { -1.0 },
            per_class: 2.0 * finest,
            largest_support,
            weights_needed: (widest + RUN) * widest.div_ceil(LANES),
        };
        Ok((exact, levels))
    }

    /// Refinement spreads a coarse footprint by two of its cells along each axis.
    pub(super) fn widened_reach(&self) -> Reach {
        match self.threshold > 0.0 {
            true => Reach {
                widened_from: 1.999 / max(self.per_support, 1e-100),
                widening: 1.0 + 2.0 / max(self.threshold, 1.0),
                ..Reach::NONE
            },
            false => Reach::NONE,
        }
    }

    pub(super) fn top_level(&self, support: f64) -> usize {
        self.level(min(support, self.largest_support))
    }

    #[inline(always)]
    fn level(&self, support: f64) -> usize {
        let level = exponent_of(support * self.per_support);
        let at_seam = exponent_of(support * self.per_support_at_seam).max(self.aligned);
        level.min(at_seam).clamp(0, LEVELS as i32 - 1) as usize
    }

    /// The level on which a mark is stamped, or None if it is drawn cell by cell on the output.
    #[inline(always)]
    pub(super) fn stamp_level(&self, support: f64) -> Option<usize> {
        (support <= self.largest_support).then(|| self.level(support))
    }

    /// Marks of one class are drawn together, which makes the branches predictable. Specks are class 0.
    #[inline(always)]
    pub(super) fn class(&self, frame: &Frame, z: f64, support: f64) -> u8 {
        // The exponent and three more bits give eight classes per octave.
        let size = ((support * self.per_class).to_bits() >> 49) as i64 - (1023 << 3);
        if (support <= self.largest_speck) & frame.takes_whole(z, support) {
            0
        } else {
            size.clamp(1, CLASSES as i64 - 1) as u8
        }
    }

    /// Draws marks that are listed by class.
    pub(super) fn draw<V: Vector, const N: usize>(
        &self,
        frame: &Frame,
        levels: &Levels,
        marks: &Marks<'_, N>,
        tile: &mut Tile<'_>,
        easel: &mut Easel<'_>,
    ) {
        let is_speck = |&entry: &u16| {
            self.class(frame, marks.at[2][usize::from(entry) % N], marks.support[usize::from(entry) % N]) == 0
        };
        let (small, large) = marks.list.split_at(marks.list.partition_point(is_speck));
        V::compiled(
            #[inline(always)]
            || {
                specks::draw::<V, N>(
                    &self.kernel.tables.corner,
                    frame,
                    &Marks { list: small, ..*marks },
                    &mut tile.patch(0),
                )
            },
        );
        V::compiled(
            #[inline(always)]
            || {
                Marks { list: large, ..*marks }.each(
                    #[inline(always)]
                    |mark| self.draw_one::<V>(frame, levels, mark, tile, easel),
                );
            },
        );
    }

    #[inline(always)]
    fn draw_one<V: Vector>(
        &self,
        frame: &Frame,
        levels: &Levels,
        mark: Mark<'_>,
        tile: &mut Tile<'_>,
        easel: &mut Easel<'_>,
    ) {
        let Some(index) = self.stamp_level(mark.support) else {
            return self.draw_by_cell(frame, mark, &mut tile.patch(0));
        };
        let (level, patch, tables) = (levels.get(index), &mut tile.patch(index), self.kernel.tables);
        let scale = level.scale();
        let (at, radius) =
            (|axis: usize| mark.at[axis] * scale[axis], |axis: usize| mark.support * frame.scale[axis] * scale[axis]);
        let taps = |axis: usize| levels.prefilters.get(level.shift[axis] as usize).filter(|_| level.shift[axis] > 0);
        let is_whole = frame.takes_whole(mark.at[2], mark.support);
        let recipe = if is_whole { &self.kernel.flat } else { &self.kernel.solid };
        let stamp = Stamp {
            x: Side::new::<V>(at(0), radius(0), taps(0)),
            y: Side::new::<V>(at(1), radius(1), taps(1)),
            rank: recipe.rank(max(radius(0), radius(1))),
            dilution: scale[0] * scale[1] * scale[2],
            amounts: mark.amounts,
        };
        if !stamp.meets(patch) {
            return;
        }
        if is_whole && stamp.rank <= LANES {
            return stamp.flat::<V, 1>(&tables.flat, patch, easel);
        }
        // A slab or a slice can be much thinner than a pixel.
        let rank = if frame.output == Output::Volume { recipe.rank(radius(2)) } else { RANK };
        let z = Depth { at: at(2), radius: radius(2), taps: taps(2), rank };
        match (is_whole, stamp.rank <= LANES) {
            (true, _) => V::compiled(
                #[inline(always)]
                || stamp.flat::<V, 2>(&tables.flat, patch, easel),
            ),
            (false, true) => V::compiled(
                #[inline(always)]
                || stamp.solid::<V, 1>(tables, frame, z, patch, easel),
            ),
            (false, false) => V::compiled(
                #[inline(always)]
                || stamp.solid::<V, 2>(tables, frame, z, patch, easel),
            ),
        }
    }

    /// Draws a mark that is beyond the last level, or that needs more digits than a stamp has.
    #[inline(never)]
    fn draw_by_cell(&self, frame: &Frame, mark: Mark<'_>, patch: &mut Patch<'_>) {
        match self.threshold > 0.0 {
            true => sampled::centre(self.kernel, frame, mark, patch),
            false => precise::draw(&self.kernel.tables.profiles, frame, mark, patch),
        }
    }
}

/// The highest level on which every period is a whole number of cells.
fn aligned_levels(frame: &Frame) -> i32 {
    let whole_halvings = |&period: &f64| match min(period, 1e15) as i64 {
        _ if period == 0.0 => LEVELS as i32,
        cells if cells as f64 == period => cells.trailing_zeros() as i32,
        _ => 0,
    };
    let aligned = frame.wrap[..frame.axes()].iter().map(whole_halvings).min().unwrap_or(0);
    if frame.is_tilted() { 0 } else { aligned }
}
