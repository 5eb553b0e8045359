//! Bad probes and settings are refused by name, and leave the output alone.

use sphgrid::{Column, Error, Kernel, KernelSpec, Probes, Shape};

use crate::properties::KERNEL;
use crate::scene::*;
use crate::support::Random;

fn refusal(probes: Probes<'_>, length: usize, kernel: &Kernel<'_>) -> Error {
    let mut values = vec![7.0; length];
    let mut workspace = vec![0; probes.workspace_size().map_or(0, |size| size.minimum)];
    let error = probes.deposit(kernel, &particles(&UNIT), &mut values, &mut workspace).unwrap_err();
    assert_eq!(values, vec![7.0; length]);
    error
}

#[test]
fn a_bad_probe_is_refused_by_its_index() {
    let (zero, open, periodic) = ([0.0; 3], [0.0; 3], [0.0, 0.0, 2.0]);
    let cases = [
        (Kind::Segments, [[f64::NAN, 0.0, 0.0], zero], open, Error::Probe),
        (Kind::Segments, [zero, [0.0, f64::INFINITY, 0.0]], open, Error::Probe),
        (Kind::Points, [[0.0, 0.0, -2e60], zero], open, Error::Probe),
        (Kind::Rays, [zero, zero], open, Error::Probe),
        (Kind::Boxes, [zero, [1.0, 0.0, 1.0]], open, Error::Probe),
        (Kind::Boxes, [zero, [1.0, 1.0, -1.0]], open, Error::Probe),
        (Kind::Rays, [zero, [1.0, 0.0, 1e-9]], periodic, Error::EndlessRay),
        (Kind::Segments, [zero, [0.0, 0.0, 3e5]], periodic, Error::ProbeCopies),
        (Kind::Boxes, [zero, [50.0; 3]], [1.0; 3], Error::ProbeCopies),
        (Kind::Points, [[0.0, 0.0, 3e6], zero], periodic, Error::ProbeCopies),
    ];
    for (kind, bad, period, error) in cases {
        let mut targets = Targets::random(kind, 100, &mut Random(1));
        targets.1.iter_mut().filter(|_| kind == Kind::Rays).for_each(|[_, direction]| direction[2] = 0.0);
        assert_eq!(targets.probes().periodic(period).first_refused(), None);
        (targets.1[70], targets.1[90]) = (bad, bad);
        assert_eq!(targets.probes().periodic(period).first_refused(), Some((70, error)));
        assert_eq!(refusal(targets.probes().periodic(period), 100, &KERNEL), error);
    }
}

#[test]
fn bad_settings_are_refused() {
    let targets = Targets(Kind::Segments, vec![[[0.0; 3], [1.0; 3]]; 2]);
    let probes = targets.probes();
    assert_eq!(refusal(probes, 3, &KERNEL), Error::ProbeValues);
    assert_eq!(refusal(probes.fields(2), 4, &KERNEL), Error::Fields);
    assert_eq!(refusal(probes.fields(0), 0, &KERNEL), Error::Fields);
    assert_eq!(refusal(probes.fields(usize::MAX), 2, &KERNEL), Error::Fields);
    assert_eq!(refusal(probes.periodic([1.0, -1.0, 0.0]), 2, &KERNEL), Error::Period);
    assert_eq!(refusal(probes.capacity(0), 2, &KERNEL), Error::Capacity);
    assert_eq!(refusal(probes.capacity(usize::MAX), 2, &KERNEL), Error::Capacity);
    assert_eq!(refusal(Probes::points(2, [Column::new(&[0.0]); 3]), 2, &KERNEL), Error::Column);
    assert_eq!(Probes::points(usize::MAX / 8, [0.0.into(); 3]).workspace_size(), Err(Error::TooLarge));

    let mut workspace = vec![0; probes.workspace_size().unwrap().minimum];
    assert_eq!(probes.begin(&KERNEL, &mut workspace[1..]).unwrap_err(), Error::Workspace);
    // A wrong length loses nothing.
    let (mut probing, mut values) = (probes.begin(&KERNEL, &mut workspace).unwrap(), [0.0; 2]);
    probing.add(&particles(&UNIT)).unwrap().check().unwrap();
    assert_eq!(probing.finish(&mut values[1..]), Err(Error::ProbeValues));
    probing.finish(&mut values).unwrap().check().unwrap();
    assert_close(&values, &targets.run(|probes| probes, &KERNEL, &UNIT), 0.0);
}

#[test]
fn a_kernel_that_cannot_serve_is_refused() {
    let [lines, boxes] = [Kind::Segments, Kind::Boxes].map(|kind| Targets::random(kind, 1, &mut Random(3)));
    let flat = KernelSpec::new(Shape::Cubic, 1.0).kernel_dim(2);
    assert_eq!(refusal(lines.probes(), 1, &flat.build(&mut vec![0; flat.size().unwrap()]).unwrap()), Error::FlatKernel);
    let tight = kernel(Shape::Cubic, 1e-6);
    assert_eq!(refusal(lines.probes(), 1, &tight), Error::ToleranceOutOfReach);
    assert_eq!(refusal(boxes.probes(), 1, &tight), Error::ToleranceOutOfReach);
    assert_eq!(refusal(boxes.probes(), 1, &kernel(Shape::Custom(&|_| 1.0), 1e-2)), Error::ToleranceOutOfReach);
}

#[test]
fn the_workspace_grows_with_the_probes_alone() {
    let bytes = |count, fields| Probes::points(count, [0.0.into(); 3]).fields(fields).workspace_size().unwrap().minimum;
    assert!((1..=32).all(|fields| bytes(0, fields) < 68_000_000));
    assert_eq!(bytes(8000, 2) - bytes(0, 2), 8000 * (56 + 2 * 8));
}
