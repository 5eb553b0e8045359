//! Where one copy's weights go. They are found once, and added to each field in each channel that its line reaches.

use super::shares::Shares;
use crate::grid::Patch;

/// Each target is a field, a layer and the amount that the weights are multiplied by.
///
/// The layer is a cube's channel. In any other output it is 0, and counts from the layer that is being drawn.
#[derive(Clone, Copy)]
pub(in crate::flat) struct Targets<'a> {
    /// For each field, `stride` apart, the density that the whole particle would give one output cell.
    amounts: &'a [f64],
    stride: usize,
    fields: usize,
    /// The next field of the present layer, and that layer's share.
    field: usize,
    layer: i64,
    share: f64,
    /// A cube's remaining channels.
    shares: Option<Shares>,
}

impl<'a> Targets<'a> {
    /// Those of a map with one field.
    pub(in crate::flat) const UNIT: Self = Self::new(&[1.0], 1, 1, None);

    #[inline(always)]
    pub(super) const fn new(amounts: &'a [f64], stride: usize, fields: usize, shares: Option<Shares>) -> Self {
        let field = if shares.is_some() { fields } else { 0 };
        Self { amounts, stride, fields, field, layer: 0, share: 1.0, shares }
    }

    /// Those of a footprint's `layers` that are worth drawing on a patch. A cube's one layer is in no patch's range.
    #[inline(always)]
    pub(in crate::flat) fn clip(&self, patch: &Patch<'_>, layers: core::ops::Range<i64>) -> core::ops::Range<i64> {
        if self.shares.is_some() { layers } else { patch.clip(2, layers) }
    }

    /// Calls `add` with each target. Unlike a loop over them, this compiles to a loop of its own for maps.
    #[inline(always)]
    pub(in crate::flat) fn each(self, mut add: impl FnMut(usize, i64, f64)) {
        let Some(shares) = self.shares else {
            for field in 0..self.fields {
                add(field, 0, self.amounts[field * self.stride]);
            }
            return;
        };
        for (channel, share) in shares {
            for field in 0..self.fields {
                add(field, channel, share * self.amounts[field * self.stride]);
            }
        }
    }

    /// Adds one cell's weight, if the patch has that cell.
    #[inline(always)]
    pub(in crate::flat) fn add(self, [x, y, z]: [i64; 3], weight: f64, patch: &mut Patch<'_>) {
        self.each(
            #[inline(always)]
            |field, layer, amount| patch.add_one(field, [x, y, z + layer], amount * weight),
        );
    }

    /// Adds a small rectangle of weights, as far as the patch has its cells.
    #[inline(always)]
    pub(in crate::flat) fn add_block<const X: usize, const Y: usize>(
        self,
        [x, y]: [i64; 2],
        weights: [[f64; X]; Y],
        patch: &mut Patch<'_>,
    ) {
        for (field, layer, amount) in self {
            if let Some((skipped, rows)) = patch.rows_within(field, [x, y, layer], [X, Y]) {
                for (cells, weights) in rows.zip(weights.iter().skip(skipped)) {
                    (0..X).for_each(|i| cells[i] += amount * weights[i]);
                }
                continue;
            }
            for (i, j) in (0..X * Y).map(|cell| (cell % X, cell / X)) {
                patch.add_one(field, [x + i as i64, y + j as i64, layer], amount * weights[j][i]);
            }
        }
    }
}

impl Iterator for Targets<'_> {
    type Item = (usize, i64, f64);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.field == self.fields {
            ((self.layer, self.share), self.field) = (self.shares.as_mut()?.next()?, 0);
        }
        self.field += 1;
        Some((self.field - 1, self.layer, self.share * self.amounts[(self.field - 1) * self.stride]))
    }
}
