//! What must hold of any sky and any camera: mass, windows, shells, copies, threads and the survey.

use std::f64::consts::PI;

use sphgrid::{
    Backend, Estimator, Kernel, Measure, Method, PixelOrder, Report, Settings, Shape, View, rotation_towards,
};

use crate::flags::with_flags;
use crate::oracle::{direction, index, length};
use crate::scene::*;
use crate::support::{Random, Threads};

const ORDERS: [PixelOrder; 2] = [PixelOrder::Ring, PixelOrder::Nested];
const OBSERVER: [f64; 3] = [0.1, -0.2, 0.05];

fn wendland() -> Kernel<'static> {
    kernel(Shape::WendlandC2, 1e-4)
}

fn exact(gas: &Gas, view: &View, kernel: &Kernel<'_>, fields: usize) -> (Vec<f64>, Report) {
    gas.deposit(view, Settings::new(*view, Method::Exact(kernel)), fields)
}

fn camera(cells: [usize; 2]) -> View {
    View::camera_towards(cells, OBSERVER, [1.0, 0.4, 0.3], [0.0, 0.0, 1.0], 1.7).unwrap()
}

fn views() -> [View; 3] {
    [View::sky(100, PixelOrder::Ring, OBSERVER), View::sky(128, PixelOrder::Nested, OBSERVER), camera([210, 150])]
}

#[test]
fn a_sky_keeps_the_mass_of_every_field_and_its_means_lie_between_the_inputs() {
    let (gas, kernel) = (Gas::cloud(1500, [1e-4, 0.7], 1), wendland());
    for nside in [1, 7, 24, 150] {
        let (sky, report) =
            exact(&gas, &View::sky(nside, PixelOrder::Ring, OBSERVER).measure(Measure::Amount), &kernel, 2);
        let (mass, weighted) = sky.split_at(12 * nside * nside);
        let wanted: [f64; 2] =
            [gas.mass.iter().sum(), gas.mass.iter().zip(&gas.value).map(|(mass, value)| mass * value).sum()];
        for (field, wanted) in [mass, weighted].into_iter().zip(wanted) {
            assert!(
                (field.iter().sum::<f64>() * 4.0 * PI / field.len() as f64 / wanted - 1.0).abs() < 2e-7,
                "nside {nside}"
            );
        }
        assert!(
            mass.iter().zip(weighted).all(|(mass, weighted)| *mass >= 0.0 && (*mass..=2.0 * mass).contains(weighted))
        );
        assert_eq!(report.deposited, 1500);
    }
}

#[test]
fn the_two_orders_hold_the_same_pixels() {
    let (gas, kernel, nside) = (Gas::cloud(600, [1e-4, 0.7], 2), wendland(), 64);
    let [ring, nested] = ORDERS.map(|order| exact(&gas, &View::sky(nside, order, OBSERVER), &kernel, 1).0);
    for (face, x, y) in (0..12 * nside * nside).map(|i| (i % 12, i / 12 % nside, i / 12 / nside)) {
        let [a, b] = ORDERS.map(|order| index(nside, order, face, [x, y]));
        assert!((ring[a] - nested[b]).abs() <= 1e-13 * ring[a], "face {face}, pixel {x}, {y}");
    }
}

