//! True volumes keep the rim of a cutout near it, and change nothing else.

use std::f64::consts::PI;

use crate::scene::*;
use sphgrid::{Backend, Column, Error, Estimator, View};

/// The points of a periodic mesh within 0.3 of the box's centre, and the volumes that they have in the whole mesh.
fn cutout() -> (Vec<Vector>, Vec<f64>) {
    let mesh = uniform(4000, 1);
    let whole = volumes(Estimator::tess(), &mesh, WRAP);
    mesh.into_iter().zip(whole).filter(|(at, _)| at.iter().map(|x| (x - 0.5).powi(2)).sum::<f64>() < 0.09).unzip()
}

fn radii(estimator: Estimator<'_>, points: &[Vector], period: Vector) -> Vec<f64> {
    let (mut out, mut memory) = (vec![0.0; points.len()], search_workspace(&estimator, points.len()));
    estimator.voronoi_radii(&particles(points), period, &mut out, &mut memory).unwrap().check().unwrap();
    out
}

#[test]
fn a_cutout_keeps_its_mass_in_the_frame() {
    let (points, true_volumes) = cutout();
    let (count, period) = (points.len(), [50.0; 3]);
    for estimator in [Estimator::tess(), Estimator::tess_points()] {
        for view in [unit_map([16; 2]), unit_volume([12; 3])].map(|view| view.periodic(period)) {
            let mesh = estimator.cell_volumes(Column::new(&true_volumes));
            let (map, report) = reported_grid(mesh, &view, &particles(&points), (count, 1));
            assert_near(&[mean(&map)], &[count as f64], 1e-3);
            assert_eq!(report.trimmed, reported_volumes(mesh, &points, period).1.trimmed);
        }
    }
    let untrimmed = grid(Estimator::tess(), &unit_map([16; 2]).periodic(period), &points);
    assert!(mean(&untrimmed) < 0.9 * count as f64);
}

#[test]
fn only_cells_of_more_than_twice_their_volume_change() {
    let (points, true_volumes) = cutout();
    let grown = volumes(Estimator::tess(), &points, [50.0; 3]);
    let mesh = Estimator::tess().cell_volumes(Column::new(&true_volumes));
    let (found, report) = reported_volumes(mesh, &points, [50.0; 3]);
    let mut trimmed = 0;
    for ((found, grown), truth) in found.into_iter().zip(grown).zip(true_volumes) {
        if grown > 2.0 * truth {
            assert!((1.0..=1.01).contains(&(found / truth)), "{found:e} for {truth:e}");
            trimmed += 1;
        } else {
            assert_eq!(found, grown);
        }
    }
    assert!(report.trimmed == trimmed && trimmed > 50 && trimmed < points.len() as u64 / 2);
}

#[test]
fn a_whole_mesh_keeps_every_bit() {
    let (points, view) = (clustered(600, 2), unit_map([20; 2]).periodic(WRAP));
    let stale: Vec<f64> = volumes(Estimator::tess(), &points, WRAP).iter().map(|volume| 0.6 * volume).collect();
    for column in [Column::new(&stale), Column::constant(f64::INFINITY), Column::constant(f64::MAX)] {
        assert_eq!(
            grid(Estimator::tess().cell_volumes(column), &view, &points),
            grid(Estimator::tess(), &view, &points)
        );
    }
}

#[test]
fn a_lone_cell_becomes_a_ball_of_its_true_density() {
    for (sharing, volume) in [(1, 1e-3), (3, 1e-3), (1, 1e-45)] {
        let (points, mesh) = (vec![[0.0; 3]; sharing], Estimator::tess().cell_volumes(Column::constant(volume)));
        // A regular dodecahedron fills 66.49% of the sphere through its vertices.
        let radius = (sharing as f64 * volume / 0.6649 / (4.0 / 3.0 * PI)).cbrt();
        assert_near(&radii(mesh, &points, WRAP)[..1], &[radius], 0.004);
        let core = View::volume([1; 3], [-0.1 * radius; 3], [0.1 * radius; 3]);
        assert_near(&grid(mesh.walls([-1.0; 3], [1.0; 3]), &core, &points), &[1.0 / volume], 0.01);
    }
}

#[test]
fn a_volume_of_zero_is_a_point_mass() {
    let mesh = walled(Estimator::tess()).cell_volumes(Column::constant(0.0));
    assert_eq!(grid(mesh, &unit_map([2; 2]), &[[0.4, 0.1, 0.0], [0.6, 0.7, 0.5]]), [4.0, 0.0, 0.0, 4.0]);
}

#[test]
fn a_cell_that_missing_particles_could_shrink_is_uncertain_and_not_trimmed() {
    let mesh = walled(Estimator::tess()).cell_volumes(Column::constant(1e-6)).known([0.4; 3], [0.6; 3]);
    let (_, report) = reported_volumes(mesh, &[[0.5; 3]], OPEN);
    assert_eq!((report.uncertain, report.trimmed), (1, 0));
}

#[test]
fn bad_volumes_are_named() {
    let points = lattice(2);
    let given = [1.0, 1.0, f64::NAN, -1.0, 1.0, -0.0, f64::NEG_INFINITY, 1.0];
    let (found, report) = reported_volumes(Estimator::tess().cell_volumes(Column::new(&given)), &points, WRAP);
    assert_eq!(report.check(), Err(Error::InvalidParticles));
    assert_eq!((report.particles.skipped, report.particles.first_skipped), (3, 2));
    assert!(found[2].is_nan() && found[5] == 0.0);

    let short = Estimator::tess().cell_volumes(Column::new(&given[..7]));
    let refused = short.voronoi_volumes(&particles(&points), WRAP, &mut [0.0; 8], &mut search_workspace(&short, 8));
    assert_eq!(refused, Err(Error::Column));
    let cubes = Estimator::acic(2).cell_volumes(Column::new(&given));
    assert_eq!(cubes.workspace_size(&unit_map([2; 2]), 1, 8).err(), Some(Error::CellVolumes));
}

#[test]
fn the_radii_of_a_lattice_are_half_its_diagonal() {
    assert_each_near(&radii(Estimator::tess(), &lattice(4), WRAP), &[0.75_f64.sqrt() / 4.0; 64], 1e-12);
}

#[test]
fn the_portable_back_end_can_be_chosen_and_shows_in_debug() {
    let portable = Estimator::acic(26).backend(Backend::Portable);
    assert_each_near(&grid(portable, &unit_map([5; 2]).periodic(WRAP), &lattice(6)), &[216.0; 25], 1e-6);
    let shown = format!("{portable:?}");
    assert!(shown.contains("Acic") && shown.contains("neighbours: 26") && shown.contains("Portable"), "{shown}");
}
