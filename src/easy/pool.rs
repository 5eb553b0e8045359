//! Executors on rayon's threads.

use std::sync::Mutex;

use crate::{Executor, Task, Tasks};

/// Runs tasks on the rayon pool that the call is made from, or else on the global one.
///
/// A `rayon::ThreadPool` is an [`Executor`] too.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rayon;

impl Executor for Rayon {
    fn threads(&self) -> usize {
        rayon::current_num_threads()
    }

    fn run(&self, tasks: Tasks<'_>) {
        // Tasks are long and uneven, so each thread takes the next in order, starting with the calling thread.
        let helpers = self.threads().min(tasks.len()).saturating_sub(1);
        let queue = Mutex::new(tasks);
        let work = || core::iter::from_fn(|| queue.lock().ok()?.next()).for_each(Task::run);
        rayon::in_place_scope(|scope| {
            (0..helpers).for_each(|_| scope.spawn(|_| work()));
            work();
        });
    }
}

impl Executor for rayon::ThreadPool {
    fn threads(&self) -> usize {
        self.current_num_threads()
    }

    fn run(&self, tasks: Tasks<'_>) {
        self.install(|| Rayon.run(tasks));
    }
}
