/*
 * The MPI companion of sphgrid, and the only file to compile: mpicc -c sphgrid_mpi.c. MIT licence.
 *
 * This file has the entry points. The work is in sphgrid_mpi/, as static functions, so that the host sees no name but
 * sphgrid_mpi_*. None of it computes with NaN or infinity, since hosts build with -ffast-math or trap on them.
 */
#if defined(__STRICT_ANSI__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif
#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64
#endif

#include "sphgrid_mpi.h"

#include "sphgrid_mpi/deposit.h"
#include "sphgrid_mpi/estimate.h"
#include "sphgrid_mpi/npy.h"
#include "sphgrid_mpi/probes.h"

sphgrid_status sphgrid_mpi_local_cells(MPI_Comm comm, const sphgrid_mpi_layout *layout, const sphgrid_view *view,
                                       size_t start[3], size_t cells[3]) {
    if (!start || !cells) return SPHGRID_ERROR_POINTER;
    mpi_job job;
    if (job_join(&job, comm)) job_read_layout(&job, layout, view);
    memcpy(start, job.own.start, sizeof job.own.start);
    memcpy(cells, job.own.cells, sizeof job.own.cells);
    return job.status;
}

sphgrid_status sphgrid_mpi_deposit(MPI_Comm comm, const sphgrid_mpi_layout *layout, const sphgrid_view *view,
                                   const sphgrid_settings *settings, const sphgrid_particles *particles, double *grid,
                                   size_t grid_length, sphgrid_report *report) {
    mpi_job job;
    sphgrid_report counts = {.size = sizeof counts};
    if (job_join(&job, comm)) job_read_layout(&job, layout, view);
    job_read_input(&job, settings, particles);
    job_check_grid(&job, grid, grid_length);
    write_struct(&job, report, &counts, sizeof counts);
    if (job_start(&job, "deposit", "")) deposit(&job, &job.settings, &job.particles, grid, &counts);
    return end_with_counts(&job, &counts, report);
}

sphgrid_status sphgrid_mpi_estimate(MPI_Comm comm, const sphgrid_mpi_layout *layout, const sphgrid_view *view,
                                    const sphgrid_settings *settings, const sphgrid_estimator *estimator,
                                    const sphgrid_particles *particles, double *grid, size_t grid_length,
                                    sphgrid_estimate_report *report) {
    mpi_job job;
    estimate_counts counts = {.common.size = sizeof counts.common};
    if (job_join(&job, comm)) job_read_layout(&job, layout, view);
    job_read_input(&job, settings, particles);
    read_estimator(&job, estimator);
    job_check_grid(&job, grid, grid_length);
    write_estimate_report(&job, report, &counts);
    if (job_start(&job, "estimate", "")) estimate(&job, grid, &counts);
    if (all_succeed(&job)) {
        sum_estimate_counts(&job, &counts);
        write_estimate_report(&job, report, &counts);
        job.status = status_of_estimate_counts(&counts);
    }
    return job_end(&job);
}

sphgrid_status sphgrid_mpi_probes(MPI_Comm comm, const sphgrid_mpi_layout *layout, const sphgrid_probes *probes,
                                  const sphgrid_settings *settings, const sphgrid_particles *particles, double *values,
                                  size_t length, sphgrid_report *report) {
    mpi_job job;
    sphgrid_probes ours = {0};
    sphgrid_report counts = {.size = sizeof counts};
    if (job_join(&job, comm)) job_read_probes(&job, layout, &ours, probes);
    job_read_input(&job, settings, particles);
    job_check_grid(&job, values, length);
    write_struct(&job, report, &counts, sizeof counts);
    if (job_start(&job, "probes", "") && has_same_probes(&job, &ours)) sum_probes(&job, &ours, values, &counts);
    return end_with_counts(&job, &counts, report);
}

sphgrid_status sphgrid_mpi_write_npy(MPI_Comm comm, const sphgrid_mpi_layout *layout, const sphgrid_view *view,
                                     size_t field_count, const double *grid, size_t grid_length, const char *path) {
    mpi_job job;
    if (job_join(&job, comm)) job_read_layout(&job, layout, view);
    job_set_fields(&job, field_count);
    job_check_grid(&job, grid, grid_length);
    require(&job, path != NULL, SPHGRID_ERROR_POINTER);
    if (job_start(&job, "write_npy", path ? path : "")) write_npy(&job, grid, path);
    return job_end(&job);
}

const char *sphgrid_mpi_status_message(sphgrid_status status) {
    switch (status) {
    case SPHGRID_MPI_ERROR_COMM:
        return "MPI is not running, or the communicator is null or an intercommunicator";
    case SPHGRID_MPI_ERROR_LAYOUT:
        return "the layout has an unknown kind, a root that is no rank, more blocks than ranks, or blocks for probes";
    case SPHGRID_MPI_ERROR_MEMORY:
        return "a rank could not allocate memory";
    case SPHGRID_MPI_ERROR_CALLS_DIFFER:
        return "the ranks made different calls, or gave different paths";
    case SPHGRID_MPI_ERROR_LAYOUTS_DIFFER:
        return "the ranks gave different layouts";
    case SPHGRID_MPI_ERROR_VIEWS_DIFFER:
        return "the ranks gave different views or probes; every member must have the same bits on all";
    case SPHGRID_MPI_ERROR_SETTINGS_DIFFER:
        return "the ranks gave different methods, kernels, numbers of fields or estimators";
    case SPHGRID_MPI_ERROR_GHOSTS:
        return "the estimator's ghosts and partial must be 0, since the MPI companion finds the ghosts";
    case SPHGRID_MPI_ERROR_FILE_OPEN:
        return "the file could not be opened: its directory must exist, be writable, and be shared by all ranks, and "
               "its name must not be too long";
    case SPHGRID_MPI_ERROR_FILE_WRITE:
        return "the file could not be written in full or take its name: check the free space, the quota, the limit on "
               "a file's size and the path";
    default:
        return sphgrid_status_message(status);
    }
}

#include "sphgrid_mpi/fortran.h"
