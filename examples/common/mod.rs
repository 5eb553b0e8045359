//! What the examples share: particles, maps, threads and output files. It is all that a small frontend needs.
#![allow(dead_code, reason = "each example uses its own part")]

pub mod map;
pub mod output;
pub mod quadrature;

use std::sync::Mutex;
use std::thread;

use sphgrid::{Column, Executor, Kernel, KernelSpec, Method, Particles, Shape, Task, Tasks, support_per_h};

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy)]
pub struct Particle {
    pub position: [f64; 3],
    pub h: f64,
    pub mass: f64,
}

/// Lends an array of structs to the library, which reads it in place.
pub fn columns(gas: &[Particle]) -> Result<Particles<'_>> {
    let coordinate = |axis: usize| Column::member(gas, move |particle| &particle.position[axis]);
    Ok(Particles::new(gas.len())
        .position([coordinate(0)?, coordinate(1)?, coordinate(2)?])
        .h(Column::member(gas, |particle| &particle.h)?)
        .mass(Column::member(gas, |particle| &particle.mass)?))
}

/// Builds a table in memory that lasts as long as the program.
pub fn build(spec: KernelSpec<'_>) -> Result<Kernel<'static>> {
    Ok(spec.build(vec![0; spec.size()?].leak())?)
}

/// H/h in Borrow & Kelly's paper.
pub const PAPER_SUPPORT: f64 = support_per_h::SWIFT_2D_WENDLAND_C2;

/// Their kernel, the 2D Wendland C2. The default of 32 subsamples is theirs too.
pub fn paper_kernel() -> Result<Kernel<'static>> {
    build(KernelSpec::new(Shape::WendlandC2, PAPER_SUPPORT).kernel_dim(2))
}

/// Their three methods, and the exact one.
pub fn paper_methods<'a>(kernel: &'a Kernel<'a>) -> [(&'static str, Method<'a>); 4] {
    [
        ("histogram", Method::Ngp),
        ("original", Method::Original(kernel)),
        ("subsampled", Method::Subsampled(kernel)),
        ("exact", Method::Exact(kernel)),
    ]
}

/// Runs the library's tasks on every core. A frontend that has a thread pool would use that.
pub struct AllCores;

impl Executor for AllCores {
    fn threads(&self) -> usize {
        thread::available_parallelism().map_or(1, usize::from)
    }

    fn run(&self, tasks: Tasks<'_>) {
        let queue = Mutex::new(tasks);
        let work = || std::iter::from_fn(|| queue.lock().ok()?.next()).for_each(Task::run);
        thread::scope(|scope| {
            for _ in 1..self.threads() {
                scope.spawn(work);
            }
            work();
        });
    }
}
