//! Gives each parallel task its own part of a buffer.
#![allow(unsafe_code)]

use core::marker::PhantomData;

use crate::threads::{Executor, Tasks};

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

/// Runs `work` once on every part: on the host's threads if there are any, else in order.
pub(crate) fn for_each<P: Parts>(executor: Option<&dyn Executor>, parts: P, work: impl Fn(usize, P::Part) + Sync) {
    // SAFETY: both the loop below and `Tasks` hand out each index below the count at most once.
    let task = |index| work(index, unsafe { parts.part(index) });
    match executor {
        Some(executor) if parts.count() > 1 => executor.run(Tasks::new(parts.count(), &task)),
        _ => (0..parts.count()).for_each(task),
    }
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
