//! The tolerance sweep: every kernel, output and back end, one particle at a time, against quadrature.
//!
//! SPHGRID_SWEEP multiplies the number of particles, and `--nocapture` shows the worst errors.

use std::array::from_fn;

use sphgrid::{Depth, Error, Kernel, KernelSpec, Method, Settings, Shape, View};

use crate::oracle::{Formula, Kind, Oracle, SHAPES};
use crate::scene::*;
use crate::support::{Random, thinning};

/// One particle of unit support at the origin, on a grid that holds all of it.
#[derive(Debug)]
struct Case {
    kind: Kind,
    cells: [usize; 3],
    lower: [f64; 3],
    side: [f64; 3],
}

impl Case {
    fn new(kind: Kind, cells_per_radius: f64, random: &mut Random) -> Self {
        let is_square = random.uniform() < 0.6;
        let mut side =
            from_fn(|axis| if is_square || axis == 0 { 1.0 } else { random.spread(0.8, 3.0) } / cells_per_radius);
        // The centre is often on a cell's edge or at its middle, where errors peak. Coarse levels reach up to 1.5.
        let mut lower: [f64; 3] = side.map(|side| {
            let before = (1.55 / side + random.between(0.0, 4.0)).ceil();
            -side * before
                - [0.0, 0.5 * side, random.uniform() * side.min(1.0)][(3.0 * random.uniform().sqrt()) as usize]
        });
        let mut cells = from_fn(|axis| ((1.55 - lower[axis]) / side[axis]) as usize + 1);
        if kind != Kind::Volume {
            (cells[2], lower[2]) = (1, if random.uniform() < 0.3 { 0.0 } else { random.between(-1.0, 0.9) });
            side[2] = if kind == Kind::Slab { random.spread(1e-6, 2.0) } else { 0.0 };
        }
        Self { kind, cells, lower, side }
    }

    fn view(&self) -> View {
        let ([nx, ny, _], [x, y, z]) = (self.cells, self.lower);
        let upper: [f64; 3] = from_fn(|axis| self.lower[axis] + self.cells[axis] as f64 * self.side[axis]);
        let map = View::projection([nx, ny], [x, y], [upper[0], upper[1]]);
        match self.kind {
            Kind::Projection => map,
            Kind::Slab => map.slab(z, upper[2], Depth::Clip),
            Kind::Slice => View::slice([nx, ny], [x, y], [upper[0], upper[1]], z),
            Kind::Volume => View::volume(self.cells, self.lower, upper),
        }
    }

    fn edges(&self, index: usize) -> [[f64; 2]; 3] {
        let cell =
            [index % self.cells[0], index / self.cells[0] % self.cells[1], index / self.cells[0] / self.cells[1]];
        from_fn(|axis| [0, 1].map(|end| self.lower[axis] + (cell[axis] + end) as f64 * self.side[axis]))
    }

    /// The mass that a unit density gives one cell.
    fn measure(&self) -> f64 {
        self.side[0] * self.side[1] * if self.kind == Kind::Volume { self.side[2] } else { 1.0 }
    }

