//! The C ABI: a thin translation of the Rust API. The doc comments here become `include/sphgrid.h`.
//!
//! SAFETY, for every exported function: each pointer is null or valid as the header describes. Null and misaligned
//! pointers are refused.
#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod deposit;
mod estimate;
mod kernel;
mod particles;
mod pointers;
mod probes;
mod scatter;
mod settings;
mod status;
mod survey;
mod view;
