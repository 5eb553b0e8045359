//! Builds cells, turns them into grid units, and shelves each periodic copy that is in view.

use core::ops::ControlFlow;

use super::Target;
use super::patch::points_inside;
use super::shelf::{ENTRIES, Entry, Shelf, style};
use crate::estimate::EstimateReport;
use crate::estimate::bounds::{Bounds, Vector, axes};
use crate::estimate::domain::Domain;
use crate::estimate::input::Input;
use crate::estimate::polyhedron::Polyhedron;
use crate::estimate::tree::{Point, Tree};
use crate::estimate::voronoi::CellBuilder;
use crate::math::{cell_of, cross, dot, max};
use crate::particles::Batch;
use crate::view::Output;
use crate::workspace::{Arena, Need};
use crate::{Error, MAX_COPIES, MAX_FIELDS, Report};

/// Grid points and the plane of a slice are moved up by this many cells. A lattice puts them right on faces, where
/// rounding would give them to both cells or to neither.
pub(super) const NUDGE: Vector = [1.0e-9, 0.618_034e-9, 0.414_214e-9];
/// The rounding of a volume is that of its bounding box. A cell that fills less of it than this counts as a point mass.
const SLIGHTEST: f64 = 1e-9;
/// Rounding moves the faces of a cell that is more grid cells across than this by whole grid cells.
const WIDEST: f64 = 1e15;
/// A cell with more rows or layers of grid points than this gets the limit of equal shares, which is its overlap.
const MOST_POINTS_ACROSS: f64 = 4096.0;

pub(super) struct Placer<'a> {
    target: &'a Target<'a>,
    tree: &'a Tree<'a>,
    domain: &'a Domain,
    input: &'a Input<'a>,
    builder: CellBuilder<'a>,
    /// The builder's cell in grid units.
    placed: Polyhedron<'a>,
    batch: &'a mut Batch,
}

impl<'a> Placer<'a> {
    /// The scratch of one task, which is also enough for a band.
    pub fn need(max_faces: usize) -> Need {
        Polyhedron::need(Polyhedron::need(Need::ALIGNED, max_faces), max_faces).and::<Batch>(1)
    }

    pub fn new<'memory: 'a>(
        target: &'a Target<'a>,
        tree: &'a Tree<'a>,
        domain: &'a Domain,
        input: &'a Input<'a>,
        arena: &mut Arena<'memory>,
    ) -> Result<Self, Error> {
        let builder = CellBuilder::new(tree, domain, Polyhedron::new(arena, domain.max_faces)?);
        let placed = Polyhedron::new(arena, domain.max_faces)?;
        Ok(Self { target, tree, domain, input, builder, placed, batch: arena.take_one()? })
    }

    /// Goes on along the shelf's lane for one round.
    pub fn fill(&mut self, mut shelf: Shelf<'_>, report: &mut EstimateReport) {
        self.builder.guess = shelf.lane.guess;
        let points = &self.tree.points[shelf.lane.next as usize..shelf.lane.end as usize];
        for point in points.iter().take(ENTRIES) {
            if point.index < self.input.owned as u64 && self.place(point, &mut shelf, report).is_break() {
                return;
            }
            (shelf.lane.copies_done, shelf.lane.guess) = (0, self.builder.guess);
            shelf.lane.next += 1;
        }
    }

