//! Rotation and periodicity, against copies that are laid out by brute force.

use std::array::from_fn;

use sphgrid::{Depth, Error, KernelSpec, Method, Settings, Shape, View, rotation_towards};

use crate::scene::*;
use crate::support::Random;

type Matrix = [[f64; 3]; 3];

/// Every copy within `layers` periods that comes near the box from `lower` to `upper`, in view coordinates.
fn unrolled(
    gas: &[Gas],
    period: [f64; 3],
    rotation: Matrix,
    centre: [f64; 3],
    [lower, upper]: [[f64; 3]; 2],
    layers: i32,
) -> Vec<Gas> {
    let steps = |axis: usize| if period[axis] > 0.0 { -layers..=layers } else { 0..=0 };
    let shifts = steps(0).flat_map(|i| steps(1).flat_map(move |j| steps(2).map(move |k| [i, j, k])));
    let seen = |p: &Gas, shift: [i32; 3]| {
        let offset: [f64; 3] = from_fn(|j| p.position[j] + f64::from(shift[j]) * period[j] - centre[j]);
        Gas { position: from_fn(|i| centre[i] + (0..3).map(|j| rotation[i][j] * offset[j]).sum::<f64>()), ..*p }
    };
    let is_near = |p: &Gas| {
        (0..3).all(|i| p.position[i] > lower[i] - 2.0 * p.h - 0.5 && p.position[i] < upper[i] + 2.0 * p.h + 0.5)
    };
    shifts.flat_map(|shift| gas.iter().map(move |p| seen(p, shift))).filter(is_near).collect()
}

fn rotations(random: &mut Random) -> Vec<Matrix> {
    let mut any = || from_fn(|_| random.between(-1.0, 1.0));
    let (x, y, z) = ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]);
    let pairs = [
        (z, y),
        (x, z),
        ([0.0, -1.0, 0.0], x),
        (z, any()),
        ([0.0, 1.0, 1.0], x),
        ([1.0; 3], z),
        (any(), any()),
        (any(), any()),
    ];
    let mut all: Vec<Matrix> = pairs.into_iter().map(|(sight, up)| rotation_towards(sight, up).unwrap()).collect();
    all.push(all[7].map(|row| row.map(|entry| f64::from(entry as f32))));
    all
}

#[test]
fn every_copy_in_view_is_found() {
    let (gas, mut random, exact) = (cloud(12, [2e-3, 0.5], 1), Random(1), Method::Exact(wendland(1e-4)));
    // A cube, a thin sheet and a pencil beam.
    let boxes = [
        [[-0.4, 0.1, 0.2], [1.3, 1.4, 1.5]],
        [[-2.0, -2.0, 0.3], [2.5, 2.0, 0.4]],
        [[0.2, 0.3, -4.0], [0.6, 0.6, 4.0]],
    ];
    for (index, rotation) in rotations(&mut random).into_iter().enumerate() {
        for (period, [lower, upper]) in
            [[1.0, 1.1, 0.9], [1.0, 0.0, 1.2], [0.0, 0.8, 0.0]].into_iter().cycle().skip(index).zip(boxes)
        {
            let centre = from_fn(|_| random.uniform());
            let copies = unrolled(&gas, period, rotation, centre, [lower, upper], 8);
            let map = View::projection([14, 11], [lower[0], lower[1]], [upper[0], upper[1]]);
            let views = [
                (map.slab(lower[2], upper[2], Depth::Centre), exact),
                (map.slab(lower[2], upper[2], Depth::Clip), exact),
                (View::slice([14, 11], [lower[0], lower[1]], [upper[0], upper[1]], 0.35), exact),
                (View::volume([9, 8, 7], lower, upper), exact),
                (View::volume([9, 8, 17], lower, upper), Method::Cic),
            ];
            for (view, method) in views {
                let (ours, wanted) = (
                    deposit(view.periodic(period).rotated(rotation, centre), method, &gas),
                    deposit(view, method, &copies),
                );
                if peak(&wanted) > 0.0 {
                    assert_near(&ours, &wanted, 1e-5, &format!("{view:?} {rotation:?} {period:?}"));
                } else {
                    assert_eq!(ours, wanted);
                }
            }
        }
    }
}

