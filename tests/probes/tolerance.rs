//! One particle against quadrature, for every kernel, kind of probe and back end.
//!
//! SPHGRID_SWEEP multiplies the number of probes, and `--nocapture` shows the worst errors.

use std::array::from_fn;

use sphgrid::{Kernel, Shape};

use crate::oracle::{Formula, Oracle, SHAPES};
use crate::scene::*;
use crate::support::Random;

fn direction(random: &mut Random) -> Vector {
    let (z, (sin, cos)) = (random.between(-1.0, 1.0), random.between(0.0, std::f64::consts::TAU).sin_cos());
    let axis = (random.uniform() * 12.0) as usize;
    if axis < 3 {
        from_fn(|own| f64::from(own == axis))
    } else {
        [cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z]
    }
}

/// Probes that start or lie where errors peak: at the centre, at the splines' knots, at the rim, and anywhere.
fn hard_probes(kind: Kind, random: &mut Random) -> Targets {
    let factor: usize = std::env::var("SPHGRID_SWEEP").map_or(1, |factor| factor.parse().unwrap());
    let one = |index: usize| {
        let near = random.spread(1e-4, 0.1) * random.between(-1.0, 1.0);
        let radius = [near, 0.5 + near, [0.2, 1.0 / 3.0, 0.6][index % 3] + near, 1.0 + near, random.between(0.0, 1.6)];
        let (at, towards) = (direction(random).map(|x| x * radius[index % 5]), direction(random));
        match kind {
            Kind::Segments => {
                let length = random.spread(1e-3, 4.0);
                [at, from_fn(|axis| at[axis] + length * towards[axis])]
            }
            Kind::Rays | Kind::Points => [at, towards.map(|x| 7.0 * x)],
            Kind::Boxes => {
                // Specks, needles, sheets and blocks.
                let sides: Vector = from_fn(|axis| {
                    if (index / 5) & (1 << axis) == 0 { random.spread(1e-9, 0.03) } else { random.spread(0.02, 3.0) }
                });
                let lower: Vector = from_fn(|axis| at[axis] - random.uniform() * sides[axis]);
                [lower, from_fn(|axis| lower[axis] + sides[axis])]
            }
        }
    };
    Targets(kind, (0..factor * if kind == Kind::Boxes { 400 } else { 2000 }).map(one).collect())
}

/// What a probe's error is measured against.
fn scale(oracle: &Oracle, kind: Kind, [lower, upper]: [Vector; 2]) -> f64 {
    match kind {
        Kind::Segments | Kind::Rays => oracle.column(0.0),
        Kind::Boxes => {
            truth(oracle, kind, [-0.5, 0.5].map(|end| from_fn(|axis| end * (upper[axis] - lower[axis]))), &UNIT[0])
        }
        Kind::Points => oracle.density(0.0),
    }
}

