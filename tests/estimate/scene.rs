//! Point sets and calls that the estimators' tests and benchmark share.

use std::array::from_fn;

pub use crate::support::*;
use approx::abs_diff_eq;
use sphgrid::{Column, EstimateReport, Estimator, Particles, View};

pub type Vector = [f64; 3];

pub const OPEN: Vector = [0.0; 3];
pub const WRAP: Vector = [1.0; 3];

pub fn uniform(count: usize, seed: u64) -> Vec<Vector> {
    let mut random = Random(seed);
    (0..count).map(|_| from_fn(|_| random.uniform())).collect()
}

pub fn on_sphere(count: usize, radius: f64, seed: u64) -> Vec<Vector> {
    let place = |[u, v, _]: Vector| {
        let (z, (sin, cos)) = (2.0 * u - 1.0, (std::f64::consts::TAU * v).sin_cos());
        [(1.0 - z * z).sqrt() * cos, (1.0 - z * z).sqrt() * sin, z].map(|x| 0.5 + radius * x)
    };
    uniform(count, seed).into_iter().map(place).collect()
}

/// A tenth spread evenly over the unit box, and the rest in eight haloes whose density falls as 1 / r^2.5.
pub fn clustered(count: usize, seed: u64) -> Vec<Vector> {
    let (centres, mut random) = (uniform(8, seed + 1), Random(seed + 2));
    let mut points = uniform(count / 10, seed + 3);
    for (index, direction) in on_sphere(count - count / 10, 1.0, seed).into_iter().enumerate() {
        let radius = 0.15 * random.uniform().powi(2);
        points.push(from_fn(|axis| (centres[index % 8][axis] + radius * (direction[axis] - 0.5)).rem_euclid(1.0)));
    }
    points
}

/// The centres of n^3 cubes, x fastest.
pub fn lattice(n: usize) -> Vec<Vector> {
    (0..n * n * n).map(|i| [i % n, i / n % n, i / n / n].map(|index| (index as f64 + 0.5) / n as f64)).collect()
}

/// Particles of unit mass.
pub fn particles(points: &[Vector]) -> Particles<'_> {
    let columns = from_fn(|axis| Column::member(points, |point| &point[axis]).unwrap());
    Particles::new(points.len()).position(columns).mass(Column::constant(1.0))
}

pub fn walled(estimator: Estimator<'_>) -> Estimator<'_> {
    estimator.walls([0.0; 3], [1.0; 3])
}

/// A workspace full of rubbish.
pub fn workspace(bytes: usize) -> Vec<u8> {
    vec![0xfb; bytes]
}

pub fn search_workspace(estimator: &Estimator<'_>, count: usize) -> Vec<u8> {
    workspace(estimator.search_workspace_size(count).unwrap().best)
}

pub fn distances(estimator: Estimator<'_>, points: &[Vector], period: Vector) -> Vec<f64> {
    let (mut out, mut memory) = (vec![0.0; points.len()], search_workspace(&estimator, points.len()));
    estimator.neighbour_distances(&particles(points), period, &mut out, &mut memory).unwrap().check().unwrap();
    out
}

pub fn reported_volumes(estimator: Estimator<'_>, points: &[Vector], period: Vector) -> (Vec<f64>, EstimateReport) {
    let (mut out, mut memory) = (vec![0.0; points.len()], search_workspace(&estimator, points.len()));
    let report = estimator.voronoi_volumes(&particles(points), period, &mut out, &mut memory).unwrap();
    (out, report)
}

pub fn volumes(estimator: Estimator<'_>, points: &[Vector], period: Vector) -> Vec<f64> {
    let (out, report) = reported_volumes(estimator, points, period);
    report.check().unwrap();
    out
}

pub fn reported_grid(
    estimator: Estimator<'_>,
    view: &View,
    particles: &Particles<'_>,
    (count, fields): (usize, usize),
) -> (Vec<f64>, EstimateReport) {
    let mut grid = vec![0.0; fields * view.cell_count().unwrap()];
    let mut memory = workspace(estimator.workspace_size(view, fields, count).unwrap().best);
    let report = estimator.deposit(view, particles, &mut grid, &mut memory).unwrap();
    (grid, report)
}

/// The density of particles of unit mass.
pub fn grid(estimator: Estimator<'_>, view: &View, points: &[Vector]) -> Vec<f64> {
    let (grid, report) = reported_grid(estimator, view, &particles(points), (points.len(), 1));
    report.check().unwrap();
    assert_eq!(report.particles.deposited + report.particles.culled, points.len() as u64);
    grid
}

pub fn unit_map(cells: [usize; 2]) -> View {
    View::projection(cells, [0.0; 2], [1.0; 2])
}

pub fn unit_volume(cells: [usize; 3]) -> View {
    View::volume(cells, [0.0; 3], [1.0; 3])
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Asserts that every value is within `tolerance` of the wanted one, relative to that one.
#[track_caller]
pub fn assert_each_near(got: &[f64], want: &[f64], tolerance: f64) {
    assert_eq!(got.len(), want.len());
    for (index, (got, want)) in got.iter().zip(want).enumerate() {
        assert!(abs_diff_eq!(got, want, epsilon = tolerance * want.abs()), "value {index} is {got:e}, not {want:e}");
    }
}

/// Asserts that every value is within `tolerance` of the wanted one, relative to the largest, which is not zero.
#[track_caller]
pub fn assert_near(got: &[f64], want: &[f64], tolerance: f64) {
    let peak = want.iter().fold(0.0, |peak, value| value.abs().max(peak));
    assert!(got.len() == want.len() && peak > 0.0);
    for (index, (got, want)) in got.iter().zip(want).enumerate() {
        assert!(abs_diff_eq!(got, want, epsilon = tolerance * peak), "value {index} is {got:e}, not {want:e}");
    }
}
