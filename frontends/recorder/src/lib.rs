//! Movies from a running simulation, set by a TOML file. This is a C library: `include/sphgrid_recorder.h` is its
//! interface, and `docs/recorder.md` its manual.
//!
//! Each file imports only from its own row and those below, and never in a circle:
//!
//! ```text
//! capi                                        what the host calls
//! recorder, redraw                            a run's frames as they fall due; a finished movie's pictures
//! output, fits, restart, default_settings     the files
//! frame, camera, estimate, deposit            one map at one moment
//! settings, survey, heaviest                  what is asked for; sums over all particles
//! host, image, look                           what the host has; one result, and how it is shown
//! picture, document                           PNG; TOML
//! cadence, subject, units, vector, files, memory, guard
//! ```
//!
//! Every rank runs the same code on the same settings and sums, so all reach the same collective calls. Work that can
//! fail on one rank alone goes through `Ranks::together`, which makes it fail on all.
#![deny(unsafe_code)]

mod cadence;
mod camera;
mod capi;
mod default_settings;
mod deposit;
mod document;
mod estimate;
mod files;
mod fits;
mod frame;
mod guard;
mod heaviest;
mod host;
mod image;
mod look;
mod memory;
mod output;
mod picture;
mod recorder;
mod redraw;
mod restart;
mod settings;
mod subject;
mod survey;
mod units;
mod vector;

/// A failure is only ever logged, so it is its message.
type Result<T> = std::result::Result<T, String>;

/// What the host is told of one. The numbers are those of the header.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Failure {
    BadSettings = 1,
    Failed = 2,
    BadCall = 3,
}

/// The cause of a failure has been logged.
type Outcome<T = ()> = std::result::Result<T, Failure>;

/// Fails with the formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        match $condition {
            true => {}
            false => return Err(format!($($message)*)),
        }
    };
}
use require;

fn listed<S: AsRef<str>>(choices: impl IntoIterator<Item = S>) -> String {
    choices.into_iter().map(|choice| choice.as_ref().to_owned()).collect::<Vec<_>>().join(", ")
}

/// FNV-1a: tells whether a description has changed. Restart files hold it, so it must stay as it is.
fn fingerprint(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
