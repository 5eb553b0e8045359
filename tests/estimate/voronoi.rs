//! Voronoi volumes against brute force and analysis, with the degenerate sets that initial conditions are.

use std::array::from_fn;

use crate::half_spaces;
use crate::scene::*;
use sphgrid::{Error, Estimator};

const PERIODS: [Vector; 3] = [OPEN, WRAP, [1.0, 0.0, 1.0]];

fn tess() -> Estimator<'static> {
    walled(Estimator::tess())
}

#[track_caller]
fn assert_tiles(points: &[Vector]) {
    for period in PERIODS {
        let found = volumes(tess(), points, period);
        assert_near(&[found.iter().sum()], &[1.0], 1e-11);
        assert!(found.iter().all(|&volume| volume > 0.0));
    }
}

#[test]
fn volumes_equal_brute_force() {
    for points in [uniform(1, 1), uniform(2, 2), uniform(9, 3), uniform(120, 4), clustered(150, 5)] {
        for period in PERIODS {
            let volume = |index| half_spaces::volume(&half_spaces::cell(&points, index, period));
            assert_near(&volumes(tess(), &points, period), &(0..points.len()).map(volume).collect::<Vec<_>>(), 1e-10);
        }
    }
}

#[test]
fn lattices_have_equal_cells_however_little_they_are_nudged() {
    let with_basis = |basis: &[Vector]| -> Vec<Vector> {
        let moved = |at: Vector, by: &Vector| from_fn(|axis| at[axis] + (by[axis] - 0.5) / 5.0);
        lattice(5).into_iter().flat_map(|at| basis.iter().map(move |by| moved(at, by))).collect()
    };
    let body_centred = with_basis(&[[0.0; 3], [0.5; 3]]);
    let face_centred = with_basis(&[[0.0; 3], [0.5, 0.5, 0.0], [0.5, 0.0, 0.5], [0.0, 0.5, 0.5]]);
    for points in [lattice(7), body_centred, face_centred] {
        for nudge in [0.0, 1e-16, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-7] {
            let mut random = Random(6);
            let nudged: Vec<Vector> = points.iter().map(|at| at.map(|x| x + nudge * random.uniform())).collect();
            let equal = vec![1.0 / points.len() as f64; points.len()];
            assert_each_near(&volumes(tess(), &nudged, WRAP), &equal, 1e-11 + 50.0 * nudge);
            assert_tiles(&nudged);
        }
    }
}

#[test]
fn coplanar_collinear_and_cospherical_points_tile_the_box() {
    assert_tiles(&uniform(400, 7).iter().map(|&[x, y, _]| [x, y, 0.5]).collect::<Vec<_>>());
    assert_tiles(&uniform(400, 8).iter().map(|&[x, y, _]| [x, y, 0.3 * x + 0.6 * y]).collect::<Vec<_>>());
    assert_tiles(&uniform(200, 9).iter().map(|&[x, _, _]| [x; 3]).collect::<Vec<_>>());
    let on_ring = |i: u32| (f64::from(i) * std::f64::consts::TAU / 300.0).sin_cos();
    assert_tiles(&(0..300).map(on_ring).map(|(x, y)| [0.5 + 0.3 * x, 0.5 + 0.3 * y, 0.5]).collect::<Vec<_>>());
    assert_tiles(&on_sphere(600, 0.3, 10));
}

#[test]
fn a_cell_may_have_hundreds_of_faces_and_is_reported_if_it_has_too_many() {
    let mut points = on_sphere(900, 0.3, 11);
    points.insert(123, [0.5; 3]);
    let shape = half_spaces::cell(&points, 123, OPEN);
    assert_eq!(shape.len(), 900);
    let whole = volumes(tess(), &points, OPEN);
    assert_near(&whole[123..124], &[half_spaces::volume(&shape)], 1e-10);
    assert_tiles(&points);

    for max_faces in [100, 890] {
        let (mut found, report) = reported_volumes(tess().max_faces(max_faces), &points, OPEN);
        assert_eq!(report.check(), Err(Error::OvergrownCells));
        assert_eq!((report.overgrown, report.particles.skipped, report.particles.first_skipped), (1, 1, 123));
        assert!(std::mem::replace(&mut found[123], whole[123]).is_nan());
        assert_each_near(&found, &whole, 1e-12);

        let (map, report) =
            reported_grid(tess().max_faces(max_faces), &unit_map([8; 2]), &particles(&points), (901, 1));
        assert_eq!((report.check(), report.particles.first_skipped), (Err(Error::OvergrownCells), 123));
        assert_near(&[mean(&map)], &[900.0], 1e-12);
    }
    assert_near(&[mean(&grid(tess(), &unit_volume([9; 3]), &points))], &[901.0], 1e-12);
}

/// The cell at the line's end faces whole copies of the line, until the copy that continues it makes it a thin slab.
#[test]
fn faces_that_nearer_points_remove_do_not_count() {
    let points: Vec<Vector> = (0..1000).map(|step| [(f64::from(step) + 0.5) / 1000.0; 3]).collect();
    assert_each_near(&volumes(tess().max_faces(40), &points, WRAP), &[1e-3; 1000], 1e-9);
}

