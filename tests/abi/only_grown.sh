#!/bin/sh
# Today's headers keep every constant, function and struct member of each release's, unchanged and in order.
set -eu

# One line for each constant, typedef and function, and for each struct member with its place.
declarations() {
    sed -e 's,//.*,,' -e '/^ *\/\?\*/d' -e 's, */\*.*\*/,,' "$1" | awk '
        /^#define SPHGRID_.* ./ || /^ +SPHGRID_.* = / { $1 = $1; print; next }
        /^#/ || /^enum/ || /^extern/ || /^ *[{:]/ || NF == 0 { next }
        /^typedef struct .*{/ { owner = $3; place = 0; next }
        /^}/ { owner = ""; next }
        { $1 = $1; text = text $0 }
        /;$/ { gsub(/, /, ",", text); print (owner ? owner " " place++ ": " : "") text; text = "" }'
}

# compare KEPT TODAY
compare() {
    kept=$(declarations "$1")
    echo "$kept" | grep -q '^sphgrid_[a-z_]* 0: size_t size;$' || { echo "cannot read $1" >&2; exit 1; }
    if echo "$kept" | grep -vxF "$(declarations "$2")"; then
        echo "$2 has lost or changed the declarations above, which $1 has" >&2
        exit 1
    fi
}

compare tests/abi/sphgrid.h include/sphgrid.h
compare tests/abi/sphgrid_mpi.h mpi/sphgrid_mpi.h
compare tests/abi/second/sphgrid.h include/sphgrid.h
compare tests/abi/second/sphgrid_mpi.h mpi/sphgrid_mpi.h
compare tests/abi/second/sphgrid_recorder.h frontends/recorder/include/sphgrid_recorder.h
compare tests/abi/third/sphgrid.h include/sphgrid.h
compare tests/abi/third/sphgrid_mpi.h mpi/sphgrid_mpi.h
compare tests/abi/third/sphgrid_recorder.h frontends/recorder/include/sphgrid_recorder.h
