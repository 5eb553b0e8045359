//! Cubes of any channels and lines, held against the maps of their particles.

use std::array::from_fn;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use sphgrid::Error;

use super::abi::*;
use super::call::{Entry, Job, Outcome, is_refusal};
use super::dice::{Dice, SIGNALLING_NAN};
use super::mass::check_cells;
use super::memory::{Guarded, Passed};
use super::particles::roll_particles;

const CUBE: u32 = 5;

unsafe extern "C" {
    safe fn erf(x: f64) -> f64;
}

/// `sphgrid_view`, with the members for views from a point left at zero.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
struct CubeView {
    view: View,
    from_point: [u64; 7],
    edges: [f64; 2],
    hubble_flow: f64,
}

/// `sphgrid_particles`, up to its columns line, width, vx, vy and vz.
#[repr(C)]
#[derive(Clone, Copy)]
struct Emitting(Particles, [Column; 5]);

/// `sphgrid_block`, up to its line and width.
#[repr(C)]
struct LineBlock(Block, [*mut f64; 2]);

/// The values of those five columns.
type Line = [f64; 5];

struct Cube {
    /// The same particles on a map.
    job: Job,
    view: CubeView,
    lines: Vec<Line>,
    is_doppler: bool,
    is_gathered: bool,
}

/// The fuzz target.
pub fn cube(bytes: &[u8]) {
    let dice = &mut Dice::Bytes(bytes);
    let mut cube = Cube::roll(dice);
    let (particles, _fields) = cube.particles();
    let Some(serial) = cube.deposit(dice, &particles) else { return };
    assert!(!is_refusal(serial.status), "status {}", serial.status);
    cube.check_report(&serial);
    check_cells(&cube.job, &serial);
    cube.check_survey(&particles, &serial);
    cube.check_against_maps(dice, &serial);
    if dice.one_in(4) {
        cube.check_misuse(dice, particles);
    }
    cube.job.use_threads(dice);
    cube.deposit(dice, &particles).inspect(|threaded| serial.assert_same(threaded));
}

