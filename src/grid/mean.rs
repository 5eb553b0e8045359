//! Turns two deposited fields into a weighted mean.

use crate::Error;
use crate::error::require;
use crate::math::at_most;

/// Divides each of `values` by the matching weight, and sets it to `fill` where the weight is zero.
///
/// With the density of w q as `values` and that of w as `weights`, this leaves the w-weighted mean of q. The fill may
/// be NaN. Fails with [`Error::GridSize`] if the lengths differ.
pub fn weighted_mean(values: &mut [f64], weights: &[f64], fill: f64) -> Result<(), Error> {
    require(values.len() == weights.len(), Error::GridSize)?;
    for (value, &weight) in values.iter_mut().zip(weights) {
        // A subnormal weight is zero under flush-to-zero. The barrier keeps the division from running on it regardless.
        let is_empty = at_most(weight, f64::MIN_POSITIVE);
        let mean = *value / core::hint::black_box(if is_empty { 1.0 } else { weight });
        *value = if is_empty { fill } else { mean };
    }
    Ok(())
}
