//! The cheapest series and the fewest lines with which a sweep meets the tolerance, for each size of particle.
//!
//! What matters is the *height* of its highest strip, as far as that lies inside it: 24 times the share of a whole
//! strip, over the particle's radius in pixels.

use core::array::from_fn;

use super::fits::{Legendre, MOST_TERMS, Plane, Series};
use super::gauss::MOST_NODES;
use super::profile::Profile;
use super::sighting::Way;
use super::sweep::Sweeper;
use super::trials::{Pixel, PixelTrial};
use crate::math::{floor, max, min, sqrt};
use crate::workspace::plain;

/// The trials try a few dozen places on pixels of a few shapes. Other places make the error up to this much larger.
const MARGIN: f64 = 1.4;
/// The height of a strip for a radius of one pixel, and the greatest that any particle spans.
const UNIT: f64 = 24.0;
const HIGHEST: usize = 80;
/// The heights at which the recipe may change. The lines that are needed grow about in proportion.
const STEPS: [usize; 17] = [HIGHEST, 72, 64, 56, 48, 42, 36, 30, 24, 20, 16, 12, 8, 6, 4, 3, 2];
/// Series have 4, 6, 8... terms.
pub(super) const SERIES: usize = MOST_TERMS / 2 - 1;

plain!(
    #[derive(Clone, Copy)]
    pub(super) struct Recipes {
        /// The share of the support radius that is swept.
        pub rim: f64,
        /// On a sky, circles of latitude count as evenly bent while the size is below this share of the colatitude's
        /// sine.
        pub straight_below: f64,
        /// The x^2 at which their bend is then taken.
        pub typical_square: f64,
        /// For each shape of pixel, the least height that is swept, and the series and the nodes for each height.
        pub least_height: [f64; 2],
        by_height: [[[u8; 2]; HIGHEST + 2]; 2],
        pub series: [Series; SERIES],
    }
);

/// The height for a particle that spans `length` strips from `start` on, and has this radius.
#[inline(always)]
pub(super) fn height(start: f64, length: f64, radius: f64) -> f64 {
    let first = min(floor(start) + 1.0 - start, length);
    min(UNIT * max(first, min(length - first, 1.0)) / max(radius, 1e-100), HIGHEST as f64)
}

impl Recipes {
    /// Nothing is swept.
    pub(super) const NONE: Self = Self {
        rim: 1.0,
        straight_below: 0.0,
        typical_square: 0.0,
        least_height: [1e100; 2],
        by_height: [[[0, 2]; HIGHEST + 2]; 2],
        series: [Series { terms: 2, coefficients: [[0.0; 4]; MOST_TERMS], next_power: [0.0; MOST_TERMS] }; SERIES],
    };

    /// On a sky, leaves out the rim where it holds next to nothing. The trials count the error of that.
    pub(super) fn trim(&mut self, profile: &Profile<'_>, tolerance: f64) {
        let (tables, peak) = (profile.tables, profile.tables.column.at(0.0));
        let is_faint =
            |&q: &f64| tables.beyond_radius(q) <= 0.05 * tolerance && tables.column.at(q) <= 0.5 * tolerance * peak;
        self.rim = (1..=30).map(|step| 1.0 - 0.01 * f64::from(step)).take_while(is_faint).last().unwrap_or(1.0);
    }

    /// Finds the recipes for each shape of pixel, up to the radius that is `enough` for it.
    pub(super) fn choose(&mut self, profile: &Profile<'_>, plane: Plane, shapes: [(&[Pixel], f64); 2], tolerance: f64) {
        self.fit(profile, plane);
        // Along a circle, x^2 is the angle squared times 1 - (size / sine)^2 x^2 / 12. With three times the variance
        // for the last x^2, the profile errs by about 0.06 (size / sine)^2 times the variance, here a fifth of the
        // tolerance.
        let variance = max(profile.variance(), 0.01);
        (self.straight_below, self.typical_square) =
            (sqrt(0.2 * tolerance / (0.06 * variance)), 3.0 * variance / (self.rim * self.rim));
        // The rest is for that, for the change of the series with the size, and for the rounding of the geometry.
        let allowed = (0.9 * tolerance - 2e-6) / MARGIN;
        for (shape, (pixels, enough)) in shapes.into_iter().enumerate().filter(|_| allowed > 0.0) {
            self.climb(profile, shape, pixels, enough, allowed);
        }
    }

    /// Like the next, it is not inlined, so that their large arrays are never on the stack together.
    #[inline(never)]
    fn fit(&mut self, profile: &Profile<'_>, plane: Plane) {
        let legendre = Legendre::new(profile, plane, self.rim);
        for (index, series) in self.series.iter_mut().enumerate() {
            *series = legendre.series(4 + 2 * index);
        }
    }

    /// Goes up in radius until `enough`, or until no series is good at both ends of a step.
    #[inline(never)]
    fn climb(&mut self, profile: &Profile<'_>, shape: usize, pixels: &[Pixel], enough: f64, allowed: f64) {
        let rim = self.rim;
        let trials_at = |radius: f64| -> [Option<PixelTrial>; 2] {
            from_fn(|i| pixels.get(i).map(|pixel| PixelTrial::new(profile.tables, pixel, radius, rim)))
        };
        let (mut sweeper, mut smaller, mut series, mut nodes) = (Sweeper::EMPTY, trials_at(0.15), 0, MOST_NODES);
        let mut above = HIGHEST + 1;
        for step in STEPS {
            let radius = min(UNIT / step as f64, enough);
            let larger = trials_at(radius);
            let mut is_good = |series: usize, nodes: usize, share: f64| {
                let mut trials = smaller.iter().chain(&larger).flatten();
                trials.all(|trial| trial.error(&mut sweeper, &self.series[series], nodes) <= share * allowed)
            };
            // What served the last step mostly serves this one. If not, the series may take most of the error.
            if above > HIGHEST || !is_good(series, nodes, 1.0) {
                nodes = (nodes + 2).min(MOST_NODES);
                let first_within = |share: f64| (series..SERIES).find(|&series| is_good(series, nodes, share));
                let Some(found) = [0.8, 1.0].into_iter().find_map(first_within) else { return };
                series = found;
            }
            for fewer in [4, 1].into_iter().skip(usize::from(above <= HIGHEST)) {
                while nodes >= 2 + fewer && is_good(series, nodes - fewer, 1.0) {
                    nodes -= fewer;
                }
            }
            self.by_height[shape][step..above].fill([series as u8, nodes as u8]);
            (self.least_height[shape], smaller, above) = (max(UNIT / radius, step as f64), larger, step);
            if radius >= enough {
                return;
            }
        }
    }

    /// The sweep for a particle whose height, rounded down, is not below the least.
    #[inline(always)]
    pub(super) fn sweep(&self, shape: usize, height: usize, is_bent: bool, strips: u8) -> Way {
        let [series, nodes] = self.by_height[shape % 2][height.min(HIGHEST)];
        Way::Swept { series: series + u8::from(is_bent) * SERIES as u8, nodes, strips }
    }
}
