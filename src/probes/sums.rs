//! Adds up the particles that each probe meets.

use super::boxes::{Boxes, per_volume};
use super::chunk::Sorted;
use super::lines::Lines;
use super::list::List;
use super::sieve::{MOST_LANES, Sieve};
use super::track::{Kind, Track};
use crate::error::require;
use crate::kernel::Profiles;
use crate::math::{dot, max, min, sqrt};
use crate::simd::{Job, Vector};
use crate::tree::{LEAF, difference};
use crate::workspace::{Arena, Need, plain};
use crate::{Error, Kernel};

/// The tightest tolerance of lines and boxes. The margin admits a value that has been an f32.
const TIGHTEST: f64 = 0.999_999e-5;

/// What gives a particle's weight in each kind of probe.
pub(super) enum Weights<'a> {
    Lines(Lines<'a>),
    Boxes(Boxes<'a>),
    Points(&'a Profiles),
}

impl<'a> Weights<'a> {
    pub fn need(need: Need, kind: Kind) -> Need {
        if matches!(kind, Kind::Segments | Kind::Rays) { Lines::need(need) } else { need }
    }

    pub fn new(kind: Kind, kernel: &Kernel<'a>, arena: &mut Arena<'a>) -> Result<Self, Error> {
        require(!kernel.is_flat, Error::FlatKernel)?;
        require(kernel.tolerance >= TIGHTEST || kind == Kind::Points, Error::ToleranceOutOfReach)?;
        Ok(match kind {
            Kind::Segments | Kind::Rays => Self::Lines(Lines::new(&kernel.tables.profiles, kernel.tolerance, arena)?),
            Kind::Boxes => Self::Boxes(Boxes::new(kernel)?),
            Kind::Points => Self::Points(&kernel.tables.profiles),
        })
    }

    /// The power of 1 / H that the weights leave out.
    pub fn power(&self) -> usize {
        match self {
            Self::Lines(_) => 2,
            Self::Boxes(_) => 0,
            Self::Points(_) => 3,
        }
    }
}

plain!(
    /// A task's memory.
    pub(super) struct Scratch {
        sieve: Sieve,
        /// Each lane's weight, which is 0 unless the probe meets its particle.
        weights: [f64; MOST_LANES],
        /// The kernels that a line cuts, side by side: their lanes, and the arguments of [`Lines::find_segments`].
        lanes: [u16; MOST_LANES],
        segments: [[f64; MOST_LANES]; 3],
    }
);

/// One task: some consecutive probes of the list.
pub(super) struct Summing<'a> {
    pub weights: &'a Weights<'a>,
    pub particles: &'a Sorted<'a>,
    pub list: &'a List<'a>,
    pub first: usize,
    /// As [probe][field].
    pub sums: &'a mut [f64],
    pub scratch: &'a mut Scratch,
}

impl Job for Summing<'_> {
    fn run<V: Vector>(self) {
        // Sixteen lanes would only add machine code.
        self.run_with(Scratch::add_up::<V::Eight>);
    }
}

impl Summing<'_> {
    #[inline(never)]
    fn run_with(self, add_up: fn(&mut Scratch, &Weights<'_>, &Sorted<'_>, &Track, &mut [f64])) {
        let Self { weights, particles, list, first, sums, scratch } = self;
        for (number, sums) in (first..).zip(sums.chunks_exact_mut(particles.fields)) {
            let track = list.track(number);
            if list.kind != Kind::Segments || track.length > 0.0 {
                track.each_copy(list.period, &particles.tree.bounds, &mut |copy| {
                    add_up(scratch, weights, particles, copy, sums)
                });
            }
        }
    }
}

impl Scratch {
    /// Adds to `sums` what one copy of a probe meets. Only this is compiled for each back end.
    fn add_up<V: Vector>(&mut self, weights: &Weights<'_>, particles: &Sorted<'_>, track: &Track, sums: &mut [f64]) {
        self.sieve.start(particles);
        while V::compiled(
            #[inline(always)]
            || self.sieve.advance::<V>(particles, track),
        ) {
            self.weights[..self.sieve.leaves().len() * LEAF].fill(0.0);
            match weights {
                Weights::Lines(lines) => V::compiled(
                    #[inline(always)]
                    || self.weigh_on_line::<V>(lines, particles, track),
                ),
                Weights::Boxes(boxes) => V::compiled(
                    #[inline(always)]
                    || self.weigh_in_box::<V>(boxes, particles, track),
                ),
                Weights::Points(profiles) => self.weigh_at_point(profiles),
            }
            V::compiled(
                #[inline(always)]
                || self.add_weighted::<V>(particles, sums),
            );
        }
    }

    #[inline(always)]
    fn weigh_on_line<V: Vector>(&mut self, lines: &Lines<'_>, particles: &Sorted<'_>, track: &Track) {
        let Self { sieve, weights, lanes, segments: [values, near, far] } = self;
        sieve.each(
            &sieve.whole,
            #[inline(always)]
            |lane| weights[lane] = lines.column::<V>(sieve.squared[lane]),
        );
        let mut count = 0;
        sieve.each(
            &sieve.cut,
            #[inline(always)]
            |lane| {
                let (position, per_support) = sieve.particle(particles, lane);
                let behind = dot(difference(position, track.start.lower), track.direction);
                let ahead = track.length - behind;
                (lanes[count], values[count]) = (lane as u16, sieve.squared[lane]);
                (near[count], far[count]) = (min(behind, ahead) * per_support, max(behind, ahead) * per_support);
                count += 1;
            },
        );
        if count > 0 {
            lines.find_segments::<V>(&mut values[..count], [near, far]);
            for i in 0..count {
                weights[usize::from(lanes[i])] = values[i];
            }
        }
    }

    #[inline(always)]
    fn weigh_in_box<V: Vector>(&mut self, boxes: &Boxes<'_>, particles: &Sorted<'_>, track: &Track) {
        let (Self { sieve, weights, .. }, whole) = (self, per_volume(&track.start));
        sieve.each(&sieve.whole, |lane| weights[lane] = whole);
        sieve.each(
            &sieve.cut,
            #[inline(always)]
            |lane| {
                let (position, per_support) = sieve.particle(particles, lane);
                weights[lane] = boxes.mean::<V>(&track.start, position, per_support);
            },
        );
    }

    fn weigh_at_point(&mut self, profiles: &Profiles) {
        let Self { sieve, weights, .. } = self;
        sieve.each(&sieve.cut, |lane| weights[lane] = max(profiles.density.at(sqrt(sieve.squared[lane])), 0.0));
    }

    /// Whole leaves, zeros and all, cost less than picking out the lanes would.
    #[inline(always)]
    fn add_weighted<V: Vector>(&self, particles: &Sorted<'_>, sums: &mut [f64]) {
        for (field, sum) in sums.iter_mut().enumerate() {
            let mut parts = [0.0; LEAF];
            for (leaf, weights) in self.sieve.leaves().zip(self.weights.as_chunks::<LEAF>().0) {
                let amounts = &particles.amounts[leaf * particles.fields + field];
                for lane in 0..LEAF {
                    parts[lane] = V::times_plus(weights[lane], amounts[lane], parts[lane]);
                }
            }
            let fours: [f64; 4] = core::array::from_fn(|i| (parts[i] + parts[4 + i]) + (parts[8 + i] + parts[12 + i]));
            *sum += (fours[0] + fours[2]) + (fours[1] + fours[3]);
        }
    }
}
