//! What a kernel's table holds for views from a point. `from_point::tune` fills it.
//!
//! Lengths are in units of the *trimmed* support radius. Where there are two of a kind, the first is for a sky and the
//! second for a camera.

use crate::workspace::plain;

/// The terms of a [`Series`]. With these, every built-in kernel keeps the default tolerance up to 9 pixels in radius.
pub(crate) const TERMS: usize = 16;
/// The most powers in the sampled polynomial. With more, they cancel beyond the digits of an f32.
pub(crate) const MOST_POWERS: usize = 24;
/// A camera's level whose cells span 2^this pixels has the same filter as all that are coarser.
pub(crate) const LAST_SHIFT: usize = 7;

plain!(
    /// A small particle's profile, in powers of y = 1 - 2 r^2 and in the units of `from_point/corners/wedges.rs`.
    pub(crate) struct Series {
        /// The mass inside r over 2 pi r^2. Each term is a quadratic in the size squared.
        pub field: [[f32; 3]; TERMS],
        /// Minus the mass beyond r, over 2 pi.
        pub beyond: [f32; TERMS],
    }
);

plain!(
    /// The radii in pixels from which a sky's rings take the cheaper rules, and the boost of the neighbours.
    #[derive(Clone, Copy)]
    pub(crate) struct Rules {
        pub four_points_from: f64,
        pub neighbours_from: f64,
        pub boost: f64,
    }
);

plain!(
    pub(crate) struct FromPoint {
        /// The share of the support radius that is drawn. What lies beyond is next to nothing.
        pub rim: f64,
        /// The column density in powers of 2 q - 1, and what an amount adds to that for each unit of the size squared.
        pub powers: [[f32; MOST_POWERS]; 2],
        /// How many of those are used: an even number, or 0 if they miss the tolerance.
        pub power_count: u64,
        /// For each kind of view, and then for a column and an amount.
        pub series: [[Series; 2]; 2],
        /// The radii in pixels up to which corners meet the tolerance.
        pub corners_below: [f64; 2],
        /// On a sky, the largest size over the sine of the colatitude at which they do.
        pub largest_bend: f64,
        /// The mean of r^2 beyond a radius, less that radius squared: its value at 0, and its change with r^2.
        pub outer_square: [f64; 2],
        /// The radii in pixels from which a sky's rings and a camera's lattice of its own pixels will do.
        pub sampled_from: [f64; 2],
        pub rules: Rules,
        /// The radii in its cells from which a coarse level will do.
        pub coarse_from: [f64; 2],
        /// The taps for a sky's levels, and for a camera's whose cells span 2^index pixels.
        pub sky_filter: [f32; 4],
        pub camera_filters: [[f32; 4]; LAST_SHIFT + 1],
        /// Quadrature's nodes for each unit of length, or 0 if the kernel is too rough for any number.
        pub density: f64,
    }
);
