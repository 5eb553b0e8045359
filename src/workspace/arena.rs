//! Carves typed arrays out of a byte buffer.
#![allow(unsafe_code)]

use core::mem::MaybeUninit;
use core::sync::atomic::AtomicU8;

use crate::Error;

/// Every array starts on its own cache line.
const ALIGN: usize = 64;

/// A type that can live in the caller's bytes.
///
/// # Safety
/// Every bit pattern must be a valid value, and the type must have no padding and an alignment of at most 64.
pub(crate) unsafe trait Plain: Sized + Send + Sync + 'static {}

macro_rules! plain_numbers {
    // SAFETY: numbers have no padding and no invalid values.
    ($($number:ty),*) => { $(unsafe impl Plain for $number {})* };
}
plain_numbers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, f32, f64, AtomicU8);

// SAFETY: an array adds no padding to its elements.
unsafe impl<T: Plain, const N: usize> Plain for [T; N] {}

/// Defines a `repr(C)` struct and proves at compile time that it is [`Plain`]. Call it with round brackets, inside
/// which rustfmt works.
macro_rules! plain {
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[$member_meta:meta])* $member_vis:vis $member:ident: $type:ty),* $(,)?
    }) => {
        $(#[$meta])*
        #[repr(C)]
        $vis struct $name { $($(#[$member_meta])* $member_vis $member: $type,)* }

        const _: () = {
            const fn size_of_plain<T: $crate::workspace::Plain>() -> usize { size_of::<T>() }
            assert!(size_of::<$name>() == 0 $(+ size_of_plain::<$type>())*, "the struct has padding");
            assert!(align_of::<$name>() <= 64);
        };
        // SAFETY: the assertions above show that the members are plain and fill the struct.
        #[allow(unsafe_code)]
        unsafe impl $crate::workspace::Plain for $name {}
    };
}
pub(crate) use plain;

/// Adds up the bytes that a sequence of [`Arena::take`] calls will use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Need(usize);

impl Need {
    /// The slack for aligning a caller's buffer.
    pub(crate) const UNALIGNED: Self = Self(ALIGN - 1);
    /// The start for a part of an arena, which is already aligned.
    pub(crate) const ALIGNED: Self = Self(0);

    /// Also `count` values of `T`.
    pub(crate) fn and<T: Plain>(self, count: usize) -> Self {
        Self(self.0.saturating_add(padded::<T>(count)))
    }

    /// Enough for either.
    pub(crate) fn or(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    pub(crate) fn bytes(self) -> Result<usize, Error> {
        if self.0 <= isize::MAX as usize { Ok(self.0) } else { Err(Error::TooLarge) }
    }
}

fn padded<T>(count: usize) -> usize {
    count.checked_mul(size_of::<T>()).and_then(|bytes| bytes.checked_next_multiple_of(ALIGN)).unwrap_or(usize::MAX)
}

/// Hands out arrays from the front of a buffer. Their contents mean nothing: write before reading.
///
/// A C caller's buffer may never have been written, and Rust must not see such bytes as numbers. So they are zeroed as
/// they are handed out, and large arrays are taken with [`Arena::take_unset`], to be zeroed only as far as they are used.
pub(crate) struct Arena<'a> {
    bytes: &'a mut [MaybeUninit<u8>],
    is_set: bool,
}

impl<'a> Arena<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        // SAFETY: the layouts agree, and only plain values, which have no unset bytes, are ever written.
        let bytes = unsafe { core::slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), bytes.len()) };
        Self { is_set: true, ..Self::unset(bytes) }
    }

    /// An arena in memory that may never have been written.
    #[inline]
    pub(crate) fn unset(bytes: &'a mut [MaybeUninit<u8>]) -> Self {
        let skip = (bytes.as_ptr().addr().wrapping_neg() % ALIGN).min(bytes.len());
        Self { bytes: &mut bytes[skip..], is_set: false }
    }

    /// The bytes not yet handed out.
    pub(crate) fn remaining(&self) -> usize {
        self.bytes.len()
    }

    /// Whether every byte is known to have been written.
    pub(super) fn is_set(&self) -> bool {
        self.is_set
    }

    /// Room for an array. Only values of `T` may be written to it.
    #[inline]
    pub(super) fn take_unset<T: Plain>(&mut self, count: usize) -> Result<&'a mut [MaybeUninit<T>], Error> {
        if count == 0 {
            return Ok(&mut []);
        }
        let bytes = padded::<T>(count);
        if bytes > self.bytes.len() {
            return Err(Error::Workspace);
        }
        let (front, rest) = core::mem::take(&mut self.bytes).split_at_mut(bytes);
        self.bytes = rest;
        // SAFETY: `front` is exclusive, 64-byte aligned and long enough.
        Ok(unsafe { core::slice::from_raw_parts_mut(front.as_mut_ptr().cast(), count) })
    }

    #[inline]
    pub(crate) fn take<T: Plain>(&mut self, count: usize) -> Result<&'a mut [T], Error> {
        let room = self.take_unset(count)?;
        // SAFETY: the bytes are set, and any bytes are a valid `T`.
        Ok(if self.is_set { unsafe { assume_set(room) } } else { zeroed(room) })
    }

    /// An array from memory that the library has itself sized for it.
    #[inline]
    pub(crate) fn sized<T: Plain>(&mut self, count: usize) -> &'a mut [T] {
        self.take(count).expect("the memory was sized for this")
    }

    #[inline]
    pub(crate) fn take_one<T: Plain>(&mut self) -> Result<&'a mut T, Error> {
        self.take(1)?.first_mut().ok_or(Error::Workspace)
    }
}

