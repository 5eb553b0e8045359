//! A projected kernel on square cells that are small beside it, as a function of the distance alone.
//!
//! What a level must hold in a cell of side d is the column density W, seen through a symmetric filter. On the output
//! that filter is the mean over the cell. On a coarse level it also undoes the blur of refinement. Either way it is,
//! to well within the tolerance, the round series
//!
//! ```text
//! W + a d^2 L W + b d^4 L^2 W + c d^6 L^3 W,
//! ```
//!
//! where L is the Laplacian. A [`Disc`] holds that sum for one level and one class of sizes.
//!
//! A sharp centre needs far more cells than the rest of a kernel. So a coarse level may get a kernel whose centre is
//! smoothed. What that leaves out, the *core*, is drawn on the level below.

mod annulus;
mod disc;

use core::array::from_fn;
use core::ops::Range;

use self::annulus::{Annulus, Fitter, SAMPLES};
pub(crate) use self::disc::{Disc, INNER_TERMS, MOST_PIECES, RIM_TERMS};
use self::disc::{Powers, SIZES};
use super::radial::Radial;
use crate::math::{interpolate, max, polynomial, power_of_two, sqrt};
use crate::workspace::plain;

/// A core's radius, in cells of the level above its own. At 2.5 the smoothed centre is itself too sharp.
pub(crate) const CORE_CELLS: f64 = 3.0;
/// The classes of sizes: an octave each on the output, and a quarter of one on coarse levels, where the rim and the core
/// must suit the cells closely. The last serves all larger sizes.
pub(crate) const OUTPUT_CLASSES: usize = 3;
pub(crate) const COARSE_CLASSES: usize = 4;
/// One more serves the levels whose cells do not divide a period. Its pieces meet more closely, since a step between
/// them would give copies at a seam different masses.
pub(crate) const SEAM_CLASS: usize = COARSE_CLASSES;
/// The coarse levels that have discs of their own. Beyond the last, the filter changes the sum by less than 1e-6.
const COARSE_LEVELS: usize = 9;
const FITTED_LEVELS: [usize; 3] = [1, 2, COARSE_LEVELS];

/// The Laplacians are taken from means over rings of these radii, in cells. On the output they are the nodes of
/// Gauss's rule for a cell's mean, which then holds even at a cusp. The coarse ones were the best of those tried.
const OUTPUT_RINGS: [f64; 3] = [0.0, 0.29, 0.54];
const COARSE_RINGS: [f64; 4] = [0.0, 1.0, 2.0, 3.0];
/// The last term is multiplied by these to stand in for the rest of the series: where the centre is smoothed, and where
/// it is the kernel's own. They gave the lowest thresholds for the built-in kernels.
const SMOOTH_BOOST: f64 = 1.8;
const SHARP_BOOST: f64 = 4.8;

/// What the terms of a ring's mean are weighted with on a level, so that they add up to the filtered function.
///
/// With r = 2^-level and w half the phase across a cell, the filter is sinc(r w)^6 / sinc(w)^5 along each axis.
fn moments(level: usize, boost: f64) -> [f64; 4] {
    let r2 = power_of_two(-2 * level as i32);
    // The series of its logarithm, averaged over directions.
    let (a, b, c) = ((6.0 * r2 - 5.0) / 24.0, (5.0 - 6.0 * r2 * r2) / 3840.0, (6.0 * r2 * r2 * r2 - 5.0) / 290_304.0);
    // The mean over a ring of radius p is W + p^2 L W / 4 + p^4 L^2 W / 64 + p^6 L^3 W / 2304.
    [1.0, 4.0 * a, 64.0 * (a * a / 2.0 + b), boost * 2304.0 * (a * a * a / 6.0 + a * b + c)]
}

/// A function of the distance in support radii, which is to be fitted for one class of sizes.
struct Target<'a> {
    function: &'a dyn Fn(f64) -> f64,
    /// Its radius, and whether it is a kernel and not a core.
    reach: f64,
    has_rim: bool,
    /// The class's least and largest support radius, in cells of the level that it is drawn on.
    cells: [f64; 2],
    boost: f64,
    /// The error that a piece may have, and the kernel's peak.
    limits: [f64; 2],
}

