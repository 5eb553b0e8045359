//! The particles that are held until the probes walk through them.

use core::ops::Range;

use super::list::Coverage;
use super::track::{Kind, SHORTEST, SLACK};
use crate::math::{max, min};
use crate::particles::{BATCH, Batch, Limits};
use crate::simd::prefetch;
use crate::tree::{Bounds, LARGEST_COORDINATE, LEAF, MOST_SLICES, Point, Siblings, Slices, Tree, Vec3, axes};
use crate::view::{LARGEST_AMOUNT, wrapped};
use crate::workspace::{Arena, Buffers, Chunks, Need, Stack, for_each, in_order, plain};
use crate::{Error, Executor, MAX_COPIES, Particles, Report};

pub(super) const LIMITS: Limits =
    Limits { needs_h: true, needs_amounts: true, largest_amount: LARGEST_AMOUNT, away: None };

/// One over the support of a point mass.
pub(super) const POINT_MASS: f64 = 1.0 / SHORTEST;

/// One value for each lane of a leaf.
pub(super) type InLanes = [f64; LEAF];

plain!(
    /// The particles of a leaf, one in each lane. Spare lanes repeat the last particle, without its amounts.
    pub(super) struct Leaf {
        pub position: [InLanes; 3],
        pub per_support: InLanes,
    }
);

/// Particles that are ready for probes.
pub(super) struct Sorted<'a> {
    pub tree: Tree<'a>,
    pub leaves: &'a [Leaf],
    /// As [leaf][field].
    pub amounts: &'a [InLanes],
    pub fields: usize,
}

impl Sorted<'_> {
    /// Asks for a leaf and its first amounts. Lines that cross a large box in all directions find little in the cache.
    #[inline(always)]
    pub fn prefetch(&self, leaf: usize) {
        let (ours, amounts) =
            (self.leaves.as_ptr().wrapping_add(leaf), self.amounts.as_ptr().wrapping_add(leaf * self.fields));
        for line in 0..size_of::<Leaf>() / 64 {
            prefetch(ours.cast::<u8>().wrapping_add(64 * line));
        }
        prefetch(amounts.cast());
        prefetch(amounts.cast::<u8>().wrapping_add(64));
    }
}

/// What decides whether a particle is kept.
#[derive(Clone, Copy)]
pub(super) struct Admission {
    pub kind: Kind,
    pub support_per_h: f64,
    pub period: Vec3,
    pub coverage: Coverage,
}

/// Consecutive particles of the input. Each has a *slot*, whether it is kept or not.
pub(super) struct Chunk<'a> {
    admission: Admission,
    fields: usize,
    slots: usize,
    kept: usize,
    /// The position and the slot of those that are kept.
    points: Stack<'a, Point>,
    /// For each slot, the support and then the amounts.
    rows: Stack<'a, f64>,
    boxes: Stack<'a, Siblings>,
    leaves: Stack<'a, Leaf>,
    amounts: Stack<'a, InLanes>,
    /// One for each task that loads.
    reports: &'a mut [Report],
}

impl<'a> Chunk<'a> {
    pub fn need(need: Need, capacity: usize, fields: usize) -> Need {
        let (leaves, boxes) = (capacity.div_ceil(LEAF), Tree::siblings_needed(capacity));
        let loaded = need.and::<Point>(capacity).and::<f64>(capacity * (1 + fields));
        loaded.and::<Siblings>(boxes).and::<Leaf>(leaves).and::<InLanes>(leaves * fields).and::<Report>(MOST_SLICES)
    }

    pub fn new(arena: &mut Arena<'a>, capacity: usize, fields: usize, admission: Admission) -> Result<Self, Error> {
        Ok(Self {
            admission,
            fields,
            slots: 0,
            kept: 0,
            points: Stack::new(arena, capacity)?,
            rows: Stack::new(arena, capacity * (1 + fields))?,
            boxes: Stack::new(arena, Tree::siblings_needed(capacity))?,
            leaves: Stack::new(arena, capacity.div_ceil(LEAF))?,
            amounts: Stack::new(arena, capacity.div_ceil(LEAF) * fields)?,
            reports: arena.take(MOST_SLICES)?,
        })
    }

    /// The slots that are free.
    pub fn room(&self) -> usize {
        self.points.capacity() - self.slots
    }

