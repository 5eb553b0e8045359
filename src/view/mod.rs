//! The grid and where it stands in the simulation: rotation, periodicity, depth and windows.

mod channels;
mod choices;
mod copies;
mod feed;
mod frame;
mod getters;
mod observer;
mod placed;
mod reach;
mod rotation;
mod scene;
mod search;

pub(crate) use channels::{Channels, Line};
pub use choices::{Depth, Measure, PixelOrder, ViewKind};
pub(crate) use choices::{Eye, Output};
pub(crate) use feed::Feed;
pub(crate) use frame::{Frame, wrapped};
pub(crate) use observer::{Chart, FOUND, Found, LARGEST_AMOUNT, Lens, Lookout, Sight};
pub(crate) use placed::Placed;
pub(crate) use reach::Reach;
pub use rotation::rotation_towards;
pub(crate) use scene::Scene;

use crate::{Error, MAX_COPIES};

const IDENTITY: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// A grid of cells and its place in the simulation.
///
/// View coordinates are `centre + R (position - centre)`, and the bounds are given in them. Cells and depth ranges are
/// half-open. The output is density as `grid[field][iz][iy][ix]`: per area for projections, else per volume.
///
/// A [`sky`](Self::sky) and a [`camera`](Self::camera) look out from a point instead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub(crate) output: Output,
    pub(crate) cells: [u64; 3],
    pub(crate) lower: [f64; 3],
    pub(crate) upper: [f64; 3],
    /// None unless the caller gave a projection's depth range.
    pub(crate) depth: Option<Depth>,
    /// A cube's first and last edge. Its channels are the cells along z.
    pub(crate) channel_edges: Option<[f64; 2]>,
    pub(crate) hubble_rate: f64,
    pub(crate) period: [f64; 3],
    pub(crate) rotation: [[f64; 3]; 3],
    pub(crate) centre: [f64; 3],
    /// The first cell and the cell count on each axis.
    pub(crate) window: Option<([u64; 3], [u64; 3])>,
    pub(crate) eye: Eye,
}

impl View {
    /// A map of column density along z, with unlimited depth. A periodic box is crossed once.
    pub fn projection(cells: [usize; 2], lower: [f64; 2], upper: [f64; 2]) -> Self {
        let (lower, upper) = ([lower[0], lower[1], f64::NEG_INFINITY], [upper[0], upper[1], f64::INFINITY]);
        Self { output: Output::Projection, ..Self::volume([cells[0], cells[1], 1], lower, upper) }
    }

    /// A map of the density in the plane at `z`.
    pub fn slice(cells: [usize; 2], lower: [f64; 2], upper: [f64; 2], z: f64) -> Self {
        let (lower, upper) = ([lower[0], lower[1], z], [upper[0], upper[1], z]);
        Self { output: Output::Slice, ..Self::volume([cells[0], cells[1], 1], lower, upper) }
    }

    /// A 3D grid of density.
    pub fn volume(cells: [usize; 3], lower: [f64; 3], upper: [f64; 3]) -> Self {
        Self {
            output: Output::Volume,
            cells: cells.map(|count| count as u64),
            lower,
            upper,
            depth: None,
            channel_edges: None,
            hubble_rate: 0.0,
            period: [0.0; 3],
            rotation: IDENTITY,
            centre: [0.0; 3],
            window: None,
            eye: Eye::default(),
        }
    }

    /// Limits a projection to `lower <= z < upper`. Either end may be infinite.
    #[must_use]
    pub fn slab(mut self, lower: f64, upper: f64, depth: Depth) -> Self {
        (self.lower[2], self.upper[2], self.depth) = (lower, upper, Some(depth));
        self
    }

    /// Repeats the particles with this period along each simulation axis, or not at all where it is 0.
    #[must_use]
    pub fn periodic(self, period: [f64; 3]) -> Self {
        Self { period, ..self }
    }

    /// Rotates the particles about `centre`. The rows of `rotation` are the view's axes in simulation coordinates,
    /// orthonormal to at least f32 rounding; [`rotation_towards`] builds them.
    #[must_use]
    pub fn rotated(self, rotation: [[f64; 3]; 3], centre: [f64; 3]) -> Self {
        Self { rotation, centre, ..self }
    }

    /// Restricts the output to `cells` cells from index `start` on. For a map, the z entries are 0 and 1, and for a
    /// cube they count channels.
    #[must_use]
    pub fn window(self, start: [usize; 3], cells: [usize; 3]) -> Self {
        Self { window: Some((start.map(|index| index as u64), cells.map(|count| count as u64))), ..self }
    }

    /// The number of output values per field. Fails if the view is invalid.
    pub fn cell_count(&self) -> Result<usize, Error> {
        if self.is_from_point() { Sight::new(self)?.cell_count() } else { Frame::new(self)?.cell_count() }
    }
}
