//! Sight lines, boxes and points of any size, against bounds that follow from the particles alone.

use std::array::from_fn;
use std::ptr::null_mut;

use sphgrid::Error;

use super::abi::*;
use super::call::{Entry, Job, Outcome, is_refusal};
use super::dice::Dice;
use super::memory::{Guarded, Passed};
use super::particles::{Particle, roll_particles};

const SEGMENTS: u32 = 0;
const RAYS: u32 = 1;
const BOXES: u32 = 2;

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
struct Probes {
    size: usize,
    kind: u32,
    reserved: u32,
    count: usize,
    vectors: [[Column; 3]; 2],
    period: Vector,
    capacity: usize,
}

unsafe extern "C" {
    fn sphgrid_probes_check(probes: *const Probes, index: *mut usize) -> Status;
    fn sphgrid_probes_workspace_size(
        probes: *const Probes,
        settings: *const Settings,
        minimum: *mut usize,
        best: *mut usize,
    ) -> Status;
    fn sphgrid_probes_deposit(
        probes: *const Probes,
        settings: *const Settings,
        particles: *const Particles,
        values: *mut f64,
        length: usize,
        workspace: *mut u8,
        bytes: usize,
        report: *mut Report,
    ) -> Status;
    fn sphgrid_probing_begin(
        probes: *const Probes,
        settings: *const Settings,
        workspace: *mut u8,
        bytes: usize,
        probing: *mut Context,
    ) -> Status;
    fn sphgrid_probing_add(probing: Context, particles: *const Particles, report: *mut Report) -> Status;
    fn sphgrid_probing_finish(probing: Context, values: *mut f64, length: usize, report: *mut Report) -> Status;
}

/// The fuzz target. The view only says where the particles are.
pub fn probes(bytes: &[u8]) {
    let dice = &mut Dice::Bytes(bytes);
    let (kind, view) = (dice.below(4) as u32, View::roll(dice));
    let particles = roll_particles(dice, &view, 1500);
    let mut job = Job::new(dice, Entry::Deposit, view, EXACT, particles);
    let vectors = roll_vectors(dice, kind, &job);
    let column = |end: usize, axis: usize| Column {
        data: vectors.as_ptr().cast::<f64>().wrapping_add(3 * end + axis).cast(),
        stride: 48,
        kind: F64,
        ..Column::default()
    };
    let probes = Probes {
        size: size_of::<Probes>(),
        kind,
        reserved: 0,
        count: vectors.len(),
        vectors: from_fn(|end| from_fn(|axis| column(end, axis))),
        period: if is_cheap(&job, kind, &vectors) { view.period } else { [0.0; 3] },
        capacity: dice.pick(&[2000, 2000, 129, 16, 1]),
    };
    job.show();
    if std::env::var_os("SPHGRID_FUZZ_SHOW").is_some() {
        eprintln!("{probes:?}\n{vectors:?}");
    }

    let mut index = usize::MAX;
    // SAFETY: the pointers are valid.
    let (verdict, flags) = job.as_host(|| unsafe { sphgrid_probes_check(&probes, &mut index) });
    let is_bad =
        |probe: &[Vector; 2]| probe[..if kind > BOXES { 1 } else { 2 }].as_flattened().iter().any(|x| !x.is_finite());
    assert!(flags == 0 && index <= vectors.len(), "flags {flags}, index {index}");
    assert!(verdict == code(Error::Period) || !vectors[..index].iter().any(is_bad));
    let serial = call(dice, &job, &probes, false);
    assert!(verdict == OK && index == vectors.len() || serial.status == verdict);
    if is_refusal(serial.status) {
        let is_unfit = [Error::FlatKernel, Error::ToleranceOutOfReach].map(code).contains(&serial.status);
        return assert!(
            verdict != OK || is_unfit && (job.table.spec.kernel_dim == 2 || job.table.spec.tolerance < 1e-5)
        );
    }
    job.check_report(&serial);
    check_values(&job, &probes, &vectors, &serial);
    job.use_threads(dice);
    serial.assert_same(&call(dice, &job, &probes, false));

    let chunked = call(dice, &job, &probes, true);
    assert_eq!((chunked.status, chunked.report.counts()), (serial.status, serial.report.counts()));
    if job.owned().iter().all(|one| one.mass >= 0.0) {
        for (ours, theirs) in chunked.output.iter().zip(&serial.output).take(vectors.len()) {
            assert!((ours - theirs).abs() <= 1e-11 * theirs + 1e-290, "{ours:e} in chunks, {theirs:e} at once");
        }
    }
    misuse(dice, &job, &probes);
}

