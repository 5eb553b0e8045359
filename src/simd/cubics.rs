//! A function of a squared distance s in [0, 1), as cubic pieces that a vector can look up without a square root.
//!
//! The pieces are cubics in t = [`Cubics::FLOOR`] + (1 - [`Cubics::FLOOR`]) s. They divide each of the eight octaves
//! of t into four, so the bits of t number them, and they are shortest at the centre, where a kernel bends most.

use super::vector::{CUBIC_PIECES, PIECE_SHIFT, Vector};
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

    /// Sets the piece that holds `t` to the cubic with these coefficients, from the constant up.
    pub(crate) fn set_piece(&mut self, t: f64, powers: [f64; 4]) {
        let piece = Self::piece_of(t as f32);
        for (power, coefficient) in powers.into_iter().enumerate() {
            self.by_power[power * CUBIC_PIECES + piece] = coefficient as f32;
            self.by_piece[piece * 4 + power] = coefficient as f32;
        }
    }
}