fn sweep(name: &str, formula: Formula, kernels: &[(f64, Kernel<'_>)], kinds: &[Kind]) {
    let (oracle, mut random) = (Oracle::new(formula, 3), Random(1));
    for &kind in kinds {
        let targets = hard_probes(kind, &mut random);
        let wanted: Vec<_> =
            targets.1.iter().map(|&one| (truth(&oracle, kind, one, &UNIT[0]), scale(&oracle, kind, one))).collect();
        for (tolerance, kernel) in kernels {
            let mut worst = 0f64;
            for backend in backends() {
                let values = targets.run(|probes| probes.backend(backend).capacity(1), kernel, &UNIT);
                for ((value, (truth, scale)), probe) in values.into_iter().zip(&wanted).zip(&targets.1) {
                    let error = (value - truth).abs() / scale / tolerance;
                    assert!(
                        value >= 0.0 && error <= 1.0,
                        "{name} at {tolerance:e}, {backend:?}: {value:e}, not {truth:e}, in {kind:?} {probe:?}"
                    );
                    worst = worst.max(error);
                }
            }
            println!("{name} {kind:?} {tolerance:e}: {worst:.3} of the bound");
        }
    }
}

/// Cuts at random places, so that the tiles are of every size and shape. They reach beyond the unit kernel.
fn tiles(cuts: usize, random: &mut Random) -> Targets {
    let edges: [Vec<f64>; 3] = from_fn(|_| {
        let mut edges: Vec<f64> = (0..cuts).map(|_| random.between(-1.0, 1.0)).chain([-1.1, 1.0]).collect();
        edges.sort_by(f64::total_cmp);
        edges
    });
    let tile = |index: usize| {
        [0, 1].map(|end| from_fn(|axis| edges[axis][index / (cuts + 1).pow(axis as u32) % (cuts + 1) + end]))
    };
    Targets(Kind::Boxes, (0..(cuts + 1).pow(3)).map(tile).collect())
}

fn assert_tiles_keep_the_mass(name: &str, kernel: &Kernel<'_>) {
    let (mut random, mut worst) = (Random(2), 0f64);
    for cuts in [1, 1, 2, 2, 3, 3, 5, 8, 13, 30] {
        let targets = tiles(cuts, &mut random);
        let volumes =
            targets.1.iter().map(|[lower, upper]| (0..3).map(|axis| upper[axis] - lower[axis]).product::<f64>());
        let mass: f64 = targets
            .run(|probes| probes.capacity(1), kernel, &UNIT)
            .into_iter()
            .zip(volumes)
            .map(|(mean, volume)| mean * volume)
            .sum();
        assert!((mass - 1.0).abs() <= 1e-5, "{name} with {cuts} cuts: {mass}");
        worst = worst.max((mass - 1.0).abs());
    }
    println!("{name}: tiles keep the mass to {worst:.1e}");
}

#[test]
fn every_kernel_meets_the_tolerance_and_tiles_keep_its_mass() {
    for (name, shape, formula) in SHAPES {
        let kernels = [1e-2, 1e-4, 1e-5].map(|tolerance| (tolerance, kernel(shape, tolerance)));
        sweep(name, formula, &kernels, &KINDS);
        kernels.iter().for_each(|(_, kernel)| assert_tiles_keep_the_mass(name, kernel));
    }
}

/// No box averages less of the error away than a speck, and the error is largest where a kernel is not smooth.
#[test]
fn specks_meet_the_tightest_tolerance_at_a_knot_and_at_an_abrupt_rim() {
    let mut random = Random(3);
    for ((name, shape, formula), radius) in [(SHAPES[0], 0.5), (SHAPES[6], 1.0 - 1e-6)] {
        let (oracle, mut speck) = (Oracle::new(formula, 3), |_| direction(&mut random).map(|x| x * radius));
        let specks = (0..100_000).map(&mut speck).map(|at| [at, at.map(|x| x + 1e-9)]).collect();
        let means = Targets(Kind::Boxes, specks).run(|probes| probes, &kernel(shape, 1e-5), &UNIT);
        let worst = means.iter().map(|mean| (mean - oracle.density(radius)).abs()).fold(0.0, f64::max);
        println!("{name}: specks have {:.3} of the bound", worst / oracle.density(0.0) / 1e-5);
        assert!(worst <= 1e-5 * oracle.density(0.0));
    }
}

/// The first two are too rough for the quick table of columns, at the rim and at the centre.
#[test]
fn custom_shapes_meet_the_tolerance() {
    let lines = &[Kind::Segments, Kind::Rays, Kind::Points][..];
    let shapes: [(&str, Formula, &[Kind]); 3] = [
        ("uniform sphere", |_| 1.0, lines),
        ("cone", |q| 1.0 - q, lines),
        ("triweight", |q| (1.0 - q * q).powi(3), &KINDS),
    ];
    for (name, formula, kinds) in shapes {
        sweep(name, formula, &[(1e-4, kernel(Shape::Custom(&formula), 1e-4))], kinds);
    }
}

#[test]
fn points_meet_the_tightest_tolerance() {
    let (name, shape, formula) = SHAPES[0];
    sweep(name, formula, &[(1e-7, kernel(shape, 1e-7))], &[Kind::Points]);
}
