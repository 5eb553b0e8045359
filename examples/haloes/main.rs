//! The tests of Peterka et al.: densities from positions alone, for haloes whose column density is known.

#[path = "../common/mod.rs"]
mod common;
mod nfw;

use std::time::Instant;

use common::map::Map;
use common::output::{Table, save};
use common::{AllCores, Particle, Result, build, columns};
use nfw::{CNFW, Component, NFW};
use sphgrid::{Estimator, KernelSpec, Method, Shape, View};

const PARTICLES: usize = 100_000;
const SAMPLES: u64 = 20;
/// Odd, so that a row of pixels is centred on y = 0.
const SIDE: usize = 401;
const HALF_WIDTH: f64 = 1.6;
const PIXEL: f64 = 2.0 * HALF_WIDTH / SIDE as f64;

fn analytic(halo: &[Component]) -> Map {
    let middle = |index: usize| (index as f64 + 0.5) * PIXEL - HALF_WIDTH;
    let density = |i: usize| halo.iter().map(|part| part.pixel_mean(middle(i % SIDE), middle(i / SIDE), PIXEL)).sum();
    Map { nx: SIDE, values: (0..SIDE * SIDE).map(density).collect() }
}

/// The column density by an estimator, or by cloud in cell if there is none.
fn estimate(estimator: Option<Estimator<'_>>, matter: &[Particle]) -> Result<Map> {
    let (view, particles) = (View::projection([SIDE; 2], [-HALF_WIDTH; 2], [HALF_WIDTH; 2]), columns(matter)?);
    let Some(estimator) = estimator else { return Map::project(view, SIDE, Method::Cic, &particles) };
    let estimator = estimator.walls([-HALF_WIDTH; 3], [HALF_WIDTH; 3]).threads(&AllCores);
    let mut values = vec![0.0; view.cell_count()?];
    let mut workspace = vec![0; estimator.workspace_size(&view, 1, matter.len())?.best];
    estimator.deposit(&view, &particles, &mut values, &mut workspace)?.check()?;
    Ok(Map { nx: SIDE, values })
}

fn main() -> Result {
    let gaussian = build(KernelSpec::new(Shape::Gaussian, 1.0))?;
    let estimators = [
        ("cic", None),
        ("sph", Some(Estimator::sph(32).kernel(&gaussian))),
        ("acic", Some(Estimator::acic(32))),
        ("tess", Some(Estimator::tess())),
        ("tess_points", Some(Estimator::tess_points())),
        ("sph_8", Some(Estimator::sph(8).kernel(&gaussian))),
        ("sph_128", Some(Estimator::sph(128).kernel(&gaussian))),
    ];
    let mut table = Table::new("haloes", "halo,estimator,sample,seconds,mass")?;
    for (halo_name, halo, samples) in [("nfw", NFW, 1), ("cnfw", CNFW, SAMPLES)] {
        let truth = analytic(halo);
        let mass = |map: &Map| map.mean() * (2.0 * HALF_WIDTH).powi(2);
        assert!((mass(&truth) - 1.0).abs() < 1e-4, "the analytic map holds {}", mass(&truth));
        save(&format!("{halo_name}_analytic"), &truth)?;

        for sample in 0..samples {
            let mut random = fastrand::Rng::with_seed(sample);
            let matter: Vec<_> = halo.iter().flat_map(|part| part.sample(PARTICLES, &mut random)).collect();
            for (name, estimator) in estimators {
                let start = Instant::now();
                let map = estimate(estimator, &matter)?;
                let numbers = [sample as f64, start.elapsed().as_secs_f64(), mass(&map)];
                table.row(&format!("{halo_name},{name}"), &numbers)?;
                save(&format!("{halo_name}_{name}_{sample}"), &map)?;
            }
        }
    }
    Ok(())
}
