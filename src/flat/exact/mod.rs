//! The exact method: the kernel's integral over each cell.
//!
//! | A copy that is | Takes the route in |
//! |---|---|
//! | a projection within 2 x 2 pixels | `dots.rs` |
//! | a projection a few pixels in radius | `small/` |
//! | a larger projection on square pixels | `round/` |
//! | any other projection, or part of a slice, a clipped slab or a volume | `separable.rs` |
//! | beyond what f32 can meet | `precise/` |
//! | too large for any of those, with no coarse level to go on | `direct.rs` |

mod axis;
mod centres;
mod direct;
mod dots;
mod layers;
mod outer;
mod precise;
mod round;
mod separable;
mod sizes;
mod small;
mod stamp;
mod sums;
mod trial;

pub(crate) use trial::{Drawing, LARGEST_TRIAL};

use core::slice::from_ref;

use self::dots::Dots;
use self::precise::Precise;
use self::round::RoundStamps;
use self::separable::SeparableStamps;
use self::sizes::{BY_CELL, DOTS, ROUND, SEPARABLE, SMALL, Sizes, Sorted};
use super::list::{Copies, Cost, Particle, cells_within};
use crate::driver::LONGEST_LIST;
use crate::error::require;
use crate::grid::{Canvas, LEVELS, Level, Levels, Patch};
use crate::kernel::spline::{Coarse, prefilter, threshold_at_seam};
use crate::kernel::{CORE_CELLS, RoundSizes, SEAM_CLASS};
use crate::math::{cell_of, max, min, power_of_two};
use crate::routes::Route;
use crate::simd::Vector;
use crate::view::{Frame, Output, Reach};
use crate::workspace::{Arena, Need};
use crate::{Error, Kernel};

/// Without coarse levels, no support of more cells than this is drawn in f32, or with a sharp rim as any stamp.
const LARGEST_UNLEVELLED: f64 = 64.0;
/// Cells count as square if their sides differ by this many times the tolerance, which adds a tenth of it at most.
const SQUARE: f64 = 5.0;

pub(super) struct Exact<'a> {
    kernel: &'a Kernel<'a>,
    dots: Option<Dots<'a>>,
    /// Set if large stamps are round.
    round: Option<RoundSizes>,
    /// Set if it takes the place of separable stamps.
    precise: Option<Precise<'a>>,
    /// The least support radius in coarse cells, or 0 without levels.
    threshold: f64,
    /// The prefilter's parameters, for separable stamps on coarse levels.
    boost: [f64; 2],
    pub sizes: Sizes,
    /// The largest support radius of any stamp, in cells of its level.
    largest_radius: f64,
    is_solid: bool,
    /// If so, a copy that is beyond the last level is flat across any cell.
    has_all_levels: bool,
}

