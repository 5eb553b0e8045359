# The C libraries.

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml | head -n 1)
# The ABI only grows, so this number stays.
SONAME := libsphgrid.so.0

STATIC_LIB := $(BUILD)/libsphgrid.a
SHARED_LIB := $(BUILD)/libsphgrid.so

ifeq ($(shell uname -s),Darwin)
SHARED_FLAGS = -dynamiclib -install_name @rpath/$(SONAME)
else
SHARED_FLAGS = -shared -Wl,-soname,$(SONAME) -Wl,--version-script=packaging/exports.map -Wl,-z,defs -Wl,--gc-sections
endif

.PHONY: libraries header test-header
all: libraries $(BUILD)/libpthread_pool.so
libraries: $(STATIC_LIB) $(SHARED_LIB)

# Cargo runs only when a source has changed, so `sudo make install` works where root has no Rust.
$(BUILD)/sphgrid.o: $(shell find src -type f) build.rs Cargo.toml Cargo.lock packaging/build-object.sh \
		$(wildcard .cargo/config .cargo/config.toml)
	@mkdir -p $(@D)
	CARGO="$(CARGO)" AR="$(AR)" sh packaging/build-object.sh $@

$(STATIC_LIB): $(BUILD)/sphgrid.o
	rm -f $@
	$(AR) rcs $@ $<

$(BUILD)/$(SONAME): $(BUILD)/sphgrid.o packaging/exports.map
	$(CC) $(SHARED_FLAGS) $(LDFLAGS) -o $@ $<

$(SHARED_LIB): $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $@

# The Python binding's threads.
$(BUILD)/libpthread_pool.so: c_examples/pthread_pool.c c_examples/pthread_pool.h
	@mkdir -p $(@D)
	$(COMPILE_C) -fPIC -shared -pthread $(LDFLAGS) -o $@ $<

# build.rs generates the header into a directory that cargo names.
GENERATED_HEADER = messages=$$($(CARGO) check --lib --features capi,header --message-format=json-render-diagnostics) && \
	generated=$$(printf '%s\n' "$$messages" | sed -n 's/.*"package_id":"path+.*"out_dir":"\([^"]*\)".*/\1/p')/sphgrid.h

header:
	$(GENERATED_HEADER) && cp "$$generated" include/sphgrid.h
	$(PYTHON) packaging/fortran_module.py include/sphgrid.h > include/sphgrid.f90

# It fails if `make header` would change the header.
test-all: test-header
test-header:
	$(GENERATED_HEADER) && diff include/sphgrid.h "$$generated"
