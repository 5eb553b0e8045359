//! An array that grows in the caller's memory, and touches only as much of it as it uses.
#![allow(unsafe_code)]

use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};

use super::arena::{assume_set, zeroed};
use super::{Arena, Chunks, Plain, for_each, task_length};
use crate::{Error, Executor};

/// Like a `Vec` of fixed capacity, beyond which it must not grow.
pub(crate) struct Stack<'a, T> {
    room: &'a mut [MaybeUninit<T>],
    /// The values before this one are set.
    len: usize,
}

impl<'a, T: Plain> Stack<'a, T> {
    pub(crate) fn new(arena: &mut Arena<'a>, capacity: usize) -> Result<Self, Error> {
        Ok(Self { room: arena.take_unset(capacity)?, len: 0 })
    }

    pub(crate) fn capacity(&self) -> usize {
        self.room.len()
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// Returns the new value's index.
    #[inline]
    pub(crate) fn push(&mut self, value: T) -> usize {
        self.room[self.len].write(value);
        self.len += 1;
        self.len - 1
    }

    /// Appends zeros until there are at least `len` values.
    pub(crate) fn grow_to(&mut self, len: usize, executor: Option<&dyn Executor>) {
        if len > self.len {
            let fresh = &mut self.room[self.len..len];
            let each = task_length(executor, fresh.len());
            for_each(executor, Chunks::new(fresh, each), |_, part| _ = zeroed(part));
            self.len = len;
        }
    }
}

impl<T: Plain> Deref for Stack<'_, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: these values lie in the room and are set.
        unsafe { core::slice::from_raw_parts(self.room.as_ptr().cast(), self.len) }
    }
}

impl<T: Plain> DerefMut for Stack<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: these values are set.
        unsafe { assume_set(&mut self.room[..self.len]) }
    }
}
