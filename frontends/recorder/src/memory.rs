//! Memory that may run out. Rust aborts when an ordinary allocation fails, so large arrays are asked for in a way that
//! can fail, and small ones fall back on a reserve.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System, alloc_zeroed};
use std::cell::UnsafeCell;
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

use crate::Result;

/// A number whose bytes may all be zero.
pub trait Number: Copy {}
impl Number for u8 {}
impl Number for f64 {}

/// An array of zeros, or an error if there is no room for it.
pub fn zeros<T: Number>(count: usize) -> Result<Vec<T>> {
    let lacking = || format!("out of memory: {:.1} MB are not to be had", count as f64 * size_of::<T>() as f64 / 1e6);
    let layout = Layout::array::<T>(count).map_err(|_| lacking())?;
    if count == 0 {
        return Ok(Vec::new());
    }
    // SAFETY: the layout is not empty. It is that of `count` values, and zeros are valid ones.
    unsafe {
        let data = alloc_zeroed(layout);
        if data.is_null() { Err(lacking()) } else { Ok(Vec::from_raw_parts(data.cast(), count, count)) }
    }
}

/// Several times what parsing the largest settings file takes. Its pages cost nothing until they are touched.
const RESERVE_BYTES: usize = 16 << 20;
/// The reserve's blocks are powers of two from this size on, and this is their alignment.
const SMALLEST_BLOCK: usize = 64;
/// Larger arrays of zeros come from [`zeros`], which can fail, so they must not use up the reserve.
const LARGEST_ZEROS: usize = 256 << 10;

#[repr(align(64))]
struct Reserve(UnsafeCell<[u8; RESERVE_BYTES]>);
// SAFETY: `BLOCKS` hands each byte to one owner at a time.
unsafe impl Sync for Reserve {}

struct Blocks {
    /// The bytes of the reserve that have been cut into blocks.
    used: usize,
    /// For each power of two, the offset of a free block. Each free block starts with the next.
    free: [Option<usize>; usize::BITS as usize],
}

static RESERVE: Reserve = Reserve(UnsafeCell::new([0; RESERVE_BYTES]));
static BLOCKS: Mutex<Blocks> = Mutex::new(Blocks { used: 0, free: [None; usize::BITS as usize] });

impl Reserve {
    fn at(&self, offset: usize) -> *mut u8 {
        self.0.get().cast::<u8>().wrapping_add(offset)
    }

    fn power(layout: Layout) -> usize {
        layout.size().max(SMALLEST_BLOCK).next_power_of_two().ilog2() as usize
    }

    fn take(&self, layout: Layout) -> *mut u8 {
        if layout.size() > RESERVE_BYTES || layout.align() > SMALLEST_BLOCK {
            return null_mut();
        }
        let (power, mut blocks) = (Self::power(layout), BLOCKS.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(offset) = blocks.free[power] {
            // SAFETY: `give_back` wrote the link.
            blocks.free[power] = unsafe { self.at(offset).cast::<Option<usize>>().read() };
            return self.at(offset);
        }
        let offset = blocks.used;
        if RESERVE_BYTES - offset < 1 << power {
            return null_mut();
        }
        blocks.used += 1 << power;
        self.at(offset)
    }

    /// Frees the block if it is one of the reserve's, and tells whether it is.
    unsafe fn give_back(&self, block: *mut u8, layout: Layout) -> bool {
        let offset = block.addr().wrapping_sub(self.at(0).addr());
        if offset < RESERVE_BYTES {
            let (power, mut blocks) = (Self::power(layout), BLOCKS.lock().unwrap_or_else(PoisonError::into_inner));
            // SAFETY: the caller is done with the block, which is aligned and has room for a link.
            unsafe { block.cast::<Option<usize>>().write(blocks.free[power].replace(offset)) };
        }
        offset < RESERVE_BYTES
    }
}

/// The host's `malloc`, and then the reserve. It is private to the library, like all of its symbols.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: a block is the system's or the reserve's, fits its layout, and goes back to where it came from.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the same.
        let block = unsafe { System.alloc(layout) };
        if block.is_null() { RESERVE.take(layout) } else { block }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above, and a block that is not null has room for the zeros.
        unsafe {
            let mut block = System.alloc_zeroed(layout);
            if block.is_null() && layout.size() <= LARGEST_ZEROS {
                block = RESERVE.take(layout);
                if !block.is_null() {
                    block.write_bytes(0, layout.size());
                }
            }
            block
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe {
            if !RESERVE.give_back(block, layout) {
                System.dealloc(block, layout);
            }
        }
    }
}
