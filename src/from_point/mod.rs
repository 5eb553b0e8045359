//! Kernels seen from a point, on a sky or in a camera. Every pixel gets the integral over its solid angle.
//!
//! | A particle that is | Is drawn by |
//! |---|---|
//! | inside one pixel | adding it there |
//! | *small*: up to about 15 pixels in radius | `corners`: a closed form at each pixel's corners, one particle in each lane |
//! | small, where a sky's edges have kinks or are too bent | `sweep`: exact integrals along lines, one particle in each lane |
//! | larger or at a pole, on a sky | `sky/rings`: a few points in each pixel |
//! | larger in a camera, or more than about 34 pixels on a sky | `lattice`: filtered samples, on a coarse level if it is large enough |
//! | none of those, or wanted to a tolerance that they miss | `precise`: Gauss's rule in f64 |
//!
//! `tuning` and `recipes` find those limits while a kernel's table is built. `sky/` and `camera/` hold the geometry of
//! their pixels.

mod camera;
mod corners;
mod draw;
mod fits;
mod group;
mod lattice;
mod precise;
mod profile;
mod recipes;
mod sampler;
mod series;
mod sighting;
mod sky;
mod source;
mod sweep;
mod target;
mod trials;
mod trigonometry;
mod tuning;

use self::camera::Camera;
use self::draw::Draw;
use self::fits::{Fits, Plane};
use self::profile::Profile;
use self::sighting::{Sightings, WORDS};
use self::sky::Sky;
use self::source::Located;
pub(crate) use self::tuning::FromPoint;
use self::tuning::Tuning;
use crate::Method;
use crate::driver::{Address, Footprint, Needs, Regions, Workload};
use crate::error::require;
use crate::grid::{Canvas, Extent, LEVELS, Levels, Outline, Refiner};
use crate::simd::Simd;
use crate::view::{Chart, Lookout, Sight};
use crate::workspace::{Arena, Need};
use crate::{Error, Executor};

/// Each field beyond the first adds this share to a copy's time, since only the sums are done again.
const SHARE_PER_FIELD: f32 = 0.15;

/// Code that is inlined into a match on this takes its part through `black_box`. The compiler would else do one arm's
/// arithmetic on the other's bytes, which can trap.
enum Geometry {
    Sky(Sky),
    Camera(Camera),
}

pub(crate) struct Angular<'a> {
    pub sight: Sight,
    geometry: Geometry,
    levels: Levels,
    /// None if particles are points.
    kernel: Option<(Profile<'a>, &'a Fits)>,
    tuning: &'a Tuning,
    /// The precise route's pieces per support radius.
    density: f64,
    /// 0 if the method ignores h.
    support_per_h: f64,
    fields: usize,
    simd: Simd,
}

impl<'a> Angular<'a> {
    pub(crate) fn new(sight: Sight, method: Method<'a>, fields: usize, simd: Simd) -> Result<Self, Error> {
        require(matches!(method, Method::Exact(_) | Method::Ngp), Error::MethodFromPoint)?;
        let kernel = method.kernel();
        require(kernel.is_none_or(|kernel| !kernel.is_flat), Error::FlatKernel)?;
        let (geometry, levels) = match &sight.chart {
            Chart::Sky(window) => {
                Sky::new(window, kernel.is_some()).map(|(sky, levels)| (Geometry::Sky(sky), levels))?
            }
            Chart::Camera(lens) => {
                Camera::new(lens, kernel.is_some()).map(|(camera, levels)| (Geometry::Camera(camera), levels))?
            }
        };
        let plane = if matches!(geometry, Geometry::Sky(_)) { Plane::Chords } else { Plane::Tangents };
        let (kernel, tuning, density, support_per_h) = match kernel {
            None => (None, &Tuning::NONE, 0.0, 0.0),
            Some(kernel) => {
                let (tuning, fits) = kernel.tables.from_point.get(plane, sight.measure);
                let profile = Profile::new(&kernel.tables.profiles, sight.measure, kernel.tolerance);
                let density = kernel.tables.from_point.density().ok_or(Error::ToleranceOutOfReach)?;
                (Some((profile, fits)), tuning, density, kernel.support_per_h)
            }
        };
        Ok(Self { sight, geometry, levels, kernel, tuning, density, support_per_h, fields, simd })
    }

