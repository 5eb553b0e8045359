//! Adds shelved cells to a band of the grid's rows.

use core::ops::Range;

use super::Target;
use super::patch::{Patch, cells_reached};
use super::place::NUDGE;
use super::shelf::{Entry, Shelved, style};
use crate::estimate::polyhedron::{Overflow, Polyhedron};
use crate::math::{cell_of, max};
use crate::view::Output;
use crate::workspace::Arena;
use crate::{Error, MAX_FIELDS};

/// The pixels in a patch, and the most in one of its rows.
const PATCH: usize = 4096;
const PATCH_WIDTH: usize = 512;

pub(super) struct Band<'a> {
    target: &'a Target<'a>,
    /// Counted through all the layers of the window.
    rows: Range<usize>,
    /// The global layers that those rows are in.
    layers: Range<usize>,
    fields: [&'a mut [f64]; MAX_FIELDS],
    shape: Polyhedron<'a>,
    sums: &'a mut [f64],
}

impl<'a> Band<'a> {
    pub fn new<'memory: 'a>(
        target: &'a Target<'a>,
        rows: Range<usize>,
        fields: [&'a mut [f64]; MAX_FIELDS],
        max_faces: usize,
        arena: &mut Arena<'memory>,
    ) -> Result<Self, Error> {
        let (first, height) = (target.frame.start[2] as usize, target.frame.cells[1] as usize);
        let layers = first + rows.start / height..first + rows.end.div_ceil(height);
        Ok(Self { target, rows, layers, fields, shape: Polyhedron::new(arena, max_faces)?, sums: arena.take(PATCH)? })
    }

    pub fn draw(&mut self, cell: &Shelved<'_>) -> Result<(), Overflow> {
        let (frame, Entry { origin, bounds, .. }) = (self.target.frame, cell.entry);
        let reached = |axis: usize, within: &Range<usize>| {
            cells_reached(origin[axis] + bounds.lower[axis], origin[axis] + bounds.upper[axis], within)
        };
        let ([left, bottom, back], [width, height, _]) =
            (frame.start.map(|i| i as usize), frame.cells.map(|i| i as usize));
        let is_volume = frame.output == Output::Volume;
        for layer in if is_volume { reached(2, &self.layers) } else { 0..1 } {
            let first = (layer - back) * height;
            let own = self.rows.start.max(first) - first + bottom..self.rows.end.min(first + height) - first + bottom;
            let rows = reached(1, &own);
            if rows.is_empty() {
                continue;
            }
            let depth = if is_volume { layer as i64..layer as i64 + 1 } else { self.target.layers.range.clone() };
            self.shape_for(cell, &depth)?;
            let columns = reached(0, &(left..left + width));
            for columns in pieces(columns, PATCH_WIDTH) {
                for rows in pieces(rows.clone(), PATCH / columns.len()) {
                    let mut patch = Patch::new(self.sums, columns.clone(), rows, *origin);
                    fill(&mut patch, cell.entry, &mut self.shape, &depth, frame.output);
                    for (row, sums) in patch.rows() {
                        // A pixel at the silhouette is a difference of nearly equal terms, and can round below zero.
                        let per_whole = 1.0 / cell.entry.whole;
                        sums.iter_mut().for_each(|sum| *sum = max(*sum, 0.0) * per_whole);
                        let start = (first + row - bottom - self.rows.start) * width + columns.start - left;
                        for (field, amount) in self.fields.iter_mut().zip(cell.amounts) {
                            field[start..].iter_mut().zip(&*sums).for_each(|(value, share)| *value += amount * share);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Loads the cell, cut down to the layers `depth` if it is drawn by volume.
    fn shape_for(&mut self, cell: &Shelved<'_>, depth: &Range<i64>) -> Result<(), Overflow> {
        let frame = self.target.frame;
        self.shape.load(cell.coordinates.chunks_exact(3).map(|at| [at[0], at[1], at[2]]), cell.edges);
        if cell.entry.style == style::OVERLAP && frame.is_solid() && frame.output != Output::Slice {
            let [near, far] = [depth.start, depth.end].map(|layer| layer as f64 - cell.entry.origin[2]);
            self.shape.keep_between(2, near, far)?;
        }
        Ok(())
    }
}

/// Fills the patch with the cell's part in the layers `depth`, in the measure of its style.
fn fill(patch: &mut Patch<'_>, entry: &Entry, shape: &mut Polyhedron<'_>, depth: &Range<i64>, output: Output) {
    let z = entry.origin[2];
    match entry.style {
        style::OVERLAP if output == Output::Slice => patch.add_section(shape, 0.5 + NUDGE[2] - z),
        style::OVERLAP => patch.add_volume(shape),
        style::POINTS => patch.count_points(shape, depth.clone()),
        style::CLOUD => {
            let below = cell_of(z - 0.5);
            let upper_share = (z - 0.5 - below as f64).clamp(0.0, 1.0);
            let shares = [(below, 1.0 - upper_share), (below + 1, upper_share)];
            patch.add_cloud(shares.iter().filter(|(layer, _)| depth.contains(layer)).map(|(_, share)| share).sum());
        }
        // A point has no area in a plane.
        _ if output == Output::Slice || !depth.contains(&cell_of(z)) => {}
        _ => patch.rows().for_each(|(_, sums)| sums.fill(1.0)),
    }
}

fn pieces(whole: Range<usize>, each: usize) -> impl Iterator<Item = Range<usize>> {
    whole.clone().step_by(each).map(move |start| start..whole.end.min(start + each))
}
