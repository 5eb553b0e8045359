//! What a plan makes.

use std::sync::{Arc, Mutex};
use std::thread;

use approx::{assert_relative_eq, relative_eq};
use rayon::ThreadPoolBuilder;
use sphgrid::{
    Block, Column, Depth, Error, Estimator, Grid, KernelTable, Measure, Method, ParticleSet, Particles, PixelOrder,
    Plan, Quantity, Rayon, Region, Settings, Shape, Spread, View, ViewKind, rotation_towards,
};

use crate::support::Random;

fn cubic() -> KernelTable {
    KernelTable::new(Shape::Cubic, 1.0).unwrap()
}

fn gas(count: usize) -> (Vec<[f64; 3]>, Vec<f64>) {
    let mut random = Random(1);
    (0..count).map(|_| ([(); 3].map(|()| random.uniform()), random.spread(1e-3, 0.1))).unzip()
}

fn unit_map(cells: [usize; 2]) -> View {
    View::projection(cells, [0.0; 2], [1.0; 2]).periodic([1.0; 3])
}

fn mean_of(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn a_plan_gives_the_bits_of_the_lending_api_on_any_threads() {
    let ((positions, h), table, view) = (gas(20_000), cubic(), unit_map([96, 64]));
    let particles = Particles::new(h.len()).position(Column::components(&positions)).h(Column::new(&h));
    let settings = Settings::new(view, Method::Exact(table.kernel()));
    let (mut wanted, mut workspace) = (vec![0.0; 96 * 64], vec![0; settings.workspace_size().unwrap().best]);
    let report = settings.deposit(&particles.mass(Column::constant(2.0)), &mut wanted, &mut workspace).unwrap();

    let plan = || Plan::new(view, &table).unwrap();
    let pool = ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for plan in [plan(), plan().threads(Rayon), plan().threads(pool)] {
        for _ in 0..2 {
            let grid = plan.deposit(&ParticleSet::new(&positions).h(&h).mass(2.0)).unwrap();
            assert_eq!((grid.shape(), grid.report()), (&[1, 64, 96][..], &report));
            assert!(grid.values() == wanted, "{plan:?}");
        }
    }
}

#[test]
fn a_pool_does_the_work() {
    let (positions, h) = gas(100_000);
    let pool = ThreadPoolBuilder::new().num_threads(2).thread_name(|_| "pool".into()).build().unwrap();
    let on_pool = Mutex::new(0);
    let note = |_: &mut Block<'_>| *on_pool.lock().unwrap() += usize::from(thread::current().name() == Some("pool"));
    let plan = Plan::new(unit_map([8, 8]), cubic()).unwrap().threads(pool);
    plan.deposit(&ParticleSet::new(&positions).h(&h).mass(1.0).gather(&note)).unwrap();
    assert!(*on_pool.lock().unwrap() > 0);
}

#[test]
fn threads_share_one_plan() {
    let plan = Arc::new(Plan::new(unit_map([32, 32]), cubic()).unwrap());
    let start = |mass: f64| {
        let (plan, (positions, h)) = (plan.clone(), gas(3000));
        thread::spawn(move || plan.deposit(&ParticleSet::new(&positions).h(&h).mass(mass)).unwrap())
    };
    for (mass, thread) in [1.0, 2.0, 3.0].map(|mass| (mass, start(mass))) {
        assert_relative_eq!(mean_of(thread.join().unwrap().values()), 3000.0 * mass, max_relative = 1e-6);
    }
}

#[test]
fn a_region_turns_about_its_centre_and_a_slab_lies_about_it() {
    let (centre, edge_on) = ([50.0, 60.0, 70.0], rotation_towards([0.0, -1.0, 0.0], [0.0, 0.0, 1.0]).unwrap());
    // The view's y is the simulation's z. The second particle lies beyond the slab.
    let positions = [[51.5, 60.9, 69.5], [48.5, 61.1, 70.5]];
    let particles = ParticleSet::new(&positions).mass(3.0);
    let region = Region::projection([4, 2], centre, [4.0, 2.0]);
    let mut plan = Plan::new(region.slab(2.0, Depth::Centre).turned(edge_on), Method::Ngp).unwrap();
    assert_eq!(plan.deposit(&particles).unwrap().values(), [0.0, 0.0, 0.0, 3.0, 0.0, 0.0, 0.0, 0.0]);

    plan.set_region(Region::volume([4, 2, 6], centre, [4.0, 2.0, 6.0]).turned(edge_on)).unwrap();
    let volume = plan.deposit(&particles).unwrap();
    assert_eq!((volume.shape(), volume[[0, 2, 0, 3]], volume[[0, 1, 1, 0]]), (&[1, 6, 2, 4][..], 3.0, 3.0));

    assert_eq!(plan.set_region(Region::slice([4, 2], centre, [4.0, 2.0])), Err(Error::MethodForOutput));
    assert_eq!(plan.view().kind(), ViewKind::Volume);
}

#[test]
fn a_slice_through_a_particle_and_its_centre_sample() {
    let particle = ParticleSet::new(&[[5.0, 6.0, 7.0]]).h(1.0).mass(1.0);
    let region = Region::slice([1, 1], [5.0, 6.0, 7.0], [1.0; 2]);
    let peak = Plan::new(region, Spread::centre(cubic())).unwrap().deposit(&particle).unwrap()[[0, 0, 0]];
    assert_relative_eq!(peak, 8.0 / std::f64::consts::PI, max_relative = 1e-4);
}

#[test]
fn every_estimator_keeps_the_mass() {
    let (positions, _) = gas(300);
    for spread in [Spread::sph(16, cubic()), Estimator::acic(16).into(), Estimator::tess().into()] {
        let plan = Plan::new(unit_map([16, 16]), spread).unwrap().threads(Rayon);
        let grid = plan.deposit(&ParticleSet::new(&positions).mass(2.0)).unwrap();
        assert!(relative_eq!(mean_of(grid.values()), 600.0, max_relative = 1e-6), "{plan:?}");
    }
    assert_eq!(Plan::new(unit_map([16, 16]), Estimator::sph(16)).err(), Some(Error::Kernel));
}

#[test]
fn true_volumes_keep_a_cell_from_filling_the_walls() {
    let (view, cell) = (View::volume([3; 3], [0.0; 3], [3.0; 3]), ParticleSet::new(&[[1.5; 3]]).mass(27.0));
    let plan = Plan::new(view, Estimator::tess().walls([0.0; 3], [3.0; 3])).unwrap();
    assert!((plan.deposit(&cell).unwrap()[[0, 0, 0, 0]] - 1.0).abs() < 1e-9);
    let cell = cell.cell_volumes(0.01);
    assert!((plan.deposit(&cell).unwrap()[[0, 1, 1, 1]] - 27.0).abs() < 1e-9);
    assert_eq!(Plan::new(view, Method::Cic).unwrap().deposit(&cell), Err(Error::CellVolumes));
}

#[test]
fn skies_and_cameras_have_their_shapes_and_may_be_turned() {
    let (observer, particle) = ([5.0; 3], ParticleSet::new(&[[5.0, 9.0, 5.0]]).h(1.0).mass(3.0));
    let sky = Region::from(View::sky(2, PixelOrder::Ring, observer).measure(Measure::Amount));
    let overhead = sky.turned(rotation_towards([0.0, 1.0, 0.0], [0.0, 0.0, 1.0]).unwrap());
    let mut plan = Plan::new(overhead, cubic()).unwrap();
    let sky = plan.deposit(&particle).unwrap();
    assert_eq!(sky.shape(), [1, 48]);
    // A quarter of the mass lies in each pixel at the pole.
    assert!((sky[[0, 3]] * std::f64::consts::PI / 12.0 - 0.75).abs() < 1e-4);

    plan.set_region(View::camera_towards([5, 3], observer, [5.0, 9.0, 5.0], [0.0, 0.0, 1.0], 2.0).unwrap()).unwrap();
    let image = plan.deposit(&particle).unwrap();
    assert_eq!((image.shape(), image[[0, 1, 2]] > 0.0, image[[0, 1, 4]]), (&[1, 3, 5][..], true, 0.0));
}

#[test]
fn a_cube_flows_away_from_the_regions_centre() {
    let region = Region::projection([1, 1], [0.0, 0.0, 50.0], [1.0; 2]).channels(4, 0.0, 4.0);
    let star = || ParticleSet::new(&[[0.0, 0.0, 48.0]]).mass(3.0);
    let cube = |region, star| Plan::new(region, Method::Ngp).unwrap().deposit(&star).map(Grid::into_values);
    assert_eq!(cube(region, star().line(1.5, 0.0)), Ok(vec![0.0, 3.0, 0.0, 0.0]));
    let receding = star().doppler_line(Column::components(&[[9.0, 9.0, -1.5]]), 0.0);
    assert_eq!(cube(region.hubble_flow(1.0), receding.clone()), Ok(vec![0.0, 0.0, 0.0, 3.0]));
    assert_eq!(cube(region, receding.line(1.5, 0.0)), Err(Error::Repeated));
    assert_eq!(cube(region, star().line(&[1.5, 2.5], 0.0)), Err(Error::Lengths));
}

#[test]
fn sets_add_up_and_bad_particles_are_an_error_unless_skipped() {
    let plan = Plan::new(unit_map([1, 1]), Method::Ngp).unwrap();
    let set = |mass| ParticleSet::new(&[[0.5; 3]; 3]).mass(Column::new(mass));
    let (good, bad) = (set(&[1.0, 2.0, 4.0]), set(&[8.0, f64::NAN, 16.0]));
    assert_eq!(plan.deposit(&bad), Err(Error::InvalidParticles));

    let plan = plan.skip_invalid();
    let mut grid = plan.deposit(&good.clone().mask(&[1, 1, 0], 1.0..=1.0)).unwrap();
    plan.add(&bad, &mut grid).unwrap();
    let report = grid.report();
    assert_eq!((grid[[0, 0, 0]], report.masked, report.skipped, report.first_skipped), (27.0, 1, 1, 4));

    let two_fields = good.clone().field(Quantity::mass()).field(Quantity::mass());
    assert_eq!(plan.add(&two_fields, &mut grid), Err(Error::OtherGrid));
    let elsewhere = Plan::new(View::projection([1, 1], [0.0; 2], [2.0; 2]), Method::Ngp).unwrap();
    assert_eq!(elsewhere.add(&good, &mut grid), Err(Error::OtherGrid));
}

#[test]
fn a_callback_can_give_everything() {
    let fill = |block: &mut Block<'_>| {
        block.x.fill(0.75);
        block.y.fill(0.25);
        block.amount[0].fill(0.5);
    };
    let grid = Plan::new(unit_map([2, 1]), Method::Ngp).unwrap().deposit(&ParticleSet::gathered(10, &fill));
    assert_eq!(grid.map(Grid::into_values), Ok(vec![0.0, 10.0]));
}

