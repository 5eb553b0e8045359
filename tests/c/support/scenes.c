#include "scenes.h"

#include <math.h>
#include <string.h>

#include "../check.h"

enum { SLOTS = 240, DEAD = 58, FIELDS = 2 };
enum { DEPOSIT, CHUNKS, ESTIMATE, DISTANCES, VOLUMES, RADII, PROBES };
enum { PERIODIC, OPEN, TILTED, TILTED_PERIODIC, WINDOWED };

typedef struct {
    const char *name;
    int call, geometry;
    uint32_t output, depth, method, estimator, shape, kernel_dim;
    double tolerance;
    uint32_t nside, pixel_order, probe;
    int samples; /* it samples the density, so its mass is only roughly right */
} scene;

static const scene scenes[] = {
    {.name = "projection"},
    {.name = "open projection", .geometry = OPEN, .shape = SPHGRID_CUBIC},
    {.name = "tilted projection", .geometry = TILTED, .shape = SPHGRID_QUINTIC, .tolerance = 1e-2},
    {.name = "tilted periodic slab", .geometry = TILTED_PERIODIC, .depth = SPHGRID_DEPTH_CLIP},
    {.name = "window", .geometry = WINDOWED, .shape = SPHGRID_GAUSSIAN},
    {.name = "tight tolerance", .tolerance = 1e-7},
    {.name = "tight volume", .output = SPHGRID_VOLUME, .tolerance = 1e-5},
    {.name = "2D kernel", .kernel_dim = 2, .shape = SPHGRID_WENDLAND_C6},
    {.name = "custom kernel", .shape = SPHGRID_CUSTOM},
    {.name = "merged chunks", .call = CHUNKS},
    {.name = "clipped slab", .depth = SPHGRID_DEPTH_CLIP, .shape = SPHGRID_WENDLAND_C4},
    {.name = "slice", .output = SPHGRID_SLICE, .samples = 1},
    {.name = "volume", .output = SPHGRID_VOLUME},
    {.name = "tilted volume", .output = SPHGRID_VOLUME, .geometry = TILTED, .shape = SPHGRID_QUARTIC},
    {.name = "sky", .output = SPHGRID_SKY, .geometry = OPEN, .nside = 45},
    {.name = "turned NESTED sky", .output = SPHGRID_SKY, .geometry = TILTED, .nside = 8, .pixel_order = SPHGRID_NESTED},
    {.name = "periodic sky in chunks", .call = CHUNKS, .output = SPHGRID_SKY, .nside = 4, .tolerance = 1e-2},
    {.name = "tight sky", .output = SPHGRID_SKY, .geometry = OPEN, .nside = 1, .tolerance = 1e-6},
    {.name = "sky of points", .output = SPHGRID_SKY, .geometry = OPEN, .method = SPHGRID_NGP, .nside = 3},
    {.name = "sky of neighbour SPH", .call = ESTIMATE, .output = SPHGRID_SKY, .geometry = OPEN, .nside = 6},
    {.name = "camera", .output = SPHGRID_CAMERA, .geometry = OPEN},
    {.name = "camera in the gas", .output = SPHGRID_CAMERA, .shape = SPHGRID_CUBIC},
    {.name = "centre samples", .method = SPHGRID_CENTRE, .samples = 1},
    {.name = "sampled slice", .method = SPHGRID_CENTRE, .output = SPHGRID_SLICE, .samples = 1},
    {.name = "sampled volume", .method = SPHGRID_CENTRE, .output = SPHGRID_VOLUME, .samples = 1},
    {.name = "original", .method = SPHGRID_ORIGINAL, .samples = 1},
    {.name = "subsampled", .method = SPHGRID_SUBSAMPLED, .samples = 1},
    {.name = "NGP", .method = SPHGRID_NGP},
    {.name = "CIC", .method = SPHGRID_CIC, .output = SPHGRID_VOLUME},
    {.name = "TSC", .method = SPHGRID_TSC, .geometry = TILTED},
    {.name = "PCS", .method = SPHGRID_PCS, .output = SPHGRID_VOLUME, .geometry = OPEN},
    {.name = "cube", .output = SPHGRID_CUBE},
    {.name = "Doppler cube in a Hubble flow", .output = SPHGRID_CUBE, .geometry = TILTED},
    {.name = "clipped cube in chunks", .call = CHUNKS, .output = SPHGRID_CUBE, .depth = SPHGRID_DEPTH_CLIP},
    {.name = "CIC in bins", .method = SPHGRID_CIC, .output = SPHGRID_CUBE},
    {.name = "neighbour SPH", .call = ESTIMATE, .estimator = SPHGRID_ESTIMATE_SPH},
    {.name = "adaptive CIC", .call = ESTIMATE, .estimator = SPHGRID_ESTIMATE_ACIC, .output = SPHGRID_VOLUME},
    {.name = "Voronoi map", .call = ESTIMATE, .estimator = SPHGRID_ESTIMATE_TESS},
    {.name = "tilted Voronoi map", .call = ESTIMATE, .estimator = SPHGRID_ESTIMATE_TESS, .geometry = TILTED},
    {.name = "Voronoi volume", .call = ESTIMATE, .estimator = SPHGRID_ESTIMATE_TESS, .output = SPHGRID_VOLUME},
    {.name = "Voronoi points", .call = ESTIMATE, .estimator = SPHGRID_ESTIMATE_TESS_POINTS, .output = SPHGRID_VOLUME},
    {.name = "neighbour distances", .call = DISTANCES},
    {.name = "cell volumes", .call = VOLUMES, .estimator = SPHGRID_ESTIMATE_TESS},
    {.name = "cell radii", .call = RADII, .estimator = SPHGRID_ESTIMATE_TESS},
    {.name = "periodic segments", .call = PROBES, .probe = SPHGRID_SEGMENTS, .samples = 1},
    {.name = "rays", .call = PROBES, .probe = SPHGRID_RAYS, .geometry = OPEN, .tolerance = 1e-5, .samples = 1},
    {.name = "periodic boxes", .call = PROBES, .probe = SPHGRID_BOXES},
    {.name = "points", .call = PROBES, .probe = SPHGRID_POINTS, .shape = SPHGRID_CUSTOM, .samples = 1},
};