impl<'a> Exact<'a> {
    pub(super) fn new(kernel: &'a Kernel<'a>, frame: &Frame, fields: usize) -> Result<(Self, Levels), Error> {
        let is_square = (frame.scale[0] - frame.scale[1]).abs() <= SQUARE * kernel.tolerance * frame.scale[0];
        let round = kernel.round.filter(|_| is_square && !frame.is_solid());
        let (coarse, precise) = Self::levels_and_precision(kernel, frame, round)?;
        let mut levels = frame.levels(coarse.is_some())?;
        if frame.channels.is_some() && coarse.is_some() {
            levels.keep_within_bound(fields);
        }
        let Coarse { threshold, boost } = coarse.unwrap_or_default();
        let aligned = aligned_levels(frame);
        let at_seam =
            if aligned < LEVELS as i32 { max(threshold, threshold_at_seam(kernel.tolerance)) } else { threshold };

        let has_cores_at_seam = |round: &RoundSizes| round.has_core_at_seam && aligned < LEVELS as i32;
        let round =
            round.map(
                |round| if has_cores_at_seam(&round) { RoundSizes { largest_with_core: 1e3, ..round } } else { round },
            );

        let (has_all_levels, beyond_levels) =
            (levels.count() == LEVELS, 0.999 * power_of_two(levels.count().min(LEVELS - 1) as i32));
        let finest = max(frame.scale[0], frame.scale[1]);
        let ranked = (1..=2 * LARGEST_UNLEVELLED as usize).take_while(|&i| kernel.flat.rank(0.5 * i as f64, false) > 0);
        let largest_ranked = 0.5 * ranked.count() as f64;
        let (largest_stamp, largest_radius) = if threshold > 0.0 {
            // Along z, a level's cells can be twice as fine as along its coarsest axis.
            let finest_pace =
                if precise.is_some() && frame.axes() == 3 { 2.0 * levels.pace } else { levels.finest_pace };
            (threshold / levels.pace * beyond_levels, 2.0 * at_seam / levels.pace * finest_pace)
        } else {
            let in_f32 = if round.is_some() { LARGEST_UNLEVELLED } else { largest_ranked };
            let radius = precise.map_or(in_f32, |precise| precise.largest_unlevelled());
            let radius = if kernel.has_sharp_rim && kernel.parts_per_radius > 0.0 {
                min(radius, LARGEST_UNLEVELLED)
            } else {
                radius
            };
            (radius / frame.scale[..frame.axes()].iter().copied().fold(0.0, max), radius)
        };
        let dots = Dots::new(kernel, frame);
        let round_from = round.map_or(f64::MAX, |round| round.least_radius);
        let sizes = Sizes {
            per_support: if threshold > 0.0 { levels.pace / max(threshold, 1.0) } else { 0.0 },
            per_support_at_seam: levels.pace / max(at_seam, 1.0),
            aligned,
            half_cells: 2.0 * finest,
            has_dots: dots.is_some(),
            small_below: min(min(min(round_from, small::LARGEST_RADIUS), largest_ranked) / finest, largest_stamp),
            is_round: round.is_some(),
            round_from: min(round_from, 1e3) / finest,
            largest_stamp,
        };
        let is_solid = frame.is_solid();
        Ok((
            Self { kernel, dots, round, precise, threshold, boost, sizes, largest_radius, is_solid, has_all_levels },
            levels,
        ))
    }

