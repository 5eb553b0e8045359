//! Measures a table's errors and turns the tolerance into choices: the rank for each footprint size, and the size at
//! which a footprint moves to a coarser level.

use core::array::from_fn;

use super::eigen::add_scaled;
use super::radial::Radial;
use super::separable::{RANK, Separable, Terms};
use super::spline::{REFINEMENT, prefilter};
use crate::math::{max, min, sqrt};
use crate::workspace::plain;

/// The ranks that are tried.
const RANKS: [usize; 10] = [2, 3, 4, 5, 6, 7, 8, 10, 12, 16];
/// Errors are measured on a quadrant of this many cells per support radius.
const SIDE: usize = 64;
/// Footprints are classed by the width of their cells, in those of the quadrant.
const WIDTHS: [usize; 11] = [64, 48, 32, 24, 16, 12, 8, 6, 4, 2, 1];
/// The largest support radius, in cells of its own level, from which a footprint may be moved up.
pub(crate) const LARGEST_THRESHOLD: f64 = 48.0;

/// What one kind of footprint, flat or solid, needs in order to meet the tolerance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    /// The rank for each support radius in half cells, or 0 if none is good enough. The last serves all larger ones.
    ranks: [u8; SIDE + 1],
    /// The least support radius in coarse cells, if coarse levels can be used.
    pub threshold: Option<f64>,
    /// The largest error of the footprints that have a rank, as a fraction of the peak.
    pub error: f64,
}

impl Recipe {
    pub(super) const NONE: Self = Self { ranks: [0; SIDE + 1], threshold: None, error: 0.0 };

    /// The rank for a support radius of `cells` cells.
    #[inline(always)]
    pub(crate) fn rank(&self, cells: f64) -> usize {
        usize::from(self.ranks[(min(2.0 * cells, SIDE as f64) as i32 as usize).min(SIDE)])
    }

    /// Chooses the cheapest ranks whose errors stay below `aim`, or come close to the best there is.
    pub(super) fn new(errors: &Errors, profile: &Radial, axes: usize, tolerance: f64, aim: f64) -> Self {
        let mut recipe = Self::NONE;
        let mut worst = [0.0; RANKS.len()];
        let mut next = 0;
        for (class, width) in WIDTHS.into_iter().enumerate() {
            let cells = (SIDE / width) as f64;
            worst = from_fn(|rank| max(worst[rank], errors.misfit[class][rank] / errors.peak[class]));
            // Small footprints are cheap in any case, and too few of them overlap for their errors to average out.
            let aim = if cells <= 6.0 { aim } else { tolerance / 5.0 };
            let enough = max(aim, 1.5 * worst[RANKS.len() - 1]);
            let choice = worst.iter().position(|&error| error <= enough).unwrap_or(RANKS.len() - 1);
            // Differences of f32 antiderivatives lose digits as cells shrink. Clamping can double the truncation error.
            let error = 2.0 * worst[choice] + 4e-7 + 1e-7 * cells;
            if error > tolerance {
                return recipe;
            }
            let end = (2 * SIDE / width).min(SIDE + 1);
            recipe.ranks[next..end].fill(RANKS[choice] as u8);
            (next, recipe.error) = (end, max(recipe.error, error));
        }
        // The two errors peak in different places, so half of the rank's is set aside.
        let floor = 0.5 * recipe.error;
        if let Some((threshold, error)) = least_threshold(profile, axes, tolerance - floor) {
            (recipe.threshold, recipe.error) = (Some(threshold), max(recipe.error, floor + error));
        }
        recipe
    }
}

plain! {
    /// The largest error of a cell, and the largest cell, over the planes measured so far.
    pub(super) struct Errors {
        misfit: [[f64; RANKS.len()]; WIDTHS.len()],
        peak: [f64; WIDTHS.len()],
        means: [[f64; SIDE]; RANK],
        truth: [[f64; SIDE]; SIDE],
        /// Sums over the cells between the axes and each corner.
        sums: [[f64; SIDE + 1]; SIDE + 1],
    }
}

impl Errors {
    pub(super) fn start(&mut self, basis: &Separable) {
        (self.misfit, self.peak) = ([[0.0; RANKS.len()]; WIDTHS.len()], [1e-100; WIDTHS.len()]);
        for i in 0..SIDE {
            let [low, high] = [i, i + 1].map(|edge| basis.integrals(edge as f64 / SIDE as f64));
            (0..RANK).for_each(|k| self.means[k][i] = (high[k] - low[k]) * SIDE as f64);
        }
    }

