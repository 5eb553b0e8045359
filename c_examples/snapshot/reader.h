/* Reads one particle type of a snapshot, from one file or many, in chunks of bounded size.
 * Whatever is wrong or missing ends the program with a message that names it. */
#ifndef READER_H
#define READER_H

#include <stdint.h>

#include "header.h"

enum { CHUNK_PARTICLES = 1 << 20, PATH_BYTES = 4096 };

typedef struct {
    snapshot_header header;
    /* Piece k of many is at "<stem>.<k><extension>". A single file's whole path is in `stem`. */
    char stem[PATH_BYTES], extension[16];
    int type;
    uint64_t count;
    int has_h;
} snapshot;

/* What to read besides positions and masses. */
typedef struct {
    int h;
    const char *value; /* a dataset's name, or NULL */
    int component;     /* its column, or -1 if it should have one value a particle */
} snapshot_request;

typedef struct {
    uint64_t first; /* counted through all the files */
    size_t count;
    double *position; /* [count][3] */
    double *mass, *h, *value;
} snapshot_chunk;

/* `path` is the file, any piece of a set, or the set's name without the piece's number. */
snapshot snapshot_open(const char *path, int type);

/* Checks in every file that the request can be met, without reading any particle. */
void snapshot_check(const snapshot *source, snapshot_request request);

/* Hands each chunk in turn to `visit`, and shows the progress of `activity` if there are many. */
void snapshot_read(const snapshot *source, snapshot_request request, const char *activity,
                   void (*visit)(void *context, const snapshot_chunk *chunk), void *context);

#endif