/// Reads back arrays that an [`Arena`] handed out, if asked in the same order.
pub(crate) struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self(&bytes[(bytes.as_ptr().addr().wrapping_neg() % ALIGN).min(bytes.len())..])
    }

    #[inline]
    pub(crate) fn take<T: Plain + Copy>(&mut self, count: usize) -> &'a [T] {
        let front;
        (front, self.0) = self.0.split_at(padded::<T>(count));
        // SAFETY: `front` is 64-byte aligned unless it is empty, it is long enough, and any bytes are a valid `T`.
        if count == 0 { &[] } else { unsafe { core::slice::from_raw_parts(front.as_ptr().cast(), count) } }
    }
}

/// The same bytes as values of a type that is no more strictly aligned.
#[inline(always)]
pub(crate) fn cast<A: Plain + Copy, B: Plain + Copy>(values: &[A]) -> &[B] {
    const { assert!(align_of::<B>() <= align_of::<A>()) };
    // SAFETY: the new values lie inside the old ones and are aligned, and any set bytes are a valid `B`.
    unsafe { core::slice::from_raw_parts(values.as_ptr().cast(), size_of_val(values) / size_of::<B>()) }
}

/// The same for values that may be changed.
#[inline(always)]
pub(crate) fn cast_mut<A: Plain + Copy, B: Plain + Copy>(values: &mut [A]) -> &mut [B] {
    const { assert!(align_of::<B>() <= align_of::<A>()) };
    // SAFETY: as in `cast`, and any bytes that are written are a valid `A` too.
    unsafe { core::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), size_of_val(values) / size_of::<B>()) }
}

/// Fills `room` with zeros.
#[inline]
pub(crate) fn zeroed<T: Plain>(room: &mut [MaybeUninit<T>]) -> &mut [T] {
    // SAFETY: the write covers the slice, and zeros are a valid `T`.
    unsafe {
        room.as_mut_ptr().write_bytes(0, room.len());
        assume_set(room)
    }
}

/// # Safety
/// Every byte of `room` must have been written.
#[inline]
pub(super) unsafe fn assume_set<T: Plain>(room: &mut [MaybeUninit<T>]) -> &mut [T] {
    // SAFETY: the layouts agree, and any set bytes are a valid `T`.
    unsafe { core::slice::from_raw_parts_mut(room.as_mut_ptr().cast(), room.len()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stated_need_suffices_at_every_alignment() {
        let need = Need::UNALIGNED.and::<f64>(9).and::<u8>(1).bytes().unwrap();
        let mut bytes = [0; 512];
        for offset in 0..ALIGN {
            let mut arena = Arena::new(&mut bytes[offset..offset + need]);
            assert_eq!(arena.take::<f64>(9).unwrap().as_ptr().addr() % ALIGN, 0);
            assert!(arena.take::<u8>(1).is_ok());
            assert_eq!(arena.take::<u8>(1), Err(Error::Workspace));
        }
    }

    #[test]
    fn unset_memory_is_zeroed_before_it_is_seen() {
        let mut bytes = [MaybeUninit::new(0xff); 512];
        assert_eq!(Arena::unset(&mut bytes).take::<u64>(9).unwrap(), [0; 9]);
    }

    #[test]
    fn an_overflowing_need_is_refused() {
        assert_eq!(Need::ALIGNED.and::<f64>(usize::MAX / 4).bytes(), Err(Error::TooLarge));
    }
}
