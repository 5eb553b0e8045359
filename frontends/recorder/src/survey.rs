//! Sums over all live particles on all ranks: their centre, size and motion. Every function here is collective.

use std::f64::consts::TAU;
use std::sync::{Mutex, PoisonError};

use crate::Result;
use crate::host::Host;
use crate::vector::{Vector, add, cross, dot, scaled};

/// A type is cut into at most this many tasks, of at least `SHORTEST_TASK` slots. The cuts depend on its count alone,
/// so the number of threads changes no bit.
const MOST_TASKS: usize = 256;
const SHORTEST_TASK: usize = 8192;

/// Calls `add` with the `columns` of each particle whose values are all finite, or only of the one with this `id`.
fn sum_over<const COLUMNS: usize, const SUMS: usize>(
    host: &Host,
    types: &[String],
    id: Option<i128>,
    columns: [&str; COLUMNS],
    add: impl Fn([f64; COLUMNS], &mut [f64; SUMS]) + Sync,
) -> Result<[f64; SUMS]> {
    let mut total = host.ranks.together(|| {
        let mut total = [0.0; SUMS];
        for name in types {
            let kind = host.particles(name)?;
            let (sources, ids) = (host.comparable(kind, columns, types)?, id.map(|_| kind.source("id")).transpose()?);
            let length = kind.count.div_ceil(MOST_TASKS).max(SHORTEST_TASK);
            let parts: Vec<_> = (0..kind.count.div_ceil(length)).map(|_| Mutex::new(Ok([0.0; SUMS]))).collect();
            host.threads.for_each(parts.len(), &|task| {
                let mut sums = [0.0; SUMS];
                let visited = kind.for_live(task * length..kind.count.min((task + 1) * length), |batch| {
                    if let Some((ids, id)) = ids.zip(id) {
                        batch.find(&ids, id);
                    }
                    let values = sources.each_ref().map(|source| batch.read(source));
                    let particles = (0..batch.index().len()).map(|i| std::array::from_fn(|column| values[column][i]));
                    particles
                        .filter(|particle: &[f64; COLUMNS]| particle.iter().all(|value| value.is_finite()))
                        .for_each(|particle| add(particle, &mut sums));
                });
                *parts[task].lock().unwrap_or_else(PoisonError::into_inner) = visited.map(|()| sums);
            });
            host.threads.check()?;
            for part in parts {
                let sums = part.into_inner().unwrap_or_else(PoisonError::into_inner)?;
                total.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
            }
        }
        Ok(total)
    })?;
    host.ranks.sum_alike(&mut total);
    Ok(total)
}

