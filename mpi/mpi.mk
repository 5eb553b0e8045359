# The MPI companion. A host compiles it with its own MPI, so it is installed as source and only its tests need MPI.

MPICC ?= mpicc
MPICXX ?= mpicxx
MPIFC ?= mpifort

MPI_TOP := mpi/sphgrid_mpi.h mpi/sphgrid_mpi.c mpi/sphgrid_mpi.f90
MPI_PARTS := $(wildcard mpi/sphgrid_mpi/*.h)
MPI_BUILD := $(BUILD)/mpi
COMPILE_MPI = mkdir -p $(@D) && $(patsubst $(CC),$(MPICC),$(COMPILE_C)) -Impi

.PHONY: install-mpi test-mpi test-mpich bench-mpi
install: install-mpi
test-all: test-mpi test-mpich

install-mpi: check-prefix
	install -d "$(DESTDIR)$(INCLUDEDIR)/sphgrid_mpi"
	install -m 644 $(MPI_TOP) "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(MPI_PARTS) "$(DESTDIR)$(INCLUDEDIR)/sphgrid_mpi"

# The tests see the companion's allocations and files. One run also builds it as SWIFT would.
MPI_WATCHED := $(MPI_BUILD)/watched.o $(MPI_BUILD)/watched_fast_math.o
$(MPI_WATCHED): MPI_FLAGS = $(foreach name,calloc realloc free write,-D$(name)=spy_$(name))
$(MPI_BUILD)/watched_fast_math.o: MPI_FLAGS += -ffast-math
$(MPI_BUILD)/sphgrid_mpi.o $(MPI_WATCHED): $(MPI_TOP) $(MPI_PARTS) include/sphgrid.h
	$(COMPILE_MPI) $(MPI_FLAGS) -c -o $@ mpi/sphgrid_mpi.c

$(MPI_BUILD)/example: mpi/example.c
$(MPI_BUILD)/bench: benches/mpi.c
$(MPI_BUILD)/example $(MPI_BUILD)/bench: $(MPI_BUILD)/sphgrid_mpi.o $(STATIC_LIB)
	$(COMPILE_MPI) $(LDFLAGS) -o $@ $(filter %.c,$^) $(filter-out %.c,$^) -lm

MPI_TEST_OBJECTS := $(patsubst tests/mpi/%.c,$(MPI_BUILD)/tests/%.o,$(wildcard tests/mpi/*.c))
$(MPI_BUILD)/tests/%.o: tests/mpi/%.c $(wildcard tests/mpi/*.h) mpi/sphgrid_mpi.h include/sphgrid.h
	$(COMPILE_MPI) -c -o $@ $<

$(MPI_BUILD)/companion: $(MPI_BUILD)/watched.o
$(MPI_BUILD)/companion_fast_math: $(MPI_BUILD)/watched_fast_math.o
$(MPI_BUILD)/companion $(MPI_BUILD)/companion_fast_math: $(MPI_TEST_OBJECTS) c_examples/pthread_pool.c $(STATIC_LIB)
	$(COMPILE_MPI) -pthread $(LDFLAGS) -Wl,--wrap=open64 -o $@ $(filter-out $(STATIC_LIB),$^) $(STATIC_LIB) -ldl -lm

# Open MPI's old C++ bindings do not compile without warnings.
$(MPI_BUILD)/from_cpp: tests/mpi/from_cpp.cpp $(MPI_BUILD)/sphgrid_mpi.o $(STATIC_LIB)
	$(MPICXX) -std=c++11 $(WARNINGS) -DOMPI_SKIP_MPICXX -Iinclude -Impi $(CXXFLAGS) $(LDFLAGS) -o $@ $^

$(MPI_BUILD)/from_fortran: include/sphgrid.f90 mpi/sphgrid_mpi.f90 tests/mpi/from_fortran.f90 \
		$(MPI_BUILD)/sphgrid_mpi.o $(STATIC_LIB)
	$(MPIFC) -std=f2018 $(WARNINGS) -J$(@D) $(FFLAGS) $(LDFLAGS) -o $@ $^

MPI_RUN := sh tests/mpi/mpirun.sh
MPI_FILES := $(MPI_BUILD)/files
MPI_RANKS ?= 1 2 3 4
test-mpi: $(addprefix $(MPI_BUILD)/,example bench companion companion_fast_math from_cpp from_fortran)
	@rm -rf $(MPI_FILES) && mkdir $(MPI_FILES)
	@sh tests/c/run.sh $(foreach ranks,$(MPI_RANKS),"$(MPI_RUN) $(ranks) $(MPI_BUILD)/companion $(MPI_FILES)") \
		"$(MPI_RUN) $(lastword $(filter-out 4,$(MPI_RANKS))) $(MPI_BUILD)/companion_fast_math $(MPI_FILES)" \
		"$(MPI_RUN) 2 $(MPI_BUILD)/from_cpp" \
		"$(MPI_RUN) 3 $(MPI_BUILD)/from_fortran $(MPI_FILES)/fortran.npy"

# The same tests, where MPICH is installed beside another MPI under Debian's names. Its ranks spin while they wait, so
# with more ranks than cores a test takes minutes.
MPICH_RANKS ?= 1 2
test-mpich: $(STATIC_LIB)
	MPIEXEC=mpiexec.mpich $(MAKE) test-mpi MPI_BUILD=$(BUILD)/mpich MPI_RANKS="$(MPICH_RANKS)" \
		MPICC=mpicc.mpich MPICXX=mpicxx.mpich MPIFC=mpifort.mpich

bench-mpi: $(MPI_BUILD)/bench
	@for case in "deposit 512 1000000" "sph 128 1000000" "tess 128 1000000"; do \
		for ranks in 1 2 3 4 8; do $(MPI_RUN) $$ranks $< $$case || exit; done; done
