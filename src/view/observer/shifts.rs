//! Goes through the shifts by whole periods that may bring a box of particles into view.
//!
//! A range of shifts is halved until it is one, and is dropped as soon as the box, stretched over all of it, misses the
//! shell or the beam. So the work follows the copies in view, however thin the shell or narrow the window.

use core::array::from_fn;

use super::beam::REACH;
use super::sight::Sight;
use crate::math::{cell_of, dot, max, sqrt};
use crate::workspace::plain;

/// No range is longer than 2^32, so this many halvings and one more are enough.
const DEPTH: usize = 100;
/// Covers the rounding of each copy's own tests.
const SLACK: f64 = 1e-9;

plain!(
    pub(super) struct Shifts {
        /// The box at no shift, from the observer, and the largest support in it.
        bounds: [[f64; 2]; 3],
        support: f64,
        /// The ranges that are left, as the first and the last shift along each axis.
        stack: [[[i64; 2]; 3]; DEPTH],
        len: usize,
    }
);

impl Shifts {
    pub(super) fn start(&mut self, sight: &Sight, bounds: [[f64; 2]; 3], support: f64) {
        self.stack[0] = from_fn(|axis| match sight.period[axis] {
            0.0 => [0; 2],
            period => {
                let periods = |length: f64| cell_of((sight.shell[1] * (1.0 + SLACK) + length) / max(period, 1e-100));
                [-periods(bounds[axis][1]), periods(-bounds[axis][0])]
            }
        });
        (self.bounds, self.support) = (bounds, support);
        self.len = self.stack[0].iter().all(|[first, last]| first <= last).into();
    }

    /// The next shift, as a length along each axis.
    #[inline(never)]
    pub(super) fn next(&mut self, sight: &Sight) -> Option<[f64; 3]> {
        while self.len > 0 {
            self.len -= 1;
            let range = self.stack[self.len];
            let lengths: [[f64; 2]; 3] = from_fn(|axis| range[axis].map(|shift| shift as f64 * sight.period[axis]));
            if sight.is_periodic() && !self.may_be_seen(sight, &lengths) {
                continue;
            }
            let span = |axis: usize| (range[axis][1] - range[axis][0]) as f64 * sight.period[axis];
            let axis = (1..3).fold(0, |longest, axis| if span(axis) > span(longest) { axis } else { longest });
            let [first, last] = range[axis];
            if first == last {
                return Some(lengths.map(|[length, _]| length));
            }
            let middle = first + (last - first) / 2;
            self.stack[self.len + 1] = range;
            (self.stack[self.len][axis][0], self.stack[self.len + 1][axis][1]) = (middle + 1, middle);
            self.len += 2;
        }
        None
    }

    fn may_be_seen(&self, sight: &Sight, lengths: &[[f64; 2]; 3]) -> bool {
        let [low, high] = [0, 1].map(|end| from_fn::<_, 3, _>(|axis| self.bounds[axis][end] + lengths[axis][end]));
        let nearest = from_fn(|axis| max(max(low[axis], -high[axis]), 0.0));
        let farthest = from_fn(|axis| max(high[axis], -low[axis]));
        let ([near, far], [least, most]) = (sight.shell, [nearest, farthest].map(|at| sqrt(dot(at, at))));
        let is_inside = |&(normal, offset): &([f64; 3], f64)| {
            let best: f64 = (0..3).map(|axis| max(normal[axis] * low[axis], normal[axis] * high[axis])).sum();
            best + offset + REACH * self.support + SLACK * far >= 0.0
        };
        least <= far * (1.0 + SLACK) && most >= near * (1.0 - SLACK) && sight.beam.planes().iter().all(is_inside)
    }
}
