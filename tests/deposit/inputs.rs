//! Columns, masks, fields, the gather callback and bad particles.

use sphgrid::{Block, Column, Error, Field, Method, Particles, Report, Settings};

use crate::scene::*;

const CELLS: usize = 24 * 20;

fn settings() -> Settings<'static> {
    Settings::new(unit_map([24, 20]), Method::Exact(wendland(1e-4)))
}

fn counts(report: Report) -> [u64; 4] {
    [report.deposited, report.culled, report.masked, report.skipped]
}

#[test]
fn an_array_of_structs_is_read_in_place_without_its_dead_slots() {
    struct Part {
        position: [f64; 3],
        h: f32,
        time_bin: i8,
    }
    let gas = cloud(1000, [1e-3, 0.2], 1);
    let part = |(i, p): (usize, &Gas)| match i % 7 {
        3 => Part { position: [f64::NAN; 3], h: -1.0, time_bin: 58 },
        _ => Part { position: p.position, h: p.h as f32, time_bin: (i % 57) as i8 },
    };
    let parts: Vec<Part> = gas.iter().enumerate().map(part).collect();
    let columns = Particles::new(parts.len())
        .position([0, 1, 2].map(|axis| Column::member(&parts, |p| &p.position[axis]).unwrap()))
        .h(Column::member(&parts, |p| &p.h).unwrap())
        .mass(Column::constant(2.0))
        .mask(Column::member(&parts, |p| &p.time_bin).unwrap(), 0.0..=56.0);
    let (grid, report) = reported(settings(), CELLS, &columns);
    assert_eq!(counts(report), [857, 0, 143, 0]);
    let live: Vec<Gas> = parts
        .iter()
        .filter(|p| p.time_bin < 58)
        .map(|p| Gas { position: p.position, h: p.h.into(), mass: 2.0 })
        .collect();
    assert_near(&grid, &reported(settings(), CELLS, &particles(&live)).0, 1e-13, "live particles");
}

#[test]
fn a_member_must_lie_at_one_place_in_every_item() {
    let (pairs, boxed) = ([[1.0, 2.0], [4.0, 3.0]], [Box::new(1.0)]);
    assert_eq!(
        Column::member(&pairs, |pair| if pair[0] < pair[1] { &pair[0] } else { &pair[1] }).err(),
        Some(Error::Column)
    );
    assert_eq!(Column::member::<_, f64>(&boxed, |value| &**value).err(), Some(Error::Column));
}

#[test]
fn fields_multiply_and_divide_their_columns() {
    let gas = [Gas { position: [0.5; 3], h: 0.0, mass: 3.0 }];
    let [q, w, rho] = [Column::new(&[5f32]), Column::new(&[-7i64]), Column::new(&[4u16])];
    let fields = [
        Field::mass(),
        Field::mass().value(q),
        Field::mass().value(q).divisor(rho),
        Field::of(q).weight(w),
        Field::of(w),
    ];
    let grid = reported(Settings::new(unit_map([1, 1]), Method::Ngp).fields(5), 5, &particles(&gas).fields(&fields)).0;
    assert_eq!(grid, [3.0, 15.0, 3.75, -35.0, -7.0]);
}

#[test]
fn a_gather_callback_supplies_what_has_no_column() {
    let gas = cloud(500, [1e-3, 0.2], 2);
    let gather = |block: &mut Block<'_>| {
        for (i, &index) in block.index.iter().enumerate() {
            [block.x[i], block.y[i], block.z[i]] = gas[index].position;
            block.amount[1][i] *= index as f64;
            block.live[i] = u8::from(index < 400);
        }
    };
    let fields = [Field::mass(); 2];
    let (h, mass) = (Column::member(&gas, |p| &p.h).unwrap(), Column::member(&gas, |p| &p.mass).unwrap());
    let gathered = Particles::new(500).h(h).mass(mass).fields(&fields).gather(&gather);
    let (grid, report) = reported(settings().fields(2), 2 * CELLS, &gathered);
    assert_eq!(counts(report), [400, 0, 100, 0]);
    let scaled: Vec<Gas> =
        gas[..400].iter().zip(0..).map(|(p, index)| Gas { mass: p.mass * f64::from(index), ..*p }).collect();
    assert_near(&grid[CELLS..], &reported(settings(), CELLS, &particles(&scaled)).0, 1e-13, "second field");

    let without_h = Particles::new(500).mass(mass).fields(&fields).gather(&gather);
    assert_eq!(counts(reported(settings().fields(2), 2 * CELLS, &without_h).1), [0, 0, 100, 400]);
}

#[test]
fn bad_particles_are_skipped_counted_and_named() {
    let (good, one) = (cloud(5000, [1e-3, 0.1], 3), Gas::unit([0.5; 3], 0.1));
    let bad = [
        Gas { position: [f64::NAN, 0.5, 0.5], ..one },
        Gas { position: [0.5, 0.5, f64::NEG_INFINITY], ..one },
        Gas { h: -1e-300, ..one },
        Gas { h: f64::INFINITY, ..one },
        Gas { mass: f64::NAN, ..one },
        Gas { mass: f64::MAX, ..one },
    ];
    let (settings, mut gas) = (settings(), good.clone());
    gas.splice(3000..3000, bad);
    gas.extend([Gas { position: [f64::MAX, -f64::MAX, 0.0], ..one }, Gas { h: -0.0, mass: 0.0, ..one }]);
    let (grid, report) = reported(settings, CELLS, &particles(&gas));
    assert_eq!(
        (counts(report), report.first_skipped, report.check()),
        ([5001, 1, 0, 6], 3000, Err(Error::InvalidParticles))
    );
    assert_near(&grid, &reported(settings, CELLS, &particles(&good)).0, 1e-13, "the rest");

    let (mut grid, mut workspace) = (vec![0.0; CELLS], rubbish(settings.workspace_size().unwrap().best));
    let mut scatter = settings.begin(&mut grid, &mut workspace).unwrap();
    let chunks: Vec<Report> = gas.chunks(2900).map(|chunk| scatter.add(&particles(chunk)).unwrap()).collect();
    assert_eq!((chunks[0].skipped, chunks[1].first_skipped), (0, 100));
    assert_eq!(scatter.finish(), report);
}

#[test]
fn a_zero_divisor_or_an_overflowing_product_is_a_bad_particle() {
    let gas = [Gas::unit([0.5; 3], 0.1); 3];
    let fields = [Field::mass()
        .value(Column::new(&[1.0, 1.0, 1e300]))
        .weight(Column::new(&[1.0, 1.0, 1e300]))
        .divisor(Column::new(&[2.0, 0.0, 1.0]))];
    let (grid, report) = reported(settings(), CELLS, &particles(&gas).fields(&fields));
    assert_eq!((counts(report), report.first_skipped), ([1, 0, 0, 2], 1));
    assert_near(&[mean(&grid)], &[0.5], 1e-6, "the first");
}
