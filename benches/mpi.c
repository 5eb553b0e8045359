/* Peak memory and time of the MPI companion, on a periodic volume in blocks. `make bench-mpi` runs this.
 * Usage: mpirun -n RANKS bench deposit|sph|tess CELLS PARTICLES. On one rank it also times the core alone. */
#define _XOPEN_SOURCE 700
#include <math.h>
#include <sphgrid_mpi.h>
#include <string.h>
#include <sys/resource.h>

#include "common/require.h"

/* In [0, 1), from SplitMix64, so that a particle does not depend on the rank that makes it. */
static double uniform(uint64_t key) {
    key = (key + 1) * UINT64_C(0x9e3779b97f4a7c15);
    key = (key ^ key >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    key = (key ^ key >> 27) * UINT64_C(0x94d049bb133111eb);
    return (double)((key ^ key >> 31) >> 11) / 0x1p53;
}

/* Half are in 200 cuspy clumps, and the rest are even. Their order is random in space, so nearly all must travel. */
static void place(uint64_t index, double position[3]) {
    const uint64_t clump = index / 2 % 200;
    const double radius = 0.05 * pow(uniform(4 * index + 3), 2);
    for (uint64_t axis = 0; axis < 3; axis++) {
        const double draw = uniform(4 * index + axis);
        position[axis] = index % 2 ? draw : uniform(~(3 * clump + axis + 1)) + radius * (2 * draw - 1);
    }
}

static double peak_megabytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    double peak = (double)usage.ru_maxrss * 1024 / 1e6;
    MPI_Allreduce(MPI_IN_PLACE, &peak, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return peak;
}

static double time_core(const sphgrid_view *view, const sphgrid_settings *settings, const sphgrid_estimator *estimator,
                        const sphgrid_particles *particles, double *grid, size_t length) {
    const double start = MPI_Wtime();
    size_t bytes;
    require(estimator ? sphgrid_estimate_workspace_size(view, settings, estimator, particles->count, NULL, &bytes)
                      : sphgrid_workspace_size(view, settings, NULL, &bytes));
    void *workspace = malloc(bytes);
    require(estimator ? sphgrid_estimate(view, settings, estimator, particles, grid, length, workspace, bytes, NULL)
                      : sphgrid_deposit(view, settings, particles, grid, length, workspace, bytes, NULL));
    free(workspace);
    return MPI_Wtime() - start;
}

int main(int argc, char **argv) {
    const MPI_Comm comm = MPI_COMM_WORLD;
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &ranks);
    if (argc != 4) MPI_Abort(comm, EXIT_FAILURE);
    const size_t side = strtoul(argv[2], NULL, 10), total = strtoul(argv[3], NULL, 10);
    const sphgrid_estimator chosen = {
        .size = sizeof chosen, .kind = strcmp(argv[1], "tess") == 0 ? SPHGRID_ESTIMATE_TESS : SPHGRID_ESTIMATE_SPH};
    const sphgrid_estimator *estimator = strcmp(argv[1], "deposit") == 0 ? NULL : &chosen;

    const size_t first = total * (size_t)rank / (size_t)ranks, end = total * (size_t)(rank + 1) / (size_t)ranks;
    double(*position)[3] = malloc((end - first) * sizeof *position);
    for (size_t i = first; i < end; i++) place(i, position[i - first]);
    const sphgrid_particles particles = {
        .size = sizeof particles,
        .count = end - first,
        .x = sphgrid_column_f64(&position[0][0], sizeof *position),
        .y = sphgrid_column_f64(&position[0][1], sizeof *position),
        .z = sphgrid_column_f64(&position[0][2], sizeof *position),
        .h = sphgrid_column_constant(1 / cbrt((double)total)),
        .mass = sphgrid_column_constant(1 / (double)total),
    };

    const sphgrid_kernel_spec spec = {.size = sizeof spec, .shape = SPHGRID_WENDLAND_C2, .support_per_h = 1};
    sphgrid_settings settings = {.size = sizeof settings};
    size_t bytes, start[3], cells[3];
    require(sphgrid_kernel_size(&spec, &bytes));
    void *table = malloc(bytes);
    require(sphgrid_kernel_init(&spec, table, bytes, &settings.kernel));

    const sphgrid_mpi_layout layout = {.size = sizeof layout, .kind = SPHGRID_MPI_BLOCKS};
    const sphgrid_view view = {.size = sizeof view, .output = SPHGRID_VOLUME, .cells = {side, side, side},
                               .upper = {1, 1, 1}, .period = {1, 1, 1}};
    require(sphgrid_mpi_local_cells(comm, &layout, &view, start, cells));
    const size_t length = cells[0] * cells[1] * cells[2];
    double *grid = malloc(length * sizeof *grid);
    // Not zero, so that every page is resident before the clock starts.
    for (size_t i = 0; i < length; i++) grid[i] = 1;

    MPI_Barrier(comm);
    const double begun = MPI_Wtime();
    require(estimator ? sphgrid_mpi_estimate(comm, &layout, &view, &settings, estimator, &particles, grid, length, NULL)
                      : sphgrid_mpi_deposit(comm, &layout, &view, &settings, &particles, grid, length, NULL));
    const double seconds = MPI_Wtime() - begun, megabytes = peak_megabytes();
    if (rank == 0) printf("%-7s on %d: %5.0f MB, %6.2f s", argv[1], ranks, megabytes, seconds);
    if (ranks == 1) printf("; the core alone %.2f s", time_core(&view, &settings, estimator, &particles, grid, length));
    if (rank == 0) printf("\n");

    free(grid);
    free(table);
    free(position);
    MPI_Finalize();
    return 0;
}