typedef struct {
    double x[3], mass;
    float h, value, density;
    int8_t time_bin;
} particle;

/* One scene in progress. */
typedef struct {
    scene what;
    host how;
    particle *slots;
    size_t dead, length;
    double mass, *output;
    sphgrid_view view;
    sphgrid_settings settings;
    sphgrid_field fields[FIELDS];
    sphgrid_particles particles;
} stage;

#define CHECK_OK(call) check_ok(call, #call)
static void check_ok(sphgrid_status status, const char *call) {
    if (status != SPHGRID_OK) fprintf(stderr, "%s: %s\n", call, sphgrid_status_message(status));
    CHECK(status == SPHGRID_OK);
}

/* Left unset, so that valgrind sees any use of what the library has not written. */
static char *buffer(const stage *on, size_t bytes) {
    char *allocation = malloc(bytes + on->how.misalignment);
    CHECK(allocation);
    return allocation + on->how.misalignment;
}

static void release(const stage *on, char *memory) { free(memory - on->how.misalignment); }

static double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (double)(*state >> 11) * 0x1p-53;
}

/* Signalling NaNs, which trap in any arithmetic, or zeros, which trap as a divisor. */
static void make_dead(particle *slot, int zeroed) {
    const uint64_t nan64 = 0x7ff0000000000001u;
    const uint32_t nan32 = 0x7f800001u;
    memset(slot, 0, sizeof *slot);
    slot->time_bin = DEAD;
    if (zeroed) return;
    for (int axis = 0; axis < 3; axis++) memcpy(&slot->x[axis], &nan64, 8);
    memcpy(&slot->mass, &nan64, 8);
    memcpy(&slot->h, &nan32, 4);
    memcpy(&slot->value, &nan32, 4);
    memcpy(&slot->density, &nan32, 4);
}

