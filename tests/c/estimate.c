/* The estimators through the C ABI: with floating-point traps on, on a small stack, in exactly the queried memory. */
#define _GNU_SOURCE
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

#include "check.h"
#include "pthread_pool.h"
#include "sphgrid.h"

enum { SIDE = 6, COUNT = SIDE * SIDE * SIDE, CELLS = 10 };

static double position[COUNT][3];

typedef sphgrid_status (*call)(const sphgrid_view *, const sphgrid_settings *, const sphgrid_estimator *,
                               const sphgrid_particles *, double *, size_t, void *, size_t, sphgrid_estimate_report *);

/* A lattice of unit masses in the periodic unit box, and what to do with it. */
typedef struct {
    sphgrid_view view;
    sphgrid_settings settings;
    sphgrid_estimator estimator;
    sphgrid_particles particles;
    sphgrid_estimate_report report;
    double out[CELLS * CELLS * CELLS];
} job;

static job lattice_job(uint32_t kind) {
    for (int i = 0; i < COUNT; i++) {
        const int index[3] = {i % SIDE, i / SIDE % SIDE, i / SIDE / SIDE};
        for (int axis = 0; axis < 3; axis++) position[i][axis] = (index[axis] + 0.5) / SIDE;
    }
    return (job){
        .view = {.size = sizeof(sphgrid_view),
                 .output = SPHGRID_VOLUME,
                 .cells = {CELLS, CELLS, CELLS},
                 .upper = {1, 1, 1},
                 .period = {1, 1, 1}},
        .settings = {.size = sizeof(sphgrid_settings)},
        .estimator = {.size = sizeof(sphgrid_estimator), .kind = kind, .neighbours = 26},
        .particles = {.size = sizeof(sphgrid_particles),
                      .count = COUNT,
                      .x = {.data = &position[0][0], .stride = sizeof position[0], .type = SPHGRID_F64},
                      .y = {.data = &position[0][1], .stride = sizeof position[0], .type = SPHGRID_F64},
                      .z = {.data = &position[0][2], .stride = sizeof position[0], .type = SPHGRID_F64},
                      .mass = {.type = SPHGRID_CONSTANT, .value = 1}},
        .report = {.size = sizeof(sphgrid_estimate_report)},
    };
}

static sphgrid_status run(call function, job *self, size_t length) {
    size_t bytes;
    const sphgrid_view *grid = function == sphgrid_estimate ? &self->view : NULL;
    sphgrid_status status =
        sphgrid_estimate_workspace_size(grid, &self->settings, &self->estimator, self->particles.count, NULL, &bytes);
    if (status != SPHGRID_OK) return status;
    void *workspace = malloc(bytes);
    status = function(&self->view, &self->settings, &self->estimator, &self->particles, length ? self->out : NULL,
                      length, workspace, bytes, &self->report);
    free(workspace);
    return status;
}

static void check_all(const job *self, size_t length, double want) {
    for (size_t i = 0; i < length; i++) CHECK(fabs(self->out[i] / want - 1) < 1e-12);
}

static void a_lattice_gives_the_analytic_values(void) {
    job self = lattice_job(SPHGRID_ESTIMATE_SPH);
    CHECK(run(sphgrid_neighbour_distances, &self, COUNT) == SPHGRID_OK);
    check_all(&self, COUNT, sqrt(3.0) / SIDE);
    CHECK(run(sphgrid_voronoi_volumes, &self, COUNT) == SPHGRID_OK && self.report.deposited == COUNT);
    check_all(&self, COUNT, 1.0 / COUNT);
    CHECK(run(sphgrid_voronoi_radii, &self, COUNT) == SPHGRID_OK);
    check_all(&self, COUNT, sqrt(0.75) / SIDE);

    /* A cube turned by 45 degrees about z first meets the four neighbours along x and y. */
    self = lattice_job(SPHGRID_ESTIMATE_ACIC);
    self.estimator.neighbours = 4;
    CHECK(sphgrid_view_rotate(&self.view, (double[]){0, 0, 1}, (double[]){1, 1, 0}) == SPHGRID_OK);
    CHECK(run(sphgrid_neighbour_distances, &self, COUNT) == SPHGRID_OK);
    check_all(&self, COUNT, sqrt(0.5) / SIDE);

    pool *threads = pool_create(3);
    for (uint32_t kind = SPHGRID_ESTIMATE_ACIC; kind <= SPHGRID_ESTIMATE_TESS; kind++) {
        self = lattice_job(kind);
        self.settings.threads = 3;
        self.settings.parallel_for = pool_for;
        self.settings.context = threads;
        CHECK(run(sphgrid_estimate, &self, CELLS * CELLS * CELLS) == SPHGRID_OK);
        check_all(&self, CELLS * CELLS * CELLS, COUNT);
    }
    pool_destroy(threads);
}

