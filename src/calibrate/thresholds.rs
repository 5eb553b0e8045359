//! Finds the sizes from which a footprint can move to a coarser level, or a cell be averaged directly.

use super::trial::{DEEPEST, Trial};
use crate::flat::Drawing;
use crate::kernel::spline::{BOOSTS, Coarse, LARGEST_THRESHOLD, prefilter};
use crate::kernel::{MOST_PARTS, Part, Profiles, Recipe, Separable, Tables};
use crate::math::search::{better_radius, least_radius};
use crate::math::{clamp, max, sqrt};

/// On fewer cells than this, refinement would spread a footprint by more than half its radius.
pub(super) const LEAST_THRESHOLD: f64 = 4.0;
/// Where the centre lies in a cell: at a corner, halfway to the middle and at the middle, where errors peak.
const OFFSETS: [f64; 3] = [0.0, 0.25, 0.5];
/// Errors are multiplied by this for the placements, sizes and rows that are not tried, and for a volume by more, for
/// its third axis. The tolerance sweep holds both against real footprints.
const FLAT_MARGIN: f64 = 1.15;
const SOLID_MARGIN: f64 = 1.65;

/// The least radius from `radius` on whose error is within the tolerance, and that error.
pub(super) fn search(radius: f64, tolerance: f64, mut error_at: impl FnMut(f64) -> f64) -> Option<(f64, f64)> {
    least_radius([radius, LARGEST_THRESHOLD - 0.5], tolerance, &mut error_at)
}

/// The largest `error(level, radius, offset)` from `radius` on, or the first that is beyond the tolerance.
pub(super) fn worst_on(
    levels: &[usize],
    radius: f64,
    tolerance: f64,
    mut error: impl FnMut(usize, f64, f64) -> f64,
) -> f64 {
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
fn separable_levels(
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

/// Adds coarse levels to the flat recipe and to the solid one, which is tried in the plane through its centre.
pub(super) fn find_levels(
    tables: &Tables,
    [flat, solid]: [Recipe; 2],
    memory: &mut [u8],
    tolerance: f64,
) -> [Recipe; 2] {
    let Profiles { column, density, in_plane, .. } = &tables.profiles;
    [(flat, &tables.flat, column, false), (solid, &tables.solid, density, true)].map(
        |(recipe, basis, profile, is_solid)| {
            let trial = &mut Trial::new(profile, if is_solid { in_plane.at(0.0) } else { 1.0 }, memory);
            let found = recipe.has_all_ranks().then(|| separable_levels(trial, (basis, &recipe), is_solid, tolerance));
            recipe.with_levels(found.flatten())
        },
    )
}

/// The parts to a support radius with which cells can be averaged directly, or 0 if the kernel is too rough for any.
pub(super) fn parts_per_radius(profiles: &Profiles, tolerance: f64) -> f64 {
    // A table may take 0.4 of the tolerance, and a third axis doubles the error. Fewer parts would not keep the mass.
    let suffices = |&parts: &f64| {
        [&profiles.column, &profiles.density].iter().all(|profile| Part::error(profile, parts) <= 0.25 * tolerance)
    };
    let counts = core::iter::successors(Some(48.0), |parts| Some(1.25 * parts));
    counts.take_while(|&parts| parts < MOST_PARTS as f64).find(suffices).unwrap_or(0.0)
}
