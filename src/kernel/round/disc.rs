//! A round function as a few polynomials in s = (r / H)^2, each of which serves out to its own edge.
//!
//! The outermost piece is the fourth power of a quartic. That falls to zero as a kernel does and cannot be negative, so
//! it covers most of the area. Each piece within is a quintic. No cell needs a look-up: a piece is worked out for all
//! cells around the centre, and replaces what those within its edge have so far.

use crate::math::interpolate;
use crate::simd::{LANES, Lanes};
use crate::workspace::plain;

/// The most pieces, the outermost included. Their edges fill one vector.
pub(crate) const MOST_PIECES: usize = LANES;
/// The coefficients of the outermost piece, and of each of the others.
pub(crate) const RIM_TERMS: usize = 5;
pub(crate) const INNER_TERMS: usize = 6;

/// The sizes at which a class is fitted. A parabola through them serves the others.
pub(super) const SIZES: usize = 3;
/// A piece's coefficients, lowest power first.
pub(super) type Powers = [f64; INNER_TERMS];

plain!(
    /// A round function for one class of sizes on one level.
    pub(crate) struct Disc {
        /// As [piece][power of v][power of s - edge^2], where v = `least_squared` / H^2 - 1 and H is in cells.
        pub pieces: [[Lanes; SIZES]; MOST_PIECES],
        /// Each piece's outer edge, in support radii. Those beyond `count` are 0.
        pub edges: Lanes,
        /// The square of the class's least support radius.
        pub least_squared: f32,
        pub count: u32,
        /// Whether the outermost piece is drawn. A core has both signs, so it starts from zero with the next.
        pub has_rim: u32,
        unused: [u32; 5],
    }
);

impl Disc {
    /// Starts a class whose least support radius is `cells`, with no piece yet.
    pub(super) fn start(&mut self, cells: f64, reach: f64, has_rim: bool) {
        (self.pieces, self.edges) = ([[[0.0; LANES]; SIZES]; MOST_PIECES], [0.0; LANES]);
        (self.least_squared, self.edges[0]) = ((cells * cells) as f32, reach as f32);
        (self.has_rim, self.count) = (has_rim.into(), (!has_rim).into());
    }

    /// Leaves no piece, and no cell to be drawn.
    pub(super) fn clear(&mut self) {
        self.start(1.0, 0.0, true);
    }

    /// Adds the next piece inwards, from its coefficients at each of these values of v.
    pub(super) fn push(&mut self, edge: f64, sizes: &[f64; SIZES], fits: &[Powers; SIZES]) {
        let piece = self.count as usize;
        for power in 0..INNER_TERMS {
            let mut parabola = fits.map(|powers| powers[power]);
            interpolate(sizes, &mut parabola);
            (0..SIZES).for_each(|k| self.pieces[piece][k][power] = parabola[k] as f32);
        }
        (self.edges[piece], self.count) = (edge as f32, self.count + 1);
    }
}
