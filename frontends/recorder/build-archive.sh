#!/bin/sh
# Compiles the recorder into its static library. Usage, from the project's root: build-archive.sh OUTPUT.a
#
# rustc's own archive also holds Rust's runtime and weak copies of cbrt, sqrt, fma and more, which would clash with a
# host's. So we link what the header's functions need into one object, and make every other name in it local.
set -eu
output=$1
: "${CARGO:=cargo}" "${CC:=cc}" "${AR:=ar}" "${OBJCOPY:=objcopy}" "${CARGO_TARGET_DIR:=target}"

fail() {
    echo "sphgrid: $1" >&2
    exit 1
}

command -v "$CARGO" >/dev/null || fail "'$CARGO' was not found. Install Rust, or set CARGO to the path of cargo."

# The archive's place depends on cargo's configuration files, so cargo must say where it is.
messages=$("$CARGO" rustc --manifest-path frontends/recorder/Cargo.toml --lib --release --crate-type staticlib \
    --target-dir "$CARGO_TARGET_DIR" --message-format=json-render-diagnostics)
archive=$(printf '%s\n' "$messages" | sed -n 's/.*"filenames":\["\(.*libsphgrid_recorder\.a\)".*/\1/p' |
    sed 's/\\\(.\)/\1/g')
[ -f "$archive" ] ||
    fail "cargo did not build exactly one libsphgrid_recorder.a. Does build.target name several targets?"

# macOS has no objcopy, so it gets rustc's archive as it is.
if [ "$(uname -s)" = Darwin ]; then
    exec cp "$archive" "$output"
fi

object=${output%.a}.o
roots=$(sed -n 's/^[a-z][a-z_ ]*[ *]\(sphgrid_recorder_[a-z_]*\)(.*/-Wl,-u,\1/p' \
    frontends/recorder/include/sphgrid_recorder.h)
# Without its section groups, none of the object can be swapped for the like-named part of another Rust library.
# shellcheck disable=SC2086
$CC -r -nostdlib -Wl,--gc-sections,--force-group-allocation $roots -o "$object" "$archive"
"$OBJCOPY" --wildcard --keep-global-symbol='sphgrid_recorder_*' --strip-unneeded \
    --remove-section=.llvmbc --remove-section=.llvmcmd --remove-section=.llvm_addrsig "$object"
rm -f "$output"
"$AR" rcs "$output" "$object"
