//! A projected kernel on square cells that are small beside it, as a function of the distance alone.
//!
//! What a level must hold in a cell of side h is the column density W, seen through a symmetric filter. On the output
//! that filter is the mean over the cell. On a coarse level it also undoes the blur of refinement. Either way it is,
//! to well within the tolerance, the round series
//!
//! ```text
//! W + a h^2 L W + b h^4 L^2 W + c h^6 L^3 W,
//! ```
//!
//! where L is the Laplacian. The tables hold those four functions, and each copy mixes them for its own h.
//!
//! A sharp centre needs far more cells than the rest of a kernel. So a coarse level gets a kernel whose centre is
//! smoothed, and what that leaves out, the *core*, is drawn on the level below. Its centre can be split off in turn.

use core::array::from_fn;

use super::radial::Radial;
use crate::math::{exponent_of, interpolate, power_of_two, sqrt};
use crate::simd::Cubics;
use crate::workspace::plain;

/// The most cores, each on the level below the last.
pub(crate) const MOST_CORES: usize = 2;
/// A core's radius, in cells of the level above its own. At 2.5 the smoothed centre is itself too sharp.
pub(crate) const CORE_CELLS: f64 = 3.0;
/// The tables differ with the radius in cells, in four classes to the octave. The last serves all larger radii.
pub(super) const OUTPUT_CLASSES: usize = 14;
pub(super) const COARSE_CLASSES: usize = 4;
/// The least radius of the first class on the output.
const LEAST_RADIUS: f64 = 7.0;

/// The Laplacians are taken from means over rings of these radii, in cells. On the output they are the nodes of
/// Gauss's rule for a cell's mean, which then holds even at a cusp. The coarse ones were the best of those tried.
const OUTPUT_RINGS: [f64; 3] = [0.0, 0.29, 0.54];
const COARSE_RINGS: [f64; 4] = [0.0, 1.0, 2.0, 3.0];
/// The last term is multiplied by these to stand in for the rest of the series: where the centre is smooth, where it
/// is the kernel's own, and where that kernel has fewer than [`FEW_CELLS`] to its radius. They were the best of those tried.
const SMOOTH_BOOST: f64 = 2.7;
const SHARP_BOOST: f64 = 5.0;
const SHARPEST_BOOST: f64 = 7.5;
const FEW_CELLS: f64 = 8.0;

/// What the last three tables of a [`Disc`] are weighted with on a level, for cells of the table's own size.
///
/// With r = 2^-level and w half the phase across a cell, the filter is sinc(r w)^6 / sinc(w)^5 along each axis.
pub(crate) fn moments(level: usize) -> [f64; 3] {
    let r2 = power_of_two(-2 * level as i32);
    // The series of its logarithm, averaged over directions.
    let (a, b, c) = ((6.0 * r2 - 5.0) / 24.0, (5.0 - 6.0 * r2 * r2) / 3840.0, (6.0 * r2 * r2 * r2 - 5.0) / 290_304.0);
    // The mean over a ring of radius p is W + p^2 L W / 4 + p^4 L^2 W / 64 + p^6 L^3 W / 2304.
    [4.0 * a, 64.0 * (a * a / 2.0 + b), 2304.0 * (a * a * a / 6.0 + a * b + c)]
}

/// The least radius of a class, over that of the first.
fn class_start(class: usize) -> f64 {
    power_of_two(class as i32 / 4) * (1.0 + 0.25 * (class % 4) as f64)
}

/// The class of a radius that is `ratio` times the first's.
#[inline(always)]
fn class_of(ratio: f64, classes: usize) -> usize {
    let quarter = (ratio.to_bits() >> 50) as i32 % 4;
    (4 * exponent_of(ratio) + quarter).clamp(0, classes as i32 - 1) as usize
}

plain!(
    /// A round function, ready to be filtered.
    pub(crate) struct Disc {
        /// Its mean over a ring, as a series in the square of the ring's radius in cells.
        pub terms: [Cubics; 4],
        /// Its radius over the support's, and the inverse.
        pub reach: f64,
        pub per_reach: f64,
        /// The support radius in those cells.
        pub cells: f64,
        unused: [f64; 5],
    }
);

