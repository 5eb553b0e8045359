//! Borrow & Kelly's figures 4 to 6: a diagonal gradient in density, with each method's error and cost.

mod common;

use std::f64::consts::FRAC_1_SQRT_2;
use std::iter::successors;
use std::time::Instant;

use common::map::Map;
use common::output::{Table, save};
use common::{Particle, Result, columns, paper_kernel, paper_methods, quadrature};
use sphgrid::{Method, Particles, View};

const FINEST: usize = 4096;
const RANKS: [f64; 3] = [10.0, 50.0, 90.0];

/// Rows of particles at 45 degrees, spaced from 10^-3 in one corner of the unit square to 10^-2.5 in the other.
fn gradient() -> Vec<Particle> {
    let spacing = |along: f64| 1e-3 + (10f64.powf(-2.5) - 1e-3) * along * FRAC_1_SQRT_2;
    let mut gas = Vec::new();
    for along in successors(Some(-0.02), |&along| Some(along + spacing(along))).take_while(|&along| along < 1.45) {
        let h = spacing(along);
        for across in (-800..=800).map(|step| f64::from(step) * h) {
            let position = [(along - across) * FRAC_1_SQRT_2, (along + across) * FRAC_1_SQRT_2, 0.0];
            if position.iter().all(|x| (-0.01..1.01).contains(x)) {
                gas.push(Particle { position, h, mass: 1.0 });
            }
        }
    }
    gas
}

/// The paper's reference, 8192 pixels across. It is made in strips, each a window of that grid, and halved at once.
fn downsampled_reference(method: Method<'_>, particles: &Particles<'_>) -> Result<Map> {
    const SIDE: usize = 2 * FINEST;
    const ROWS: usize = 512;
    let mut values = Vec::new();
    for first_row in (0..SIDE).step_by(ROWS) {
        let strip = View::projection([SIDE; 2], [0.0; 2], [1.0; 2]).window([0, first_row, 0], [SIDE, ROWS, 1]);
        values.extend(Map::project(strip, SIDE, method, particles)?.downsampled(FINEST).values);
    }
    Ok(Map { nx: FINEST, values })
}

fn main() -> Result {
    let gas = gradient();
    let (particles, kernel) = (columns(&gas)?, paper_kernel()?);
    let integrals = quadrature::reference(&gas, FINEST);
    let start = Instant::now();
    let downsampled = downsampled_reference(Method::Original(&kernel), &particles)?;
    Table::new("gradient_setup", "name,particles,seconds")?
        .row("reference", &[gas.len() as f64, start.elapsed().as_secs_f64()])?;

    let mut table = Table::new("gradient", "method,pixels,seconds,p10,p50,p90,true_p10,true_p50,true_p90")?;
    for side in [128, 256, 512, 1024, 2048, FINEST] {
        let references = [downsampled.downsampled(side), integrals.downsampled(side)];
        for (name, method) in paper_methods(&kernel) {
            let start = Instant::now();
            let map = Map::unit_square(side, method, &particles)?;
            let mut numbers = vec![side as f64, start.elapsed().as_secs_f64()];
            numbers.extend(references.iter().flat_map(|reference| map.percent_errors(reference, 0.0, RANKS)));
            table.row(name, &numbers)?;
            if side <= 512 {
                save(&format!("gradient_{name}_{side}"), &map)?;
            }
        }
    }
    Ok(())
}
