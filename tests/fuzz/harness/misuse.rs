//! A caller's mistakes, and callers built with other versions of the header.

use std::ptr::{null, null_mut};

use super::abi::*;
use super::call::{Call, Entry, Job, is_refusal};
use super::dice::Dice;
use super::memory::{Guarded, Passed};

/// What the output holds beforehand, so that clearing it shows too.
const START: f64 = 0.125;

const ESTIMATOR: usize = 2;
const PARTICLES: usize = 3;
const REPORT: usize = 4;

/// What a spoiled call must do, beyond staying in its buffers and leaving the output alone if it refuses.
#[derive(Debug, PartialEq)]
enum Expect {
    Refusal,
    SameResult,
    Anything,
}

/// The fuzz target.
pub fn misuse(bytes: &[u8]) {
    let dice = &mut Dice::Bytes(bytes);
    let mut job = if dice.one_in(3) { Job::roll_estimate(dice) } else { Job::roll_deposit(dice, 10) };
    // Spoiled settings escape the budget.
    job.count = job.count.min(12);
    if dice.one_in(4) {
        job.use_threads(dice);
    }
    job.show();
    let Some(mut call) = job.prepare(dice, 0..job.count, START) else { return };
    let expect = match dice.below(5) {
        0 => spoil_struct(dice, &job, &mut call),
        1 => spoil_buffers(dice, &job, &mut call),
        2 => spoil_particles(dice, &job, &mut call),
        3 => spoil_settings(dice, &job, &mut call),
        _ => return spoil_survey(dice, &job, &mut call),
    };
    let outcome = job.make(&mut call);
    assert!(expect != Expect::Refusal || is_refusal(outcome.status), "accepted with status {}", outcome.status);
    if expect == Expect::SameResult {
        let mut plain = job.make(&mut job.prepare(dice, 0..job.count, START).expect("it was prepared before"));
        let mut known = Passed::new(&plain.report, 0);
        known.resize(if call.structs[REPORT].is_null { 8 } else { call.structs[REPORT].bytes().len() });
        plain.report = known.read();
        plain.assert_same(&outcome);
    }
    if job.entry == Entry::Deposit && is_refusal(outcome.status) {
        let (_, scatter) = call.begin();
        // SAFETY: the handle is null or open.
        unsafe { sphgrid_scatter_finish(scatter, null_mut()) };
        assert!(call.output.values().iter().all(|&value| value == START));
    }
}

fn spoil_struct(dice: &mut Dice<'_>, job: &Job, call: &mut Call) -> Expect {
    let which = dice.below(call.structs.len());
    let (passed, is_read) = (&mut call.structs[which], which != ESTIMATOR || job.entry != Entry::Deposit);
    let size = passed.bytes().len();
    let expect = match dice.below(5) {
        0 => {
            passed.is_null = true;
            if which == REPORT { Expect::SameResult } else { Expect::Refusal }
        }
        1 => {
            passed.claim_size(dice.pick(&[0, 1, size - 1, size - 4, 1 << 20, usize::MAX, usize::MAX - 7]));
            Expect::Refusal
        }
        2 => {
            let shorter = 8 * (1 + dice.below(size / 8));
            let loses_nothing = passed.bytes()[shorter..].iter().all(|&byte| byte == 0);
            passed.resize(shorter);
            if loses_nothing { Expect::SameResult } else { Expect::Anything }
        }
        3 => {
            passed.resize(size + 8 * dice.below(256));
            Expect::SameResult
        }
        _ => {
            // Far enough out that no later version has a member there.
            passed.resize(size + 2048);
            passed.bytes()[size + 1024 + dice.below(1024)] = 1;
            if which == REPORT { Expect::SameResult } else { Expect::Refusal }
        }
    };
    if is_read { expect } else { Expect::SameResult }
}

fn spoil_buffers(dice: &mut Dice<'_>, job: &Job, call: &mut Call) -> Expect {
    let ((output, length), (workspace, bytes)) = (&mut call.output_argument, &mut call.workspace_argument);
    if *length < 2 {
        return Expect::SameResult;
    }
    let uses_table = job.settings.method < NGP && job.draws() && job.estimator.kind == ESTIMATE_SPH;
    match dice.below(8) {
        0 => *output = null_mut(),
        1 => *output = output.wrapping_byte_add(1 + dice.below(7)),
        2 => *length = dice.pick(&[*length - 1, *length + 1, 1 << 61, usize::MAX]),
        3 => *workspace = null_mut(),
        4 => *bytes = usize::MAX - dice.below(256),
        5 if *length * 8 <= *bytes - 8 => *output = workspace.map_addr(|start| start.next_multiple_of(8)).cast(),
        6 if uses_table && *length * 8 <= job.table.memory.1 - 64 => *output = job.table.handle.cast_mut().cast(),
        _ => {
            let any = dice.below(call.minimum);
            call.workspace = Guarded::new(dice.pick(&[call.minimum - 1, 0, any]), dice.below(64), 0xff);
            (*workspace, *bytes) = (call.workspace.pointer(), call.workspace.len);
            // One size serves both distances and volumes, so either may get by with less.
            return if job.draws() { Expect::Refusal } else { Expect::Anything };
        }
    }
    Expect::Refusal
}

