//! The ways of measuring the squared distance from one particle to points and to boxes.

use super::bounds::{Vec3, axes, difference};
use super::nodes::{SIBLINGS, Siblings};
use crate::math::{dot, max, min};

/// A squared length, from the separations along the axes.
pub(crate) trait Norm: Copy + Sync {
    /// Whether the length depends on the signs of the separations.
    const SIGNED: bool = false;

    fn squared(self, separation: Vec3) -> f64;

    /// A lower bound on the squared length of every separation that is at least `gaps` in size on each axis.
    #[inline(always)]
    fn at_least(self, gaps: Vec3) -> f64 {
        self.squared(gaps)
    }

    /// The half side of the axis-aligned cube that holds all separations up to `length`.
    #[inline(always)]
    fn reach(self, length: f64) -> f64 {
        length
    }
}

/// The Euclidean norm.
#[derive(Clone, Copy)]
pub(crate) struct Euclidean;

impl Norm for Euclidean {
    #[inline(always)]
    fn squared(self, separation: Vec3) -> f64 {
        dot(separation, separation)
    }
}

/// The Chebyshev norm: the half side of an axis-aligned cube.
#[derive(Clone, Copy)]
pub(crate) struct Chebyshev;

impl Norm for Chebyshev {
    #[inline(always)]
    fn squared(self, [x, y, z]: Vec3) -> f64 {
        max(max(x * x, y * y), z * z)
    }
}

/// The half side of a cube whose axes are the rows of a rotation.
#[derive(Clone, Copy)]
pub(crate) struct TiltedChebyshev(pub [Vec3; 3]);

impl TiltedChebyshev {
    /// A cube's half diagonal over its half side, with room for a rotation that is only nearly orthonormal.
    const DIAGONAL: f64 = 1.733;
}

impl Norm for TiltedChebyshev {
    const SIGNED: bool = true;

    #[inline(always)]
    fn squared(self, separation: Vec3) -> f64 {
        Chebyshev.squared(axes(|axis| dot(self.0[axis], separation)))
    }

    #[inline(always)]
    fn at_least(self, gaps: Vec3) -> f64 {
        dot(gaps, gaps) * (1.0 / (Self::DIAGONAL * Self::DIAGONAL))
    }

    #[inline(always)]
    fn reach(self, length: f64) -> f64 {
        length * Self::DIAGONAL
    }
}

/// Distances from `origin`. With `WRAP` they go to the nearest periodic copy.
#[derive(Clone, Copy)]
pub(crate) struct Metric<N, const WRAP: bool> {
    pub norm: N,
    pub origin: Vec3,
    /// Infinite on open axes.
    pub period: Vec3,
}

impl<N: Norm> Metric<N, false> {
    #[inline(always)]
    pub fn open(norm: N, origin: Vec3) -> Self {
        Self { norm, origin, period: [f64::INFINITY; 3] }
    }
}

impl<N: Norm, const WRAP: bool> Metric<N, WRAP> {
    #[inline(always)]
    pub fn point_distance(&self, position: Vec3) -> f64 {
        let direct = difference(position, self.origin);
        if !WRAP {
            return self.norm.squared(direct);
        }
        self.norm.squared(axes(|axis| {
            let (size, around) = (direct[axis].abs(), self.period[axis] - direct[axis].abs());
            if N::SIGNED {
                if size <= around { direct[axis] } else { around.copysign(-direct[axis]) }
            } else {
                min(size, around)
            }
        }))
    }

    /// Rounding is monotonic and the steps are those of `point_distance`, so no point is nearer than its box.
    #[inline(always)]
    pub fn box_distances(&self, siblings: &Siblings) -> [f64; SIBLINGS] {
        let mut distances = [0.0; SIBLINGS];
        for (slot, distance) in distances.iter_mut().enumerate() {
            *distance = self.norm.at_least(axes(|axis| {
                let below = siblings.lower[axis][slot] - self.origin[axis];
                let above = self.origin[axis] - siblings.upper[axis][slot];
                let gap = max(max(below, above), 0.0);
                if WRAP { min(gap, self.period[axis] + min(below, above)) } else { gap }
            }));
        }
        distances
    }
}
