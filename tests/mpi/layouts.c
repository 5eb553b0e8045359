/* Which cells a rank holds, for many more ranks than can be started. */
#include "trial.h"

static size_t cells_of(trial *run, int of_rank, int of_ranks) {
    spy.pretended_ranks = of_ranks;
    spy.pretended_rank = of_rank;
    const sphgrid_status status = sphgrid_mpi_local_cells(run->comm, &run->layout, &run->view, run->start, run->cells);
    spy.pretended_ranks = 0;
    EXPECT(status == SPHGRID_OK);
    return run->cells[0] * run->cells[1] * run->cells[2];
}

static void expect_each_cell_once(sphgrid_view view, int of_ranks) {
    trial run = new_trial("each cell once", view, SPHGRID_MPI_BLOCKS);
    size_t count, held = 0;
    EXPECT(sphgrid_view_cell_count(&view, &count) == SPHGRID_OK);
    char is_held[16][32][32] = {{{0}}};
    for (int of_rank = 0; of_rank < of_ranks; of_rank++) {
        held += cells_of(&run, of_rank, of_ranks);
        for (size_t z = run.start[2]; z < run.start[2] + run.cells[2]; z++)
            for (size_t y = run.start[1]; y < run.start[1] + run.cells[1]; y++)
                for (size_t x = run.start[0]; x < run.start[0] + run.cells[0]; x++) {
                    EXPECT(x >= view.window_start[0] && y >= view.window_start[1] && z >= view.window_start[2]);
                    EXPECT(x < view.cells[0] && y < view.cells[1] && !is_held[z][y][x]++);
                }
    }
    EXPECT(held == count);
}

void test_layouts(void) {
    for (int of_ranks = 1; of_ranks < 1000; of_ranks += 1 + of_ranks / 4) {
        expect_each_cell_once(unit_map(31, 7, 0), of_ranks);
        expect_each_cell_once(unit_volume(9, 32, 13, 0), of_ranks);
        expect_each_cell_once(windowed(unit_volume(32, 19, 16, 0)), of_ranks);
    }

    // A prime number of ranks must not force slabs. Rank 0 has the largest block.
    trial run = new_trial("many ranks", unit_volume(4096, 4096, 4096, 1), SPHGRID_MPI_BLOCKS);
    EXPECT((double)cells_of(&run, 0, 9973) < 1.02 * 4096 * 4096 * 4096 / 9973);
    EXPECT(run.cells[0] > 100 && run.cells[1] > 100 && run.cells[2] > 100);
    EXPECT(cells_of(&run, 0, 4096) == 256 * 256 * 256 && run.cells[0] == 256 && run.cells[1] == 256);

    // Slabs of ceil(10 / 4) planes.
    run = new_trial("slabs", unit_volume(6, 5, 10, 1), SPHGRID_MPI_BLOCKS);
    run.layout.blocks[0] = run.layout.blocks[1] = 1;
    run.layout.blocks[2] = 4;
    EXPECT(cells_of(&run, 2, 4) == 6 * 5 * 3 && run.start[2] == 6);
    EXPECT(cells_of(&run, 3, 4) == 6 * 5 * 1 && run.start[2] == 9);

    // 3221225472 pixels are 9973 times 322994, and 6310 more.
    run = new_trial("ranges of a sky", sky_inside(16384, SPHGRID_RING, 0), SPHGRID_MPI_BLOCKS);
    EXPECT(cells_of(&run, 9971, 9973) == 322994 && run.start[0] == 9971 * (size_t)322994);
    EXPECT(cells_of(&run, 9972, 9973) == 322994 + 6310 && run.start[0] + run.cells[0] == 3221225472u);
    run.view.nside = 1;
    EXPECT(cells_of(&run, 11, 20) == 1 && run.start[0] == 11 && cells_of(&run, 12, 20) == 0);

    run = new_trial("whole spectra", unit_cube(8, 8, 1000, 0), SPHGRID_MPI_BLOCKS);
    EXPECT(cells_of(&run, 3, 4) == 4 * 4 * 1000 && run.cells[2] == 1000);
    run.layout.blocks[2] = 4;
    EXPECT(cells_of(&run, 3, 4) == 8 * 8 * 250 && run.start[2] == 750);

    run = new_trial("root", unit_map(6, 5, 1), SPHGRID_MPI_ROOT);
    run.layout.root = 2;
    EXPECT(cells_of(&run, 2, 4) == 30 && cells_of(&run, 0, 4) == 0);
    run.layout.kind = SPHGRID_MPI_ALL;
    EXPECT(cells_of(&run, 0, 4) == 30);
}
