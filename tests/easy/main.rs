//! The easy API: plans against closed forms and the lending API, and the slips that it rules out.

mod columns;
mod plans;
mod slips;

#[path = "../support/mod.rs"]
mod support;
