//! Maps, volumes and cubes: a method, checked against a view, as the driver's footprint.
//!
//! | Folder | Holds |
//! |---|---|
//! | `list/` | the copies that a task draws, and the fields and channels that their weights go to |
//! | `exact/` | the kernel's integral over each cell |
//! | `sampled/` | the kernel's value at points |
//! | `windows/` | windows that are products along the axes, and need no kernel |

mod exact;
mod list;
mod sampled;
mod source;
mod survey;
mod windows;
mod workload;

pub(crate) use exact::{Drawing, LARGEST_TRIAL};

use self::exact::Exact;
use self::list::{Copies, Format};
use self::windows::{fixed, tent};
use crate::driver::{Address, Footprint, Needs, Regions, Workload};
use crate::error::require;
use crate::grid::{Canvas, Levels, OUTLINE_LEVELS, Outline, Refiner};
use crate::simd::{Job, Simd, Vector};
use crate::view::{Feed, Frame, Output, Placed, Reach};
use crate::workspace::{Arena, Need};
use crate::{Error, Executor, Method};

pub(crate) struct Cartesian<'a> {
    method: Method<'a>,
    exact: Option<Exact<'a>>,
    pub frame: Frame,
    levels: Levels,
    pub reach: Reach,
    /// 0 if the method ignores h.
    pub support_per_h: f64,
    format: Format,
    pub simd: Simd,
}

impl<'a> Cartesian<'a> {
    pub(crate) fn new(frame: Frame, method: Method<'a>, fields: usize, simd: Simd) -> Result<Self, Error> {
        let is_cut = frame.clipped || frame.output == Output::Slice;
        let suits = match method {
            Method::Original(_) | Method::Subsampled(_) => !frame.is_solid(),
            _ => method.order().is_none() || !is_cut,
        };
        require(suits, Error::MethodForOutput)?;
        require(!frame.is_solid() || method.kernel().is_none_or(|kernel| !kernel.is_flat), Error::FlatKernel)?;

        let (exact, levels) = match method {
            Method::Exact(kernel) => Exact::new(kernel, &frame, fields).map(|(exact, levels)| (Some(exact), levels))?,
            _ => (None, frame.levels(false)?),
        };
        let mut reach = exact.as_ref().map_or(Reach::NONE, Exact::widened_reach);
        match method.order() {
            Some(order) => reach.fixed[..frame.axes()].fill(0.5 * (order - 1) as f64),
            None => {
                let [x, y, z] = frame.scale;
                reach.per_support = [x, y, if frame.is_solid() { z } else { 0.0 }];
            }
        }
        let without_kernel = if method.order().is_some() { 0.0 } else { 1.0 };
        let support_per_h = method.kernel().map_or(without_kernel, |kernel| kernel.support_per_h);
        reach.line_widths = list::widths_reached(method.kernel().map(|kernel| kernel.tolerance));
        let channels = frame.channels.map(|channels| (channels, reach.line_widths));
        let format = Format { has_depth: frame.is_solid(), has_support: support_per_h > 0.0, fields, channels };
        Ok(Self { method, exact, frame, levels, reach, support_per_h, format, simd })
    }

    /// The list in a task's scratch memory, and what follows it: the source's part, and then the method's.
    #[inline(always)]
    fn open<'s>(&self, scratch: &'s mut [u8]) -> (Copies<'s>, (&'s mut Feed, &'s mut Placed), Arena<'s>) {
        let mut arena = Arena::new(scratch);
        (Copies::new(&mut arena, self.format), (&mut arena.sized(1)[0], &mut arena.sized(1)[0]), arena)
    }
}

