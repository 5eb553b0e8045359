//! Fits the tables of round stamps, and finds from which sizes they serve.

use super::thresholds::{LEAST_THRESHOLD, search, worst_on};
use super::trial::{DEEPEST, Trial};
use crate::flat::{Drawing, LARGEST_TRIAL};
use crate::kernel::spline::threshold_at_seam;
use crate::kernel::{
    COARSE_CLASSES, CORE_CELLS, OUTPUT_CLASSES, Radial, Recipe, RoundKernel, RoundSizes, RoundTables, SEAM_CLASS,
};
use crate::math::{floor, max, min, sqrt};

/// Below this radius in cells, small stamps are faster than round ones.
const LEAST_RADIUS: f64 = 8.0;
/// A core costs as much as a few hundred cells. Below this threshold it saves fewer.
const LEAST_WITH_CORE: f64 = 11.0;
/// The share of the tolerance that a piece of a disc may be off by, and what the whole disc may on the output. There
/// errors are alike for neighbouring particles, and add up.
const PIECE_SHARE: f64 = 0.2;
const OUTPUT_SHARE: f64 = 0.55;
/// Errors are multiplied by these for the placements, sizes and cells that are not tried. Dense scans of single
/// particles find up to 1.15 times the trials' error, and 1.3 times beside the edge of a core.
const MARGIN: f64 = 1.3;
const MARGIN_WITH_CORE: f64 = 1.45;
/// What rounding in f32 leaves of a piece's accuracy.
const LEAST_AIM: f64 = 1e-6;

/// The sizes from which round stamps meet the tolerance, and their error.
pub(super) fn calibrate(
    trial: &mut Trial<'_>,
    tables: &mut RoundTables,
    flat: &Recipe,
    tolerance: f64,
) -> Option<(RoundSizes, f64)> {
    let kernel = Some(RoundKernel { column: trial.profile, aim: PIECE_SHARE * tolerance })
        .filter(|kernel| kernel.aim >= LEAST_AIM)?;
    let mut trials = RoundTrials { trial, tables, kernel, tolerance };
    let aim = OUTPUT_SHARE * tolerance;
    let (least_radius, mut worst) = search(LEAST_RADIUS, aim, |radius| trials.on_output(0, radius, flat))?;
    for class in 1..OUTPUT_CLASSES {
        worst = max(worst, trials.on_output(class, least_radius, flat));
    }
    if worst > tolerance || flat.rank(least_radius, false) == 0 {
        return None;
    }

    let mut largest_with_core = 0.0;
    let (threshold, error) = search(max(1.1 / sqrt(sqrt(tolerance)), LEAST_THRESHOLD), tolerance, |threshold| {
        let mut worst = 0.0;
        largest_with_core = 0.0;
        for class in 0..COARSE_CLASSES {
            let radii = RoundTables::coarse_radii(class, threshold);
            let (error, has_core) = trials.on_coarse_levels(class, radii);
            largest_with_core = if has_core { radii[1] } else { largest_with_core };
            worst = max(worst, error);
            if worst > tolerance {
                break;
            }
        }
        // Do not leap beyond the radius at which a core begins to help.
        let ratio = LEAST_WITH_CORE / threshold;
        if ratio > 1.001 { min(worst, tolerance * ratio * ratio * ratio * ratio * 1.001) } else { worst }
    })?;
    let at_seam = max(threshold, threshold_at_seam(tolerance));
    // A step of e between pieces cuts some 6 H cells at random, and the kernel holds H^2 / 4 times its peak or more. So it
    // moves the mass by about 10 e / H^1.5 between placements, and a step is up to six times the aim.
    let for_mass = max(tolerance / 100.0, 1e-6) * at_seam * sqrt(at_seam) / 60.0;
    let mut tried = [min(for_mass, kernel.aim), kernel.aim].into_iter().map(|aim| {
        trials.kernel.aim = aim;
        trials.on_coarse_levels(SEAM_CLASS, [at_seam, 2.0 * at_seam])
    });
    let (seam_error, has_core_at_seam) = tried.find(|&(error, _)| error <= tolerance)?;
    Some((
        RoundSizes { least_radius, threshold, largest_with_core, has_core_at_seam },
        max(worst, max(error, seam_error)),
    ))
}