/// Probes that start at, near or anywhere among the particles.
fn roll_vectors(dice: &mut Dice<'_>, kind: u32, job: &Job) -> Vec<[Vector; 2]> {
    let (view, odds, mut seeded) = (&job.view, dice.pick(&[1 << 24, 1 << 24, 1 << 24, 16]), dice.fork());
    let one = |dice: &mut Dice<'_>| {
        let tame = job.owned().get(dice.below(job.count)).filter(|one| job.is_surely_valid(one));
        let (anchor, h) = tame.map_or((from_fn(|axis| view.lower[axis % 2]), 0.0), |one| {
            (one.position, one.h * job.table.spec.support_per_h)
        });
        let any = view.width(0) * dice.decades(-9.0, 0.5);
        let size = dice.pick(&[view.width(0), h + any, any, h]);
        let first: Vector = from_fn(|axis| anchor[axis] - size * dice.pick(&[0.0, 0.0, 1.0, 0.5, 0.3]));
        let second = from_fn(|axis| {
            let step = dice.pick(&[1.0, 2.0, 0.0, -1.0, 1e-7]) * if dice.one_in(2) { 1.0 - dice.unit() } else { 1.0 };
            match kind {
                RAYS if view.period[axis] != 0.0 => 0.0,
                RAYS => step + if axis == 0 { 1e-12 } else { 0.0 },
                BOXES => first[axis] + step.abs() * size + 1e-12 * (first[axis].abs() + view.width(0)),
                _ => first[axis] + step * size,
            }
        });
        [first, second].map(|vector| vector.map(|x| dice.or_wild(x, odds)))
    };
    let mut vectors: Vec<_> = (0..dice.below(4)).map(|_| one(dice)).collect();
    vectors.extend((0..dice.pick(&[1, 0, 5, 40])).map(|_| one(&mut seeded)));
    vectors
}

/// Whether the periodic copies are few, or else so many that they are refused.
fn is_cheap(job: &Job, kind: u32, vectors: &[[Vector; 2]]) -> bool {
    let periodic = || (0..3).filter(|&axis| job.view.period[axis] > 0.0);
    let copies =
        |sides: Vector| periodic().map(|axis| (sides[axis].abs() / job.view.period[axis]).max(1.0)).product::<f64>();
    let supports = job.owned().iter().map(|one| copies([2.0 * one.h * job.table.spec.support_per_h; 3]));
    let spans = vectors
        .iter()
        .filter(|_| kind == SEGMENTS || kind == BOXES)
        .map(|[a, b]| copies(from_fn(|axis| b[axis] - a[axis])));
    supports.filter(|&copies| copies < 2e5).fold(1.0, f64::max) * spans.fold(1.0, f64::max) < 30.0
}

/// One call, or the same in two chunks, in a workspace of any size that is allowed.
fn call(dice: &mut Dice<'_>, job: &Job, probes: &Probes, in_chunks: bool) -> Outcome {
    let (mut minimum, mut best, settings) = (0, 0, &job.settings);
    // SAFETY: the pointers are valid.
    unsafe { sphgrid_probes_workspace_size(probes, settings, &mut minimum, &mut best) };
    let bytes = dice.pick(&[best.min(minimum + 1_000_000), minimum]);
    let mut workspace = Guarded::new(bytes, dice.below(64), dice.pick(&[0xff, 0x7f, 0]));
    let (length, border) = (probes.count * settings.field_count, if in_chunks { dice.below(job.count + 1) } else { 0 });
    let (mut values, mut report, [mut one, mut other]) =
        (Guarded::doubles(length, 0.0), Report::blank(), [Vec::new(), Vec::new()]);
    let chunks = [job.columns.chunk(0..border, &mut one), job.columns.chunk(border..job.count, &mut other)];
    let (out, memory, mut probing) = (values.pointer(), workspace.pointer(), null_mut());
    // SAFETY: the pointers are valid.
    let (status, flags) = job.as_host(|| unsafe {
        if !in_chunks {
            return sphgrid_probes_deposit(probes, settings, &chunks[1], out, length, memory, bytes, &mut report);
        }
        assert_eq!(sphgrid_probing_begin(probes, settings, memory, bytes, &mut probing), OK);
        assert!(chunks.iter().all(|chunk| !is_refusal(sphgrid_probing_add(probing, chunk, null_mut()))));
        assert_eq!(sphgrid_probing_finish(probing, out, length + 1, null_mut()), code(Error::ProbeValues));
        sphgrid_probing_finish(probing, out, length, &mut report)
    });
    assert!(
        !is_refusal(status) || values.bytes().iter().all(|&byte| byte == 0),
        "status {status}, but the output was written"
    );
    Outcome { status, report, output: values.values(), flags }
}

