//! Finds the size from which a footprint can move to a coarser level, by drawing it there and refining it.

use core::array::from_fn;

use super::eigen::add_scaled;
use super::radial::Radial;
use super::separable::{RANK, Separable, Terms};
use super::spline::{BOOSTS, REFINEMENT, prefilter};
use crate::math::{clamp, max, sqrt};
use crate::simd::LANES;
use crate::workspace::plain;

/// The largest support radius, in coarse cells, that a threshold can be.
pub(crate) const LARGEST_THRESHOLD: f64 = 48.0;
const LEAST_THRESHOLD: f64 = 4.0;
/// Refining eightfold resolves the error of any coarser level.
const DEEP: usize = 3;
const ROOM: usize = 2 * LARGEST_THRESHOLD as usize + 16;

/// The cells across the mended centre of a coarse footprint, on the level below.
pub(crate) const CUSP_CELLS: usize = 8;

/// How footprints are put on coarse levels.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Coarse {
    /// The least support radius in coarse cells.
    pub threshold: f64,
    /// The prefilter's parameters.
    pub boost: [f64; 2],
    /// If centres are mended, the parameters on the level below.
    pub cusp_boost: Option<[f64; 2]>,
}

/// A round profile and its separable form.
pub(super) struct Plane<'a> {
    pub basis: &'a Separable,
    pub profile: &'a Radial,
}

plain!(
    /// Room for one trial footprint, placed alike along x and y.
    pub(super) struct Trial {
        raw: [Terms; ROOM],
        /// The filtered factors as [term][cell].
        factors: [[f64; ROOM]; RANK],
        weights: [[f64; ROOM]; ROOM],
        /// What mends the centre on the level below, with a margin of zeros.
        cusp: [[f64; CUSP_CELLS + 8]; CUSP_CELLS + 8],
    }
);

impl Trial {
    /// The cheapest way to stay within `tolerance`, and its error.
    pub(super) fn least_threshold(
        &mut self,
        plane: &Plane<'_>,
        rank: impl Fn(f64) -> usize,
        axes: usize,
        cusp_boost: Option<[f64; 2]>,
        tolerance: f64,
    ) -> Option<(Coarse, f64)> {
        // The margin covers the placements, sizes and rows that are not tried, and for a volume the third axis. The
        // tolerance sweep holds it against real footprints.
        let margin = if axes == 2 { 1.15 } else { 1.65 };
        let mut error_at = |shift: usize, radius: f64, boost: [f64; 2], offsets: &[f64]| {
            let coarse = Coarse { threshold: radius, boost, cusp_boost };
            let each = offsets.iter().map(|&offset| self.error(plane, rank(radius), shift, coarse, offset));
            margin * each.fold(0.0, max) + 1e-7 * radius
        };
        // The error falls at least as the cube of the radius, once that is a few cells, so each trial gives a guess.
        let guess = |radius: f64, error: f64| radius * libm::pow(error / tolerance, 0.25);
        let within_limits = |radius: f64| clamp(radius, LEAST_THRESHOLD, LARGEST_THRESHOLD - 1.0);
        let mut radius = within_limits(2.0 / sqrt(sqrt(tolerance)));
        let tried = BOOSTS.map(|boost| (boost, error_at(DEEP, radius, boost, &[0.0, 0.5])));
        let (boost, error) = tried.into_iter().fold(tried[0], |best, next| if next.1 < best.1 { next } else { best });
        radius = within_limits(0.95 * guess(radius, error));
        while radius < LARGEST_THRESHOLD - 0.5 {
            // On a few cells the error does not fall steadily: it depends on where the rim cuts them.
            let mut worst = 0.0;
            for larger in [0.0, 0.25, 0.5].into_iter().take(if radius < 12.0 { 3 } else { 1 }) {
                // The first level has its own filter, whose error can be the larger.
                for shift in [DEEP, 1] {
                    if worst <= tolerance {
                        worst = max(worst, error_at(shift, radius + larger, boost, &[0.0, 0.25, 0.5]));
                    }
                }
            }
            if worst <= tolerance {
                return Some((Coarse { threshold: radius, boost, cusp_boost }, worst));
            }
            radius = max(guess(radius, worst), 1.02 * radius);
        }
        None
    }

