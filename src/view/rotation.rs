//! Builds and checks rotation matrices.

use super::IDENTITY;
use crate::Error;
use crate::error::require;
use crate::math::{at_most, cross, dot, is_finite, max, sqrt};

/// The rotation whose z axis is `line_of_sight` and whose y axis is as close to `up` as it can be.
///
/// The axes are right-handed, so on a map drawn with x to the right and y up, z points at the viewer. Neither vector
/// needs unit length.
///
/// ```
/// let edge_on = sphgrid::rotation_towards([0.0, -2.0, 0.0], [0.0, 0.0, 1.0])?;
/// assert_eq!(edge_on, [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0]]);
/// # Ok::<(), sphgrid::Error>(())
/// ```
pub fn rotation_towards(line_of_sight: [f64; 3], up: [f64; 3]) -> Result<[[f64; 3]; 3], Error> {
    let z = unit(line_of_sight)?;
    let side = cross(unit(up)?, z);
    require(dot(side, side) > 1e-18, Error::Direction)?;
    let y = unit(cross(z, side))?;
    Ok([cross(y, z), y, z])
}

fn unit(vector: [f64; 3]) -> Result<[f64; 3], Error> {
    require(vector.into_iter().all(is_finite), Error::Direction)?;
    let largest = vector.into_iter().fold(0.0, |largest, value| max(largest, value.abs()));
    require(largest >= f64::MIN_POSITIVE, Error::Direction)?;
    let scaled = vector.map(|value| value / max(largest, f64::MIN_POSITIVE));
    let length = max(sqrt(dot(scaled, scaled)), 1.0);
    Ok(scaled.map(|value| value / length))
}

/// Whether `rows` are right-handed and orthonormal to the rounding of a few f32 operations.
pub(super) fn is_rotation(rows: &[[f64; 3]; 3]) -> bool {
    rows.as_flattened().iter().all(|&value| at_most(value, 2.0))
        && (0..3).all(|i| (0..3).all(|j| (dot(rows[i], rows[j]) - IDENTITY[i][j]).abs() < 1e-5))
        && dot(cross(rows[0], rows[1]), rows[2]) > 0.0
}

/// The inverse of a matrix that is close to a rotation.
pub(super) fn inverse(rows: &[[f64; 3]; 3]) -> [[f64; 3]; 3] {
    let columns = [cross(rows[1], rows[2]), cross(rows[2], rows[0]), cross(rows[0], rows[1])];
    let determinant = dot(rows[0], columns[0]);
    core::array::from_fn(|i| columns.map(|column| column[i] / determinant))
}