    /// How a view uses coarse levels, if it does, and the precise route if f32 cannot serve it.
    fn levels_and_precision(
        kernel: &'a Kernel<'a>,
        frame: &Frame,
        round: Option<RoundSizes>,
    ) -> Result<(Option<Coarse>, Option<Precise<'a>>), Error> {
        let coarse = match (frame.output, kernel.flat.coarse, kernel.solid.coarse) {
            (Output::Projection, flat, _) if !frame.clipped => {
                round.map(|round| Coarse { threshold: round.threshold, ..Coarse::default() }).or(flat)
            }
            // Both kinds of footprint share the levels. The solid ones need more cells, and set the filter.
            (Output::Projection, Some(flat), Some(solid)) => {
                Some(Coarse { threshold: max(1.1 * flat.threshold, solid.threshold), ..solid })
            }
            (Output::Slice | Output::Volume, _, Some(solid)) => Some(solid),
            _ => None,
        };
        let precise = Precise::new(kernel, frame).filter(|_| coarse.is_none());
        require(coarse.is_some() || precise.is_some() || !frame.is_solid(), Error::ToleranceOutOfReach)?;
        let precise_threshold = precise.map(|precise| precise.threshold()).filter(|&threshold| threshold > 0.0);
        let coarse = coarse.or(precise_threshold.map(|threshold| Coarse { threshold, ..Coarse::default() }));
        let serves_sharp_rim = kernel.parts_per_radius > 0.0 || !frame.is_solid();
        require(serves_sharp_rim || !kernel.has_sharp_rim, Error::ToleranceOutOfReach)?;
        Ok((coarse.filter(|_| !kernel.has_sharp_rim), precise))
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

    /// Adds the scratch memory that [`Exact::draw`] takes. The routes use theirs in turn.
    pub(super) fn need(&self, need: Need) -> Need {
        let (need, radius) = (need.and::<Sorted>(1), self.largest_radius);
        let with_round = if self.round.is_some() { round::need(need, radius) } else { need };
        let rest = self.precise.map_or_else(|| separable::need(need, radius), |precise| precise.need(need, radius));
        dots::need(need).or(small::need(need)).or(with_round).or(rest).or(direct::need(need))
    }

    /// The cost of a stamp, or else of a copy that is drawn cell by cell.
    pub(super) fn cost(&self, is_stamp: bool) -> Cost {
        if let (Some(precise), true) = (&self.precise, is_stamp) {
            return precise.cost();
        }
        match is_stamp {
            true if self.is_solid => Cost { setup: 300.0, per_cell: 0.8 },
            true => Cost { setup: 40.0, per_cell: if self.round.is_some() { 0.35 } else { 0.6 } },
            false if self.has_all_levels => Cost { setup: 20.0, per_cell: 5.0 },
            false if self.kernel.has_roots[0] => Cost { setup: 200.0, per_cell: 1.2 },
            false => Cost { setup: 3000.0, per_cell: 50.0 },
        }
    }

    /// Whether a copy may also reach the level below its own.
    pub(super) fn has_cores(&self) -> bool {
        self.round.is_some_and(|round| round.largest_with_core > 0.0)
    }

    /// For copies on the levels `own` with supports up to `support`: how far they reach on a level, as a support, and
    /// the cells that they may be padded with.
    pub(super) fn reach_on(&self, level: usize, own: &core::ops::Range<usize>, support: f64) -> (f64, i64) {
        if level == 0 && self.sizes.stamp_level(support).is_none() {
            return (support, 0);
        }
        let largest_on =
            |level: usize| if own.contains(&level) { min(support, self.sizes.largest_on(level)) } else { 0.0 };
        // A core is at most this share of a support radius, and its class ends at this support.
        let largest_with_core =
            self.round.map_or(0.0, |round| round.largest_with_core) / max(2.0 * self.threshold, 1.0);
        let with_core = min(largest_on(level + 1), largest_with_core * self.sizes.largest_on(level + 1));
        let core = with_core * CORE_CELLS / max(self.threshold, 1.0);
        (max(largest_on(level), core), if self.is_solid { 0 } else { round::PADDING })
    }

    pub(super) fn draw<V: Vector>(
        &self,
        frame: &Frame,
        levels: &Levels,
        copies: &Copies<'_>,
        mut arena: Arena<'_>,
        canvas: &mut Canvas<'_>,
    ) {
        let (sorted, kernel): (&mut Sorted, _) = (&mut arena.sized(1)[0], self.kernel);
        let (scratch, is_private) = (arena.sized(arena.remaining()), canvas.is_private());
        let is_mixed = V::compiled(
            #[inline(always)]
            || sorted.sort(&self.sizes, frame, copies),
        );
        let list = if is_mixed { sorted.list(DOTS..SMALL).map(|list| Some(&*list)) } else { Some(None) };
        if let (Some(dots), Some(list)) = (&self.dots, list) {
            Route::Dots.count();
            V::compiled(
                #[inline(always)]
                || dots.draw::<V>(copies, list, scratch, canvas.patch(0)),
            );
        }
        if !is_mixed {
            return;
        }

        if let Some(list) = sorted.list(SMALL..SEPARABLE) {
            Route::SmallStamps.count();
            let patch = canvas.patch(0);
            let list = if is_private { list } else { near(from_ref(&patch), frame, levels.get(0), copies, list) };
            V::compiled(
                #[inline(always)]
                || small::draw::<V>(kernel, frame, copies, list, scratch, patch),
            );
        }
        for index in 0..levels.count() {
            match (sorted.list(SEPARABLE + index..SEPARABLE + index + 1), &self.precise) {
                (Some(list), Some(precise)) => {
                    let scratch = &mut precise.scratch(scratch, self.largest_radius);
                    precise.draw::<V>((frame, levels.get(index)), copies, list, &mut canvas.patch(index), scratch);
                }
                (Some(list), None) => {
                    self.draw_separable::<V::Eight>(frame, (index, levels.get(index)), copies, list, scratch, canvas)
                }
                (None, _) => {}
            }
            if let Some(list) = sorted.list(ROUND + index..ROUND + index + 1) {
                if index > 0 { Route::CoarseRoundStamp } else { Route::RoundStamp }.count();
                let list = if is_private {
                    list
                } else {
                    near(&canvas.patch_and_below(index), frame, levels.get(index), copies, list)
                };
                let tables = &kernel.tables.round;
                let discs = if index as i32 > self.sizes.aligned {
                    tables.of_class(index, SEAM_CLASS)
                } else {
                    tables.of_level(index)
                };
                let mut stamps = RoundStamps::new(index, discs, scratch, self.largest_radius);
                V::compiled(
                    #[inline(always)]
                    || stamps.draw::<V>(frame, copies, list, canvas),
                );
            }
        }
        if let Some(list) = sorted.list(BY_CELL..BY_CELL + 1) {
            let patch = &mut canvas.patch(0);
            copies.each(list.iter().map(|&entry| entry.into()), |copy| {
                self.draw_by_cell::<V>(frame, copy, scratch, patch)
            });
        }
    }

    /// Draws the separable stamps of a level.
    fn draw_separable<V: Vector>(
        &self,
        frame: &Frame,
        (index, level): (usize, &Level),
        copies: &Copies<'_>,
        list: &mut [u16],
        scratch: &mut [u8],
        canvas: &mut Canvas<'_>,
    ) {
        let filters = level.shift.map(|shift| prefilter(shift, self.boost).map(|tap| tap as f32));
        let taps = core::array::from_fn(|axis| Some(&filters[axis]).filter(|_| level.shift[axis] > 0));
        let (is_private, mut patch) = (canvas.is_private(), canvas.patch(index));
        let list = if is_private { list } else { near(from_ref(&patch), frame, level, copies, list) };
        if index > 0 && !list.is_empty() {
            Route::CoarseSeparableStamp.count();
        }
        let scratch = &mut separable::scratch(scratch, self.largest_radius);
        SeparableStamps { kernel: self.kernel, frame, scale: level.scale(), taps }
            .draw::<V>(copies, list, &mut patch, scratch);
    }

    /// Draws a copy that is beyond the last level, or that needs more digits than a stamp has.
    fn draw_by_cell<V: Vector>(&self, frame: &Frame, copy: Particle<'_>, scratch: &mut [u8], patch: &mut Patch<'_>) {
        let kernel = self.kernel;
        let is_direct = self.has_all_levels || kernel.has_sharp_rim && kernel.parts_per_radius > 0.0;
        if is_direct || !frame.takes_whole(copy.at[2], copy.support) {
            return direct::draw::<V>(kernel, frame, copy, scratch, patch);
        }
        Route::ByFlux.count();
        precise::by_flux::draw(&kernel.tables.profiles, frame, copy, patch);
    }
}

/// Those of the listed copies that may touch a patch of their level, or the next patch on the level below, in their order.
fn near<'l>(
    patches: &[Patch<'_>],
    frame: &Frame,
    level: &Level,
    copies: &Copies<'_>,
    list: &'l mut [u16],
) -> &'l [u16] {
    let (scale, mut kept) = (level.scale(), 0);
    for place in 0..list.len() {
        let i = usize::from(list[place]) % LONGEST_LIST;
        let meets = |(patch, finer): (&Patch<'_>, f64)| {
            (0..frame.axes()).all(|axis| {
                // The spare cell covers rounding.
                let radius = copies.support()[i] * frame.scale[axis] * scale[axis] * finer + 1.0;
                !patch.clip(axis, cells_within(copies.at(axis)[i] * scale[axis] * finer, radius)).is_empty()
            })
        };
        list[kept] = list[place];
        kept += usize::from(patches.iter().zip([1.0, 2.0]).any(meets));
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
