//! A round profile as a short sum of products, f(x, y) = sum over k of l_k u_k(x) u_k(y).
//!
//! The tables hold the antiderivatives U_k, so a cell's integral is a sum of products of differences. In 3D the same
//! functions serve all three axes, joined by a tensor: f(x, y, z) = sum of G_abc u_a(x) u_b(y) u_c(z).

use core::array::from_fn;

use super::eigen::{Eigen, NODES, VECTORS, add_scaled, emphasis, node};
use super::radial::Radial;
use crate::math::{interpolate, max, min, sqrt};
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// The number of terms that are kept.
pub(crate) const RANK: usize = 16;
/// The vectors that hold one value for each term.
pub(crate) const GROUPS: usize = RANK / LANES;
/// Cubic pieces per support radius.
pub(crate) const PIECES: usize = NODES / 2;

/// Quartic pieces per support radius. With a last, constant one they fill the table of a look-up.
pub(crate) const QUARTICS: usize = 31;

/// One value for each term.
pub(crate) type Terms = [f64; RANK];

#[inline(always)]
pub(crate) fn in_lanes(terms: &Terms) -> [Lanes; GROUPS] {
    from_fn(|group| from_fn(|lane| terms[group * LANES + lane] as f32))
}

plain!(
    pub(crate) struct Separable {
        /// The coefficients of U_k on [-1, 1], as [group][piece][power]. A last, constant piece stands at 1. Any byte is a
        /// valid index, which spares a check; the pieces beyond the last are never read.
        pieces: [[[Lanes; 4]; 256]; GROUPS],
        /// The U_k on [0, 1] once more, as [term][power][piece].
        pub quartics: [[[f32; QUARTICS + 1]; 5]; RANK],
        /// The highest power that each term has there.
        pub degrees: [u32; RANK],
        /// The l_k.
        pub strength: [Lanes; GROUPS],
        /// The same coefficients on [0, 1] in f64.
        precise: [[Terms; 4]; PIECES],
        pub(super) precise_strength: Terms,
    }
);

impl Separable {
    pub(super) fn build(&mut self, profile: &Radial, eigen: &mut Eigen) {
        eigen.decompose::<VECTORS>(|i, j| profile.at(sqrt(node(i) * node(i) + node(j) * node(j))));
        self.precise_strength = from_fn(|k| eigen.values[k]);
        self.strength = in_lanes(&self.precise_strength);
        let mut reached = [0.0; RANK];
        for piece in 0..PIECES {
            let [inner, middle, outer] = [0, 1, 2].map(|i| &eigen.vectors[2 * piece + i]);
            self.precise[piece] = antiderivative(reached, inner, middle, outer);
            reached = from_fn(|k| self.precise[piece].iter().map(|power| power[k]).sum());
            // Each u_k is even, so its antiderivative is odd.
            self.store(PIECES + piece, self.precise[piece]);
            self.store(PIECES - 1 - piece, antiderivative(reached.map(|value| -value), outer, middle, inner));
        }
        self.store(2 * PIECES, [reached, [0.0; RANK], [0.0; RANK], [0.0; RANK]]);
    }

    /// Gives each term the lowest degree whose error in a cell, as a density, is below `allowed`.
    pub(super) fn fit_quartics(&mut self, allowed: f64) {
        /// Chebyshev's extrema for degrees 2, 3 and 4. Both ends are among them, so the pieces join.
        const NODES: [&[f64]; 3] =
            [&[0.0, 0.5, 1.0], &[0.0, 0.25, 0.75, 1.0], &[0.0, 0.146_446_609_4, 0.5, 0.853_553_390_6, 1.0]];
        /// The stamps that use these pieces have at most this many cells to the radius.
        const CELLS: f64 = 16.0;
        let heights = (0..=QUARTICS).map(|piece| self.values(piece as f64 / QUARTICS as f64));
        let heights = heights.fold([0.0; RANK], |most, values| from_fn(|k| max(most[k], values[k].abs())));
        let mut is_done = [false; RANK];
        for nodes in NODES {
            let mut misfits = [0.0; RANK];
            for piece in 0..=QUARTICS {
                let at = |node: f64| self.integrals((piece as f64 + node) / QUARTICS as f64);
                let (values, tests) = (
                    from_fn::<_, 5, _>(|i| at(*nodes.get(i).unwrap_or(&0.0))),
                    [0.1, 0.2, 0.5, 0.8].map(|t| (t, at(t))),
                );
                for term in (0..RANK).filter(|&term| !is_done[term]) {
                    let mut powers: [f64; 5] = from_fn(|i| if i < nodes.len() { values[i][term] } else { 0.0 });
                    interpolate(nodes, &mut powers);
                    self.quartics[term].iter_mut().zip(powers).for_each(|(pieces, power)| pieces[piece] = power as f32);
                    let misfit = |(t, truth): &(f64, Terms)| {
                        powers.iter().rev().fold(0.0, |sum, power| sum * t + power) - truth[term]
                    };
                    misfits[term] = tests.iter().map(|test| misfit(test).abs()).fold(misfits[term], max);
                }
            }
            for term in 0..RANK {
                // A cell has two edges along each of two axes.
                let error = 4.0 * CELLS * misfits[term] * heights[term] * self.precise_strength[term].abs();
                if !is_done[term] {
                    (self.degrees[term], is_done[term]) = (nodes.len() as u32 - 1, error <= allowed);
                }
            }
        }
    }

