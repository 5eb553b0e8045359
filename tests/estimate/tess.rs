//! Deposits of Voronoi cells against brute force and analysis, in every kind of view.

use std::array::from_fn;

use crate::half_spaces::{HalfSpace, area, cell, dot, minus, shifts, slab, volume};
use crate::scene::*;
use approx::assert_abs_diff_eq;
use sphgrid::{Column, Depth, Error, Estimator, Field, View, rotation_towards};

const AXES: [Vector; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

fn tess() -> Estimator<'static> {
    walled(Estimator::tess())
}

fn by_points() -> Estimator<'static> {
    walled(Estimator::tess_points())
}

fn tilt() -> [Vector; 3] {
    rotation_towards([1.0, -2.0, 3.0], [0.2, 0.1, 1.0]).unwrap()
}

/// Every periodic copy of every cell near the box, in the coordinates of a view that turns about the origin: its
/// particle, its faces and its density.
fn copies(points: &[Vector], period: Vector, axes: [Vector; 3]) -> Vec<(Vector, Vec<HalfSpace>, f64)> {
    let (turned, mut copies) = (|at| axes.map(|axis| dot(axis, at)), Vec::new());
    for (index, &at) in points.iter().enumerate() {
        let shape = cell(points, index, period);
        for shift in shifts(period, 2) {
            let moved = |face: &HalfSpace| HalfSpace {
                normal: turned(face.normal),
                offset: face.offset - dot(face.normal, shift),
            };
            copies.push((turned(minus(at, shift)), shape.iter().map(moved).collect(), 1.0 / volume(&shape)));
        }
    }
    copies
}

#[test]
fn every_output_equals_the_brute_force_overlap() {
    let (lower, upper) = ([-0.31, -0.12, 0.13], [0.93, 0.81, 0.77]);
    let (corner, opposite) = ([lower[0], lower[1]], [upper[0], upper[1]]);
    let side = |axis: usize, count: usize| (upper[axis] - lower[axis]) / count as f64;
    let step = |axis: usize, index: usize, count: usize| {
        slab(
            AXES[axis],
            lower[axis] + index as f64 * side(axis, count),
            lower[axis] + (index + 1) as f64 * side(axis, count),
        )
    };
    let (points, pixel_area) = (uniform(7, 1), side(0, 5) * side(1, 4));
    for (period, axes) in [(OPEN, AXES), (WRAP, AXES), (OPEN, tilt()), (WRAP, tilt()), ([0.0, 1.0, 0.0], tilt())] {
        let copies = copies(&points, period, axes);
        let sum = |measure: &dyn Fn(Vector, Vec<HalfSpace>) -> f64| -> Vec<f64> {
            let in_pixel = |pixel: usize| {
                let walls = [step(0, pixel % 5, 5), step(1, pixel / 5, 4)].concat();
                copies
                    .iter()
                    .map(|(at, shape, density)| density * measure(*at, [&walls[..], shape].concat()))
                    .sum::<f64>()
            };
            (0..20).map(|pixel| in_pixel(pixel) / pixel_area).collect()
        };
        let layer = |index, count| sum(&|_, shape| volume(&[&shape[..], &step(2, index, count)].concat()));
        let ours = |view: View| grid(tess(), &view.periodic(period).rotated(axes, [0.0; 3]), &points);

        let voxels: Vec<f64> = (0..3).flat_map(|index| layer(index, 3)).map(|column| column / side(2, 3)).collect();
        assert_near(&ours(View::volume([5, 4, 3], lower, upper)), &voxels, 1e-10);
        let map = View::projection([5, 4], corner, opposite);
        assert_near(&ours(map.slab(lower[2], upper[2], Depth::Clip)), &layer(0, 1), 1e-10);
        let by_centre = sum(&|at, shape| if (lower[2]..upper[2]).contains(&at[2]) { volume(&shape) } else { 0.0 });
        assert_near(&ours(map.slab(lower[2], upper[2], Depth::Centre)), &by_centre, 1e-10);
        let section = sum(&|_, shape| area(HalfSpace { normal: AXES[2], offset: 0.4 }, &shape));
        assert_near(&ours(View::slice([5, 4], corner, opposite, 0.4)), &section, 1e-8);
        if period == OPEN {
            assert_near(&ours(map), &sum(&|_, shape| volume(&shape)), 1e-10);
        }
    }
}

