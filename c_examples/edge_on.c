/* The galaxy nearly edge-on: its surface density and mean line-of-sight velocity, from one pass over the particles.
 * Usage: edge_on [data/galaxy.bin]. Writes edge_on_density.png, edge_on_velocity.png and edge_on.npy. */
#include <sphgrid.h>

#include "common/galaxy.h"
#include "common/heap.h"
#include "common/npy.h"
#include "common/picture.h"

enum { NX = 960, NY = 320, PIXELS = NX * NY };

/* The direction of the observer: a unit vector 8 degrees above the disc. */
static const double line_of_sight[3] = {0, -0.99026807, 0.13917310};

/* No member holds the velocity away from the observer, so work it out for one block of particles at a time. */
static void multiply_by_velocity(void *gas, const sphgrid_block *block) {
    for (size_t i = 0; i < block->count; i++) {
        const float *v = ((const gas_particle *)gas)[block->index[i]].v;
        block->amount[1][i] *= -(v[0] * line_of_sight[0] + v[1] * line_of_sight[1] + v[2] * line_of_sight[2]);
    }
}

int main(int argc, char **argv) {
    size_t count;
    gas_particle *gas = galaxy_load(argc > 1 ? argv[1] : "data/galaxy.bin", &count);

    sphgrid_view view = {.size = sizeof view, .cells = {NX, NY}, .lower = {-24, -8}, .upper = {24, 8}};
    require(sphgrid_view_rotate(&view, line_of_sight, (double[]){0, 0, 1}));

    /* Both fields start as the mass, and the callback turns the second into momentum. */
    const sphgrid_field fields[2] = {{.without_mass = 0}, {.without_mass = 0}};
    sphgrid_particles particles = galaxy_columns(gas, count);
    particles.fields = fields;
    particles.field_count = 2;
    particles.gather = multiply_by_velocity;
    particles.context = gas;

    void *table;
    sphgrid_settings settings = {
        .size = sizeof settings, .kernel = heap_kernel(galaxy_kernel(), &table), .field_count = 2};
    double *density = heap_deposit(&view, &settings, &particles, NULL), *velocity = density + PIXELS;
    require(sphgrid_weighted_mean(velocity, density, PIXELS, NAN));

    require_saved(npy_save("edge_on.npy", density, 3, (size_t[]){2, NY, NX}));
    require_saved(picture_save("edge_on_density.png", density, NX, NY, picture_log_scale(density, PIXELS, 4.5)));
    require_saved(picture_save("edge_on_velocity.png", velocity, NX, NY, picture_signed_scale(200)));
    free(density);
    free(table);
    free(gas);
    return 0;
}
