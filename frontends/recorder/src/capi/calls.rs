//! What every call does: reads C's structs and strings, and turns an outcome into a status.

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use crate::guard::guarded;
use crate::host::Log;
use crate::{Failure, Outcome, Result, require};

/// The size that one of the header's structs claims.
pub unsafe fn claimed_size<T>(pointer: *const T) -> Result<usize> {
    require!(!pointer.is_null(), "a struct is a null pointer");
    // SAFETY: every version of the struct starts with its size.
    let size = unsafe { pointer.cast::<usize>().read_unaligned() };
    require!(
        (8..=4096).contains(&size) && size % size_of::<usize>() == 0,
        "a struct's `size` is {size}: set it to its sizeof"
    );
    Ok(size)
}

/// Copies one of the header's structs, of any version. Members that it lacks are zero, and those unknown here must be.
pub unsafe fn read_struct<T>(pointer: *const T) -> Result<T> {
    // SAFETY: the caller's struct is as long as it claims, and zeros are valid for every member.
    unsafe {
        let bytes = std::slice::from_raw_parts(pointer.cast::<u8>(), claimed_size(pointer)?);
        let (known, unknown) = bytes.split_at(bytes.len().min(size_of::<T>()));
        require!(
            unknown.iter().all(|&byte| byte == 0),
            "a struct sets members that this version of the recorder lacks"
        );
        let mut value = std::mem::MaybeUninit::<T>::zeroed();
        value.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(known.as_ptr(), known.len());
        Ok(value.assume_init())
    }
}

/// Null is empty.
unsafe fn bytes<'a>(text: *const c_char) -> &'a [u8] {
    // SAFETY: it is not null, so it is a C string.
    if text.is_null() { b"" } else { unsafe { CStr::from_ptr(text) }.to_bytes() }
}

pub unsafe fn string(text: *const c_char) -> String {
    // SAFETY: the same promise.
    String::from_utf8_lossy(unsafe { bytes(text) }).into_owned()
}

pub unsafe fn path(text: *const c_char) -> Option<PathBuf> {
    // SAFETY: the same promise.
    Some(unsafe { bytes(text) }).filter(|bytes| !bytes.is_empty()).map(|bytes| OsStr::from_bytes(bytes).into())
}

/// Runs `work`, and logs any error or panic that has not been logged yet.
pub fn status(log: Log, work: impl FnOnce() -> Result<Outcome>) -> c_int {
    let outcome = guarded(work).unwrap_or_else(|problem| {
        log.write(true, &problem);
        Err(Failure::BadCall)
    });
    outcome.map_or_else(|failure| failure as c_int, |()| 0)
}