    /// Loads a range that there is room for. Each of `scratch` holds a [`Batch`].
    pub fn load(
        &mut self,
        particles: &Particles<'_>,
        range: Range<usize>,
        executor: Option<&dyn Executor>,
        scratch: &Buffers<'_>,
    ) -> Result<Report, Error> {
        let (admission, first_slot, row) = (self.admission, self.slots, 1 + self.fields);
        self.points.grow_to(self.kept + range.len(), executor);
        self.rows.grow_to((first_slot + range.len()) * row, executor);
        let mut slices = Slices::new(range.len(), 1);
        slices.add(0, &mut self.points[self.kept..][..range.len()]);
        let length = slices.length;
        let rows = Chunks::new(&mut self.rows[first_slot * row..], length * row);
        let parts = ((slices.parts(), rows), Chunks::new(self.reports, 1));
        let tasks = in_order(
            executor,
            scratch,
            parts,
            || true,
            |task, ((slice, rows), reports), scratch| {
                let (slice, batch, mut report) =
                    (&mut slice[0], &mut Arena::new(scratch).sized::<Batch>(1)[0], Report::default());
                let start = range.start + task * length;
                let end = start + slice.points.len();
                for first in (start..end).step_by(BATCH) {
                    batch.load(particles, first..end.min(first + BATCH), &LIMITS, &mut report);
                    for i in 0..batch.len() {
                        let Some((position, support)) = admission.admit(batch, i, &mut report) else { continue };
                        let values = &mut rows[slice.front * row..][..row];
                        values[0] = support;
                        values[1..].iter_mut().zip(&batch.amount).for_each(|(value, amount)| *value = amount[i]);
                        slice.points[slice.front] =
                            Point { position, index: (first_slot + task * length + slice.front) as u64 };
                        slice.front += 1;
                    }
                }
                reports[0] = report;
            },
        )?;
        let (mut kept, mut report) = ([0], Report::default());
        slices.join(&mut kept, executor);
        (self.slots, self.kept) = (first_slot + range.len(), self.kept + kept[0]);
        self.reports[..tasks].iter().for_each(|part| report.absorb(part));
        Ok(report)
    }

    /// Hands over the particles, if there are any, and frees every slot. Their amounts are divided by H^`power`.
    pub fn take(&mut self, power: usize, executor: Option<&dyn Executor>) -> Option<Sorted<'_>> {
        /// A task fills this many leaves in some 20 microseconds.
        const EACH: usize = 256;
        let (count, fields) = (self.kept, self.fields);
        (self.slots, self.kept) = (0, 0);
        if count == 0 {
            return None;
        }
        let leaves = count.div_ceil(LEAF);
        self.boxes.grow_to(Tree::siblings_needed(count), executor);
        self.leaves.grow_to(leaves, executor);
        self.amounts.grow_to(leaves * fields, executor);
        let rows = &*self.rows;
        let row = |point: &Point| &rows[point.index as usize * (1 + fields)..][..1 + fields];
        let with_supports = |points: &[Point]| {
            points.iter().fold(Bounds::EMPTY, |all, point| all.union(Bounds::cube(point.position, row(point)[0])))
        };
        let tree = Tree::build_around(&mut self.points[..count], &mut self.boxes, executor, &with_supports);

        let parts = (Chunks::new(&mut self.leaves[..leaves], EACH), Chunks::new(&mut self.amounts, EACH * fields));
        for_each(executor, parts, |task, (leaves, amounts)| {
            for i in 0..leaves.len() * LEAF {
                let number = task * EACH * LEAF + i;
                let (point, leaf) = (&tree.points[number.min(count - 1)], &mut leaves[i / LEAF]);
                let per_support = 1.0 / row(point)[0];
                (0..3).for_each(|axis| leaf.position[axis][i % LEAF] = point.position[axis]);
                leaf.per_support[i % LEAF] = per_support;
                let scale = (0..power).fold(f64::from(u8::from(number < count)), |scale, _| scale * per_support);
                for (scaled, amount) in amounts[i / LEAF * fields..].iter_mut().zip(&row(point)[1..]) {
                    scaled[i % LEAF] = amount * scale;
                }
            }
        });
        Some(Sorted { tree, leaves: &self.leaves[..leaves], amounts: &self.amounts, fields })
    }
}

impl Admission {
    /// Counts a particle of a batch. If it is to be kept, gives its position in the periodic box and its support.
    fn admit(&self, batch: &Batch, i: usize, report: &mut Report) -> Option<(Vec3, f64)> {
        // Adding zero makes all zeros alike, flushed ones too, so the tree's order cannot depend on the batches.
        let mut position = axes(|axis| batch.position[axis][i] + 0.0);
        let support = max(batch.h[i] * self.support_per_h, SHORTEST);
        if position.iter().any(|x| x.abs() > LARGEST_COORDINATE) || support > LARGEST_COORDINATE {
            report.skip(batch.index[i] as u64);
            return None;
        }
        // A point mass has no chance of lying on a line or at a point.
        let Some(Bounds { lower, upper }) =
            self.coverage.bounds.filter(|_| support > SHORTEST || self.kind == Kind::Boxes)
        else {
            report.culled += 1;
            return None;
        };
        let (mut copies, mut is_near) = (self.coverage.copies, true);
        for (axis, x) in position.iter_mut().enumerate() {
            if self.period[axis] > 0.0 {
                let period = max(self.period[axis], 1.0 / LARGEST_COORDINATE);
                let (per_period, reach) = (1.0 / period, support + SLACK * period);
                *x = wrapped(*x, period, per_period);
                is_near &=
                    wrapped(*x + reach - lower[axis], period, per_period) <= upper[axis] - lower[axis] + 2.0 * reach;
                copies *= max(min(2.0 * support * per_period, 2.0 * MAX_COPIES as f64), 1.0);
            } else {
                is_near &= *x + support >= lower[axis] && *x - support <= upper[axis];
            }
        }
        if !is_near {
            report.culled += 1;
        } else if copies > MAX_COPIES as f64 {
            report.skip(batch.index[i] as u64);
            report.oversized += 1;
        } else {
            report.deposited += 1;
            return Some((position, support));
        }
        None
    }
}
