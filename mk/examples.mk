# The programs in c_examples/.

HEADERS := $(wildcard include/*.h c_examples/*.h c_examples/*/*.h)
EXAMPLES := $(addprefix $(BUILD)/examples/,galaxy edge_on volume sky flight)
# These need more than a C compiler.
FURTHER_EXAMPLES := $(BUILD)/examples/openmp $(BUILD)/examples/fortran

# make's own default is f77.
ifeq ($(origin FC),default)
FC := gfortran
endif
FFLAGS ?= -O2 -g

# Links a C program from the .c files among its prerequisites.
LINK_C = mkdir -p $(@D) && $(COMPILE_C) $(PROGRAM_FLAGS) -pthread $(LDFLAGS) -o $@ $(filter %.c,$^) \
	$(STATIC_LIB) $(PROGRAM_LIBS) -lm

.PHONY: demo
demo: $(BUILD)/examples/galaxy
	@cd $(BUILD) && examples/galaxy "$(CURDIR)/data/galaxy.bin"
	@echo "wrote $(BUILD)/galaxy.png, $(BUILD)/galaxy_centre.png and $(BUILD)/galaxy.npy"

test: $(EXAMPLES)
test-python: $(EXAMPLES) $(FURTHER_EXAMPLES)

$(BUILD)/examples/volume: c_examples/pthread_pool.c
$(BUILD)/examples/%: c_examples/%.c $(HEADERS) $(STATIC_LIB)
	$(LINK_C)

$(BUILD)/examples/openmp: c_examples/openmp.cpp $(HEADERS) $(STATIC_LIB)
	@mkdir -p $(@D)
	$(CXX) -std=c++11 $(WARNINGS) -fopenmp -Iinclude $(CPPFLAGS) $(CXXFLAGS) $(LDFLAGS) -o $@ $< $(STATIC_LIB)

$(BUILD)/examples/fortran: include/sphgrid.f90 c_examples/fortran.f90 $(STATIC_LIB)
	@mkdir -p $(@D)
	$(FC) -std=f2018 $(WARNINGS) -J$(@D) $(FFLAGS) $(LDFLAGS) -o $@ $^
