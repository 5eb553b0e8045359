//! What a view was built from.

use super::{Depth, IDENTITY, Measure, Output, PixelOrder, View, ViewKind};

impl View {
    /// What the view makes.
    pub fn kind(&self) -> ViewKind {
        self.eye.kind.unwrap_or(match self.output {
            Output::Projection if self.channel_edges.is_some() => ViewKind::Cube,
            Output::Projection => ViewKind::Projection,
            Output::Slice => ViewKind::Slice,
            Output::Volume => ViewKind::Volume,
        })
    }

    /// The cells of the whole grid along x, y and z, whatever the window. Along z, a map has one and a cube
    /// its channels.
    pub fn cells(&self) -> [usize; 3] {
        self.cells.map(|count| count as usize)
    }

    /// The lengths of the axes of one output field, slowest first: ny and nx for a map, after nz for a volume or
    /// the channels of a cube, and the pixels of a sky. With a window they are the window's.
    pub fn shape(&self) -> impl Iterator<Item = usize> + use<> {
        let axes = match self.kind() {
            ViewKind::Sky => 1,
            ViewKind::Projection | ViewKind::Slice | ViewKind::Camera => 2,
            ViewKind::Volume | ViewKind::Cube => 3,
        };
        self.window_cells().into_iter().take(axes).rev()
    }

    /// The lower corner in view coordinates. For a map, z is the start of the depth range or the slice's plane.
    pub fn lower(&self) -> [f64; 3] {
        self.lower
    }

    /// The upper corner, likewise.
    pub fn upper(&self) -> [f64; 3] {
        self.upper
    }

    /// How a [`slab`](Self::slab) selects matter, if the view is one.
    pub fn depth(&self) -> Option<Depth> {
        self.depth
    }

    /// The first and the last edge of the [`channels`](Self::channels), if the view is a cube.
    pub fn channel_edges(&self) -> Option<[f64; 2]> {
        self.channel_edges
    }

    /// The rate of a cube's [`hubble_flow`](Self::hubble_flow), or 0.
    pub fn hubble_rate(&self) -> f64 {
        self.hubble_rate
    }

    /// The period along each simulation axis, or 0 where it is open.
    pub fn period(&self) -> [f64; 3] {
        self.period
    }

    /// The view's axes in simulation coordinates, as rows.
    pub fn rotation(&self) -> [[f64; 3]; 3] {
        self.rotation
    }

    /// Whether those differ from the simulation's axes.
    pub fn is_rotated(&self) -> bool {
        self.rotation != IDENTITY
    }

    /// The centre of rotation, which for a sky or a camera is the observer.
    pub fn centre(&self) -> [f64; 3] {
        self.centre
    }

    /// A sky's nside and the numbering of its pixels, if the view is one.
    pub fn healpix(&self) -> Option<(usize, PixelOrder)> {
        (self.kind() == ViewKind::Sky).then_some((self.eye.nside as usize, self.eye.order))
    }

    /// The near and the far distance of a sky's or a camera's [`shell`](Self::shell): 0 and infinity by default.
    pub fn distances(&self) -> [f64; 2] {
        self.eye.shell.unwrap_or([0.0, f64::INFINITY])
    }

    /// What a sky or a camera measures.
    pub fn measured(&self) -> Measure {
        self.eye.measure
    }

    /// The first cell of the output along x, y and z: zeros, unless there is a [`window`](Self::window).
    pub fn window_start(&self) -> [usize; 3] {
        self.window.map_or([0; 3], |(start, _)| start.map(|index| index as usize))
    }

    /// The cells of the output along x, y and z.
    pub fn window_cells(&self) -> [usize; 3] {
        self.window.map_or(self.cells(), |(_, cells)| cells.map(|count| count as usize))
    }
}
