//! With a sharp rim, an image that is divided by its weight ends where the gas does.

use sphgrid::{Column, Field, KernelSpec, Method, Settings, Shape, View};

use crate::oracle::SHAPES;
use crate::scene::*;

/// Each cell's centre on a grid over the unit box. A map's has the given z.
fn centres([nx, ny, nz]: [usize; 3], z: f64) -> impl Iterator<Item = [f64; 3]> {
    let at = |cell: usize, cells: usize| (cell as f64 + 0.5) / cells as f64;
    (0..nx * ny * nz)
        .map(move |i| [at(i % nx, nx), at(i / nx % ny, ny), if nz > 1 { at(i / (nx * ny), nz) } else { z }])
}

#[test]
fn every_cell_inside_the_support_has_weight_and_none_beyond_it() {
    for (index, (name, shape, _)) in SHAPES.into_iter().enumerate() {
        let tolerance = [1e-4, 1e-2, 1e-5][index % 3];
        let kernel = build(KernelSpec::new(shape, 1.0).tolerance(tolerance).sharp_rim(true));
        let maps =
            [[24, 24, 1], [90, 90, 1], [90, 70, 1], [240, 240, 1]].map(|cells| outputs(cells).into_iter().take(4));
        let volumes = [[30; 3], [200, 30, 9]].map(|cells| outputs(cells)[4]);
        for (output, view, cells) in maps.into_iter().flatten().chain(volumes) {
            // The slice at 0.4 misses the centre, and the clipped slab, which starts at 0.2, cuts the kernel.
            let (position, h) = ([0.503, 0.496, 0.45], 0.3 + 0.02 * index as f64);
            let grid = deposit(view, Method::Exact(kernel), &[Gas::unit(position, h)]);
            for (centre, &value) in centres(cells, if output == "slice" { 0.4 } else { position[2] }).zip(&grid) {
                let half = |axis: usize| if cells[axis] > 1 { 0.5 / cells[axis] as f64 } else { 0.0 };
                let distance = |spare: f64| {
                    (0..3)
                        .map(|i| ((centre[i] - position[i]).abs() - spare * half(i)).max(0.0).powi(2))
                        .sum::<f64>()
                        .sqrt()
                        / h
                };
                assert!(distance(0.0) > 0.99 || value > 0.0, "{name}, {output} {cells:?}: a hole at {centre:?}");
                assert!(distance(1.0) < 1.0001 || value == 0.0, "{name}, {output} {cells:?}: gas at {centre:?}");
            }
        }
    }
}

#[test]
fn hot_gas_beside_a_dense_cold_clump_keeps_its_temperature() {
    // The clump ends at x = 0.5, and is a million times as heavy.
    let gas = [Gas { position: [0.3, 0.5, 0.4], h: 0.2, mass: 1e6 }, Gas::unit([0.6, 0.5, 0.4], 0.3)];
    let fields = [Field::mass(), Field::mass().value(Column::new(&[1.0, 100.0]))];
    let beside = |view: View, has_sharp_rim: bool| {
        let kernel = build(KernelSpec::new(Shape::Cubic, 1.0).sharp_rim(has_sharp_rim));
        let settings = Settings::new(view, Method::Exact(kernel)).fields(2);
        let grid = reported(settings, 2 * 600 * 600, &particles(&gas).fields(&fields)).0;
        grid[600 * 600 + 300 * 600 + 301] / grid[300 * 600 + 301]
    };
    for (output, view, _) in [outputs([600, 600, 1])[0], outputs([600, 600, 1])[3]] {
        assert!(beside(view, false) < 90.0, "this {output} does not tell the two apart");
        assert!((beside(view, true) - 100.0).abs() < 1e-9, "{output}");
    }
}

#[test]
fn a_particle_too_large_for_a_stamp_keeps_its_mass() {
    for (name, shape, _) in SHAPES {
        let kernel = build(KernelSpec::new(shape, 1.0).sharp_rim(true));
        let gas = [Gas::unit([0.97, 0.2, 0.5], 0.45)];
        for view in [unit_map([170, 170]), unit_map([300, 5]), unit_volume([160, 7, 11])] {
            let mass = mean(&deposit(view.periodic([1.0; 3]), Method::Exact(kernel), &gas));
            assert!((mass - 1.0).abs() < 1e-6, "{name}: {mass} in {view:?}");
        }
    }
}
