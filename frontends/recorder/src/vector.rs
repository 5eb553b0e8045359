//! Vectors in three dimensions.

pub type Vector = [f64; 3];

#[inline]
pub fn add(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[inline]
pub fn scaled(a: Vector, factor: f64) -> Vector {
    a.map(|part| part * factor)
}

#[inline]
pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub fn length(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

/// The unit vector along `a`, if it has a direction.
pub fn direction(a: Vector) -> Option<Vector> {
    Some(scaled(a, 1.0 / length(a))).filter(|unit| (length(*unit) - 1.0).abs() < 1e-9)
}

/// `a` turned anticlockwise about the unit vector `axis`, by Rodrigues' formula.
pub fn turned(a: Vector, axis: Vector, degrees: f64) -> Vector {
    let (sine, cosine) = degrees.to_radians().sin_cos();
    add(add(scaled(a, cosine), scaled(cross(axis, a), sine)), scaled(axis, dot(axis, a) * (1.0 - cosine)))
}
