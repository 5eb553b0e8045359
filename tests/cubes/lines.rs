//! What one particle gives each cell, and where its line lies.

use std::array::from_fn;

use sphgrid::{Column, Depth, Method, Settings, View, rotation_towards};

use crate::oracle::{Oracle, SHAPES};
use crate::scene::*;
use crate::support::Random;
use crate::{Line, cube, emitting, random_lines, share};

const POINT: [Gas; 1] = [Gas { position: [0.5; 3], h: 0.0, mass: 1.0 }];

/// Each channel's share of one line.
fn spectrum(line: Line, count: usize, [first, last]: [f64; 2], method: Method<'_>) -> Vec<f64> {
    let densities = cube(unit_map([1, 1]).channels(count, first, last), method, &POINT, &[line]);
    densities.iter().map(|density| density * (last - first) / count as f64).collect()
}

#[test]
fn lines_of_any_width_have_their_shares_to_a_tenth_of_the_tolerance() {
    let mut random = Random(1);
    for tolerance in [1e-2, 1e-4, 1e-7] {
        let method = Method::Exact(wendland(tolerance));
        let extremes = [1e-90, 1e-12, 4095.0, 4097.0, 1e7, 1e15, 1e90].into_iter();
        for width in extremes.chain((-12..16).map(|step| 10f64.powf(f64::from(step) / 4.0))) {
            // The wide lines are also seen on their flanks.
            let line = [random.between(0.0, 40.0) + if width > 40.0 { width * random.uniform() } else { 0.0 }, width];
            let wanted: Vec<f64> = (0..40).map(|k| share(line, f64::from(k), f64::from(k + 1))).collect();
            assert_near(&spectrum(line, 40, [0.0, 40.0], method), &wanted, tolerance / 10.0, &format!("{line:?}"));
        }
    }
}

#[test]
fn a_line_within_the_channels_keeps_its_mass_and_leaves_far_channels_empty() {
    for (tolerance, allowed) in [(1e-2, 2e-5), (1e-4, 2e-7), (1e-7, 2e-10)] {
        let method = Method::Exact(wendland(tolerance));
        for width in [1e-3, 0.3, 1.0, 17.0, 900.0, 5000.0] {
            let shares = spectrum([0.37, width], 100_000, [-5e4, 5e4], method);
            let total: f64 = shares.iter().sum();
            assert!((total - 1.0).abs() < allowed, "width {width}: {total}");
            assert!(shares.iter().filter(|&&share| share > 0.0).count() as f64 <= 13.0 * width + 2.0);
        }
    }
}

#[test]
fn what_falls_beyond_the_channels_is_left_out() {
    let total = |line: Line| spectrum(line, 50, [0.0, 25.0], Method::Ngp).iter().sum::<f64>();
    assert!((total([0.0, 2.0]) - 0.5).abs() < 1e-6);
    assert!((total([27.0, 2.0]) - 0.158_655_254).abs() < 1e-6);
    let (gas, lines) = ([POINT[0]; 4], [[-6.0, 1.0], [-5.0, 1.0], [25.0, 0.0], [1e100, 1e90]]);
    let settings = Settings::new(unit_map([1, 1]).channels(50, 0.0, 25.0), Method::Ngp);
    let report = reported(settings, 50, &emitting(&gas, &lines)).1;
    assert_eq!((report.deposited, report.culled), (1, 3));
}

#[test]
fn a_width_of_zero_bins_and_the_bins_are_half_open() {
    let bin = |place: f64, count: usize, edges: [f64; 2]| {
        let shares = spectrum([place, 0.0], count, edges, Method::Ngp);
        assert!(shares.iter().all(|&share| share == 0.0 || (share - 1.0).abs() < 1e-15));
        shares.iter().position(|&share| share > 0.0)
    };
    for k in 0..49 {
        assert_eq!(bin(k as f64 / 49.0, 49, [0.0, 1.0]), Some(k));
        assert_eq!(bin((k + 1) as f64 / 49.0 - 1e-14, 49, [0.0, 1.0]), Some(k));
    }
    let mut random = Random(2);
    for end in (0..200).map(|_| random.spread(1e-3, 1e3)) {
        let places = [(-end).next_down(), -end, 0.0, end.next_down(), end];
        assert_eq!(places.map(|place| bin(place, 50, [-end, end])), [None, Some(0), Some(25), Some(49), None]);
    }
}