#[test]
fn points_go_to_the_pixel_that_holds_them() {
    let mut random = Random(3);
    for (nside, order) in [(1, ORDERS[1]), (5, ORDERS[0]), (64, ORDERS[0]), (64, ORDERS[1])] {
        let (mut gas, mut wanted) = (Gas::default(), vec![0.0; 12 * nside * nside]);
        for i in 0..5000 {
            let ([x, y], distance) = ([(); 2].map(|()| random.uniform()), random.spread(0.1, 10.0));
            gas.push(direction(i % 12, x, y).map(|part| part * distance), f64::NAN, 1.0, 1.0);
            wanted[index(nside, order, i % 12, [x, y].map(|at| (at * nside as f64) as usize))] +=
                (3 * nside * nside) as f64 / PI / distance.powi(2);
        }
        let view = View::sky(nside, order, [0.0; 3]);
        assert!(difference(&gas.deposit(&view, Settings::new(view, Method::Ngp), 1).0, &wanted) < 1e-13);
    }
    // In a camera the ray (0.3, -0.45, -1) lies in column 6 and row 1. Nothing behind it is seen.
    let (mut gas, view) = (Gas::one([0.6, -0.9, -2.0], 0.0), View::camera([10, 5], [-1.0; 2], [1.0; 2], [0.0; 3]));
    for position in [[-0.6, 0.9, 2.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, -1.0, 0.0]] {
        gas.push(position, 0.0, 1.0, 1.0);
    }
    let (image, report) = gas.deposit(&view, Settings::new(view, Method::Ngp), 1);
    assert!(image.iter().enumerate().all(|(pixel, &value)| (value > 0.0) == (pixel == 16)));
    assert_eq!((report.deposited, report.culled), (1, 4));
}

#[test]
fn windows_of_a_sky_equal_the_whole() {
    let (gas, kernel, mut random) = (Gas::cloud(500, [1e-3, 0.8], 4), wendland(), Random(4));
    for view in &views()[..2] {
        let (whole, pixels) = (exact(&gas, view, &kernel, 2).0, view.cell_count().unwrap());
        // Among them are the poles, and ranges across the ends of base pixels.
        let mut windows = vec![
            (0, 1),
            (0, 700),
            (pixels - 333, 333),
            (pixels / 3 - 50, 120),
            (pixels / 12 * 5 - 900, 2000),
            (7, pixels - 9),
        ];
        windows.extend((0..6).map(|_| {
            ((random.uniform() * 0.8 * pixels as f64) as usize, random.spread(1.0, 0.2 * pixels as f64) as usize)
        }));
        for (first, count) in windows {
            let part = exact(&gas, &view.window([first, 0, 0], [count, 1, 1]), &kernel, 2).0;
            let wanted = [&whole[first..][..count], &whole[pixels + first..][..count]].concat();
            assert!(difference(&part, &wanted) < 1e-13, "{count} pixels from {first} of {view:?}");
        }
    }
}

#[test]
fn windows_of_a_camera_equal_the_whole() {
    let (gas, kernel, view) = (Gas::cloud(1500, [1e-3, 0.8], 5), wendland(), camera([210, 150]));
    let whole = exact(&gas, &view, &kernel, 1).0;
    for [x, y, width, height] in [[0, 0, 1, 1], [33, 71, 101, 13], [209, 0, 1, 150], [64, 64, 64, 64]] {
        let wanted: Vec<_> = (y..y + height).flat_map(|row| &whole[row * 210 + x..][..width]).copied().collect();
        assert!(difference(&exact(&gas, &view.window([x, y, 0], [width, height, 1]), &kernel, 1).0, &wanted) < 1e-13);
    }
}

#[test]
fn the_workspace_follows_the_window() {
    let (kernel, pixels) = (wendland(), 12 << 28);
    for order in ORDERS {
        let bytes = |view: View| Settings::new(view, Method::Exact(&kernel)).workspace_size().unwrap().best;
        let sky = View::sky(1 << 14, order, OBSERVER);
        assert!(bytes(sky) < pixels * 4 + (64 << 20));
        let mut sizes: Vec<_> =
            (0..1001).map(|rank| bytes(sky.window([rank * (pixels / 1001), 0, 0], [pixels / 1001, 1, 1]))).collect();
        sizes.sort_unstable();
        // A window is 26 MB. Those at the poles need the most, since their levels' rows are as long as the equator's.
        assert!(sizes[500] < 80 << 20 && sizes[1000] < 400 << 20, "{order:?}: {} and {}", sizes[500], sizes[1000]);
    }
}

