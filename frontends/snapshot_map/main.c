/* Maps an HDF5 snapshot, as PNG and .npy. `make snapshot_map` builds it; try --help.
 * This file holds the deposit: chunk by chunk where particles have smoothing lengths, and through an estimator where
 * they have none. The other files read the snapshot and the command line. */
#include <inttypes.h>
#include <math.h>
#include <sphgrid.h>
#include <string.h>

#include "frame.h"
#include "messages.h"
#include "output.h"
#include "plan.h"
#include "pthread_pool.h"
#include "recording.h"
#include "results.h"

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
    if (work->mean_value >= 0) fields[1].value = sphgrid_column_f64(chunk->values[work->mean_value], 0);
    if (work->view.output != SPHGRID_CUBE) return particles;

    if (chunk->velocity) {
        particles.vx = sphgrid_column_f64(chunk->velocity, row);
        particles.vy = sphgrid_column_f64(chunk->velocity + 1, row);
        particles.vz = sphgrid_column_f64(chunk->velocity + 2, row);
    } else {
        particles.line = sphgrid_column_f64(chunk->values[work->line_value], 0);
    }
    particles.width = work->width_value >= 0 ? sphgrid_column_f64(chunk->values[work->width_value], 0)
                                             : sphgrid_column_constant(work->chosen.line_width);
    return particles;
}

static size_t grid_length(const job *work) { return work->cells * work->settings.field_count; }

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
    require(sphgrid_scatter_begin(&work->view, &work->settings, work->maps, grid_length(work), workspace, bytes,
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
    const size_t count = (size_t)work->source.count, length = grid_length(work);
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
                                                               work->maps, length, workspace, bytes, &counts));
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

/* Adds a dataset to the request, if one is meant, and returns its place there or -1. */
static int request_value(snapshot_request *request, dataset_column wanted) {
    if (!wanted.dataset) return -1;
    request->values[request->value_count] = wanted;
    return request->value_count++;
}

static void choose_method(job *work) {
    const options *chosen = &work->chosen;
    plan_estimator(&work->chosen, &work->source);
    if (chosen->estimator == BY_NGP) work->settings.method = SPHGRID_NGP;
    if (chosen->estimator == BY_CIC) work->settings.method = SPHGRID_CIC;
    work->request.h = chosen->estimator == BY_KERNEL;
    work->request.volume = plan_volumes(chosen, &work->source);
    work->request.velocity = chosen->kind == SPHGRID_CUBE && !chosen->line.dataset;
    work->mean_value = request_value(&work->request, chosen->mean);
    work->line_value = request_value(&work->request, chosen->line);
    work->width_value = request_value(&work->request, chosen->line_widths);
    work->settings.field_count = chosen->mean.dataset ? 2 : 1;
}

int main(int argc, char **argv) {
    job work = {.chosen = options_parse(argc, argv), .settings = {.size = sizeof work.settings}};
    if (work.chosen.config) return record_snapshot(&work.chosen);

    /* Find every mistake before the long part. */
    work.source = snapshot_open(work.chosen.snapshot, work.chosen.particles);
    plan_space(&work.chosen, &work.source.header);
    plan_units(&work.chosen, &work.source.header, 1);
    choose_method(&work);
    snapshot_check(&work.source, &work.request);
    output_check(work.chosen.output);

    void *table = NULL;
    if (work.chosen.estimator == BY_KERNEL || work.chosen.estimator == BY_SPH) {
        size_t bytes;
        work.kernel = plan_kernel(&work.chosen, &work.source);
        require(sphgrid_kernel_size(&work.kernel, &bytes));
        table = allocate(bytes, 1, "the kernel table");
        require(sphgrid_kernel_init(&work.kernel, table, bytes, &work.settings.kernel));
    }
    pool *threads = pool_create(work.chosen.threads);
    if (!threads) FAIL("cannot start %d threads", work.chosen.threads);
    work.settings.threads = (size_t)work.chosen.threads;
    work.settings.parallel_for = pool_for;
    work.settings.context = threads;

    const double support_per_h = work.request.h ? work.kernel.support_per_h : 0;
    work.view = frame_view(&work.chosen, &work.source, support_per_h);
    require(sphgrid_view_cell_count(&work.view, &work.cells));
    work.maps = allocate(work.cells, work.settings.field_count * sizeof *work.maps, "the map");
    work.sample = sample_begin(&work.source, support_per_h);

    sphgrid_report report = {.size = sizeof report};
    sphgrid_status status = SPHGRID_OK;
    if (work.source.count > 0)
        status = work.chosen.estimator >= BY_SPH ? estimate(&work, &report) : deposit_in_chunks(&work, &report);
    else if (work.source.type == SINKS) NOTE("the snapshot has no sinks, so the map is empty");
    else NOTE("the snapshot has no particles of type %d, so the map is empty", work.source.type);
    /* With the workers gone, output_save can hold back signals for the whole process. */
    pool_destroy(threads);

    if (work.chosen.mean.dataset) require(sphgrid_weighted_mean(work.maps + work.cells, work.maps, work.cells, NAN));
    results_save(&work);
    results_print(&work, report.deposited);
    frame_review(&work.chosen, &work.source, &work.view, &work.sample);
    if (status != SPHGRID_OK)
        NOTE("skipped %" PRIu64 " particles, the first at index %" PRIu64 ": %s", report.skipped, report.first_skipped,
             sphgrid_status_message(status));
    free(work.sample.particles);
    free(work.maps);
    free(table);
    return status == SPHGRID_OK ? EXIT_SUCCESS : EXIT_SKIPPED_PARTICLES;
}
