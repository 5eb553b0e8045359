//! NumPy's memory as columns and buffers, without a copy.
//!
//! Each type holds a reference to its array, which keeps the memory alive. As with NumPy's own functions that
//! release the GIL, nothing stops another thread from writing to an input meanwhile.
#![allow(unsafe_code)]

use numpy::npyffi::_PyArray_GET_ITEM_DATA;
use numpy::{
    Element, PyArrayDescrMethods, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyReadwriteArrayDyn, PyUntypedArray,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use sphgrid::{Column, Error, Field, Particles, Scalar};

use crate::raised;

/// One number for each particle, or one for all.
pub struct Values {
    /// It is lent out for no longer than the owner lives.
    column: Column<'static>,
    _owner: Option<Py<PyUntypedArray>>,
}

/// # Safety
/// As for [`Column::from_raw_parts`].
unsafe fn read<T: Scalar>(first: *const u8, stride: isize, count: usize) -> Column<'static> {
    // SAFETY: the caller's promise.
    unsafe { Column::from_raw_parts(first.cast::<T>(), stride, count) }
}

impl<'py> FromPyObject<'_, 'py> for Values {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let Ok(array) = object.cast::<PyUntypedArray>() else {
            return Ok(Self { column: Column::constant(object.extract()?), _owner: None });
        };
        let (kind, &[count], &[stride]) = (array.dtype(), array.shape(), array.strides()) else {
            return Err(raised(Error::Column));
        };
        let read = match (kind.kind(), kind.itemsize()) {
            _ if kind.is_native_byteorder() == Some(false) => return Err(raised(Error::Column)),
            (b'f', 8) => read::<f64>,
            (b'f', 4) => read::<f32>,
            (b'i', 8) => read::<i64>,
            (b'i', 4) => read::<i32>,
            (b'i', 2) => read::<i16>,
            (b'i', 1) => read::<i8>,
            (b'u', 8) => read::<u64>,
            (b'u', 4) => read::<u32>,
            (b'u', 2) => read::<u16>,
            (b'u' | b'b', 1) => read::<u8>,
            _ => return Err(raised(Error::Column)),
        };
        // SAFETY: the array has `count` values of this type at this stride, and its owner keeps them alive.
        let column = unsafe { read((*_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data.cast(), stride, count) };
        Ok(Self { column, _owner: Some(array.to_owned().unbind()) })
    }
}

impl Values {
    pub fn column(&self) -> Column<'_> {
        self.column
    }
}

#[derive(FromPyObject)]
struct Factors {
    mass: bool,
    value: Option<Values>,
    weight: Option<Values>,
    divisor: Option<Values>,
}

/// `sphgrid._particles.Columns`.
#[derive(FromPyObject)]
pub struct Columns {
    pub count: usize,
    position: [Values; 3],
    h: Option<Values>,
    mass: Option<Values>,
    line: Option<Values>,
    velocity: Option<[Values; 3]>,
    width: Option<Values>,
    /// A column, and the value in it that marks a live particle.
    mask: Option<(Values, f64)>,
    fields: Vec<Factors>,
}

impl Columns {
    pub fn field_count(&self) -> usize {
        self.fields.len()
    }

    /// Calls `work` with the particles.
    pub fn lend<R>(&self, work: impl FnOnce(Particles<'_>) -> R) -> R {
        let fields: Vec<_> = self.fields.iter().map(field).collect();
        let position = self.position.each_ref().map(Values::column);
        let mut particles = Particles::new(self.count).position(position).fields(&fields);
        if let Some(h) = &self.h {
            particles = particles.h(h.column());
        }
        if let Some(mass) = &self.mass {
            particles = particles.mass(mass.column());
        }
        if let (Some(line), Some(width)) = (&self.line, &self.width) {
            particles = particles.line(line.column(), width.column());
        }
        if let (Some(velocity), Some(width)) = (&self.velocity, &self.width) {
            particles = particles.doppler_line(velocity.each_ref().map(Values::column), width.column());
        }
        if let Some((mask, live)) = &self.mask {
            particles = particles.mask(mask.column(), *live..=*live);
        }
        work(particles)
    }
}

fn field(factors: &Factors) -> Field<'_> {
    let [value, weight, divisor] =
        [&factors.value, &factors.weight, &factors.divisor].map(|values| values.as_ref().map(Values::column));
    let field = match (factors.mass, value) {
        (true, None) => Field::mass(),
        (true, Some(value)) => Field::mass().value(value),
        (false, value) => Field::of(value.unwrap_or(Column::constant(1.0))),
    };
    let field = weight.map_or(field, |weight| field.weight(weight));
    divisor.map_or(field, |divisor| field.divisor(divisor))
}

/// An array that the package has made for one job, and that nothing else touches until the job has ended.
pub struct Buffer<T> {
    values: *mut [T],
    _owner: Py<PyArrayDyn<T>>,
}

// SAFETY: it stands for an exclusive borrow, and its owner may be held by any thread.
unsafe impl<T: Send> Send for Buffer<T> {}

impl<'py, T: Element + 'py> FromPyObject<'_, 'py> for Buffer<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array = object.cast::<PyArrayDyn<T>>()?;
        let values: *mut [T] = array.try_readwrite()?.as_slice_mut()?;
        Ok(Self { values, _owner: array.to_owned().unbind() })
    }
}

impl<T> Buffer<T> {
    pub fn values(&mut self) -> &mut [T] {
        // SAFETY: the owner keeps the memory alive, and the package gives the array to no one else.
        unsafe { &mut *self.values }
    }
}

#[pyfunction]
pub fn weighted_mean(
    mut values: PyReadwriteArrayDyn<'_, f64>,
    weights: PyReadonlyArrayDyn<'_, f64>,
    fill: f64,
) -> PyResult<()> {
    let py = weights.py();
    let (values, weights) = (values.as_slice_mut()?, weights.as_slice()?);
    py.detach(|| sphgrid::weighted_mean(values, weights, fill)).map_err(raised)
}
