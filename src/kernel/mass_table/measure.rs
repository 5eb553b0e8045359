//! Measures which footprints each table can serve, and from what size they can move to a coarser level.
//!
//! A round kernel is rough only at its centre and on spheres, such as its rim. So every trial is a row of cells along
//! x, and most pass close to the centre.

use core::array::from_fn;

use super::edge::{CROWDING, SplineEdge, edge_factors, nodes};
use super::{Ladder, MOST_KNOTS, MassTable};
use crate::kernel::radial::Radial;
use crate::kernel::spline::{BOOSTS, REFINEMENT, prefilter};
use crate::math::gauss::rule;
use crate::math::{cell_of, max, min, sqrt};
use crate::simd::Portable;

/// Margins for the places that are not tried, and for scaling each layer to its mass. That matters most where cells are
/// large, and one that is cut from the rim is a large share of the whole. The sweep holds them against real footprints.
const MARGIN_FOR_CELLS: f64 = 2.5;
const MARGIN_FOR_POINTS: f64 = 1.2;
/// A margin, and what is added to it over the radius: on few cells the error depends on where a joint cuts them.
const MARGIN_FOR_LEVELS: [f64; 2] = [1.3, 8.0];
/// Rows that cross the rim at a slant. On an axis it falls on a knot, which flatters a table.
const FAR_ROWS: [f64; 4] = [0.17, 0.33, 0.46, 0.57];
/// The range of thresholds. The largest is for the rim of a projected Gaussian at the tightest tolerance.
const THRESHOLDS: [f64; 2] = [12.0, 1024.0];

/// A number for each node along an axis.
type Nodes = [f64; nodes(MOST_KNOTS)];
const NO_NODES: Nodes = [0.0; nodes(MOST_KNOTS)];

/// How a row of cells samples y or z.
#[derive(Clone, Copy)]
enum Across<'a> {
    At(f64),
    /// The mean over a width, from a place on.
    Mean(f64, f64),
    /// The sum of factors times the masses up to places.
    Sum(&'a [(f64, f64)]),
}

impl Across<'_> {
    fn weights(self, knots: usize) -> Nodes {
        let mut weights = NO_NODES;
        let mut add =
            |&(factor, place): &(f64, f64)| SplineEdge::new::<Portable>(knots, place).add_to(&mut weights, factor);
        match self {
            Self::At(place) => SplineEdge::slopes(knots, place).add_to(&mut weights, 1.0),
            Self::Mean(low, width) => [(-1.0 / width, low), (1.0 / width, low + width)].iter().for_each(&mut add),
            Self::Sum(terms) => terms.iter().for_each(add),
        }
        weights
    }
}

/// A table averaged along y and z.
struct Row {
    knots: usize,
    values: Nodes,
}

