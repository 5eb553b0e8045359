//! Kernel tables: built once in the caller's memory, then shared by any number of views and threads.

mod calibrate;
mod corner;
mod eigen;
mod flux;
mod mass_table;
mod polygon;
mod radial;
mod round;
mod separable;
mod shape;
pub(crate) mod spline;
pub mod support_per_h;
mod threshold;
mod trial;

use core::array::from_fn;
use core::fmt;

use calibrate::Errors;
pub(crate) use calibrate::Recipe;
pub(crate) use corner::{Corner, DOT_DEGREES, LIGHT_DEGREES};
use eigen::{Eigen, NODES};
use mass_table::Ladders;
pub(crate) use mass_table::{Ladder, MassTable, SplineEdge, edge_factors, weighted_sum};
pub(crate) use radial::Profiles;
pub(crate) use round::{CORE_CELLS, Disc, MOST_CORES, RoundSizes, RoundTables, Split, moments};
use separable::Terms;
pub(crate) use separable::{GROUPS, PIECES, QUARTICS, RANK, Separable, Tensor, in_lanes};
pub use shape::Shape;
use trial::Trial;

use crate::Error;
use crate::error::require;
use crate::from_point::FromPoint;
use crate::math::{max, sqrt, within};
use crate::simd::{Cubics, Portable, Simd, Vector};
use crate::workspace::{Arena, Need, plain};

/// Everything that defines a [`Kernel`].
#[derive(Clone, Copy, Debug)]
pub struct KernelSpec<'a> {
    shape: Shape<'a>,
    support_per_h: f64,
    dim: u32,
    tolerance: f64,
    subsamples: usize,
}

impl<'a> KernelSpec<'a> {
    /// A 3D kernel whose support radius is `support_per_h` times h, at the tolerance 1e-4.
    ///
    /// Codes disagree on that ratio; [`support_per_h`] names the common ones.
    pub fn new(shape: Shape<'a>, support_per_h: f64) -> Self {
        Self { shape, support_per_h, dim: 3, tolerance: 1e-4, subsamples: 32 }
    }

    /// 3 integrates the 3D kernel along the line of sight. 2 takes the shape as a 2D kernel, for projections only.
    #[must_use]
    pub fn kernel_dim(self, dim: u32) -> Self {
        Self { dim, ..self }
    }

    /// Sets the largest error of a cell as a fraction of the particle's largest cell, from 1e-7 to 1e-2.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets N for [`Method::Subsampled`](crate::Method::Subsampled): the least number of samples across a kernel, and
    /// the side of the blit grid. The default is 32.
    #[must_use]
    pub fn subsamples(self, subsamples: usize) -> Self {
        Self { subsamples, ..self }
    }

    /// The bytes that [`build`](Self::build) needs. Fails if a setting is out of range.
    pub fn size(&self) -> Result<usize, Error> {
        require(within(self.support_per_h, 1e-6, 1e6), Error::SupportPerH)?;
        require(self.dim == 2 || self.dim == 3, Error::KernelDim)?;
        // The margins admit a tolerance that has passed through f32.
        require(within(self.tolerance, 0.999_999e-7, 1.000_001e-2), Error::Tolerance)?;
        require((2..=1024).contains(&self.subsamples), Error::Subsamples)?;
        let need = Need::UNALIGNED.and::<Tables>(1).and::<f64>(self.subsamples * self.subsamples);
        Ladders::need(need.and::<u8>(bench_bytes()?), self.dim, self.tolerance).bytes()
    }

