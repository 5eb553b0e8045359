//! The sampling methods and the fixed windows, against their definitions.

use std::f64::consts::PI;

use sphgrid::{Backend, Depth, KernelSpec, Method, Settings, Shape, View, support_per_h};

use crate::oracle::{Oracle, SHAPES};
use crate::scene::*;

#[test]
fn centre_samples_the_kernel_at_each_cell_centre() {
    // A sample is within a tenth of the tolerance.
    for (tolerance, allowed) in [(1e-4, 1e-5), (1e-5, 1e-6)] {
        let spec = KernelSpec::new(Shape::Cubic, support_per_h::SPLASH_CUBIC).tolerance(tolerance);
        assert_centres_within(build(spec), allowed);
    }
}

fn assert_centres_within(kernel: &sphgrid::Kernel<'_>, allowed: f64) {
    let oracle = Oracle::new(SHAPES[0].2, 3);
    let (gas, support) = (Gas { position: [0.43, 0.52, 0.47], h: 0.2, mass: 3.0 }, 0.4);
    for (name, view, [nx, ny, nz]) in outputs([9, 7, 5]) {
        let sample = |i: usize| {
            let centre = [
                ((i % nx) as f64 + 0.5) / nx as f64,
                ((i / nx % ny) as f64 + 0.5) / ny as f64,
                ((i / nx / ny) as f64 + 0.5) / nz as f64,
            ];
            let [x, y, z] = [0, 1, 2].map(|axis| (centre[axis] - gas.position[axis]) / support);
            let depth = |z: f64| (z - gas.position[2]) / support;
            let sliver = |x: f64| [x - 5e-6, x + 5e-6];
            gas.mass / (support * support)
                * match name {
                    "clipped slab" => oracle.mass(sliver(x), sliver(y), Some([depth(0.2), depth(0.7)]), 100.0) * 1e10,
                    "slice" => oracle.density(x.hypot(y).hypot(depth(0.4))) / support,
                    "volume" => oracle.density(x.hypot(y).hypot(z)) / support,
                    _ => oracle.column(x.hypot(y)),
                }
        };
        assert_near(
            &deposit(view, Method::Centre(kernel), &[gas]),
            &(0..nx * ny * nz).map(sample).collect::<Vec<_>>(),
            allowed,
            name,
        );
    }
}

#[test]
fn original_gives_an_unresolved_particle_to_one_pixel_and_samples_the_others() {
    let kernel = build(KernelSpec::new(Shape::WendlandC2, 1.0).kernel_dim(2).tolerance(1e-6));
    let map = |x: f64, h: f64| deposit(unit_map([2, 1]), Method::Original(kernel), &[Gas::unit([x, 0.5, 0.0], h)]);
    assert_eq!(map(0.499, 0.249), [2.0, 0.0]);
    // The 2D kernel is 7 / (pi H^2) (1 - q)^4 (1 + 4 q).
    assert_near(&map(0.5, 0.5), &[7.0 / PI / 0.25 * 3.0 / 16.0; 2], 1e-9, "half way out");
}

#[test]
fn subsampled_converges_as_its_samples_grow() {
    let exact = Method::Exact(wendland(1e-7));
    // The first is blitted, and the others are subsampled.
    for (h, allowed) in [(0.02, [0.5, 0.02]), (0.1, [0.1, 1e-4]), (0.4, [0.1, 1e-4])] {
        let gas = [Gas::unit([0.503, 0.494, 0.0], h)];
        let mut errors = [8, 256].into_iter().zip(allowed).map(|(samples, allowed)| {
            let kernel = build(KernelSpec::new(Shape::WendlandC2, 1.0).subsamples(samples));
            let (ours, truth) =
                (deposit(unit_map([8, 8]), Method::Subsampled(kernel), &gas), deposit(unit_map([8, 8]), exact, &gas));
            assert_near(&ours, &truth, allowed, "subsampled");
            peak(&ours.iter().zip(&truth).map(|(a, b)| a - b).collect::<Vec<_>>())
        });
        let (coarse, fine) = (errors.next().unwrap(), errors.next_back().unwrap());
        assert!(fine < coarse / 10.0, "h = {h}: {coarse:e} with 8 samples and {fine:e} with 256");
    }
}

#[test]
fn the_blit_grid_splits_a_tiny_particle_on_a_corner_evenly() {
    let grid = deposit(unit_map([2, 2]), Method::Subsampled(wendland(1e-4)), &[Gas::unit([0.5; 3], 0.01)]);
    assert_near(&grid, &[1.0; 4], 1e-12, "corner");
}

#[test]
fn fixed_windows_are_the_centred_b_splines() {
    type Spline = fn(f64) -> f64;
    let splines: [(Method<'_>, Spline); 4] = [
        (Method::Ngp, |d| f64::from(d < 0.5)),
        (Method::Cic, |d| (1.0 - d).max(0.0)),
        (Method::Tsc, |d| if d < 0.5 { 0.75 - d * d } else { 0.5 * (1.5 - d).max(0.0).powi(2) }),
        (Method::Pcs, |d| {
            if d < 1.0 { (4.0 - 6.0 * d * d + 3.0 * d.powi(3)) / 6.0 } else { (2.0 - d).max(0.0).powi(3) / 6.0 }
        }),
    ];
    let (gas, cells) = (cloud(70, [1.0, 1.0], 1), [7, 6, 5]);
    for (method, spline) in splines {
        for (period, backend) in [(0.0, Backend::Best), (1.0, Backend::Best), (1.0, Backend::Portable)] {
            let along = |axis: usize, cell: usize, p: &Gas| {
                let distance = ((cell as f64 + 0.5) / cells[axis] as f64 - p.position[axis]).abs();
                cells[axis] as f64
                    * spline(cells[axis] as f64 * if period > 0.0 { distance.min(1.0 - distance) } else { distance })
            };
            let cell = |i: usize| {
                gas.iter().map(|p| p.mass * along(0, i % 7, p) * along(1, i / 7 % 6, p) * along(2, i / 42, p)).sum()
            };
            let settings = Settings::new(unit_volume(cells).periodic([period; 3]), method).backend(backend);
            assert_near(
                &reported(settings, 210, &particles(&gas)).0,
                &(0..210).map(cell).collect::<Vec<_>>(),
                1e-13,
                "window",
            );
        }
    }
}

#[test]
fn the_tent_of_adaptive_cic_is_integrated_exactly() {
    let gas = [Gas::unit([0.5; 3], 0.5)];
    // The quarters of a tent hold 1/8, 3/8, 3/8 and 1/8 of it.
    assert_near(&deposit(unit_map([4, 1]), Method::Acic, &gas), &[0.5, 1.5, 1.5, 0.5], 1e-15, "map");
    assert_near(&deposit(unit_volume([1, 1, 4]), Method::Acic, &gas), &[0.5, 1.5, 1.5, 0.5], 1e-15, "volume");
    assert_near(&deposit(unit_map([1, 1]).slab(0.25, 9.0, Depth::Clip), Method::Acic, &gas), &[0.875], 1e-15, "slab");
    assert_near(&deposit(View::slice([1, 1], [0.0; 2], [1.0; 2], 0.75), Method::Acic, &gas), &[1.0], 1e-15, "slice");
}
