//! The search for the least radius, in cells, from which a way of drawing meets a tolerance.

use super::{max, sqrt};

/// Errors fall at least as the cube of the radius, and mostly as its fourth power. So each gives a guess.
pub(crate) fn better_radius(radius: f64, error: f64, tolerance: f64) -> f64 {
    radius * sqrt(sqrt(error / max(tolerance, 1e-100)))
}

/// The first radius that is found from `radius` on and below `largest` whose error is within the tolerance, and that
/// error.
pub(crate) fn least_radius(
    [mut radius, largest]: [f64; 2],
    tolerance: f64,
    error_at: &mut dyn FnMut(f64) -> f64,
) -> Option<(f64, f64)> {
    while radius < largest {
        let error = error_at(radius);
        if error <= tolerance {
            return Some((radius, error));
        }
        radius = max(better_radius(radius, error, tolerance), 1.02 * radius);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_ends_just_beyond_the_threshold_or_gives_up() {
        let cube = &mut |radius: f64| 1.0 / (radius * radius * radius);
        let (radius, error) = least_radius([2.0, 48.0], 1e-3, cube).unwrap();
        assert!((10.0..10.21).contains(&radius) && error <= 1e-3);
        assert_eq!(least_radius([2.0, 9.9], 1e-3, cube), None);
        assert_eq!(least_radius([2.0, 48.0], -1.0, cube), None);
    }
}
