//! Draws a list of sightings: the points, then the swept particles in groups, and then the large ones.

use core::hint::black_box;

use super::fits::{Sampler, Series};
use super::gauss::MOST_NODES;
use super::precise::PreciseFromPoint;
use super::profile::{Samples, Seen, reach_squared};
use super::recipes::{Recipes, SERIES};
use super::sighting::{Sighting, Sightings, Way};
use super::sky::Lines;
use super::sky::swept::StripPlace;
use super::sweep::{MOST_SLOTS, MOST_STRIPS, Sweeper};
use super::target::Target;
use super::{Angular, Geometry, camera, sky};
use crate::driver::LONGEST_LIST;
use crate::grid::Canvas;
use crate::math::max;
use crate::routes::Route;
use crate::simd::{Job, LANES, Lanes, Vector};
use crate::workspace::plain;

/// The vectors of weights that a particle or a group may keep: 128 kB.
const WEIGHTS: usize = 4096;
const _: () = assert!(MOST_STRIPS * MOST_SLOTS <= WEIGHTS);
/// The numbers that tell sweeps apart by their series and their nodes, and those that do by their strips.
const RECIPES: usize = 2 * SERIES * (MOST_NODES + 1);
const STRIP_COUNTS: usize = 64;

plain!(
    /// One task's scratch memory for drawing.
    pub(super) struct DrawScratch {
        weights: [Lanes; WEIGHTS],
        sweeper: Sweeper,
        masses: [f64; WEIGHTS],
        samples: Samples,
        strips: [StripPlace; MOST_STRIPS],
        lines: Lines,
        /// The swept copies, each as its index, its recipe and its strips, before and after a pass of sorting.
        swept: [[[u16; 3]; LONGEST_LIST]; 2],
    }
);

/// Up to eight particles that are swept alike. The first stands in for any that are missing.
pub(super) struct Group<'a> {
    pub len: usize,
    pub recipes: &'a Recipes,
    pub series: &'a Series,
    pub is_bent: bool,
    pub nodes: usize,
    pub place: [[f64; LANES]; 3],
    pub size: [f64; LANES],
    pub turns: [f64; LANES],
    /// Each one's box of cells.
    pub start: [[f64; LANES]; 2],
    pub cells: [[f64; LANES]; 2],
    pub amounts: [&'a [f64]; LANES],
}

pub(super) struct Draw<'a, 'c> {
    pub footprint: &'a Angular<'a>,
    pub list: &'a Sightings<'a>,
    pub bench: &'a mut DrawScratch,
    pub canvas: &'a mut Canvas<'c>,
}

impl Job for Draw<'_, '_> {
    fn run<V: Vector>(mut self) {
        let (swept, has_large) = self.draw_points();
        self.draw_swept::<V>(swept);
        for (copy, amounts) in self.list.iter().take(if has_large { usize::MAX } else { 0 }) {
            let mut target = Target::new(self.canvas, copy.level.into());
            if !matches!(copy.way, Way::Point | Way::Swept { .. }) && meets(&copy, &target) {
                draw_large::<V>(self.footprint, (&copy, amounts), self.bench, &mut target);
            }
        }
    }
}

#[inline(always)]
fn meets(copy: &Sighting, target: &Target<'_>) -> bool {
    let extent = target.extent();
    (0..2).all(|axis| i64::from(copy.start[axis]) < extent.end[axis] && i64::from(copy.end[axis]) > extent.start[axis])
}

impl Draw<'_, '_> {
    /// Also lists the swept copies. Returns how many those are, and whether there are any others.
    fn draw_points(&mut self) -> (usize, bool) {
        let (level, weight) = match &self.footprint.geometry {
            Geometry::Sky(sky) => (0, sky.healpix.pixels() as f64 / (4.0 * core::f64::consts::PI)),
            Geometry::Camera(_) => (1, 1.0),
        };
        // Each copy is written to both lists and kept in at most one, which takes no branch.
        let ([sorted, points], mut counts) = (&mut self.bench.swept, [0; 2]);
        for (index, (copy, _)) in self.list.iter().enumerate() {
            let (recipe, strips) = match copy.way {
                Way::Swept { series, nodes, strips } => {
                    (u16::from(series) * (MOST_NODES as u16 + 1) + u16::from(nodes), strips)
                }
                _ => (0, 0),
            };
            (sorted[counts[0]], points[counts[1]][0]) = ([index as u16, recipe, strips.into()], index as u16);
            counts = [counts[0] + usize::from(recipe > 0), counts[1] + usize::from(copy.way == Way::Point)];
        }
        let mut target = Target::new(self.canvas, level);
        for &[index, ..] in &points[..counts[1]] {
            let (copy, amounts) = self.list.get(index.into());
            target.add(copy.start.map(i64::from), weight, amounts);
        }
        (counts[0], counts[0] + counts[1] < self.list.len())
    }