/* A unit box of kernels from far below a cell to half the box, with point masses, twins and points on cell edges. */
static void make_particles(stage *on) {
    uint64_t state = 1;
    on->slots = malloc(SLOTS * sizeof *on->slots);
    for (size_t i = 0; i < SLOTS; i++) {
        particle *slot = &on->slots[i];
        if (i % 7 == 3) {
            make_dead(slot, i % 2);
            on->dead++;
            continue;
        }
        for (int axis = 0; axis < 3; axis++) {
            const double x = uniform(&state);
            slot->x[axis] = on->how.length_unit * (i % 5 == 0 ? floor(4 * x) / 4 : x);
        }
        const double h = on->what.samples ? 0.1 + 0.1 * uniform(&state) : 0.25 * pow(10, -3 * uniform(&state));
        const int point_mass = !on->what.samples && i % 16 < 2;
        slot->h = point_mass ? 1e-42f * (i % 16) : (float)(on->how.length_unit * h);
        slot->mass = on->how.mass_unit * (1 + uniform(&state));
        slot->density = (float)(1 + uniform(&state));
        slot->value = slot->density * (float)(2 + uniform(&state));
        slot->time_bin = (int8_t)(i % DEAD);
        on->mass += slot->mass;
    }
}

/* Places of up to 8 and widths of up to 2, which all fit in the channels. */
static void describe_lines(stage *on, const particle *slot) {
    const sphgrid_column value = sphgrid_column_f32(&slot->value, sizeof *slot);
    const sphgrid_column density = sphgrid_column_f32(&slot->density, sizeof *slot);
    on->particles.width = on->what.method == SPHGRID_CIC ? sphgrid_column_constant(0) : density;
    if (on->what.geometry == TILTED) {
        on->particles.vx = value;
        on->particles.vy = on->particles.vz = density;
    } else {
        on->particles.line = value;
    }
}

/* The particles from `first` on. The second field over the first is the mean of value / density, between 2 and 3. */
static void describe_particles(stage *on, size_t first, size_t count) {
    const particle *slot = on->slots + first;
    on->fields[1].value = sphgrid_column_f32(&slot->value, sizeof *slot);
    on->fields[1].divisor = sphgrid_column_f32(&slot->density, sizeof *slot);
    on->particles = (sphgrid_particles){
        .size = sizeof on->particles,
        .count = count,
        .x = sphgrid_column_f64(&slot->x[0], sizeof *slot),
        .y = sphgrid_column_f64(&slot->x[1], sizeof *slot),
        .z = sphgrid_column_f64(&slot->x[2], sizeof *slot),
        .h = sphgrid_column_f32(&slot->h, sizeof *slot),
        .mass = sphgrid_column_f64(&slot->mass, sizeof *slot),
        .mask = {.data = &slot->time_bin, .stride = sizeof *slot, .type = SPHGRID_I8},
        .live_max = DEAD - 1,
        .fields = on->fields,
        .field_count = FIELDS,
    };
    if (on->what.output == SPHGRID_CUBE) describe_lines(on, slot);
}

static int is_from_point(const stage *on) {
    return on->what.output == SPHGRID_SKY || on->what.output == SPHGRID_CAMERA;
}

/* The observer is inside a few kernels, but for the open camera, which has the whole box in view. */
static void make_view_from_point(stage *on) {
    const scene what = on->what;
    const double unit = on->how.length_unit, up[3] = {0, 0, 1}, middle[3] = {unit / 2, unit / 2, unit / 2};
    sphgrid_view *view = &on->view;
    *view = (sphgrid_view){.size = sizeof *view, .output = what.output, .measure = SPHGRID_MEASURE_AMOUNT};
    view->nside = what.nside;
    view->pixel_order = what.pixel_order;
    for (int axis = 0; axis < 3; axis++) {
        const int is_outside = what.output == SPHGRID_CAMERA && what.geometry == OPEN;
        view->observer[axis] = unit * (is_outside ? -1.5 : 0.26 + 0.01 * axis);
        view->period[axis] = what.geometry == PERIODIC ? unit : 0;
    }
    if (what.geometry == PERIODIC) view->shell[1] = 1.2 * unit;
    if (what.geometry == TILTED) CHECK_OK(sphgrid_view_rotate(view, (double[]){1, 2, 3}, up));
    if (what.output == SPHGRID_CAMERA) {
        memcpy(view->cells, (size_t[]){108, 97, 1}, sizeof view->cells);
        CHECK_OK(sphgrid_view_camera(view, view->observer, middle, up, what.geometry == OPEN ? 1 : 2.5));
    }
}

