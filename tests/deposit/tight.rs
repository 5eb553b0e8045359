//! The sweep for tolerances below the default, where footprints are drawn in f64.
//!
//! Those are hundreds of cells across before they go on a coarse level, so each view is a few cells at a place where
//! errors peak. SPHGRID_SWEEP multiplies the number of views, and `--nocapture` shows the worst errors.

use std::array::from_fn;

use sphgrid::{Depth, Error, Kernel, KernelSpec, Method, Settings, Shape, View};

use crate::oracle::{Formula, Kind, Oracle, SHAPES};
use crate::scene::*;
use crate::support::Random;

/// Some cells near a particle of unit support at the origin. A map has one along z.
#[derive(Debug)]
struct Cells {
    kind: Kind,
    count: [usize; 3],
    lower: [f64; 3],
    side: [f64; 3],
}

impl Cells {
    /// About `across` cells along each axis, around `target`.
    fn around(kind: Kind, target: [f64; 3], across: usize, cells_per_radius: f64, random: &mut Random) -> Self {
        let stretch = if random.uniform() < 0.6 { 1.0 } else { 3.0 };
        let mut side = from_fn(|axis| if axis == 0 { 1.0 } else { random.spread(1.0, stretch) } / cells_per_radius);
        // The centre is often on a cell's edge or at its middle, and alike along every axis.
        let (choice, shift) = ((3.0 * random.uniform()) as usize, (2.0 * random.uniform()).floor());
        let mut lower: [f64; 3] = from_fn(|axis| {
            let offset = [0.0, 0.5, random.uniform() * (1.0 / side[axis]).min(1.0)][choice];
            side[axis] * ((target[axis] / side[axis]).round() - (across / 2) as f64 - shift - offset)
        });
        let mut count = [across + 2; 3];
        if kind != Kind::Volume {
            (count[2], side[2]) = (1, if kind == Kind::Slab { random.spread(1e-6, 2.0) } else { 0.0 });
            lower[2] = target[2] - random.uniform() * side[2];
        }
        Self { kind, count, lower, side }
    }

    fn view(&self) -> View {
        let ([nx, ny, _], [x, y, z]) = (self.count, self.lower);
        let upper: [f64; 3] = from_fn(|axis| self.lower[axis] + self.count[axis] as f64 * self.side[axis]);
        let map = View::projection([nx, ny], [x, y], [upper[0], upper[1]]);
        match self.kind {
            Kind::Projection => map,
            Kind::Slab => map.slab(z, upper[2], Depth::Clip),
            Kind::Slice => View::slice([nx, ny], [x, y], [upper[0], upper[1]], z),
            Kind::Volume => View::volume(self.count, self.lower, upper),
        }
    }

    /// The mass in each cell, or for a slice the mass per unit length.
    fn masses(&self, kernel: &Kernel<'_>) -> Vec<f64> {
        let measure = self.side[0] * self.side[1] * if self.kind == Kind::Volume { self.side[2] } else { 1.0 };
        let grid = deposit(self.view(), Method::Exact(kernel), &[Gas::unit([0.0; 3], 1.0)]);
        assert!(grid.iter().all(|&value| value >= 0.0), "a negative cell in {self:?}");
        grid.into_iter().map(|value| value * measure).collect()
    }

    fn edges(&self, cell: [f64; 3]) -> [[f64; 2]; 3] {
        from_fn(|axis| [0.0, 1.0].map(|end| self.lower[axis] + (cell[axis] + end) * self.side[axis]))
    }

