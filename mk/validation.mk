# The figures and tables of docs/validation.md: the Rust examples compute them, and examples/plots draws them. Also
# the figure of docs/methods.md.

PLOTS_PYTHON ?= $(BUILD)/venv/examples/plots/bin/python
QUICK_EXAMPLES := particle_line pathological resolutions

.PHONY: validation test-rust-examples
validation test-rust-examples: export SPHGRID_OUTPUT = $(BUILD)/validation

validation: all $(filter $(BUILD)/%,$(PLOTS_PYTHON))
	for example in $(QUICK_EXAMPLES) gradient galaxy haloes; do \
		$(CARGO) run --release --example $$example || exit 1; \
	done
	$(PLOTS_PYTHON) examples/plots/borrow_kelly.py
	$(PLOTS_PYTHON) examples/plots/peterka.py
	SPHGRID_BUILD="$(abspath $(BUILD))" PYTHONPATH=examples/python $(PLOTS_PYTHON) examples/plots/method.py

# With the features of test-rust, which has built them already.
test-all: test-rust-examples
test-rust-examples:
	for example in $(QUICK_EXAMPLES) "stream 3"; do \
		$(CARGO) run --quiet --features capi,rayon,ndarray --example $$example > /dev/null || exit 1; \
	done

# A Python environment for the requirements in a directory. Removing it on failure makes the next run try again.
$(BUILD)/venv/%/bin/python: %/requirements.txt
	rm -rf $(BUILD)/venv/$*
	$(PYTHON) -m venv --copies $(BUILD)/venv/$*
	$@ -m pip install --quiet --disable-pip-version-check -r $< || { rm -rf $(BUILD)/venv/$*; exit 1; }
