//! The caller's memory: how much is needed, how it is carved into arrays, and how tasks share it.

mod arena;
mod field_chunks;
mod parts;

pub(crate) use arena::{Arena, Need, Plain, plain};
pub(crate) use field_chunks::FieldChunks;
pub(crate) use parts::{Chunks, Parts, for_each, task_length};

/// How many bytes of workspace a job needs. Neither figure depends on the buffer's alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WorkspaceSize {
    /// The least that is accepted. The result is the same, but fewer threads may be used.
    pub minimum: usize,
    /// Enough for full speed. More is not used.
    pub best: usize,
}