impl Target<'_> {
    /// At each of these distances, the mean over a ring as a series in the square of the ring's radius.
    fn ring_series(&self, distances: &[f64], side: f64, is_coarse: bool) -> [[f64; 4]; SAMPLES] {
        /// cos((k + 1/2) pi / 6), which with their negatives are twelve points around a ring.
        const COSINES: [f64; 3] = [0.965_925_826_289_068_3, core::f64::consts::FRAC_1_SQRT_2, 0.258_819_045_102_520_7];
        let f = self.function;
        let rings = if is_coarse { &COARSE_RINGS[..] } else { &OUTPUT_RINGS[..] };
        let squares: [f64; 4] = from_fn(|i| rings.get(i).map_or(0.0, |ring| ring * ring));
        from_fn(|i| {
            let Some(&q) = distances.get(i) else { return [0.0; 4] };
            let mut terms = [f(q), 0.0, 0.0, 0.0];
            for (mean, ring) in terms.iter_mut().zip(rings).skip(1) {
                let (middle, swing) = (q * q + (ring * side) * (ring * side), 2.0 * q * ring * side);
                let pair = |cosine: f64| f(sqrt(middle + swing * cosine)) + f(sqrt((middle - swing * cosine).abs()));
                *mean = COSINES.into_iter().map(pair).sum::<f64>() / 6.0;
            }
            interpolate(&squares[..rings.len()], &mut terms[..rings.len()]);
            terms
        })
    }

    /// One piece for the size v on each of these levels, which are all coarse or else the output, and its worst error.
    fn fit_piece<const N: usize>(&self, [inner, outer]: [f64; 2], v: f64, levels: [usize; N]) -> ([Powers; N], f64) {
        let (side, is_coarse, is_rim) =
            (sqrt(1.0 + v) / self.cells[0], levels[0] > 0, self.has_rim && outer == self.reach);
        let fitter = Fitter::new(Annulus { inner, outer, is_rim, coarse_side: if is_coarse { side } else { 0.0 } });
        let series = self.ring_series(&fitter.distances[..fitter.count()], side, is_coarse);
        let fits = levels.map(|level| {
            let moments = moments(level, self.boost);
            fitter.fit(&series.map(|terms| (0..4).map(|term| moments[term] * terms[term]).sum()), self.limits)
        });
        (fits.map(|fit| fit.0), fits.iter().map(|fit| fit.1).fold(0.0, max))
    }

    /// Fits one disc for each level from `levels[0]` on. Fails if the pieces run out, or one is far off.
    ///
    /// Only `levels` are fitted. The others follow from a polynomial through those, in the filter's own 4^-level.
    fn fit<const N: usize>(&self, discs: &mut [&mut Disc], levels: [usize; N]) -> Option<()> {
        /// Pieces are chosen for the hardest size. The trials judge the others, unless they are this many aims off.
        const FAR_OFF: f64 = 10.0;
        let ([least, largest], filter) = (self.cells, |level: usize| power_of_two(-2 * level as i32));
        let sizes: [f64; SIZES] = [0.0, 0.5, 1.0].map(|share| share * ((least / largest) * (least / largest) - 1.0));
        // Undoing refinement sharpens, most of all at the least size. A cell's mean blurs, least of all at the largest.
        let hardest = sizes[if levels[0] > 0 { 0 } else { SIZES - 1 }];
        discs.iter_mut().for_each(|disc| disc.start(least, self.reach, self.has_rim));
        let mut outer = self.reach;
        while outer > 0.0 {
            let inner = widest(outer, |inner| self.fit_piece([inner, outer], hardest, [levels[N - 1]]).1);
            let fits = sizes.map(|v| self.fit_piece([inner, outer], v, levels));
            if discs[0].count as usize == MOST_PIECES || fits.iter().any(|fit| fit.1 > FAR_OFF) {
                return None;
            }
            let by_filter = fits.map(|(fits, _)| -> [[f64; N]; INNER_TERMS] {
                from_fn(|power| {
                    let mut values = fits.map(|powers| powers[power]);
                    interpolate(&levels.map(filter), &mut values);
                    values
                })
            });
            for (level, disc) in (levels[0]..).zip(&mut *discs) {
                disc.push(
                    outer,
                    &sizes,
                    &by_filter.map(|powers| powers.map(|power| polynomial(&power, filter(level)))),
                );
            }
            outer = inner;
        }
        Some(())
    }
}

/// About the least inner edge whose error is at most 1, by bisection, or else the best of those that were tried.
fn widest(outer: f64, error: impl Fn(f64) -> f64) -> f64 {
    let (mut bad, mut good, mut best) = (0.0, outer, (0.0, error(0.0)));
    for _ in 0..if best.1 <= 1.0 { 0 } else { 5 } {
        let middle = 0.5 * (bad + good);
        let error = error(middle);
        *if error <= 1.0 { &mut good } else { &mut bad } = middle;
        best = if error <= max(best.1, 1.0) { (middle, error) } else { best };
    }
    best.0
}

plain!(
    pub(crate) struct RoundTables {
        output: [Disc; OUTPUT_CLASSES],
        /// For each level from 1 on: the part on that level, and the core on the one below, if it has any pieces.
        smooth: [[Disc; SEAM_CLASS + 1]; COARSE_LEVELS],
        cores: [[Disc; SEAM_CLASS + 1]; COARSE_LEVELS],
    }
);

/// What the copies of one level are drawn from, for each class of sizes. The output has no cores.
#[derive(Clone, Copy)]
pub(crate) struct LevelDiscs<'a> {
    pub smooth: &'a [Disc],
    pub cores: &'a [Disc],
}

