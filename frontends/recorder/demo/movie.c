/* A small simulation that records itself: the bundled galaxy's gas, on orbits in a fixed halo that drifts through a
 * periodic box. Usage: movie data/galaxy.bin SETTINGS.toml */
#include <math.h>
#include <sphgrid_recorder.h>

#include "common/galaxy.h"
#include "pthread_pool.h"

#define BOX 100.0   /* kpc */
#define MYR 977.792 /* in the unit of time, kpc / (km/s) */
#define THREADS 2

static const double drift[3] = {600, 250, 0}; /* km/s */

/* One step of drift, kick, drift in a halo at `centre`, whose rotation curve is close to the galaxy's:
 * v = flat_speed r / (r + core). */
static void advance(gas_particle *p, const double centre[3], double step) {
    const double flat_speed = 205, core = 1.8;
    double offset[3], squared = 0;
    for (int axis = 0; axis < 3; axis++) {
        p->x[axis] += 0.5 * step * p->v[axis];
        offset[axis] = remainder(p->x[axis] - centre[axis], BOX);
        squared += offset[axis] * offset[axis];
    }
    for (int axis = 0; axis < 3; axis++) {
        p->v[axis] -= (float)(step * flat_speed * flat_speed * offset[axis] / pow(sqrt(squared) + core, 2));
        p->x[axis] = remainder(p->x[axis] + 0.5 * step * p->v[axis], BOX);
    }
}

static sphgrid_recorder *new_recorder(const char *settings, const gas_particle *gas, size_t count, pool *threads) {
    const sphgrid_recorder_host host = {.size = sizeof host,
                                        .settings = settings,
                                        .length_unit = "kpc",
                                        .time_unit = "Myr",
                                        .kernel = SPHGRID_WENDLAND_C2,
                                        .support_per_h = SPHGRID_SUPPORT_SWIFT_WENDLAND_C2,
                                        .lower = {-BOX / 2, -BOX / 2, -BOX / 2},
                                        .upper = {BOX / 2, BOX / 2, BOX / 2},
                                        .periodic = {1, 1, 1},
                                        .threads = threads ? THREADS : 1,
                                        .parallel_for = pool_for,
                                        .threads_context = threads};
    const char *x[] = {"x", "y", "z"}, *v[] = {"vx", "vy", "vz"};
    sphgrid_recorder *recorder = sphgrid_recorder_create(&host);
    sphgrid_recorder_type(recorder, "gas", count);
    for (int axis = 0; axis < 3; axis++) {
        sphgrid_recorder_column(recorder, "gas", x[axis], "kpc", sphgrid_column_f64(&gas->x[axis], sizeof *gas));
        sphgrid_recorder_column(recorder, "gas", v[axis], "km/s", sphgrid_column_f32(&gas->v[axis], sizeof *gas));
    }
    sphgrid_recorder_column(recorder, "gas", "h", "kpc", sphgrid_column_f32(&gas->h, sizeof *gas));
    sphgrid_recorder_column(recorder, "gas", "mass", "1e10 solMass", sphgrid_column_f32(&gas->mass, sizeof *gas));
    return recorder;
}

int main(int argc, char **argv) {
    if (argc != 3) galaxy_fail(argv[0], "give the paths of data/galaxy.bin and of the settings");
    size_t count;
    gas_particle *gas = galaxy_load(argv[1], &count);
    for (size_t i = 0; i < count; i++)
        for (int axis = 0; axis < 3; axis++) gas[i].v[axis] += (float)drift[axis];

    pool *threads = pool_create(THREADS);
    sphgrid_recorder *recorder = new_recorder(argv[2], gas, count, threads);
    sphgrid_recorder_moment now = {.size = sizeof now, .snapshot = 1};
    if (sphgrid_recorder_start(recorder, &now)) return EXIT_FAILURE;

    int failed = sphgrid_recorder_record(recorder, &now);
    while (now.time < 96) {
        const double step = 1, middle = (now.time + step / 2) / MYR;
        const double centre[3] = {drift[0] * middle, drift[1] * middle, drift[2] * middle};
        for (size_t i = 0; i < count; i++) advance(&gas[i], centre, step / MYR);
        now.time += step;
        now.snapshot = ++now.step % 48 == 0;
        failed |= sphgrid_recorder_record(recorder, &now);
    }
    sphgrid_recorder_destroy(recorder);
    pool_destroy(threads);
    free(gas);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
