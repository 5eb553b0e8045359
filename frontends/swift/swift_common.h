/* What swift_recorder.h and swift_maps.h share: SWIFT's kernel, temperature and threads. */
#ifndef SWIFT_COMMON_H
#define SWIFT_COMMON_H

#include <sphgrid.h>

/* SWIFT's own headers. */
#include "cooling.h"
#include "engine.h"
#include "hydro.h"

#if defined(HYDRO_DIMENSION_1D)
#error "sphgrid makes no maps of a 1D build of SWIFT: configure it with --with-hydro-dimension=2 or 3"
#endif

#if defined(CUBIC_SPLINE_KERNEL)
#define SWIFT_MAPS_SHAPE SPHGRID_CUBIC
#elif defined(QUARTIC_SPLINE_KERNEL)
#define SWIFT_MAPS_SHAPE SPHGRID_QUARTIC
#elif defined(QUINTIC_SPLINE_KERNEL)
#define SWIFT_MAPS_SHAPE SPHGRID_QUINTIC
#elif defined(WENDLAND_C2_KERNEL)
#define SWIFT_MAPS_SHAPE SPHGRID_WENDLAND_C2
#elif defined(WENDLAND_C4_KERNEL)
#define SWIFT_MAPS_SHAPE SPHGRID_WENDLAND_C4
#elif defined(WENDLAND_C6_KERNEL)
#define SWIFT_MAPS_SHAPE SPHGRID_WENDLAND_C6
#else
#error "sphgrid does not know this build's kernel"
#endif

/* Only then has SWIFT set up the cooling tables that a temperature may need. */
static int swift_maps_have_temperature(const struct engine *e) {
    return (e->policy & (engine_policy_cooling | engine_policy_temperature)) != 0;
}

static double swift_maps_temperature(const struct engine *e, const struct part *p, const struct xpart *xp) {
    return cooling_get_temperature(e->physical_constants, e->hydro_properties, e->internal_units, e->cosmology,
                                   e->cooling_func, p, xp);
}

struct swift_maps_round {
    void (*task)(void *data, size_t index);
    void *data;
    size_t next;
};

/* The threadpool maps over memory, not over indices, so the round counts its own. */
static void swift_maps_run_tasks(void *unused, int count, void *context) {
    struct swift_maps_round *current = context;
    (void)unused;
    while (count-- > 0) current->task(current->data, __sync_fetch_and_add(&current->next, 1));
}

static void swift_maps_for(void *threadpool, size_t count, void (*task)(void *data, size_t index), void *data) {
    struct swift_maps_round current = {task, data, 0};
    threadpool_map(threadpool, swift_maps_run_tasks, &current, count, /*stride=*/0, /*chunk=*/1, &current);
}

#endif
