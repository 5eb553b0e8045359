//! How the estimators' time grows with the particles and falls with the threads: `cargo bench --bench estimators`.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/estimate/scene.rs"]
mod scene;
#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Instant;

use scene::*;
use sphgrid::{Estimator, KernelSpec, Shape, View};

/// What is timed: a grid, or else one value for each particle.
enum Job<'a> {
    Distances,
    Volumes,
    Grid(&'a View),
}

/// The best of `repeats` times in seconds, with the tree's construction but without allocation.
fn seconds(estimator: Estimator<'_>, job: &Job<'_>, points: &[Vector], repeats: usize) -> f64 {
    let (size, length) = match job {
        Job::Grid(view) => (estimator.workspace_size(view, 1, points.len()), view.cell_count().unwrap()),
        _ => (estimator.search_workspace_size(points.len()), points.len()),
    };
    let (particles, mut out, mut memory) = (particles(points), vec![1.0; length], workspace(size.unwrap().best));
    let once = |_| {
        let start = Instant::now();
        let report = match job {
            Job::Distances => estimator.neighbour_distances(&particles, WRAP, &mut out, &mut memory),
            Job::Volumes => estimator.voronoi_volumes(&particles, WRAP, &mut out, &mut memory),
            Job::Grid(view) => estimator.deposit(view, &particles, &mut out, &mut memory),
        };
        report.unwrap().check().unwrap();
        start.elapsed().as_secs_f64()
    };
    (0..repeats).map(once).fold(f64::INFINITY, f64::min)
}

fn main() {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let spec = KernelSpec::new(Shape::WendlandC2, 1.0);
    let mut table = workspace(spec.size().unwrap());
    let kernel = spec.build(&mut table).unwrap();
    let (map, volume) = (unit_map([512; 2]).periodic(WRAP), unit_volume([128; 3]).periodic(WRAP));
    let cases = [
        ("32nd neighbour distances", Estimator::sph(32), Job::Distances),
        ("Voronoi volumes", Estimator::tess(), Job::Volumes),
        ("SPH, 512^2", Estimator::sph(32).kernel(&kernel), Job::Grid(&map)),
        ("ACIC, 512^2", Estimator::acic(32), Job::Grid(&map)),
        ("TESS, 512^2", Estimator::tess(), Job::Grid(&map)),
        ("TESS, 128^3", Estimator::tess(), Job::Grid(&volume)),
        ("TESS by points, 512^2", Estimator::tess_points(), Job::Grid(&map)),
    ];
    let (few, many) = (clustered(100_000, 1), clustered(1_000_000, 1));
    println!("| Job | 10^5 particles | 10^6 particles | Ratio | Two threads, 10^5 |\n|---|---|---|---|---|");
    for (name, estimator, job) in cases.iter().filter(|case| case.0.contains(&wanted)) {
        let (short, threaded) =
            (seconds(*estimator, job, &few, 3), seconds(estimator.threads(&Threads(2)), job, &few, 3));
        let long = seconds(*estimator, job, &many, 1);
        println!("| {name} | {short:.2} s | {long:.1} s | {:.1} | {:.2}x |", long / short, short / threaded);
    }
}
