//! The route that takes any particle: Gauss's rule across each row of pixels, and then along each pixel.
//!
//! A row is swept by circles, and each lane holds one. Along a circle, the chord squared from the particle is
//! gap + 4 girth sin^2(x / 2), where x is the angle from the circle's nearest point. Both rules are cut to the support,
//! so a particle may be of any size. The geometry is in f64, and so is the profile unless it is a polynomial.

use core::f64::consts::{FRAC_PI_2, PI, TAU};
use core::marker::PhantomData;

use super::route::sharpness;
use super::sampler::Sampler;
use super::stamp::{Block, Stamp, sides};
use super::target::Target;
use super::trigonometry::{NARROW, at_least_arc_sine, narrowed, quadrants, sine_size, sines};
use crate::math::gauss::{nodes, rule};
use crate::math::{clamp, largest, max, min, round, sqrt};
use crate::simd::{MOST_LANES, Vector};
use crate::workspace::{Arena, Need};

/// The pixels of a block, and its most rows.
const ROOM: usize = 16_384;
const TALLEST: i64 = 128;
/// The most nodes of one rule. An interval that needs more is cut into pieces.
const LONGEST_RULE: usize = 24;

pub(super) fn need(need: Need) -> Need {
    need.and::<f64>(ROOM)
}

/// The pieces and the nodes in each for an interval that needs this many nodes beyond three.
///
/// Only a camera's pixel that nears a right angle would ask for more than the limit.
#[inline(always)]
pub(super) fn pieces_and_nodes(more: f64) -> [usize; 2] {
    let nodes = 3 + min(more, 16_000.0) as i32 as usize;
    let pieces = nodes.div_ceil(LONGEST_RULE);
    [pieces, if pieces == 1 { nodes } else { nodes.div_ceil(pieces) }]
}

pub(super) struct Row {
    pub cells: f64,
    /// The one or two parts of it in which the edges are smooth, cut to the support: the ends of each across the
    /// circles, and the length of its edges in radians.
    pub bands: [([f64; 2], f64); 2],
    /// What [`Rows::circle`] needs.
    pub own: [f64; 2],
}

pub(super) struct Circle {
    pub gap: f64,
    pub girth: f64,
    /// The solid angle per unit of x and of the coordinate across the circles, but for any stretch.
    pub weight: f64,
    /// What [`Rows::edges`] needs.
    pub own: [f64; 4],
}

/// The pixels that one particle may touch. Rows and cells are counted from its first.
pub(super) trait Rows: Copy {
    /// Whether the solid angle has the further factor cos(x + the circle's `own[0]`).
    const IS_STRETCHED: bool;

    /// As in [`Stamp`].
    fn size(&self) -> [i64; 2];
    fn first_cell(&self, row: i64) -> [i64; 2];
    /// What a cell holds of a unit of mass.
    fn per_mass(&self) -> f64;
    /// A pixel's length along the circles, in radians.
    fn widest(&self) -> f64;
    fn row(&self, row: i64) -> Row;
    /// This and the next must have no branch, so that they vectorise.
    fn circle(&self, row: [f64; 2], across: f64) -> Circle;
    /// The x of a cell's edges.
    fn edges(&self, circle: [f64; 4], cell: f64) -> [f64; 2];
}

/// One number for each of the circles that are worked side by side.
type Each = [f64; MOST_LANES];
const ZEROS: Each = [0.0; MOST_LANES];

/// Circles that wait to be worked.
#[derive(Default)]
struct Queue {
    len: usize,
    across: Each,
    weight: Each,
    /// Of each one's row: its cells, its own numbers, and where its masses begin.
    cells: Each,
    own: [Each; 2],
    first: [usize; MOST_LANES],
}

/// The same circles as the particle sees them. On each, r^2 = `nearest` + (`amplitude` sin(x / 2))^2 up to |x| = `half`.
#[derive(Clone, Copy)]
struct Circles {
    nearest: Each,
    amplitude: Each,
    half: Each,
    weight: Each,
    cells: Each,
    own: [Each; 4],
}

/// One cell's part of each circle.
#[derive(Clone, Copy)]
struct Arcs {
    start: Each,
    length: Each,
    /// For the stretch: the angle that is left to the nearer right angle at the start, and its change.
    left: Each,
    turn: Each,
}

pub(super) struct Quadrature<'a, V, R> {
    rows: R,
    sampler: &'a Sampler<'a>,
    /// Nodes per radian.
    density: f64,
    /// The pieces along a pixel, and the pairs of nodes in each.
    along: [usize; 2],
    masses: &'a mut [f64],
    lanes: PhantomData<V>,
}

