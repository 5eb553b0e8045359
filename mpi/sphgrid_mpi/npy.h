/*
 * Writes the grid as one .npy file.
 *
 * A block's rows lie scattered through the file, and file systems are slow at such small writes. Collective MPI-IO
 * would gather them, but it need not tell all ranks of a failure, nor return on all. So the file is cut into stripes
 * here, and in each pass every writer gathers one stripe and writes it with one independent call.
 */
#ifndef SPHGRID_MPI_NPY_H
#define SPHGRID_MPI_NPY_H

#include <stdio.h>

#include "runs.h"

enum { NPY_HEADER_BYTES = 192 };

static void format_npy_header(const mpi_job *job, char header[NPY_HEADER_BYTES]) {
    const uint16_t one = 1;
    const char byte_order = *(const unsigned char *)&one ? '<' : '>';
    // The magic, version 1.0, and the length of the text that follows.
    const unsigned char preamble[10] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, NPY_HEADER_BYTES - 10, 0};
    memcpy(header, preamble, sizeof preamble);

    char *end = header + sizeof preamble;
    end += sprintf(end, "{'descr': '%cf8', 'fortran_order': False, 'shape': (", byte_order);
    if (job->fields > 1) end += sprintf(end, "%zu, ", job->fields);
    if (job->view.output == SPHGRID_VOLUME) end += sprintf(end, "%zu, ", job->whole.cells[2]);
    end += sprintf(end, "%zu, %zu)}", job->whole.cells[1], job->whole.cells[0]);
    memset(end, ' ', (size_t)(header + NPY_HEADER_BYTES - end));
    header[NPY_HEADER_BYTES - 1] = '\n';
}

/* How many of this rank's values come before this place in the whole grid. */
static size_t own_values_before(const mpi_job *job, size_t offset) {
    const cell_range *own = &job->own;
    size_t cell[3], before = range_cell(&job->whole, offset, cell);
    int is_inside = 1;
    for (int axis = 2; axis >= 0; axis--) {
        before *= own->cells[axis];
        if (is_inside && cell[axis] > own->start[axis])
            before += least(cell[axis] - own->start[axis], own->cells[axis]);
        is_inside = is_inside && cell[axis] >= own->start[axis] && cell[axis] < range_end(own, axis);
    }
    return before;
}

/* Posts this rank's values among those from `first` to before `end` of the whole grid. */
static void post_stripe(record_exchange *exchange, const double *grid, int writer, size_t first, size_t end) {
    const mpi_job *job = exchange->job;
    const size_t own_end = own_values_before(job, end);
    for (size_t next = own_values_before(job, first); next < own_end;) {
        size_t cell[3];
        const size_t field = range_cell(&job->own, next, cell);
        const size_t count = least(range_end(&job->own, 0) - cell[0], own_end - next);
        post_cells(exchange, writer, range_offset(&job->whole, field, cell) - first, grid + next, count);
        next += count;
    }
}

static MPI_File open_file(mpi_job *job, char *path, int mode) {
    MPI_File file = MPI_FILE_NULL;
    const int is_open = MPI_File_open(MPI_COMM_SELF, path, mode, MPI_INFO_NULL, &file) == MPI_SUCCESS;
    require(job, is_open, SPHGRID_MPI_ERROR_FILE_OPEN);
    if (is_open) MPI_File_set_errhandler(file, MPI_ERRORS_RETURN);
    return is_open ? file : MPI_FILE_NULL;
}

/* A full disk can show as a short count alone. */
static void write_bytes(mpi_job *job, MPI_File file, size_t offset, void *bytes, size_t count) {
    MPI_Status status;
    int written = 0;
    if (MPI_File_write_at(file, (MPI_Offset)offset, bytes, (int)count, MPI_BYTE, &status) == MPI_SUCCESS)
        MPI_Get_count(&status, MPI_BYTE, &written);
    require(job, written == (int)count, SPHGRID_MPI_ERROR_FILE_WRITE);
}

static void close_file(mpi_job *job, MPI_File *file) {
    if (*file == MPI_FILE_NULL) return;
    require(job, MPI_File_sync(*file) == MPI_SUCCESS, SPHGRID_MPI_ERROR_FILE_WRITE);
    require(job, MPI_File_close(file) == MPI_SUCCESS, SPHGRID_MPI_ERROR_FILE_WRITE);
}

static void create_file(mpi_job *job, char *path) {
    char header[NPY_HEADER_BYTES];
    format_npy_header(job, header);
    // A run that was killed may have left one.
    remove(path);
    MPI_File file = open_file(job, path, MPI_MODE_WRONLY | MPI_MODE_CREATE | MPI_MODE_EXCL);
    if (file != MPI_FILE_NULL) write_bytes(job, file, 0, header, sizeof header);
    close_file(job, &file);
}

/* Collective. Each writer has one stretch of the file, so a small file has few writers. */
static void write_values(mpi_job *job, const double *grid, char *path) {
    const size_t total = range_size(&job->whole) * job->fields;
    const size_t width = least(job->layout.buffer_bytes / sizeof *grid, total);
    const size_t passes = divide_up(divide_up(total, width), (size_t)job->ranks), stretch = passes * width;
    const int has_values = job->layout.kind == SPHGRID_MPI_BLOCKS || job->rank == job->layout.root;
    const size_t own_first = (size_t)job->rank * stretch;

    MPI_File file = own_first < total ? open_file(job, path, MPI_MODE_WRONLY) : MPI_FILE_NULL;
    double *stripe = allocate(job, width, sizeof *stripe);
    record_exchange exchange;
    exchange_open(&exchange, job, sizeof(cell_run), copy_runs, stripe);
    for (size_t pass = 0; pass < passes && !job->stopped; pass++) {
        memset(stripe, 0, width * sizeof *stripe);
        for (size_t first = pass * width; has_values && first < total; first += stretch)
            post_stripe(&exchange, grid, (int)(first / stretch), first, least(first + width, total));
        const size_t first = own_first + pass * width;
        if (exchange_finish(&exchange) && first < total) {
            const size_t bytes = least(width, total - first) * sizeof *stripe;
            write_bytes(job, file, NPY_HEADER_BYTES + first * sizeof *stripe, stripe, bytes);
        }
    }
    close_file(job, &file);
    exchange_free(&exchange);
    free(stripe);
}

/* Collective. */
static void write_npy(mpi_job *job, const double *grid, const char *path) {
    char *partial = allocate(job, strlen(path) + sizeof ".partial", 1);
    const int names_file = partial && job->rank == 0;
    if (partial) sprintf(partial, "%s.partial", path);
    if (names_file) create_file(job, partial);
    if (all_succeed(job)) write_values(job, grid, partial);
    if (all_succeed(job) && names_file) require(job, rename(partial, path) == 0, SPHGRID_MPI_ERROR_FILE_WRITE);
    if (job->status != SPHGRID_OK && names_file) remove(partial);
    // No rank returns before the partial file is gone, one way or the other.
    all_succeed(job);
    MPI_Barrier(job->comm);
    free(partial);
}

#endif
