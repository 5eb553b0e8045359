#!/bin/sh
# Today's header keeps every constant, function and struct member of the kept one, unchanged and in order.
set -eu

# One line for each constant, typedef and function, and for each struct member with its place.
declarations() {
    sed -e 's,//.*,,' -e '/^ *\/\?\*/d' "$1" | awk '
        /^#define SPHGRID_.* ./ || /^ +SPHGRID_.* = / { $1 = $1; print; next }
        /^#/ || /^enum/ || /^extern/ || /^ *[{:]/ || NF == 0 { next }
        /^typedef struct .*{/ { owner = $3; place = 0; next }
        /^}/ { owner = ""; next }
        { $1 = $1; text = text $0 }
        /;$/ { gsub(/, /, ",", text); print (owner ? owner " " place++ ": " : "") text; text = "" }'
}

kept=$(declarations tests/abi/sphgrid.h)
echo "$kept" | grep -q '^sphgrid_view 0: size_t size;$' || { echo "cannot read the kept header" >&2; exit 1; }
if echo "$kept" | grep -vxF "$(declarations include/sphgrid.h)"; then
    echo "include/sphgrid.h has lost or changed the declarations above" >&2
    exit 1
fi
