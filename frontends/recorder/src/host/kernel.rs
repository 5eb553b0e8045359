//! The host's kernel.

use sphgrid::{Kernel, KernelSpec, KernelTable, Shape};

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

/// All that a table is made from.
#[derive(Clone, Copy, PartialEq)]
pub struct KernelChoice {
    /// The kernel's number in `sphgrid.h` and its H/h. Without one, the `sph` estimator takes the cubic spline.
    pub of_host: Option<(u32, f64)>,
    pub is_2d: bool,
    pub tolerance: f64,
    pub has_sharp_rim: bool,
}

pub struct HostKernel {
    table: KernelTable,
    pub choice: KernelChoice,
    pub support_per_h: f64,
}

impl HostKernel {
    pub const SHAPE_NUMBERS: std::ops::RangeInclusive<u32> = 1..=SHAPES.len() as u32;

    pub fn new(choice: KernelChoice) -> Result<Self> {
        let (number, support_per_h) = choice.of_host.unwrap_or((1, 1.0));
        let spec = KernelSpec::new(SHAPES[number as usize - 1], support_per_h);
        let spec = spec.kernel_dim(if choice.is_2d { 2 } else { 3 }).tolerance(choice.tolerance);
        let spec = spec.sharp_rim(choice.has_sharp_rim);
        let table = KernelTable::from_spec(&spec).map_err(|error| error.to_string())?;
        Ok(Self { table, choice, support_per_h })
    }

    pub fn kernel(&self) -> &Kernel<'_> {
        self.table.kernel()
    }
}
