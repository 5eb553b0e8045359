//! Kernel tables: a cache of good ones for the other targets, and a target of their own.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::c_void;

use sphgrid::Error;

use super::abi::*;
use super::call::Job;
use super::deposit::check_deposit;
use super::dice::Dice;
use super::flags::with_flags;
use super::host::flushing;
use super::memory::{Guarded, Passed};

/// Shape, dimension, H/h, tolerance and subsamples. An odd number of those also asks for a sharp rim.
pub type Recipe = (u32, u32, f64, f64, usize);

const CACHED: [Recipe; 10] = [
    (4, 3, 1.936492, 1e-4, 32),
    (4, 3, 1.0, 1e-2, 2),
    (1, 3, 2.0, 1e-4, 5),
    (1, 2, 1.778002, 1e-4, 8),
    (2, 3, 1e-6, 1e-3, 8),
    (3, 3, 3.0, 1e-5, 8),
    (4, 2, 1.0, 1e-7, 8),
    (5, 3, 1e6, 1e-7, 8),
    (6, 3, 1.0, 3e-3, 8),
    (7, 3, 1.0, 1e-4, 8),
];

#[derive(Clone, Copy)]
pub struct Table {
    pub spec: KernelSpec,
    pub handle: *const c_void,
    pub memory: (*mut u8, usize),
}

impl Table {
    /// One of the cached tables.
    pub fn roll(dice: &mut Dice<'_>) -> Self {
        Self::cached(CACHED[dice.below(CACHED.len() + 4).saturating_sub(4)])
    }

    pub fn cached(recipe: Recipe) -> Self {
        thread_local!(static TABLES: RefCell<HashMap<String, Table>> = RefCell::default());
        let offset = TABLES.with_borrow(HashMap::len);
        let build = || {
            let (shape, kernel_dim, support_per_h, tolerance, subsamples) = recipe;
            let (size, blank) =
                (size_of::<KernelSpec>(), KernelSpec { sharp_rim: subsamples % 2, ..KernelSpec::default() });
            let spec = KernelSpec { size, shape, kernel_dim, support_per_h, tolerance, subsamples, ..blank };
            let mut passed = Passed::new(&spec, 0);
            let memory = Box::leak(Box::new(Guarded::new(size_of_table(&mut passed).1, offset, 0xff)));
            Self::build(&mut passed, memory, false).expect("a built-in kernel was refused")
        };
        TABLES.with_borrow_mut(|tables| *tables.entry(format!("{recipe:?}")).or_insert_with(build))
    }

    fn build(passed: &mut Passed, memory: &mut Guarded, flush: bool) -> Result<Self, Status> {
        let (mut handle, mut error) = (std::ptr::dangling(), f64::NAN);
        let (pointer, bytes) = (memory.pointer(), memory.len);
        // SAFETY: the pointers are null or valid.
        let (status, flags) = with_flags(|| {
            flushing(flush, || unsafe { sphgrid_kernel_init(passed.pointer(), pointer, bytes, &mut handle) })
        });
        // SAFETY: as above.
        assert_eq!(unsafe { sphgrid_kernel_error(handle, &mut error) } == OK, status == OK);
        if status != OK {
            assert!(handle.is_null());
            return Err(status);
        }
        let mut spec: KernelSpec = passed.read();
        spec.tolerance = if spec.tolerance == 0.0 { 1e-4 } else { spec.tolerance };
        spec.subsamples = if spec.subsamples == 0 { 32 } else { spec.subsamples };
        assert!(flags == 0 && (0.0..=spec.tolerance).contains(&error), "flags {flags}, error {error:e}");
        Ok(Self { spec, handle, memory: (pointer, bytes) })
    }
}

fn size_of_table(spec: &mut Passed) -> (Status, usize) {
    let mut bytes = 1;
    // SAFETY: the pointers are null or valid.
    let status = unsafe { sphgrid_kernel_size(spec.pointer(), &mut bytes) };
    assert_eq!(status == OK, bytes > 0);
    (status, bytes)
}

/// A caller's own kernel: height (1 - (q / end)^2)^power + floor, with one odd value from `odd_from` on.
#[derive(Debug)]
struct Custom {
    height: f64,
    end: f64,
    power: f64,
    floor: f64,
    odd_from: f64,
    odd_value: f64,
}

unsafe extern "C" fn custom(context: Context, q: f64) -> f64 {
    assert!((0.0..1.0).contains(&q), "the shape was asked for at {q}");
    // SAFETY: the context is a `Custom`, or null if the struct was cut short.
    let Some(shape) = (unsafe { context.cast::<Custom>().as_ref() }) else { return 1.0 - q };
    let bump = (1.0 - (q / shape.end).powi(2)).max(0.0).powf(shape.power);
    if q >= shape.odd_from { shape.odd_value } else { shape.height * (0.5 * (bump + shape.floor)) }
}

/// The fuzz target: any spec and buffer, and then a deposit with the table, if there is one.
pub fn kernel(bytes: &[u8]) {
    let dice = &mut Dice::Bytes(bytes);
    let mut shape = Custom {
        height: dice.or_wild(1.0, 2),
        end: dice.pick(&[1.0, 1.0, 1.0, 0.7, 0.05, 1e-9, 1.5]),
        power: dice.pick(&[4.0, 3.0, 2.0, 1.0, 0.5, 30.0, 3000.0]),
        floor: dice.pick(&[0.0, 0.0, 0.0, 1e-6, 1.0]),
        odd_from: if dice.one_in(4) { dice.unit() } else { 2.0 },
        odd_value: dice.wild(),
    };
    let (is_custom, tolerance) = (dice.one_in(2), dice.decades(-7.1, -1.9));
    let mut spec = KernelSpec {
        size: size_of::<KernelSpec>(),
        shape: if is_custom { CUSTOM } else { dice.below(10) as u32 },
        kernel_dim: dice.pick(&[0, 3, 3, 3, 2, 2, 2, 1]),
        support_per_h: dice.or_wild(2.0, 8),
        tolerance: dice.or_wild(tolerance, 16),
        subsamples: if dice.one_in(16) { dice.wild_count() } else { dice.below(40) },
        function: if is_custom { Some(custom) } else { None },
        context: (&raw mut shape).cast(),
        sharp_rim: 0,
    };
    spec.sharp_rim = spec.subsamples % 2;
    if std::env::var_os("SPHGRID_FUZZ_SHOW").is_some() {
        eprintln!("{spec:?}\n{shape:?}");
    }
    let mut passed = Passed::new(&spec, dice.below(8));
    if dice.one_in(8) {
        passed.resize(8 * (1 + dice.below(12)));
    }
    let (size_status, size) = size_of_table(&mut passed);
    let missing = if dice.one_in(16) { 1 + dice.below(size) } else { 0 };
    let mut memory = Guarded::new(size.saturating_sub(missing), dice.below(64), dice.pick(&[0xff, 0x7f, 0]));
    match Table::build(&mut passed, &mut memory, dice.one_in(4)) {
        Ok(table) => {
            assert!(size_status == OK && missing == 0);
            let mut job = Job::roll_deposit(dice, 10);
            (job.table, job.settings.kernel) = (table, table.handle);
            job.trim_to_budget();
            check_deposit(dice, &mut job);
        }
        Err(status) if size_status != OK => assert_eq!(status, size_status),
        Err(status) if missing > 0 => assert_eq!(status, code(Error::KernelMemory)),
        Err(status) => assert!(is_custom, "a built-in kernel was refused with status {status}"),
    }
}
