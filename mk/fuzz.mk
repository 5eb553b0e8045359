# Coverage-guided fuzzing of the C entry points, under AddressSanitizer. `make test` runs the same targets, seeded.
# Needs nightly Rust and `cargo install cargo-fuzz`.

FUZZ_TARGETS ?= $(basename $(notdir $(wildcard fuzz/fuzz_targets/*.rs)))
# For each target.
FUZZ_SECONDS ?= 240

.PHONY: fuzz lint-fuzz
# The library allocates nothing, so it cannot leak. The bytes are choices, so tracing comparisons would only cost time.
fuzz:
	for target in $(FUZZ_TARGETS); do \
		ASAN_OPTIONS=detect_leaks=0 $(CARGO) +nightly fuzz run --codegen-units 16 --no-trace-compares $$target -- \
			-max_total_time=$(FUZZ_SECONDS) -max_len=512 -len_control=0 -timeout=60 -detect_leaks=0 \
			-print_final_stats=1 || exit 1; \
	done

# The harness itself is linted with the tests.
lint: lint-fuzz
lint-fuzz:
	rustfmt --check --edition 2024 fuzz/fuzz_targets/*.rs
