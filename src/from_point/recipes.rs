//! The cheapest series and the fewest lines with which small particles meet the tolerance, and the classes of those
//! that are alike.
//!
//! The series follows from the particle's radius in pixels, and the lines in each strip from that strip's height.

use core::array::from_fn;
use core::ops::Range;

use super::profile::Profile;
use super::series::{SERIES, Series};
use super::sweep::{LinesByHeight, STEPS_PER_HEIGHT};
use super::trials::small::{Bench, EdgeTrial, PixelTrial};
use super::trials::{Pixel, Trimmed};
use crate::math::gauss::MOST_NODES;
use crate::math::{floor, max, min, round, sqrt};
use crate::workspace::plain;

/// The trials try a few dozen places on pixels of a few shapes. Other places make the error up to this much larger.
const MARGIN: f64 = 1.35;
/// Among thousands of pixels, rounding in f32 grows by this times the radius squared beyond what the trials show.
const ROUNDING: f64 = 6e-8;
/// The trials are on a flat profile. From this size on, a particle gets the series of one with a larger radius.
const LEAST_CURVED: f64 = 0.15;
/// The shares of the tolerance for the bend of the sky's edges: at corners, and on straight lines of a sweep.
const CORNERS_SHARE: f64 = 0.25;
const STRAIGHT_SHARE: f64 = 0.2;
/// The share of a pixel's error that Gauss's rule may make along one of its edges.
const SHARE_OF_EDGE: f64 = 0.45;
/// Radii are rounded up to halves of a pixel, and the series may change at these. No larger particle is small.
const HALVES: [usize; 12] = [1, 2, 4, 6, 8, 10, 13, 16, 19, 23, 27, 31];
const MOST_HALVES: usize = 32;
/// From this radius on, rings are faster than a sweep.
const LARGEST_SWEPT: f64 = 11.5;
/// A recipe has this many classes, which are sorted so that neighbours are alike.
const CLASSES_PER_RECIPE: usize = 256;
pub(super) const CLASSES: usize = Manner::ALL.len() * SERIES * CLASSES_PER_RECIPE;

/// How a small particle is weighed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Manner {
    Corners,
    /// The same where a camera's pixels look very skew from the particle.
    SkewCorners,
    /// Swept on a sky, along circles of latitude that count as straight.
    Straight,
    Bent,
}

impl Manner {
    const ALL: [Self; 4] = [Self::Corners, Self::SkewCorners, Self::Straight, Self::Bent];

    /// As a number, so that loops which choose one vectorise.
    #[inline(always)]
    pub(super) const fn number(self) -> f64 {
        self as usize as f64
    }
}

plain!(
    pub(super) struct Recipes {
        /// On a sky, the sizes over the colatitude's sine up to which corners and straight lines will do.
        pub corners_below: f64,
        pub straight_below: f64,
        /// The x^2 at which the bend of a straight line is taken.
        pub typical_square: f64,
        /// The mean of r^2 beyond a radius, less that radius squared: its value at 0, and its change with r^2.
        pub outer_square: [f64; 2],
        /// For each manner, the radius below which it serves, and the recipe's number for each half pixel of radius.
        pub largest: [f64; Manner::ALL.len()],
        recipes: [[u8; MOST_HALVES]; Manner::ALL.len()],
        pub lines: LinesByHeight,
    }
);

/// What the particles of one group share.
pub(super) struct Recipe {
    pub manner: Manner,
    pub series: usize,
    pub classes: Range<usize>,
}

impl Recipe {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        (0..Manner::ALL.len() * SERIES).map(|index| {
            let classes = index * CLASSES_PER_RECIPE..(index + 1) * CLASSES_PER_RECIPE;
            Self { manner: Manner::ALL[index / SERIES], series: index % SERIES, classes }
        })
    }
}

/// The radius in pixels that a particle's series is chosen for.
#[inline(always)]
pub(super) fn demand(radius: f64, size: f64) -> f64 {
    if size < LEAST_CURVED { radius } else { 1.3 * radius + 2.0 }
}

/// The 16 bits that are stored of a small particle. Those with the same `work`, which is below 256, should need as many
/// edges or strips.
#[inline(always)]
pub(super) fn code(manner: f64, demand: f64, work: f64) -> f64 {
    256.0 * (MOST_HALVES as f64 * manner + floor(min(2.0 * demand, (MOST_HALVES - 1) as f64))) + work
}

/// The work of a particle whose disc is cut by so many edges of each family.
#[inline(always)]
pub(super) fn work_of_corners([first, second]: [f64; 2]) -> f64 {
    if max(first, second) < 12.0 { 12.0 * first + second } else { min(132.0 + first + second, 255.0) }
}

/// The work of one that spans `length` strips from `start` on.
#[inline(always)]
pub(super) fn work_of_sweep(start: f64, length: f64) -> f64 {
    min(4.0 * (round(start - 0.5 + length) - round(start - 0.5)) + round(4.0 * length), 255.0)
}

impl Recipes {
    /// No particle is small.
    pub(super) const NONE: Self = Self {
        corners_below: 0.0,
        straight_below: 0.0,
        typical_square: 0.0,
        outer_square: [0.0; 2],
        largest: [0.0; Manner::ALL.len()],
        recipes: [[0; MOST_HALVES]; Manner::ALL.len()],
        lines: [2.0; 32],
    };

