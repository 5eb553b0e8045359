//! The cost of a deposit by particle size, method, output, fields and back end: `cargo bench --bench deposit`.

#[path = "../tests/deposit/scene.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod scene;
#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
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

fn time(
    criterion: &mut Criterion,
    [group, name]: [&str; 2],
    settings: Settings<'_>,
    length: usize,
    particles: &Particles<'_>,
    count: usize,
) {
    let (mut grid, mut workspace) = (vec![0.0; length], vec![0; settings.workspace_size().unwrap().best]);
    let mut group = criterion.benchmark_group(group);
    group.throughput(Throughput::Elements(count as u64));
    group.bench_function(name, |bencher| {
        bencher.iter(|| settings.deposit(particles, &mut grid, &mut workspace).unwrap())
    });
}

fn time_mass(criterion: &mut Criterion, id: [&str; 2], view: View, method: Method<'_>, backend: Backend, gas: &[Gas]) {
    time(
        criterion,
        id,
        Settings::new(view, method).backend(backend),
        view.cell_count().unwrap(),
        &particles(gas),
        gas.len(),
    );
}

fn sizes(criterion: &mut Criterion) {
    let (map, default, preview) = (unit_map([SIDE; 2]), wendland(1e-4), wendland(1e-2));
    for pixels in [0.2, 0.7, 2.0, 6.0, 30.0, 100.0] {
        let (gas, name) = (gas(pixels), format!("H from {pixels} px"));
        time_mass(criterion, ["exact", &name], map, Method::Exact(default), Backend::Best, &gas);
        time_mass(criterion, ["exact, portable", &name], map, Method::Exact(default), Backend::Portable, &gas);
        time_mass(criterion, ["exact at 1e-2", &name], map, Method::Exact(preview), Backend::Best, &gas);
    }
}

fn methods(criterion: &mut Criterion) {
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
                criterion,
                [name, &format!("H from {pixels} px")],
                unit_map([SIDE; 2]),
                method,
                Backend::Best,
                &gas[..count],
            );
        }
    }
}

fn outputs(criterion: &mut Criterion) {
    let (gas, method) = (gas(6.0), Method::Exact(wendland(1e-4)));
    let views = [
        ("clipped slab", unit_map([SIDE; 2]).slab(0.49, 0.51, Depth::Clip)),
        ("slice", View::slice([SIDE; 2], [0.0; 2], [1.0; 2], 0.5)),
        ("volume", unit_volume([128; 3])),
    ];
    for (name, view) in views {
        time_mass(criterion, ["outputs", name], view, method, Backend::Best, &gas);
    }
}

fn fields(criterion: &mut Criterion) {
    let (map, method) = (unit_map([SIDE; 2]), Method::Exact(wendland(1e-4)));
    for pixels in [0.2, 2.0, 30.0] {
        let gas = gas(pixels);
        let weighted = Field::mass().value(Column::member(&gas, |p| &p.h).unwrap());
        let all = [Field::mass(), weighted, weighted, weighted];
        for fields in [&all[..1], &all] {
            let (settings, id) = (Settings::new(map, method).fields(fields.len()), format!("{} fields", fields.len()));
            time(
                criterion,
                [&id, &format!("H from {pixels} px")],
                settings,
                fields.len() * SIDE * SIDE,
                &particles(&gas).fields(fields),
                gas.len(),
            );
        }
    }
}

fn tables(criterion: &mut Criterion) {
    for dim in [2, 3] {
        let spec = KernelSpec::new(Shape::WendlandC2, 1.0).kernel_dim(dim);
        let mut memory = vec![0; spec.size().unwrap()];
        criterion.bench_function(&format!("table/{dim}D"), |bencher| {
            bencher.iter(|| spec.build(&mut memory).unwrap().error())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = sizes, methods, outputs, fields, tables
}
criterion_main!(benches);