    /// The list in a task's scratch memory, and what follows it: the source's part, and then that for drawing.
    #[inline(always)]
    fn open<'s>(&self, scratch: &'s mut [u8]) -> (Sightings<'s>, (&'s mut Lookout, &'s mut Located), Arena<'s>) {
        let mut arena = Arena::new(scratch);
        (Sightings::new(&mut arena, self.fields), (&mut arena.sized(1)[0], &mut arena.sized(1)[0]), arena)
    }

    fn time_per_field(&self) -> f32 {
        1.0 + SHARE_PER_FIELD * (self.fields - 1) as f32
    }
}

impl Footprint for Angular<'_> {
    fn levels(&self) -> &Levels {
        &self.levels
    }

    fn list_need(&self) -> Need {
        Sightings::need(Need::ALIGNED, self.fields).and::<Lookout>(1).and::<Located>(1)
    }

    fn needs(&self) -> Needs {
        let (fields, copies) = (self.fields, Sightings::capacity(self.fields));
        Needs {
            fields,
            scratch: draw::need(self.list_need()),
            copies,
            words: copies * (WORDS + fields),
            // A region is about as wide as the footprints in it.
            region: [[6, 6, 0]; 2],
            // A run must fill groups of many classes.
            least_run: 900_000.0,
            tile: [64, 16, 1],
        }
    }

    fn workload(&self, scratch: &mut [u8]) -> Workload {
        const NONE: [[i32; 2]; 2] = [[i32::MAX; 2], [i32::MIN; 2]];
        let (list, mut boxes, mut nanoseconds) = (self.open(scratch).0, [NONE; LEVELS], 0);
        // The box of the latest level stays in registers.
        let (mut level, [mut start, mut end]) = (0, NONE);
        for copy in list.iter() {
            if copy.level() != level {
                boxes[level] = [start, end];
                (level, [start, end]) = (copy.level(), boxes[copy.level()]);
            }
            let own = copy.corners();
            for axis in 0..2 {
                (start[axis], end[axis]) = (start[axis].min(own[0][axis]), end[axis].max(own[1][axis]));
            }
            nanoseconds += copy.nanoseconds();
        }
        boxes[level] = [start, end];
        let highest = boxes.iter().rposition(|corners| *corners != NONE).map_or(0, |level| level + 1);
        let lowest = boxes.iter().position(|corners| *corners != NONE).unwrap_or(0);
        let outline = Outline::new(lowest..highest, |level| {
            let [start, end] = boxes[level].map(|corner| corner.map(i64::from));
            if start[0] < end[0] {
                Extent { start: [start[0], start[1], 0], end: [end[0], end[1], 1] }
            } else {
                Extent::EMPTY
            }
        });
        Workload { copies: list.len(), nanoseconds: nanoseconds as f64 * f64::from(self.time_per_field()), outline }
    }

    fn address(&self, scratch: &mut [u8], regions: &Regions, addresses: &mut [Address]) {
        let (words, per_field) = ((WORDS + self.fields) as u32, self.time_per_field());
        for (copy, address) in self.open(scratch).0.iter().zip(addresses) {
            let [start, end] = copy.corners();
            let [x, y] = [0, 1].map(|axis| (i64::from(start[axis]) + i64::from(end[axis])) / 2);
            let nanoseconds = (copy.nanoseconds() as i64 as f32 * per_field).min(1e9) as u32;
            *address = Address { region: regions.holding(copy.level(), [x, y, 0]), words, nanoseconds };
        }
    }

    fn store(&self, scratch: &mut [u8], places: &[u32], words: &mut [f64]) {
        self.open(scratch).0.store(places, words);
    }

    fn restore(&self, scratch: &mut [u8], pieces: &mut dyn Iterator<Item = &[f64]>) {
        self.open(scratch).0.restore(pieces);
    }

    fn draw(&self, scratch: &mut [u8], canvas: &mut Canvas<'_>) {
        let (list, _, scratch) = self.open(scratch);
        self.simd.run(Draw { footprint: self, list: &list, scratch, canvas });
    }

    fn finish(&self, top: usize, coarse: &mut [f64], output: &mut [f64], executor: Option<&dyn Executor>) {
        let refiner = Refiner { levels: &self.levels, fields: self.fields, simd: self.simd, executor };
        match &self.geometry {
            _ if top == 0 => (),
            Geometry::Sky(sky) => sky.finish(&refiner, top, coarse, output),
            Geometry::Camera(camera) => camera.finish(&refiner, top, coarse, output),
        }
    }
}
