//! What a survey tells of each copy.

use super::Batch;
use crate::MAX_FIELDS;

/// One periodic copy of a particle, with the particle's own values.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Visit<'a> {
    /// The particle's index in the caller's set.
    pub index: usize,
    /// Its position as it was given, not the copy's.
    pub position: [f64; 3],
    /// Its smoothing length, or 0 if the method uses none.
    pub h: f64,
    /// What it adds to each field.
    pub amounts: &'a [f64],
    /// The first cell that the copy may touch, in the global grid and inside the window. On a sky it is the least
    /// pixel index, and then two zeros.
    pub first: [usize; 3],
    /// The last such cell.
    pub last: [usize; 3],
    /// In a cube, the place of its line before any Hubble flow, and else 0. The cells along z are then channels.
    pub line: f64,
    /// The width of that line, or 0.
    pub width: f64,
}

impl Batch {
    /// The visit to a copy of particle `source` that may touch these cells. It has no line. `amounts` is room for it.
    pub(crate) fn visit<'a>(
        &self,
        source: usize,
        [first, last]: [[usize; 3]; 2],
        (amounts, fields): (&'a mut [f64; MAX_FIELDS], usize),
    ) -> Visit<'a> {
        (0..fields).for_each(|field| amounts[field] = self.amount[field][source]);
        let (index, position) = (self.index[source], self.position.each_ref().map(|values| values[source]));
        Visit { index, position, h: self.h[source], amounts: &amounts[..fields], first, last, line: 0.0, width: 0.0 }
    }
}
