//! Runs the library on other threads, so that the calling one is free to answer Ctrl-C and to report progress.
//!
//! An interrupt returns to Python at once. The job is told to stop, and frees its memory when it has.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{mem, panic, process, thread};

use pyo3::exceptions::{PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use sphgrid::{Error, Executor, Tasks};

use crate::raised;

/// How often signals are checked and progress is reported. It is too short to notice, and too long to cost anything.
const TICK: Duration = Duration::from_millis(50);

/// Threads for one job at a time. A pool of one keeps no thread between jobs.
#[pyclass(frozen, module = "sphgrid._core")]
pub struct Pool {
    #[pyo3(get)]
    pub threads: usize,
    /// The process that has the threads. A forked child has none of them.
    #[pyo3(get)]
    process: u32,
    rayon: Option<ThreadPool>,
}

#[pymethods]
impl Pool {
    #[new]
    fn new(threads: usize) -> PyResult<Self> {
        let builder = ThreadPoolBuilder::new().num_threads(threads).thread_name(|_| "sphgrid".into());
        let rayon = (threads > 1).then(|| builder.build()).transpose().map_err(no_threads)?;
        Ok(Self { threads, process: process::id(), rayon })
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        if self.process != process::id() {
            // Waking the threads could wait for a lock that one of them held at the fork.
            mem::forget(self.rayon.take());
        }
    }
}

fn no_threads(cause: impl std::fmt::Display) -> PyErr {
    PyMemoryError::new_err(format!("cannot start the threads: {cause}"))
}

/// What a job and its caller share. It is also the job's executor.
pub struct Control {
    /// The threads that do the work.
    workers: usize,
    /// The threads that the library is told of.
    claimed: usize,
    is_stopped: AtomicBool,
    /// The particles that have been dealt with.
    pub done: AtomicUsize,
}

impl Control {
    /// With one thread the library makes no tasks, and cannot be stopped. So a long job claims to have two.
    pub fn new(pool: &Pool, is_long: bool) -> Arc<Self> {
        let (workers, claimed) = (pool.threads, pool.threads.max(if is_long { 2 } else { 1 }));
        Arc::new(Self { workers, claimed, is_stopped: AtomicBool::new(false), done: AtomicUsize::new(0) })
    }

    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }
}

impl Executor for Control {
    fn threads(&self) -> usize {
        self.claimed
    }

    /// As `sphgrid::Rayon`, but a stopped job leaks its tasks, which makes the library end the call.
    fn run(&self, tasks: Tasks<'_>) {
        let helpers = self.workers.min(tasks.len()).saturating_sub(1);
        let queue = Mutex::new(tasks);
        let work = || {
            for task in std::iter::from_fn(|| queue.lock().ok()?.next()) {
                if self.is_stopped() { mem::forget(task) } else { task.run() }
            }
        };
        if helpers == 0 {
            return work();
        }
        rayon::in_place_scope(|scope| {
            (0..helpers).for_each(|_| scope.spawn(|_| work()));
            work();
        });
    }
}

/// Work in progress. Dropping it stops the work.
pub struct Job<'py, T> {
    py: Python<'py>,
    control: Arc<Control>,
    outcome: Receiver<Result<T, Error>>,
    /// Takes the number of particles done since it was last called.
    progress: Option<Bound<'py, PyAny>>,
    reported: usize,
}

impl<'py, T: Send + 'static> Job<'py, T> {
    pub fn start(
        pool: &Bound<'py, Pool>,
        control: Arc<Control>,
        progress: Option<Bound<'py, PyAny>>,
        work: impl FnOnce(&Control) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<Self> {
        let ((sender, outcome), shared) = (channel(), control.clone());
        let run = move || {
            // rayon would abort the process on a panic. Here it only closes the channel.
            if let Ok(result) = panic::catch_unwind(panic::AssertUnwindSafe(|| work(&shared))) {
                sender.send(result).ok();
            }
        };
        match &pool.get().rayon {
            Some(rayon) => rayon.spawn(run),
            None => drop(thread::Builder::new().name("sphgrid".into()).spawn(run).map_err(no_threads)?),
        }
        Ok(Self { py: pool.py(), control, outcome, progress, reported: 0 })
    }

    /// Waits for the job's next message on a channel. There is none if the job has ended.
    pub fn receive<M: Send>(&mut self, messages: &mut Receiver<M>) -> PyResult<Option<M>> {
        loop {
            let exclusive = &mut *messages;
            let message = self.py.detach(move || exclusive.recv_timeout(TICK));
            self.py.check_signals()?;
            let done = self.control.done.load(Relaxed);
            if let Some(progress) = self.progress.as_ref().filter(|_| done > self.reported) {
                progress.call1((done - mem::replace(&mut self.reported, done),))?;
            }
            if !matches!(message, Err(RecvTimeoutError::Timeout)) {
                return Ok(message.ok());
            }
        }
    }

    pub fn finish(mut self) -> PyResult<T> {
        let mut outcome = mem::replace(&mut self.outcome, channel().1);
        let result = self.receive(&mut outcome)?;
        result.ok_or_else(|| PyRuntimeError::new_err("sphgrid has panicked, which is a bug in it"))?.map_err(raised)
    }
}

impl<T> Drop for Job<'_, T> {
    fn drop(&mut self) {
        self.control.is_stopped.store(true, Relaxed);
    }
}
