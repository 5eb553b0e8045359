//! Executors that keep their contract in awkward ways.

use std::sync::Mutex;

use sphgrid::{Executor, Task, Tasks};

use crate::ledger::{Condition, Ledger};
use crate::support::Threads;

/// Claims this many threads, and runs the tasks on the calling thread from the last to the first.
pub struct Reversed(pub usize);

impl Executor for Reversed {
    fn threads(&self) -> usize {
        self.0
    }

    fn run(&self, tasks: Tasks<'_>) {
        tasks.collect::<Vec<_>>().into_iter().rev().for_each(Task::run);
    }
}

/// Claims two threads, and runs five tasks at once.
pub struct Oversubscribed;

impl Executor for Oversubscribed {
    fn threads(&self) -> usize {
        2
    }

    fn run(&self, tasks: Tasks<'_>) {
        Threads(5).run(tasks);
    }
}

/// The routes that the calling thread takes between two rounds. For these, threads count if the call has used them.
const BETWEEN_ROUNDS: [&str; 2] = ["SpanOverflowed", "BacklogFull"];

/// Notes the routes that are taken inside another executor's rounds. So a window or a period counts only under threads.
pub struct Watched<'a> {
    pub executor: &'a dyn Executor,
    /// What holds besides threads.
    pub conditions: &'a [Condition],
    pub ledger: &'a Mutex<Ledger>,
}

impl Executor for Watched<'_> {
    fn threads(&self) -> usize {
        self.executor.threads()
    }

    fn run(&self, tasks: Tasks<'_>) {
        let (mut ledger, all) = (self.ledger.lock().unwrap(), [self.conditions, &[Condition::Threads]].concat());
        ledger.note(|route| if BETWEEN_ROUNDS.contains(&route) { all.clone() } else { Vec::new() });
        self.executor.run(tasks);
        ledger.note(|_| all.clone());
    }
}
