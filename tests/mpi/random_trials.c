/* Seeded random views, layouts and particles, against the serial call. SPHGRID_MPI_TRIALS sets how many. */
#include <math.h>

#include "trial.h"

static size_t below(size_t limit) { return (size_t)(uniform() * (double)limit); }

static sphgrid_view random_view(void) {
    sphgrid_view view = below(2) ? unit_map(1 + below(90), 1 + below(90), 0)
                                 : unit_volume(1 + below(24), 1 + below(24), 1 + below(24), 0);
    const int is_tilted = below(2) == 0, is_unit_box = below(3) == 0;
    for (int axis = 0; axis < 3; axis++) {
        view.period[axis] = below(3) ? 1 : 0;
        view.lower[axis] = is_unit_box ? 0 : 1.5 * uniform() - 0.7;
        view.upper[axis] = view.lower[axis] + (is_unit_box ? 1 : 0.2 + 1.3 * uniform());
    }
    if (view.output == SPHGRID_PROJECTION) {
        const size_t choice = below(4);
        if (choice == 0) view = with_depth(view, SPHGRID_SLICE, 0, 0.43, 0.43);
        if (choice == 1) view.depth = SPHGRID_DEPTH_CLIP;
        if (choice == 2 && !is_tilted) view.lower[2] = view.upper[2] = 0;
    }
    if (is_tilted) view = tilted(view);
    return below(4) ? view : windowed(view);
}

/* Even, or squeezed into a clump, a sheet or a filament with a few strays. */
static cloud random_particles(void) {
    cloud particles = random_cloud(20 + below(600), 1e-3, below(2) ? 0.03 : 0.4);
    for (int axis = 0; axis < 3; axis++) {
        const double width = below(2) ? 1 : pow(10, -3 * uniform()), start = uniform() - 0.5 * width;
        for (size_t i = below(8); i < particles.count; i++)
            particles.all[i].x[axis] = start + width * particles.all[i].x[axis];
    }
    if (below(3) == 0) spoil(&particles);
    return particles;
}

void test_random_trials(void) {
    const char *wanted = getenv("SPHGRID_MPI_TRIALS");
    for (int number = 0; number < (wanted ? atoi(wanted) : 30); number++) {
        char name[40];
        snprintf(name, sizeof name, "random trial %d", number);
        const sphgrid_view view = random_view();
        trial run = new_trial(name, view, below(4) ? SPHGRID_MPI_BLOCKS : SPHGRID_MPI_ALL);
        run.layout.buffer_bytes = (size_t)4096 << below(6);
        run.may_be_blank = 1;
        const size_t kind = below(7);
        if (kind <= SPHGRID_ESTIMATE_TESS_POINTS) run = as_estimate(run, (uint32_t)kind);
        if (kind == 4) run.settings.method = (uint32_t)below(SPHGRID_ACIC + 1);
        cloud particles = random_particles();
        expect_serial(&run, &particles, (sharing)below(3));
        free(particles.all);
    }
}
