//! Spreads particles that have no smoothing length.
//!
//! A particle's size depends on its neighbours, some of which are on other ranks. With nothing but a sum to work with,
//! every rank gets all positions. A type with too many for that makes do with the neighbours on each rank.

use sphgrid::{Column, Method, Report, View};

use crate::deposit::{GHOST, Reading, Sizes};
use crate::host::{Host, HostKernel, ParticleType};
use crate::memory::zeros;
use crate::settings::Estimator;
use crate::{Result, require};

/// The most particles whose positions every rank gets. They take it 32 bytes each, and 44 more for the tree.
const MOST_SHARED: usize = 1 << 22;

/// The neighbours of one type's particles at one moment. The maps of that moment share them.
pub struct Neighbours {
    pub type_name: String,
    /// Whether they are all there, and not only this rank's.
    pub are_complete: bool,
    /// [`GHOST`] values for each of the other ranks' particles.
    ghosts: Vec<f64>,
    /// The live particles with a position, ghosts included.
    count: usize,
    /// The smoothing length of each slot, and the number of neighbours that it holds.
    sizes: Option<(usize, Vec<f64>)>,
}

/// Visits each live particle that has a position, as it would be a ghost.
fn for_each_position(host: &Host, kind: &ParticleType, mut visit: impl FnMut([f64; GHOST])) -> Result<()> {
    let (sources, volumes) = (host.positions(kind)?, host.volumes(kind)?);
    kind.for_live(0..kind.count, |batch| {
        let ([x, y, z], volume) = (sources.map(|source| batch.read(&source)), batch.read(&volumes));
        let positions = (0..batch.index().len()).map(|i| [x[i], y[i], z[i], volume[i]]);
        positions.filter(|position| position[..3].iter().all(|x| x.is_finite())).for_each(&mut visit);
    })
}

impl Neighbours {
    /// Collective.
    pub fn gather(host: &Host, kind: &ParticleType) -> Result<Self> {
        let ranks = &host.ranks;
        let mut counts: Vec<f64> = ranks.together(|| {
            let mut counts = zeros(ranks.count)?;
            for_each_position(host, kind, |_| counts[ranks.rank] += 1.0)?;
            Ok(counts)
        })?;
        ranks.sum(&mut counts);
        let [before, own, all] = [&counts[..ranks.rank], &counts[ranks.rank..=ranks.rank], &counts[..]]
            .map(|counts| counts.iter().sum::<f64>() as usize);

        let (mut ghosts, are_complete) = (Vec::new(), ranks.count == 1 || all <= MOST_SHARED);
        if ranks.count > 1 && are_complete {
            ghosts = ranks.together(|| {
                let mut positions = zeros(GHOST * all)?;
                let mut places = positions[GHOST * before..GHOST * (before + own)].chunks_mut(GHOST);
                for_each_position(host, kind, |position| {
                    places.next().into_iter().for_each(|place| place.copy_from_slice(&position))
                })?;
                Ok(positions)
            })?;
            ranks.sum(&mut ghosts);
            ghosts.drain(GHOST * before..GHOST * (before + own));
        }
        Ok(Self { type_name: kind.name.clone(), are_complete, count: own + ghosts.len() / GHOST, ghosts, sizes: None })
    }

    /// Adds the particles to `grid` by the map's estimator: `sph`, `acic` or `tess`.
    pub fn deposit(
        &mut self,
        host: &Host,
        (estimator, neighbours): (Estimator, usize),
        reading: Reading<'_>,
        kernel: &HostKernel,
        view: View,
        grid: &mut [f64],
    ) -> Result<Report> {
        // The first stars of a run have fewer neighbours than were asked for, and the very first is a point.
        let neighbours = neighbours.min(self.count.saturating_sub(1));
        // Voronoi cells need particles that span a volume.
        let is_too_few = neighbours == 0 || (estimator == Estimator::Tess && self.count < 4);
        if is_too_few {
            return reading.deposit(host, view, Method::Exact(kernel.kernel()), grid);
        }
        let cell_volumes;
        let estimator = match estimator {
            Estimator::Acic => sphgrid::Estimator::acic(neighbours),
            Estimator::Tess => {
                require!(self.are_complete, "`tess` takes at most {MOST_SHARED} particles on several ranks: use `sph`");
                if reading.kind.has("volume") {
                    cell_volumes = self.cell_volumes(host, reading.kind)?;
                    sphgrid::Estimator::tess().cell_volumes(Column::new(&cell_volumes))
                } else {
                    sphgrid::Estimator::tess()
                }
            }
            _ => {
                let mut reading = reading;
                reading.sizes = Sizes::Estimated(self.sizes(host, reading.kind, neighbours, kernel.support_per_h)?);
                return reading.deposit(host, view, Method::Exact(kernel.kernel()), grid);
            }
        };
        let estimator = estimator.ghosts(self.ghosts.len() / GHOST).threads(&host.threads);
        let mut reading = reading;
        (reading.ghosts, reading.keeps_cut_particles) = (&self.ghosts, true);
        let size = estimator
            .workspace_size(&view, reading.field_count(), reading.count())
            .map_err(|error| error.to_string())?;
        let mut workspace = zeros(size.best).or_else(|_| zeros(size.minimum))?;
        Ok(reading.lend(host, |particles| estimator.deposit(&view, particles, grid, &mut workspace))?.particles)
    }

    /// Of the slots, and then of the ghosts.
    fn cell_volumes(&self, host: &Host, kind: &ParticleType) -> Result<Vec<f64>> {
        let (source, mut all) = (host.volumes(kind)?, zeros(kind.count + self.ghosts.len() / GHOST)?);
        kind.for_live(0..kind.count, |batch| {
            batch.index().iter().zip(batch.read(&source)).for_each(|(&index, volume)| all[index] = volume)
        })?;
        all[kind.count..].iter_mut().zip(self.ghosts.chunks(GHOST)).for_each(|(volume, ghost)| *volume = ghost[3]);
        Ok(all)
    }

    fn sizes(&mut self, host: &Host, kind: &ParticleType, neighbours: usize, support_per_h: f64) -> Result<&[f64]> {
        if let Some(known) = self.sizes.take().filter(|(known, _)| *known == neighbours) {
            return Ok(&self.sizes.insert(known).1);
        }
        let mut reading = Reading::of_mass(host, kind)?;
        reading.ghosts = &self.ghosts;
        let search = sphgrid::Estimator::sph(neighbours).ghosts(self.ghosts.len() / GHOST).threads(&host.threads);
        let size = search.search_workspace_size(reading.count()).map_err(|error| error.to_string())?;
        let (mut sizes, mut workspace) = (zeros(kind.count)?, zeros(size.best)?);
        // A bad particle gets NaN, which the deposit reports.
        let _ = reading
            .lend(host, |particles| search.neighbour_distances(particles, host.period, &mut sizes, &mut workspace))?;
        sizes.iter_mut().for_each(|support| *support /= support_per_h);
        Ok(&self.sizes.insert((neighbours, sizes)).1)
    }
}
