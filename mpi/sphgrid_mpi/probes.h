/* Probes: every rank adds its own particles to all of them, and the values are summed as a row of cells is. */
#ifndef SPHGRID_MPI_PROBES_H
#define SPHGRID_MPI_PROBES_H

#include "deposit.h"

static void job_read_probes(mpi_job *job, const sphgrid_mpi_layout *layout, sphgrid_probes *ours,
                            const sphgrid_probes *theirs) {
    const sphgrid_view one_cell = {.size = sizeof one_cell, .cells = {1, 1}, .upper = {1, 1}};
    size_t refused;
    job_read_layout(job, layout, &one_cell);
    require(job, job->layout.kind != SPHGRID_MPI_BLOCKS, SPHGRID_MPI_ERROR_LAYOUT);
    if (!read_struct(job, ours, sizeof *ours, theirs) || !succeeds(job, sphgrid_probes_check(ours, &refused))) return;
    job->whole.cells[0] = ours->count;
    job->own.cells[0] *= ours->count;
}

/* The values of a column that the core has accepted, wherever they lie in memory. */
static uint64_t add_column_to_hash(uint64_t hash, const sphgrid_column *column, size_t count) {
    if (column->type == SPHGRID_CONSTANT) return add_to_hash(hash, &column->value, sizeof column->value);
    const size_t width = column->type == SPHGRID_F64   ? 8
                         : column->type == SPHGRID_F32 ? 4
                                                       : (size_t)1 << (column->type - SPHGRID_I8) / 2;
    const ptrdiff_t stride = column->stride ? column->stride : (ptrdiff_t)width;
    for (size_t i = 0; i < count; i++)
        hash = add_to_hash(hash, (const char *)column->data + (ptrdiff_t)i * stride, width);
    return hash;
}

/* Collective. Sums over different probes would look right, so every number is compared. */
static int has_same_probes(mpi_job *job, const sphgrid_probes *probes) {
    const uint64_t form[2] = {probes->kind, probes->count};
    uint64_t hash = add_to_hash(add_to_hash(0, form, sizeof form), probes->period, sizeof probes->period);
    for (int axis = 0; axis < 3; axis++) {
        hash = add_column_to_hash(hash, &probes->first[axis], probes->count);
        if (probes->kind != SPHGRID_POINTS) hash = add_column_to_hash(hash, &probes->second[axis], probes->count);
    }
    require_same(job, hash, SPHGRID_MPI_ERROR_VIEWS_DIFFER);
    return all_succeed(job);
}

/* Collective. The counts are those of this rank's particles. */
static void sum_probes(mpi_job *job, const sphgrid_probes *probes, double *values, sphgrid_report *counts) {
    const size_t length = probes->count * job->fields;
    size_t bytes = 0;
    succeeds(job, sphgrid_probes_workspace_size(probes, &job->settings, NULL, &bytes));
    void *workspace = allocate(job, bytes, 1);
    double *share = allocate(job, length, sizeof *share);
    if (share) {
        succeeds(job, sphgrid_probes_deposit(probes, &job->settings, &job->particles, share, length, workspace, bytes,
                                             counts));
    }
    free(workspace);
    sum_grids(job, share, values);
    free(share);
}

#endif
