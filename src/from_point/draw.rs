//! Draws a list of sightings: the points, then the corners in groups, and then the others one by one.

use core::hint::black_box;

use super::camera::{self, lens::Camera};
use super::corners::rows::{self, Group, Rows};
use super::corners::wedges::{self, Corners};
use super::lattice::{self, Lattice};
use super::list::{Sighting, Sightings};
use super::profile::Profile;
use super::quadrature::{self, Quadrature};
use super::route::Route;
use super::sampler::{Sampler, Table};
use super::sky::{self, disc::SkyDisc, layout::Sky, rings::Rings};
use super::stamp::{self, Stamp};
use super::target::Target;
use crate::driver::LONGEST_LIST;
use crate::driver::list::sort_by_class;
use crate::grid::Canvas;
use crate::kernel::FromPoint;
use crate::routes::Route as Counted;
use crate::simd::{Job, Vector};
use crate::workspace::{Arena, Need, plain};
use crate::{MAX_FIELDS, Measure};

/// Code that is inlined into a match on this takes its part through `black_box`. The compiler would else do one arm's
/// arithmetic on the other's bytes, which can trap.
pub(super) enum Geometry {
    Sky(Sky),
    Camera(Camera),
}

/// A list is sorted by class. Points come first, and corners have one class for each amount of work.
const POINTS: u8 = 0;
const OTHERS: u8 = 254;

plain!(
    struct Sorted {
        classes: [u8; LONGEST_LIST],
        order: [u16; LONGEST_LIST],
        starts: [u16; 256],
    }
);

/// Adds one task's scratch memory for drawing. The routes take turns in most of it.
pub(super) fn need(need: Need) -> Need {
    let (sorted, large) = (need.and::<Sorted>(1), need.and::<Sorted>(1).and::<Table>(1));
    wedges::need(rows::need(sorted)).or(lattice::need(large)).or(sky::rings::need(large)).or(quadrature::need(large))
}

pub(super) struct Draw<'a, 'c> {
    pub geometry: &'a Geometry,
    /// None if particles are points.
    pub kernel: Option<&'a (Profile<'a>, &'a FromPoint)>,
    pub list: &'a Sightings<'a>,
    pub scratch: Arena<'a>,
    pub canvas: &'a mut Canvas<'c>,
}

impl Job for Draw<'_, '_> {
    fn run<V: Vector>(mut self) {
        let [points, corners, others] = sort(self.list, &mut self.scratch.sized(1)[0]);
        self.draw_points(points);
        let Some((profile, tuned)) = self.kernel else { return };
        let room = self.scratch.sized(self.scratch.remaining() / 64 * 64);
        self.draw_corners::<V>((profile, tuned), corners, Arena::new(room));
        let mut amounts = [0.0; MAX_FIELDS];
        for &index in others {
            let copy = self.list.get(index.into());
            let target = &mut Target::new(self.canvas, copy.level.into());
            let wanted = copy.extent().within(&target.extent());
            if wanted.is_empty() {
                continue;
            }
            let (mut room, mut sampler) = (Arena::new(room), Sampler::new(profile, tuned, copy.size));
            sampler.tabulate(&mut room.sized(1)[0]);
            (0..self.list.fields).for_each(|field| amounts[field] = self.list.amount(field, index.into()));
            with_stamp::<V>(self.geometry, &copy, (&sampler, tuned), room, &mut |stamp, is_whole| {
                stamp::draw(stamp, (&sampler, is_whole), &amounts[..self.list.fields], &wanted, target);
            });
        }
    }
}

/// The indices of the points, of the corners and of the others.
fn sort<'s>(list: &Sightings<'_>, Sorted { classes, order, starts }: &'s mut Sorted) -> [&'s [u16]; 3] {
    for (index, copy) in list.iter().enumerate() {
        classes[index % LONGEST_LIST] = match copy.route {
            Route::Point => POINTS,
            Route::Corners => 1 + copy.work,
            _ => OTHERS,
        };
    }
    sort_by_class(&classes[..list.len()], order, starts);
    let (small, others) = order[..list.len()].split_at(starts[usize::from(OTHERS)].into());
    let (points, corners) = small.split_at(starts[1].into());
    [points, corners, others]
}

