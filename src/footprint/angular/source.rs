//! Fills lists of sightings from the caller's particles, or tells the caller of them.

use core::hint::black_box;
use core::ops::Range;

use super::sighting::{Sighting, Sightings, Way};
use super::{Angular, Geometry};
use crate::driver::{Driver, Source};
use crate::error::require;
use crate::math::{ROUNDER, max};
use crate::simd::{Job, Vector};
use crate::view::{FOUND, Lookout};
use crate::workspace::{Arena, plain};
use crate::{Error, MAX_FIELDS, Measure, Particles, Report, Visit};

/// Reading, placing and drawing a copy take at least this long.
const LEAST_NANOSECONDS: f64 = 25.0;
/// The most sightings of one copy: three turns in each of two panes.
const MOST_SIGHTINGS: usize = 6;

/// What the loops over all copies find out about how one is drawn.
#[derive(Clone, Copy)]
pub(super) struct SizeKind(i64);

impl SizeKind {
    /// As a number, so that those loops vectorise. `is_split` says that it crosses longitude 0.
    #[inline(always)]
    pub(super) fn code(is_point: bool, is_swept: bool, has_second_shape: bool, is_bent: bool, is_split: bool) -> f64 {
        let bit = |is_set: bool, value: f64| if is_set { value } else { 0.0 };
        bit(is_point, 1.0)
            + bit(has_second_shape, 2.0)
            + bit(is_bent, 4.0)
            + bit(!is_point & !is_swept, 8.0)
            + bit(is_split, 16.0)
    }

    /// Whether it is neither a point nor swept.
    #[inline(always)]
    pub(super) fn is_large(self) -> bool {
        self.0 & 8 != 0
    }

    /// Whether it is large or split.
    #[inline(always)]
    pub(super) fn is_unusual(self) -> bool {
        self.0 >= 8
    }
}

plain!(
    /// The copies that a [`Lookout`] has found, on the pixels.
    pub(super) struct Located {
        pub place: [[f64; FOUND]; 3],
        /// The box of pixels that each may touch.
        pub start: [[f64; FOUND]; 2],
        pub end: [[f64; FOUND]; 2],
        pub kind: [f64; FOUND],
        /// The height that chooses its sweep, and about how many strips that has.
        pub height: [f64; FOUND],
        pub strips: [f64; FOUND],
        /// What its amounts are multiplied by.
        factor: [f64; FOUND],
        /// The first copy that has not been passed on.
        next: usize,
    }
);