#[test]
fn a_narrow_line_on_an_edge_is_halved() {
    for width in [1e-3, 1e-20, 1e-80] {
        assert_near(&spectrum([3.0, width], 4, [0.0, 4.0], Method::Ngp), &[0.0, 0.0, 0.5, 0.5], 1e-12, "halves");
    }
}

/// Holds one particle's cube, in a window of the unit square, against quadrature.
fn assert_exact(view: View, fields: usize, gas: Gas, line: Line, what: &str) {
    let (oracle, [nx, ny, _]) = (Oracle::new(SHAPES[3].2, 3), view.cells());
    let (start, [columns, rows, channels]) = (view.window_start(), view.window_cells());
    let edges = |axis: usize, cell: usize, cells: usize| {
        [cell, cell + 1].map(|edge| ((start[axis] + edge) as f64 / cells as f64 - gas.position[axis]) / gas.h)
    };
    let depth = view.depth().map(|_| [view.lower()[2], view.upper()[2]].map(|z| (z - gas.position[2]) / gas.h));
    let pixel = |i: usize| oracle.mass(edges(0, i % columns, nx), edges(1, i / columns, ny), depth, 24.0);
    let map: Vec<f64> = (0..columns * rows).map(|i| pixel(i) * (nx * ny) as f64).collect();
    // The channels have unit width, and the line lies in the first twelve.
    let shares = (0..12).map(|k| share(line, f64::from(k), f64::from(k + 1)));
    let wanted: Vec<f64> = shares.flat_map(|share| map.iter().map(move |pixel| share * pixel)).collect();
    let (gas, lines, masses, kernel) = ([gas], [line], vec![sphgrid::Field::mass(); fields], wendland(1e-4));
    for backend in backends() {
        let settings = Settings::new(view, Method::Exact(kernel)).fields(fields).backend(backend);
        let grid = reported(settings, fields * columns * rows * channels, &emitting(&gas, &lines).fields(&masses)).0;
        let last_field = &grid[(fields - 1) * columns * rows * channels..][..wanted.len()];
        assert_near(last_field, &wanted, 1e-4, what);
        assert!(last_field.iter().all(|&cell| cell >= 0.0), "{what}");
    }
}

#[test]
fn a_cell_holds_the_integral_over_its_pixel_and_its_channel() {
    let (mut random, map) = (Random(3), unit_map([56, 48]));
    for (pixels, width) in [(0.2, 0.8), (0.9, 0.01), (3.0, 2.5), (11.0, 0.4), (20.0, 30.0), (45.0, 1.0), (300.0, 0.7)] {
        let gas = Gas::unit(from_fn(|_| random.between(0.3, 0.7)), pixels / 56.0);
        let (line, middle) = ([random.between(3.0, 9.0), width], gas.position[2]);
        assert_exact(map.channels(12, 0.0, 12.0), 2, gas, line, &format!("H = {pixels} pixels"));
        let slab = map.slab(middle - 0.2 * gas.h, middle + 0.3 * gas.h, Depth::Clip).channels(12, 0.0, 12.0);
        assert_exact(slab, 2, gas, line, &format!("H = {pixels} pixels, clipped"));
    }
}

