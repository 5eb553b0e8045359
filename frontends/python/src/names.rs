//! The names that Python gives to the library's choices.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sphgrid::Backend;

use crate::raised;

/// The choice called `name`, or an error that lists them all.
pub fn choose<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|(known, _)| *known == name).map(|(_, choice)| *choice).ok_or_else(|| {
        let known: Vec<_> = choices.iter().map(|(known, _)| *known).collect();
        PyValueError::new_err(format!("unknown {what} '{name}'; choose from {}", known.join(", ")))
    })
}

pub fn backend(name: &str) -> PyResult<Backend> {
    let choices: Vec<_> = Backend::ALL.iter().map(|backend| (backend.name(), *backend)).collect();
    choose("backend", name, &choices)
}

#[pyfunction]
pub fn backend_in_use(name: &str) -> PyResult<&'static str> {
    backend(name)?.in_use().map(Backend::name).map_err(raised)
}
