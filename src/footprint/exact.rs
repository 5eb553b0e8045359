//! The exact method's choices for each mark: its level, its rank, and which route draws it.

use core::ops::Range;

use super::axis::{RUN, WIDEST};
use super::cusp::Cusps;
use super::dots::Dots;
use super::group::WEIGHTS;
use super::level::OnLevel;
use super::outer::STRIDE;
use super::stamp::Easel;
use super::{CLASSES, Mark, Marks, precise, sampled};
use crate::grid::{LEVELS, Level, Levels, Patch, Tile};
use crate::kernel::spline::prefilter;
use crate::kernel::{Coarse, LARGEST_THRESHOLD};
use crate::math::{cell_of, exponent_of, max, min, power_of_two, sqrt};
use crate::simd::Vector;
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
    per_class: f64,
    /// Larger supports are not stamped.
    largest_support: f64,
    pub weights_needed: usize,
    /// The prefilter for each shift.
    prefilters: [[f32; 4]; LEVELS],
    /// The same for what mends the centres of coarse marks, if they are mended.
    cusp_prefilters: Option<[[f32; 4]; LEVELS]>,
}

impl<'a> Exact<'a> {
    pub(super) fn new(kernel: &'a Kernel<'a>, frame: &Frame) -> Result<(Self, Levels), Error> {
        let is_square = (frame.scale[0] - frame.scale[1]).abs() <= 0.01 * frame.scale[0];
        let coarse = match (frame.output, kernel.flat.coarse, kernel.solid.coarse) {
            (Output::Projection, flat, _) if !frame.clipped => kernel.flat.mended.filter(|_| is_square).or(flat),
            // Both kinds of footprint share the levels. The solid ones need more cells, and set the filter.
            (Output::Projection, Some(flat), Some(solid)) => {
                Some(Coarse { threshold: max(1.1 * flat.threshold, solid.threshold), ..solid })
            }
            (Output::Slice | Output::Volume, _, Some(solid)) => Some(solid),
            _ => return Err(Error::ToleranceOutOfReach),
        };
        let levels = Levels::new(frame, coarse.is_some())?;
        let Coarse { threshold, boost, cusp_boost } = coarse.unwrap_or_default();
        let prefilters = |boost| core::array::from_fn(|shift| prefilter(shift as i32, boost).map(|tap| tap as f32));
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
                    (1..=2 * LARGEST_UNLEVELLED as usize).take_while(|&i| kernel.flat.rank(0.5 * i as f64, false) > 0);
                let support = 0.5 * ranked.count() as f64 / finest;
                (support, support)
            }
        };
        let widest = min(2.0 * radius_per_scale * levels.finest_pace, WIDEST as f64) as usize + 4;

        let exact = Self {
            kernel,
            dots: Dots::new(kernel, frame, &levels),
            threshold,
            per_support: if threshold > 0.0 { levels.pace / max(threshold, 1.0) } else { 0.0 },
            per_support_at_seam: levels.pace / max(at_seam, 1.0),
            aligned,
            per_class: 64.0 * levels.pace / if threshold > 0.0 { threshold } else { LARGEST_UNLEVELLED },
            largest_support,
            prefilters: prefilters(boost),
            cusp_prefilters: cusp_boost.map(prefilters),
            weights_needed: WEIGHTS.max((widest + RUN) * STRIDE),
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

    /// Marks are drawn in the order of their classes, so that those drawn together are alike. A class lies in one level.
    #[inline(always)]
    pub(super) fn class(&self, support: f64) -> u16 {
        // The exponent and four more bits give sixteen classes per octave.
        let size = ((support * self.per_class).to_bits() >> 48) as i32 - (1023 << 4);
        let level = if support <= self.largest_support { self.level(support) } else { LEVELS };
        (size.clamp(0, (CLASSES - LEVELS - 1) as i32) + level as i32) as u16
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
        for (level, marks) in self.by_level(marks) {
            let patch = &mut tile.patch(level.unwrap_or(0));
            match level {
                None => marks.each(|mark| self.draw_by_cell(frame, mark, patch)),
                Some(level) => self.on_level(frame, levels.get(level)).draw::<V, N>(&marks, patch, easel),
            }
        }
    }

    /// The part of a list in the order of classes whose centres are mended.
    pub(super) fn with_cusps(&self, list: &[u16], support: impl Fn(u16) -> f64) -> Range<usize> {
        if self.cusp_prefilters.is_none() {
            return 0..0;
        }
        let end = list.partition_point(|&entry| self.stamp_level(support(entry)).is_some());
        list[..end].partition_point(|&entry| self.level(support(entry)) == 0)..end
    }

    /// Mends the centres of marks that are listed by class.
    pub(super) fn draw_cusps<V: Vector, const N: usize>(
        &self,
        frame: &Frame,
        levels: &Levels,
        marks: &Marks<'_, N>,
        tile: &mut Tile<'_>,
    ) {
        for (level, marks) in self.by_level(marks) {
            if let (Some(level @ 1..), Some(below)) = (level, &self.cusp_prefilters) {
                let taps = [&self.prefilters[level], &below[level - 1]];
                Cusps { kernel: self.kernel, frame, level: levels.get(level), taps }
                    .draw::<V, N>(&marks, &mut tile.patch(level - 1));
            }
        }
    }

    fn by_level<'m, const N: usize>(
        &self,
        marks: &Marks<'m, N>,
    ) -> impl Iterator<Item = (Option<usize>, Marks<'m, N>)> {
        let mut rest = marks.list;
        core::iter::from_fn(move || {
            let level_of = |entry: &u16| self.stamp_level(marks.support[usize::from(*entry) % N]);
            let (level, list);
            level = level_of(rest.first()?);
            (list, rest) = rest.split_at(rest.partition_point(|entry| level_of(entry) == level).max(1));
            Some((level, Marks { list, ..*marks }))
        })
    }

    fn on_level<'s>(&'s self, frame: &'s Frame, level: &Level) -> OnLevel<'s> {
        let taps = level.shift.map(|shift| self.prefilters.get(shift as usize).filter(|_| shift > 0));
        OnLevel::new(self.kernel, frame, level.scale(), taps)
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
    let whole_halvings = |&period: &f64| match cell_of(period) {
        _ if period == 0.0 => LEVELS as i32,
        cells if cells as f64 == period => cells.trailing_zeros() as i32,
        _ => 0,
    };
    let aligned = frame.wrap[..frame.axes()].iter().map(whole_halvings).min().unwrap_or(0);
    if frame.is_tilted() { 0 } else { aligned }
}