fn spoil_particles(dice: &mut Dice<'_>, job: &Job, call: &mut Call) -> Expect {
    let mut particles: Particles = call.structs[PARTICLES].read();
    let mut columns: Vec<_> = particles.position.iter_mut().chain([&mut particles.h, &mut particles.mass]).collect();
    columns.extend(call.fields.iter_mut().flat_map(|field| [&mut field.value, &mut field.weight, &mut field.divisor]));
    let column = columns.swap_remove(dice.below(columns.len()));
    let is_array = job.count > 2 && [F64, F32].contains(&column.kind);
    let mut expect = Expect::Refusal;
    match dice.below(9) {
        0 => column.reserved = 1,
        1 => column.kind = dice.pick(&[1000, u32::MAX]),
        2 if is_array => column.data = null(),
        3 if is_array => column.stride = dice.pick(&[1, -1, 3, isize::MAX, isize::MIN]),
        4 => (*column, expect) = (Column::default(), Expect::Anything),
        5 => particles.field_count = if call.fields.is_empty() { 1 } else { dice.pick(&[0, 1 << 20, usize::MAX]) },
        6 if particles.mask.kind != 0 => particles.live = dice.pick(&[[1.0, 0.0], [f64::NAN, 1.0], [0.0, f64::NAN]]),
        7 if is_array => particles.count = dice.pick(&[usize::MAX, 1 << 63, 1 << 62]),
        _ => particles.mask.kind = u32::MAX,
    }
    call.structs[PARTICLES] = Passed::new(&particles, 0);
    expect
}

/// Overwrites one member that is not a pointer. The buffers stay as they were sized.
fn spoil_settings(dice: &mut Dice<'_>, job: &Job, call: &mut Call) -> Expect {
    let which = dice.below(3);
    if which == 1 && dice.one_in(4) {
        let not_a_table =
            dice.pick(&[null(), job.table.handle.wrapping_byte_add(1), job.table.handle.wrapping_byte_add(64)]);
        call.structs[1] = Passed::new(&Settings { kernel: not_a_table, ..job.settings }, 0);
        return if job.entry == Entry::Deposit && job.settings.method < NGP {
            Expect::Refusal
        } else {
            Expect::Anything
        };
    }
    let bytes = call.structs[which].bytes();
    let word = if which == 1 { 2 + dice.below(3) } else { 1 + dice.below(bytes.len() / 8 - 1) };
    let value = match dice.below(3) {
        0 => dice.below(12) as u64 | (dice.below(3) as u64) << 32,
        1 => dice.wild_count() as u64,
        _ => dice.wild().to_bits(),
    };
    bytes[8 * word..][..8].copy_from_slice(&value.to_ne_bytes());
    // A short period, or many faces, can make a legal job that takes long.
    let period = call.structs[0].read::<View>().period;
    let is_slow = period != [0.0; 3] && which != ESTIMATOR;
    if is_slow {
        call.structs[PARTICLES] = Passed::new(&job.columns.chunk(0..0, &mut call.fields), 0);
    }
    Expect::Anything
}

/// A survey of a range that may leave the particles, with a visitor or a workspace that may be missing.
fn spoil_survey(dice: &mut Dice<'_>, job: &Job, call: &mut Call) {
    unsafe extern "C" fn ignore(_: Context, _: *const Visit) {}
    if job.entry != Entry::Deposit {
        return;
    }
    let [first, count] = [(); 2].map(|()| if dice.one_in(3) { dice.wild_count() } else { dice.below(job.count + 1) });
    let (visit, bytes): (Visitor, _) = match dice.below(4) {
        0 => (None, SURVEY_BYTES),
        1 => (Some(ignore), dice.below(SURVEY_BYTES)),
        _ => (Some(ignore), SURVEY_BYTES),
    };
    let mut workspace = Guarded::new(bytes, dice.below(64), 0xff);
    let [view, settings, _, particles, report] = &mut call.structs;
    let (view, settings, particles) = (view.pointer(), settings.pointer(), particles.pointer());
    // SAFETY: the pointers are valid.
    let status = unsafe {
        sphgrid_survey(
            view,
            settings,
            particles,
            first,
            count,
            visit,
            null_mut(),
            workspace.pointer(),
            bytes,
            report.pointer(),
        )
    };
    let is_good = visit.is_some() && bytes == SURVEY_BYTES && first.saturating_add(count) <= job.count;
    assert_eq!(is_refusal(status), !is_good, "status {status}");
}
