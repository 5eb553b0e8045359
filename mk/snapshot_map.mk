# The program that maps HDF5 snapshots. The recorder draws its pictures, and serves its --config.

HDF5_CFLAGS ?= $(shell pkg-config --cflags hdf5)
HDF5_LIBS ?= $(shell pkg-config --libs hdf5)

.PHONY: snapshot_map
snapshot_map: $(BUILD)/snapshot_map
test-python: $(BUILD)/snapshot_map

$(BUILD)/snapshot_map: PROGRAM_FLAGS = $(HDF5_CFLAGS) $(RECORDER_CFLAGS)
$(BUILD)/snapshot_map: PROGRAM_LIBS = $(RECORDER_LIBS) \
	$(or $(HDF5_LIBS),$(error HDF5 not found: set HDF5_CFLAGS and HDF5_LIBS))
$(BUILD)/snapshot_map: $(wildcard frontends/snapshot_map/*.[ch]) c_examples/pthread_pool.c $(RECORDER_HEADERS) \
		$(STATIC_LIB) $(RECORDER_LIB)
	$(LINK_C)
