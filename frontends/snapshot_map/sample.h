/* A bounded sample of the particles, which tells where most of them are. */
#ifndef SAMPLE_H
#define SAMPLE_H

#include <sphgrid.h>

#include "reader.h"

typedef struct {
    double position[3], support;
} sampled_particle;

typedef struct {
    double support_per_h;
    uint64_t stride;
    size_t count;
    sampled_particle *particles; /* the caller frees them */
    double least[3], most[3];    /* of all the particles, sampled or not */
} particle_sample;

particle_sample sample_begin(const snapshot *source, double support_per_h);

/* A visitor for snapshot_read. */
void sample_add(void *sample, const snapshot_chunk *chunk);

/* Frames all but the outliers, in a view of which the rotation and the period are read. Sets `centre` unless it is
 * given, and how far the particles reach from it along the view's first two axes. The sample must not be empty. */
void sample_fit(const particle_sample *sample, const sphgrid_view *view, int centre_is_given, double centre[3],
                double reach[2]);

#endif
