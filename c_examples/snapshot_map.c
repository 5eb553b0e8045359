/* Maps an HDF5 snapshot, as PNG and .npy. `make snapshot_map` builds it; try --help.
 * This file holds the deposit: chunk by chunk where particles have smoothing lengths, and through an estimator where
 * they have none. snapshot/ reads the file and the command line. */
#include <inttypes.h>
#include <math.h>
#include <sphgrid.h>
#include <string.h>

#include "pthread_pool.h"
#include "snapshot/frame.h"
#include "snapshot/messages.h"
#include "snapshot/output.h"
#include "snapshot/plan.h"
#include "snapshot/recording.h"

typedef struct {
    options chosen;
    snapshot source;
    snapshot_request request;
    sphgrid_view view;
    sphgrid_settings settings;
    sphgrid_scatter *scatter;
    particle_sample sample;
    double *maps; /* the density, and then the density of mass * value if a mean is wanted */
    size_t length;
} job;

/* `fields` must outlive the result. */
static sphgrid_particles describe(const job *work, const snapshot_chunk *chunk, sphgrid_field fields[2]) {
    const ptrdiff_t row = 3 * sizeof(double);
    sphgrid_particles particles = {
        .size = sizeof particles,
        .count = chunk->count,
        .x = sphgrid_column_f64(chunk->position, row),
        .y = sphgrid_column_f64(chunk->position + 1, row),
        .z = sphgrid_column_f64(chunk->position + 2, row),
        .mass = sphgrid_column_f64(chunk->mass, 0),
        .fields = fields,
        .field_count = work->settings.field_count,
    };
    memset(fields, 0, 2 * sizeof *fields);
    if (chunk->h) particles.h = sphgrid_column_f64(chunk->h, 0);
    if (work->chosen.mean.dataset) fields[1].value = sphgrid_column_f64(chunk->values[0], 0);
    return particles;
}

/* Skipped particles leave a usable map. Any other failure leaves none. */
static sphgrid_status require_map(sphgrid_status status) {
    if (status != SPHGRID_ERROR_INVALID_PARTICLES && status != SPHGRID_ERROR_OVERSIZED_PARTICLES &&
        status != SPHGRID_ERROR_OVERGROWN_CELLS && status != SPHGRID_ERROR_OUTSIDE_WALLS)
        require(status);
    return status;
}

static void add_chunk(void *context, const snapshot_chunk *chunk) {
    job *work = context;
    sphgrid_field fields[2];
    const sphgrid_particles particles = describe(work, chunk, fields);
    require_map(sphgrid_scatter_add(work->scatter, &particles, NULL));
    sample_add(&work->sample, chunk);
}

static sphgrid_status deposit_in_chunks(job *work, sphgrid_report *report) {
    size_t bytes;
    require(sphgrid_workspace_size(&work->view, &work->settings, NULL, &bytes));
    void *workspace = allocate(bytes, 1, "the workspace");
    require(sphgrid_scatter_begin(&work->view, &work->settings, work->maps, work->length, workspace, bytes,
                                  &work->scatter));
    snapshot_read(&work->source, &work->request, "mapping", add_chunk, work);
    const sphgrid_status status = require_map(sphgrid_scatter_finish(work->scatter, report));
    free(workspace);
    return status;
}

/* Says where Voronoi cells end. In 2D they are prisms about as high as they are wide, which are quick to build. */
static void place_walls(job *work, sphgrid_estimator *estimator, sphgrid_particles *particles) {
    const snapshot_header *header = &work->source.header;
    for (int axis = 0; axis < 3; axis++) {
        if (header->boundaries[axis] != WALLS) continue;
        /* Positions stored in single precision can round to just beyond a wall. */
        estimator->walls_lower[axis] = fmin(header->corner[axis], work->sample.least[axis]);
        estimator->walls_upper[axis] = fmax(header->corner[axis] + header->box[axis], work->sample.most[axis]);
        if (estimator->walls_upper[axis] - estimator->walls_lower[axis] < (1 + 1e-6) * header->box[axis]) continue;
        estimator->walls_lower[axis] = header->corner[axis];
        estimator->walls_upper[axis] = header->corner[axis] + header->box[axis];
    }
    if (header->dimensions == 3) return;
    const double spacing = (work->view.upper[0] - work->view.lower[0]) / sqrt((double)particles->count);
    particles->z = sphgrid_column_constant(work->view.centre[2]);
    work->view.period[2] = 0;
    estimator->walls_lower[2] = work->view.centre[2] - spacing / 2;
    estimator->walls_upper[2] = work->view.centre[2] + spacing / 2;
}