/// From which sizes on the [`RoundTables`] meet the tolerance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoundSizes {
    /// The least support radius in cells: on the output, and on a coarse level.
    pub least_radius: f64,
    pub threshold: f64,
    /// No core belongs to a larger support radius, in cells of its coarse level. It is 0 if there are none.
    pub largest_with_core: f64,
    pub has_core_at_seam: bool,
}

/// The kernel that the tables are fitted to.
#[derive(Clone, Copy)]
pub(crate) struct RoundKernel<'a> {
    pub column: &'a Radial,
    /// The error that a piece may have, as a share of the peak.
    pub aim: f64,
}

impl RoundKernel<'_> {
    fn limits(self) -> [f64; 2] {
        let peak = self.column.peak();
        [self.aim * peak, peak]
    }
}

/// The least and the largest radius of one of `classes`, each of which spans `ratio`.
fn radii(class: usize, classes: usize, first: f64, ratio: f64) -> [f64; 2] {
    let least = (0..class).fold(first, |radius, _| radius * ratio);
    [least, if class + 1 < classes { least * ratio } else { 1e3 }]
}

impl RoundTables {
    /// The support radii, in cells, of a class on the output.
    pub(crate) fn output_radii(class: usize, least_radius: f64) -> [f64; 2] {
        radii(class, OUTPUT_CLASSES, least_radius, 2.0)
    }

    /// The same on coarse levels.
    pub(crate) fn coarse_radii(class: usize, threshold: f64) -> [f64; 2] {
        radii(class, COARSE_CLASSES, threshold, sqrt(core::f64::consts::SQRT_2))
    }

    /// Fits a class on the output, out to `reach` support radii.
    pub(crate) fn fit_output(
        &mut self,
        kernel: RoundKernel<'_>,
        class: usize,
        cells: [f64; 2],
        reach: f64,
    ) -> Option<()> {
        let (function, limits) = (&|q| kernel.column.at(q), kernel.limits());
        Target { function, reach, has_rim: true, cells, boost: 0.0, limits }.fit(&mut [&mut self.output[class]], [0])
    }

    /// Fits a class on the coarse levels.
    pub(crate) fn fit_coarse(
        &mut self,
        kernel: RoundKernel<'_>,
        class: usize,
        cells: [f64; 2],
        has_core: bool,
    ) -> Option<()> {
        let (column, limits) = (kernel.column, kernel.limits());
        let [smooth, cores] =
            &mut [&mut self.smooth, &mut self.cores].map(|levels| levels.each_mut().map(|level| &mut level[class]));
        let edge = if has_core { CORE_CELLS / cells[0] } else { 0.0 };
        let centre = smoothed_centre(column, edge);
        let per_edge = 1.0 / max(edge, 1e-9);
        let function =
            &|q: f64| if q < edge { polynomial(&centre, (q * per_edge) * (q * per_edge)) } else { column.at(q) };
        // The filtered rim is negative in its last cell, which could not be drawn in any case. At a seam it goes further,
        // so that it ends with less of a step.
        let cut = if class == SEAM_CLASS { 0.4 } else { 1.0 };
        let (reach, boost) = (1.0 - cut / cells[0], if has_core { SMOOTH_BOOST } else { SHARP_BOOST });
        Target { function, reach, has_rim: true, cells, boost, limits }.fit(smooth, FITTED_LEVELS)?;
        cores.iter_mut().for_each(|core| core.clear());
        if has_core {
            let (function, cells) = (&|q| column.at(q) - function(q), cells.map(|cells| 2.0 * cells));
            let core = Target { function, reach: edge, has_rim: false, cells, boost: SHARP_BOOST, limits };
            core.fit(&mut cores[..1], [0])?;
            core.fit(&mut cores[1..], FITTED_LEVELS)?;
        }
        Some(())
    }

    pub(crate) fn of_level(&self, level: usize) -> LevelDiscs<'_> {
        self.of_classes(level, 0..if level == 0 { OUTPUT_CLASSES } else { COARSE_CLASSES })
    }

    /// One class for all sizes.
    pub(crate) fn of_class(&self, level: usize, class: usize) -> LevelDiscs<'_> {
        self.of_classes(level, class..class + 1)
    }

    fn of_classes(&self, level: usize, classes: Range<usize>) -> LevelDiscs<'_> {
        match level.min(COARSE_LEVELS).checked_sub(1) {
            None => LevelDiscs { smooth: &self.output[classes], cores: &[] },
            Some(index) => {
                LevelDiscs { smooth: &self.smooth[index][classes.clone()], cores: &self.cores[index][classes] }
            }
        }
    }
}

/// The cubic in (q / edge)^2 that continues the profile inwards from just beyond `edge`.
fn smoothed_centre(column: &Radial, edge: f64) -> [f64; 4] {
    let nodes = [1.0, 1.1, 1.2, 1.3];
    let mut powers = nodes.map(|s| column.at(edge * sqrt(s)));
    interpolate(&nodes, &mut powers);
    powers
}
