//! Kernel tables.

use std::cell::RefCell;

use pyo3::prelude::*;
use sphgrid::{KernelSpec, KernelTable, Shape, support_per_h};

use crate::names::choose;
use crate::raised;

const SHAPES: &[(&str, Shape<'static>)] = &[
    ("cubic", Shape::Cubic),
    ("quartic", Shape::Quartic),
    ("quintic", Shape::Quintic),
    ("wendland-c2", Shape::WendlandC2),
    ("wendland-c4", Shape::WendlandC4),
    ("wendland-c6", Shape::WendlandC6),
    ("gaussian", Shape::Gaussian),
];

#[pyclass(frozen, module = "sphgrid._core")]
pub struct Table(pub KernelTable);

#[pymethods]
impl Table {
    /// `shape` is a name, or a function of q.
    #[new]
    fn new(
        shape: &Bound<'_, PyAny>,
        support_per_h: f64,
        kernel_dim: u32,
        tolerance: f64,
        subsamples: usize,
        sharp_rim: bool,
    ) -> PyResult<Self> {
        let build = |shape: Shape<'_>| {
            let spec = KernelSpec::new(shape, support_per_h).kernel_dim(kernel_dim).tolerance(tolerance);
            KernelTable::from_spec(&spec.subsamples(subsamples).sharp_rim(sharp_rim)).map(Self).map_err(raised)
        };
        if !shape.is_callable() {
            return build(choose("kernel", &shape.str()?.to_cow()?, SHAPES)?);
        }
        // After an exception the function is not called again, and the NaN makes the library give up.
        let failure = RefCell::new(None);
        let table = build(Shape::Custom(&|q| {
            if failure.borrow().is_some() {
                return f64::NAN;
            }
            shape.call1((q,)).and_then(|value| value.extract()).unwrap_or_else(|error| {
                failure.replace(Some(error));
                f64::NAN
            })
        }));
        failure.into_inner().map_or(table, Err)
    }

    #[getter]
    fn error(&self) -> f64 {
        self.0.kernel().error()
    }
}

#[pyfunction]
pub fn supports_per_h() -> Vec<(&'static str, f64)> {
    macro_rules! named {
        ($($name:ident)*) => { vec![$((stringify!($name), support_per_h::$name)),*] };
    }
    named!(
        GADGET PYNBODY SPLASH_CUBIC SPLASH_QUARTIC SPLASH_QUINTIC
        SWIFT_CUBIC SWIFT_QUARTIC SWIFT_QUINTIC SWIFT_WENDLAND_C2 SWIFT_WENDLAND_C4 SWIFT_WENDLAND_C6
        SWIFT_2D_CUBIC SWIFT_2D_QUARTIC SWIFT_2D_QUINTIC SWIFT_2D_WENDLAND_C2 SWIFT_2D_WENDLAND_C4 SWIFT_2D_WENDLAND_C6
    )
}
