/* Maps a SWIFT or Gadget-style HDF5 snapshot, as PNG and .npy. `make snapshot_map` builds it; try --help.
 * This file holds the deposit: chunk by chunk where particles have smoothing lengths, and through an estimator where
 * they have none. snapshot/ reads the file and the command line. */
#include <inttypes.h>
#include <math.h>
#include <sphgrid.h>
#include <string.h>

#include "pthread_pool.h"
#include "snapshot/messages.h"
#include "snapshot/output.h"
#include "snapshot/plan.h"

typedef struct {
    options chosen;
    snapshot source;
    snapshot_request request;
    sphgrid_view view;
    sphgrid_settings settings;
    double *maps; /* the density, and then the density of mass * value if a mean is wanted */
    size_t length;
} job;

/* `fields` must outlive the result. */
static sphgrid_particles describe(const snapshot_chunk *chunk, sphgrid_field fields[2]) {
    const ptrdiff_t row = 3 * sizeof(double);
    sphgrid_particles particles = {
        .size = sizeof particles,
        .count = chunk->count,
        .x = sphgrid_column_f64(chunk->position, row),
        .y = sphgrid_column_f64(chunk->position + 1, row),
        .z = sphgrid_column_f64(chunk->position + 2, row),
        .mass = sphgrid_column_f64(chunk->mass, 0),
        .fields = fields,
        .field_count = chunk->value ? 2 : 1,
    };
    memset(fields, 0, 2 * sizeof *fields);
    if (chunk->h) particles.h = sphgrid_column_f64(chunk->h, 0);
    if (chunk->value) fields[1].value = sphgrid_column_f64(chunk->value, 0);
    return particles;
}

/* Skipped particles leave a usable map. Any other failure leaves none. */
static sphgrid_status require_map(sphgrid_status status) {
    if (status != SPHGRID_ERROR_INVALID_PARTICLES && status != SPHGRID_ERROR_OVERSIZED_PARTICLES &&
        status != SPHGRID_ERROR_OVERGROWN_CELLS)
        require(status);
    return status;
}

static void add_chunk(void *scatter, const snapshot_chunk *chunk) {
    sphgrid_field fields[2];
    const sphgrid_particles particles = describe(chunk, fields);
    require_map(sphgrid_scatter_add(scatter, &particles, NULL));
}

static sphgrid_status deposit_in_chunks(job *work, sphgrid_report *report) {
    size_t bytes;
    require(sphgrid_workspace_size(&work->view, &work->settings, NULL, &bytes));
    void *workspace = allocate(bytes, 1, "the workspace");
    sphgrid_scatter *scatter;
    require(sphgrid_scatter_begin(&work->view, &work->settings, work->maps, work->length, workspace, bytes, &scatter));
    snapshot_read(&work->source, work->request, "mapping", add_chunk, scatter);
    const sphgrid_status status = require_map(sphgrid_scatter_finish(scatter, report));
    free(workspace);
    return status;
}

static void keep_chunk(void *context, const snapshot_chunk *chunk) {
    snapshot_chunk *all = context;
    memcpy(all->position + 3 * chunk->first, chunk->position, 3 * chunk->count * sizeof(double));
    memcpy(all->mass + chunk->first, chunk->mass, chunk->count * sizeof(double));
    if (chunk->value) memcpy(all->value + chunk->first, chunk->value, chunk->count * sizeof(double));
    all->count += chunk->count;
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
    double *columns = allocate(count, (work->request.value ? 5 : 4) * sizeof *columns, "all the particles");
    snapshot_chunk all = {.position = columns, .mass = columns + 3 * count};
    if (work->request.value) all.value = columns + 4 * count;
    snapshot_read(&work->source, work->request, "reading", keep_chunk, &all);

    if (count > CHUNK_PARTICLES / 4) NOTE("estimating the density around %zu particles", count);
    sphgrid_field fields[2];
    const sphgrid_particles particles = describe(&all, fields);
    sphgrid_estimate_report counts = {.size = sizeof counts};
    const sphgrid_status status = require_map(sphgrid_estimate(&work->view, &work->settings, &estimator, &particles,
                                                               work->maps, work->length, workspace, bytes, &counts));
    report->deposited = counts.deposited;
    report->skipped = counts.skipped;
    report->first_skipped = counts.first_skipped;
    free(columns);
    free(workspace);
    return status;
}

