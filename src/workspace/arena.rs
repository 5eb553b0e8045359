//! Carves typed arrays out of a byte buffer.
#![allow(unsafe_code)]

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
plain_numbers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, f32, f64);

// SAFETY: an array adds no padding to its elements.
unsafe impl<T: Plain, const N: usize> Plain for [T; N] {}

/// Defines a `repr(C)` struct and proves at compile time that it is [`Plain`].
macro_rules! plain {
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[$member_meta:meta])* $member_vis:vis $member:ident: $type:ty,)*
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

    pub(crate) fn bytes(self) -> Result<usize, Error> {
        if self.0 <= isize::MAX as usize { Ok(self.0) } else { Err(Error::TooLarge) }
    }
}

fn padded<T>(count: usize) -> usize {
    count.checked_mul(size_of::<T>()).and_then(|bytes| bytes.checked_next_multiple_of(ALIGN)).unwrap_or(usize::MAX)
}

/// Hands out arrays from the front of a buffer. Their contents are whatever the buffer held: write before reading.
pub(crate) struct Arena<'a>(&'a mut [u8]);

impl<'a> Arena<'a> {
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        let skip = (bytes.as_ptr().addr().wrapping_neg() % ALIGN).min(bytes.len());
        Self(&mut bytes[skip..])
    }

    /// The bytes not yet handed out.
    pub(crate) fn remaining(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn take<T: Plain>(&mut self, count: usize) -> Result<&'a mut [T], Error> {
        if count == 0 {
            return Ok(&mut []);
        }
        let bytes = padded::<T>(count);
        if bytes > self.0.len() {
            return Err(Error::Workspace);
        }
        let (front, rest) = core::mem::take(&mut self.0).split_at_mut(bytes);
        self.0 = rest;
        // SAFETY: `front` is exclusive, 64-byte aligned and long enough, and any bytes are a valid `T`.
        Ok(unsafe { core::slice::from_raw_parts_mut(front.as_mut_ptr().cast(), count) })
    }

    pub(crate) fn take_one<T: Plain>(&mut self) -> Result<&'a mut T, Error> {
        self.take(1)?.first_mut().ok_or(Error::Workspace)
    }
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
    fn an_overflowing_need_is_refused() {
        assert_eq!(Need::ALIGNED.and::<f64>(usize::MAX / 4).bytes(), Err(Error::TooLarge));
    }
}
