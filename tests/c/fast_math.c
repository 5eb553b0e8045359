/* A host built with -ffast-math, which also turns on flush-to-zero, gets the same answers as any other. */
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "check.h"
#include "common/heap.h"
#include "support/scenes.h"

#ifndef __FAST_MATH__
#error "compile this test with -ffast-math"
#endif

static int flushes_to_zero(void) {
    volatile double smallest_normal = DBL_MIN, half = 0.5;
    const double product = smallest_normal * half;
    uint64_t bits;
    memcpy(&bits, &product, sizeof bits);
    return bits == 0;
}

static void scenes_agree_with_the_default_mode(host how) {
    fenv_t flushing;
    fegetenv(&flushing);
    for (size_t index = 0, length; index < scene_count(); index++) {
        double *flushed = scene_run(index, how, &length);
        CHECK(flushes_to_zero());
        fesetenv(FE_DFL_ENV);
        double *plain = scene_run(index, how, &length);
        CHECK(!flushes_to_zero());

        /* The first half of a grid is the density. */
        double peak = 0;
        for (size_t i = 0; i < length / 2; i++) peak = fmax(peak, plain[i]);
        for (size_t i = 0; i < length / 2; i++) CHECK(fabs(flushed[i] - plain[i]) <= 1e-9 * peak);
        fesetenv(&flushing);
        free(flushed);
        free(plain);
    }
}

/* Wendland C2 has a central column density of 7 m / (pi H^2). And this host cannot see a NaN, but the library can. */
static void one_particle_is_right_and_a_nan_is_found(void) {
    double x[2] = {0};
    memset(&x[1], 0xff, sizeof x[1]);
    const sphgrid_column zero = sphgrid_column_constant(0), one = sphgrid_column_constant(1);
    sphgrid_particles particles = {
        .size = sizeof particles, .count = 2, .x = sphgrid_column_f64(x, 0), .y = zero, .h = one, .mass = one};
    sphgrid_view view = {.size = sizeof view, .cells = {1, 1}, .lower = {-1e-3, -1e-3}, .upper = {1e-3, 1e-3}};
    sphgrid_kernel_spec spec = {.size = sizeof spec, .shape = SPHGRID_WENDLAND_C2, .support_per_h = 2};
    void *table;
    sphgrid_settings settings = {.size = sizeof settings, .kernel = heap_kernel(spec, &table)};

    size_t bytes;
    require(sphgrid_workspace_size(&view, &settings, &bytes, NULL));
    void *workspace = malloc(bytes);
    double pixel = 0;
    sphgrid_report report = {.size = sizeof report};
    CHECK(sphgrid_deposit(&view, &settings, &particles, &pixel, 1, workspace, bytes, &report) ==
          SPHGRID_ERROR_INVALID_PARTICLES);
    CHECK(report.deposited == 1 && report.skipped == 1 && report.first_skipped == 1);
    CHECK(fabs(pixel / (7 / (4 * acos(-1))) - 1) < 1e-4);
    free(workspace);
    free(table);
}

int main(void) {
    CHECK(flushes_to_zero());
    scenes_agree_with_the_default_mode((host){0});
    scenes_agree_with_the_default_mode((host){.length_unit = 1e-20, .mass_unit = 1e-90});
    one_particle_is_right_and_a_nan_is_found();
    return 0;
}
