/* One map in the making. */
#ifndef JOB_H
#define JOB_H

#include "options.h"
#include "sample.h"

typedef struct {
    options chosen;
    snapshot source;
    snapshot_request request;
    int mean_value, line_value, width_value; /* their places among the request's values, or -1 */
    sphgrid_kernel_spec kernel;
    sphgrid_view view;
    sphgrid_settings settings;
    sphgrid_scatter *scatter;
    particle_sample sample;
    double *maps; /* the density, and then the density of mass * value if a mean is wanted */
    size_t cells; /* of each of those */
} job;

#endif
