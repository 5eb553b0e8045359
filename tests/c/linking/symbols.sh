#!/bin/sh
# Both libraries export exactly the header's functions, import no allocator or anything else that touches the host,
# and hold no writable data. Usage: symbols.sh BUILD_DIRECTORY
set -eu
static=$1/libsphgrid.a
shared=$1/libsphgrid.so

fail() {
    echo "$@" >&2
    exit 1
}

# The names of the global symbols that are (imported) or are not (exported) undefined.
symbols() {
    readelf -W "$2" "$3" | awk -v kind="$1" \
        '($5 == "GLOBAL" || $5 == "WEAK") && (($7 == "UND") == (kind == "imported")) { sub(/@.*/, "", $8); print $8 }' |
        sort -u
}

declared=$(sed -n 's/^[a-z][a-z_ ]*[ *]\(sphgrid_[a-z0-9_]*\)(.*/\1/p' include/sphgrid.h | sort)
[ -n "$declared" ] || fail "found no function in the header"
# abort is the panic handler's, which no input reaches. The last four come from the C compiler's start-up files.
allowed='abort|bcmp|memcmp|memcpy|memmove|memset'
# On 64-bit Arm, the C compiler's own library chooses the atomic instructions that the processor has.
if readelf -h "$shared" | grep -q AArch64; then
    allowed="$allowed|__aarch64_(cas|swp|ldadd|ldset|ldclr)[0-9]+_[a-z_]+|__getauxval"
fi
allowed_in_shared="$allowed|__cxa_finalize|__gmon_start__|_ITM_registerTMCloneTable|_ITM_deregisterTMCloneTable"

check() {
    exported=$(symbols exported "$1" "$2")
    [ "$exported" = "$declared" ] || fail "$2 and the header differ in:" "$(printf '%s\n' "$exported" "$declared" | sort | uniq -u)"
    imported=$(symbols imported "$1" "$2")
    [ -n "$imported" ] || fail "found no import in $2"
    if unwanted=$(echo "$imported" | grep -vxE "$3"); then fail "$2 imports:" "$unwanted"; fi
}
check --syms "$static" "$allowed"
check --dyn-syms "$shared" "$allowed_in_shared"

readelf -d "$shared" | grep -q 'SONAME.*\[libsphgrid\.so\.0\]' || fail "$shared lacks its soname"
if readelf -d "$shared" | grep NEEDED | grep -v '\[libc\.'; then fail "$shared needs more than libc"; fi

# .data.rel.ro is written only by the loader.
if size -A "$static" | grep -E '^\.(t?data|t?bss|init_array|ctors)[^ ]* +[1-9]' | grep -v '^\.data\.rel\.ro'; then
    fail "$static holds global state"
fi
