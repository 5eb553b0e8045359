//! Lays out discs in strips of eight columns, each as tall as the circle is there, and weighs them.
//!
//! A vector of copies is laid out at once, one in each lane. Each is then weighed with its cells across the lanes.

use crate::flat::exact::sums::Fours;
use crate::grid::Sheet;
use crate::kernel::spline::LARGEST_THRESHOLD;
use crate::kernel::{Disc, INNER_TERMS, MOST_PIECES, RIM_TERMS};
use crate::simd::eight::array;
use crate::simd::{MOST_LANES, Vector};
use crate::workspace::{cast, plain};

/// The columns of a strip.
const STRIP: usize = 8;
/// Two rows of a strip, which are weighed together: one vector of sixteen lanes, or two of eight.
pub(super) type Pair = [f32; 2 * STRIP];
/// Enough for the largest radius, which is twice the largest threshold.
const MOST_STRIPS: usize = 4 * LARGEST_THRESHOLD as usize / STRIP + 2;
/// Strips start at multiples of this column, where sums are added without straddling cache lines.
const ALIGNMENT: i64 = 4;
/// The columns by which strips may reach beyond the circle.
pub(in crate::flat::exact) const PADDING: i64 = STRIP as i64;

/// Each cell's column and row in a pair.
const COLUMNS: Pair = [0., 1., 2., 3., 4., 5., 6., 7., 0., 1., 2., 3., 4., 5., 6., 7.];
const ROWS: Pair = [0., 0., 0., 0., 0., 0., 0., 0., 1., 1., 1., 1., 1., 1., 1., 1.];

/// The pairs of a disc whose support radius is this many cells.
pub(super) fn most_pairs(radius: f64) -> usize {
    let side = 2 * radius as usize + 2 * STRIP;
    side * side / (2 * STRIP)
}

/// A vector of copies' supports along x and y, in cells.
#[derive(Clone, Copy)]
pub(super) struct Circles<V> {
    /// A corner of a cell near each centre, and the centre's offset from it.
    pub corners: [[i64; MOST_LANES]; 2],
    pub offsets: [V; 2],
    pub radii: [V; 2],
}

impl<V: Vector> Circles<V> {
    #[inline(always)]
    pub(super) fn move_to_level_below(&mut self) {
        for axis in 0..2 {
            self.corners[axis].iter_mut().for_each(|corner| *corner *= 2);
            self.offsets[axis] = self.offsets[axis] + self.offsets[axis];
            self.radii[axis] = self.radii[axis] + self.radii[axis];
        }
    }
}

/// One value for each copy.
type Each<T> = [T; MOST_LANES];

plain!(
    /// The consecutive pairs of one strip that a piece reaches.
    struct Chords {
        /// The first among all the disc's pairs, and how many.
        start: Each<i32>,
        pairs: Each<i32>,
        /// The distance along y to the first row, in support radii.
        up: Each<f32>,
    }
);

plain!(
    /// Rows and columns are counted from each circle's corner.
    pub(super) struct Strips {
        corners: [Each<i64>; 2],
        /// Each copy's class of sizes, and its size v within that.
        classes: Each<i32>,
        sizes: Each<f32>,
        per_radii: [Each<f32>; 2],
        /// The first strip's first column, and the distance along x to that in cells.
        left: Each<i32>,
        to_left: Each<f32>,
        /// For each piece, the first strip that it reaches and the one after the last.
        reached: [[Each<i32>; 2]; MOST_PIECES],
        first_rows: [Each<i32>; MOST_STRIPS],
        chords: [[Chords; MOST_STRIPS]; MOST_PIECES],
    }
);

#[inline(always)]
fn store<V: Vector>(vector: V, out: &mut Each<f32>) {
    out[..V::LANES].copy_from_slice(vector.lanes());
}

