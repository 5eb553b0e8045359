/*
 * One call on one rank: its checked arguments, and the way a failure reaches all ranks.
 *
 * A rank that fails only records the status and skips its local work. It still goes on to the next all_succeed, which
 * every rank reaches, and no other collective comes between. So no rank is ever left waiting.
 */
#ifndef SPHGRID_MPI_JOB_H
#define SPHGRID_MPI_JOB_H

#include <stdlib.h>

#include "blocks.h"

/* An inbox holds two buffers, so every count that MPI is given stays below 2^31. */
enum { SMALLEST_BUFFER = 1 << 10, DEFAULT_BUFFER = 1 << 23, LARGEST_BUFFER = 1 << 29 };

typedef struct {
    MPI_Comm host_comm, comm;
    int rank, ranks;
    /* This rank's first failure. */
    sphgrid_status status;
    /* Set once all ranks know of a failure. From then on nothing communicates. */
    int stopped;

    sphgrid_mpi_layout layout;
    sphgrid_view view;
    sphgrid_settings settings;
    sphgrid_kernel_spec kernel;
    sphgrid_estimator estimator;
    sphgrid_particles particles;
    size_t fields;

    cell_range whole, own;
    /* Only for SPHGRID_MPI_BLOCKS. */
    block_grid blocks;
    /* The particles on the ranks before this one. */
    uint64_t first_index;
} mpi_job;

/* Records a failure, and tells whether this rank has had none. */
static int require(mpi_job *job, int condition, sphgrid_status failure) {
    if (!condition && job->status == SPHGRID_OK) job->status = failure;
    return job->status == SPHGRID_OK;
}

/* Takes a status of the core. Those that only repeat what the report counts are no failures. */
static int succeeds(mpi_job *job, sphgrid_status status) {
    const int is_counted = status == SPHGRID_ERROR_INVALID_PARTICLES || status == SPHGRID_ERROR_OVERSIZED_PARTICLES ||
                           status == SPHGRID_ERROR_OVERGROWN_CELLS || status == SPHGRID_ERROR_OUTSIDE_WALLS ||
                           status == SPHGRID_ERROR_UNCERTAIN;
    return require(job, status == SPHGRID_OK || is_counted, status);
}

/* Zeroed memory, or NULL if this rank has failed. */
static void *allocate(mpi_job *job, size_t count, size_t size) {
    void *memory = job->status == SPHGRID_OK ? calloc(most(count, 1), size) : NULL;
    require(job, memory != NULL, SPHGRID_MPI_ERROR_MEMORY);
    return memory;
}

/* Collective. Gives every rank the status of the lowest one that has failed. */
static int all_succeed(mpi_job *job) {
    if (job->stopped) return 0;
    int first[2] = {job->status == SPHGRID_OK ? job->ranks : job->rank, job->status};
    MPI_Allreduce(MPI_IN_PLACE, first, 1, MPI_2INT, MPI_MINLOC, job->comm);
    job->status = first[1];
    job->stopped = job->status != SPHGRID_OK;
    return !job->stopped;
}

/* Collective. Whether no rank has failed and some rank has more to do. */
static int any_continues(mpi_job *job, int continues) {
    if (!all_succeed(job)) return 0;
    MPI_Allreduce(MPI_IN_PLACE, &continues, 1, MPI_INT, MPI_LOR, job->comm);
    return continues;
}

/* The size that a caller's struct claims, under the core's rules, or 0. */
static size_t struct_size(mpi_job *job, const void *theirs) {
    size_t size = 0;
    if (theirs) memcpy(&size, theirs, sizeof size);
    const int is_usable = size > 0 && size <= 4096 && size % sizeof size == 0;
    require(job, is_usable, theirs ? SPHGRID_ERROR_STRUCT_SIZE : SPHGRID_ERROR_POINTER);
    return is_usable ? size : 0;
}

/* Copies a struct of any version into a zeroed one of ours. */
static int read_struct(mpi_job *job, void *ours, size_t our_size, const void *theirs) {
    const size_t size = struct_size(job, theirs);
    if (size > 0) memcpy(ours, theirs, least(size, our_size));
    memcpy(ours, &our_size, sizeof our_size);
    for (size_t i = our_size; i < size; i++) require(job, ((const char *)theirs)[i] == 0, SPHGRID_ERROR_STRUCT_SIZE);
    return job->status == SPHGRID_OK;
}

/* Fills a struct of any version, which keeps its size. NULL is ignored. */
static void write_struct(mpi_job *job, void *theirs, const void *ours, size_t our_size) {
    const size_t size = theirs ? struct_size(job, theirs) : 0;
    if (size == 0) return;
    memset(theirs, 0, size);
    memcpy(theirs, ours, least(size, our_size));
    memcpy(theirs, &size, sizeof size);
}

static int mpi_is_running(void) {
    int has_begun = 0, has_ended = 0;
    MPI_Initialized(&has_begun);
    MPI_Finalized(&has_ended);
    return has_begun && !has_ended;
}

static int job_join(mpi_job *job, MPI_Comm comm) {
    int is_unusable = 1;
    memset(job, 0, sizeof *job);
    job->host_comm = comm;
    job->comm = MPI_COMM_NULL;
    if (mpi_is_running() && comm != MPI_COMM_NULL) MPI_Comm_test_inter(comm, &is_unusable);
    job->stopped = is_unusable;
    if (!require(job, !is_unusable, SPHGRID_MPI_ERROR_COMM)) return 0;
    MPI_Comm_rank(comm, &job->rank);
    MPI_Comm_size(comm, &job->ranks);
    return 1;
}

