//! Random numbers and threads for all tests and benchmarks.
#![allow(dead_code, reason = "each user takes its own part")]

use std::sync::Mutex;
use std::thread;

use sphgrid::{Executor, Task, Tasks};

/// Under emulation, the long tests take one case in this many.
pub fn thinning() -> usize {
    std::env::var("SPHGRID_THIN").map_or(1, |step| step.parse().unwrap())
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.uniform()
    }

    /// Uniform in the logarithm.
    pub fn spread(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }
}

pub struct Threads(pub usize);

impl Executor for Threads {
    fn threads(&self) -> usize {
        self.0
    }

    fn run(&self, tasks: Tasks<'_>) {
        let queue = Mutex::new(tasks);
        let next = || queue.lock().unwrap().next();
        thread::scope(|scope| {
            for _ in 0..self.0 {
                scope.spawn(|| std::iter::from_fn(next).for_each(Task::run));
            }
        });
    }
}
