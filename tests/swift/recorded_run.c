/* Four long steps of a stand-in for SWIFT, with traps on, that call the recorder's adapter as engine_io would.
 * A particle each of gas, stars and dark matter moves along x, from 1 to 9.
 * Usage: recorded_run plain|cosmological */
#define _GNU_SOURCE
#include <fenv.h>
#include <string.h>

#include "../c/check.h"
#include "swift/swift_recorder.h"

#define TICKS (1LL << 56)

static integertime_t drifted_to;

void engine_drift_all(struct engine *e, int multipoles, int initialise) {
    CHECK(e->ti_current >= drifted_to && !multipoles && !initialise && e->max_active_bin == 0);
    drifted_to = e->ti_current;
    /* SWIFT's arrays move whenever it rebuilds. */
    struct space *s = e->s;
    if (!s->parts) return;
    struct part *moved = memcpy(malloc(2 * sizeof *moved), s->parts, 2 * sizeof *moved);
    memset(s->parts, 0xff, 2 * sizeof *moved);
    s->parts = moved;
    s->parts[0].x[0] = s->sparts[0].x[0] = s->gparts[0].x[0] = 1 + 8.0 * drifted_to / TICKS;
}

static void snapshot(struct engine *e, integertime_t tick) {
    struct engine at_snapshot = *e;
    struct cosmology cosmology = *e->cosmology;
    at_snapshot.ti_current = tick;
    at_snapshot.time = (double)tick / TICKS;
    at_snapshot.max_active_bin = 0;
    at_snapshot.cosmology = &cosmology;
    cosmology_update(&cosmology, NULL, tick);
    engine_drift_all(&at_snapshot, 0, 0);
    swift_recorder_snapshot(&at_snapshot);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    const int is_cosmological = !strcmp(argv[1], "cosmological");
    /* The second of each is removed, or is the gas particle's twin. */
    struct part parts[] = {{.id = 1, .x = {1, 2, 5}, .v = {0, 0, 3}, .mass = 1, .h = 0.5f, .u = 6}, {.time_bin = 58}};
    struct xpart xparts[] = {{2}, {0}};
    struct spart sparts[] = {{.id = 2, .x = {1, 4, 5}, .mass = 2, .h = 1, .metal_mass = 0.5f, .birth_time = -1},
                             {.mass = 100, .time_bin = 58}};
    struct bpart bparts[] = {{.id = 4, .x = {7, 8, 5}, .mass = 8, .h = 1}, {.mass = 100, .time_bin = 58}};
    struct sink sinks[] = {{.id = 5, .x = {3, 1, 5}, .mass = 16, .h = 1}, {.mass = 100, .time_bin = 58}};
    struct gpart gparts[] = {{.id_or_neg_offset = 3, .x = {1, 6, 5}, .mass = 4, .type = swift_type_dark_matter},
                             {.mass = 100, .type = swift_type_gas}};
    const struct unit_system units = {1.98841e43, 3.08567758e24, 3.08567758e19, 1};
    struct cosmology cosmology = {1, 0, 1, 1};
    if (is_cosmological) cosmology = (struct cosmology){0.25, log(4) / TICKS, 4, 0.25};
    struct space space = {.dim = {10, 10, 10}, .periodic = 1, .with_DM = 1};
    struct engine e = {.s = &space, .internal_units = &units, .cosmology = &cosmology, .time_base = 1.0 / TICKS};
    e.policy = engine_policy_hydro | engine_policy_stars | engine_policy_temperature;
    e.policy |= engine_policy_black_holes | engine_policy_sinks;
    if (is_cosmological) e.policy |= engine_policy_cosmology;
    e.nr_nodes = 1;
#ifdef WITH_MPI
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &e.nodeID);
    MPI_Comm_size(MPI_COMM_WORLD, &e.nr_nodes);
#endif
    if (e.nodeID == e.nr_nodes - 1) {
        space.nr_parts = space.nr_sparts = space.nr_gparts = space.nr_bparts = space.nr_sinks = 2;
        space.bparts = bparts, space.sinks = sinks;
        space.parts = parts, space.xparts = xparts, space.sparts = sparts, space.gparts = gparts;
    }
    feenableexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO);
    e.threadpool.num_threads = 2;
    e.threadpool.threads = pool_create(2);

    for (e.step = 0; e.step < 4; e.step++) {
        const integertime_t start = e.step * (TICKS / 4), middle = start + TICKS / 8;
        e.ti_current = start, e.time = -1, e.max_active_bin = 40;
        cosmology_update(&cosmology, NULL, start);
        const double a_inv = cosmology.a_inv;
        swift_recorder_catch_up(&e, middle);
        CHECK(e.ti_current == start && e.time == -1 && e.max_active_bin == 40 && fabs(cosmology.a_inv - a_inv) < 1e-14);
        if (e.step == 1) snapshot(&e, middle);
        e.ti_current = middle;
        swift_recorder_catch_up(&e, start + TICKS / 4);
    }
    snapshot(&e, TICKS);
    fedisableexcept(FE_ALL_EXCEPT);
#ifdef WITH_MPI
    MPI_Finalize();
#endif
    return 0;
}
