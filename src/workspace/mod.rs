//! The caller's memory: how much is needed, how it is carved into arrays, and how tasks share it.

mod arena;
mod buffers;
mod pages;
mod parts;
mod pool;
mod stack;
mod unset;

pub(crate) use arena::{Arena, Need, Plain, Reader, cast, cast_mut, plain};
pub(crate) use buffers::Buffers;
pub(crate) use pages::touch_pages;
pub(crate) use parts::{Chunks, Parts, for_each, in_order, task_length};
pub(crate) use pool::Pool;
pub(crate) use stack::Stack;
pub(crate) use unset::{AnyOrder, Reusable, Unset};

/// How many bytes of workspace a job needs. Neither figure depends on the buffer's alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WorkspaceSize {
    /// The least that is accepted. The result is the same, but fewer threads may be used.
    pub minimum: usize,
    /// Enough for full speed. More is not used.
    pub best: usize,
}
