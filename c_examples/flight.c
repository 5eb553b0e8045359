/* A camera flies through a periodic box that holds the galaxy, and into the disc. Four frames, in one workspace.
 * Usage: flight [data/galaxy.bin]. Writes flight.png and flight.npy. */
#include <sphgrid.h>

#include "common/galaxy.h"
#include "common/heap.h"
#include "common/npy.h"
#include "common/picture.h"

enum { NX = 480, NY = 270, PIXELS = NX * NY, FRAMES = 4 };

static const double path[FRAMES][3] = {{-22, -38, 24}, {-10, -20, 8}, {-4, -10, 1.5}, {-1.5, -5, 0.05}}; /* kpc */
static const double target[3] = {0, 0, 0}, up[3] = {0, 0, 1};

int main(int argc, char **argv) {
    size_t count, bytes;
    gas_particle *gas = galaxy_load(argc > 1 ? argv[1] : "data/galaxy.bin", &count);
    const sphgrid_particles particles = galaxy_columns(gas, count);
    void *table, *workspace = NULL;
    const sphgrid_settings settings = {.size = sizeof settings, .kernel = heap_kernel(galaxy_kernel(), &table)};

    /* The camera sees every copy of the box out to 250 kpc. */
    sphgrid_view view = {.size = sizeof view, .cells = {NX, NY}, .period = {100, 100, 100}, .shell = {0, 250}};
    static double frames[FRAMES][NY][NX], sheet[2 * NY][2 * NX];
    for (int frame = 0; frame < FRAMES; frame++) {
        require(sphgrid_view_camera(&view, path[frame], target, up, 80 * acos(-1) / 180));
        if (!workspace) { /* Its size depends on the pixels, and not on where the camera is. */
            require(sphgrid_workspace_size(&view, &settings, NULL, &bytes));
            workspace = malloc(bytes);
        }
        require(sphgrid_deposit(&view, &settings, &particles, frames[frame][0], PIXELS, workspace, bytes, NULL));
        for (int j = 0; j < NY; j++)
            memcpy(&sheet[(1 - frame / 2) * NY + j][frame % 2 * NX], frames[frame][j], sizeof frames[frame][j]);
    }
    require_saved(npy_save("flight.npy", frames[0][0], 3, (size_t[]){FRAMES, NY, NX}));
    require_saved(picture_save("flight.png", sheet[0], 2 * NX, 2 * NY, picture_log_scale(sheet[0], 4 * PIXELS, 4.5)));
    free(workspace);
    free(table);
    free(gas);
    return 0;
}
