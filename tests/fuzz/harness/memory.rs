//! Buffers that show a stray write by their guard bytes, and a stray read under AddressSanitizer.

use std::cell::RefCell;

const GUARD: usize = 1024;
const GUARD_BYTE: u8 = 0xa5;
/// A longer buffer is filled only this far from each end. Its middle keeps what earlier calls left there.
const FILLED: usize = 200_000;

thread_local! {
    /// Fresh memory would cost more than the calls under test.
    static SPARE: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

/// Memory that the library writes, between guards that are checked when it is dropped.
pub struct Guarded {
    storage: Vec<u8>,
    start: usize,
    pub len: usize,
}

impl Guarded {
    /// `len` bytes of `fill`, starting `offset` bytes past a multiple of 64.
    pub fn new(len: usize, offset: usize, fill: u8) -> Self {
        let needed = len + offset + 2 * GUARD + 64;
        let reused = SPARE.with_borrow_mut(|spare| {
            let best = (0..spare.len()).filter(|&i| spare[i].len() >= needed).min_by_key(|&i| spare[i].len());
            best.map(|i| spare.swap_remove(i))
        });
        let mut storage = reused.unwrap_or_else(|| vec![0; needed.next_power_of_two()]);
        let start = storage.as_ptr().align_offset(64) + GUARD + offset;
        storage[start - GUARD..start].fill(GUARD_BYTE);
        storage[start + len..][..GUARD].fill(GUARD_BYTE);
        storage[start..][..len.min(FILLED)].fill(fill);
        storage[start..][len.saturating_sub(FILLED)..len].fill(fill);
        Self { storage, start, len }
    }

    /// An aligned array of `count` doubles, each of which is `value`.
    pub fn doubles(count: usize, value: f64) -> Self {
        let mut buffer = Self::new(8 * count, 8 * (count % 8), 0);
        // SAFETY: the buffer is aligned and holds that many.
        unsafe { std::slice::from_raw_parts_mut(buffer.pointer::<f64>(), count) }.fill(value);
        buffer
    }

    pub fn pointer<T>(&mut self) -> *mut T {
        self.storage.as_mut_ptr().wrapping_add(self.start).cast()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.storage[self.start..][..self.len]
    }

    pub fn values(&self) -> Vec<f64> {
        self.bytes().as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        for guard in [self.start - GUARD, self.start + self.len] {
            assert!(self.storage[guard..][..GUARD] == [GUARD_BYTE; GUARD], "stray write beside {} bytes", self.len);
        }
        SPARE.with_borrow_mut(|spare| spare.push(std::mem::take(&mut self.storage)));
    }
}

/// A struct as a caller passes it: at any alignment and of any version, and ending where its allocation does.
pub struct Passed {
    storage: Box<[u8]>,
    offset: usize,
    pub is_null: bool,
}

impl Passed {
    pub fn new<T: Copy>(value: &T, offset: usize) -> Self {
        let mut storage = vec![0; offset + size_of::<T>()].into_boxed_slice();
        // SAFETY: there is room, and the ABI's structs have no padding.
        unsafe { storage[offset..].as_mut_ptr().cast::<T>().write_unaligned(*value) };
        Self { storage, offset, is_null: false }
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        &mut self.storage[self.offset..]
    }

    /// Cuts the struct or pads it with zeros, and sets its size member to match.
    pub fn resize(&mut self, size: usize) {
        let mut storage = self.storage.to_vec();
        storage.resize(self.offset + size, 0);
        self.storage = storage.into_boxed_slice();
        self.claim_size(size);
    }

    pub fn claim_size(&mut self, size: usize) {
        self.bytes()[..size_of::<usize>()].copy_from_slice(&size.to_ne_bytes());
    }

    /// The struct as the library should read it: members that it lacks are zero.
    pub fn read<T: Copy + Default>(&mut self) -> T {
        let mut value = T::default();
        let bytes = self.bytes();
        // SAFETY: the bytes came from a `T`, and no more are copied than either side has.
        unsafe { (&raw mut value).cast::<u8>().copy_from(bytes.as_ptr(), bytes.len().min(size_of::<T>())) };
        value
    }

    pub fn pointer<T>(&mut self) -> *mut T {
        if self.is_null { std::ptr::null_mut() } else { self.bytes().as_mut_ptr().cast() }
    }
}
