//! The ways to give a line, bad lines and bad settings, the survey and the estimators.

use sphgrid::{Block, Column, Depth, Error, Estimator, Method, Particles, Settings, View, ViewKind};

use crate::scene::*;
use crate::{cube, emitting, random_lines};

fn small_cube() -> View {
    unit_map([8, 6]).channels(10, 0.0, 5.0)
}

#[test]
fn the_gather_callback_sees_and_sets_the_lines() {
    let (gas, lines) = (cloud(300, [0.01, 0.3], 1), random_lines(300, [0.0, 5.0], [0.1, 1.0], 2));
    let (settings, places) = (Settings::new(small_cube(), Method::Cic), Column::components(&lines)[0]);
    let wanted = cube(small_cube(), Method::Cic, &gas, &lines);
    let set = |block: &mut Block<'_>| {
        (0..block.index.len()).for_each(|i| [block.line[i], block.width[i]] = lines[block.index[i]]);
    };
    assert_eq!(reported(settings, 480, &particles(&gas).gather(&set)).0, wanted);
    let mend = |block: &mut Block<'_>| {
        (0..block.index.len())
            .for_each(|i| (block.line[i], block.width[i]) = (-block.line[i], lines[block.index[i]][1]));
    };
    let moving = particles(&gas).doppler_line([1.0.into(), 2.0.into(), places], 9.0.into());
    assert_eq!(reported(settings, 480, &moving.gather(&mend)).0, wanted);
    assert_eq!(reported(settings, 480, &particles(&gas).gather(&|_| ())).1.skipped, 300);
}

#[test]
fn a_bad_place_or_width_is_a_bad_particle_in_a_cube_alone() {
    let (gas, good) = (cloud(200, [0.01, 0.3], 3), random_lines(200, [0.0, 5.0], [0.1, 1.0], 4));
    let (nan, infinity, settings) = (f64::NAN, f64::INFINITY, Settings::new(small_cube(), Method::Cic));
    let without =
        cube(small_cube(), Method::Cic, &[&gas[..130], &gas[131..]].concat(), &[&good[..130], &good[131..]].concat());
    for bad in [[nan, 1.0], [-infinity, 1.0], [1e101, 1.0], [1.0, nan], [1.0, infinity], [1.0, -1e-300], [1.0, 1e101]] {
        let mut lines = good.clone();
        lines[130] = bad;
        let (grid, report) = reported(settings, 480, &emitting(&gas, &lines));
        assert_eq!((report.skipped, report.first_skipped, report.check()), (1, 130, Err(Error::InvalidParticles)));
        assert_near(&grid, &without, 1e-14, "the others");
        assert_eq!(cube(unit_map([8, 6]), Method::Cic, &gas, &lines), deposit(unit_map([8, 6]), Method::Cic, &gas));
    }
    // Even across the line of sight.
    let velocity =
        [Column::new(&[0.0, f64::NAN, 0.0]), Column::new(&[0.0, 0.0, f64::INFINITY]), Column::constant(-1.0)];
    let report = reported(settings, 480, &particles(&gas[..3]).doppler_line(velocity, Column::constant(-0.0))).1;
    assert_eq!((report.deposited, report.skipped, report.first_skipped), (1, 2, 1));
}

#[test]
fn bad_settings_are_refused_by_name() {
    let (gas, map) = (cloud(3, [0.1, 0.2], 5), unit_map([2, 2]));
    let refusal = |view: View, particles: Particles<'_>| {
        let mut grid = [7.0; 16];
        let error = Settings::new(view, Method::Cic).deposit(&particles, &mut grid, &mut vec![0; 1 << 23]).unwrap_err();
        assert_eq!(grid, [7.0; 16]);
        error
    };
    let (good, periodic) = (map.channels(4, 0.0, 1.0), map.channels(4, 0.0, 1.0).periodic([1.0; 3]).hubble_flow(1.0));
    for (view, error) in [
        (map.channels(0, 0.0, 1.0), Error::Cells),
        (map.channels(4, 1.0, 1.0), Error::Channels),
        (map.channels(4, 1.0, 0.0), Error::Channels),
        (map.channels(4, f64::NAN, 1.0), Error::Channels),
        (map.channels(4, 0.0, f64::INFINITY), Error::Channels),
        (unit_volume([2, 2, 4]).channels(4, 0.0, 1.0), Error::Channels),
        (View::slice([2, 2], [0.0; 2], [1.0; 2], 0.5).channels(4, 0.0, 1.0), Error::Channels),
        (good.window([0, 0, 1], [2, 2, 4]), Error::Window),
        (map.channels(5, 0.0, 1.0), Error::GridSize),
        (good.hubble_flow(f64::NAN), Error::HubbleFlow),
        (unit_map([4, 4]).hubble_flow(1.0), Error::HubbleFlow),
        (periodic, Error::HubbleFlow),
        (periodic.slab(0.0, f64::INFINITY, Depth::Centre), Error::HubbleFlow),
    ] {
        assert_eq!(refusal(view, emitting(&gas, &[[0.5; 2]; 3])), error, "{view:?}");
    }
    assert_eq!(periodic.periodic([1.0, 1.0, 0.0]).cell_count(), Ok(16));
    assert_eq!(refusal(good, particles(&gas)), Error::MissingLine);
    let (short, one) = (Column::new(&[0.5; 2]), Column::constant(1.0));
    assert_eq!(refusal(good, particles(&gas).line(short, one)), Error::Column);
    assert_eq!(refusal(good, particles(&gas).line(one, short)), Error::Column);
    assert_eq!(refusal(good, particles(&gas).doppler_line([one, short, one], one)), Error::Column);
}

