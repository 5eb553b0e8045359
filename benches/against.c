/* Times two builds of the library in turns, on every back end, and marks what has become slower.
 * Usage: against OURS.so THEIRS.so [WORD]. A word picks the cases whose names hold it. `make bench-against` runs this. */
#define _POSIX_C_SOURCE 200809L
#include <dlfcn.h>
#include <math.h>
#include <sphgrid.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "pthread_pool.h"

/* The best of at least this many turns counts. Short cases take more, until the seconds are used up. */
enum { LEAST_TURNS = 3, MOST_TURNS = 40 };
static const double seconds_per_pair = 0.6;
/* Below this ratio a case is marked. Two runs of the same build differ by less on an idle machine. */
static const double slower = 0.95;

typedef struct {
    const char *name;
    uint32_t output;
    size_t cells[3], count;
    /* The supports, in cells, lie between these. On a sky a cell is a pixel at the distance of a typical particle. */
    double support[2];
    int is_threaded;
} scene;

static const scene scenes[] = {
    {"map, under a pixel", SPHGRID_PROJECTION, {1024, 1024}, 2000000, {0.1, 0.6}, 0},
    {"map, 0.5 to 2", SPHGRID_PROJECTION, {1024, 1024}, 1000000, {0.5, 2}, 0},
    {"map, 2 to 8", SPHGRID_PROJECTION, {1024, 1024}, 300000, {2, 8}, 0},
    {"map, 8 to 24", SPHGRID_PROJECTION, {1024, 1024}, 60000, {8, 24}, 0},
    {"map, 24 to 300", SPHGRID_PROJECTION, {2048, 2048}, 60000, {24, 300}, 0},
    {"map, all sizes, threads", SPHGRID_PROJECTION, {2048, 2048}, 1000000, {0.2, 40}, 1},
    {"map, oblong pixels", SPHGRID_PROJECTION, {1536, 512}, 60000, {2, 100}, 0},
    {"slice", SPHGRID_SLICE, {1024, 1024}, 500000, {2, 60}, 0},
    {"volume, 0.3 to 3", SPHGRID_VOLUME, {128, 128, 128}, 200000, {0.3, 3}, 0},
    {"volume, 3 to 30", SPHGRID_VOLUME, {128, 128, 128}, 5000, {3, 30}, 0},
    {"cube", SPHGRID_CUBE, {256, 256, 64}, 30000, {0.5, 30}, 0},
    {"sky", SPHGRID_SKY, {256}, 60000, {0.5, 30}, 0},
    {"camera", SPHGRID_CAMERA, {1024, 1024}, 60000, {0.5, 30}, 0},
};

static void *checked(void *pointer, const char *what) {
    if (pointer) return pointer;
    fprintf(stderr, "against: cannot get %s\n", what);
    exit(1);
}

/* Both builds export the same names, so each is opened on its own. */
typedef struct {
    sphgrid_status (*kernel_size)(const sphgrid_kernel_spec *, size_t *);
    sphgrid_status (*kernel_init)(const sphgrid_kernel_spec *, void *, size_t, const sphgrid_kernel **);
    sphgrid_status (*workspace_size)(const sphgrid_view *, const sphgrid_settings *, size_t *, size_t *);
    sphgrid_status (*deposit)(const sphgrid_view *, const sphgrid_settings *, const sphgrid_particles *, double *,
                              size_t, void *, size_t, sphgrid_report *);
    /* The first release has no names for its vector back ends, and runs its best in place of each. */
    int names_backends;
    void *table;
    const sphgrid_kernel *kernel;
} library;

static library open_library(const char *path) {
    library self = {0};
    void *handle = checked(dlopen(path, RTLD_NOW | RTLD_LOCAL), path);
#define FIND(name) memcpy(&self.name, &(void *){checked(dlsym(handle, "sphgrid_" #name), #name)}, sizeof self.name)
    FIND(kernel_size), FIND(kernel_init), FIND(workspace_size), FIND(deposit);
    self.names_backends = dlsym(handle, "sphgrid_backend_in_use") != NULL;
    return self;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Returns the seconds that it took. */
static double build_kernel(library *self, uint32_t shape) {
    const sphgrid_kernel_spec spec = {.size = sizeof spec, .shape = shape, .support_per_h = 1};
    size_t bytes = 0;
    self->kernel_size(&spec, &bytes);
    free(self->table);
    self->table = checked(malloc(bytes), "memory");
    const double start = now();
    checked(self->kernel_init(&spec, self->table, bytes, &self->kernel) == SPHGRID_OK ? self : NULL, "a kernel");
    return now() - start;
}

static double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (double)(*state >> 11) / 9007199254740992.0;
}

/* x, y, z and h of clumps in the unit box, stored one after another. Smaller clumps have smaller particles. */
static double *clumps(const scene *scene) {
    double *gas = checked(malloc(4 * scene->count * sizeof *gas), "memory"), centre[3] = {0}, rank = 0;
    const double cell = 1 / (double)scene->cells[0] / (scene->output == SPHGRID_SKY ? 2 : 1);
    uint64_t state = 1;
    for (size_t i = 0; i < scene->count; i++) {
        if (i % (scene->count / 500) == 0) {
            for (int axis = 0; axis < 3; axis++) centre[axis] = 0.1 + 0.8 * uniform(&state);
            rank = uniform(&state);
        }
        const double radius = 0.01 * pow(20, rank) * uniform(&state), size = 0.7 * rank + 0.3 * uniform(&state);
        for (size_t axis = 0; axis < 3; axis++) gas[4 * i + axis] = centre[axis] + radius * (2 * uniform(&state) - 1);
        gas[4 * i + 3] = cell * scene->support[0] * pow(scene->support[1] / scene->support[0], size);
    }
    return gas;
}

