/* Settles what the command line leaves open, from the snapshot. */
#ifndef PLAN_H
#define PLAN_H

#include "options.h"
#include "reader.h"

sphgrid_kernel_spec plan_kernel(const options *chosen, const snapshot *source);

/* An open snapshot is read once to frame it, unless its centre and width are given.
 * `support_per_h` is 0 if the file's smoothing lengths are not used. */
sphgrid_view plan_view(const options *chosen, const snapshot *source, double support_per_h);

#endif
