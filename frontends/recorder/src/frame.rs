//! Makes one frame of one map: places the view, deposits every type, and sums over the ranks.

use std::time::Instant;

use sphgrid::{Depth, Measure, Method, PixelOrder, View};

use crate::Result;
use crate::cadence::Moment;
use crate::camera::Camera;
use crate::deposit::{Reading, Sight};
use crate::estimate::Neighbours;
use crate::heaviest::heaviest;
use crate::host::{Host, HostKernel, ParticleType};
use crate::memory::zeros;
use crate::picture::{Marker, sky};
use crate::settings::{Estimator, Map, Output, Rays};
use crate::units::Unit;
use crate::vector::{Vector, add, direction, dot, length, scaled};

/// More markers would hide the map.
const MOST_MARKERS: usize = 100;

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
    pub markers: Vec<Marker>,
    /// Whether the gas had no h, and was given one by its neighbours.
    pub has_estimated_gas: bool,
    /// The bad particles that are left out.
    pub skipped: u64,
    /// Whether an estimator saw only the neighbours on each rank.
    pub has_seams: bool,
    pub deposit_seconds: f64,
}

impl Frame<'_> {
    /// What turns the host's lengths into the map's.
    pub fn length_unit(&self) -> Unit {
        self.host.length_unit.scaled(self.camera.expansion)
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

    /// Where the picture shows the copy of a point that is nearest to the centre, if that is in view.
    fn place(&self, position: Vector) -> Option<[f64; 2]> {
        let (offset, [nx, ny]) = (self.host.offset(self.camera.centre, position), self.map.shape.pixels);
        let [x, y, z] = self.camera.rotation.map(|axis| dot(axis, offset));
        let from_observer = [x, y, z - self.distance().unwrap_or(0.0)];
        let is_in_shell = |rays| {
            let [near, far] = self.shell(rays);
            (near..far).contains(&length(from_observer))
        };
        let magnification = match &self.map.shape.output {
            Output::Sky { rays, .. } => return direction(from_observer).filter(|_| is_in_shell(rays)).map(sky::place),
            Output::Camera { rays, .. } if !is_in_shell(rays) || from_observer[2] >= 0.0 => return None,
            Output::Camera { .. } => self.distance()? / -from_observer[2],
            // A slice has no depth, so it takes what is about as near to its plane as to its centre.
            Output::Slice if z.abs() > 0.5 * self.camera.width => return None,
            _ if self.depth().is_some_and(|depth| z.abs() > 0.5 * depth) => return None,
            _ => 1.0,
        };
        let place = [(x, nx), (y, ny)].map(|(at, cells)| 0.5 + magnification * at / (self.pixel() * cells as f64));
        place.iter().all(|share| (0.0..=1.0).contains(share)).then_some(place)
    }

    /// Collective.
    fn markers(&self) -> Result<Vec<Marker>> {
        if self.map.content.markers.is_empty() {
            return Ok(Vec::new());
        }
        let bodies = heaviest(self.host, &self.map.content.markers, MOST_MARKERS, |at| self.place(at).is_some())?;
        Ok(bodies
            .iter()
            .filter_map(|body| Some(Marker { place: self.place(body.position)?, mass: body.mass }))
            .collect())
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
        let Camera { centre, rotation: [_, _, towards_viewer], velocity, .. } = *camera;
        let sight = Sight { host, centre, towards_viewer, velocity, observer: self.observer() };
        let cells = view.cell_count().map_err(|error| error.to_string())?;
        let mut values = host.ranks.together(|| zeros(cells * map.content.factors().len()))?;
        let (mut skipped, mut has_seams, mut has_estimated_gas, start) = ([0.0], false, false, Instant::now());
        for name in &map.content.types {
            let kind = host.particles(name)?;
            let estimator = self.estimator(kind);
            let method = match estimator {
                _ if map.content.h_of(kind).is_some() => Some(Method::Exact(kernel.kernel())),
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
                has_estimated_gas |= name == "gas" && estimator != Estimator::Tess;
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
        let markers = self.markers()?;
        Ok(Fields { values, markers, has_estimated_gas, skipped: skipped[0] as u64, has_seams, deposit_seconds })
    }
}
