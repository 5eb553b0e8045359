/* Prints the mass in a one-pixel map of a particle of mass 3. */
#include <sphgrid.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    const sphgrid_column half = sphgrid_column_constant(0.5), three = sphgrid_column_constant(3);
    sphgrid_particles one = {.size = sizeof one, .count = 1, .x = half, .y = half, .h = half, .mass = three};
    sphgrid_kernel_spec spec = {.size = sizeof spec, .shape = SPHGRID_CUBIC, .support_per_h = 1};
    sphgrid_view view = {.size = sizeof view, .cells = {1, 1}, .upper = {1, 1}};
    sphgrid_settings settings = {.size = sizeof settings};
    size_t bytes;
    double pixel = 0;
    if (sphgrid_kernel_size(&spec, &bytes) || sphgrid_kernel_init(&spec, malloc(bytes), bytes, &settings.kernel) ||
        sphgrid_workspace_size(&view, &settings, NULL, &bytes) ||
        sphgrid_deposit(&view, &settings, &one, &pixel, 1, malloc(bytes), bytes, NULL))
        return 1;
    printf("%.9f\n", pixel);
    return 0;
}
