/* A program of the first release, which every later library must run. It is built against the sphgrid.h beside it,
 * which the Makefile passes with -include. Once released, neither file changes. */
#include <math.h>
#include <string.h>

#include "../c/check.h"

#define OK(call) CHECK((call) == SPHGRID_OK)
#define NEAR(value, expected) CHECK(fabs((value) - (expected)) < 1e-5)

enum { N = 8, PIXELS = N * N, COUNT = 9 };

/* Eight unit masses on a lattice in the periodic unit box, and one dead slot. */
static struct {
    double x[3];
    float h;
    int16_t state;
} slots[COUNT];

static sphgrid_view view = {.size = sizeof view, .cells = {N, N}, .upper = {1, 1}, .period = {1, 1, 1}};
static sphgrid_settings settings = {.size = sizeof settings, .field_count = 2, .threads = 2};
static sphgrid_field fields[2];
static sphgrid_particles particles = {.size = sizeof particles, .count = COUNT, .fields = fields, .field_count = 2};

static void serial_for(void *calls, size_t count, void (*task)(void *, size_t), void *data) {
    ++*(int *)calls;
    for (size_t index = 0; index < count; index++) task(data, index);
}

static void double_the_second_field(void *context, const sphgrid_block *block) {
    CHECK(context == slots && block->size >= sizeof *block);
    for (size_t i = 0; i < block->count; i++) {
        CHECK(block->live[i] == 1 && block->z[i] == slots[block->index[i]].x[2]);
        block->amount[1][i] *= 2;
    }
}

static void describe_particles(void) {
    for (int i = 0; i < COUNT; i++) {
        for (int axis = 0; axis < 3; axis++) slots[i].x[axis] = (i >> axis & 1) ? 0.75 : 0.25;
        slots[i].h = 0.125f;
        slots[i].state = i < 8 ? 5 : 7;
    }
    particles.x = sphgrid_column_f64(&slots->x[0], sizeof *slots);
    particles.y = sphgrid_column_f64(&slots->x[1], sizeof *slots);
    particles.z = sphgrid_column_f64(&slots->x[2], sizeof *slots);
    particles.h = sphgrid_column_f32(&slots->h, sizeof *slots);
    particles.mass = sphgrid_column_constant(1);
    particles.mask = (sphgrid_column){.data = &slots->state, .stride = sizeof *slots, .type = SPHGRID_I16};
    particles.live_min = 4;
    particles.live_max = 6;
    /* With the callback, the second field is 2 * 6 * 5 / 4 = 15 times the first. */
    fields[1] = (sphgrid_field){.value = sphgrid_column_constant(6),
                                .weight = sphgrid_column_constant(5),
                                .divisor = sphgrid_column_constant(4)};
    particles.gather = double_the_second_field;
    particles.context = slots;
}

static void check_and_clear(double *grid, double mass) {
    double sum = 0;
    for (int i = 0; i < PIXELS; i++) sum += grid[i];
    NEAR(sum / PIXELS, mass);
    OK(sphgrid_weighted_mean(grid + PIXELS, grid, PIXELS, -1));
    for (int i = 0; i < PIXELS; i++) NEAR(grid[PIXELS + i], grid[i] > 0 ? 15 : -1);
    memset(grid, 0, 2 * PIXELS * sizeof *grid);
}

static void deposit(void) {
    size_t cells, minimum, bytes;
    OK(sphgrid_view_cell_count(&view, &cells));
    OK(sphgrid_workspace_size(&view, &settings, &minimum, &bytes));
    CHECK(cells == PIXELS && minimum <= bytes);
    void *workspaces[2] = {malloc(bytes), malloc(bytes)};
    static double grids[2][2 * PIXELS];
    sphgrid_report report = {.size = sizeof report};

    OK(sphgrid_deposit(&view, &settings, &particles, grids[0], 2 * PIXELS, workspaces[0], bytes, &report));
    CHECK(report.deposited == 8 && report.masked == 1 && report.culled == 0 && report.skipped == 0);
    /* Each kernel reaches one pixel from a corner, so four pixels share the two masses along that sight line. */
    CHECK(fabs(grids[0][N + 1] / (2.0 / 4 * PIXELS) - 1) < 1e-4);
    check_and_clear(grids[0], 8);
    CHECK(sphgrid_deposit(&view, &settings, &particles, grids[0], 5, workspaces[0], bytes, NULL) ==
          SPHGRID_ERROR_GRID_SIZE);

    sphgrid_scatter *scatters[2];
    for (int i = 0; i < 2; i++) {
        OK(sphgrid_scatter_begin(&view, &settings, grids[i], 2 * PIXELS, workspaces[i], bytes, &scatters[i]));
        OK(sphgrid_scatter_add(scatters[i], &particles, NULL));
    }
    OK(sphgrid_scatter_merge(scatters[0], scatters[1]));
    OK(sphgrid_scatter_finish(scatters[0], &report));
    CHECK(report.deposited == 16);
    check_and_clear(grids[0], 16);
    free(workspaces[0]);
    free(workspaces[1]);
}

