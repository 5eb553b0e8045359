//! Sight lines, boxes and points.

#[allow(dead_code, reason = "probes need the shapes and the density alone")]
#[path = "../deposit/oracle.rs"]
mod oracle;
mod properties;
mod refusals;
mod scene;
#[path = "../support/mod.rs"]
mod support;
mod tolerance;
