/* How snapshot_map speaks up and gives up. */
#ifndef MESSAGES_H
#define MESSAGES_H

#include <sphgrid.h>
#include <stdio.h>
#include <stdlib.h>

enum { EXIT_USAGE = 2, EXIT_SKIPPED_PARTICLES = 3 };

/* Both take printf's arguments. */
#define NOTE(...) (fputs("snapshot_map: ", stderr), fprintf(stderr, __VA_ARGS__), fputc('\n', stderr))
#define FAIL(...) (NOTE(__VA_ARGS__), exit(EXIT_FAILURE))

static inline void require(sphgrid_status status) {
    if (status != SPHGRID_OK) FAIL("%s", sphgrid_status_message(status));
}

/* Zeroed memory, or the end of the program. */
static inline void *allocate(size_t count, size_t size, const char *purpose) {
    void *memory = calloc(count ? count : 1, size);
    if (!memory) FAIL("not enough memory for %s (%.3g GB)", purpose, 1e-9 * (double)count * (double)size);
    return memory;
}

#endif
