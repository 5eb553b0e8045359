# The tests. `make test` needs only Rust, a C compiler and make.

.PHONY: test-rust test-python
test: test-rust
test-all: test test-python

test-rust:
	$(CARGO) test --features capi,header

test-python: all
	$(PYTHON) -m pytest -q tests/python
