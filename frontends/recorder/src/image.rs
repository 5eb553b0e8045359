//! One sum or mean of one frame, as its FITS file holds it. A running simulation and a later redrawing both make their
//! pictures from this.

use std::borrow::Cow;

use crate::Result;
use crate::look::Look;
use crate::memory::zeros;
use crate::picture::{Marker, Picture, Scale, running, sky};
use crate::subject::{Per, Subject};
use crate::units::Unit;

pub enum Grid {
    Plane([usize; 2]),
    /// A volume or a cube: planes of these cells, each one `step` thick.
    Stack {
        cells: [usize; 2],
        step: Unit,
    },
    Sky {
        nside: usize,
    },
}

/// When an image is from.
pub struct Epoch {
    /// In `unit`.
    pub time: f64,
    pub unit: Unit,
    pub scale_factor: Option<f64>,
}

pub struct Image<'a> {
    pub subject: Subject,
    pub types: Vec<String>,
    pub per: Per,
    pub grid: Grid,
    pub values: Vec<f64>,
    /// The symbols alone.
    pub unit: Unit,
    /// Of a mean, in no particular unit.
    pub weights: Option<Cow<'a, [f64]>>,
    pub markers: Vec<Marker>,
    /// The extent along x, in `length_unit`. A sky's is 0.
    pub width: f64,
    pub length_unit: Unit,
    pub is_comoving: bool,
    pub epoch: Epoch,
}

impl Epoch {
    /// `latest` is the time that sets the unit and the decimals.
    pub fn caption(&self, latest: f64) -> String {
        let unit = self.unit.natural_for(latest);
        let symbol = if latest == 0.0 { String::new() } else { unit.typeset() };
        let time = format!("t = {} {symbol}", running(self.time * unit.factor, latest.abs() * unit.factor));
        // Adding zero turns the rounded -0.00 of a scale factor just above 1 into 0.00.
        match self.scale_factor.map(|a| ((1.0 / a - 1.0) * 100.0).round() / 100.0 + 0.0) {
            // Some snapshots do not say how old their universe is.
            Some(z) if self.time == 0.0 => format!("z = {z:.2}"),
            Some(z) => format!("z = {z:.2}, {}", time.trim_end()),
            None => time.trim_end().into(),
        }
    }
}

impl Image<'_> {
    pub fn convert(&mut self, unit: &Unit) -> Result<()> {
        let wrong = || format!("{} cannot be converted to {}", self.unit.name(), unit.name());
        let factor = self.unit.over(unit).ok_or_else(wrong)?;
        self.values.iter_mut().for_each(|value| *value *= factor);
        self.unit = unit.clone();
        Ok(())
    }

    /// The image as a picture shows it: a volume or a cube integrated along its third axis, and a sky laid out flat.
    pub fn flattened(mut self) -> Result<Self> {
        let cells = match &self.grid {
            Grid::Plane(cells) => *cells,
            Grid::Sky { nside } => {
                self.values = sky::mollweide(&self.values, *nside)?;
                self.weights =
                    self.weights.map(|weights| sky::mollweide(&weights, *nside)).transpose()?.map(Cow::Owned);
                sky::cells(*nside)
            }
            Grid::Stack { cells, .. } if self.subject.is_mean => {
                let weight = |index: usize| match self.values[index].is_nan() {
                    true => 0.0,
                    false => self.weights.as_ref().map_or(1.0, |weights| weights[index]),
                };
                let term = |index: usize| if weight(index) == 0.0 { 0.0 } else { weight(index) * self.values[index] };
                let (mut means, weights) = (self.stacked(*cells, term)?, self.stacked(*cells, weight)?);
                sphgrid::weighted_mean(&mut means, &weights, f64::NAN).map_err(|error| error.to_string())?;
                (self.values, self.weights) = (means, Some(weights.into()));
                *cells
            }
            Grid::Stack { cells, step } => {
                let unit = self.unit.integrated_over(step);
                (self.values, self.unit) =
                    (self.stacked(*cells, |index| unit.factor * self.values[index])?, unit.bare());
                *cells
            }
        };
        Ok(Self { grid: Grid::Plane(cells), ..self })
    }

    /// The sums of `term` along the third axis.
    fn stacked(&self, [nx, ny]: [usize; 2], term: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let mut sums: Vec<f64> = zeros(nx * ny)?;
        for first in (0..self.values.len()).step_by(nx * ny) {
            sums.iter_mut().zip(first..).for_each(|(sum, index)| *sum += term(index));
        }
        Ok(sums)
    }

    /// The picture of a flattened image. `latest` is as for the caption.
    pub fn picture(&self, look: &Look, latest: f64) -> Picture<'_> {
        let Grid::Plane(cells) = self.grid else { unreachable!("the image has been flattened") };
        let mut label = look.label.clone().unwrap_or_else(|| self.subject.title(&self.types, self.per));
        // A label that ends in a bracket has its own unit.
        if self.unit.has_symbols() && !label.ends_with(']') {
            label = format!("{label} [{}]", self.unit.typeset());
        }
        let mut style = look.style;
        if self.subject.is_velocity() && style.range.is_none() {
            style.scale = style.scale.or(Some(Scale::Linear));
        }
        Picture {
            cells,
            values: &self.values,
            weights: self.weights.as_deref(),
            markers: &self.markers,
            style,
            label,
            caption: self.epoch.caption(latest),
            width: self.width,
            length_unit: &self.length_unit,
            is_comoving: self.is_comoving,
        }
    }
}
