//! Cell means by plain Gauss quadrature of the kernel's formula. It shares no code or method with the library.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use sphgrid::Shape;

pub type Formula = fn(f64) -> f64;

/// The outputs that the sweeps try.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Projection,
    Slab,
    Slice,
    Volume,
}

fn cut(x: f64, power: i32) -> f64 {
    x.max(0.0).powi(power)
}

/// Every built-in shape, with its formula.
pub const SHAPES: [(&str, Shape<'static>, Formula); 7] = [
    ("cubic", Shape::Cubic, |q| cut(1.0 - q, 3) - 4.0 * cut(0.5 - q, 3)),
    ("quartic", Shape::Quartic, |q| cut(1.0 - q, 4) - 5.0 * cut(0.6 - q, 4) + 10.0 * cut(0.2 - q, 4)),
    ("quintic", Shape::Quintic, |q| cut(1.0 - q, 5) - 6.0 * cut(2.0 / 3.0 - q, 5) + 15.0 * cut(1.0 / 3.0 - q, 5)),
    ("Wendland C2", Shape::WendlandC2, |q| cut(1.0 - q, 4) * (1.0 + 4.0 * q)),
    ("Wendland C4", Shape::WendlandC4, |q| cut(1.0 - q, 6) * (1.0 + 6.0 * q + 35.0 / 3.0 * q * q)),
    ("Wendland C6", Shape::WendlandC6, |q| cut(1.0 - q, 8) * (1.0 + 8.0 * q + 25.0 * q * q + 32.0 * q * q * q)),
    ("Gaussian", Shape::Gaussian, |q| cut((-9.0 * q * q).exp() - (-9f64).exp(), 1)),
];

/// Nodes and weights of the three-point rule on pieces of `[low, high]`, clipped to the support.
fn rule(low: f64, high: f64, pieces_per_radius: f64) -> Vec<(f64, f64)> {
    let (low, high) = (low.clamp(-1.0, 1.0), high.clamp(-1.0, 1.0));
    let pieces = ((high - low) * pieces_per_radius).ceil();
    let (step, offset) = ((high - low) / pieces, 0.15f64.sqrt());
    let nodes = [(0.5 - offset, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.5 + offset, 5.0 / 18.0)];
    (0..pieces as usize).flat_map(|i| nodes.map(|(x, w)| (low + (i as f64 + x) * step, w * step))).collect()
}

/// A kernel of unit mass and unit support radius.
pub struct Oracle {
    formula: Formula,
    norm: f64,
    /// The column density of a 3D kernel at equal steps of the radius, from one step below zero.
    columns: Vec<f64>,
}

const STEPS: usize = 3000;

impl Oracle {
    pub fn new(formula: Formula, dim: u32) -> Self {
        let shell = |r: f64| if dim == 2 { 2.0 * PI * r } else { 4.0 * PI * r * r };
        let norm = rule(0.0, 1.0, 3000.0).iter().map(|&(r, w)| w * shell(r) * formula(r)).sum();
        let unit = rule(0.0, 1.0, 150.0);
        let column = |step: usize| {
            let r = (step as f64 - 1.0) / STEPS as f64;
            let depth = (1.0 - r * r).max(0.0).sqrt();
            2.0 * depth * unit.iter().map(|&(z, w)| w * formula((r * r + (z * depth).powi(2)).sqrt())).sum::<f64>()
        };
        Self { formula, norm, columns: if dim == 3 { (0..STEPS + 3).map(column).collect() } else { Vec::new() } }
    }

    pub fn density(&self, r: f64) -> f64 {
        if r < 1.0 { (self.formula)(r) / self.norm } else { 0.0 }
    }

    pub fn column(&self, r: f64) -> f64 {
        if r >= 1.0 || self.columns.is_empty() {
            return self.density(r);
        }
        let (i, t) = ((r * STEPS as f64) as usize, (r * STEPS as f64).fract());
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| self.columns[i + k]);
        let cubic = (t - 1.0) * (t - 2.0) * (b * (t + 1.0) / 2.0 - a * t / 6.0)
            + t * (t + 1.0) * (d * (t - 1.0) / 6.0 - c * (t - 2.0) / 2.0);
        cubic / self.norm
    }

    /// The mass in a pixel. `depth` is None for the whole line of sight, and two equal ends give a slice.
    pub fn mass(&self, x: [f64; 2], y: [f64; 2], depth: Option<[f64; 2]>, pieces: f64) -> f64 {
        let (xs, ys) = (rule(x[0], x[1], pieces), rule(y[0], y[1], pieces));
        let zs = depth.map(|[low, high]| if low == high { vec![(low, 1.0)] } else { rule(low, high, pieces) });
        let along_sight = |r2: f64| match &zs {
            None => self.column(r2.sqrt()),
            Some(zs) => zs.iter().map(|(z, w)| w * self.density((r2 + z * z).sqrt())).sum(),
        };
        ys.iter().map(|(y, v)| v * xs.iter().map(|(x, w)| w * along_sight(x * x + y * y)).sum::<f64>()).sum()
    }
}

#[test]
fn the_oracle_has_the_closed_forms_of_the_cubic_spline() {
    let oracle = Oracle::new(SHAPES[0].2, 3);
    assert_abs_diff_eq!(oracle.density(0.0), 8.0 / PI, epsilon = 1e-12);
    assert_abs_diff_eq!(oracle.column(0.0), 6.0 / PI, epsilon = 1e-10);
    // A thirtieth of the mass lies beyond half the support.
    assert_abs_diff_eq!(oracle.mass([0.5, 1.0], [-1.0, 1.0], None, 100.0), 1.0 / 30.0, epsilon = 1e-9);
    assert_abs_diff_eq!(oracle.mass([-1.0, 1.0], [-1.0, 1.0], Some([0.5, 2.0]), 20.0), 1.0 / 30.0, epsilon = 1e-7);
}
