# The C libraries.

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml | head -n 1)
# The ABI only grows, so this number stays.
SOVERSION := 0
SONAME := libsphgrid.so.$(SOVERSION)

STATIC_LIB := $(BUILD)/libsphgrid.a
SHARED_LIB := $(BUILD)/libsphgrid.so
RUSTC_ARCHIVE := $(CARGO_TARGET_DIR)/$(if $(CARGO_BUILD_TARGET),$(CARGO_BUILD_TARGET)/)clib/libsphgrid.a

.PHONY: libraries header ask-cargo
all: libraries $(BUILD)/libpthread_pool.so
libraries: $(STATIC_LIB) $(SHARED_LIB)

# Only cargo knows whether the crate is up to date. It leaves the archive's date alone when it is.
$(RUSTC_ARCHIVE): ask-cargo
	$(CARGO) rustc --lib --profile clib --features capi,panic-handler --crate-type staticlib

# rustc's archive also holds weak copies of cbrt, sqrt, fma and more, which would replace the host's own.
# Link-time optimisation has put all that we need into the crate's one object, so take that alone.
$(BUILD)/sphgrid.o: $(RUSTC_ARCHIVE)
	@mkdir -p $(@D)
	$(AR) p $< "$$($(AR) t $< | grep '^sphgrid-.*\.o$$')" > $@
	@test -s $@ || { echo "$< does not hold exactly one sphgrid object: is LTO off?" >&2; exit 1; }

$(STATIC_LIB): $(BUILD)/sphgrid.o
	rm -f $@
	$(AR) rcs $@ $<

$(BUILD)/$(SONAME): $(BUILD)/sphgrid.o mk/exports.map
	$(CC) -shared $(LDFLAGS) -Wl,-soname,$(SONAME) -Wl,--version-script=mk/exports.map -Wl,-z,defs \
		-Wl,--gc-sections -o $@ $<

$(SHARED_LIB): $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $@

# The Python binding's threads.
$(BUILD)/libpthread_pool.so: c_examples/pthread_pool.c c_examples/pthread_pool.h
	@mkdir -p $(@D)
	$(COMPILE_C) -fPIC -shared -pthread $(LDFLAGS) -o $@ $<

header:
	SPHGRID_BLESS=1 $(CARGO) test --features capi,header --test header
