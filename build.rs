//! With the `header` feature, generates the C header into OUT_DIR. A test compares it with `include/sphgrid.h`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "header")]
    header::generate();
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
