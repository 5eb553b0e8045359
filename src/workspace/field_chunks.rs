//! Gives each parallel task the same stretch of every field of a grid.
#![allow(unsafe_code)]

use super::{Chunks, Parts};
use crate::MAX_FIELDS;

/// Each field in pieces of equal length. The entries beyond the last field are empty.
pub(crate) struct FieldChunks<'a> {
    fields: [Option<Chunks<'a, f64>>; MAX_FIELDS],
    count: usize,
}

impl<'a> FieldChunks<'a> {
    /// `grid` holds whole fields of `cells` values each.
    pub(crate) fn new(grid: &'a mut [f64], cells: usize, each: usize) -> Self {
        let mut rest = grid.chunks_exact_mut(cells);
        let fields = core::array::from_fn(|_| rest.next().map(|field| Chunks::new(field, each)));
        let count = fields.iter().flatten().map(Chunks::count).min().unwrap_or(0);
        Self { fields, count }
    }
}

// SAFETY: the fields are disjoint, and so are the pieces of each.
unsafe impl<'a> Parts for FieldChunks<'a> {
    type Part = [&'a mut [f64]; MAX_FIELDS];

    fn count(&self) -> usize {
        self.count
    }

    unsafe fn part(&self, index: usize) -> Self::Part {
        // SAFETY: no field has fewer pieces than `count`, and the caller asks for each index once.
        self.fields.each_ref().map(|field| field.as_ref().map_or(&mut [][..], |field| unsafe { field.part(index) }))
    }
}
