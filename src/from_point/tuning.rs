//! Chooses the cheapest way to draw each size of particle that meets the tolerance, by trying them on flat pixels.
//!
//! Sizes here are *radii*: the support radius in a camera's pixels, or on a sky in units of 1 / nside radians.

use core::array::from_fn;

use super::fits::{Fits, Plane};
use super::profile::{FAR, Profile};
use super::recipes::{Recipes, Search};
use super::sky::FINEST_CELL;
use super::trials::small::Bench;
use super::trials::{self, Pixel, Trimmed};
use crate::Measure;
use crate::kernel::Profiles;
use crate::math::gauss::rule;
use crate::math::{clamp, max, search, sqrt};
use crate::workspace::{Arena, plain};

/// The trials try a few dozen places on pixels of a few shapes. The tests' sweeps show that other places, and the real
/// pixels, make the error up to this much larger. A lattice needs its margin only on few cells.
const RULE_MARGIN: f64 = 1.4;
const LATTICE_MARGIN: f64 = 1.25;
const FEW_CELLS: f64 = 12.0;
/// Those margins are measured on bells. The trials miss more of the error at an abrupt rim or in a hollow.
const SHAPE_MARGIN: f64 = 2.0;
/// In a camera's image, a particle that is wide in angle has a sharper centre than a flat one.
const WIDE_MARGIN: f64 = 1.15;

/// No particle is drawn with a larger radius than twice this in cells, which bounds the scratch memory.
pub(super) const LARGEST_THRESHOLD: f64 = 48.0;
/// On fewer cells, clamping adds more mass than the trials can estimate.
const LEAST_THRESHOLD: f64 = 5.5;
/// Stands for a radius that no particle has.
const NEVER: f64 = 1e100;
/// The filter's last two terms are boosted for a kernel with a cusp, less for a spline, and not for a smooth one.
const BOOSTS: [[f64; 2]; 4] = [[0.8, 3.5], [0.95, 2.5], [0.8, 2.8], [1.0, 1.0]];

/// Ways to find the mean over a sky's pixel from values at points, the cheapest last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SampleRule {
    /// Gauss's rule on its northern and its southern half.
    Gauss,
    /// A third of the centre, and a sixth of the middle of each edge.
    Midpoints,
    /// Five sixths of the centre, and 1 / 24 of the centre of each of the four pixels that share an edge.
    Neighbours,
}

impl SampleRule {
    pub(super) const ALL: [Self; 3] = [Self::Gauss, Self::Midpoints, Self::Neighbours];

    /// The weights of the centre and of each of the other four points, unless it is Gauss's.
    ///
    /// A rule errs most at a particle's centre, as the inverse fourth power of its radius. A `boost` of the other points
    /// over the radius squared errs in the same way, but with the opposite sign.
    pub(super) fn weights(self, boost: f64, radius: f64) -> [f64; 2] {
        let other = if self == Self::Midpoints { 1.0 / 6.0 } else { 1.0 / 24.0 + boost / max(radius * radius, 1.0) };
        [1.0 - 4.0 * other, other]
    }

    /// Gauss's points on a pixel: the offset in rings, the offset along the ring as a share of the pixel's width there,
    /// and the weight.
    pub(super) fn gauss_points() -> impl Iterator<Item = [f64; 3]> {
        let along = move |down: f64, weight: f64| rule(4).iter().map(move |[x, w]| [down, x - 0.5, weight * w]);
        rule(4).iter().flat_map(move |&[t, w]| along(-t, w * (1.0 - t)).chain(along(t, w * (1.0 - t))))
    }
}

plain!(
    /// From which radius in its cells a lattice will do, and with which filter.
    #[derive(Clone, Copy)]
    pub(super) struct Threshold {
        pub radius: f64,
        pub boost: [f64; 2],
    }
);

impl Threshold {
    /// The filter for cells that are 2^`shift` pixels wide.
    pub(super) fn filter(&self, shift: i32) -> [f64; 4] {
        crate::kernel::spline::prefilter_of_samples(shift, self.boost)
    }
}

plain!(
    pub(super) struct Tuning {
        /// The share of a far particle's support radius that is drawn. What lies beyond is next to nothing.
        pub rim: f64,
        /// The largest size that [`Fits::table`] serves: 0 if it is not good enough for this kernel and tolerance.
        pub tabled_up_to: f64,
        /// For coarse levels, and for a camera's own pixels.
        pub coarse: Threshold,
        pub fine: Threshold,
        /// The least radius for each [`SampleRule`], in a sky's belt and in its caps.
        pub rules: [[f64; 3]; 2],
        /// The boost of the last one's weights in each. It suits only particles that the table serves.
        pub boosts: [f64; 2],
        pub recipes: Recipes,
    }
);

