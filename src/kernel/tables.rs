//! The tables that every kernel has, and how each is fitted to its profiles.

use core::array::from_fn;

use super::corner::{Corner, DOT_DEGREES, LIGHT_DEGREES};
use super::eigen::{Eigen, NODES};
use super::from_point::FromPoint;
use super::parts::RootTable;
use super::radial::Profiles;
use super::recipe::{Errors, Recipe};
use super::round::RoundTables;
use super::separable::{RANK, Separable, Tensor, Terms};
use crate::math::{max, sqrt};
use crate::simd::{Cubics, Portable, Vector};
use crate::workspace::plain;

plain!(
    pub(crate) struct Tables {
        /// The column density.
        pub flat: Separable,
        /// The 3D density. These two are not built for a 2D kernel.
        pub solid: Separable,
        pub tensor: Tensor,
        /// For kernels within 2 x 2 pixels.
        pub dots: Corner,
        pub round: RoundTables,
        /// The column density and the density, for sampling at points.
        pub samples: [Cubics; 2],
        /// The same for large particles with a sharp rim. They are built only for that.
        pub roots: [RootTable; 2],
        /// For skies and cameras. It is not built for a 2D kernel.
        pub from_point: FromPoint,
        pub profiles: Profiles,
    }
);

plain!(
    /// Room for the build, which is too large for a small stack.
    pub(crate) struct Workbench {
        eigen: Eigen,
        errors: Errors,
        tails: [Terms; NODES],
        tensor: [[Terms; RANK]; RANK],
    }
);

impl Tables {
    pub(crate) fn build_flat(&mut self, bench: &mut Workbench, tolerance: f64) -> Recipe {
        self.flat.build(&self.profiles.column, &mut bench.eigen);
        self.flat.fit_quartics(0.03 * tolerance * self.profiles.column.at(0.0));
        let diagonal = from_fn(|b| from_fn(|a| if a == b { self.flat.precise_strength[a] } else { 0.0 }));
        bench.errors.start(&self.flat);
        bench.errors.measure(&diagonal, &self.profiles.column, 0.0);
        // Truncation errors are alike for neighbouring particles and add up, so the aim is well below the tolerance.
        Recipe::new(&bench.errors, tolerance, tolerance / 16.0)
    }

    /// Returns the error of dots, and whether they have the light degrees.
    pub(crate) fn build_dots(&mut self, bench: &mut Workbench, tolerance: f64) -> (f64, bool) {
        Corner::decompose(&self.profiles, &self.flat, &mut bench.eigen, &mut bench.tails);
        self.dots.fit(&self.profiles, &bench.eigen, &LIGHT_DEGREES);
        let is_light = self.dots.error(&self.flat) <= 0.4 * tolerance;
        if !is_light {
            self.dots.fit(&self.profiles, &bench.eigen, &DOT_DEGREES);
        }
        // The margin is for the places between those measured.
        (1.1 * self.dots.error(&self.flat), is_light)
    }

    pub(crate) fn build_solid(&mut self, bench: &mut Workbench, tolerance: f64) -> Recipe {
        self.solid.build(&self.profiles.density, &mut bench.eigen);
        self.tensor.build(&self.solid, &bench.eigen, &mut bench.tensor);
        bench.errors.start(&self.solid);
        for z in [0.0, 0.035, 0.13, 0.37, 0.71] {
            bench.errors.measure(&self.tensor.plane(&self.solid.values(z)), &self.profiles.density, z);
        }
        Recipe::new(&bench.errors, tolerance, tolerance / 6.0)
    }

    /// Tells for each table whether its error leaves enough of the tolerance to the rule that reads it.
    pub(crate) fn build_roots(&mut self, tolerance: f64) -> [bool; 2] {
        let profiles = [&self.profiles.column, &self.profiles.density];
        from_fn(|table| self.roots[table].fit_whole(profiles[table], 2 + table) <= 0.4 * tolerance)
    }

    /// Tells for each table whether its error is a small part of the tolerance.
    pub(crate) fn build_samples(&mut self, tolerance: f64) -> [bool; 2] {
        let profiles = [&self.profiles.column, &self.profiles.density];
        Cubics::fit(&mut self.samples, |s| profiles.map(|profile| profile.inside(sqrt(s))));
        from_fn(|table| {
            let (mut worst, mut peak) = (0.0, 0.0);
            for q in (0..400).map(|step| f64::from(step) / 400.0) {
                let ours = Cubics::argument(Portable::splat((q * q) as f32))
                    .cubic(self.samples[table].coefficients::<Portable>());
                let truth = profiles[table].at(q);
                (worst, peak) = (max(worst, (f64::from(ours.lanes()[0]) - truth).abs()), max(peak, truth));
            }
            worst <= 0.1 * tolerance * peak
        })
    }
}
