//! A batch of copies in view, in grid coordinates.

use crate::particles::BATCH;
use crate::workspace::plain;

plain!(
    /// Copies whose bounding boxes meet the window, in input order.
    pub(crate) struct Placed {
        /// z is rubbish in a map of unlimited depth.
        pub at: [[f64; BATCH]; 3],
        pub support: [f64; BATCH],
        /// Each copy's place in the feed's batch, unless `in_order` is set.
        source: [u8; BATCH],
        pub(super) count: u32,
        /// Set if copy i is particle i of the batch.
        pub(super) in_order: u32,
    }
);

impl Placed {
    pub(crate) fn len(&self) -> usize {
        (self.count as usize).min(BATCH)
    }

    /// Copy i's place in the feed's batch.
    #[inline(always)]
    pub(crate) fn source(&self, i: usize) -> usize {
        if self.in_order == 1 { i } else { usize::from(self.source[i]) % BATCH }
    }

    /// Fills `out` with `scale` times each copy's entry in one of the batch's arrays.
    #[inline(always)]
    pub(crate) fn pick(&self, values: &[f64; BATCH], scale: f64, out: &mut [f64]) {
        if self.in_order == 1 {
            out.iter_mut().zip(values).for_each(|(out, value)| *out = scale * value);
        } else {
            out.iter_mut().zip(&self.source).for_each(|(out, &i)| *out = scale * values[usize::from(i) % BATCH]);
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, at: [f64; 3], support: f64, source: usize) {
        let i = self.count as usize % BATCH;
        (self.at[0][i], self.at[1][i], self.at[2][i]) = (at[0], at[1], at[2]);
        (self.support[i], self.source[i]) = (support, source as u8);
        self.count += 1;
    }
}
