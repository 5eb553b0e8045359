//! Many particles: the tree, periodic copies, chunks, threads and the report.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use sphgrid::{Block, Column, Kernel, Particles, Probes, Shape};

use crate::oracle::{Oracle, SHAPES};
use crate::scene::*;
use crate::support::{Random, Threads};

pub static KERNEL: LazyLock<Kernel<'static>> = LazyLock::new(|| kernel(Shape::WendlandC2, 1e-4));

#[test]
fn sums_through_a_tree_equal_brute_force() {
    let (oracle, mut random) = (Oracle::new(SHAPES[3].2, 3), Random(1));
    // The counts leave the last leaf and the last node of each tier part empty. Lines meet more leaves than are sieved at once.
    for (kind, count, most_h) in
        [(Kind::Segments, 9001, 0.3), (Kind::Rays, 2500, 0.5), (Kind::Points, 9001, 0.3), (Kind::Boxes, 131, 0.3)]
    {
        let (gas, targets) = (random_gas(count, [0.03, most_h], &mut random), Targets::random(kind, 12, &mut random));
        let sum = |&probe: &[Vector; 2]| gas.iter().map(|one| truth(&oracle, kind, probe, one)).sum();
        let wanted: Vec<f64> = targets.1.iter().map(sum).collect();
        backends().for_each(|backend| {
            assert_close(&targets.run(|probes| probes.backend(backend), &KERNEL, &gas), &wanted, 2e-5)
        });
    }
}

#[test]
fn probes_meet_every_periodic_copy() {
    let mut random = Random(2);
    for period in [[1.0; 3], [0.0, 0.7, 1.3], [0.0, 0.0, 1.0]] {
        // Some kernels are wider than the box, and the particles are stored in any copy of it.
        let gas = random_gas(40, [0.02, 0.9], &mut random);
        let shifted = |one: &Gas, by: Vector| Gas {
            position: from_fn(|axis| one.position[axis] + by[axis] * period[axis]),
            ..*one
        };
        let stored: Vec<_> =
            gas.iter().map(|one| shifted(one, from_fn(|_| random.between(-9.0, 9.0).round()))).collect();
        let shifts = (0..1331).map(|index| [index % 11, index / 11 % 11, index / 121].map(|step| f64::from(step - 5)));
        let shifts = shifts.filter(|by| (0..3).all(|axis| period[axis] > 0.0 || by[axis] == 0.0));
        let copies: Vec<_> = shifts.flat_map(|by| gas.iter().map(move |one| shifted(one, by))).collect();
        for kind in KINDS.into_iter().filter(|&kind| kind != Kind::Rays || period[0] == 0.0) {
            let mut targets = Targets::random(kind, 60, &mut random);
            for [_, direction] in targets.1.iter_mut().filter(|_| kind == Kind::Rays) {
                *direction = from_fn(|axis| if period[axis] > 0.0 { 0.0 } else { direction[axis] });
            }
            let wanted = targets.run(|probes| probes, &KERNEL, &copies);
            assert_close(&targets.run(|probes| probes.periodic(period), &KERNEL, &stored), &wanted, 1e-6);
            // A probe on its own leaves most particles culled.
            for (&probe, &wanted) in targets.1.iter().zip(&wanted).filter(|(_, wanted)| **wanted > 0.1).take(10) {
                assert_close(
                    &Targets(kind, vec![probe]).run(|probes| probes.periodic(period).capacity(64), &KERNEL, &stored),
                    &[wanted],
                    1e-5,
                );
            }
        }
    }
}

/// Its bounds hold 10^11 copies of the box, so it must visit only those that it crosses.
#[test]
fn a_long_line_through_a_periodic_box_finds_the_mean_density() {
    let (gas, end) = (random_gas(20, [0.1, 0.3], &mut Random(3)), [1.0, 2f64.sqrt(), PI / 2.0].map(|x| 4000.0 * x));
    let column = Targets(Kind::Segments, vec![[[0.0; 3], end]]).run(|probes| probes.periodic([1.0; 3]), &KERNEL, &gas);
    assert_close(&column, &[gas.iter().map(|one| one.mass).sum::<f64>() * end[0].hypot(end[1]).hypot(end[2])], 1e-2);
}