#[test]
fn threads_change_no_bit_and_chunks_only_the_rounding() {
    let (kernel, mut gas) = (wendland(), Gas::cloud(9000, [1e-4, 0.04], 6));
    gas.support.iter_mut().step_by(40).for_each(|support| *support *= 25.0);
    // On the last, particles are so sparse that the tiles' owners draw them.
    for view in views()
        .into_iter()
        .chain([View::sky(512, PixelOrder::Nested, [0.0, 0.0, 3.0]).window([1 << 21, 0, 0], [1 << 20, 1, 1])])
    {
        let (settings, (alone, report)) = (Settings::new(view, Method::Exact(&kernel)), exact(&gas, &view, &kernel, 2));
        assert!(gas.deposit(&view, settings.threads(&Threads(5)), 2) == (alone.clone(), report), "{view:?}");

        let (mut grid, mut workspace) =
            (vec![0.0; alone.len()], vec![0xff; settings.fields(2).workspace_size().unwrap().minimum]);
        let mut scatter = settings.fields(2).begin(&mut grid, &mut workspace).unwrap();
        for chunk in [0..1, 1..700, 700..9000] {
            gas.part(chunk).with(2, |particles| scatter.add(particles).unwrap().check().unwrap());
        }
        assert_eq!(scatter.finish(), report);
        assert!(difference(&grid, &alone) < 1e-13);
    }
}

#[test]
fn a_shell_takes_every_periodic_copy_once() {
    let (gas, kernel, turn) =
        (Gas::cloud(150, [1e-3, 0.3], 7), wendland(), rotation_towards([1.0, 2.0, 3.0], [0.0, 0.0, 1.0]).unwrap());
    for (period, [near, far]) in [
        ([2.0; 3], [0.0, 3.1]),
        ([2.0, 1.5, 2.5], [7.0, 7.2]),
        ([0.0, 0.7, 0.0], [1.0, 4.0]),
        ([0.6, 0.0, 2.0], [0.3, 2.0]),
    ] {
        let mut copies = Gas::default();
        for (i, shift) in
            (0..150).flat_map(|i| (0..17 * 17 * 17).map(move |k| (i, [k % 17 - 8, k / 17 % 17 - 8, k / 289 - 8])))
        {
            let at: [f64; 3] =
                std::array::from_fn(|axis| gas.at(i)[axis] - OBSERVER[axis] + f64::from(shift[axis]) * period[axis]);
            if (0..3).all(|axis| period[axis] > 0.0 || shift[axis] == 0) && (near..far).contains(&length(at)) {
                copies.push(
                    turn.map(|row| (0..3).map(|axis| row[axis] * at[axis]).sum()),
                    gas.support[i],
                    gas.mass[i],
                    1.0,
                );
            }
        }
        for view in [|at| View::sky(12, PixelOrder::Ring, at), |at| View::camera([30, 20], [-1.0; 2], [1.0, 0.5], at)] {
            let shell =
                |near, far| exact(&gas, &view(OBSERVER).turned(turn).periodic(period).shell(near, far), &kernel, 1);
            let ((whole, report), middle) = (shell(near, far), 0.6 * near + 0.4 * far);
            assert!(difference(&whole, &exact(&copies, &view([0.0; 3]), &kernel, 1).0) < 1e-6, "{period:?}");
            let sum: Vec<_> = shell(near, middle).0.iter().zip(shell(middle, far).0).map(|(a, b)| a + b).collect();
            assert!(difference(&sum, &whole) < 1e-13);
            assert_eq!(report.deposited + report.culled, 150);
        }
    }
}