    /// The error over the peak along the row and the diagonal through the centre, which is `offset` from a corner.
    fn error(&mut self, plane: &Plane<'_>, rank: usize, shift: usize, coarse: Coarse, offset: f64) -> f64 {
        let (radius, cells) = (coarse.threshold, 2 * coarse.threshold as usize + 14);
        let centre = (cells / 2) as f64 + offset;
        let total = self.draw(plane, rank, radius, prefilter(shift as i32, coarse.boost), cells, centre);
        let edge = (centre + 0.5) as usize;
        self.cusp = [[0.0; CUSP_CELLS + 8]; CUSP_CELLS + 8];
        if let Some(boost) = coarse.cusp_boost {
            self.mend(plane.basis, rank, radius, prefilter(shift as i32 - 1, boost), edge, centre);
        }
        let (shares, cusp_shares) = (shares(shift), shares(shift - 1));
        let (mut worst, mut peak, fine) = (0.0, 1e-100, f64::from(1 << shift));
        let middle = (centre * fine) as usize;
        // Every cell near the centre is tried, and a few in each coarse cell further out.
        for i in (middle..(cells - 3) << shift).filter(|i| i - middle < 3 << shift || i % 3 == 0) {
            for j in [middle, i] {
                let rows = self.weights[(j >> shift) - 2..].iter().zip(shares[j % (1 << shift)]);
                let along = |row: &[f64; ROOM]| {
                    row[(i >> shift) - 2..].iter().zip(shares[i % (1 << shift)]).map(|(w, s)| w * s).sum::<f64>()
                };
                let mut ours = rows.map(|(row, share)| share * along(row)).sum::<f64>() / total;
                let [column, row] = [i, j].map(|cell| (cell >> (shift - 1)) + CUSP_CELLS / 2 + 2 - 2 * edge);
                if column < CUSP_CELLS + 4 {
                    for (cells, share) in self.cusp[row..].iter().zip(cusp_shares[j % (1 << (shift - 1))]) {
                        let cells = cells[column..].iter().zip(cusp_shares[i % (1 << (shift - 1))]);
                        ours += 4.0 * share * cells.map(|(w, s)| w * s).sum::<f64>();
                    }
                }
                let nodes = |cell: usize| {
                    [0.211_324_865_405, 0.788_675_134_595].map(|node| ((cell as f64 + node) / fine - centre) / radius)
                };
                let truth = 0.25
                    * nodes(i)
                        .iter()
                        .flat_map(|x| nodes(j).map(|y| plane.profile.at(sqrt(x * x + y * y))))
                        .sum::<f64>();
                (worst, peak) = (max(worst, (ours * radius * radius - truth).abs()), max(peak, truth));
            }
        }
        worst / peak
    }

