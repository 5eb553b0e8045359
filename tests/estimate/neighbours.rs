//! Neighbour distances against brute force, and the SPH and adaptive CIC maps that are made from them.

use std::array::from_fn;

use crate::half_spaces::dot;
use crate::scene::*;
use sphgrid::{Block, Column, Depth, Error, Estimator, Field, KernelSpec, Method, Settings, Shape, View};

fn length(separation: Vector) -> f64 {
    dot(separation, separation).sqrt()
}

fn half_side(separation: Vector) -> f64 {
    separation.into_iter().map(f64::abs).fold(0.0, f64::max)
}

fn brute_force(points: &[Vector], k: usize, period: Vector, norm: impl Fn(Vector) -> f64) -> Vec<f64> {
    let nearest_copy = |x: f64, period: f64| if period > 0.0 { x - period * (x / period).round() } else { x };
    let kth = |at: &Vector| {
        let to = |other: &Vector| norm(from_fn(|axis| nearest_copy(other[axis] - at[axis], period[axis])));
        *points.iter().map(to).collect::<Vec<_>>().select_nth_unstable_by(k, f64::total_cmp).1
    };
    points.iter().map(kth).collect()
}

#[test]
fn distances_equal_brute_force() {
    let line = uniform(300, 3).iter().map(|at| [at[0], 0.5, 0.5]).collect();
    let heaps = uniform(7, 4).repeat(150).into_iter().chain(uniform(100, 5)).collect();
    let drifted = uniform(400, 6).iter().map(|at| at.map(|x| 7.0 * x - 3.0)).collect();
    for points in [clustered(1500, 1), lattice(7), line, heaps, drifted, uniform(17, 2)] {
        for period in [OPEN, WRAP, [1.0, 0.0, 0.75]] {
            for k in [1, 6, 32, 160, points.len() - 1].into_iter().filter(|&k| k < points.len()) {
                let want = brute_force(&points, k, period, length);
                assert_each_near(&distances(Estimator::sph(k), &points, period), &want, 1e-7);
                let want = brute_force(&points, k, period, half_side);
                assert_each_near(&distances(Estimator::acic(k), &points, period), &want, 1e-7);
            }
        }
    }
}

/// A search that visited every pair here would take hours.
#[test]
fn a_huge_heap_of_coincident_points_is_searched_at_once() {
    let mut points = vec![[0.25; 3]; 400_000];
    points.push([0.25, 0.25, 0.75]);
    let found = distances(Estimator::sph(32), &points, OPEN);
    assert!(found[..400_000].iter().all(|&distance| distance == 0.0));
    assert_eq!(found[400_000], 0.5);
}

#[test]
fn the_workspace_is_under_64_bytes_a_particle() {
    let threads = Threads(8);
    for count in [1_000_000, (1 << 20) + 1, 1_000_000_000] {
        let estimator = Estimator::acic(32).threads(&threads);
        assert!(estimator.search_workspace_size(count).unwrap().best <= 64 * count);
        assert!(estimator.workspace_size(&unit_map([512; 2]), 1, count).unwrap().best <= 64 * count);
    }
}

#[test]
fn dead_and_bad_particles_are_nobodys_neighbours() {
    let mut points = uniform(700, 7);
    let mask: Vec<u8> = (0..700).map(|index| u8::from(index % 3 != 0)).collect();
    (points[3][0], points[301][1], points[500][2]) = (f64::NAN, f64::INFINITY, 1e200);
    let is_good = |index: &usize| mask[*index] == 1 && ![301, 500].contains(index);
    let good: Vec<Vector> = (0..700).filter(is_good).map(|index| points[index]).collect();

    let threads = Threads(3);
    let (estimator, mut found) = (Estimator::sph(5).threads(&threads), vec![0.0; 700]);
    let live = particles(&points).mask(Column::new(&mask), 1.0..=1.0);
    let report =
        estimator.neighbour_distances(&live, WRAP, &mut found, &mut search_workspace(&estimator, 700)).unwrap();
    let counts = report.particles;
    assert_eq!((counts.deposited, counts.masked, counts.skipped, counts.first_skipped), (464, 234, 2, 301));
    assert_eq!(report.check(), Err(Error::InvalidParticles));
    assert!((0..700).all(|index| found[index].is_nan() != is_good(&index)));
    found.retain(|distance| !distance.is_nan());
    assert_each_near(&found, &brute_force(&good, 5, WRAP, length), 1e-12);
}

