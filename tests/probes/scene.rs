//! Particles, probes, and their true values by plain Gauss quadrature.

use std::array::from_fn;

use sphgrid::{Backend, Column, Field, Kernel, KernelSpec, Particles, Probes, Report, Shape};

use crate::oracle::Oracle;
use crate::support::Random;

pub type Vector = [f64; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Segments,
    Rays,
    Boxes,
    Points,
}

pub const KINDS: [Kind; 4] = [Kind::Segments, Kind::Rays, Kind::Boxes, Kind::Points];

pub fn kernel(shape: Shape<'_>, tolerance: f64) -> Kernel<'static> {
    let spec = KernelSpec::new(shape, 1.0).tolerance(tolerance);
    spec.build(vec![0; spec.size().unwrap()].leak()).unwrap()
}

pub fn backends() -> impl Iterator<Item = Backend> {
    Backend::ALL[1..].iter().copied().filter(|backend| backend.in_use().is_ok())
}

#[derive(Clone, Copy, Debug)]
pub struct Gas {
    pub position: Vector,
    pub h: f64,
    pub mass: f64,
}

pub const UNIT: [Gas; 1] = [Gas { position: [0.0; 3], h: 1.0, mass: 1.0 }];

/// In the unit cube.
pub fn random_gas(count: usize, [least_h, most_h]: [f64; 2], random: &mut Random) -> Vec<Gas> {
    let one = |_| Gas {
        position: from_fn(|_| random.uniform()),
        h: random.spread(least_h, most_h),
        mass: random.between(1.0, 2.0),
    };
    (0..count).map(one).collect()
}

pub fn particles(gas: &[Gas]) -> Particles<'_> {
    Particles::new(gas.len())
        .position(from_fn(|axis| Column::member(gas, |one| &one.position[axis]).unwrap()))
        .h(Column::member(gas, |one| &one.h).unwrap())
        .mass(Column::member(gas, |one| &one.mass).unwrap())
}

/// Some probes, each as its two vectors.
pub struct Targets(pub Kind, pub Vec<[Vector; 2]>);

impl Targets {
    /// In and around the unit cube.
    pub fn random(kind: Kind, count: usize, random: &mut Random) -> Self {
        let one = |_| {
            let (first, size): (Vector, _) = (from_fn(|_| random.between(-0.1, 1.0)), random.spread(0.01, 1.5));
            let second = from_fn(|axis| match kind {
                Kind::Rays => random.between(-1.0, 1.0),
                Kind::Boxes => first[axis] + size * random.between(0.2, 1.0),
                _ => first[axis] + size * random.between(-1.0, 1.0),
            });
            [first, second]
        };
        Self(kind, (0..count).map(one).collect())
    }

    /// They hold few particles at once, which keeps the workspace small.
    pub fn probes(&self) -> Probes<'_> {
        let [first, second] = [0, 1].map(|end| from_fn(|axis| Column::member(&self.1, |one| &one[end][axis]).unwrap()));
        match self.0 {
            Kind::Segments => Probes::segments(self.1.len(), first, second),
            Kind::Rays => Probes::rays(self.1.len(), first, second),
            Kind::Boxes => Probes::boxes(self.1.len(), first, second),
            Kind::Points => Probes::points(self.1.len(), first),
        }
        .capacity(1 << 15)
    }

    pub fn run(&self, adjust: impl FnOnce(Probes<'_>) -> Probes<'_>, kernel: &Kernel<'_>, gas: &[Gas]) -> Vec<f64> {
        let (values, report) = run(adjust(self.probes()), self.1.len(), kernel, &particles(gas));
        report.check().unwrap();
        values
    }
}

pub fn run(probes: Probes<'_>, length: usize, kernel: &Kernel<'_>, particles: &Particles<'_>) -> (Vec<f64>, Report) {
    let (mut values, mut workspace) = (vec![0.0; length], vec![0xff; probes.workspace_size().unwrap().best]);
    let report = probes.deposit(kernel, particles, &mut values, &mut workspace).unwrap();
    (values, report)
}

/// The mass, and the mass times h.
pub fn two_fields(gas: &[Gas]) -> [Field<'_>; 2] {
    [Field::mass(), Field::mass().value(Column::member(gas, |one| &one.h).unwrap())]
}

pub fn assert_close(got: &[f64], wanted: &[f64], share_of_largest: f64) {
    let largest = wanted.iter().copied().fold(0.0, f64::max);
    assert!(largest > 0.0 && got.len() == wanted.len());
    for (index, (got, wanted)) in got.iter().zip(wanted).enumerate() {
        assert!((got - wanted).abs() <= share_of_largest * largest, "probe {index}: {got:e}, not {wanted:e}");
    }
}

/// The four-point rule on at least two equal pieces.
fn rule(low: f64, high: f64, pieces_per_radius: f64) -> impl Iterator<Item = (f64, f64)> {
    const RULE: [(f64, f64); 2] =
        [(0.339_981_043_584_856, 0.652_145_154_862_546), (0.861_136_311_594_053, 0.347_854_845_137_454)];
    let pieces = if high > low { ((high - low) * pieces_per_radius).ceil().max(2.0) } else { 0.0 };
    let half = 0.5 * (high - low) / pieces.max(1.0);
    let nodes = move |piece: usize| {
        RULE.into_iter()
            .flat_map(|(x, w)| [(-x, w), (x, w)])
            .map(move |(x, w)| (low + (2.0 * piece as f64 + 1.0 + x) * half, w * half))
    };
    (0..pieces as usize).flat_map(nodes)
}

/// The integral from `low` to `high` along a line that misses the centre of a unit kernel by `sqrt(miss_squared)`.
fn chord(oracle: &Oracle, miss_squared: f64, low: f64, high: f64, pieces: f64) -> f64 {
    let half = (1.0 - miss_squared).max(0.0).sqrt();
    rule(low.max(-half), high.min(half), pieces).map(|(t, w)| w * oracle.density((miss_squared + t * t).sqrt())).sum()
}

/// What a particle gives a probe.
pub fn truth(oracle: &Oracle, kind: Kind, [first, second]: [Vector; 2], gas: &Gas) -> f64 {
    let dot = |a: Vector, b: Vector| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let [from, to]: [Vector; 2] = [first, second].map(|at| from_fn(|axis| (at[axis] - gas.position[axis]) / gas.h));
    match kind {
        Kind::Points => gas.mass / gas.h.powi(3) * oracle.density(dot(from, from).sqrt()),
        Kind::Segments | Kind::Rays => {
            let along: Vector = if kind == Kind::Rays { second } else { from_fn(|axis| to[axis] - from[axis]) };
            let (length, start) = (dot(along, along).sqrt(), dot(from, along) / dot(along, along).sqrt());
            let end = if kind == Kind::Rays { f64::INFINITY } else { start + length };
            gas.mass / gas.h.powi(2) * chord(oracle, dot(from, from) - start * start, start, end, 40.0)
        }
        Kind::Boxes => {
            let across = |axis: usize| rule(from[axis].max(-1.0), to[axis].min(1.0), 8.0);
            let plane =
                |x: f64| across(1).map(|(y, w)| w * chord(oracle, x * x + y * y, from[2], to[2], 8.0)).sum::<f64>();
            let volume: f64 = (0..3).map(|axis| (to[axis] - from[axis]) * gas.h).product();
            gas.mass * across(0).map(|(x, w)| w * plane(x)).sum::<f64>() / volume
        }
    }
}