#[test]
fn only_cubes_with_the_same_channels_merge() {
    let (mut grids, mut memory) = ([[0.0; 480]; 2], [vec![0; 1 << 23], vec![0; 1 << 23]]);
    let merged = [small_cube(), small_cube().channels(10, 1.0, 6.0), small_cube().hubble_flow(1.0)].map(|other| {
        let ([a, b], [c, d]) = (&mut grids, &mut memory);
        let mut scatter = Settings::new(small_cube(), Method::Cic).begin(a, c).unwrap();
        scatter.merge(Settings::new(other, Method::Cic).begin(b, d).unwrap())
    });
    assert_eq!(merged, [Ok(()), Err(Error::Merge), Err(Error::Merge)]);
}

#[test]
fn a_view_tells_its_channels() {
    let view = small_cube().hubble_flow(70.0).window([0, 1, 2], [8, 5, 3]);
    assert_eq!((view.kind(), view.cells(), view.shape().collect()), (ViewKind::Cube, [8, 6, 10], vec![3, 5, 8]));
    assert_eq!((view.channel_edges(), view.hubble_rate()), (Some([0.0, 5.0]), 70.0));
    assert_eq!(unit_map([8, 6]).channel_edges(), None);
}

#[test]
fn the_survey_gives_each_copy_its_channels_and_the_particle_its_own_line() {
    let (gas, lines) = ([Gas::unit([0.5, 0.5, 0.25], 0.01)], [[1.0, 0.1]]);
    // The copies at z = -2.75 to 0.25 lie at 6.5, 4.5, 2.5 and 0.5, and reach 0.53 to either side.
    let view = small_cube().slab(-3.0, 1.0, Depth::Centre).periodic([1.0; 3]).hubble_flow(2.0);
    let (settings, mut seen) = (Settings::new(view.window([0, 0, 1], [8, 6, 9]), Method::Ngp), Vec::new());
    let report = settings.survey(&emitting(&gas, &lines), 0..1, &mut rubbish(Settings::SURVEY_BYTES), |copy| {
        assert_eq!([copy.line, copy.width], lines[0]);
        seen.push([copy.first[2], copy.last[2]]);
    });
    assert_eq!((report.unwrap().deposited, seen), (1, vec![[7, 9], [3, 6], [1, 2]]));
}

#[test]
fn estimated_sizes_make_cubes_and_voronoi_cells_do_not() {
    let (gas, lines) = (cloud(200, [0.01, 0.3], 6), random_lines(200, [2.0, 3.0], [0.1, 0.3], 7));
    let run = |estimator: Estimator<'_>, view: View| {
        let mut workspace = rubbish(estimator.workspace_size(&view, 1, 200)?.best);
        let mut grid = vec![0.0; view.cell_count()?];
        estimator.deposit(&view, &emitting(&gas, &lines), &mut grid, &mut workspace).map(|_| grid)
    };
    for estimator in [Estimator::sph(16).kernel(wendland(1e-4)), Estimator::acic(16)] {
        let (map, all) = (run(estimator, unit_map([8, 6])).unwrap(), run(estimator, small_cube()).unwrap());
        let sums: Vec<f64> = (0..48).map(|pixel| 0.5 * all[pixel..].iter().step_by(48).sum::<f64>()).collect();
        assert_near(&sums, &map, 2e-7, "the sum over channels");
    }
    assert_eq!(run(Estimator::tess(), small_cube()), Err(Error::CubeEstimator));
}