static void make_view(stage *on) {
    const scene what = on->what;
    const double unit = on->how.length_unit;
    const int open = what.geometry == OPEN || what.geometry == TILTED;
    sphgrid_view *view = &on->view;
    *view = (sphgrid_view){.size = sizeof *view, .output = what.output, .depth = what.depth, .cells = {108, 67}};
    if (what.output == SPHGRID_VOLUME) memcpy(view->cells, (size_t[]){36, 21, 28}, sizeof view->cells);
    for (int axis = 0; axis < 3; axis++) {
        view->lower[axis] = open ? -unit : 0;
        view->upper[axis] = open ? 2 * unit : unit;
        view->period[axis] = open ? 0 : unit;
        view->centre[axis] = unit / 2;
    }
    if (what.output == SPHGRID_SLICE) view->lower[2] = view->upper[2] = unit / 4;
    if (what.output == SPHGRID_PROJECTION && what.depth == SPHGRID_DEPTH_CENTRE) view->lower[2] = view->upper[2] = 0;
    if (what.output == SPHGRID_CUBE) {
        memcpy(view->cells, (size_t[]){72, 21, 12}, sizeof view->cells);
        memcpy(view->channel_edges, (double[]){-24, 24}, sizeof view->channel_edges);
        view->hubble_flow = what.geometry == TILTED ? 2 / unit : 0;
    }
    if (what.geometry == TILTED || what.geometry == TILTED_PERIODIC)
        CHECK_OK(sphgrid_view_rotate(view, (double[]){1, 2, 3}, (double[]){0, 0, 1}));
    if (what.geometry == WINDOWED) {
        view->window_start[0] = 11;
        view->window_cells[0] = 90;
    }
}

static double parabola_cubed(void *context, double q) {
    (void)context;
    return (1 - q * q) * (1 - q * q) * (1 - q * q);
}

static char *make_kernel(stage *on) {
    if (on->what.method >= SPHGRID_NGP || on->what.estimator != SPHGRID_ESTIMATE_SPH) return buffer(on, 1);
    const sphgrid_kernel_spec spec = {
        .size = sizeof spec,
        .shape = on->what.shape ? on->what.shape : SPHGRID_WENDLAND_C2,
        .kernel_dim = on->what.kernel_dim,
        .support_per_h = 2,
        .tolerance = on->what.tolerance,
        .function = on->what.shape == SPHGRID_CUSTOM ? parabola_cubed : NULL,
    };
    size_t bytes;
    CHECK_OK(sphgrid_kernel_size(&spec, &bytes));
    char *table = buffer(on, bytes);
    CHECK_OK(sphgrid_kernel_init(&spec, table, bytes, &on->settings.kernel));
    return table;
}

static size_t deposit_bytes(const stage *on) {
    size_t minimum, best;
    CHECK_OK(sphgrid_workspace_size(&on->view, &on->settings, &minimum, &best));
    return on->how.minimum_workspace ? minimum : best;
}

static void count_copy(void *copies, const sphgrid_visit *copy) {
    CHECK(copy->index < SLOTS && copy->first[0] <= copy->last[0]);
    ++*(uint64_t *)copies;
}

static uint64_t copies_in_view(const stage *on) {
    uint64_t copies = 0;
    char *workspace = buffer(on, SPHGRID_SURVEY_BYTES);
    CHECK_OK(sphgrid_survey(&on->view, &on->settings, &on->particles, 0, SLOTS, count_copy, &copies, workspace,
                            SPHGRID_SURVEY_BYTES, NULL));
    release(on, workspace);
    return copies;
}

static uint64_t deposit(stage *on) {
    const size_t bytes = deposit_bytes(on);
    char *workspace = buffer(on, bytes);
    sphgrid_report report = {.size = sizeof report};
    CHECK_OK(
        sphgrid_deposit(&on->view, &on->settings, &on->particles, on->output, on->length, workspace, bytes, &report));
    release(on, workspace);
    CHECK(report.deposited > 0 && copies_in_view(on) >= report.deposited);
    return report.masked;
}

