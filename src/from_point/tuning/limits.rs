//! Turns the tolerance into the limits of each route.
//!
//! A trial tries a few dozen places on flat pixels of a few shapes. Where scans of single particles show that real ones err
//! more, there is a margin, and `tests/observer/margins.rs` has a particle that misses the tolerance without it.

use core::array::from_fn;

use super::powers;
use super::trials::{self, IN_CAMERA, ON_SKY, Pixel};
use crate::Measure;
use crate::from_point::corners::series::{self, Plane};
use crate::from_point::corners::wedges::{Corners, LARGEST_RADIUS};
use crate::from_point::profile::Profile;
use crate::from_point::route::NEVER;
use crate::from_point::sky::layout::FINEST_CELL;
use crate::from_point::sky::rules::{EIGHT_POINTS, FOUR_POINTS, NEIGHBOURS, ON_HALVES, Point, boosted_neighbours};
use crate::kernel::spline::{BOOSTS, LARGEST_THRESHOLD, prefilter_of_samples};
use crate::kernel::{FromPoint, LAST_SHIFT, Profiles, Rules, Series};
use crate::math::search::least_radius;
use crate::math::{clamp, max, min, sqrt};
use crate::simd::Portable;
use crate::workspace::Arena;

/// The trial's errors of corners are multiplied by this.
const CORNERS_MARGIN: f64 = 1.35;
/// For a kernel that is no bell, the errors of rings and the nodes of quadrature are multiplied by this. The trials cross its
/// rim in only a few ways.
const ROUGH_MARGIN: f64 = 2.0;

/// The shares of the tolerance for the height of the rim that is trimmed, for its mass, and for the sampled polynomial.
const RIM_HEIGHT: f64 = 0.3;
const RIM_MASS: f64 = 0.05;
const POLYNOMIAL: f64 = 0.3;
/// The share that the series of a sky's corners leaves for the bend of the edges. The two peak in different pixels.
const BEND: f64 = 0.25;
/// In scans of the built-in kernels, the terms beyond the third order make corners err by up to 0.7 of this many times the
/// cube of the bend times the kernel's width.
const BEND_ERROR: f64 = 0.35;
/// Up to this bend, the edges around a particle are at most a fifth closer together than at its centre.
const LARGEST_BEND: f64 = 0.25;
/// What sums in f32 add to any error.
const ROUNDING: f64 = 1e-6;

/// On fewer cells, clamping adds more mass than the trials can estimate.
const LEAST_THRESHOLD: f64 = 5.0;
/// The filter for cells of so many pixels makes the spline itself pass through the profile.
const ENDLESS_SHIFT: i32 = 60;

/// `memory` is room for the trials.
pub(crate) fn tune(tuned: &mut FromPoint, tables: &Profiles, tolerance: f64, memory: &mut [u8]) {
    tuned.rim = tables.faint_rim(RIM_HEIGHT * tolerance, RIM_MASS * tolerance);
    let profiles =
        [Measure::Column, Measure::Amount].map(|measure| Profile::new(tables, tuned.rim, measure, tolerance));
    let (profile, corners) = (&profiles[0], &mut Corners::new(&mut Arena::new(memory)));
    tuned.density = density(profile);

    tuned.series = [Plane::Chords, Plane::Tangents].map(|plane| profiles.each_ref().map(|own| series::fit(own, plane)));
    tuned.corners_below = [(ON_SKY, 1.0 - BEND), (IN_CAMERA, 1.0)]
        .map(|(pixels, share)| corners_below(profile, (corners, &tuned.series[0][0]), pixels, share * tolerance));
    // A hollow kernel is steeper far out, and counts as the bell that is as steep there.
    let [second, fourth] = profile.flat_moments();
    let width = sqrt(max(0.5 * second, trials::steepness(profile) / 2.6));
    // A series that ends early takes all of its share, and other kernels than bells err more.
    let left = if tuned.corners_below[0] < LARGEST_RADIUS || !is_bell(profile) { 2.0 * BEND } else { 1.0 };
    tuned.largest_bend = min(libm::pow(left * tolerance / BEND_ERROR, 1.0 / 3.0) / max(width, 0.1), LARGEST_BEND);
    // These hold exactly if r^2 has a generalised Pareto distribution, as it has for a Gaussian and for (1 - r^2)^n.
    tuned.outer_square = [second, 1.0 - 2.0 * second * second / max(fourth, 1e-100)];

    // From inside, the profile is a table that is good to a twentieth of the tolerance.
    let allowed =
        tolerance - max(powers::fit(tuned, &profiles[1], POLYNOMIAL * tolerance), 0.05 * tolerance) - ROUNDING;
    let rings;
    (rings, tuned.rules) = rings_from(profile, allowed);
    let (own, own_boost) = lattice_from(profile, 0, allowed, &|_| 0.0);
    let (coarse, boost) = lattice_from(profile, ENDLESS_SHIFT, allowed, &|_| 0.0);
    // A sky's finest level is resampled by the rule of neighbours. About half of that error has the same sign.
    let resampled = |radius: f64| 0.5 * trials::of_rule(profile, &NEIGHBOURS, &ON_SKY[2], FINEST_CELL * radius);
    let (on_sky, sky_boost) = lattice_from(profile, ENDLESS_SHIFT, allowed, &resampled);
    (tuned.sampled_from, tuned.coarse_from) = ([rings, own], [max(on_sky, least_to_keep_mass(profile)), coarse]);

    let taps = |shift: i32, boost: [f64; 2]| prefilter_of_samples(shift, boost).map(|tap| tap as f32);
    tuned.sky_filter = taps(ENDLESS_SHIFT, sky_boost);
    tuned.camera_filters = from_fn(|shift| match shift {
        0 => taps(0, own_boost),
        LAST_SHIFT => taps(ENDLESS_SHIFT, boost),
        _ => taps(shift as i32, boost),
    });
}

