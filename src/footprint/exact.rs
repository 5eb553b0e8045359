//! The exact method's choices for each mark: its level, its rank, and which route draws it.

use core::f64::consts::SQRT_2;

use super::axis::WIDEST;
use super::dots::Dots;
use super::stamp::{self, Easel, Placement};
use super::{Mark, precise, sampled};
use crate::grid::{LEVELS, Levels, Tile};
use crate::kernel::LARGEST_THRESHOLD;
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
            largest_support,
            weights_needed: widest * widest.div_ceil(LANES),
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

    #[inline(always)]
    pub(super) fn draw<V: Vector>(
        &self,
        frame: &Frame,
        levels: &Levels,
        mark: Mark<'_>,
        tile: &mut Tile<'_>,
        easel: &mut Easel<'_>,
    ) {
        let Some(index) = self.stamp_level(mark.support) else {
            let patch = &mut tile.patch(0);
            return match self.threshold > 0.0 {
                true => sampled::centre(self.kernel, frame, mark, patch),
                false => precise::draw(&self.kernel.tables.profiles, frame, mark, patch),
            };
        };
        let placement = Placement::new(frame, levels, index, mark);
        let (patch, tables) = (&mut tile.patch(index), self.kernel.tables);
        let radius = max(placement.sides[0].radius, placement.sides[1].radius);
        let is_whole =
            frame.output == Output::Projection && (!frame.clipped || frame.encloses(mark.at[2], mark.support));
        macro_rules! with_rank {
            ($($rank:literal)*) => {
                match (is_whole, if is_whole { &self.kernel.flat } else { &self.kernel.solid }.rank(radius)) {
                    $((true, $rank) => stamp::flat::<V, $rank>(&tables.flat, &placement, patch, easel),
                    (false, $rank) => stamp::solid::<V, $rank>(tables, frame, &placement, patch, easel),)*
                    // Only a point mass comes here without a rank, and any rank draws that.
                    _ => stamp::flat::<V, 2>(&tables.flat, &placement, patch, easel),
                }
            };
        }
        with_rank!(2 4 6 8 12 16);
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
