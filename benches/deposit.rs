//! The cost of a deposit by particle size, method, output, fields and back end: `cargo bench --bench deposit`.

#[path = "../tests/deposit/scene.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod scene;
#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Instant;

use scene::{Gas, cloud, particles, unit_map, unit_volume, wendland};
use sphgrid::{Backend, Column, Depth, Field, KernelSpec, Method, Particles, Settings, Shape, View};

const SIDE: usize = 512;

/// Particles with supports from `pixels` to twice that, stored cell by cell as a simulation keeps them.
fn gas(pixels: f64) -> Vec<Gas> {
    let count = (2e6 / (1.0 + pixels).min(20.0)) as usize;
    let mut gas = cloud(count, [pixels / SIDE as f64, 2.0 * pixels / SIDE as f64], 1);
    gas.sort_by_key(|p| p.position.map(|x| (x * 16.0) as u8));
    gas
}

/// Prints the best of five times for each of `count` things, unless the command line names another group.
fn report([group, name]: [&str; 2], count: usize, mut work: impl FnMut()) {
    if std::env::args().skip(1).any(|word| !word.starts_with('-') && !format!("{group}/{name}").contains(&word)) {
        return;
    }
    let once = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    println!("{group:<16} {name:<16} {:12.0} ns", (0..5).map(once).fold(f64::MAX, f64::min) * 1e9 / count as f64);
}

fn time(id: [&str; 2], settings: Settings<'_>, length: usize, particles: &Particles<'_>, count: usize) {
    let (mut grid, mut workspace) = (vec![0.0; length], vec![0; settings.workspace_size().unwrap().best]);
    report(id, count, || _ = settings.deposit(particles, &mut grid, &mut workspace).unwrap());
}

fn time_mass(id: [&str; 2], view: View, method: Method<'_>, backend: Backend, gas: &[Gas]) {
    time(id, Settings::new(view, method).backend(backend), view.cell_count().unwrap(), &particles(gas), gas.len());
}

fn sizes() {
    let (map, default, preview) = (unit_map([SIDE; 2]), wendland(1e-4), wendland(1e-2));
    for pixels in [0.2, 0.7, 2.0, 6.0, 30.0, 100.0] {
        let (gas, name) = (gas(pixels), format!("H from {pixels} px"));
        for &backend in Backend::ALL[1..].iter().filter(|backend| backend.in_use().is_ok()) {
            time_mass([&format!("exact, {}", backend.name()), &name], map, Method::Exact(default), backend, &gas);
        }
        time_mass(["exact at 1e-2", &name], map, Method::Exact(preview), Backend::Best, &gas);
    }
}

fn methods() {
    let kernel = wendland(1e-4);
    let methods = [
        ("centre", Method::Centre(kernel)),
        ("original", Method::Original(kernel)),
        ("subsampled", Method::Subsampled(kernel)),
        ("exact at 1e-7", Method::Exact(wendland(1e-7))),
        ("ngp", Method::Ngp),
        ("cic", Method::Cic),
        ("pcs", Method::Pcs),
    ];
    for pixels in [0.2, 6.0] {
        let gas = gas(pixels);
        for (name, method) in methods {
            let count = if name == "subsampled" || name == "exact at 1e-7" { 2000 } else { gas.len() };
            time_mass(
                [name, &format!("H from {pixels} px")],
                unit_map([SIDE; 2]),
                method,
                Backend::Best,
                &gas[..count],
            );
        }
    }
}

fn outputs() {
    let (gas, method) = (gas(6.0), Method::Exact(wendland(1e-4)));
    let views = [
        ("clipped slab", unit_map([SIDE; 2]).slab(0.49, 0.51, Depth::Clip)),
        ("slice", View::slice([SIDE; 2], [0.0; 2], [1.0; 2], 0.5)),
        ("volume", unit_volume([128; 3])),
    ];
    for (name, view) in views {
        time_mass(["outputs", name], view, method, Backend::Best, &gas);
    }
}

fn fields() {
    let (map, method) = (unit_map([SIDE; 2]), Method::Exact(wendland(1e-4)));
    for pixels in [0.2, 2.0, 30.0] {
        let gas = gas(pixels);
        let weighted = Field::mass().value(Column::member(&gas, |p| &p.h).unwrap());
        let all = [Field::mass(), weighted, weighted, weighted];
        for fields in [&all[..1], &all] {
            let (settings, id) = (Settings::new(map, method).fields(fields.len()), format!("{} fields", fields.len()));
            time(
                [&id, &format!("H from {pixels} px")],
                settings,
                fields.len() * SIDE * SIDE,
                &particles(&gas).fields(fields),
                gas.len(),
            );
        }
    }
}

fn tables() {
    for dim in [2, 3] {
        let spec = KernelSpec::new(Shape::WendlandC2, 1.0).kernel_dim(dim);
        let mut memory = vec![0; spec.size().unwrap()];
        report(["table", &format!("{dim}D")], 1, || _ = spec.build(&mut memory).unwrap());
    }
}

fn main() {
    sizes();
    methods();
    outputs();
    fields();
    tables();
}
