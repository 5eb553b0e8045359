//! Memory from which tasks that run at the same time take arrays of zeros.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::sync::atomic::{AtomicUsize, Ordering};

use super::Arena;
use super::arena::zeroed;
use crate::Error;

pub(crate) struct Pool<'a> {
    start: *mut MaybeUninit<f64>,
    capacity: usize,
    /// The values before this one have been given out, and zeroed by their takers.
    used: AtomicUsize,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: the pool is an exclusive borrow of numbers.
unsafe impl Send for Pool<'_> {}
// SAFETY: sharing only lets other threads take parts that nobody else has.
unsafe impl Sync for Pool<'_> {}

impl<'a> Pool<'a> {
    pub(crate) fn new(arena: &mut Arena<'a>, capacity: usize) -> Result<Self, Error> {
        Ok(Self { start: arena.take_unset(capacity)?.as_mut_ptr(), capacity, used: 0.into(), borrow: PhantomData })
    }

    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    /// `count` zeros and their place in [`Pool::taken`], if there is room.
    #[allow(clippy::mut_from_ref, reason = "each call gives out other values")]
    pub(crate) fn take(&self, count: usize) -> Option<(usize, &mut [f64])> {
        let mut place = self.used.load(Ordering::Relaxed);
        loop {
            let end = place.checked_add(count).filter(|&end| end <= self.capacity)?;
            match self.used.compare_exchange_weak(place, end, Ordering::Relaxed, Ordering::Relaxed) {
                Ok(_) => break,
                Err(used) => place = used,
            }
        }
        // SAFETY: the range lies inside the pool, and the counter gives it out once.
        Some((place, zeroed(unsafe { core::slice::from_raw_parts_mut(self.start.add(place), count) })))
    }

    /// Everything that has been taken.
    pub(crate) fn taken(&mut self) -> &[f64] {
        // SAFETY: `take` has set these values, and the exclusive borrow shows that its loans have ended.
        unsafe { core::slice::from_raw_parts(self.start.cast(), *self.used.get_mut()) }
    }

    pub(crate) fn clear(&mut self) {
        *self.used.get_mut() = 0;
    }
}