static uint64_t merge_chunks(stage *on) {
    const size_t bytes = deposit_bytes(on), chunk = SLOTS / 6;
    char *workspaces[2] = {buffer(on, bytes), buffer(on, bytes)};
    double *grids[2] = {on->output, calloc(on->length, sizeof(double))};
    sphgrid_scatter *scatters[2];
    for (int i = 0; i < 2; i++)
        CHECK_OK(
            sphgrid_scatter_begin(&on->view, &on->settings, grids[i], on->length, workspaces[i], bytes, &scatters[i]));
    for (size_t i = 0; i < SLOTS / chunk; i++) {
        describe_particles(on, i * chunk, chunk);
        CHECK_OK(sphgrid_scatter_add(scatters[i % 2], &on->particles, NULL));
    }
    sphgrid_report report = {.size = sizeof report};
    CHECK_OK(sphgrid_scatter_merge(scatters[0], scatters[1]));
    CHECK_OK(sphgrid_scatter_finish(scatters[0], &report));
    for (int i = 0; i < 2; i++) release(on, workspaces[i]);
    free(grids[1]);
    return report.masked;
}

/* One probe for each cell of the view: a line along z through a pixel, or a voxel, or its centre. */
static uint64_t probe(stage *on) {
    const sphgrid_view *view = &on->view;
    const uint32_t kind = on->what.probe;
    const size_t count = on->length / FIELDS;
    double(*vectors)[2][3] = malloc(count * sizeof *vectors);
    for (size_t i = 0; i < count; i++) {
        const size_t row = i / view->cells[0];
        const size_t cell[3] = {i % view->cells[0], row % view->cells[1], row / view->cells[1]};
        for (int axis = 0; axis < 3; axis++) {
            const int is_whole = kind == SPHGRID_BOXES || (kind != SPHGRID_POINTS && axis == 2);
            for (int end = 0; end < 2; end++) {
                const double share = ((double)cell[axis] + (is_whole ? end : 0.5)) / (double)view->cells[axis];
                vectors[i][end][axis] = view->lower[axis] + share * (view->upper[axis] - view->lower[axis]);
            }
        }
    }
    sphgrid_probes probes = {.size = sizeof probes, .kind = kind, .count = count, .capacity = SLOTS - 50};
    for (int axis = 0; axis < 3; axis++) {
        probes.first[axis] = sphgrid_column_f64(&vectors[0][0][axis], sizeof *vectors);
        probes.second[axis] = sphgrid_column_f64(&vectors[0][1][axis], sizeof *vectors);
        if (kind == SPHGRID_RAYS) probes.second[axis] = sphgrid_column_constant(axis == 2);
        probes.period[axis] = view->period[axis];
    }
    size_t refused, minimum, best;
    CHECK_OK(sphgrid_probes_check(&probes, &refused));
    CHECK_OK(sphgrid_probes_workspace_size(&probes, &on->settings, &minimum, &best));
    const size_t bytes = on->how.minimum_workspace ? minimum : best;
    char *workspace = buffer(on, bytes);
    sphgrid_report report = {.size = sizeof report};
    if (kind == SPHGRID_BOXES) {
        sphgrid_probing *probing;
        CHECK_OK(sphgrid_probing_begin(&probes, &on->settings, workspace, bytes, &probing));
        for (size_t first = 0; first < SLOTS; first += SLOTS / 6) {
            describe_particles(on, first, SLOTS / 6);
            CHECK_OK(sphgrid_probing_add(probing, &on->particles, NULL));
        }
        CHECK_OK(sphgrid_probing_finish(probing, on->output, on->length, &report));
    } else {
        CHECK_OK(sphgrid_probes_deposit(&probes, &on->settings, &on->particles, on->output, on->length, workspace,
                                        bytes, &report));
    }
    release(on, workspace);
    free(vectors);
    CHECK(refused == count && report.deposited == SLOTS - on->dead);
    return report.masked;
}

/* The cells that the probes stand for. Lines run through a volume of one layer. */
static void make_view_for_probes(stage *on) {
    const int is_line = on->what.probe == SPHGRID_SEGMENTS || on->what.probe == SPHGRID_RAYS;
    on->what.output = SPHGRID_VOLUME;
    make_view(on);
    memcpy(on->view.cells, is_line ? (size_t[]){37, 41, 1} : (size_t[]){12, 11, 13}, sizeof on->view.cells);
    if (is_line) on->what.output = SPHGRID_PROJECTION;
}

