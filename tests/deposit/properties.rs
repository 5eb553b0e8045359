//! What must hold for any particles, in every kind of output.

use std::array::from_fn;

use sphgrid::{Column, Depth, Field, MAX_FIELDS, Method, Settings, View, weighted_mean};

use crate::oracle::{Oracle, SHAPES};
use crate::scene::*;
use crate::support::Random;

const WRAP: [f64; 3] = [1.0; 3];

/// The methods that integrate over cells, and whether each can cut a kernel along z.
fn conservative(tolerance: f64) -> [(Method<'static>, bool); 6] {
    let windows = [Method::Ngp, Method::Cic, Method::Tsc, Method::Pcs].map(|method| (method, false));
    [(Method::Exact(wendland(tolerance)), true), (Method::Acic, true), windows[0], windows[1], windows[2], windows[3]]
}

fn is_cut(name: &str) -> bool {
    name == "slice" || name == "clipped slab"
}

/// The means over blocks of `factor` cells along each axis that has several.
fn shrink(grid: &[f64], cells: [usize; 3], factor: usize) -> Vec<f64> {
    let factors = cells.map(|count| if count > 1 { factor } else { 1 });
    let [nx, ny, nz] = from_fn(|axis| cells[axis] / factors[axis]);
    let mut small = vec![0.0; nx * ny * nz];
    for (index, value) in grid.iter().enumerate() {
        let [x, y, z] = [index % cells[0], index / cells[0] % cells[1], index / cells[0] / cells[1]];
        small[(z / factors[2] * ny + y / factors[1]) * nx + x / factors[0]] +=
            value / factors.iter().product::<usize>() as f64;
    }
    small
}

#[test]
fn a_periodic_box_keeps_the_mass_of_each_particle() {
    for (tolerance, allowed) in [(1e-4, 1e-6), (1e-3, 1e-5), (1e-2, 1e-4)] {
        let methods = conservative(tolerance);
        for (seed, gas) in (0..).zip(cloud(36, [1e-3, 0.9], 1)) {
            // Odd sizes put the copies of a particle differently on the coarse levels.
            let views = [unit_map([301, 187]), unit_map([256, 192]), unit_volume([[45, 37, 51], [32; 3]][seed % 2])];
            for (view, (method, _)) in views.into_iter().flat_map(|view| [0, 1 + seed % 5].map(|i| (view, methods[i])))
            {
                assert_near(
                    &[mean(&deposit(view.periodic(WRAP), method, &[gas]))],
                    &[gas.mass],
                    allowed,
                    &format!("{gas:?} in {view:?}"),
                );
            }
        }
    }
}

#[test]
fn slabs_and_slices_hold_their_share_of_the_mass() {
    let (oracle, exact) = (Oracle::new(SHAPES[3].2, 3), Method::Exact(wendland(1e-4)));
    for gas in cloud(10, [0.05, 0.6], 2) {
        let share = |low: f64, high: f64| {
            let from_centre = |z: f64| (z - gas.position[2]) / gas.h;
            gas.mass * oracle.mass([-1.0, 1.0], [-1.0, 1.0], Some([from_centre(low), from_centre(high)]), 15.0)
        };
        let (low, high) = (gas.position[2] - 0.3 * gas.h, gas.position[2] + 0.6 * gas.h);
        let slab = unit_map([128, 96]).slab(low, high, Depth::Clip).periodic([1.0, 1.0, 0.0]);
        assert_near(&[mean(&deposit(slab, exact, &[gas]))], &[share(low, high)], 1e-6, "slab");
        let slice = View::slice([128, 96], [0.0; 2], [1.0; 2], low).periodic([1.0, 1.0, 0.0]);
        assert_near(&[mean(&deposit(slice, exact, &[gas]))], &[share(low, low) / gas.h], 1e-6, "slice");
    }
}

#[test]
fn adjacent_slabs_add_up_to_the_whole() {
    let (gas, map) = (cloud(300, [1e-3, 0.4], 3), unit_map([70, 50]).periodic(WRAP));
    for method in [Method::Exact(wendland(1e-4)), Method::Acic] {
        for depth in [Depth::Centre, Depth::Clip] {
            let slabs = [-0.2, -0.19999, 0.31, 0.8]
                .windows(2)
                .map(|ends| deposit(map.slab(ends[0], ends[1], depth), method, &gas));
            let sum = slabs.reduce(|sum, slab| sum.iter().zip(slab).map(|(a, b)| a + b).collect()).unwrap();
            assert_near(&sum, &deposit(map, method, &gas), 2e-5, "slabs");
        }
    }
}

#[test]
fn resolutions_agree() {
    let (gas, exact) = (cloud(60, [2e-3, 0.5], 4), Method::Exact(wendland(1e-4)));
    for method in [exact, Method::Acic] {
        for factor in [2, 5] {
            let fine = outputs([14, 11, 7].map(|count| count * factor * factor));
            for ((name, fine, cells), (_, coarse, _)) in fine.into_iter().zip(outputs([14, 11, 7])) {
                if cells.iter().product::<usize>() < 1 << 20 {
                    assert_near(
                        &shrink(&deposit(fine, method, &gas), cells, factor * factor),
                        &deposit(coarse, method, &gas),
                        1e-4,
                        name,
                    );
                }
            }
        }
    }
}

#[test]
fn a_volume_sums_to_its_projection() {
    let gas = cloud(100, [2e-3, 0.5], 5);
    for (method, _) in conservative(1e-4) {
        let grid = deposit(unit_volume([40, 30, 21]).periodic(WRAP), method, &gas);
        let summed: Vec<f64> = (0..1200).map(|pixel| grid[pixel..].iter().step_by(1200).sum::<f64>() / 21.0).collect();
        assert_near(&summed, &deposit(unit_map([40, 30]).periodic(WRAP), method, &gas), 1e-4, "column");
    }
}

#[test]
fn windows_tile_the_whole() {
    let (gas, mut random) = (cloud(150, [1e-3, 0.8], 6), Random(6));
    let sampled = [(Method::Centre(wendland(1e-4)), true), (Method::Exact(wendland(1e-4)), true)];
    for (method, cuts) in conservative(1e-2).into_iter().chain(sampled) {
        for (name, view, cells) in outputs([53, 42, 19]).into_iter().filter(|(name, ..)| cuts || !is_cut(name)) {
            let view = view.periodic([1.0, 0.0, 1.0]);
            let (whole, mut tiled) = (deposit(view, method, &gas), vec![f64::NAN; view.cell_count().unwrap()]);
            let splits = cells.map(|count| (random.uniform() * count as f64) as usize);
            for corner in 0..8 {
                let range =
                    |axis: usize| if corner >> axis & 1 == 0 { 0..splits[axis] } else { splits[axis]..cells[axis] };
                if (0..3).all(|axis| !range(axis).is_empty()) {
                    let tile = deposit(
                        view.window(from_fn(|axis| range(axis).start), from_fn(|axis| range(axis).len())),
                        method,
                        &gas,
                    );
                    let places = range(2).flat_map(|z| {
                        range(1).flat_map(move |y| range(0).map(move |x| (z * cells[1] + y) * cells[0] + x))
                    });
                    places.zip(tile).for_each(|(place, value)| tiled[place] = value);
                }
            }
            assert_near(&tiled, &whole, 1e-12, name);
        }
    }
}

#[test]
fn shifting_the_particles_rolls_a_periodic_grid() {
    let gas = cloud(80, [1e-3, 0.6], 7);
    for (method, cuts) in conservative(1e-4) {
        for (name, view, [nx, ny, nz]) in outputs([45, 38, 13]).into_iter().filter(|(name, ..)| cuts || !is_cut(name)) {
            let steps = [17, 5, if nz > 1 { 4 } else { 0 }];
            let shift = [17.0 / nx as f64 - 3.0, 5.0 / ny as f64 + 1.0, steps[2] as f64 / nz as f64 + 2.0];
            let moved: Vec<Gas> =
                gas.iter().map(|p| Gas { position: from_fn(|axis| p.position[axis] + shift[axis]), ..*p }).collect();
            let grid = deposit(view.periodic(WRAP), method, &moved);
            let rolled = |i: usize| {
                grid[(((i / nx / ny + steps[2]) % nz) * ny + (i / nx + steps[1]) % ny) * nx + (i + steps[0]) % nx]
            };
            assert_near(
                &(0..grid.len()).map(rolled).collect::<Vec<_>>(),
                &deposit(view.periodic(WRAP), method, &gas),
                1e-4,
                name,
            );
        }
    }
}

#[test]
fn all_fields_share_their_weights() {
    let (gas, mut random) = (cloud(3000, [1e-3, 0.3], 8), Random(8));
    let values: Vec<Vec<f64>> =
        (1..MAX_FIELDS).map(|_| gas.iter().map(|_| random.between(-1.0, 3.0)).collect()).collect();
    let weighted = values.iter().map(|values| Field::mass().value(Column::new(values)));
    let fields: Vec<Field<'_>> = [Field::mass()].into_iter().chain(weighted).collect();
    for (method, cuts) in [(Method::Exact(wendland(1e-2)), true), (Method::Tsc, false)] {
        for (name, view, _) in outputs([64, 64, 9]).into_iter().filter(|(name, ..)| cuts || !is_cut(name)) {
            let cells = view.cell_count().unwrap();
            let settings = Settings::new(view, method).fields(MAX_FIELDS);
            let mut grid = reported(settings, cells * MAX_FIELDS, &particles(&gas).fields(&fields)).0;
            let last: Vec<Gas> =
                gas.iter().zip(&values[MAX_FIELDS - 2]).map(|(p, q)| Gas { mass: p.mass * q, ..*p }).collect();
            assert_near(&grid[cells * (MAX_FIELDS - 1)..], &deposit(view, method, &last), 1e-13, name);

            let (weights, means) = grid.split_at_mut(cells);
            weighted_mean(&mut means[..cells], weights, f64::NAN).unwrap();
            for (mean, weight) in means.iter().zip(&*weights) {
                assert!(
                    if *weight == 0.0 { mean.is_nan() } else { (-1.0..=3.0).contains(mean) },
                    "{name}: a mean of {mean}"
                );
            }
        }
    }
}

#[test]
fn chunks_merges_and_repeated_calls_change_only_rounding() {
    let (gas, method) = (cloud(7000, [1e-3, 0.3], 9), Method::Exact(wendland(1e-3)));
    for (name, view, _) in outputs([128, 64, 12]) {
        let (whole, settings) = (deposit(view, method, &gas), Settings::new(view, method));
        let mut grids = [0, 1].map(|_| vec![0.0; whole.len()]);
        let mut workspaces = [0, 1].map(|_| rubbish(settings.workspace_size().unwrap().minimum));
        let ([ours, theirs], [our_memory, their_memory]) = (&mut grids, &mut workspaces);

        settings.deposit(&particles(&gas[..10]), ours, our_memory).unwrap().check().unwrap();
        let (mut scatter, mut other) =
            (settings.begin(ours, our_memory).unwrap(), settings.begin(theirs, their_memory).unwrap());
        for chunk in [&gas[10..11], &[], &gas[11..2500]] {
            scatter.add(&particles(chunk)).unwrap().check().unwrap();
        }
        other.add(&particles(&gas[2500..])).unwrap().check().unwrap();
        scatter.merge(other).unwrap();
        let report = scatter.finish();
        assert_eq!(report.deposited + report.culled, 6990);
        assert_near(ours, &whole, 1e-13, name);
    }
}

#[test]
fn a_dropped_scatter_loses_nothing() {
    let (view, gas) = (unit_map([200, 200]), [Gas::unit([0.5; 3], 0.4)]);
    let settings = Settings::new(view, Method::Exact(wendland(1e-4)));
    let (mut grid, mut workspace) = (vec![0.0; 40_000], rubbish(settings.workspace_size().unwrap().best));
    settings.begin(&mut grid, &mut workspace).unwrap().add(&particles(&gas)).unwrap().check().unwrap();
    assert_near(&[mean(&grid)], &[1.0], 1e-6, "mass");
}

#[test]
fn units_and_distance_from_the_origin_do_not_matter() {
    let (gas, method) = (cloud(50, [1e-3, 0.4], 10), Method::Exact(wendland(1e-4)));
    let unit = deposit(unit_volume([20, 16, 12]), method, &gas);
    for (length, mass, origin) in [(3e24, 2e43, 0.0), (1e-30, 1e-70, 0.0), (1.0, 1.0, 3e7)] {
        let scale =
            |p: &Gas| Gas { position: p.position.map(|x| origin + x * length), h: p.h * length, mass: p.mass * mass };
        let view = View::volume([20, 16, 12], [origin; 3], [origin + length; 3]);
        let grid = deposit(view, method, &gas.iter().map(scale).collect::<Vec<_>>());
        assert_near(&grid.iter().map(|value| value * length.powi(3) / mass).collect::<Vec<_>>(), &unit, 1e-5, "scaled");
    }
}

#[test]
fn a_volume_with_three_very_different_sides_keeps_mass() {
    let view =
        View::volume([400, 300, 3], [0.0; 3], [400.0 * 1.4, 300.0, 3.0 * 353.0]).periodic([560.0, 300.0, 1059.0]);
    let method = Method::Exact(wendland(1e-4));
    for h in [60.0, 90.0, 110.0, 150.0] {
        let mass = mean(&deposit(view, method, &[Gas::unit([280.0, 150.0, 500.0], h)])) * 560.0 * 300.0 * 1059.0;
        assert_near(&[mass], &[1.0], 1e-6, "mass");
    }
}
