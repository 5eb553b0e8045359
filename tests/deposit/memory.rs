//! The size of the workspace, and grids with more cells than 32 bits can count.

use sphgrid::{Method, Settings, View};

use crate::scene::*;
use crate::support::Threads;

#[test]
fn the_workspace_is_at_most_half_the_output_plus_64_mb_plus_1_mb_a_thread() {
    let views = [
        unit_map([4096; 2]),
        unit_map([4095; 2]).periodic([1.0; 3]),
        unit_map([1024; 2]),
        unit_volume([512; 3]),
        unit_volume([128; 3]),
    ];
    for (tolerance, view) in [1e-2, 1e-4].into_iter().flat_map(|tolerance| views.map(|view| (tolerance, view))) {
        let method = Method::Exact(wendland(tolerance));
        for (threads, fields) in [(1, 1), (2, 1), (128, 1), (1000, 1), (1, 32), (16, 32), (128, 4)] {
            let best =
                Settings::new(view, method).fields(fields).threads(&Threads(threads)).workspace_size().unwrap().best;
            let allowed = 4 * fields * view.cell_count().unwrap() + 64_000_000 + 1_000_000 * threads;
            assert!(best <= allowed, "{best} bytes for {threads} threads and {fields} fields of {view:?}");
        }
    }
}

#[test]
fn oblong_cells_need_up_to_the_whole_output_in_place_of_half() {
    let (view, method) = (View::projection([4096; 2], [0.0; 2], [1.0, 900.0]), Method::Exact(wendland(1e-4)));
    let best = Settings::new(view, method).fields(8).threads(&Threads(2)).workspace_size().unwrap().best;
    assert!(best <= 8 * 8 * view.cell_count().unwrap() + 66_000_000, "{best} bytes");
}

#[test]
fn a_window_far_inside_a_huge_grid_is_like_one_at_its_corner() {
    let (gas, method, far) = (cloud(40, [1e-2, 3.0], 1), Method::Exact(wendland(1e-2)), 1usize << 33);
    // Positions are multiples of 2^-12, so that moving them loses no digit.
    let at = |offset: f64| -> Vec<Gas> {
        gas.iter().map(|p| Gas { position: p.position.map(|x| offset + (x * 4096.0).round() / 4096.0), ..*p }).collect()
    };
    let view = View::volume([1 << 34; 3], [0.0; 3], [(1u64 << 30) as f64; 3]);
    let corner = deposit(view.window([0; 3], [16; 3]), method, &at(0.0));
    assert_near(&deposit(view.window([far; 3], [16; 3]), method, &at(far as f64 / 16.0)), &corner, 1e-12, "window");
}

#[test]
#[ignore = "reserves 20 GB of address space, of which it touches a few MB"]
fn a_volume_of_more_than_two_to_the_31_cells() {
    let cells = [2048, 1024, 1025];
    let settings =
        Settings::new(View::volume(cells, [0.0; 3], cells.map(|count| count as f64)), Method::Exact(wendland(1e-4)));
    let (mut grid, mut workspace) = (vec![0.0; 2048 * 1024 * 1025], vec![0; settings.workspace_size().unwrap().best]);
    // On the corner of the last eight cells, four of which are beyond 2^31.
    settings
        .deposit(&particles(&[Gas::unit([2047.0, 1023.0, 1024.0], 0.9)]), &mut grid, &mut workspace)
        .unwrap()
        .check()
        .unwrap();
    let from_end = |back: usize| grid[grid.len() - 1 - back];
    let layer = 2048 * 1024;
    assert_near(
        &[0, 1, 2048, 2049, layer, layer + 1, layer + 2048, layer + 2049].map(from_end),
        &[0.125; 8],
        1e-5,
        "corner",
    );
}
