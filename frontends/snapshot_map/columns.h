/* Offers a particle type's datasets to the recorder, under the names and in the units that its code's adapter gives. */
#ifndef COLUMNS_H
#define COLUMNS_H

#include <sphgrid_recorder.h>

#include "reader.h"

typedef struct {
    const char *name;
    snapshot source;
    snapshot_request request;
    const char *h_name;       /* what its smoothing lengths are called, if the request has them */
    snapshot_chunk particles; /* their positions, masses and sizes, once they are read */
    struct quantity *quantities;
} particle_type;

/* The units of the running code, which the settings are in. SWIFT's differ from those of its snapshots. */
snapshot_units units_of_run(const snapshot_header *header);

/* What turns a number in the file's unit into one in the run's. Both are 0 if the file states none. */
static inline double to_run(double in_file, double in_run) { return in_run > 0 ? in_file / in_run : 1; }

/* The type must stay in place until it is freed. */
void columns_offer(sphgrid_recorder *recorder, particle_type *type);
void columns_free(particle_type *type);

#endif
