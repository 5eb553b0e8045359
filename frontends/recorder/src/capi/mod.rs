//! The functions of `include/sphgrid_recorder.h`, which documents them. Their safety rests on what it asks of a caller.
#![allow(unsafe_code, non_camel_case_types)]

mod calls;
mod picture;

use std::ffi::{c_char, c_int, c_void};

use self::calls::{claimed_size, path, read_struct, status, string};
use crate::cadence::{Moment, Next};
use crate::guard::guarded;
use crate::host::*;
use crate::recorder::Recorder;
use crate::subject::V_LOS;
use crate::units::Unit;
use crate::{Failure, Outcome, Result, require};

#[repr(C)]
struct sphgrid_recorder_host {
    size: usize,
    settings: *const c_char,
    preview: *const c_char,
    length_unit: *const c_char,
    time_unit: *const c_char,
    kernel: u32,
    kernel_dim: u32,
    support_per_h: f64,
    lower: [f64; 3],
    upper: [f64; 3],
    periodic: [u32; 3],
    cosmological: u32,
    threads: usize,
    parallel_for: Option<ParallelFor>,
    threads_context: *mut c_void,
    rank: usize,
    ranks: usize,
    sum: Option<Sum>,
    log: Option<LogLine>,
    context: *mut c_void,
}

#[repr(C)]
struct sphgrid_recorder_moment {
    size: usize,
    time: f64,
    scale_factor: f64,
    step: i64,
    snapshot: u64,
}

#[repr(C)]
struct sphgrid_column {
    data: *const u8,
    stride: isize,
    kind: u32,
    reserved: u32,
    value: f64,
}

unsafe fn name(text: *const c_char) -> Result<String> {
    // SAFETY: the same promise.
    let name = unsafe { string(text) };
    require!(is_plain_name(&name), "`{name}` will not do: {PLAIN_NAME}");
    Ok(name)
}

unsafe fn new_host(given: &sphgrid_recorder_host, log: Log) -> Result<Host> {
    let sphgrid_recorder_host { kernel, support_per_h, lower, upper, .. } = *given;
    let has_kernel = kernel != 0 || support_per_h != 0.0;
    require!(
        !has_kernel || HostKernel::SHAPE_NUMBERS.contains(&kernel),
        "`kernel` must be SPHGRID_CUBIC to SPHGRID_GAUSSIAN"
    );
    require!(
        !has_kernel || (1e-6..=1e6).contains(&support_per_h),
        "`support_per_h` must be the kernel's radius over h"
    );
    require!(matches!(given.kernel_dim, 0 | 2 | 3), "`kernel_dim` must be 2 or 3");
    let mut period = [0.0; 3];
    for axis in 0..3 {
        let side = upper[axis] - lower[axis];
        require!(side >= 0.0 && side.is_finite(), "`lower` and `upper` must be finite, and in that order");
        require!(side > 0.0 || given.periodic[axis] == 0, "a periodic axis needs `lower` and `upper`");
        period[axis] = if given.periodic[axis] == 0 { 0.0 } else { side };
    }
    require!(given.threads <= 1 || given.parallel_for.is_some(), "several `threads` need `parallel_for`");
    require!(given.ranks <= 1 || given.sum.is_some(), "several `ranks` need `sum`");
    require!(given.rank < given.ranks.max(1), "`rank` must be below `ranks`");
    // SAFETY: the strings and callbacks are as the header asks.
    unsafe {
        Ok(Host {
            settings: path(given.settings).unwrap_or("sphgrid.toml".into()),
            preview: path(given.preview),
            length_unit: Unit::of_host(&string(given.length_unit))?,
            time_unit: Unit::of_host(&string(given.time_unit))?,
            kernel: has_kernel.then_some((kernel, support_per_h)),
            is_2d: given.kernel_dim == 2,
            lower,
            upper,
            period,
            is_cosmological: given.cosmological != 0,
            threads: Threads::new(given.threads, given.parallel_for, given.threads_context),
            ranks: Ranks::new(given.rank, given.ranks, given.sum, log),
            types: Vec::new(),
        })
    }
}

unsafe fn moment(host: &Host, now: *const sphgrid_recorder_moment) -> Result<Moment> {
    // SAFETY: it is null or a moment.
    let sphgrid_recorder_moment { time, scale_factor, step, snapshot, .. } = unsafe { read_struct(now) }?;
    require!(time.is_finite(), "the time is {time}");
    require!(
        !host.is_cosmological || (scale_factor > 0.0 && scale_factor.is_finite()),
        "the scale factor is {scale_factor}"
    );
    Ok(Moment { time, scale_factor: host.is_cosmological.then_some(scale_factor), step, is_snapshot: snapshot != 0 })
}

unsafe fn with(recorder: *mut Recorder, work: impl FnOnce(&mut Recorder) -> Result<Outcome>) -> c_int {
    // SAFETY: it is null or from `create`, and only this thread uses it.
    unsafe { recorder.as_mut() }
        .map_or(Failure::BadCall as c_int, |recorder| status(recorder.host.ranks.log, || work(recorder)))
}

