//! Builds the cells of the tree's points, turns them into grid units, and lists each periodic copy that is in view.

use core::ops::{ControlFlow, Range};

use super::cell::{CellBuilder, NO_GUESS};
use super::copies::{CellCopies, Header, Style};
use super::pixels::{cells_reached, points_inside};
use super::polyhedron::Polyhedron;
use super::tessellation::{Progress, Tessellation};
use crate::driver::Source;
use crate::grid::Extent;
use crate::math::{cell_of, cross, dot, max};
use crate::particles::Batch;
use crate::tree::{Bounds, Domain, EstimateReport, Input, LEAF, Point, Tree, Vec3, axes};
use crate::view::{Frame, Output};
use crate::workspace::{Arena, Need};
use crate::{MAX_COPIES, MAX_FIELDS, Report};

/// Building a usual cell takes about this long.
const NANOSECONDS_PER_CELL: f64 = 8000.0;
/// Grid points and the plane of a slice are moved up by this many cells. A lattice puts them right on faces, where
/// rounding would give them to both cells or to neither.
pub(super) const NUDGE: Vec3 = [1.0e-9, 0.618_034e-9, 0.414_214e-9];
/// The rounding of a volume is that of its bounding box. A cell that fills less of it than this counts as a point mass.
const SLIGHTEST: f64 = 1e-9;
/// Rounding moves the faces of a cell that is more grid cells across than this by whole grid cells.
const WIDEST: f64 = 1e15;
/// A cell with more rows or layers of grid points than this gets the limit of equal shares, which is its overlap.
const MOST_POINTS_ACROSS: f64 = 4096.0;

/// The tree's points, as the driver's input.
pub(super) struct Points<'a> {
    pub tessellation: &'a Tessellation<'a>,
    pub tree: &'a Tree<'a>,
    pub domain: &'a Domain,
    pub input: &'a Input<'a>,
    /// If not, the cells are only built and counted.
    pub lists_copies: bool,
}

impl Source for Points<'_> {
    type Report = EstimateReport;

    fn count(&self) -> usize {
        self.tree.points.len()
    }

    /// A leaf's cells lie close together, and building and drawing them takes about as long as a task should.
    fn span(&self) -> usize {
        // In integers, since the compiler may divide and convert before it applies the floor of one copy, and so trap.
        let copies = cell_of(self.tessellation.frame.usual_copies() + 0.5).max(1) as usize;
        (LEAF / copies).max(1)
    }

    fn nanoseconds(&self) -> f64 {
        NANOSECONDS_PER_CELL * self.span() as f64
    }

    fn start(&self, scratch: &mut [u8], points: Range<usize>) {
        let (next, end, report) = (points.start as u64, points.end as u64, EstimateReport::new(Bounds::EMPTY));
        *self.tessellation.open(scratch).1 = Progress { next, end, copies_done: 0, guess: NO_GUESS, report };
    }

    fn place(&self, scratch: &mut [u8]) -> Option<EstimateReport> {
        let (mut copies, progress, arena) = self.tessellation.open(scratch);
        let mut placer = Placer::new(self, arena);
        copies.clear();
        placer.builder.guess = progress.guess;
        for point in &self.tree.points[progress.next as usize..progress.end as usize] {
            if self.input.owns(point) && placer.place(point, &mut copies, progress).is_break() {
                return None;
            }
            (progress.copies_done, progress.guess) = (0, placer.builder.guess);
            progress.next += 1;
        }
        Some(progress.report)
    }
}

pub(super) struct Placer<'a> {
    tessellation: &'a Tessellation<'a>,
    domain: &'a Domain,
    input: &'a Input<'a>,
    lists_copies: bool,
    builder: CellBuilder<'a>,
    /// The builder's cell in grid units.
    placed: Polyhedron<'a>,
    batch: &'a mut Batch,
}

impl<'a> Placer<'a> {
    pub fn need(need: Need, max_faces: usize) -> Need {
        let room = Polyhedron::room_for_cell(max_faces);
        Polyhedron::need(Polyhedron::need(need, room), room).and::<Batch>(1)
    }

    fn new<'memory: 'a>(points: &Points<'a>, mut arena: Arena<'memory>) -> Self {
        let Points { tessellation, tree, domain, input, lists_copies } = *points;
        let room = Polyhedron::room_for_cell(tessellation.max_faces);
        let builder = CellBuilder::new(tree, domain, Polyhedron::new(&mut arena, room));
        let (placed, batch) = (Polyhedron::new(&mut arena, room), &mut arena.sized(1)[0]);
        Self { tessellation, domain, input, lists_copies, builder, placed, batch }
    }

