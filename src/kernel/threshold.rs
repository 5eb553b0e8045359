//! Finds the size from which a footprint can move to a coarser level, by drawing it there and refining it.

use core::array::from_fn;

use super::eigen::add_scaled;
use super::radial::Radial;
use super::separable::{RANK, Separable, Terms};
use super::spline::{BOOSTS, REFINEMENT, prefilter};
use crate::math::{clamp, max, sqrt};
use crate::workspace::plain;

/// The largest support radius, in coarse cells, that a threshold can be.
pub(crate) const LARGEST_THRESHOLD: f64 = 48.0;
const LEAST_THRESHOLD: f64 = 4.0;
/// Refining eightfold resolves the error of any coarser level.
const DEEP: usize = 3;
const ROOM: usize = 2 * LARGEST_THRESHOLD as usize + 16;

/// How footprints are put on coarse levels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coarse {
    /// The least support radius in coarse cells.
    pub threshold: f64,
    /// The prefilter's parameters.
    pub boost: [f64; 2],
}

/// A round profile and its separable form.
pub(super) struct Plane<'a> {
    pub basis: &'a Separable,
    pub profile: &'a Radial,
}

plain! {
    /// Room for one trial footprint, placed alike along x and y.
    pub(super) struct Trial {
        raw: [Terms; ROOM],
        /// The filtered factors as [term][cell].
        factors: [[f64; ROOM]; RANK],
        weights: [[f64; ROOM]; ROOM],
    }
}

impl Trial {
    /// The cheapest way to stay within `tolerance`, and its error.
    pub(super) fn least_threshold(
        &mut self,
        plane: &Plane<'_>,
        rank: impl Fn(f64) -> usize,
        axes: usize,
        tolerance: f64,
    ) -> Option<(Coarse, f64)> {
        // The margin covers the placements, sizes and rows that are not tried, and for a volume the third axis. The
        // tolerance sweep holds it against real footprints.
        let margin = if axes == 2 { 1.15 } else { 1.65 };
        let mut error_at = |shift: usize, radius: f64, boost: [f64; 2], offsets: &[f64]| {
            let each = offsets.iter().map(|&offset| self.error(plane, rank(radius), shift, radius, boost, offset));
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
                return Some((Coarse { threshold: radius, boost }, worst));
            }
            radius = max(guess(radius, worst), 1.02 * radius);
        }
        None
    }

    /// The error over the peak along the row and the diagonal through the centre, which is `offset` from a corner.
    fn error(
        &mut self,
        plane: &Plane<'_>,
        rank: usize,
        shift: usize,
        radius: f64,
        boost: [f64; 2],
        offset: f64,
    ) -> f64 {
        let cells = 2 * radius as usize + 14;
        let centre = (cells / 2) as f64 + offset;
        let total = self.draw(plane, rank, radius, prefilter(shift as i32, boost), cells, centre);
        // What each of the five coarse cells around a fine one gives it, for each place within the middle cell.
        let shares: [[f64; 5]; 1 << DEEP] = from_fn(|place| {
            let mut cell = [0.0, 0.0, 1.0, 0.0, 0.0];
            for bit in 0..shift {
                cell = parents(cell, place >> bit & 1);
            }
            cell
        });
        let (mut worst, mut peak, fine) = (0.0, 1e-100, f64::from(1 << shift));
        let middle = (centre * fine) as usize;
        // Every cell near the centre is tried, and a few in each coarse cell further out.
        for i in (middle..(cells - 3) << shift).filter(|i| i - middle < 2 << shift || i % 3 == 0) {
            for j in [middle, i] {
                let rows = self.weights[(j >> shift) - 2..].iter().zip(shares[j % (1 << shift)]);
                let along = |row: &[f64; ROOM]| {
                    row[(i >> shift) - 2..].iter().zip(shares[i % (1 << shift)]).map(|(w, s)| w * s).sum::<f64>()
                };
                let ours = rows.map(|(row, share)| share * along(row)).sum::<f64>() * radius * radius / total;
                let nodes = |cell: usize| {
                    [0.211_324_865_405, 0.788_675_134_595].map(|node| ((cell as f64 + node) / fine - centre) / radius)
                };
                let truth = 0.25
                    * nodes(i)
                        .iter()
                        .flat_map(|x| nodes(j).map(|y| plane.profile.at(sqrt(x * x + y * y))))
                        .sum::<f64>();
                (worst, peak) = (max(worst, (ours - truth).abs()), max(peak, truth));
            }
        }
        worst / peak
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
