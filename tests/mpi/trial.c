#include "trial.h"

#include <math.h>

int rank, ranks;
char trial_name[200];

void fail(const char *file, int line, const char *what) {
    fprintf(stderr, "%s:%d: rank %d of %d, in \"%s\": failed: %s\n", file, line, rank, ranks, trial_name, what);
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

double uniform(void) {
    static uint64_t state = 2016;
    state = state * UINT64_C(2862933555777941757) + UINT64_C(3037000493);
    return (double)(state >> 11) / 0x1p53;
}

cloud random_cloud(size_t count, double least_h, double greatest_h) {
    const cloud particles = {calloc(count + 1, sizeof(particle)), count};
    for (particle *one = particles.all; one < particles.all + count; one++) {
        for (int axis = 0; axis < 3; axis++) one->x[axis] = uniform();
        one->h = (float)(least_h * pow(greatest_h / least_h, uniform()));
        one->mass = (float)((0.5 + uniform()) / (double)count);
        one->heat = (float)(4 * uniform() - 1);
        one->width = 0.1f * (float)((one - particles.all) % 4);
    }
    return particles;
}

void spoil(cloud *particles) {
    const size_t count = particles->count;
    for (size_t i = count / 3; i < count; i += 17) particles->all[i] = (particle){{NAN, 0, 0}, -1, NAN, 0, 0, 1};
    particles->all[count * 3 / 5] = (particle){{0.5, INFINITY, 0.5}, 0.1f, 1, 1, 0, 0};
    particles->all[count - 2] = (particle){{0.5, 0.5, 0.5}, 0.1f, NAN, 1, 0, 0};
}

const sphgrid_kernel *kernel_of(const sphgrid_kernel_spec *spec) {
    const sphgrid_kernel *kernel;
    size_t bytes;
    EXPECT(sphgrid_kernel_size(spec, &bytes) == SPHGRID_OK);
    EXPECT(sphgrid_kernel_init(spec, malloc(bytes), bytes, &kernel) == SPHGRID_OK);
    return kernel;
}

const sphgrid_kernel *make_kernel(uint32_t shape, double support_per_h, double tolerance) {
    const sphgrid_kernel_spec spec = {
        .size = sizeof spec, .shape = shape, .support_per_h = support_per_h, .tolerance = tolerance};
    return kernel_of(&spec);
}

const sphgrid_kernel *usual_kernel(void) {
    static const sphgrid_kernel *kernel;
    if (!kernel) kernel = make_kernel(SPHGRID_WENDLAND_C2, SPHGRID_SUPPORT_SWIFT_WENDLAND_C2, 0);
    return kernel;
}

sphgrid_view unit_map(size_t nx, size_t ny, double period) {
    return (sphgrid_view){sizeof(sphgrid_view), .cells = {nx, ny}, .upper = {1, 1}, .period = {period, period, period}};
}

sphgrid_view unit_volume(size_t nx, size_t ny, size_t nz, double period) {
    sphgrid_view view = with_depth(unit_map(nx, ny, period), SPHGRID_VOLUME, 0, 0, 1);
    view.cells[2] = nz;
    return view;
}

sphgrid_view sky_inside(size_t nside, uint32_t order, double period) {
    return (sphgrid_view){sizeof(sphgrid_view), .output = SPHGRID_SKY, .period = {period, period, period},
                          .observer = {0.45, 0.5, 0.6}, .shell = {0.05, 0.9}, .nside = nside, .pixel_order = order};
}

sphgrid_view camera_inside(size_t nx, size_t ny, double period) {
    sphgrid_view view = {sizeof view, .cells = {nx, ny}, .period = {period, period, period}, .shell = {0, 1.2}};
    const double position[3] = {0.4, 0.3, 0.7}, target[3] = {0.6, 0.9, 0.1}, up[3] = {0, 0, 1};
    EXPECT(sphgrid_view_camera(&view, position, target, up, 1.7) == SPHGRID_OK);
    return view;
}

sphgrid_view unit_cube(size_t nx, size_t ny, size_t channels, double period) {
    sphgrid_view view = unit_map(nx, ny, period);
    view.output = SPHGRID_CUBE;
    view.cells[2] = channels;
    view.channel_edges[0] = -0.7;
    view.channel_edges[1] = 1.5;
    return view;
}

sphgrid_view tilted(sphgrid_view view) {
    EXPECT(sphgrid_view_rotate(&view, (double[]){1, 2, 3}, (double[]){0.3, 1, 0}) == SPHGRID_OK);
    for (int axis = 0; axis < 3; axis++) view.centre[axis] = 0.5;
    return view;
}

sphgrid_view with_depth(sphgrid_view view, uint32_t output, uint32_t depth, double lower, double upper) {
    view.output = output;
    view.depth = depth;
    view.lower[2] = lower;
    view.upper[2] = upper;
    return view;
}

sphgrid_view windowed(sphgrid_view view) {
    for (int axis = 0; axis < 3; axis++) {
        view.window_start[axis] = view.cells[axis] / 3;
        view.window_cells[axis] = view.cells[axis] / 2;
    }
    return view;
}

trial new_trial(const char *name, sphgrid_view view, uint32_t kind) {
    snprintf(trial_name, sizeof trial_name, "%s, layout %u", name, (unsigned)kind);
    return (trial){
        .comm = MPI_COMM_WORLD,
        .layout = {.size = sizeof(sphgrid_mpi_layout), .kind = kind, .root = ranks - 1, .buffer_bytes = 1 << 16},
        .view = view,
        .settings = {.size = sizeof(sphgrid_settings), .kernel = usual_kernel(), .field_count = 2},
    };
}

trial as_estimate(trial plain, uint32_t kind) {
    const size_t used = strlen(trial_name);
    snprintf(trial_name + used, sizeof trial_name - used, ", estimator %u", (unsigned)kind);
    plain.estimator = (sphgrid_estimator){.size = sizeof(sphgrid_estimator), .kind = kind, .neighbours = 12};
    return plain;
}

/* A rank without particles has null arrays, as malloc(0) may give. */
static void take_particles(trial *run, const particle *first, size_t count) {
    const ptrdiff_t stride = sizeof *first;
    run->fields[1].value = sphgrid_column_f32(count ? &first->heat : NULL, stride);
    run->particles = (sphgrid_particles){
        .size = sizeof(sphgrid_particles),
        .count = count,
        .x = sphgrid_column_f64(count ? &first->x[0] : NULL, stride),
        .y = sphgrid_column_f64(count ? &first->x[1] : NULL, stride),
        .z = sphgrid_column_f64(count ? &first->x[2] : NULL, stride),
        .h = sphgrid_column_f32(count ? &first->h : NULL, stride),
        .mass = sphgrid_column_f32(count ? &first->mass : NULL, stride),
        .mask = {.data = count ? &first->dead : NULL, .stride = stride, .type = SPHGRID_I8},
        .fields = run->fields,
        .field_count = run->settings.field_count,
    };
    if (run->view.output != SPHGRID_CUBE) return;
    run->particles.width = sphgrid_column_f32(count ? &first->width : NULL, stride);
    if (run->has_velocity) {
        run->particles.vx = run->particles.y;
        run->particles.vy = run->particles.z;
        run->particles.vz = run->particles.x;
    } else {
        run->particles.line = run->fields[1].value;
    }
}

static size_t share_start(size_t count, int of_rank, int of_ranks, sharing shared) {
    if (of_rank == of_ranks) return count;
    if (of_rank == 0 || shared == ALL_ON_LAST) return 0;
    const int idle = shared == NONE_ON_FIRST;
    return count * (size_t)(of_rank - idle) / (size_t)(of_ranks - idle);
}

void prepare(trial *run, const cloud *particles, sharing shared) {
    int own, all;
    MPI_Comm_rank(run->comm, &own);
    MPI_Comm_size(run->comm, &all);
    const size_t first = share_start(particles->count, own, all, shared);
    take_particles(run, particles->all + first, share_start(particles->count, own + 1, all, shared) - first);
    EXPECT(sphgrid_mpi_local_cells(run->comm, &run->layout, &run->view, run->start, run->cells) == SPHGRID_OK);
    run->length = run->cells[0] * run->cells[1] * run->cells[2] * run->settings.field_count;
    run->grid = run->length ? malloc(run->length * sizeof *run->grid) : NULL;
    for (size_t i = 0; i < run->length; i++) run->grid[i] = BACKGROUND;
}

static sphgrid_estimate_report widened(sphgrid_report report) {
    return (sphgrid_estimate_report){.deposited = report.deposited, .culled = report.culled, .masked = report.masked,
                                     .skipped = report.skipped, .oversized = report.oversized,
                                     .first_skipped = report.first_skipped};
}

sphgrid_status call(trial *run) {
    sphgrid_status status;
    memset(&run->report, 0xff, sizeof run->report);
    run->report.size = sizeof run->report;
    if (run->estimator.size) {
        status = sphgrid_mpi_estimate(run->comm, &run->layout, &run->view, &run->settings, &run->estimator,
                                      &run->particles, run->grid, run->length, &run->report);
    } else {
        sphgrid_report report = {sizeof report, 1, 1, 1, 1, 1, 1};
        status = sphgrid_mpi_deposit(run->comm, &run->layout, &run->view, &run->settings, &run->particles, run->grid,
                                     run->length, &report);
        run->report = widened(report);
    }
    EXPECT(spy.bytes == 0);
    return status;
}

int is_untouched(const trial *run) {
    for (size_t i = 0; run->grid && i < run->length; i++)
        if (run->grid[i] != BACKGROUND) return 0;
    return 1;
}

/* The core alone, with all the particles and the whole grid. */
static sphgrid_status call_serially(trial *run, const cloud *particles) {
    const sphgrid_mpi_layout whole = {.size = sizeof whole};
    run->comm = MPI_COMM_SELF;
    run->layout = whole;
    prepare(run, particles, EVENLY);
    size_t bytes = 0;
    sphgrid_status status;
    sphgrid_report report = {.size = sizeof report};
    run->report.size = sizeof run->report;
    if (run->estimator.size) {
        sphgrid_estimate_workspace_size(&run->view, &run->settings, &run->estimator, particles->count, NULL, &bytes);
    } else {
        sphgrid_workspace_size(&run->view, &run->settings, NULL, &bytes);
    }
    void *workspace = malloc(bytes + 1);
    if (run->estimator.size) {
        status = sphgrid_estimate(&run->view, &run->settings, &run->estimator, &run->particles, run->grid, run->length,
                                  workspace, bytes, &run->report);
    } else {
        status = sphgrid_deposit(&run->view, &run->settings, &run->particles, run->grid, run->length, workspace, bytes,
                                 &report);
        run->report = widened(report);
    }
    free(workspace);
    return status;
}

static void expect_same_counts(const sphgrid_estimate_report *ours, const sphgrid_estimate_report *serial) {
    EXPECT(ours->deposited == serial->deposited && ours->culled == serial->culled && ours->masked == serial->masked);
    EXPECT(ours->skipped == serial->skipped && ours->oversized == serial->oversized);
    EXPECT(ours->first_skipped == serial->first_skipped);
    EXPECT(ours->outside == serial->outside && ours->overgrown == serial->overgrown && ours->uncertain == 0);
}

/* Windows of a kernel's grid agree to single precision. The other methods work in double precision. */
static void expect_same_cells(const trial *run, const trial *serial) {
    const int has_kernel = run->estimator.size ? run->estimator.kind == SPHGRID_ESTIMATE_SPH
                                               : run->settings.method <= SPHGRID_SUBSAMPLED;
    const int is_double = !has_kernel && run->estimator.kind >= SPHGRID_ESTIMATE_TESS;
    const size_t plane = serial->length / serial->settings.field_count;
    for (size_t i = 0; i < run->length; i++) {
        size_t rest = i, place = 0, stride = 1;
        for (int axis = 0; axis < 3; axis++) {
            place += (run->start[axis] - serial->start[axis] + rest % run->cells[axis]) * stride;
            rest /= run->cells[axis];
            stride *= serial->cells[axis];
        }
        // The first field is the mass, in which nothing cancels, so it gives the scale of a cell's terms.
        const double scale = 1 + 3 * fabs(serial->grid[place]), expected = serial->grid[rest * plane + place];
        const int is_close = fabs(run->grid[i] - expected) <= (is_double ? 1e-9 : 2e-6) * scale;
        if (!is_close) fprintf(stderr, "cell %zu is %.15g, and serially %.15g\n", place, run->grid[i], expected);
        EXPECT(is_close);
    }
}

sphgrid_status expect_serial(trial *run, const cloud *particles, sharing shared) {
    trial serial = *run;
    const sphgrid_status expected = call_serially(&serial, particles);
    prepare(run, particles, shared);
    const sphgrid_status status = call(run);
    if (status != expected) fprintf(stderr, "the status is %d, and serially %d\n", (int)status, (int)expected);
    EXPECT(status == expected);
    expect_same_counts(&run->report, &serial.report);
    expect_same_cells(run, &serial);
    EXPECT(run->may_be_blank || is_untouched(&serial) == (serial.report.deposited == 0));
    free(serial.grid);
    free(run->grid);
    return status;
}