#[test]
fn a_lattice_is_uniform_with_its_faces_on_any_edge_or_plane() {
    for (period, nudge) in [(OPEN, 0.0), (WRAP, 0.0), (WRAP, 1e-14)] {
        let mut random = Random(2);
        let points: Vec<Vector> = lattice(6).iter().map(|at| at.map(|x| x + nudge * random.uniform())).collect();
        let slices = [0.0, 1.0 / 3.0, 0.5, 0.61].map(|z| View::slice([12, 7], [0.0; 2], [1.0; 2], z));
        for view in [unit_volume([6, 12, 3]), unit_volume([7, 5, 11]), unit_map([18, 5])].into_iter().chain(slices) {
            let found = grid(tess(), &view.periodic(period), &points);
            assert_near(&found, &vec![216.0; found.len()], 1e-10);
        }
    }
    let tilted =
        unit_volume([9, 8, 7]).periodic(WRAP).rotated(tilt().map(|row| row.map(|x| f64::from(x as f32))), [0.3; 3]);
    assert_near(&grid(tess(), &tilted, &lattice(4)), &[64.0; 9 * 8 * 7], 1e-6);
}

#[test]
fn mass_is_kept_and_resolutions_and_windows_agree() {
    let points = clustered(3000, 3);
    for (estimator, period) in [(tess(), OPEN), (tess(), WRAP), (by_points(), WRAP)] {
        let view = unit_volume([24, 20, 16]).periodic(period);
        let whole = grid(estimator, &view, &points);
        assert_near(&[mean(&whole)], &[3000.0], 1e-12);
        assert!(whole.iter().all(|&density| density > 0.0));
        let want: Vec<f64> =
            (0..7 * 5 * 3).map(|i| whole[17 + i % 7 + 24 * (2 + i / 7 % 5 + 20 * (6 + i / 35))]).collect();
        assert_each_near(&grid(estimator, &view.window([17, 2, 6], [7, 5, 3]), &points), &want, 1e-10);
    }

    // The fine map is wider than one rectangle of pixels.
    let fine = grid(tess(), &unit_map([1200, 40]).periodic(WRAP), &points[..400]);
    let mut binned = vec![0.0; 12 * 10];
    for (pixel, density) in fine.iter().enumerate() {
        binned[pixel % 1200 / 100 + 12 * (pixel / 1200 / 4)] += density / 400.0;
    }
    assert_each_near(&grid(tess(), &unit_volume([12, 10, 1]).periodic(WRAP), &points[..400]), &binned, 1e-10);
}

#[test]
fn cells_end_at_the_walls_and_cover_any_number_of_pixels() {
    let found = grid(tess(), &View::projection([1500, 30], [-1.0; 2], [2.0; 2]), &[[0.3; 3]]);
    for (pixel, &density) in found.iter().enumerate() {
        let is_inside = (500..1000).contains(&(pixel % 1500)) && (10..20).contains(&(pixel / 1500));
        assert_abs_diff_eq!(density, f64::from(is_inside), epsilon = 1e-11);
        assert!(density >= 0.0);
    }
    let zoom = View::projection([8; 2], [0.5; 2], [0.5 + 1e-6; 2]);
    for estimator in [tess(), by_points()] {
        assert_near(&grid(estimator, &zoom, &[[0.3; 3]]), &[1.0; 64], 1e-8);
    }
}

#[test]
fn slabs_add_up_whatever_their_ends() {
    let (points, map) = (uniform(100, 4), unit_map([10, 9]));
    for depth in [Depth::Clip, Depth::Centre] {
        let mut sum = vec![0.0; 90];
        for ends in [f64::NEG_INFINITY, -1e30, 0.3, 0.3 + 1e-9, 0.8, f64::INFINITY].windows(2) {
            let part = grid(tess(), &map.slab(ends[0], ends[1], depth), &points);
            sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        }
        assert_each_near(&sum, &grid(tess(), &map, &points), 1e-10);
    }
}

#[test]
fn many_copies_of_the_box_overflow_a_list() {
    let (points, boxes) = (uniform(5, 5), View::projection([60, 60], [-10.0; 2], [10.0; 2]).periodic(WRAP));
    let one = grid(tess(), &unit_map([3, 3]).periodic(WRAP), &points);
    let want: Vec<f64> = (0..3600).map(|pixel| one[pixel % 3 + 3 * (pixel / 60 % 3)]).collect();
    assert_each_near(&grid(tess(), &boxes, &points), &want, 1e-11);
}

