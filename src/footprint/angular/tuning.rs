//! Chooses the cheapest way to draw each size of particle that meets the tolerance, by trying them on flat pixels.
//!
//! Sizes here are *radii*: the support radius in a camera's pixels, or on a sky in units of 1 / nside radians.

use super::fits::{Pieces, Plane};
use super::gauss::rule;
use super::profile::{FAR, Profile};
use super::recipes::Recipes;
use super::sky::FINEST_CELL;
use super::trials::{self, Pixel};
use crate::math::{clamp, max};
use crate::workspace::plain;

/// The trials try a few dozen places on pixels of a few shapes. The tests' sweeps show that other places, and the real
/// pixels, make the error up to this much larger.
const RULE_MARGIN: f64 = 1.4;
const LATTICE_MARGIN: f64 = 1.2;

/// No particle is drawn with a larger radius than twice this in cells, which bounds the scratch memory.
pub(super) const LARGEST_THRESHOLD: f64 = 48.0;
/// On fewer cells, clamping adds so much mass that scaling it away spoils the centre, which the trials do not show.
const LEAST_THRESHOLD: f64 = 5.5;
/// Stands for a radius that no particle has.
const NEVER: f64 = 1e100;
/// The filter's last two terms are boosted for a kernel with a cusp, less for a spline, and not for a smooth one.
const BOOSTS: [[f64; 2]; 3] = [[0.8, 3.5], [0.8, 2.8], [1.0, 1.0]];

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
    pub(super) fn weights(self) -> [f64; 2] {
        if self == Self::Midpoints { [1.0 / 3.0, 1.0 / 6.0] } else { [5.0 / 6.0, 1.0 / 24.0] }
    }

    /// Gauss's points on a pixel: the offset in rings, the offset along the ring as a share of the pixel's width there,
    /// and the weight.
    pub(super) fn gauss_points(order: usize) -> impl Iterator<Item = [f64; 3]> {
        let along = move |down: f64, weight: f64| rule(order).iter().map(move |[x, w]| [down, x - 0.5, weight * w]);
        rule(order).iter().flat_map(move |&[t, w]| along(-t, w * (1.0 - t)).chain(along(t, w * (1.0 - t))))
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
    /// The filter for cells that are 1 / `ratio` pixels wide.
    pub(super) fn filter(&self, ratio: f64) -> [f64; 4] {
        super::lattice::filter(ratio, self.boost)
    }
}

plain!(
    #[derive(Clone, Copy)]
    pub(super) struct Tuning {
        pub pieces: Pieces,
        /// The largest size that those serve: 0 if they are not good enough for this kernel and tolerance.
        pub pieces_up_to: f64,
        /// For coarse levels, and for a camera's own pixels.
        pub coarse: Threshold,
        pub fine: Threshold,
        /// The least radius for each [`SampleRule`], in a sky's belt and in its caps.
        pub rules: [[f64; 3]; 2],
        pub recipes: Recipes,
    }
);

impl Tuning {
    /// Everything takes the precise route.
    pub(super) const NONE: Self = Self {
        pieces: Pieces::NONE,
        pieces_up_to: 0.0,
        coarse: Threshold { radius: NEVER, boost: BOOSTS[0] },
        fine: Threshold { radius: NEVER, boost: BOOSTS[0] },
        rules: [[NEVER; 3]; 2],
        recipes: Recipes::NONE,
    };

