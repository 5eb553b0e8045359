//! Checked access to what the caller's pointers point at.

use core::mem::MaybeUninit;
use core::ops::Range;

use crate::Error;
use crate::error::require;
use crate::workspace::Arena;

/// No version of any struct is longer, so a larger size is an unset one.
const LONGEST_STRUCT: usize = 4096;

/// A `repr(C)` struct that starts with its size as a `usize`.
///
/// # Safety
/// It must have no padding, and zero or any bytes from a C caller must be a valid value.
pub(super) unsafe trait Growing: Sized {}

/// The size that a caller's struct claims.
unsafe fn size_of_struct<T: Growing>(pointer: *const T) -> Result<usize, Error> {
    require(!pointer.is_null(), Error::Pointer)?;
    // SAFETY: every version of the struct has its size.
    let size = unsafe { pointer.cast::<usize>().read_unaligned() };
    require(
        (size_of::<usize>()..=LONGEST_STRUCT).contains(&size) && size % size_of::<usize>() == 0,
        Error::StructSize,
    )?;
    Ok(size)
}

/// Copies a struct of any version. Members that it lacks are zero, and those unknown here must be.
pub(super) unsafe fn read_struct<T: Growing>(pointer: *const T) -> Result<T, Error> {
    // SAFETY: the caller's struct is `size` bytes long, and `T` accepts those bytes padded with zeros.
    unsafe {
        let size = size_of_struct(pointer)?;
        let bytes = core::slice::from_raw_parts(pointer.cast::<u8>(), size);
        let (known, unknown) = bytes.split_at(bytes.len().min(size_of::<T>()));
        require(unknown.iter().all(|&byte| byte == 0), Error::StructSize)?;
        let mut value = MaybeUninit::<T>::zeroed();
        value.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(known.as_ptr(), known.len());
        Ok(value.assume_init())
    }
}

/// Fills a struct of any version, keeping its size. Members unknown here become zero. Null is ignored.
pub(super) unsafe fn write_struct<T: Growing>(pointer: *mut T, value: &T) -> Result<(), Error> {
    if pointer.is_null() {
        return Ok(());
    }
    // SAFETY: the caller's struct is `size` bytes long, and `T` has no padding.
    unsafe {
        let (size, skip) = (size_of_struct(pointer)?, size_of::<usize>());
        let members = pointer.cast::<u8>().add(skip);
        members.write_bytes(0, size - skip);
        members.copy_from_nonoverlapping((&raw const *value).cast::<u8>().add(skip), size.min(size_of::<T>()) - skip);
    }
    Ok(())
}

pub(super) unsafe fn read<T>(pointer: *const T) -> Result<T, Error> {
    require(!pointer.is_null(), Error::Pointer)?;
    // SAFETY: it is not null, so it is valid.
    Ok(unsafe { pointer.read_unaligned() })
}

pub(super) unsafe fn write<T>(pointer: *mut T, value: T) -> Result<(), Error> {
    require(!pointer.is_null(), Error::Pointer)?;
    // SAFETY: it is not null, so it is valid.
    unsafe { pointer.write_unaligned(value) };
    Ok(())
}

/// The addresses of an array.
pub(super) fn addresses<T>(pointer: *const T, len: usize) -> Result<Range<usize>, Error> {
    require(!pointer.is_null() && pointer.is_aligned(), Error::Pointer)?;
    let bytes = len.checked_mul(size_of::<T>()).filter(|&bytes| bytes <= isize::MAX as usize);
    Ok(pointer.addr()..bytes.and_then(|bytes| pointer.addr().checked_add(bytes)).ok_or(Error::TooLarge)?)
}

pub(super) fn require_apart(a: &Range<usize>, b: &Range<usize>) -> Result<(), Error> {
    require(a.start.max(b.start) >= a.end.min(b.end), Error::Overlap)
}

/// The caller's memory, which may never have been written.
pub(super) unsafe fn unset<'a, T>(pointer: *mut T, len: usize) -> Result<&'a mut [MaybeUninit<T>], Error> {
    // SAFETY: the layouts agree, and any contents will do.
    unsafe { slice_mut(pointer.cast(), len) }
}

/// The caller's array, which must hold values.
pub(super) unsafe fn slice_mut<'a, T>(pointer: *mut T, len: usize) -> Result<&'a mut [T], Error> {
    addresses(pointer, len)?;
    // SAFETY: it is not null and is aligned, so it is valid for `len` values.
    Ok(unsafe { core::slice::from_raw_parts_mut(pointer, len) })
}

/// An object that lives at the front of a caller's buffer. The seal tells a live one from an ended or moved one.
#[repr(C)]
pub(super) struct Sealed<T, const TAG: usize> {
    seal: usize,
    value: T,
}

impl<T, const TAG: usize> Sealed<T, TAG> {
    /// The bytes that it takes from a buffer of any alignment.
    pub(super) const ROOM: usize = size_of::<Self>() + align_of::<Self>();

    /// Splits a buffer into an unsealed place for the object and the rest.
    pub(super) fn reserve(buffer: &mut [MaybeUninit<u8>]) -> Option<(*mut Self, Arena<'_>)> {
        let (front, rest) = buffer.split_at_mut_checked(Self::ROOM)?;
        let skip = front.as_ptr().addr().wrapping_neg() % align_of::<Self>();
        front[skip..skip + size_of::<usize>()].fill(MaybeUninit::new(0));
        Some((front[skip..].as_mut_ptr().cast(), Arena::unset(rest)))
    }

    /// The place of the value, which may be unset.
    pub(super) fn value(this: *mut Self) -> *mut T {
        this.wrapping_byte_add(core::mem::offset_of!(Self, value)).cast()
    }

    /// `this` must come from [`Self::reserve`], and must hold a value if it is to be sealed.
    pub(super) unsafe fn set_sealed(this: *mut Self, sealed: bool) {
        // SAFETY: the place is valid and aligned.
        unsafe { (*this).seal = if sealed { this.addr() ^ TAG } else { 0 } };
    }

    pub(super) unsafe fn is_sealed(this: *const Self) -> bool {
        // SAFETY: it is not null and is aligned, so it is valid.
        !this.is_null() && this.is_aligned() && unsafe { (*this).seal } == this.addr() ^ TAG
    }
}