    /// Breaks if the list is full before the last copy.
    fn place(&mut self, point: &Point, copies: &mut CellCopies<'_>, progress: &mut Progress) -> ControlFlow<()> {
        let Progress { copies_done, report, .. } = progress;
        let frame = self.tessellation.frame;
        if !frame.is_solid() && frame.wrap[2] == 0.0 && !frame.is_tilted() {
            // The depth range selects by the particle alone, which spares building the cell.
            if !frame.meets(2, frame.to_grid(point.position)[2], 0.0) {
                report.particles.culled += 1;
                return ControlFlow::Continue(());
            }
        }
        let mut doubt = EstimateReport::new(Bounds::EMPTY);
        let built = self.builder.build(point.position, self.input.cell_volume(point.index), &mut doubt);
        self.turn_to_grid_units();
        let bounds = self.placed.bounds();
        let padded = self.padded(bounds);
        let is_oversized = (0..frame.axes()).any(|axis| padded.reach()[axis] > WIDEST)
            || frame.most_copies(padded.reach()) > MAX_COPIES as f64;

        if built.uncertain || built.overgrown || is_oversized {
            // The shape contains the true cell, so one that misses the window does no harm.
            if !is_oversized && !self.touches_window(point.position, padded) {
                report.particles.culled += 1;
            } else if built.uncertain {
                report.absorb(&doubt);
            } else if built.overgrown {
                report.skip_overgrown(point.index);
            } else {
                report.particles.skip(point.index);
                report.particles.oversized += 1;
            }
            return ControlFlow::Continue(());
        }

        let (mut found, mut amounts, mut volume) = (0, None, None);
        frame.each_copy(point.position, padded.reach(), |at| {
            if self.in_view(at, padded) {
                found += 1;
                if self.lists_copies && found > *copies_done {
                    let amounts = amounts.get_or_insert_with(|| self.amounts(point));
                    let header = self.header(point, at, bounds, &mut volume);
                    if !header.extent.is_empty() && !copies.push(header, amounts, &self.placed) {
                        return ControlFlow::Break(());
                    }
                    *copies_done = found;
                }
            }
            ControlFlow::Continue(())
        })?;
        *if found > 0 { &mut report.particles.deposited } else { &mut report.particles.culled } += 1;
        report.trimmed += u64::from(built.trimmed && found > 0);
        ControlFlow::Continue(())
    }

    fn turn_to_grid_units(&mut self) {
        let vertices = self.builder.cell.vertices().map(|vertex| self.tessellation.in_grid_units(vertex));
        self.placed.load(vertices, self.builder.cell.edges());
    }

    /// How far beyond a cell the grid cells that it adds to can lie.
    fn margin(&self) -> f64 {
        if self.tessellation.by_points { 0.5 } else { 2.0 * NUDGE[0] }
    }

    /// The box about the particle, in the frame's units, that must meet the window.
    fn padded(&self, bounds: Bounds) -> Bounds {
        let depth = if self.tessellation.frame.is_solid() { 1.0 / self.tessellation.depth_axis.scale } else { 0.0 };
        let corner = |[x, y, z]: Vec3, margin: f64| [x + margin, y + margin, (z + 2.0 * margin) * depth];
        Bounds { lower: corner(bounds.lower, -self.margin()), upper: corner(bounds.upper, self.margin()) }
    }

    fn in_view(&self, at: Vec3, padded: Bounds) -> bool {
        let (low, high) = (self.tessellation.frame.low, self.tessellation.frame.high);
        (0..3).all(|axis| at[axis] + padded.upper[axis] >= low[axis] && at[axis] + padded.lower[axis] < high[axis])
    }