static void job_read_layout(mpi_job *job, const sphgrid_mpi_layout *layout, const sphgrid_view *view) {
    sphgrid_mpi_layout *ours = &job->layout;
    size_t cell_count;
    if (!read_struct(job, ours, sizeof *ours, layout) || !read_struct(job, &job->view, sizeof job->view, view)) return;
    if (!succeeds(job, sphgrid_view_cell_count(&job->view, &cell_count))) return;
    const int is_known = ours->kind <= SPHGRID_MPI_BLOCKS && ours->root >= 0 && ours->root < job->ranks;
    if (!require(job, is_known, SPHGRID_MPI_ERROR_LAYOUT)) return;
    if (ours->buffer_bytes == 0) ours->buffer_bytes = DEFAULT_BUFFER;
    ours->buffer_bytes = least(most(ours->buffer_bytes, SMALLEST_BUFFER), LARGEST_BUFFER);

    job->whole = window_of(&job->view);
    if (ours->kind == SPHGRID_MPI_BLOCKS) {
        const int fits = choose_blocks(&job->blocks, &job->view, ours->blocks, (size_t)job->ranks);
        if (require(job, fits, SPHGRID_MPI_ERROR_LAYOUT)) job->own = block_of_rank(&job->blocks, job->rank);
    } else if (ours->kind == SPHGRID_MPI_ALL || job->rank == ours->root) {
        job->own = job->whole;
    }
}

static void job_set_fields(mpi_job *job, size_t field_count) {
    job->fields = most(field_count, 1);
    require(job, job->fields <= SPHGRID_MAX_FIELDS, SPHGRID_ERROR_FIELDS);
    require(job, range_size(&job->whole) <= SIZE_MAX / 16 / job->fields, SPHGRID_ERROR_TOO_LARGE);
}

static void job_read_input(mpi_job *job, const sphgrid_settings *settings, const sphgrid_particles *particles) {
    read_struct(job, &job->settings, sizeof job->settings, settings);
    read_struct(job, &job->particles, sizeof job->particles, particles);
    job_set_fields(job, job->settings.field_count);
    job->kernel.size = sizeof job->kernel;
    if (require(job, most(job->particles.field_count, 1) == job->fields, SPHGRID_ERROR_FIELDS) && job->settings.kernel)
        succeeds(job, sphgrid_kernel_describe(job->settings.kernel, &job->kernel));
}

static void job_check_grid(mpi_job *job, const double *grid, size_t grid_length) {
    if (range_size(&job->own) == 0) return;
    require(job, grid != NULL && (uintptr_t)grid % sizeof *grid == 0, SPHGRID_ERROR_POINTER);
    require(job, grid_length == range_size(&job->own) * job->fields, SPHGRID_ERROR_GRID_SIZE);
}

/* FNV-1a, continued from `hash`. */
static uint64_t add_to_hash(uint64_t hash, const void *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) hash = (hash ^ ((const unsigned char *)bytes)[i]) * UINT64_C(0x100000001b3);
    return hash;
}

/* Collective. A value is the same everywhere if its greatest and its complement's greatest are complements. */
static void require_same(mpi_job *job, uint64_t hash, sphgrid_status failure) {
    uint64_t greatest[2] = {hash, ~hash};
    MPI_Allreduce(MPI_IN_PLACE, greatest, 2, MPI_UINT64_T, MPI_MAX, job->comm);
    require(job, greatest[0] == ~greatest[1], failure);
}

/* Collective. Tells whether all ranks have good arguments, and the same ones. */
static int job_start(mpi_job *job, const char *call, const char *path) {
    if (job->stopped) return 0;
    // Ranks could not agree on a failure of the communication itself, so that must end the run.
    if (MPI_Comm_dup(job->host_comm, &job->comm) != MPI_SUCCESS) MPI_Abort(job->host_comm, SPHGRID_MPI_ERROR_COMM);
    MPI_Comm_set_errhandler(job->comm, MPI_ERRORS_ARE_FATAL);
    if (!all_succeed(job)) return 0;

    const uint64_t seed = UINT64_C(0xcbf29ce484222325), form[2] = {job->settings.method, job->fields};
    const uint64_t of_call = add_to_hash(add_to_hash(seed, call, strlen(call)), path, strlen(path));
    uint64_t of_settings = add_to_hash(seed, form, sizeof form);
    of_settings = add_to_hash(of_settings, &job->kernel, sizeof job->kernel);
    of_settings = add_to_hash(of_settings, &job->estimator, sizeof job->estimator);
    require_same(job, of_call, SPHGRID_MPI_ERROR_CALLS_DIFFER);
    require_same(job, add_to_hash(seed, &job->layout, sizeof job->layout), SPHGRID_MPI_ERROR_LAYOUTS_DIFFER);
    require_same(job, add_to_hash(seed, &job->view, sizeof job->view), SPHGRID_MPI_ERROR_VIEWS_DIFFER);
    require_same(job, of_settings, SPHGRID_MPI_ERROR_SETTINGS_DIFFER);

    const uint64_t count = job->particles.count;
    MPI_Scan(&count, &job->first_index, 1, MPI_UINT64_T, MPI_SUM, job->comm);
    job->first_index -= count;
    return all_succeed(job);
}

static sphgrid_status job_end(mpi_job *job) {
    if (job->comm != MPI_COMM_NULL) MPI_Comm_free(&job->comm);
    return job->status;
}

#endif
