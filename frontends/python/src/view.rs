//! Views, built step by step as in Rust.

use pyo3::prelude::*;
use sphgrid::{Depth, Measure, PixelOrder};

use crate::names::choose;
use crate::raised;

type Vector = [f64; 3];

#[pyclass(frozen, module = "sphgrid._core")]
pub struct View(pub sphgrid::View);

#[pymethods]
impl View {
    #[staticmethod]
    fn projection(cells: [usize; 2], lower: [f64; 2], upper: [f64; 2]) -> Self {
        Self(sphgrid::View::projection(cells, lower, upper))
    }

    #[staticmethod]
    fn slice(cells: [usize; 2], lower: [f64; 2], upper: [f64; 2], z: f64) -> Self {
        Self(sphgrid::View::slice(cells, lower, upper, z))
    }

    #[staticmethod]
    fn volume(cells: [usize; 3], lower: Vector, upper: Vector) -> Self {
        Self(sphgrid::View::volume(cells, lower, upper))
    }

    #[staticmethod]
    fn sky(nside: usize, order: &str, observer: Vector) -> PyResult<Self> {
        let order = choose("order", order, &[("ring", PixelOrder::Ring), ("nested", PixelOrder::Nested)])?;
        Ok(Self(sphgrid::View::sky(nside, order, observer)))
    }

    #[staticmethod]
    fn camera(cells: [usize; 2], lower: [f64; 2], upper: [f64; 2], observer: Vector) -> Self {
        Self(sphgrid::View::camera(cells, lower, upper, observer))
    }

    fn shell(&self, near: f64, far: f64) -> Self {
        Self(self.0.shell(near, far))
    }

    fn measure(&self, measure: &str) -> PyResult<Self> {
        let measure = choose("measure", measure, &[("column", Measure::Column), ("amount", Measure::Amount)])?;
        Ok(Self(self.0.measure(measure)))
    }

    fn channels(&self, count: usize, first_edge: f64, last_edge: f64) -> Self {
        Self(self.0.channels(count, first_edge, last_edge))
    }

    fn hubble_flow(&self, rate: f64) -> Self {
        Self(self.0.hubble_flow(rate))
    }

    fn slab(&self, lower: f64, upper: f64, depth: &str) -> PyResult<Self> {
        let depth = choose("depth", depth, &[("centre", Depth::Centre), ("clip", Depth::Clip)])?;
        Ok(Self(self.0.slab(lower, upper, depth)))
    }

    fn periodic(&self, period: Vector) -> Self {
        Self(self.0.periodic(period))
    }

    fn rotated(&self, rotation: [Vector; 3], centre: Vector) -> Self {
        Self(self.0.rotated(rotation, centre))
    }

    fn window(&self, start: [usize; 3], cells: [usize; 3]) -> Self {
        Self(self.0.window(start, cells))
    }

    fn is_periodic(&self) -> bool {
        self.0.period() != [0.0; 3]
    }

    /// The shape of one field. It raises if the view is invalid.
    fn shape(&self) -> PyResult<Vec<usize>> {
        self.0.cell_count().map(|_| self.0.shape().collect()).map_err(raised)
    }
}

#[pyfunction]
pub fn rotation_towards(line_of_sight: Vector, up: Vector) -> PyResult<[Vector; 3]> {
    sphgrid::rotation_towards(line_of_sight, up).map_err(raised)
}

/// The camera's lower and upper bounds, and its rotation.
#[pyfunction]
pub fn camera_towards(
    cells: [usize; 2],
    position: Vector,
    target: Vector,
    up: Vector,
    angle: f64,
) -> PyResult<(Vector, Vector, [Vector; 3])> {
    let view = sphgrid::View::camera_towards(cells, position, target, up, angle).map_err(raised)?;
    Ok((view.lower(), view.upper(), view.rotation()))
}