    /// The worst of these grids' cell errors over the tolerance, and of their mass errors over 1e-6.
    fn errors(&self, grids: &[Vec<f64>], oracle: &Oracle, tolerance: f64, random: &mut Random) -> [f64; 2] {
        let pieces = if self.kind == Kind::Projection { 1.2 / tolerance.powf(0.3) + 30.0 } else { 14.0 };
        let truth =
            |[x, y, z]: [[f64; 2]; 3]| oracle.mass(x, y, Some(z).filter(|_| self.kind != Kind::Projection), pieces);
        let gap = |[low, high]: [f64; 2]| low.max(-high).max(0.0);
        let (mut worst, mut peak) = (0f64, 0f64);
        let central = 3.0 * self.side[0].max(self.side[1]).max(0.03);
        for index in 0..grids[0].len() {
            let ([x, y, z], values) = (self.edges(index), || grids.iter().map(|grid| grid[index]));
            let across_squared = gap(x).powi(2) + gap(y).powi(2);
            let distance = (across_squared + if self.kind == Kind::Projection { 0.0 } else { gap(z).powi(2) }).sqrt();
            assert!(values().all(|value| value >= 0.0), "a negative cell in {self:?}");
            // No footprint is coarse below 8 cells per radius, and none widens by more than half along an axis.
            let is_fine =
                self.side[..if self.kind == Kind::Volume { 3 } else { 2 }].iter().all(|&side| side > 1.0 / 8.0);
            let is_beyond = if is_fine { distance > 1.0 + 1e-6 } else { gap(x).max(gap(y)) > 1.5 };
            assert!(!is_beyond || values().all(|value| value == 0.0), "a cell beyond the reach in {self:?}");
            // A large footprint is checked near its centre and at a sample of other cells.
            let is_central = across_squared < central * central && (self.kind != Kind::Volume || gap(z) < central);
            if is_central || random.uniform() * (grids[0].len() as f64) < 1500.0 {
                let truth = truth([x, y, z]);
                worst = values().map(|value| (value * self.measure() - truth).abs()).fold(worst, f64::max);
            }
            if gap(x) == 0.0 && gap(y) == 0.0 {
                // Slices and slabs are measured against the like one through the centre.
                let centred = [-0.5 * self.side[2], 0.5 * self.side[2]];
                peak = peak.max(truth([x, y, if self.kind == Kind::Volume { z } else { centred }]));
            }
        }
        let masses = grids.iter().map(|grid| grid.iter().sum::<f64>() * self.measure());
        let is_whole = matches!(self.kind, Kind::Projection | Kind::Volume);
        let mass_error = masses.filter(|_| is_whole).map(|mass| (mass - 1.0).abs()).fold(0.0, f64::max);
        [worst / peak / tolerance, mass_error / 1e-6]
    }
}

fn sweep(name: &str, kernel: &Kernel<'_>, oracle: &Oracle, kind: Kind, tolerance: f64, random: &mut Random) {
    let factor: usize = std::env::var("SPHGRID_SWEEP").map_or(1, |factor| factor.parse().unwrap());
    let (count, largest) = match kind {
        Kind::Projection if tolerance < 5e-5 => (6, 100.0),
        Kind::Projection => (12, 300.0),
        Kind::Slab | Kind::Slice => (5, 150.0),
        Kind::Volume => (3, 9.0 / tolerance.powf(0.23)),
    };
    assert!(kernel.error() <= tolerance);
    let mut worst = [0f64; 2];
    for index in 0..count * factor {
        // Equal steps in the logarithm, with half of them above 8 cells.
        let place = (index as f64 + random.uniform()) / (count * factor) as f64;
        let cells_per_radius =
            if place < 0.5 { 0.1 * 80f64.powf(2.0 * place) } else { 8.0 * (largest / 8f64).powf(2.0 * place - 1.0) };
        let case = Case::new(kind, cells_per_radius, random);
        let (view, gas) = (case.view(), [Gas::unit([0.0; 3], 1.0)]);
        let draw = |backend| {
            let settings = Settings::new(view, Method::Exact(kernel)).backend(backend);
            reported(settings, view.cell_count().unwrap(), &particles(&gas)).0
        };
        let errors = case.errors(&Vec::from_iter(backends().map(draw)), oracle, tolerance, random);
        assert!(errors[0] <= 1.0 && errors[1] <= 1.0, "{name} at {tolerance:e}: {errors:?} of the bounds in {case:?}");
        worst = from_fn(|i| worst[i].max(errors[i]));
    }
    println!("{name} {kind:?} {tolerance:e}: cells {:.2}, mass {:.2} of the bound", worst[0], worst[1]);
}

