//! Stamps the copies of one level, eight at a time.

use core::array::from_fn;

use super::axis::Sides;
use super::group::SIDE;
use super::layers::Depth;

use super::stamp::{Scratch, Stamp};
use crate::driver::LONGEST_LIST;
use crate::footprint::cartesian::Copies;
use crate::grid::Patch;
use crate::kernel::RANK;
use crate::math::max;
use crate::routes::Route;
use crate::simd::{LANES, Lanes, Vector};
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

/// Up to eight copies, placed on the level.
struct Eight<'a> {
    entries: &'a [u16],
    places: [usize; LANES],
    x: Sides<'a>,
    y: Sides<'a>,
    ranks: Lanes,
    /// All bits are set for the small, whole projections of low rank, which are weighed together.
    grouped: [u32; LANES],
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

    pub(super) fn draw<V: Vector>(
        &self,
        copies: &Copies<'_>,
        list: &[u16],
        patch: &mut Patch<'_>,
        scratch: &mut Scratch<'_>,
    ) {
        V::compiled(
            #[inline(always)]
            || {
                let patch = &mut patch.local();
                for entries in list.chunks(LANES) {
                    let eight = self.place::<V>(copies, entries);
                    self.draw_eight::<V>(copies, &eight, patch, scratch);
                }
            },
        );
    }

    #[inline(always)]
    fn place<'e, V: Vector>(&'e self, copies: &Copies<'_>, entries: &'e [u16]) -> Eight<'e> {
        // Spare lanes repeat the first.
        let places = match entries.first_chunk::<LANES>() {
            Some(entries) => entries.map(|entry| usize::from(entry) % LONGEST_LIST),
            None => from_fn(|lane| usize::from(*entries.get(lane).unwrap_or(&entries[0])) % LONGEST_LIST),
        };
        let [x, y, support] = [copies.at(0), copies.at(1), copies.support()]
            .map(|values| places.map(|place| values[place % LONGEST_LIST]));
        let (at, Self { scale, per_length, taps, .. }) = ([x, y], self);
        let (radii, is_coarse) =
            (support.map(|support| support * max(per_length[0], per_length[1])), scale[0] * scale[1] * scale[2] < 1.0);
        let radii = V::load(&radii.map(|radius| radius as f32));
        let reach = radii.select_below(V::splat(self.trimmed_from), V::splat(1.0), V::splat(self.reach));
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
        let mut ranks = self.kernel.flat.ranks::<V>(radii, is_coarse).lanes();
        let mut grouped = from_fn(|lane| {
            let fits = (x.count[lane].max(y.count[lane]) <= SIDE as u32) & (1.0..=LANES as f32).contains(&ranks[lane]);
            if fits { u32::MAX } else { 0 }
        });
        if self.frame.is_solid() {
            let solid = self.kernel.solid.ranks::<V>(radii, is_coarse).lanes();
            for (lane, &entry) in entries.iter().enumerate().take(LANES) {
                if !self.frame.takes_whole(copies.at(2)[usize::from(entry) % LONGEST_LIST], support[lane]) {
                    (ranks[lane], grouped[lane]) = (solid[lane], 0);
                }
            }
            grouped[entries.len().min(LANES)..].fill(0);
        }
        Eight { entries, places, x, y, ranks, grouped }
    }

    #[inline(always)]
    fn draw_eight<V: Vector>(
        &self,
        copies: &Copies<'_>,
        eight: &Eight<'_>,
        patch: &mut Patch<'_>,
        scratch: &mut Scratch<'_>,
    ) {
        let most = |values: [u32; LANES]| (0..LANES).map(|lane| values[lane] & eight.grouped[lane]).fold(0, u32::max);
        let (size, count) = ([most(eight.x.count) as usize, most(eight.y.count) as usize], eight.entries.len());
        let (dilution, first) = (self.scale[0] * self.scale[1] * self.scale[2], [eight.x.starts(), eight.y.starts()]);
        let mut lane = 0;
        while lane < count {
            if eight.grouped[lane % LANES] == 0 {
                self.draw_alone::<V>(copies, eight, lane, patch.local(), scratch);
                lane += 1;
                continue;
            }
            Route::SmallStamps.count();
            // Positive numbers sort as their bits do.
            let (basis, rank) =
                (&self.kernel.tables.flat, f32::from_bits(most(eight.ranks.map(f32::to_bits))) as usize);
            let weighed = scratch.factors.group.weigh::<V>(
                basis,
                [&eight.x, &eight.y],
                &eight.ranks,
                rank,
                size,
                scratch.weights,
            );
            let end = if eight.grouped == [u32::MAX; LANES] {
                count
            } else {
                (lane..count).find(|&lane| eight.grouped[lane % LANES] == 0).unwrap_or(count)
            };
            for (field, amounts) in copies.amounts().enumerate() {
                let factors =
                    from_fn(|lane| dilution * weighed.scales[lane] * amounts[eight.places[lane] % LONGEST_LIST]);
                weighed.add::<V>(lane..end, &first, &factors, field, patch);
            }
            lane = end;
        }
    }

    #[inline(never)]
    fn draw_alone<V: Vector>(
        &self,
        copies: &Copies<'_>,
        eight: &Eight<'_>,
        lane: usize,
        mut patch: Patch<'_>,
        scratch: &mut Scratch<'_>,
    ) {
        let (tables, frame, patch, mut amounts) = (self.kernel.tables, self.frame, &mut patch, [0.0; MAX_FIELDS]);
        let (copy, dilution) =
            (copies.get(eight.entries[lane].into(), &mut amounts), self.scale[0] * self.scale[1] * self.scale[2]);
        let stamp = Stamp {
            x: eight.x.side(lane),
            y: eight.y.side(lane),
            rank: eight.ranks[lane] as usize,
            dilution,
            amounts: copy.amounts,
        };
        if !stamp.meets(patch) {
            return;
        }
        // A slab or a slice can be much thinner than a pixel, and then needs every term along z.
        let radius = copy.support * self.per_length[2];
        let rank = if frame.output == Output::Volume { self.kernel.solid.rank(radius, dilution < 1.0) } else { RANK };
        let z = Depth { at: copy.at[2] * self.scale[2], radius, taps: self.taps[2], rank };
        if frame.takes_whole(copy.at[2], copy.support) { Route::LargeStamp } else { Route::SolidStamp }.count();
        macro_rules! compiled {
            ($call:expr) => {
                V::compiled(
                    #[inline(always)]
                    || $call,
                )
            };
        }
        match (frame.takes_whole(copy.at[2], copy.support), stamp.rank <= LANES) {
            (true, true) => compiled!(stamp.flat::<V, 1>(&tables.flat, patch, scratch)),
            (true, false) => compiled!(stamp.flat::<V, 2>(&tables.flat, patch, scratch)),
            (false, true) => compiled!(stamp.solid::<V, 1>(tables, frame, z, patch, scratch)),
            (false, false) => compiled!(stamp.solid::<V, 2>(tables, frame, z, patch, scratch)),
        }
    }
}
