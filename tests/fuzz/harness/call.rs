//! One job, the arguments of its call, and the promises that every call keeps.

use std::cell::RefCell;
use std::ffi::CStr;
use std::ops::Range;
use std::ptr::{null, null_mut};

use sphgrid::Error;

use super::abi::*;
use super::dice::Dice;
use super::flags::with_flags;
use super::host::{LOSSY_ROUND, ROUNDS, flushing, shuffled_for};
use super::kernel::Table;
use super::memory::{Guarded, Passed};
use super::observer::{Eye, FromPoint};
use super::particles::{Columns, Particle};

/// Jobs that need more workspace than this are not run.
const MOST_BYTES: usize = 60_000_000;

/// What a call that has just been made had, for the test that every route is taken.
#[derive(Clone, Copy)]
pub struct Circumstances {
    pub woke_threads: bool,
    pub has_window: bool,
    pub has_period: bool,
}

type Observer = Box<dyn FnMut(Circumstances)>;

thread_local!(static OBSERVER: RefCell<Option<Observer>> = const { RefCell::new(None) });

/// Has `observer` called after each deposit or estimate that this thread makes.
pub fn observe_calls(observer: Observer) {
    OBSERVER.set(Some(observer));
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Entry {
    Deposit,
    Estimate,
    Distances,
    Volumes,
}

pub struct Job {
    pub entry: Entry,
    pub view: View,
    /// The members that follow it, for a sky or a camera.
    pub eye: Option<Eye>,
    pub settings: Settings,
    pub estimator: Estimator,
    pub table: Table,
    pub flush: bool,
    pub columns: Columns,
    /// The particles that take part, from the first on.
    pub count: usize,
}

/// The arguments of a call, which may be spoiled before it is made.
pub struct Call {
    /// The view, the settings, the estimator, the particles and the report.
    pub structs: [Passed; 5],
    pub fields: Vec<Field>,
    pub output: Guarded,
    pub workspace: Guarded,
    pub output_argument: (*mut f64, usize),
    pub workspace_argument: (*mut u8, usize),
    /// The least workspace that must be accepted.
    pub minimum: usize,
}

#[derive(Debug)]
pub struct Outcome {
    pub status: Status,
    pub report: Report,
    pub output: Vec<f64>,
    pub flags: i32,
}

impl Job {
    /// A job on the calling thread. `method` is that of the settings.
    pub fn new(dice: &mut Dice<'_>, entry: Entry, view: View, method: u32, particles: Vec<Particle>) -> Self {
        let (table, backend) = (Table::roll(dice), u32::from(dice.one_in(3)));
        let field_count = dice.pick(&[1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 4, 5, 32]);
        let (size, kernel) = (size_of::<Settings>(), table.handle);
        Self {
            entry,
            view,
            eye: None,
            settings: Settings { size, kernel, method, backend, field_count, ..Settings::default() },
            estimator: Estimator { size: size_of::<Estimator>(), ..Estimator::default() },
            table,
            flush: dice.one_in(4),
            count: particles.len(),
            columns: Columns::new(dice, particles, field_count),
        }
    }

    pub fn show(&self) {
        if std::env::var_os("SPHGRID_FUZZ_SHOW").is_some() {
            let Self { entry, view, eye, settings, estimator, table, flush, .. } = self;
            eprintln!("{entry:?}, flush: {flush}\n{view:?}\n{eye:?}\n{settings:?}\n{estimator:?}\n{:?}", table.spec);
            self.columns.truth[..self.count].iter().for_each(|particle| eprintln!("{particle:?}"));
        }
    }

    fn passed_view(&self, offset: usize) -> Passed {
        self.eye.map_or_else(|| Passed::new(&self.view, offset), |eye| Passed::new(&FromPoint(self.view, eye), offset))
    }

    pub fn use_threads(&mut self, dice: &mut Dice<'_>) {
        self.settings.threads = dice.pick(&[2, 2, 2, 3, 7, 1, 128, usize::MAX]);
        self.settings.parallel_for = Some(shuffled_for);
        self.settings.context = std::ptr::without_provenance_mut(dice.below(256));
    }

    /// The particles that are not ghosts.
    pub fn owned(&self) -> &[Particle] {
        &self.columns.truth[..self.count.saturating_sub(self.estimator.ghosts)]
    }

    pub fn draws(&self) -> bool {
        matches!(self.entry, Entry::Deposit | Entry::Estimate)
    }

    /// The least and the best workspace, and the length of the output. None if the job is refused or too large.
    fn sizes(&self) -> Option<(usize, usize, usize)> {
        let (mut minimum, mut best, mut cells) = (1, 1, 1);
        let mut passed = self.passed_view(0);
        let (view, settings) = (if self.draws() { passed.pointer() } else { null() }, &self.settings);
        // SAFETY: the pointers are valid.
        let (status, flags) = with_flags(|| unsafe {
            sphgrid_view_cell_count(passed.pointer(), &mut cells);
            match self.entry {
                Entry::Deposit => sphgrid_workspace_size(view, settings, &mut minimum, &mut best),
                _ => sphgrid_estimate_workspace_size(
                    view,
                    settings,
                    &self.estimator,
                    self.count,
                    &mut minimum,
                    &mut best,
                ),
            }
        });
        if status != OK {
            assert_eq!((minimum, best), (0, 0));
            return None;
        }
        assert!(minimum <= best && (flags == 0 || cells == 0), "sizes {minimum} and {best}, flags {flags}");
        assert!(!self.draws() || Some(cells) == self.view.shape().into_iter().try_fold(1, usize::checked_mul));
        let length = if self.draws() { cells.checked_mul(settings.field_count)? } else { self.owned().len() };
        (minimum <= MOST_BYTES && length <= 100_000).then_some((minimum, best.min(MOST_BYTES), length))
    }

    /// Good arguments at any alignment, with an output full of `start`.
    pub fn prepare(&self, dice: &mut Dice<'_>, range: Range<usize>, start: f64) -> Option<Call> {
        let (minimum, best, length) = self.sizes()?;
        let bytes = minimum + (best - minimum) / 8 * dice.pick(&[8, 8, 0, 1, 5]);
        let mut workspace = Guarded::new(bytes, dice.below(64), dice.pick(&[0xff, 0x7f, 0, 0x3f]));
        let (mut output, mut fields, offset) = (Guarded::doubles(length, start), Vec::new(), dice.pick(&[0, 0, 1, 4]));
        let particles = self.columns.chunk(range, &mut fields);
        Some(Call {
            structs: [
                self.passed_view(offset),
                Passed::new(&self.settings, offset),
                Passed::new(&self.estimator, offset),
                Passed::new(&particles, offset),
                Passed::new(&Report::blank(), offset),
            ],
            fields,
            output_argument: (output.pointer(), length),
            workspace_argument: (workspace.pointer(), bytes),
            output,
            workspace,
            minimum,
        })
    }

    /// Makes the call, and checks that a refusal has a message and leaves the output untouched.
    pub fn make(&self, call: &mut Call) -> Outcome {
        let before = call.output.bytes().to_vec();
        let [view, settings, estimator, particles, report] = &mut call.structs;
        let (view, settings, estimator) = (view.pointer(), settings.pointer(), estimator.pointer());
        let (particles, filled) = (particles.pointer(), report.pointer());
        let ((output, length), (workspace, bytes)) = (call.output_argument, call.workspace_argument);
        let estimate = match self.entry {
            Entry::Distances => sphgrid_neighbour_distances,
            Entry::Volumes => sphgrid_voronoi_volumes,
            _ => sphgrid_estimate,
        };
        ROUNDS.set(0);
        // SAFETY: every pointer is null or valid for what the library may do with it.
        let (status, flags) = self.as_host(|| unsafe {
            match self.entry {
                Entry::Deposit => sphgrid_deposit(view, settings, particles, output, length, workspace, bytes, filled),
                _ => estimate(view, settings, estimator, particles, output, length, workspace, bytes, filled),
            }
        });
        let (has_window, has_period) = (self.view.window_cells != [0; 3], self.view.period.map(f64::to_bits) != [0; 3]);
        let circumstances = Circumstances { woke_threads: ROUNDS.get() > 0, has_window, has_period };
        OBSERVER.with_borrow_mut(|observer| observer.iter_mut().for_each(|observer| observer(circumstances)));
        // SAFETY: a message is a static string.
        let message = |status| unsafe { CStr::from_ptr(sphgrid_status_message(status)) };
        assert_ne!(message(status), message(-1), "status {status} has no message");
        assert!(!is_refusal(status) || call.output.bytes() == before, "status {status}, but the output was written");
        Outcome { status, report: report.read(), output: call.output.values(), flags }
    }

    /// Runs calls of the library in the job's floating-point mode, and gives the flags that they raise.
    pub fn as_host<R>(&self, calls: impl FnOnce() -> R) -> (R, i32) {
        with_flags(|| flushing(self.flush, calls))
    }

    /// Runs the job alone and then on shuffled threads, and checks what all entry points promise.
    pub fn run_both_ways(&mut self, dice: &mut Dice<'_>) -> Option<Outcome> {
        self.show();
        let serial = self.make(&mut self.prepare(dice, 0..self.count, 0.0)?);
        assert!(![Error::Workspace, Error::GridSize, Error::Column].map(code).contains(&serial.status));
        if is_refusal(serial.status) {
            return None;
        }
        self.check_report(&serial);
        self.use_threads(dice);
        let threaded = self.make(&mut self.prepare(dice, 0..self.count, 0.0)?);
        self.check_report(&threaded);
        serial.assert_same(&threaded);
        if ROUNDS.get() > 0 && dice.one_in(3) {
            self.lose_a_task(dice, &serial);
        }
        Some(serial)
    }

    /// Repeats the last call, and loses a task in one of its rounds. It must say so, or else be complete.
    fn lose_a_task(&self, dice: &mut Dice<'_>, serial: &Outcome) {
        LOSSY_ROUND.set(Some(dice.below(ROUNDS.get())));
        let outcome = self.prepare(dice, 0..self.count, 0.0).map(|mut call| self.make(&mut call));
        LOSSY_ROUND.set(None);
        outcome
            .iter()
            .filter(|lossy| lossy.status != code(Error::Unfinished))
            .for_each(|lossy| serial.assert_same(lossy));
    }

    /// The true volume of a particle's Voronoi cell, if the job gives any. It is made from h, which estimators do not read.
    pub fn cell_volume(&self, particle: &Particle) -> Option<f64> {
        let volume = if particle.h.is_nan() { particle.h } else { particle.h.powi(3) };
        (self.estimator.cell_volumes.kind == F64).then_some(volume)
    }

    /// Whether the values that the job reads are finite, with an h that is not negative, and at most `largest`.
    fn is_within(&self, particle: &Particle, largest: f64) -> bool {
        let reads_h = self.entry == Entry::Deposit && !(NGP..=PCS).contains(&self.settings.method);
        let fields = if self.draws() { self.settings.field_count } else { 0 };
        let is_dense = |amount: f64| {
            largest < f64::MAX && self.eye.is_none() && (amount / self.view.cell_size()).abs() > largest.powi(3)
        };
        particle.position.iter().all(|x| x.abs() <= largest)
            && (!reads_h || (0.0..=largest).contains(&particle.h))
            && self.cell_volume(particle).is_none_or(|volume| volume >= 0.0)
            && (0..fields).map(|field| particle.amount(field)).all(|one| one.abs() <= largest && !is_dense(one))
    }

    /// Whether no reading of the documents allows the library to call a particle invalid.
    pub fn is_surely_valid(&self, particle: &Particle) -> bool {
        let is_normal_divisor = self.settings.field_count < 4 || particle.value.is_normal();
        let is_clear = self.eye.is_none_or(|eye| eye.is_clear_of(particle, &self.view));
        self.is_within(particle, 1e59) && is_normal_divisor && is_clear
    }

    pub fn check_report(&self, outcome: &Outcome) {
        let (Outcome { status, report, flags, .. }, owned) = (outcome, self.owned());
        let live = || owned.iter().enumerate().filter(|(_, particle)| particle.is_live);
        let all_valid = self.columns.truth[..self.count].iter().all(|one| !one.is_live || self.is_surely_valid(one));
        let none_invalid = report.skipped == report.oversized && self.estimator.ghosts == 0;
        assert!(*flags == 0 || !(all_valid || none_invalid), "valid input raised flags {flags}");
        if *status == code(Error::Uncertain) {
            return assert!(report.uncertain > 0);
        }
        assert_eq!(report.deposited + report.culled + report.masked + report.skipped, owned.len() as u64);
        assert_eq!(report.masked, (owned.len() - live().count()) as u64);
        assert_eq!(*status == OK, report.skipped == 0);
        let invalid = report.skipped - report.oversized - report.outside - report.overgrown;
        let doubtful = live().filter(|(_, one)| !self.is_surely_valid(one)).count();
        let bad: Vec<_> = live().filter(|(_, one)| !self.is_within(one, f64::MAX)).map(|(i, _)| i as u64).collect();
        assert!((bad.len()..=doubtful).contains(&(invalid as usize)), "{report:?}: {bad:?} bad, {doubtful} doubtful");
        assert!(bad.first().is_none_or(|&first| report.first_skipped <= first));
        assert!(report.skipped == 0 || owned[report.first_skipped as usize].is_live);
    }

    /// Calls `visit` for each copy in view of the particles in `range`.
    pub fn survey(&self, range: Range<usize>, workspace: &mut Guarded, mut visit: impl FnMut(&Visit)) -> Report {
        unsafe extern "C" fn forward(visit: Context, copy: *const Visit) {
            // SAFETY: the context is the closure below, and the copy is the library's.
            unsafe { (*visit.cast::<&mut dyn FnMut(&Visit)>())(&*copy) }
        }
        let (mut visit, mut fields): (&mut dyn FnMut(&Visit), _) = (&mut visit, Vec::new());
        let (particles, mut report) = (self.columns.chunk(0..self.count, &mut fields), Report::blank());
        let (context, bytes, workspace) = ((&raw mut visit).cast(), workspace.len, workspace.pointer());
        let mut passed = self.passed_view(0);
        let (view, settings, first, count) = (passed.pointer(), &self.settings, range.start, range.len());
        // SAFETY: the pointers are valid.
        self.as_host(|| unsafe {
            sphgrid_survey(
                view,
                settings,
                &particles,
                first,
                count,
                Some(forward),
                context,
                workspace,
                bytes,
                &mut report,
            )
        });
        report
    }
}

impl Call {
    /// Starts a scatter with these arguments.
    pub fn begin(&mut self) -> (Status, Context) {
        let ((grid, length), (workspace, bytes)) = (self.output_argument, self.workspace_argument);
        let (view, settings, mut scatter) = (self.structs[0].pointer(), self.structs[1].pointer(), null_mut());
        // SAFETY: every pointer is null or valid.
        let status = unsafe { sphgrid_scatter_begin(view, settings, grid, length, workspace, bytes, &mut scatter) };
        assert_eq!(status == OK, !scatter.is_null());
        (status, scatter)
    }
}

impl Outcome {
    pub fn assert_same(&self, other: &Self) {
        assert_eq!((self.status, self.report.counts()), (other.status, other.report.counts()));
        let differs = |(a, b): (&f64, &f64)| a.to_bits() != b.to_bits();
        if let Some(i) = self.output.iter().zip(&other.output).position(differs) {
            // What a provisional result holds is left open.
            assert_eq!(self.status, code(Error::Uncertain), "value {i}: {:e}, {:e}", self.output[i], other.output[i]);
        }
    }
}

/// Whether a status says that nothing was done.
pub fn is_refusal(status: Status) -> bool {
    use Error::*;
    let done = [InvalidParticles, OversizedParticles, Uncertain, OvergrownCells, OutsideWalls, Unfinished];
    status != OK && !done.map(code).contains(&status)
}
