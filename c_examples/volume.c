/* The galaxy's gas as a volume with every voxel integrated, on two threads.
 * Usage: volume [data/galaxy.bin]. Writes volume.npy, and volume.png with four layers from the mid-plane upwards. */
#include <sphgrid.h>

#include "common/galaxy.h"
#include "common/heap.h"
#include "common/npy.h"
#include "common/picture.h"
#include "pthread_pool.h"

enum { N = 256, NZ = 32, THREADS = 2, PANELS = 4 };
static double panels[N][PANELS][N];

int main(int argc, char **argv) {
    size_t count;
    gas_particle *gas = galaxy_load(argc > 1 ? argv[1] : "data/galaxy.bin", &count);
    const sphgrid_particles particles = galaxy_columns(gas, count);

    /* Voxels are 125 pc on a side. */
    sphgrid_view view = {.size = sizeof view,
                         .output = SPHGRID_VOLUME,
                         .cells = {N, N, NZ},
                         .lower = {-16, -16, -2},
                         .upper = {16, 16, 2}};

    void *table;
    pool *threads = pool_create(THREADS);
    sphgrid_settings settings = {.size = sizeof settings, .kernel = heap_kernel(galaxy_kernel(), &table)};
    if (threads) {
        settings.threads = THREADS;
        settings.parallel_for = pool_for;
        settings.context = threads;
    }
    double *density = heap_deposit(&view, &settings, &particles, NULL);

    /* The grid is [iz][iy][ix]. Put every second layer side by side. */
    for (size_t panel = 0; panel < PANELS; panel++)
        for (size_t iy = 0; iy < N; iy++)
            memcpy(panels[iy][panel], density + ((NZ / 2 + 2 * panel) * N + iy) * N, sizeof panels[iy][panel]);
    const picture_scale scale = picture_log_scale(density, N * N * NZ, 5.5);
    require_saved(picture_save("volume.png", (const double *)panels, PANELS * N, N, scale));
    require_saved(npy_save("volume.npy", density, 3, (size_t[]){NZ, N, N}));

    pool_destroy(threads);
    free(density);
    free(table);
    free(gas);
    return 0;
}
