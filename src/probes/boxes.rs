//! A kernel's mean density in a box.
//!
//! The kernel's table has the density as a sum of products, W = sum of G_abc u_a(x) u_b(y) u_c(z). So its mean in a box
//! is the same sum of the means of the u along the three sides, as for a voxel. Those are differences of
//! antiderivatives. They are taken in f64, so a box may be as thin as it likes along any axis.

use core::array::from_fn;

use super::chunk::POINT_MASS;
use crate::kernel::{GROUPS, Profiles, RANK, Separable, Tensor};
use crate::math::{max, min, sqrt};
use crate::simd::{LANES, Vector};
use crate::tree::{Bounds, Vec3};
use crate::{Error, Kernel};

/// A side shorter than this, in support radii, takes the value at its middle. That errs by 1e-9 of the peak, and spares
/// a difference that would lose its digits.
const THIN: f64 = 3e-5;
/// Boxes that tile space keep the mass to this, or to a hundredth of a looser tolerance.
const MASS_ERROR: f64 = 1e-5;

#[derive(Clone, Copy)]
pub(super) struct Boxes<'a> {
    basis: &'a Separable,
    tensor: &'a Tensor,
    /// The terms that are used along y and z: 8, 12 or 16.
    rank: usize,
}

impl<'a> Boxes<'a> {
    /// Takes the fewest terms that err by a small part of the tolerance, or else all. Refuses too rough a shape.
    pub fn new(kernel: &Kernel<'a>) -> Result<Self, Error> {
        let (tables, tolerance) = (kernel.tables, kernel.tolerance);
        let with_rank = |rank| Self { basis: &tables.solid, tensor: &tables.tensor, rank };
        let meets = |boxes: &Self| {
            let [error, mass_error] = boxes.errors(&tables.profiles);
            // Clamping at zero turns errors of both signs into mass, so the aim is no looser for a loose tolerance.
            let allowed = if boxes.rank < RANK { min(0.1 * tolerance, MASS_ERROR) } else { tolerance };
            error <= allowed && mass_error <= max(MASS_ERROR, 0.01 * tolerance)
        };
        [8, 12, RANK].map(with_rank).into_iter().find(meets).ok_or(Error::ToleranceOutOfReach)
    }

    /// The errors of the smallest boxes, which are the largest: of one over the peak, and of the mass in all.
    fn errors(&self, profiles: &Profiles) -> [f64; 2] {
        /// Points along a radius: three to each node of the last u.
        const SIDE: usize = 47;
        let x: [f64; SIDE] = from_fn(|i| (i as f64 + 0.5) / SIDE as f64);
        let values = x.map(|x| self.basis.values(x));
        let (mut worst, mut peak, mut mass_error) = (0.0, 1e-100, 0.0);
        // By symmetry, the points with k <= j <= i stand for all. The plane at each k is [b][a].
        for k in 0..SIDE {
            let plane = self.tensor.plane(&from_fn(|c| if c < self.rank { values[k][c] } else { 0.0 }));
            for j in k..SIDE {
                let row: [f64; RANK] = from_fn(|a| (0..self.rank).map(|b| values[j][b] * plane[b][a]).sum());
                for i in j..SIDE {
                    let q = sqrt(x[i] * x[i] + x[j] * x[j] + x[k] * x[k]);
                    if q >= 1.0 {
                        break;
                    }
                    let truth = profiles.density.at(q);
                    let error = max((0..RANK).map(|a| row[a] * values[i][a]).sum(), 0.0) - truth;
                    (worst, peak) = (max(worst, error.abs()), max(peak, truth));
                    let alike = [48.0, 24.0, 8.0][usize::from(i == j) + usize::from(j == k)];
                    mass_error += error * alike / SIDE.pow(3) as f64;
                }
            }
        }
        [worst / peak, mass_error.abs()]
    }

    /// The mean density in a box that cuts a kernel of unit mass.
    #[inline(always)]
    pub fn mean<V: Vector>(&self, bounds: &Bounds, position: Vec3, per_support: f64) -> f64 {
        if per_support == POINT_MASS {
            let is_inside =
                (0..3).all(|axis| bounds.lower[axis] <= position[axis] && position[axis] < bounds.upper[axis]);
            return if is_inside { per_volume(bounds) } else { 0.0 };
        }
        let (mut factors, mut scale) = ([[0.0; RANK]; 3], 1.0);
        for axis in 0..3 {
            let low = (bounds.lower[axis] - position[axis]) * per_support;
            let high = (bounds.upper[axis] - position[axis]) * per_support;
            if high - low < THIN {
                factors[axis] = self.basis.values(0.5 * (low + high)).map(|value| value as f32);
            } else {
                let (below, above, per_side) =
                    (self.basis.integrals(low), self.basis.integrals(high), 1.0 / min(max(high - low, THIN), 1.0));
                for term in 0..RANK {
                    factors[axis][term] = ((above[term] - below[term]) * per_side) as f32;
                }
            }
            // What would take a long side's factors beyond the range of f32 stays in f64.
            scale *= per_support / max(high - low, 1.0);
        }
        max(self.product::<V>(&factors).into(), 0.0) * scale
    }

    /// The sum of G_abc x_a y_b z_c. `V` has eight lanes, which run over a.
    #[inline(always)]
    fn product<V: Vector>(&self, [x, y, z]: &[[f32; RANK]; 3]) -> f32 {
        let mut over_b = [V::splat(0.0); GROUPS];
        // Eight sums at a time fill the pipeline.
        for (four, y) in y.as_chunks::<4>().0.iter().enumerate().take(self.rank / 4) {
            let mut over_c = [[V::splat(0.0); 4]; GROUPS];
            for (c, &z) in z.iter().enumerate().take(self.rank) {
                for group in 0..GROUPS {
                    for b in 0..4 {
                        let terms = V::load(&self.tensor.terms[group][c][4 * four + b]);
                        over_c[group][b] = terms.mul_add(V::splat(z), over_c[group][b]);
                    }
                }
            }
            for group in 0..GROUPS {
                for b in 0..4 {
                    over_b[group] = over_c[group][b].mul_add(V::splat(y[b]), over_b[group]);
                }
            }
        }
        over_b[0].mul_add(V::load(x), over_b[1] * V::load(&x[LANES..])).sum()
    }
}

/// The mean density in a box that holds all of a unit mass.
#[inline(always)]
pub(super) fn per_volume(bounds: &Bounds) -> f64 {
    // Shifted by a period, a side of a few digits can round to nothing.
    1.0 / (0..3).map(|axis| max(bounds.upper[axis] - bounds.lower[axis], 1.0 / POINT_MASS)).product::<f64>()
}
