//! Fits the cubic pieces that vectors look up.

use super::{interpolate, power_of_two};
use crate::simd::{CUBIC_PIECES, Cubics};

impl Cubics {
    /// Fits each of `all` to its own value of `f(s)`.
    pub(crate) fn fit<const N: usize>(all: &mut [Self; N], f: impl Fn(f64) -> [f64; N]) {
        let floor = f64::from(Self::FLOOR);
        for step in 0..CUBIC_PIECES {
            // Chebyshev's nodes. They halve the error that pieces would have if they joined exactly.
            let octave = floor * power_of_two(step as i32 / 4);
            let nodes =
                [0.038_06, 0.308_66, 0.691_34, 0.961_94].map(|node| octave * (1.0 + 0.25 * ((step % 4) as f64 + node)));
            let at = |node: usize| f((nodes[node] - floor) / (1.0 - floor));
            let values = [at(0), at(1), at(2), at(3)];
            for (index, cubics) in all.iter_mut().enumerate() {
                let mut powers = values.map(|values| values[index]);
                interpolate(&nodes, &mut powers);
                cubics.set_piece(nodes[1], powers);
            }
        }
    }
}
