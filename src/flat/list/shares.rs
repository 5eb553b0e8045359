//! A Gaussian line's share of each channel of a cube.
//!
//! With G(x) the integral of the unit Gaussian from 0 to x, the share between two edges is
//! G((upper - at) / width) - G((lower - at) / width). Neighbours share an edge, so the shares add up by construction.

use core::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};
use core::ops::Range;

use crate::math::{ROUNDER, max, min, sqrt};
use crate::view::Line;

/// G is tabulated at this many steps per width, as Taylor series of this many terms. They are good to 5e-14.
const STEPS: f64 = 32.0;
const TERMS: usize = 6;
/// The last step. Beyond its 8 widths lies 6e-16 of the line.
const LAST: usize = 255;
/// A wider line is sampled at each channel's middle, which is then good to 3e-9, while differences of G lose digits.
const WIDE: f64 = 4096.0;

static SERIES: [[f64; TERMS]; LAST + 1] = series();

/// Each step's series, in powers of the distance in steps. A much longer one leads from each step to the next.
const fn series() -> [[f64; TERMS]; LAST + 1] {
    let (mut table, mut step) = ([[0.0; TERMS]; LAST + 1], 0);
    let (mut integral, mut density) = (0.0, 0.5 * FRAC_2_SQRT_PI * FRAC_1_SQRT_2);
    while step <= LAST {
        // The density obeys g' = -x g, so its coefficients obey (n + 1) c[n + 1] = -x c[n] - c[n - 1].
        let (x, mut before, mut term, mut n) = (step as f64 / STEPS, 0.0, density, 1);
        (table[step][0], density) = (integral, 0.0);
        while n < 16 {
            let integrated = term / (STEPS * n as f64);
            if n < TERMS {
                table[step][n] = integrated;
            }
            (integral, density) = (integral + integrated, density + term);
            (before, term) = (term, -(x * term + before / STEPS) / (STEPS * n as f64));
            n += 1;
        }
        step += 1;
    }
    table
}

/// The series nearest to |x| steps, and the distance from it.
#[inline(always)]
fn nearest(steps: f64) -> (&'static [f64; TERMS], f64) {
    let steps = min(steps.abs(), LAST as f64);
    let rounded = steps + ROUNDER;
    (&SERIES[rounded.to_bits() as usize % (LAST + 1)], steps - (rounded - ROUNDER))
}

/// G, at so many steps.
#[inline(always)]
fn integral(steps: f64) -> f64 {
    let (c, d) = nearest(steps);
    ((c[0] + d * c[1]) + d * d * ((c[2] + d * c[3]) + d * d * (c[4] + d * c[5]))).copysign(steps)
}

/// The slope of G per step.
#[inline(always)]
fn slope(steps: f64) -> f64 {
    let (c, d) = nearest(steps);
    c[1] + d * (2.0 * c[2] + d * (3.0 * c[3] + d * (4.0 * c[4] + d * 5.0 * c[5])))
}

/// How many widths from its centre a line falls to a hundredth of the tolerance: 5.3 at the default.
///
/// Channels that lie wholly beyond get nothing. That loses less than a fifth of what the promise on mass allows.
/// Methods without a kernel have no tolerance, and take the default.
pub(in crate::flat) fn widths_reached(tolerance: Option<f64>) -> f64 {
    sqrt(-2.0 * libm::log(0.01 * tolerance.unwrap_or(1e-4)))
}

/// Some channels, each with a line's share of it.
#[derive(Clone, Copy)]
pub(in crate::flat) struct Shares {
    line: Line,
    steps_per_channel: f64,
    /// The next channel, and the one after the last.
    channel: i64,
    end: i64,
    /// G at the next channel's lower edge.
    below: f64,
}

impl Shares {
    /// The line must reach all the `channels`, and some channel of the grid.
    #[inline(always)]
    pub(in crate::flat) fn new(line: Line, channels: Range<i64>) -> Self {
        let steps_per_channel = STEPS / max(line.width, 1e-100);
        let below = integral((channels.start as f64 - line.at) * steps_per_channel);
        Self { line, steps_per_channel, channel: channels.start, end: channels.end, below }
    }
}

impl Iterator for Shares {
    type Item = (i64, f64);

    #[inline(always)]
    fn next(&mut self) -> Option<(i64, f64)> {
        let channel = (self.channel..self.end).next()?;
        self.channel += 1;
        let steps = |beyond: f64| (channel as f64 + beyond - self.line.at) * self.steps_per_channel;
        let share = match self.line.width {
            0.0 => 1.0,
            WIDE.. => slope(steps(0.5)) * self.steps_per_channel,
            _ => {
                let above = integral(steps(1.0));
                above - core::mem::replace(&mut self.below, above)
            }
        };
        Some((channel, max(share, 0.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_holds_the_error_function_and_its_slope() {
        for x in (-9000..9000).map(|i| 0.000_997 * f64::from(i)) {
            assert!((integral(STEPS * x) - 0.5 * libm::erf(x * FRAC_1_SQRT_2)).abs() < 6e-14, "{x}");
            let density = libm::exp(-0.5 * x * x) / sqrt(core::f64::consts::TAU);
            assert!((STEPS * slope(STEPS * x) - density).abs() < 3e-11, "{x}");
        }
    }
}
