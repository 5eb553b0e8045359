/* sphgrid_mpi_estimate gives the serial cells and counts. */
#include <math.h>

#include "trial.h"

/* The small buffer also makes the tiles of a tessellation as small as they can be. */
static trial small_trial(const char *name, sphgrid_view view, uint32_t layout, uint32_t kind) {
    trial run = as_estimate(new_trial(name, view, layout), kind);
    run.layout.buffer_bytes = 8192;
    return run;
}

/* Two tight clumps, one across the periodic corner, and strays in a void that is wider than any block. */
static cloud clumps_and_void(size_t count, size_t strays) {
    cloud particles = random_cloud(count, 1, 1);
    for (size_t i = 0; i < count; i++) {
        for (int axis = 0; i >= strays && axis < 3; axis++)
            particles.all[i].x[axis] = (i % 3 ? -0.04 : 0.15) + 0.08 * particles.all[i].x[axis];
    }
    return particles;
}

static void every_view(uint32_t kind) {
    const struct {
        const char *name;
        sphgrid_view view;
    } cases[] = {
        {"periodic volume", unit_volume(17, 16, 14, 1)},
        {"open volume", unit_volume(12, 15, 16, 0)},
        {"periodic map", unit_map(48, 41, 1)},
        {"tilted map", tilted(unit_map(40, 40, 0))},
        {"tilted periodic slab", tilted(with_depth(unit_map(32, 36, 1), SPHGRID_PROJECTION, 0, 0.3, 0.6))},
        {"clipped slab", with_depth(unit_map(30, 36, 1), SPHGRID_PROJECTION, SPHGRID_DEPTH_CLIP, 0.5, 0.6)},
        {"slice", with_depth(unit_map(44, 33, 1), SPHGRID_SLICE, 0, 0.7, 0.7)},
        {"window of a tilted volume", windowed(tilted(unit_volume(20, 24, 22, 1)))},
    };
    cloud clouds[2] = {random_cloud(1000, 1, 1), clumps_and_void(500, 5)};
    spoil(&clouds[0]);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        trial even = small_trial(cases[i].name, cases[i].view, SPHGRID_MPI_BLOCKS, kind), clumped = even;
        EXPECT(expect_serial(&even, &clouds[0], (sharing)(i % 3)) == SPHGRID_ERROR_INVALID_PARTICLES);
        EXPECT(expect_serial(&clumped, &clouds[1], EVENLY) == SPHGRID_OK);
    }
    for (uint32_t layout = SPHGRID_MPI_ROOT; layout <= SPHGRID_MPI_ALL; layout++) {
        trial run = small_trial("summed map", unit_map(32, 32, 1), layout, kind);
        expect_serial(&run, &clouds[layout], NONE_ON_FIRST);
    }
    free(clouds[0].all);
    free(clouds[1].all);
}

/* With this many particles the first ghosts reach only a small way into the void, so the boxes must grow. */
static void wide_void(uint32_t kind) {
    for (int period = 0; period <= 1; period++) {
        cloud particles = clumps_and_void(3000, period && kind == SPHGRID_ESTIMATE_TESS ? 0 : 40);
        trial run = small_trial("wide void", unit_volume(12, 12, 12, period), SPHGRID_MPI_BLOCKS, kind);
        EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_OK);
        free(particles.all);
    }
}

/* Ties everywhere: a lattice with some points doubled, so that cuts and faces pass through particles. */
static void lattice(uint32_t kind) {
    cloud particles = random_cloud(8 * 8 * 8 + 40, 1, 1);
    for (size_t i = 0; i < particles.count; i++)
        for (int axis = 0; axis < 3; axis++) particles.all[i].x[axis] = (double)(i >> 3 * axis & 7) / 8;
    for (int period = 0; period <= 1; period++) {
        trial run = small_trial("lattice", unit_volume(16, 12, 8, period), SPHGRID_MPI_BLOCKS, kind);
        EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_OK);
    }
    free(particles.all);
}

static void few_particles(uint32_t kind) {
    const int counts_neighbours = kind <= SPHGRID_ESTIMATE_ACIC;
    cloud particles = random_cloud(13, 1, 1);
    const size_t counts[] = {13, 12, 2, 1, 0};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        particles.count = counts[i];
        const int has_too_few = counts_neighbours && counts[i] > 0 && counts[i] <= 12;
        trial run = small_trial("few particles", unit_volume(6, 7, 8, 1), SPHGRID_MPI_BLOCKS, kind);
        EXPECT(expect_serial(&run, &particles, EVENLY) == (has_too_few ? SPHGRID_ERROR_NEIGHBOURS : SPHGRID_OK));
    }

    particles.count = 13;
    for (size_t i = 1; i < particles.count; i++) particles.all[i] = particles.all[0];
    for (int period = 0; period <= 1; period++) {
        const int is_flat = !counts_neighbours && period == 0;
        trial run = small_trial("all at one place", unit_map(5, 5, period), SPHGRID_MPI_BLOCKS, kind);
        EXPECT(expect_serial(&run, &particles, EVENLY) == (is_flat ? SPHGRID_ERROR_WALLS : SPHGRID_OK));
    }
    free(particles.all);
}

static void walls_and_overgrown_cells(uint32_t layout) {
    cloud particles = random_cloud(800, 1, 1);
    sphgrid_view view = unit_volume(14, 14, 14, 0);
    view.period[1] = 1;
    trial run = small_trial("walls", view, layout, SPHGRID_ESTIMATE_TESS);
    run.estimator.walls_lower[0] = -2;
    run.estimator.walls_upper[0] = 0.9;
    run.estimator.walls_lower[2] = 0.05;
    run.estimator.walls_upper[2] = 1e300;
    EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_ERROR_OUTSIDE_WALLS);

    run = small_trial("many overgrown cells", unit_volume(9, 9, 9, 1), layout, SPHGRID_ESTIMATE_TESS);
    run.estimator.max_faces = 18;
    EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_ERROR_OVERGROWN_CELLS && run.report.overgrown > 20);

    // A shell of 300 particles gives the one at its centre a face for each.
    for (size_t i = 0; i < 300; i++) {
        double *x = particles.all[i].x;
        const double z = 2 * x[2] - 1, angle = 6.283185307179586 * x[0], ring = sqrt(1 - z * z);
        const double direction[3] = {ring * cos(angle), ring * sin(angle), z};
        for (int axis = 0; axis < 3; axis++) x[axis] = 0.5 + 0.01 * direction[axis];
    }
    for (int axis = 0; axis < 3; axis++) particles.all[700].x[axis] = 0.5;
    run = small_trial("overgrown cell", unit_volume(9, 9, 9, 1), layout, SPHGRID_ESTIMATE_TESS);
    run.estimator.max_faces = 150;
    EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_ERROR_OVERGROWN_CELLS);
    EXPECT(run.report.overgrown == 1 && run.report.first_skipped == 700);
    free(particles.all);
}

void test_estimators(void) {
    for (uint32_t kind = SPHGRID_ESTIMATE_SPH; kind <= SPHGRID_ESTIMATE_TESS_POINTS; kind++) {
        every_view(kind);
        wide_void(kind);
        lattice(kind);
        few_particles(kind);
    }
    walls_and_overgrown_cells(SPHGRID_MPI_ROOT);
    walls_and_overgrown_cells(SPHGRID_MPI_BLOCKS);
}