/* A particle's size depends on its neighbours, so all must be in memory together. */
static sphgrid_status estimate(job *work, sphgrid_report *report) {
    const size_t count = (size_t)work->source.count;
    const uint32_t kinds[] = {[BY_SPH] = SPHGRID_ESTIMATE_SPH,
                              [BY_ACIC] = SPHGRID_ESTIMATE_ACIC,
                              [BY_TESS] = SPHGRID_ESTIMATE_TESS,
                              [BY_TESS_POINTS] = SPHGRID_ESTIMATE_TESS_POINTS};
    sphgrid_estimator estimator = {
        .size = sizeof estimator, .kind = kinds[work->chosen.estimator], .neighbours = work->chosen.neighbours};
    size_t bytes;
    require(sphgrid_estimate_workspace_size(&work->view, &work->settings, &estimator, count, NULL, &bytes));
    void *workspace = allocate(bytes, 1, "the estimator; --estimator cic needs little");
    const snapshot_chunk all = snapshot_read_all(&work->source, &work->request);
    sample_add(&work->sample, &all);

    if (count > CHUNK_PARTICLES / 4) NOTE("estimating the density around %zu particles", count);
    sphgrid_field fields[2];
    sphgrid_particles particles = describe(work, &all, fields);
    place_walls(work, &estimator, &particles);
    if (all.volume) estimator.cell_volumes = sphgrid_column_f64(all.volume, 0);
    sphgrid_estimate_report counts = {.size = sizeof counts};
    const sphgrid_status status = require_map(sphgrid_estimate(&work->view, &work->settings, &estimator, &particles,
                                                               work->maps, work->length, workspace, bytes, &counts));
    if (counts.trimmed > 0)
        NOTE("%" PRIu64 " cells lack neighbours, as at the rim of a cutout, and are trimmed to their true volumes",
             counts.trimmed);
    report->deposited = counts.deposited;
    report->skipped = counts.skipped;
    report->first_skipped = counts.first_skipped;
    free(all.memory);
    free(workspace);
    return status;
}

static void choose_method(job *work) {
    const options *chosen = &work->chosen;
    plan_estimator(&work->chosen, &work->source);
    if (chosen->estimator == BY_NGP) work->settings.method = SPHGRID_NGP;
    if (chosen->estimator == BY_CIC) work->settings.method = SPHGRID_CIC;
    work->request.h = chosen->estimator == BY_KERNEL;
    work->request.volume = plan_volumes(chosen, &work->source);
    if (chosen->mean.dataset) work->request.values[work->request.value_count++] = chosen->mean;
    work->settings.field_count = chosen->mean.dataset ? 2 : 1;
}

/* The picture shows the mean if there is one, and else the density. */
static void save(const job *work) {
    const sphgrid_view *view = &work->view;
    const snapshot_header *header = &work->source.header;
    const dataset_column mean = work->chosen.mean, shown = mean.dataset ? mean : work->source.mass;
    char column[16] = "", label[256], caption[32] = "";
    if (shown.dataset && shown.component >= 0) snprintf(column, sizeof column, ":%d", shown.component);
    snprintf(label, sizeof label, "%s%.100s%s [file's units]",
             mean.dataset ? "Mean " : shown.dataset ? "Surface density of " : "Surface density",
             shown.dataset ? shown.dataset : "", column);
    if (header->scale_factor > 0)
        snprintf(caption, sizeof caption, "z = %.2f, comoving", 1 / header->scale_factor - 1);

    const unit_text length = unit_as_text(header->units.length, "cm");
    const sphgrid_recorder_picture picture = {
        .size = sizeof picture,
        .values = work->maps + (mean.dataset ? work->length / 2 : 0),
        .weights = mean.dataset ? work->maps : NULL,
        .cells = {view->cells[0], view->cells[1]},
        .width = view->upper[0] - view->lower[0],
        .length_unit = length.text,
        .label = label,
        .caption = caption,
    };
    const size_t shape[3] = {2, view->cells[1], view->cells[0]};
    output_save(work->chosen.output, work->maps, mean.dataset ? 3 : 2, mean.dataset ? shape : shape + 1, &picture);
}