static void a_partial_set_tells_how_far_to_look(void) {
    /* The lowest layer is owned and the next is ghosts, so the layer across the periodic boundary is missing. */
    job self = lattice_job(SPHGRID_ESTIMATE_TESS);
    self.particles.count = 2 * SIDE * SIDE;
    self.estimator.ghosts = SIDE * SIDE;
    memcpy(self.estimator.known_upper, (double[]){1, 1, 0.4}, sizeof self.estimator.known_upper);
    CHECK(run(sphgrid_estimate, &self, 0) == SPHGRID_ERROR_KNOWN);
    self.estimator.partial = 1;
    CHECK(run(sphgrid_estimate, &self, 0) == SPHGRID_ERROR_UNCERTAIN);
    CHECK(self.report.uncertain == SIDE * SIDE && self.report.needed_lower[2] < -0.5 / SIDE);
    CHECK(self.report.needed_lower[0] == 0 && self.report.needed_upper[0] == 1);

    self.particles.count = self.estimator.ghosts = 0;
    CHECK(run(sphgrid_estimate, &self, 0) == SPHGRID_ERROR_UNCERTAIN);
}

static void true_volumes_keep_a_cutout_in_its_frame(void) {
    float volumes[COUNT];
    for (int i = 0; i < COUNT; i++) volumes[i] = 1.0f / COUNT;
    job self = lattice_job(SPHGRID_ESTIMATE_TESS);
    for (int axis = 0; axis < 3; axis++) {
        self.view.period[axis] = 100;
        self.view.lower[axis] = -0.5;
        self.view.upper[axis] = 1.5;
    }
    self.estimator.cell_volumes = sphgrid_column_f32(volumes, 0);
    CHECK(run(sphgrid_estimate, &self, CELLS * CELLS * CELLS) == SPHGRID_OK);
    CHECK(self.report.trimmed == COUNT - (SIDE - 2) * (SIDE - 2) * (SIDE - 2));
    double mass = 0;
    for (int i = 0; i < CELLS * CELLS * CELLS; i++) mass += self.out[i] * 8 / (CELLS * CELLS * CELLS);
    CHECK(fabs(mass / COUNT - 1) < 1e-12);

    const uint32_t signalling_nan = 0x7fa00000;
    memcpy(&volumes[5], &signalling_nan, sizeof signalling_nan);
    CHECK(run(sphgrid_estimate, &self, 0) == SPHGRID_ERROR_INVALID_PARTICLES && self.report.first_skipped == 5);
    self.estimator.cell_volumes.data = NULL;
    CHECK(run(sphgrid_estimate, &self, 0) == SPHGRID_ERROR_COLUMN);
    self.estimator.kind = SPHGRID_ESTIMATE_ACIC;
    CHECK(run(sphgrid_estimate, &self, 0) == SPHGRID_ERROR_CELL_VOLUMES);
}

static void bad_calls_are_named(void) {
    job self = lattice_job(SPHGRID_ESTIMATE_SPH);
    CHECK(run(sphgrid_estimate, &self, CELLS * CELLS * CELLS) == SPHGRID_ERROR_KERNEL);
    CHECK(run(sphgrid_voronoi_volumes, &self, COUNT - 1) == SPHGRID_ERROR_RESULT_SIZE);
    self.estimator.kind = 4;
    CHECK(run(sphgrid_neighbour_distances, &self, COUNT) == SPHGRID_ERROR_ESTIMATOR);
    self.estimator.kind = SPHGRID_ESTIMATE_TESS;
    CHECK(run(sphgrid_estimate, &self, CELLS) == SPHGRID_ERROR_GRID_SIZE);
    self.settings.field_count = 2;
    CHECK(run(sphgrid_estimate, &self, CELLS * CELLS * CELLS) == SPHGRID_ERROR_FIELDS);
    self.settings.method = SPHGRID_CIC;
    CHECK(run(sphgrid_estimate, &self, 0) == SPHGRID_ERROR_ESTIMATOR);
    CHECK(sphgrid_voronoi_volumes(&self.view, &self.settings, &self.estimator, &self.particles, self.out, COUNT,
                                  self.out, sizeof self.out, NULL) == SPHGRID_ERROR_OVERLAP);
    for (size_t i = 0; i < COUNT; i++) CHECK(self.out[i] == 0);
}

