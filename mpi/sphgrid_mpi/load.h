/* Copies a rank's particles into records for an estimator, which needs all of them, in view or not. */
#ifndef SPHGRID_MPI_LOAD_H
#define SPHGRID_MPI_LOAD_H

#include "tiles.h"

/* The core's estimators skip a particle beyond this, and take a wall beyond it as not given. */
#define FARTHEST 1e60

/* The walls that the caller gave, with EVERYWHERE for the others. */
static space_box given_walls(const mpi_job *job) {
    space_box walls;
    for (int axis = 0; axis < 3; axis++) {
        const double *lower = &job->estimator.walls_lower[axis], *upper = &job->estimator.walls_upper[axis];
        const int has_walls = is_tessellation(job) && job->view.period[axis] == 0 && (*lower != 0 || *upper != 0);
        walls.lower[axis] = has_walls && is_finite(lower) && *lower >= -FARTHEST ? *lower : -EVERYWHERE;
        walls.upper[axis] = has_walls && is_finite(upper) && *upper <= FARTHEST ? *upper : EVERYWHERE;
    }
    return walls;
}

typedef struct {
    record_list *records;
    estimate_counts *counts;
    space_box walls;
    size_t next_index;
} particle_loader;

static void load_particle(void *context, const sphgrid_visit *copy) {
    particle_loader *loader = context;
    const mpi_job *job = loader->records->job;
    if (copy->index < loader->next_index) return;
    loader->next_index = copy->index + 1;

    int is_too_far = 0, is_outside = 0;
    for (int axis = 0; axis < 3; axis++) {
        const double x = copy->position[axis];
        is_too_far |= fabs(x) > FARTHEST;
        is_outside |= x < loader->walls.lower[axis] || x > loader->walls.upper[axis];
    }
    if (is_too_far || is_outside) {
        count_skipped(&loader->counts->common, 1, job->first_index + copy->index);
        loader->counts->outside += !is_too_far;
        return;
    }
    double record[WIDEST_RECORD];
    fill_record(job, record, copy);
    append_records(loader->records, record, 1);
}

/*
 * One periodic cell, which every particle is in. It has the size of a flat view's own cells, since that sets the
 * largest amount that the core takes.
 */
static sphgrid_view view_of_everything(const sphgrid_view *view) {
    const int axes = view->output == SPHGRID_VOLUME ? 3 : 2;
    const int is_from_point = view->output == SPHGRID_SKY || view->output == SPHGRID_CAMERA;
    sphgrid_view all = {.size = sizeof all, .output = axes == 3 ? SPHGRID_VOLUME : SPHGRID_PROJECTION};
    for (int axis = 0; axis < axes; axis++) {
        all.cells[axis] = 1;
        all.upper[axis] = all.period[axis] = is_from_point ? 1 : cell_width(view, axis);
    }
    return all;
}

/* Copies the usable particles, in view or not, and counts the others. The core reads the columns and masks. */
static void load_particles(record_list *records, estimate_counts *counts) {
    mpi_job *job = records->job;
    void *scratch = allocate(job, SPHGRID_SURVEY_BYTES, 1);
    if (!scratch) return;
    const sphgrid_view view = view_of_everything(&job->view);
    const sphgrid_settings settings = {.size = sizeof settings, .method = SPHGRID_NGP, .field_count = job->fields};
    particle_loader loader = {records, counts, given_walls(job), 0};
    sphgrid_report report = {.size = sizeof report};
    succeeds(job, sphgrid_survey(&view, &settings, &job->particles, 0, job->particles.count, load_particle, &loader,
                                 scratch, SPHGRID_SURVEY_BYTES, &report));
    counts->common.masked = report.masked;
    count_skipped(&counts->common, report.skipped, job->first_index + report.first_skipped);
    free(scratch);
}

typedef struct {
    record_list *records;
    /* The first record that has no line yet. Records and blocks both come in the order of the particles. */
    size_t next;
} line_loader;

/* A gather callback that runs the host's own, takes the lines, and leaves the survey nothing more to do. */
static void take_lines(void *context, const sphgrid_block *block) {
    line_loader *loader = context;
    const record_list *records = loader->records;
    const mpi_job *job = records->job;
    if (job->particles.gather) job->particles.gather(job->particles.context, block);
    for (size_t i = 0; i < block->count && loader->next < records->count; i++) {
        if (serial_index(records, loader->next) != job->first_index + block->index[i]) continue;
        double *line = record_at(records, loader->next++) + line_column(job);
        memcpy(line, &block->line[i], sizeof *line);
        memcpy(line + 1, &block->width[i], sizeof *line);
    }
    memset(block->live, 0, block->count);
}

static void ignore_copy(void *context, const sphgrid_visit *copy) {
    (void)context;
    (void)copy;
}

/* Only the cube's own view gives the lines. A particle with a bad one is a neighbour still, and the deposit skips it. */
static void load_lines(record_list *records) {
    mpi_job *job = records->job;
    void *scratch = allocate(job, SPHGRID_SURVEY_BYTES, 1);
    if (!scratch) return;
    const sphgrid_settings settings = {.size = sizeof settings, .method = SPHGRID_ACIC, .field_count = job->fields};
    line_loader loader = {records, 0};
    sphgrid_particles particles = job->particles;
    // Adaptive CIC needs no kernel and serves every view, but asks for an h.
    particles.h = sphgrid_column_constant(0);
    // With a callback the core would no longer refuse a missing column.
    succeeds(job, sphgrid_survey(&job->view, &settings, &particles, 0, 0, ignore_copy, NULL, scratch,
                                 SPHGRID_SURVEY_BYTES, NULL));
    particles.gather = take_lines;
    particles.context = &loader;
    succeeds(job, sphgrid_survey(&job->view, &settings, &particles, 0, particles.count, ignore_copy, NULL, scratch,
                                 SPHGRID_SURVEY_BYTES, NULL));
    free(scratch);
}

#endif