/// The least radius from `radius` on whose error is within `allowed`.
fn least(radius: f64, allowed: f64, error_at: &mut dyn FnMut(f64) -> f64) -> f64 {
    least_radius([radius, LARGEST_THRESHOLD], allowed, error_at).map_or(NEVER, |(radius, _)| radius)
}

/// The radius up to which corners keep the error within `allowed`.
fn corners_below(
    profile: &Profile<'_>,
    (corners, series): (&mut Corners<'_, Portable>, &Series),
    pixels: &[Pixel],
    allowed: f64,
) -> f64 {
    // Rounding adds up over the pixels of a row.
    let is_good = |&radius: &f64| {
        pixels.iter().all(|pixel| {
            CORNERS_MARGIN * trials::of_corners(profile, (corners, series), pixel, radius) + 2.0 * ROUNDING <= allowed
        })
    };
    [0.5, 1.0, 2.0, 3.0, 4.5, 6.0, 8.0, 10.0, LARGEST_RADIUS].into_iter().take_while(is_good).last().unwrap_or(0.0)
}

/// The least radius for a sky's rings, and for each of their cheaper rules.
fn rings_from(profile: &Profile<'_>, allowed: f64) -> (f64, Rules) {
    let allowed = if is_bell(profile) { allowed } else { allowed / ROUGH_MARGIN };
    let error_at = |rule: &[Point], radius: f64| {
        ON_SKY.iter().map(|pixel| trials::of_rule(profile, rule, pixel, radius)).fold(0.0, max)
    };
    let [four_points_from, eight, halves] = [&FOUR_POINTS[..], &EIGHT_POINTS, &ON_HALVES]
        .map(|rule| least(2.0, allowed, &mut |radius| error_at(rule, radius)));
    let start = min(1.3 * four_points_from, LARGEST_THRESHOLD);
    let boost = best([0.0, 0.1, 0.2, 0.3], |boost| error_at(&boosted_neighbours(boost, start), start));
    let neighbours_from = least(start, allowed, &mut |radius| error_at(&boosted_neighbours(boost, radius), radius));
    (max(min(four_points_from, eight), halves), Rules { four_points_from, neighbours_from, boost })
}

/// The choice with the least error.
fn best<T: Copy, const N: usize>(choices: [T; N], error: impl Fn(T) -> f64) -> T {
    let tried = choices.map(|choice| (choice, error(choice)));
    tried.into_iter().fold(tried[0], |best, next| if next.1 < best.1 { next } else { best }).0
}

/// The least radius in cells of 2^`shift` pixels for a lattice, and the boost of its filter.
fn lattice_from(profile: &Profile<'_>, shift: i32, allowed: f64, more_error: &dyn Fn(f64) -> f64) -> (f64, [f64; 2]) {
    let error_at = |radius: f64, boost: [f64; 2]| trials::of_lattice(profile, (shift, boost), radius);
    // The boost is chosen near where the built-in kernels have their thresholds.
    let likely = if shift == 0 { 0.75 } else { 1.4 } / sqrt(sqrt(max(allowed, 1e-9)));
    let likely = clamp(likely, LEAST_THRESHOLD, LARGEST_THRESHOLD);
    let boost = best(BOOSTS, |boost| error_at(likely, boost));
    // The error does not fall steadily: it depends on where the rim and the kernel's knots cut the cells.
    let radius = least(max(0.7 * likely, LEAST_THRESHOLD), allowed, &mut |radius| {
        max(error_at(radius, boost), error_at(radius + 0.45, boost)) + more_error(radius)
    });
    (radius, boost)
}

/// The least radius in a sky's cells at which resampling keeps a particle's mass. It loses some where its rule changes,
/// around the poles and where the caps begin. That falls a little faster than the fourth power of the kernel's width,
/// which is about 1 / sqrt(peak). The constants are fitted to scans of the built-in kernels around a pole.
fn least_to_keep_mass(profile: &Profile<'_>) -> f64 {
    1.25 * sqrt(trials::peak(profile)) * libm::pow(max(profile.tolerance, 1e-4), -0.23)
}

/// Whether a kernel is a bell: highest at its centre, and fading out gently. At a tight tolerance even a truncated
/// Gaussian does not.
fn is_bell(profile: &Profile<'_>) -> bool {
    let (peak, column) = (trials::peak(profile), &profile.tables.column);
    column.at(0.0) >= peak && column.at(0.95) <= 1e-3 * peak && column.at(0.99) <= 5.0 * profile.tolerance * peak
}

/// The nodes per support radius that quadrature needs, or 0 if that is too many.
fn density(profile: &Profile<'_>) -> f64 {
    let is_bell = is_bell(profile);
    // Only the few circles through the centre err as the trial does, so a pixel's error stays well below that.
    let allowed = 0.7 * profile.tolerance;
    // The trial's lines all pass through the centre, so a kernel that is very smooth there could get too few for its rim.
    // It starts from what the built-in ones need at the default.
    let fewest = min(0.5 / sqrt(sqrt(allowed)), if is_bell { 8.0 } else { 32.0 });
    let found = least_radius([fewest, 400.0], allowed, &mut |density| trials::of_quadrature(profile, density));
    found.map_or(0.0, |(density, _)| if is_bell { density } else { ROUGH_MARGIN * density })
}