impl<'a, V: Vector, R: Rows> Quadrature<'a, V, R> {
    /// `density` is in nodes per support radius.
    pub(super) fn new(rows: R, sampler: &'a Sampler<'a>, density: f64, mut room: Arena<'a>) -> Self {
        let density = density / max(sharpness(sampler.size), 1e-100);
        let diameter = if sampler.size > 1.0 { TAU } else { 2.0 * at_least_arc_sine(min(sampler.size, 1.0)) };
        let [pieces, nodes] = pieces_and_nodes(density * min(rows.widest(), diameter));
        Self {
            rows,
            sampler,
            density,
            along: [pieces, nodes.div_ceil(2)],
            masses: room.sized(ROOM),
            lanes: PhantomData,
        }
    }

    /// Adds the integrals along the waiting circles to the masses of a block's cells.
    #[inline(never)]
    fn work(&mut self, queue: &Queue, block: &Block) {
        V::compiled(
            #[inline(always)]
            || {
                let (rows, sampler, masses) = (self.rows, self.sampler, &mut *self.masses);
                let circles = Circles::new(&rows, queue, sampler);
                let is_narrow = largest(&circles.half) <= 2.0 * NARROW;
                for (column, cell) in (block[0].start..block[0].end.min(largest(&circles.cells) as i64)).enumerate() {
                    let arcs = Arcs::new(&rows, &circles, cell as f64);
                    if largest(&arcs.length) == 0.0 {
                        continue;
                    }
                    let mut terms = match sampler.is_polynomial() {
                        true => arcs.means::<V>(&circles, sampler, self.along, [is_narrow, R::IS_STRETCHED]),
                        false => arcs.precise_means(circles, sampler, self.along, R::IS_STRETCHED),
                    };
                    for i in 0..MOST_LANES {
                        terms[i] *= circles.weight[i] * arcs.length[i];
                    }
                    for (first, term) in queue.first.iter().zip(terms) {
                        masses[first + column] += term;
                    }
                }
            },
        );
    }
}

impl Circles {
    #[inline(always)]
    fn new(rows: &impl Rows, queue: &Queue, sampler: &Sampler<'_>) -> Self {
        let Queue { across, weight, cells, own: row, .. } = *queue;
        let mut all = Self { nearest: ZEROS, amplitude: ZEROS, half: ZEROS, weight, cells, own: [ZEROS; 4] };
        // From inside, no circle ends.
        let (per_reach, rim) = (1.0 / sampler.reach_squared, if sampler.size > 1.0 { 2.0 } else { 1.0 });
        for i in 0..MOST_LANES {
            let circle = rows.circle([row[0][i], row[1][i]], across[i]);
            let (nearest, spread) = (min(circle.gap * per_reach, rim), 4.0 * circle.girth * per_reach);
            all.half[i] = PI * quadrants(sqrt(max(nearest + spread - rim, 0.0).abs()), sqrt((rim - nearest).abs()));
            (all.nearest[i], all.amplitude[i]) = (nearest, sqrt(spread.abs()));
            all.weight[i] *= circle.weight;
            [all.own[0][i], all.own[1][i], all.own[2][i], all.own[3][i]] = circle.own;
        }
        all
    }
}

impl Arcs {
    #[inline(always)]
    fn new<R: Rows>(rows: &R, Circles { half, cells, own, .. }: &Circles, cell: f64) -> Self {
        let mut all = Self { start: ZEROS, length: ZEROS, left: ZEROS, turn: ZEROS };
        for i in 0..MOST_LANES {
            let [from, to] = rows.edges([own[0][i], own[1][i], own[2][i], own[3][i]], cell);
            let turns = TAU * round((from + to) * (0.5 / TAU));
            // A cell that reaches round to the support's other end is not cut.
            let limit = if half[i] + 0.5 * (to - from) < PI { half[i] } else { TAU };
            let limit = if cell < cells[i] { limit } else { 0.0 };
            let (start, end) = (clamp(from - turns, -limit, limit), clamp(to - turns, -limit, limit));
            (all.start[i], all.length[i]) = (start, max(end - start, 0.0));
            if R::IS_STRETCHED {
                let side = 1f64.copysign(start + end + 2.0 * (turns + own[0][i]));
                all.left[i] = max(FRAC_PI_2 - side * (start + turns + own[0][i]), 0.0);
                all.turn[i] = -side * all.length[i];
            }
        }
        all
    }

