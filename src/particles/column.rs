//! One value per particle, read in place.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ops::Range;

use crate::Error;
use crate::error::require;
use crate::simd::prefetch;

/// A number type that a [`Column`] can read: `f32`, `f64` and the integers of 8 to 64 bits.
pub trait Scalar: Copy + sealed::Sealed + 'static {}

mod sealed {
    pub trait Sealed {
        const KIND: super::Kind;
    }
}

macro_rules! scalars {
    ($($kind:ident: $type:ty),*) => {
        /// The type of a column's values.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Kind {
            Constant(f64),
            $($kind,)*
        }

        $(impl Scalar for $type {}
        impl sealed::Sealed for $type {
            const KIND: Kind = Kind::$kind;
        })*

        impl Column<'_> {
            /// Fills `out` with the values at `indices`, which must be below the column's length.
            #[inline(always)]
            fn fill(&self, indices: impl Iterator<Item = usize>, out: &mut [f64]) {
                match self.kind {
                    Kind::Constant(value) => out.fill(value),
                    $(Kind::$kind => {
                        for (value, index) in out.iter_mut().zip(indices) {
                            // SAFETY: the constructors vouch for a value of this type at each index below the length.
                            *value = unsafe { self.data.offset(index as isize * self.stride).cast::<$type>().read_unaligned() } as f64;
                        }
                    })*
                }
            }
        }
    };
}
scalars!(F64: f64, F32: f32, I8: i8, U8: u8, I16: i16, U16: u16, I32: i32, U32: u32, I64: i64, U64: u64);

/// One value per particle, read in place from a slice or an array of structs, or one constant for all.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    data: *const u8,
    stride: isize,
    len: usize,
    kind: Kind,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: a column is a shared borrow of plain numbers.
unsafe impl Send for Column<'_> {}
// SAFETY: as above.
unsafe impl Sync for Column<'_> {}

impl<'a> Column<'a> {
    /// The values of a slice.
    pub fn new<T: Scalar>(values: &'a [T]) -> Self {
        // SAFETY: the slice holds these values.
        unsafe { Self::from_raw(values.as_ptr().cast(), size_of::<T>() as isize, values.len(), T::KIND) }
    }

    /// The same value for every particle.
    pub fn constant(value: f64) -> Self {
        // SAFETY: a constant reads no memory.
        unsafe { Self::from_raw(core::ptr::null(), 0, usize::MAX, Kind::Constant(value)) }
    }