/// Calls `draw` with the stamp of a sighting's route, and with whether all of it lies in the grid.
fn with_stamp<V: Vector>(
    geometry: &Geometry,
    copy: &Sighting,
    (sampler, tuned): (&Sampler<'_>, &FromPoint),
    room: Arena<'_>,
    draw: &mut dyn FnMut(&mut dyn Stamp, bool),
) {
    match copy.route {
        Route::Rings => Counted::Rings,
        Route::Lattice => Counted::Lattice,
        _ => Counted::QuadratureFromPoint,
    }
    .count();
    match black_box(geometry) {
        Geometry::Sky(sky) if copy.route == Route::Lattice => {
            let points = sky::sphere::Sphere::placed(black_box(sky), copy, tuned);
            draw(&mut Lattice::<V, _>::new(points, sampler, tuned.rim, room), true);
        }
        Geometry::Sky(sky) => match SkyDisc::new(black_box(sky).healpix, copy) {
            disc if copy.route == Route::Rings => {
                draw(&mut Rings::<V>::new(disc, sampler, (&tuned.rules, sky.may_widen), room), true)
            }
            disc => draw(&mut Quadrature::<V, _>::new(disc, sampler, tuned.density, room), true),
        },
        Geometry::Camera(camera) if copy.route == Route::Lattice => {
            let points = camera::rays::Rays::placed(black_box(camera), copy, tuned);
            draw(&mut Lattice::<V, _>::new(points, sampler, tuned.rim, room), camera.holds(copy));
        }
        Geometry::Camera(camera) => {
            let cone = camera::cone::Cone::new(black_box(camera), copy);
            draw(&mut Quadrature::<V, _>::new(cone, sampler, tuned.density, room), camera.holds(copy));
        }
    }
}

impl Geometry {
    /// The level that has the output's own pixels, and what one of them holds of a unit of mass.
    fn own_level(&self) -> (usize, f64) {
        match self {
            Self::Sky(sky) => (0, black_box(sky).healpix.per_steradian()),
            Self::Camera(_) => (1, 1.0),
        }
    }
}

impl Draw<'_, '_> {
    fn draw_points(&mut self, indices: &[u16]) {
        let ((level, per_mass), mut amounts) = (self.geometry.own_level(), [0.0; MAX_FIELDS]);
        let (mut target, amounts) = (Target::new(self.canvas, level), &mut amounts[..self.list.fields]);
        for index in indices.iter().map(|&index| usize::from(index)) {
            amounts.iter_mut().enumerate().for_each(|(field, amount)| *amount = self.list.amount(field, index));
            target.add_doubles(self.list.get(index).start.map(i64::from), &[1.0], per_mass, amounts);
        }
    }

    fn draw_corners<V: Vector>(&mut self, kernel: (&Profile<'_>, &FromPoint), indices: &[u16], mut room: Arena<'_>) {
        let (rows, corners, group) =
            (&mut Rows::<V>::new(&mut room), &mut Corners::new(&mut room), &mut Group::default());
        let ((level, per_mass), is_private) = (self.geometry.own_level(), self.canvas.is_private());
        let (target, (profile, tuned)) = (&mut Target::new(self.canvas, level), kernel);
        let series = &tuned.series[level][usize::from(profile.measure == Measure::Amount)];
        // The groups do not depend on the target, since they decide the order of each cell's terms.
        for indices in indices.chunks(V::LANES) {
            let misses = |&index: &u16| self.list.get(index.into()).extent().within(&target.extent()).is_empty();
            if !is_private && indices.iter().all(misses) {
                continue;
            }
            Counted::Corners.count();
            group.gather(self.list, indices, V::LANES);
            let totals = match self.geometry {
                Geometry::Sky(sky) => sky::zones::weigh(sky.healpix, group, (series, tuned), corners, rows),
                Geometry::Camera(camera) => camera::mesh::weigh(camera, group, series, corners, rows),
            };
            rows.add((self.list, group), &totals, per_mass, target);
        }
    }
}
