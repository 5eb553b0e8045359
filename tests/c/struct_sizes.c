/* A caller built with shorter structs, from an older header, or with longer ones, from a newer, still works. */
#include <string.h>

#include "check.h"
#include "common/heap.h"

enum { PIXELS = 16 * 16, BEYOND = 64, RUBBISH = 0xc7 };

/* A copy of a struct that says it has `size` bytes. Members that it gains are zero, and rubbish lies beyond it. */
static void *resized(const void *original, size_t size) {
    static size_t arena[4096], *next = arena;
    unsigned char *copy = (unsigned char *)next;
    next += (size + BEYOND) / sizeof *next;
    CHECK(next < arena + sizeof arena / sizeof *arena);
    const size_t original_size = *(const size_t *)original;
    memset(copy, 0, size);
    memcpy(copy, original, size < original_size ? size : original_size);
    memcpy(copy, &size, sizeof size);
    memset(copy + size, RUBBISH, BEYOND);
    return copy;
}

#define UP_TO(type, original, first_missing) ((type *)resized(&original, offsetof(type, first_missing)))
#define LONGER(type, original) ((type *)resized(&original, sizeof(type) + 16))

static const sphgrid_kernel_spec spec = {.size = sizeof spec, .shape = SPHGRID_CUBIC, .support_per_h = 2};
static const sphgrid_view view = {.size = sizeof view, .cells = {16, 16}, .upper = {1, 1}};
static const sphgrid_report no_report = {.size = sizeof no_report};
static sphgrid_settings settings = {.size = sizeof settings};
static sphgrid_particles particles = {.size = sizeof particles, .count = 3};

static void check_map(double *map, const double *expected) {
    CHECK(memcmp(map, expected, PIXELS * sizeof *map) == 0);
    free(map);
}

static void shorter_structs_give_the_same_map(const double *expected) {
    size_t bytes;
    const sphgrid_kernel_spec *short_spec = UP_TO(sphgrid_kernel_spec, spec, tolerance);
    sphgrid_settings *short_settings = UP_TO(sphgrid_settings, settings, method);
    require(sphgrid_kernel_size(short_spec, &bytes));
    void *table = malloc(bytes);
    require(sphgrid_kernel_init(short_spec, table, bytes, &short_settings->kernel));

    const sphgrid_view *short_view = UP_TO(sphgrid_view, view, period);
    require(sphgrid_workspace_size(short_view, short_settings, NULL, &bytes));
    void *workspace = malloc(bytes);
    double *map = calloc(PIXELS, sizeof *map);
    sphgrid_report *report = UP_TO(sphgrid_report, no_report, masked);
    require(sphgrid_deposit(short_view, short_settings, UP_TO(sphgrid_particles, particles, mask), map, PIXELS,
                            workspace, bytes, report));
    check_map(map, expected);

    CHECK(report->size == offsetof(sphgrid_report, masked) && report->deposited == 2 && report->culled == 1);
    for (size_t i = 0; i < BEYOND; i++) CHECK(((unsigned char *)report)[report->size + i] == RUBBISH);
    free(workspace);
    free(table);
}

static void a_shorter_estimator_has_the_defaults(void) {
    const sphgrid_estimator estimator = {.size = sizeof estimator, .neighbours = 1};
    const sphgrid_estimator *shorter = UP_TO(sphgrid_estimator, estimator, max_faces);
    size_t bytes;
    require(sphgrid_estimate_workspace_size(NULL, &settings, shorter, 3, NULL, &bytes));
    void *workspace = malloc(bytes);
    double distances[3];
    sphgrid_estimate_report *report = UP_TO(sphgrid_estimate_report, no_report, culled);
    require(sphgrid_neighbour_distances(&view, &settings, shorter, &particles, distances, 3, workspace, bytes, report));
    CHECK(distances[0] == 0.25 && distances[1] == 0.25 && distances[2] == 4.5);
    CHECK(report->deposited == 3 && ((unsigned char *)report)[report->size] == RUBBISH);
    free(workspace);
}

static void a_struct_too_short_for_its_job_is_refused(void) {
    size_t bytes;
    CHECK(sphgrid_kernel_size(UP_TO(sphgrid_kernel_spec, spec, support_per_h), &bytes) == SPHGRID_ERROR_SUPPORT_PER_H);
    const sphgrid_view unsized = {.cells = {16, 16}, .upper = {1, 1}};
    CHECK(sphgrid_view_cell_count(&unsized, &bytes) == SPHGRID_ERROR_STRUCT_SIZE);

    /* It has no room for a rotation. */
    sphgrid_view *short_view = UP_TO(sphgrid_view, view, period);
    CHECK(sphgrid_view_rotate(short_view, (double[]){1, 0, 0}, (double[]){0, 0, 1}) == SPHGRID_ERROR_STRUCT_SIZE);
}

static void longer_structs_work_until_they_ask_for_something_unknown(const double *expected) {
    sphgrid_view *long_view = LONGER(sphgrid_view, view);
    sphgrid_report *report = LONGER(sphgrid_report, no_report);
    const sphgrid_particles *long_particles = LONGER(sphgrid_particles, particles);
    check_map(heap_deposit(long_view, LONGER(sphgrid_settings, settings), long_particles, report), expected);
    CHECK(report->deposited == 2);

    size_t count;
    ((unsigned char *)long_view)[long_view->size - 1] = 1;
    CHECK(sphgrid_view_cell_count(long_view, &count) == SPHGRID_ERROR_STRUCT_SIZE);
}

int main(void) {
    void *table;
    const double x[3] = {0.25, 0.5, 5};
    settings.kernel = heap_kernel(spec, &table);
    particles.x = sphgrid_column_f64(x, 0);
    particles.y = particles.mass = sphgrid_column_constant(0.5);
    particles.h = sphgrid_column_constant(0.1);
    double *expected = heap_deposit(&view, &settings, &particles, NULL);
    CHECK(expected[8 * 16 + 8] > 0);

    shorter_structs_give_the_same_map(expected);
    a_shorter_estimator_has_the_defaults();
    a_struct_too_short_for_its_job_is_refused();
    longer_structs_work_until_they_ask_for_something_unknown(expected);
    free(expected);
    free(table);
    return 0;
}
