# The Python package. Its tests run on a wheel that is built from the sdist, and installed away from the sources.

PACKAGE_PYTHON ?= $(BUILD)/venv/frontends/python/tests/bin/python
PACKAGE_BUILD := $(abspath $(BUILD))/python
WITH_PACKAGE := PYTHONPATH="$(PACKAGE_BUILD)/site:$(CURDIR)/frontends/python/tests"

.PHONY: python-package test-python-package python-figure
test-all: test-python-package

python-package: $(filter $(BUILD)/%,$(PACKAGE_PYTHON))
	rm -rf "$(PACKAGE_BUILD)"
	@# An sdist's files all have one old date, so cargo would take an earlier build of them for current.
	$(CARGO) clean --quiet --manifest-path frontends/python/Cargo.toml --profile python -p sphgrid -p sphgrid-python
	CARGO_TARGET_DIR="$(abspath $(CARGO_TARGET_DIR))" PATH="$(abspath $(dir $(PACKAGE_PYTHON))):$$PATH" \
		maturin build --quiet --sdist --interpreter "$(abspath $(PACKAGE_PYTHON))" --out "$(PACKAGE_BUILD)"
	$(PACKAGE_PYTHON) -m pip install --quiet --disable-pip-version-check --no-deps --target "$(PACKAGE_BUILD)/site" \
		"$(PACKAGE_BUILD)"/*.whl

test-python-package: python-package
	$(WITH_PACKAGE) $(PACKAGE_PYTHON) -m pytest -q frontends/python/tests

# It times the tools, so run it on an idle machine.
python-figure: python-package
	$(WITH_PACKAGE):examples/plots NUMBA_NUM_THREADS=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(PACKAGE_PYTHON) frontends/python/figure/before_and_after.py