#[test]
fn coincident_points_share_their_cell_equally() {
    let (distinct, copies) = (uniform(40, 12), |index: usize| [1, 2, 3, 70, 1, 1, 5000][index % 7]);
    let points: Vec<Vector> = (0..40).flat_map(|index| vec![distinct[index]; copies(index)]).collect();
    for period in PERIODS {
        let share = |index| half_spaces::volume(&half_spaces::cell(&distinct, index, period)) / copies(index) as f64;
        let want: Vec<f64> = (0..40).flat_map(|index| vec![share(index); copies(index)]).collect();
        assert_each_near(&volumes(tess(), &points, period), &want, 1e-9);
    }
    let across_the_boundary = [[0.0, 0.25, 0.5], [1.0, 1.25, -0.5]];
    assert_eq!(volumes(tess(), &across_the_boundary, WRAP), [0.5; 2]);
}

#[test]
fn tiny_cells_in_a_huge_box_keep_their_digits() {
    let mut points: Vec<Vector> = lattice(5).iter().map(|at| at.map(|x| x * 5e-12)).collect();
    points.extend(uniform(50, 13));
    let middle = 2 + 2 * 5 + 2 * 25;
    assert_each_near(&volumes(tess(), &points, WRAP)[middle..=middle], &[1e-36], 1e-11);
    assert_tiles(&points);
    assert_tiles(&clustered(20_000, 14));
}

#[test]
fn a_cell_among_nearly_coincident_points_keeps_its_digits() {
    let gap = 4.0 * f64::EPSILON;
    let mut points = uniform(60, 16);
    let moved = |axis: usize, by: f64| from_fn(|along| if along == axis { 0.5 + by } else { 0.5 });
    points.extend((0..3).flat_map(|axis| [moved(axis, -gap), moved(axis, gap)]).chain([[0.5; 3]]));
    assert_each_near(&volumes(tess(), &points, WRAP)[66..], &[gap.powi(3)], 1e-10);
    assert_tiles(&points);
}

#[test]
fn nearly_coincident_points_tile_the_box_across_its_boundary() {
    for seed in 0..20 {
        let mut random = Random(seed);
        let mut near_zero = || [3e-17, 1e-16, 0.0, 1.0 - 1.2e-16, 1.0 - 2.3e-16][(5.0 * random.uniform()) as usize];
        let corner: Vec<Vector> = (0..3).map(|_| from_fn(|_| near_zero())).collect();
        let found = volumes(tess(), &[corner, uniform(20, seed)].concat(), WRAP);
        assert_near(&[found.iter().sum()], &[1.0], 1e-12);
    }
}

#[test]
fn units_and_offsets_do_not_matter() {
    let points = uniform(200, 15);
    let want = volumes(tess(), &points, OPEN);
    for (side, corner) in [(1e-40, 0.0), (3e27, -1e27), (1e59, 0.0), (1.0, 1e6)] {
        let moved: Vec<Vector> = points.iter().map(|at| at.map(|x| corner + side * x)).collect();
        let found = volumes(Estimator::tess().walls([corner; 3], [corner + side; 3]), &moved, OPEN);
        assert_each_near(&found.iter().map(|volume| volume / side.powi(3)).collect::<Vec<_>>(), &want, 1e-7);
    }
}

#[test]
fn walls_default_to_the_outermost_particles_and_exclude_others_loudly() {
    let corners = [[1.0, 1.0, 1.0], [3.0, 4.0, 6.0]];
    assert_each_near(&volumes(Estimator::tess(), &corners, OPEN), &[15.0; 2], 1e-14);

    let (found, report) = reported_volumes(tess(), &corners, OPEN);
    assert_eq!((report.check(), report.outside, report.particles.first_skipped), (Err(Error::OutsideWalls), 1, 1));
    assert!(found[0] == 1.0 && found[1].is_nan());

    let flat = [[0.1, 0.2, 0.5], [0.7, 0.9, 0.5]];
    let partial = Estimator::tess().known([0.0; 3], [1.0; 3]);
    let bad_walls = [[0.0; 3], [f64::NAN; 3], [1.0, -1.0, 1.0]].map(|upper| tess().walls([0.0; 3], upper));
    for (estimator, points) in
        bad_walls.map(|bad| (bad, corners)).into_iter().chain([(Estimator::tess(), flat), (partial, corners)])
    {
        let result = estimator.voronoi_volumes(&particles(&points), OPEN, &mut [0.0; 2], &mut workspace(1 << 20));
        assert_eq!(result, Err(Error::Walls));
    }
}

#[test]
fn no_particles_are_no_error() {
    assert!(volumes(Estimator::tess(), &[], OPEN).is_empty());
    for estimator in [Estimator::tess(), Estimator::acic(32)] {
        assert_eq!(grid(estimator, &unit_map([2; 2]), &[]), [0.0; 4]);
    }
}
