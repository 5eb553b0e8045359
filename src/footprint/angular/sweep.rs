//! Small particles, eight at a time: each pixel's integral is done exactly along lines, and by Gauss's rule across
//! them.
//!
//! A *strip* is the part of the sky between two parallel rows of pixel corners, and pixel edges cut it into *slots*. On
//! a line along a strip, r^2 is a quadratic in a suitable coordinate x, so y = 1 - 2 r^2 = top - stretch x^2. If the
//! profile is the sum of a_j y^j, its integral up to x is x times the sum of b_j y^j, where
//!
//! ```text
//! (2 j + 1) b_j = a_j + (2 j + 2) top b_(j+1).
//! ```
//!
//! A slot holds the difference of that integral between its two edges, so the slots of a strip add up to the strip's
//! mass whatever the edges' shapes, and those beyond the rim hold exactly nothing.

use super::fits::{MOST_TERMS, Series};
use super::gauss::rule;
use crate::simd::{LANES, Lanes, Vector};
use crate::workspace::plain;

/// The most strips and the most slots in a strip that a swept particle may have. The second is a multiple of eight.
pub(super) const MOST_STRIPS: usize = 42;
pub(super) const MOST_SLOTS: usize = 88;
/// The most lines that are worked at once. Each takes three registers.
const LINES: usize = 4;

/// A line ends this far beyond the rim in r^2, so that y is surely below -1 there, whatever the rounding.
pub(super) const BEYOND_RIM: f32 = 1e-6;

/// 1 / (2 j + 1) and (2 j + 2) / (2 j + 1).
const FACTORS: [[f32; 2]; MOST_TERMS] = {
    let (mut factors, mut j) = ([[0.0; 2]; MOST_TERMS], 0);
    while j < MOST_TERMS {
        factors[j] = [1.0 / (2 * j + 1) as f32, (2 * j + 2) as f32 / (2 * j + 1) as f32];
        j += 1;
    }
    factors
};

/// How the element of area changes along a line.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Area {
    Constant,
    /// As a quadratic in y.
    Even,
    /// Linearly in x.
    Tilted,
}

/// The part of one line that lies inside each lane's particle.
#[derive(Clone, Copy)]
pub(super) struct Chord<V> {
    pub top: V,
    pub stretch: V,
    /// The x at which it leaves the particle: see [`BEYOND_RIM`].
    pub end: V,
    /// The element of area: its terms in 1, y and y^2, or else its term in 1, and that in x over -2 stretch.
    pub area: [V; 3],
    /// Whatever else [`Strip::crossing`] needs.
    pub line: [V; 3],
}

/// The geometry of one strip for each lane.
pub(super) trait Strip<V: Vector> {
    const AREA: Area;

    /// The line at `across`, whose element of area is to be multiplied by `weight`.
    fn chord(&self, across: V, weight: V) -> Chord<V>;

    /// The x at which an edge crosses a line.
    fn crossing(&self, line: &[V; 3], edge: &[Lanes; 2]) -> V;
}

plain!(
    /// Room for the sweep of one group of particles.
    pub(super) struct Sweeper {
        /// The a_j over 2 j + 1. Then the same for y and y^2 times the profile, or else the a_j over j + 1.
        terms: [[Lanes; 3]; MOST_TERMS],
        /// The b_j of each line.
        integrals: [[Lanes; LINES]; MOST_TERMS],
        /// What describes each edge of the present strip.
        pub edges: [[Lanes; 2]; MOST_SLOTS + 1],
        /// The mass between the lines' middles and each edge.
        pub below: [Lanes; MOST_SLOTS + 1],
        /// The same for an edge beyond the rim, to the last bit, unless the area is tilted.
        pub half: Lanes,
    }
);

impl Sweeper {
    /// Takes on eight particles of these sizes squared.
    #[inline(always)]
    pub(super) fn prepare<V: Vector>(&mut self, series: &Series, area: Area, squares: V) {
        let terms = &mut self.terms[..series.terms];
        for (term, cubic) in terms.iter_mut().zip(&series.coefficients) {
            let mut sum = V::splat(cubic[3]);
            for k in (0..3).rev() {
                sum = sum.mul_add(squares, V::splat(cubic[k]));
            }
            term[0] = sum.lanes();
        }
        for power in 1..[1, 3, 2][area as usize] {
            let (mut below, last) = (V::splat(0.0), V::load(&terms[terms.len() - 1][power - 1]));
            for (j, (term, &next)) in terms.iter_mut().zip(&series.next_power).enumerate() {
                let raised = last.mul_add(V::splat(next), below);
                below = V::load(&term[power - 1]);
                term[power] = if area == Area::Even { raised } else { below * V::splat(1.0 / (j + 1) as f32) }.lanes();
            }
        }
        for (term, [factor, _]) in terms.iter_mut().zip(FACTORS) {
            for lanes in &mut term[..if area == Area::Even { 3 } else { 1 }] {
                *lanes = (V::load(lanes) * V::splat(factor)).lanes();
            }
        }
    }

    /// Fills `below` for the first `edges` edges, between two lines of a strip. `terms` must be even and `nodes` at
    /// least 2.
    #[inline(always)]
    pub(super) fn sweep<V: Vector, S: Strip<V>>(&mut self, strip: &S, ends: [V; 2], [terms, nodes, edges]: [usize; 3]) {
        self.below[..edges].fill([0.0; LANES]);
        self.half = [0.0; LANES];
        let mut rest = rule(nodes);
        while !rest.is_empty() {
            let count = match rest.len() {
                2 => self.add_lines::<V, S, 2>(strip, ends, rest, terms, edges),
                3 | 5 | 6 | 9 => self.add_lines::<V, S, 3>(strip, ends, rest, terms, edges),
                _ => self.add_lines::<V, S, LINES>(strip, ends, rest, terms, edges),
            };
            rest = &rest[count..];
        }
    }

