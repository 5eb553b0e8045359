//! Draws a list of sightings: the points, then the small particles in groups, and then the large ones.

use core::hint::black_box;

use super::corners::{self, Corners};
use super::group::{self, Group, Rows};
use super::precise::PreciseFromPoint;
use super::profile::{Samples, Seen, reach_squared};
use super::recipes::{Manner, Recipe, Recipes};
use super::sampler::{Sampler, Tabled};
use super::sighting::{LARGE, Sighting, Sightings, Stored, Way};
use super::sweep::{self, Sweeper};
use super::target::Target;
use super::{Angular, Geometry, camera, lattice, sky};
use crate::driver::LONGEST_LIST;
use crate::grid::{Canvas, Extent};
use crate::math::max;
use crate::routes::Route;
use crate::simd::{Job, MOST_LANES, Portable, Vector};
use crate::workspace::{Arena, Need, plain};

/// The pixels' masses that the precise way keeps.
const MASSES: usize = 4096;

plain!(
    /// The indices of a list, by rank.
    struct Sorted {
        order: [u16; LONGEST_LIST],
        ranks: [u16; LONGEST_LIST],
        /// Where each rank ends in `order`.
        ends: [u16; LARGE + 1],
    }
);

/// Adds one task's scratch memory for drawing. The ways take turns in most of it.
pub(super) fn need(need: Need) -> Need {
    let (sorted, large) = (need.and::<Sorted>(1), need.and::<Sorted>(1).and::<Samples>(1));
    corners::need(sweep::need(group::need(sorted)))
        .or(lattice::need(large))
        .or(sky::rings::need(large))
        .or(large.and::<f64>(MASSES))
}

pub(super) struct Draw<'a, 'c> {
    pub footprint: &'a Angular<'a>,
    pub list: &'a Sightings<'a>,
    pub scratch: Arena<'a>,
    pub canvas: &'a mut Canvas<'c>,
}

impl Job for Draw<'_, '_> {
    fn run<V: Vector>(mut self) {
        let sorted: &mut Sorted = &mut self.scratch.sized(1)[0];
        V::compiled(
            #[inline(always)]
            || sorted.sort(self.list, &self.footprint.tuning.recipes),
        );
        let room = self.scratch.sized(self.scratch.remaining() / 64 * 64);
        let (small, large) = sorted.order[..self.list.len()].split_at(sorted.ends[LARGE - 1].into());
        self.draw_points(&small[..sorted.ends[0].into()]);
        self.draw_small::<V>(sorted, room);
        for &index in large {
            let copy = self.list.get(index.into());
            let mut target = Target::new(self.canvas, copy.level());
            if meets(&copy, &target.extent()) {
                draw_large::<V>(self.footprint, (&copy.sighting(), copy.amounts), Arena::new(room), &mut target);
            }
        }
    }
}

impl Sorted {
    /// Within a rank, several parts of the list take turns.
    #[inline(always)]
    fn sort(&mut self, list: &Sightings<'_>, recipes: &Recipes) {
        const PARTS: usize = 8;
        self.ends.fill(0);
        for (rank, copy) in self.ranks.iter_mut().zip(list.iter()) {
            let own = copy.rank(recipes).min(LARGE);
            (*rank, self.ends[own]) = (own as u16, self.ends[own] + 1);
        }
        let mut before = 0;
        // Most ranks are empty.
        for counts in self.ends.chunks_mut(32) {
            match counts.iter().fold(0, |any, count| any | count) != 0 {
                true => counts.iter_mut().for_each(|count| before += core::mem::replace(count, before)),
                false => counts.fill(before),
            }
        }
        // Neighbours in the list tend to touch the same cells, and each sum would wait for the one before.
        let (ranks, part) = (&self.ranks[..list.len()], list.len() / PARTS);
        let mut deal = |index: usize| {
            let end = &mut self.ends[usize::from(ranks[index])];
            (self.order[usize::from(*end) % LONGEST_LIST], *end) = (index as u16, *end + 1);
        };
        (0..part).for_each(|first| (0..PARTS).for_each(|which| deal(which * part + first)));
        (PARTS * part..ranks.len()).for_each(deal);
    }
}

#[inline(always)]
fn meets(copy: &Stored<'_>, extent: &Extent) -> bool {
    let [start, end] = copy.corners();
    (0..2).all(|axis| i64::from(start[axis]) < extent.end[axis] && i64::from(end[axis]) > extent.start[axis])
}

impl Draw<'_, '_> {
    fn draw_points(&mut self, indices: &[u16]) {
        let (level, weight) = match &self.footprint.geometry {
            Geometry::Sky(sky) => (0, sky.healpix.pixels() as f64 / (4.0 * core::f64::consts::PI)),
            Geometry::Camera(_) => (1, 1.0),
        };
        let mut target = Target::new(self.canvas, level);
        for copy in indices.iter().map(|&index| self.list.get(index.into())) {
            target.add(copy.corners()[0].map(i64::from), weight, copy.amounts);
        }
    }

