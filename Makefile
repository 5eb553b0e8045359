# Builds sphgrid for C, C++ and Fortran hosts. Needs GNU make, Rust and a C compiler.
#
#   make               the static and shared C libraries, in build/
#   make demo          projects the bundled galaxy into build/galaxy.png and build/galaxy.npy
#   make demo-movie    records a movie of it into build/movie
#   make recorder      the libraries for movies from a running simulation; `make install-recorder` installs them
#   make install       headers, libraries, pkg-config and CMake files, under PREFIX and DESTDIR
#   make wheel         the Python package, as a wheel that installs without Rust
#   make snapshot_map  the program that maps HDF5 snapshots
#   make test          the Rust and C tests
#   make test-all      also the tests that need more tools (.ci/run lists them)
#   make test-aarch64  the tests for 64-bit Arm, under qemu
#   make lint          formatters and linters
#   make header        regenerates include/sphgrid.h and include/sphgrid.f90
#   make validation    regenerates the figures and tables of docs/validation.md
#   make bench-against COMMIT=...  times every back end against another commit
#   make bench-peers   times other projectors beside ours, for docs/performance.md
#   make bench-cubes   compares a spectral cube with MARTINI's, for docs/cubes.md
#   make bench-mpi     measures the memory per rank, for docs/mpi.md
#   make recorder-figure regenerates the sheet of docs/recorder.md
#   make python-figure regenerates the figure of docs/python.md
#   make tutorial-figures  regenerates the pictures of docs/tutorial.md
#   make fuzz          fuzzes the C entry points
#   make clean         removes build/

BUILD ?= build
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
PYTHON ?= python3
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g
export CARGO_TARGET_DIR

# .ci/run sets WERROR=-Werror. A user's newer compiler must not fail on a warning that we have never seen.
WARNINGS = -Wall -Wextra -pedantic $(WERROR)
COMPILE_C = $(CC) -std=c99 $(WARNINGS) -Wstrict-prototypes -Iinclude -Ic_examples $(CPPFLAGS) $(CFLAGS)

.PHONY: all test test-all lint clean
.DELETE_ON_ERROR:
.SUFFIXES:

all:

clean:
	rm -rf $(BUILD)

# Each part adds its own prerequisites to `test`, `test-all` and `lint`.
include mk/library.mk
include $(filter-out mk/library.mk,$(sort $(wildcard mk/*.mk)))
include $(wildcard mpi/mpi.mk)