    /// The worst cell's error over the particle's largest cell.
    fn error(&self, kernel: &Kernel<'_>, oracle: &Oracle) -> f64 {
        let is_whole = self.kind == Kind::Projection;
        let pieces = f64::max(if is_whole { 200.0 } else { 20.0 }, 2.5 / self.side[0]);
        let truth = |[x, y, z]: [[f64; 2]; 3]| oracle.mass(x, y, Some(z).filter(|_| !is_whole), pieces);
        let mut central = self.edges(from_fn(|axis| (-self.lower[axis] / self.side[axis].max(1e-9)).floor()));
        if self.kind != Kind::Volume {
            central[2] = [-0.5 * self.side[2], 0.5 * self.side[2]];
        }
        let ([nx, ny, _], mut worst) = (self.count, 0f64);
        for (index, mass) in self.masses(kernel).into_iter().enumerate() {
            let edges = self.edges([index % nx, index / nx % ny, index / nx / ny].map(|cell| cell as f64));
            let gaps = edges.map(|[low, high]| low.max(-high).max(0.0));
            let distance = gaps[0].hypot(gaps[1]).hypot(if is_whole { 0.0 } else { gaps[2] });
            // No footprint is coarse below 20 cells per radius.
            let reach = if self.side[0] > 1.0 / 20.0 { 1.0 + 1e-9 } else { 1.3 };
            assert!(distance <= reach || mass == 0.0, "a cell beyond the reach in {self:?}");
            worst = worst.max((mass - if distance < 1.0 { truth(edges) } else { 0.0 }).abs());
        }
        worst / truth(central)
    }
}

fn sweep(name: &str, kernel: &Kernel<'_>, oracle: &Oracle, kind: Kind, tolerance: f64, random: &mut Random) {
    let factor: usize = std::env::var("SPHGRID_SWEEP").map_or(1, |factor| factor.parse().unwrap());
    assert!(kernel.error() <= tolerance);
    let (count, mut worst) = (factor * if kind == Kind::Volume { 8 } else { 16 }, (0.0, 0.0));
    for index in 0..count {
        // Equal steps in the logarithm, up to the second or third coarse level.
        let cells_per_radius = 0.3 * (40.0 / tolerance.cbrt()).powf((index as f64 + random.uniform()) / count as f64);
        // The centre, the rim and the pole, the cubic spline's joint, and anywhere.
        let pole = [0.0, 0.0, 1.0 - random.spread(1e-4, 0.1)];
        let others = [[1.0, 0.0, 0.0], pole, [0.0, -0.5, 0.0], from_fn(|_| random.between(-0.7, 0.7))];
        for target in
            [[0.0; 3], others[index % 4]].into_iter().skip(usize::from(cells_per_radius < 2.0 && index % 2 == 1))
        {
            let cells = Cells::around(kind, target, if kind == Kind::Volume { 2 } else { 6 }, cells_per_radius, random);
            let error = cells.error(kernel, oracle) / tolerance;
            assert!(error <= 1.0, "{name} at {tolerance:e}: {error} of the bound in {cells:?}");
            worst = if error > worst.0 { (error, cells_per_radius) } else { worst };
        }
    }
    println!("{name} {kind:?} {tolerance:e}: {:.2} of the bound, at {:.1} cells per radius", worst.0, worst.1);
}

fn sweep_shapes(dim: u32, kinds: &[Kind], tolerances: &[f64]) {
    let mut random = Random(u64::from(dim) + 10 * kinds[0] as u64);
    for (name, shape, formula) in SHAPES {
        let oracle = Oracle::new(formula, dim);
        for &tolerance in tolerances {
            let kernel = build(KernelSpec::new(shape, 1.0).kernel_dim(dim).tolerance(tolerance));
            for &kind in kinds {
                sweep(&format!("{name} {dim}D"), kernel, &oracle, kind, tolerance, &mut random);
            }
        }
    }
}

#[test]
fn projections() {
    sweep_shapes(3, &[Kind::Projection], &[1e-5, 1e-6, 1e-7]);
    sweep_shapes(2, &[Kind::Projection], &[1e-5, 1e-6, 1e-7]);
}

#[test]
fn slices_and_clipped_slabs() {
    sweep_shapes(3, &[Kind::Slice, Kind::Slab], &[4e-5, 1e-5]);
}