#[test]
fn an_unlimited_line_of_sight_crosses_the_box_once() {
    let (gas, exact) = (cloud(30, [2e-3, 0.4], 2), Method::Exact(wendland(1e-4)));
    for (sight, period) in [([0.0, 0.0, 1.0], [1.0, 1.0, 0.0]), ([-1.0, 0.0, 0.0], [0.0, 1.0, 1.0])] {
        let rotation = rotation_towards(sight, [0.3, 1.0, 0.4]).unwrap();
        let copies = unrolled(&gas, period, rotation, [0.5; 3], [[0.0, 0.0, -9.0], [1.0, 1.0, 9.0]], 3);
        let view = unit_map([20, 24]).periodic([1.0; 3]).rotated(rotation, [0.5; 3]);
        assert_near(&deposit(view, exact, &gas), &deposit(unit_map([20, 24]), exact, &copies), 1e-5, "map");
    }
}

#[test]
fn a_point_on_an_edge_is_counted_exactly_once() {
    let edges = [0.0, -1e-300, -1e-17, 1.0 - 1e-16, 1.0, 1.0 / 3.0, 0.7, -2.0, 5e15, 1e300];
    let gas: Vec<Gas> =
        edges.iter().flat_map(|&x| edges.map(|y| Gas::unit([0.7 * x, 0.7 * y, 0.7 * x], 0.0))).collect();
    let views = [View::projection([3, 10], [0.0; 2], [0.7; 2]), View::volume([3, 10, 7], [0.0; 3], [0.7; 3])];
    for (view, size) in views.into_iter().zip([0.49, 0.343]) {
        for method in
            [Method::Exact(wendland(1e-4)), Method::Exact(wendland(5e-5)), Method::Ngp, Method::Cic, Method::Acic]
        {
            assert_near(&[mean(&deposit(view.periodic([0.7; 3]), method, &gas)) * size], &[100.0], 1e-12, "count");
        }
    }
}

#[test]
fn cells_and_depth_ranges_are_half_open() {
    let gas = [[0.0, 0.0, 0.25], [0.5, 0.25, 0.25], [1.0, 0.25, 0.25], [0.25, 1.0, 0.25], [0.25, 0.75, 0.5]]
        .map(|at| Gas::unit(at, 0.0));
    for tolerance in [1e-4, 1e-5, 1e-7] {
        let grid = deposit(unit_map([2, 2]).slab(0.25, 0.5, Depth::Centre), Method::Exact(wendland(tolerance)), &gas);
        assert_near(&grid, &[4.0, 4.0, 0.0, 0.0], 1e-15, "points");
    }
}

#[test]
fn a_view_of_many_periods_holds_every_copy() {
    let (gas, exact) = (cloud(5, [0.01, 0.5], 3), Method::Exact(wendland(1e-4)));
    let mass: f64 = gas.iter().map(|p| p.mass).sum();
    // Each particle has many more copies than a lane holds, so the search is resumed again and again.
    let view = View::projection([300, 300], [0.0; 2], [300.0; 2]).periodic([1.0; 3]);
    assert_near(&deposit(view, exact, &gas), &vec![mass; 90_000], 1e-4, "one period per pixel");
    let rotation = rotation_towards([1.0, 2.0, 3.0], [0.0, 0.0, 1.0]).unwrap();
    let tilted = View::volume([8; 3], [0.0; 3], [20.0; 3]).periodic([1.0; 3]).rotated(rotation, [0.0; 3]);
    assert_near(&[mean(&deposit(tilted, Method::Cic, &gas))], &[mass], 1e-3, "tilted");
}

#[test]
fn a_particle_with_too_many_copies_is_skipped_and_named() {
    let gas = [Gas::unit([0.5; 3], 0.1), Gas::unit([0.5; 3], 1e9), Gas::unit([0.5; 3], 200.0)];
    let settings = Settings::new(unit_map([8, 8]).periodic([1.0; 3]), Method::Exact(wendland(1e-4)));
    let (grid, report) = reported(settings, 64, &particles(&gas));
    assert_eq!((report.deposited, report.skipped, report.oversized, report.first_skipped), (1, 2, 2, 1));
    assert_eq!(report.check(), Err(Error::OversizedParticles));
    assert_near(&[mean(&grid)], &[1.0], 1e-6, "the rest");
}