    /// One member of each struct, such as `Column::member(&gas, |p| &p.position[0])`.
    ///
    /// Fails with [`Error::Column`] unless `pick` returns the same place inside every item.
    pub fn member<S, T: Scalar>(items: &'a [S], pick: impl Fn(&'a S) -> &'a T) -> Result<Self, Error> {
        let offset_in = |item: &'a S| (&raw const *pick(item)).addr().wrapping_sub((&raw const *item).addr());
        let Some(offset) = items.first().map(offset_in) else { return Ok(Self::new::<T>(&[])) };
        let inside = offset.checked_add(size_of::<T>()).is_some_and(|end| end <= size_of::<S>());
        if !inside || items.iter().any(|item| offset_in(item) != offset) {
            return Err(Error::Column);
        }
        let first = items.as_ptr().cast::<u8>().wrapping_add(offset);
        // SAFETY: `pick` has lent out a `&'a T` at this offset of every item.
        Ok(unsafe { Self::from_raw(first, size_of::<S>() as isize, items.len(), T::KIND) })
    }

    /// `count` values of a slice, from index `first` on and `step` apart. The step may be zero or negative.
    ///
    /// Fails with [`Error::Column`] if any of them lies outside the slice.
    pub fn strided<T: Scalar>(values: &'a [T], first: usize, step: isize, count: usize) -> Result<Self, Error> {
        let Some(steps) = count.checked_sub(1) else { return Ok(Self::new::<T>(&[])) };
        let span = isize::try_from(steps).ok().and_then(|steps| steps.checked_mul(step));
        let last = span.and_then(|span| first.checked_add_signed(span)).ok_or(Error::Column)?;
        require(first.max(last) < values.len(), Error::Column)?;
        // With more than one value, the step is shorter than the slice and cannot overflow.
        let stride = if steps == 0 { 0 } else { step * size_of::<T>() as isize };
        // SAFETY: the first and the last value lie in the slice, and so do those between.
        Ok(unsafe { Self::from_raw_parts(values.as_ptr().wrapping_add(first), stride, count) })
    }

    /// One column for each component of the vectors, such as x, y and z of `&[[f64; 3]]`.
    pub fn components<T: Scalar, const N: usize>(vectors: &'a [[T; N]]) -> [Self; N] {
        let (first, stride) = (vectors.as_ptr().cast::<T>(), size_of::<[T; N]>() as isize);
        // SAFETY: every vector has a value at this offset.
        core::array::from_fn(|axis| unsafe { Self::from_raw_parts(first.wrapping_add(axis), stride, vectors.len()) })
    }

    /// `count` values that lie `stride` bytes apart, in memory that another language owns.
    ///
    /// # Safety
    /// They must lie in one allocation, at any alignment, and stay there unchanged during `'a`.
    pub unsafe fn from_raw_parts<T: Scalar>(first: *const T, stride: isize, count: usize) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::from_raw(first.cast(), stride, count, T::KIND) }
    }

    /// The number of values, or `None` for a constant.
    pub fn count(&self) -> Option<usize> {
        (!matches!(self.kind, Kind::Constant(_))).then_some(self.len)
    }

    /// # Safety
    /// For every index below `len` that is read, `data + index * stride` must hold a value of `kind`, at any
    /// alignment, that does not change during `'a`.
    pub(crate) unsafe fn from_raw(data: *const u8, stride: isize, len: usize, kind: Kind) -> Self {
        Self { data, stride, len, kind, borrow: PhantomData }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Fills `out` with the values from `first` on.
    #[inline(always)]
    pub(crate) fn read_run(&self, first: usize, out: &mut [f64]) {
        assert!(first <= self.len && out.len() <= self.len - first);
        // A stride known at compile time lets the common layouts vectorise.
        match (self.kind, self.stride) {
            (Kind::F64, 8) => Self { kind: Kind::F64, stride: 8, ..*self }.fill(first.., out),
            (Kind::F64, 24) => Self { kind: Kind::F64, stride: 24, ..*self }.fill(first.., out),
            (Kind::F32, 4) => Self { kind: Kind::F32, stride: 4, ..*self }.fill(first.., out),
            _ => self.read_strided(first, out),
        }
    }

    #[inline(never)]
    fn read_strided(&self, first: usize, out: &mut [f64]) {
        self.fill(first..first + out.len(), out);
    }

    /// Asks for the values in `range` to be brought into cache.
    #[inline(always)]
    pub(crate) fn prefetch(&self, range: Range<usize>) {
        let step = self.stride.unsigned_abs().max(64);
        let first = self.data.wrapping_offset(
            (if self.stride < 0 { range.end } else { range.start } as isize).wrapping_mul(self.stride),
        );
        // Four at a time, or the loop would cost more than what it asks for.
        for four in (0..range.len() * self.stride.unsigned_abs()).step_by(4 * step) {
            (0..4).for_each(|line| prefetch(first.wrapping_add(four + line * step)));
        }
    }

    /// Fills `out` with the values at `indices`.
    #[inline(never)]
    pub(crate) fn read_at(&self, indices: &[usize], out: &mut [f64]) {
        assert!(indices.iter().all(|&index| index < self.len));
        self.fill(indices.iter().copied(), out);
    }

    /// Reads values that may be signalling NaNs, as a dead slot's may: widening one would trap.
    #[inline(always)]
    pub(crate) fn read_quietly(&self, out: &mut [f64], read: impl FnOnce(&Self, &mut [f64])) {
        let is_narrow = self.kind == Kind::F32;
        read(&Self { kind: if is_narrow { Kind::U32 } else { self.kind }, ..*self }, out);
        if is_narrow {
            for value in out {
                let bits = *value as u32;
                let is_nan = bits << 1 > 0xff00_0000;
                *value = f64::from(f32::from_bits(core::hint::black_box(if is_nan { 0x7fc0_0000 } else { bits })));
            }
        }
    }
}

impl From<f64> for Column<'_> {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl<'a, T: Scalar> From<&'a [T]> for Column<'a> {
    fn from(values: &'a [T]) -> Self {
        Self::new(values)
    }
}

impl<'a, T: Scalar, const N: usize> From<&'a [T; N]> for Column<'a> {
    fn from(values: &'a [T; N]) -> Self {
        Self::new(values)
    }
}

#[cfg(feature = "alloc")]
impl<'a, T: Scalar> From<&'a alloc::vec::Vec<T>> for Column<'a> {
    fn from(values: &'a alloc::vec::Vec<T>) -> Self {
        Self::new(values)
    }
}

#[cfg(feature = "ndarray")]
impl<'a, T: Scalar> From<ndarray::ArrayView1<'a, T>> for Column<'a> {
    fn from(values: ndarray::ArrayView1<'a, T>) -> Self {
        // The stride of a view of one value is arbitrary, and is never used.
        let stride = values.strides()[0].wrapping_mul(size_of::<T>() as isize);
        // SAFETY: the view borrows these values for `'a`.
        unsafe { Self::from_raw_parts(values.as_ptr(), stride, values.len()) }
    }
}