impl Strips {
    /// Finds the cells whose centres lie within each piece's edge. `discs` has one for each class of sizes.
    #[inline(always)]
    pub(super) fn lay_out<V: Vector>(&mut self, discs: &[Disc], classes: V, circles: &Circles<V>) {
        let (zero, half, one, eighth) = (V::splat(0.0), V::splat(0.5), V::splat(1.0), V::splat(1.0 / STRIP as f32));
        let ([x, y], [across, up]) = ([circles.offsets[0] - half, circles.offsets[1] - half], circles.radii);
        // Rounded to a multiple of 2^-24, a row's height adds up exactly. A drift would move mass across a seam.
        let (per_across, per_up) = (one / across, (one / up + half) - half);
        self.corners = circles.corners;
        classes.store_whole(&mut self.classes);
        store(of_class(discs, classes, |disc| disc.least_squared) * per_across * per_up - one, &mut self.sizes);
        store(per_across, &mut self.per_radii[0]);
        store(per_up, &mut self.per_radii[1]);

        let (mut edges, mut phases) = ([zero; MOST_PIECES], [0.0; MOST_LANES]);
        let pieces = discs.iter().map(|disc| disc.count as usize).fold(1, usize::max).min(MOST_PIECES);
        for piece in 0..pieces {
            edges[piece] = of_class(discs, classes, |disc| disc.edges[piece]);
        }
        for lane in 0..V::LANES {
            phases[lane] = circles.corners[0][lane].rem_euclid(ALIGNMENT) as i32 as f32;
        }
        let (phases, first) = (V::load(&phases), (x - edges[0] * across).floor() + one);
        let left = ((first + phases) * V::splat(1.0 / ALIGNMENT as f32)).floor() * V::splat(ALIGNMENT as f32) - phases;
        left.store_whole(&mut self.left);
        store(left - x, &mut self.to_left);
        let mut count = 0;
        for piece in (0..pieces).rev() {
            let (first, last) = ((x - edges[piece] * across).floor() + one, (x + edges[piece] * across).floor());
            let end =
                zero.keep_below(edges[piece], ((last - left) * eighth).floor() + one).min(V::splat(MOST_STRIPS as f32));
            ((first - left) * eighth).floor().store_whole(&mut self.reached[piece][0]);
            end.store_whole(&mut self.reached[piece][1]);
            count = if piece == 0 { end.largest() as usize } else { count };
        }

        let to_middle = V::splat(0.5 * (STRIP - 1) as f32);
        let (mut middle, mut used) = (left - x + to_middle, zero);
        for strip in 0..count.min(MOST_STRIPS) {
            let gap = (middle.abs() - to_middle).max(zero) * per_across;
            // A smaller edge has a shorter chord in f32 too, so each piece's pairs lie among those of the first.
            let (mut first_row, start) = (zero, used);
            for piece in 0..pieces {
                let height = (edges[piece] * edges[piece] - gap * gap).max(zero).sqrt() * up;
                let (first, last) = ((y - height).floor() + one, (y + height).floor());
                first_row = if piece == 0 { first } else { first_row };
                let skipped = ((first - first_row) * half).floor();
                let pairs = ((last - first_row) * half).floor() + one - skipped;
                let chords = &mut self.chords[piece][strip];
                (start + skipped).store_whole(&mut chords.start);
                pairs.store_whole(&mut chords.pairs);
                store((first_row + skipped + skipped - y) * per_up, &mut chords.up);
                used = if piece == 0 { used + pairs } else { used };
            }
            first_row.store_whole(&mut self.first_rows[strip]);
            middle = middle + V::splat(STRIP as f32);
        }
    }

    /// The strips that a piece of one copy reaches.
    #[inline(always)]
    fn reached(&self, piece: usize, lane: usize) -> core::ops::Range<usize> {
        self.reached[piece][0][lane] as usize..(self.reached[piece][1][lane] as usize).min(MOST_STRIPS)
    }

    /// A cell's area for one copy, in square support radii.
    #[inline(always)]
    pub(super) fn cell_area(&self, lane: usize) -> f64 {
        f64::from(self.per_radii[0][lane % MOST_LANES]) * f64::from(self.per_radii[1][lane % MOST_LANES])
    }

    /// Writes one copy's weights, strip after strip, and returns their sum. A core starts from zeros, and is so much
    /// fainter than the kernel around it that its weights may be negative.
    #[inline(always)]
    pub(super) fn weigh<V: Vector>(&self, discs: &[Disc], lane: usize, weights: &mut [Pair]) -> f32 {
        let (lane, zero) = (lane % MOST_LANES, V::splat(0.0));
        let (disc, mut total) = (&discs[self.classes[lane] as usize], zero);
        let least = if disc.has_rim == 0 {
            self.update::<V>(
                0,
                0.0,
                lane,
                weights,
                #[inline(always)]
                |_, _| (zero, zero),
            );
            V::splat(f32::MIN)
        } else {
            let rim = self.coefficients::<V, RIM_TERMS>(disc, 0, lane);
            total = self.update(
                0,
                disc.edges[0],
                lane,
                weights,
                #[inline(always)]
                |beyond: V, _| {
                    let root = beyond.keep_negative(beyond.polynomial(&rim));
                    let weight = (root * root) * (root * root);
                    (weight, weight)
                },
            );
            zero
        };
        for piece in 1..(disc.count as usize).min(MOST_PIECES) {
            let inner = self.coefficients::<V, INNER_TERMS>(disc, piece, lane);
            // A plain choice between new and old would be compiled to a masked store, which is slow on AMD.
            total = total
                + self.update(
                    piece,
                    disc.edges[piece],
                    lane,
                    weights,
                    #[inline(always)]
                    |beyond: V, old| {
                        let change = beyond.keep_negative(beyond.polynomial(&inner).max(least) - old);
                        (old + change, change)
                    },
                );
        }
        total.sum()
    }

