//! Slips that the lending API accepts are impossible or refused here.

use sphgrid::{Column, Error, Method, ParticleSet, Plan, Quantity, Region, View, rotation_towards};

const TWO: [[f64; 3]; 2] = [[0.5; 3]; 2];

fn totals(particles: ParticleSet<'_>) -> Result<Vec<f64>, Error> {
    let plan = Plan::new(View::projection([1, 1], [0.0; 2], [1.0; 2]), Method::Ngp)?;
    Ok(plan.deposit(&particles)?.into_values())
}

#[test]
fn every_column_needs_one_value_per_position() {
    let set = || ParticleSet::new(&TWO);
    for wrong in [&[1.0][..], &[1.0; 3]] {
        for particles in [
            set().mass(wrong),
            set().mass(1.0).h(wrong),
            set().mass(1.0).mask(wrong, 0.0..=1.0),
            set().field(Quantity::of(wrong)),
            set().field(Quantity::of(1.0).times(wrong)),
            set().field(Quantity::of(1.0).over(wrong)),
            ParticleSet::from_columns([Column::new(&[0.5; 2]), 0.5.into(), wrong.into()]).mass(1.0),
            ParticleSet::from_columns([Column::constant(0.5); 3]).mass(1.0),
        ] {
            assert_eq!(totals(particles), Err(Error::Lengths));
        }
    }
    assert_eq!(totals(ParticleSet::new::<f32>(&[]).mass(1.0)), Ok(vec![0.0]));
}

#[test]
fn every_factor_counts() {
    let product = Quantity::mass().times(&[3.0, 5.0]).times(7.0).over(&[1.0, 2.0]);
    let set = ParticleSet::new(&TWO).mass(2.0).field(product).field(Quantity::of(&[1, 2]).times(11.0));
    assert_eq!(totals(set), Ok(vec![2.0 * 7.0 * (3.0 + 2.5), 33.0]));
}

#[test]
fn nothing_replaces_what_was_given() {
    let set = || ParticleSet::new(&TWO).mass(1.0);
    for particles in [
        set().mass(2.0),
        set().h(1.0).h(2.0),
        set().mask(1.0, 0.0..=1.0).mask(2.0, 0.0..=1.0),
        set().gather(&|_| ()).gather(&|_| ()),
        set().field(Quantity::mass().times(2.0).times(3.0).times(4.0)),
        set().field(Quantity::mass().over(2.0).over(3.0)),
    ] {
        assert_eq!(totals(particles), Err(Error::Repeated));
    }
}

#[test]
fn bounds_cannot_be_mistaken_for_offsets_from_the_centre() {
    let turn = rotation_towards([1.0, 1.0, 1.0], [0.0, 0.0, 1.0]).unwrap();
    let view = View::projection([1, 1], [-0.5; 2], [0.5; 2]);
    assert_eq!(Plan::new(view.rotated(turn, [50.0; 3]), Method::Ngp).err(), Some(Error::RotatedView));
    assert!(Plan::new(view.rotated(turn, [0.0; 3]), Method::Ngp).is_ok());

    let region = Region::from(View::volume([1; 3], [49.5; 3], [50.5; 3])).turned(turn);
    let grid = Plan::new(region, Method::Ngp).unwrap().deposit(&ParticleSet::new(&[[50.1; 3]]).mass(1.0));
    assert_eq!(grid.unwrap().values(), [1.0]);
}
