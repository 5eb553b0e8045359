//! Runs the library without the GIL, while the calling thread answers Ctrl-C and reports progress.
//!
//! An exception stops the work between two of the library's tasks, and reaches the caller when no task is running.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{mem, process, thread};

use pyo3::exceptions::{PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use sphgrid::{Error, Executor, Task, Tasks, WorkspaceSize};

use crate::raised;

/// How often signals are checked and progress is reported. It is too short to notice, and too long to cost anything.
const TICK: Duration = Duration::from_millis(50);

/// Threads for one job at a time. A pool of one is the calling thread, whose caches hold the particles already.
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

/// One call from Python. It is the executor to give to the library.
pub struct Job<'a> {
    pool: &'a Pool,
    /// The threads that the library is told of.
    claimed: usize,
    is_stopped: AtomicBool,
    /// The particles that have been dealt with.
    pub done: AtomicUsize,
    /// Takes the number of particles done since it was last called.
    progress: Option<Py<PyAny>>,
    caller: Mutex<Caller>,
}

/// What only the calling thread uses.
struct Caller {
    last_tick: Instant,
    reported: usize,
    exception: Option<PyErr>,
}

impl<'a> Job<'a> {
    /// With one thread the library makes no tasks, and cannot be stopped. So a long job claims to have two.
    pub fn new(pool: &'a Pool, is_long: bool, progress: Option<Py<PyAny>>) -> Self {
        let claimed = pool.threads.max(if is_long { 2 } else { 1 });
        let caller = Mutex::new(Caller { last_tick: Instant::now(), reported: 0, exception: None });
        Self { pool, claimed, is_stopped: false.into(), done: 0.into(), progress, caller }
    }

    /// The bytes to lend a deposit. A thread that only claims to be two is fastest if its sums stay in its cache, and a
    /// quarter of what two could use is enough for the library to make tasks.
    pub fn deposit_workspace(&self, WorkspaceSize { minimum, best, .. }: WorkspaceSize) -> usize {
        if self.claimed > self.pool.threads { minimum + (best - minimum) / 4 } else { best }
    }

    /// Runs a call of the library. Whatever it returns, nothing reads the input any more.
    pub fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> Result<T, Error> + Send) -> PyResult<T> {
        let work = || panic::catch_unwind(AssertUnwindSafe(work)).ok();
        let outcome = py.detach(|| {
            let Some(rayon) = &self.pool.rayon else { return work() };
            let (sender, outcome) = channel();
            rayon.in_place_scope(|scope| {
                scope.spawn(move |_| _ = sender.send(work()));
                loop {
                    match outcome.recv_timeout(TICK) {
                        Err(RecvTimeoutError::Timeout) => self.tick(),
                        message => break message.ok().flatten(),
                    }
                }
            })
        });
        self.caller().exception.take().map_or(Ok(()), Err)?;
        self.attend(py)?;
        outcome.ok_or_else(|| PyRuntimeError::new_err("sphgrid has panicked, which is a bug in it"))?.map_err(raised)
    }

    fn caller(&self) -> MutexGuard<'_, Caller> {
        self.caller.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs Python's signal handlers, and reports progress.
    fn attend(&self, py: Python<'_>) -> PyResult<()> {
        py.check_signals()?;
        let done = self.done.load(Relaxed);
        let step = done - mem::replace(&mut self.caller().reported, done);
        self.progress.as_ref().filter(|_| step > 0).map_or(Ok(()), |progress| progress.call1(py, (step,)).map(drop))
    }

    /// Attends to Python from the calling thread, if it is time. An exception stops the job.
    fn tick(&self) {
        if self.is_stopped.load(Relaxed) || self.caller().last_tick.elapsed() < TICK {
            return;
        }
        if let Some(Err(exception)) = Python::try_attach(|py| self.attend(py)) {
            self.caller().exception = Some(exception);
            self.is_stopped.store(true, Relaxed);
        }
        self.caller().last_tick = Instant::now();
    }
}

impl Executor for Job<'_> {
    fn threads(&self) -> usize {
        self.claimed
    }

    /// As `sphgrid::Rayon`, but a stopped job starts no more tasks, and unwinds out of the library.
    fn run(&self, tasks: Tasks<'_>) {
        let helpers = self.pool.threads.min(tasks.len()).saturating_sub(1);
        let queue = Mutex::new(tasks);
        let queued = || std::iter::from_fn(|| queue.lock().ok().filter(|_| !self.is_stopped.load(Relaxed))?.next());
        if self.pool.rayon.is_none() {
            queued().map(Task::run).for_each(|()| self.tick());
        } else {
            rayon::in_place_scope(|scope| {
                (0..helpers).for_each(|_| scope.spawn(|_| queued().for_each(Task::run)));
                queued().for_each(Task::run);
            });
        }
        if self.is_stopped.load(Relaxed) && !thread::panicking() {
            // Unlike a panic, this prints nothing.
            panic::resume_unwind(Box::new(()));
        }
    }
}
