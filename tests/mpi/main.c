/* The companion's tests, for any number of ranks. Usage: companion DIRECTORY, which it may write to. */
#define _GNU_SOURCE
#include <fenv.h>

#include "trial.h"

static sphgrid_status ask_for_cells(MPI_Comm comm) {
    const sphgrid_mpi_layout layout = {.size = sizeof layout};
    const sphgrid_view view = unit_map(4, 4, 0);
    size_t start[3], cells[3];
    return sphgrid_mpi_local_cells(comm, &layout, &view, start, cells);
}

int main(int argc, char **argv) {
    const sphgrid_status too_early = ask_for_cells(MPI_COMM_WORLD);
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    EXPECT(argc == 2 && too_early == SPHGRID_MPI_ERROR_COMM);
#ifdef __GLIBC__
    feenableexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO);
#endif

    // A host's own pending receive must not take one of our messages.
    int message, has_arrived;
    MPI_Request pending;
    MPI_Irecv(&message, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &pending);

    if (ranks == 1) test_layouts();
    test_deposits();
    test_estimators();
    test_skies_and_cameras();
    test_cubes();
    test_probes();
    test_random_trials();
    test_files(argv[1]);
    test_failures(argv[1]);
    test_memory();

    MPI_Test(&pending, &has_arrived, MPI_STATUS_IGNORE);
    EXPECT(!has_arrived);
    MPI_Cancel(&pending);
    MPI_Wait(&pending, MPI_STATUS_IGNORE);
    MPI_Finalize();
    return ask_for_cells(MPI_COMM_WORLD) == SPHGRID_MPI_ERROR_COMM ? EXIT_SUCCESS : EXIT_FAILURE;
}
