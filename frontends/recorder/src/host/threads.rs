//! The host's threads.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::sync::{Mutex, PoisonError};

use sphgrid::{Executor, Tasks};

use crate::Result;
use crate::guard::guarded;

pub type ParallelFor = unsafe extern "C" fn(*mut c_void, usize, unsafe extern "C" fn(*mut c_void, usize), *mut c_void);

pub struct Threads {
    count: usize,
    parallel_for: Option<ParallelFor>,
    context: *mut c_void,
    /// A task's panic. It cannot unwind through the host's threads, so it waits here for `check`.
    failure: Mutex<Option<String>>,
}

// SAFETY: the context is only handed back to the host, by the thread that called the recorder.
unsafe impl Sync for Threads {}

impl Threads {
    /// # Safety
    /// `parallel_for` must do what `sphgrid_parallel_for` promises, with this context.
    pub unsafe fn new(count: usize, parallel_for: Option<ParallelFor>, context: *mut c_void) -> Self {
        Self { count: count.max(1), parallel_for, context, failure: Mutex::new(None) }
    }

    /// Runs `task` on each index below `count`. Call `check` before trusting the result.
    pub fn for_each(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        unsafe extern "C" fn run(task: *mut c_void, index: usize) {
            // SAFETY: this is `safely` below, which outlives the round.
            unsafe { (*task.cast::<&(dyn Fn(usize) + Sync)>())(index) }
        }
        let mut safely: &(dyn Fn(usize) + Sync) = &|index| {
            let done = guarded(|| {
                task(index);
                Ok(())
            });
            if let Err(problem) = done {
                *self.failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(problem);
            }
        };
        match self.parallel_for.filter(|_| self.count > 1 && count > 1) {
            // SAFETY: `new` was promised that.
            Some(parallel_for) => unsafe { parallel_for(self.context, count, run, (&raw mut safely).cast()) },
            None => (0..count).for_each(safely),
        }
    }

    /// Fails if a task has panicked since the last check.
    pub fn check(&self) -> Result<()> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }
}

impl Executor for Threads {
    fn threads(&self) -> usize {
        self.count
    }

    fn run(&self, tasks: Tasks<'_>) {
        let (count, queue) = (tasks.len(), Mutex::new(tasks));
        self.for_each(count, &|_| {
            let task = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            task.into_iter().for_each(sphgrid::Task::run);
        });
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    unsafe extern "C" fn backwards(
        _: *mut c_void,
        count: usize,
        task: unsafe extern "C" fn(*mut c_void, usize),
        data: *mut c_void,
    ) {
        // SAFETY: each index is run once.
        (0..count).rev().for_each(|index| unsafe { task(data, index) });
    }

    #[test]
    fn a_panic_in_a_task_does_not_reach_the_host() {
        // SAFETY: it runs each index once.
        let threads = unsafe { Threads::new(2, Some(backwards), std::ptr::null_mut()) };
        let finished = AtomicUsize::new(0);
        threads.for_each(5, &|index| {
            assert!(index != 3, "task three");
            finished.fetch_add(1, Ordering::Relaxed);
        });
        assert_eq!(finished.into_inner(), 4);
        assert!(threads.check().unwrap_err().contains("task three"));
        assert_eq!(threads.check(), Ok(()));
    }
}