#[test]
fn threads_change_no_bit_and_chunks_only_the_rounding() {
    let mut random = Random(4);
    let gas = random_gas(20_000, [0.002, 0.04], &mut random);
    let fields = two_fields(&gas);
    for kind in KINDS {
        let targets = Targets::random(kind, if kind == Kind::Boxes { 40 } else { 5000 }, &mut random);
        let (probes, all, length) = (targets.probes().fields(2), particles(&gas).fields(&fields), 2 * targets.1.len());
        let serial = run(probes, length, &KERNEL, &all);
        assert!(run(probes.threads(&Threads(3)), length, &KERNEL, &all) == serial);
        let held_in_turn = run(probes.capacity(3001).threads(&Threads(2)), length, &KERNEL, &all);
        assert_close(&held_in_turn.0, &serial.0, 1e-13);
        assert_eq!(held_in_turn.1, serial.1);
        // The second field over the first is a mean of h.
        let (mass, weighted) = serial.0.split_at(length / 2);
        assert!(mass.iter().zip(weighted).all(|(mass, weighted)| (0.002 * mass..=0.04 * mass).contains(weighted)));

        // The least workspace serves any number of threads, and a second round adds to the first.
        let probes = probes.capacity(9000).threads(&Threads(3));
        let (mut values, mut workspace) = (vec![0.0; length], vec![0xff; probes.workspace_size().unwrap().minimum]);
        let mut probing = probes.begin(&KERNEL, &mut workspace).unwrap();
        for each in [777, 20_000] {
            for chunk in gas.chunks(each).chain([&gas[..0]]) {
                probing.add(&particles(chunk).fields(&two_fields(chunk))).unwrap().check().unwrap();
            }
            assert_eq!(probing.finish(&mut values), Ok(serial.1));
        }
        assert_close(&values.iter().map(|twice| 0.5 * twice).collect::<Vec<_>>(), &serial.0, 1e-13);
    }
}

#[test]
fn the_parts_of_a_line_add_up_even_if_they_are_tiny() {
    let at = |t: f64| [0.1 + 0.6 * t, 0.2, 0.8 * t];
    let cuts = [-3.0, -0.7, -0.06, 0.3, 0.3, 0.3 + 1e-9, 0.5, 2.0];
    let parts = Targets(Kind::Segments, cuts.windows(2).map(|ends| [at(ends[0]), at(ends[1])]).collect()).run(
        |probes| probes,
        &KERNEL,
        &UNIT,
    );
    let whole = Targets(Kind::Segments, vec![[at(2.0), at(-3.0)]]).run(|probes| probes, &KERNEL, &UNIT);
    assert_close(&[parts.iter().sum()], &whole, 1e-13);
    assert_eq!(parts[3], 0.0);
    assert_close(
        &[parts[4] / 1e-9],
        &[truth(&Oracle::new(SHAPES[3].2, 3), Kind::Points, [at(0.3); 2], &UNIT[0])],
        1e-3,
    );
}

/// Lattices put ends and faces exactly on a kernel's rim and centre. Wendland C2's central column is 7 / pi.
#[test]
fn ends_and_faces_may_lie_exactly_on_the_rim_or_the_centre() {
    let segments = [[-1.0, 1.0], [-1.0, 5.0], [1.0, -5.0], [0.0, 1.0], [0.0, -5.0], [1.0, 5.0], [-5.0, -1.0]];
    let targets = Targets(Kind::Segments, segments.map(|ends| ends.map(|z| [0.0, 0.0, z])).to_vec());
    assert_close(
        &targets.run(|probes| probes, &KERNEL, &UNIT),
        &[1.0, 1.0, 1.0, 0.5, 0.5, 0.0, 0.0].map(|share| share * 7.0 / PI),
        1e-5,
    );
    let targets =
        Targets(Kind::Boxes, vec![[[-1.0; 3], [1.0; 3]], [[0.0; 3], [1.0; 3]], [[1.0, -1.0, -1.0], [2.0; 3]]]);
    assert_close(&targets.run(|probes| probes, &KERNEL, &UNIT), &[0.125, 0.125, 0.0], 1e-5);
}

