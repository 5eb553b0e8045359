//! The committed header is the one that cbindgen generates. `make header` rewrites it.
#![cfg(all(feature = "capi", feature = "header"))]

use std::ffi::{CStr, c_char};
use std::fs;

use sphgrid as _;

const GENERATED: &str = include_str!(concat!(env!("OUT_DIR"), "/sphgrid.h"));

unsafe extern "C" {
    safe fn sphgrid_status_message(status: i32) -> *const c_char;
}

#[test]
fn the_committed_header_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/include/sphgrid.h");
    assert!(fs::read_to_string(path).unwrap() == GENERATED, "include/sphgrid.h is stale: run `make header`");
}

#[test]
fn every_status_has_a_message_of_its_own() {
    // SAFETY: the function returns a static C string.
    let message = |status| unsafe { CStr::from_ptr(sphgrid_status_message(status)) };
    let number = |line: &str| {
        line.trim().strip_prefix("SPHGRID_ERROR_")?.split_once(" = ")?.1.trim_end_matches(',').parse().ok()
    };
    let mut messages: Vec<_> = GENERATED.lines().filter_map(number).chain([0, -1]).map(message).collect();
    let count = messages.len();
    assert!(count > 30, "the header's statuses were not found");
    messages.sort();
    messages.dedup();
    assert_eq!(messages.len(), count);
}
