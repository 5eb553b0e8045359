/* The bundled galaxy across ranks: a map summed on rank 0, and a volume that no rank holds whole.
 * Usage: mpirun -n 4 mpi_example [data/galaxy.bin]. Writes mpi_map.npy and mpi_volume.npy. */
#include <sphgrid_mpi.h>

#include "common/galaxy.h"

/* For the collective calls, where every rank gets the same status and so all can stop cleanly. */
static void require(sphgrid_status status) {
    if (status == SPHGRID_OK) return;
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank == 0) fprintf(stderr, "sphgrid: %s\n", sphgrid_mpi_status_message(status));
    MPI_Finalize();
    exit(EXIT_FAILURE);
}

/* A failure of a local step needs no check here: the next collective call refuses its result, on all ranks. */
static void make_grid(uint32_t kind, const sphgrid_view *view, const sphgrid_kernel *kernel,
                      const sphgrid_particles *particles, const char *path) {
    const MPI_Comm comm = MPI_COMM_WORLD;
    const sphgrid_mpi_layout layout = {.size = sizeof layout, .kind = kind};
    const sphgrid_settings settings = {.size = sizeof settings, .kernel = kernel};
    sphgrid_report report = {.size = sizeof report};
    size_t start[3], cells[3];
    sphgrid_mpi_local_cells(comm, &layout, view, start, cells);
    const size_t length = cells[0] * cells[1] * cells[2];
    double *grid = calloc(length, sizeof *grid);
    require(sphgrid_mpi_deposit(comm, &layout, view, &settings, particles, grid, length, &report));
    require(sphgrid_mpi_write_npy(comm, &layout, view, 1, grid, length, path));
    free(grid);

    int rank;
    MPI_Comm_rank(comm, &rank);
    if (rank == 0)
        printf("%s: %llu particles; rank 0 held %zu x %zu x %zu cells\n", path, (unsigned long long)report.deposited,
               cells[0], cells[1], cells[2]);
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    /* In place of a simulation's own particles, each rank takes a stretch of the file. */
    size_t total, bytes = 0;
    gas_particle *all = galaxy_load(argc > 1 ? argv[1] : "data/galaxy.bin", &total);
    const size_t first = total * (size_t)rank / (size_t)ranks, end = total * (size_t)(rank + 1) / (size_t)ranks;
    const gas_particle *gas = all + first;
    const sphgrid_particles particles = {
        .size = sizeof particles,
        .count = end - first,
        .x = sphgrid_column_f64(&gas->x[0], sizeof *gas),
        .y = sphgrid_column_f64(&gas->x[1], sizeof *gas),
        .z = sphgrid_column_f64(&gas->x[2], sizeof *gas),
        .h = sphgrid_column_f32(&gas->h, sizeof *gas),
        .mass = sphgrid_column_f32(&gas->mass, sizeof *gas),
    };

    /* Each rank builds its own kernel table. */
    const sphgrid_kernel_spec spec = {
        .size = sizeof spec, .shape = SPHGRID_WENDLAND_C2, .support_per_h = SPHGRID_SUPPORT_SWIFT_WENDLAND_C2};
    const sphgrid_kernel *kernel;
    sphgrid_kernel_size(&spec, &bytes);
    void *table = malloc(bytes);
    sphgrid_kernel_init(&spec, table, bytes, &kernel);

    const sphgrid_view map = {.size = sizeof map, .cells = {512, 512}, .lower = {-48, -48}, .upper = {48, 48}};
    make_grid(SPHGRID_MPI_ROOT, &map, kernel, &particles, "mpi_map.npy");

    const sphgrid_view volume = {.size = sizeof volume, .output = SPHGRID_VOLUME, .cells = {128, 128, 128},
                                 .lower = {-48, -48, -48}, .upper = {48, 48, 48}};
    make_grid(SPHGRID_MPI_BLOCKS, &volume, kernel, &particles, "mpi_volume.npy");

    free(table);
    free(all);
    MPI_Finalize();
    return 0;
}
