//! Draws copies one at a time from the separable tables, on any level: slices, clipped slabs and volumes, and the
//! projections that are neither small nor round.

use core::array::from_fn;

use super::axis::{QUAD, Sides, WIDEST};
use super::layers::AlongZ;
use super::outer::STRIDE;
use super::stamp::{Factors, Scratch, Stamp};
use crate::Kernel;
use crate::driver::LONGEST_LIST;
use crate::flat::list::Copies;
use crate::grid::Patch;
use crate::kernel::{RANK, Separable};
use crate::math::{max, min};
use crate::routes::Route;
use crate::simd::{LANES, Lanes, Vector};
use crate::view::{Frame, Output};
use crate::workspace::{Arena, Need};

/// The vectors of weights for a support radius of up to `radius` cells.
fn most_weights(radius: f64) -> usize {
    (min(2.0 * radius, WIDEST as f64) as usize + 4 + QUAD) * STRIDE
}

/// Adds the scratch memory for such radii.
pub(super) fn need(need: Need, radius: f64) -> Need {
    need.and::<Factors>(1).and::<Lanes>(most_weights(radius))
}

pub(super) fn scratch(bytes: &mut [u8], radius: f64) -> Scratch<'_> {
    let mut arena = Arena::new(bytes);
    Scratch { factors: &mut arena.sized(1)[0], weights: arena.sized(most_weights(radius)) }
}

/// Draws a whole projection.
#[inline(never)]
pub(super) fn draw_flat<V: Vector>(
    stamp: &Stamp<'_>,
    basis: &Separable,
    patch: &mut Patch<'_>,
    scratch: &mut Scratch<'_>,
) {
    match stamp.rank <= LANES {
        true => V::compiled(
            #[inline(always)]
            || stamp.flat::<V, 1>(basis, patch, scratch),
        ),
        false => V::compiled(
            #[inline(always)]
            || stamp.flat::<V, 2>(basis, patch, scratch),
        ),
    }
}

/// Draws the copies of one level.
pub(super) struct SeparableStamps<'a> {
    pub kernel: &'a Kernel<'a>,
    pub frame: &'a Frame,
    /// The level's cells per output cell, and its prefilters.
    pub scale: [f64; 3],
    pub taps: [Option<&'a [f32; 4]>; 3],
}

impl SeparableStamps<'_> {
    pub(super) fn draw<V: Vector>(
        &self,
        copies: &Copies<'_>,
        list: &[u16],
        patch: &mut Patch<'_>,
        scratch: &mut Scratch<'_>,
    ) {
        let Self { kernel, frame, scale, taps } = *self;
        let (per_length, dilution): ([f64; 3], f64) =
            (from_fn(|axis| frame.scale[axis] * scale[axis]), scale.iter().product());
        // Trimming on coarse cells would make periodic copies add up less exactly.
        let is_trimmed = !frame.is_solid() && (!frame.is_periodic() || taps == [None; 3]);
        let reach = if is_trimmed { kernel.flat.reach as f32 } else { 1.0 };
        for entries in list.chunks(LANES) {
            // Spare lanes repeat the last.
            let indices: [usize; LANES] =
                from_fn(|lane| usize::from(entries[lane.min(entries.len() - 1)]) % LONGEST_LIST);
            let supports = indices.map(|i| copies.support()[i]);
            let larger = supports.map(|support| support * max(per_length[0], per_length[1]));
            let [x, y] = V::compiled(
                #[inline(always)]
                || {
                    let larger = V::load(&larger.map(|radius| radius as f32));
                    let reach = larger.select_below(V::splat(kernel.flat.trimmed_from), V::splat(1.0), V::splat(reach));
                    let at = |axis: usize| indices.map(|i| copies.at(axis)[i] * scale[axis]);
                    let radii = |axis: usize| supports.map(|support| support * per_length[axis]);
                    [Sides::new::<V>(at(0), radii(0), reach, taps[0]), Sides::new::<V>(at(1), radii(1), reach, taps[1])]
                },
            );
            for lane in 0..entries.len() {
                let copy = copies.get(indices[lane]);
                let is_whole = frame.takes_whole(copy.at[2], copy.support);
                let rank = if is_whole { &kernel.flat } else { &kernel.solid }.rank(larger[lane], dilution < 1.0);
                let stamp = Stamp {
                    x: x.side(lane),
                    y: y.side(lane),
                    rank,
                    least: kernel.least_weight(),
                    dilution,
                    targets: copy.targets,
                };
                if !stamp.meets(patch) {
                    continue;
                }
                if is_whole {
                    Route::SeparableStamp.count();
                    draw_flat::<V>(&stamp, &kernel.tables.flat, patch, scratch);
                    continue;
                }
                Route::SolidStamp.count();
                // A slab or a slice can be much thinner than a pixel, and then needs every term along z.
                let radius = copy.support * per_length[2];
                let rank =
                    if frame.output == Output::Volume { kernel.solid.rank(radius, dilution < 1.0) } else { RANK };
                let z = AlongZ { at: copy.at[2] * scale[2], radius, taps: taps[2], rank };
                match stamp.rank <= LANES {
                    true => V::compiled(
                        #[inline(always)]
                        || stamp.solid::<V, 1>(kernel.tables, frame, z, patch, scratch),
                    ),
                    false => V::compiled(
                        #[inline(always)]
                        || stamp.solid::<V, 2>(kernel.tables, frame, z, patch, scratch),
                    ),
                }
            }
        }
    }
}
