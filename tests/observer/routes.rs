//! Shows which particles reach each route from a point. The counts are global, so this is a program by itself.
#![cfg(feature = "count-routes")]

#[allow(dead_code, reason = "the observer's tests use the rest")]
mod scene;
#[path = "../support/mod.rs"]
mod support;

use std::f64::consts::FRAC_PI_4;

use scene::*;
use sphgrid::{Kernel, Method, PixelOrder, Settings, Shape, View, take_route_counts};

/// The routes that are taken by particles at unit distance with these supports.
fn taken(view: View, kernel: &Kernel<'_>, towards: [f64; 3], supports: &[f64]) -> Vec<&'static str> {
    let mut gas = Gas::default();
    supports.iter().for_each(|&support| gas.push(towards, support, 1.0, 1.0));
    take_route_counts().for_each(drop);
    assert!(largest(gas.deposit(&view, Settings::new(view, Method::Exact(kernel)), 1).0) > 0.0);
    let is_ours = |name: &str| ["Corners", "Rings", "Lattice", "QuadratureFromPoint"].contains(&name);
    take_route_counts().filter(|&(name, count)| count > 0 && is_ours(name)).map(|(name, _)| name).collect()
}

#[test]
fn each_route_is_reached_and_no_usual_particle_takes_the_slow_one() {
    let (sky, camera) =
        (View::sky(128, PixelOrder::Ring, [0.0; 3]), View::camera([128; 2], [-0.5; 2], [0.5; 2], [0.0; 3]));
    let pixels = |radii: &[f64]| radii.iter().map(|radius| radius / 128.0).collect::<Vec<_>>();
    let (small, ahead) = (pixels(&[0.05, 0.3, 0.7, 1.5, 4.0]), [0.0, 0.0, -1.0]);
    for shape in [
        Shape::Cubic,
        Shape::Quartic,
        Shape::Quintic,
        Shape::WendlandC2,
        Shape::WendlandC4,
        Shape::WendlandC6,
        Shape::Gaussian,
    ] {
        let kernel = kernel(shape, 1e-4);
        // Each lies on an edge: in the belt, inside a cap's quadrant, on a cap's seam, and where the cap begins.
        for (z, longitude) in [(0.0, 0.0), (13.0 / 16.0, FRAC_PI_4), (0.9, 0.0), (2.0 / 3.0, FRAC_PI_4)] {
            assert_eq!(taken(sky, &kernel, unit(z, longitude), &small), ["Corners"], "{shape:?} at z = {z}");
            assert_eq!(taken(sky, &kernel, unit(z, longitude), &pixels(&[16.0, 20.0, 25.0])), ["Rings"]);
        }
        assert_eq!(taken(sky, &kernel, ahead, &small), ["QuadratureFromPoint"], "{shape:?} on a pole");
        assert_eq!(taken(sky, &kernel, ahead, &pixels(&[10.0])), ["Rings"]);
        assert_eq!(taken(camera, &kernel, ahead, &small), ["Corners"], "{shape:?}");
        assert_eq!(taken(camera, &kernel, ahead, &pixels(&[16.0, 60.0, 300.0])), ["Lattice"]);
    }
    let kernel = kernel(Shape::WendlandC2, 1e-4);
    assert_eq!(taken(sky, &kernel, unit(0.3, 1.0), &[0.4, 3.0]), ["Lattice"]);
    assert!(taken(sky, &kernel, unit(0.3, 1.0), &[1e-9]).is_empty());
    let tight = scene::kernel(Shape::WendlandC2, 1e-7);
    assert_eq!(taken(sky, &tight, unit(0.0, 0.0), &pixels(&[0.5])), ["QuadratureFromPoint"]);
}
