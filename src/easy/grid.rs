//! The output of a plan.

use alloc::vec::Vec;
use core::fmt;
use core::ops::Index;

use super::memory::zeros;
use crate::{Error, Report, View, weighted_mean};

/// The densities that a [`Plan`](crate::Plan) has made, with their shape.
///
/// A map is indexed as `grid[[field, iy, ix]]`, a volume as `grid[[field, iz, iy, ix]]`, a cube with its channel as iz,
/// and a sky as `grid[[field, pixel]]`. As with a slice, an index out of range panics.
#[derive(Clone, PartialEq)]
pub struct Grid {
    pub(super) values: Vec<f64>,
    pub(super) view: View,
    pub(super) report: Report,
    shape: Vec<usize>,
}

impl Grid {
    pub(super) fn empty(view: View, fields: usize) -> Result<Self, Error> {
        let values = zeros(view.cell_count()?.checked_mul(fields).ok_or(Error::TooLarge)?)?;
        let shape = [fields].into_iter().chain(view.shape()).collect();
        Ok(Self { values, view, report: Report::default(), shape })
    }

    /// The number of fields, and then [`View::shape`]. The last index runs fastest, as in ndarray and NumPy.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// All cells of all fields.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The same, to change units or to sum across ranks.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The same, without a copy.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// The cells of one field. Panics if there is no such field.
    pub fn field(&self, field: usize) -> &[f64] {
        assert!(field < self.shape[0], "there is no field {field} among {}", self.shape[0]);
        let cells = self.values.len() / self.shape[0];
        &self.values[field * cells..][..cells]
    }

    /// The field `weighted` over the field `weights`, and `fill` where there is no weight. See [`weighted_mean`].
    pub fn mean(&self, weighted: usize, weights: usize, fill: f64) -> Result<Vec<f64>, Error> {
        if weighted.max(weights) >= self.shape[0] {
            return Err(Error::Fields);
        }
        let mut mean = zeros(self.field(weighted).len())?;
        mean.copy_from_slice(self.field(weighted));
        weighted_mean(&mut mean, self.field(weights), fill).map(|()| mean)
    }

    /// Where the grid stands.
    pub fn view(&self) -> &View {
        &self.view
    }

    /// What became of the particles, numbered through all sets that were added.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl<const AXES: usize> Index<[usize; AXES]> for Grid {
    type Output = f64;

    fn index(&self, index: [usize; AXES]) -> &f64 {
        let pairs = || index.iter().zip(&self.shape);
        let is_inside = AXES == self.shape.len() && pairs().all(|(index, length)| index < length);
        assert!(is_inside, "the index {index:?} is outside the shape {:?}", self.shape);
        &self.values[pairs().fold(0, |offset, (index, length)| offset * length + index)]
    }
}

impl fmt::Debug for Grid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Grid").field("shape", &self.shape).field("report", &self.report).finish_non_exhaustive()
    }
}
