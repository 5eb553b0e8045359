# The tests. `make test` needs only Rust, a C compiler and make.

# Each tests/c/NAME.c is a program that exits with 0 when it passes.
C_TESTS := $(patsubst tests/c/%.c,$(BUILD)/tests/%,$(wildcard tests/c/*.c))

.PHONY: test-rust test-c test-python
test: test-rust test-c
test-all: test test-python

test-rust:
	$(CARGO) test --features capi,header

test-c: $(C_TESTS)
	@sh tests/c/run.sh $(C_TESTS)

test-python: all
	BUILD="$(abspath $(BUILD))" $(PYTHON) -m pytest -q tests/python

$(BUILD)/tests/%: tests/c/%.c c_examples/pthread_pool.c $(wildcard tests/c/*.h include/*.h) $(STATIC_LIB)
	@mkdir -p $(@D)
	$(COMPILE_C) $(TEST_FLAGS) -pthread $(LDFLAGS) -o $@ $< c_examples/pthread_pool.c $(STATIC_LIB) -lm
