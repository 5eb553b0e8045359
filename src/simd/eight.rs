//! For code that needs exactly eight lanes, because they hold the terms of a separable table. `V` is a
//! [`Vector::Eight`].

use super::Vector;

/// The lanes of such a vector.
pub(crate) const LANES: usize = 8;

/// One in memory.
pub(crate) type Lanes = [f32; LANES];

#[inline(always)]
pub(crate) fn array<V: Vector>(vector: V) -> Lanes {
    const { assert!(V::LANES == LANES) };
    vector.lanes().as_chunks().0[0]
}

/// The floor and the fractional part, for magnitudes below 2^22.
#[inline(always)]
pub(crate) fn split<V: Vector>(vector: V) -> ([i32; LANES], V) {
    let (floor, mut whole) = (vector.floor(), [0; LANES]);
    floor.store_whole(&mut whole);
    (whole, vector - floor)
}

/// Lane j of result i is entry `first + i` of row j, where `first` is 0 or 4.
#[inline(always)]
pub(crate) fn columns<V: Vector>(rows: [&Lanes; LANES], first: usize) -> [V; 4] {
    let mut fours = [V::splat(0.0); 4];
    for low in 0..4 {
        fours[low] = V::from_fours(
            #[inline(always)]
            |half| &rows[4 * half + low].as_chunks().0[first / 4],
        );
    }
    V::transpose_fours(fours)
}