/// Nearly every point on a sphere gives the cell at its centre a face.
#[test]
fn a_cell_of_nearly_max_faces_is_drawn_with_all_its_copies() {
    let (mut points, mut mass) = (on_sphere(1500, 0.3, 10), vec![0.0; 1500]);
    points.push([0.5; 3]);
    mass.push(1.0);
    let (boxes, particles) = (View::volume([16; 3], [0.0; 3], [2.0; 3]), particles(&points).mass(Column::new(&mass)));
    let overgrown = |faces| reported_grid(tess().max_faces(faces), &boxes, &particles, (1501, 1)).1.overgrown;
    assert_eq!((overgrown(1450), overgrown(1500)), (1, 0));
    let (found, report) = reported_grid(tess().max_faces(1500), &boxes.periodic(WRAP), &particles, (1501, 1));
    report.check().unwrap();
    assert_near(&[mean(&found)], &[1.0], 1e-12);
}

#[test]
fn slivers_and_coincident_points_keep_their_mass() {
    let mut points = uniform(30, 6);
    for gap in [0.0, 1e-16, 1e-13, 1e-10, 1e-7] {
        let at = uniform(1, points.len() as u64)[0];
        points.extend(
            (0..4).map(|step| from_fn::<_, 3, _>(|axis| at[axis] + f64::from(step) * gap * [1.0, 0.7, 0.3][axis])),
        );
    }
    for view in [unit_map([31, 17]), unit_volume([9, 8, 7])] {
        assert_near(&[mean(&grid(tess(), &view.periodic(WRAP), &points))], &[50.0], 1e-7);
    }
}

/// The middle one of five points in a tilted plane has a needle for a cell, whose volume rounding can swamp.
#[test]
fn needles_keep_their_mass() {
    let [across, up, _] = tilt();
    for gap in [1e-16, 1e-12, 1e-9, 1e-7, 1e-5, 1e-3] {
        let moved = |(a, b): (f64, f64)| from_fn(|axis| 0.4 + gap * (a * across[axis] + b * up[axis]));
        let points = [(0.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)].map(moved);
        for view in [unit_map([31, 17]), unit_volume([9, 8, 7])] {
            assert_near(&[mean(&grid(tess(), &view, &points))], &[5.0], 1e-7);
        }
    }
}

#[test]
fn a_flat_set_is_resolved_between_walls_of_any_depth() {
    let points: Vec<Vector> = lattice(4)[..16].iter().map(|&[x, y, _]| [x, y, 0.0]).collect();
    for depth in [1e-12, 1.0, 1e12] {
        let estimator = Estimator::tess().walls([0.0, 0.0, -depth], [1.0, 1.0, depth]);
        assert_near(&grid(estimator, &unit_map([9, 7]), &points), &[16.0; 63], 1e-12);
    }
}

#[test]
fn a_sliver_on_a_wall_stays_in_the_grid() {
    let points = [[1.0, 0.3, 0.4], [1.0 - 1e-15, 0.3, 0.4], [0.2, 0.0, 0.7], [0.2, 1e-15, 0.7]];
    assert_near(&[mean(&grid(tess(), &unit_volume([6, 5, 4]), &points))], &[4.0], 1e-12);
}

#[test]
fn fields_share_their_weights_and_a_bad_value_is_reported() {
    let (points, view) = (uniform(200, 7), unit_map([16; 2]).periodic(WRAP));
    let mut heat: Vec<f64> = points.iter().map(|at| 1.0 + at[0]).collect();
    heat[77] = f64::NAN;
    let fields = [Field::mass(), Field::mass().value(Column::new(&heat))];
    let (found, report) = reported_grid(tess(), &view, &particles(&points).fields(&fields), (200, 2));
    assert_eq!((report.check(), report.particles.first_skipped), (Err(Error::InvalidParticles), 77));
    let total_heat = heat.iter().filter(|heat| !heat.is_nan()).sum();
    assert_each_near(&[mean(&found[..256]), mean(&found[256..])], &[199.0, total_heat], 1e-12);
    assert!((0..256).all(|pixel| (1.0..=2.0).contains(&(found[256 + pixel] / found[pixel]))));
}

