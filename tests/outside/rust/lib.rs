//! What both programs ask of sphgrid.
#![no_std]

use sphgrid::{Column, Error, KernelSpec, Method, Particles, Settings, Shape, View};

pub const MEMORY_BYTES: usize = 8 << 20;

/// The mass in a one-pixel map of a particle of mass 3.
pub fn mapped_mass(memory: &mut [u8]) -> Result<f64, Error> {
    let spec = KernelSpec::new(Shape::Cubic, 1.0);
    let (table, workspace) = memory.split_at_mut(spec.size()?);
    let kernel = spec.build(table)?;
    let half = Column::constant(0.5);
    let particle = Particles::new(1).position([half; 3]).h(half).mass(Column::constant(3.0));
    let view = View::projection([1, 1], [0.0; 2], [1.0; 2]);
    let mut pixel = [0.0];
    Settings::new(view, Method::Exact(&kernel)).deposit(&particle, &mut pixel, workspace)?;
    Ok(pixel[0])
}
