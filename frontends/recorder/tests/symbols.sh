#!/bin/sh
# Both libraries export exactly the header's functions, so none of the host's names, libm's above all, is replaced.
# They need only the C runtime. Usage: symbols.sh BUILD_DIRECTORY
set -eu
static=$1/libsphgrid_recorder.a
shared=$1/libsphgrid_recorder.so

fail() {
    echo "$@" >&2
    exit 1
}

declared=$(sed -n 's/^[a-z][a-z_ ]*[ *]\(sphgrid_recorder_[a-z_]*\)(.*/\1/p' \
    frontends/recorder/include/sphgrid_recorder.h | sort)
[ -n "$declared" ] || fail "found no function in the header"

check() {
    exported=$(readelf -W "$1" "$2" |
        awk '($5 == "GLOBAL" || $5 == "WEAK" || $5 == "UNIQUE") && $7 != "UND" { print $8 }' | sort -u)
    [ "$exported" = "$declared" ] ||
        fail "$2 and the header differ in:" "$(printf '%s\n' "$exported" "$declared" | sort | uniq -u)"
}
check --syms "$static"
check --dyn-syms "$shared"

if readelf -W --section-groups "$static" | grep COMDAT; then fail "$static shares sections with other libraries"; fi
if readelf -d "$shared" | grep NEEDED | grep -vE '\[(lib(c|m|dl|pthread|gcc_s)\.|ld-)'; then
    fail "$shared needs more than the C runtime"
fi
