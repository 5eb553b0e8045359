//! Strided columns read the values that they name.

use ndarray::{Array2, s};
use sphgrid::{Column, Error, Method, ParticleSet, Plan, View};

/// The column's values, as the masses of one particle in each unit cell.
fn read(column: Column<'_>) -> Vec<f64> {
    let count = column.count().unwrap();
    let positions: Vec<_> = (0..count).map(|i| [i as f64 + 0.5, 0.5, 0.5]).collect();
    let plan = Plan::new(View::projection([count, 1], [0.0; 2], [count as f64, 1.0]), Method::Ngp).unwrap();
    plan.deposit(&ParticleSet::new(&positions).mass(column)).unwrap().into_values()
}

#[test]
fn a_step_may_have_any_sign() {
    let values = [10_i16, 11, 12, 13, 14, 15, 16];
    let strided = |first, step, count| read(Column::strided(&values, first, step, count).unwrap());
    assert_eq!(strided(0, 3, 3), [10.0, 13.0, 16.0]);
    assert_eq!(strided(5, -2, 3), [15.0, 13.0, 11.0]);
    assert_eq!(strided(2, 0, 2), [12.0, 12.0]);
    assert_eq!(strided(6, isize::MAX, 1), [16.0]);
    assert_eq!(Column::strided(&values, 99, 1, 0).unwrap().count(), Some(0));
}

#[test]
fn a_column_cannot_leave_its_slice() {
    let values = [0.0; 7];
    for (first, step, count) in [(7, 1, 1), (1, 3, 3), (3, -2, 3), (8, -2, 2), (0, isize::MAX, 3), (0, 2, usize::MAX)] {
        assert_eq!(Column::strided(&values, first, step, count).err(), Some(Error::Column), "{first} {step} {count}");
    }
}

#[test]
fn components_of_vectors() {
    let [first, second] = Column::components(&[[1.0_f32, 2.0], [3.0, 4.0], [5.0, 6.0]]);
    assert_eq!([read(first), read(second)], [[1.0, 3.0, 5.0], [2.0, 4.0, 6.0]]);
}

#[test]
fn ndarray_views_with_any_stride() {
    let table = Array2::from_shape_fn((5, 3), |(row, column)| (10 * row + column) as f32);
    assert_eq!(read(table.slice(s![..;-2, 1]).into()), [41.0, 21.0, 1.0]);
    assert_eq!(read(table.row(2).into()), [20.0, 21.0, 22.0]);
}