#[test]
fn that_holds_too_where_the_levels_do_not_fit() {
    // A few pixels in many channels have room for no coarse level, or for three.
    for (cells, start, size, channels) in
        [([56, 48], [27, 23], [3, 2], 30_000), ([56, 48], [27, 23], [3, 2], 5000), ([56, 1], [26, 0], [4, 1], 30_000)]
    {
        for pixels in [20.0, 100.0, 700.0, 1e5] {
            let gas = Gas::unit([0.503, 0.492, 0.5], pixels / 56.0);
            for map in [unit_map(cells), unit_map(cells).slab(0.5 - 0.2 * gas.h, 0.5 + 0.3 * gas.h, Depth::Clip)] {
                let view = map.channels(channels, 0.0, channels as f64);
                let view = view.window([start[0], start[1], 0], [size[0], size[1], channels]);
                assert_exact(view, 8, gas, [6.2, 0.8], &format!("H = {pixels} pixels in {view:?}"));
            }
        }
    }
}

#[test]
fn the_doppler_place_is_the_velocity_away_from_the_observer() {
    let channel = |view: View, velocity: [f64; 3]| {
        let moving = particles(&POINT).doppler_line(velocity.map(Column::constant), Column::constant(0.0));
        let grid = reported(Settings::new(view.channels(20, -10.0, 10.0), Method::Ngp), 20, &moving).0;
        grid.iter().position(|&cell| cell > 0.0).map(|channel| channel as f64 - 9.5)
    };
    let seen_from = |side| unit_map([1, 1]).rotated(rotation_towards(side, [1.0, 0.0, 0.0]).unwrap(), [0.5; 3]);
    assert_eq!(channel(unit_map([1, 1]), [7.0, 1.0, -2.5]), Some(2.5));
    assert_eq!(channel(seen_from([0.0, 1.0, 0.0]), [7.0, 1.5, -2.0]), Some(-1.5));
    assert_eq!(channel(seen_from([0.0, -3.0, -4.0]), [7.0, 2.5, 5.0]), Some(5.5));
}

#[test]
fn a_hubble_flow_counts_each_periodic_copy_at_its_own_depth() {
    let (gas, lines) = (cloud(150, [0.01, 0.2], 4), random_lines(150, [-1.0, 1.0], [0.05, 0.5], 5));
    let (method, centre, rate) = (Method::Exact(wendland(1e-4)), [0.5, 0.4, 0.3], 2.5);
    for (side, [near, far], depth) in [
        ([0.0, 0.0, 1.0], [0.1, 1.1], Depth::Centre),
        ([0.0, 0.0, 1.0], [-1.2, 1.5], Depth::Clip),
        ([1.0, 0.5, 2.0], [-1.2, 1.5], Depth::Centre),
    ] {
        let rotation = rotation_towards(side, [0.0, 1.0, 0.0]).unwrap();
        // The channels leave out the farthest copies.
        let view = unit_map([16, 12]).slab(near, far, depth).rotated(rotation, centre).channels(14, -4.0, 2.0);
        let (mut copies, mut shifted) = (Vec::new(), Vec::new());
        for (one, [place, width]) in gas.iter().zip(&lines) {
            for shift in (0..343).map(|i| [i % 7, i / 7 % 7, i / 49].map(|periods| f64::from(periods - 3))) {
                let position: [f64; 3] = from_fn(|axis| one.position[axis] + shift[axis]);
                let behind: f64 = (0..3).map(|axis| rotation[2][axis] * (centre[axis] - position[axis])).sum();
                copies.push(Gas { position, ..*one });
                shifted.push([place + rate * behind, *width]);
            }
        }
        let periodic = cube(view.periodic([1.0; 3]).hubble_flow(rate), method, &gas, &lines);
        assert_near(&periodic, &cube(view, method, &copies, &shifted), 1e-5, "periodic");
    }
    let open = unit_map([16, 12]).channels(14, -4.0, 2.0);
    let shifted: Vec<Line> =
        gas.iter().zip(&lines).map(|(p, line)| [line[0] - rate * p.position[2], line[1]]).collect();
    assert_near(
        &cube(open.hubble_flow(rate), method, &gas, &lines),
        &cube(open, method, &gas, &shifted),
        1e-12,
        "open",
    );
}
