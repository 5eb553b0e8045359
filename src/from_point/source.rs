//! Fills lists of sightings from the caller's particles, or tells the caller of them.

use core::hint::black_box;
use core::ops::Range;

use super::sighting::{Sighting, Sightings, Stored, WORDS};
use super::{Angular, Geometry};
use crate::driver::{Driver, Source};
use crate::error::require;
use crate::math::max;
use crate::particles::BATCH;
use crate::simd::{Job, Vector};
use crate::view::{FOUND, Lookout};
use crate::workspace::{Arena, plain};
use crate::{Error, MAX_FIELDS, Measure, Particles, Report, Visit};

/// Reading, placing and drawing a copy take at least this long.
const LEAST_NANOSECONDS: f64 = 25.0;
/// The most sightings of one copy: three turns in each of two panes.
const MOST_SIGHTINGS: usize = 6;

/// What must still be done for a located copy. They are numbers, so that the loops over all copies vectorise.
pub(super) mod step {
    /// Its words are complete.
    pub(in crate::from_point) const LIST: u64 = 0;
    /// It misses the window.
    pub(in crate::from_point) const SKIP: u64 = 1;
    /// It is a point or small, but may miss the window or cross longitude 0.
    pub(in crate::from_point) const FIT: u64 = 2;
    /// It needs a level and a way.
    pub(in crate::from_point) const CHOOSE: u64 = 3;
}

plain!(
    /// The copies that a [`Lookout`] has found, on the pixels.
    pub(super) struct Located {
        /// Each one's stored form, as if it were a point or small.
        pub words: [[f64; FOUND]; WORDS],
        pub step: [u64; FOUND],
        /// What its amounts are multiplied by.
        factor: [f64; FOUND],
        /// The first copy that has not been passed on.
        next: usize,
    }
);

impl Located {
    #[inline(always)]
    fn words_of(&self, index: usize) -> [f64; WORDS] {
        let mut words = [0.0; WORDS];
        (0..WORDS).for_each(|word| words[word] = self.words[word][index % FOUND]);
        words
    }
}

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
                self.sight(located, i, |copy| seen = Some(*copy));
                let Some(copy) = seen else { continue };
                lookout.mark(i);
                let (source, room) = (usize::from(lookout.found.source[i]), &mut [0.0; MAX_FIELDS]);
                visit(lookout.batch.visit(source, self.cells_of(&copy), (room, particles.fields.len())));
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
        match (self.sight.measure, &self.kernel) {
            (Measure::Amount, _) => factors.fill(1.0),
            (_, None) => factors.iter_mut().zip(nearness).for_each(|(factor, nearness)| *factor = nearness * nearness),
            (_, Some((profile, _))) => {
                let profile = *profile;
                for ((factor, nearness), &size) in factors.iter_mut().zip(nearness).zip(&found.size) {
                    *factor = nearness * nearness * profile.column_total(size);
                }
            }
        }
        located.next = 0;
        has_more
    }

    /// Passes on the sightings of one located copy.
    #[inline(always)]
    fn sight(&self, located: &Located, index: usize, mut take: impl FnMut(&Sighting)) {
        let (copy, step) = (Stored { words: &located.words_of(index), amounts: &[] }.sighting(), located.step[index]);
        match (step, &self.geometry) {
            (step::LIST, _) => take(&copy),
            (step::SKIP, _) => (),
            (_, Geometry::Sky(sky)) => {
                black_box(sky).sight(copy, step == step::CHOOSE, self.tuning, &self.levels, take)
            }
            (_, Geometry::Camera(camera)) => black_box(camera).sight(copy, self.tuning, &self.levels, take),
        }
    }

    /// Appends the sightings of the located copies, for as long as the list has room. Says whether that was all.
    #[inline(always)]
    fn list(
        &self,
        particles: &Particles<'_>,
        lookout: &mut Lookout,
        located: &mut Located,
        list: &mut Sightings<'_>,
    ) -> bool {
        /// Between so many copies, as many of the next particles are asked for.
        const STRIDE: usize = 16;
        while located.next < lookout.found.len() {
            let room = list.room().saturating_sub(MOST_SIGHTINGS - 1);
            if room == 0 {
                return false;
            }
            // The usual copies, one word after another.
            let (first, end) = (located.next, lookout.found.len().min(located.next + room.min(STRIDE)));
            lookout.prefetch(particles, first..end);
            let mut next = first;
            for (words, amounts) in list.spare().take(end - first) {
                if located.step[next % FOUND] != step::LIST {
                    break;
                }
                *words = located.words_of(next);
                fill(amounts, lookout, located, next);
                lookout.mark(next % FOUND);
                next += 1;
            }
            list.grow(next - first);
            if next < end {
                let before = list.len();
                self.sight(
                    located,
                    next,
                    #[inline(always)]
                    |copy| fill(list.push(&copy.words()), lookout, located, next),
                );
                if list.len() > before {
                    lookout.mark(next);
                }
                next += 1;
            }
            located.next = next;
        }
        true
    }
}

/// Writes a located copy's amounts.
#[inline(always)]
fn fill(amounts: &mut [f64], lookout: &Lookout, located: &Located, index: usize) {
    let (source, factor) = (usize::from(lookout.found.source[index % FOUND]) % BATCH, located.factor[index % FOUND]);
    match amounts {
        [amount] => *amount = lookout.batch.amount[0][source] * factor,
        _ => {
            amounts.iter_mut().zip(&lookout.batch.amount).for_each(|(amount, loaded)| *amount = loaded[source] * factor)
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
                if !footprint.list(particles, lookout, located, &mut list) {
                    return None;
                }
                if !footprint.advance(particles, lookout, located) {
                    return Some(lookout.report);
                }
            },
        );
    }
}
