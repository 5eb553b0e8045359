#!/bin/sh
# Compiles the recorder into the one object file that both of its C libraries are made of.
# Usage, from the project's root: build-object.sh OUTPUT.o
#
# rustc's own archive also holds Rust's runtime and weak copies of cbrt, sqrt, fma and more, which would clash with a
# host's. So we link what the header's functions need into one object, and make every other name in it local.
set -eu
output=$1
: "${CARGO:=cargo}" "${CC:=cc}" "${OBJCOPY:=objcopy}" "${CARGO_TARGET_DIR:=target}"

for tool in "$CARGO" "$OBJCOPY"; do
    command -v "$tool" >/dev/null || { echo "sphgrid: the recorder needs '$tool', which was not found." >&2; exit 1; }
done
"$CARGO" rustc --package sphgrid-recorder --lib --release --crate-type staticlib --target-dir "$CARGO_TARGET_DIR"
archive=$CARGO_TARGET_DIR/${CARGO_BUILD_TARGET:+$CARGO_BUILD_TARGET/}release/libsphgrid_recorder.a

roots=$(sed -n 's/^[a-z][a-z_ ]*[ *]\(sphgrid_recorder_[a-z_]*\)(.*/-Wl,-u,\1/p' frontends/recorder/include/sphgrid_recorder.h)
# Without its section groups, none of the object can be swapped for the like-named part of another Rust library.
# shellcheck disable=SC2086
$CC -r -nostdlib -Wl,--gc-sections,--force-group-allocation $roots -o "$output.partial" "$archive"
"$OBJCOPY" --wildcard --keep-global-symbol='sphgrid_recorder_*' --strip-unneeded \
    --remove-section=.llvmbc --remove-section=.llvmcmd --remove-section=.llvm_addrsig "$output.partial"
mv "$output.partial" "$output"
