//! Large projections on square cells, where a cell's weight depends on its distance from the centre alone.
//!
//! `kernel/round/` has the formula. A copy is one disc on its own level, and perhaps a core on the level below.

mod strips;

pub(super) use self::strips::PADDING;
use self::strips::{Circles, Pair, Strips, most_pairs};
use super::centres::{CHUNK, Centres};
use crate::driver::LONGEST_LIST;
use crate::flat::list::{Copies, Targets};
use crate::grid::{Canvas, Patch};
use crate::kernel::LevelDiscs;
use crate::math::{max, power_of_two};
use crate::routes::Route;
use crate::simd::{MOST_LANES, Vector};
use crate::view::Frame;
use crate::workspace::{Arena, Need};

/// Adds the scratch memory for support radii of up to `radius` cells. A core is smaller than its disc.
pub(super) fn need(need: Need, radius: f64) -> Need {
    (0..4).fold(need.and::<Centres>(1).and::<[Strips; 2]>(1), |need, _| need.and::<Pair>(most_pairs(radius)))
}

/// Draws the copies of one level.
pub(super) struct RoundStamps<'a> {
    level: usize,
    discs: LevelDiscs<'a>,
    centres: &'a mut Centres,
    /// For a vector of copies: their discs, and their cores.
    strips: &'a mut [Strips; 2],
    /// The same for two copies. One is weighed while the other's sum is still on its way.
    weights: [[&'a mut [Pair]; 2]; 2],
}

/// What a copy's weights are multiplied by: those of its disc, and those of its core if it has one.
type Factors = (f64, Option<f64>);

impl<'a> RoundStamps<'a> {
    pub(super) fn new(level: usize, discs: LevelDiscs<'a>, scratch: &'a mut [u8], radius: f64) -> Self {
        let mut arena = Arena::new(scratch);
        let (centres, strips) = (&mut arena.sized(1)[0], &mut arena.sized(1)[0]);
        Self {
            level,
            discs,
            centres,
            strips,
            weights: [(); 2].map(|_| [(); 2].map(|_| arena.sized(most_pairs(radius)))),
        }
    }

    #[inline(always)]
    pub(super) fn draw<V: Vector>(
        &mut self,
        frame: &Frame,
        copies: &Copies<'_>,
        list: &[u16],
        canvas: &mut Canvas<'_>,
    ) {
        let (scale, mut patches) = (power_of_two(-(self.level as i32)), canvas.patch_and_below(self.level));
        for entries in list.chunks(CHUNK) {
            self.centres.place(copies, entries, scale, [frame.scale[0] * scale, frame.scale[1] * scale]);
            for (group, entries) in entries.chunks(V::LANES).enumerate() {
                let (Centres { corners, offsets, radii, .. }, first) = (&*self.centres, group * V::LANES % CHUNK);
                let mut circles = Circles {
                    corners: [[0; MOST_LANES]; 2],
                    offsets: [V::load(&offsets[0][first..]), V::load(&offsets[1][first..])],
                    radii: [V::load(&radii[0][first..]), V::load(&radii[1][first..])],
                };
                for axis in 0..2 {
                    circles.corners[axis][..V::LANES].copy_from_slice(&corners[axis][first..][..V::LANES]);
                }
                let (has_core, mut waiting) = (self.lay_out(circles), None);
                for lane in 0..=entries.len() {
                    let weighed = (lane < entries.len()).then(
                        #[inline(always)]
                        || self.weigh::<V>(lane, has_core[lane % MOST_LANES] != 0),
                    );
                    if let Some(factors) = core::mem::replace(&mut waiting, weighed) {
                        let targets = copies.targets(usize::from(entries[lane - 1]) % LONGEST_LIST);
                        self.add::<V>(lane - 1, factors, targets, &mut patches);
                    }
                }
            }
        }
    }

    /// Draws a unit amount at (`centre`, `centre`) with this support radius, both in cells of the level.
    pub(super) fn draw_trial<V: Vector>(&mut self, centre: f64, radius: f64, canvas: &mut Canvas<'_>) {
        let (offsets, radii) = ([V::splat(centre as f32); 2], [V::splat(radius as f32); 2]);
        let has_core = self.lay_out(Circles { corners: [[0; MOST_LANES]; 2], offsets, radii });
        let factors = self.weigh::<V>(0, has_core[0] != 0);
        self.add::<V>(0, factors, Targets::UNIT, &mut canvas.patch_and_below(self.level));
    }

    /// Lays out a vector of copies, and tells which have a core.
    #[inline(always)]
    fn lay_out<V: Vector>(&mut self, mut circles: Circles<V>) -> [i32; MOST_LANES] {
        let (squared, zero, one) = (circles.radii[0] * circles.radii[1], V::splat(0.0), V::splat(1.0));
        let (mut classes, mut with_core, mut has_core) = (V::splat(-1.0), zero, [0; MOST_LANES]);
        for (class, disc) in self.discs.smooth.iter().enumerate() {
            let least = V::splat(if class == 0 { 0.0 } else { disc.least_squared });
            let core = V::splat(f32::from(u8::from(self.discs.cores.get(class).is_some_and(|core| core.count > 0))));
            (classes, with_core) =
                (squared.select_below(least, classes, classes + one), squared.select_below(least, with_core, core));
        }
        with_core.store_whole(&mut has_core);
        for (strips, discs) in
            self.strips.iter_mut().zip([self.discs.smooth, self.discs.cores]).take(1 + with_core.largest() as usize)
        {
            strips.lay_out(discs, classes, &circles);
            circles.move_to_level_below();
        }
        has_core
    }

    /// A core has the density of its table. The disc takes exactly the mass that is left.
    #[inline(always)]
    fn weigh<V: Vector>(&mut self, lane: usize, has_core: bool) -> Factors {
        let mut totals = [0.0; 2];
        for below in 0..1 + usize::from(has_core) {
            let discs = if below == 0 { self.discs.smooth } else { self.discs.cores };
            totals[below] = f64::from(self.strips[below].weigh::<V>(discs, lane, self.weights[lane % 2][below]));
        }
        let (dilution, area) = (power_of_two(-2 * self.level as i32), self.strips[0].cell_area(lane));
        (dilution * (1.0 - 0.25 * area * totals[1]) / max(totals[0], 1e-30), has_core.then_some(dilution * area))
    }

    #[inline(always)]
    fn add<V: Vector>(&self, lane: usize, (disc, core): Factors, targets: Targets<'_>, patches: &mut [Patch<'_>; 2]) {
        let ([strips, core_strips], [weights, core_weights], [patch, below]) =
            (&*self.strips, &self.weights[lane % 2], patches);
        targets.each(
            #[inline(always)]
            |field, layer, amount| {
                strips.add::<V>(lane, weights, amount * disc, &mut patch.sheet(field, layer));
                if let Some(core) = core {
                    Route::Core.count();
                    core_strips.add::<V>(lane, core_weights, amount * core, &mut below.sheet(field, layer));
                }
            },
        );
    }
}
