/* What sphgrid_mpi.f90 binds to: the entry points, with Fortran's handle for the communicator. */
#ifndef SPHGRID_MPI_FORTRAN_H
#define SPHGRID_MPI_FORTRAN_H

#include "job.h"

/* MPI_Comm_f2c ends the program if MPI is not running. */
static MPI_Comm from_fortran(int comm) { return mpi_is_running() ? MPI_Comm_f2c((MPI_Fint)comm) : MPI_COMM_NULL; }

sphgrid_status sphgrid_mpi_fortran_local_cells(int comm, const void *layout, const void *view, size_t *start,
                                               size_t *cells) {
    return sphgrid_mpi_local_cells(from_fortran(comm), layout, view, start, cells);
}

sphgrid_status sphgrid_mpi_fortran_deposit(int comm, const void *layout, const void *view, const void *settings,
                                           const void *particles, double *grid, size_t length, void *report) {
    return sphgrid_mpi_deposit(from_fortran(comm), layout, view, settings, particles, grid, length, report);
}

sphgrid_status sphgrid_mpi_fortran_estimate(int comm, const void *layout, const void *view, const void *settings,
                                            const void *estimator, const void *particles, double *grid, size_t length,
                                            void *report) {
    return sphgrid_mpi_estimate(from_fortran(comm), layout, view, settings, estimator, particles, grid, length, report);
}

sphgrid_status sphgrid_mpi_fortran_probes(int comm, const void *layout, const void *probes, const void *settings,
                                          const void *particles, double *values, size_t length, void *report) {
    return sphgrid_mpi_probes(from_fortran(comm), layout, probes, settings, particles, values, length, report);
}

sphgrid_status sphgrid_mpi_fortran_write_npy(int comm, const void *layout, const void *view, size_t fields,
                                             const double *grid, size_t length, const char *path) {
    return sphgrid_mpi_write_npy(from_fortran(comm), layout, view, fields, grid, length, path);
}

#endif
