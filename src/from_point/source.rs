//! Fills lists of sightings from the caller's particles, or tells the caller of them.

use core::hint::black_box;
use core::ops::Range;

use super::draw::Geometry;
use super::footprint::Angular;
use super::list::{Located, Sighting, Sightings, WORDS};
use super::{camera, sky};
use crate::driver::{Driver, Source};
use crate::error::require;
use crate::math::max;
use crate::simd::{Job, Vector};
use crate::view::Lookout;
use crate::workspace::Arena;
use crate::{Error, MAX_FIELDS, Measure, Particles, Report, Visit};

/// Reading, placing and drawing a copy take at least this long.
const LEAST_NANOSECONDS: f64 = 25.0;
/// The most sightings of one copy: three turns in each of a sky's two panes.
const MOST_SIGHTINGS: usize = 6;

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
        let (input, mut amounts) = (Input { footprint: self, particles }, [0.0; MAX_FIELDS]);
        lookout.start(&self.sight, range, true);
        while input.advance(lookout, located) {
            for i in 0..lookout.found.len() {
                let mut seen = None;
                self.sight(located, i, &mut |copy| seen = Some(copy));
                let Some(copy) = seen else { continue };
                lookout.mark(i);
                let source = usize::from(lookout.found.source[i]);
                visit(lookout.batch.visit(source, self.cells_of(&copy), (&mut amounts, particles.fields.len())));
            }
        }
        Ok(lookout.report)
    }

    /// The first and the last cell of the window that a copy may touch.
    fn cells_of(&self, copy: &Sighting) -> [[usize; 3]; 2] {
        let (ends, [start, end]) = match &self.geometry {
            Geometry::Sky(sky) => {
                ([sky::survey::indices(sky, copy), [0; 2]], [[sky.window.start, 0], [sky.window.end, 1]])
            }
            Geometry::Camera(camera) => (camera.pixels(copy), [camera.lens.start, camera.lens.end]),
        };
        [0, 1].map(|side| {
            let [x, y] = [0, 1].map(|axis| ends[axis][side].clamp(start[axis], end[axis] - 1) as usize);
            [x, y, 0]
        })
    }

    /// Passes on those sightings of one located copy that meet the window.
    fn sight(&self, located: &Located, index: usize, take: &mut dyn FnMut(Sighting)) {
        let copy = located.get(index);
        match &self.geometry {
            _ if located.is_final[index] != 0 => take(copy),
            Geometry::Sky(sky) => sky::place::sight(black_box(sky), &copy, &self.levels, take),
            Geometry::Camera(camera) => camera::place::sight(black_box(camera), &copy, &self.levels, take),
        }
    }

    /// Appends the sightings of the located copies, for as long as the list has room. Says whether that was all.
    fn list(&self, lookout: &mut Lookout, located: &mut Located, list: &mut Sightings<'_>) -> bool {
        while located.next < lookout.found.len() {
            if list.room() < MOST_SIGHTINGS {
                return false;
            }
            // Most copies are final, and are listed a run at a time.
            let (first, end) = (located.next, lookout.found.len().min(located.next + list.room()));
            let run = first..(first..end).find(|&i| located.is_final[i] == 0).unwrap_or(end);
            if run.is_empty() {
                self.sight(located, first, &mut |copy| {
                    let mut columns = list.grow(1);
                    copy.words().into_iter().zip(&mut columns).for_each(|(word, column)| column[0] = word);
                    take_amounts(lookout, located, first..first + 1, columns);
                });
            } else {
                let mut columns = list.grow(run.len());
                (0..WORDS)
                    .zip(&mut columns)
                    .for_each(|(word, to)| to.copy_from_slice(&located.words[word][run.clone()]));
                take_amounts(lookout, located, run.clone(), columns);
            }
            located.next = run.end.max(first + 1);
        }
        true
    }
}

/// Writes the amounts of some located copies to a column for each field, and counts them as deposited.
fn take_amounts<'c>(
    lookout: &mut Lookout,
    located: &Located,
    copies: Range<usize>,
    columns: impl Iterator<Item = &'c mut [f64]>,
) {
    for (column, amounts) in columns.zip(&lookout.batch.amount) {
        let own = lookout.found.source[copies.clone()].iter().zip(&located.factor[copies.clone()]);
        column
            .iter_mut()
            .zip(own)
            .for_each(|(amount, (&source, factor))| *amount = amounts[usize::from(source)] * factor);
    }
    copies.for_each(|copy| lookout.mark(copy));
}

struct Input<'a> {
    footprint: &'a Angular<'a>,
    particles: &'a Particles<'a>,
}

impl Input<'_> {
    /// Finds and locates the next copies, if there are any.
    fn advance(&self, lookout: &mut Lookout, located: &mut Located) -> bool {
        self.footprint.simd.run(Advance { input: self, lookout, located });
        lookout.found.len() > 0
    }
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
        let (mut list, (lookout, located), _) = self.footprint.open(scratch);
        list.clear();
        while self.footprint.list(lookout, located, &mut list) {
            if !self.advance(lookout, located) {
                return Some(lookout.report);
            }
        }
        None
    }
}

/// The loops over a batch's copies, which vectorise.
struct Advance<'a> {
    input: &'a Input<'a>,
    lookout: &'a mut Lookout,
    located: &'a mut Located,
}

impl Job for Advance<'_> {
    fn run<V: Vector>(self) {
        let Self { input: Input { footprint, particles }, lookout, located } = self;
        V::compiled(
            #[inline(always)]
            || {
                lookout.advance(&footprint.sight, particles, footprint.support_per_h);
                let found = &lookout.found;
                match &footprint.geometry {
                    Geometry::Sky(sky) => sky::place::locate(black_box(sky), found, located),
                    Geometry::Camera(camera) => camera::place::locate(black_box(camera), found, located),
                }
                let own = located.factor[..found.len()].iter_mut().zip(&found.nearness).zip(&found.size);
                match (footprint.sight.measure, footprint.kernel) {
                    (Measure::Amount, _) => own.for_each(|((factor, _), _)| *factor = 1.0),
                    (_, None) => own.for_each(|((factor, nearness), _)| *factor = nearness * nearness),
                    (_, Some((profile, _))) => {
                        for ((factor, nearness), &size) in own {
                            *factor = nearness * nearness * profile.column_total(size);
                        }
                    }
                }
                located.next = 0;
            },
        );
    }
}
