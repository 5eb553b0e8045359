/* Cubes give the serial cells and counts, summed or in blocks along any axis. */
#include <math.h>

#include "trial.h"

static void every_view_and_layout(const cloud *particles) {
    sphgrid_view flowing = tilted(with_depth(unit_cube(20, 18, 11, 1), SPHGRID_CUBE, 0, -0.6, 1.7));
    flowing.hubble_flow = 0.8;
    const struct {
        const char *name;
        sphgrid_view view;
        int has_velocity;
    } cases[] = {
        {"periodic cube", unit_cube(40, 33, 9, 1), 0},
        {"window of a tilted cube", windowed(tilted(unit_cube(36, 30, 24, 0))), 1},
        {"clipped cube", with_depth(unit_cube(16, 21, 7, 0), SPHGRID_CUBE, SPHGRID_DEPTH_CLIP, 0.3, 0.6), 0},
        {"Hubble flow", flowing, 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        for (uint32_t way = 0; way < 4; way++) {
            trial run = new_trial(cases[i].name, cases[i].view, way < 2 ? way : SPHGRID_MPI_BLOCKS);
            run.has_velocity = cases[i].has_velocity;
            if (way == 3) run.layout.blocks[0] = run.layout.blocks[1] = 1;
            EXPECT(expect_serial(&run, particles, (sharing)((i + way) % 3)) == SPHGRID_ERROR_INVALID_PARTICLES);
            EXPECT(run.report.deposited > 0 && run.report.skipped == 4 && run.report.first_skipped == 50);
        }
        const uint32_t layout = i % 3 ? SPHGRID_MPI_BLOCKS : SPHGRID_MPI_ROOT;
        trial run = as_estimate(new_trial(cases[i].name, cases[i].view, layout), i % 2);
        run.has_velocity = cases[i].has_velocity;
        EXPECT(expect_serial(&run, particles, EVENLY) == SPHGRID_ERROR_INVALID_PARTICLES);
        EXPECT(run.report.deposited > 0 && run.report.skipped == 4 && run.report.first_skipped == 50);
    }
    trial run = as_estimate(new_trial("cube", cases[0].view, SPHGRID_MPI_BLOCKS), SPHGRID_ESTIMATE_TESS);
    EXPECT(expect_serial(&run, particles, EVENLY) == SPHGRID_ERROR_CUBE_ESTIMATOR);
}

static void gather_lines(void *context, const sphgrid_block *block) {
    const particle *own = context;
    for (size_t i = 0; i < block->count; i++) block->line[i] = own[block->index[i]].heat;
}

/* A callback may give the lines. With neither that nor a column on one rank, all are refused. */
static void lines_from_a_callback(const cloud *particles, trial plain) {
    trial other = plain;
    prepare(&plain, particles, EVENLY);
    prepare(&other, particles, EVENLY);
    if (rank == ranks - 1) other.particles.line = (sphgrid_column){0};
    EXPECT(call(&other) == SPHGRID_ERROR_MISSING_LINE && is_untouched(&other));

    other.particles.line = (sphgrid_column){0};
    other.particles.gather = gather_lines;
    other.particles.context = (void *)other.particles.x.data;
    EXPECT(call(&plain) == SPHGRID_ERROR_INVALID_PARTICLES && call(&other) == SPHGRID_ERROR_INVALID_PARTICLES);
    EXPECT(!is_untouched(&plain) && memcmp(plain.grid, other.grid, plain.length * sizeof *plain.grid) == 0);
    free(plain.grid);
    free(other.grid);
}

void test_cubes(void) {
    cloud particles = random_cloud(400, 1e-3, 0.1);
    particles.all[7].width = 30;
    particles.all[50].width = -1;
    particles.all[390].width = NAN;
    spoil(&particles);
    every_view_and_layout(&particles);
    const trial plain = new_trial("lines from a callback", unit_cube(12, 12, 5, 1), SPHGRID_MPI_BLOCKS);
    lines_from_a_callback(&particles, plain);
    lines_from_a_callback(&particles, as_estimate(plain, SPHGRID_ESTIMATE_SPH));
    free(particles.all);
}