#[test]
fn volumes() {
    sweep_shapes(3, &[Kind::Volume], &[4e-5, 1e-5]);
}

/// The tables grow in steps, so the hardest tolerances are those just before a step. The two roughest shapes stand
/// for the rest.
#[test]
fn no_tolerance_down_to_the_limit_is_refused() {
    let settings = |shape, tolerance| {
        let spec = KernelSpec::new(shape, 1.0).tolerance(tolerance);
        let mut memory = rubbish(spec.size().unwrap());
        Settings::new(unit_volume([8; 3]), Method::Exact(&spec.build(&mut memory).unwrap())).workspace_size().err()
    };
    for shape in [Shape::WendlandC2, Shape::Gaussian] {
        for tolerance in [9.99e-5, 7.2e-5, 5e-5, 2.2e-5, 1.5e-5, f64::from(1e-5f32)] {
            assert_eq!(settings(shape, tolerance), None, "{shape:?} at {tolerance:e}");
        }
        assert_eq!(settings(shape, 9e-6), Some(Error::ToleranceOutOfReach));
    }
}

#[test]
fn a_callers_own_shape_is_met_or_refused() {
    let shapes: [(&str, Formula, bool); 3] = [
        ("quadweight", |q| (1.0 - q * q).max(0.0).powi(4), true),
        ("parabola", |q| (1.0 - q * q).max(0.0), false),
        ("cone", |q| (1.0 - q).max(0.0), false),
    ];
    let mut random = Random(7);
    for (name, formula, is_smooth) in shapes {
        let (oracle, kernel) =
            (Oracle::new(formula, 3), build(KernelSpec::new(Shape::Custom(&formula), 1.0).tolerance(1e-5)));
        sweep(name, kernel, &oracle, Kind::Projection, 1e-5, &mut random);
        let refusal = Settings::new(unit_volume([8; 3]), Method::Exact(kernel)).workspace_size().err();
        assert_eq!(refusal, Some(Error::ToleranceOutOfReach).filter(|_| !is_smooth), "{name}");
        if is_smooth {
            sweep(name, kernel, &oracle, Kind::Slice, 1e-5, &mut random);
        }
    }
}

/// The cubic spline's mass below a plane, and its derivative, in closed form.
fn below_and_sheet(z: f64) -> [f64; 2] {
    let term = |knot: f64| {
        let d = (knot - z.abs()).max(0.0);
        [d.powi(5) * (knot / 20.0 - d / 30.0), d.powi(4) * (knot / 4.0 - d / 5.0)]
    };
    let [beyond, sheet] = from_fn(|i| 32.0 * (term(1.0)[i] - 4.0 * term(0.5)[i]));
    [if z < 0.0 { beyond } else { 1.0 - beyond }, sheet]
}

#[test]
fn each_layer_holds_its_share() {
    let (kernel, mut random) = (build(KernelSpec::new(Shape::Cubic, 1.0).tolerance(1e-5)), Random(5));
    for (kind, largest) in [(Kind::Slice, 250.0), (Kind::Slab, 250.0), (Kind::Volume, 20.0)] {
        for step in 0..24 {
            let (cells_per_radius, z) = (random.spread(0.2, largest), 1.0 - random.spread(1e-3, 1.0));
            let target = [0.0, 0.0, if kind == Kind::Volume { 0.0 } else { z * f64::from(step % 3 - 1) }];
            let cells =
                Cells::around(kind, target, (2.2 * cells_per_radius) as usize + 4, cells_per_radius, &mut random);
            for (layer, masses) in cells.masses(kernel).chunks(cells.count[0] * cells.count[1]).enumerate() {
                let [low, high] = cells.edges([0.0, 0.0, layer as f64])[2].map(below_and_sheet);
                let (share, scale) = match kind {
                    Kind::Slice => (low[1], 1.0),
                    _ => (high[0] - low[0], cells.side[2].min(1.0)),
                };
                let mass: f64 = masses.iter().sum();
                assert!((mass - share).abs() <= 1e-8 * scale, "{mass} for {share} in layer {layer} of {cells:?}");
            }
        }
    }
}

