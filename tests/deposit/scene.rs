//! Particles and calls that the tests share.

use std::array::from_fn;

use sphgrid::{Backend, Column, Depth, Kernel, KernelSpec, Method, Particles, Report, Settings, Shape, View};

use crate::support::{Random, thinning};

#[derive(Clone, Copy, Debug)]
pub struct Gas {
    pub position: [f64; 3],
    pub h: f64,
    pub mass: f64,
}

impl Gas {
    pub fn unit(position: [f64; 3], h: f64) -> Self {
        Self { position, h, mass: 1.0 }
    }
}

/// Particles in the unit box, with h spread over a range and masses over two decades.
pub fn cloud(count: usize, h: [f64; 2], seed: u64) -> Vec<Gas> {
    let mut random = Random(seed);
    let one = |_| Gas {
        position: from_fn(|_| random.uniform()),
        h: random.spread(h[0], h[1]),
        mass: random.spread(0.1, 10.0),
    };
    (0..count).map(one).collect()
}

pub fn particles(gas: &[Gas]) -> Particles<'_> {
    Particles::new(gas.len())
        .position(from_fn(|axis| Column::member(gas, |p| &p.position[axis]).unwrap()))
        .h(Column::member(gas, |p| &p.h).unwrap())
        .mass(Column::member(gas, |p| &p.mass).unwrap())
}

/// Memory full of signalling NaNs, at an odd address.
pub fn rubbish(bytes: usize) -> Vec<u8> {
    let mut memory = [0xa1, 0xff, 0xf1, 0x7f].repeat(bytes / 4 + 1);
    memory.truncate(bytes + 1);
    memory
}

/// Every back end that this processor has.
pub fn backends() -> impl Iterator<Item = Backend> {
    let named = if thinning() > 1 { &[Backend::Best] } else { &Backend::ALL[1..] };
    named.iter().copied().filter(|backend| backend.in_use().is_ok())
}

pub fn build(spec: KernelSpec<'_>) -> &'static Kernel<'static> {
    let memory = rubbish(spec.size().unwrap()).leak();
    Box::leak(Box::new(spec.build(&mut memory[1..]).unwrap()))
}

/// Wendland C2 with H = h.
pub fn wendland(tolerance: f64) -> &'static Kernel<'static> {
    build(KernelSpec::new(Shape::WendlandC2, 1.0).tolerance(tolerance))
}

pub fn reported(settings: Settings<'_>, length: usize, particles: &Particles<'_>) -> (Vec<f64>, Report) {
    // Fresh memory would take longer than most deposits. A test's later calls find what its earlier ones left.
    thread_local!(static KEPT: std::cell::Cell<Vec<u8>> = Default::default());
    let (mut grid, bytes) = (vec![0.0; length], settings.workspace_size().unwrap().best);
    let mut workspace = Some(KEPT.take()).filter(|kept| kept.len() > bytes).unwrap_or_else(|| rubbish(bytes));
    let report = settings.deposit(particles, &mut grid, &mut workspace[1..=bytes]).unwrap();
    KEPT.set(workspace);
    (grid, report)
}

pub fn deposit(view: View, method: Method<'_>, gas: &[Gas]) -> Vec<f64> {
    let (grid, report) = reported(Settings::new(view, method), view.cell_count().unwrap(), &particles(gas));
    report.check().unwrap();
    grid
}

pub fn unit_map(cells: [usize; 2]) -> View {
    View::projection(cells, [0.0; 2], [1.0; 2])
}

pub fn unit_volume(cells: [usize; 3]) -> View {
    View::volume(cells, [0.0; 3], [1.0; 3])
}

/// Each kind of output on the unit box, with its cell counts. A map ignores nz.
pub fn outputs([nx, ny, nz]: [usize; 3]) -> [(&'static str, View, [usize; 3]); 5] {
    let map = unit_map([nx, ny]);
    [
        ("projection", map, [nx, ny, 1]),
        ("slab", map.slab(0.2, 0.7, Depth::Centre), [nx, ny, 1]),
        ("clipped slab", map.slab(0.2, 0.7, Depth::Clip), [nx, ny, 1]),
        ("slice", View::slice([nx, ny], [0.0; 2], [1.0; 2], 0.4), [nx, ny, 1]),
        ("volume", unit_volume([nx, ny, nz]), [nx, ny, nz]),
    ]
}

pub fn mean(grid: &[f64]) -> f64 {
    grid.iter().sum::<f64>() / grid.len() as f64
}

pub fn peak(grid: &[f64]) -> f64 {
    grid.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

/// Asserts agreement within `tolerance` of the largest wanted value, which must not be zero.
#[track_caller]
pub fn assert_near(got: &[f64], wanted: &[f64], tolerance: f64, what: &str) {
    assert_eq!(got.len(), wanted.len(), "{what}");
    let errors: Vec<f64> = got.iter().zip(wanted).map(|(got, wanted)| got - wanted).collect();
    assert!(errors.iter().all(|error| error.is_finite()), "{what}: a value is not finite");
    let error = peak(&errors) / peak(wanted);
    assert!(error <= tolerance, "{what}: off by {error:.2e}, allowed {tolerance:.0e}");
}
