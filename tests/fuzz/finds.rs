//! Each fault that fuzzing has found, cut down to its cause.

use approx::{abs_diff_eq, assert_abs_diff_eq, assert_relative_eq};
use sphgrid::{Block, Column, Estimator, Executor, Field, KernelSpec, Method, Particles, Report, Settings, Shape};
use sphgrid::{Tasks, View};

use crate::harness::flags::with_flags;
use crate::harness::host::flushing;

/// The grid, the report and the floating-point flags of an exact deposit.
fn deposit(view: View, shape: Shape<'_>, particles: &Particles<'_>) -> (Vec<f64>, Report, i32) {
    let spec = KernelSpec::new(shape, 1.0);
    let mut memory = vec![0; spec.size().unwrap()];
    let kernel = spec.build(&mut memory).unwrap();
    let settings = Settings::new(view, Method::Exact(&kernel));
    let mut grid = vec![0.0; view.cell_count().unwrap()];
    let mut workspace = vec![0; settings.workspace_size().unwrap().minimum];
    let (report, flags) = with_flags(|| settings.deposit(particles, &mut grid, &mut workspace).unwrap());
    (grid, report, flags)
}

fn one_particle(position: [f64; 3], h: f64) -> Particles<'static> {
    Particles::new(1).position(position.map(Column::constant)).h(Column::constant(h)).mass(Column::constant(1.0))
}

fn mean(grid: &[f64]) -> f64 {
    grid.iter().sum::<f64>() / grid.len() as f64
}

fn unit_square(side: usize) -> View {
    View::projection([side; 2], [0.0; 2], [1.0; 2])
}

#[test]
fn signalling_nans_in_a_slot_that_gather_drops_do_not_trap() {
    let _shared = crate::share_routes();
    let (mass, h) = ([f64::from_bits(0x7ff0_0000_0000_0001), 1.0], [f32::from_bits(0x7f80_0001), 0.1]);
    let (middle, fields) = (Column::constant(0.5), [Field::mass().value(Column::constant(2.0))]);
    let drop_first = |block: &mut Block<'_>| block.live[0] = 0;
    let particles = Particles::new(2).position([middle; 3]).h(Column::new(&h)).mass(Column::new(&mass));
    let (grid, report, flags) = deposit(unit_square(4), Shape::Cubic, &particles.fields(&fields).gather(&drop_first));
    assert_eq!((report.masked, report.deposited, flags), (1, 1, 0));
    assert_abs_diff_eq!(mean(&grid), 2.0, epsilon = 1e-6);
}

#[test]
fn footprints_fit_their_scratch_when_a_voxel_has_three_different_sides() {
    let _shared = crate::share_routes();
    let sides = [3.1, 1.0, 2056.0];
    let view = View::volume([2, 2, 6], [0.0; 3], sides);
    for h in (0..24).map(|step| 400.0 * 1.03f64.powi(step)) {
        let (grid, report, flags) = deposit(view, Shape::Gaussian, &one_particle([1.0, 0.4, 1028.0], h));
        assert_eq!((report.deposited, flags), (1, 0));
        // So thin a box holds the central column of exp(-9 q^2). The cut at q = 1 changes that by under 1%.
        let column = 9.0 / (std::f64::consts::PI * h * h);
        assert_relative_eq!(mean(&grid) * sides[2], column, epsilon = 0.0, max_relative = 0.01);
    }
}

/// The search for copies once began anew after every 128, which made this take time in their square.
#[test]
fn a_particle_with_nearly_the_most_copies_keeps_its_mass() {
    let _shared = crate::share_routes();
    let view = unit_square(4).periodic([1.0 / 300.0, 1.0 / 300.0, 0.0]);
    let (grid, report, _) = deposit(view, Shape::Cubic, &one_particle([0.3, 0.6, 0.0], 1e-3));
    assert_eq!(report.deposited, 1);
    assert_relative_eq!(mean(&grid), 90_000.0, max_relative = 1e-6);
}

#[test]
fn a_minute_kernel_on_a_periodic_edge_keeps_its_mass() {
    let _shared = crate::share_routes();
    for x in [1.1e-15, 3.3e-15, 7e-15] {
        let view = unit_square(3).periodic([1.0, 0.0, 0.0]);
        let (grid, ..) = deposit(view, Shape::WendlandC2, &one_particle([x, 0.5, 0.0], 2e-14));
        assert!(abs_diff_eq!(mean(&grid), 1.0, epsilon = 1e-6), "x = {x:e}: {}", mean(&grid));
    }
}

/// A batch with a bad particle lost its subnormal coordinates, and which batch that was depended on the threads.
#[test]
fn a_bad_particle_among_subnormal_coordinates_changes_no_bit_between_thread_counts() {
    let _shared = crate::share_routes();
    struct Threads(usize);
    impl Executor for Threads {
        fn threads(&self) -> usize {
            self.0
        }

        fn run(&self, _runs_when_dropped: Tasks<'_>) {}
    }

    let mut random = fastrand::Rng::with_seed(1);
    let mut x: Vec<f64> = (0..128).map(|i| if i % 4 == 0 { 1.0 } else { f64::from_bits(random.u64(..99)) }).collect();
    x[0] = f64::NAN;
    let [y, z] = [(); 2].map(|()| (0..128).map(|_| 0.5 * random.f64()).collect::<Vec<_>>());
    let particles = Particles::new(128).position([&x, &y, &z].map(|values| Column::new(values))).mass(Column::new(&y));
    let [one, two] = [Threads(1), Threads(2)].map(|threads| {
        let (tess, view) = (Estimator::tess().threads(&threads), unit_square(8));
        let (mut grid, mut workspace) = (vec![0.0; 64], vec![0; tess.workspace_size(&view, 1, 128).unwrap().best]);
        let report = flushing(true, || tess.deposit(&view, &particles, &mut grid, &mut workspace)).unwrap();
        assert_eq!(report.particles.skipped, 1);
        grid
    });
    assert_eq!(one, two);
}

/// The compiler may convert a number to an integer before it applies the limit that was to make that safe.
#[test]
fn a_period_beyond_the_integers_does_not_trap() {
    let _shared = crate::share_routes();
    let view = unit_square(4).periodic([1e30, 1e30, 0.0]);
    let (grid, _, flags) = deposit(view, Shape::Cubic, &one_particle([0.5; 3], 0.3));
    assert_eq!(flags, 0);
    assert_abs_diff_eq!(mean(&grid), 1.0, epsilon = 1e-6);
}
