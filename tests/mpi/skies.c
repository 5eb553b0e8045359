/* Skies and cameras give the serial cells and counts, summed or in blocks. */
#include "trial.h"

static sphgrid_view range_of(sphgrid_view sky, size_t first, size_t pixels) {
    sky.window_start[0] = first;
    sky.window_cells[0] = pixels;
    return sky;
}

static void every_view_and_layout(const cloud *particles) {
    sphgrid_view turned = sky_inside(7, SPHGRID_RING, 0);
    turned.measure = SPHGRID_MEASURE_AMOUNT;
    EXPECT(sphgrid_view_rotate(&turned, (double[]){1, 2, 3}, (double[]){0, 1, 0}) == SPHGRID_OK);
    const struct {
        const char *name;
        sphgrid_view view;
    } cases[] = {
        {"periodic sky", sky_inside(24, SPHGRID_RING, 1)},
        {"nested sky", sky_inside(16, SPHGRID_NESTED, 0)},
        {"turned sky of amounts", turned},
        {"twelve pixels", sky_inside(1, SPHGRID_RING, 0)},
        {"range of a sky", range_of(sky_inside(32, SPHGRID_RING, 0), 1001, 5003)},
        {"range of a nested sky", range_of(sky_inside(8, SPHGRID_NESTED, 1), 77, 431)},
        {"camera", camera_inside(61, 40, 0)},
        {"window of a periodic camera", windowed(camera_inside(48, 50, 1))},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const uint32_t layouts[2] = {i % 2 ? SPHGRID_MPI_ALL : SPHGRID_MPI_ROOT, SPHGRID_MPI_BLOCKS};
        for (size_t j = 0; j < COUNT_OF(layouts); j++) {
            trial run = new_trial(cases[i].name, cases[i].view, layouts[j]);
            EXPECT(expect_serial(&run, particles, (sharing)((i + j) % 3)) == SPHGRID_ERROR_INVALID_PARTICLES);
            EXPECT(run.report.deposited > 0);
        }
    }
}

static void without_smoothing_lengths(const cloud *particles, sphgrid_view view) {
    trial run = new_trial("nearest pixel", view, SPHGRID_MPI_BLOCKS);
    run.settings.method = SPHGRID_NGP;
    EXPECT(expect_serial(&run, particles, EVENLY) == SPHGRID_ERROR_INVALID_PARTICLES && run.report.deposited > 0);

    run = as_estimate(new_trial("from a point", view, SPHGRID_MPI_BLOCKS), SPHGRID_ESTIMATE_SPH);
    EXPECT(expect_serial(&run, particles, EVENLY) == SPHGRID_ERROR_INVALID_PARTICLES && run.report.deposited > 0);
    run = as_estimate(new_trial("from a point", view, SPHGRID_MPI_BLOCKS), SPHGRID_ESTIMATE_TESS);
    EXPECT(expect_serial(&run, particles, EVENLY) == SPHGRID_ERROR_METHOD_FROM_POINT);
}

void test_skies_and_cameras(void) {
    // From far below a pixel to around the observer, and over both poles.
    cloud particles = random_cloud(300, 1e-4, 0.08);
    particles.all[0] = (particle){{0.45, 0.5, 0.9}, 0.05f, 0.01f, 1, 0, 0};
    particles.all[1] = (particle){{0.45, 0.5, 0.2}, 0.001f, 0.01f, 1, 0, 0};
    particles.all[2] = (particle){{0.42, 0.4, 0.65}, 0.2f, 0.01f, 1, 0, 0};
    particles.all[3].h = 0;
    spoil(&particles);
    every_view_and_layout(&particles);
    without_smoothing_lengths(&particles, sky_inside(8, SPHGRID_RING, 0));
    without_smoothing_lengths(&particles, camera_inside(20, 17, 1));
    free(particles.all);
}
