//! The host's threads. The library starts none of its own.

use core::fmt;
use core::sync::atomic::{AtomicUsize, Ordering};

use crate::Error;
use crate::error::require;

/// More threads than this get no scratch memory, and wait.
pub(crate) const MOST_WORKERS: usize = 1024;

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
    ///
    /// Tasks that it drops are run on the calling thread once it has returned. If it leaks a task, or swallows a
    /// task's panic, the library's call fails with [`Error::Unfinished`], or completes the work where it cannot fail.
    /// To stop a call at any stage, unwind from here once no task is running. The output is then incomplete.
    fn run(&self, tasks: Tasks<'_>);
}

/// The work of one call of [`Executor::run`], and how far it has got.
///
/// A task takes the next index when it starts. So whatever the executor does, no index is given out twice.
pub(crate) struct Round<'a> {
    work: &'a (dyn Fn(usize) + Sync),
    count: usize,
    started: AtomicUsize,
    finished: AtomicUsize,
    dropped: AtomicUsize,
}

impl<'a> Round<'a> {
    pub(crate) fn new(count: usize, work: &'a (dyn Fn(usize) + Sync)) -> Self {
        Self { work, count, started: 0.into(), finished: 0.into(), dropped: 0.into() }
    }

    /// Has the executor run the round. Fails if it lost a task.
    pub(crate) fn run_on(&self, executor: &dyn Executor) -> Result<(), Error> {
        executor.run(Tasks { left: self.count, round: self });
        let accounted = self.finished.load(Ordering::Acquire) + self.dropped.load(Ordering::Acquire);
        require(accounted >= self.count, Error::Unfinished)?;
        self.run_rest()
    }

    /// Runs on the calling thread what has not been started. Fails if a task was started and never finished.
    pub(crate) fn run_rest(&self) -> Result<(), Error> {
        while self.run_next() {}
        require(self.finished.load(Ordering::Acquire) == self.count, Error::Unfinished)
    }

    /// Does the next piece of work, and tells whether there was one.
    pub(crate) fn run_next(&self) -> bool {
        let index = self.started.fetch_add(1, Ordering::Relaxed);
        if index < self.count {
            (self.work)(index);
            self.finished.fetch_add(1, Ordering::Release);
        }
        index < self.count
    }
}

/// One round of independent tasks. The library runs those that are not taken, so no work is lost.
pub struct Tasks<'a> {
    left: usize,
    round: &'a Round<'a>,
}

impl<'a> Tasks<'a> {
    /// The round itself, and how often [`Round::run_next`] must be called in place of running these tasks.
    #[cfg(feature = "capi")]
    pub(crate) fn into_round(mut self) -> (&'a Round<'a>, usize) {
        (self.round, core::mem::take(&mut self.left))
    }
}

impl<'a> Iterator for Tasks<'a> {
    type Item = Task<'a>;

    fn next(&mut self) -> Option<Task<'a>> {
        self.left = self.left.checked_sub(1)?;
        Some(Task { round: self.round })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl ExactSizeIterator for Tasks<'_> {}

impl Drop for Tasks<'_> {
    fn drop(&mut self) {
        self.round.dropped.fetch_add(self.left, Ordering::Release);
    }
}

impl fmt::Debug for Tasks<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Tasks").field("left", &self.left).finish_non_exhaustive()
    }
}

/// One task of a round. If it is dropped, the library runs it.
pub struct Task<'a> {
    round: &'a Round<'a>,
}

impl Task<'_> {
    /// Does the work on the calling thread.
    pub fn run(self) {
        core::mem::ManuallyDrop::new(self).round.run_next();
    }
}

impl Drop for Task<'_> {
    // This may run while a panic unwinds, when a second one would abort. So the work itself waits.
    fn drop(&mut self) {
        self.round.dropped.fetch_add(1, Ordering::Release);
    }
}

impl fmt::Debug for Task<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Task").finish_non_exhaustive()
    }
}
