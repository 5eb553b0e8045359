//! Where a chunk of listed copies lie on their level, as arrays that vectors can load.

use crate::driver::LONGEST_LIST;
use crate::flat::list::Copies;
use crate::math::ROUNDER;
use crate::simd::MOST_LANES;
use crate::workspace::plain;

/// Copies are placed this many at a time. Short loops overlap their iterations better than a long one.
pub(super) const CHUNK: usize = 128;

plain!(
    /// Counting from the nearest corner of a cell keeps the digits of a small radius far from the origin.
    pub(super) struct Centres {
        /// Along x and y: that corner, the centre's offset from it and the support radius, all in cells.
        pub corners: [[i64; CHUNK]; 2],
        pub offsets: [[f32; CHUNK]; 2],
        pub radii: [[f32; CHUNK]; 2],
        /// The listed copies' x, y and supports.
        gathered: [[f64; CHUNK]; 3],
    }
);

impl Centres {
    /// Places up to [`CHUNK`] copies on a level that has `scale` cells to an output cell, and `per_length` to a unit of
    /// length. The last is repeated up to a whole vector.
    #[inline(always)]
    pub(super) fn place(&mut self, copies: &Copies<'_>, entries: &[u16], scale: f64, per_length: [f64; 2]) {
        let (columns, len) = ([copies.at(0), copies.at(1), copies.support()], entries.len().clamp(1, CHUNK));
        for (i, &entry) in entries[..len].iter().enumerate() {
            for column in 0..3 {
                self.gathered[column][i] = columns[column][usize::from(entry) % LONGEST_LIST];
            }
        }
        let vectors = len.div_ceil(MOST_LANES);
        for column in &mut self.gathered {
            let last = column[len - 1];
            column[len..vectors * MOST_LANES].fill(last);
        }
        let padded = (vectors * MOST_LANES).min(CHUNK);
        for axis in 0..2 {
            let places = self.corners[axis].iter_mut().zip(&mut self.offsets[axis]);
            for ((corner, offset), at) in places.zip(&self.gathered[axis][..padded]) {
                let rounded = at * scale + ROUNDER;
                *corner = rounded.to_bits() as i64 - ROUNDER.to_bits() as i64;
                *offset = (at * scale - (rounded - ROUNDER)) as f32;
            }
            for (radius, support) in self.radii[axis].iter_mut().zip(&self.gathered[2][..padded]) {
                *radius = (support * per_length[axis]) as f32;
            }
        }
    }
}