static void choose_estimator(job *work) {
    options *chosen = &work->chosen;
    if (chosen->estimator == BY_DEFAULT) {
        /* Gas always has smoothing lengths, so their absence there is a mistake to point out, not to paper over. */
        chosen->estimator = work->source.has_h || chosen->type == 0 ? BY_KERNEL : BY_SPH;
    }
    const spreading by = chosen->estimator;
    const char *name = estimator_names[by - BY_KERNEL];
    if (by >= BY_SPH && work->source.header.dimensions != 3 && work->source.count > 0)
        FAIL("--estimator %s needs a 3D snapshot; use cic", name);
    if (chosen->neighbours && by != BY_SPH && by != BY_ACIC) NOTE("--estimator %s ignores --neighbours", name);
    if (chosen->shape && by != BY_KERNEL && by != BY_SPH) NOTE("--estimator %s ignores --kernel", name);
    if (chosen->support_per_h != 0 && by != BY_KERNEL) NOTE("--estimator %s ignores --support-per-h", name);
    if (by == BY_CIC) work->settings.method = SPHGRID_CIC;
    work->request = (snapshot_request){by == BY_KERNEL, chosen->mean, chosen->mean_component};
    work->settings.field_count = chosen->mean ? 2 : 1;
}

/* Prints the options that give the same map again, which are also its coordinates. */
static void print_summary(const job *work, const sphgrid_kernel_spec *spec, const sphgrid_report *report) {
    const sphgrid_view *view = &work->view;
    const double width = view->upper[0] - view->lower[0], height = view->upper[1] - view->lower[1];
    printf("view: --cells %zu,%zu --centre %.12g,%.12g,%.12g --width %.12g,%.12g", view->cells[0], view->cells[1],
           view->centre[0], view->centre[1], view->centre[2], width, height);
    if (view->upper[2] > view->lower[2]) printf(" --depth %.12g", view->upper[2] - view->lower[2]);
    printf(" --boundaries %s\n", view->period[0] > 0 ? "periodic" : "open");

    printf("method: --estimator %s", estimator_names[work->chosen.estimator - BY_KERNEL]);
    if (work->settings.kernel) printf(" --kernel %s", kernel_names[spec->shape - SPHGRID_CUBIC]);
    if (work->request.h) printf(" --support-per-h %.7g", spec->support_per_h);

    const size_t pixels = view->cells[0] * view->cells[1];
    double sum = 0;
    for (size_t i = 0; i < pixels; i++) sum += work->maps[i];
    printf("\n%" PRIu64 " of %" PRIu64 " particles in view; the map holds a mass of %.8g\n", report->deposited,
           work->source.count, sum / (double)pixels * width * height);
    printf("wrote %s.npy and %s.png\n", work->chosen.output, work->chosen.output);
}

int main(int argc, char **argv) {
    job work = {.chosen = options_parse(argc, argv), .settings = {.size = sizeof work.settings}};

    /* Find every mistake before the long part. */
    work.source = snapshot_open(work.chosen.snapshot, work.chosen.type);
    choose_estimator(&work);
    snapshot_check(&work.source, work.request);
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
    work.view = plan_view(&work.chosen, &work.source, work.request.h ? spec.support_per_h : 0);
    require(sphgrid_view_cell_count(&work.view, &pixels));
    work.length = pixels * work.settings.field_count;
    work.maps = allocate(work.length, sizeof *work.maps, "the map");

    sphgrid_report report = {.size = sizeof report};
    sphgrid_status status = SPHGRID_OK;
    if (work.source.count == 0) NOTE("the snapshot has no particles of type %d, so the map is empty", work.chosen.type);
    else status = work.chosen.estimator >= BY_SPH ? estimate(&work, &report) : deposit_in_chunks(&work, &report);
    /* With the workers gone, output_save can hold back signals for the whole process. */
    pool_destroy(threads);

    if (work.chosen.mean) require(sphgrid_weighted_mean(work.maps + pixels, work.maps, pixels, NAN));
    output_save(work.chosen.output, work.maps, work.settings.field_count, work.view.cells[0], work.view.cells[1]);
    print_summary(&work, &spec, &report);
    if (status != SPHGRID_OK)
        NOTE("skipped %" PRIu64 " particles, the first at index %" PRIu64 ": %s", report.skipped, report.first_skipped,
             sphgrid_status_message(status));
    free(work.maps);
    free(table);
    return status == SPHGRID_OK ? EXIT_SUCCESS : EXIT_SKIPPED_PARTICLES;
}
