//! A kernel's profiles as functions of one distance, in f64, for unit mass and H = 1.

use core::f64::consts::TAU;

use super::Shape;
use crate::Error;
use crate::error::require;
use crate::math::gauss::integral;
use crate::math::{at_most, interpolate, max, min, sqrt};
use crate::workspace::plain;

const PIECES: usize = 256;
/// Where each quintic piece is fitted. Both ends are among them, so the table is continuous.
const NODES: [f64; 6] =
    [0.0, 0.095_491_502_812_526_3, 0.345_491_502_812_526_3, 0.654_508_497_187_473_7, 0.904_508_497_187_473_7, 1.0];

plain!(
    /// A function of q in [0, 1] as polynomials in s = sqrt(1 - q), in which a projected edge is smooth.
    pub(crate) struct Radial {
        pieces: [[f64; 6]; PIECES],
    }
);

impl Radial {
    /// The value at `q`, and 0 from 1 on.
    #[inline(always)]
    pub(crate) fn at(&self, q: f64) -> f64 {
        if q < 1.0 { self.inside(q) } else { 0.0 }
    }

    /// The value at `q`, continued as a constant from 1 on.
    #[inline(always)]
    pub(super) fn inside(&self, q: f64) -> f64 {
        let s = sqrt((1.0 - min(q, 1.0)).abs()) * PIECES as f64;
        let index = (s as i32 as usize).min(PIECES - 1);
        let (t, c) = (s - index as f64, &self.pieces[index]);
        let t2 = t * t;
        (c[0] + c[1] * t) + t2 * ((c[2] + c[3] * t) + t2 * (c[4] + c[5] * t))
    }

    /// The largest value.
    pub(crate) fn peak(&self) -> f64 {
        (0..256).map(|step| self.at(f64::from(step) / 256.0)).fold(1e-100, max)
    }

    /// The mean over a square from this corner, by the four-point rule on so many pieces along each side.
    pub(crate) fn mean_in_square(&self, [x, y]: [f64; 2], side: f64, pieces: usize) -> f64 {
        let along_row = |y: f64| integral([x, x + side], pieces, |x| self.at(sqrt(x * x + y * y)));
        integral([y, y + side], pieces, along_row) / (side * side)
    }

    /// Fits `f`, which is called with increasing q.
    fn fit(&mut self, mut f: impl FnMut(f64) -> f64) {
        let mut inner = f(0.0);
        for (index, piece) in self.pieces.iter_mut().enumerate().rev() {
            piece[5] = inner;
            for k in (0..5).rev() {
                let s = (index as f64 + NODES[k]) / PIECES as f64;
                piece[k] = f(1.0 - s * s);
            }
            inner = piece[0];
            interpolate(&NODES, piece);
        }
    }

    /// Fits `finish(q, integral of f from 0 to q)`, and returns the integral up to 1.
    fn fit_cumulative(&mut self, f: impl Fn(f64) -> f64, finish: impl Fn(f64, f64) -> f64) -> f64 {
        let (mut reached, mut total) = (1.0, 0.0);
        self.fit(|q| {
            let s = sqrt((1.0 - q).abs());
            total += integral([s, reached], 1, |s| 2.0 * s * f(1.0 - s * s));
            reached = s;
            finish(q, total)
        });
        total
    }

    /// Replaces the function by `offset + factor * f`.
    fn rescale(&mut self, factor: f64, offset: f64) {
        for piece in &mut self.pieces {
            piece.iter_mut().for_each(|coefficient| *coefficient *= factor);
            piece[0] += offset;
        }
    }

    /// The integral along a line that passes the centre at distance `q`.
    fn along_line(&self, q: f64, pieces: usize) -> f64 {
        2.0 * integral([0.0, sqrt((1.0 - q * q).abs())], pieces, |z| self.inside(sqrt(q * q + z * z)))
    }