    /// Fills in what mends the centre of the footprint just drawn, around the coarse edge nearest to it.
    fn mend(&mut self, basis: &Separable, rank: usize, radius: f64, taps: [f64; 4], edge: usize, centre: f64) {
        let integrals: [Terms; CUSP_CELLS + 7] = from_fn(|i| {
            basis.integrals((edge as f64 - centre + 0.5 * (i as f64 - (CUSP_CELLS / 2 + 3) as f64)) / radius)
        });
        let fine = |k: usize, i: usize| -> f64 {
            (0..7).map(|tap: usize| taps[tap.abs_diff(3)] * (integrals[i + tap + 1][k] - integrals[i + tap][k])).sum()
        };
        let refined = |k: usize, i: usize| -> f64 {
            let parents = &self.factors[k][edge - CUSP_CELLS / 4 + i / 2 - 1..];
            (0..3).map(|tap| 0.5 * parents[tap] * REFINEMENT[if i.is_multiple_of(2) { tap } else { 2 - tap }]).sum()
        };
        let mut weights = [[0.0; CUSP_CELLS]; CUSP_CELLS];
        for (k, &strength) in basis.precise_strength[..LANES].iter().enumerate() {
            let parts: [[f64; CUSP_CELLS]; 2] =
                [from_fn(|i| fine(k, i)), from_fn(|i| if k < rank { refined(k, i) } else { 0.0 })];
            for (j, row) in weights.iter_mut().enumerate() {
                add_scaled(row, strength * parts[0][j], &parts[0]);
                add_scaled(row, -strength * parts[1][j], &parts[1]);
            }
        }
        let mean = weights.as_flattened().iter().sum::<f64>() / (CUSP_CELLS * CUSP_CELLS) as f64;
        for (row, weights) in self.cusp[4..].iter_mut().zip(weights) {
            row[4..][..CUSP_CELLS].copy_from_slice(&weights.map(|weight| weight - mean));
        }
    }

    /// Fills in the coarse weights as a stamp does, and returns their total over the footprint's true mass.
    fn draw(&mut self, plane: &Plane<'_>, rank: usize, radius: f64, taps: [f64; 4], cells: usize, centre: f64) -> f64 {
        let (basis, strength) = (plane.basis, &plane.basis.precise_strength);
        let mut below = basis.integrals(-1.0);
        for (i, raw) in self.raw[..cells].iter_mut().enumerate() {
            let above = basis.integrals(((i + 1) as f64 - centre) / radius);
            (*raw, below) = (from_fn(|k| above[k] - below[k]), above);
        }
        let gaps: [f64; ROOM] = from_fn(|i| (i as f64 + 0.5 - centre) / (radius - 0.5)).map(|gap| gap * gap);
        for (k, factors) in self.factors[..rank].iter_mut().enumerate() {
            *factors = [0.0; ROOM];
            for i in 3..cells - 3 {
                factors[i] =
                    (-3..=3isize).map(|tap| taps[tap.unsigned_abs()] * self.raw[i.wrapping_add_signed(tap)][k]).sum();
            }
        }
        let mut totals = [0.0; ROOM];
        for (j, row) in self.weights[..cells].iter_mut().enumerate() {
            let row = &mut row[..cells];
            row.fill(0.0);
            self.factors[..rank].iter().zip(strength).for_each(|(factors, l)| add_scaled(row, l * factors[j], factors));
            for ((weight, gap), total) in row.iter_mut().zip(gaps).zip(&mut totals) {
                *weight = if gap + gaps[j] < 1.0 { max(*weight, 0.0) } else { 0.0 };
                *total += *weight;
            }
        }
        let mass: f64 = strength.iter().zip(below).map(|(l, half)| l * 4.0 * half * half).sum();
        max(totals.iter().sum::<f64>() / max(mass, 1e-100), 1e-100)
    }
}

/// What each of the five cells around a fine one, `shift` levels up, gives it, for each place within the middle one.
fn shares(shift: usize) -> [[f64; 5]; 1 << DEEP] {
    from_fn(|place| (0..shift).fold([0.0, 0.0, 1.0, 0.0, 0.0], |cell, bit| parents(cell, place >> bit & 1)))
}

/// Given the shares of five cells around one that is a lower (0) or an upper (1) half, those of the five around the
/// cell that it is half of.
fn parents(shares: [f64; 5], half: usize) -> [f64; 5] {
    let mut coarse = [0.0; 5];
    for (i, share) in shares.into_iter().enumerate() {
        let (parent, is_upper) = ((i + half) / 2 + 1, (i + half) % 2 == 1);
        for tap in 0..3 {
            coarse[parent + tap - 1] += share * REFINEMENT[if is_upper { 2 - tap } else { tap }];
        }
    }
    coarse
}