/* Prints the options that give the same map again, which are also its coordinates. */
static void print_summary(const job *work, const sphgrid_kernel_spec *spec, const sphgrid_report *report) {
    const sphgrid_view *view = &work->view;
    const boundary *boundaries = work->source.header.boundaries;
    const double *box = work->source.header.box;
    const double width = view->upper[0] - view->lower[0], height = view->upper[1] - view->lower[1];
    printf("view: --cells %zu,%zu --centre %.12g,%.12g,%.12g --width %.12g,%.12g", view->cells[0], view->cells[1],
           view->centre[0], view->centre[1], view->centre[2], width, height);
    if (view->upper[2] > view->lower[2]) printf(" --depth %.12g", view->upper[2] - view->lower[2]);
    if (work->chosen.box[0] != 0) printf(" --box %.12g,%.12g,%.12g", box[0], box[1], box[2]);
    const int axes = boundaries[0] == boundaries[1] && boundaries[0] == boundaries[2] ? 1 : 3;
    for (int axis = 0; axis < axes; axis++)
        printf("%s%s", axis ? "," : " --boundaries ", boundary_names[boundaries[axis] - PERIODIC]);

    printf("\nmethod: --estimator %s", estimator_names[work->chosen.estimator - BY_KERNEL]);
    if (work->settings.kernel) printf(" --kernel %s", kernel_names[spec->shape - SPHGRID_CUBIC]);
    if (work->request.h) printf(" --support-per-h %.7g", spec->support_per_h);
    if (work->source.header.dimensions == 2) printf(" --dimensions 2");

    const size_t pixels = view->cells[0] * view->cells[1];
    double sum = 0;
    for (size_t i = 0; i < pixels; i++) sum += work->maps[i];
    printf("\n%" PRIu64 " of %" PRIu64 " particles in view; the map holds a mass of %.8g\n", report->deposited,
           work->source.count, sum / (double)pixels * width * height);
    printf("wrote %s.npy and %s.png\n", work->chosen.output, work->chosen.output);
}

int main(int argc, char **argv) {
    job work = {.chosen = options_parse(argc, argv), .settings = {.size = sizeof work.settings}};
    if (work.chosen.config) return record_snapshot(&work.chosen);

    /* Find every mistake before the long part. */
    work.source = snapshot_open(work.chosen.snapshot, work.chosen.particles);
    plan_space(&work.chosen, &work.source.header);
    choose_method(&work);
    snapshot_check(&work.source, &work.request);
    output_check(work.chosen.output);

    sphgrid_kernel_spec spec = {0};
    void *table = NULL;
    if (work.chosen.estimator == BY_KERNEL || work.chosen.estimator == BY_SPH) {
        size_t bytes;
        spec = plan_kernel(&work.chosen, &work.source);
        require(sphgrid_kernel_size(&spec, &bytes));
        table = allocate(bytes, 1, "the kernel table");
        require(sphgrid_kernel_init(&spec, table, bytes, &work.settings.kernel));
    }
    pool *threads = pool_create(work.chosen.threads);
    if (!threads) FAIL("cannot start %d threads", work.chosen.threads);
    work.settings.threads = (size_t)work.chosen.threads;
    work.settings.parallel_for = pool_for;
    work.settings.context = threads;

    size_t pixels;
    const double support_per_h = work.request.h ? spec.support_per_h : 0;
    work.view = frame_view(&work.chosen, &work.source, support_per_h);
    require(sphgrid_view_cell_count(&work.view, &pixels));
    work.length = pixels * work.settings.field_count;
    work.maps = allocate(work.length, sizeof *work.maps, "the map");
    work.sample = sample_begin(&work.source, support_per_h);

    sphgrid_report report = {.size = sizeof report};
    sphgrid_status status = SPHGRID_OK;
    if (work.source.count > 0)
        status = work.chosen.estimator >= BY_SPH ? estimate(&work, &report) : deposit_in_chunks(&work, &report);
    else if (work.source.type == SINKS) NOTE("the snapshot has no sinks, so the map is empty");
    else NOTE("the snapshot has no particles of type %d, so the map is empty", work.source.type);
    /* With the workers gone, output_save can hold back signals for the whole process. */
    pool_destroy(threads);

    if (work.chosen.mean.dataset) require(sphgrid_weighted_mean(work.maps + pixels, work.maps, pixels, NAN));
    save(&work);
    print_summary(&work, &spec, &report);
    frame_review(&work.chosen, &work.source, &work.view, &work.sample);
    if (status != SPHGRID_OK)
        NOTE("skipped %" PRIu64 " particles, the first at index %" PRIu64 ": %s", report.skipped, report.first_skipped,
             sphgrid_status_message(status));
    free(work.sample.particles);
    free(work.maps);
    free(table);
    return status == SPHGRID_OK ? EXIT_SUCCESS : EXIT_SKIPPED_PARTICLES;
}
