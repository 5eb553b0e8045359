/* Cells as they travel between ranks: short runs, each with its place in the receiver's array. */
#ifndef SPHGRID_MPI_RUNS_H
#define SPHGRID_MPI_RUNS_H

#include "exchange.h"

enum { RUN_LENGTH = 32 };

typedef struct {
    uint64_t offset, length;
    double values[RUN_LENGTH];
} cell_run;

/* Runs of zeros are not sent. */
static void post_cells(record_exchange *exchange, int rank, size_t offset, const double *values, size_t count) {
    static const double zeros[RUN_LENGTH];
    for (size_t done = 0; done < count; done += RUN_LENGTH) {
        const size_t length = least(RUN_LENGTH, count - done);
        if (memcmp(values + done, zeros, length * sizeof *values) == 0) continue;
        cell_run *run = exchange_post(exchange, rank);
        run->offset = offset + done;
        run->length = length;
        memcpy(run->values, values + done, length * sizeof *values);
    }
}

/* Two record_receivers, whose context is the array. */
static void add_runs(void *array, const void *records, size_t count) {
    const cell_run *runs = records;
    for (size_t i = 0; i < count; i++) {
        double *cells = (double *)array + runs[i].offset;
        for (size_t j = 0; j < runs[i].length; j++) cells[j] += runs[i].values[j];
    }
}

static void copy_runs(void *array, const void *records, size_t count) {
    const cell_run *runs = records;
    for (size_t i = 0; i < count; i++)
        memcpy((double *)array + runs[i].offset, runs[i].values, runs[i].length * sizeof(double));
}

#endif
