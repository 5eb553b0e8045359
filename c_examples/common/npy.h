/* Writes arrays of doubles in NumPy's .npy format, version 1.0. */
#ifndef NPY_H
#define NPY_H

#include <stdint.h>
#include <string.h>

#include "whole_file.h"

/* `shape` lists up to four extents, the slowest first: {ny, nx} for a map. Errors stay in the stream. */
static inline void npy_write(FILE *stream, const double *values, int dimensions, const size_t *shape) {
    const uint16_t one = 1;
    const char byte_order = *(const unsigned char *)&one ? '<' : '>';

    /* Magic, version and the length of the text, which is padded so that the values start at byte 192. */
    enum { TEXT_BYTES = 182 };
    const unsigned char preamble[10] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, TEXT_BYTES, 0};
    fwrite(preamble, 1, sizeof preamble, stream);

    size_t count = 1;
    int written = fprintf(stream, "{'descr': '%cf8', 'fortran_order': False, 'shape': (", byte_order);
    for (int axis = 0; axis < dimensions; axis++) {
        written += fprintf(stream, "%zu, ", shape[axis]);
        count *= shape[axis];
    }
    fprintf(stream, "%-*s\n", TEXT_BYTES - written - 1, ")}");
    fwrite(values, sizeof *values, count, stream);
}

/* Returns 0, or -1 with errno set. */
static inline int npy_save(const char *path, const double *values, int dimensions, const size_t *shape) {
    whole_file file;
    if (whole_file_open(&file, path) != 0) return -1;
    npy_write(file.stream, values, dimensions, shape);
    return whole_file_commit(&file);
}

#endif