#[test]
fn a_shell_is_half_open_and_may_hold_more_copies_than_a_list() {
    let (gas, sky) =
        (Gas::one([0.0, 3.0, 4.0], 0.0), View::sky(2, PixelOrder::Ring, [0.0; 3]).measure(Measure::Amount));
    let count = |view: View| {
        (gas.deposit(&view, Settings::new(view, Method::Ngp), 1).0.iter().sum::<f64>() * PI / 12.0).round()
    };
    assert_eq!([count(sky.shell(5.0, 6.0)), count(sky.shell(4.0, 5.0))], [1.0, 0.0]);
    let in_ball = (0..31 * 31 * 31).filter(|k| {
        (1..225).contains(&[k % 31, k / 31 % 31, k / 961].map(|i| (i - 15) * (i - 15)).iter().sum::<i32>())
    });
    assert_eq!(count(sky.periodic([1.0; 3]).shell(0.5, 15.0)), in_ball.count() as f64);
}

#[test]
fn a_flight_through_a_kernel_changes_the_image_smoothly() {
    // Each step is 1/4000 of the support, across the distances at which the particle is drawn another way.
    let (kernel, gas) = (wendland(), Gas::one([0.2, 0.1, 0.0], 1.0));
    let frame = |z: f64| exact(&gas, &View::camera([48, 32], [-0.9, -0.6], [0.9, 0.6], [0.0, 0.0, z]), &kernel, 1).0;
    let (peak, across) = (largest(frame(3.0)), 0.05f64);
    for z in [(6.25 - across).sqrt(), (1.0 - across).sqrt(), 0.0, -(1.0 - across).sqrt()] {
        let [before, at, after] = [z + 2.5e-4, z, z - 2.5e-4].map(frame);
        assert!(largest((0..at.len()).map(|i| (before[i] + after[i] - 2.0 * at[i]).abs())) < 2e-4 * peak, "at {z}");
    }
    assert!(largest(frame(-0.3)) > 0.01 * peak && largest(frame(-1.01)) == 0.0);
}

#[test]
fn a_particle_without_a_direction_is_reported() {
    let (mut gas, kernel) = (Gas::one([1.0, 0.0, 0.0], 0.1), wendland());
    gas.push(OBSERVER, 0.0, 1.0, 1.0);
    gas.push(OBSERVER, 0.5, 1.0, 1.0);
    gas.push([f64::NAN; 3], 0.5, 1.0, 1.0);
    let view = View::sky(4, PixelOrder::Ring, OBSERVER).measure(Measure::Amount);
    let (sky, report) = exact(&gas, &view, &kernel, 1);
    assert_eq!((report.deposited, report.skipped, report.first_skipped), (2, 2, 1));
    assert!((sky.iter().sum::<f64>() * PI / 48.0 - 2.0).abs() < 1e-6);
    assert_eq!(exact(&gas, &view.shell(0.1, 9.0), &kernel, 1).1.culled, 2);
}

#[test]
fn the_survey_names_every_cell_that_a_particle_touches() {
    let (gas, kernel) = (Gas::cloud(40, [1e-3, 0.9], 8), wendland());
    for view in views() {
        let (settings, mut workspace, width) =
            (Settings::new(view, Method::Exact(&kernel)), vec![0; Settings::SURVEY_BYTES], view.cells()[0]);
        let (mut boxes, mut narrow) = (vec![None; 40], 0);
        let report = gas.with(1, |particles| {
            settings.survey(particles, 0..40, &mut workspace, |copy| boxes[copy.index] = Some([copy.first, copy.last]))
        });
        assert_eq!(report.unwrap(), exact(&gas, &view, &kernel, 1).1);
        for (i, cells) in boxes.into_iter().enumerate() {
            let (map, [first, last]) =
                (exact(&gas.part(i..i + 1), &view, &kernel, 1).0, cells.unwrap_or([[1; 3], [0; 3]]));
            let is_named = |cell: usize| {
                (first[0]..=last[0]).contains(&(cell % width)) && (first[1]..=last[1]).contains(&(cell / width))
            };
            assert!(
                map.iter().enumerate().all(|(cell, &value)| value == 0.0 || is_named(cell)),
                "particle {i} in {view:?}"
            );
            narrow += usize::from(last[0] < first[0] + width / 10);
        }
        assert!(narrow > 15);
    }
}

