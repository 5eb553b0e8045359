//! Large particles: the profile is sampled on a smooth lattice, and filtered along its rows and columns.
//!
//! The filter turns the samples into the coefficients of a quartic B-spline on a coarse level, or into the means over a
//! camera's own pixels. They are clamped at zero and scaled to hold the particle's mass.

mod block;

use core::array::from_fn;
use core::ops::Range;

pub(super) use self::block::need;
use self::block::{Block, Scratch};
use super::sampler::Sampler;
use super::target::Target;
use crate::math::{max, power_of_two};
use crate::routes::Route;
use crate::simd::Vector;
use crate::workspace::Arena;

/// One particle on a lattice. No value may depend on which others are asked for.
pub(super) trait Lattice<W: Vector> {
    type Sampler: Sampler<W>;

    fn sampler(&self) -> &Self::Sampler;
    /// What [`at`](Self::at) needs to know of a vector of columns.
    fn columns(&self, first: i64) -> [W; 2];
    /// The same of a vector of rows, and then the mass of a coefficient of 1 in each, in the placement's unit.
    fn rows(&self, first: i64) -> [W; 4];
    /// `sampler` is a copy of its own, which a loop can keep in registers.
    fn at(&self, sampler: &Self::Sampler, row: [W; 3], columns: [W; 2]) -> W;
}

/// Where and how a particle's coefficients are added.
pub(super) struct Placement {
    /// The lattice points that get one.
    pub points: [Range<i64>; 2],
    /// Whether the profile is zero beyond them.
    pub is_enclosed: bool,
    /// 2^`folds` points along each axis are added to one cell, after `offset` is added to their column.
    pub folds: [u8; 2],
    pub offset: i64,
    pub filters: [[f64; 4]; 2],
    /// What the coefficients are multiplied by, unless they are to be scaled to hold unit mass.
    pub scale: Option<f64>,
    pub unit_of_mass: f64,
}

/// Adds one particle. `room` holds a block of its coefficients at a time.
#[inline(always)]
pub(super) fn draw<V: Vector>(
    lattice: &impl Lattice<V>,
    placement: &Placement,
    amounts: &[f64],
    room: Arena<'_>,
    target: &mut Target<'_>,
) {
    Route::Lattice.count();
    let (Placement { points, folds, offset, .. }, extent) = (placement, target.extent());
    let wanted: [Range<i64>; 2] = from_fn(|axis| {
        let [start, end] =
            [extent.start[axis], extent.end[axis]].map(|cell| (cell << folds[axis]) - [*offset, 0][axis]);
        start.max(points[axis].start)..end.min(points[axis].end)
    });
    if wanted[0].is_empty() || wanted[1].is_empty() {
        return;
    }
    let (scratch, sides) = (&mut Scratch::new(room), block::sides(points[1].end - points[1].start));
    let is_single = (0..2).all(|axis| points[axis].end - points[axis].start <= sides[axis]);
    // The blocks start from the particle's own corner, so that clipping regroups no sum.
    let blocks = |part: &[Range<i64>; 2]| {
        let along = |axis: usize| {
            let (Range { start, end }, side) = (part[axis].clone(), sides[axis]);
            let first = if is_single { start } else { start - (start - points[axis].start) % side };
            (first..end).step_by(side as usize).map(move |at| at.max(start)..(at + side).min(end))
        };
        let (columns, rows) = (along(0), along(1));
        rows.flat_map(move |rows| columns.clone().map(move |columns| [columns, rows.clone()]))
    };

    // A particle that is not at hand once its total is known is weighed again.
    let (mut total, mut scale) = (0.0, placement.scale);
    let passes = if scale.is_some() { 1..2 } else { 0..if is_single { 1 } else { 2 } };
    for pass in passes {
        let mut each = |points: [Range<i64>; 2]| {
            let block = Block::new(points, placement);
            total += V::compiled(
                #[inline(always)]
                || block.weigh(lattice, scratch),
            );
            if pass == 1 || is_single {
                block.add::<V>(scratch, scale.unwrap_or(1.0 / max(total, 1e-100)), amounts, target);
            }
        };
        let part = if pass == 0 { points } else { &wanted };
        if is_single {
            each(part.clone())
        } else {
            blocks(part).for_each(&mut each as &mut dyn FnMut(_))
        }
        scale = Some(1.0 / max(total, 1e-100));
    }
}

/// 2^-(the sum of `shifts`).
pub(super) fn share(shifts: [i32; 2]) -> f64 {
    power_of_two(-shifts[0] - shifts[1])
}
