//! Turns a string of bytes into calls of the C entry points, and panics if the library breaks a promise.
//!
//! `make fuzz` feeds these targets from libFuzzer, and `cargo test` feeds them seeded bytes. Set `SPHGRID_FUZZ_SHOW` to
//! print each job before it runs.

mod abi;
mod call;
mod crowd;
mod cube;
mod deposit;
mod dice;
mod estimate;
pub mod flags;
pub mod host;
mod kernel;
mod mass;
mod memory;
mod misuse;
mod observer;
mod order;
mod particles;
mod probes;
mod views;

// Links the `sphgrid_*` symbols.
use sphgrid as _;

pub use self::cube::cube;
pub use self::observer::observer;
pub use self::probes::probes;
pub use self::{
    call::observe_calls, crowd::crowd, deposit::deposit, dice::Dice, estimate::estimate, kernel::kernel,
    misuse::misuse, order::order,
};
