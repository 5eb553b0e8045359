//! Voronoi cells as the driver's footprint. The tree's points are its source.
//!
//! | File | Holds |
//! |---|---|
//! | `place.rs` | the source: builds each point's cell, and lists its periodic copies |
//! | `copies.rs` | the list of copies |
//! | `draw.rs`, `pixels.rs` | a copy's share of each grid cell |
//! | `depth_axis.rs` | the layers along the line of sight |

mod copies;
mod depth_axis;
mod draw;
mod pixels;
mod place;

use copies::{CellCopies, MOST_COPIES};
use depth_axis::DepthAxis;
use draw::{Drawer, WIDEST_PIECE};
use place::{Placer, Points, Progress};

use super::bounds::{Bounds, Vec3, axes};
use super::domain::Domain;
use super::input::{Input, TreeMemory};
use super::workers::Staffing;
use super::{EstimateReport, larger};
use crate::driver::{Address, Driver, Footprint, Needs, Regions, Workload};
use crate::grid::{Canvas, Extent, Levels, Outline};
use crate::math::{dot, min};
use crate::simd::Simd;
use crate::view::{Frame, Output};
use crate::workspace::{Arena, Need, Reusable};
use crate::{Error, Executor, MAX_FIELDS, View, WorkspaceSize};

/// How Voronoi cells go on one grid.
pub(super) struct Tessellation<'a> {
    frame: &'a Frame,
    levels: Levels,
    depth_axis: DepthAxis,
    fields: usize,
    max_faces: usize,
    /// Whether cells share their mass among the grid points inside them, and not by overlap.
    by_points: bool,
}

impl<'a> Tessellation<'a> {
    pub fn new(view: &View, frame: &'a Frame, fields: usize, max_faces: usize, by_points: bool) -> Result<Self, Error> {
        let (levels, depth_axis) = (Levels::new(frame, false)?, DepthAxis::new(view, frame));
        Ok(Self { frame, levels, depth_axis, fields, max_faces, by_points })
    }

    /// The tree, and then memory in which first the particles are loaded and then the driver works.
    pub fn workspace_size(&self, particles: usize, executor: Option<&dyn Executor>) -> Result<WorkspaceSize, Error> {
        let loading = Staffing::new(Need::ALIGNED, particles, executor)?.workspace_size(Need::ALIGNED)?;
        let shared = larger(loading, Driver::workspace_size(self, executor)?);
        let with_tree = |bytes| TreeMemory::need(Need::UNALIGNED, particles).and::<u8>(bytes).bytes();
        Ok(WorkspaceSize { minimum: with_tree(shared.minimum)?, best: with_tree(shared.best)? })
    }

    /// Adds the cells to `grid`. An empty grid only gets the report.
    pub fn deposit(
        &mut self,
        input: &Input<'_>,
        mut domain: Domain,
        executor: Option<&dyn Executor>,
        grid: &mut [f64],
        mut arena: Arena<'_>,
    ) -> Result<EstimateReport, Error> {
        let (count, mut report) = (input.particles.count, EstimateReport::new(domain.known));
        let (memory, mut rest) = (TreeMemory::new(&mut arena, count)?, Reusable::rest_of(arena)?);
        let mut workers = Staffing::new(Need::ALIGNED, count, executor)?.carve(rest.arena(), executor)?;
        let tree = memory.fill(input, &domain, &mut workers, &mut report)?;
        if tree.points.is_empty() {
            // The cells of missing particles would cover the window, and there is no cell here to show it.
            domain.doubts([0.0; 3], || Bounds::ENDLESS, &mut report);
            return Ok(report);
        }
        domain.close_walls(tree.bounds)?;

        // Without a grid no copies are listed, and the driver is given a single cell that stays empty.
        let (lists_copies, mut single_cell) = (!grid.is_empty(), [0.0; MAX_FIELDS]);
        if !lists_copies {
            let mut frame = *self.frame;
            frame.cells = [1; 3];
            self.levels = Levels::new(&frame, false)?;
        }
        let grid = if lists_copies { grid } else { &mut single_cell[..self.fields] };
        let points = Points { tessellation: self, tree: &tree, domain: &domain, input, lists_copies };
        // Adding up the private boxes is too small a part of the time to gain from wider vectors.
        let mut driver = Driver::new(self, executor, Simd::PORTABLE, grid, rest.arena())?;
        driver.add(self, &points, |span| report.absorb(&span))?;
        Ok(report)
    }