plain!(
    /// What a kernel's table holds for views from a point: for skies, and then for cameras.
    pub(crate) struct FromPoint {
        /// For each measure.
        fits: [[Fits; 2]; 2],
        tunings: [Tuning; 2],
        /// What [`precise_density`] gives, or 0 for none.
        density: f64,
    }
);

impl FromPoint {
    /// `memory` is room for the trials.
    pub(crate) fn build(&mut self, tables: &Profiles, tolerance: f64, memory: &mut [u8]) {
        let profiles = [Measure::Column, Measure::Amount].map(|measure| Profile::new(tables, measure, tolerance));
        for plane in [Plane::Chords, Plane::Tangents] {
            self.tunings[plane as usize].choose(&profiles, plane, &mut self.fits[plane as usize], memory);
        }
        self.density = precise_density(tables, tolerance).unwrap_or(0.0);
    }

    /// The precise route's pieces per support radius, unless the kernel needs too many.
    pub(super) fn density(&self) -> Option<f64> {
        (self.density > 0.0).then_some(self.density)
    }

    pub(super) fn get(&self, plane: Plane, measure: Measure) -> (&Tuning, &Fits) {
        (&self.tunings[plane as usize], &self.fits[plane as usize][usize::from(measure == Measure::Amount)])
    }
}

impl Tuning {
    /// Everything takes the precise route.
    pub(super) const NONE: Self = Self {
        rim: 1.0,
        tabled_up_to: 0.0,
        coarse: Threshold { radius: NEVER, boost: BOOSTS[0] },
        fine: Threshold { radius: NEVER, boost: BOOSTS[0] },
        rules: [[NEVER; 3]; 2],
        boosts: [0.0; 2],
        recipes: Recipes::NONE,
    };

    /// The share of its support radius up to which a particle is sampled.
    #[inline(always)]
    pub(super) fn rim_of(&self, size: f64) -> f64 {
        if size <= self.tabled_up_to { self.rim } else { 1.0 }
    }

    /// The cheapest rule for a particle of this size and this radius on a sky, if any will do.
    pub(super) fn rule(
        &self,
        size: f64,
        radius: f64,
        in_cap: bool,
        [is_near_pole, is_at_pole]: [bool; 2],
    ) -> Option<SampleRule> {
        let (is_tabled, least) = (size <= self.tabled_up_to, self.rules[usize::from(in_cap)]);
        SampleRule::ALL.into_iter().rfind(|&rule| match rule {
            // Its boost keeps the mass only if it serves nearly all rings.
            SampleRule::Neighbours => radius >= least[rule as usize] && is_tabled && !is_near_pole,
            // It can be cut into pieces, but is not cut to a disc's width. So it takes a small one only at a pole.
            SampleRule::Gauss if is_tabled && (radius >= 1.0 || is_at_pole) => {
                least[rule as usize] <= LARGEST_THRESHOLD
            }
            _ => radius >= least[rule as usize],
        })
    }

