//! The deposit through the public API, against quadrature, closed forms and its own invariants.

mod backends;
mod copies;
mod inputs;
mod memory;
mod methods;
mod oracle;
mod properties;
mod refusals;
mod scene;
mod sharp_rim;
#[path = "../support/mod.rs"]
mod support;
mod threads;
mod tight;
mod tolerance;
