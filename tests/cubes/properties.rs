//! What must hold between cubes of any particles.

use sphgrid::{Column, Depth, Executor, Field, Method, Settings, View, rotation_towards};

use crate::scene::*;
use crate::support::{Random, Threads};
use crate::{cube, emitting, random_lines};

/// Projections of the unit box that take each way of placing particles.
fn maps(cells: [usize; 2]) -> [View; 4] {
    let (map, tilt) = (unit_map(cells), rotation_towards([1.0, 0.4, 2.0], [0.0, 1.0, 0.0]).unwrap());
    let tilted = map.slab(0.0, 1.2, Depth::Centre).rotated(tilt, [0.5; 3]).periodic([1.0; 3]);
    [map, map.periodic([1.0; 3]), tilted, map.slab(0.2, 0.7, Depth::Clip)]
}

/// The means of each `count` consecutive channels.
fn rebinned(cube: &[f64], pixels: usize, count: usize) -> Vec<f64> {
    let mean = |i: usize| (0..count).map(|k| cube[(i / pixels * count + k) * pixels + i % pixels]).sum::<f64>();
    (0..cube.len() / count).map(|i| mean(i) / count as f64).collect()
}

#[test]
fn the_channels_add_up_to_the_map() {
    let (gas, lines) = (cloud(300, [1e-3, 0.9], 1), random_lines(300, [0.3, 0.7], [1e-4, 0.05], 2));
    let kernel = wendland(1e-4);
    let others = [Method::Centre(kernel), Method::Original(kernel), Method::Ngp, Method::Tsc, Method::Acic];
    let slow = [Method::Subsampled(kernel), Method::Exact(wendland(1e-7))].map(|method| (unit_map([9, 7]), method));
    let exact = maps([72, 64]).map(|map| (map, Method::Exact(kernel)));
    for (map, method) in exact.into_iter().chain(others.map(|method| (unit_map([30, 20]), method))).chain(slow) {
        let (image, all) = (deposit(map, method, &gas), cube(map.channels(21, 0.0, 1.0), method, &gas, &lines));
        assert!(all.iter().all(|&cell| cell >= 0.0));
        assert_near(&rebinned(&all, image.len(), 21), &image, 2e-7, &format!("{method:?} of {map:?}"));
    }
}

#[test]
fn narrow_channels_add_up_to_wide_ones() {
    let (gas, lines) = (cloud(200, [1e-3, 0.9], 3), random_lines(200, [-4.0, 9.0], [1e-3, 1e4], 4));
    let method = Method::Exact(wendland(1e-4));
    for map in maps([40, 36]) {
        let narrow = cube(map.channels(60, -2.0, 7.0), method, &gas, &lines);
        for count in [1, 4, 15, 30] {
            let wide = cube(map.channels(count, -2.0, 7.0), method, &gas, &lines);
            assert_near(&rebinned(&narrow, 40 * 36, 60 / count), &wide, 2e-7, &format!("{count} channels"));
        }
    }
}

#[test]
fn a_window_equals_that_part_of_the_whole() {
    let (gas, lines) = (cloud(200, [1e-3, 2.0], 5), random_lines(200, [-1.0, 11.0], [1e-2, 5.0], 6));
    let (method, cells, mut random) = (Method::Exact(wendland(1e-4)), [70, 50, 17], Random(7));
    for view in maps([70, 50]).map(|map| map.channels(17, 0.0, 10.0)) {
        let view = if view.depth().is_some() { view.hubble_flow(3.0) } else { view };
        let whole = cube(view, method, &gas, &lines);
        for _ in 0..5 {
            let start = cells.map(|count| (random.uniform() * count as f64) as usize);
            let size = [0, 1, 2].map(|axis| 1 + (random.uniform() * (cells[axis] - start[axis]) as f64) as usize);
            let rows = (0..size[1] * size[2]).map(|row| (start[2] + row / size[1]) * 50 + start[1] + row % size[1]);
            let part: Vec<f64> = rows.flat_map(|row| &whole[row * 70 + start[0]..][..size[0]]).copied().collect();
            assert_near(&cube(view.window(start, size), method, &gas, &lines), &part, 1e-12, &format!("{view:?}"));
        }
    }
}

#[test]
fn every_field_has_the_same_weights() {
    let (gas, lines) = (cloud(3000, [1e-3, 0.5], 8), random_lines(3000, [0.0, 6.0], [0.05, 2.0], 9));
    let (view, method) = (unit_map([40, 40]).channels(6, 0.0, 6.0), Method::Exact(wendland(1e-3)));
    let alone = cube(view, method, &gas, &lines);
    for count in [3, 32] {
        let fields: Vec<_> = (1..=count).map(|k| Field::mass().value(Column::constant(k as f64))).collect();
        let all = emitting(&gas, &lines).fields(&fields);
        let grid = reported(Settings::new(view, method).fields(count), count * alone.len(), &all).0;
        for (k, field) in (1..).zip(grid.chunks(alone.len())) {
            assert_near(field, &alone.iter().map(|cell| f64::from(k) * cell).collect::<Vec<_>>(), 1e-12, "field");
        }
    }
}

#[test]
fn neither_threads_nor_the_workspace_change_a_bit() {
    let (gas, lines) = (cloud(7000, [1e-3, 0.2], 10), random_lines(7000, [-5.0, 45.0], [0.05, 3.0], 11));
    let (particles, kernel) = (emitting(&gas, &lines), wendland(1e-3));
    let [map, _, tilted, _] = maps([150, 96]);
    for (map, method) in [(map, Method::Exact(kernel)), (tilted, Method::Exact(kernel)), (map, Method::Cic)] {
        let view = map.channels(40, 0.0, 40.0).hubble_flow(2.0);
        let (settings, length) = (Settings::new(view, method), view.cell_count().unwrap());
        let serial = reported(settings, length, &particles);
        assert!(peak(&serial.0) > 0.0);
        for threads in [Threads(2), Threads(7)] {
            assert!(reported(settings.threads(&threads), length, &particles) == serial, "{}", threads.threads());
        }
        let (settings, mut grid) = (settings.threads(&Threads(7)), vec![0.0; length]);
        let report = settings.deposit(&particles, &mut grid, &mut rubbish(settings.workspace_size().unwrap().minimum));
        assert!((grid, report.unwrap()) == serial, "in the least workspace");
    }
}

#[test]
fn the_workspace_is_at_most_half_the_output_plus_64_mb_plus_1_mb_a_thread() {
    let method = Method::Exact(wendland(1e-4));
    for (side, channels) in [(4096, 2048), (512, 64), (128, 4096), (64, 8192), (16, 100_000), (1, 10_000_000)] {
        let whole = unit_map([side; 2]).channels(channels, 0.0, 1.0);
        for view in [whole, whole.window([0, side / 2, 0], [side, 1, channels])] {
            for (threads, fields) in [(1, 1), (128, 1), (2, 6), (1, 18), (16, 32)] {
                let size = Settings::new(view, method).fields(fields).threads(&Threads(threads)).workspace_size();
                let allowed = 4 * fields * view.cell_count().unwrap() + 64_000_000 + 1_000_000 * threads;
                assert!(
                    size.unwrap().best <= allowed,
                    "{size:?} for {threads} threads and {fields} fields of {view:?}"
                );
            }
        }
    }
}
