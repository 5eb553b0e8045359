//! `cargo test` alone compiles and runs the C program in `tests/c_caller/`.

#[test]
fn a_c_program_makes_a_map_with_each_back_end() {
    assert_eq!(sphgrid_c_caller::run(), Ok(()));
}
