//! The C functions, as far as `cargo test` alone can try them. `make test` goes on with the programs in `tests/c/`.

use std::ffi::{CStr, c_char};

unsafe extern "C" {
    safe fn sphgrid_status_message(status: i32) -> *const c_char;
}

#[test]
fn a_c_program_makes_a_map_with_each_back_end() {
    assert_eq!(sphgrid_c_caller::run(), Ok(()));
}

#[test]
fn every_status_has_a_message_of_its_own() {
    // SAFETY: the function returns a static C string.
    let message = |status| unsafe { CStr::from_ptr(sphgrid_status_message(status)) };
    let number = |line: &str| {
        line.trim().strip_prefix("SPHGRID_ERROR_")?.split_once(" = ")?.1.trim_end_matches(',').parse().ok()
    };
    let header = include_str!("../../include/sphgrid.h");
    let mut messages: Vec<_> = header.lines().filter_map(number).chain([0, -1]).map(message).collect();
    let count = messages.len();
    assert!(count > 30, "the header's statuses were not found");
    messages.sort();
    messages.dedup();
    assert_eq!(messages.len(), count);
}
