//! Brings in the pages of an output that may be fresh from the operating system.
#![allow(unsafe_code)]

use core::sync::atomic::{AtomicU8, Ordering};

use super::{Chunks, for_each};
use crate::Executor;

/// The values in the smallest page, and in a huge one.
const PAGE: usize = 4096 / size_of::<f64>();
const HUGE_PAGE: usize = 512 * PAGE;

/// Writes to each page of `values` without changing it.
///
/// Adding to a fresh page reads it first. Linux then maps a shared page of zeros, and at the write faults again, splits
/// any huge page and interrupts every other thread. An atomic exchange faults once, as a write.
pub(crate) fn touch_pages(values: &mut [f64], executor: Option<&dyn Executor>) {
    // Threads that fault on one huge page would wait for each other.
    let threads = executor.map_or(1, Executor::threads).max(1);
    let each = values.len().div_ceil(threads.saturating_mul(4)).next_multiple_of(HUGE_PAGE);
    for_each(executor, Chunks::new(values, each), |_, values| {
        for value in values.iter_mut().step_by(PAGE) {
            // SAFETY: the byte is this task's alone.
            let byte = unsafe { AtomicU8::from_ptr(core::ptr::from_mut(value).cast()) };
            _ = byte.compare_exchange(0, 0, Ordering::Relaxed, Ordering::Relaxed);
        }
    });
}
