/* On a grid in blocks, the memory of each rank falls as ranks are added. */
#include "trial.h"

/* The grid and all that the companion allocates, on the rank that needs the most. */
static double peak_bytes(trial run, const cloud *particles) {
    prepare(&run, particles, EVENLY);
    spy.peak_bytes = 0;
    EXPECT(call(&run) == SPHGRID_OK);
    double bytes = (double)(spy.peak_bytes + run.length * sizeof *run.grid);
    MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_MAX, run.comm);
    free(run.grid);
    return bytes;
}

/* What any call takes, even for a few particles on a few cells. */
static double least_bytes(trial run) {
    cloud few = random_cloud(50, 1e-3, 5e-3);
    run.view = unit_map(16, 16, 1);
    const double bytes = peak_bytes(run, &few);
    free(few.all);
    return bytes;
}

/* Ghosts and fixed buffers do not shrink, so a quarter of the serial need is allowed beside the even share. */
static void expect_shared(trial run, size_t count) {
    cloud particles = random_cloud(count, 1e-3, 5e-3);
    run.layout.root = 0;
    const double least = least_bytes(run), shared = peak_bytes(run, &particles) - least;
    run.comm = MPI_COMM_SELF;
    if (rank == 0) EXPECT(shared < (0.25 + 1.0 / ranks) * (peak_bytes(run, &particles) - least));
    free(particles.all);
}

/* The grids are several times the 40 MB or so that the core's workspace takes on any large one. */
void test_memory(void) {
    if (ranks == 1) return;
    expect_shared(new_trial("memory of the grid", unit_volume(200, 200, 200, 1), SPHGRID_MPI_BLOCKS), 1000);
    expect_shared(new_trial("memory of a sky", sky_inside(800, SPHGRID_RING, 0), SPHGRID_MPI_BLOCKS), 1000);
    const trial coarse = new_trial("memory of the particles", unit_map(16, 16, 1), SPHGRID_MPI_BLOCKS);
    expect_shared(as_estimate(coarse, SPHGRID_ESTIMATE_ACIC), 100000);
    const trial fine = new_trial("memory of the tiles", unit_volume(170, 170, 170, 1), SPHGRID_MPI_BLOCKS);
    expect_shared(as_estimate(fine, SPHGRID_ESTIMATE_TESS), 2000);
}
