//! Stamps the marks of one level, eight at a time.

use core::array::from_fn;

use super::Marks;
use super::axis::{RUN, Sides};
use super::group::SIDE;
use super::layers::Depth;
use super::outer::{add_square, with_square};
use super::stamp::{Easel, Stamp};
use crate::grid::Patch;
use crate::kernel::RANK;
use crate::math::max;
use crate::simd::{LANES, Vector};
use crate::view::{Frame, Output};
use crate::{Kernel, MAX_FIELDS};

pub(super) struct OnLevel<'a> {
    kernel: &'a Kernel<'a>,
    frame: &'a Frame,
    /// The level's cells per output cell and per unit length, and its prefilters.
    scale: [f64; 3],
    per_length: [f64; 3],
    taps: [Option<&'a [f32; 4]>; 3],
    /// The share of the support radius that gets weights, and the radius in cells from which it applies.
    reach: f32,
    trimmed_from: f32,
}

/// Up to eight marks, placed on the level.
struct Eight<'a> {
    entries: &'a [u16],
    x: Sides<'a>,
    y: Sides<'a>,
    ranks: [u32; LANES],
    /// The cells across each mark's square, or 0 unless it is a small, whole projection of low rank.
    squares: [u32; LANES],
}

impl<'a> OnLevel<'a> {
    pub(super) fn new(
        kernel: &'a Kernel<'a>,
        frame: &'a Frame,
        scale: [f64; 3],
        taps: [Option<&'a [f32; 4]>; 3],
    ) -> Self {
        // Trimming on coarse cells would make periodic copies add up less exactly.
        let is_whole = frame.is_solid() || (frame.is_periodic() && taps != [None; 3]);
        let reach = if is_whole { 1.0 } else { kernel.flat.reach as f32 };
        // A small kernel's rim is cheap, and can outweigh everything else in a faint pixel.
        let trimmed_from = kernel.flat.coarse.map_or(f32::MAX, |coarse| 0.6 * coarse.threshold as f32);
        Self {
            kernel,
            frame,
            scale,
            per_length: [0, 1, 2].map(|axis| frame.scale[axis] * scale[axis]),
            taps,
            reach,
            trimmed_from,
        }
    }

    pub(super) fn draw<V: Vector, const N: usize>(
        &self,
        marks: &Marks<'_, N>,
        patch: &mut Patch<'_>,
        easel: &mut Easel<'_>,
    ) {
        V::compiled(
            #[inline(always)]
            || {
                let patch = &mut patch.local();
                for entries in marks.list.chunks(LANES) {
                    let eight = self.place::<V, N>(marks, entries);
                    let side = eight.squares.into_iter().fold(0, u32::max);
                    with_square!(
                        side,
                        |RUNS, BLOCKS| self.draw_eight::<V, N, RUNS, BLOCKS>(marks, &eight, patch, easel),
                        ()
                    );
                }
            },
        );
    }

    #[inline(always)]
    fn place<'e, V: Vector, const N: usize>(&'e self, marks: &Marks<'_, N>, entries: &'e [u16]) -> Eight<'e> {
        let ((at, support), Self { scale, per_length, taps, .. }) = (marks.gather(entries), self);
        let (radii, is_coarse) =
            (support.map(|support| support * max(per_length[0], per_length[1])), scale[0] * scale[1] * scale[2] < 1.0);
        let reach = V::load(&radii.map(|radius| radius as f32)).select_below(
            V::splat(self.trimmed_from),
            V::splat(1.0),
            V::splat(self.reach),
        );
        let x = Sides::new::<V>(
            at[0].map(|at| at * scale[0]),
            support.map(|support| support * per_length[0]),
            reach,
            taps[0],
        );
        let y = Sides::new::<V>(
            at[1].map(|at| at * scale[1]),
            support.map(|support| support * per_length[1]),
            reach,
            taps[1],
        );
        let mut ranks = self.kernel.flat.ranks::<V>(radii, is_coarse);
        let mut squares = from_fn(|lane| {
            let side = x.count[lane].max(y.count[lane]);
            if (2..=SIDE as u32).contains(&side) & (ranks[lane] <= LANES as u32) { side } else { 0 }
        });
        if self.frame.is_solid() {
            let solid = self.kernel.solid.ranks::<V>(radii, is_coarse);
            for (lane, &entry) in entries.iter().enumerate().take(LANES) {
                if !self.frame.takes_whole(marks.at[2][usize::from(entry) % N], support[lane]) {
                    (ranks[lane], squares[lane]) = (solid[lane], 0);
                }
            }
            squares[entries.len().min(LANES)..].fill(0);
        }
        Eight { entries, x, y, ranks, squares }
    }

    /// A square's padding adds only zeros, so the company that a mark keeps changes no bit.
    #[inline(always)]
    fn draw_eight<V: Vector, const N: usize, const RUNS: usize, const BLOCKS: usize>(
        &self,
        marks: &Marks<'_, N>,
        eight: &Eight<'_>,
        patch: &mut Patch<'_>,
        easel: &mut Easel<'_>,
    ) {
        let (group, dilution) = (&mut easel.factors.group, self.scale[0] * self.scale[1] * self.scale[2]);
        if eight.squares != [0; LANES] {
            let rank = eight.ranks.into_iter().fold(0, u32::max) as usize;
            group.sample::<V, RUNS, BLOCKS>(&self.kernel.tables.flat, [&eight.x, &eight.y], eight.entries.len(), rank);
        }
        // All are weighed before any is added, which hides the wait for each total.
        let mut scales = [None; LANES];
        for lane in (0..eight.entries.len().min(LANES)).filter(|&lane| eight.squares[lane] > 0) {
            let (x, y) = (eight.x.side(lane), eight.y.side(lane));
            patch.prefetch([x.start(), y.start(), 0], RUNS * RUN, y.count());
            scales[lane] = group.weigh::<V, RUNS, BLOCKS>(lane, eight.ranks[lane] as usize, dilution);
        }
        for (lane, (&entry, scale)) in eight.entries.iter().zip(scales).enumerate() {
            let (x, y) = (eight.x.side(lane), eight.y.side(lane));
            let Some(scale) = scale else {
                self.draw_alone::<V, N>(marks, eight, lane, patch.local(), easel);
                continue;
            };
            let (weights, first) = (easel.factors.group.weights::<RUNS, BLOCKS>(lane), [x.start(), y.start(), 0]);
            for (field, amounts) in marks.amounts.iter().enumerate() {
                add_square::<V, RUNS, BLOCKS>(
                    weights,
                    first,
                    y.count(),
                    field,
                    scale * amounts[usize::from(entry) % N],
                    patch,
                );
            }
        }
    }

    #[inline(never)]
    fn draw_alone<V: Vector, const N: usize>(
        &self,
        marks: &Marks<'_, N>,
        eight: &Eight<'_>,
        lane: usize,
        mut patch: Patch<'_>,
        easel: &mut Easel<'_>,
    ) {
        let (tables, frame, patch, mut amounts) = (self.kernel.tables, self.frame, &mut patch, [0.0; MAX_FIELDS]);
        let (mark, dilution) =
            (marks.get(eight.entries[lane], &mut amounts), self.scale[0] * self.scale[1] * self.scale[2]);
        let stamp = Stamp {
            x: eight.x.side(lane),
            y: eight.y.side(lane),
            rank: eight.ranks[lane] as usize,
            dilution,
            amounts: mark.amounts,
        };
        if !stamp.meets(patch) {
            return;
        }
        // A slab or a slice can be much thinner than a pixel, and then needs every term along z.
        let radius = mark.support * self.per_length[2];
        let rank = if frame.output == Output::Volume { self.kernel.solid.rank(radius, dilution < 1.0) } else { RANK };
        let z = Depth { at: mark.at[2] * self.scale[2], radius, taps: self.taps[2], rank };
        macro_rules! compiled {
            ($call:expr) => {
                V::compiled(
                    #[inline(always)]
                    || $call,
                )
            };
        }
        match (frame.takes_whole(mark.at[2], mark.support), stamp.rank <= LANES) {
            (true, true) => compiled!(stamp.flat::<V, 1>(&tables.flat, patch, easel)),
            (true, false) => compiled!(stamp.flat::<V, 2>(&tables.flat, patch, easel)),
            (false, true) => compiled!(stamp.solid::<V, 1>(tables, frame, z, patch, easel)),
            (false, false) => compiled!(stamp.solid::<V, 2>(tables, frame, z, patch, easel)),
        }
    }
}
