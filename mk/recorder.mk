# The recorder: its C libraries, demo and tests. `make` and `make demo` build none of it.

RECORDER := frontends/recorder
RECORDER_SONAME := libsphgrid_recorder.so.0
RECORDER_LIB := $(BUILD)/libsphgrid_recorder.a
RECORDER_SHARED_LIB := $(BUILD)/libsphgrid_recorder.so
# For a program that has $(RECORDER_LIB) as a prerequisite.
RECORDER_CFLAGS := -I$(RECORDER)/include
RECORDER_LIBS := $(RECORDER_LIB) -lpthread -ldl -lm
OBJCOPY ?= objcopy

ifeq ($(shell uname -s),Darwin)
WHOLE_ARCHIVE = -Wl,-force_load,$< -Wl,-exported_symbol,'_sphgrid_recorder_*'
else
WHOLE_ARCHIVE = -Wl,--whole-archive $< -Wl,--no-whole-archive
endif

.PHONY: recorder install-recorder demo-movie recorder-figure test-recorder lint-recorder
recorder: $(RECORDER_LIB) $(RECORDER_SHARED_LIB) $(BUILD)/sphgrid_redraw

$(RECORDER_LIB): $(shell find src $(RECORDER)/src -type f) build.rs Cargo.toml $(RECORDER)/Cargo.toml $(RECORDER)/Cargo.lock \
		$(RECORDER)/include/sphgrid_recorder.h $(RECORDER)/build-archive.sh $(wildcard .cargo/config .cargo/config.toml)
	@mkdir -p $(@D)
	CARGO="$(CARGO)" CC="$(CC)" AR="$(AR)" OBJCOPY="$(OBJCOPY)" sh $(RECORDER)/build-archive.sh $@

$(BUILD)/$(RECORDER_SONAME): $(RECORDER_LIB) packaging/exports.map
	$(CC) $(subst $(SONAME),$(RECORDER_SONAME),$(SHARED_FLAGS)) $(LDFLAGS) -o $@ $(WHOLE_ARCHIVE) -lpthread -ldl -lm

$(RECORDER_SHARED_LIB): $(BUILD)/$(RECORDER_SONAME)
	ln -sf $(RECORDER_SONAME) $@

$(BUILD)/sphgrid_redraw: $(RECORDER)/programs/redraw.c $(RECORDER)/include/sphgrid_recorder.h $(RECORDER_LIB)
	$(COMPILE_C) $(RECORDER_CFLAGS) $(LDFLAGS) -o $@ $< $(RECORDER_LIBS)

# Its header needs the core's. The adapters are source, which a host compiles.
ADAPTERS = $(DESTDIR)$(INCLUDEDIR)/sphgrid
install-recorder: check-prefix install recorder
	install -d "$(ADAPTERS)/swift/common" "$(ADAPTERS)/phantom" "$(DESTDIR)$(BINDIR)"
	install -m 644 $(wildcard frontends/swift/*.h) "$(ADAPTERS)/swift"
	install -m 644 $(addprefix frontends/swift/common/,npy.h whole_file.h) "$(ADAPTERS)/swift/common"
	install -m 644 frontends/phantom/analysis_sphgrid.f90 "$(ADAPTERS)/phantom"
	install -m 755 $(BUILD)/sphgrid_redraw "$(DESTDIR)$(BINDIR)"
	install -m 644 $(wildcard $(RECORDER)/include/*) "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(RECORDER_LIB) "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(BUILD)/$(RECORDER_SONAME) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(RECORDER_SONAME) "$(DESTDIR)$(LIBDIR)/libsphgrid_recorder.so"
	$(call install-template,sphgrid-recorder.pc,$(DESTDIR)$(LIBDIR)/pkgconfig)

RECORDER_HEADERS := $(wildcard include/*.h c_examples/*.h c_examples/*/*.h $(RECORDER)/*/*.h)
# Links a C program from the .c files among its prerequisites.
LINK_RECORDING = mkdir -p $(@D) && $(COMPILE_C) $(RECORDER_CFLAGS) -pthread $(LDFLAGS) -o $@ \
	$(filter %.c %/libneighbour.a,$^) $(RECORDER_LIBS) $(STATIC_LIB)

$(BUILD)/examples/movie: $(RECORDER)/demo/movie.c c_examples/pthread_pool.c $(RECORDER_HEADERS) $(RECORDER_LIB) \
		$(STATIC_LIB)
	$(LINK_RECORDING)

demo-movie: $(BUILD)/examples/movie
	rm -rf $(BUILD)/movie
	@cd $(BUILD) && examples/movie "$(CURDIR)/data/galaxy.bin" "$(CURDIR)/$(RECORDER)/demo/movie.toml"
	@echo "wrote the frames into $(BUILD)/movie"

recorder-figure: recorder
	BUILD="$(abspath $(BUILD))" $(PYTHON) tests/python/movie_scenes.py docs/figures/recorder_defaults.jpg

# Each tests/NAME.c is a program that exits with 0 when it passes. It works in the empty directory that it is given.
RECORDER_TESTS := $(patsubst $(RECORDER)/tests/%.c,$(BUILD)/tests/recorder_%,$(wildcard $(RECORDER)/tests/*.c))
$(BUILD)/tests/recorder_%: $(RECORDER)/tests/%.c c_examples/pthread_pool.c $(RECORDER_HEADERS) $(RECORDER_LIB) \
		$(STATIC_LIB)
	$(LINK_RECORDING)
$(BUILD)/tests/recorder_guest: $(BUILD)/tests/libneighbour.a

# The tests use Linux's own traps, limits and readelf.
ifneq ($(shell uname -s),Darwin)
test-all: test-recorder
endif
test-python: recorder $(BUILD)/examples/movie
# The library's own build is a release build, so these tests compile nothing but the recorder again.
test-recorder: $(RECORDER_TESTS) recorder
	$(CARGO) test --manifest-path $(RECORDER)/Cargo.toml --release
	@rm -rf $(BUILD)/tests/recordings && mkdir -p $(addprefix $(BUILD)/tests/recordings/,$(notdir $(RECORDER_TESTS)))
	@sh tests/c/run.sh $(foreach test,$(RECORDER_TESTS),"$(test) $(BUILD)/tests/recordings/$(notdir $(test))") \
		"sh $(RECORDER)/tests/symbols.sh $(BUILD)"

lint: lint-recorder
lint-recorder:
	$(CARGO) clippy --manifest-path $(RECORDER)/Cargo.toml --all-targets -- -D warnings