    /// Holds the sum of `plane[b][a] u_a(x) u_b(y)` against the profile in the plane at `z`.
    pub(super) fn measure(&mut self, plane: &[Terms; RANK], profile: &Radial, z: f64) {
        const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];
        let squares = |i: usize| GAUSS.map(|node| (i as f64 + node) / SIDE as f64).map(|x| x * x);
        for (i, j) in (0..SIDE).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let along = |y2: f64| squares(i).map(|x2| profile.at(sqrt(x2 + y2 + z * z))).iter().sum::<f64>();
            let mean = 0.25 * squares(j).map(along).iter().sum::<f64>();
            (self.truth[i][j], self.truth[j][i]) = (mean, mean);
        }
        if z == 0.0 {
            self.sum_residual(plane, 0);
            self.peak = WIDTHS.map(|width| max(self.largest_cell(width, 0, width), 1e-100));
        }
        for (choice, rank) in RANKS.into_iter().enumerate() {
            self.sum_residual(plane, rank);
            for (class, width) in WIDTHS.into_iter().enumerate() {
                let step = if width > 8 { width / 4 } else { width.div_ceil(2) };
                self.misfit[class][choice] = max(self.misfit[class][choice], self.largest_cell(width, width / 2, step));
            }
        }
    }

    fn sum_residual(&mut self, plane: &[Terms; RANK], rank: usize) {
        self.sums[0] = [0.0; SIDE + 1];
        for j in 0..SIDE {
            let (mut row, mut residual) = ([0.0; RANK], self.truth[j]);
            (0..rank).for_each(|b| add_scaled(&mut row, self.means[b][j], &plane[b]));
            (0..rank).for_each(|a| add_scaled(&mut residual, -row[a], &self.means[a]));
            let mut running = 0.0;
            self.sums[j + 1][0] = 0.0;
            for (i, value) in residual.into_iter().enumerate() {
                running += value;
                self.sums[j + 1][i + 1] = self.sums[j][i + 1] + running;
            }
        }
    }

    /// The largest sum over a square of `width` cells, for squares that start `back` cells before the axes and move on
    /// by `step`.
    fn largest_cell(&self, width: usize, back: usize, step: usize) -> f64 {
        // The residual is even, so a sum up to a corner before an axis is the negative of its mirror image.
        let edges = |start: usize| {
            (start.abs_diff(back), if start < back { -1.0 } else { 1.0 }, (start + width - back).min(SIDE))
        };
        let mut largest = 0.0;
        for (low, sign, high) in (0..SIDE).step_by(step).map(edges) {
            let strip: [f64; SIDE + 1] = from_fn(|i| self.sums[high][i] - sign * self.sums[low][i]);
            let cells = (0..SIDE).step_by(step).map(edges).map(|(low, sign, high)| strip[high] - sign * strip[low]);
            largest = cells.fold(largest, |largest, sum| max(largest, sum.abs()));
        }
        largest
    }
}

/// The least support radius in coarse cells from which the error stays within `allowed`, and that error.
fn least_threshold(profile: &Radial, axes: usize, allowed: f64) -> Option<(f64, f64)> {
    // The axes' errors add up, though not fully. The tolerance sweep holds these factors against real footprints.
    let factor = if axes == 2 { 2.0 } else { 3.0 };
    let mut first_good: Option<(f64, f64)> = None;
    let mut radius = 4.0;
    while radius <= LARGEST_THRESHOLD {
        let error =
            factor * [0.0, 0.25, 0.5].map(|offset| coarse_error(profile, radius, offset)).into_iter().fold(0.0, max);
        // The error does not fall steadily, so the next size has to pass too.
        first_good = match first_good {
            _ if error > allowed => None,
            None => Some((radius, error)),
            Some((threshold, first_error)) => return Some((threshold, max(first_error, error))),
        };
        radius *= 1.06;
    }
    None
}

/// The error over the peak when the cut through a profile's centre is drawn on coarse cells and refined eightfold.
fn coarse_error(profile: &Radial, radius: f64, offset: f64) -> f64 {
    const SHIFT: usize = 3;
    const ROOM: usize = (2 * LARGEST_THRESHOLD as usize + 16) << SHIFT;
    let cells = 2 * radius as usize + 14;
    let centre = (cells / 2) as f64 + offset;
    let mut truth = [0.0; ROOM];
    for (i, mean) in truth[..cells << SHIFT].iter_mut().enumerate() {
        let x = (i as f64 + 0.5) / (1 << SHIFT) as f64 - centre;
        let gauss = 0.288_675_134_594_812_9 / (1 << SHIFT) as f64;
        *mean = 0.5 * (profile.at((x - gauss).abs() / radius) + profile.at((x + gauss).abs() / radius));
    }
    let coarse: [f64; ROOM >> SHIFT] =
        from_fn(|i| truth[i << SHIFT..][..1 << SHIFT].iter().sum::<f64>() / (1 << SHIFT) as f64);
    let (taps, mut spline) = (prefilter(SHIFT as i32), [0.0; ROOM]);
    for i in (3..cells - 3).filter(|&i| (i as f64 + 0.5 - centre).abs() < radius - 0.5) {
        let outer: f64 = (1..4).map(|k| taps[k] * (coarse[i - k] + coarse[i + k])).sum();
        spline[i] = max(taps[0] * coarse[i] + outer, 0.0);
    }
    let scale = coarse.iter().sum::<f64>() / max(spline.iter().sum(), 1e-100);
    for level in 0..SHIFT {
        // Working downwards, each pair of fine cells overwrites only coarse cells that are done with.
        for i in (2..(cells << level) - 1).rev() {
            let ([a, b, c], below, here, above) = (REFINEMENT, spline[i - 1], spline[i], spline[i + 1]);
            (spline[2 * i], spline[2 * i + 1]) = (a * below + b * here + c * above, c * below + b * here + a * above);
        }
    }
    let worst = spline.iter().zip(truth).fold(0.0, |worst, (ours, truth)| max(worst, (scale * ours - truth).abs()));
    worst / truth.into_iter().fold(1e-100, max)
}
