/* A C caller that `cargo test` compiles and runs. It makes a map with each back end, or is refused by name. */
#include <math.h>
#include <sphgrid.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                     \
    do {                                     \
        if (!(condition)) return #condition; \
    } while (0)

/* One particle on the corner between four unit pixels gives each a quarter of its mass. */
static const char *check_map(const sphgrid_settings *settings, sphgrid_status wanted) {
    static char workspace[1 << 24];
    const struct { double x, y; float h, mass; } part = {1, 1, 0.75f, 8};
    const sphgrid_view view = {.size = sizeof view, .cells = {2, 2}, .upper = {2, 2}};
    const sphgrid_particles gas = {
        .size = sizeof gas,
        .count = 1,
        .x = sphgrid_column_f64(&part.x, sizeof part),
        .y = sphgrid_column_f64(&part.y, sizeof part),
        .h = sphgrid_column_f32(&part.h, sizeof part),
        .mass = sphgrid_column_f32(&part.mass, sizeof part),
    };
    sphgrid_report report = {.size = sizeof report};
    double map[4] = {0};
    CHECK(sphgrid_deposit(&view, settings, &gas, map, 4, workspace, sizeof workspace, &report) == wanted);
    CHECK(report.deposited == (wanted == SPHGRID_OK));
    for (int i = 0; i < 4; i++) CHECK(wanted == SPHGRID_OK ? fabs(map[i] - 2) < 2e-4 : map[i] == 0);
    return NULL;
}

static const char *check_back_ends(sphgrid_settings settings) {
    const char *names[] = {"best", "portable", "avx2", "avx512", "neon", "unknown"};
    uint32_t best, in_use, missing = 0;
    CHECK(sphgrid_backend_in_use(SPHGRID_BACKEND_BEST, NULL) == SPHGRID_ERROR_POINTER);
    CHECK(sphgrid_backend_in_use(SPHGRID_BACKEND_BEST, &best) == SPHGRID_OK && best != SPHGRID_BACKEND_BEST);
    for (uint32_t backend = 0; backend < sizeof names / sizeof *names; backend++) {
        CHECK(strcmp(sphgrid_backend_name(backend), names[backend]) == 0);
        const sphgrid_status status = sphgrid_backend_in_use(backend, &in_use);
        if (backend > SPHGRID_BACKEND_NEON) CHECK(status == SPHGRID_ERROR_BACKEND);
        else if (status == SPHGRID_OK) CHECK(in_use == (backend == SPHGRID_BACKEND_BEST ? best : backend));
        else CHECK(status == SPHGRID_ERROR_BACKEND_MISSING && backend != best && backend != SPHGRID_BACKEND_PORTABLE);
        missing += status == SPHGRID_ERROR_BACKEND_MISSING;

        settings.backend = backend;
        const char *failure = check_map(&settings, status);
        if (failure) return failure;
    }
    /* No processor has both AVX2 and NEON. */
    CHECK(missing > 0);
    return NULL;
}

/* The first check that fails, or NULL. */
const char *first_failure(void) {
    const sphgrid_kernel_spec spec = {.size = sizeof spec, .shape = SPHGRID_CUBIC, .support_per_h = 1};
    sphgrid_settings settings = {.size = sizeof settings};
    size_t bytes;
    CHECK(sphgrid_kernel_size(&spec, &bytes) == SPHGRID_OK);
    void *table = malloc(bytes);
    const sphgrid_status status = sphgrid_kernel_init(&spec, table, bytes, &settings.kernel);
    const char *failure = status == SPHGRID_OK ? check_back_ends(settings) : sphgrid_status_message(status);
    free(table);
    return failure;
}