/// The paper's scheme on a periodic grid of n^3 points: each goes to its nearest particle.
fn equal_shares(points: &[Vector], n: usize) -> Vec<f64> {
    let separation = |a: Vector, b: Vector| minus(a, b).map(|x| x - x.round());
    let distance = |a, b| dot(separation(a, b), separation(a, b));
    let nearest =
        |&at: &Vector| (0..points.len()).min_by(|&i, &j| distance(at, points[i]).total_cmp(&distance(at, points[j])));
    let (nodes, mut density) = (lattice(n), vec![0.0; n * n * n]);
    let owners: Vec<usize> = nodes.iter().filter_map(nearest).collect();
    for (index, &at) in points.iter().enumerate() {
        let owned = owners.iter().filter(|&&owner| owner == index).count();
        for (node, density) in density.iter_mut().enumerate() {
            let cloud = separation(nodes[node], at).map(|x| (1.0 - x.abs() * n as f64).max(0.0)).iter().product();
            let share = if owned == 0 { cloud } else { f64::from(owners[node] == index) / owned as f64 };
            *density += share * nodes.len() as f64;
        }
    }
    density
}

#[test]
fn grid_points_get_equal_shares_or_cloud_in_cell() {
    let points = clustered(400, 8);
    let want = equal_shares(&points, 12);
    let ours = |view: View| grid(by_points(), &view.periodic(WRAP), &points);
    assert_each_near(&ours(unit_volume([12; 3])), &want, 1e-11);

    let column = |layers: std::ops::Range<usize>| -> Vec<f64> {
        (0..144).map(|pixel| layers.clone().map(|layer| want[pixel + 144 * layer] / 12.0).sum()).collect()
    };
    assert_each_near(&ours(unit_map([12; 2])), &column(0..12), 1e-11);
    assert_each_near(&ours(unit_map([12; 2]).slab(0.25, 0.75, Depth::Clip)), &column(3..9), 1e-11);
    assert_each_near(&ours(View::slice([12; 2], [0.0; 2], [1.0; 2], 4.5 / 12.0)), &want[4 * 144..5 * 144], 1e-11);
}

#[test]
fn grid_points_on_faces_are_counted_once() {
    let points: Vec<Vector> = lattice(5).iter().map(|at| at.map(|x| x + 0.05)).collect();
    assert_near(&grid(by_points(), &unit_volume([10; 3]).periodic(WRAP), &points), &[125.0; 1000], 1e-12);
}

#[test]
fn the_workspace_is_as_documented() {
    for (count, threads) in [(10, 1), (1_000_000, 1), (1_000_000, 2), (100_000_000, 128)] {
        let executor = Threads(threads);
        let estimator = tess().threads(&executor);
        assert!(estimator.search_workspace_size(count).unwrap().best <= 44 * count + 230_000 * threads);
        let size = |view: View| estimator.workspace_size(&view, 1, count).unwrap();
        assert!(size(unit_map([32; 2])).minimum <= 36 * count + 3_000_000);
        for view in [unit_map([4096; 2]), unit_volume([512; 3])] {
            assert!(size(view).minimum <= 36 * count + 40_000_000);
            assert!(size(view).best <= 36 * count + (105 + threads) * 1_000_000);
        }
    }
}

#[test]
fn threads_and_workspace_change_no_bit() {
    let points = clustered(6000, 9);
    let tilted = unit_volume([13, 11, 7]).periodic(WRAP).rotated(tilt(), [0.5; 3]);
    for threads in [Threads(2), Threads(7)] {
        assert_eq!(volumes(tess().threads(&threads), &points, WRAP), volumes(tess(), &points, WRAP));
        for estimator in [tess(), by_points(), Estimator::acic(16)] {
            for view in [unit_map([40, 37]), tilted] {
                let (want, threaded) = (grid(estimator, &view, &points), estimator.threads(&threads));
                assert_eq!(grid(threaded, &view, &points), want);

                let least = threaded.workspace_size(&view, 1, 6000).unwrap().minimum;
                let (mut found, mut memory) = (vec![0.0; want.len()], workspace(least + 1));
                let short = threaded.deposit(&view, &particles(&points), &mut found, &mut memory[2..]);
                assert_eq!(short, Err(Error::Workspace));
                threaded.deposit(&view, &particles(&points), &mut found, &mut memory[1..]).unwrap().check().unwrap();
                assert_eq!(found, want);
            }
        }
    }
}