unsafe fn with_type(
    recorder: *mut Recorder,
    kind: *const c_char,
    work: impl FnOnce(&mut ParticleType) -> Result<()>,
) -> c_int {
    // SAFETY: the caller's promises are the same.
    unsafe {
        with(recorder, |recorder| {
            let wanted = name(kind)?;
            let found = recorder.host.types.iter_mut().find(|kind| kind.name == wanted);
            work(found.ok_or(format!("the type `{wanted}` has not been declared"))?).map(Ok)
        })
    }
}

unsafe fn declare(kind: &mut ParticleType, column: *const c_char, unit: *const c_char, source: Source) -> Result<()> {
    // SAFETY: both are null or C strings.
    let quantity = unsafe { Quantity { name: name(column)?, unit: Unit::of_host(&string(unit))?, source } };
    require!(quantity.name != V_LOS, "the name `{V_LOS}` is the recorder's own");
    match kind.quantities.iter_mut().find(|known| known.name == quantity.name) {
        Some(known) => *known = quantity,
        None => kind.quantities.push(quantity),
    }
    Ok(())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_create(host: *const sphgrid_recorder_host) -> *mut Recorder {
    let mut log = Log::STDERR;
    // SAFETY: the header's promises.
    let made = guarded(|| unsafe {
        let given = read_struct(host)?;
        log = Log::new(given.log, given.context);
        Ok(Box::new(Recorder::new(new_host(&given, log)?)))
    });
    made.map(Box::into_raw)
        .inspect_err(|problem| log.write(true, &format!("no recorder: {problem}")))
        .unwrap_or_default()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_destroy(recorder: *mut Recorder) {
    if !recorder.is_null() {
        // SAFETY: it is from `create`, and is not used again.
        drop(unsafe { Box::from_raw(recorder) });
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_type(recorder: *mut Recorder, kind: *const c_char, count: usize) -> c_int {
    // SAFETY: the header's promises.
    unsafe {
        with(recorder, |recorder| {
            let (name, types) = (name(kind)?, &mut recorder.host.types);
            require!(count < 1 << 48, "`{name}` cannot have {} particles", count as isize);
            match types.iter_mut().find(|kind| kind.name == name) {
                Some(known) => known.count = count,
                None => types.push(ParticleType { name, count, quantities: Vec::new(), rules: Vec::new() }),
            }
            Ok(Ok(()))
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_column(
    recorder: *mut Recorder,
    kind: *const c_char,
    name: *const c_char,
    unit: *const c_char,
    column: sphgrid_column,
) -> c_int {
    // SAFETY: the header's promises.
    unsafe {
        with_type(recorder, kind, |kind| {
            declare(kind, name, unit, Source::column(column.data, column.stride, column.kind, column.value)?)
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_callback(
    recorder: *mut Recorder,
    kind: *const c_char,
    name: *const c_char,
    unit: *const c_char,
    read: Option<ReadValues>,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the header's promises.
    unsafe {
        with_type(recorder, kind, |kind| {
            declare(kind, name, unit, Source::callback(read.ok_or("a callback is null")?, context))
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_keep(
    recorder: *mut Recorder,
    kind: *const c_char,
    column: *const c_char,
    least: f64,
    greatest: f64,
) -> c_int {
    // SAFETY: the header's promises.
    unsafe {
        with_type(recorder, kind, |kind| {
            let rule = Cut { quantity: name(column)?, least, greatest, unit: None };
            require!(least <= greatest, "no `{}` is from {least} to {greatest}", rule.quantity);
            // The rule stands even if its column is yet to come. Without it, a frame fails and reads no dead slot.
            match kind.rules.iter_mut().find(|known| known.quantity == rule.quantity) {
                Some(known) => *known = rule,
                None => kind.rules.push(rule),
            }
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_start(recorder: *mut Recorder, now: *const sphgrid_recorder_moment) -> c_int {
    // SAFETY: the header's promises.
    unsafe { with(recorder, |recorder| Ok(recorder.start(moment(&recorder.host, now)))) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_due(
    recorder: *mut Recorder,
    now: *const sphgrid_recorder_moment,
    next: *mut sphgrid_recorder_moment,
) -> c_int {
    let (mut is_due, mut when) = (false, Next::NEVER);
    // SAFETY: the header's promises. No more of `next` is written than it claims to have.
    unsafe {
        with(recorder, |recorder| Ok(recorder.due(moment(&recorder.host, now)).map(|answer| (is_due, when) = answer)));
        if !next.is_null() {
            status(recorder.as_ref().map_or(Log::STDERR, |recorder| recorder.host.ranks.log), || {
                let (size, Next { time, scale_factor, step }) = (claimed_size(next)?, when);
                let answer = sphgrid_recorder_moment { size, time, scale_factor, step, snapshot: 0 };
                next.cast::<u8>().copy_from((&raw const answer).cast(), size.min(size_of_val(&answer)));
                Ok(Ok(()))
            });
        }
    }
    is_due.into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sphgrid_recorder_record(recorder: *mut Recorder, now: *const sphgrid_recorder_moment) -> c_int {
    // SAFETY: the header's promises.
    unsafe { with(recorder, |recorder| Ok(recorder.record(moment(&recorder.host, now)))) }
}
