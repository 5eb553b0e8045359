//! The exact method: the kernel's integral over each cell. This file chooses each copy's route.

mod axis;
pub(super) mod cusp;
mod dots;
mod group;
mod layers;
mod level;
mod outer;
mod precise;
mod sizes;
mod stamp;

use self::axis::{RUN, WIDEST};
use self::cusp::Cusps;
use self::dots::{Dots, Stages};
use self::group::WEIGHTS;
use self::level::OnLevel;
use self::outer::STRIDE;
use self::sizes::{Sizes, Sorted};
use self::stamp::{Factors, Scratch};
use super::cartesian::{Copies, Cost, Particle, cells_within};
use super::sampled;
use crate::driver::LONGEST_LIST;
use crate::grid::{Canvas, LEVELS, Level, Levels, Patch};
use crate::kernel::spline::prefilter;
use crate::kernel::{Coarse, LARGEST_THRESHOLD};
use crate::math::{cell_of, max, min, power_of_two, sqrt};
use crate::routes::Route;
use crate::simd::{Lanes, Vector};
use crate::view::{Frame, Output, Reach};
use crate::workspace::{Arena, Need};
use crate::{Error, Kernel};

/// Without coarse levels, a support of more cells than this takes the precise route.
const LARGEST_UNLEVELLED: f64 = 64.0;

