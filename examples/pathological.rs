//! Borrow & Kelly's figure 3: one particle on 4 x 4 pixels, either far smaller than a pixel or about as large.

mod common;

use common::map::Map;
use common::output::{Table, save};
use common::{PAPER_SUPPORT, Particle, Result, columns, paper_kernel, paper_methods};
use sphgrid::Method;

/// The name, and x, y and H in pixels.
const CASES: [(&str, [f64; 3]); 2] = [("small", [1.93, 2.06, 0.2]), ("medium", [1.8, 1.7, 1.15])];

fn main() -> Result {
    let kernel = paper_kernel()?;
    let mut table = Table::new("pathological", "case,method,x,y,support,chi_squared")?;
    for (case, [x, y, support]) in CASES {
        let gas = [Particle { position: [x / 4.0, y / 4.0, 0.0], h: support / 4.0 / PAPER_SUPPORT, mass: 1.0 }];
        let particles = columns(&gas)?;
        let reference = Map::unit_square(1024, Method::Original(&kernel), &particles)?.downsampled(4);
        save(&format!("pathological_{case}_reference"), &reference)?;

        for (name, method) in paper_methods(&kernel) {
            let map = Map::unit_square(4, method, &particles)?;
            // Each pixel counts as its share of the particle's mass.
            let reached = map.values.iter().zip(&reference.values).filter(|(_, reference)| **reference > 0.0);
            let chi_squared = reached.map(|(test, reference)| (test - reference).powi(2) / reference / 16.0).sum();
            table.row(&format!("{case},{name}"), &[x, y, support, chi_squared])?;
            save(&format!("pathological_{case}_{name}"), &map)?;
        }
    }
    Ok(())
}