impl Row {
    fn new(table: &MassTable<'_>, across: [Across<'_>; 2]) -> Self {
        let [along_y, along_z] = across.map(|across| across.weights(table.knots));
        let (mut values, is_flat) = (NO_NODES, table.values.len() == table.plane());
        for (plane, z) in table.values.chunks_exact(table.plane()).zip(along_z) {
            for (row, y) in plane.chunks_exact(table.row()).zip(along_y) {
                let weight = if is_flat { y } else { y * z };
                if weight != 0.0 {
                    values.iter_mut().zip(row.as_flattened()).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        Self { knots: table.knots, values }
    }

    fn weighted(&self, edge: SplineEdge) -> f64 {
        edge.weights.iter().zip(&self.values[edge.first as usize..]).map(|(weight, value)| weight * value).sum()
    }

    fn integral_to(&self, place: f64) -> f64 {
        self.weighted(SplineEdge::new::<Portable>(self.knots, place))
    }

    /// The mean over `width` from `low` on, or without a width the value there.
    fn mean(&self, low: f64, width: f64) -> f64 {
        match width > 0.0 {
            true => (self.integral_to(low + width) - self.integral_to(low)) / max(width, 1e-100),
            false => self.weighted(SplineEdge::slopes(self.knots, low)),
        }
    }
}

/// Places from `from` to the rim, four or more between neighbouring knots and out of step with them.
fn places(from: f64, knots: usize) -> impl Iterator<Item = f64> {
    (0..).map(move |step| from + f64::from(step) / (5.3 * knots as f64)).take_while(|&place| place < 1.0)
}

/// The place midway to the first knot.
fn half_knot(table: &MassTable<'_>) -> f64 {
    0.5 / (CROWDING * table.knots as f64)
}

/// The error at points, over the peak. It bounds that of small cells. The search stops once it exceeds `allowed`.
fn point_error(table: &MassTable<'_>, profile: &Radial, axes: usize, allowed: f64) -> f64 {
    let (mut worst, mut peak) = (0.0, 1e-100);
    // Where a kernel is smooth, the errors along the axes add up, and may do so a few knots from the centre.
    let near = (0..12).map(|step| f64::from(step) * half_knot(table)).map(|y| [y, if axes == 3 { y } else { 0.0 }]);
    for [y, z] in near.chain(FAR_ROWS.map(|y| [y, 0.0])) {
        let row = Row::new(table, [Across::At(y), Across::At(z)]);
        // A kink at the rim is missed most at the rim itself.
        for x in places(0.0, table.knots).chain([sqrt(max(1.0 - y * y - z * z, 0.0))]) {
            let truth = profile.at(sqrt(x * x + y * y + z * z));
            (worst, peak) = (max(worst, (row.mean(x, 0.0) - truth).abs()), max(peak, truth));
        }
        if MARGIN_FOR_POINTS * worst > allowed * peak {
            break;
        }
    }
    MARGIN_FOR_POINTS * worst / peak
}

/// The error in pixels of side `width`, against the finest table, over the largest pixel. The density is tried in
/// slices, where it is averaged least.
fn cell_error(table: &MassTable<'_>, finest: &MassTable<'_>, axes: usize, width: f64) -> f64 {
    // The largest pixel is least when the centre is on a corner.
    let row = Row::new(finest, [Across::Mean(0.0, width), Across::At(0.0)]);
    let peak = (0..=(1.0 / width) as u32).map(|cell| row.mean(f64::from(cell) * width, width)).fold(1e-100, max);
    let slide = |across: [Across<'_>; 2], width: f64| {
        let (ours, truth) = (Row::new(table, across), Row::new(finest, across));
        let errors = places(-min(0.5 * width, 1.0), table.knots).map(|x| ours.mean(x, width) - truth.mean(x, width));
        errors.map(f64::abs).fold(0.0, max)
    };
    // The integral up to a knot is exact, and that up to midway between two is worst.
    let errors = [0.5 * width, min(half_knot(table), 0.25 * width)].map(|before| {
        let wide = Across::Mean(-before, width);
        max(slide([wide, Across::At(0.0)], width), if axes == 3 { slide([wide; 2], 0.0) } else { 0.0 })
    });
    let far = FAR_ROWS.map(|y| slide([Across::Mean(y, width), Across::At(0.0)], width));
    MARGIN_FOR_CELLS * errors.into_iter().chain(far).fold(0.0, max) / peak
}

/// What the five coarse cells around a fine one, which is `shift` levels down, give it.
fn shares(cell: i64, shift: u32) -> [f64; 5] {
    (0..shift).fold([0.0, 0.0, 1.0, 0.0, 0.0], |shares, level| {
        let mut coarse = [0.0; 5];
        for (i, share) in ((cell >> level & 1) as usize..).zip(shares) {
            for tap in 0..3 {
                coarse[i / 2 + tap] += share * REFINEMENT[if i % 2 == 1 { 2 - tap } else { tap }];
            }
        }
        coarse
    })
}

/// A profile, and the table from which its coarse footprints are drawn.
struct CoarseTrial<'a> {
    profile: &'a Radial,
    axes: usize,
    table: &'a MassTable<'a>,
}

impl CoarseTrial<'_> {
    /// The error of a footprint that is refined by `shift` levels, over the peak. Its centre is `offset` cells from a
    /// corner along each axis.
    fn error(&self, radius: f64, boost: [f64; 2], shift: u32, offset: f64) -> f64 {
        let (factors, fine) = (edge_factors(&prefilter(shift as i32, boost)), f64::from(1 << shift));
        let (place, width) = (|edge: i64| (edge as f64 - offset) / radius, 1.0 / (fine * radius));
        let middle = cell_of(offset * fine);
        let mut refined: [(f64, f64); 12] = from_fn(|edge| (0.0, place(edge as i64 - 5)));
        for (cell, share) in shares(middle, shift).into_iter().enumerate() {
            refined[cell..].iter_mut().zip(factors).for_each(|(term, factor)| term.0 += share * factor * radius);
        }
        let row = Row::new(self.table, [Across::Sum(&refined); 2]);
        let squares = |low: f64| [0, 1].map(|node| low + rule(2)[node][0] * width).map(|x| x * x);
        let [y2, z2] = squares(place(0) + middle as f64 * width);
        let across: &[f64] = if self.axes == 3 { &[y2 + y2, y2 + z2, y2 + z2, z2 + z2] } else { &[y2, z2] };
        let truth = |low: f64| {
            let sum = |x2: f64| across.iter().map(|rest| self.profile.at(sqrt(x2 + rest))).sum::<f64>();
            squares(low).map(sum).iter().sum::<f64>() / (2 * across.len()) as f64
        };

        // The integrals up to the last eight edges, and the last five coefficients, clamped and cut as in a footprint.
        let (mut integrals, mut coefficients) = ([row.integral_to(-1.0); 8], [0.0; 5]);
        let all_shares: [[f64; 5]; 8] = from_fn(|cell| shares(cell as i64, shift));
        let (mut worst, mut peak) = (0.0, 1e-100);
        for cell in -5 - radius as i64..5 {
            integrals = from_fn(|i| if i < 7 { integrals[i + 1] } else { row.integral_to(place(cell + 4)) });
            let coefficient = radius * integrals.iter().zip(factors).map(|(sum, factor)| sum * factor).sum::<f64>();
            let is_inside = (cell as f64 + 0.5 - offset).abs() < radius - 0.5;
            coefficients.rotate_left(1);
            coefficients[4] = if is_inside { max(coefficient, 0.0) } else { 0.0 };
            for (part, shares) in all_shares[..1 << shift].iter().enumerate() {
                let value: f64 = shares.iter().zip(coefficients).map(|(share, coefficient)| share * coefficient).sum();
                let wanted = truth(place(cell - 2) + part as f64 * width);
                (worst, peak) = (max(worst, (value - wanted).abs()), max(peak, wanted));
            }
        }
        (MARGIN_FOR_LEVELS[0] + MARGIN_FOR_LEVELS[1] / radius) * worst / peak
    }

    /// The least threshold whose error is within `allowed`, with the prefilter's parameters and the error.
    fn least_threshold(&self, allowed: f64) -> Option<(f64, [f64; 2], f64)> {
        // Refining eightfold resolves the error of any coarser level, but the first has its own filter. With a whole
        // radius, an offset just above 0 cuts the most from the rim.
        const TRIALS: [(u32, f64); 10] =
            [(3, 0.5), (3, 0.01), (3, 0.25), (3, 0.4), (3, 0.75), (1, 0.5), (1, 0.01), (1, 0.25), (1, 0.75), (2, 0.1)];
        let error = |radius: f64, boost: [f64; 2], trials: &[(u32, f64)]| {
            trials.iter().map(|&(shift, offset)| self.error(radius, boost, shift, offset)).fold(0.0, max)
        };
        let (mut radius, mut boost, mut chosen_at) = (THRESHOLDS[0], BOOSTS[0], 0.0);
        while radius <= THRESHOLDS[1] {
            if radius > 1.5 * chosen_at {
                let tried = BOOSTS.map(|boost| (boost, error(radius, boost, &TRIALS[..2])));
                boost = tried.into_iter().fold(tried[0], |best, next| if next.1 < best.1 { next } else { best }).0;
                chosen_at = radius;
            }
            let mut worst = error(radius, boost, &TRIALS[..2]);
            if worst <= allowed {
                worst = max(worst, error(radius, boost, &TRIALS[2..]));
            }
            if worst <= allowed {
                return Some((radius, boost, worst));
            }
            // The error falls no faster than the sixth power of the radius, so this step is not too long.
            radius = cell_of(radius * max(libm::pow(worst / allowed, 1.0 / 6.0), 1.04) + 1.0) as f64;
        }
        None
    }
}