fn sweep_shapes(dim: u32, kind: Kind, tolerances: &[f64]) {
    let mut random = Random(u64::from(dim) + 10 * kind as u64);
    for (index, (name, shape, formula)) in SHAPES.into_iter().enumerate() {
        let oracle = Oracle::new(formula, dim);
        for &tolerance in tolerances.iter().skip((index + kind as usize) % thinning()).step_by(thinning()) {
            let kernel = build(KernelSpec::new(shape, 1.0).kernel_dim(dim).tolerance(tolerance));
            sweep(&format!("{name} {dim}D"), kernel, &oracle, kind, tolerance, &mut random);
        }
    }
}

const ALL: [f64; 9] = [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6, 1e-7];

#[test]
fn projections_of_3d_kernels() {
    sweep_shapes(3, Kind::Projection, &ALL);
}

#[test]
fn projections_of_2d_kernels() {
    sweep_shapes(2, Kind::Projection, &ALL);
}

#[test]
fn clipped_slabs() {
    sweep_shapes(3, Kind::Slab, &ALL[..5]);
}

#[test]
fn slices() {
    sweep_shapes(3, Kind::Slice, &ALL[..5]);
}

#[test]
fn volumes() {
    sweep_shapes(3, Kind::Volume, &[1e-2, 1e-3, 1e-4]);
}

#[test]
fn a_sharp_rim_meets_the_tolerance_too() {
    let mut random = Random(11);
    for (index, (name, shape, formula)) in SHAPES.into_iter().enumerate().step_by(thinning()) {
        for (dim, tolerance) in [(3, 1e-4), (2, 1e-4), (3, [1e-2, 1e-5, 1e-7][index % 3])] {
            let kernel = build(KernelSpec::new(shape, 1.0).kernel_dim(dim).tolerance(tolerance).sharp_rim(true));
            let kinds = [Kind::Projection, Kind::Slice, Kind::Slab];
            for kind in kinds.into_iter().take(if dim == 3 && tolerance >= 1e-4 { 3 } else { 1 }) {
                sweep(
                    &format!("{name} {dim}D, sharp"),
                    kernel,
                    &Oracle::new(formula, dim),
                    kind,
                    tolerance,
                    &mut random,
                );
            }
        }
    }
}

#[test]
fn a_callers_own_shape_is_met_or_refused() {
    let shapes: [(&str, Formula); 3] = [
        ("triweight", |q| (1.0 - q * q).max(0.0).powi(3)),
        ("sinc^4", |q| (f64::sin(std::f64::consts::PI * q + 1e-30) / (std::f64::consts::PI * q + 1e-30)).powi(4)),
        ("cone", |q| (1.0 - q).max(0.0)),
    ];
    let mut random = Random(7);
    for (name, formula) in shapes {
        let oracle = Oracle::new(formula, 3);
        for tolerance in [1e-2, 1e-4] {
            let kernel = build(KernelSpec::new(Shape::Custom(&formula), 1.0).tolerance(tolerance));
            sweep(name, kernel, &oracle, Kind::Projection, tolerance, &mut random);
            match Settings::new(unit_volume([8; 3]), Method::Exact(kernel)).workspace_size() {
                Ok(_) => sweep(name, kernel, &oracle, Kind::Slice, tolerance, &mut random),
                Err(error) => assert_eq!((error, name), (Error::ToleranceOutOfReach, "cone")),
            }
        }
    }
    let step = |q: f64| if q < 0.37 { 2.0 } else { 1.0 };
    let spec = KernelSpec::new(Shape::Custom(&step), 1.0);
    assert_eq!(spec.build(&mut rubbish(spec.size().unwrap())).err(), Some(Error::ToleranceOutOfReach));
}

