//! A window costs what it holds, however deep the view or large the particle.

use std::f64::consts::FRAC_PI_2;

use sphgrid::{Error, Measure, Method, PixelOrder, Settings, Shape, View, rotation_towards};

use crate::flat::SHAPES;
use crate::oracle::{Seen, before_ring, direction, index, length};
use crate::scene::*;

const OBSERVER: [f64; 3] = [0.1, -0.2, 0.05];

/// Those copies of the gas, as the observer sees them, that lie in the shell within `width` of a line of sight.
fn spelt_out(gas: &Gas, period: [f64; 3], (axis, width): ([f64; 3], f64), [near, far]: [f64; 2]) -> Gas {
    let mut shifts = std::collections::BTreeSet::new();
    for (step, around) in (0..=far as i32).flat_map(|step| (0..343).map(move |k| (step, [k % 7, k / 7 % 7, k / 49]))) {
        let shift = |i: usize| (f64::from(step) * axis[i] / period[i]).round() as i32 + around[i] - 3;
        shifts.insert([0, 1, 2].map(|i| if period[i] > 0.0 { shift(i) } else { 0 }));
    }
    let mut copies = Gas::default();
    for (shift, i) in shifts.into_iter().flat_map(|shift| (0..gas.mass.len()).map(move |i| (shift, i))) {
        let at = [0, 1, 2].map(|k| gas.at(i)[k] - OBSERVER[k] + f64::from(shift[k]) * period[k]);
        let along: f64 = (0..3).map(|k| at[k] * axis[k]).sum();
        if (near..far).contains(&length(at)) && length([0, 1, 2].map(|k| at[k] - along * axis[k])) < width {
            copies.push(at, gas.support[i], gas.mass[i], 1.0);
        }
    }
    copies
}

#[test]
fn a_narrow_view_takes_every_copy_that_it_holds_through_hundreds_of_periods() {
    let (gas, kernel, shell) = (Gas::cloud(25, [0.003, 0.3], 21), kernel(Shape::WendlandC2, 1e-4), [3.0, 400.0]);
    let (toward, nside) = ([0.36, 0.48, -0.8], 4096);
    let turn = rotation_towards(toward.map(|part| -part), [0.0, 0.0, 1.0]).unwrap();
    let camera = |at| View::camera([40, 24], [-0.002, -0.001], [0.003, 0.002], at).turned(turn);
    let block = index(nside, PixelOrder::Nested, 6, [1600, 2400]);
    let nested = |at| View::sky(nside, PixelOrder::Nested, at).window([block, 0, 0], [256, 1, 1]);
    let pole = |at| View::sky(nside, PixelOrder::Ring, at).window([0; 3], [before_ring(nside, 12), 1, 1]);
    let ring =
        |at| View::sky(nside, PixelOrder::Ring, at).window([before_ring(nside, 2 * nside) + 4090, 0, 0], [12, 1, 1]);
    let views: [(&dyn Fn([f64; 3]) -> View, _, _); 5] = [
        (&camera, toward, [2.0, 2.5, 2.0]),
        (&nested, direction(6, 1608.0 / 4096.0, 2408.0 / 4096.0), [2.0; 3]),
        (&pole, [0.0, 0.0, 1.0], [2.0; 3]),
        (&ring, unit(0.0, FRAC_PI_2), [2.0; 3]),
        (&ring, unit(0.0, FRAC_PI_2), [2.0, 2.0, 0.0]),
    ];
    for (view, axis, period) in views {
        let map = |gas: &Gas, view: View| gas.deposit(&view, Settings::new(view, Method::Exact(&kernel)), 1).0;
        let ours = map(&gas, view(OBSERVER).periodic(period).shell(shell[0], shell[1]));
        let wanted = map(&spelt_out(&gas, period, (axis, 3.0), shell), view([0.0; 3]));
        assert!(largest(wanted.iter().copied()) > 0.0 && difference(&ours, &wanted) < 1e-5, "{:?}", view(OBSERVER));
    }
    assert_eq!(camera(OBSERVER).periodic([2.0; 3]).shell(0.0, 1e5).cell_count(), Err(Error::TooManyCopies));
}

#[test]
fn a_particle_with_too_many_copies_around_a_narrow_view_is_reported() {
    let (mut gas, kernel) = (Gas::one([0.0, 0.0, 0.3], 0.01), kernel(Shape::WendlandC2, 1e-4));
    gas.push([0.0; 3], 50.0, 1.0, 1.0);
    let view = View::camera([8; 2], [-1e-3; 2], [1e-3; 2], [0.0; 3]).periodic([1.0; 3]).shell(1.0, 1000.0);
    let report = gas.deposit(&view, Settings::new(view, Method::Exact(&kernel)), 1).1;
    assert_eq!((report.deposited, report.skipped, report.oversized, report.first_skipped), (1, 1, 1, 1));
}

