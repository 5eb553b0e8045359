/* The recorder cannot hurt a host: not with traps on and rubbish in dead slots, nor on a full disk, nor without memory.
 * It is linked beside libsphgrid and another Rust library. Usage: guest EMPTY_DIRECTORY */
#define _GNU_SOURCE
#include <dirent.h>
#include <fenv.h>
#include <signal.h>
#include <sphgrid_recorder.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../../../tests/c/check.h"
#include "pthread_pool.h"

int64_t neighbour_sum_of_squares(int64_t count);

#define SLOTS 20000
typedef struct {
    double x[3];
    float v[3], h, mass;
    int32_t is_dead;
} particle;
static particle particles[SLOTS], before[SLOTS];

static char last_warning[512];
static void keep_warning(void *unused, int is_warning, const char *line) {
    (void)unused;
    if (is_warning) snprintf(last_warning, sizeof last_warning, "%s", line);
}

static void read_temperature(void *unused, size_t count, const size_t *index, double *values) {
    (void)unused;
    for (size_t i = 0; i < count; i++) {
        CHECK(!particles[index[i]].is_dead);
        values[i] = 1e4 * (1 + particles[index[i]].x[0]);
    }
}

static void write_settings(const char *more) {
    FILE *file = fopen("sphgrid.toml", "w");
    CHECK(file);
    fputs("[map.a]\npixels = 64\nmeans = ['temperature', 'v_los']\n", file);
    fputs("centre = 'densest'\norientation = 'edge-on'\n", file);
    CHECK(fputs(more, file) >= 0 && fclose(file) == 0);
}

/* The files in movie/ whose names hold this. */
static int files_with(const char *part) {
    DIR *directory = opendir("movie");
    int count = 0;
    CHECK(directory);
    for (struct dirent *entry; (entry = readdir(directory));) count += strstr(entry->d_name, part) != NULL;
    closedir(directory);
    return count;
}

static void set_limit(int resource, rlim_t limit) {
    struct rlimit limits;
    CHECK(getrlimit(resource, &limits) == 0);
    limits.rlim_cur = limit < limits.rlim_max ? limit : limits.rlim_max;
    CHECK(setrlimit(resource, &limits) == 0);
}

static int record(sphgrid_recorder *recorder) {
    static sphgrid_recorder_moment now = {.size = sizeof now, .snapshot = 1};
    now.time += 1;
    last_warning[0] = 0;
    return sphgrid_recorder_record(recorder, &now);
}

static sphgrid_recorder *new_recorder(pool *threads) {
    const sphgrid_recorder_host host = {.size = sizeof host,
                                        .kernel = SPHGRID_CUBIC,
                                        .support_per_h = 2,
                                        .upper = {1, 1, 1},
                                        .periodic = {1, 1, 1},
                                        .threads = 3,
                                        .parallel_for = pool_for,
                                        .threads_context = threads,
                                        .log = keep_warning};
    const char *x[] = {"x", "y", "z"}, *v[] = {"vx", "vy", "vz"};
    const size_t step = sizeof *particles;
    const sphgrid_column is_dead = {.data = &particles->is_dead, .stride = sizeof *particles, .type = SPHGRID_I32};
    sphgrid_recorder *recorder = sphgrid_recorder_create(&host);
    CHECK(!sphgrid_recorder_type(recorder, "gas", SLOTS));
    for (int axis = 0; axis < 3; axis++) {
        CHECK(!sphgrid_recorder_column(recorder, "gas", x[axis], NULL, sphgrid_column_f64(&particles->x[axis], step)));
        CHECK(!sphgrid_recorder_column(recorder, "gas", v[axis], NULL, sphgrid_column_f32(&particles->v[axis], step)));
    }
    CHECK(!sphgrid_recorder_column(recorder, "gas", "h", NULL, sphgrid_column_f32(&particles->h, step)));
    CHECK(!sphgrid_recorder_column(recorder, "gas", "mass", NULL, sphgrid_column_f32(&particles->mass, step)));
    CHECK(!sphgrid_recorder_column(recorder, "gas", "is_dead", NULL, is_dead));
    CHECK(!sphgrid_recorder_callback(recorder, "gas", "temperature", "K", read_temperature, NULL));
    CHECK(!sphgrid_recorder_keep(recorder, "gas", "is_dead", 0, 0));
    return recorder;
}