    /// A piece's coefficients for one copy's size.
    #[inline(always)]
    fn coefficients<V: Vector, const N: usize>(&self, disc: &Disc, piece: usize, lane: usize) -> [V; N] {
        let ([constant, linear, square], size) = (&disc.pieces[piece], V::Eight::splat(self.sizes[lane]));
        let mixed =
            V::Eight::load(square).mul_add(size, V::Eight::load(linear)).mul_add(size, V::Eight::load(constant));
        let (mixed, mut coefficients) = (array(mixed), [V::splat(0.0); N]);
        for power in 0..N {
            coefficients[power] = V::splat(mixed[power]);
        }
        coefficients
    }

    /// Replaces each weight that a piece reaches by the first of `rule(s - edge^2, weight)`, and adds up the second.
    #[inline(always)]
    fn update<V: Vector>(
        &self,
        piece: usize,
        edge: f32,
        lane: usize,
        weights: &mut [Pair],
        rule: impl Fn(V, V) -> (V, V),
    ) -> V {
        let (per_across, strips) = (V::splat(self.per_radii[0][lane]), self.reached(piece, lane));
        let mut columns = V::load(&COLUMNS) + V::splat(self.to_left[lane] + (strips.start * STRIP) as i32 as f32);
        let per_up = V::splat(self.per_radii[1][lane]);
        let (step, mut total) = (if V::LANES > STRIP { per_up + per_up } else { per_up }, V::splat(0.0));
        for chords in self.chords[piece].get(strips).unwrap_or_default() {
            let across = (columns * per_across).mul_add(columns * per_across, V::splat(-edge * edge));
            // One long sum would lose the digits that the mass needs.
            let (mut up, mut sum) = (V::splat(chords.up[lane]), V::splat(0.0));
            up = if V::LANES > STRIP { V::load(&ROWS).mul_add(per_up, up) } else { up };
            for pair in &mut weights[chords.start[lane] as usize..][..chords.pairs[lane] as usize] {
                for cells in pair.chunks_exact_mut(V::LANES) {
                    let (weight, term) = rule(up.mul_add(up, across), V::load(cells));
                    cells.copy_from_slice(weight.lanes());
                    (sum, up) = (sum + term, up + step);
                }
            }
            (total, columns) = (total + sum, columns + V::splat(STRIP as f32));
        }
        total
    }

    /// Adds `factor` times one copy's weights to those cells that the sheet has.
    #[inline(always)]
    pub(super) fn add<V: Vector>(&self, lane: usize, weights: &[Pair], factor: f64, sheet: &mut Sheet<'_>) {
        let lane = lane % MOST_LANES;
        let (left, y) = (self.corners[0][lane] + i64::from(self.left[lane]), self.corners[1][lane]);
        for strip in 0..self.reached(0, lane).end {
            let (chords, first) =
                (&self.chords[0][strip], [left + (strip * STRIP) as i64, y + i64::from(self.first_rows[strip][lane])]);
            let pairs = &weights[chords.start[lane] as usize..][..chords.pairs[lane] as usize];
            Fours { all: cast(pairs), step: 1, own: 0, across: STRIP / 4, rows: 2 * pairs.len() }
                .add::<V>(first, factor, sheet);
        }
    }
}

/// For each lane, a number from the disc of its class.
#[inline(always)]
fn of_class<V: Vector>(discs: &[Disc], classes: V, number: impl Fn(&Disc) -> f32) -> V {
    let (mut numbers, mut class) = (V::splat(0.0), V::splat(0.0));
    for disc in discs {
        (numbers, class) = (classes.select_below(class, numbers, V::splat(number(disc))), class + V::splat(1.0));
    }
    numbers
}
