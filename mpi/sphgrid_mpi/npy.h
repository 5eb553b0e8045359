/*
 * Writes the grid as one .npy file.
 *
 * A block's rows lie scattered through the file, and file systems are slow at such small writes. Collective MPI-IO
 * would gather them, but it need not tell all ranks of a failure, nor return on all. So the file is cut into stripes
 * here, and in each pass every writer gathers one stripe and writes it on its own.
 *
 * NFS remembers on each node which file a name stood for. So each call works under a name of its own, and the file
 * starts with that call's token until every writer has found the token there.
 */
#ifndef SPHGRID_MPI_NPY_H
#define SPHGRID_MPI_NPY_H

#include <stdio.h>
#include <time.h>

#include "file.h"
#include "runs.h"

enum { NPY_HEADER_BYTES = 192 };

/* No two writers share a page, of up to this size. NFS writes whole pages back, so one would undo the other's part. */
enum { LARGEST_PAGE_BYTES = 1 << 16 };

static void format_npy_header(const mpi_job *job, char header[NPY_HEADER_BYTES]) {
    const uint16_t one = 1;
    const char byte_order = *(const unsigned char *)&one ? '<' : '>';
    // The magic, version 1.0, and the length of the text that follows.
    const unsigned char preamble[10] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, NPY_HEADER_BYTES - 10, 0};
    memcpy(header, preamble, sizeof preamble);

    char *end = header + sizeof preamble;
    end += sprintf(end, "{'descr': '%cf8', 'fortran_order': False, 'shape': (", byte_order);
    if (job->fields > 1) end += sprintf(end, "%zu, ", job->fields);
    const uint32_t output = job->view.output;
    if (output == SPHGRID_VOLUME || output == SPHGRID_CUBE) end += sprintf(end, "%zu, ", job->whole.cells[2]);
    if (output != SPHGRID_SKY) end += sprintf(end, "%zu, ", job->whole.cells[1]);
    // A tuple of one needs its comma.
    end += sprintf(end, "%zu%s)}", job->whole.cells[0], output == SPHGRID_SKY && job->fields == 1 ? "," : "");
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

/* Collective. A number that no other call has, on this node or another. */
static uint64_t fresh_token(const mpi_job *job) {
    char node[MPI_MAX_PROCESSOR_NAME];
    int length = 0;
    MPI_Get_processor_name(node, &length);
    const double clock = MPI_Wtime();
    const uint64_t parts[] = {(uint64_t)time(NULL), (uint64_t)getpid(), (uintptr_t)job};
    uint64_t token = add_to_hash(add_to_hash(0, node, (size_t)length), parts, sizeof parts);
    token = add_to_hash(token, &clock, sizeof clock);
    MPI_Bcast(&token, 1, MPI_UINT64_T, 0, job->comm);
    return token;
}

/* PATH.<token>.partial. A long name is cut, between two letters, to leave room for that ending. */
static char *partial_path(mpi_job *job, const char *path, uint64_t token) {
    enum { LONGEST_NAME = 200, ENDING_BYTES = sizeof ".0123456789abcdef.partial" };
    const char *slash = strrchr(path, '/');
    size_t kept = least(strlen(path), (slash ? (size_t)(slash + 1 - path) : 0) + LONGEST_NAME);
    while (kept > 0 && (path[kept] & 0xc0) == 0x80) kept--;
    char *partial = allocate(job, kept + ENDING_BYTES, 1);
    if (!partial) return NULL;
    memcpy(partial, path, kept);
    snprintf(partial + kept, ENDING_BYTES, ".%016llx.partial", (unsigned long long)token);
    return partial;
}

/* Tells whether there is now such a file, which is this call's own. */
static int create_file(mpi_job *job, const char *path, uint64_t token) {
    const int file = open_file(job, path, O_CREAT | O_EXCL);
    if (file != NO_FILE) write_bytes(job, file, 0, &token, sizeof token);
    close_file(job, file);
    return file != NO_FILE;
}

