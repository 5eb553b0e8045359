//! The fuzz targets on seeded bytes, and the faults that they have found.
//!
//! `SPHGRID_FUZZ_SEEDS=FIRST..END` runs other seeds than the usual ones.
#![cfg(all(feature = "capi", target_pointer_width = "64", unix))]

mod finds;
mod harness;
#[path = "../routes/ledger.rs"]
mod ledger;

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Once, PoisonError, RwLock, RwLockReadGuard};
use std::{env, panic};

use ledger::{Condition, Ledger};

/// Routes are counted for the whole process. The test that counts them takes this for itself, and the others share it.
static ROUTES: RwLock<()> = RwLock::new(());

fn share_routes() -> RwLockReadGuard<'static, ()> {
    ROUTES.read().unwrap_or_else(PoisonError::into_inner)
}

fn seeds(usual: u64) -> Range<u64> {
    let Ok(text) = env::var("SPHGRID_FUZZ_SEEDS") else { return 0..usual };
    let parse = || text.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    parse().expect("SPHGRID_FUZZ_SEEDS reads FIRST..END")
}

fn run(target: fn(&[u8]), usual: u64) {
    let _shared = share_routes();
    run_seeds(target, usual);
}

fn run_seeds(target: fn(&[u8]), usual: u64) {
    // A panic inside the library aborts, so only a hook can name the seed.
    thread_local!(static SEED: Cell<Option<u64>> = const { Cell::new(None) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual_hook = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            SEED.take().inspect(|seed| eprintln!("seed {seed}:"));
            usual_hook(info);
        }));
    });
    let fails = |&seed: &u64| {
        let mut dice = harness::Dice::Seeded(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let bytes: Vec<u8> = (0..512).map(|_| dice.byte()).collect();
        SEED.set(Some(seed));
        panic::catch_unwind(|| target(&bytes)).is_err()
    };
    let failed: Vec<u64> = seeds(usual).filter(fails).take(20).collect();
    SEED.set(None);
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}

#[test]
fn deposits_of_extreme_particles_keep_the_promises() {
    run(harness::deposit, 1500);
}

#[test]
fn crowds_take_every_route_and_keep_the_promises() {
    let (_alone, ledger) = (ROUTES.write(), Rc::new(RefCell::new(Ledger::default())));
    let observed = Rc::clone(&ledger);
    ledger.borrow_mut().note(|_| Vec::new());
    harness::observe_calls(Box::new(move |call| {
        let all =
            [(Condition::Threads, true), (Condition::Window, call.has_window), (Condition::Period, call.has_period)];
        observed.borrow_mut().note(|_| all.iter().filter(|one| one.1 && call.woke_threads).map(|one| one.0).collect());
    }));
    // A target that has routes of its own is run here too.
    run_seeds(harness::crowd, 200);
    if env::var_os("SPHGRID_FUZZ_SEEDS").is_none() {
        // Only a cube or a sharp rim takes those routes, and `crowd` rolls neither. tests/routes/ has scenes for them.
        ledger.borrow().assert_complete(
            &["Direct", "DirectInVectors"],
            "Let tests/fuzz/harness/crowd.rs roll such a job, or run a target that does.",
        );
    }
}

#[test]
fn estimates_of_degenerate_sets_keep_the_promises() {
    run(harness::estimate, 2000);
}

#[test]
fn cubes_of_extreme_lines_keep_the_promises() {
    run(harness::cube, 1000);
}

#[test]
fn probes_of_any_size_keep_the_promises() {
    run(harness::probes, 600);
}

#[test]
fn kernels_of_any_spec_are_built_or_refused() {
    run(harness::kernel, 150);
}

#[test]
fn misuse_is_refused_and_leaves_the_output_alone() {
    run(harness::misuse, 2000);
}

#[test]
fn skies_and_cameras_keep_the_promises() {
    run(harness::observer, 400);
}

#[test]
fn the_order_of_scatter_calls_is_checked() {
    run(harness::order, 1000);
}
