//! Particles, and their deposit in one call.

use sphgrid::{Column, Field, Kernel, KernelSpec, Particles, Report, Settings, Shape, View};

use crate::support::Random;

pub fn kernel(shape: Shape<'_>, tolerance: f64) -> Kernel<'static> {
    let spec = KernelSpec::new(shape, 1.0).tolerance(tolerance);
    spec.build(vec![0; spec.size().unwrap()].leak()).unwrap()
}

/// The same with a sharp rim.
pub fn sharp(shape: Shape<'_>, tolerance: f64) -> Kernel<'static> {
    let spec = KernelSpec::new(shape, 1.0).tolerance(tolerance).sharp_rim(true);
    spec.build(vec![0; spec.size().unwrap()].leak()).unwrap()
}

pub fn unit(z: f64, longitude: f64) -> [f64; 3] {
    let radius = (1.0 - z * z).sqrt();
    [radius * longitude.cos(), radius * longitude.sin(), z]
}

#[derive(Clone, Default)]
pub struct Gas {
    pub position: [Vec<f64>; 3],
    pub support: Vec<f64>,
    pub mass: Vec<f64>,
    /// Between 1 and 2. The second field is the mass times this.
    pub value: Vec<f64>,
}

impl Gas {
    pub fn one(position: [f64; 3], support: f64) -> Self {
        let mut gas = Self::default();
        gas.push(position, support, 1.0, 1.0);
        gas
    }

    /// Particles in the cube from -1 to 1, whose supports are spread evenly in the logarithm.
    pub fn cloud(count: usize, [least, largest]: [f64; 2], seed: u64) -> Self {
        let (mut gas, mut random) = (Self::default(), Random(seed));
        for _ in 0..count {
            let position = [(); 3].map(|()| random.between(-1.0, 1.0));
            gas.push(position, random.spread(least, largest), random.between(0.5, 1.5), random.between(1.0, 2.0));
        }
        gas
    }

    pub fn push(&mut self, position: [f64; 3], support: f64, mass: f64, value: f64) {
        (0..3).for_each(|axis| self.position[axis].push(position[axis]));
        self.support.push(support);
        self.mass.push(mass);
        self.value.push(value);
    }

    pub fn at(&self, index: usize) -> [f64; 3] {
        self.position.each_ref().map(|values| values[index])
    }

    pub fn part(&self, indices: impl Iterator<Item = usize>) -> Self {
        let mut part = Self::default();
        indices.for_each(|i| part.push(self.at(i), self.support[i], self.mass[i], self.value[i]));
        part
    }

    /// Lends out the particles, with one or two fields.
    pub fn with<R>(&self, fields: usize, call: impl FnOnce(&Particles<'_>) -> R) -> R {
        let both = [Field::mass(), Field::mass().value(Column::new(&self.value))];
        let particles =
            Particles::new(self.mass.len()).position(self.position.each_ref().map(|values| Column::new(values)));
        call(&particles.h(Column::new(&self.support)).mass(Column::new(&self.mass)).fields(&both[..fields]))
    }

    /// `settings` must be for this view.
    pub fn deposit(&self, view: &View, settings: Settings<'_>, fields: usize) -> (Vec<f64>, Report) {
        let (settings, mut grid) = (settings.fields(fields), vec![0.0; fields * view.cell_count().unwrap()]);
        let mut workspace = vec![0; settings.workspace_size().unwrap().best];
        let report = self.with(fields, |particles| settings.deposit(particles, &mut grid, &mut workspace).unwrap());
        (grid, report)
    }
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { most.max(value) })
}

/// The largest difference, as a fraction of the largest wanted value.
pub fn difference(ours: &[f64], wanted: &[f64]) -> f64 {
    assert_eq!(ours.len(), wanted.len());
    largest(ours.iter().zip(wanted).map(|(a, b)| (a - b).abs()))
        / largest(wanted.iter().map(|value| value.abs())).max(1e-300)
}
