//! Skies and a camera, beside flat maps of the same particles with the same radii in pixels:
//! `cargo bench --bench observer`.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/observer/scene.rs"]
mod scene;
#[path = "../tests/support/mod.rs"]
mod support;

use std::f64::consts::{PI, TAU};
use std::time::Instant;

use scene::{Gas, kernel, unit};
use sphgrid::{Kernel, Method, PixelOrder, Settings, Shape, View};
use support::Random;

const COUNT: usize = 1_000_000;
/// Each figure is the best of this many runs, which the two views take in turns.
const RUNS: usize = 3;

/// Particles in the unit square, stored cell by cell. Half of them lie in clumps, and those are the smaller.
fn clustered() -> Gas {
    let (mut random, mut points) = (Random(1), Vec::new());
    while points.len() < COUNT {
        let (centre, radius) = ([(); 2].map(|()| random.between(0.02, 0.98)), random.spread(0.002, 0.02));
        for _ in 0..200 {
            points.push((centre.map(|at| at + radius * random.between(-1.0, 1.0)), radius * random.between(0.5, 1.5)));
            points.push(([(); 2].map(|()| random.uniform()), random.spread(0.02, 0.08)));
        }
    }
    points.sort_by_key(|(at, _)| at.map(|at| (16.0 * at) as u8));
    let mut gas = Gas::default();
    points.into_iter().for_each(|([x, y], support)| gas.push([x, y, 0.0], support, 1.0, 1.0));
    gas
}

/// The same particles at other places, with their supports times `scale`.
fn moved(gas: &Gas, scale: f64, place: impl Fn([f64; 3]) -> [f64; 3]) -> Gas {
    let mut moved = Gas::default();
    (0..gas.mass.len()).for_each(|i| moved.push(place(gas.at(i)), scale * gas.support[i], 1.0, 1.0));
    moved
}

fn compare(name: &str, kernel: &Kernel<'_>, jobs: [(View, &Gas); 2]) {
    let settings = jobs.map(|(view, _)| Settings::new(view, Method::Exact(kernel)));
    let mut workspaces = settings.map(|settings| vec![0; settings.workspace_size().unwrap().best]);
    let mut best = [f64::INFINITY; 2];
    for job in (0..2 * RUNS).map(|run| run % 2) {
        let ((view, gas), start) = (jobs[job], Instant::now());
        let mut grid = vec![0.0; view.cell_count().unwrap()];
        let report = gas.with(1, |particles| settings[job].deposit(particles, &mut grid, &mut workspaces[job]));
        report.unwrap().check().unwrap();
        best[job] = best[job].min(start.elapsed().as_secs_f64());
    }
    let [ours, flat] = best.map(|seconds| 1e9 * seconds / COUNT as f64);
    println!("{name:<20} {ours:6.0} ns a particle, flat {flat:5.0} ns: {:.1} times", ours / flat);
}

fn main() {
    let (gas, kernel) = (clustered(), kernel(Shape::WendlandC2, 1e-4));
    // The longitude and z keep areas.
    let on_sphere = moved(&gas, 1.0, |[x, y, _]| unit(2.0 * y - 1.0, TAU * x));
    let unrolled = moved(&gas, 1.0, |[x, y, _]| [TAU * x, 2.0 * y, 0.0]);
    for nside in [32, 128, 1024] {
        let cells = [TAU, 2.0].map(|side| (side * nside as f64 / (PI / 3.0).sqrt()).round() as usize);
        let (sky, flat) = (View::sky(nside, PixelOrder::Ring, [0.0; 3]), View::projection(cells, [0.0; 2], [TAU, 2.0]));
        compare(&format!("sky at nside {nside}"), &kernel, [(sky, &on_sphere), (flat, &unrolled)]);
    }
    let gas = moved(&gas, 0.35, |at| at);
    let camera = View::camera([1024; 2], [-0.5; 2], [0.5; 2], [0.5, 0.5, 1.0]);
    compare("camera", &kernel, [(camera, &gas), (View::projection([1024; 2], [0.0; 2], [1.0; 2]), &gas)]);
}