    fn draw_swept<V: Vector>(&mut self, count: usize) {
        let DrawScratch { weights, sweeper, strips, swept: [listed, spare], .. } = self.bench;
        sort::<STRIP_COUNTS>(&listed[..count], 2, spare);
        sort::<RECIPES>(&spare[..count], 1, listed);
        let mut target = Target::new(self.canvas, usize::from(matches!(self.footprint.geometry, Geometry::Camera(_))));
        let recipes = &self.footprint.tuning.recipes;
        // The groups do not depend on the target, since they decide the order of each cell's terms.
        for members in listed[..count].chunk_by(|one, next| one[1] == next[1]).flat_map(|alike| alike.chunks(LANES)) {
            let (recipe, none) = (usize::from(members[0][1]), [0.0; LANES]);
            let mut group = Group {
                len: members.len(),
                recipes,
                series: &recipes.series[recipe / (MOST_NODES + 1) % SERIES],
                is_bent: recipe >= RECIPES / 2,
                nodes: recipe % (MOST_NODES + 1),
                place: [none; 3],
                size: none,
                turns: none,
                start: [none; 2],
                cells: [none; 2],
                amounts: [&[]; LANES],
            };
            let mut is_wanted = false;
            for lane in 0..LANES {
                let (copy, amounts) = self.list.get(members.get(lane).unwrap_or(&members[0])[0].into());
                (0..3).for_each(|axis| group.place[axis][lane] = copy.place[axis]);
                for axis in 0..2 {
                    (group.start[axis][lane], group.cells[axis][lane]) =
                        (copy.start[axis].into(), (copy.end[axis] - copy.start[axis]).into());
                }
                (group.size[lane], group.turns[lane], group.amounts[lane]) = (copy.size, copy.turns.into(), amounts);
                is_wanted |= meets(&copy, &target);
            }
            if is_wanted {
                Route::Swept.count();
                match &self.footprint.geometry {
                    Geometry::Sky(sky) => {
                        sky::swept::draw::<V>(sky.healpix, &group, (sweeper, strips, weights), &mut target)
                    }
                    Geometry::Camera(camera) => {
                        camera::swept::draw::<V>(camera, &group, (sweeper, weights), &mut target)
                    }
                }
            }
        }
    }
}

/// Sorts entries by one of their members, which is below `N`, and keeps the order of those that are equal in it.
fn sort<const N: usize>(entries: &[[u16; 3]], member: usize, sorted: &mut [[u16; 3]]) {
    let (mut places, mut end) = ([0u16; N], 0);
    entries.iter().for_each(|entry| places[usize::from(entry[member])] += 1);
    for place in &mut places {
        (*place, end) = (end, end + *place);
    }
    for entry in entries {
        let place = &mut places[usize::from(entry[member])];
        sorted[usize::from(*place)] = *entry;
        *place += 1;
    }
}

fn draw_large<V: Vector>(
    footprint: &Angular<'_>,
    (copy, amounts): (&Sighting, &[f64]),
    bench: &mut DrawScratch,
    target: &mut Target<'_>,
) {
    let (Some(profile), tuning) = (&footprint.profile, footprint.tuning) else { return };
    let (is_normalised, is_precise) =
        (profile.is_normalised(copy.size), matches!(copy.way, Way::PreciseFromPoint { .. }));
    let pieces = Some(&tuning.pieces).filter(|_| copy.size <= tuning.pieces_up_to);
    let seen = match is_precise || pieces.is_none() {
        true => Seen::sampled(profile, copy.size, &mut bench.samples),
        false => Seen::direct(profile, copy.size),
    };
    if is_precise {
        Route::PreciseFromPoint.count();
        let density = footprint.density / max(Seen::scale(copy.size), 1e-100);
        let precise = PreciseFromPoint { seen, reach_squared: reach_squared(copy.size), density };
        return match &footprint.geometry {
            Geometry::Sky(sky) => {
                sky.draw_precisely((copy, amounts), (&precise, is_normalised), &mut bench.masses, target)
            }
            Geometry::Camera(camera) => {
                camera.draw_precisely((copy, amounts), (&precise, is_normalised), &mut bench.masses, target)
            }
        };
    }
    if let Way::Rings { .. } = copy.way { Route::Rings } else { Route::Lattice }.count();
    V::compiled(
        #[inline(always)]
        || {
            let sampler = match pieces {
                Some(pieces) => pieces.of::<V>(copy.size),
                None => Sampler::by_lanes(&seen),
            };
            match &footprint.geometry {
                Geometry::Sky(sky) => black_box(sky).draw_sampled(
                    (copy, amounts),
                    (sampler, is_normalised),
                    tuning,
                    (&mut bench.lines, &mut bench.weights),
                    target,
                ),
                Geometry::Camera(camera) => black_box(camera).draw_sampled(
                    (copy, amounts),
                    (sampler, is_normalised),
                    tuning,
                    &mut bench.weights,
                    target,
                ),
            }
        },
    );
}
