//! Small particles on any part of a sky, one in each lane: a pixel's integral is done exactly along lines, and by
//! Gauss's rule across them.
//!
//! A *strip* is the part of the sky between two rows of pixel corners, and pixel edges cut it into *slots*. On a line
//! along a strip, r^2 is a quadratic in a suitable coordinate x, so the profile's integral has the form of `series.rs`.
//!
//! A slot holds the difference of that integral between its two edges, so the slots of a strip add up to the strip's
//! mass whatever the edges' shapes, and those beyond the rim hold exactly nothing.
//!
//! All lanes are worked for as many strips, lines and edges as the one with the most. That adds only zeros to the
//! others, so the company that a particle keeps changes no bit.

use super::series::{MOST_TERMS, Series, integrate, with_terms};
use crate::math::gauss::{MOST_NODES, rule};
use crate::simd::{MOST_LANES, Vector};
use crate::workspace::{Arena, Need};

/// The most strips and the most slots in a strip that a swept particle may have.
pub(super) const MOST_STRIPS: usize = 40;
pub(super) const MOST_SLOTS: usize = 64;
/// The zeros that follow a strip's slots.
const SPARE_SLOTS: usize = 24;

/// A line ends this far beyond the rim in x^2, so that y is surely below -1 there, whatever the rounding.
const BEYOND_RIM: f32 = 2e-6;

/// The lines in a strip, for each sixteenth of its height. See [`graded`] for the unit.
pub(super) type LinesByHeight = [f32; 32];
pub(super) const STEPS_PER_HEIGHT: f32 = 16.0;

/// Gauss's rules on [0, 1], as [node][place or weight][nodes in the rule]. Further nodes have no weight.
const RULES: &[[[f32; 32]; 2]; MOST_NODES] = &{
    let (mut rules, mut count) = ([[[0.5; 32], [0.0; 32]]; MOST_NODES], 1);
    while count <= MOST_NODES {
        let mut node = 0;
        while node < count {
            rules[node][0][count] = rule(count)[node][0] as f32;
            rules[node][1][count] = rule(count)[node][1] as f32;
            node += 1;
        }
        count += 1;
    }
    rules
};

/// Across a particle, from -1 to 1, Gauss's rule is spread evenly in a coordinate u that puts more lines near the
/// centre: across = u (0.7 + 0.3 u^2). That saves a fifth of them. Returns `across` and its slope.
#[inline(always)]
pub(super) fn across<W: Vector>(u: W) -> [W; 2] {
    let square = u * u;
    [u * square.mul_add(W::splat(0.3), W::splat(0.7)), square.mul_add(W::splat(0.9), W::splat(0.7))]
}

/// The u of a place across, to 1e-6. From the rim on it is exactly -1 or 1.
#[inline(always)]
pub(super) fn graded<W: Vector>(place: W) -> W {
    let (one, place) = (W::splat(1.0), place.within(W::splat(1.0)));
    let mut u = place * (place * place).horner(&[1.4, -0.72, 0.32]);
    let per_slope = one / across(u)[1];
    for _ in 0..2 {
        u = (place - across(u)[0]).mul_add(per_slope, u);
    }
    place.abs().select_below(one, u.within(one), place)
}

/// One line through each lane's particle.
#[derive(Clone, Copy)]
pub(super) struct Line<W> {
    /// 1 - r^2 at its middle. It must not be negative.
    pub inside: W,
    /// The element of area: its terms in 1, y and y^2.
    pub area: [W; 3],
    /// What [`Strip::crossing`] needs.
    pub own: [W; 4],
}

/// The geometry of one strip for each lane.
pub(super) trait Strip<W: Vector> {
    /// Whether the element of area changes along a line. If not, only its first term counts.
    const IS_BENT: bool;

    /// The line at `across`, whose element of area is to be multiplied by `weight`.
    fn line(&self, across: W, weight: W) -> Line<W>;

    /// The x at which an edge crosses a line.
    fn crossing(&self, line: &[W; 4], edge: &[W; 2]) -> W;
}

/// Sweeps one group of particles, strip by strip.
pub(super) struct Sweeper<'a, W> {
    /// The a_j over 2 j + 1. Then the same for y and y^2 times the profile.
    terms: &'a mut [[W; 3]; MOST_TERMS],
    /// Each line's top, the x at which it ends, its area and its own.
    lines: &'a mut [[W; 9]; MOST_NODES],
    /// What describes each edge of the present strip, from west to east.
    pub edges: &'a mut [[W; 2]; MOST_SLOTS],
    pub slots: &'a mut [W; MOST_SLOTS + SPARE_SLOTS],
}

pub(super) fn need(need: Need) -> Need {
    type Widest = [f32; MOST_LANES];
    need.and::<Widest>(3 * MOST_TERMS + 9 * MOST_NODES + 3 * MOST_SLOTS + SPARE_SLOTS + 4)
}

impl<'a, W: Vector> Sweeper<'a, W> {
    #[inline(always)]
    pub(super) fn new(arena: &mut Arena<'a>) -> Self {
        Self {
            terms: &mut arena.sized(1)[0],
            lines: &mut arena.sized(1)[0],
            edges: &mut arena.sized(1)[0],
            slots: &mut arena.sized(1)[0],
        }
    }