    /// Finds what decides a particle's level, and so the cells that it may touch. Returns the error that is left.
    #[inline(never)]
    pub(super) fn choose_levels(&mut self, profile: &Profile<'_>, plane: Plane, tolerance: f64) -> f64 {
        let (pieces, error) = Pieces::new(profile, plane);
        let is_good = error <= 0.3 * tolerance;
        (self.pieces, self.pieces_up_to) = (pieces, if is_good { FAR } else { 0.0 });
        // The alternative is a table that is good to a twentieth of the tolerance. Sums in f32 add their rounding.
        let allowed = tolerance - if is_good { error } else { 0.05 * tolerance } - 1e-6;
        if plane == Plane::Tangents {
            (self.coarse, self.fine) =
                (threshold(profile, 0.0, allowed, |_| 0.0), threshold(profile, 1.0, allowed, |_| 0.0));
        } else {
            self.recipes.trim(profile, tolerance);
            // A sky's finest level is resampled by the rule of neighbours. About half of that error has the same sign.
            let resampling = |radius: f64| {
                trials::rule_error(profile.tables, SampleRule::Neighbours, &trials::IN_CAP[0], FINEST_CELL * radius)
            };
            self.coarse = threshold(profile, 0.0, allowed, |radius| 0.5 * resampling(radius));
        }
        allowed
    }

    /// Finds all the rest.
    pub(super) fn choose_ways(&mut self, profile: &Profile<'_>, plane: Plane, tolerance: f64, allowed: f64) {
        if plane == Plane::Tangents {
            // Between the two thresholds a lattice would need twice the points along each axis.
            let shapes = [&trials::NEAR_AXIS, &trials::OFF_AXIS].map(|pixels| (&pixels[..], 1.5 * self.fine.radius));
            return self.recipes.choose(profile, plane, shapes, tolerance);
        }
        let shapes: [&[Pixel]; 2] = [&trials::IN_BELT, &trials::IN_CAP];
        self.rules = shapes.map(|pixels| {
            SampleRule::ALL.map(|rule| {
                let each =
                    |radius| pixels.iter().map(move |pixel| trials::rule_error(profile.tables, rule, pixel, radius));
                least_radius([1.5, 4.0, 7.0][rule as usize], allowed / RULE_MARGIN, |radius| {
                    each(radius).fold(0.0, max)
                })
            })
        });
        let shapes = [0, 1].map(|shape| (shapes[shape], self.rules[shape][SampleRule::Midpoints as usize]));
        self.recipes.choose(profile, plane, shapes, tolerance);
    }
}

/// The least radius from `radius` on at which an error that falls as about its fourth power is within `allowed`.
fn least_radius(mut radius: f64, allowed: f64, mut error_at: impl FnMut(f64) -> f64) -> f64 {
    while radius <= LARGEST_THRESHOLD && allowed > 0.0 {
        let error = error_at(radius);
        if error <= allowed {
            return radius;
        }
        // The guess stops short, since a smooth kernel's error falls faster.
        radius *= clamp(libm::pow(error / max(allowed, 1e-100), 0.2), 1.03, 2.0);
    }
    NEVER
}

/// The threshold for a level whose cells are 1 / `ratio` pixels wide.
fn threshold(profile: &Profile<'_>, ratio: f64, allowed: f64, more_error: impl Fn(f64) -> f64) -> Threshold {
    let error_at = |radius: f64, boost: [f64; 2]| trials::lattice_error(profile.tables, ratio, boost, radius);
    let likely = clamp((1.5 - 0.7 * ratio) * libm::pow(max(allowed, 1e-9), -0.25), 5.0, LARGEST_THRESHOLD);
    let tried = BOOSTS.map(|boost| (boost, error_at(likely, boost)));
    let (boost, _) = tried.into_iter().fold(tried[0], |best, next| if next.1 < best.1 { next } else { best });
    // The error does not fall steadily: it depends on where the rim and the kernel's knots cut the cells.
    let worst_from = |radius: f64| max(error_at(radius, boost), error_at(radius + 0.45, boost)) + more_error(radius);
    Threshold { radius: least_radius(max(0.7 * likely, LEAST_THRESHOLD), allowed / LATTICE_MARGIN, worst_from), boost }
}

/// The pieces of the four-point rule per support radius that the precise route needs, unless that is too many.
pub(super) fn precise_density(profile: &Profile<'_>, tolerance: f64) -> Option<f64> {
    // Only the few circles through the centre err as the trial does, so a pixel's error stays well below that.
    [2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0, 48.0, 64.0]
        .into_iter()
        .find(|&density| trials::gauss_error(profile.tables, density) <= 0.7 * tolerance)
}
