//! A profile's mean over a part of a cell, from its values at two distances, and the table that gives those in vectors.

use core::array::from_fn;
use core::f64::consts::PI;

use super::radial::Radial;
use crate::math::gauss::integral;
use crate::math::{max, sqrt};
use crate::simd::{Cubics, Portable, Vector};
use crate::workspace::plain;

/// The most parts to a support radius.
pub(crate) const MOST_PARTS: usize = 768;

/// An interval along one axis, or a product of several, in support radii.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    /// The mean and the variance of the squared distance over it.
    pub mean: f64,
    pub variance: f64,
    pub width: f64,
}

impl Part {
    /// The variance leaves out a term in the fourth power of the width, which could make a squared distance negative.
    pub(crate) fn new(middle: f64, width: f64) -> Self {
        let spread = width * width / 12.0;
        Self { mean: middle * middle + spread, variance: 4.0 * middle * middle * spread, width }
    }

    /// The mean of a function of the squared distance.
    pub(crate) fn mean_of(self, f: &dyn Fn(f64) -> f64) -> f64 {
        let spread = sqrt(self.variance);
        0.5 * (f(max(self.mean - spread, 0.0)) + f(self.mean + spread))
    }

    /// The rule's largest error on square parts, so many to the support radius, as a share of the peak.
    pub(crate) fn error(profile: &Radial, parts: f64) -> f64 {
        const STEPS: usize = 48;
        let (side, f) = (1.0 / parts, |s: f64| profile.at(sqrt(s)));
        // Kernels are roughest at the centre and at the rim. The other places are for the knots of splines.
        let near = [0.0, 0.25, 0.5, 1.0].map(|offset| offset * side);
        let places =
            near.into_iter().flat_map(|near| [near, 1.0 - near]).chain((1..STEPS).map(|i| i as f64 / STEPS as f64));
        let error = |x: f64| {
            let (across, up) = (Part::new(x, side), Part::new(0.0, side));
            let ours = Part { mean: across.mean + up.mean, ..across }.mean_of(&f);
            (ours - profile.mean_in_square([x - 0.5 * side, -0.5 * side], side, 2)).abs()
        };
        places.map(error).fold(0.0, max) / profile.peak()
    }
}

plain!(
    /// A function of the squared distance, as the fourth power of cubic pieces. That is positive right up to the rim.
    pub(crate) struct RootTable {
        root: Cubics,
        /// What its values are to be multiplied by.
        pub scale: f64,
        /// One over the squared distance at which it ends.
        per_end: f32,
        unused: [u32; 13],
    }
);

impl RootTable {
    pub(crate) fn fit(&mut self, f: &dyn Fn(f64) -> f64, end: f64) -> &Self {
        // The scale keeps a faint function within the range of f32.
        self.scale = from_fn::<_, 8, _>(|step| f(end * step as f64 / 8.0)).into_iter().fold(1e-200, max);
        let (per_scale, root) = (1.0 / self.scale, core::array::from_mut(&mut self.root));
        Cubics::fit(root, |s| [sqrt(sqrt(crate::math::clamp(f(end * s) * per_scale, 0.0, 1e6)))]);
        self.per_end = (1.0 / end) as f32;
        self
    }

    /// Fits a profile in so many dimensions, with exactly its unit mass. Returns the error as a share of the peak.
    pub(crate) fn fit_whole(&mut self, profile: &Radial, dimensions: usize) -> f64 {
        self.fit(&|s| profile.at(sqrt(s)), 1.0);
        let at = |q: f64| f64::from(self.at(Portable::splat((q * q) as f32)).lanes()[0]);
        let shell = |q: f64| if dimensions == 2 { 2.0 * PI * q } else { 4.0 * PI * q * q };
        let scale = 1.0 / max(integral([0.0, 1.0], 256, |q| shell(q) * at(q)), 1e-100);
        let error =
            (0..400).map(|step| f64::from(step) / 400.0).map(|q| (scale * at(q) - profile.at(q)).abs()).fold(0.0, max);
        self.scale = scale;
        error / profile.peak()
    }

    /// The values, without [`RootTable::scale`], at squared distances that are not negative.
    #[inline(always)]
    pub(crate) fn at<V: Vector>(&self, s: V) -> V {
        let (one, argument) = (V::splat(1.0), Cubics::argument((s * V::splat(self.per_end)).min(V::splat(2.0))));
        let root = argument.keep_below(one, argument.cubic(self.root.coefficients::<V>()));
        (root * root) * (root * root)
    }
}
