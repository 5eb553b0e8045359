#!/bin/sh
# Compiles the crate into the one object file that both C libraries are made of. The Makefile and CMake call this.
# Usage, from the crate's root: build-object.sh OUTPUT.o
#
# rustc's own archive also holds weak copies of cbrt, sqrt, fma and more, which would replace the host's.
# Link-time optimisation puts all that we need into the crate's object, so we take that alone.
set -eu
output=$1
: "${CARGO:=cargo}" "${AR:=ar}" "${CARGO_TARGET_DIR:=target}"

if ! command -v "$CARGO" >/dev/null; then
    echo "sphgrid: '$CARGO' was not found. Install Rust, or set CARGO to the path of cargo." >&2
    exit 1
fi
"$CARGO" rustc --lib --profile clib --features capi,panic-handler --crate-type staticlib \
    --target-dir "$CARGO_TARGET_DIR"

archive=$CARGO_TARGET_DIR/${CARGO_BUILD_TARGET:+$CARGO_BUILD_TARGET/}clib/libsphgrid.a
members=$("$AR" t "$archive" | grep '^sphgrid-.*\.o$' || true)
if [ "$(echo "$members" | grep -c .)" -ne 1 ]; then
    echo "sphgrid: $archive does not hold exactly one object of the crate. Is link-time optimisation off?" >&2
    exit 1
fi
"$AR" p "$archive" "$members" >"$output.partial"
mv "$output.partial" "$output"
