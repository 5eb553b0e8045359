//! Blocks that grow their known box until their results are certain must get the results of the whole set.

use std::array::from_fn;

use crate::scene::*;
use sphgrid::{Error, EstimateReport, Estimator};

type Region = (Vector, Vector);

/// The unit box in 4 x 2 x 1 blocks.
fn blocks() -> impl Iterator<Item = Region> {
    (0..8)
        .map(|block| [f64::from(block % 4) / 4.0, f64::from(block / 4) / 2.0, 0.0])
        .map(|at| (at, [at[0] + 0.25, at[1] + 0.5, 1.0]))
}

fn holds((lower, upper): Region, at: &Vector, period: Vector) -> bool {
    (0..3).all(|axis| match period[axis] {
        0.0 => (lower[axis]..=upper[axis]).contains(&at[axis]),
        period => (at[axis] - lower[axis]).rem_euclid(period) <= upper[axis] - lower[axis],
    })
}

/// Evenly spread and clustered points, and a set with a void wider than two blocks and a block of three points.
fn point_sets() -> [Vec<Vector>; 3] {
    let void = uniform(1500, 3).into_iter().filter(|at| at[0] < 0.2).chain([
        [0.9, 0.1, 0.5],
        [0.8, 0.2, 0.1],
        [0.85, 0.4, 0.9],
    ]);
    [uniform(4000, 1), clustered(2000, 2), void.collect()]
}

/// Repeats `attempt` with a box that grows towards the needed one, and returns the last box.
fn grow(block: Region, mut attempt: impl FnMut(Region) -> EstimateReport) -> Region {
    let mut known = block;
    for round in 0..12 {
        let report = attempt(known);
        if report.uncertain == 0 {
            report.check().unwrap();
            return known;
        }
        assert_eq!(report.check(), Err(Error::Uncertain));
        let margin = 0.03 * f64::from(1 << round);
        known.0 = from_fn(|axis| report.needed_lower[axis].max(block.0[axis] - margin));
        known.1 = from_fn(|axis| report.needed_upper[axis].min(block.1[axis] + margin));
    }
    panic!("the results never became certain");
}

/// The block's points, then the other points of the known box, and the number of those ghosts.
fn with_ghosts(points: &[Vector], block: Region, known: Region, period: Vector) -> (Vec<Vector>, usize) {
    let (mut local, others): (Vec<Vector>, Vec<Vector>) = points.iter().partition(|at| holds(block, at, period));
    let owned = local.len();
    local.extend(others.into_iter().filter(|at| holds(known, at, period)));
    let ghosts = local.len() - owned;
    (local, ghosts)
}

#[test]
fn certain_distances_and_volumes_are_the_serial_ones() {
    type Search = fn(
        &Estimator<'static>,
        &sphgrid::Particles<'_>,
        Vector,
        &mut [f64],
        &mut [u8],
    ) -> Result<EstimateReport, Error>;
    let searches: [(Estimator<'static>, Search); 3] = [
        (Estimator::sph(10), Estimator::neighbour_distances),
        (Estimator::acic(10), Estimator::neighbour_distances),
        (walled(Estimator::tess()), Estimator::voronoi_volumes),
    ];
    for (points, period) in point_sets().iter().flat_map(|points| [(points, OPEN), (points, WRAP)]) {
        for (estimator, search) in searches {
            let (mut serial, mut memory) = (vec![0.0; points.len()], search_workspace(&estimator, points.len()));
            search(&estimator, &particles(points), period, &mut serial, &mut memory).unwrap().check().unwrap();
            for block in blocks() {
                let want: Vec<f64> =
                    (0..points.len()).filter(|&i| holds(block, &points[i], period)).map(|i| serial[i]).collect();
                let mut found = vec![0.0; want.len()];
                let mut attempt = |known: Region| {
                    let (local, ghosts) = with_ghosts(points, block, known, period);
                    let partial = estimator.ghosts(ghosts).known(known.0, known.1);
                    let report = search(&partial, &particles(&local), period, &mut found, &mut memory).unwrap();
                    if report.uncertain == 0 {
                        assert_each_near(&found, &want, 1e-10);
                    }
                    report
                };
                let first = attempt(block);
                assert_eq!(attempt((first.needed_lower, first.needed_upper)).uncertain, 0, "the needed box suffices");
                let (lower, upper) = grow(block, attempt);
                assert!(points.len() < 4000 || upper[0] - lower[0] < 0.75, "an even set needs only a thin halo");
            }
        }
    }
}

#[test]
fn the_maps_of_blocks_with_ghosts_add_up_to_the_serial_map() {
    for (points, period) in point_sets().iter().flat_map(|points| [(points, OPEN), (points, WRAP)]) {
        for estimator in [walled(Estimator::tess()), Estimator::acic(10)] {
            let (view, mut sum) = (unit_map([12, 10]).periodic(period), vec![0.0; 120]);
            for block in blocks() {
                grow(block, |known| {
                    let (local, ghosts) = with_ghosts(points, block, known, period);
                    let partial = estimator.ghosts(ghosts).known(known.0, known.1);
                    let (map, report) = reported_grid(partial, &view, &particles(&local), (local.len(), 1));
                    if report.uncertain == 0 {
                        sum.iter_mut().zip(map).for_each(|(sum, part)| *sum += part);
                    }
                    report
                });
            }
            assert_near(&sum, &grid(estimator, &view, points), 1e-10);
        }
    }
}

#[test]
fn a_window_needs_only_the_particles_around_it() {
    for (points, period) in point_sets().iter().flat_map(|points| [(points, OPEN), (points, WRAP)]) {
        for estimator in [Estimator::tess(), Estimator::tess_points()].map(walled) {
            for block in blocks().step_by(3) {
                let view =
                    unit_volume([24; 3]).periodic(period).window(block.0.map(|x| (24.0 * x) as usize), [6, 12, 24]);
                let inside = |known| points.iter().copied().filter(|at| holds(known, at, period)).collect::<Vec<_>>();
                let known = grow(block, |known| {
                    let (local, partial) = (inside(known), estimator.known(known.0, known.1));
                    let mut memory = workspace(partial.workspace_size(&view, 1, local.len()).unwrap().best);
                    partial.deposit(&view, &particles(&local), &mut [], &mut memory).unwrap()
                });
                assert!(points.len() < 4000 || known.1[0] - known.0[0] < 0.8, "an even set needs only a thin halo");
                let found = grid(estimator.known(known.0, known.1), &view, &inside(known));
                assert_each_near(&found, &grid(estimator, &view, points), 1e-9);
            }
        }
    }
}
