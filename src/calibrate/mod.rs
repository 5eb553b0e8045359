//! Builds a kernel: fits its tables, and turns the tolerance into each route's limits by drawing trials.

mod round;
mod thresholds;
mod trial;

use self::trial::Trial;
use crate::Error;
use crate::error::require;
use crate::from_point;
use crate::kernel::{Kernel, Ladders, Profiles, Recipe, Shape, Tables, Workbench};
use crate::math::{max, sqrt, within};
use crate::simd::Simd;
use crate::workspace::{Arena, Need};

/// Everything that defines a [`Kernel`].
#[derive(Clone, Copy, Debug)]
pub struct KernelSpec<'a> {
    shape: Shape<'a>,
    support_per_h: f64,
    dim: u32,
    tolerance: f64,
    subsamples: usize,
    has_sharp_rim: bool,
}

impl<'a> KernelSpec<'a> {
    /// A 3D kernel whose support radius is `support_per_h` times h, at the tolerance 1e-4.
    ///
    /// Codes disagree on that ratio; [`support_per_h`](crate::support_per_h) names the common ones.
    pub fn new(shape: Shape<'a>, support_per_h: f64) -> Self {
        Self { shape, support_per_h, dim: 3, tolerance: 1e-4, subsamples: 32, has_sharp_rim: false }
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

    /// Makes what a particle adds end with its support, to within 1% or a cell, and keeps it positive up to there.
    ///
    /// Use it for images that are divided by a weight. Without it, coarse levels carry large particles a little beyond
    /// their support, with values below the tolerance, and the division brings those to full strength. With it there
    /// are no coarse levels, so a large particle's time grows with the cells that it covers.
    #[must_use]
    pub fn sharp_rim(self, has_sharp_rim: bool) -> Self {
        Self { has_sharp_rim, ..self }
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
        let flat = if self.has_sharp_rim { flat } else { flat.with_trimmed_rim(&tables.profiles, tolerance) };
        // The corner table is measured against the separable one, so that must be good too.
        let (dot_error, has_light_dots) = tables.build_dots(bench, tolerance);
        let dot_error = Some(dot_error).filter(|&error| flat.rank(1.5, false) > 0 && error <= tolerance);
        let solid = if self.dim == 3 { tables.build_solid(bench, tolerance) } else { Recipe::NONE };
        let [flat, solid] = thresholds::find_levels(tables, [flat, solid], spare, tolerance);
        let Tables { round, profiles, .. } = tables;
        let round = round::calibrate(&mut Trial::new(&profiles.column, 1.0, spare), round, &flat, tolerance);
        if self.dim == 3 {
            from_point::tune(&mut tables.from_point, &tables.profiles, self.tolerance, spare);
        }
        let has_samples = tables.build_samples(tolerance);
        let has_roots = if self.has_sharp_rim { tables.build_roots(tolerance) } else { [false; 2] };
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
            has_roots,
            parts_per_radius: thresholds::parts_per_radius(&tables.profiles, tolerance),
            has_sharp_rim: self.has_sharp_rim,
            has_dots: dot_error.is_some(),
            has_light_dots,
            simd: Simd::detect(),
        })
    }
}

/// The bytes that serve first as the workbench, and then for trials.
fn bench_bytes() -> Result<usize, Error> {
    Need::ALIGNED.and::<Workbench>(1).or(Trial::need()).bytes()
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