    /// The largest difference from `f` between the nodes, as a fraction of the largest value.
    fn misfit(&self, samples: usize, mut f: impl FnMut(f64) -> f64) -> f64 {
        let (mut worst, mut peak) = (0.0, 1e-100);
        for i in 0..samples {
            let s = (i as f64 + 0.43) / samples as f64;
            let wanted = f(1.0 - s * s);
            (worst, peak) = (max(worst, (self.inside(1.0 - s * s) - wanted).abs()), max(peak, wanted));
        }
        worst / peak
    }
}

plain!(
    pub(crate) struct Profiles {
        /// The density at a distance from the centre. For a 2D kernel it is the column density.
        pub density: Radial,
        /// The column density at a projected distance.
        pub column: Radial,
        /// The mass inside a projected distance q, over 2 pi q^2.
        pub(super) enclosed: Radial,
        /// The mass per unit thickness in a plane at a distance.
        pub in_plane: Radial,
        /// The mass beyond that plane.
        pub beyond: Radial,
    }
);

impl Profiles {
    /// Tabulates `shape`, and returns the tables' measured error as a fraction of the peak.
    pub(crate) fn build(&mut self, shape: &Shape<'_>, is_flat: bool, tolerance: f64) -> Result<f64, Error> {
        let mut valid = true;
        let mut sample = |q: f64| {
            let value = shape.at(min(q, 1.0 - f64::EPSILON));
            let value = if at_most(value, 1e100) { value } else { -1.0 };
            valid &= value >= 0.0;
            value
        };
        self.density.fit(&mut sample);
        let mut error = self.density.misfit(4 * PIECES, &mut sample);
        let mass = integral([0.0, 1.0], 64, |q| q * q * self.density.at(q));
        require(valid && mass > 1e-100, Error::Shape)?;
        self.density.rescale(1.0 / max(mass, 1e-100), 0.0);

        let pieces = if tolerance >= 1e-5 { 12 } else { 48 };
        let Self { density, column, enclosed, in_plane, beyond } = self;
        if is_flat {
            column.pieces = density.pieces;
            in_plane.fit(|q| density.along_line(q, pieces));
        } else {
            column.fit(|q| density.along_line(q, pieces));
            error = max(error, column.misfit(97, |q| density.along_line(q, 3 * pieces + 1)));
            let total = in_plane.fit_cumulative(|q| TAU * q * density.inside(q), |_, inside| inside);
            in_plane.rescale(-1.0, total);
        }
        let over_area = |q: f64, mass: f64| if q > 0.0 { mass / max(q * q, 1e-100) } else { 0.5 * column.at(0.0) };
        let mass = TAU * enclosed.fit_cumulative(|q| q * column.inside(q), over_area);
        let half = beyond.fit_cumulative(|q| in_plane.inside(q), |_, inside| inside);
        require(mass > 1e-6 && half > 1e-6, Error::Shape)?;
        let (mass, half) = (max(mass, 1e-6), max(half, 1e-6));
        for profile in [density, column, enclosed] {
            profile.rescale(1.0 / mass, 0.0);
        }
        in_plane.rescale(0.5 / half, 0.0);
        beyond.rescale(-0.5 / half, 0.5);
        Ok(error)
    }

    /// The mass below the plane at `z`.
    #[inline(always)]
    pub(crate) fn below(&self, z: f64) -> f64 {
        let beyond = self.beyond.at(z.abs());
        if z < 0.0 { beyond } else { 1.0 - beyond }
    }

    /// The integral of the density along a line at distance `q` from the centre, between two planes.
    pub(crate) fn clipped_column(&self, q: f64, low: f64, high: f64) -> f64 {
        let chord = sqrt((1.0 - min(q * q, 1.0)).abs());
        let (from, to) = (max(low, -chord), min(high, chord));
        let part = |from: f64, to: f64| {
            let pieces = if to > from { 1 + ((to - from) * 12.0) as usize } else { 0 };
            integral([from, to], pieces, |z| self.density.inside(sqrt(q * q + z * z)))
        };
        // The cusp at the centre goes on the edge of a piece.
        part(from, min(to, 0.0)) + part(max(from, 0.0), to)
    }
}