/// A side that is odd puts the copies at different places in their coarse cells, and keeps stamps up to 80 cells.
#[test]
fn copies_at_a_seam_add_up_to_the_mass() {
    let mut random = Random(5);
    for (shape, dim, tolerance) in
        [(Shape::WendlandC6, 3, 1e-4), (Shape::WendlandC6, 2, 1e-2), (Shape::Gaussian, 2, 1e-4)]
    {
        let kernel = build(KernelSpec::new(shape, 1.0).kernel_dim(dim).tolerance(tolerance));
        for _ in 0..150 {
            let cells = random.spread(1.0, 2.4) * 8.0 / tolerance.powf(0.25) - 12.0;
            let (side, position) = ((1.9 * cells) as usize | 1, from_fn(|_| random.uniform()));
            let gas = [Gas::unit(position, cells / side as f64)];
            let mass = mean(&deposit(unit_map([side; 2]).periodic([1.0; 3]), Method::Exact(kernel), &gas));
            assert!(
                (mass - 1.0).abs() <= tolerance / 100.0,
                "{shape:?} at {tolerance:e}: {mass} for {gas:?} on {side}"
            );
        }
    }
}

/// A map turned by 45 degrees holds two boxes, and its edges are seams whatever its side.
#[test]
fn copies_in_a_turned_map_add_up_to_the_mass() {
    let (mut random, kernel) = (Random(6), build(KernelSpec::new(Shape::WendlandC6, 1.0)));
    let turned = rotation_towards([0.0, 0.0, 1.0], [1.0, 1.0, 0.0]).unwrap();
    for _ in 0..150 {
        let view = View::projection([98; 2], [0.0; 2], [2f64.sqrt(); 2]).periodic([1.0, 1.0, 0.0]);
        let gas = [Gas::unit(from_fn(|_| random.uniform()), random.spread(0.2, 1.0))];
        let mass = mean(&deposit(view.rotated(turned, [0.0; 3]), Method::Exact(kernel), &gas));
        assert!((mass - 1.0).abs() <= 1e-6, "{mass} for {gas:?}");
    }
}

/// A line of sight may be tilted by up to 1e-6 to a periodic axis, which moves distant particles by whole periods.
#[test]
fn an_unlimited_line_of_sight_finds_copies_far_along_an_open_axis() {
    let (mut gas, period) = (cloud(300, [2e-3, 0.01], 7), [0.0, 1.0, 0.0]);
    gas.iter_mut().for_each(|p| p.position = [2.0 * p.position[0] - 1.0, p.position[1], 8e6 * p.position[2] - 4e6]);
    let (rotation, exact) =
        (rotation_towards([0.0, 5e-7, 1.0], [1.0, 1.0, 0.0]).unwrap(), Method::Exact(wendland(1e-4)));
    let copies = unrolled(&gas, period, rotation, [0.0; 3], [[-1.0, -1.0, -1e7], [1.0, 1.0, 1e7]], 8);
    for y in [-0.6, 0.4] {
        let view = View::projection([16, 16], [-0.1, y], [0.1, y + 0.2]);
        let ours = deposit(view.periodic(period).rotated(rotation, [0.0; 3]), exact, &gas);
        assert_near(&ours, &deposit(view, exact, &copies), 1e-5, "a tilted period");
    }
}

/// Coarse levels carry a particle a little beyond its support, and a window there must still get that.
#[test]
fn a_window_beyond_the_support_holds_what_the_whole_has_there() {
    let exact = Method::Exact(build(KernelSpec::new(Shape::Gaussian, 1.0).kernel_dim(2).tolerance(1e-2)));
    let (view, gas) = (View::projection([256, 160], [0.0; 2], [1.0; 2]), [Gas::unit([0.3, 0.8, 0.5], 0.25)]);
    let whole = deposit(view, exact, &gas);
    assert!(whole[128 * 256 + 146] > 0.0, "the support ends at column 141");
    for column in 141..175 {
        let (ours, wanted) =
            (deposit(view.window([column, 128, 0], [1, 1, 1]), exact, &gas)[0], whole[128 * 256 + column]);
        assert!((ours - wanted).abs() <= 1e-12 * wanted, "column {column}: {ours} for {wanted}");
    }
}