    /// The class of a particle with this [`code`].
    #[inline(always)]
    pub(super) fn class(&self, code: u16) -> usize {
        let [work, kind] = code.to_le_bytes().map(usize::from);
        usize::from(self.recipes.as_flattened()[kind % (Manner::ALL.len() * MOST_HALVES)]) * CLASSES_PER_RECIPE + work
    }

    /// Finds the recipes for a camera, up to a radius that is `enough`.
    pub(super) fn choose_for_camera(&mut self, search: &mut Search<'_>, pixels: [&[Pixel]; 2], enough: f64) {
        for (manner, pixels) in [Manner::Corners, Manner::SkewCorners].into_iter().zip(pixels) {
            // The rest is for the change of the series with the size, and for the rounding of the geometry.
            self.climb(search, manner, pixels, (enough, 0.95));
        }
    }

    /// The same for a sky.
    pub(super) fn choose_for_sky(&mut self, search: &mut Search<'_>, profile: &Profile<'_>, pixels: &[Pixel]) {
        let (rim, tolerance) = (search.kernel.rim, search.tolerance);
        let [second, fourth] = profile.flat_moments();
        self.outer_square = [second / (rim * rim), 1.0 - 2.0 * second * second / max(fourth, 1e-100)];
        // Corners err as the cube of the size over the sine. The factor is measured on the built-in kernels.
        // A hollow kernel is steeper far out, and counts as the bell that is as steep there.
        let variance = max(max(0.5 * second, search.kernel.steepness() / 2.6), 0.01);
        self.corners_below = min(libm::pow(CORNERS_SHARE * tolerance / (0.15 * variance), 1.0 / 3.0), 0.25);
        self.climb(search, Manner::Corners, pixels, (f64::MAX, 0.95 - CORNERS_SHARE));

        // Along a circle, x^2 is the angle squared times 1 - (size / sine)^2 x^2 / 12. With three times the variance
        // for the last x^2, the profile errs by about 0.06 (size / sine)^2 times the variance.
        self.straight_below = min(sqrt(STRAIGHT_SHARE * tolerance / (0.06 * variance)), 0.2);
        self.typical_square = 3.0 * variance / (rim * rim);
        let Some(lines) = search.lines(pixels, 0.9) else { return };
        self.lines = lines;
        self.climb(search, Manner::Straight, pixels, (LARGEST_SWEPT, 0.9));
        let [straight, bent] = [Manner::Straight, Manner::Bent].map(|manner| manner as usize);
        (self.largest[bent], self.recipes[bent]) =
            (self.largest[straight], self.recipes[straight].map(|recipe| recipe + SERIES as u8));
    }

    /// Goes up in radius until it is `enough`, or until no series is within a `share` of the tolerance at both ends of
    /// a step.
    fn climb(&mut self, search: &mut Search<'_>, manner: Manner, pixels: &[Pixel], (enough, share): (f64, f64)) {
        let (lines, allowed) = ((manner == Manner::Straight).then_some(&self.lines), search.allowed(share));
        let (mut series, mut done) = (0, 0);
        for radius in [0.15].into_iter().chain(HALVES.map(|halves| 0.5 * halves as f64)) {
            let trials: [_; 3] = from_fn(|i| pixels.get(i).map(|pixel| PixelTrial::new(&search.kernel, pixel, radius)));
            let mut is_good = |series: &Series| {
                trials
                    .iter()
                    .flatten()
                    .all(|trial| trial.error(&mut search.bench, series, lines) <= allowed - ROUNDING * radius * radius)
            };
            let Some(found) = (series..SERIES).find(|&index| is_good(&search.series[index])) else { return };
            let halves = (2.0 * radius) as usize;
            self.recipes[manner as usize][done..halves].fill((manner as usize * SERIES + found) as u8);
            (self.largest[manner as usize], series, done) = (min(0.5 * halves as f64, enough), found, halves);
            if radius >= enough {
                return;
            }
        }
    }
}

/// What the trials are made with.
pub(super) struct Search<'a> {
    pub kernel: Trimmed<'a>,
    pub bench: Bench<'a>,
    pub series: &'a [Series; SERIES],
    pub tolerance: f64,
}

impl Search<'_> {
    /// The error that a trial may show. Sums in f32 add their rounding.
    fn allowed(&self, share: f64) -> f64 {
        (share * self.tolerance - 2e-6) / MARGIN
    }

    /// The fewest lines for each height, unless some height needs too many.
    fn lines(&mut self, pixels: &[Pixel], share: f64) -> Option<LinesByHeight> {
        let (mut table, mut lines, allowed) = ([0.0; 32], 2, SHARE_OF_EDGE * self.allowed(share));
        for (step, entry) in table.iter_mut().enumerate().take_while(|_| allowed > 0.0) {
            let height = (step + 1) as f32 / STEPS_PER_HEIGHT;
            let trial = EdgeTrial::new(&self.kernel, pixels, height, LARGEST_SWEPT);
            let is_good = |&lines: &usize| trial.error(&mut self.bench, &self.series[SERIES - 1], lines) <= allowed;
            lines = (lines..=MOST_NODES - EdgeTrial::MORE_LINES).find(is_good)?;
            *entry = lines as f32;
        }
        (allowed > 0.0).then_some(table)
    }
}
