//! Reference maps that owe nothing to the library: the 2D Wendland C2 kernel under Gauss-Legendre quadrature.

use std::f64::consts::PI;

use super::map::Map;
use super::{PAPER_SUPPORT, Particle};

/// The least number of two-point panels along a support radius.
const PANELS: f64 = 16.0;

/// The column density in the unit square, `side` pixels across.
pub fn reference(gas: &[Particle], side: usize) -> Map {
    let mut values = vec![0.0; side * side];
    for particle in gas {
        let radius = PAPER_SUPPORT * particle.h * side as f64;
        let [columns, rows] = [0, 1].map(|axis| nodes(particle.position[axis] * side as f64, radius, side));
        let norm = 7.0 / PI * particle.mass * (side * side) as f64;
        for (y, b, height) in rows {
            let row = &mut values[y * side..][..side];
            for &(x, a, width) in &columns {
                let q = (a * a + b * b).sqrt().min(1.0);
                row[x] += norm * height * width * (1.0 - q).powi(4) * (1.0 + 4.0 * q);
            }
        }
    }
    Map { nx: side, values }
}

/// Each node's pixel, and its offset from the particle and its weight, both in support radii.
fn nodes(at: f64, radius: f64, side: usize) -> Vec<(usize, f64, f64)> {
    let mut nodes = Vec::new();
    for pixel in (at - radius).max(0.0) as usize..((at + radius).ceil() as usize).min(side) {
        let [low, high] = [pixel, pixel + 1].map(|edge| ((edge as f64 - at) / radius).clamp(-1.0, 1.0));
        let panels = (PANELS * (high - low)).ceil();
        let half = 0.5 * (high - low) / panels;
        for middle in (0..panels as usize).map(|panel| low + half * (2 * panel + 1) as f64) {
            nodes.extend([-1.0, 1.0].map(|side| (pixel, middle + side * half / 3f64.sqrt(), half)));
        }
    }
    nodes
}
