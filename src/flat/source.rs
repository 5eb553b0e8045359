//! Fills lists of copies from the caller's particles.

use core::ops::Range;

use super::Cartesian;
use crate::driver::{Driver, Source};
use crate::error::require;
use crate::particles::BATCH;
use crate::simd::{Job, Vector};
use crate::view::Scene;
use crate::{Error, Particles, Report};

/// Reading, placing and drawing a particle take at least this long.
const LEAST_NANOSECONDS: f64 = 8.0;

impl Cartesian<'_> {
    pub(crate) fn scene<'s>(&'s self, particles: &'s Particles<'s>) -> Result<Scene<'s>, Error> {
        Scene::new(&self.frame, particles, &self.reach, self.support_per_h)
    }

    /// Checks the particles and has the driver deposit them.
    pub(crate) fn deposit(&self, particles: &Particles<'_>, driver: &mut Driver<'_>) -> Result<Report, Error> {
        require(particles.fields.len() == self.format.fields, Error::Fields)?;
        let (input, mut report) = (Input { footprint: self, scene: self.scene(particles)? }, Report::default());
        driver.add(self, &input, |span| report.absorb(&span))?;
        Ok(report)
    }
}

struct Input<'a> {
    footprint: &'a Cartesian<'a>,
    scene: Scene<'a>,
}

impl Source for Input<'_> {
    type Report = Report;

    fn count(&self) -> usize {
        self.scene.particles.count
    }

    fn span(&self) -> usize {
        let Cartesian { frame, format, .. } = self.footprint;
        // Consecutive particles may all lie at a periodic edge, and have a second copy.
        let copies = if frame.is_periodic() { 2.0 * frame.usual_copies() } else { 1.0 };
        ((format.capacity() as f64 / copies) as usize).max(1)
    }

    fn nanoseconds(&self) -> f64 {
        LEAST_NANOSECONDS * self.footprint.format.capacity() as f64
    }

    fn start(&self, scratch: &mut [u8], items: Range<usize>) {
        let (_, (feed, _), _) = self.footprint.open(scratch);
        feed.start(items);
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
        let Input { footprint, scene } = self.input;
        let (mut copies, (feed, placed), _) = footprint.open(self.scratch);
        copies.clear();
        V::compiled(
            #[inline(always)]
            || {
                while !feed.is_done() && copies.len() + BATCH <= footprint.format.capacity() {
                    feed.advance(scene, placed);
                    copies.append(placed, &feed.batch, footprint.frame.per_cell);
                }
            },
        );
        *self.report = feed.is_done().then_some(feed.report);
    }
}