#[test]
fn bad_settings_are_refused_before_the_output_is_touched() {
    let points = uniform(20, 8);
    let refusal = |estimator: Estimator<'_>, period, length, bytes| {
        let mut out = vec![7.0; length];
        let result = estimator.neighbour_distances(&particles(&points), period, &mut out, &mut workspace(bytes));
        assert!(out.iter().all(|&value| value == 7.0));
        result.unwrap_err()
    };
    let (good, plenty) = (Estimator::sph(4), 1 << 20);
    for k in [0, 20, usize::MAX] {
        assert_eq!(refusal(Estimator::sph(k), OPEN, 20, plenty), Error::Neighbours);
    }
    assert_eq!(refusal(good, [1.0, -1.0, 1.0], 20, plenty), Error::Period);
    assert_eq!(refusal(good, [f64::NAN; 3], 20, plenty), Error::Period);
    assert_eq!(refusal(good, OPEN, 19, plenty), Error::ResultSize);
    assert_eq!(refusal(good, OPEN, 20, 100), Error::Workspace);
    assert_eq!(refusal(good.ghosts(21), OPEN, 0, plenty), Error::Ghosts);
    assert_eq!(refusal(good.known([1.0; 3], [0.0; 3]), OPEN, 20, plenty), Error::Known);
    assert_eq!(refusal(good.max_faces(5), OPEN, 20, plenty), Error::MaxFaces);
    assert_eq!(good.workspace_size(&unit_map([4; 2]), 1, 20), Err(Error::Kernel));
    assert_eq!(good.search_workspace_size(usize::MAX / 2), Err(Error::TooLarge));
}

fn deposit_with(h: &[f64], method: Method<'_>, view: &View, points: &[Vector]) -> Vec<f64> {
    let (settings, mut grid) = (Settings::new(*view, method), vec![0.0; view.cell_count().unwrap()]);
    let mut memory = workspace(settings.workspace_size().unwrap().best);
    settings.deposit(&particles(points).h(Column::new(h)), &mut grid, &mut memory).unwrap().check().unwrap();
    grid
}

#[test]
fn maps_are_deposits_with_the_brute_force_supports() {
    let spec = KernelSpec::new(Shape::Gaussian, 3.0);
    let mut table = workspace(spec.size().unwrap());
    let kernel = spec.build(&mut table).unwrap();
    let (points, turn) = (clustered(500, 9), sphgrid::rotation_towards([1.0, 2.0, 3.0], [0.0, 0.0, 1.0]).unwrap());
    let tilted = unit_map([20, 16]).slab(0.2, 0.7, Depth::Clip).rotated(turn, [0.5; 3]);
    for period in [OPEN, WRAP] {
        let h: Vec<f64> = brute_force(&points, 12, period, length).iter().map(|support| support / 3.0).collect();
        for (view, is_tilted) in [(unit_map([24, 20]), false), (unit_volume([8, 9, 7]), false), (tilted, true)] {
            let view = view.periodic(period);
            let want = deposit_with(&h, Method::Exact(&kernel), &view, &points);
            assert_near(&grid(Estimator::sph(12).kernel(&kernel), &view, &points), &want, 1e-6);

            let cube = |d| half_side(if is_tilted { turn.map(|row| dot(row, d)) } else { d });
            let want = deposit_with(&brute_force(&points, 12, period, cube), Method::Acic, &view, &points);
            assert_near(&grid(Estimator::acic(12), &view, &points), &want, 1e-9);
        }
    }
}

/// The 26th neighbour on a lattice is one spacing away, and tents of that half width add up to a constant.
#[test]
fn adaptive_cic_makes_a_lattice_uniform() {
    let found = grid(Estimator::acic(26), &unit_volume([7, 9, 4]).periodic(WRAP), &lattice(5));
    assert_near(&found, &[125.0; 7 * 9 * 4], 1e-12);
}

#[test]
fn a_gather_callback_gives_positions_and_fields_but_not_h() {
    let (points, view) = (uniform(300, 10), unit_map([9, 8]).periodic(WRAP));
    let gather = |block: &mut Block<'_>| {
        for (i, &index) in block.index.iter().enumerate() {
            [block.x[i], block.y[i], block.z[i]] = points[index];
            (block.h[i], block.amount[0][i], block.amount[1][i]) = (0.9, 1.0, -2.0);
        }
    };
    let fields = [Field::mass(); 2];
    let gathered = sphgrid::Particles::new(300).fields(&fields).gather(&gather);
    for estimator in [Estimator::acic(8), Estimator::tess()] {
        let mass = grid(estimator, &view, &points);
        let want: Vec<f64> = mass.iter().copied().chain(mass.iter().map(|density| -2.0 * density)).collect();
        assert_near(&reported_grid(estimator, &view, &gathered, (300, 2)).0, &want, 1e-12);
    }
}
