#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sphgrid_fuzz::probes(bytes));
