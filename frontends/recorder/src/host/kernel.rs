//! The host's kernel.

use sphgrid::{Kernel, KernelSpec, KernelTable, Shape};

use super::Host;
use crate::Result;

/// In the order of `SPHGRID_CUBIC` to `SPHGRID_GAUSSIAN`, which count from 1.
const SHAPES: [Shape<'static>; 7] = [
    Shape::Cubic,
    Shape::Quartic,
    Shape::Quintic,
    Shape::WendlandC2,
    Shape::WendlandC4,
    Shape::WendlandC6,
    Shape::Gaussian,
];

pub struct HostKernel {
    table: KernelTable,
    pub tolerance: f64,
    pub support_per_h: f64,
}

impl HostKernel {
    pub const SHAPE_NUMBERS: std::ops::RangeInclusive<u32> = 1..=SHAPES.len() as u32;

    /// A host without a kernel gets the cubic spline, for the `sph` estimator.
    pub fn new(host: &Host, tolerance: f64) -> Result<Self> {
        let (number, support_per_h) = host.kernel.unwrap_or((1, 1.0));
        let spec = KernelSpec::new(SHAPES[number as usize - 1], support_per_h);
        let spec = spec.kernel_dim(if host.is_2d { 2 } else { 3 }).tolerance(tolerance);
        let table = KernelTable::from_spec(&spec).map_err(|error| error.to_string())?;
        Ok(Self { table, tolerance, support_per_h })
    }

    pub fn kernel(&self) -> &Kernel<'_> {
        self.table.kernel()
    }
}
