//! Buffers of one size, which tasks that run at the same time claim for themselves.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::{AtomicU8, Ordering};

use super::arena::zeroed;
use super::{Arena, Need};
use crate::Error;

/// Free, and never written.
const UNSET: u8 = 0;
const FREE: u8 = 1;
/// One task has it to itself.
const CLAIMED: u8 = 2;
/// Any task may read it.
const KEPT: u8 = 3;

/// A buffer holds whatever its last user left in it.
pub(crate) struct Buffers<'a> {
    start: *mut MaybeUninit<u8>,
    bytes_each: usize,
    states: &'a [AtomicU8],
    borrow: PhantomData<&'a mut [u8]>,
}

// SAFETY: the buffers are an exclusive borrow of bytes.
unsafe impl Send for Buffers<'_> {}
// SAFETY: a buffer's state lets one thread write it, or all threads read it.
unsafe impl Sync for Buffers<'_> {}

impl<'a> Buffers<'a> {
    /// Adds `count` buffers to `need`. `bytes_each` must come from a [`Need`], which keeps each buffer aligned.
    pub(crate) fn need(need: Need, count: usize, bytes_each: usize) -> Need {
        need.and::<AtomicU8>(count).and::<u8>(count.saturating_mul(bytes_each))
    }

    pub(crate) fn new(arena: &mut Arena<'a>, count: usize, bytes_each: usize) -> Result<Self, Error> {
        let (states, state) = (arena.take(count)?, if arena.is_set() { FREE } else { UNSET });
        states.fill_with(|| AtomicU8::new(state));
        let start = arena.take_unset(count.saturating_mul(bytes_each))?.as_mut_ptr();
        Ok(Self { start, bytes_each, states, borrow: PhantomData })
    }

    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    /// The first free buffer. A thread that has just given one back thus tends to get it again, still in its cache.
    pub(crate) fn claim(&self) -> Option<Claim<'_>> {
        self.states.iter().enumerate().find_map(|(index, state)| {
            let before = Some(state.load(Ordering::Relaxed)).filter(|&before| before == UNSET || before == FREE)?;
            state.compare_exchange(before, CLAIMED, Ordering::Acquire, Ordering::Relaxed).ok()?;
            if before == UNSET {
                // SAFETY: the buffer is this thread's alone.
                zeroed(unsafe { core::slice::from_raw_parts_mut(self.address(index), self.bytes_each) });
            }
            Some(Claim { buffers: self, index })
        })
    }

    /// The contents of a buffer that was kept.
    #[inline]
    pub(crate) fn kept(&self, index: usize) -> &[u8] {
        assert!(self.states[index].load(Ordering::Acquire) == KEPT);
        // SAFETY: the buffer is set, and only an exclusive borrow can free it.
        unsafe { core::slice::from_raw_parts(self.address(index).cast(), self.bytes_each) }
    }

    /// Frees a buffer if it was kept.
    pub(crate) fn release(&mut self, index: usize) {
        if self.states[index].load(Ordering::Relaxed) == KEPT {
            self.states[index].store(FREE, Ordering::Relaxed);
        }
    }

    fn address(&self, index: usize) -> *mut MaybeUninit<u8> {
        self.start.wrapping_add(index * self.bytes_each)
    }
}

/// One buffer, which is free again when this is dropped.
pub(crate) struct Claim<'a> {
    buffers: &'a Buffers<'a>,
    index: usize,
}

impl Claim<'_> {
    /// Keeps the contents for [`Buffers::kept`], under the number that is returned.
    pub(crate) fn keep(self) -> usize {
        let claim = core::mem::ManuallyDrop::new(self);
        claim.buffers.states[claim.index].store(KEPT, Ordering::Release);
        claim.index
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.buffers.states[self.index].store(FREE, Ordering::Release);
    }
}

impl Deref for Claim<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the buffer is set, and is this claim's alone.
        unsafe { core::slice::from_raw_parts(self.buffers.address(self.index).cast(), self.buffers.bytes_each) }
    }
}

impl DerefMut for Claim<'_> {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above.
        unsafe { core::slice::from_raw_parts_mut(self.buffers.address(self.index).cast(), self.buffers.bytes_each) }
    }
}
