//! Skies and cameras through the public API, against quadrature and their own invariants.

#[path = "../fuzz/harness/flags.rs"]
mod flags;
#[allow(dead_code, reason = "only the kernels' formulas are used")]
#[path = "../deposit/oracle.rs"]
mod flat;
mod oracle;
mod properties;
mod refusals;
mod scene;
#[path = "../support/mod.rs"]
mod support;
mod tolerance;
