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
use crate::tree::{LEAF, Vec3, axes, difference};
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
        /// The numbers and the weights of the particles that have passed the sieve.
        numbers: [u32; MOST_LANES],
        weights: [f64; MOST_LANES],
        /// For [`Lines::find_segments`].
        ends: [[f64; MOST_LANES]; 2],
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

/// The loops that are compiled for each back end.
struct Loops {
    advance: fn(&mut Sieve, &Sorted<'_>, &Track) -> bool,
    columns: fn(&Lines<'_>, &mut [f64]),
    segments: fn(&Lines<'_>, &mut [f64], [&[f64]; 2]),
    box_mean: fn(&Boxes<'_>, &Track, Vec3, f64) -> f64,
}

impl Loops {
    fn of<V: Vector>() -> Self {
        Self {
            advance: |sieve, particles, track| {
                V::compiled(
                    #[inline(always)]
                    || sieve.advance::<V>(particles, track),
                )
            },
            columns: |lines, values| {
                V::compiled(
                    #[inline(always)]
                    || lines.find_columns(values),
                )
            },
            segments: |lines, values, ends| {
                V::compiled(
                    #[inline(always)]
                    || lines.find_segments(values, ends),
                )
            },
            box_mean: |boxes, track, position, per_support| {
                V::compiled(
                    #[inline(always)]
                    || boxes.mean::<V>(&track.start, position, per_support),
                )
            },
        }
    }
}

impl Job for Summing<'_> {
    fn run<V: Vector>(self) {
        // Loads limit these loops, so sixteen lanes would only add machine code.
        self.run_with(&Loops::of::<V::Eight>());
    }
}

impl Summing<'_> {
    #[inline(never)]
    fn run_with(self, loops: &Loops) {
        let Self { weights, particles, list, first, sums, scratch } = self;
        for (number, sums) in (first..).zip(sums.chunks_exact_mut(particles.fields)) {
            let track = list.track(number);
            if list.kind == Kind::Segments && track.length == 0.0 {
                continue;
            }
            track.each_copy(list.period, &particles.tree.bounds, &mut |track| {
                scratch.sieve.start(particles);
                while (loops.advance)(&mut scratch.sieve, particles, track) {
                    let count = scratch.weigh_whole(weights, track, loops);
                    scratch.add_up(count, particles, sums);
                    let count = scratch.weigh_cut(weights, particles, track, loops);
                    scratch.add_up(count, particles, sums);
                }
            });
        }
    }
}

impl Scratch {
    /// Lists the whole kernels that have passed the sieve with their weights, and returns their count.
    fn weigh_whole(&mut self, weights: &Weights<'_>, track: &Track, loops: &Loops) -> usize {
        let count = self.sieve.list(&self.sieve.whole, &mut self.numbers, &mut self.weights);
        match weights {
            Weights::Lines(lines) => (loops.columns)(lines, &mut self.weights[..count]),
            Weights::Boxes(_) => self.weights[..count].fill(per_volume(&track.start)),
            Weights::Points(_) => {}
        }
        count
    }

    /// The same for the others.
    fn weigh_cut(&mut self, weights: &Weights<'_>, particles: &Sorted<'_>, track: &Track, loops: &Loops) -> usize {
        let count = self.sieve.list(&self.sieve.cut, &mut self.numbers, &mut self.weights);
        let values = &mut self.weights[..count];
        let listed = self.numbers[..count].iter().map(|&number| {
            let (leaf, lane) = (&particles.leaves[number as usize / LEAF], number as usize % LEAF);
            (axes(|axis| leaf.position[axis][lane]), leaf.per_support[lane])
        });
        match weights {
            _ if count == 0 => {}
            Weights::Lines(lines) => {
                let [near, far] = &mut self.ends;
                for ((position, per_support), (near, far)) in listed.zip(near.iter_mut().zip(far.iter_mut())) {
                    let behind = dot(difference(position, track.start.lower), track.direction);
                    let ahead = track.length - behind;
                    (*near, *far) = (min(behind, ahead) * per_support, max(behind, ahead) * per_support);
                }
                (loops.segments)(lines, values, [near, far]);
            }
            Weights::Boxes(boxes) => {
                for (value, (position, per_support)) in values.iter_mut().zip(listed) {
                    *value = (loops.box_mean)(boxes, track, position, per_support);
                }
            }
            Weights::Points(profiles) => {
                values.iter_mut().for_each(|value| *value = max(profiles.density.at(sqrt(*value)), 0.0));
            }
        }
        count
    }

    fn add_up(&self, count: usize, particles: &Sorted<'_>, sums: &mut [f64]) {
        for (field, sum) in sums.iter_mut().enumerate() {
            let amounts = &particles.amounts[field..];
            let term = |number: u32, weight: f64| weight * amounts[number as usize * particles.fields];
            // Four sums overlap their additions.
            let ((numbers, last_numbers), (weights, last_weights)) =
                (self.numbers[..count].as_chunks::<4>(), self.weights[..count].as_chunks::<4>());
            let mut parts = [0.0; 4];
            for (numbers, weights) in numbers.iter().zip(weights) {
                (0..4).for_each(|i| parts[i] += term(numbers[i], weights[i]));
            }
            let rest: f64 = last_numbers.iter().zip(last_weights).map(|(&number, &weight)| term(number, weight)).sum();
            *sum += (parts[0] + parts[1]) + (parts[2] + parts[3]) + rest;
        }
    }
}
