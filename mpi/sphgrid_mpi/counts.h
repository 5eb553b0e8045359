/* Adds up reports, into the one that a serial call would give. */
#ifndef SPHGRID_MPI_COUNTS_H
#define SPHGRID_MPI_COUNTS_H

#include "job.h"

static void count_skipped(sphgrid_report *counts, uint64_t skipped, uint64_t first) {
    if (skipped > 0 && (counts->skipped == 0 || first < counts->first_skipped)) counts->first_skipped = first;
    counts->skipped += skipped;
}

/* Collective. first_skipped must count through all ranks. */
static void sum_counts(const mpi_job *job, sphgrid_report *counts) {
    uint64_t sums[5] = {counts->deposited, counts->culled, counts->masked, counts->skipped, counts->oversized};
    // Signed, since some MPI libraries compare unsigned values as if they were.
    int64_t first = counts->skipped > 0 ? (int64_t)counts->first_skipped : INT64_MAX;
    MPI_Allreduce(MPI_IN_PLACE, sums, 5, MPI_UINT64_T, MPI_SUM, job->comm);
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT64_T, MPI_MIN, job->comm);
    counts->deposited = sums[0];
    counts->culled = sums[1];
    counts->masked = sums[2];
    counts->skipped = sums[3];
    counts->oversized = sums[4];
    counts->first_skipped = counts->skipped > 0 ? (uint64_t)first : 0;
}

static sphgrid_status status_of_counts(const sphgrid_report *counts) {
    if (counts->skipped == 0) return SPHGRID_OK;
    return counts->skipped == counts->oversized ? SPHGRID_ERROR_OVERSIZED_PARTICLES : SPHGRID_ERROR_INVALID_PARTICLES;
}

/* Collective. Ends a job, given the counts of this rank's particles. */
static sphgrid_status end_with_counts(mpi_job *job, sphgrid_report *counts, sphgrid_report *report) {
    if (all_succeed(job)) {
        counts->first_skipped += job->first_index;
        sum_counts(job, counts);
        write_struct(job, report, counts, sizeof *counts);
        job->status = status_of_counts(counts);
    }
    return job_end(job);
}

typedef struct {
    sphgrid_report common;
    uint64_t outside, overgrown;
} estimate_counts;

static void add_counts(estimate_counts *counts, const estimate_counts *more) {
    count_skipped(&counts->common, more->common.skipped, more->common.first_skipped);
    counts->common.deposited += more->common.deposited;
    counts->common.culled += more->common.culled;
    counts->common.masked += more->common.masked;
    counts->common.oversized += more->common.oversized;
    counts->outside += more->outside;
    counts->overgrown += more->overgrown;
}

/* Collective. */
static void sum_estimate_counts(const mpi_job *job, estimate_counts *counts) {
    sum_counts(job, &counts->common);
    MPI_Allreduce(MPI_IN_PLACE, &counts->outside, 1, MPI_UINT64_T, MPI_SUM, job->comm);
    MPI_Allreduce(MPI_IN_PLACE, &counts->overgrown, 1, MPI_UINT64_T, MPI_SUM, job->comm);
}

static sphgrid_status status_of_estimate_counts(const estimate_counts *counts) {
    if (counts->overgrown > 0) return SPHGRID_ERROR_OVERGROWN_CELLS;
    return counts->outside > 0 ? SPHGRID_ERROR_OUTSIDE_WALLS : status_of_counts(&counts->common);
}

static void write_estimate_report(mpi_job *job, sphgrid_estimate_report *report, const estimate_counts *counts) {
    const sphgrid_estimate_report ours = {
        .deposited = counts->common.deposited,
        .culled = counts->common.culled,
        .masked = counts->common.masked,
        .skipped = counts->common.skipped,
        .oversized = counts->common.oversized,
        .first_skipped = counts->common.first_skipped,
        .outside = counts->outside,
        .overgrown = counts->overgrown,
    };
    write_struct(job, report, &ours, sizeof ours);
}

#endif
