# The Python package. Its tests run on the wheel, which is built from the sdist and installed away from the sources.

PACKAGE_PYTHON ?= $(BUILD)/venv/frontends/python/tests/bin/python
WHEEL_PYTHON ?= $(BUILD)/venv/frontends/python/wheel/bin/python
PACKAGE_BUILD := $(abspath $(BUILD))/python
WHEEL = "$(abspath $(BUILD))"/sphgrid-*.whl
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
WITH_PACKAGE := PYTHONPATH="$(PACKAGE_BUILD)/site:$(CURDIR)/frontends/python/tests"

# zig links against glibc 2.17, whichever this machine has.
MANYLINUX := $(if $(filter Linux,$(shell uname -s)),manylinux_2_17)

.PHONY: wheel test-wheel python-package test-python-package python-figure
test-all: test-python-package

wheel: $(filter $(BUILD)/%,$(WHEEL_PYTHON))
	rm -f $(WHEEL)
	@# An sdist's files all have one old date, so cargo would take an earlier build of them for current.
	$(CARGO) clean --quiet --manifest-path frontends/python/Cargo.toml --profile python -p sphgrid -p sphgrid-python \
		$(if $(MANYLINUX),--target $$($(CARGO) -vV | sed -n 's/^host: //p'))
	CARGO_TARGET_DIR="$(abspath $(CARGO_TARGET_DIR))" PATH="$(abspath $(dir $(WHEEL_PYTHON))):$$PATH" \
		maturin build --quiet --sdist --interpreter "$(abspath $(WHEEL_PYTHON))" --out "$(abspath $(BUILD))" \
		$(if $(MANYLINUX),--zig --compatibility $(MANYLINUX))
ifdef MANYLINUX
	$(WHEEL_PYTHON) -m auditwheel show $(WHEEL) | tr -s '\n' ' ' | grep -o 'consistent with the following platform tag: "$(MANYLINUX)[^"]*"'
endif

# In an environment of its own, with no program on the path.
test-wheel: wheel
	$(PYTHON) -m venv --clear "$(PACKAGE_BUILD)/bare"
	PATH= "$(PACKAGE_BUILD)/bare/bin/python" $(PIP_INSTALL) --only-binary :all: $(WHEEL)
	PATH= "$(PACKAGE_BUILD)/bare/bin/python" -I frontends/python/wheel/try_it.py

python-package: wheel $(filter $(BUILD)/%,$(PACKAGE_PYTHON))
	rm -rf "$(PACKAGE_BUILD)/site"
	$(PACKAGE_PYTHON) $(PIP_INSTALL) --no-deps --target "$(PACKAGE_BUILD)/site" $(WHEEL)

test-python-package: python-package test-wheel
	$(WITH_PACKAGE) $(PACKAGE_PYTHON) -m pytest -q frontends/python/tests

# It times the tools, so run it on an idle machine.
python-figure: python-package
	$(WITH_PACKAGE):examples/plots NUMBA_NUM_THREADS=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(PACKAGE_PYTHON) frontends/python/figure/before_and_after.py

.PHONY: probes-figure
probes-figure: python-package
	$(WITH_PACKAGE):examples/plots $(PACKAGE_PYTHON) frontends/python/figure/dust.py