/* Opens the file that rank 0 has created, and fails if the name leads to any other. */
static int join_file(mpi_job *job, const char *path, uint64_t token) {
    const int file = open_file(job, path, 0);
    if (file != NO_FILE)
        require(job, starts_with(file, (const unsigned char *)&token, sizeof token), SPHGRID_MPI_ERROR_FILE_OPEN);
    return file;
}

/* All in doubles. Each writer has one stretch of the file, and the first stretch starts with the header. */
typedef struct {
    size_t header, values, stretch, stripe;
} file_plan;

/* A stretch holds at least a buffer, so a small file has few writers. */
static file_plan plan_file(const mpi_job *job) {
    const size_t header = NPY_HEADER_BYTES / sizeof(double), page = LARGEST_PAGE_BYTES / sizeof(double);
    const size_t values = range_size(&job->whole) * job->fields;
    const size_t stripe = least(job->layout.buffer_bytes / sizeof(double), header + values);
    const size_t share = most(divide_up(header + values, (size_t)job->ranks), stripe);
    return (file_plan){header, values, divide_up(share, page) * page, stripe};
}

/* The first value that a writer gathers in a pass. Its stripe ends where that of the next pass starts. */
static size_t stripe_start(const file_plan *plan, size_t writer, size_t pass) {
    const size_t place = writer * plan->stretch + least(pass * plan->stripe, plan->stretch);
    return least(most(place, plan->header) - plan->header, plan->values);
}

/* Collective. */
static void write_values(mpi_job *job, const double *grid, const char *path, uint64_t token) {
    const file_plan plan = plan_file(job);
    const size_t length = plan.header + plan.values, rank = (size_t)job->rank;
    const size_t writers = divide_up(length, plan.stretch), passes = divide_up(least(plan.stretch, length), plan.stripe);
    const int has_values = job->layout.kind == SPHGRID_MPI_BLOCKS || job->rank == job->layout.root;

    const int file = rank < writers ? join_file(job, path, token) : NO_FILE;
    double *stripe = allocate(job, plan.stripe, sizeof *stripe);
    record_exchange exchange;
    exchange_open(&exchange, job, sizeof(cell_run), copy_runs, stripe);
    if (all_succeed(job) && rank == 0) {
        char header[NPY_HEADER_BYTES];
        format_npy_header(job, header);
        write_bytes(job, file, 0, header, sizeof header);
    }
    for (size_t pass = 0; pass < passes && !job->stopped; pass++) {
        memset(stripe, 0, plan.stripe * sizeof *stripe);
        for (size_t to = 0; has_values && to < writers; to++)
            post_stripe(&exchange, grid, (int)to, stripe_start(&plan, to, pass), stripe_start(&plan, to, pass + 1));
        const size_t first = stripe_start(&plan, rank, pass), count = stripe_start(&plan, rank, pass + 1) - first;
        if (exchange_finish(&exchange) && count > 0)
            write_bytes(job, file, (plan.header + first) * sizeof *stripe, stripe, count * sizeof *stripe);
    }
    close_file(job, file);
    exchange_free(&exchange);
    free(stripe);
}

/* Collective. */
static void write_npy(mpi_job *job, const double *grid, const char *path) {
    const uint64_t token = fresh_token(job);
    char *partial = partial_path(job, path, token);
    // The partial file's name may be the shorter, and would hide this until the end.
    require(job, job->rank > 0 || access(path, F_OK) == 0 || errno != ENAMETOOLONG, SPHGRID_MPI_ERROR_FILE_OPEN);
    const int names_file = job->status == SPHGRID_OK && job->rank == 0 && create_file(job, partial, token);
    if (all_succeed(job)) write_values(job, grid, partial, token);
    if (all_succeed(job) && names_file) require(job, rename(partial, path) == 0, SPHGRID_MPI_ERROR_FILE_WRITE);
    if (job->status != SPHGRID_OK && names_file) unlink(partial);
    // No rank returns before the partial file is gone, one way or the other.
    all_succeed(job);
    MPI_Barrier(job->comm);
    free(partial);
}

#endif
