//! A sky or a camera, checked against a method, as the driver's footprint.

use super::camera::{self, lens::Camera};
use super::draw::{self, Draw, Geometry};
use super::list::{Located, Sighting, Sightings, WORDS};
use super::profile::Profile;
use super::route::Route;
use super::sky::{self, layout::Sky};
use crate::driver::{Address, Footprint, Needs, Regions, Workload};
use crate::error::require;
use crate::grid::{Canvas, Extent, LEVELS, Levels, Outline, Refiner};
use crate::kernel::FromPoint;
use crate::simd::Simd;
use crate::view::{Chart, Lookout, Sight};
use crate::workspace::{Arena, Need};
use crate::{Error, Executor, Method};

/// Each field beyond the first adds this share to a copy's time, since only the sums are done again.
const SHARE_PER_FIELD: f32 = 0.15;

pub(crate) struct Angular<'a> {
    pub sight: Sight,
    pub(super) geometry: Geometry,
    pub(super) levels: Levels,
    /// None if particles are points.
    pub(super) kernel: Option<(Profile<'a>, &'a FromPoint)>,
    /// The trimmed support radius over h, or 0 if the method ignores h.
    pub(super) support_per_h: f64,
    pub(super) fields: usize,
    pub(super) simd: Simd,
    /// For each route, a rough time in nanoseconds for a copy and for each 16 cells of its box, in one field on one core.
    times: [[u64; 2]; Route::ALL.len()],
}

impl<'a> Angular<'a> {
    pub(crate) fn new(sight: Sight, method: Method<'a>, fields: usize, simd: Simd) -> Result<Self, Error> {
        require(matches!(method, Method::Exact(_) | Method::Ngp), Error::MethodFromPoint)?;
        let kernel = method.kernel();
        require(kernel.is_none_or(|kernel| !kernel.is_flat), Error::FlatKernel)?;
        let tuned = kernel.map(|kernel| &kernel.tables.from_point);
        require(tuned.is_none_or(|tuned| tuned.density > 0.0), Error::ToleranceOutOfReach)?;
        // Coarse levels widen a particle.
        let has_levels = kernel.is_some_and(|kernel| !kernel.has_sharp_rim);
        let (geometry, levels) = match &sight.chart {
            Chart::Sky(window) => Sky::new(window, tuned, has_levels).map(|(sky, all)| (Geometry::Sky(sky), all))?,
            Chart::Camera(lens) => {
                Camera::new(lens, tuned, has_levels).map(|(camera, all)| (Geometry::Camera(camera), all))?
            }
        };
        let (kernel, support_per_h) = kernel.zip(tuned).map_or((None, 0.0), |(kernel, tuned)| {
            let profile = Profile::new(&kernel.tables.profiles, tuned.rim, sight.measure, kernel.tolerance);
            (Some((profile, tuned)), tuned.rim * kernel.support_per_h)
        });
        let slowness = if tuned.is_some_and(|tuned| tuned.power_count == 0) { 16 } else { 1 };
        let times = Route::ALL.map(|route| match route {
            Route::Point => [5, 0],
            Route::Corners => [10, 14],
            Route::Rings | Route::Lattice => [500, 10 * slowness],
            Route::Quadrature => [800 * slowness, 60 * slowness],
        });
        Ok(Self { sight, geometry, levels, kernel, support_per_h, fields, simd, times })
    }

    /// The list in a task's scratch memory, and what follows it: the source's part, and then that for drawing.
    pub(super) fn open<'s>(
        &self,
        scratch: &'s mut [u8],
    ) -> (Sightings<'s>, (&'s mut Lookout, &'s mut Located), Arena<'s>) {
        let mut arena = Arena::new(scratch);
        (Sightings::new(&mut arena, self.fields), (&mut arena.sized(1)[0], &mut arena.sized(1)[0]), arena)
    }

    /// A rough time for drawing a copy in one field. It changes no weight.
    #[inline(always)]
    fn nanoseconds(&self, &Sighting { start, end, route, .. }: &Sighting) -> u64 {
        let cells = u64::from(end[0].abs_diff(start[0])) * u64::from(end[1].abs_diff(start[1]));
        self.times[route as usize][0] + self.times[route as usize][1] * cells.min(1 << 32) / 16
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
            // A run must fill its groups with particles that are alike. No slower span is summed as soon as it is placed.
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
            if usize::from(copy.level) != level {
                boxes[level] = [start, end];
                (level, [start, end]) = (usize::from(copy.level), boxes[usize::from(copy.level)]);
            }
            let own = [copy.start, copy.end];
            for axis in 0..2 {
                (start[axis], end[axis]) = (start[axis].min(own[0][axis]), end[axis].max(own[1][axis]));
            }
            nanoseconds += self.nanoseconds(&copy);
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
            let Sighting { start, end, .. } = copy;
            let [x, y] = [0, 1].map(|axis| (i64::from(start[axis]) + i64::from(end[axis])) / 2);
            let nanoseconds = (self.nanoseconds(&copy) as i64 as f32 * per_field).min(1e9) as u32;
            *address = Address { region: regions.holding(usize::from(copy.level), [x, y, 0]), words, nanoseconds };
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
        self.simd.run(Draw { geometry: &self.geometry, kernel: self.kernel.as_ref(), list: &list, scratch, canvas });
    }

    fn finish(&self, top: usize, coarse: &mut [f64], output: &mut [f64], executor: Option<&dyn Executor>) {
        let refiner = Refiner { levels: &self.levels, fields: self.fields, simd: self.simd, executor };
        match &self.geometry {
            _ if top == 0 => (),
            Geometry::Sky(sky) => sky::resample::finish(sky, &refiner, top, coarse, output),
            Geometry::Camera(camera) => camera::finish::finish(&camera.lens, &refiner, top, coarse, output),
        }
    }
}