impl Angular<'_> {
    /// Checks the particles and has the driver deposit them.
    pub(crate) fn deposit(&self, particles: &Particles<'_>, driver: &mut Driver<'_>) -> Result<Report, Error> {
        require(particles.fields.len() == self.fields, Error::Fields)?;
        particles.validate(&Lookout::limits(self.support_per_h))?;
        let mut report = Report::default();
        driver.add(self, &Input { footprint: self, particles }, |span| report.absorb(&span))?;
        Ok(report)
    }

    /// Visits every copy in view of the particles in `range`, in input order.
    pub(crate) fn survey(
        &self,
        particles: &Particles<'_>,
        range: Range<usize>,
        mut arena: Arena<'_>,
        visit: &mut dyn FnMut(Visit<'_>),
    ) -> Result<Report, Error> {
        particles.validate(&Lookout::limits(self.support_per_h))?;
        require(range.start <= range.end && range.end <= particles.count, Error::Column)?;
        let (lookout, located): (&mut Lookout, &mut Located) = (arena.take_one()?, arena.take_one()?);
        lookout.start(&self.sight, range, true);
        while self.advance(particles, lookout, located) {
            for i in 0..lookout.found.len() {
                let mut seen = None;
                self.sight(lookout, located, i, |copy| seen = Some(*copy));
                let Some(copy) = seen else { continue };
                lookout.mark(i);
                let (batch, source, fields) =
                    (&lookout.batch, usize::from(lookout.found.source[i]), particles.fields.len());
                let amounts: [f64; MAX_FIELDS] =
                    core::array::from_fn(|field| if field < fields { batch.amount[field][source] } else { 0.0 });
                let (position, [first, last]) =
                    (batch.position.each_ref().map(|values| values[source]), self.cells_of(&copy));
                visit(Visit {
                    index: batch.index[source],
                    position,
                    h: batch.h[source],
                    amounts: &amounts[..fields],
                    first,
                    last,
                    line: 0.0,
                    width: 0.0,
                });
            }
        }
        Ok(lookout.report)
    }

    /// The first and the last cell of the window that a copy may touch.
    fn cells_of(&self, copy: &Sighting) -> [[usize; 3]; 2] {
        let (ends, [start, end]) = match &self.geometry {
            Geometry::Sky(sky) => ([sky.indices(copy), [0; 2]], [[sky.window.start, 0], [sky.window.end, 1]]),
            Geometry::Camera(camera) => (camera.pixels(copy), [camera.lens.start, camera.lens.end]),
        };
        [0, 1].map(|side| {
            let [x, y] = [0, 1].map(|axis| ends[axis][side].clamp(start[axis], end[axis] - 1) as usize);
            [x, y, 0]
        })
    }

    /// Finds and locates the next copies, if there are any.
    #[inline(always)]
    fn advance(&self, particles: &Particles<'_>, lookout: &mut Lookout, located: &mut Located) -> bool {
        let (has_more, found) = (lookout.advance(&self.sight, particles, self.support_per_h), &lookout.found);
        match &self.geometry {
            Geometry::Sky(sky) => black_box(sky).locate(found, self.tuning, located),
            Geometry::Camera(camera) => black_box(camera).locate(found, self.tuning, located),
        }
        let (factors, nearness) = (&mut located.factor[..found.len()], &found.nearness);
        match (self.sight.measure, &self.profile) {
            (Measure::Amount, _) => factors.fill(1.0),
            (_, None) => factors.iter_mut().zip(nearness).for_each(|(factor, nearness)| *factor = nearness * nearness),
            (_, Some(profile)) => {
                for (i, factor) in factors.iter_mut().enumerate() {
                    *factor = nearness[i] * nearness[i] * profile.column_total(found.size[i]);
                }
            }
        }
        located.next = 0;
        has_more
    }

    /// Passes on the sightings of one located copy.
    #[inline(always)]
    fn sight(&self, lookout: &Lookout, located: &Located, index: usize, take: impl FnMut(&Sighting)) {
        let (i, whole) = (index % FOUND, |value: f64| (value + ROUNDER).to_bits() as i32);
        let kind = SizeKind(whole(located.kind[i]).into());
        let (height, strips) = (whole(located.height[i]) as usize, whole(located.strips[i]) as u8);
        let sweep = self.tuning.recipes.sweep(usize::from(kind.0 & 2 != 0), height, kind.0 & 4 != 0, strips);
        let copy = Sighting {
            place: [located.place[0][i], located.place[1][i], located.place[2][i]],
            size: lookout.found.size[i],
            level: 0,
            start: [whole(located.start[0][i]), whole(located.start[1][i])],
            end: [whole(located.end[0][i]), whole(located.end[1][i])],
            turns: 0,
            way: if kind.0 & 1 != 0 { Way::Point } else { sweep },
        };
        match &self.geometry {
            Geometry::Sky(sky) => black_box(sky).sight(copy, kind, self.tuning, &self.levels, take),
            Geometry::Camera(camera) => black_box(camera).sight(copy, kind, self.tuning, &self.levels, take),
        }
    }
}

struct Input<'a> {
    footprint: &'a Angular<'a>,
    particles: &'a Particles<'a>,
}

impl Source for Input<'_> {
    type Report = Report;

    fn count(&self) -> usize {
        self.particles.count
    }

    fn span(&self) -> usize {
        // Neighbours have their copies at the same shifts, so a span may have well over the usual number. Others are
        // listed twice, at longitude 0.
        let sight = &self.footprint.sight;
        let copies = if sight.is_periodic() { 2.0 * sight.usual_copies() + 1.0 } else { 1.5 };
        ((Sightings::capacity(self.footprint.fields) as f64 / max(copies, 1.0)) as usize).max(1)
    }

    fn nanoseconds(&self) -> f64 {
        0.5 * LEAST_NANOSECONDS * Sightings::capacity(self.footprint.fields) as f64
    }

    fn start(&self, scratch: &mut [u8], items: Range<usize>) {
        let (_, (lookout, located), _) = self.footprint.open(scratch);
        lookout.start(&self.footprint.sight, items, false);
        located.next = 0;
    }

    fn place(&self, scratch: &mut [u8]) -> Option<Report> {
        let mut report = None;
        self.footprint.simd.run(FillList { input: self, scratch, report: &mut report });
        report
    }
}

struct FillList<'a> {
    input: &'a Input<'a>,
    scratch: &'a mut [u8],
    report: &'a mut Option<Report>,
}

impl Job for FillList<'_> {
    fn run<V: Vector>(self) {
        let Input { footprint, particles } = self.input;
        let (mut list, (lookout, located), _) = footprint.open(self.scratch);
        list.clear();
        *self.report = V::compiled(
            #[inline(always)]
            || loop {
                for i in located.next..lookout.found.len() {
                    if !list.has_room(MOST_SIGHTINGS) {
                        located.next = i;
                        return None;
                    }
                    let (before, source) = (list.len(), usize::from(lookout.found.source[i]));
                    footprint.sight(
                        lookout,
                        located,
                        i,
                        #[inline(always)]
                        |copy| {
                            for (amount, loaded) in list.push(copy).iter_mut().zip(&lookout.batch.amount) {
                                *amount = loaded[source] * located.factor[i];
                            }
                        },
                    );
                    if list.len() > before {
                        lookout.mark(i);
                    }
                }
                if !footprint.advance(particles, lookout, located) {
                    return Some(lookout.report);
                }
            },
        );
    }
}
