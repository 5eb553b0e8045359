//! Large memory that may never have been written, and is set by the host's threads.
#![allow(unsafe_code)]

use core::mem::MaybeUninit;
use core::sync::atomic::{AtomicU32, Ordering};

use super::arena::assume_set;
use super::{Arena, Chunks, Plain, for_each, task_length};
use crate::{Error, Executor};

/// An array that cannot be read until it has been filled.
pub(crate) struct Unset<'a, T>(&'a mut [MaybeUninit<T>]);

impl<'a, T: Plain + Copy> Unset<'a, T> {
    #[cfg(feature = "capi")]
    pub(crate) fn new(room: &'a mut [MaybeUninit<T>]) -> Self {
        Self(room)
    }

    /// Forgets that `values` are set.
    pub(crate) fn over(values: &'a mut [T]) -> Self {
        // SAFETY: the layouts agree, and only values of `T` are ever written.
        Self(unsafe { core::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), values.len()) })
    }

    pub(crate) fn take(arena: &mut Arena<'a>, count: usize) -> Result<Self, Error> {
        arena.take_unset(count).map(Self)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn filled(self, value: T, executor: Option<&dyn Executor>) -> &'a mut [T] {
        let words = size_of::<T>().div_ceil(size_of::<f64>());
        let each = task_length(executor, words * self.len()) / words;
        for_each(executor, Chunks::new(self.0, each), |_, part| part.fill(MaybeUninit::new(value)));
        // SAFETY: `for_each` returns only when every part is done.
        unsafe { assume_set(self.0) }
    }
}

/// Bytes that one step of a job after another carves up anew.
pub(crate) struct Reusable<'a> {
    bytes: &'a mut [MaybeUninit<u8>],
    is_set: bool,
}

impl<'a> Reusable<'a> {
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes: Unset::over(bytes).0, is_set: true }
    }

    /// Memory that may never have been written.
    #[cfg(feature = "capi")]
    pub(crate) fn unset(bytes: &'a mut [MaybeUninit<u8>]) -> Self {
        Self { bytes, is_set: false }
    }

    /// All the whole cache lines that are left of an arena.
    pub(crate) fn rest_of(mut arena: Arena<'a>) -> Result<Self, Error> {
        Ok(Self { is_set: arena.is_set(), bytes: arena.take_unset(arena.remaining() / 64 * 64)? })
    }

    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(crate) fn arena(&mut self) -> Arena<'_> {
        // SAFETY: the bytes were set, and an arena writes only plain values, which have no unset bytes.
        if self.is_set { Arena::new(unsafe { assume_set(self.bytes) }) } else { Arena::unset(self.bytes) }
    }
}

/// Numbers that any task may write. Each is in two halves, since not every processor has atomics of 64 bits.
pub(crate) struct AnyOrder<'a>(&'a [[AtomicU32; 2]]);

impl<'a> AnyOrder<'a> {
    pub(crate) fn new(values: &'a mut [f64]) -> Self {
        const { assert!(align_of::<f64>() >= align_of::<AtomicU32>()) };
        // SAFETY: the sizes agree, the alignment suffices, any bits are valid for both, and the borrow is exclusive.
        Self(unsafe { core::slice::from_raw_parts(values.as_mut_ptr().cast(), values.len()) })
    }

    /// Sets a value, unless `index` is beyond the end.
    #[inline]
    pub(crate) fn set(&self, index: usize, value: f64) {
        for (half, bytes) in self.0.get(index).into_iter().flatten().zip(value.to_ne_bytes().as_chunks().0) {
            half.store(u32::from_ne_bytes(*bytes), Ordering::Relaxed);
        }
    }
}
