/* Watches the companion: its allocator and `write` are renamed, `open` is wrapped, and
 * MPI's profiling interface sees its calls. */
#ifndef SPY_H
#define SPY_H

#include <stddef.h>

typedef struct {
    /* The companion's memory. */
    size_t bytes, peak_bytes, allocations;
    /* If not 0, the allocation with this number fails. */
    size_t failing_allocation;
    /* The most bytes in one message or write, and in the receives that were posted at one time. */
    size_t largest_transfer, largest_intake;
    /* If disk_bytes is not 0, the disk is full once that many are written. Short writes are also interrupted. */
    size_t bytes_written, disk_bytes;
    int writes_are_short;
    /* As on NFS, a partial file's name leads to the file that it stood for when this rank last opened it. Or it leads
     * to `other_file`, if that is set. */
    int remembers_names;
    const char *other_file;
    /* If not 0, MPI claims to have this many ranks, and this one to be pretended_rank. */
    int pretended_ranks, pretended_rank;
} spy_state;

extern spy_state spy;

#endif