/* One live particle has a signalling NaN, which traps when it is merely widened. */
static void fill_particles(void) {
    const uint32_t signalling = 0x7fa00000;
    for (size_t i = 0; i < SLOTS; i++) {
        particle *p = &particles[i];
        for (int axis = 0; axis < 3; axis++) p->x[axis] = 0.3 * drand48() * drand48();
        p->v[0] = (float)-p->x[1], p->v[1] = (float)p->x[0], p->h = 0.01f, p->mass = 1;
        if (i % 7 == 0) memset(p, 0xff, sizeof *p);
    }
    memcpy(&particles[1].mass, &signalling, sizeof signalling);
    memcpy(before, particles, sizeof before);
}

/* Takes every byte that malloc has left, as a list. */
static void *take_all_memory(void) {
    void *list = NULL;
    set_limit(RLIMIT_AS, 0);
    for (size_t size = 1 << 20; size >= sizeof list; size -= size > 2048 ? size / 2 : sizeof list)
        for (void **block; (block = malloc(size)); list = block) *block = list;
    return list;
}

static void give_back_memory(void *list) {
    set_limit(RLIMIT_AS, RLIM_INFINITY);
    for (void *next; list; list = next) next = *(void **)list, free(list);
}

/* The stack cannot grow either, once there is no memory. */
static void grow_stack(void) {
    volatile char room[1 << 20];
    for (size_t i = 0; i < sizeof room; i += 4096) room[i] = 0;
}

int main(int argc, char **argv) {
    CHECK(argc == 2 && chdir(argv[1]) == 0);
    CHECK(neighbour_sum_of_squares(0) == -1);
    fill_particles();
    write_settings("");

    /* Threads inherit the traps. */
    const int traps = FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO;
    feenableexcept(traps);
    pool *threads = pool_create(3);
    sphgrid_recorder *recorder = new_recorder(threads);
    feclearexcept(FE_ALL_EXCEPT);
    CHECK(record(recorder) == 0 && strstr(last_warning, "1 bad particles") && files_with("_00000.") == 4);
    CHECK(fegetexcept() == traps && fetestexcept(FE_ALL_EXCEPT) == 0);

    /* The disk fills up in the middle of a file. */
    signal(SIGXFSZ, SIG_IGN);
    set_limit(RLIMIT_FSIZE, 10000);
    CHECK(record(recorder) == SPHGRID_RECORDER_FAILED);
    CHECK(strstr(last_warning, "cannot write movie/a_mean_temperature_00001"));
    CHECK(files_with("_00001.") == 0 && files_with("partial") == 0);
    set_limit(RLIMIT_FSIZE, RLIM_INFINITY);

    /* The frame's last file cannot be written, so none appears. */
    const char *obstacle = "movie/a_mean_v_los_00001.png.partial";
    CHECK(mkdir(obstacle, 0700) == 0 && record(recorder) == SPHGRID_RECORDER_FAILED);
    CHECK(rmdir(obstacle) == 0 && files_with("_00001.") == 0);
    CHECK(record(recorder) == 0 && files_with("_00001.") == 4);

    /* The changed settings are parsed without memory too. */
    write_settings("tilt = 10\n");
    void (*volatile grow)(void) = grow_stack;
    grow();
    void *taken = take_all_memory();
    for (int frame = 0; frame < 100; frame++)
        CHECK(record(recorder) == SPHGRID_RECORDER_FAILED && strstr(last_warning, "memory"));
    give_back_memory(taken);
    CHECK(record(recorder) == 0 && files_with("_00002.") == 4);

    CHECK(memcmp(before, particles, sizeof before) == 0);
    sphgrid_recorder_destroy(recorder);
    pool_destroy(threads);
    return 0;
}
