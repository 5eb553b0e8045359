/* A program of the second release, with what that added: skies, cameras, cubes, named back ends and true volumes. It
 * is built against the sphgrid.h beside it, which the Makefile passes with -include. Once released, neither changes. */
#include <math.h>
#include <string.h>

#include "../../c/check.h"

#define OK(call) CHECK((call) == SPHGRID_OK)
#define NEAR(value, expected) CHECK(fabs((value) / (expected) - 1) < 1e-4)

enum { N = 8, PIXELS = N * N, NSIDE = 4, SKY = 12 * NSIDE * NSIDE, CHANNELS = 4 };

static const double PI = 3.14159265358979323846;
static sphgrid_settings settings = {.size = sizeof settings, .backend = SPHGRID_BACKEND_PORTABLE};

/* One particle of mass 3 and support 0.5. */
static sphgrid_particles particle_at(double x, double y, double z) {
    return (sphgrid_particles){.size = sizeof(sphgrid_particles),
                               .count = 1,
                               .x = sphgrid_column_constant(x),
                               .y = sphgrid_column_constant(y),
                               .z = sphgrid_column_constant(z),
                               .h = sphgrid_column_constant(0.5),
                               .mass = sphgrid_column_constant(3)};
}

static void deposit(const sphgrid_view *view, const sphgrid_particles *particles, double *grid, size_t cells) {
    size_t bytes;
    OK(sphgrid_workspace_size(view, &settings, NULL, &bytes));
    void *workspace = malloc(bytes);
    memset(grid, 0, cells * sizeof *grid);
    OK(sphgrid_deposit(view, &settings, particles, grid, cells, workspace, bytes, NULL));
    free(workspace);
}

static double sum(const double *values, size_t count) {
    double total = 0;
    for (size_t i = 0; i < count; i++) total += values[i];
    return total;
}

static void sky(void) {
    sphgrid_view view = {.size = sizeof view,
                         .output = SPHGRID_SKY,
                         .observer = {1, 2, 3},
                         .shell = {1, 5},
                         .nside = NSIDE,
                         .pixel_order = SPHGRID_NESTED,
                         .measure = SPHGRID_MEASURE_AMOUNT};
    const sphgrid_particles overhead = particle_at(1, 2, 7), beyond = particle_at(1, 2, 9);
    double grid[SKY];
    deposit(&view, &overhead, grid, SKY);
    /* The last pixel of each of the first four faces touches the north pole. */
    NEAR(grid[NSIDE * NSIDE - 1] * 4 * PI / SKY, 3.0 / 4);
    deposit(&view, &beyond, grid, SKY);
    CHECK(sum(grid, SKY) == 0);
}

static void camera(void) {
    sphgrid_view view = {.size = sizeof view, .cells = {N, N}};
    OK(sphgrid_view_camera(&view, (double[]){100, 0, 0}, (double[]){0, 0, 0}, (double[]){0, 0, 1}, 2 * atan(0.02)));
    CHECK(view.output == SPHGRID_CAMERA && view.observer[0] == 100);
    const sphgrid_particles particle = particle_at(0, 0, 0);
    double grid[PIXELS];
    deposit(&view, &particle, grid, PIXELS);
    /* From so far the image is a projection that is 4 wide. */
    NEAR(sum(grid, PIXELS) * 4 * 4 / PIXELS, 3);
}

static void halve_the_width(void *context, const sphgrid_block *block) {
    (void)context;
    CHECK(block->line[0] == 7);
    block->width[0] /= 2;
}

static void cube(void) {
    const sphgrid_view view = {.size = sizeof view,
                               .output = SPHGRID_CUBE,
                               .cells = {N, N, CHANNELS},
                               .lower = {-1, -1, -5},
                               .upper = {1, 1, 5},
                               .channel_edges = {0, 20},
                               .hubble_flow = 3};
    /* It recedes at 7, and the flow adds 3. So its line lies on the edge between channels 1 and 2. */
    sphgrid_particles particle = particle_at(0, 0, -1);
    particle.vx = particle.vy = sphgrid_column_constant(1);
    particle.vz = sphgrid_column_constant(-7);
    particle.width = sphgrid_column_constant(10);
    particle.gather = halve_the_width;
    double grid[CHANNELS * PIXELS];
    deposit(&view, &particle, grid, CHANNELS * PIXELS);
    NEAR(sum(grid + 2 * PIXELS, PIXELS) * 5 * 2 * 2 / PIXELS, 3 * erf(sqrt(0.5)) / 2);
}

static void true_volumes(void) {
    const sphgrid_view view = {.size = sizeof view, .cells = {N, N}, .lower = {-4, -4, -4}, .upper = {4, 4, 4}};
    const sphgrid_estimator estimator = {.size = sizeof estimator,
                                         .kind = SPHGRID_ESTIMATE_TESS,
                                         .walls_lower = {-4, -4, -4},
                                         .walls_upper = {4, 4, 4},
                                         .cell_volumes = sphgrid_column_constant(0.01)};
    const sphgrid_particles particle = particle_at(0.5, 0.5, 0);
    sphgrid_estimate_report report = {.size = sizeof report};
    size_t bytes;
    OK(sphgrid_estimate_workspace_size(&view, &settings, &estimator, 1, NULL, &bytes));
    void *workspace = malloc(bytes);
    double grid[PIXELS] = {0};
    OK(sphgrid_estimate(&view, &settings, &estimator, &particle, grid, PIXELS, workspace, bytes, &report));
    CHECK(report.trimmed == 1);
    NEAR(grid[N / 2 * N + N / 2], 3);
    free(workspace);
}

int main(void) {
    uint32_t backend;
    OK(sphgrid_backend_in_use(settings.backend, &backend));
    CHECK(strcmp(sphgrid_backend_name(backend), "portable") == 0);

    const sphgrid_kernel_spec spec = {.size = sizeof spec, .shape = SPHGRID_CUBIC, .support_per_h = 1};
    size_t bytes;
    OK(sphgrid_kernel_size(&spec, &bytes));
    void *table = malloc(bytes);
    OK(sphgrid_kernel_init(&spec, table, bytes, &settings.kernel));
    sky();
    camera();
    cube();
    true_volumes();
    free(table);
    return 0;
}
