//! Loads the caller's particles into a tree.

use core::ops::Range;

use super::workers::Workers;
use crate::Error;
use crate::math::{at_most, within};
use crate::particles::{BATCH, Batch};
use crate::tree::{Domain, EstimateReport, Input, LARGEST_COORDINATE, Point, Siblings, Slices, Tree, axes};
use crate::workspace::{Arena, Need, Unset};

/// Whether it is neither negative nor NaN.
fn is_volume(volume: f64) -> bool {
    at_most(volume, 0.0) || within(volume, 0.0, f64::INFINITY)
}

/// Room for a tree.
pub(super) struct TreeMemory<'a> {
    points: Unset<'a, Point>,
    boxes: Unset<'a, Siblings>,
}

impl<'a> TreeMemory<'a> {
    pub fn need(need: Need, particles: usize) -> Need {
        need.and::<Point>(particles).and::<Siblings>(Tree::siblings_needed(particles))
    }

    pub fn new(arena: &mut Arena<'a>, particles: usize) -> Result<Self, Error> {
        Ok(Self {
            points: Unset::take(arena, particles)?,
            boxes: Unset::take(arena, Tree::siblings_needed(particles))?,
        })
    }

    /// Builds the tree of the live and valid particles, and counts the others in `report`.
    pub fn fill(
        self,
        input: &Input<'_>,
        domain: &Domain,
        workers: &mut Workers<'_>,
        report: &mut EstimateReport,
    ) -> Result<Tree<'a>, Error> {
        let points = self.points.filled(Point::default(), workers.executor);
        let count = load_all(input, domain, workers, points, report)?;
        let boxes = self.boxes.filled(Siblings::default(), workers.executor);
        Ok(Tree::build(&mut points[..count], boxes, workers.executor))
    }
}

/// Copies the usable particles to the front of `points`, and returns their number.
#[inline(never)]
fn load_all(
    input: &Input<'_>,
    domain: &Domain,
    workers: &mut Workers<'_>,
    points: &mut [Point],
    report: &mut EstimateReport,
) -> Result<usize, Error> {
    let mut slices = Slices::new(points.len(), 1);
    slices.add(0, points);
    let length = slices.length;
    workers.run(slices.parts(), report, |task, slice, mut arena, report| {
        let (slice, batch) = (&mut slice[0], &mut arena.sized(1)[0]);
        let (start, end) = (task * length, task * length + slice.points.len());
        let first_ghost = input.owned.clamp(start, end);
        let owned = load(input, start..first_ghost, domain, batch, slice.points, report);
        // A bad ghost is for its owner to report.
        let mut unreported = *report;
        slice.front = owned + load(input, first_ghost..end, domain, batch, &mut slice.points[owned..], &mut unreported);
    })?;
    let mut count = [0];
    slices.join(&mut count, workers.executor);
    Ok(count[0])
}

/// Copies the usable particles of `range` to the front of `points`, and returns their number.
fn load(
    input: &Input<'_>,
    range: Range<usize>,
    domain: &Domain,
    batch: &mut Batch,
    points: &mut [Point],
    report: &mut EstimateReport,
) -> usize {
    let mut count = 0;
    for start in range.clone().step_by(BATCH) {
        batch.load(input.particles, start..range.end.min(start + BATCH), &input.limits, &mut report.particles);
        for i in 0..batch.len() {
            // Adding zero makes all zeros alike, flushed ones too, so the tree's order cannot depend on the batches.
            let (position, index) = (axes(|axis| batch.position[axis][i] + 0.0), batch.index[i] as u64);
            if position.iter().any(|x| x.abs() > LARGEST_COORDINATE) || !input.cell_volume(index).is_none_or(is_volume)
            {
                report.particles.skip(index);
            } else if !domain.walls.contains(position) {
                report.particles.skip(index);
                report.outside += 1;
            } else {
                points[count] = Point { position: domain.wrap(position), index };
                count += 1;
            }
        }
    }
    count
}
