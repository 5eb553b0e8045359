# Formatters and linters, with warnings as errors. C, C++ and Fortran are checked as they are compiled.

PYTHON_SOURCE = $(shell find . -name '*.py' -not -path './tests/*' -not -path './target/*' -not -path './build/*' \
	-not -path './frontends/python/*' -not -path '*/.*')

.PHONY: lint-rust lint-python
lint: lint-rust lint-python

lint-rust:
	for crate in . tests/c_api/caller frontends/python frontends/recorder; do \
		$(CARGO) fmt --check --manifest-path $$crate/Cargo.toml || exit 1; \
	done
	$(CARGO) clippy --all-targets --features capi,header,rayon,ndarray -- -D warnings
	$(CARGO) clippy --lib --features alloc -- -D warnings
	$(CARGO) clippy --lib -- -D warnings
	$(CARGO) clippy --lib --profile clib --features capi,panic-handler -- -D warnings
	$(CARGO) clippy --manifest-path frontends/python/Cargo.toml -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --no-deps --features capi,rayon,ndarray

lint-python:
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m ruff check .
	$(PYTHON) -m mypy --strict --ignore-missing-imports $(PYTHON_SOURCE)
	@# The package and the ctypes example are both named sphgrid.
	$(PYTHON) -m mypy --strict --ignore-missing-imports frontends/python/sphgrid frontends/python/figure \
		frontends/python/wheel