impl Ladder<'_> {
    /// Fills in how far each table serves, and the threshold.
    pub(super) fn measured(mut self, profile: &Radial, axes: usize, allowed: f64) -> Self {
        let (finest, mut served) = (self.tables[0], 0.0);
        for rung in (0..self.count).rev() {
            let table = self.tables[rung];
            let at_points = point_error(&table, profile, axes, allowed);
            // A small table errs in more places than are tried, and the next costs little more.
            if at_points <= allowed * if rung > 0 { 0.7 } else { 1.0 } {
                (served, self.error) = (f64::MAX, max(self.error, at_points));
            }
            // Cells of twice the support have the error of all larger ones, and those of a quarter knot that of points.
            while rung > 0 && served < 4.0 * table.knots as f64 {
                let radius = max(1.2 * served, 0.5);
                let error = cell_error(&table, &finest, axes, 1.0 / radius);
                if error > allowed {
                    break;
                }
                (served, self.error) = (radius, max(self.error, error));
            }
            self.tables[rung].largest_radius = served;
            // Levels need most of the tolerance for themselves, so they take a finer table while there is one.
            // Such a table's error is spread widely, and can add to theirs off the row that is tried. The finest errs
            // only where the kernel is rough, which that row crosses.
            let unseen = if rung > 0 { at_points } else { 0.0 };
            if self.threshold == 0.0
                && at_points <= allowed * if rung > 0 { 0.3 } else { 0.9 }
                && let Some((threshold, boost, error)) =
                    (CoarseTrial { profile, axes, table: &table }).least_threshold(allowed - unseen)
            {
                (self.threshold, self.boost, self.on_levels) = (threshold, boost, rung);
                self.error = max(self.error, error + unseen);
            }
        }
        self
    }
}
