//! The cost of probes, and how it grows with them and with the particles: `cargo bench --bench probes`.

#[path = "../tests/support/mod.rs"]
mod support;

use std::array::from_fn;
use std::time::Instant;

use sphgrid::{Backend, Column, Kernel, KernelSpec, Particles, Probes, Shape, support_per_h};
use support::Random;

type Vector = [f64; 3];

struct Gas {
    positions: Vec<Vector>,
    supports: Vec<f64>,
}

/// The format is in data/README.md.
fn galaxy() -> Gas {
    let bytes = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/galaxy.bin")).unwrap();
    let float = |record: &[u8], index: usize| f64::from(f32::from_le_bytes(record.as_chunks().0[index]));
    let one =
        |record: &[u8]| (from_fn(|axis| float(record, axis)), float(record, 3) * support_per_h::SWIFT_WENDLAND_C2);
    let (positions, supports) = bytes[16..].chunks_exact(22).map(one).unzip();
    Gas { positions, supports }
}

fn anywhere(count: usize, random: &mut Random) -> Vec<Vector> {
    (0..count).map(|_| from_fn(|_| random.uniform())).collect()
}

/// A periodic unit box with 50 neighbours to a kernel, stored cell by cell as a simulation keeps it, or in no order.
fn filled_box(count: usize, is_sorted: bool) -> Gas {
    let mut positions = anywhere(count, &mut Random(1));
    if is_sorted {
        positions.sort_by_cached_key(|position| position.map(|x| (x * 16.0) as u8));
    }
    Gas { positions, supports: vec![(50.0 / (4.0 / 3.0 * std::f64::consts::PI * count as f64)).cbrt(); count] }
}

/// The leaves of an octree that hold at most 32 particles each, as their lower and upper corners.
fn octree(positions: Vec<Vector>, lower: Vector, side: f64) -> Vec<(Vector, Vector)> {
    if positions.len() <= 32 {
        return vec![(lower, lower.map(|x| x + side))];
    }
    let half = 0.5 * side;
    let child = |octant: usize| {
        let is_upper = |axis: usize| octant >> axis & 1 == 1;
        let inside =
            positions.iter().filter(|at| (0..3).all(|axis| (at[axis] >= lower[axis] + half) == is_upper(axis)));
        octree(inside.copied().collect(), from_fn(|axis| lower[axis] + if is_upper(axis) { half } else { 0.0 }), half)
    };
    (0..8).flat_map(child).collect()
}

/// The best of three times in seconds, with both trees' construction but without allocation.
fn seconds(probes: Probes<'_>, count: usize, kernel: &Kernel<'_>, gas: &Gas) -> f64 {
    let particles = Particles::new(gas.supports.len()).position(Column::components(&gas.positions));
    let particles = particles.h(Column::new(&gas.supports)).mass(1.0.into());
    let (mut values, mut workspace) = (vec![0.0; count], vec![1; probes.workspace_size().unwrap().best]);
    let once = |_| {
        let start = Instant::now();
        probes.deposit(kernel, &particles, &mut values, &mut workspace).unwrap().check().unwrap();
        start.elapsed().as_secs_f64()
    };
    (0..3).map(once).fold(f64::INFINITY, f64::min)
}

fn on_the_galaxy(kernel: &Kernel<'_>) {
    let gas = galaxy();
    let (count, stars) = (gas.supports.len(), Column::components(&gas.positions));
    let (lower, upper): (Vec<_>, Vec<_>) = octree(gas.positions.clone(), [-48.1; 3], 96.0).into_iter().unzip();
    let towards = |vector: Vector| vector.map(Column::constant);
    let cases = [
        ("rays, face-on", count, Probes::rays(count, stars, towards([0.0, 0.0, 1.0]))),
        ("rays, edge-on", count, Probes::rays(count, stars, towards([0.0, 1.0, 0.0]))),
        ("segments to one observer", count, Probes::segments(count, stars, towards([30.0, 40.0, 20.0]))),
        (
            "leaves of an octree",
            lower.len(),
            Probes::boxes(lower.len(), Column::components(&lower), Column::components(&upper)),
        ),
        ("points", count, Probes::points(count, stars)),
    ];
    println!("| On the galaxy | Probes | Time | Portable |\n|---|---|---|---|");
    for (name, count, probes) in cases {
        let [best, portable] =
            [Backend::Best, Backend::Portable].map(|backend| seconds(probes.backend(backend), count, kernel, &gas));
        println!("| {name} | {count} | {best:.2} s | {portable:.2} s |");
    }
}

/// A segment of unit length meets pi H^2 times the number density of kernels.
fn in_a_periodic_box(kernel: &Kernel<'_>) {
    println!("| Particles | Lines | Time | For each kernel met |\n|---|---|---|---|");
    let cases = [
        (400_000, true, 10_000),
        (400_000, true, 100_000),
        (4_000_000, true, 1000),
        (4_000_000, true, 10_000),
        (4_000_000, false, 10_000),
    ];
    for (count, is_sorted, lines) in cases {
        let (gas, random) = (filled_box(count, is_sorted), &mut Random(2));
        let (starts, mut ends) = (anywhere(lines, random), anywhere(lines, random));
        for (start, end) in starts.iter().zip(&mut ends) {
            let step = end.map(|x| x - 0.5);
            *end = from_fn(|axis| start[axis] + step[axis] / step[0].hypot(step[1]).hypot(step[2]));
        }
        let probes = Probes::segments(lines, Column::components(&starts), Column::components(&ends)).periodic([1.0; 3]);
        let (time, met) = (
            seconds(probes, lines, kernel, &gas),
            std::f64::consts::PI * gas.supports[0].powi(2) * (count * lines) as f64,
        );
        println!(
            "| {count}{} | {lines} | {time:.2} s | {:.0} ns |",
            if is_sorted { "" } else { ", shuffled" },
            1e9 * time / met
        );
    }
}

fn main() {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let spec = KernelSpec::new(Shape::WendlandC2, 1.0);
    let kernel = spec.build(vec![0; spec.size().unwrap()].leak()).unwrap();
    if "galaxy".contains(&wanted) {
        on_the_galaxy(&kernel);
    }
    if "box".contains(&wanted) {
        in_a_periodic_box(&kernel);
    }
}
