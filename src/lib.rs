//! Exact, fast maps and volumes from particles.
#![no_std]

/// Unreachable by design: every input is checked. A stand-alone library must name a handler all the same.
#[cfg(all(feature = "panic-handler", not(test)))]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
