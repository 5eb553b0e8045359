//! Borrow & Kelly's figures 7 to 9 on the bundled galaxy: where each method errs, and how it converges.

mod common;

use common::map::Map;
use common::output::{Table, save};
use common::{Particle, Result, columns, paper_kernel, paper_methods, quadrature};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data/galaxy.bin");
/// In kpc. At 512 pixels each is 100 pc, as in the paper.
const WIDTH: f64 = 51.2;
const FINEST: usize = 1024;

/// Reads the format of data/README.md, with the middle `WIDTH` kpc scaled to the unit square.
///
/// The masses are scaled so that column densities come out in solar masses per square parsec.
fn read_galaxy() -> Result<Vec<Particle>> {
    let bytes = std::fs::read(PATH).map_err(|error| format!("cannot read {PATH}: {error}"))?;
    let (header, records) = bytes.split_at_checked(16).ok_or("the galaxy's file is cut short")?;
    let float = |bytes: &[u8], index: usize| f64::from(f32::from_le_bytes(bytes.as_chunks().0[index]));
    let mass = 1e10 * float(header, 3) / (1e3 * WIDTH).powi(2);
    let particle = |record: &[u8]| {
        let position = [0, 1, 2].map(|axis| float(record, axis) / WIDTH + 0.5);
        Particle { position, h: float(record, 3) / WIDTH, mass }
    };
    Ok(records.chunks_exact(22).map(particle).collect())
}

fn main() -> Result {
    let gas = read_galaxy()?;
    let (particles, kernel) = (columns(&gas)?, paper_kernel()?);
    let parsecs = || gas.iter().map(|particle| 1e3 * WIDTH * particle.h);
    Table::new("galaxy_setup", "name,particles,least_h,largest_h")?
        .row("galaxy", &[gas.len() as f64, parsecs().fold(f64::MAX, f64::min), parsecs().fold(0.0, f64::max)])?;

    let integrals = quadrature::reference(&gas, FINEST);
    save("galaxy_reference", &integrals.downsampled(512))?;
    let mut table = Table::new("galaxy", "method,pixels,p10,p50,p90,worst")?;
    for side in [64, 128, 256, 512, FINEST] {
        let reference = integrals.downsampled(side);
        for (name, method) in paper_methods(&kernel) {
            let map = Map::unit_square(side, method, &particles)?;
            let [p10, p50, p90, worst] = map.percent_errors(&reference, 0.0, [10.0, 50.0, 90.0, 100.0]);
            table.row(name, &[side as f64, p10, p50, p90, worst])?;
            if side == 512 {
                save(&format!("galaxy_{name}"), &map)?;
            }
        }
    }
    Ok(())
}
