/* The estimators across ranks: copy the particles, move them to compact domains, find their sizes, and draw them. */
#ifndef SPHGRID_MPI_ESTIMATE_H
#define SPHGRID_MPI_ESTIMATE_H

#include "deposit.h"
#include "load.h"
#include "tiles.h"

static void read_estimator(mpi_job *job, const sphgrid_estimator *estimator) {
    read_struct(job, &job->estimator, sizeof job->estimator, estimator);
    require(job, job->estimator.ghosts == 0 && job->estimator.partial == 0, SPHGRID_MPI_ERROR_GHOSTS);
    require(job, job->estimator.cell_volumes.type == SPHGRID_ABSENT, SPHGRID_ERROR_CELL_VOLUMES);
}

/* A dry run on no particles has the core check everything else, on a window that needs little workspace. */
static void check_estimate(mpi_job *job) {
    const cell_range corner = {{0, 0, 0}, {1, 1, 1}};
    const sphgrid_view view = with_window(&job->view, &corner);
    sphgrid_particles none = job->particles;
    none.count = 0;
    size_t bytes = 0;
    succeeds(job, sphgrid_estimate_workspace_size(&view, &job->settings, &job->estimator, 0, &bytes, NULL));
    void *workspace = allocate(job, bytes, 1);
    succeeds(job, sphgrid_estimate(&view, &job->settings, &job->estimator, &none, NULL, 0, workspace, bytes, NULL));
    free(workspace);
}

/* Collective. Finds the particles' number and extent, and puts the walls that were not given at the outermost. */
static void measure_extent(rank_domain *domain) {
    mpi_job *job = domain->job;
    domain->total = domain->records.count;
    domain->extent = box_around(&domain->records);
    MPI_Allreduce(MPI_IN_PLACE, &domain->total, 1, MPI_UINT64_T, MPI_SUM, job->comm);
    MPI_Allreduce(MPI_IN_PLACE, domain->extent.lower, 3, MPI_DOUBLE, MPI_MIN, job->comm);
    MPI_Allreduce(MPI_IN_PLACE, domain->extent.upper, 3, MPI_DOUBLE, MPI_MAX, job->comm);
    if (domain->total == 0 || !is_tessellation(job)) return;

    const space_box walls = given_walls(job);
    for (int axis = 0; axis < 3; axis++) {
        const double lower = walls.lower[axis] < -FARTHEST ? domain->extent.lower[axis] : walls.lower[axis];
        const double upper = walls.upper[axis] > FARTHEST ? domain->extent.upper[axis] : walls.upper[axis];
        require(job, job->view.period[axis] > 0 || lower < upper, SPHGRID_ERROR_WALLS);
        job->estimator.walls_lower[axis] = lower;
        job->estimator.walls_upper[axis] = upper;
    }
}

/* Collective. With their supports known, the particles are ordinary ones. */
static estimate_counts draw_supports(rank_domain *domain, double *grid) {
    mpi_job *job = domain->job;
    sphgrid_settings settings = job->settings;
    if (job->estimator.kind == SPHGRID_ESTIMATE_ACIC) {
        settings.method = SPHGRID_ACIC;
    } else {
        for (size_t i = 0; i < domain->own; i++) record_at(&domain->records, i)[SIZE] /= job->kernel.support_per_h;
    }
    sphgrid_field fields[SPHGRID_MAX_FIELDS];
    const sphgrid_particles particles = as_particles(job, domain->records.rows, domain->own, fields);
    sphgrid_report drawn = {.size = sizeof drawn};
    deposit(job, &settings, &particles, grid, &drawn);
    if (drawn.skipped > 0) drawn.first_skipped = serial_index(&domain->records, drawn.first_skipped);
    return (estimate_counts){.common = drawn};
}

/* Collective. */
static estimate_counts draw_cells(rank_domain *domain, double *grid) {
    mpi_job *job = domain->job;
    cell_painter painter = {.domain = domain};
    succeeds(job, sphgrid_estimate_workspace_size(&job->view, &job->settings, &job->estimator, domain->records.count,
                                                  NULL, &painter.bytes));
    painter.workspace = allocate(job, painter.bytes, 1);
    estimate_counts drawn;
    if (job->layout.kind == SPHGRID_MPI_BLOCKS) {
        drawn = draw_tiles(&painter, grid);
    } else {
        double *share = allocate(job, range_size(&job->whole) * job->fields, sizeof *share);
        drawn = paint_cells(&painter, &job->whole, domain->own, share);
        sum_grids(job, share, grid);
        free(share);
    }
    free(painter.workspace);
    return drawn;
}

/* Collective. The counts are this rank's part of the serial ones. */
static void estimate(mpi_job *job, double *grid, estimate_counts *counts) {
    rank_domain domain = {.job = job, .records = {.job = job}};
    check_estimate(job);
    load_particles(&domain.records, counts);
    if (has_lines(job)) load_lines(&domain.records);
    if (all_succeed(job)) measure_extent(&domain);
    if (all_succeed(job)) move_to_domains(&domain.records, domain.total);
    if (all_succeed(job)) find_sizes(&domain);
    if (all_succeed(job)) {
        sort_records(&domain.records, domain.own);
        const estimate_counts drawn = is_tessellation(job) ? draw_cells(&domain, grid) : draw_supports(&domain, grid);
        add_counts(counts, &drawn);
    }
    free(domain.records.rows);
}

#endif
