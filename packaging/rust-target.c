/* Spells out Rust's name for what the C compiler builds for, if it is known. rust-target.cmake reads the object. */
#if defined(__x86_64__) && defined(__LP64__)
#define PROCESSOR "x86_64"
#elif defined(__i386__)
#define PROCESSOR "i686"
#elif defined(__aarch64__) && defined(__LP64__) && !defined(__AARCH64EB__)
#define PROCESSOR "aarch64"
#elif defined(__powerpc64__) && defined(__LITTLE_ENDIAN__)
#define PROCESSOR "powerpc64le"
#elif defined(__riscv) && defined(__LP64__)
#define PROCESSOR "riscv64gc"
#endif

#if defined(__linux__) && !defined(__ANDROID__)
#define SYSTEM "-unknown-linux-gnu"
#elif defined(__APPLE__)
#define SYSTEM "-apple-darwin"
#endif

#if defined(PROCESSOR) && defined(SYSTEM)
const char rust_target[] = "rust_target=" PROCESSOR SYSTEM;
#else
const char rust_target[] = "rust_target=";
#endif