/// The whole particle has 3e11 pixels, and none of these kernels may put it on a coarse level.
#[test]
fn a_window_does_not_pay_for_the_rest_of_a_particle() {
    let ((_, shape, formula), nside, first) = (SHAPES[3], 1 << 20, [400_000, 700_000]);
    let (at, side) = (direction(5, 0.45, 0.6), nside as f64);
    let view = View::sky(nside, PixelOrder::Nested, [0.0; 3]).measure(Measure::Amount);
    let view = view.window([index(nside, PixelOrder::Nested, 5, first), 0, 0], [256, 1, 1]);
    let seen = Seen::new(formula, Measure::Amount, at, 0.3, 3);
    for (kernel, tolerance) in [(kernel(shape, 1e-6), 1e-6), (kernel(shape, 1e-7), 1e-7), (sharp(shape, 1e-4), 1e-4)] {
        let ours = Gas::one(at, 0.3).deposit(&view, Settings::new(view, Method::Exact(&kernel)), 1).0;
        for pixel in (0..256).map(|i| [i % 16, i / 16]) {
            let [x, y] = [0, 1].map(|axis| ((first[axis] + pixel[axis]) as f64 + 0.5) / side);
            let error = ours[index(nside, PixelOrder::Nested, 0, pixel)] - seen.at(direction(5, x, y));
            assert!(error.abs() < tolerance * seen.at(at), "{error:e} in {pixel:?} at {tolerance}");
        }
    }
}

/// Its rows and its columns each take several blocks, and it is not scaled to their sum.
#[test]
fn a_particle_of_many_blocks_keeps_its_mass_and_its_windows_agree() {
    let (gas, view) =
        (Gas::one(unit(-0.8, 0.05), 0.7), View::sky(150, PixelOrder::Ring, [0.0; 3]).measure(Measure::Amount));
    for kernel in [kernel(Shape::WendlandC2, 1e-6), sharp(Shape::Cubic, 1e-4)] {
        let map = |view: View| gas.deposit(&view, Settings::new(view, Method::Exact(&kernel)), 1).0;
        let whole = map(view);
        assert!((whole.iter().sum::<f64>() * 4.0 * std::f64::consts::PI / whole.len() as f64 - 1.0).abs() < 5e-7);
        for (first, count) in [(before_ring(150, 470) + 5, 30), (before_ring(150, 500) - 20, 40_000)] {
            let count = count.min(whole.len() - first);
            assert!(map(view.window([first, 0, 0], [count, 1, 1])) == whole[first..][..count], "from {first}");
        }
    }
}

/// Each large particle here is listed four times: at two turns in each face. The small ones before them leave every amount
/// of room at the end of a list.
#[test]
fn a_list_has_room_for_all_sightings_of_a_copy_across_two_faces() {
    let (kernel, face) = (kernel(Shape::WendlandC2, 1e-4), 64 * 64);
    let view = View::sky(64, PixelOrder::Nested, [0.0; 3]).window([3 * face, 0, 0], [2 * face, 1, 1]);
    let map = |gas: &Gas| gas.deposit(&view, Settings::new(view, Method::Exact(&kernel)), 1).0;
    let (small, large) = (direction(3, 0.51, 0.52), unit(0.9, 2.7));
    let (of_small, of_large) = (map(&Gas::one(small, 1e-9)), map(&Gas::one(large, 0.97)));
    for before in 0..4 {
        let mut gas = Gas::default();
        (0..before).for_each(|_| gas.push(small, 1e-9, 1.0, 1.0));
        (0..800).for_each(|_| gas.push(large, 0.97, 1.0, 1.0));
        let wanted: Vec<_> = of_small.iter().zip(&of_large).map(|(a, b)| f64::from(before) * a + 800.0 * b).collect();
        assert!(difference(&map(&gas), &wanted) < 1e-12);
    }
}

/// A particle that an edge cuts must not be scaled to its whole mass.
#[test]
fn a_camera_shows_the_same_at_its_edges_as_a_wider_one() {
    for tolerance in [1e-4, 1e-6] {
        let kernel = kernel(Shape::Cubic, tolerance);
        let map = |gas: &Gas, pixels: usize| {
            let half = 0.005 * pixels as f64;
            let view = View::camera([pixels; 2], [-half; 2], [half; 2], [0.0; 3]);
            gas.deposit(&view, Settings::new(view, Method::Exact(&kernel)), 1).0
        };
        for (radius, [x, y]) in
            [2.0, 14.0].into_iter().flat_map(|r| [[-1., 0.], [1., 0.], [0., -1.], [0., 1.]].map(|side| (r, side)))
        {
            let from_axis = 0.01 * (20.0 - radius + 1.0);
            let gas = Gas::one([x * from_axis, y * from_axis, -1.0], 0.01 * radius);
            let wider = map(&gas, 60);
            let wanted: Vec<_> = (0..40 * 40).map(|i| wider[(i / 40 + 10) * 60 + i % 40 + 10]).collect();
            assert!(difference(&map(&gas, 40), &wanted) < 2.0 * tolerance, "{radius} pixels towards {x}, {y}");
        }
    }
}