typedef sphgrid_status estimator_call(const sphgrid_view *, const sphgrid_settings *, const sphgrid_estimator *,
                                      const sphgrid_particles *, double *, size_t, void *, size_t,
                                      sphgrid_estimate_report *);

static uint64_t estimate(stage *on) {
    const sphgrid_estimator estimator = {.size = sizeof estimator, .kind = on->what.estimator, .neighbours = 8};
    const sphgrid_view *view = on->what.call == ESTIMATE ? &on->view : NULL;
    size_t minimum, best;
    CHECK_OK(sphgrid_estimate_workspace_size(view, &on->settings, &estimator, SLOTS, &minimum, &best));
    const size_t bytes = on->how.minimum_workspace ? minimum : best;
    char *workspace = buffer(on, bytes);
    sphgrid_estimate_report report = {.size = sizeof report};
    estimator_call *const calls[] = {[ESTIMATE] = sphgrid_estimate,
                                     [DISTANCES] = sphgrid_neighbour_distances,
                                     [VOLUMES] = sphgrid_voronoi_volumes,
                                     [RADII] = sphgrid_voronoi_radii};
    CHECK_OK(calls[on->what.call](&on->view, &on->settings, &estimator, &on->particles, on->output, on->length,
                                  workspace, bytes, &report));
    release(on, workspace);
    return report.masked;
}

/* The solid angle between a camera's axis and the lower corner of a pixel. */
static double corner_angle(const sphgrid_view *view, size_t x, size_t y) {
    const double u = view->lower[0] + (double)x * (view->upper[0] - view->lower[0]) / (double)view->cells[0];
    const double v = view->lower[1] + (double)y * (view->upper[1] - view->lower[1]) / (double)view->cells[1];
    return atan(u * v / sqrt(1 + u * u + v * v));
}

/* An open view holds all the mass. A periodic one holds about as many boxes as its cone has room for. */
static void check_mass_from_point(const stage *on, const double *amount, size_t pixels) {
    const sphgrid_view *view = &on->view;
    double mass = 0, seen = 0;
    for (size_t i = 0; i < pixels; i++) {
        double angle = 16 * atan(1) / (double)pixels;
        if (view->output == SPHGRID_CAMERA) {
            const size_t x = i % view->cells[0], y = i / view->cells[0];
            angle = corner_angle(view, x + 1, y + 1) - corner_angle(view, x, y + 1) - corner_angle(view, x + 1, y) +
                    corner_angle(view, x, y);
        }
        mass += amount[i] * angle;
        seen += angle;
    }
    if (on->what.geometry == PERIODIC) CHECK(fabs(mass / on->mass / (seen * 1.2 * 1.2 * 1.2 / 3) - 1) < 0.15);
    else CHECK(fabs(mass / on->mass - 1) < 1e-6);
}

static void check_grid(const stage *on) {
    const size_t cells = on->length / FIELDS;
    const double *density = on->output;
    double *mean = on->output + cells, mass = 0;
    CHECK_OK(sphgrid_weighted_mean(mean, density, cells, 2.5));
    for (size_t i = 0; i < cells; i++) {
        CHECK(density[i] >= 0 && mean[i] > 1.9999 && mean[i] < 3.0001);
        mass += density[i];
    }
    if (is_from_point(on)) {
        check_mass_from_point(on, density, cells);
        return;
    }
    /* A slice stands for the whole depth of the box. */
    for (int axis = 0; axis < (on->what.output == SPHGRID_VOLUME ? 3 : 2); axis++)
        mass *= (on->view.upper[axis] - on->view.lower[axis]) / (double)on->view.cells[axis];
    if (on->what.output == SPHGRID_SLICE) mass *= on->how.length_unit;
    if (on->what.output == SPHGRID_CUBE)
        mass *= (on->view.channel_edges[1] - on->view.channel_edges[0]) / (double)on->view.cells[2];

    const int whole =
        on->what.output != SPHGRID_SLICE && on->what.geometry != WINDOWED && on->what.geometry != TILTED_PERIODIC;
    const double allowed = !whole ? 0.4 : on->what.samples ? 1e-2 : fmax(1e-6, on->what.tolerance / 100);
    CHECK(fabs(mass / on->mass - 1) < allowed);
}