fn accumulate(sums: &mut [f64], weight: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

/// The vector whose weighted sum is `sums`, unless there was no weight or the sums overflowed.
fn mean(sums: &[f64], weight: f64) -> Option<Vector> {
    Some([0, 1, 2].map(|axis| sums[axis] / weight)).filter(|mean| weight > 0.0 && mean.iter().all(|x| x.is_finite()))
}

/// The position of the particle with this ID: among `types`, or else whichever type it has become.
pub fn position_of(host: &Host, id: i128, types: Option<&[String]>) -> Result<Option<Vector>> {
    let searched = host.types.iter().filter(|kind| kind.has("id") && types.is_none_or(|of| of.contains(&kind.name)));
    let types: Vec<String> = searched.map(|kind| kind.name.clone()).collect();
    let sums: [f64; 4] =
        sum_over(host, &types, Some(id), ["x", "y", "z"], |[x, y, z], sums| accumulate(sums, 1.0, &[x, y, z, 1.0]))?;
    crate::require!(sums[3] <= 1.0, "{} particles have the ID {id}", sums[3]);
    Ok(mean(&sums, sums[3]))
}

/// The centre of mass of the periodic copies nearest to `guess`, or None if there is no mass.
pub fn centre_of_mass(host: &Host, types: &[String], guess: Option<Vector>) -> Result<Option<Vector>> {
    let origin = match guess {
        Some(guess) => guess,
        None if host.shortest_period().is_some() => circular_mean(host, types)?,
        None => host.box_centre(),
    };
    let sums: [f64; 4] = sum_over(host, types, None, ["x", "y", "z", "mass"], |[x, y, z, mass], sums| {
        let [x, y, z] = host.offset(origin, [x, y, z]);
        accumulate(sums, mass, &[x, y, z, 1.0]);
    })?;
    Ok(mean(&sums, sums[3]).map(|offset| add(origin, offset)))
}

/// Takes each periodic axis as a circle, and gives the direction of the mean. It does not care where the edges are.
fn circular_mean(host: &Host, types: &[String]) -> Result<Vector> {
    let per_length = host.period.map(|period| if period > 0.0 { TAU / period } else { 0.0 });
    let sums: [f64; 6] = sum_over(host, types, None, ["x", "y", "z", "mass"], |particle, sums| {
        for axis in 0..3 {
            let (sine, cosine) = ((particle[axis] * per_length[axis]) as f32).sin_cos();
            accumulate(&mut sums[2 * axis..], particle[3], &[sine.into(), cosine.into()]);
        }
    })?;
    Ok([0, 1, 2].map(|axis| sums[2 * axis].atan2(sums[2 * axis + 1]) / TAU * host.period[axis]))
}

/// The radius about `centre` that holds this share of the mass, to 5%. None if that mass is all at the centre.
pub fn radius_holding(host: &Host, types: &[String], centre: Vector, share: f64) -> Result<Option<f64>> {
    /// Bins of 2^(1/16) in radius, about the geometric mean.
    const BINS: usize = 256;
    const PER_OCTAVE: f64 = 16.0;
    let octave = |position: Vector| {
        let offset = host.offset(centre, position);
        Some(0.5 * dot(offset, offset).log2()).filter(|octave| octave.is_finite())
    };
    let columns = ["x", "y", "z", "mass"];
    let [octaves, mass] = sum_over(host, types, None, columns, |[x, y, z, mass], sums| {
        if let Some(octave) = octave([x, y, z]) {
            accumulate(sums, mass.abs(), &[octave, 1.0]);
        }
    })?;
    let first = octaves / mass - 0.25 * BINS as f64 / PER_OCTAVE;
    if !first.is_finite() {
        return Ok(None);
    }
    let bins: [f64; BINS] = sum_over(host, types, None, columns, |[x, y, z, mass], bins| {
        let bin = octave([x, y, z]).map_or(0, |octave| ((octave - first) * PER_OCTAVE) as usize);
        bins[bin.min(BINS - 1)] += mass.abs();
    })?;
    let mut missing = share * bins.iter().sum::<f64>();
    let last = bins.iter().position(|mass| {
        missing -= mass;
        missing <= 0.0
    });
    Ok(last.map(|bin| (first + (bin + 1) as f64 / PER_OCTAVE).exp2()))
}

/// The weight of matter at a distance r within `radius`: (1 - r^2 / radius^2)^2. It falls smoothly to zero, so a
/// particle that crosses the edge jolts nothing.
#[inline]
pub fn window(offset: Vector, radius: f64) -> f64 {
    (1.0 - dot(offset, offset) / (radius * radius)).max(0.0).powi(2)
}

pub struct Motion {
    /// In the types' common unit.
    pub velocity: Vector,
    /// The angular momentum for each unit of mass, about the matter's own centre and velocity.
    pub spin: Vector,
}

/// The motion of the matter within the [`window`], or None if there is none.
pub fn motion(host: &Host, types: &[String], centre: Vector, radius: f64) -> Result<Option<Motion>> {
    let columns = ["x", "y", "z", "vx", "vy", "vz", "mass"];
    let sums: [f64; 10] = sum_over(host, types, None, columns, |[x, y, z, vx, vy, vz, mass], sums| {
        let (offset, velocity) = (host.offset(centre, [x, y, z]), [vx, vy, vz]);
        let weight = mass * window(offset, radius);
        if weight != 0.0 {
            accumulate(sums, weight, [offset, velocity, cross(offset, velocity)].as_flattened());
            sums[9] += weight;
        }
    })?;
    let [Some(offset), Some(velocity), Some(spin)] = [0, 3, 6].map(|first| mean(&sums[first..], sums[9])) else {
        return Ok(None);
    };
    Ok(Some(Motion { velocity, spin: add(spin, scaled(cross(offset, velocity), -1.0)) }))
}
