//! A kernel's integral along a segment, for unit mass and H = 1.
//!
//! A line that misses the centre by b has a chord of half length c = sqrt(1 - b^2). From u c to v c beyond the closest
//! approach, its integral is
//!
//! ```text
//! column(b) (share(b, v) - share(b, u)),
//! ```
//!
//! where the share is the part of the column that lies between the middle of the chord and a place on it. It runs from
//! -1/2 to 1/2, so the parts of a line add up to the whole, to rounding.

use core::ops::Range;

use crate::Error;
use crate::error::require;
use crate::kernel::Profiles;
use crate::math::gauss::rule;
use crate::math::{ROUNDER, clamp, interpolate, max, polynomial, round, sqrt};
use crate::simd::{Portable, Vector};
use crate::workspace::{Arena, Need, Stack};

/// The column is cubic on this many equal pieces of b^2, which takes no square root.
const PIECES: usize = 256;
/// The bits of a mantissa behind those that number the pieces.
const BEHIND: u32 = 52 - PIECES.ilog2();
/// The share is bicubic on this many squared patches of (b, u). The first that meets the tolerance is taken.
const SIDES: [usize; 3] = [16, 32, 64];
/// Chebyshev's roots, which avoid the rim, where there is no chord.
const ROOTS: [f64; 4] = [0.038_06, 0.308_66, 0.691_34, 0.961_94];
/// Chebyshev's extrema. Both ends are among them, so the share is continuous along a line.
const EXTREMA: [f64; 4] = [0.0, 0.25, 0.75, 1.0];

/// As [power of u][power of b].
type Patch = [[f64; 4]; 4];

pub(super) struct Lines<'a> {
    profiles: &'a Profiles,
    /// The pieces that are good, and the leading bits of 1 + b^2 in the first. A custom shape may be too sharp at its
    /// centre or its rim.
    pieces: &'a [[f64; 4]],
    first_piece: u64,
    /// As [b][u].
    shares: Stack<'a, Patch>,
    side: usize,
}

impl<'a> Lines<'a> {
    pub fn need(need: Need) -> Need {
        need.and::<[[f64; 4]; PIECES]>(1).and::<Patch>(SIDES[2] * SIDES[2])
    }

    /// Builds the tables and measures them. The profiles have taken up to half of the tolerance.
    pub fn new(profiles: &'a Profiles, tolerance: f64, arena: &mut Arena<'a>) -> Result<Self, Error> {
        let (allowed, all): (_, &mut [_; PIECES]) = (tolerance * profiles.column.at(0.0), arena.take_one()?);
        let good = fit_columns(all, profiles, 0.1 * allowed);
        let (first_piece, shares) =
            ((1f64.to_bits() >> BEHIND) + good.start as u64, Stack::new(arena, SIDES[2] * SIDES[2])?);
        let mut lines = Self { profiles, pieces: &all[good], first_piece, shares, side: 0 };
        // A segment has two ends.
        let is_met = SIDES.into_iter().any(|side| 2.0 * lines.fit_shares(side) <= 0.4 * allowed);
        require(is_met, Error::ToleranceOutOfReach).map(|()| lines)
    }

    /// The integral along the whole line, for b^2 below 1.
    #[inline(always)]
    pub fn column<V: Vector>(&self, b_squared: f64) -> f64 {
        // From 1 to 2, the leading bits of the mantissa number the pieces.
        let piece = ((1.0 + b_squared).to_bits() >> BEHIND).wrapping_sub(self.first_piece);
        let column = match self.pieces.get(piece as usize) {
            Some(&powers) => cubic_at::<V>(powers, b_squared),
            None => self.sharp_column(b_squared),
        };
        // It is negative only where it is below its own error.
        column.abs()
    }

    #[cold]
    fn sharp_column(&self, b_squared: f64) -> f64 {
        self.profiles.column.at(sqrt(b_squared))
    }

    /// Replaces each b^2 by the integral along a segment. That reaches `near` from the closest approach one way, and
    /// `far` the other. `near` is the less, and is negative if the segment stops short.
    ///
    /// Each step is a loop of its own, since a processor could not overlap the long chains of several kernels.
    #[inline(always)]
    pub fn find_segments<V: Vector>(&self, values: &mut [f64], [near, far]: [&[f64]; 2]) {
        const AT_ONCE: usize = 64;
        let (mut patches, mut cubics) = ([0; AT_ONCE], [[0.0; 4]; AT_ONCE]);
        let [mut across, mut along, mut shares] = [[0.0; AT_ONCE]; 3];
        for (values, (near, far)) in values.chunks_mut(AT_ONCE).zip(near.chunks(AT_ONCE).zip(far.chunks(AT_ONCE))) {
            let count = values.len().min(AT_ONCE);
            let (values, near, far) = (&mut values[..count], &near[..count], &far[..count]);
            for i in 0..count {
                (patches[i], across[i], along[i]) = self.locate(sqrt(values[i]), near[i] / half_chord(values[i]));
            }
            for i in 0..count {
                cubics[i] = self.cubic::<V>(patches[i], along[i]);
            }
            for i in 0..count {
                shares[i] = cubic_at::<V>(cubics[i], across[i]).copysign(near[i]) + 0.5;
            }
            // Few segments have both ends in one kernel.
            for i in (0..count).filter(|&i| far[i] < 1.0) {
                shares[i] += self.share(sqrt(values[i]), far[i] / half_chord(values[i])) - 0.5;
            }
            for i in 0..count {
                values[i] = self.column::<V>(values[i]) * max(shares[i], 0.0);
            }
        }
    }

