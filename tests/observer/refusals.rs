//! Bad skies and cameras are refused by name.

use std::f64::consts::PI;

use sphgrid::{Depth, Error, Estimator, KernelSpec, Measure, Method, PixelOrder, Settings, Shape, View};

const NAN: f64 = f64::NAN;
const ORIGIN: [f64; 3] = [0.0; 3];

#[test]
fn bad_views_are_refused() {
    let (sky, flat) = (View::sky(8, PixelOrder::Nested, ORIGIN), View::projection([4, 4], [0.0; 2], [1.0; 2]));
    let camera = |lower: f64, upper: f64| View::camera([4, 4], [lower, 0.0], [upper, 1.0], ORIGIN);
    let identity = sky.rotation();
    for (view, error) in [
        (View::sky(0, PixelOrder::Ring, ORIGIN), Error::Nside),
        (View::sky(24, PixelOrder::Nested, ORIGIN), Error::Nside),
        (View::sky(usize::MAX, PixelOrder::Ring, ORIGIN), Error::Nside),
        (View::sky(8, PixelOrder::Ring, [0.0, NAN, 0.0]), Error::Observer),
        (sky.rotated(identity, [1.0; 3]), Error::Observer),
        (sky.turned([[1.0; 3]; 3]), Error::Rotation),
        (sky.shell(2.0, 2.0), Error::Shell),
        (sky.shell(-1.0, 2.0), Error::Shell),
        (sky.shell(0.0, NAN), Error::Shell),
        (sky.periodic([1.0, 0.0, 0.0]), Error::Shell),
        (sky.periodic([-1.0; 3]).shell(0.0, 1.0), Error::Period),
        (sky.periodic([1.0; 3]).shell(0.0, 30.0), Error::TooManyCopies),
        (sky.periodic([1.0; 3]).shell(1e30, 1.000_000_1e30), Error::TooManyCopies),
        (sky.slab(0.0, 1.0, Depth::Centre), Error::Depth),
        (sky.window([700, 0, 0], [69, 1, 1]), Error::Window),
        (sky.window([0; 3], [8, 2, 1]), Error::Window),
        (camera(1.0, 1.0), Error::FieldOfView),
        (camera(NAN, 1.0), Error::FieldOfView),
        (camera(0.0, f64::INFINITY), Error::FieldOfView),
        (camera(0.0, 1e-9), Error::FieldOfView),
        (View::camera([0, 4], [0.0; 2], [1.0; 2], ORIGIN), Error::Cells),
        (flat.shell(0.0, 1.0), Error::Shell),
        (flat.measure(Measure::Amount), Error::Measure),
    ] {
        assert_eq!(view.cell_count(), Err(error), "{view:?}");
    }
    assert_eq!(sky.periodic([1.0; 3]).shell(50.0, 50.5).cell_count(), Ok(768));
}

#[test]
fn a_camera_looks_at_its_target_or_says_why_not() {
    let towards = |target, up, angle| View::camera_towards([4, 2], [1.0, 2.0, 3.0], target, up, angle);
    let view = towards([1.0, 9.0, 3.0], [0.0, 0.5, 2.0], 0.5 * PI).unwrap();
    assert_eq!(view.rotation(), [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0]]);
    assert!(
        (view.upper()[0] - 1.0).abs() < 1e-15
            && (view.lower()[1] + 0.5).abs() < 1e-15
            && view.centre() == [1.0, 2.0, 3.0]
    );
    for angle in [0.0, PI, 60.0, NAN] {
        assert_eq!(towards(ORIGIN, [0.0, 0.0, 1.0], angle), Err(Error::FieldOfView));
    }
    assert_eq!(towards([1.0, 2.0, 3.0], [0.0, 0.0, 1.0], 1.0), Err(Error::Direction));
    assert_eq!(towards([1.0, 2.0, 0.0], [0.0, 0.0, 1.0], 1.0), Err(Error::Direction));
}

#[test]
fn methods_that_need_parallel_rays_are_refused() {
    let (sky, spec) = (View::sky(8, PixelOrder::Ring, ORIGIN), KernelSpec::new(Shape::Cubic, 1.0).kernel_dim(2));
    let flat = spec.build(vec![0; spec.size().unwrap()].leak()).unwrap();
    assert_eq!(Settings::new(sky, Method::Exact(&flat)).workspace_size(), Err(Error::FlatKernel));
    for method in [Method::Cic, Method::Acic, Method::Centre(&flat)] {
        assert_eq!(Settings::new(sky, method).workspace_size(), Err(Error::MethodFromPoint));
    }
    for estimator in [Estimator::tess(), Estimator::acic(8)] {
        assert_eq!(estimator.workspace_size(&sky, 1, 100), Err(Error::MethodFromPoint));
    }
}
