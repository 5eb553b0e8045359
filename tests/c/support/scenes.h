/* A tour of every output, method, estimator and back end, with checks on each answer.
 * The tests of being a good guest each take this tour under the conditions that some host imposes. */
#ifndef SCENES_H
#define SCENES_H

#include <sphgrid.h>

/* How the host runs the library. All zeros are the plainest way. */
typedef struct {
    int minimum_workspace;
    size_t misalignment; /* of tables and workspaces, which still end exactly where their allocation does */
    sphgrid_parallel_for parallel_for;
    void *context;
    double length_unit, mass_unit; /* 0 is 1 */
} host;

size_t scene_count(void);
const char *scene_name(size_t index);

/* Runs one scene and checks it. Returns its output, for the caller to free. */
double *scene_run(size_t index, host how, size_t *length);

void scenes_run_all(host how);

/* A parallel-for on the calling thread, last task first. */
void backwards_for(void *context, size_t count, void (*task)(void *data, size_t index), void *data);

#endif