#[test]
fn a_particle_far_larger_than_the_map_is_flat_across_it() {
    let oracle = Oracle::new(SHAPES[3].2, 3);
    for tolerance in [1e-2, 1e-4, 1e-7] {
        let kernel = wendland(tolerance);
        for h in [1e5, 1e9, 1e14, 1e30] {
            let gas = [Gas { position: [0.3 * h, 0.0, 0.0], h, mass: h * h }];
            let allowed = tolerance.max(10.0 / h) * oracle.column(0.0) / oracle.column(0.3);
            assert_near(
                &deposit(unit_map([5, 3]), Method::Exact(kernel), &gas),
                &[oracle.column(0.3); 15],
                allowed,
                "map",
            );
            if tolerance >= 1e-4 {
                let allowed = tolerance * oracle.density(0.0) / oracle.density(0.3);
                let grid = deposit(unit_volume([2, 3, 2]), Method::Exact(kernel), &gas);
                assert_near(&grid, &[oracle.density(0.3) / h; 12], allowed, "volume");
            }
        }
    }
}

#[test]
fn the_smallest_footprints_of_the_first_coarse_level_meet_the_tolerance() {
    let (oracle, kernel, mut random) = (Oracle::new(SHAPES[3].2, 3), wendland(1e-2), Random(3));
    for cells_per_radius in (80..130).map(|tenths| f64::from(tenths) / 10.0) {
        for offset in [0.0, 0.25, 0.5, 1.0] {
            let (side, corner) = (1.0 / cells_per_radius, -(20.0 + offset) / cells_per_radius);
            let case = Case { kind: Kind::Projection, cells: [42, 42, 1], lower: [corner; 3], side: [side; 3] };
            let grid = deposit(case.view(), Method::Exact(kernel), &[Gas::unit([0.0; 3], 1.0)]);
            assert!(case.errors(&[grid], &oracle, 1e-2, &mut random)[0] <= 1.0, "{case:?}");
        }
    }
}

/// A coarse level leaves out a kernel's last cell, where a truncated Gaussian still stands above a tight tolerance.
#[test]
fn an_abrupt_rim_meets_the_tolerance_on_coarse_levels() {
    let (_, shape, formula) = SHAPES[6];
    let (oracle, kernel) = (Oracle::new(formula, 3), build(KernelSpec::new(shape, 1.0).tolerance(5e-5)));
    for cells_per_radius in (0..40).map(|step| 36.0 + 0.7 * f64::from(step)) {
        let (side, corner) = (1.0 / cells_per_radius, -100.5 / cells_per_radius);
        let case = Case { kind: Kind::Projection, cells: [201, 201, 1], lower: [corner; 3], side: [side; 3] };
        let grid = deposit(case.view(), Method::Exact(kernel), &[Gas::unit([0.0; 3], 1.0)]);
        for (index, ours) in grid.iter().enumerate().skip(100 * 201).take(201) {
            let [x, y, _] = case.edges(index);
            let error = ours - oracle.mass(x, y, None, 50.0) / case.measure();
            assert!(error.abs() <= 5e-5 * oracle.column(0.0), "{error:e} in {case:?}");
        }
    }
}

/// The tolerance would allow it, but in a void beside dense gas such cells are all that there is.
#[test]
fn the_cut_of_a_faint_rim_empties_no_cell_above_a_quarter_of_the_tolerance() {
    let (oracle, kernel, mut random) = (Oracle::new(SHAPES[3].2, 3), wendland(1e-4), Random(4));
    for _ in 0..20 {
        let side = 1.0 / random.between(8.0, 12.0);
        let lower = from_fn(|_| -(14.0 + random.uniform()) * side);
        let case = Case { kind: Kind::Projection, cells: [30, 30, 1], lower, side: [side; 3] };
        let grid = deposit(case.view(), Method::Exact(kernel), &[Gas::unit([0.0; 3], 1.0)]);
        for index in (0..grid.len()).filter(|&index| grid[index] == 0.0) {
            let [x, y, _] = case.edges(index);
            assert!(
                oracle.mass(x, y, None, 50.0) / case.measure() < 0.25e-4 * oracle.column(0.0),
                "{index} in {case:?}"
            );
        }
    }
}
