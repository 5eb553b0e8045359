//! A map of column density, and the comparisons that the papers make between maps.

use sphgrid::{Method, Particles, Settings, View};

use super::Result;

#[derive(Clone)]
pub struct Map {
    pub nx: usize,
    /// Row by row, with x running fastest.
    pub values: Vec<f64>,
}

impl Map {
    /// Projects particles on the calling thread, into a view that is `nx` pixels wide.
    pub fn project(view: View, nx: usize, method: Method<'_>, particles: &Particles<'_>) -> Result<Self> {
        let settings = Settings::new(view, method);
        let mut values = vec![0.0; view.cell_count()?];
        let mut workspace = vec![0; settings.workspace_size()?.best];
        settings.deposit(particles, &mut values, &mut workspace)?.check()?;
        Ok(Self { nx, values })
    }

    /// Projects the unit square.
    pub fn unit_square(side: usize, method: Method<'_>, particles: &Particles<'_>) -> Result<Self> {
        Self::project(View::projection([side; 2], [0.0; 2], [1.0; 2]), side, method, particles)
    }

    /// Averages square blocks of pixels, to leave `nx` across.
    pub fn downsampled(&self, nx: usize) -> Self {
        let factor = self.nx / nx;
        let mut values = vec![0.0; self.values.len() / (factor * factor)];
        for (y, row) in self.values.chunks(self.nx).enumerate() {
            for (mean, block) in values[y / factor * nx..].iter_mut().zip(row.chunks(factor)) {
                *mean += block.iter().sum::<f64>() / (factor * factor) as f64;
            }
        }
        Self { nx, values }
    }

    pub fn mean(&self) -> f64 {
        self.values.iter().sum::<f64>() / self.values.len() as f64
    }

    /// Percentiles of 100 |test - reference| / reference, over the pixels where the reference is above `floor`.
    pub fn percent_errors<const N: usize>(&self, reference: &Self, floor: f64, ranks: [f64; N]) -> [f64; N] {
        let pairs = self.values.iter().zip(&reference.values).filter(|(_, reference)| **reference > floor);
        percentiles(pairs.map(|(test, reference)| 100.0 * (test / reference - 1.0).abs()).collect(), ranks)
    }
}

pub fn percentiles<const N: usize>(mut values: Vec<f64>, ranks: [f64; N]) -> [f64; N] {
    let last = (values.len() - 1) as f64;
    ranks.map(|rank| *values.select_nth_unstable_by((last * rank / 100.0).round() as usize, f64::total_cmp).1)
}
