//! Borrow & Kelly's figure 1: a line of particles whose spacing grows from left to right, at four resolutions.

mod common;

use common::map::Map;
use common::output::{Table, save};
use common::{PAPER_SUPPORT, Particle, Result, columns, paper_kernel, paper_methods};
use sphgrid::View;

const CLOSEST: f64 = 1e-4;
/// The spacing reaches 10^-2.5 at x = 1.
const SLOPE: f64 = 3.162_277_66e-3 - CLOSEST;

fn spacing(x: f64) -> f64 {
    CLOSEST + SLOPE * x
}

fn main() -> Result {
    let places = std::iter::successors(Some(0.0), |&x| Some(x + spacing(x))).take_while(|&x| x < 1.0);
    let gas: Vec<_> = places.map(|x| Particle { position: [x, 0.0, 0.0], h: spacing(x), mass: 1.0 }).collect();
    let (particles, kernel) = (columns(&gas)?, paper_kernel()?);

    let mut table = Table::new("line", "method,pixels,limit,worst")?;
    for nx in [1095, 547, 273, 136] {
        // Square pixels, with the line along the middle of a row.
        let (pixel, ny) = (1.0 / nx as f64, 2 * (nx / 140) + 3);
        let half_height = 0.5 * ny as f64 * pixel;
        let view = View::projection([nx, ny], [0.0, -half_height], [1.0, half_height]);
        // Left of here H is under half a pixel.
        let limit = (0.5 * pixel / PAPER_SUPPORT - CLOSEST) / SLOPE;

        // The mass that each column of pixels should hold: the integral of 1 / spacing.
        let edge = |x: usize| spacing(x as f64 * pixel).ln() / SLOPE.ln_1p();
        let expected: Vec<f64> = (0..nx).map(|x| edge(x + 1) - edge(x)).collect();

        for (name, method) in paper_methods(&kernel) {
            let map = Map::project(view, nx, method, &particles)?;
            let mass = |x: usize| map.values.iter().skip(x).step_by(nx).sum::<f64>() * pixel * pixel;
            let ratios = Map { nx, values: (0..nx).map(|x| mass(x) / expected[x]).collect() };
            let unresolved = &ratios.values[1..(limit / pixel) as usize];
            let worst = unresolved.iter().map(|ratio| 100.0 * (ratio - 1.0).abs()).fold(0.0, f64::max);
            save(&format!("line_{name}_{nx}_ratio"), &ratios)?;
            table.row(name, &[nx as f64, limit, worst])?;
            save(&format!("line_{name}_{nx}"), &map)?;
        }
    }
    Ok(())
}
