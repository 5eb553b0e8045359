//! Gauss-Legendre rules on [0, 1], worked out at compile time.

use core::f64::consts::PI;

pub(crate) const MOST_NODES: usize = 31;

/// The nodes and weights of the rule with `count` nodes.
#[inline(always)]
pub(crate) const fn rule(count: usize) -> &'static [[f64; 2]] {
    const RULES: &[[[f64; 2]; MOST_NODES]; MOST_NODES + 1] = &rules();
    RULES[count].split_at(count).0
}

/// The nodes and weights of a rule repeated on equal pieces of an interval.
#[inline(always)]
pub(crate) fn nodes([from, to]: [f64; 2], pieces: usize, count: usize) -> impl Iterator<Item = [f64; 2]> {
    let step = (to - from) / pieces.max(1) as f64;
    let on_piece = move |piece: usize| {
        rule(count).iter().map(move |[at, weight]| [from + (piece as f64 + at) * step, weight * step])
    };
    (0..pieces).flat_map(on_piece)
}

/// The integral of `f`, by the four-point rule on equal pieces.
#[inline(always)]
pub(crate) fn integral([from, to]: [f64; 2], pieces: usize, f: impl Fn(f64) -> f64) -> f64 {
    let (step, mut sum) = ((to - from) / pieces.max(1) as f64, 0.0);
    for piece in 0..pieces {
        for [at, weight] in rule(4) {
            sum += weight * f(from + (piece as f64 + at) * step);
        }
    }
    step * sum
}

const fn rules() -> [[[f64; 2]; MOST_NODES]; MOST_NODES + 1] {
    let (mut rules, mut count) = ([[[0.0; 2]; MOST_NODES]; MOST_NODES + 1], 1);
    while count <= MOST_NODES {
        let mut node = 0;
        while node < count {
            // Newton's method finds a root of the Legendre polynomial, from near a root of the Chebyshev polynomial.
            let angle = PI * (node as f64 + 0.75) / (count as f64 + 0.5) - 0.5 * PI;
            let (mut x, mut slope, mut step) = (super::sine(angle), 1.0, 0);
            while step < 8 {
                let (mut below, mut value, mut degree) = (1.0, x, 1.0);
                while degree < count as f64 {
                    (below, value) = (value, ((2.0 * degree + 1.0) * x * value - degree * below) / (degree + 1.0));
                    degree += 1.0;
                }
                slope = degree * (below - x * value) / (1.0 - x * x);
                x -= value / slope;
                step += 1;
            }
            rules[count][node] = [0.5 * (1.0 + x), 1.0 / ((1.0 - x * x) * slope * slope)];
            node += 1;
        }
        count += 1;
    }
    rules
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_is_exact_up_to_its_degree() {
        for count in 1..=MOST_NODES {
            for power in 0..2 * count as i32 {
                let sum: f64 = rule(count).iter().map(|[at, weight]| weight * libm::pow(*at, power.into())).sum();
                assert!((sum * f64::from(power + 1) - 1.0).abs() < 1e-13, "{count} nodes, power {power}");
            }
        }
    }
}
