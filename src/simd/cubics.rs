//! A function of a squared distance s in [0, 1), as cubic pieces that a vector can look up without a square root.
//!
//! The pieces are cubics in t = [`Cubics::FLOOR`] + (1 - [`Cubics::FLOOR`]) s. They divide each of the eight octaves
//! of t into four, so the bits of t number them, and they are shortest at the centre, where a kernel bends most.

use super::vector::{CUBIC_PIECES, PIECE_SHIFT, Vector};
use crate::math::{interpolate, power_of_two};
use crate::workspace::plain;

plain!(
    /// The same coefficients twice: as [power][piece], and as [piece][power].
    pub(crate) struct Cubics {
        pub(super) by_power: [f32; 4 * CUBIC_PIECES],
        pub(super) by_piece: [f32; 4 * CUBIC_PIECES],
    }
);

impl Cubics {
    /// t at the centre.
    pub(crate) const FLOOR: f32 = 1.0 / 256.0;

    /// The coefficients in the order that [`Vector::cubic`] takes. It also takes a weighted sum of several.
    #[inline(always)]
    pub(crate) fn coefficients<V: Vector>(&self) -> &[f32; 4 * CUBIC_PIECES] {
        if V::LANES == 16 { &self.by_power } else { &self.by_piece }
    }

    /// t for each s.
    #[inline(always)]
    pub(crate) fn argument<W: Vector>(s: W) -> W {
        s.mul_add(W::splat(1.0 - Self::FLOOR), W::splat(Self::FLOOR))
    }

    #[inline(always)]
    pub(super) fn piece_of(t: f32) -> usize {
        (t.to_bits() >> PIECE_SHIFT) as usize % CUBIC_PIECES
    }

    /// Fits each of `all` to its own value of `f(s)`.
    pub(crate) fn fit<const N: usize>(all: &mut [Self; N], f: impl Fn(f64) -> [f64; N]) {
        let floor = f64::from(Self::FLOOR);
        for step in 0..CUBIC_PIECES {
            // Chebyshev's nodes. They halve the error that pieces would have if they joined exactly.
            let octave = floor * power_of_two(step as i32 / 4);
            let nodes =
                [0.038_06, 0.308_66, 0.691_34, 0.961_94].map(|node| octave * (1.0 + 0.25 * ((step % 4) as f64 + node)));
            let at = |node: usize| f((nodes[node] - floor) / (1.0 - floor));
            let (values, piece) = ([at(0), at(1), at(2), at(3)], Self::piece_of(nodes[1] as f32));
            for (index, cubics) in all.iter_mut().enumerate() {
                let mut powers = values.map(|values| values[index]);
                interpolate(&nodes, &mut powers);
                for (power, coefficient) in powers.into_iter().enumerate() {
                    cubics.by_power[power * CUBIC_PIECES + piece] = coefficient as f32;
                    cubics.by_piece[piece * 4 + power] = coefficient as f32;
                }
            }
        }
    }
}