    /// Adds the first `K` nodes' lines, and returns `K`.
    #[inline(always)]
    fn add_lines<V: Vector, S: Strip<V>, const K: usize>(
        &mut self,
        strip: &S,
        [from, to]: [V; 2],
        nodes: &[[f64; 2]],
        terms: usize,
        edges: usize,
    ) -> usize {
        let (zero, height) = (V::splat(0.0), to - from);
        let mut chords = [Chord { top: zero, stretch: zero, end: zero, area: [zero; 3], line: [zero; 3] }; K];
        for (chord, &[at, weight]) in chords.iter_mut().zip(&nodes[..K]) {
            *chord = strip.chord(height.mul_add(V::splat(at as f32), from), height * V::splat(weight as f32));
        }

        let (own, integrals) = (&self.terms[..terms], &mut self.integrals[..terms]);
        let mut above = [zero; K];
        for ((integral, term), [_, factor]) in integrals.iter_mut().zip(own).zip(&FACTORS[..terms]).rev() {
            for k in 0..K {
                let mut source = chords[k].area[0] * V::load(&term[0]);
                if S::AREA == Area::Even {
                    source = chords[k].area[1].mul_add(V::load(&term[1]), source);
                    source = chords[k].area[2].mul_add(V::load(&term[2]), source);
                }
                above[k] = (chords[k].top * V::splat(*factor)).mul_add(above[k], source);
                integral[k] = above[k].lanes();
            }
        }

        if S::AREA != Area::Tilted {
            // The compiler turns the products with -1 and 1 into sums, which other units than the multipliers do.
            let along = horner(&[V::splat(-1.0); K], integrals, |integral, k| &integral[k]);
            let mut sum = V::load(&self.half);
            for k in 0..K {
                sum = chords[k].end.mul_add(along[k], sum);
            }
            self.half = sum.lanes();
        }
        for (below, edge) in self.below[..edges].iter_mut().zip(&self.edges) {
            let (mut x, mut y) = ([zero; K], [zero; K]);
            for k in 0..K {
                x[k] = strip.crossing(&chords[k].line, edge).min(chords[k].end).max(zero - chords[k].end);
                y[k] = ((zero - chords[k].stretch) * x[k]).mul_add(x[k], chords[k].top).max(V::splat(-1.0));
            }
            let mut sum = V::load(below);
            let along = horner(&y, integrals, |integral, k| &integral[k]);
            for k in 0..K {
                sum = x[k].mul_add(along[k], sum);
            }
            if S::AREA == Area::Tilted {
                // The integral of x times the profile is that of the profile over y, divided by -2 stretch.
                let over_y = horner(&y, own, |term, _| &term[1]);
                for k in 0..K {
                    sum = (chords[k].area[1] * y[k]).mul_add(over_y[k], sum);
                }
            }
            *below = sum.lanes();
        }
        K
    }
}

/// `K` polynomials with an even number of terms. Their even and odd parts are summed apart, to halve the wait.
#[inline(always)]
fn horner<V: Vector, T, const K: usize>(y: &[V; K], terms: &[T], of: impl Fn(&T, usize) -> &Lanes) -> [V; K] {
    let (mut squares, mut even, mut odd) = (*y, *y, *y);
    let Some(([last_even, last_odd], pairs)) = terms.as_chunks::<2>().0.split_last() else { return even };
    for k in 0..K {
        (squares[k], even[k], odd[k]) = (y[k] * y[k], V::load(of(last_even, k)), V::load(of(last_odd, k)));
    }
    for [lower, higher] in pairs.iter().rev() {
        for k in 0..K {
            even[k] = even[k].mul_add(squares[k], V::load(of(lower, k)));
            odd[k] = odd[k].mul_add(squares[k], V::load(of(higher, k)));
        }
    }
    for k in 0..K {
        even[k] = odd[k].mul_add(y[k], even[k]);
    }
    even
}

/// Writes the masses between consecutive edges to `slots`, none negative, and zeros up to the next multiple of eight.
/// Adds them to each lane's total, and returns how many vectors it wrote.
#[inline(always)]
pub(super) fn slots_between<V: Vector>(
    first: V,
    below: &[Lanes],
    slots: &mut [Lanes],
    totals: &mut [f64; LANES],
) -> usize {
    let (mut before, mut sum, padded) = (first, V::splat(0.0), below.len().next_multiple_of(LANES));
    slots[padded - LANES..padded].fill([0.0; LANES]);
    for (slot, below) in slots.iter_mut().zip(below) {
        let mass = (V::load(below) - before).max(V::splat(0.0));
        (*slot, before, sum) = (mass.lanes(), V::load(below), sum + mass);
    }
    for (total, sum) in totals.iter_mut().zip(sum.lanes()) {
        *total += f64::from(sum);
    }
    padded
}

impl Sweeper {
    pub(super) const EMPTY: Self = Self {
        terms: [[[0.0; LANES]; 3]; MOST_TERMS],
        integrals: [[[0.0; LANES]; LINES]; MOST_TERMS],
        edges: [[[0.0; LANES]; 2]; MOST_SLOTS + 1],
        below: [[0.0; LANES]; MOST_SLOTS + 1],
        half: [0.0; LANES],
    };
}

/// Eight numbers, rounded to f32.
#[inline(always)]
pub(super) fn narrowed<V: Vector>(lane: impl Fn(usize) -> f64) -> V {
    let mut lanes = [0.0; LANES];
    for (i, value) in lanes.iter_mut().enumerate() {
        *value = lane(i) as f32;
    }
    V::load(&lanes)
}