impl Footprint for Cartesian<'_> {
    fn levels(&self) -> &Levels {
        &self.levels
    }

    fn list_need(&self) -> Need {
        self.format.need(Need::ALIGNED).and::<Feed>(1).and::<Placed>(1)
    }

    fn needs(&self) -> Needs {
        let scratch = self.list_need();
        Needs {
            fields: self.format.fields,
            scratch: self.exact.as_ref().map_or(scratch, |exact| exact.need(scratch)),
            copies: self.format.capacity(),
            words: self.format.capacity() * self.format.words(),
            // A region is about as wide as the footprints in it, and in a cube half as deep as a usual line. A coarse
            // one also has boxes on finer levels.
            region: match (self.frame.output, self.frame.channels) {
                (Output::Volume, _) => [[5, 4, 4]; 2],
                (_, Some(_)) => [[4, 4, 2], [4, 4, 2]],
                _ => [[5, 5, 0], [4, 4, 0]],
            },
            least_run: 100_000.0,
            // Long rows are added fastest, and a kernel's layers are weighed one by one in any case. A cube's
            // channels share their weights, so no tile may divide them.
            tile: [64, 8, if self.frame.channels.is_some() { 1 << 48 } else { 1 }],
        }
    }

    fn whole_outline(&self) -> Option<Outline> {
        /// With this many cells beyond each edge, small footprints there need no clipping.
        const PADDING: i64 = 4;
        Outline::new(0..self.levels.count().min(OUTLINE_LEVELS), |level| {
            let mut extent = self.levels.get(level).extent();
            for axis in 0..self.frame.axes() {
                extent.start[axis] -= PADDING;
                extent.end[axis] += PADDING;
            }
            extent
        })
    }

    fn workload(&self, scratch: &mut [u8]) -> Workload {
        self.workload_of(&self.open(scratch).0)
    }

    fn address(&self, scratch: &mut [u8], regions: &Regions, addresses: &mut [Address]) {
        self.address_each(&self.open(scratch).0, regions, addresses);
    }

    fn store(&self, scratch: &mut [u8], places: &[u32], words: &mut [f64]) {
        self.open(scratch).0.store(places, words);
    }

    fn restore(&self, scratch: &mut [u8], pieces: &mut dyn Iterator<Item = &[f64]>) {
        self.open(scratch).0.restore(pieces);
    }

    fn draw(&self, scratch: &mut [u8], canvas: &mut Canvas<'_>) {
        let (copies, _, arena) = self.open(scratch);
        self.simd.run(Draw { footprint: self, copies: &copies, arena, canvas });
    }

    fn finish(&self, top: usize, coarse: &mut [f64], output: &mut [f64], executor: Option<&dyn Executor>) {
        Refiner { levels: &self.levels, fields: self.format.fields, simd: self.simd, executor }
            .refine(top, coarse, output);
    }
}

struct Draw<'a, 'c> {
    footprint: &'a Cartesian<'a>,
    copies: &'a Copies<'a>,
    /// The method's scratch memory.
    arena: Arena<'a>,
    canvas: &'a mut Canvas<'c>,
}

impl Job for Draw<'_, '_> {
    fn run<V: Vector>(self) {
        let Self { footprint: Cartesian { method, exact, frame, levels, .. }, copies, arena, canvas } = self;
        if let Some(exact) = exact {
            return exact.draw::<V>(frame, levels, copies, arena, canvas);
        }
        let (patch, all) = (&mut canvas.patch(0), 0..copies.len());
        match *method {
            Method::Exact(kernel) | Method::Centre(kernel) => sampled::centres::<V>(kernel, frame, copies, 0.0, patch),
            Method::Original(kernel) => sampled::centres::<V>(kernel, frame, copies, 0.5, patch),
            Method::Subsampled(kernel) => copies.each(all, |copy| sampled::subsampled(kernel, frame, copy, patch)),
            Method::Ngp => fixed::draw::<V, 1>(frame, copies, patch),
            Method::Cic => fixed::draw::<V, 2>(frame, copies, patch),
            Method::Tsc => fixed::draw::<V, 3>(frame, copies, patch),
            Method::Pcs => fixed::draw::<V, 4>(frame, copies, patch),
            Method::Acic => copies.each(all, |copy| tent::draw(frame, copy, patch)),
        }
    }
}
