//! `sphgrid._core`: the library's calls on NumPy's memory, away from the GIL.
//!
//! The Python modules beside it check shapes, convert units and allocate. `sphgrid/_core.pyi` has the signatures.
#![deny(unsafe_code)]

mod arrays;
mod deposit;
mod estimate;
mod job;
mod kernel;
mod names;
mod probes;
mod view;

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use sphgrid::Error;

/// The exception for one of the library's errors.
fn raised(error: Error) -> PyErr {
    match error {
        Error::OutOfMemory | Error::TooLarge => PyMemoryError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::{
        arrays::weighted_mean,
        deposit::deposit,
        estimate::{estimate, measure},
        job::Pool,
        kernel::{Table, supports_per_h},
        names::backend_in_use,
        probes::probe,
        view::{View, camera_towards, rotation_towards},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAX_FIELDS: usize = sphgrid::MAX_FIELDS;
}