    /// Breaks if the shelf is full before the last copy.
    fn place(&mut self, point: &Point, shelf: &mut Shelf<'_>, report: &mut EstimateReport) -> ControlFlow<()> {
        let frame = self.target.frame;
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
        let footprint = self.footprint(bounds);
        let is_oversized = (0..frame.axes()).any(|axis| footprint.reach()[axis] > WIDEST)
            || frame.most_copies(footprint.reach()) > MAX_COPIES as f64;

        if built.uncertain || built.overgrown || is_oversized {
            // The shape contains the true cell, so one that misses the window does no harm.
            if !is_oversized && !self.touches_window(point.position, footprint) {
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

        let (mut found, mut loaded) = (0, None);
        frame.each_copy(point.position, footprint.reach(), |at| {
            if self.in_view(at, footprint) {
                found += 1;
                if found > shelf.lane.copies_done {
                    let (amounts, volume) = loaded.get_or_insert_with(|| (self.amounts(point), self.volume(bounds)));
                    let entry = self.entry(point, at, bounds, *volume);
                    if !shelf.push(entry, &amounts[..self.target.fields], &self.placed) {
                        return ControlFlow::Break(());
                    }
                    shelf.lane.copies_done = found;
                }
            }
            ControlFlow::Continue(())
        })?;
        *if found > 0 { &mut report.particles.deposited } else { &mut report.particles.culled } += 1;
        report.trimmed += u64::from(built.trimmed && found > 0);
        ControlFlow::Continue(())
    }

    fn turn_to_grid_units(&mut self) {
        let vertices = self.builder.cell.vertices().map(|vertex| self.target.in_grid_units(vertex));
        self.placed.load(vertices, self.builder.cell.edges());
    }

    /// How far beyond a cell the grid cells that it adds to can lie.
    fn margin(&self) -> f64 {
        if self.target.by_points { 0.5 } else { 2.0 * NUDGE[0] }
    }

    /// The box about the particle, in the frame's units, that must meet the window.
    fn footprint(&self, bounds: Bounds) -> Bounds {
        let depth = if self.target.frame.is_solid() { 1.0 / self.target.layers.scale } else { 0.0 };
        let corner = |[x, y, z]: Vector, margin: f64| [x + margin, y + margin, (z + 2.0 * margin) * depth];
        Bounds { lower: corner(bounds.lower, -self.margin()), upper: corner(bounds.upper, self.margin()) }
    }

    fn in_view(&self, at: Vector, footprint: Bounds) -> bool {
        let (low, high) = (self.target.frame.low, self.target.frame.high);
        (0..3)
            .all(|axis| at[axis] + footprint.upper[axis] >= low[axis] && at[axis] + footprint.lower[axis] < high[axis])
    }

    /// Whether the cell itself, and not just its box, comes within the margin of the window.
    fn touches_window(&mut self, position: Vector, footprint: Bounds) -> bool {
        let frame = self.target.frame;
        let search = frame.each_copy(position, footprint.reach(), |at| {
            if !self.in_view(at, footprint) {
                return ControlFlow::Continue(());
            }
            self.turn_to_grid_units();
            let clipped = (0..if frame.is_solid() { 3 } else { 2 }).try_for_each(|axis| {
                let (scale, margin) =
                    if axis == 2 { (self.target.layers.scale, 2.0 * self.margin()) } else { (1.0, self.margin()) };
                let [low, high] = [frame.low, frame.high].map(|end| (end[axis] - at[axis]) * scale);
                self.placed.keep_between(axis, low - margin, high + margin)
            });
            if clipped.is_err() || self.placed.len() > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        search.is_break()
    }

    /// What the particle adds to each field of a grid cell that gets all of it.
    fn amounts(&mut self, point: &Point) -> [f64; MAX_FIELDS] {
        let Target { frame, layers, fields, .. } = self.target;
        let index = point.index as usize;
        self.batch.load(self.input.particles, index..index + 1, &self.input.limits, &mut Report::default());
        let per_cell = frame.per_cell * if frame.output == Output::Slice { layers.scale } else { 1.0 };
        let mut amounts = [0.0; MAX_FIELDS];
        for (amount, loaded) in amounts.iter_mut().zip(&self.batch.amount).take(*fields * self.batch.len()) {
            *amount = loaded[0] * per_cell;
        }
        amounts
    }

    /// The volume in grid units, or None for a cell that counts as a point.
    fn volume(&mut self, bounds: Bounds) -> Option<f64> {
        let Target { frame, layers, .. } = self.target;
        let determinant = frame.rotation.map_or(1.0, |[x, y, z]| dot(x, cross(y, z)));
        let per_volume = determinant * frame.per_cell * layers.scale;
        let [unturned, turned] = [self.builder.cell.bounds(), bounds].map(|of| of.reach().iter().product::<f64>());
        let volume = self.builder.cell.volume();
        let is_solid = volume > SLIGHTEST * unturned && volume * per_volume > max(SLIGHTEST * turned, 1e-100);
        is_solid.then_some(volume * per_volume)
    }

    fn entry(&mut self, point: &Point, at: Vector, bounds: Bounds, volume: Option<f64>) -> Entry {
        let Target { frame, layers, by_points, .. } = self.target;
        let origin = [at[0], at[1], (at[2] - layers.anchor) * layers.scale];
        let vertices = self.placed.len() as u32;
        let solid = Entry { origin, bounds, whole: 1.0, index: point.index, style: style::OVERLAP, vertices };
        let speck = |style, reach| Entry { bounds: Bounds::cube([0.0; 3], reach), style, vertices: 0, ..solid };

        if *by_points && (1..3).all(|axis| bounds.upper[axis] - bounds.lower[axis] <= MOST_POINTS_ACROSS) {
            let origin = axes(|axis| origin[axis] - NUDGE[axis]);
            return match points_inside(&mut self.placed, origin) {
                count @ 1.. => Entry { origin, whole: count as f64, style: style::POINTS, ..solid },
                _ => speck(style::CLOUD, 0.5),
            };
        }
        let cut_axes = if frame.is_solid() { 3 } else { 2 };
        let in_one_cell = (0..cut_axes)
            .all(|axis| cell_of(origin[axis] + bounds.lower[axis]) == cell_of(origin[axis] + bounds.upper[axis]));
        let is_resolved = bounds.reach()[..cut_axes].iter().all(|&reach| reach > NUDGE[0]);
        match volume {
            Some(whole) if (is_resolved && !in_one_cell) || frame.output == Output::Slice => Entry { whole, ..solid },
            _ => {
                let inwards = self.target.in_grid_units(self.domain.off_the_walls(point.position));
                Entry { origin: axes(|axis| origin[axis] + inwards[axis]), ..speck(style::NEAREST, 0.0) }
            }
        }
    }
}
