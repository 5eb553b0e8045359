//! Brings some of the points to the front, in place and on many threads.
//!
//! Each task first does so within its own *slice*. The points that then lie on the wrong side of the common border are
//! as many on both sides, and change places. Slices follow from the number of points alone, and so does the new order.

use super::point::Point;
use crate::Executor;
use crate::workspace::{Chunks, for_each};

/// Two for each of 128 threads. Their table lies on the stack.
pub(crate) const MOST_SLICES: usize = 256;
/// A shorter slice would take less than the few microseconds that starting a task does.
const SHORTEST_SLICE: usize = 1024;

/// Consecutive points, of which the first `front` belong before the border.
#[derive(Default)]
pub(crate) struct Slice<'a> {
    pub points: &'a mut [Point],
    pub front: usize,
    /// Which of the arrays it is a part of.
    pub array: usize,
}

/// One or more arrays, each in slices of the same length but for its last.
pub(crate) struct Slices<'a> {
    slices: [Slice<'a>; MOST_SLICES],
    count: usize,
    pub length: usize,
}

impl<'a> Slices<'a> {
    /// Room for `arrays` arrays with `points` points in all.
    pub fn new(points: usize, arrays: usize) -> Self {
        let length = points.div_ceil(MOST_SLICES + 1 - arrays).max(SHORTEST_SLICE);
        Self { slices: core::array::from_fn(|_| Slice::default()), count: 0, length }
    }

    pub fn add(&mut self, array: usize, points: &'a mut [Point]) {
        for points in points.chunks_mut(self.length) {
            self.slices[self.count] = Slice { points, front: 0, array };
            self.count += 1;
        }
    }

    pub fn parts(&mut self) -> Chunks<'_, Slice<'a>> {
        Chunks::new(&mut self.slices[..self.count], 1)
    }

    /// Moves the fronts of each array's slices to the front of that array, and gives their number in `borders`.
    pub fn join(&mut self, borders: &mut [usize], executor: Option<&dyn Executor>) {
        let mut swaps: [[&mut [Point]; 2]; MOST_SLICES] = core::array::from_fn(|_| Default::default());
        let mut count = 0;
        for slices in self.slices[..self.count].chunk_by_mut(|a, b| a.array == b.array) {
            let border = slices.iter().map(|slice| slice.front).sum();
            borders[slices[0].array] = border;
            for (index, slice) in slices.iter_mut().enumerate() {
                // The misplaced points are those between the slice's own border and the common one.
                let common = border.saturating_sub(index * self.length).min(slice.points.len());
                slice.points =
                    &mut core::mem::take(&mut slice.points)[common.min(slice.front)..common.max(slice.front)];
            }
            // Both ends reach the border together. Each swap uses up a slice.
            let mut rest = slices;
            while let [first, .., last] = rest {
                let length = first.points.len().min(last.points.len());
                swaps[count] =
                    [&mut *first, last].map(|slice| slice.points.split_off_mut(..length).unwrap_or_default());
                count += usize::from(length > 0);
                _ = if first.points.is_empty() { rest.split_off_first_mut() } else { rest.split_off_last_mut() };
            }
        }
        for_each(executor, Chunks::new(&mut swaps[..count], 1), |_, swap| {
            let [before, behind] = &mut swap[0];
            before.swap_with_slice(behind);
        });
    }
}
