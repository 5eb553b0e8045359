/* The surface density of a simulated galaxy, with every pixel integrated. `make demo` runs this.
 * Usage: galaxy [data/galaxy.bin]. Writes galaxy.png and galaxy.npy, and a close-up as galaxy_centre.png. */
#include <sphgrid.h>
#include <time.h>

#include "common/galaxy.h"
#include "common/npy.h"
#include "common/picture.h"
#include "common/require.h"

enum { N = 1024 };
static double whole[N * N], centre[N * N];

/* Adds the gas to a map `width` kpc across. The particles are read where they lie. */
static void project(const gas_particle *gas, size_t count, const sphgrid_kernel *kernel, double width, double *map) {
    const clock_t start = clock();
    const double half = width / 2;
    sphgrid_view view = {.size = sizeof view, .cells = {N, N}, .lower = {-half, -half}, .upper = {half, half}};
    sphgrid_settings settings = {.size = sizeof settings, .kernel = kernel};
    sphgrid_particles particles = {
        .size = sizeof particles,
        .count = count,
        .x = sphgrid_column_f64(&gas->x[0], sizeof *gas),
        .y = sphgrid_column_f64(&gas->x[1], sizeof *gas),
        .h = sphgrid_column_f32(&gas->h, sizeof *gas),
        .mass = sphgrid_column_f32(&gas->mass, sizeof *gas),
    };
    sphgrid_report report = {.size = sizeof report};

    size_t bytes;
    require(sphgrid_workspace_size(&view, &settings, NULL, &bytes));
    void *workspace = malloc(bytes);
    require(sphgrid_deposit(&view, &settings, &particles, map, N * N, workspace, bytes, &report));
    free(workspace);
    printf("%g kpc: %llu particles on %d x %d pixels in %.0f ms, on one thread\n", width,
           (unsigned long long)report.deposited, N, N, 1000.0 * (double)(clock() - start) / CLOCKS_PER_SEC);
}

int main(int argc, char **argv) {
    size_t count, bytes;
    gas_particle *gas = galaxy_load(argc > 1 ? argv[1] : "data/galaxy.bin", &count);

    /* The kernel table is built once, for any number of maps. */
    sphgrid_kernel_spec spec = {
        .size = sizeof spec, .shape = SPHGRID_WENDLAND_C2, .support_per_h = SPHGRID_SUPPORT_SWIFT_WENDLAND_C2};
    const sphgrid_kernel *kernel;
    require(sphgrid_kernel_size(&spec, &bytes));
    void *table = malloc(bytes);
    require(sphgrid_kernel_init(&spec, table, bytes, &kernel));

    /* This width holds every kernel whole, so the map should hold all the mass. */
    const double width = 96;
    project(gas, count, kernel, width, whole);
    double particle_mass = 0, map_mass = 0;
    for (size_t i = 0; i < count; i++) particle_mass += gas[i].mass;
    for (size_t i = 0; i < N * N; i++) map_mass += whole[i] * (width / N) * (width / N);
    printf("relative mass error: %.1e\n", map_mass / particle_mass - 1);
    require_saved(npy_save("galaxy.npy", whole, 2, (size_t[]){N, N}));
    require_saved(picture_save("galaxy.png", whole, N, N, picture_log_scale(whole, N * N, 5.5)));

    project(gas, count, kernel, 20, centre);
    require_saved(picture_save("galaxy_centre.png", centre, N, N, picture_log_scale(centre, N * N, 3.5)));

    free(table);
    free(gas);
    return 0;
}
