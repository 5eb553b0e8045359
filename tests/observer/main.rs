//! Skies and cameras through the public API, against quadrature and their own invariants.
//!
//! `routes.rs` is a program of its own, since it reads counts that are global.

#[path = "../fuzz/harness/flags.rs"]
mod flags;
#[allow(dead_code, reason = "only the kernels' formulas are used")]
#[path = "../deposit/oracle.rs"]
mod flat;
mod margins;
mod oracle;
mod properties;
mod refusals;
mod scene;
mod sharp_rim;
#[path = "../support/mod.rs"]
mod support;
mod tolerance;
mod windows;
