//! Kernel tables: built once in the caller's memory, then shared by any number of views and threads.

mod corner;
mod eigen;
mod flux;
mod from_point;
mod mass_table;
mod parts;
mod polygon;
mod radial;
mod recipe;
mod round;
mod separable;
mod shape;
pub(crate) mod spline;
pub mod support_per_h;
mod tables;

use core::fmt;

pub(crate) use corner::{Corner, DOT_DEGREES, LIGHT_DEGREES};
pub(crate) use from_point::{FromPoint, LAST_SHIFT, MOST_POWERS, Rules, Series, TERMS};
pub(crate) use mass_table::{Ladder, Ladders, MassTable, SplineEdge, edge_factors, weighted_sum};
pub(crate) use parts::{MOST_PARTS, Part, RootTable};
pub(crate) use radial::{Profiles, Radial};
pub(crate) use recipe::Recipe;
pub(crate) use round::{
    COARSE_CLASSES, CORE_CELLS, Disc, INNER_TERMS, LevelDiscs, MOST_PIECES, OUTPUT_CLASSES, RIM_TERMS, RoundKernel,
    RoundSizes, RoundTables, SEAM_CLASS,
};
pub(crate) use separable::{GROUPS, PIECES, QUARTICS, RANK, Separable, Tensor, in_lanes};
pub use shape::Shape;
pub(crate) use tables::{Tables, Workbench};

use crate::simd::Simd;

/// A kernel's tables, made by [`KernelSpec::build`](crate::KernelSpec::build). They are immutable, and are not a storage format.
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
    pub(crate) error: f64,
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
    /// The same for its `roots`.
    pub(crate) has_roots: [bool; 2],
    /// A cell is averaged directly in parts of which this many make a support radius. It is 0 if no number will do.
    pub(crate) parts_per_radius: f64,
    pub(crate) has_sharp_rim: bool,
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

    /// What a cell inside the support weighs at least, where all cells together weigh about 1. Near the rim the tables'
    /// errors exceed the kernel, and clamping them at zero would fray a sharp one.
    pub(crate) fn least_weight(&self) -> f32 {
        if self.has_sharp_rim { 1e-18 } else { 0.0 }
    }
}