impl Cube {
    fn roll(dice: &mut Dice<'_>) -> Self {
        let mut map = View::roll(dice);
        if map.output == SLICE {
            (map.lower[2], map.upper[2]) = (0.0, 0.0);
        }
        (map.output, map.cells[2], map.window_start[2], map.window_cells[2]) = (PROJECTION, 0, 0, 0);
        let method = if dice.one_in(2) { dice.below(ACIC as usize + 1) as u32 } else { EXACT };
        let particles = roll_particles(dice, &map, 300);
        let mut job = Job::new(dice, Entry::Deposit, map, method, particles);
        job.trim_to_budget();

        // The thousands of channels leave no room for some of the levels.
        let (unit, shown) =
            (if dice.one_in(4) { dice.decades(-62.0, 62.0) } else { 1.0 }, dice.pick(&[3, 12, 40, 9000]));
        let (shown, spare) = (1 + dice.below(shown), dice.pick(&[0, 0, 0, 7, 1 << 20, 1 << 47]));
        let mut view = View { size: size_of::<CubeView>(), output: CUBE, ..map };
        (view.cells[2], view.window_cells[2]) = (shown + spare, shown);
        view.window_start[2] = dice.pick(&[0, spare / 2, spare]);
        job.count = job.count.min(if shown > 40 { 2 } else { 300 });
        let first = unit * dice.pick(&[0.0, -3.0, -0.5 * view.cells[2] as f64, 1e9]);
        let edges = [first, first + unit * view.cells[2] as f64].map(|usual| dice.or_wild(usual, 32));
        let hubble_flow = if dice.one_in(4) { dice.or_wild(unit / map.cell_width(0), 4) } else { 0.0 };

        let roll_line = |dice: &mut Dice<'_>, odds: usize| -> Line {
            let in_window = (3.0 * dice.unit() - 1.0) * shown as f64;
            let place = first + unit * (view.window_start[2] as f64 + dice.pick(&[in_window, in_window.round()]));
            let any = dice.decades(-2.0, 2.0);
            let width = unit * dice.pick(&[any, any, any, 0.0, 1e-17, 1e-100, 4096.0, 1e18]);
            [place, width, unit, 0.0, -place].map(|usual| {
                let usual = dice.nudged(usual);
                dice.or_wild(usual, odds)
            })
        };
        let mut lines: Vec<Line> = (0..job.count.min(4)).map(|_| roll_line(dice, 12)).collect();
        let mut seeded = dice.fork();
        lines.resize_with(job.count, || roll_line(&mut seeded, 1000));
        for (line, _) in lines.iter_mut().zip(job.owned()).filter(|(_, particle)| !particle.is_live) {
            *line = [SIGNALLING_NAN; 5];
        }
        // Where the host flushes to zero, a subnormal width may count as 0 whatever its sign.
        lines.iter_mut().filter(|line| job.flush && line[1].is_subnormal()).for_each(|line| line[1] = line[1].abs());
        let whole = job.columns.chunk(0..job.count, &mut Vec::new());
        let (is_doppler, is_gathered) = dice.pick(&[(false, false), (true, false), (false, whole.gather.is_none())]);
        let view = CubeView { view, from_point: [0; 7], edges, hubble_flow };
        job.show();
        if std::env::var_os("SPHGRID_FUZZ_SHOW").is_some() {
            eprintln!("{view:?}\ndoppler: {is_doppler}, gathered: {is_gathered}\n{lines:?}");
        }
        Self { job, view, lines, is_doppler, is_gathered }
    }

    /// The particles, and the fields that they point at.
    fn particles(&self) -> (Emitting, Vec<Field>) {
        unsafe extern "C" fn gather(lines: Context, block: *const Block) {
            // SAFETY: the context is the lines, and the block is the library's, with the members that its size covers.
            unsafe {
                assert!((*block).size >= size_of::<LineBlock>());
                let LineBlock(block, arrays) = &*block.cast();
                for i in 0..block.count {
                    (0..2).for_each(|k| *arrays[k].add(i) = (*lines.cast::<Line>().add(*block.index.add(i)))[k]);
                }
            }
        }
        let mut fields = Vec::new();
        let mut common =
            Particles { size: size_of::<Emitting>(), ..self.job.columns.chunk(0..self.job.count, &mut fields) };
        if self.is_gathered {
            common.gather = Some(gather);
            common.context = self.lines.as_ptr().cast_mut().cast();
        }
        let column = |k: usize| match !self.is_gathered && (k == 1 || (k > 1) == self.is_doppler) {
            true => {
                let data = self.lines.as_ptr().cast::<u8>().wrapping_add(8 * k);
                Column { data, stride: size_of::<Line>() as isize, kind: F64, ..Column::default() }
            }
            false => Column::default(),
        };
        (Emitting(common, from_fn(column)), fields)
    }

    /// None if the view is refused or too large.
    fn deposit(&self, dice: &mut Dice<'_>, particles: &Emitting) -> Option<Outcome> {
        let (job, mut view, mut minimum, mut best) = (&self.job, Passed::new(&self.view, 0), 0, 0);
        // SAFETY: the pointers are valid.
        let (status, flags) =
            job.as_host(|| unsafe { sphgrid_workspace_size(view.pointer(), &job.settings, &mut minimum, &mut best) });
        let length = self.view.view.shape().into_iter().try_fold(job.settings.field_count, usize::checked_mul)?;
        if status != OK || length > 200_000 {
            return None;
        }
        assert!(flags == 0 && minimum <= 8 * length + 65_000_000, "flags {flags}, and {minimum} bytes");
        // The map's call, with the cube's structs and buffers.
        let mut call = job.prepare(dice, 0..job.count, 0.0)?;
        let bytes = dice.pick(&[minimum, best.min(minimum + 20_000_000)]);
        (call.structs[0], call.structs[3]) = (view, Passed::new(particles, dice.below(8)));
        (call.output, call.workspace) = (Guarded::doubles(length, 0.0), Guarded::new(bytes, dice.below(64), 0xff));
        call.output_argument = (call.output.pointer(), length);
        call.workspace_argument = (call.workspace.pointer(), bytes);
        Some(job.make(&mut call))
    }

    /// A line's place, its width, and the largest number that the place was worked out from.
    fn read(&self, line: &Line) -> [f64; 3] {
        let (map, velocity) = (&self.job.view, &line[2..]);
        let sight = if map.is_rotated() { map.rotation[2] } else { [0.0, 0.0, 1.0] };
        match self.is_doppler {
            true => {
                let largest = velocity.iter().map(|speed| speed.abs()).fold(0.0, f64::max);
                [-(0..3).map(|axis| sight[axis] * velocity[axis]).sum::<f64>(), line[1], largest]
            }
            false => [line[0], line[1], line[0].abs()],
        }
    }

    fn channel_width(&self) -> f64 {
        (self.view.edges[1] - self.view.edges[0]) / self.view.view.cells[2] as f64
    }

    /// Exactly the bad lines are skipped, and they raise no flag.
    fn check_report(&self, Outcome { report, flags, .. }: &Outcome) {
        let live = || self.job.owned().iter().zip(&self.lines).filter(|(particle, _)| particle.is_live);
        assert_eq!(report.deposited + report.culled + report.skipped, live().count() as u64);
        assert!(*flags == 0 || report.skipped > report.oversized, "valid input raised flags {flags}");
        let cell = self.job.view.cell_size() * self.channel_width();
        if live().all(|(one, _)| self.job.is_surely_valid(one) && (0..4).all(|k| (one.amount(k) / cell).abs() < 1e190))
        {
            let is_good = |line: [f64; 3]| line.iter().all(|value| value.abs() <= 1e100) && line[1] >= 0.0;
            let bad = live().filter(|(_, line)| !is_good(self.read(line))).count();
            assert_eq!((report.skipped - report.oversized, *flags), (bad as u64, 0));
        }
    }

    /// The survey gives the deposit's counts, and cells outside all its boxes stay exactly zero.
    fn check_survey(&self, particles: &Emitting, outcome: &Outcome) {
        unsafe extern "C" fn keep(boxes: Context, copy: *const Visit) {
            // SAFETY: the context is the vector below, and the copy is the library's.
            unsafe { (*boxes.cast::<Vec<Visit>>()).push(*copy) }
        }
        let (mut boxes, mut report) = (Vec::<Visit>::new(), Report::blank());
        let (job, mut workspace) = (&self.job, Guarded::new(SURVEY_BYTES, 0, 0x7f));
        let (view, particles) = ((&raw const self.view).cast(), std::ptr::from_ref(particles).cast());
        let (context, memory) = ((&raw mut boxes).cast(), workspace.pointer());
        // SAFETY: the pointers are valid.
        job.as_host(|| unsafe {
            sphgrid_survey(
                view,
                &job.settings,
                particles,
                0,
                job.count,
                Some(keep),
                context,
                memory,
                SURVEY_BYTES,
                &mut report,
            )
        });
        assert_eq!(report.counts(), outcome.report.counts(), "the survey's counts differ");
        let ([nx, ny, nz], start) = (self.view.view.shape(), self.view.view.window_start);
        let mut reached = vec![false; nx * ny * nz];
        for copy in boxes {
            let [x, y, z] = [0, 1, 2].map(|axis| copy.first[axis] - start[axis]..=copy.last[axis] - start[axis]);
            assert!(!z.is_empty() && *z.end() < nz, "{copy:?} leaves the channels");
            for (iz, iy) in z.flat_map(|iz| y.clone().map(move |iy| (iz, iy))) {
                reached[(iz * ny + iy) * nx..][x.clone()].fill(true);
            }
        }
        let stray = outcome.output.iter().zip(reached.iter().cycle()).position(|(&value, &is)| value != 0.0 && !is);
        assert_eq!(stray, None, "a cell holds something beyond every particle's reach");
    }

    /// A cube is the sum of each particle's map times its line's shares.
    fn check_against_maps(&self, dice: &mut Dice<'_>, outcome: &Outcome) {
        let (job, [nx, ny, channels], step) = (&self.job, self.view.view.shape(), self.channel_width());
        if job.count > 6 || channels > 40 || self.view.hubble_flow != 0.0 || outcome.report.skipped > 0 {
            return;
        }
        let (mut errors, mut allowed) = (outcome.output.clone(), vec![1e-280 / step.min(1.0); outcome.output.len()]);
        for (index, line) in self.lines.iter().enumerate().filter(|(index, _)| job.owned()[*index].is_live) {
            let Some(mut call) = job.prepare(dice, index..index + 1, 0.0) else { return };
            let (map, [place, width, largest]) = (job.make(&mut call), self.read(line));
            if map.report.skipped > 0 {
                return;
            }
            let (at, width) = ((place - self.view.edges[0]) / step, width / step);
            let rounding = 1e-14 * (largest + self.view.edges[0].abs()) / step + 1e-90;
            for (field, pixels) in map.output.chunks(nx * ny).enumerate() {
                let peak = pixels.iter().fold(0.0, |peak, value| value.abs().max(peak));
                for channel in 0..channels {
                    let lower = (self.view.view.window_start[2] + channel) as f64 - at;
                    let doubt = (2.0 * rounding / width.max(1e-300)).min(1.0);
                    let is_near = lower.abs().min((lower + 1.0).abs()) <= rounding + 9.0 * width;
                    let doubt = (1e-4 + if is_near { doubt } else { 0.0 }) / width.max(1.0);
                    for (cell, value) in ((field * channels + channel) * nx * ny..).zip(pixels) {
                        errors[cell] -= share(lower, width) * value / step;
                        allowed[cell] += doubt * (value.abs() + 1e-6 * peak) / step;
                    }
                }
            }
        }
        let wrong = errors.iter().zip(&allowed).position(|(error, allowed)| error.abs() > *allowed);
        assert!(wrong.is_none(), "cell {:?}", wrong.map(|cell| (cell, outcome.output[cell], errors[cell])));
    }

    /// Columns that are missing or that contradict each other are refused by name.
    fn check_misuse(&self, dice: &mut Dice<'_>, mut particles: Emitting) {
        let (Emitting(common, columns), one) =
            (&mut particles, Column { kind: CONSTANT, value: 1.0, ..Column::default() });
        let is_needed = common.count > 0 && common.gather.is_none();
        let error;
        match dice.below(5) {
            0 if is_needed => (columns[1], error) = (Column::default(), Error::MissingLine),
            1 if is_needed => (common.size, error) = (size_of::<Particles>(), Error::MissingLine),
            2 => (columns[dice.below(5)].kind, error) = (1000, Error::Column),
            3 => (*columns, error) = ([one; 5], Error::Velocity),
            _ => (columns[2], columns[4], error) = (one, Column::default(), Error::Velocity),
        }
        self.deposit(dice, &particles).inspect(|outcome| assert_eq!(outcome.status, code(error)));
    }
}

/// A line's share of the channel that starts `lower` channels from its centre.
fn share(lower: f64, width: f64) -> f64 {
    match width {
        ..1e-200 => f64::from(lower <= 0.0 && lower > -1.0),
        1e4.. => (-0.5 * ((lower + 0.5) / width).powi(2)).exp() / (TAU.sqrt() * width),
        _ => 0.5 * (erf((lower + 1.0) / width * FRAC_1_SQRT_2) - erf(lower / width * FRAC_1_SQRT_2)),
    }
}