    /// The share for u from 0 on.
    #[inline(never)]
    fn share(&self, b: f64, u: f64) -> f64 {
        let (patch, across, along) = self.locate(b, u);
        polynomial(&self.cubic::<Portable>(patch, along), across)
    }

    /// The number of the patch that holds (b, |u|), and the place in it. On an edge either patch will do.
    #[inline(always)]
    fn locate(&self, b: f64, u: f64) -> (u64, f64, f64) {
        let side = f64::from(self.side as u32);
        let (b, u) = (clamp(b, 1e-15, 1.0 - 1e-15) * side, clamp(u.abs(), 1e-15, 1.0 - 1e-15) * side);
        let (row, column) = (round(b - 0.5), round(u - 0.5));
        ((row * side + column + ROUNDER).to_bits() - ROUNDER.to_bits(), b - row, u - column)
    }

    /// A patch at one u, in powers of b.
    #[inline(always)]
    fn cubic<V: Vector>(&self, patch: u64, along: f64) -> [f64; 4] {
        let (patch, mut powers) = (&self.shares[patch as usize], [0.0; 4]);
        for i in 0..4 {
            powers[i] = cubic_at::<V>([patch[0][i], patch[1][i], patch[2][i], patch[3][i]], along);
        }
        powers
    }

    /// Returns the largest error that this leaves in an integral from the middle of a chord.
    fn fit_shares(&mut self, side: usize) -> f64 {
        self.side = side;
        self.shares.grow_to(side * side, None);
        let (mut shares, mut worst) = ([[0.0; 4]; SIDES[2]], 0.0);
        for row in 0..side {
            let (patches, b) = (&mut self.shares[row * side..][..side], |node: f64| (row as f64 + node) / side as f64);
            for (node, root) in ROOTS.into_iter().enumerate() {
                integrate_shares(self.profiles, b(root), &EXTREMA, &mut shares[..side]);
                for (patch, mut powers) in patches.iter_mut().zip(shares) {
                    interpolate(&EXTREMA, &mut powers);
                    (0..4).for_each(|power| patch[power][node] = powers[power]);
                }
            }
            patches.as_flattened_mut().iter_mut().for_each(|values| interpolate(&ROOTS, values));
            // The errors of such cubics peak at these places.
            for b in [0.0, 0.5].map(b) {
                const PLACES: [f64; 4] = [0.0, 0.1, 0.5, 1.0];
                integrate_shares(self.profiles, b, &PLACES, &mut shares[..side]);
                for (column, node) in (0..side).flat_map(|column| [(column, 1), (column, 2)]) {
                    let error = self.share(b, (column as f64 + PLACES[node]) / side as f64) - shares[column][node];
                    worst = max(worst, error.abs() * self.profiles.column.at(b));
                }
            }
        }
        worst
    }
}

#[inline(always)]
fn cubic_at<V: Vector>([a, b, c, d]: [f64; 4], x: f64) -> f64 {
    V::times_plus(V::times_plus(d, x, c), x * x, V::times_plus(b, x, a))
}

#[inline(always)]
fn half_chord(b_squared: f64) -> f64 {
    sqrt(max(1.0 - b_squared, 1e-30))
}

/// Finds the share at `nodes`, which run from 0 to 1, in each of some equal parts of the half chord.
fn integrate_shares(profiles: &Profiles, b: f64, nodes: &[f64; 4], shares: &mut [[f64; 4]]) {
    let (parts, mut sum) = (shares.len() as f64, 0.0);
    for (part, shares) in shares.iter_mut().enumerate() {
        shares[0] = sum;
        for node in 1..4 {
            let step = nodes[node] - nodes[node - 1];
            for [at, weight] in rule(2) {
                let u = (part as f64 + nodes[node - 1] + at * step) / parts;
                // The floor gives a chord through nothing shares too.
                sum += weight * step * max(profiles.density.at(sqrt(b * b + (1.0 - b * b) * u * u)), 1e-100);
            }
            shares[node] = sum;
        }
    }
    shares.as_flattened_mut().iter_mut().for_each(|share| *share *= 0.5 / sum);
}

/// Returns the pieces around the middle in which the error is `allowed`.
fn fit_columns(pieces: &mut [[f64; 4]; PIECES], profiles: &Profiles, allowed: f64) -> Range<usize> {
    let mut is_good = [false; PIECES];
    for (piece, powers) in pieces.iter_mut().enumerate() {
        let (at, truth) = (|node: f64| (piece as f64 + node) / PIECES as f64, |s: f64| profiles.column.at(sqrt(s)));
        let nodes = ROOTS.map(at);
        *powers = nodes.map(truth);
        interpolate(&nodes, powers);
        let misfit = |s: f64| (polynomial(powers, s) - truth(s)).abs();
        is_good[piece] = [0.0, 0.15, 0.5, 0.85, 1.0].map(at).into_iter().all(|s| misfit(s) <= allowed);
    }
    let start = (0..PIECES / 2).rfind(|&piece| !is_good[piece]).map_or(0, |piece| piece + 1);
    let end = (PIECES / 2..PIECES).find(|&piece| !is_good[piece]).unwrap_or(PIECES);
    start..end
}
