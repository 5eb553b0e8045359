/* Probes give the serial values and counts, and ranks that disagree on them are refused. */
#include <math.h>

#include "trial.h"

enum { PROBES = 150 };

static double vectors[PROBES][2][3];

static sphgrid_probes describe(uint32_t kind) {
    sphgrid_probes probes = {.size = sizeof probes, .kind = kind, .count = PROBES};
    for (int axis = 0; axis < 3; axis++) {
        probes.first[axis] = sphgrid_column_f64(&vectors[0][0][axis], sizeof *vectors);
        probes.second[axis] = sphgrid_column_f64(&vectors[0][1][axis], sizeof *vectors);
        probes.period[axis] = kind != SPHGRID_RAYS;
    }
    return probes;
}

/* A row of cells has as many values as the probes. */
static trial prepared(uint32_t layout, const cloud *particles, sharing shared) {
    trial run = new_trial("probes", unit_map(PROBES, 1, 0), layout);
    run.layout.buffer_bytes = 1024;
    prepare(&run, particles, shared);
    return run;
}

static sphgrid_status probe(trial *run, const sphgrid_probes *probes, sphgrid_report *report) {
    // The trial has moved since its particles were described.
    run->particles.fields = run->fields;
    return sphgrid_mpi_probes(run->comm, &run->layout, probes, &run->settings, &run->particles, run->grid, run->length,
                              report);
}

static void expect_serial_values(uint32_t kind, uint32_t layout, const cloud *particles, sharing shared) {
    const sphgrid_probes probes = describe(kind);
    trial run = prepared(layout, particles, shared), alone = new_trial("probes", run.view, SPHGRID_MPI_ALL);
    alone.comm = MPI_COMM_SELF;
    alone.layout.root = 0;
    prepare(&alone, particles, EVENLY);
    sphgrid_report report = {.size = sizeof report}, wanted = {.size = sizeof wanted};
    size_t bytes;
    EXPECT(sphgrid_probes_workspace_size(&probes, &alone.settings, NULL, &bytes) == SPHGRID_OK);
    void *workspace = malloc(bytes);
    EXPECT(sphgrid_probes_deposit(&probes, &alone.settings, &alone.particles, alone.grid, alone.length, workspace,
                                  bytes, &wanted) == SPHGRID_ERROR_INVALID_PARTICLES);
    EXPECT(probe(&run, &probes, &report) == SPHGRID_ERROR_INVALID_PARTICLES);
    EXPECT(memcmp(&report, &wanted, sizeof report) == 0 && !is_untouched(&alone));
    EXPECT(run.length == (layout == SPHGRID_MPI_ALL || rank == ranks - 1 ? 2 * PROBES : 0));
    for (size_t i = 0; i < run.length; i++)
        EXPECT(fabs(run.grid[i] - alone.grid[i]) <= 1e-12 * (1 + fabs(alone.grid[i])));
    free(workspace);
    free(run.grid);
    free(alone.grid);
}

static void refusals_reach_every_rank(const cloud *particles) {
    trial run = prepared(SPHGRID_MPI_ALL, particles, EVENLY);
    const sphgrid_probes probes = describe(SPHGRID_BOXES);
    const int is_last = rank == ranks - 1;
    if (is_last) vectors[PROBES - 1][1][2] += 1e-9;
    if (ranks > 1) EXPECT(probe(&run, &probes, NULL) == SPHGRID_MPI_ERROR_VIEWS_DIFFER);
    if (is_last) vectors[7][0][0] = NAN;
    EXPECT(probe(&run, &probes, NULL) == SPHGRID_ERROR_PROBE);
    EXPECT(probe(&run, is_last ? NULL : &probes, NULL) == SPHGRID_ERROR_POINTER);
    run.layout.kind = SPHGRID_MPI_BLOCKS;
    EXPECT(probe(&run, &probes, NULL) == SPHGRID_MPI_ERROR_LAYOUT && is_untouched(&run));
    free(run.grid);
}

void test_probes(void) {
    cloud particles = random_cloud(400, 1e-2, 0.1);
    spoil(&particles);
    for (size_t i = 0; i < 3 * PROBES; i++) {
        vectors[i / 3][0][i % 3] = uniform();
        vectors[i / 3][1][i % 3] = vectors[i / 3][0][i % 3] + 0.01 + uniform();
    }
    for (uint32_t kind = SPHGRID_SEGMENTS; kind <= SPHGRID_POINTS; kind++)
        expect_serial_values(kind, kind % 2 ? SPHGRID_MPI_ALL : SPHGRID_MPI_ROOT, &particles, (sharing)(kind % 3));
    refusals_reach_every_rank(&particles);
    free(particles.all);
}
