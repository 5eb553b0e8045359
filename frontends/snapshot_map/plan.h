/* Settles what the command line leaves open, from the snapshot, and says what had to be assumed. */
#ifndef PLAN_H
#define PLAN_H

#include "options.h"
#include "reader.h"

/* Puts the options' box, boundaries and dimension in place of the header's. */
void plan_space(const options *chosen, snapshot_header *header);

/* Divides the header's units by the Hubble parameter. */
void plan_units(const options *chosen, snapshot_header *header, int may_speak);

/* Sets the estimator and its neighbours where they are not given. */
void plan_estimator(options *chosen, const snapshot *source);

/* Whether a tessellation of these particles is a moving mesh whose true volumes can be read. */
int plan_volumes(const options *chosen, const snapshot *source);

sphgrid_kernel_spec plan_kernel(const options *chosen, const snapshot *source);

#endif
