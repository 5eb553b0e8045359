//! The leading eigenpairs of a symmetric function on the unit square, by subspace iteration.

use core::array::from_fn;

use crate::math::{max, sqrt};
use crate::workspace::plain;

/// Samples along each side, both ends included.
pub(super) const NODES: usize = 129;
/// The vectors that are iterated. The last few converge slowly and only protect the others.
pub(super) const VECTORS: usize = 20;

pub(super) fn node(i: usize) -> f64 {
    i as f64 / (NODES - 1) as f64
}

/// The square root of the inner product's weight. It favours the centre, where a kernel's cusp is.
pub(super) fn emphasis(x: f64) -> f64 {
    1.0 / sqrt(sqrt(x + 0.02) * NODES as f64)
}

plain!(
    /// f(x_i, x_j) = sum over k of `values[k] * vectors[i][k] * vectors[j][k]`, by falling magnitude of the value.
    pub(super) struct Eigen {
        pub values: [f64; VECTORS],
        pub vectors: [[f64; VECTORS]; NODES],
        product: [[f64; VECTORS]; NODES],
        matrix: [[f64; NODES]; NODES],
    }
);

impl Eigen {
    /// Decomposes the function whose value at nodes i and j is `f(i, j)`, using the first `N` vectors.
    pub(super) fn decompose<const N: usize>(&mut self, f: impl Fn(usize, usize) -> f64) {
        let weight: [f64; NODES] = from_fn(|i| emphasis(node(i)));
        for i in 0..NODES {
            for j in 0..=i {
                let value = weight[i] * weight[j] * f(i, j);
                (self.matrix[i][j], self.matrix[j][i]) = (value, value);
            }
            // Chebyshev polynomials start the iteration.
            let (x, start) = (2.0 * node(i) - 1.0, &mut self.vectors[i]);
            (start[0], start[1]) = (1.0, x);
            (2..VECTORS).for_each(|k| start[k] = 2.0 * x * start[k - 1] - start[k - 2]);
        }
        for _ in 0..3 {
            self.multiply::<N>();
            // The small share of the old vectors keeps them independent when the function has a lower rank.
            for (vector, product) in self.vectors.iter_mut().zip(&self.product) {
                (0..N).for_each(|k| vector[k] = product[k] + 1e-14 * vector[k]);
            }
            self.orthonormalise::<N>();
        }
        self.multiply::<N>();
        let mut small = [[0.0; N]; N];
        for (vector, product) in self.vectors.iter().zip(&self.product) {
            (0..N).for_each(|k| add_scaled(&mut small[k], vector[k], product));
        }
        let turn = diagonalise(&mut small);
        let mut order: [usize; N] = from_fn(|k| k);
        order.sort_unstable_by_key(|&k| core::cmp::Reverse(small[k][k].abs().to_bits()));
        (0..N).for_each(|k| self.values[k] = small[order[k]][order[k]]);
        for (vector, weight) in self.vectors.iter_mut().zip(weight) {
            let mut turned = [0.0; N];
            (0..N).for_each(|k| add_scaled(&mut turned, vector[k] / weight, &turn[k]));
            (0..N).for_each(|k| vector[k] = turned[order[k]]);
        }
    }

    fn multiply<const N: usize>(&mut self) {
        for (product, row) in self.product.iter_mut().zip(&self.matrix) {
            let mut sum = [0.0; N];
            row.iter().zip(&self.vectors).for_each(|(&entry, vector)| add_scaled(&mut sum, entry, vector));
            product[..N].copy_from_slice(&sum);
        }
    }

    /// Gram-Schmidt, twice over, since the vectors start almost parallel.
    fn orthonormalise<const N: usize>(&mut self) {
        for k in (0..N).chain(0..N) {
            let mut overlap = [0.0; N];
            self.vectors.iter().for_each(|row| add_scaled(&mut overlap, row[k], row));
            let per_length = 1.0 / sqrt(max(overlap[k], 1e-200));
            let share: [f64; N] = from_fn(|later| if later > k { -overlap[later] * per_length } else { 0.0 });
            for row in &mut self.vectors {
                row[k] *= per_length;
                let unit = row[k];
                add_scaled(row, unit, &share);
            }
        }
    }
}

#[inline(always)]
pub(super) fn add_scaled(sum: &mut [f64], scale: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * value);
}

/// Makes a symmetric matrix diagonal by Jacobi rotations, and returns the eigenvectors as columns.
fn diagonalise<const N: usize>(matrix: &mut [[f64; N]; N]) -> [[f64; N]; N] {
    let mut turn: [[f64; N]; N] = from_fn(|i| from_fn(|j| f64::from(u8::from(i == j))));
    let negligible = 1e-14 * matrix.as_flattened().iter().fold(1e-100, |largest, entry| max(largest, entry.abs()));
    for _sweep in 0..12 {
        for (p, q) in (0..N).flat_map(|p| (p + 1..N).map(move |q| (p, q))) {
            let off = matrix[p][q];
            if off.abs() <= negligible {
                continue;
            }
            let half_gap = 0.5 * (matrix[q][q] - matrix[p][p]);
            let tangent =
                off / max(half_gap.abs() + sqrt(half_gap * half_gap + off * off), negligible).copysign(half_gap);
            let cosine = 1.0 / sqrt(1.0 + tangent * tangent);
            let rotate = |a: f64, b: f64| (cosine * (a - tangent * b), cosine * (b + tangent * a));
            for row in matrix.iter_mut().chain(&mut turn) {
                (row[p], row[q]) = rotate(row[p], row[q]);
            }
            let (above, below) = matrix.split_at_mut(q);
            above[p].iter_mut().zip(&mut below[0]).for_each(|(a, b)| (*a, *b) = rotate(*a, *b));
        }
    }
    turn
}
