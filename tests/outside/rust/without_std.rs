//! A program with its own panic handler and no allocator, which links only if sphgrid brings neither std nor alloc.
#![no_std]
#![no_main]

use core::ffi::{c_char, c_int};

#[link(name = "c")]
unsafe extern "C" {
    fn printf(format: *const c_char, ...) -> c_int;
    safe fn abort() -> !;
}

static mut MEMORY: [u8; host::MEMORY_BYTES] = [0; host::MEMORY_BYTES];

#[unsafe(no_mangle)]
extern "C" fn main() -> c_int {
    let memory = &raw mut MEMORY;
    // SAFETY: this is the only use of the memory.
    let Ok(mass) = host::mapped_mass(unsafe { &mut *memory }) else { return 1 };
    // SAFETY: the format takes one double.
    unsafe { printf(c"%.9f\n".as_ptr(), mass) };
    0
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    abort()
}

/// The precompiled `core` names this, though nothing unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
