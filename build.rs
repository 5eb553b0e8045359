//! Says which back ends this compiler and target can build. With the `header` feature, it also generates the C header
//! into OUT_DIR, from where `make header` takes it.

use std::env;
use std::process::Command;

/// The first Rust in which AVX-512 is stable is 1.89.
const FIRST_WITH_AVX512: u32 = 89;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(has_avx512, has_neon)");
    let target_has = |key: &str, value: &str| {
        env::var(format!("CARGO_CFG_TARGET_{key}")).is_ok_and(|values| values.split(',').any(|each| each == value))
    };
    if target_has("ARCH", "x86_64") && stable_minor_version().is_some_and(|minor| minor >= FIRST_WITH_AVX512) {
        println!("cargo::rustc-cfg=has_avx512");
    }
    if target_has("ARCH", "aarch64") && target_has("FEATURE", "neon") && target_has("ENDIAN", "little") {
        println!("cargo::rustc-cfg=has_neon");
    }
    #[cfg(feature = "header")]
    header::generate();
}

/// The N of the latest Rust 1.N whose features the compiler surely has.
fn stable_minor_version() -> Option<u32> {
    let output = Command::new(env::var_os("RUSTC")?).arg("--version").output().ok()?;
    let version = String::from_utf8(output.stdout).ok()?;
    let minor: u32 = version.strip_prefix("rustc 1.")?.split('.').next()?.parse().ok()?;
    minor.checked_sub(u32::from(version.contains("-nightly")))
}

#[cfg(feature = "header")]
mod header {
    use std::{env, fs, path::Path};

    /// Files outside `src/capi` whose public constants or enums C sees too, and the prefix of those constants.
    const SHARED: [(&str, &str); 3] =
        [("src/error.rs", ""), ("src/limits.rs", "SPHGRID_"), ("src/kernel/support_per_h.rs", "SPHGRID_SUPPORT_")];

    pub fn generate() {
        println!("cargo::rerun-if-changed=src");
        println!("cargo::rerun-if-changed=cbindgen.toml");
        let mut config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is readable");
        for (path, prefix) in SHARED {
            let source = fs::read_to_string(path).expect("the source is readable");
            for name in source.lines().filter_map(|line| line.strip_prefix("pub const ")?.split(':').next()) {
                config.export.rename.insert(name.into(), format!("{prefix}{name}"));
            }
        }
        let builder = cbindgen::Builder::new().with_config(config).with_src("src/capi/mod.rs");
        let builder = SHARED.iter().fold(builder, |builder, (path, _)| builder.with_src(path));
        let out = env::var("OUT_DIR").expect("cargo sets OUT_DIR");
        builder.generate().expect("the C API parses").write_to_file(Path::new(&out).join("sphgrid.h"));
    }
}