    /// A displacement in cells and layers.
    #[inline]
    fn in_grid_units(&self, offset: Vec3) -> Vec3 {
        let [x, y, z] = self.frame.rotation.map_or(offset, |rows| axes(|axis| dot(rows[axis], offset)));
        [x * self.frame.scale[0], y * self.frame.scale[1], z * (self.frame.scale[2] * self.depth_axis.scale)]
    }

    /// What lasts in a task's scratch memory, and the rest, which placing and drawing use in turn.
    fn open<'s>(&self, scratch: &'s mut [u8]) -> (CellCopies<'s>, &'s mut Progress, Arena<'s>) {
        let mut arena = Arena::new(scratch);
        (CellCopies::new(&mut arena, self.max_faces, self.fields), &mut arena.sized(1)[0], arena)
    }
}

impl Footprint for Tessellation<'_> {
    fn levels(&self) -> &Levels {
        &self.levels
    }

    fn needs(&self) -> Needs {
        let lasting = CellCopies::need(Need::ALIGNED, self.max_faces, self.fields).and::<Progress>(1);
        Needs {
            fields: self.fields,
            scratch: Placer::need(lasting, self.max_faces).or(Drawer::need(lasting, self.max_faces)),
            copies: MOST_COPIES,
            words: CellCopies::capacity(self.max_faces, self.fields),
            // Mostly the large cells of voids go to the backlog, and a region is about as wide as they are.
            region: if self.frame.output == Output::Volume { [[4; 3]; 2] } else { [[6, 6, 0]; 2] },
            least_run: 100_000.0,
            // Rows and layers are worked out one by one, but two tiles that shared a piece of a row would both do it.
            tile: [WIDEST_PIECE as i64, 2, 1],
        }
    }

    fn workload(&self, scratch: &mut [u8]) -> Workload {
        let (mut copies, mut nanoseconds, mut extent) = (0, 0.0, Extent::EMPTY);
        for copy in self.open(scratch).0.iter() {
            copies += 1;
            nanoseconds += self.nanoseconds(&copy.header);
            extent = extent.and(&copy.header.extent);
        }
        Workload { copies, nanoseconds, outline: Outline::new(0..1, |_| extent) }
    }

    fn address(&self, scratch: &mut [u8], regions: &Regions, addresses: &mut [Address]) {
        for (address, copy) in addresses.iter_mut().zip(self.open(scratch).0.iter()) {
            let Extent { start, end } = copy.header.extent;
            *address = Address {
                region: regions.holding(0, axes(|axis| (start[axis] + end[axis]) / 2)),
                words: copy.words.len() as u32,
                nanoseconds: min(self.nanoseconds(&copy.header), 1e9) as u32,
            };
        }
    }

    fn store(&self, scratch: &mut [u8], places: &[u32], words: &mut [f64]) {
        for (&place, copy) in places.iter().zip(self.open(scratch).0.iter()) {
            words[place as usize..][..copy.words.len()].copy_from_slice(copy.words);
        }
    }

    fn restore(&self, scratch: &mut [u8], pieces: &mut dyn Iterator<Item = &[f64]>) {
        self.open(scratch).0.restore(pieces);
    }

    fn draw(&self, scratch: &mut [u8], canvas: &mut Canvas<'_>) {
        let (copies, _, arena) = self.open(scratch);
        let (mut drawer, mut patch) = (Drawer::new(self, arena), canvas.patch(0));
        copies.iter().for_each(|copy| drawer.draw(&copy, &mut patch));
    }

    /// There are no coarse levels.
    fn finish(&self, _: usize, _: &mut [f64], _: &mut [f64], _: Option<&dyn Executor>) {}
}