    fn choose(&mut self, profiles: &[Profile<'_>; 2], plane: Plane, fits: &mut [Fits; 2], memory: &mut [u8]) {
        let Profile { tables, tolerance, .. } = profiles[0];
        *self = Self { rim: faint_rim(tables, tolerance), ..Self::NONE };
        let error =
            fits.iter_mut().zip(profiles).map(|(fits, profile)| fits.fit(profile, plane, self.rim)).fold(0.0, max);
        let is_good = error <= 0.3 * tolerance;
        self.tabled_up_to = if is_good { FAR } else { 0.0 };
        // The alternative is a table that is good to a twentieth of the tolerance. Sums in f32 add their rounding.
        let allowed =
            tolerance - if is_good { error + tables.beyond_radius(self.rim) } else { 0.05 * tolerance } - 1e-6;
        let kernel = &Trimmed { tables, rim: self.rim_of(FAR) };

        let margin = if trials::is_bell(tables) { 1.0 } else { SHAPE_MARGIN };
        let search = &mut Search {
            kernel: Trimmed { tables, rim: self.rim },
            bench: Bench::new(Arena::new(memory)),
            series: &fits[0].series,
            tolerance: tolerance / margin,
        };
        if plane == Plane::Tangents {
            self.coarse = threshold(kernel, 0.0, allowed / WIDE_MARGIN, |_| 0.0);
            self.fine = threshold(kernel, 1.0, allowed, |_| 0.0);
            // Between the two thresholds a lattice would need twice the points along each axis.
            self.recipes.choose_for_camera(search, [&trials::NEAR_AXIS, &trials::OFF_AXIS], 1.5 * self.fine.radius);
        } else {
            // A sky's finest level is resampled by the rule of neighbours. About half of that error has the same sign.
            let (rule, pixel) = ((SampleRule::Neighbours, [0.0]), &trials::ON_SKY[2]);
            self.coarse = threshold(kernel, 0.0, allowed, |radius| {
                0.5 * trials::rule_errors(kernel, rule, pixel, FINEST_CELL * radius)[0]
            });
            self.coarse.radius = max(self.coarse.radius, least_to_keep_mass(tables, tolerance));
            for (shape, pixels) in [trials::IN_BELT, trials::IN_CAP].into_iter().enumerate() {
                let found =
                    SampleRule::ALL.map(|rule| rule_threshold(kernel, rule, pixels, allowed / (margin * RULE_MARGIN)));
                (self.rules[shape], self.boosts[shape]) =
                    (found.map(|[radius, _]| radius), found[SampleRule::Neighbours as usize][1]);
            }
            self.recipes.choose_for_sky(search, &profiles[0], trials::ON_SKY);
        }
    }
}

/// The least radius in a sky's cells at which resampling keeps a particle's mass. It loses some where its rule changes,
/// around the poles and where the caps begin. That falls a little faster than the fourth power of the kernel's
/// width, which is about 1 / sqrt(peak). The constants are measured.
fn least_to_keep_mass(tables: &Profiles, tolerance: f64) -> f64 {
    1.25 * sqrt(trials::peak(tables)) * libm::pow(max(tolerance, 1e-4), -0.23)
}

/// The share of the support radius beyond which a kernel holds next to nothing. The trials count the error of that.
fn faint_rim(tables: &Profiles, tolerance: f64) -> f64 {
    let peak = tables.column.at(0.0);
    let is_faint =
        |&q: &f64| tables.beyond_radius(q) <= 0.05 * tolerance && tables.column.at(q) <= 0.5 * tolerance * peak;
    (1..=30).map(|step| 1.0 - 0.01 * f64::from(step)).take_while(is_faint).last().unwrap_or(1.0)
}

/// The least radius from `radius` on at which an error that falls as about its fourth power is within `allowed`.
fn least_radius(radius: f64, allowed: f64, mut error_at: impl FnMut(f64) -> f64) -> f64 {
    search::least_radius([radius, LARGEST_THRESHOLD], allowed, &mut error_at).map_or(NEVER, |(radius, _)| radius)
}

/// The least radius for a rule on these pixels, and the boost that it needs there.
fn rule_threshold(kernel: &Trimmed<'_>, rule: SampleRule, pixels: &[Pixel], allowed: f64) -> [f64; 2] {
    const BOOSTS: [f64; 8] = [0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35];
    let mut best = 0;
    let radius = least_radius([1.5, 4.0, 7.0][rule as usize], allowed, |radius| {
        let each = pixels.iter().map(|pixel| trials::rule_errors(kernel, (rule, BOOSTS), pixel, radius));
        let errors = each.fold([0.0; BOOSTS.len()], |worst, errors| from_fn(|boost| max(worst[boost], errors[boost])));
        best = (0..BOOSTS.len()).fold(0, |best, boost| if errors[boost] < errors[best] { boost } else { best });
        errors[best]
    });
    // Gauss's error does not fall steadily: it depends on where a kernel's knots lie among its points.
    [if rule == SampleRule::Gauss { 1.15 * radius } else { radius }, BOOSTS[best]]
}

/// The threshold for a level whose cells are 1 / `ratio` pixels wide.
fn threshold(kernel: &Trimmed<'_>, ratio: f64, allowed: f64, more_error: impl Fn(f64) -> f64) -> Threshold {
    let error_at = |radius: f64, boost: [f64; 2]| trials::lattice_error(kernel, ratio, boost, radius);
    let likely = clamp((1.5 - 0.7 * ratio) * libm::pow(max(allowed, 1e-9), -0.25), 5.0, LARGEST_THRESHOLD);
    let tried = BOOSTS.map(|boost| (boost, error_at(likely, boost)));
    let (boost, _) = tried.into_iter().fold(tried[0], |best, next| if next.1 < best.1 { next } else { best });
    // The error does not fall steadily: it depends on where the rim and the kernel's knots cut the cells.
    let worst_from = |radius: f64| {
        let margin = if radius < FEW_CELLS { LATTICE_MARGIN } else { 1.0 };
        margin * (max(error_at(radius, boost), error_at(radius + 0.45, boost)) + more_error(radius))
    };
    Threshold { radius: least_radius(max(0.7 * likely, LEAST_THRESHOLD), allowed, worst_from), boost }
}

/// The pieces of the four-point rule per support radius that the precise route needs, unless that is too many.
fn precise_density(tables: &Profiles, tolerance: f64) -> Option<f64> {
    // At a tight tolerance even a truncated Gaussian ends abruptly.
    let is_gentle = trials::is_bell(tables) && tables.column.at(0.99) <= 5.0 * tolerance * trials::peak(tables);
    // Only the few circles through the centre err as the trial does, so a pixel's error stays well below that.
    [2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 48.0, 64.0]
        .into_iter()
        .find(|&density| trials::gauss_error(tables, density) <= 0.7 * tolerance)
        .map(|density| if is_gentle { density } else { SHAPE_MARGIN * density })
}
