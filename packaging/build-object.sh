#!/bin/sh
# Compiles the crate into the one object file that both C libraries are made of. The Makefile and CMake call this.
# Usage, from the crate's root: build-object.sh OUTPUT.o
#
# rustc's own archive also holds weak copies of cbrt, sqrt, fma and more, which would replace the host's.
# Link-time optimisation puts all that we need into the crate's object, so we take that alone.
set -eu
output=$1
: "${CARGO:=cargo}" "${AR:=ar}" "${CARGO_TARGET_DIR:=target}"

fail() {
    echo "sphgrid: $1" >&2
    exit 1
}

is_one_line() {
    [ "$(printf '%s\n' "$1" | grep -c .)" -eq 1 ]
}

command -v "$CARGO" >/dev/null || fail "'$CARGO' was not found. Install Rust, or set CARGO to the path of cargo."

# Beneath another workspace, cargo refuses the crate or ignores its profiles. It is then built through a copy of its
# manifest that is a workspace itself.
manifest=Cargo.toml
if [ "$("$CARGO" locate-project --workspace --message-format plain 2>/dev/null)" != "$(pwd -P)/Cargo.toml" ]; then
    manifest=$CARGO_TARGET_DIR/alone/Cargo.toml
    mkdir -p "$CARGO_TARGET_DIR/alone"
    printf '\n[workspace]\n' | cat Cargo.toml - >"$manifest"
    cp Cargo.lock "$CARGO_TARGET_DIR/alone"
    for name in src build.rs tests benches; do ln -sfn "$PWD/$name" "$CARGO_TARGET_DIR/alone/$name"; done
fi

# The archive's place depends on cargo's configuration files, so cargo must say where it is.
messages=$("$CARGO" rustc --manifest-path "$manifest" --lib --profile clib --features capi,panic-handler \
    --crate-type staticlib --target-dir "$CARGO_TARGET_DIR" --message-format=json-render-diagnostics)
archive=$(printf '%s\n' "$messages" | sed -n 's/.*"filenames":\["\(.*libsphgrid\.a\)".*/\1/p' | sed 's/\\\(.\)/\1/g')
is_one_line "$archive" || fail "cargo did not build exactly one libsphgrid.a. Does build.target name several targets?"

members=$("$AR" t "$archive" | grep '^sphgrid-.*\.o$' || true)
is_one_line "$members" || fail "$archive does not hold exactly one object of the crate. Is link-time optimisation off?"
"$AR" p "$archive" "$members" >"$output.partial"
mv "$output.partial" "$output"