/// The largest footprints are not scaled to their mass. The Gaussian's rim loses the most by being cut.
#[test]
fn large_projections_keep_their_mass() {
    let mut random = Random(9);
    for (shape, dim) in [(Shape::Cubic, 2), (Shape::WendlandC2, 3), (Shape::Gaussian, 3), (Shape::Gaussian, 2)] {
        for tolerance in [3e-6, 1e-6] {
            let kernel = build(KernelSpec::new(shape, 1.0).kernel_dim(dim).tolerance(tolerance));
            for cells_per_radius in [0.4, 3.0, 66.0, 130.0, 280.0] {
                let across = (2.2 * cells_per_radius) as usize + 4;
                let cells = Cells::around(Kind::Projection, [0.0; 3], across, cells_per_radius, &mut random);
                let mass: f64 = cells.masses(kernel).iter().sum();
                assert!((mass - 1.0).abs() <= 3e-7, "{shape:?} {dim}D at {tolerance:e}: {mass} in {cells:?}");
            }
        }
    }
}

#[test]
fn a_window_changes_no_weight() {
    let (kernel, whole) = (wendland(1e-5), [300, 280, 9]);
    // One particle fits the panel, one overflows it, and one is on a coarse level.
    for h in [0.05, 0.33, 0.6] {
        let gas = [Gas::unit([0.48, 0.51, 0.43], h)];
        for (name, view, [nx, ny, nz]) in outputs(whole) {
            let (start, [wx, wy, wz]) = ([141, 130, nz / 3], [37, 21, nz.div_ceil(3)]);
            let all = deposit(view, Method::Exact(kernel), &gas);
            let cell = |i: usize| ((start[2] + i / wx / wy) * ny + start[1] + i / wx % wy) * nx + start[0] + i % wx;
            let wanted: Vec<f64> = (0..wx * wy * wz).map(|i| all[cell(i)]).collect();
            assert_near(&deposit(view.window(start, [wx, wy, wz]), Method::Exact(kernel), &gas), &wanted, 1e-14, name);
        }
    }
}

#[test]
fn back_ends_agree_and_periodic_mass_is_kept() {
    let (kernel, gas) = (wendland(1e-5), [cloud(40, [1e-3, 0.3], 4), cloud(1, [1.0, 1.0], 5)].concat());
    let mass: f64 = gas.iter().map(|p| p.mass).sum();
    // The largest particle is on a coarse level, whose cells do not divide the period.
    for (name, view) in [("map", unit_map([151, 99])), ("volume", unit_volume([12, 9, 151]))] {
        let view = view.periodic([1.0; 3]);
        let usual = deposit(view, Method::Exact(kernel), &gas);
        assert_near(&[mean(&usual)], &[mass], 1e-6, name);
        for backend in backends() {
            let settings = Settings::new(view, Method::Exact(kernel)).backend(backend);
            let grid = reported(settings, usual.len(), &particles(&gas)).0;
            assert_near(&grid, &usual, if name == "volume" { 1e-13 } else { 1e-6 }, name);
        }
    }
}

/// There the errors of the table and of the levels add up, off the axes.
#[test]
fn the_smallest_coarse_footprints_meet_the_tolerance_near_a_splines_joint() {
    let (oracle, kernel) = (Oracle::new(SHAPES[2].2, 3), build(KernelSpec::new(Shape::Quintic, 1.0).tolerance(1e-7)));
    for cells_per_radius in 72..96 {
        let side = 1.0 / f64::from(cells_per_radius);
        let (lower, side) = ([3.5 * side, -29.5 * side, 0.0], [side, side, 0.0]);
        let cells = Cells { kind: Kind::Projection, count: [16, 16, 1], lower, side };
        assert!(cells.error(kernel, &oracle) <= 1e-7, "{cells:?}");
    }
}
