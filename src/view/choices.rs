//! The choices that a view is made of.

/// What a [`View`](crate::View) makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ViewKind {
    /// A map of column density along parallel lines of sight.
    Projection,
    /// A map of the density in a plane.
    Slice,
    /// A 3D grid of density.
    Volume,
    /// A HEALPix map of the sky around an observer.
    Sky,
    /// The image of a pinhole camera.
    Camera,
    /// A projection with a third axis of channels.
    Cube,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Output {
    Projection,
    Slice,
    Volume,
}

/// How a projection's depth range selects matter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// A particle counts whole if its centre is in the range, as in yt and swiftsimio.
    #[default]
    Centre,
    /// Each kernel is cut at the slab's faces, so that adjacent slabs add up to the whole.
    Clip,
}

/// How the pixels of a sky are numbered. Both are HEALPix's own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PixelOrder {
    /// Ring by ring from the north pole, at any nside.
    #[default]
    Ring,
    /// Along a space-filling curve, at an nside that is a power of two.
    Nested,
}

/// What is integrated along each ray from the observer. A pixel holds the mean of that over its solid angle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// The density: a column density, per area.
    #[default]
    Column,
    /// The density times the distance squared: an amount per steradian.
    Amount,
}

/// What only a view from a point has. Other views must leave it at the default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Eye {
    /// A sky or a camera, or else None.
    pub kind: Option<ViewKind>,
    pub observer: [f64; 3],
    pub shell: Option<[f64; 2]>,
    pub measure: Measure,
    pub nside: u64,
    pub order: PixelOrder,
}