    /// Builds the table in `memory`, at any alignment, and measures its error.
    ///
    /// Fails with [`Error::ToleranceOutOfReach`] if a custom shape is too rough for the tolerance.
    pub fn build<'m>(&self, memory: &'m mut [u8]) -> Result<Kernel<'m>, Error> {
        require(memory.len() >= self.size()?, Error::KernelMemory)?;
        self.build_in(Arena::new(memory))
    }

    /// The same in memory that is known to be large enough.
    pub(crate) fn build_in<'m>(&self, mut arena: Arena<'m>) -> Result<Kernel<'m>, Error> {
        let tables: &mut Tables = arena.take_one()?;
        let blit = arena.take(self.subsamples * self.subsamples)?;
        let spare = arena.take(bench_bytes()?)?;
        let bench: &mut Workbench = Arena::new(spare).take_one()?;

        let table_error = tables.profiles.build(&self.shape, self.dim == 2, self.tolerance)?;
        require(table_error <= 0.5 * self.tolerance, Error::ToleranceOutOfReach)?;
        let tolerance = self.tolerance - table_error;
        let flat = tables.build_flat(bench, tolerance);
        // The corner table is measured against the separable one, so that must be good too.
        let (dot_error, has_light_dots) = tables.build_dots(bench, tolerance);
        let dot_error = Some(dot_error).filter(|&error| flat.rank(1.5, false) > 0 && error <= tolerance);
        let solid = if self.dim == 3 { tables.build_solid(bench, tolerance) } else { Recipe::NONE };
        let [flat, solid] = tables.find_levels([flat, solid], spare, tolerance);
        let Tables { round, profiles, .. } = tables;
        let trial = &mut Trial::new(&profiles.column, 1.0, spare);
        let round = (flat.rank(1.0, false) > 0)
            .then(|| threshold::round_sizes(trial, round, (&profiles.column, &flat), tolerance))
            .flatten();
        if self.dim == 3 {
            tables.from_point.build(&tables.profiles, self.tolerance, spare);
        }
        let has_samples = tables.build_samples(tolerance);
        let flux_error = if flat.coarse.is_some() { 0.0 } else { tables.profiles.flux_error() };
        require(flux_error <= tolerance, Error::ToleranceOutOfReach)?;
        let wanted = [flat.coarse.is_none(), self.dim == 3 && (flat.coarse.is_none() || solid.coarse.is_none())];
        let ladders = Ladders::build(&tables.profiles, wanted, [self.tolerance, tolerance], &mut arena)?;
        fill_blit(blit, self.subsamples, &tables.profiles);

        let errors = [
            flat.error,
            round.map_or(0.0, |(_, error)| error),
            flux_error,
            ladders.error(),
            dot_error.unwrap_or(0.0),
            if solid.coarse.is_some() { solid.error } else { 0.0 },
        ];
        Ok(Kernel {
            tables,
            blit,
            subsamples: self.subsamples,
            support_per_h: self.support_per_h,
            is_flat: self.dim == 2,
            tolerance: self.tolerance,
            error: table_error + errors.into_iter().fold(0.0, max),
            flat,
            solid,
            ladders,
            round: round.map(|(sizes, _)| sizes),
            has_samples,
            has_dots: dot_error.is_some(),
            has_light_dots,
            simd: Simd::detect(),
        })
    }
}

/// A kernel's tables, made by [`KernelSpec::build`]. They are immutable, and are not a storage format.
///
/// It borrows its memory. To keep one for the whole run, build it in `vec![0; size].leak()`.
#[derive(Clone, Copy)]
pub struct Kernel<'a> {
    pub(crate) tables: &'a Tables,
    /// The share of the mass at each of `subsamples` squared points across the kernel.
    pub(crate) blit: &'a [f64],
    pub(crate) subsamples: usize,
    pub(crate) support_per_h: f64,
    pub(crate) is_flat: bool,
    pub(crate) tolerance: f64,
    error: f64,
    /// For whole projections.
    pub(crate) flat: Recipe,
    /// For slices, volumes and clipped slabs. Without coarse levels, they need the ladders.
    pub(crate) solid: Recipe,
    /// For the precise route.
    pub(crate) ladders: Ladders<'a>,
    /// For large projections on square cells, if those can meet the tolerance.
    pub(crate) round: Option<RoundSizes>,
    /// Whether each of the tables' `samples` is good enough.
    pub(crate) has_samples: [bool; 2],
    /// Whether the corner table meets the tolerance for kernels within 2 x 2 pixels.
    pub(crate) has_dots: bool,
    pub(crate) has_light_dots: bool,
    pub(crate) simd: Simd,
}

impl fmt::Debug for Kernel<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Kernel")
            .field("support_per_h", &self.support_per_h)
            .field("tolerance", &self.tolerance)
            .field("error", &self.error)
            .finish_non_exhaustive()
    }
}

impl Kernel<'_> {
    /// The error measured while the table was built, as a fraction of a particle's largest cell. It is at most the
    /// tolerance.
    pub fn error(&self) -> f64 {
        self.error
    }
}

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
        /// For skies and cameras. It is not built for a 2D kernel.
        pub from_point: FromPoint,
        pub profiles: Profiles,
    }
);

plain!(
    /// Room for the build, which is too large for a small stack.
    struct Workbench {
        eigen: Eigen,
        errors: Errors,
        tails: [Terms; NODES],
        tensor: [[Terms; RANK]; RANK],
    }
);

