//! Shows which views reach each part of the precise route.

use sphgrid::{Depth, Kernel, KernelSpec, Method, Shape, View, take_route_counts};

use crate::COUNTS;
use crate::scene::*;

/// The parts of the precise route that are taken by particles of these depths and this support.
fn taken(view: View, kernel: &Kernel<'_>, depths: &[f64], h: f64) -> Vec<&'static str> {
    let gas: Vec<Gas> = depths.iter().map(|&z| Gas::unit([0.51, 0.48, z], h)).collect();
    // Building a kernel draws trial footprints.
    take_route_counts().for_each(drop);
    let grid = deposit(view, Method::Exact(kernel), &gas);
    assert!(peak(&grid) > 0.0);
    let is_precise = |name: &str| name.starts_with("Precise") || name == "ByFlux";
    take_route_counts().filter(|&(name, count)| count > 0 && is_precise(name)).map(|(name, _)| name).collect()
}

#[test]
fn each_part_is_reached() {
    let _alone = COUNTS.lock();
    let (map, tightest) = (unit_map([100, 100]), wendland(1e-7));
    assert_eq!(taken(map, tightest, &[0.0], 0.1), ["Precise"]);
    assert_eq!(taken(map, tightest, &[0.0], 0.9), ["Precise", "PreciseInPanels"]);
    assert_eq!(taken(map, tightest, &[0.0], 50.0), ["Precise", "PreciseCoarse", "PreciseInPanels"]);

    let [_, _, (_, slab, _), (_, slice, _), (_, volume, _)] = outputs([40; 3]);
    let cubic = build(KernelSpec::new(Shape::Cubic, 1.0).tolerance(1e-5));
    for view in [slab, slice] {
        assert_eq!(taken(view, cubic, &[0.3], 0.5), ["PreciseSolid"]);
        assert_eq!(taken(view, cubic, &[0.3], 2.5), ["PreciseSolid", "PreciseCoarse"]);
    }
    assert!(taken(volume, cubic, &[0.3], 2.5).starts_with(&["PreciseSolid", "PreciseCoarse"]));
    assert_eq!(taken(unit_map([100, 100]).slab(0.2, 0.7, Depth::Clip), cubic, &[0.45], 0.24), ["Precise"]);
    let poles: Vec<f64> = (1..20).map(|step| 0.9 - 2e-4 * f64::from(step)).collect();
    assert_eq!(taken(slice, cubic, &poles, 0.5), ["PreciseSolid", "PreciseCap"]);

    let rough = build(KernelSpec::new(Shape::Gaussian, 1.0).kernel_dim(2).tolerance(1e-7));
    assert_eq!(taken(map, rough, &[0.0], 0.1), ["Precise"]);
    assert_eq!(taken(map, rough, &[0.0], 0.4), ["ByFlux"]);
    assert_eq!(taken(slice, wendland(1e-4), &[0.3], 0.5), [""; 0]);
}
