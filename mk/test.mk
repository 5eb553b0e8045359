# The tests. `make test` needs only Rust, a C compiler and make.

RUSTC ?= rustc
TESTS := $(BUILD)/tests
TEST_SUPPORT := $(TESTS)/scenes.o $(TESTS)/pool.o $(STATIC_LIB)
TEST_HEADERS := $(wildcard include/*.h c_examples/*.h c_examples/*/*.h tests/c/*.h tests/c/*/*.h)

ABI_KEPT := $(addprefix $(TESTS)/abi_,kept second_kept third_kept)
ABI_CURRENT := $(ABI_KEPT:kept=current)
# Each tests/c/NAME.c is a program that exits with 0 when it passes.
C_TESTS := $(patsubst tests/c/%.c,$(TESTS)/%,$(wildcard tests/c/*.c)) \
	$(addprefix $(TESTS)/,rust_library_first rust_library_last) $(ABI_KEPT) $(ABI_CURRENT)
HOST_MATHS := $(addprefix $(TESTS)/host_maths_,alone.txt static.txt shared.txt)
# EMULATOR runs the programs of a build for another processor.
C_COMMANDS := $(foreach program,$(C_TESTS),"$(strip $(EMULATOR) $(program))") "sh tests/abi/only_grown.sh" \
	$(foreach kind,static shared,"cmp $(TESTS)/host_maths_alone.txt $(TESTS)/host_maths_$(kind).txt")
ifneq ($(shell uname -s),Darwin)
C_COMMANDS += "sh tests/c/linking/symbols.sh $(BUILD)"
endif

.PHONY: test-rust test-c test-valgrind test-python
test: test-rust test-c
test-all: test test-valgrind test-python

# The C library is compiled on one core, so the Rust tests go beside it.
ifeq ($(MAKECMDGOALS)$(filter -j%,$(MAKEFLAGS)),test)
MAKEFLAGS += -j2
# Cargo keeps its own count of jobs.
unexport MAKEFLAGS MFLAGS
endif

# `make lint` compiles the examples and the benchmarks.
test-rust:
	$(CARGO) test --features capi,rayon,ndarray --tests
	$(CARGO) test --features capi,rayon,ndarray --doc

test-c: $(C_TESTS) $(HOST_MATHS) libraries
	@sh tests/c/run.sh $(C_COMMANDS)

test-valgrind: $(TESTS)/exact_buffers $(TESTS)/struct_sizes $(TESTS)/abi_kept
	@sh tests/c/run.sh $(foreach program,$^,"valgrind -q --error-exitcode=1 --leak-check=full $(program)")

test-python: all
	BUILD="$(abspath $(BUILD))" $(PYTHON) -m pytest -q tests/python

# Libraries go before -lm, where any maths symbol of theirs would win.
LINK_TEST = $(COMPILE_C) -pthread $(LDFLAGS) -o $@
LINK_SHARED := -L$(BUILD) -Wl,-rpath,"$(abspath $(BUILD))" -lsphgrid

$(TESTS)/scenes.o: tests/c/support/scenes.c $(TEST_HEADERS)
$(TESTS)/pool.o: c_examples/pthread_pool.c $(TEST_HEADERS)
$(TESTS)/scenes.o $(TESTS)/pool.o:
	@mkdir -p $(@D)
	$(COMPILE_C) -pthread -c -o $@ $(filter %.c,$^)

$(TESTS)/fast_math: TEST_FLAGS = -ffast-math
$(TESTS)/%: tests/c/%.c $(TEST_SUPPORT)
	$(LINK_TEST) $(TEST_FLAGS) $^ -lm

$(TESTS)/host_maths_alone.txt: MATHS_WITH =
$(TESTS)/host_maths_static.txt: MATHS_WITH = -DWITH_SPHGRID $(TEST_SUPPORT)
$(TESTS)/host_maths_shared.txt: MATHS_WITH = -DWITH_SPHGRID $(TESTS)/scenes.o $(LINK_SHARED)
$(HOST_MATHS): %.txt: tests/c/linking/host_maths.c $(TEST_SUPPORT) $(SHARED_LIB)
	$(COMPILE_C) -fno-builtin -pthread $(LDFLAGS) -o $* $< $(MATHS_WITH) -lm
	$(EMULATOR) $* > $@

$(TESTS)/libneighbour.a: tests/c/linking/neighbour.rs
	@mkdir -p $(@D)
	$(RUSTC) $(addprefix --target ,$(CARGO_BUILD_TARGET)) --edition 2024 -O $(if $(WERROR),-D warnings) --crate-type staticlib -o $@ $<
$(TESTS)/rust_library_first: tests/c/linking/two_rust_libraries.c $(TESTS)/libneighbour.a $(TEST_SUPPORT)
	$(LINK_TEST) $^ -ldl -lm
$(TESTS)/rust_library_last: tests/c/linking/two_rust_libraries.c $(TEST_SUPPORT) $(TESTS)/libneighbour.a
	$(LINK_TEST) $^ -ldl -lm

# Each release's program, against that release's header and against today's.
$(TESTS)/abi_kept $(TESTS)/abi_current: tests/abi/program.c tests/abi/sphgrid.h
$(TESTS)/abi_second_kept $(TESTS)/abi_second_current: tests/abi/second/program.c tests/abi/second/sphgrid.h
$(TESTS)/abi_third_kept $(TESTS)/abi_third_current: tests/abi/third/program.c tests/abi/third/sphgrid.h
$(ABI_KEPT): ABI_HEADER = $(filter tests/abi/%.h,$^)
$(ABI_CURRENT): ABI_HEADER = include/sphgrid.h
$(ABI_KEPT) $(ABI_CURRENT): $(TEST_HEADERS) $(SHARED_LIB)
	@mkdir -p $(@D)
	$(LINK_TEST) -include $(ABI_HEADER) $(filter %.c,$^) $(LINK_SHARED) -lm
