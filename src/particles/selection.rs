//! Reads a column for the live particles of a batch.

use super::Column;

/// The most particles in a batch, and so in a gather callback's block.
pub(crate) const BATCH: usize = 128;

/// The live particles of a range.
pub(super) struct Selection<'a> {
    pub first: usize,
    pub index: &'a [usize],
    /// Whether none of the range is masked.
    pub whole: bool,
    /// Whether a gather callback may yet drop some.
    pub may_be_dead: bool,
}

impl Selection<'_> {
    pub(super) fn len(&self) -> usize {
        self.index.len()
    }

    #[inline(always)]
    pub(super) fn read(&self, column: Option<Column<'_>>, missing: f64, out: &mut [f64; BATCH]) {
        let out = &mut out[..self.index.len()];
        match column {
            None => out.fill(missing),
            Some(column) if self.may_be_dead => column.read_quietly(out, |column, out| column.read_at(self.index, out)),
            Some(column) if self.whole => column.read_run(self.first, out),
            Some(column) => column.read_at(self.index, out),
        }
    }

    /// The same, compiled once, for columns that the fastest deposits do not have.
    #[inline(never)]
    pub(super) fn read_aside(&self, column: Option<Column<'_>>, missing: f64, out: &mut [f64; BATCH]) {
        self.read(column, missing, out);
    }
}
