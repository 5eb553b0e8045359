//! Shows which particles reach each way of drawing from a point. The counts are global, so this is a program by itself.
#![cfg(feature = "count-routes")]

#[allow(dead_code, reason = "the observer's tests use the rest")]
#[path = "observer/scene.rs"]
mod scene;
mod support;

use scene::*;
use sphgrid::{Kernel, Method, PixelOrder, Settings, Shape, View, take_route_counts};

/// The ways that are taken by particles at unit distance with these supports.
fn taken(view: View, kernel: &Kernel<'_>, towards: [f64; 3], supports: &[f64]) -> Vec<&'static str> {
    let mut gas = Gas::default();
    supports.iter().for_each(|&support| gas.push(towards, support, 1.0, 1.0));
    take_route_counts().for_each(drop);
    assert!(largest(gas.deposit(&view, Settings::new(view, Method::Exact(kernel)), 1).0) > 0.0);
    let is_ours = |name: &str| ["Swept", "Rings", "Lattice", "PreciseFromPoint"].contains(&name);
    take_route_counts().filter(|&(name, count)| count > 0 && is_ours(name)).map(|(name, _)| name).collect()
}

#[test]
fn each_way_is_reached_and_no_usual_particle_takes_the_slow_one() {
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
        // Both directions lie on an edge: in the belt, and on a cap's seam.
        for towards in [unit(0.0, 0.0), unit(0.9, 0.0)] {
            assert_eq!(taken(sky, &kernel, towards, &small), ["Swept"], "{shape:?}");
            assert_eq!(taken(sky, &kernel, towards, &pixels(&[13.0, 17.0])), ["Rings"]);
        }
        assert_eq!(taken(camera, &kernel, ahead, &small), ["Swept"], "{shape:?}");
        assert_eq!(taken(camera, &kernel, ahead, &pixels(&[14.0, 60.0, 300.0])), ["Lattice"]);
    }
    let kernel = kernel(Shape::WendlandC2, 1e-4);
    assert_eq!(taken(sky, &kernel, unit(0.3, 1.0), &[0.4, 3.0]), ["Lattice"]);
    assert_eq!(taken(sky, &kernel, ahead, &pixels(&[0.5])), ["PreciseFromPoint"]);
    assert!(taken(sky, &kernel, unit(0.3, 1.0), &[1e-9]).is_empty());
}
