//! Haloes made of NFW components: their particles, and their analytic column density.

use std::f64::consts::TAU;

use crate::common::Particle;

/// Where the profile 1 / (r (1 + r)^2) is cut off.
const EDGE: f64 = 1.5;

/// The profile, stretched along its own axes, turned about z, and moved.
pub struct Component {
    mass: f64,
    centre: [f64; 3],
    axes: [f64; 3],
    degrees: f64,
}

const fn component(mass: f64, centre: [f64; 3], axes: [f64; 3], degrees: f64) -> Component {
    Component { mass, centre, axes, degrees }
}

pub const NFW: &[Component] = &[component(1.0, [0.0; 3], [1.0; 3], 0.0)];

/// A host, a large satellite on the same cross-section, and nine small ones. The masses add up to 1.
pub const CNFW: &[Component] = &[
    component(0.70, [0.0, 0.0, 0.0], [1.0, 0.8, 0.7], 0.0),
    component(0.12, [0.5, 0.0, 0.2], [0.35, 0.25, 0.3], 60.0),
    component(0.04, [-0.45, 0.35, -0.1], [0.22, 0.15, 0.18], -30.0),
    component(0.03, [-0.3, -0.45, 0.3], [0.2, 0.12, 0.15], 20.0),
    component(0.03, [0.25, 0.5, -0.35], [0.16, 0.14, 0.2], 100.0),
    component(0.02, [0.35, -0.4, -0.2], [0.15, 0.1, 0.12], 45.0),
    component(0.02, [-0.85, -0.15, 0.1], [0.14, 0.1, 0.1], 80.0),
    component(0.01, [0.9, 0.35, 0.0], [0.1, 0.07, 0.08], 10.0),
    component(0.01, [-0.1, 0.8, 0.2], [0.1, 0.06, 0.09], -60.0),
    component(0.01, [0.05, -0.75, -0.3], [0.08, 0.07, 0.06], 0.0),
    component(0.01, [-0.55, -0.2, -0.4], [0.07, 0.05, 0.06], 135.0),
];

/// The mass within `r`, over 4 pi.
fn enclosed(r: f64) -> f64 {
    r.ln_1p() - r / (1.0 + r)
}

/// The radius that holds this share of the mass, by bisection.
fn radius_holding(share: f64) -> f64 {
    let mass = share * enclosed(EDGE);
    let halve = |(low, high): (f64, f64), _| {
        let middle = 0.5 * (low + high);
        if enclosed(middle) < mass { (middle, high) } else { (low, middle) }
    };
    (0..36).fold((0.0, EDGE), halve).1
}

/// The column density of a sphere of unit mass at projected radius R.
///
/// With r = R cosh t it is the integral of 2 / (1 + R cosh t)^2, which follows from that of 1 / (1 + R cosh t).
fn column(radius: f64) -> f64 {
    if radius >= EDGE {
        return 0.0;
    }
    // The closed form is 0 / 0 at R = 1, and infinite at R = 0.
    let radius = if (radius - 1.0).abs() < 1e-6 { 1.0 + 1e-6 } else { radius.max(1e-9) };
    let (depth, deficit) = ((EDGE * EDGE - radius * radius).sqrt(), 1.0 - radius * radius);
    let tangent = deficit.abs().sqrt() / (1.0 + radius) * depth / (EDGE + radius);
    let first = 2.0 * if radius < 1.0 { tangent.atanh() } else { tangent.atan() } / deficit.abs().sqrt();
    (first - depth / (1.0 + EDGE)) / deficit / (TAU * enclosed(EDGE))
}

impl Component {
    /// Monte Carlo particles for this component's share of `total`.
    pub fn sample(&self, total: usize, random: &mut fastrand::Rng) -> Vec<Particle> {
        let (sin, cos) = self.degrees.to_radians().sin_cos();
        let draw = |_| {
            let (r, height, angle) = (radius_holding(random.f64()), 2.0 * random.f64() - 1.0, TAU * random.f64());
            let across = r * (1.0 - height * height).sqrt();
            let [a, b] = [self.axes[0] * across * angle.cos(), self.axes[1] * across * angle.sin()];
            let offset = [cos * a - sin * b, sin * a + cos * b, self.axes[2] * r * height];
            Particle { position: [0, 1, 2].map(|i| self.centre[i] + offset[i]), h: 0.0, mass: 1.0 / total as f64 }
        };
        (0..(self.mass * total as f64).round() as usize).map(draw).collect()
    }

    /// The mean column density in a square pixel about x, y.
    pub fn pixel_mean(&self, x: f64, y: f64, pixel: f64) -> f64 {
        let (sin, cos) = self.degrees.to_radians().sin_cos();
        let (x, y) = (x - self.centre[0], y - self.centre[1]);
        // The cusp needs many more points than the rest.
        let points = if x.hypot(y) < 4.0 * pixel { 64 } else { 2 };
        let offset = |index: usize| pixel * ((index as f64 + 0.5) / points as f64 - 0.5);
        let at_point = |index: usize| {
            let (x, y) = (x + offset(index % points), y + offset(index / points));
            column(((cos * x + sin * y) / self.axes[0]).hypot((cos * y - sin * x) / self.axes[1]))
        };
        let mean = (0..points * points).map(at_point).sum::<f64>() / (points * points) as f64;
        self.mass * mean / (self.axes[0] * self.axes[1])
    }
}
