/* Reads a snapshot's particles, in chunks of bounded size or all at once. */
#ifndef READER_H
#define READER_H

#include "snapshot.h"

enum { CHUNK_PARTICLES = 1 << 20, MOST_VALUES = 32 };

/* What to read besides positions and masses. */
typedef struct {
    int values_only; /* leaves out even those */
    int h;
    int volume;   /* each cell's own, or its mass over its density */
    int velocity; /* the peculiar one */
    int value_count;
    dataset_column values[MOST_VALUES]; /* one without a dataset is the number of the row, from 1 */
} snapshot_request;

/* What was not requested is NULL. */
typedef struct {
    uint64_t first; /* counted through all the files */
    size_t count;
    double *memory;              /* the one allocation */
    double *position, *velocity; /* [count][3] */
    double *mass, *h, *volume, *values[MOST_VALUES];
} snapshot_chunk;

/* Checks in every file that the request can be met, without reading any particle. */
void snapshot_check(const snapshot *source, const snapshot_request *request);

/* Hands each chunk in turn to `visit`, and shows the progress of `activity` if there are many. */
void snapshot_read(const snapshot *source, const snapshot_request *request, const char *activity,
                   void (*visit)(void *context, const snapshot_chunk *chunk), void *context);

/* The caller frees the result's `memory`. */
snapshot_chunk snapshot_read_all(const snapshot *source, const snapshot_request *request);

#endif
