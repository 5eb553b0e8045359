//! Adds one copy of a Voronoi cell to the grid, layer by layer and in rectangles that stay in cache.

use core::ops::Range;

use super::copies::{CellCopy, Header, Style};
use super::pixels::PixelSums;
use super::place::NUDGE;
use super::polyhedron::Polyhedron;
use super::tessellation::Tessellation;
use crate::grid::Patch;
use crate::math::{cell_of, max};
use crate::routes::Route;
use crate::view::Output;
use crate::workspace::{Arena, Need};

/// The most pixels in a rectangle: 32 kB, a core's first cache.
const MOST_PIXELS: usize = 4096;
/// Each rectangle goes through all faces again, so it should have at least eight rows.
pub(super) const WIDEST_PIECE: usize = MOST_PIXELS / 8;

impl Tessellation<'_> {
    /// A rough time for drawing a copy. The figures are fitted to one core of about 3 GHz, and change no weight.
    pub(super) fn nanoseconds(&self, header: &Header) -> f64 {
        let [columns, rows, layers] = header.extent.size().map(|cells| cells as f64);
        let (vertices, fields) = (header.vertices as f64, self.fields as f64);
        // Every face is cut into rows. A face of a map of points is first cut into about as many layers as it has rows.
        let is_deep = header.style == Style::Points && self.frame.output == Output::Projection;
        let per_row = if is_deep { 10.0 + rows } else { 20.0 };
        layers * (30.0 + vertices * (60.0 + per_row * rows) + (10.0 + fields) * columns * rows)
    }
}

pub(super) struct Drawer<'a> {
    tessellation: &'a Tessellation<'a>,
    shape: Polyhedron<'a>,
    sums: &'a mut [f64],
}

impl<'a> Drawer<'a> {
    pub fn need(need: Need, max_faces: usize) -> Need {
        Polyhedron::need(need, Polyhedron::room_for_slab(max_faces)).and::<f64>(MOST_PIXELS)
    }

    pub fn new<'memory: 'a>(tessellation: &'a Tessellation<'a>, mut arena: Arena<'memory>) -> Self {
        let shape = Polyhedron::new(&mut arena, Polyhedron::room_for_slab(tessellation.max_faces));
        Self { tessellation, shape, sums: arena.sized(MOST_PIXELS) }
    }

    /// A pixel's sum depends on its rectangle's columns but not on its rows. So the columns follow from the copy alone,
    /// and the patch changes no bit.
    pub fn draw(&mut self, copy: &CellCopy<'_>, patch: &mut Patch<'_>) {
        let (Tessellation { frame, depth_axis, .. }, header) = (self.tessellation, &copy.header);
        let own = header.extent.within(&patch.extent());
        if own.is_empty() {
            return;
        }
        let unsigned = |start: i64, end: i64| start as usize..end as usize;
        for layer in own.start[2]..own.end[2] {
            let depth = if frame.output == Output::Volume { layer..layer + 1 } else { depth_axis.range.clone() };
            self.load(copy, &depth);
            for columns in pieces(unsigned(header.extent.start[0], header.extent.end[0]), WIDEST_PIECE) {
                let kept = patch.clip(0, columns.start as i64..columns.end as i64);
                if kept.is_empty() {
                    continue;
                }
                for rows in pieces(unsigned(own.start[1], own.end[1]), MOST_PIXELS / columns.len()) {
                    let (corner, height) = ([kept.start, rows.start as i64, layer], rows.len());
                    let mut pixels = PixelSums::new(self.sums, columns.clone(), rows, header.origin);
                    fill(&mut pixels, header, &mut self.shape, &depth, frame.output);

                    // A pixel at the silhouette is a difference of nearly equal terms, and can round below zero.
                    let (shares, per_whole) = (&mut self.sums[..height * columns.len()], 1.0 / header.whole);
                    shares.iter_mut().for_each(|share| *share = max(*share, 0.0) * per_whole);
                    let shares = &shares[kept.start as usize - columns.start..];
                    for (field, amount) in copy.amounts.iter().enumerate() {
                        let rows = patch.rows(field, corner, (kept.end - kept.start) as u32, height as u32);
                        for (cells, shares) in rows.zip(shares.chunks(columns.len())) {
                            cells.iter_mut().zip(shares).for_each(|(cell, share)| *cell += amount * share);
                        }
                    }
                }
            }
        }
    }

    /// Loads the shape, cut down to the layers `depth` if it is drawn by volume.
    fn load(&mut self, copy: &CellCopy<'_>, depth: &Range<i64>) {
        let frame = self.tessellation.frame;
        copy.load_into(&mut self.shape);
        if copy.header.style == Style::Overlap && frame.is_solid() && frame.output != Output::Slice {
            let [near, far] = [depth.start, depth.end].map(|layer| layer as f64 - copy.header.origin[2]);
            self.shape.keep_between(2, near, far).expect("there is room for any slab");
        }
    }
}

/// Fills the pixels with the cell's part in the layers `depth`, in the measure of its style.
fn fill(pixels: &mut PixelSums<'_>, header: &Header, shape: &mut Polyhedron<'_>, depth: &Range<i64>, output: Output) {
    let z = header.origin[2];
    match header.style {
        Style::Overlap if output == Output::Slice => {
            Route::VoronoiSection.count();
            pixels.add_section(shape, 0.5 + NUDGE[2] - z);
        }
        Style::Overlap => {
            Route::VoronoiOverlap.count();
            pixels.add_volume(shape);
        }
        Style::Points => {
            Route::VoronoiPoints.count();
            pixels.count_points(shape, depth.clone());
        }
        Style::Cloud => {
            Route::VoronoiCloud.count();
            let below = cell_of(z - 0.5);
            let upper_share = (z - 0.5 - below as f64).clamp(0.0, 1.0);
            let shares = [(below, 1.0 - upper_share), (below + 1, upper_share)];
            pixels.add_cloud(shares.iter().filter(|(layer, _)| depth.contains(layer)).map(|(_, share)| share).sum());
        }
        // A point has no area in a plane.
        Style::Nearest if output == Output::Slice || !depth.contains(&cell_of(z)) => {}
        Style::Nearest => {
            Route::VoronoiNearest.count();
            pixels.rows().for_each(|(_, sums)| sums.fill(1.0));
        }
    }
}

fn pieces(whole: Range<usize>, each: usize) -> impl Iterator<Item = Range<usize>> {
    whole.clone().step_by(each).map(move |start| start..whole.end.min(start + each))
}
