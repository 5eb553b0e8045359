//! Compiles `caller.c` against the committed header.

fn main() {
    println!("cargo::rerun-if-changed=caller.c");
    println!("cargo::rerun-if-changed=../../../include/sphgrid.h");
    cc::Build::new().file("caller.c").include("../../../include").std("c99").compile("caller");
}
