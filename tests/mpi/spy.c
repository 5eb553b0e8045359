#define _XOPEN_SOURCE 700
#include "spy.h"

#include <errno.h>
#include <fcntl.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

spy_state spy;

/* Each allocation starts with its size. */
enum { PREFIX = 16 };

static size_t size_of(void *memory) { return memory ? *(size_t *)((char *)memory - PREFIX) : 0; }

static void *track(char *whole, size_t old_bytes, size_t bytes) {
    if (!whole) return NULL;
    *(size_t *)whole = bytes;
    spy.bytes += bytes - old_bytes;
    if (spy.bytes > spy.peak_bytes) spy.peak_bytes = spy.bytes;
    return whole + PREFIX;
}

static int is_refused(void) { return ++spy.allocations == spy.failing_allocation; }

void *spy_calloc(size_t count, size_t size) {
    return is_refused() ? NULL : track(calloc(PREFIX + count * size, 1), 0, count * size);
}

void *spy_realloc(void *memory, size_t bytes) {
    const size_t old_bytes = size_of(memory);
    char *whole = memory ? (char *)memory - PREFIX : NULL;
    return is_refused() ? NULL : track(realloc(whole, PREFIX + bytes), old_bytes, bytes);
}

void spy_free(void *memory) {
    spy.bytes -= size_of(memory);
    if (memory) free((char *)memory - PREFIX);
}

static size_t note_transfer(int count, MPI_Datatype type) {
    int size;
    MPI_Type_size(type, &size);
    const size_t bytes = (size_t)count * (size_t)size;
    if (bytes > spy.largest_transfer) spy.largest_transfer = bytes;
    return bytes;
}

static size_t intake;

int MPI_Irecv(void *data, int count, MPI_Datatype type, int source, int tag, MPI_Comm comm, MPI_Request *request) {
    intake += note_transfer(count, type);
    if (intake > spy.largest_intake) spy.largest_intake = intake;
    return PMPI_Irecv(data, count, type, source, tag, comm, request);
}

int MPI_Wait(MPI_Request *request, MPI_Status *status) {
    intake = 0;
    return PMPI_Wait(request, status);
}

int MPI_Reduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, int root, MPI_Comm comm) {
    note_transfer(count, type);
    return PMPI_Reduce(in, out, count, type, op, root, comm);
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
    note_transfer(count, type);
    return PMPI_Allreduce(in, out, count, type, op, comm);
}

ssize_t spy_write(int file, const void *bytes, size_t count) {
    static int calls;
    note_transfer((int)count, MPI_BYTE);
    if (spy.writes_are_short && count > 999) count = 999;
    if (spy.disk_bytes && count > spy.disk_bytes - spy.bytes_written) count = spy.disk_bytes - spy.bytes_written;
    if (count == 0 || (spy.writes_are_short && ++calls % 3 == 0)) {
        errno = count == 0 ? ENOSPC : EINTR;
        return -1;
    }
    spy.bytes_written += count;
    return write(file, bytes, count);
}

int __real_open64(const char *path, int flags, int mode);

int __wrap_open64(const char *path, int flags, int mode) {
    static char remembered_name[4096];
    static int remembered_file = -1;
    if ((flags & O_CREAT) || !strstr(path, ".partial")) return __real_open64(path, flags, mode);
    if (spy.other_file) return __real_open64(spy.other_file, flags, mode);
    if (!spy.remembers_names) return __real_open64(path, flags, mode);
    if (strcmp(path, remembered_name) != 0) {
        if (remembered_file >= 0) close(remembered_file);
        remembered_file = __real_open64(path, flags, mode);
        snprintf(remembered_name, sizeof remembered_name, "%s", path);
    }
    return dup(remembered_file);
}

int MPI_Comm_size(MPI_Comm comm, int *ranks) {
    *ranks = spy.pretended_ranks;
    return spy.pretended_ranks ? MPI_SUCCESS : PMPI_Comm_size(comm, ranks);
}

int MPI_Comm_rank(MPI_Comm comm, int *rank) {
    *rank = spy.pretended_rank;
    return spy.pretended_ranks ? MPI_SUCCESS : PMPI_Comm_rank(comm, rank);
}