#[test]
fn a_point_mass_lies_in_one_of_the_boxes_that_tile_space_and_on_no_line() {
    let gas =
        [[0.0; 3], [0.5, 0.2, 0.2], [0.3; 3], [1.0, 0.1, 0.1]].map(|position| Gas { position, h: 0.0, mass: 1.0 });
    let halves = Targets(Kind::Boxes, vec![[[0.0; 3], [0.5, 1.0, 1.0]], [[0.5, 0.0, 0.0], [1.0; 3]]]);
    assert_eq!(halves.run(|probes| probes, &KERNEL, &gas), [4.0, 2.0]);
    assert_eq!(halves.run(|probes| probes.periodic([1.0; 3]), &KERNEL, &gas), [6.0, 2.0]);
    for kind in [Kind::Segments, Kind::Points] {
        let (values, report) = run(Targets(kind, vec![[[0.0; 3], [1.0; 3]]]).probes(), 1, &KERNEL, &particles(&gas));
        assert_eq!((values[0], report.culled), (0.0, 4));
    }
}

/// A kernel a billionth of the distance to its neighbours, far from the origin, and in any units.
#[test]
fn results_scale_with_the_units() {
    let mut random = Random(5);
    let mut gas = random_gas(100, [0.05, 0.3], &mut random);
    gas[0] = Gas { position: [1024.5; 3], h: 0.5f64.powi(20), mass: 0.5f64.powi(40) };
    let star = [1024.5, 1024.5 + 0.25 * gas[0].h, 1024.5];
    let column = Targets(Kind::Rays, vec![[star, [0.0, 0.0, 1.0]]]).run(|probes| probes, &KERNEL, &gas);
    assert_close(&column, &[0.5 * Oracle::new(SHAPES[3].2, 3).column(0.25)], 1e-4);
    for (kind, power) in KINDS.into_iter().zip([2, 2, 3, 3]) {
        let targets = Targets::random(kind, 30, &mut random);
        let wanted = targets.run(|probes| probes, &KERNEL, &gas);
        for unit in [1e-20, 3.086e24, 1e50] {
            let gas: Vec<_> = gas
                .iter()
                .map(|one| Gas { position: one.position.map(|x| x * unit), h: one.h * unit, mass: one.mass * 2e43 })
                .collect();
            let scaled =
                Targets(kind, targets.1.iter().map(|one| one.map(|vector| vector.map(|x| x * unit))).collect());
            let values = scaled.run(|probes| probes, &KERNEL, &gas);
            assert_close(
                &values.iter().map(|value| value * unit.powi(power) / 2e43).collect::<Vec<_>>(),
                &wanted,
                1e-6,
            );
        }
    }
}

#[test]
fn dead_and_bad_particles_are_counted_and_change_nothing_else() {
    let mut gas = random_gas(3000, [0.02, 0.1], &mut Random(6));
    let (point, mut dead) = ([Column::constant(0.5); 3], vec![0u8; 3000]);
    let probes = Probes::points(1, point).periodic([1.0, 1.0, 0.0]).capacity(2000);
    let wanted = run(probes, 1, &KERNEL, &particles(&gas[..2500]));
    (gas[2600].h, gas[2700].position[2], gas[2800].mass, gas[2900].h) = (-1.0, 1e61, f64::NAN, 200.0);
    (2500..3000).filter(|index| index % 100 != 0).for_each(|index| dead[index] = 1);
    // The callback doubles the masses, and drops one more particle.
    let gather = |block: &mut Block<'_>| {
        block.amount[0].iter_mut().for_each(|amount| *amount *= 2.0);
        block.live.iter_mut().zip(block.index).for_each(|(live, &index)| *live = u8::from(index != 2500));
    };
    let (values, report) =
        run(probes, 1, &KERNEL, &particles(&gas).mask(Column::new(&dead), 0.0..=0.0).gather(&gather));
    assert_close(&values, &[2.0 * wanted.0[0]], 1e-13);
    assert_eq!([report.masked, report.skipped, report.oversized, report.first_skipped], [496, 4, 1, 2600]);
    let reaching =
        gas[..2500].iter().filter(|one| one.position.iter().all(|x| (x - 0.5).abs() <= one.h)).count() as u64;
    assert_eq!([report.deposited, report.culled], [reaching, 2500 - reaching]);

    assert_eq!(run(Probes::points(0, point).capacity(9), 0, &KERNEL, &particles(&gas[..20])).1.culled, 20);
    assert_eq!(run(probes, 1, &KERNEL, &Particles::new(0)).0, [0.0]);
}