pub(super) struct Exact<'a> {
    kernel: &'a Kernel<'a>,
    dots: Option<Dots<'a>>,
    /// The least support radius in coarse cells, or 0 without levels.
    threshold: f64,
    pub sizes: Sizes,
    /// The vectors of weights that the largest stamp needs.
    weights: usize,
    /// Cells that stamps may be padded with.
    padding: i64,
    /// The prefilter for each shift.
    prefilters: [[f32; 4]; LEVELS],
    /// The same for what mends the centres of coarse copies, if they are mended.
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

        let dots = Dots::new(kernel, frame);
        let sizes = Sizes {
            per_support: if threshold > 0.0 { levels.pace / max(threshold, 1.0) } else { 0.0 },
            per_support_at_seam: levels.pace / max(at_seam, 1.0),
            aligned,
            per_class: 64.0 * levels.pace / if threshold > 0.0 { threshold } else { LARGEST_UNLEVELLED },
            largest_dot: dots.as_ref().map_or(-1.0, |dots| dots.largest_support),
            largest_stamp: largest_support,
        };
        let exact = Self {
            kernel,
            dots,
            threshold,
            sizes,
            weights: WEIGHTS.max((widest + RUN) * STRIDE),
            padding: if frame.is_solid() { 0 } else { 5 },
            prefilters: prefilters(boost),
            cusp_prefilters: cusp_boost.map(prefilters),
        };
        Ok((exact, levels))
    }

    /// Refinement spreads a coarse footprint by two of its cells along each axis.
    pub(super) fn widened_reach(&self) -> Reach {
        match self.threshold > 0.0 {
            true => Reach {
                widened_from: 1.999 / max(self.sizes.per_support, 1e-100),
                widening: 1.0 + 2.0 / max(self.threshold, 1.0),
                ..Reach::NONE
            },
            false => Reach::NONE,
        }
    }

    /// Adds the scratch memory that [`Exact::draw`] takes.
    pub(super) fn need(&self, need: Need) -> Need {
        need.and::<Sorted>(1).and::<Stages>(1).and::<Factors>(1).and::<Lanes>(self.weights)
    }

    /// The cost of a stamp, or else of a copy that is drawn cell by cell.
    pub(super) fn cost(&self, frame: &Frame, is_stamp: bool) -> Cost {
        match is_stamp {
            true if frame.is_solid() => Cost { setup: 300.0, per_cell: 0.7 },
            true => Cost { setup: 12.0, per_cell: 0.8 },
            false if self.threshold > 0.0 => Cost { setup: 20.0, per_cell: 5.0 },
            false => Cost { setup: 3000.0, per_cell: 50.0 },
        }
    }

    /// How many levels below its own a copy may reach.
    pub(super) fn cusp_levels(&self) -> usize {
        self.cusp_prefilters.is_some().into()
    }

    /// For copies with supports up to `support`: the largest that is drawn on a level, and the cells of padding.
    pub(super) fn room_on(&self, level: usize, support: f64) -> (f64, i64) {
        match self.sizes.stamp_level(support) {
            None if level == 0 => (support, 0),
            _ => (min(support, self.sizes.largest_on(level)), self.padding),
        }
    }

    pub(super) fn draw<V: Vector>(
        &self,
        frame: &Frame,
        levels: &Levels,
        copies: &Copies<'_>,
        mut arena: Arena<'_>,
        canvas: &mut Canvas<'_>,
    ) {
        let (sorted, stages): (&mut Sorted, &mut Stages) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0]);
        let scratch = &mut Scratch { factors: &mut arena.sized(1)[0], weights: arena.sized(self.weights) };
        let (dots, mut rest) = V::compiled(
            #[inline(always)]
            || sorted.sort(&self.sizes, frame, copies),
        );
        if let Some(table) = self.dots.as_ref().filter(|_| !dots.is_empty()) {
            Route::Dots.count();
            V::compiled(
                #[inline(always)]
                || table.draw::<V>(copies, dots, stages, canvas.patch(0)),
            );
        }
        let level_of = |entry: &u16| self.sizes.stamp_level(copies.support()[usize::from(*entry) % LONGEST_LIST]);
        while let Some(level) = rest.first().map(level_of) {
            let list;
            (list, rest) = rest.split_at_mut(rest.partition_point(|entry| level_of(entry) == level).max(1));
            let Some(level) = level else {
                let patch = &mut canvas.patch(0);
                copies.each(list.iter().map(|&entry| entry.into()), |copy| self.draw_by_cell(frame, copy, patch));
                continue;
            };
            if let (1.., Some(below)) = (level, &self.cusp_prefilters) {
                Route::Cusp.count();
                let taps = [&self.prefilters[level], &below[level - 1]];
                let cusps = Cusps { kernel: self.kernel, frame, level: levels.get(level), taps };
                cusps.draw::<V>(copies, list, &mut canvas.patch(level - 1));
            }
            if level > 0 {
                Route::CoarseStamp.count();
            }
            let (is_private, patch) = (canvas.is_private(), &mut canvas.patch(level));
            let list = if is_private { list } else { near(patch, frame, levels.get(level), copies, list) };
            self.on_level(frame, levels.get(level)).draw::<V>(copies, list, patch, scratch);
        }
    }

    fn on_level<'s>(&'s self, frame: &'s Frame, level: &Level) -> OnLevel<'s> {
        let taps = level.shift.map(|shift| self.prefilters.get(shift as usize).filter(|_| shift > 0));
        OnLevel::new(self.kernel, frame, level.scale(), taps)
    }

    /// Draws a copy that is beyond the last level, or that needs more digits than a stamp has.
    #[inline(never)]
    fn draw_by_cell(&self, frame: &Frame, copy: Particle<'_>, patch: &mut Patch<'_>) {
        match self.threshold > 0.0 {
            true => sampled::centre(self.kernel, frame, copy, patch),
            false => {
                Route::Precise.count();
                precise::draw(&self.kernel.tables.profiles, frame, copy, patch);
            }
        }
    }
}

/// Those of the listed copies that may touch the patch, in their order.
fn near<'l>(patch: &Patch<'_>, frame: &Frame, level: &Level, copies: &Copies<'_>, list: &'l mut [u16]) -> &'l [u16] {
    let (scale, mut kept) = (level.scale(), 0);
    for place in 0..list.len() {
        let i = usize::from(list[place]) % LONGEST_LIST;
        let meets = |axis: usize| {
            // The spare cell covers rounding.
            let radius = copies.support()[i] * frame.scale[axis] * scale[axis] + 1.0;
            !patch.clip(axis, cells_within(copies.at(axis)[i] * scale[axis], radius)).is_empty()
        };
        list[kept] = list[place];
        kept += usize::from((0..frame.axes()).all(meets));
    }
    &list[..kept]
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
