//! Finds the sizes from which a footprint can be round or move to a coarser level, by trials of the real drawing code.

use super::calibrate::Recipe;
use super::radial::Radial;
use super::round::{COARSE_CLASSES, CORE_CELLS, MOST_CORES, OUTPUT_CLASSES, RoundSizes, RoundTables, Split};
use super::separable::Separable;
use super::spline::{BOOSTS, Coarse, LARGEST_THRESHOLD, prefilter};
use super::trial::{DEEPEST, Trial};
use crate::flat::{Drawing, LARGEST_TRIAL};
use crate::math::{clamp, floor, max, min, sqrt};

/// On fewer cells than this, refinement would spread a footprint by more than half its radius.
const LEAST_THRESHOLD: f64 = 4.0;
/// A core costs as much as a few hundred cells. Below this threshold it saves fewer.
const LEAST_WITH_CORES: f64 = 11.0;
/// Where the centre lies in a cell: at a corner, halfway to the middle and at the middle, where errors peak.
const OFFSETS: [f64; 3] = [0.0, 0.25, 0.5];
/// Errors are multiplied by this for the placements, sizes and rows that are not tried, and for a volume by more, for
/// its third axis. The tolerance sweep holds both against real footprints.
const FLAT_MARGIN: f64 = 1.15;
const SOLID_MARGIN: f64 = 1.65;

/// About the error of a round table's pieces, which no number of cells lowers.
const TABLE_ERROR: f64 = 8e-6;

/// Errors fall at least as the cube of the radius, and mostly as its fourth power. So each gives a guess.
fn better_radius(radius: f64, error: f64, tolerance: f64) -> f64 {
    radius * sqrt(sqrt(error / tolerance))
}

/// The least radius from `radius` on whose error is within the tolerance, and that error.
fn search(mut radius: f64, tolerance: f64, mut error_at: impl FnMut(f64) -> f64) -> Option<(f64, f64)> {
    while radius < LARGEST_THRESHOLD - 0.5 {
        let error = error_at(radius);
        if error <= tolerance {
            return Some((radius, error));
        }
        radius = max(better_radius(radius, error, tolerance), 1.02 * radius);
    }
    None
}

/// The largest `error(level, radius, offset)` from `radius` on, or the first that is beyond the tolerance.
fn worst_on(levels: &[usize], radius: f64, tolerance: f64, mut error: impl FnMut(usize, f64, f64) -> f64) -> f64 {
    let mut worst = 0.0;
    // On a few cells the error does not fall steadily: it depends on where the rim cuts them.
    for larger in [0.0, 0.25, 0.5].into_iter().take(if radius < 12.0 { 3 } else { 1 }) {
        for &level in levels {
            if worst <= tolerance {
                worst = OFFSETS.into_iter().map(|offset| error(level, radius + larger, offset)).fold(worst, max);
            }
        }
    }
    worst
}

/// The cheapest way to put separable stamps on coarse levels, and its error.
pub(super) fn separable_levels(
    trial: &mut Trial<'_>,
    (basis, recipe): (&Separable, &Recipe),
    is_solid: bool,
    tolerance: f64,
) -> Option<(Coarse, f64)> {
    let margin = if is_solid { SOLID_MARGIN } else { FLAT_MARGIN };
    let mut error = |boost: [f64; 2], level: usize, radius: f64, offset: f64| {
        let (rank, taps) = (recipe.rank(radius, true), prefilter(level as i32, boost).map(|tap| tap as f32));
        let drawing = Drawing::Separable { basis, rank, taps, reach: recipe.reach as f32 };
        margin * trial.error(drawing, level, radius, offset)
    };
    let within_limits = |radius: f64| clamp(radius, LEAST_THRESHOLD, LARGEST_THRESHOLD - 1.0);
    let radius = within_limits(2.0 / sqrt(sqrt(tolerance)));
    let tried =
        BOOSTS.map(|boost| (boost, max(error(boost, DEEPEST, radius, 0.0), error(boost, DEEPEST, radius, 0.5))));
    let (boost, least) = tried.into_iter().fold(tried[0], |best, next| if next.1 < best.1 { next } else { best });
    // The first level has its own filter, whose error can be the larger.
    let (threshold, error) =
        search(within_limits(0.95 * better_radius(radius, least, tolerance)), tolerance, |radius| {
            worst_on(&[DEEPEST, 1], radius, tolerance, |level, radius, offset| error(boost, level, radius, offset))
        })?;
    Some((Coarse { threshold, boost }, error))
}