    /// Takes on particles of these sizes squared.
    #[inline(always)]
    pub(super) fn prepare(&mut self, series: &Series, is_bent: bool, squares: W) {
        let (terms, powers) = (&mut self.terms[..series.terms as usize], if is_bent { 3 } else { 1 });
        for (term, cubic) in terms.iter_mut().zip(&series.profile) {
            term[0] = squares.horner(cubic);
        }
        for power in 1..powers {
            let (mut below, last) = (W::splat(0.0), terms[terms.len() - 1][power - 1]);
            for (term, &next) in terms.iter_mut().zip(&series.next_power) {
                (term[power], below) = (last.mul_add(W::splat(next), below), term[power - 1]);
            }
        }
        for (term, inverse) in terms.iter_mut().zip(ODD_INVERSES) {
            term[..powers].iter_mut().for_each(|value| *value = *value * W::splat(inverse));
        }
    }

    /// Finds the masses between the rim, the first `edges` edges and the rim again, in a strip between two values of
    /// u. Leaves them in `slots`, none negative and followed by zeros, and returns their sum.
    #[inline(always)]
    pub(super) fn sweep<S: Strip<W>>(
        &mut self,
        strip: &S,
        series: &Series,
        [from, to]: [W; 2],
        lines: W,
        edges: usize,
    ) -> W {
        let (zero, height, edges) = (W::splat(0.0), to - from, edges.min(MOST_SLOTS - 1));
        let (count, rule) = ((lines.largest() as i32 as usize).min(MOST_NODES), lines.into_index());
        for (line, [places, weights]) in self.lines[..count].iter_mut().zip(RULES) {
            let [across, slope] = across(height.mul_add(rule.look_up(places), from));
            let Line { inside, area, own } = strip.line(across, height * rule.look_up(weights) * slope);
            let end = (inside + inside + W::splat(BEYOND_RIM)).sqrt();
            *line = [inside + inside - W::splat(1.0), end, area[0], area[1], area[2], own[0], own[1], own[2], own[3]];
        }
        let half = with_terms!(series, N => self.integrate::<S, N>(strip, count, edges));
        self.slots[edges] = half;
        let (mut before, mut sum) = (half.negated(), zero);
        for slot in &mut self.slots[..=edges] {
            (*slot, before) = ((*slot - before).max(zero), *slot);
            sum = sum + *slot;
        }
        sum
    }

    /// Sets the `count` slots that follow those of a strip with this many edges to zero.
    #[inline(always)]
    pub(super) fn pad(&mut self, edges: usize, count: usize) {
        // Whole blocks are stored in line. A loop of unknown length would become a call.
        for block in self.slots[edges + 1..].as_chunks_mut::<4>().0.iter_mut().take(count.div_ceil(4)) {
            *block = [core::hint::black_box(W::splat(0.0)); 4];
        }
    }

    /// Leaves the mass between the lines' middles and each edge in `slots`. Returns the same for an edge beyond the
    /// rim, to the last bit.
    #[inline(always)]
    fn integrate<S: Strip<W>, const N: usize>(&mut self, strip: &S, lines: usize, edges: usize) -> W {
        let (zero, rim, terms) = (W::splat(0.0), W::splat(-1.0), &*self.terms);
        let mut half = zero;
        for (index, &[top, end, flat, linear, quadratic, a, b, c, d]) in self.lines[..lines].iter().enumerate() {
            let mut sources = [zero; N];
            for j in 0..N {
                let [plain, once, twice] = terms[j];
                sources[j] =
                    if S::IS_BENT { quadratic.mul_add(twice, linear.mul_add(once, flat * plain)) } else { plain };
            }
            let (integrals, weight) = (integrate(top, &sources), if S::IS_BENT { W::splat(1.0) } else { flat });
            // The compiler turns the products with -1 and 1 into sums, which other units than the multipliers do.
            half = (end * weight).mul_add(rim.polynomial(&integrals), half);
            for (below, edge) in self.slots[..edges].iter_mut().zip(&*self.edges) {
                let x = strip.crossing(&[a, b, c, d], edge).within(end);
                let y = x.negated().mul_add(x, top).max(rim);
                *below = (x * weight).mul_add(y.polynomial(&integrals), if index > 0 { *below } else { zero });
            }
        }
        half
    }
}

/// 1 / (2 j + 1).
const ODD_INVERSES: [f32; MOST_TERMS] = {
    let (mut inverses, mut j) = ([0.0; MOST_TERMS], 0);
    while j < MOST_TERMS {
        inverses[j] = 1.0 / (2 * j + 1) as f32;
        j += 1;
    }
    inverses
};

/// The lines that each lane needs between two values of u.
#[inline(always)]
pub(super) fn lines_between<W: Vector>([from, to]: [W; 2], table: &LinesByHeight) -> W {
    ((to - from).max(W::splat(0.0)) * W::splat(STEPS_PER_HEIGHT))
        .floor()
        .min(W::splat(31.0))
        .into_index()
        .look_up(table)
}