/* The cells tile the box, and a distance has exactly 8 other particles within it, up to ties. The particle across a
 * cell's face is within twice its radius. */
static void check_per_particle(stage *on) {
    const double unit = on->how.length_unit;
    double volume = 0;
    for (size_t i = 0; i < SLOTS; i++) {
        if (on->slots[i].time_bin == DEAD) {
            CHECK(isnan(on->output[i]));
            on->output[i] = 0;
            continue;
        }
        volume += on->output[i] / unit / unit / unit;
        int nearer = 0, as_near = 0;
        for (size_t j = 0; j < SLOTS; j++) {
            if (j == i || on->slots[j].time_bin == DEAD) continue;
            double distance = 0, reach = on->what.call == RADII ? 2 * on->output[i] : on->output[i];
            for (int axis = 0; axis < 3; axis++)
                distance = hypot(distance, remainder(on->slots[i].x[axis] - on->slots[j].x[axis], unit));
            nearer += distance < reach * (1 - 1e-9);
            as_near += distance < reach * (1 + 1e-9);
        }
        if (on->what.call == DISTANCES) CHECK(nearer < 8 && as_near >= 8);
        if (on->what.call == RADII) CHECK(as_near >= 4 && on->output[i] < unit / 2);
    }
    if (on->what.call == VOLUMES) CHECK(fabs(volume - 1) < 1e-9);
}

static const char *running;
static void name_the_failed_scene(void) {
    if (running) fprintf(stderr, "in the scene \"%s\"\n", running);
}

/* Under emulation the tour takes one scene in SPHGRID_THIN. An odd number keeps both back ends. */
static size_t thinning(void) {
    const char *text = getenv("SPHGRID_THIN");
    return text ? (size_t)atoi(text) : 1;
}

size_t scene_count(void) { return (2 * sizeof scenes / sizeof *scenes + thinning() - 1) / thinning(); }

const char *scene_name(size_t index) { return scenes[index * thinning() / 2].name; }

double *scene_run(size_t index, host how, size_t *length) {
    static int registered;
    if (!registered) registered = atexit(name_the_failed_scene) == 0;
    index *= thinning();
    stage on = {.what = scenes[index / 2], .how = how};
    running = on.what.name;
    if (how.length_unit == 0) on.how.length_unit = on.how.mass_unit = 1;
    on.settings = (sphgrid_settings){
        .size = sizeof on.settings,
        .method = on.what.method,
        .backend = index % 2 ? SPHGRID_BACKEND_PORTABLE : SPHGRID_BACKEND_BEST,
        .field_count = FIELDS,
        .threads = how.parallel_for ? 3 : 0,
        .parallel_for = how.parallel_for,
        .context = how.context,
    };
    make_particles(&on);
    describe_particles(&on, 0, SLOTS);
    (on.what.call == PROBES ? make_view_for_probes : is_from_point(&on) ? make_view_from_point : make_view)(&on);
    char *table = make_kernel(&on);

    const int per_particle = on.what.call >= DISTANCES && on.what.call <= RADII;
    CHECK_OK(sphgrid_view_cell_count(&on.view, &on.length));
    *length = on.length = per_particle ? SLOTS : FIELDS * on.length;
    on.output = calloc(on.length, sizeof *on.output);
    uint64_t (*const run)(stage *) = on.what.call == DEPOSIT  ? deposit
                                     : on.what.call == CHUNKS ? merge_chunks
                                     : on.what.call == PROBES ? probe
                                                              : estimate;
    CHECK(run(&on) == on.dead);
    if (per_particle) check_per_particle(&on);
    else check_grid(&on);

    release(&on, table);
    free(on.slots);
    running = NULL;
    return on.output;
}

void scenes_run_all(host how) {
    size_t length;
    for (size_t index = 0; index < scene_count(); index++) free(scene_run(index, how, &length));
}

void backwards_for(void *context, size_t count, void (*task)(void *data, size_t index), void *data) {
    (void)context;
    while (count > 0) task(data, --count);
}
