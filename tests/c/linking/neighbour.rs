//! Another Rust static library, with std, an allocator and unwinding, for a host to link beside sphgrid.

/// The sum of the squares below `count`, or -1 after a caught panic if that is zero.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_sum_of_squares(count: i64) -> i64 {
    std::panic::set_hook(Box::new(|_| {}));
    let sum = || {
        let squares: Vec<i64> = (0..count).map(|n| n * n).collect();
        squares.into_iter().reduce(|a, b| a + b).expect("no squares")
    };
    std::panic::catch_unwind(sum).unwrap_or(-1)
}
