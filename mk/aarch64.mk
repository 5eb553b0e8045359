# The tests on 64-bit Arm, under emulation. That shows the answers, and nothing about speed.
#
# It needs Debian's gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user. Without `rustup target add
# aarch64-unknown-linux-gnu`, it also unpacks Debian's Rust, which takes a minute or two.

ARM_TARGET := aarch64-unknown-linux-gnu
ARM_BUILD := $(BUILD)/aarch64
ARM_CC ?= aarch64-linux-gnu-gcc
ARM_AR ?= aarch64-linux-gnu-ar
# qemu's default processor signs every return address, which is slow to emulate.
ARM_RUN ?= qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu

DEBIAN_RUSTC := $(abspath $(CARGO_TARGET_DIR))/debian-rust/rustc
HAS_ARM_TARGET = $(wildcard $(shell $(RUSTC) --print target-libdir --target $(ARM_TARGET))/libstd-*)
ARM_RUSTC = $(if $(HAS_ARM_TARGET),$(RUSTC),$(DEBIAN_RUSTC))
ARM_ENVIRONMENT = RUSTC="$(ARM_RUSTC)" CARGO_BUILD_TARGET=$(ARM_TARGET) CC_aarch64_unknown_linux_gnu="$(ARM_CC)" \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER="$(ARM_CC)" CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="$(ARM_RUN)"

# An emulated test takes about 30 times as long, so the long ones take one case in this many.
ARM_THIN ?= 21

.PHONY: test-aarch64 test-aarch64-c test-aarch64-rust aarch64-compiler
test-aarch64: test-aarch64-c test-aarch64-rust

aarch64-compiler:
	@command -v "$(ARM_RUSTC)" >/dev/null || CARGO="$(CARGO)" sh tests/aarch64/debian-rust.sh $(dir $(DEBIAN_RUSTC))

# The C tests, and then the whole tour once, on which the portable back end must give this machine's bits.
test-aarch64-c: aarch64-compiler $(BUILD)/tests/portable_bits
	$(ARM_ENVIRONMENT) SPHGRID_THIN=$(ARM_THIN) $(MAKE) test-c $(ARM_BUILD)/tests/portable_bits BUILD=$(ARM_BUILD) \
		CC="$(ARM_CC)" AR="$(ARM_AR)" EMULATOR="$(ARM_RUN)" CARGO_TARGET_DIR=$(CARGO_TARGET_DIR)/aarch64-c
	$(BUILD)/tests/portable_bits > $(ARM_BUILD)/native_bits.txt
	$(ARM_RUN) $(ARM_BUILD)/tests/portable_bits > $(ARM_BUILD)/arm_bits.txt
	diff $(ARM_BUILD)/native_bits.txt $(ARM_BUILD)/arm_bits.txt

$(BUILD)/tests/portable_bits: tests/aarch64/portable_bits.c $(BUILD)/tests/scenes.o $(STATIC_LIB)
	$(LINK_TEST) -Itests/c $^ -lm

# $(call arm-test,OPT_LEVEL,ARGUMENTS). Without the checks of a debug build, the crate compiles in half the time.
arm-test = $(ARM_ENVIRONMENT) SPHGRID_THIN=$(ARM_THIN) $(CARGO) test --target-dir $(CARGO_TARGET_DIR)/aarch64-rust \
	$(addprefix --config profile.dev.package.sphgrid.,opt-level=$(1) debug=false debug-assertions=false \
		overflow-checks=false incremental=false) $(2)

# The back ends against scalar arithmetic, the tolerance sweep, and the same bits on any number of threads.
test-aarch64-rust: aarch64-compiler
	$(call arm-test,0,--lib -- simd::)
	$(call arm-test,2,--test deposit -- backends:: tolerance:: threads::)
