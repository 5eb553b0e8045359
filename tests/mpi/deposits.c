/* sphgrid_mpi_deposit gives the serial cells and counts. */
#include "pthread_pool.h"
#include "trial.h"

static void every_view_and_layout(void) {
    sphgrid_view repeated = unit_map(50, 31, 1);
    repeated.lower[0] = -1.3;
    repeated.upper[1] = 2.1;
    const struct {
        const char *name;
        sphgrid_view view;
    } cases[] = {
        {"open map", unit_map(97, 61, 0)},
        {"periodic map", unit_map(128, 128, 1)},
        {"several periods", repeated},
        {"window", windowed(unit_map(90, 75, 1))},
        {"tilted map", tilted(unit_map(64, 45, 0))},
        {"tilted periodic slab", tilted(with_depth(unit_map(48, 40, 1), SPHGRID_PROJECTION, 0, 0.2, 1.7))},
        {"clipped slab", with_depth(unit_map(40, 56, 1), SPHGRID_PROJECTION, SPHGRID_DEPTH_CLIP, 0.9, 1.05)},
        {"slice", tilted(with_depth(unit_map(70, 33, 1), SPHGRID_SLICE, 0, 0.4, 0.4))},
        {"periodic volume", unit_volume(21, 16, 19, 1)},
        {"window of a tilted volume", windowed(tilted(unit_volume(20, 24, 18, 1)))},
        {"fewer cells than ranks", unit_map(1, 2, 1)},
    };
    // From far below a cell to wider than the box, and some stored outside it.
    cloud particles = random_cloud(600, 1e-3, 0.1);
    for (size_t i = 0; i < particles.count; i += 7) particles.all[i].x[i % 3] += i % 2 ? 1 : -2;
    particles.all[5].h = 0.4f;
    particles.all[300].h = 0.9f;
    particles.all[11].h = 0;
    spoil(&particles);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        for (uint32_t kind = SPHGRID_MPI_ROOT; kind <= SPHGRID_MPI_BLOCKS; kind++) {
            trial run = new_trial(cases[i].name, cases[i].view, kind);
            EXPECT(expect_serial(&run, &particles, (sharing)((i + kind) % 3)) == SPHGRID_ERROR_INVALID_PARTICLES);
        }
    }
    free(particles.all);
}

/* The lattice puts particles right on the edges of cells and of blocks. */
static void every_method_and_split(void) {
    cloud particles = random_cloud(12 * 12 * 2, 2e-3, 0.06);
    for (size_t i = 0; i < 12 * 12; i++) {
        particles.all[i].x[0] = (double)(i % 12) / 12;
        particles.all[i].x[1] = (double)(i / 12) / 12;
        if (i % 2) particles.all[i].h = 0;
    }
    for (uint32_t method = SPHGRID_EXACT; method <= SPHGRID_ACIC; method++) {
        for (int axis = 0; axis < 3; axis++) {
            if (axis == 2 && (method == SPHGRID_ORIGINAL || method == SPHGRID_SUBSAMPLED)) continue;
            const sphgrid_view view = axis == 2 ? unit_volume(12, 12, 12, 1) : unit_map(36, 24, 1);
            trial run = new_trial("methods", view, SPHGRID_MPI_BLOCKS);
            run.settings.method = method;
            run.settings.field_count = 1;
            run.layout.blocks[axis] = (size_t)ranks;
            EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_OK);
        }
    }
    free(particles.all);
}

static void few_and_huge_particles(uint32_t kind) {
    cloud particles = random_cloud(3, 0.5, 3);
    trial run = new_trial("kernels wider than the box", unit_map(150, 131, 1), kind);
    EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_OK);

    particles.all[2].h = 1e6;
    run = new_trial("too many copies", unit_map(16, 16, 1), kind);
    EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_ERROR_OVERSIZED_PARTICLES);
    EXPECT(run.report.first_skipped == 2);

    particles.count = 0;
    run = new_trial("no particles", unit_volume(4, 5, 6, 1), kind);
    EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_OK);
    free(particles.all);
}

/* The limit that keeps counts below 2^31, lowered to 1 KiB, with every rank sending to the owner of one corner. */
static void transfers_are_split(uint32_t kind) {
    cloud particles = random_cloud(1500, 1e-3, 0.02);
    for (size_t i = 0; i < particles.count; i++)
        for (int axis = 0; axis < 2; axis++) particles.all[i].x[axis] *= 0.2;
    trial run = new_trial("small buffers", unit_map(53, 47, 0), kind);
    run.layout.buffer_bytes = 1024;
    spy.largest_transfer = spy.largest_intake = 0;
    EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_OK);
    EXPECT(spy.largest_transfer <= 1024 && spy.largest_intake <= 2 * 1024);
    if (rank == 0) EXPECT(spy.largest_transfer > 512);
    free(particles.all);
}

static void gather_from_struct(void *context, const sphgrid_block *block) {
    const particle *own = context;
    for (size_t i = 0; i < block->count; i++) block->amount[1][i] *= own[block->index[i]].heat;
}

/* Neither threads nor a gather callback nor the timing of messages changes a bit. */
static void same_bits_each_time(void) {
    cloud particles = random_cloud(3000, 1e-3, 0.1);
    trial plain = new_trial("same bits", unit_map(64, 64, 1), SPHGRID_MPI_BLOCKS), other = plain;
    prepare(&plain, &particles, EVENLY);
    prepare(&other, &particles, EVENLY);
    other.fields[1] = other.fields[0];
    other.particles.gather = gather_from_struct;
    other.particles.context = (void *)other.particles.x.data;
    other.settings.threads = 2;
    other.settings.parallel_for = pool_for;
    other.settings.context = pool_create(2);
    EXPECT(call(&plain) == SPHGRID_OK && call(&other) == SPHGRID_OK && (rank > 0 || !is_untouched(&plain)));
    EXPECT(memcmp(plain.grid, other.grid, plain.length * sizeof *plain.grid) == 0);
    pool_destroy(other.settings.context);
    free(plain.grid);
    free(other.grid);
    free(particles.all);
}

static void on_two_communicators_at_once(void) {
    cloud particles = random_cloud(200, 0.01, 0.1);
    trial run = new_trial("split communicator", unit_map(20 + (size_t)rank % 2, 20, 1), SPHGRID_MPI_BLOCKS);
    run.layout.root = 0;
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, -rank, &run.comm);
    EXPECT(expect_serial(&run, &particles, EVENLY) == SPHGRID_OK);
    MPI_Comm_free(&run.comm);
    free(particles.all);
}

void test_deposits(void) {
    every_view_and_layout();
    every_method_and_split();
    for (uint32_t kind = SPHGRID_MPI_ROOT; kind <= SPHGRID_MPI_BLOCKS; kind++) {
        few_and_huge_particles(kind);
        transfers_are_split(kind);
    }
    same_bits_each_time();
    on_two_communicators_at_once();
}
