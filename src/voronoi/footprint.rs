//! Voronoi cells as the driver's footprint. The tree's points are its source.

use super::copies::{CellCopies, MOST_COPIES};
use super::draw::{Drawer, WIDEST_PIECE};
use super::place::{Placer, Points};
use super::tessellation::{Progress, Tessellation};
use crate::driver::{Address, Driver, Footprint, Needs, Regions, Workload};
use crate::grid::{Canvas, Extent, Levels, Outline};
use crate::math::min;
use crate::simd::Simd;
use crate::tree::{Domain, EstimateReport, Input, Tree, axes};
use crate::view::Output;
use crate::workspace::{Arena, Need};
use crate::{Error, Executor, MAX_FIELDS};

impl Tessellation<'_> {
    /// Adds the cells of the tree's points to `grid`, and counts them in `report`. An empty grid only gets the report.
    pub fn deposit(
        &mut self,
        (tree, domain, input): (&Tree<'_>, &Domain, &Input<'_>),
        executor: Option<&dyn Executor>,
        grid: &mut [f64],
        arena: Arena<'_>,
        report: &mut EstimateReport,
    ) -> Result<(), Error> {
        // Without a grid no copies are listed, and the driver is given a single cell that stays empty.
        let (lists_copies, mut single_cell) = (!grid.is_empty(), [0.0; MAX_FIELDS]);
        if !lists_copies {
            let mut frame = *self.frame;
            frame.cells = [1; 3];
            self.levels = frame.levels(false)?;
        }
        let grid = if lists_copies { grid } else { &mut single_cell[..self.fields] };
        let points = Points { tessellation: self, tree, domain, input, lists_copies };
        // Adding up the private boxes is too small a part of the time to gain from wider vectors.
        let mut driver = Driver::new(self, executor, Simd::PORTABLE, grid, arena)?;
        driver.add(self, &points, |span| report.absorb(&span))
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