/// The bytes that serve first as the workbench, and then for trials.
fn bench_bytes() -> Result<usize, Error> {
    Need::ALIGNED.and::<Workbench>(1).or(Trial::need()).bytes()
}

impl Tables {
    fn build_flat(&mut self, bench: &mut Workbench, tolerance: f64) -> Recipe {
        self.flat.build(&self.profiles.column, &mut bench.eigen);
        self.flat.fit_quartics(0.03 * tolerance * self.profiles.column.at(0.0));
        let diagonal = from_fn(|b| from_fn(|a| if a == b { self.flat.precise_strength[a] } else { 0.0 }));
        bench.errors.start(&self.flat);
        bench.errors.measure(&diagonal, &self.profiles.column, 0.0);
        // Truncation errors are alike for neighbouring particles and add up, so the aim is well below the tolerance.
        Recipe::new(&bench.errors, tolerance, tolerance / 16.0).with_trimmed_rim(&self.profiles, tolerance)
    }

    /// Returns the error of dots, and whether they have the light degrees.
    fn build_dots(&mut self, bench: &mut Workbench, tolerance: f64) -> (f64, bool) {
        Corner::decompose(&self.profiles, &self.flat, &mut bench.eigen, &mut bench.tails);
        self.dots.fit(&self.profiles, &bench.eigen, &LIGHT_DEGREES);
        let is_light = self.dots.error(&self.flat) <= 0.4 * tolerance;
        if !is_light {
            self.dots.fit(&self.profiles, &bench.eigen, &DOT_DEGREES);
        }
        // The margin is for the places between those measured.
        (1.1 * self.dots.error(&self.flat), is_light)
    }

    fn build_solid(&mut self, bench: &mut Workbench, tolerance: f64) -> Recipe {
        self.solid.build(&self.profiles.density, &mut bench.eigen);
        self.tensor.build(&self.solid, &bench.eigen, &mut bench.tensor);
        bench.errors.start(&self.solid);
        for z in [0.0, 0.035, 0.13, 0.37, 0.71] {
            bench.errors.measure(&self.tensor.plane(&self.solid.values(z)), &self.profiles.density, z);
        }
        Recipe::new(&bench.errors, tolerance, tolerance / 6.0)
    }

    /// Adds coarse levels to the flat recipe and to the solid one, which is tried in the plane through its centre.
    fn find_levels(&self, [flat, solid]: [Recipe; 2], memory: &mut [u8], tolerance: f64) -> [Recipe; 2] {
        let Profiles { column, density, in_plane, .. } = &self.profiles;
        [(flat, &self.flat, column, false), (solid, &self.solid, density, true)].map(
            |(recipe, basis, profile, is_solid)| {
                let trial = &mut Trial::new(profile, if is_solid { in_plane.at(0.0) } else { 1.0 }, memory);
                let found = recipe
                    .has_all_ranks()
                    .then(|| threshold::separable_levels(trial, (basis, &recipe), is_solid, tolerance));
                recipe.with_levels(found.flatten())
            },
        )
    }

    /// Tells for each table whether its error is a small part of the tolerance.
    fn build_samples(&mut self, tolerance: f64) -> [bool; 2] {
        type Lanes = Portable;
        let profiles = [&self.profiles.column, &self.profiles.density];
        Cubics::fit(&mut self.samples, |s| profiles.map(|profile| profile.inside(sqrt(s))));
        from_fn(|table| {
            let (mut worst, mut peak) = (0.0, 0.0);
            for q in (0..400).map(|step| f64::from(step) / 400.0) {
                let ours =
                    Cubics::argument(Lanes::splat((q * q) as f32)).cubic(self.samples[table].coefficients::<Lanes>());
                let truth = profiles[table].at(q);
                (worst, peak) = (max(worst, (f64::from(ours.lanes()[0]) - truth).abs()), max(peak, truth));
            }
            worst <= 0.1 * tolerance * peak
        })
    }
}

/// Samples the column density at the centres of `side` squared cells across the kernel, scaled to sum to 1.
fn fill_blit(blit: &mut [f64], side: usize, profiles: &Profiles) {
    let offset = |i: usize| (2 * i + 1) as f64 / side as f64 - 1.0;
    for (index, share) in blit.iter_mut().enumerate() {
        let (x, y) = (offset(index % side), offset(index / side));
        *share = max(profiles.column.at(sqrt(x * x + y * y)), 0.0);
    }
    let total = max(blit.iter().sum(), 1e-100);
    blit.iter_mut().for_each(|share| *share /= total);
}