/// Values are finite, and negative only if an amount is. In open space a probe holds at least a little of each kernel
/// whose centre it starts at, and no more of any than its peak allows.
fn check_values(job: &Job, probes: &Probes, vectors: &[[Vector; 2]], outcome: &Outcome) {
    let live = || job.owned().iter().filter(|one| one.is_live);
    for (field, values) in outcome.output.chunks(probes.count.max(1)).enumerate() {
        let is_signed = live().any(|one| one.amount(field) < 0.0);
        assert!(values.iter().all(|value| value.is_finite() && (*value >= 0.0 || is_signed)), "{values:?}");
    }
    let support = |one: &Particle| one.h.abs() * job.table.spec.support_per_h;
    if probes.period != [0.0; 3]
        || outcome.report.skipped > 0
        || live().any(|one| one.mass < 0.0 || (1e-31..1e-29).contains(&support(one)))
    {
        return;
    }
    for (&[first, second], &value) in vectors.iter().zip(&outcome.output) {
        let (mut least, mut most) = (0.0, 0.0);
        let length = (0..3).map(|axis| second[axis] - first[axis]).fold(0.0, f64::hypot);
        for one in live() {
            let (h, is_at_start) = (support(one), one.position == first);
            // The built-in kernels' central densities are 2.5 to 6.8, and their central columns 1.9 to 3.9.
            let [low, high] = match probes.kind {
                BOXES => {
                    let is_inside = (0..3)
                        .all(|axis| first[axis] < one.position[axis] - h && one.position[axis] + h < second[axis]);
                    let per_volume = (0..3).fold(1.0, |product, axis| product / (second[axis] - first[axis]));
                    [if is_inside { 0.999 * per_volume } else { 0.0 }, (1.001 * per_volume).min(7.0 / h.powi(3))]
                }
                _ if h < 1e-30 => [0.0; 2],
                SEGMENTS | RAYS => {
                    [if is_at_start && (probes.kind == RAYS || length > h) { 0.9 } else { 0.0 }, 4.0].map(|x| x / h / h)
                }
                _ => [if is_at_start { 2.5 } else { 0.0 }, 7.0].map(|x| x / h.powi(3)),
            };
            (least, most) = (least + one.mass * low, most + one.mass * high);
        }
        assert!(
            value >= least - 1e-200 && value <= most + 1e-100,
            "{value:e}, not {least:e} to {most:e}, for {first:?}, {second:?}"
        );
    }
}

/// One thing wrong with a good call.
fn misuse(dice: &mut Dice<'_>, job: &Job, probes: &Probes) {
    let (mut bytes, mut fields, mut settings, mut spoiled) = (0, Vec::new(), job.settings, *probes);
    // SAFETY: the pointers are valid.
    unsafe { sphgrid_probes_workspace_size(probes, &settings, &mut bytes, null_mut()) };
    let (mut length, particles) = (probes.count * settings.field_count, job.columns.chunk(0..job.count, &mut fields));
    let (mut workspace, mut values) = (Guarded::new(bytes, 0, 0xff), Guarded::doubles(length, 0.0));
    let (mut out, memory) = (values.pointer::<f64>(), workspace.pointer::<u8>());
    let wanted = match dice.below(8) {
        0 => (spoiled.kind = 4 + dice.below(250) as u32, Error::ProbeKind),
        1 => (spoiled.vectors[0][dice.below(3)] = Column::default(), Error::ProbeKind),
        2 => (spoiled.capacity = usize::MAX - dice.below(250), Error::Capacity),
        3 => (settings.method = NGP, Error::MethodForOutput),
        4 => (bytes -= 1, Error::Workspace),
        5 if length > 0 => (out = memory.cast(), Error::Overlap),
        6 if length > 0 => (out = null_mut(), Error::Pointer),
        _ => (length += 1, Error::ProbeValues),
    };
    let mut passed = Passed::new(&spoiled, dice.below(8));
    // SAFETY: every pointer is null or valid for what the library may do with it.
    unsafe {
        let status =
            sphgrid_probes_deposit(passed.pointer(), &settings, &particles, out, length, memory, bytes, null_mut());
        assert_eq!(status, code(wanted.1));
        assert_eq!(sphgrid_probing_add(memory.cast(), &particles, null_mut()), code(Error::Probing));
        assert_eq!(sphgrid_probing_finish(null_mut(), out, length, null_mut()), code(Error::Probing));
    }
    assert!(values.bytes().iter().all(|&byte| byte == 0));
}
