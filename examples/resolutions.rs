//! The test of yt's pull request 5121: do 3 x 3 pixels hold the same whether they are projected at once, or finer and
//! then averaged? There are seven particles of mixed sizes, periodic in x alone.

mod common;

use common::map::{Map, percentiles};
use common::output::{Table, save};
use common::{Particle, Result, build, columns};
use sphgrid::{KernelSpec, Method, Shape, View, support_per_h};

const FINEST: usize = 128;
/// x, y and H, in pixels. Two cross the periodic edge, and one the open edge.
const SEVEN: [[f64; 3]; 7] = [
    [0.3, 0.7, 0.2],
    [1.05, 1.9, 0.2],
    [2.0, 1.0, 0.35],
    [2.9, 2.4, 0.5],
    [1.4, 0.2, 0.7],
    [0.2, 1.6, 0.9],
    [1.7, 2.1, 1.3],
];

/// The 3 x 3 pixels, projected `factor` times finer.
fn project(places: &[[f64; 3]], method: Method<'_>, factor: usize) -> Result<Map> {
    let gas: Vec<_> = places.iter().map(|&[x, y, h]| Particle { position: [x, y, 0.0], h, mass: 1.0 }).collect();
    let view = View::projection([3 * factor; 2], [0.0; 2], [3.0; 2]).periodic([3.0, 0.0, 0.0]);
    Map::project(view, 3 * factor, method, &columns(&gas)?)
}

/// The largest difference from the finest projection in per cent, of pixels with at least a thousandth of the mean.
fn worst_pixel(places: &[[f64; 3]], method: Method<'_>, factor: usize) -> Result<f64> {
    let finest = project(places, method, FINEST)?.downsampled(3);
    let [worst] =
        project(places, method, factor)?.downsampled(3).percent_errors(&finest, 1e-3 * finest.mean(), [100.0]);
    Ok(worst)
}

fn main() -> Result {
    let kernel = build(KernelSpec::new(Shape::Cubic, support_per_h::GADGET))?;
    let methods = [
        ("centre", Method::Centre(&kernel)),
        ("subsampled", Method::Subsampled(&kernel)),
        ("exact", Method::Exact(&kernel)),
    ];
    save("resolutions", &project(&SEVEN, Method::Exact(&kernel), FINEST)?)?;

    let mut table = Table::new("resolutions", "method,factor,worst")?;
    for (name, method) in methods {
        for factor in [1, 2, 4, 8, 16, 32, 64] {
            table.row(name, &[factor as f64, worst_pixel(&SEVEN, method, factor)?])?;
        }
    }

    // One set could be lucky, so the same sizes are also tried at random places.
    let mut random = fastrand::Rng::with_seed(5121);
    let sets = [(); 100].map(|()| SEVEN.map(|[_, _, h]| [3.0 * random.f64(), 3.0 * random.f64(), h]));
    let mut table = Table::new("resolutions_random", "method,median,worst")?;
    for (name, method) in methods {
        let worst = sets.iter().map(|places| worst_pixel(places, method, 1)).collect::<Result<_>>()?;
        table.row(name, &percentiles(worst, [50.0, 100.0]))?;
    }
    Ok(())
}