static sphgrid_view view_of(const scene *scene) {
    const sphgrid_view sky = {
        .size = sizeof sky, .output = SPHGRID_SKY, .nside = scene->cells[0], .observer = {0.5, 0.5, 0.5}};
    if (scene->output == SPHGRID_SKY) return sky;
    sphgrid_view view = {.size = sizeof view, .output = scene->output, .upper = {1, 1}};
    memcpy(view.cells, scene->cells, sizeof view.cells);
    if (scene->output == SPHGRID_VOLUME) view.upper[2] = 1;
    if (scene->output == SPHGRID_SLICE) view.lower[2] = view.upper[2] = 0.5;
    if (scene->output == SPHGRID_CUBE) view.channel_edges[1] = 1;
    if (scene->output == SPHGRID_CAMERA) {
        view.lower[0] = view.lower[1] = -0.5, view.upper[0] = view.upper[1] = 0.5;
        view.observer[0] = view.observer[1] = 0.5, view.observer[2] = 1.5;
    }
    return view;
}

static sphgrid_particles columns(const scene *scene, const double *gas) {
    sphgrid_particles particles = {.size = sizeof particles, .count = scene->count};
    sphgrid_column *read[] = {&particles.x, &particles.y, &particles.z, &particles.h};
    for (size_t i = 0; i < 4; i++) *read[i] = sphgrid_column_f64(gas + i, 4 * sizeof *gas);
    particles.mass = sphgrid_column_constant(1);
    if (scene->output == SPHGRID_CUBE) particles.line = particles.z, particles.width = sphgrid_column_constant(0.01);
    return particles;
}

/* The best seconds of each library, or NaN where one refuses the case. */
static void race(const library pair[2], const scene *scene, const double *gas, sphgrid_settings common, double best[2]) {
    const sphgrid_view view = view_of(scene);
    const sphgrid_particles particles = columns(scene, gas);
    const size_t *n = scene->cells, cells = view.nside ? 12 * n[0] * n[0] : n[0] * n[1] * (n[2] ? n[2] : 1);
    sphgrid_settings settings[2] = {common, common};
    size_t bytes[2] = {0, 0};
    for (int i = 0; i < 2; i++) {
        settings[i].kernel = pair[i].kernel;
        if (!pair[i].names_backends && common.backend != SPHGRID_BACKEND_PORTABLE) settings[i].backend = 0;
        best[i] = pair[i].workspace_size(&view, &settings[i], NULL, &bytes[i]) == SPHGRID_OK ? INFINITY : NAN;
    }
    double *grid = checked(calloc(cells, sizeof *grid), "memory");
    void *workspace = checked(malloc(1 + (bytes[0] > bytes[1] ? bytes[0] : bytes[1])), "memory");
    const double end = now() + seconds_per_pair;
    for (int turn = 0; turn < MOST_TURNS && (turn < LEAST_TURNS || now() < end); turn++) {
        for (int i = 0; i < 2 && !isnan(best[i]); i++) {
            const double start = now();
            const sphgrid_status status =
                pair[i].deposit(&view, &settings[i], &particles, grid, cells, workspace, bytes[i], NULL);
            best[i] = status == SPHGRID_OK ? fmin(best[i], now() - start) : NAN;
        }
    }
    free(grid);
    free(workspace);
}

int main(int argc, char **argv) {
    if (argc < 3) return fputs("usage: against OURS.so THEIRS.so [WORD]\n", stderr), 2;
    library pair[2] = {open_library(argv[1]), open_library(argv[2])};
    const int cores = (int)sysconf(_SC_NPROCESSORS_ONLN);
    pool *threads = checked(pool_create(cores), "threads");
    int marked = 0;
    puts("Each entry: our ns per particle, and how many times faster that is. ! marks what is slower.");
    if (!pair[1].names_backends) puts("The other build cannot be told its vector back end, and uses its best.");
    for (int is_cubic = 0; is_cubic < 2; is_cubic++) {
        double built[2];
        for (int i = 0; i < 2; i++) built[i] = build_kernel(&pair[i], is_cubic ? SPHGRID_CUBIC : SPHGRID_WENDLAND_C2);
        printf("\n%s, with tables in %.0f ms against %.0f\n", is_cubic ? "Cubic spline" : "Wendland C2", 1e3 * built[0],
               1e3 * built[1]);
        for (const scene *scene = scenes; scene < scenes + sizeof scenes / sizeof *scenes; scene++) {
            if (argc > 3 && !strstr(scene->name, argv[3])) continue;
            double *gas = clumps(scene), best[2];
            sphgrid_settings settings = {.size = sizeof settings};
            if (scene->is_threaded)
                settings.threads = (size_t)cores, settings.parallel_for = pool_for, settings.context = threads;
            printf("%-24s", scene->name);
            for (settings.backend = SPHGRID_BACKEND_PORTABLE; settings.backend <= SPHGRID_BACKEND_NEON; settings.backend++) {
                uint32_t in_use;
                if (sphgrid_backend_in_use(settings.backend, &in_use) != SPHGRID_OK) continue;
                race(pair, scene, gas, settings, best);
                checked(isnan(best[0]) ? NULL : best, "a result from this tree");
                printf(" | %s %6.1f ", sphgrid_backend_name(in_use), 1e9 * best[0] / (double)scene->count);
                const double ratio = best[1] / best[0];
                isnan(ratio) ? printf("  new ") : printf("%5.2f%c", ratio, ratio < slower ? '!' : ' ');
                marked += ratio < slower;
                fflush(stdout);
            }
            putchar('\n');
            free(gas);
        }
    }
    printf("\n%d slower\n", marked);
    pool_destroy(threads);
    return 0;
}