/// Fits the round tables, and finds from which sizes they serve, and their error.
pub(super) fn round_sizes(
    trial: &mut Trial<'_>,
    round: &mut RoundTables,
    (column, flat): (&Radial, &Recipe),
    tolerance: f64,
) -> Option<(RoundSizes, f64)> {
    let reach =
        |class: usize| if RoundTables::output_radius(class) >= f64::from(flat.trimmed_from) { flat.reach } else { 1.0 };
    // On the output, errors are alike for neighbouring particles and add up, so the aim is well below the tolerance.
    let (first, mut worst) = (0..OUTPUT_CLASSES).find_map(|class| {
        round.fit_output(column, class, reach(class));
        let (radius, aim) =
            (RoundTables::output_radius(class), max(tolerance / 3.0, min(0.8 * tolerance, TABLE_ERROR)));
        let drawing = Drawing::RoundTables(round.on_output(1.001 * radius), None);
        let error =
            worst_on(&[0], radius, aim, |_, radius, offset| FLAT_MARGIN * trial.error(drawing, 0, radius, offset));
        (error <= aim).then_some((class, error))
    })?;
    let least_radius = RoundTables::output_radius(first);
    if flat.rank(least_radius, false) == 0 {
        return None;
    }
    (first + 1..OUTPUT_CLASSES).for_each(|class| round.fit_output(column, class, reach(class)));

    let mut error_with = |split: &mut Split, radius: f64, growth: f64, cores: usize| {
        split.fit(column, radius, cores);
        let mut error = |level: usize, radius: f64, offset: f64| {
            let drawing = Drawing::RoundTables(&split.smooth, Some(split));
            FLAT_MARGIN * trial.error(drawing, level, min(radius, LARGEST_TRIAL), offset)
        };
        // Each level up to the number of cores ends in a core of its own kind.
        let levels: &[usize] = if cores > 1 { &[DEEPEST, 2, 1] } else { &[DEEPEST, 1] };
        let worst = worst_on(levels, radius, tolerance, &mut error);
        // The rim that a class leaves out is the same for its largest copies, and shows more there.
        let largest = min(growth * radius, LARGEST_TRIAL);
        // It shows most where a cell's centre lies just beyond the cut, and is left out.
        let just_beyond = |radius: f64| 0.48 - radius * split.smooth.reach - floor(0.48 - radius * split.smooth.reach);
        let places = [
            (2, largest, 0.1),
            (2, largest, 0.4),
            (1, largest, just_beyond(largest)),
            (DEEPEST, radius, just_beyond(radius)),
        ];
        places
            .into_iter()
            .filter(|_| worst <= tolerance)
            .map(|(level, radius, at)| error(level, radius, at))
            .fold(worst, max)
    };
    let least = max(1.1 / sqrt(sqrt(tolerance)), LEAST_THRESHOLD);
    let allows_cores = |radius: f64| radius >= LEAST_WITH_CORES && is_high_within(column, 2.0 * CORE_CELLS / radius);
    let (threshold, _) = search(least, tolerance, |radius| {
        let error = error_with(&mut round.coarse[0], radius, 1.25, if allows_cores(radius) { MOST_CORES } else { 0 });
        // Do not leap beyond the radius at which cores begin to help.
        let ratio = LEAST_WITH_CORES / radius;
        if ratio > 1.001 { min(error, tolerance * ratio * ratio * ratio * ratio * 1.001) } else { error }
    })?;

    let mut most_cores = 0;
    for class in 0..COARSE_CLASSES {
        let (radius, split) = (RoundTables::coarse_radius(class, threshold), &mut round.coarse[class]);
        // The last class also serves the larger radii of levels that do not divide a period.
        let growth = if class + 1 < COARSE_CLASSES { 1.25 } else { 1.8 };
        let counts = 0..=if allows_cores(radius) { MOST_CORES } else { 0 };
        let tried = counts.map(|cores| (cores, error_with(split, radius, growth, cores)));
        let (cores, error) = tried.into_iter().find(|&(_, error)| error <= tolerance)?;
        (most_cores, worst) = (most_cores.max(cores), max(worst, error));
    }
    Some((RoundSizes { least_radius, threshold, cores: most_cores }, worst))
}

/// Whether the profile stands well above any tolerance up to `q`. Cores have both signs, and must lie there.
fn is_high_within(column: &Radial, q: f64) -> bool {
    let heights = || (0..256).map(|step| f64::from(step) / 256.0).map(|at| (at, column.at(at)));
    let least = 0.02 * heights().map(|(_, height)| height).fold(0.0, max);
    heights().all(|(at, height)| at > q || height > least)
}
