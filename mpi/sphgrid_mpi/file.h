/*
 * One rank's writing to a file, through POSIX calls, which return every failure.
 *
 * MPI-IO does not: it ends the run if the host has made file errors fatal, and under Open MPI 4.1 if the path is long.
 * MPICH takes what stands before a colon for the name of a file system.
 */
#ifndef SPHGRID_MPI_FILE_H
#define SPHGRID_MPI_FILE_H

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "job.h"

enum { NO_FILE = -1 };

static int open_file(mpi_job *job, const char *path, int flags) {
    int file;
    do file = open(path, O_RDWR | flags, 0666);
    while (file == NO_FILE && errno == EINTR);
    require(job, file != NO_FILE, SPHGRID_MPI_ERROR_FILE_OPEN);
    return file;
}

/* Whether a file that has just been opened starts with these bytes. */
static int starts_with(int file, const unsigned char *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        unsigned char byte;
        ssize_t got;
        do got = read(file, &byte, 1);
        while (got < 0 && errno == EINTR);
        if (got != 1 || byte != bytes[i]) return 0;
    }
    return 1;
}

/* A write beyond the process's limit on the size of a file raises SIGXFSZ, which ends the run. */
static int is_within_size_limit(size_t end) {
    struct rlimit limit;
    return getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY || end <= limit.rlim_cur;
}

static void write_bytes(mpi_job *job, int file, size_t offset, const void *bytes, size_t count) {
    int is_good = is_within_size_limit(offset + count) && lseek(file, (off_t)offset, SEEK_SET) == (off_t)offset;
    for (size_t done = 0; is_good && done < count;) {
        const ssize_t written = write(file, (const char *)bytes + done, count - done);
        is_good = written > 0 || (written < 0 && errno == EINTR);
        if (written > 0) done += (size_t)written;
    }
    require(job, is_good, SPHGRID_MPI_ERROR_FILE_WRITE);
}

/* A network file system may tell of a full disk only here. EINVAL is from one that has nothing to sync. */
static void close_file(mpi_job *job, int file) {
    if (file == NO_FILE) return;
    int result;
    do result = fsync(file);
    while (result != 0 && errno == EINTR);
    require(job, result == 0 || errno == EINVAL, SPHGRID_MPI_ERROR_FILE_WRITE);
    require(job, close(file) == 0 || errno == EINTR, SPHGRID_MPI_ERROR_FILE_WRITE);
}

#endif