    /// Whether the cell itself, and not just its box, comes within the margin of the window.
    fn touches_window(&mut self, position: Vec3, padded: Bounds) -> bool {
        let frame = self.tessellation.frame;
        let search = frame.each_copy(position, padded.reach(), |at| {
            if !self.in_view(at, padded) {
                return ControlFlow::Continue(());
            }
            self.turn_to_grid_units();
            let clipped = (0..if frame.is_solid() { 3 } else { 2 }).try_for_each(|axis| {
                let (scale, margin) = if axis == 2 {
                    (self.tessellation.depth_axis.scale, 2.0 * self.margin())
                } else {
                    (1.0, self.margin())
                };
                let [low, high] = [frame.low, frame.high].map(|end| (end[axis] - at[axis]) * scale);
                self.placed.keep_between(axis, low - margin, high + margin)
            });
            if clipped.is_err() || self.placed.len() > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        search.is_break()
    }

    /// What the particle adds to each field of a grid cell that gets all of it.
    fn amounts(&mut self, point: &Point) -> [f64; MAX_FIELDS] {
        let Tessellation { frame, depth_axis, fields, .. } = self.tessellation;
        let index = point.index as usize;
        self.batch.load(self.input.particles, index..index + 1, &self.input.limits, &mut Report::default());
        let per_cell = frame.per_cell * if frame.output == Output::Slice { depth_axis.scale } else { 1.0 };
        let mut amounts = [0.0; MAX_FIELDS];
        for (amount, loaded) in amounts.iter_mut().zip(&self.batch.amount).take(*fields * self.batch.len()) {
            *amount = loaded[0] * per_cell;
        }
        amounts
    }

    /// The volume in grid units, or None for a cell that counts as a point.
    fn volume(&mut self, bounds: Bounds) -> Option<f64> {
        let Tessellation { frame, depth_axis, .. } = self.tessellation;
        let determinant = frame.rotation.map_or(1.0, |[x, y, z]| dot(x, cross(y, z)));
        let per_volume = determinant * frame.per_cell * depth_axis.scale;
        let [unturned, turned] = [self.builder.cell.bounds(), bounds].map(|of| of.reach().iter().product::<f64>());
        let volume = self.builder.cell.volume();
        let is_solid = volume > SLIGHTEST * unturned && volume * per_volume > max(SLIGHTEST * turned, 1e-100);
        is_solid.then_some(volume * per_volume)
    }

    /// How to draw the copy at `at`. The first copy that needs the cell's volume leaves it in `volume`.
    fn header(&mut self, point: &Point, at: Vec3, bounds: Bounds, volume: &mut Option<Option<f64>>) -> Header {
        let Tessellation { frame, depth_axis, by_points, .. } = self.tessellation;
        let origin = [at[0], at[1], (at[2] - depth_axis.anchor) * depth_axis.scale];
        let vertices = self.placed.len();
        let solid =
            |style, origin, whole| Header { origin, extent: extent(frame, origin, bounds), whole, style, vertices };
        let speck = |style, origin, reach| {
            let extent = extent(frame, origin, Bounds::cube([0.0; 3], reach));
            Header { origin, extent, whole: 1.0, style, vertices: 0 }
        };

        if *by_points && (1..3).all(|axis| bounds.upper[axis] - bounds.lower[axis] <= MOST_POINTS_ACROSS) {
            let nudged = axes(|axis| origin[axis] - NUDGE[axis]);
            return match points_inside(&mut self.placed, nudged) {
                count @ 1.. => solid(Style::Points, nudged, count as f64),
                _ => speck(Style::Cloud, origin, 0.5),
            };
        }
        let cut_axes = if frame.is_solid() { 3 } else { 2 };
        let in_one_cell = (0..cut_axes)
            .all(|axis| cell_of(origin[axis] + bounds.lower[axis]) == cell_of(origin[axis] + bounds.upper[axis]));
        let is_resolved = bounds.reach()[..cut_axes].iter().all(|&reach| reach > NUDGE[0]);
        let is_cut = (is_resolved && !in_one_cell) || frame.output == Output::Slice;
        match is_cut.then(|| *volume.get_or_insert_with(|| self.volume(bounds))).flatten() {
            Some(whole) => solid(Style::Overlap, origin, whole),
            None => {
                let inwards = self.tessellation.in_grid_units(self.domain.off_the_walls(point.position));
                speck(Style::Nearest, axes(|axis| origin[axis] + inwards[axis]), 0.0)
            }
        }
    }
}

/// The cells of the window that a box about `origin` reaches.
fn extent(frame: &Frame, origin: Vec3, bounds: Bounds) -> Extent {
    let mut extent = Extent { start: [0; 3], end: [1; 3] };
    for axis in 0..frame.axes() {
        let window = frame.start[axis] as usize..(frame.start[axis] + frame.cells[axis]) as usize;
        let cells = cells_reached(origin[axis] + bounds.lower[axis], origin[axis] + bounds.upper[axis], &window);
        (extent.start[axis], extent.end[axis]) = (cells.start as i64, cells.end as i64);
    }
    extent
}