    /// The mean of the polynomial over each arc.
    #[inline(always)]
    fn means<V: Vector>(
        &self,
        circles: &Circles,
        sampler: &Sampler<'_>,
        [pieces, pairs]: [usize; 2],
        [is_narrow, is_stretched]: [bool; 2],
    ) -> Each {
        let (mut means, share, half) = (ZEROS, 1.0 / pieces as i32 as f32, V::splat(0.5));
        for first in (0..MOST_LANES / V::LANES).map(|vector| vector * V::LANES) {
            let (nearest, amplitude): (V, V) =
                (narrowed(&circles.nearest[first..]), narrowed(&circles.amplitude[first..]));
            let (start, length) =
                (narrowed::<V>(&self.start[first..]) * half, narrowed::<V>(&self.length[first..]) * half);
            let (left, turn): (V, V) = (narrowed(&self.left[first..]), narrowed(&self.turn[first..]));
            let mut sum = V::splat(0.0);
            for piece in 0..pieces {
                for pair in rule(2 * pairs).as_chunks::<2>().0 {
                    let (mut squares, mut weights) = ([sum; 2], [sum; 2]);
                    for (k, [at, weight]) in pair.iter().enumerate() {
                        let at = V::splat((piece as i32 as f32 + *at as f32) * share);
                        let away = amplitude * sines(at.mul_add(length, start), is_narrow);
                        (squares[k], weights[k]) =
                            (sampler.prepare(away.mul_add(away, nearest)), V::splat(*weight as f32 * share));
                        if is_stretched {
                            weights[k] = weights[k] * sines(at.mul_add(turn, left), false).abs();
                        }
                    }
                    let values = sampler.at(squares);
                    sum = values[0].mul_add(weights[0], values[1].mul_add(weights[1], sum));
                }
            }
            for lane in 0..V::LANES {
                means[first + lane] = sum.lanes()[lane].into();
            }
        }
        means
    }

    /// The same of the profile in f64.
    #[inline(never)]
    fn precise_means(
        self,
        circles: Circles,
        sampler: &Sampler<'_>,
        [pieces, pairs]: [usize; 2],
        is_stretched: bool,
    ) -> Each {
        let mut means = ZEROS;
        for i in (0..MOST_LANES).filter(|&i| self.length[i] > 0.0) {
            for [at, weight] in nodes([0.0, 1.0], pieces, 2 * pairs) {
                let away = circles.amplitude[i] * sine_size(0.5 * (self.start[i] + at * self.length[i]));
                let stretch = if is_stretched { sine_size(self.left[i] + at * self.turn[i]) } else { 1.0 };
                means[i] += weight * stretch * sampler.precisely(circles.nearest[i] + away * away);
            }
        }
        means
    }
}

impl<V: Vector, R: Rows> Stamp for Quadrature<'_, V, R> {
    fn size(&self) -> [i64; 2] {
        self.rows.size()
    }

    fn room(&self) -> [i64; 2] {
        let height = self.size()[1].clamp(1, TALLEST);
        [ROOM as i64 / height, height]
    }

    fn first_cell(&self, row: i64) -> [i64; 2] {
        self.rows.first_cell(row)
    }

    fn weigh(&mut self, block: &Block) -> f64 {
        let ([width, height], queue) = (sides(block), &mut Queue::default());
        self.masses[..width * height].fill(0.0);
        for (index, row) in block[1].clone().enumerate() {
            let Row { cells, bands, own } = self.rows.row(row);
            for ([from, to], length) in bands.into_iter().filter(|([from, to], _)| from < to) {
                let [pieces, count] = pieces_and_nodes(self.density * length);
                let step = (to - from) / pieces as f64;
                for piece in 0..pieces {
                    for [at, weight] in rule(count) {
                        let i = queue.len % MOST_LANES;
                        (queue.across[i], queue.weight[i]) = (from + (piece as f64 + at) * step, weight * step);
                        (queue.cells[i], queue.first[i], queue.len) = (cells, index * width, i + 1);
                        [queue.own[0][i], queue.own[1][i]] = own;
                        if queue.len == MOST_LANES {
                            self.work(queue, block);
                        }
                    }
                }
            }
        }
        if queue.len % MOST_LANES > 0 {
            // The spare lanes repeat the first circle, which is known to be safe, in a row without cells.
            for i in queue.len..MOST_LANES {
                (queue.across[i], queue.cells[i], queue.first[i]) = (queue.across[0], 0.0, 0);
                [queue.own[0][i], queue.own[1][i]] = [queue.own[0][0], queue.own[1][0]];
            }
            self.work(queue, block);
        }
        self.masses[..width * height].iter().sum()
    }

    fn add(&self, block: &Block, scale: f64, amounts: &[f64], target: &mut Target<'_>) {
        for (row, masses) in block[1].clone().zip(self.masses.chunks(sides(block)[0])) {
            let [x, y] = self.first_cell(row);
            target.add_doubles([x + block[0].start, y], masses, scale * self.rows.per_mass(), amounts);
        }
    }
}