static void count_visit(void *visits, const sphgrid_visit *copy) {
    const size_t column = (size_t)(N * slots[copy->index].x[0]);
    CHECK(copy->position[0] == slots[copy->index].x[0] && copy->amount[1] == 15);
    CHECK(copy->first[0] < column && column <= copy->last[0]);
    ++*(int *)visits;
}

static void survey(void) {
    static char workspace[SPHGRID_SURVEY_BYTES];
    int visits = 0;
    OK(sphgrid_survey(&view, &settings, &particles, 2, COUNT - 2, count_visit, &visits, workspace, sizeof workspace,
                      NULL));
    CHECK(visits == 6);
}

static void estimate(void) {
    sphgrid_estimator estimator = {.size = sizeof estimator, .kind = SPHGRID_ESTIMATE_TESS};
    sphgrid_estimate_report report = {.size = sizeof report};
    size_t bytes;
    OK(sphgrid_estimate_workspace_size(&view, &settings, &estimator, COUNT, NULL, &bytes));
    void *workspace = malloc(bytes);
    double grid[2 * PIXELS] = {0}, each[COUNT];
    OK(sphgrid_estimate(&view, &settings, &estimator, &particles, grid, 2 * PIXELS, workspace, bytes, &report));
    CHECK(report.deposited == 8 && report.masked == 1 && report.uncertain == 0);
    NEAR(grid[0], 8);
    check_and_clear(grid, 8);
    OK(sphgrid_voronoi_volumes(&view, &settings, &estimator, &particles, each, COUNT, workspace, bytes, NULL));
    NEAR(each[3], 0.125);
    OK(sphgrid_voronoi_radii(&view, &settings, &estimator, &particles, each, COUNT, workspace, bytes, NULL));
    NEAR(each[3], sqrt(3) / 4);
    free(workspace);

    estimator = (sphgrid_estimator){.size = sizeof estimator, .kind = SPHGRID_ESTIMATE_SPH, .neighbours = 4};
    OK(sphgrid_estimate_workspace_size(NULL, &settings, &estimator, COUNT, NULL, &bytes));
    workspace = malloc(bytes);
    OK(sphgrid_neighbour_distances(&view, &settings, &estimator, &particles, each, COUNT, workspace, bytes, NULL));
    NEAR(each[3], sqrt(0.5));
    free(workspace);
}

int main(void) {
    sphgrid_kernel_spec spec = {
        .size = sizeof spec, .shape = SPHGRID_QUARTIC, .support_per_h = SPHGRID_SUPPORT_GADGET, .tolerance = 1e-4};
    size_t bytes;
    double error;
    OK(sphgrid_kernel_size(&spec, &bytes));
    void *table = malloc(bytes);
    OK(sphgrid_kernel_init(&spec, table, bytes, &settings.kernel));
    OK(sphgrid_kernel_error(settings.kernel, &error));
    CHECK(error > 0 && error <= spec.tolerance);
    OK(sphgrid_kernel_describe(settings.kernel, &spec));
    CHECK(spec.shape == SPHGRID_QUARTIC && spec.kernel_dim == 3 && spec.subsamples == 32);

    int calls = 0;
    settings.parallel_for = serial_for;
    settings.context = &calls;
    describe_particles();
    deposit();
    survey();
    estimate();
    CHECK(calls > 0);

    OK(sphgrid_view_rotate(&view, (double[]){2, 0, 0}, (double[]){0, 0, 1}));
    CHECK(view.rotation[0][1] == 1 && view.rotation[1][2] == 1 && view.rotation[2][0] == 1);
    CHECK(strstr(sphgrid_status_message(SPHGRID_ERROR_TOLERANCE), "tolerance") && strchr(sphgrid_version(), '.'));
    free(table);
    return 0;
}
