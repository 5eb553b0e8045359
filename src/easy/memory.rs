//! Memory from the global allocator. A large request that fails is an error, not an abort.
#![allow(unsafe_code)]

use alloc::alloc::{Layout, alloc_zeroed};
use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicPtr, Ordering};
use core::{fmt, ptr, slice};

use crate::{Error, Kernel, KernelSpec, Scalar, Shape};

/// `count` zeros. The system maps their pages on first use, so what is never touched costs nothing.
pub(super) fn zeros<T: Scalar>(count: usize) -> Result<Vec<T>, Error> {
    let layout = Layout::array::<T>(count).map_err(|_| Error::TooLarge)?;
    if count == 0 {
        return Ok(Vec::new());
    }
    // SAFETY: the layout's size is not zero.
    let start = unsafe { alloc_zeroed(layout) };
    if start.is_null() {
        return Err(Error::OutOfMemory);
    }
    // SAFETY: this is the global allocator's memory for `count` values, and zero bytes are a valid number.
    Ok(unsafe { Vec::from_raw_parts(start.cast(), count, count) })
}

/// A [`Kernel`] that owns its memory. It takes a few milliseconds to build, and clones share it.
#[derive(Clone)]
pub struct KernelTable(Arc<Built>);

struct Built {
    /// It borrows the memory below, and is lent out for no longer than that lives.
    kernel: Kernel<'static>,
    /// Never touched again. Moving a `Vec` leaves its contents, and references to them, as they are.
    _memory: Vec<u8>,
}

impl KernelTable {
    /// A 3D kernel whose support radius is `support_per_h` times h, at the tolerance 1e-4.
    pub fn new(shape: Shape<'_>, support_per_h: f64) -> Result<Self, Error> {
        Self::from_spec(&KernelSpec::new(shape, support_per_h))
    }

    /// A kernel with any other settings.
    pub fn from_spec(spec: &KernelSpec<'_>) -> Result<Self, Error> {
        let mut memory = zeros::<u8>(spec.size()?)?;
        // SAFETY: the bytes are reached only through the kernel, which `Built` keeps beside them.
        let kernel = spec.build(unsafe { slice::from_raw_parts_mut(memory.as_mut_ptr(), memory.len()) })?;
        Ok(Self(Arc::new(Built { kernel, _memory: memory })))
    }

    /// The kernel, for a [`Method`](crate::Method) or an [`Estimator`](crate::Estimator).
    pub fn kernel(&self) -> &Kernel<'_> {
        &self.0.kernel
    }
}

impl fmt::Debug for KernelTable {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("KernelTable").field(self.kernel()).finish()
    }
}

/// A workspace that is kept between calls. A call that finds it in use gets one of its own, and never waits.
#[derive(Default)]
pub(super) struct KeptWorkspace(AtomicPtr<Vec<u8>>);

impl KeptWorkspace {
    /// Lends `bytes` bytes to `work`.
    pub(super) fn lend<R>(&self, bytes: usize, work: impl FnOnce(&mut [u8]) -> Result<R, Error>) -> Result<R, Error> {
        let mut memory = match self.exchange(None).filter(|kept| kept.len() >= bytes) {
            Some(kept) => kept,
            None => Box::new(zeros(bytes)?),
        };
        let result = work(&mut memory[..bytes]);
        self.exchange(Some(memory));
        result
    }

    #[allow(clippy::box_collection, reason = "an atomic holds only a thin pointer")]
    fn exchange(&self, new: Option<Box<Vec<u8>>>) -> Option<Box<Vec<u8>>> {
        let old = self.0.swap(new.map_or(ptr::null_mut(), Box::into_raw), Ordering::AcqRel);
        // SAFETY: the slot holds null or a box, and the swap hands that to one caller only.
        (!old.is_null()).then(|| unsafe { Box::from_raw(old) })
    }
}

impl Drop for KeptWorkspace {
    fn drop(&mut self) {
        self.exchange(None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_workspace_is_kept_and_never_lent_twice_at_once() {
        let kept = KeptWorkspace::default();
        kept.lend(100, |bytes| Ok(core::mem::replace(&mut bytes[0], 7))).unwrap();
        let both = kept.lend(50, |outer| kept.lend(50, |inner| Ok((outer[0], inner[0]))));
        assert_eq!(both, Ok((7, 0)));
        assert_eq!(kept.lend(200, |bytes| Ok(bytes.len())), Ok(200));
    }
}
