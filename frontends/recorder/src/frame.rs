//! Makes one frame of one map: places the view, deposits every type, and sums over the ranks.

use std::time::Instant;

use sphgrid::{Depth, Measure, Method, PixelOrder, View};

use crate::Result;
use crate::cadence::Moment;
use crate::camera::Camera;
use crate::camera::vector::{Vector, add, scaled};
use crate::deposit::{Reading, Sight};
use crate::estimate::Neighbours;
use crate::host::{Host, HostKernel, ParticleType, Unit};
use crate::memory::zeros;
use crate::settings::{Estimator, Map, Output, Rays};

/// A map at one moment, before its fields are filled.
pub struct Frame<'a> {
    pub host: &'a Host,
    pub map: &'a Map,
    pub now: &'a Moment,
    pub camera: Camera,
}

pub struct Fields {
    /// One after the other, in the order of `Content::factors`.
    pub values: Vec<f64>,
    /// The bad particles that are left out.
    pub skipped: u64,
    /// Whether an estimator saw only the neighbours on each rank.
    pub has_seams: bool,
    pub deposit_seconds: f64,
}

impl Frame<'_> {
    /// What turns the host's lengths into the map's.
    pub fn length_unit(&self) -> Unit {
        Unit { factor: self.host.length_unit.factor * self.camera.expansion, ..self.host.length_unit.clone() }
    }

    pub fn pixel(&self) -> f64 {
        self.camera.width / self.map.shape.pixels[0] as f64
    }

    /// The extent along the line of sight, unless it is unlimited.
    pub fn depth(&self) -> Option<f64> {
        let given = self.map.shape.depth.map(|depth| depth / self.camera.expansion);
        match self.map.shape.output {
            Output::Volume { layers } => given.or(Some(self.pixel() * layers as f64)),
            // A slanted line of sight never leaves a periodic box.
            Output::Projection | Output::Cube(_)
                if self.host.shortest_period().is_some() && !self.map.viewpoint.is_along_an_axis() =>
            {
                given.or(Some(self.camera.width))
            }
            _ => given,
        }
    }

    /// The distance from the observer to the centre. A camera stands where the width fills its angle.
    fn distance(&self) -> Option<f64> {
        match self.map.shape.output {
            Output::Sky { .. } => Some(0.0),
            Output::Camera { angle, .. } => Some(0.5 * self.camera.width / (0.5 * angle).tan()),
            _ => None,
        }
    }

    pub fn observer(&self) -> Option<Vector> {
        self.distance().map(|distance| add(self.camera.centre, scaled(self.camera.rotation[2], distance)))
    }

    /// In a periodic box the default ends half a period beyond the centre.
    pub fn shell(&self, rays: &Rays) -> [f64; 2] {
        let far =
            self.host.shortest_period().map_or(f64::INFINITY, |period| self.distance().unwrap_or(0.0) + 0.5 * period);
        rays.shell.map_or([0.0, far], |shell| shell.map(|distance| distance / self.camera.expansion))
    }

    fn view(&self) -> Result<View> {
        let (Camera { centre, rotation, .. }, [nx, ny]) = (self.camera, self.map.shape.pixels);
        let half = scaled([self.camera.width, self.pixel() * ny as f64, self.depth().unwrap_or(0.0)], 0.5);
        let (lower, upper) = (add(centre, scaled(half, -1.0)), add(centre, half));
        let (corner, opposite) = ([lower[0], lower[1]], [upper[0], upper[1]]);
        let projection = |depth| match View::projection([nx, ny], corner, opposite) {
            whole if self.depth().is_none() => whole,
            whole => whole.slab(lower[2], upper[2], depth),
        };
        let from_a_point = |view: View, rays: &Rays| {
            let [near, far] = self.shell(rays);
            let measure = if rays.is_per_steradian { Measure::Amount } else { Measure::Column };
            view.turned(rotation).shell(near, far).measure(measure)
        };
        let observer = self.observer().unwrap_or(centre);
        let view = match &self.map.shape.output {
            Output::Projection => projection(Depth::Centre).rotated(rotation, centre),
            Output::Slab => projection(Depth::Clip).rotated(rotation, centre),
            Output::Slice => View::slice([nx, ny], corner, opposite, centre[2]).rotated(rotation, centre),
            Output::Volume { layers } => View::volume([nx, ny, *layers], lower, upper).rotated(rotation, centre),
            Output::Sky { nside, rays } => from_a_point(View::sky(*nside, PixelOrder::Ring, observer), rays),
            Output::Camera { angle, rays } => {
                let [u, v] = [nx, ny].map(|cells| (0.5 * angle).tan() * cells as f64 / nx as f64);
                from_a_point(View::camera([nx, ny], [-u, -v], [u, v], observer), rays)
            }
            Output::Cube(line) => projection(Depth::Centre)
                .channels(line.channels, line.edges[0], line.edges[1])
                .rotated(rotation, centre),
        };
        Ok(view.periodic(self.host.period))
    }

    /// A moving mesh's cells, which have a `volume`, are drawn as what they are wherever the core can.
    fn estimator(&self, kind: &ParticleType) -> Estimator {
        let is_grid = !matches!(self.map.shape.output, Output::Cube(_) | Output::Sky { .. } | Output::Camera { .. });
        let draws_cells = kind.has("volume") && is_grid && !self.host.is_2d;
        self.map.content.estimator.unwrap_or(if draws_cells { Estimator::Tess } else { Estimator::Sph })
    }

    /// Collective. `neighbours` keeps what estimators have found out at this moment.
    pub fn fill(&self, kernel: &HostKernel, neighbours: &mut Vec<Neighbours>) -> Result<Fields> {
        let (Self { host, map, camera, .. }, view) = (self, self.view()?);
        let sight = Sight { host, camera, observer: self.observer() };
        let cells = view.cell_count().map_err(|error| error.to_string())?;
        let mut values = host.ranks.together(|| zeros(cells * map.content.factors().len()))?;
        let (mut skipped, mut has_seams, start) = ([0.0], false, Instant::now());
        for name in &map.content.types {
            let kind = host.particles(name)?;
            let estimator = self.estimator(kind);
            let method = match estimator {
                _ if kind.has("h") => Some(Method::Exact(kernel.kernel())),
                Estimator::Ngp => Some(Method::Ngp),
                Estimator::Cic => Some(Method::Cic),
                Estimator::Tsc => Some(Method::Tsc),
                Estimator::Pcs => Some(Method::Pcs),
                Estimator::Sph | Estimator::Acic | Estimator::Tess => None,
            };
            let reading = || Reading::of_map(kind, map, &sight);
            let report = if let Some(method) = method {
                host.ranks.together(|| reading()?.deposit(host, view, method, &mut values))?
            } else {
                let index = neighbours.iter().position(|known| known.type_name == *name).unwrap_or(neighbours.len());
                if index == neighbours.len() {
                    neighbours.push(Neighbours::gather(host, kind)?);
                }
                has_seams |= !neighbours[index].are_complete;
                host.ranks.together(|| {
                    neighbours[index].deposit(
                        host,
                        (estimator, map.content.neighbours),
                        reading()?,
                        kernel,
                        view,
                        &mut values,
                    )
                })?
            };
            skipped[0] += report.skipped as f64;
        }
        let deposit_seconds = start.elapsed().as_secs_f64();
        host.ranks.sum(&mut values);
        host.ranks.sum(&mut skipped);
        Ok(Fields { values, skipped: skipped[0] as u64, has_seams, deposit_seconds })
    }
}