impl Disc {
    /// `f` is a function of the distance in support radii. `boost` is None on the output.
    fn fit(&mut self, f: impl Fn(f64) -> f64, reach: f64, cells: f64, boost: Option<f64>) {
        /// cos((k + 1/2) pi / 6), which with their negatives are twelve points around a ring.
        const COSINES: [f64; 3] = [0.965_925_826_289_068_3, core::f64::consts::FRAC_1_SQRT_2, 0.258_819_045_102_520_7];
        let rings = if boost.is_some() { &COARSE_RINGS[..] } else { &OUTPUT_RINGS[..] };
        let squares: [f64; 4] = from_fn(|i| rings.get(i).map_or(0.0, |ring| ring * ring));
        (self.reach, self.per_reach, self.cells) = (reach, 1.0 / reach, cells);
        Cubics::fit(&mut self.terms, |s| {
            let (q, mut terms) = (reach * sqrt(s), [0.0; 4]);
            terms[0] = f(q);
            for (mean, ring) in terms.iter_mut().zip(rings).skip(1) {
                let (middle, swing) = (q * q + ring * ring / (cells * cells), 2.0 * q * ring / cells);
                let pair = |cosine: f64| f(sqrt(middle + swing * cosine)) + f(sqrt((middle - swing * cosine).abs()));
                *mean = COSINES.into_iter().map(pair).sum::<f64>() / 6.0;
            }
            interpolate(&squares[..rings.len()], &mut terms[..rings.len()]);
            terms[3] *= boost.unwrap_or(0.0);
            terms
        });
    }
}

plain!(
    /// A kernel on a coarse level, for one class of radii.
    pub(crate) struct Split {
        /// The part on the level itself.
        pub smooth: Disc,
        /// Each core: for a coarse level, and for the output, where it is the last and holds all that is left.
        pub cores: [[Disc; 2]; MOST_CORES],
        /// How many cores there are, on levels high enough to have room for them.
        pub count: u64,
        unused: [u64; 7],
    }
);

impl Split {
    /// For radii of `cells` cells and a little more.
    pub(super) fn fit(&mut self, column: &Radial, cells: f64, count: usize) {
        let edge = |core: usize| CORE_CELLS * power_of_two(-(core as i32)) / cells;
        let centres: [_; MOST_CORES] = from_fn(|core| smoothed_centre(column, edge(core)));
        // The kernel without the cores from this one on.
        let without = |core: usize, q: f64| match centres.get(core) {
            Some(powers) if core < count && q < edge(core) => {
                let s = q * q / (edge(core) * edge(core));
                powers.iter().rev().fold(0.0, |sum, power| sum * s + power)
            }
            _ => column.at(q),
        };
        let sharp = if cells < FEW_CELLS { SHARPEST_BOOST } else { SHARP_BOOST };
        let boost = |core: usize| Some(if core < count { SMOOTH_BOOST } else { sharp });
        // The filtered rim is negative in its last cell, which could not be drawn in any case.
        self.smooth.fit(|q| without(0, q), 1.0 - 1.0 / cells, cells, boost(0));
        for (core, [coarse, last]) in self.cores.iter_mut().enumerate().take(count) {
            let cells = cells * power_of_two(core as i32 + 1);
            coarse.fit(|q| without(core + 1, q) - without(core, q), edge(core), cells, boost(core + 1));
            last.fit(|q| column.at(q) - without(core, q), edge(core), cells, None);
        }
        self.count = count as u64;
    }
}

/// The cubic in (q / edge)^2 that continues the profile inwards from just beyond `edge`.
fn smoothed_centre(column: &Radial, edge: f64) -> [f64; 4] {
    let nodes = [1.0, 1.1, 1.2, 1.3];
    let mut powers = nodes.map(|s| column.at(edge * sqrt(s)));
    interpolate(&nodes, &mut powers);
    powers
}

plain!(
    pub(crate) struct RoundTables {
        output: [Disc; OUTPUT_CLASSES],
        pub(super) coarse: [Split; COARSE_CLASSES],
    }
);

/// From which sizes on the [`RoundTables`] meet the tolerance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoundSizes {
    /// The least support radius in cells: on the output, and on a coarse level.
    pub least_radius: f64,
    pub threshold: f64,
    /// The most cores that any class has.
    pub cores: usize,
}

impl RoundTables {
    /// The least radius of a class on the output.
    pub(super) fn output_radius(class: usize) -> f64 {
        LEAST_RADIUS * class_start(class)
    }

    /// The same on coarse levels.
    pub(super) fn coarse_radius(class: usize, threshold: f64) -> f64 {
        threshold * class_start(class)
    }

    /// `reach` leaves out a faint rim.
    pub(super) fn fit_output(&mut self, column: &Radial, class: usize, reach: f64) {
        self.output[class].fit(|q| column.at(q), reach, Self::output_radius(class), None);
    }

    /// The table for a support radius of `cells` cells on the output.
    #[inline(always)]
    pub(crate) fn on_output(&self, cells: f64) -> &Disc {
        &self.output[class_of(cells * (1.0 / LEAST_RADIUS), OUTPUT_CLASSES)]
    }

    /// The tables for a support radius in cells of a coarse level that is this multiple of the threshold.
    #[inline(always)]
    pub(crate) fn on_coarse_level(&self, over_threshold: f64) -> &Split {
        &self.coarse[class_of(over_threshold, COARSE_CLASSES)]
    }
}