    fn store(&mut self, piece: usize, powers: [Terms; 4]) {
        for (group, pieces) in self.pieces.iter_mut().enumerate() {
            pieces[piece] = powers.map(|terms| in_lanes(&terms)[group]);
        }
    }

    /// The piece that starts at `index / PIECES - 1`.
    #[inline(always)]
    pub(crate) fn piece(&self, group: usize, index: u8) -> &[Lanes; 4] {
        &self.pieces[group][usize::from(index)]
    }

    /// One vector of the U_k, at `fraction` of the way along a piece.
    #[inline(always)]
    pub(crate) fn at<V: Vector>(&self, group: usize, piece: i32, fraction: f32) -> V {
        let (c, t) = (self.piece(group, piece as u8), V::splat(fraction));
        V::load(&c[3]).mul_add(t, V::load(&c[2])).mul_add(t, V::load(&c[1])).mul_add(t, V::load(&c[0]))
    }

    #[inline(always)]
    fn piece_at(&self, x: f64) -> (&[Terms; 4], f64) {
        let place = min(x.abs(), 1.0) * PIECES as f64;
        let piece = (place as i32 as usize).min(PIECES - 1);
        (&self.precise[piece], place - piece as f64)
    }

    /// U_k(x).
    #[inline(always)]
    pub(crate) fn integrals(&self, x: f64) -> Terms {
        let ((c, t), sign) = (self.piece_at(x), 1f64.copysign(x));
        let mut terms = [0.0; RANK];
        for k in 0..RANK {
            terms[k] = sign * (c[0][k] + t * (c[1][k] + t * (c[2][k] + t * c[3][k])));
        }
        terms
    }

    /// u_k(x).
    #[inline(always)]
    pub(crate) fn values(&self, x: f64) -> Terms {
        let (c, t) = self.piece_at(x);
        from_fn(|k| PIECES as f64 * (c[1][k] + t * (2.0 * c[2][k] + 3.0 * t * c[3][k])))
    }
}

/// The antiderivative, from `start` on, of the parabola through three equally spaced samples of one piece.
fn antiderivative(start: Terms, first: &[f64], middle: &[f64], last: &[f64]) -> [Terms; 4] {
    let width = 1.0 / PIECES as f64;
    [
        start,
        from_fn(|k| width * first[k]),
        from_fn(|k| width * (4.0 * middle[k] - 3.0 * first[k] - last[k]) / 2.0),
        from_fn(|k| width * (first[k] - 2.0 * middle[k] + last[k]) * 2.0 / 3.0),
    ]
}

plain!(
    /// G_abc, as [c][b] and then vectors over a.
    pub(crate) struct Tensor {
        pub terms: [[[Lanes; RANK]; RANK]; GROUPS],
    }
);

impl Tensor {
    /// `basis` and `eigen` must both hold the decomposition of the 3D density in a plane through its centre.
    ///
    /// That gives f(x, y, z) = sum of l_a u_a(x) u_a(rho) with rho^2 = y^2 + z^2, so each u_a(rho) is left to be
    /// projected on u_b(y) u_c(z).
    pub(super) fn build(&mut self, basis: &Separable, eigen: &Eigen, sums: &mut [[Terms; RANK]; RANK]) {
        let weight: [f64; NODES] = from_fn(|i| emphasis(node(i)) * emphasis(node(i)));
        *sums = [[[0.0; RANK]; RANK]; RANK];
        for k in 0..NODES {
            let mut plane = [[0.0; RANK]; RANK];
            for j in 0..NODES {
                let rho = sqrt(node(j) * node(j) + node(k) * node(k));
                if rho < 1.0 {
                    let values = basis.values(rho);
                    plane.iter_mut().zip(eigen.vectors[j]).for_each(|(row, u)| add_scaled(row, weight[j] * u, &values));
                }
            }
            for (sum, u) in sums.iter_mut().zip(eigen.vectors[k]) {
                add_scaled(sum.as_flattened_mut(), weight[k] * u, plane.as_flattened());
            }
        }
        for (c, b) in (0..RANK).flat_map(|c| (0..RANK).map(move |b| (c, b))) {
            let lanes = in_lanes(&from_fn(|a| basis.precise_strength[a] * sums[c][b][a]));
            (0..GROUPS).for_each(|group| self.terms[group][c][b] = lanes[group]);
        }
    }

    /// The plane whose z factors are `depth`, as [b][a].
    pub(crate) fn plane(&self, depth: &Terms) -> [Terms; RANK] {
        let entry = |a: usize, b: usize, c: usize| f64::from(self.terms[a / LANES][c][b][a % LANES]);
        from_fn(|b| from_fn(|a| (0..RANK).map(|c| depth[c] * entry(a, b, c)).sum()))
    }
}
