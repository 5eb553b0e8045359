/* Deposits particles whose sizes are known: by summing whole grids, or by sending each to the blocks it touches. */
#ifndef SPHGRID_MPI_DEPOSIT_H
#define SPHGRID_MPI_DEPOSIT_H

#include "counts.h"
#include "exchange.h"
#include "records.h"

/* Collective. If no rank has failed, adds every rank's `share`, a whole grid, to `grid` on the ranks that hold one. */
static void sum_grids(mpi_job *job, const double *share, double *grid) {
    const size_t length = range_size(&job->whole) * job->fields, piece = job->layout.buffer_bytes / sizeof *share;
    // The sums are not made in place, since MPICH 4.0 crashes at that on any root but 0.
    double *sums = range_size(&job->own) > 0 ? allocate(job, least(piece, length), sizeof *sums) : NULL;
    all_succeed(job);
    for (size_t done = 0; done < length && !job->stopped; done += piece) {
        const int count = (int)least(piece, length - done);
        if (job->layout.kind == SPHGRID_MPI_ALL) {
            MPI_Allreduce(share + done, sums, count, MPI_DOUBLE, MPI_SUM, job->comm);
        } else {
            MPI_Reduce(share + done, sums, count, MPI_DOUBLE, MPI_SUM, job->layout.root, job->comm);
        }
        for (int i = 0; sums && i < count; i++) grid[done + (size_t)i] += sums[i];
    }
    free(sums);
}

static void *deposit_workspace(mpi_job *job, const sphgrid_view *view, const sphgrid_settings *settings,
                               size_t *bytes) {
    succeeds(job, sphgrid_workspace_size(view, settings, NULL, bytes));
    return allocate(job, *bytes, 1);
}

static void deposit_whole(mpi_job *job, const sphgrid_settings *settings, const sphgrid_particles *particles,
                          double *grid, sphgrid_report *counts) {
    const size_t length = range_size(&job->whole) * job->fields;
    size_t bytes = 0;
    void *workspace = deposit_workspace(job, &job->view, settings, &bytes);
    double *share = allocate(job, length, sizeof *share);
    if (share) succeeds(job, sphgrid_deposit(&job->view, settings, particles, share, length, workspace, bytes, counts));
    free(workspace);
    sum_grids(job, share, grid);
    free(share);
}

typedef struct {
    mpi_job *job;
    record_exchange exchange;
    sphgrid_scatter *scatter;
    /* For each rank, 1 more than the index of the last particle that was posted to it. */
    size_t *last_posted;
} particle_router;

/* An owner draws every copy that meets its block, so it must get a particle only once, however many copies do. */
static void route_copy(void *context, const sphgrid_visit *copy) {
    particle_router *router = context;
    const block_grid *blocks = &router->job->blocks;
    size_t first[3], last[3];
    for (int axis = 0; axis < 3; axis++) {
        first[axis] = block_along(blocks, axis, copy->first[axis]);
        last[axis] = block_along(blocks, axis, copy->last[axis]);
    }
    for (size_t z = first[2]; z <= last[2]; z++) {
        for (size_t y = first[1]; y <= last[1]; y++) {
            for (size_t x = first[0]; x <= last[0]; x++) {
                const int owner = block_owner(blocks, x, y, z);
                if (router->last_posted[owner] == copy->index + 1) continue;
                router->last_posted[owner] = copy->index + 1;
                fill_record(router->job, exchange_post(&router->exchange, owner), copy);
            }
        }
    }
}

static void draw_received(void *context, const void *records, size_t count) {
    particle_router *router = context;
    sphgrid_field fields[SPHGRID_MAX_FIELDS];
    const sphgrid_particles particles = as_particles(router->job, records, count, fields);
    // The sender has counted these as deposited, so here even a skipped one would be a failure.
    const sphgrid_status status = sphgrid_scatter_add(router->scatter, &particles, NULL);
    require(router->job, status == SPHGRID_OK, status);
}

/* The counts come from the survey of the whole view, which sees each particle once, as a serial deposit does. */
static void deposit_blocks(mpi_job *job, const sphgrid_settings *settings, const sphgrid_particles *particles,
                           double *grid, sphgrid_report *counts) {
    particle_router router = {.job = job};
    void *workspace = NULL, *scratch = allocate(job, SPHGRID_SURVEY_BYTES, 1);
    router.last_posted = allocate(job, (size_t)job->ranks, sizeof *router.last_posted);
    // A survey of no particles checks the columns, before any rank's grid is touched.
    succeeds(job, sphgrid_survey(&job->view, settings, particles, 0, 0, route_copy, &router, scratch,
                                 SPHGRID_SURVEY_BYTES, NULL));
    if (range_size(&job->own) > 0) {
        const sphgrid_view block = with_window(&job->view, &job->own);
        const size_t length = range_size(&job->own) * job->fields;
        size_t bytes = 0;
        workspace = deposit_workspace(job, &block, settings, &bytes);
        succeeds(job, sphgrid_scatter_begin(&block, settings, grid, length, workspace, bytes, &router.scatter));
    }
    if (exchange_open(&router.exchange, job, record_bytes(job), draw_received, &router)) {
        succeeds(job, sphgrid_survey(&job->view, settings, particles, 0, particles->count, route_copy, &router,
                                     scratch, SPHGRID_SURVEY_BYTES, counts));
        exchange_finish(&router.exchange);
    }
    if (router.scatter) succeeds(job, sphgrid_scatter_finish(router.scatter, NULL));
    exchange_free(&router.exchange);
    free(router.last_posted);
    free(scratch);
    free(workspace);
}

/* Collective. The counts are those of this rank's particles. */
static void deposit(mpi_job *job, const sphgrid_settings *settings, const sphgrid_particles *particles, double *grid,
                    sphgrid_report *counts) {
    if (job->layout.kind == SPHGRID_MPI_BLOCKS) {
        deposit_blocks(job, settings, particles, grid, counts);
    } else {
        deposit_whole(job, settings, particles, grid, counts);
    }
}

#endif
