//! The points of a tree, and its leaves.

use super::bounds::{Bounds, SetBits, Vec3};
use crate::workspace::plain;

/// Points in a leaf: half the usual number of neighbours. Smaller leaves cost more boxes than they save distances.
pub(crate) const LEAF: usize = 16;

plain!(
    /// A particle's position and its index in the caller's columns.
    #[derive(Clone, Copy, Default)]
    pub(crate) struct Point {
        pub position: Vec3,
        pub index: u64,
    }
);

/// A function of each point of a leaf, and a mask of the points whose value is `wanted`.
#[inline(always)]
pub(crate) fn select_in_leaf(
    points: &[Point],
    function: impl Fn(Vec3) -> f64,
    wanted: impl Fn(f64) -> bool,
) -> ([f64; LEAF], SetBits) {
    let mut values = [0.0; LEAF];
    if let Ok(full) = <&[Point; LEAF]>::try_from(points) {
        values.iter_mut().zip(full).for_each(|(value, point)| *value = function(point.position));
    } else {
        values.iter_mut().zip(points).for_each(|(value, point)| *value = function(point.position));
    }
    let mask = values.iter().enumerate().fold(0, |mask, (slot, &value)| mask | u32::from(wanted(value)) << slot);
    (values, SetBits(mask & ((1 << points.len()) - 1)))
}

pub(super) fn bounds_of(points: &[Point]) -> Bounds {
    Bounds::around(points.iter().map(|point| point.position))
}