/* A batch with a bad particle is copied, which flushes its subnormal coordinates, and threads split batches. */
static void threads_change_no_bit_under_flush_to_zero(void) {
#ifdef __SSE2__
    job serial = lattice_job(SPHGRID_ESTIMATE_TESS), threaded = serial;
    for (int i = 0; i < COUNT; i++) {
        position[i][0] = i % SIDE < 4 ? (i % 5 - 2) * 5e-324 : 0.9;
        position[i][1] = fmod(i * 0.618034, 0.2);
        position[i][2] = fmod(i * 0.414214, 0.2);
    }
    position[7][1] = NAN;
    serial.view.period[0] = threaded.view.period[0] = 0;
    threaded.settings.threads = 4;
    threaded.settings.parallel_for = pool_for;
    threaded.settings.context = pool_create(1);
    const unsigned mode = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr(mode | 0x8040);
    CHECK(run(sphgrid_estimate, &serial, CELLS * CELLS * CELLS) == SPHGRID_ERROR_INVALID_PARTICLES);
    CHECK(run(sphgrid_estimate, &threaded, CELLS * CELLS * CELLS) == SPHGRID_ERROR_INVALID_PARTICLES);
    __builtin_ia32_ldmxcsr(mode);
    pool_destroy(threaded.settings.context);
    CHECK(memcmp(serial.out, threaded.out, sizeof serial.out) == 0);
#endif
}

static unsigned pick(unsigned choices) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)(state >> 33) % choices;
}

/* Degenerate sets, extreme scales and odd views. Whatever the status, nothing may trap or go negative. */
static void extreme_input_never_traps(int trials) {
    const double scales[] = {1e-300, 1e-155, 1e-58, 1e-20, 1e-9, 1, 1, 1, 1, 1e9, 1e30, 1e59};
    int maps = 0;
    for (int trial = 0; trial < trials; trial++) {
        job self = lattice_job(SPHGRID_ESTIMATE_ACIC + pick(3));
        const double box = scales[2 + pick(10)], width = pick(3) ? box : scales[2 + pick(10)];
        self.particles.count = 1 + pick(pick(4) ? 20 : COUNT);
        self.estimator.neighbours = 1 + pick(4);
        self.estimator.max_faces = pick(4) ? 0 : 6 + pick(10);
        self.estimator.partial = pick(5) == 0;
        self.view.output = pick(3);
        for (int axis = 0; axis < 3; axis++) {
            const double spread = pick(2) ? box : scales[pick(12)];
            const unsigned places = pick(2) ? 1 + pick(4) : 1000000;
            for (size_t i = 0; i < self.particles.count; i++) position[i][axis] = spread * pick(places) / places;
            self.view.cells[axis] = axis == 2 && self.view.output != SPHGRID_VOLUME ? 1 : 1 + pick(CELLS);
            self.view.upper[axis] = width;
            self.view.period[axis] = pick(2) ? box : 0;
            self.estimator.walls_upper[axis] = pick(2) ? box : 0;
            self.estimator.known_upper[axis] = self.estimator.partial ? scales[pick(12)] : 0;
        }
        if (self.view.output == SPHGRID_SLICE) self.view.upper[2] = 0;
        if (self.view.output == SPHGRID_PROJECTION) {
            self.view.depth = pick(2);
            self.view.upper[2] = pick(2) ? scales[pick(12)] : 0;
        }
        if (pick(3) == 0) CHECK(sphgrid_view_rotate(&self.view, (double[]){pick(3), pick(2), 1}, (double[]){0, 1, 0}) == 0);
        self.particles.mass.value = pick(4) ? 1 : 1e90;
        const double volumes[] = {0, 5e-324, DBL_MAX, INFINITY, scales[pick(12)], 1e-3 * box * box * box};
        if (self.estimator.kind != SPHGRID_ESTIMATE_ACIC && pick(3) == 0)
            self.estimator.cell_volumes = sphgrid_column_constant(volumes[pick(6)]);

        const size_t length = self.view.cells[0] * self.view.cells[1] * self.view.cells[2];
        maps += run(sphgrid_estimate, &self, length) == SPHGRID_OK;
        for (size_t i = 0; i < length; i++) CHECK(self.out[i] >= 0 && isfinite(self.out[i]));
        run(sphgrid_voronoi_volumes, &self, self.particles.count);
        run(sphgrid_neighbour_distances, &self, self.particles.count);
    }
    CHECK(maps > trials / 8);
}

static void *all_tests(void *trials) {
#ifdef __GLIBC__
    feenableexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO);
#endif
    a_lattice_gives_the_analytic_values();
    a_partial_set_tells_how_far_to_look();
    true_volumes_keep_a_cutout_in_its_frame();
    bad_calls_are_named();
    threads_change_no_bit_under_flush_to_zero();
    extreme_input_never_traps(*(int *)trials);
    return NULL;
}

int main(int argc, char **argv) {
    int trials = argc > 1 ? atoi(argv[1]) : 2000;
    pthread_attr_t small_stack;
    pthread_t thread;
    CHECK(pthread_attr_init(&small_stack) == 0 && pthread_attr_setstacksize(&small_stack, 128 * 1024) == 0);
    CHECK(pthread_create(&thread, &small_stack, all_tests, &trials) == 0 && pthread_join(thread, NULL) == 0);
    return 0;
}