#[test]
fn the_neighbour_estimator_gives_sizes_to_particles_without_any() {
    let (mut gas, kernel, view) = (Gas::cloud(200, [1.0; 2], 9), wendland(), View::sky(16, PixelOrder::Ring, OBSERVER));
    let (estimator, mut sky) = (Estimator::sph(8).kernel(&kernel), vec![0.0; 3072]);
    let mut workspace = vec![0; estimator.workspace_size(&view, 1, 200).unwrap().best];
    gas.with(1, |particles| estimator.deposit(&view, particles, &mut sky, &mut workspace).unwrap().check().unwrap());
    for i in 0..200 {
        let mut distances: Vec<_> =
            (0..200).map(|j| length(std::array::from_fn(|axis| gas.at(i)[axis] - gas.at(j)[axis]))).collect();
        distances.sort_by(f64::total_cmp);
        gas.support[i] = distances[8];
    }
    assert!(difference(&sky, &exact(&gas, &view, &kernel, 1).0) < 1e-6);
}

fn backends() -> impl Iterator<Item = Backend> {
    Backend::ALL[1..].iter().copied().filter(|backend| backend.in_use().is_ok())
}

#[test]
fn the_company_that_a_small_particle_keeps_changes_none_of_its_weights() {
    let (gas, kernel) = (Gas::cloud(260, [2e-3, 0.25], 11), wendland());
    for (view, backend) in [View::sky(24, PixelOrder::Ring, OBSERVER), camera([60, 44])]
        .into_iter()
        .flat_map(|view| backends().map(move |backend| (view, backend)))
    {
        let map = |gas: &Gas| gas.deposit(&view, Settings::new(view, Method::Exact(&kernel)).backend(backend), 1).0;
        let mut singly = vec![0.0; view.cell_count().unwrap()];
        for index in 0..gas.mass.len() {
            singly.iter_mut().zip(map(&gas.part(index..index + 1))).for_each(|(sum, own)| *sum += own);
        }
        let is_same = |(together, singly): (&f64, &f64)| (together - singly).abs() <= 1e-13 * singly;
        assert!(map(&gas).iter().zip(&singly).all(is_same), "{backend:?} in {view:?}");
    }
}

#[test]
fn what_the_workspace_held_enters_no_arithmetic() {
    // A signalling NaN and a number that overflows when it is doubled, in f32.
    const RUBBISH: [u32; 2] = [0x7fa0_0000, 0x7f7f_ffff];
    let kernel = wendland();
    // The ways share memory, and would write over the rubbish for each other.
    for (support, view) in
        [0.02, 0.1, 0.13, 0.2, 0.5].into_iter().flat_map(|support| views().map(|view| (support, view)))
    {
        let mut gas = Gas::default();
        for (z, longitude) in [(0.3, 0.4), (0.9, 1.57), (0.99, 2.0), (-2.0 / 3.0, 0.0)] {
            gas.push(std::array::from_fn(|axis| OBSERVER[axis] + unit(z, longitude)[axis]), support, 1.0, 1.0);
        }
        for (backend, rubbish) in backends().flat_map(|backend| RUBBISH.map(|rubbish| (backend, rubbish))) {
            let settings = Settings::new(view, Method::Exact(&kernel)).backend(backend);
            let words = settings.workspace_size().unwrap().best.div_ceil(4);
            let (mut grid, mut workspace) =
                (vec![0.0; view.cell_count().unwrap()], rubbish.to_ne_bytes().repeat(words));
            let (_, flags) =
                gas.with(1, |particles| with_flags(|| settings.deposit(particles, &mut grid, &mut workspace).unwrap()));
            assert!(
                flags == 0 && grid == gas.deposit(&view, settings, 1).0,
                "flags {flags} at {support} on {backend:?}"
            );
        }
    }
}
