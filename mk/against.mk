# Times this tree and another commit in turns. Run it on an idle machine, before any change to a hot loop lands.

AGAINST = $(BUILD)/against/$(shell git rev-parse --verify --quiet "$(COMMIT)^{commit}")

.PHONY: bench-against
# CASES=WORD picks cases by name.
bench-against: $(BUILD)/against/race $(SHARED_LIB)
	@git rev-parse --verify --quiet "$(COMMIT)^{commit}" >/dev/null || \
		{ echo 'Name a commit: make bench-against COMMIT=...' >&2; exit 2; }
	test -f $(AGAINST)/Makefile || { mkdir -p $(AGAINST) && git archive "$(COMMIT)" | tar -x -C $(AGAINST); }
	$(MAKE) -C $(AGAINST) BUILD=build CARGO_TARGET_DIR=target build/libsphgrid.so
	$< $(abspath $(SHARED_LIB) $(AGAINST)/build/libsphgrid.so) $(if $(CASES),"$(CASES)")

# The static library only names the back ends and fills in columns.
test-all: $(BUILD)/against/race
$(BUILD)/against/race: benches/against.c c_examples/pthread_pool.c include/sphgrid.h $(STATIC_LIB)
	@mkdir -p $(@D)
	$(COMPILE_C) -pthread $(LDFLAGS) -o $@ $(filter %.c %.a,$^) -ldl -lm
