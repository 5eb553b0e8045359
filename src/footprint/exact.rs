//! The exact method's choices for each mark: its level, its rank, and which route draws it.

use super::axis::{RUN, WIDEST};
use super::dots::Dots;
use super::group::SIDE;
use super::level::OnLevel;
use super::outer::STRIDE;
use super::stamp::Easel;
use super::{CLASSES, Mark, Marks, precise, sampled, specks};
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
    /// Negative if there are no specks.
    largest_speck: f64,
    per_class: f64,
    /// Larger supports are not stamped.
    largest_support: f64,
    pub weights_needed: usize,
    /// The prefilter for each shift.
    prefilters: [[f32; 4]; LEVELS],
}

impl<'a> Exact<'a> {
    pub(super) fn new(kernel: &'a Kernel<'a>, frame: &Frame) -> Result<(Self, Levels), Error> {
        let coarse = match (frame.output, kernel.flat.coarse, kernel.solid.coarse) {
            (Output::Projection, flat, _) if !frame.clipped => flat,
            // Both kinds of footprint share the levels. The solid ones need more cells, and set the filter.
            (Output::Projection, Some(flat), Some(solid)) => {
                Some(Coarse { threshold: max(1.1 * flat.threshold, solid.threshold), ..solid })
            }
            (Output::Slice | Output::Volume, _, Some(solid)) => Some(solid),
            _ => return Err(Error::ToleranceOutOfReach),
        };
        let levels = Levels::new(frame, coarse.is_some())?;
        let Coarse { threshold, boost } = coarse.unwrap_or(Coarse { threshold: 0.0, boost: [0.0; 2] });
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
        let widest = widest.max(SIDE);
        let exact = Self {
            kernel,
            dots: Dots::new(kernel, frame, &levels),
            threshold,
            per_support: if threshold > 0.0 { levels.pace / max(threshold, 1.0) } else { 0.0 },
            per_support_at_seam: levels.pace / max(at_seam, 1.0),
            aligned,
            largest_speck: if kernel.has_specks { specks::LARGEST_RADIUS / finest } else { -1.0 },
            per_class: 64.0 * levels.pace / if threshold > 0.0 { threshold } else { LARGEST_UNLEVELLED },
            largest_support,
            prefilters: core::array::from_fn(|shift| prefilter(shift as i32, boost).map(|tap| tap as f32)),
            weights_needed: (widest + RUN) * STRIDE,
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
        // The exponent and four more bits give sixteen classes per octave. Each lies within one level.
        let size = ((support * self.per_class).to_bits() >> 48) as i64 - (1023 << 4);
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
        let (small, mut rest) = marks.list.split_at(marks.list.partition_point(is_speck));
        V::compiled(
            #[inline(always)]
            || {
                specks::draw::<V, N>(
                    &self.kernel.tables.specks,
                    frame,
                    &Marks { list: small, ..*marks },
                    &mut tile.patch(0),
                )
            },
        );
        let level_of = |entry: &u16| self.stamp_level(marks.support[usize::from(*entry) % N]);
        while let Some(level) = rest.first().map(level_of) {
            let list;
            (list, rest) = rest.split_at(rest.iter().position(|entry| level_of(entry) != level).unwrap_or(rest.len()));
            let (marks, patch) = (Marks { list, ..*marks }, &mut tile.patch(level.unwrap_or(0)));
            match level {
                None => marks.each(|mark| self.draw_by_cell(frame, mark, patch)),
                Some(level) => self.on_level(frame, levels.get(level)).draw::<V, N>(&marks, patch, easel),
            }
        }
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
