//! Spectral cubes through the public API, against quadrature, plain maps and their own invariants.

mod inputs;
mod lines;
#[allow(dead_code, reason = "it is shared with the tests of maps")]
#[path = "../deposit/oracle.rs"]
mod oracle;
mod properties;
#[allow(dead_code, reason = "it is shared with the tests of maps")]
#[path = "../deposit/scene.rs"]
mod scene;
#[path = "../support/mod.rs"]
mod support;

use scene::{Gas, particles, reported};
use sphgrid::{Column, Method, Particles, Settings, View};
use support::Random;

/// A place and a width.
type Line = [f64; 2];

/// Lines with places and widths in these ranges. Every seventh has no width.
fn random_lines(count: usize, places: [f64; 2], widths: [f64; 2], seed: u64) -> Vec<Line> {
    let mut random = Random(seed);
    let one = |i| [random.between(places[0], places[1]), f64::from(i % 7 > 0) * random.spread(widths[0], widths[1])];
    (0..count).map(one).collect()
}

fn emitting<'a>(gas: &'a [Gas], lines: &'a [Line]) -> Particles<'a> {
    let [place, width] = Column::components(lines);
    particles(gas).line(place, width)
}

fn cube(view: View, method: Method<'_>, gas: &[Gas], lines: &[Line]) -> Vec<f64> {
    let (grid, report) = reported(Settings::new(view, method), view.cell_count().unwrap(), &emitting(gas, lines));
    report.check().unwrap();
    grid
}

/// The share of a line between two edges, by Simpson's rule.
fn share([place, width]: Line, lower: f64, upper: f64) -> f64 {
    const PIECES: usize = 2000;
    if width == 0.0 {
        return f64::from((lower..upper).contains(&place));
    }
    let [from, to] = [lower, upper].map(|edge| ((edge - place) / width).clamp(-9.0, 9.0));
    // The edges' own difference keeps the digits of a narrow channel.
    let step = if from > -9.0 && to < 9.0 { (upper - lower) / width } else { to - from } / PIECES as f64;
    let density = |i: f64| (-0.5 * (from + i * step).powi(2)).exp() / std::f64::consts::TAU.sqrt();
    let piece = |i: f64| density(i) + 4.0 * density(i + 0.5) + density(i + 1.0);
    (0..PIECES).map(|i| piece(i as f64)).sum::<f64>() * step / 6.0
}
