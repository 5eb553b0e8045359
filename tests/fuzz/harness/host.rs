//! What a host does around a call: its floating-point mode, and its threads.

use std::cell::Cell;

use super::abi::{Context, Task};
use super::dice::Dice;

/// Runs `call` with subnormal numbers flushed to zero if `flush` is set, as `-ffast-math` does.
#[cfg(target_arch = "x86_64")]
pub fn flushing<R>(flush: bool, call: impl FnOnce() -> R) -> R {
    const FLUSH_AND_DENORMALS_ARE_ZERO: u32 = 0x8040;
    let set = |bits: u32| {
        let mut state = 0u32;
        // SAFETY: only those two bits of the control register change, and only around calls of the library.
        unsafe {
            std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut state);
            state = state & !FLUSH_AND_DENORMALS_ARE_ZERO | bits;
            std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const state);
        }
    };
    set(if flush { FLUSH_AND_DENORMALS_ARE_ZERO } else { 0 });
    let result = std::hint::black_box(std::hint::black_box(call)());
    set(0);
    result
}

/// Runs `call`. Flushing to zero is tried on x86-64 only.
#[cfg(not(target_arch = "x86_64"))]
pub fn flushing<R>(_flush: bool, call: impl FnOnce() -> R) -> R {
    call()
}

thread_local! {
    /// The rounds that [`shuffled_for`] has run, and the one in which it loses a task.
    pub(super) static ROUNDS: Cell<usize> = const { Cell::new(0) };
    pub(super) static LOSSY_ROUND: Cell<Option<usize>> = const { Cell::new(None) };
}

/// A parallel-for that runs its tasks in an order drawn from the seed that is its context.
pub(super) unsafe extern "C" fn shuffled_for(seed: Context, count: usize, task: Task, data: Context) {
    thread_local!(static IS_RUNNING: Cell<bool> = const { Cell::new(false) });
    assert!(!IS_RUNNING.replace(true), "parallel_for was nested");
    let mut dice = Dice::Seeded((seed.addr() + count) as u64);
    let is_lossy = LOSSY_ROUND.get() == Some(ROUNDS.replace(ROUNDS.get() + 1));
    let mut left: Vec<usize> = (usize::from(is_lossy)..count).collect();
    while !left.is_empty() {
        // SAFETY: each index is run once, with the library's own data.
        unsafe { task(data, left.swap_remove(dice.below(left.len()))) };
    }
    IS_RUNNING.set(false);
}