    fn draw_small<V: Vector>(&mut self, sorted: &Sorted, room: &mut [u8]) {
        let (Some((_, fits)), tuning) = (&self.footprint.kernel, self.footprint.tuning) else { return };
        let (mut arena, is_private) = (Arena::new(room), self.canvas.is_private());
        let (rows, sweeper, corners) =
            (&mut Rows::new(&mut arena), &mut Sweeper::new(&mut arena), &mut Corners::new(&mut arena));
        let mut target = Target::new(self.canvas, usize::from(matches!(self.footprint.geometry, Geometry::Camera(_))));
        // The groups do not depend on the target, since they decide the order of each cell's terms.
        for Recipe { manner, series, classes } in Recipe::all() {
            let alike = &sorted.order[sorted.ends[classes.start].into()..sorted.ends[classes.end].into()];
            let Some(&first) = alike.first() else { continue };
            let mut group = Group {
                len: 0,
                members: [self.list.get(first.into()); MOST_LANES],
                rim: tuning.rim,
                recipes: &tuning.recipes,
                series: &fits.series[series],
                manner,
            };
            for indices in alike.chunks(V::LANES) {
                group.len = indices.len();
                for lane in 0..V::LANES {
                    group.members[lane] = self.list.get(indices[lane.min(indices.len() - 1)].into());
                }
                if !is_private && !group.members[..group.len].iter().any(|copy| meets(copy, &target.extent())) {
                    continue;
                }
                let is_swept = matches!(manner, Manner::Straight | Manner::Bent);
                if is_swept { Route::Swept } else { Route::Corners }.count();
                match &self.footprint.geometry {
                    Geometry::Sky(sky) if is_swept => {
                        sky::swept::draw::<V>(sky.healpix, &group, (sweeper, rows), &mut target)
                    }
                    Geometry::Sky(sky) => sky::corners::draw::<V>(sky.healpix, &group, (corners, rows), &mut target),
                    Geometry::Camera(camera) => {
                        camera::corners::draw::<V>(camera, &group, (corners, rows), &mut target)
                    }
                }
            }
        }
    }
}

fn draw_large<V: Vector>(
    footprint: &Angular<'_>,
    (copy, amounts): (&Sighting, &[f64]),
    mut room: Arena<'_>,
    target: &mut Target<'_>,
) {
    let (Some((profile, fits)), tuning) = (&footprint.kernel, footprint.tuning) else { return };
    let (samples, is_normalised) = (&mut room.sized(1)[0], profile.is_normalised(copy.size));
    if let Way::PreciseFromPoint { .. } = copy.way {
        Route::PreciseFromPoint.count();
        let (seen, density) =
            (Seen::sampled(profile, copy.size, samples), footprint.density / max(Seen::scale(copy.size), 1e-100));
        let precise = (&PreciseFromPoint { seen, reach_squared: reach_squared(copy.size), density }, is_normalised);
        return match &footprint.geometry {
            Geometry::Sky(sky) => sky.draw_precisely((copy, amounts), precise, room.sized(MASSES), target),
            Geometry::Camera(camera) => camera.draw_precisely((copy, amounts), precise, room.sized(MASSES), target),
        };
    }
    let sampled = Sampled { copy, amounts, is_normalised, rim: tuning.rim_of(copy.size) };
    if copy.size > tuning.tabled_up_to {
        // Sampling lane by lane takes nearly all the time, so one back end serves.
        return sampled.draw::<Portable>(footprint, &Seen::sampled(profile, copy.size, samples), room, target);
    }
    let table = V::compiled(
        #[inline(always)]
        || Tabled::new(&fits.table, copy.size),
    );
    sampled.draw::<V>(footprint, &table, room, target);
}

/// A copy that is drawn from its profile at points.
pub(super) struct Sampled<'a> {
    pub copy: &'a Sighting,
    pub amounts: &'a [f64],
    /// Whether its weights are to be scaled to its mass.
    pub is_normalised: bool,
    /// The share of the support radius at which its sampler ends.
    pub rim: f64,
}

impl Sampled<'_> {
    fn draw<V: Vector>(
        &self,
        footprint: &Angular<'_>,
        sampler: &impl Sampler<V>,
        room: Arena<'_>,
        target: &mut Target<'_>,
    ) {
        match &footprint.geometry {
            Geometry::Sky(sky) => black_box(sky).draw_sampled::<V>(self, sampler, footprint.tuning, room, target),
            Geometry::Camera(camera) => {
                black_box(camera).draw_sampled::<V>(self, sampler, footprint.tuning, room, target)
            }
        }
    }
}
