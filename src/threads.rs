//! The host's threads. The library starts none of its own.

use core::ops::Range;

/// Runs the library's tasks on the host's threads. The thread count and the order of tasks change no bit of a result.
///
/// With rayon, `run` is `tasks.par_bridge().for_each(Task::run)`. With the standard library:
///
/// ```
/// use sphgrid::{Executor, Tasks};
/// use std::{sync::Mutex, thread};
///
/// struct Scoped(usize);
///
/// impl Executor for Scoped {
///     fn threads(&self) -> usize {
///         self.0
///     }
///
///     fn run(&self, tasks: Tasks<'_>) {
///         let queue = Mutex::new(tasks);
///         let next = || queue.lock().unwrap().next();
///         thread::scope(|scope| {
///             for _ in 0..self.0 {
///                 scope.spawn(|| std::iter::from_fn(next).for_each(|task| task.run()));
///             }
///         });
///     }
/// }
/// ```
pub trait Executor: Sync {
    /// How many tasks can run at once. It sizes the workspace and the tasks.
    fn threads(&self) -> usize;

    /// Runs every task, in any order and on any threads. Calls are never nested.
    fn run(&self, tasks: Tasks<'_>);
}

/// One round of independent tasks. Those not taken are run when this is dropped, so no work is lost.
pub struct Tasks<'a> {
    indices: Range<usize>,
    work: &'a (dyn Fn(usize) + Sync),
}

impl<'a> Tasks<'a> {
    pub(crate) fn new(count: usize, work: &'a (dyn Fn(usize) + Sync)) -> Self {
        Self { indices: 0..count, work }
    }

    /// The indices left and their work. Memory safety rests on running each index at most once.
    #[cfg(feature = "capi")]
    pub(crate) fn into_indices(mut self) -> (Range<usize>, &'a (dyn Fn(usize) + Sync)) {
        (core::mem::take(&mut self.indices), self.work)
    }
}

impl<'a> Iterator for Tasks<'a> {
    type Item = Task<'a>;

    fn next(&mut self) -> Option<Task<'a>> {
        self.indices.next().map(|index| Task { index, work: self.work })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}

impl ExactSizeIterator for Tasks<'_> {}

impl Drop for Tasks<'_> {
    fn drop(&mut self) {
        self.for_each(Task::run);
    }
}

/// One task of a round. It runs when it is dropped, at the latest.
pub struct Task<'a> {
    index: usize,
    work: &'a (dyn Fn(usize) + Sync),
}

impl Task<'_> {
    /// Does the work on the calling thread.
    pub fn run(self) {}
}

impl Drop for Task<'_> {
    fn drop(&mut self) {
        (self.work)(self.index);
    }
}
