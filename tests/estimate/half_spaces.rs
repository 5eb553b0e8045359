//! Voronoi cells by brute force, for points in general position. A cell is a list of half spaces, and each face is a
//! large square cut down by all the others: no vertex graph, no tree and no pixel integrals.

use std::array::from_fn;

use crate::scene::Vector;

/// The points x with normal . x <= offset, for a unit normal.
#[derive(Clone, Copy)]
pub struct HalfSpace {
    pub normal: Vector,
    pub offset: f64,
}

pub fn dot(a: Vector, b: Vector) -> f64 {
    (0..3).map(|axis| a[axis] * b[axis]).sum()
}

pub fn minus(a: Vector, b: Vector) -> Vector {
    from_fn(|axis| a[axis] - b[axis])
}

fn cross(a: Vector, b: Vector) -> Vector {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

fn unit(a: Vector) -> Vector {
    a.map(|x| x / dot(a, a).sqrt())
}

pub fn slab(normal: Vector, low: f64, high: f64) -> [HalfSpace; 2] {
    [HalfSpace { normal, offset: high }, HalfSpace { normal: normal.map(|x| -x), offset: -low }]
}

/// The area of the part of `plane` that is inside all the others.
pub fn area<'a>(plane: HalfSpace, others: impl IntoIterator<Item = &'a HalfSpace>) -> f64 {
    let u = unit(cross(plane.normal, [0.3, 0.5, 0.81]));
    let v = cross(plane.normal, u);
    let corner = |(a, b): (f64, f64)| from_fn(|axis| plane.offset * plane.normal[axis] + a * u[axis] + b * v[axis]);
    let mut polygon: Vec<Vector> = [(-9.0, -9.0), (9.0, -9.0), (9.0, 9.0), (-9.0, 9.0)].map(corner).into();
    for other in others {
        let height = |at| dot(other.normal, at) - other.offset;
        let mut kept = Vec::new();
        for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            kept.extend((height(from) <= 0.0).then_some(from));
            if (height(from) <= 0.0) != (height(to) <= 0.0) {
                let share = height(from) / (height(from) - height(to));
                kept.push(from_fn(|axis| from[axis] + share * (to[axis] - from[axis])));
            }
        }
        polygon = kept;
        if polygon.is_empty() {
            return 0.0;
        }
    }
    polygon
        .windows(2)
        .map(|side| dot(cross(minus(side[0], polygon[0]), minus(side[1], polygon[0])), plane.normal))
        .sum::<f64>()
        / 2.0
}

fn face_area(shape: &[HalfSpace], face: usize) -> f64 {
    area(shape[face], shape[..face].iter().chain(&shape[face + 1..]))
}

pub fn volume(shape: &[HalfSpace]) -> f64 {
    (0..shape.len()).map(|face| face_area(shape, face) * shape[face].offset / 3.0).sum()
}

/// The multiples of the period up to `most` either way.
pub fn shifts(period: Vector, most: i32) -> Vec<Vector> {
    let [x, y, z] = period.map(|period| if period > 0.0 { -most..=most } else { 0..=0 });
    let mut shifts = Vec::new();
    for i in x {
        for j in y.clone() {
            shifts.extend(z.clone().map(|k| from_fn(|axis| f64::from([i, j, k][axis]) * period[axis])));
        }
    }
    shifts
}

/// The faces of the cell of `points[index]`, with walls at 0 and 1 on open axes.
pub fn cell(points: &[Vector], index: usize, period: Vector) -> Vec<HalfSpace> {
    let at = points[index];
    let mut offsets: Vec<Vector> = Vec::new();
    for shift in shifts(period, 1) {
        offsets.extend(points.iter().map(|&other| minus(minus(other, at), shift)).filter(|&offset| offset != [0.0; 3]));
    }
    offsets.sort_by(|&a, &b| dot(a, a).total_cmp(&dot(b, b)));
    let bisector = |d| HalfSpace { normal: unit(d), offset: dot(unit(d), at) + 0.5 * dot(d, d).sqrt() };
    let mut shape: Vec<HalfSpace> = offsets.into_iter().map(bisector).collect();
    for axis in (0..3).filter(|&axis| period[axis] == 0.0) {
        shape.extend(slab(from_fn(|i| f64::from(i == axis)), 0.0, 1.0));
    }
    (0..shape.len()).filter(|&face| face_area(&shape, face) > 1e-15).map(|face| shape[face]).collect()
}
