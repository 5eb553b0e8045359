//! Measures a table's errors, and turns the tolerance into the cheapest rank for each footprint size.

use core::array::from_fn;

use super::eigen::add_scaled;
use super::radial::{Profiles, Radial};
use super::separable::{RANK, Separable, Terms};
use super::spline::Coarse;
use crate::math::gauss::rule;
use crate::math::{cell_of, max, min, sqrt};
use crate::simd::Vector;
use crate::workspace::plain;

/// The ranks that are tried.
const RANKS: [usize; 10] = [2, 3, 4, 5, 6, 7, 8, 10, 12, 16];
/// Errors are measured on a quadrant of this many cells per support radius.
const SIDE: usize = 64;
/// Footprints are classed by the width of their cells, in those of the quadrant.
const WIDTHS: [usize; 11] = [64, 48, 32, 24, 16, 12, 8, 6, 4, 2, 1];
/// What one kind of footprint, flat or solid, needs in order to meet the tolerance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    /// The rank for each support radius in half cells, or 0 if none is good enough. The last serves all larger ones.
    ranks: [u8; SIDE + 1],
    /// The first of those, as a table for [`Vector::look_up`].
    first_ranks: [f32; 32],
    /// How to use coarse levels, if they can be used.
    pub coarse: Option<Coarse>,
    /// The least rank on coarse levels, where its error adds to theirs.
    coarse_rank: u8,
    /// The share of the support radius beyond which the profile is far below the tolerance.
    pub reach: f64,
    /// The support radius in cells from which the rest is left out. A small kernel's rim is cheap, and can outweigh
    /// everything else in a faint pixel.
    pub trimmed_from: f32,
    /// The largest error of the footprints that have a rank, as a fraction of the peak.
    pub error: f64,
}

impl Recipe {
    pub(crate) const NONE: Self = Self {
        ranks: [0; SIDE + 1],
        first_ranks: [0.0; 32],
        coarse: None,
        coarse_rank: 0,
        reach: 1.0,
        trimmed_from: f32::MAX,
        error: 0.0,
    };

    /// The rank for a support radius of `cells` cells.
    #[inline(always)]
    pub(crate) fn rank(&self, cells: f64, is_coarse: bool) -> usize {
        usize::from(self.ranks[(cell_of(2.0 * cells) as usize).min(SIDE)].max(if is_coarse {
            self.coarse_rank
        } else {
            0
        }))
    }

    /// The same for radii below 16 cells of the output.
    #[inline(always)]
    pub(crate) fn small_ranks<W: Vector>(&self, cells: W) -> W {
        (cells + cells).floor().into_index().look_up(&self.first_ranks)
    }

    /// Chooses the cheapest ranks whose errors stay below `aim`, or come close to the best there is.
    pub(super) fn new(errors: &Errors, tolerance: f64, aim: f64) -> Self {
        let mut recipe = Self::NONE;
        let mut worst = [0.0; RANKS.len()];
        let mut next = 0;
        for (class, width) in WIDTHS.into_iter().enumerate() {
            let cells = (SIDE / width) as f64;
            worst = from_fn(|rank| max(worst[rank], errors.misfit[class][rank] / errors.peak[class]));
            // Small footprints are cheap in any case, and their errors stand out in the faint pixels beside them.
            let choice = match SIDE / width {
                ..=6 => cheapest(&worst, [aim; 2]),
                7..=16 => cheapest(&worst, [tolerance / 5.0, tolerance / 3.0]),
                _ => cheapest(&worst, [tolerance / 3.0; 2]),
            };
            // Differences of f32 antiderivatives lose digits as cells shrink. Clamping can double the truncation error.
            let error = 2.0 * worst[choice] + 4e-7 + 1e-7 * cells;
            if error > tolerance {
                return recipe;
            }
            let end = (2 * SIDE / width).min(SIDE + 1);
            recipe.ranks[next..end].fill(RANKS[choice] as u8);
            recipe.first_ranks = from_fn(|halves| recipe.ranks[halves].into());
            (next, recipe.error) = (end, max(recipe.error, error));
            if cells <= 16.0 {
                recipe.coarse_rank = RANKS[cheapest(&worst, [tolerance / 6.0, tolerance / 3.0])] as u8;
            }
        }
        recipe
    }

    /// Leaves out the rim of a projected kernel, as far as its height and its mass are far below the tolerance.
    pub(crate) fn with_trimmed_rim(self, profiles: &Profiles, tolerance: f64) -> Self {
        let allowed = min(tolerance / 10.0, 0.25 * (tolerance - self.error));
        let reach = profiles.faint_rim(allowed, 0.25 * allowed);
        Self { reach, error: self.error + max(profiles.beyond_radius(reach), 0.0), ..self }
    }

    /// Whether every size has a rank, as separable stamps on coarse levels need.
    pub(crate) fn has_all_ranks(&self) -> bool {
        !self.ranks.contains(&0)
    }

    /// Adds coarse levels with this error, if there are any.
    pub(crate) fn with_levels(self, found: Option<(Coarse, f64)>) -> Self {
        let Some((coarse, error)) = found else { return self };
        let trimmed_from = 0.6 * coarse.threshold as f32;
        Self { coarse: Some(coarse), error: max(self.error, error), trimmed_from, ..self }
    }
}

/// The first of [`RANKS`] whose error is below the aim, or close to the best there is. Terms beyond the sixth gain
/// little for their cost, so the second aim holds from there on.
fn cheapest(errors: &[f64; RANKS.len()], aims: [f64; 2]) -> usize {
    let aim = |choice: usize| aims[usize::from(RANKS[choice] >= 6)];
    let last = RANKS.len() - 1;
    (0..last).find(|&choice| errors[choice] <= max(aim(choice), 1.5 * errors[last])).unwrap_or(last)
}

plain!(
    /// The largest error of a cell, and the largest cell, over the planes measured so far.
    pub(super) struct Errors {
        misfit: [[f64; RANKS.len()]; WIDTHS.len()],
        peak: [f64; WIDTHS.len()],
        means: [[f64; SIDE]; RANK],
        truth: [[f64; SIDE]; SIDE],
        /// Sums over the cells between the axes and each corner.
        sums: [[f64; SIDE + 1]; SIDE + 1],
    }
);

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
        const GAUSS: [f64; 2] = [rule(2)[0][0], rule(2)[1][0]];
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