struct RoundTrials<'a, 't> {
    trial: &'a mut Trial<'t>,
    tables: &'a mut RoundTables,
    kernel: RoundKernel<'a>,
    tolerance: f64,
}

impl RoundTrials<'_, '_> {
    /// What a class counts as if its pieces cannot be fitted: enough for a search to move on by a tenth.
    fn unfitted(&self) -> f64 {
        1.5 * self.tolerance
    }

    /// Fits a class on the output, and returns its error.
    fn on_output(&mut self, class: usize, least_radius: f64, flat: &Recipe) -> f64 {
        let ([least, largest], unfitted) = (RoundTables::output_radii(class, least_radius), self.unfitted());
        // A cell whose centre is half a cell beyond the support still touches it. One whose centre is just beyond the faint
        // rim's cut holds several times the value there, which would show in a void beside dense gas.
        let reach = min(flat.reach + 0.35 / least, 1.0 + 0.49 / largest);
        if self.tables.fit_output(self.kernel, class, [least, largest], reach).is_none() {
            return unfitted;
        }
        let discs = self.tables.of_class(0, class);
        let mut error = |_, radius: f64, offset: f64| {
            MARGIN * self.trial.error(Drawing::Round(discs), 0, min(radius, LARGEST_TRIAL), offset)
        };
        // The parabola through the fitted sizes is furthest off between them.
        let larger =
            [(1.1 * least, 0.4), (1.5 * least, 0.1), (largest, 0.5)].map(|(radius, offset)| error(0, radius, offset));
        larger.into_iter().fold(worst_on(&[0], least, self.tolerance, error), max)
    }

    /// Fits a class on the coarse levels, with a core if it needs one. Returns its error, and whether it does.
    fn on_coarse_levels(&mut self, class: usize, radii: [f64; 2]) -> (f64, bool) {
        let error = self.coarse_error(class, radii, false);
        let allows_core =
            radii[0] >= LEAST_WITH_CORE && is_high_within(self.kernel.column, 2.0 * CORE_CELLS / radii[0]);
        if error > self.tolerance && allows_core {
            (min(error, self.coarse_error(class, radii, true)), true)
        } else {
            (error, false)
        }
    }

    fn coarse_error(&mut self, class: usize, [least, largest]: [f64; 2], has_core: bool) -> f64 {
        if self.tables.fit_coarse(self.kernel, class, [least, largest], has_core).is_none() {
            return self.unfitted();
        }
        let mut error = |level: usize, radius: f64, offset: f64| {
            let discs = self.tables.of_class(level, class);
            let margin = if has_core { MARGIN_WITH_CORE } else { MARGIN };
            margin * self.trial.error(Drawing::Round(discs), level, min(radius, LARGEST_TRIAL), offset)
        };
        // The first level has its own filter, and its core lies on the output.
        let worst = worst_on(&[DEEPEST, 1], least, self.tolerance, &mut error);
        // The last class also serves larger radii, on the last level that divides a period.
        let largest = min(min(largest, 1.8 * least), LARGEST_TRIAL);
        // The rim that a class leaves out shows most for its largest copies, where a cell's centre lies just beyond the cut.
        let reach = f64::from(self.tables.of_class(1, class).smooth[0].edges[0]);
        let just_beyond = |radius: f64| 0.48 - radius * reach - floor(0.48 - radius * reach);
        let places = [
            (2, largest, 0.1),
            (2, largest, 0.4),
            (1, largest, just_beyond(largest)),
            (DEEPEST, least, just_beyond(least)),
        ];
        let places = places.into_iter().filter(|_| worst <= self.tolerance);
        places.map(|(level, radius, offset)| error(level, radius, offset)).fold(worst, max)
    }
}

/// Whether the profile stands well above any tolerance up to `q`. A core has both signs, and must lie there.
fn is_high_within(column: &Radial, q: f64) -> bool {
    let least = 0.02 * column.peak();
    (0..256).map(|step| f64::from(step) / 256.0).all(|at| at > q || column.at(at) > least)
}
