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

/* Ghosts and fixed buffers do not shrink, so a quarter of the serial need is allowed beside the even share. */
static void expect_shared(trial run, size_t count) {
    cloud particles = random_cloud(count, 1e-3, 5e-3);
    run.layout.root = 0;
    const double shared = peak_bytes(run, &particles);
    run.comm = MPI_COMM_SELF;
    if (rank == 0) EXPECT(shared < (0.25 + 1.0 / ranks) * peak_bytes(run, &particles));
    free(particles.all);
}

void test_memory(void) {
    if (ranks == 1) return;
    expect_shared(new_trial("memory of the grid", unit_volume(120, 120, 120, 1), SPHGRID_MPI_BLOCKS), 1000);
    const trial coarse = new_trial("memory of the particles", unit_map(16, 16, 1), SPHGRID_MPI_BLOCKS);
    expect_shared(as_estimate(coarse, SPHGRID_ESTIMATE_ACIC), 100000);
    const trial fine = new_trial("memory of the tiles", unit_volume(100, 100, 100, 1), SPHGRID_MPI_BLOCKS);
    expect_shared(as_estimate(fine, SPHGRID_ESTIMATE_TESS), 2000);
}
