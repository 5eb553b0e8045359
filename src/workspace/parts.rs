//! Gives each parallel task its own part of a buffer.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::sync::atomic::{AtomicUsize, Ordering};

use super::Buffers;
use crate::Error;
use crate::threads::{Executor, Round};

/// Something that splits into numbered, disjoint parts.
///
/// # Safety
/// Parts with different numbers must not alias, and each must be safe to use from another thread.
pub(crate) unsafe trait Parts: Sync {
    type Part;

    fn count(&self) -> usize;

    /// # Safety
    /// `index` must be below `count()` and must not have been asked for before.
    unsafe fn part(&self, index: usize) -> Self::Part;
}

/// Runs `work` once on every part: on the host's threads if there are any, else in order. It must call no code of the
/// host's. The calling thread makes up for lost tasks.
pub(crate) fn for_each<P: Parts>(executor: Option<&dyn Executor>, parts: P, work: impl Fn(usize, P::Part) + Sync) {
    // SAFETY: a round hands out each index below the count at most once.
    let task = |index| work(index, unsafe { parts.part(index) });
    let round = Round::new(parts.count(), &task);
    if executor.filter(|_| parts.count() > 1).is_none_or(|executor| round.run_on(executor).is_err()) {
        round.run_rest().expect("the library's own work does not panic");
    }
}

/// Runs `work` on one part after another, each with a buffer of `scratch` to itself, for as long as `go_on` holds.
/// Returns how many parts were done. They are the first ones, in whatever order the executor runs its tasks.
pub(crate) fn in_order<P: Parts>(
    executor: Option<&dyn Executor>,
    scratch: &Buffers<'_>,
    parts: P,
    go_on: impl Fn() -> bool + Sync,
    work: impl Fn(usize, P::Part, &mut [u8]) + Sync,
) -> Result<usize, Error> {
    let (next, count) = (AtomicUsize::new(0), parts.count());
    let left = || if go_on() { count.saturating_sub(next.load(Ordering::Relaxed)) } else { 0 };
    let work_on = |most: usize| {
        let Some(mut buffer) = (left() > 0).then(|| scratch.claim()).flatten() else { return };
        for _ in (0..most).take_while(|_| go_on()) {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= count {
                break;
            }
            // SAFETY: the counter gives each index once.
            work(index, unsafe { parts.part(index) }, &mut buffer);
        }
    };
    if let Some(executor) = executor.filter(|_| left() > 1) {
        // Short tasks share out best. But where buffers are scarce, a task that has one keeps it.
        let (tasks, each) = if scratch.len() < executor.threads() { (scratch.len(), count) } else { (count, 1) };
        Round::new(tasks.min(count), &|_| work_on(each)).run_on(executor)?;
    }
    // Work is left if the executor ran more tasks at once than it said it could.
    work_on(count);
    Ok(next.into_inner().min(count))
}

/// A slice in pieces of equal length. The last may be shorter.
pub(crate) struct Chunks<'a, T> {
    start: *mut T,
    total: usize,
    each: usize,
    borrow: PhantomData<&'a mut [T]>,
}

impl<'a, T> Chunks<'a, T> {
    pub(crate) fn new(values: &'a mut [T], each: usize) -> Self {
        Self { start: values.as_mut_ptr(), total: values.len(), each: each.max(1), borrow: PhantomData }
    }
}

// SAFETY: sharing only lets other threads take exclusive pieces, as sending `&mut [T]` would.
unsafe impl<T: Send> Sync for Chunks<'_, T> {}

// SAFETY: the pieces are consecutive ranges of one exclusive borrow.
unsafe impl<'a, T: Send> Parts for Chunks<'a, T> {
    type Part = &'a mut [T];

    fn count(&self) -> usize {
        self.total.div_ceil(self.each)
    }

    unsafe fn part(&self, index: usize) -> &'a mut [T] {
        let first = index * self.each;
        // SAFETY: the range lies inside the slice, and the caller asks for it once.
        unsafe { core::slice::from_raw_parts_mut(self.start.add(first), self.each.min(self.total - first)) }
    }
}

// SAFETY: each side is disjoint by its own contract.
unsafe impl<A: Parts, B: Parts> Parts for (A, B) {
    type Part = (A::Part, B::Part);

    fn count(&self) -> usize {
        self.0.count().min(self.1.count())
    }

    unsafe fn part(&self, index: usize) -> Self::Part {
        // SAFETY: the caller's promise covers both sides.
        unsafe { (self.0.part(index), self.1.part(index)) }
    }
}

/// How many of `values` one task should take, when each costs about one memory access.
pub(crate) fn task_length(executor: Option<&dyn Executor>, values: usize) -> usize {
    let tasks = executor.map_or(1, |executor| executor.threads().clamp(1, 4096) * 8);
    values.div_ceil(tasks).max(1 << 14)
}