#[test]
fn too_large_a_grid_is_an_error_and_no_abort() {
    let plan = Plan::new(View::volume([1 << 18; 3], [0.0; 3], [1.0; 3]), Method::Ngp).unwrap();
    assert_eq!(plan.deposit(&ParticleSet::new(&[[0.5; 3]]).mass(1.0)), Err(Error::OutOfMemory));
}

#[test]
#[should_panic(expected = "outside the shape")]
fn an_index_cannot_run_into_the_next_row() {
    let plan = Plan::new(unit_map([2, 2]), Method::Ngp).unwrap();
    std::hint::black_box(plan.deposit(&ParticleSet::new(&[[0.5; 3]]).mass(1.0)).unwrap()[[0, 0, 2]]);
}

#[test]
fn a_view_tells_what_it_was_built_from() {
    let turn = rotation_towards([1.0, 2.0, 3.0], [0.0, 0.0, 1.0]).unwrap();
    let plain = View::projection([8, 6], [1.0, 2.0], [3.0, 4.0]);
    assert_eq!((plain.depth(), plain.is_rotated(), plain.window_cells()), (None, false, [8, 6, 1]));
    let view = plain.slab(5.0, 6.0, Depth::Clip).periodic([7.0, 0.0, 9.0]).rotated(turn, [0.1, 0.2, 0.3]);
    let view = view.window([1, 2, 0], [4, 3, 1]);
    assert_eq!((view.kind(), view.cells(), view.depth()), (ViewKind::Projection, [8, 6, 1], Some(Depth::Clip)));
    assert_eq!([view.lower(), view.upper(), view.period()], [[1.0, 2.0, 5.0], [3.0, 4.0, 6.0], [7.0, 0.0, 9.0]]);
    assert_eq!((view.rotation(), view.centre(), view.window_start()), (turn, [0.1, 0.2, 0.3], [1, 2, 0]));
    assert_eq!(view.shape().collect::<Vec<_>>(), [3, 4]);
}
