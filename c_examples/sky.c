/* The galaxy's sky from inside its disc: a HEALPix map of column density, drawn in Mollweide's projection.
 * Usage: sky [data/galaxy.bin]. Writes sky.png, and sky.npy in RING order, which healpy reads as it is. */
#include <sphgrid.h>

#include "common/galaxy.h"
#include "common/heap.h"
#include "common/npy.h"
#include "common/picture.h"

enum { NSIDE = 256, PIXELS = 12 * NSIDE * NSIDE, NX = 960, NY = 480 };

/* The picture's own lookup: the RING pixel nearest to z = cos(colatitude) and a longitude in turns. */
static size_t nearest_pixel(double z, double turns) {
    const double from_pole = NSIDE * (fabs(z) > 2.0 / 3 ? sqrt(3 - 3 * fabs(z)) : 2 - 1.5 * fabs(z));
    const size_t ring = (size_t)fmax(from_pole + 0.5, 1), length = 4 * (ring < NSIDE ? ring : NSIDE);
    const size_t before = ring < NSIDE ? 2 * ring * (ring - 1) : 2 * NSIDE * (2 * ring - NSIDE - 1);
    const double shift = ring > NSIDE && (ring - NSIDE) % 2 ? 0.5 : 0;
    return (z > 0 ? before : PIXELS - before - length) + (size_t)((turns + 1) * (double)length + shift) % length;
}

int main(int argc, char **argv) {
    size_t count;
    gas_particle *gas = galaxy_load(argc > 1 ? argv[1] : "data/galaxy.bin", &count);

    /* From 8 kpc out, the galaxy's centre lies along x: at longitude 0. */
    const sphgrid_view view = {.size = sizeof view, .output = SPHGRID_SKY, .nside = NSIDE, .observer = {-8, 0, 0}};
    const sphgrid_particles particles = galaxy_columns(gas, count);
    void *table;
    const sphgrid_settings settings = {.size = sizeof settings, .kernel = heap_kernel(galaxy_kernel(), &table)};
    double *sky = heap_deposit(&view, &settings, &particles, NULL);
    require_saved(npy_save("sky.npy", sky, 1, (size_t[]){PIXELS}));

    static double picture[NY][NX];
    for (int j = 0; j < NY; j++) {
        const double angle = asin((2 * j + 1.0) / NY - 1), z = (2 * angle + sin(2 * angle)) / acos(-1);
        for (int i = 0; i < NX; i++) {
            const double turns = (0.5 - (i + 0.5) / NX) / cos(angle);
            picture[j][i] = fabs(turns) < 0.5 ? sky[nearest_pixel(z, turns)] : NAN;
        }
    }
    require_saved(picture_save("sky.png", picture[0], NX, NY, picture_log_scale(sky, PIXELS, 3.5)));
    free(sky);
    free(table);
    free(gas);
    return 0;
}
