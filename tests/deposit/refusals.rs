//! Bad settings are refused by name, before the output is touched.

use sphgrid::{Column, Depth, Error, Field, KernelSpec, Method, Particles, Settings, Shape, View, rotation_towards};

use crate::scene::*;

const INFINITY: f64 = f64::INFINITY;

/// The error of a deposit into 16 cells.
fn refusal(settings: Settings<'_>, particles: &Particles<'_>) -> Error {
    let mut grid = [7.0; 16];
    let error = settings.deposit(particles, &mut grid, &mut vec![0; 1 << 22]).unwrap_err();
    assert_eq!(grid, [7.0; 16]);
    error
}

#[test]
fn bad_views() {
    let (map, tilt) = (unit_map([4, 4]), rotation_towards([1.0; 3], [0.0, 0.0, 1.0]).unwrap());
    let cases = [
        (unit_map([0, 4]), Error::Cells),
        (unit_volume([1 << 30; 3]), Error::TooLarge),
        (View::projection([4, 4], [0.0; 2], [0.0, 1.0]), Error::Bounds),
        (View::projection([4, 4], [f64::NAN, 0.0], [1.0; 2]), Error::Bounds),
        (View::volume([4, 4, 1], [0.0; 3], [1.0, 1.0, INFINITY]), Error::Bounds),
        (map.slab(1.0, 1.0, Depth::Centre), Error::Depth),
        (unit_volume([4, 4, 1]).slab(0.0, 1.0, Depth::Clip), Error::Depth),
        (View::slice([4, 4], [0.0; 2], [1.0; 2], INFINITY), Error::Depth),
        (map.periodic([-1.0, 0.0, 0.0]), Error::Period),
        (map.periodic([1e-3, 1e-3, 0.0]), Error::TooManyCopies),
        (map.rotated(tilt.map(|row| row.map(|entry| 1.001 * entry)), [0.0; 3]), Error::Rotation),
        (map.rotated([tilt[1], tilt[0], tilt[2]], [0.0; 3]), Error::Rotation),
        (map.rotated(tilt, [f64::NAN; 3]), Error::Centre),
        (map.rotated(tilt, [0.0; 3]).periodic([1.0; 3]), Error::EndlessView),
        (map.slab(0.0, INFINITY, Depth::Centre).periodic([1.0; 3]), Error::EndlessView),
        (map.window([2, 0, 0], [3, 4, 1]), Error::Window),
        (map.window([0; 3], [4, 0, 1]), Error::Window),
        (unit_map([4, 5]), Error::GridSize),
    ];
    for (view, error) in cases {
        assert_eq!(refusal(Settings::new(view, Method::Cic), &particles(&[])), error, "{view:?}");
    }
    assert_eq!(rotation_towards([1.0, 2.0, 3.0], [-2.0, -4.0, -6.0]), Err(Error::Direction));
    assert_eq!(rotation_towards([0.0; 3], [1.0; 3]), Err(Error::Direction));
}

#[test]
fn combinations_that_make_no_sense() {
    let (solid, flat) = (wendland(1e-4), build(KernelSpec::new(Shape::Cubic, 1.0).kernel_dim(2)));
    let [_, _, (_, clipped, _), (_, slice, _), (_, volume, _)] = outputs([4, 4, 1]);
    let cases = [
        (volume, Method::Exact(flat), Error::FlatKernel),
        (clipped, Method::Centre(flat), Error::FlatKernel),
        (slice, Method::Subsampled(solid), Error::MethodForOutput),
        (volume, Method::Original(solid), Error::MethodForOutput),
        (slice, Method::Cic, Error::MethodForOutput),
        (clipped, Method::Ngp, Error::MethodForOutput),
        (volume, Method::Exact(wendland(1e-7)), Error::ToleranceOutOfReach),
    ];
    for (view, method, error) in cases {
        assert_eq!(refusal(Settings::new(view, method), &particles(&[])), error, "{view:?}");
    }
}

#[test]
fn bad_kernels() {
    let cubic = KernelSpec::new(Shape::Cubic, 1.0);
    let cases = [
        (KernelSpec::new(Shape::Cubic, 0.0), Error::SupportPerH),
        (KernelSpec::new(Shape::Cubic, f64::NAN), Error::SupportPerH),
        (cubic.kernel_dim(1), Error::KernelDim),
        (cubic.tolerance(1e-8), Error::Tolerance),
        (cubic.tolerance(0.1), Error::Tolerance),
        (cubic.subsamples(1), Error::Subsamples),
        (KernelSpec::new(Shape::Custom(&|_| 0.0), 1.0), Error::Shape),
        (KernelSpec::new(Shape::Custom(&|q| 0.9 - q), 1.0), Error::Shape),
        (KernelSpec::new(Shape::Custom(&|q| 1.0 / q), 1.0), Error::Shape),
    ];
    let mut memory = vec![0; cubic.size().unwrap()];
    for (spec, error) in cases {
        assert_eq!(spec.build(&mut memory).err(), Some(error));
    }
    assert_eq!(cubic.build(&mut memory[1..]).err(), Some(Error::KernelMemory));
}

#[test]
fn bad_particle_sets() {
    let (settings, one) = (Settings::new(unit_map([4, 4]), Method::Exact(wendland(1e-4))), Column::constant(0.5));
    let whole = Particles::new(2).position([one; 3]).h(one).mass(one);
    let cases = [
        (Particles::new(2).h(one).mass(one), Error::MissingPosition),
        (Particles::new(2).position([one; 3]).mass(one), Error::MissingH),
        (Particles::new(2).position([one; 3]).h(one), Error::MissingMass),
        (whole.h(Column::new(&[0.1])), Error::Column),
        (whole.mask(one, 1.0..=0.0), Error::Mask),
        (whole.fields(const { &[Field::mass(); 2] }), Error::Fields),
    ];
    for (particles, error) in cases {
        assert_eq!(refusal(settings, &particles), error);
    }
    assert_eq!(refusal(settings.fields(0), &whole), Error::Fields);
    assert_eq!(refusal(settings.fields(33), &whole), Error::Fields);
    let mut short = vec![0; settings.workspace_size().unwrap().minimum - 1];
    assert_eq!(settings.deposit(&whole, &mut [0.0; 16], &mut short), Err(Error::Workspace));
}

#[test]
fn scatters_of_different_views_are_not_merged() {
    let [a, b] = [unit_map([4, 4]), unit_map([2, 8])].map(|view| Settings::new(view, Method::Ngp));
    let (mut grids, mut memory) = ([[0.0; 16]; 2], [0, 1].map(|_| vec![0; 1 << 22]));
    let ([first, second], [first_memory, second_memory]) = (&mut grids, &mut memory);
    assert_eq!(a.begin(first, first_memory).unwrap().merge(b.begin(second, second_memory).unwrap()), Err(Error::Merge));
}
