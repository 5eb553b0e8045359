/* Calls the SWIFT adapter as engine_dump_snapshot would, with traps on, and prints its result.
 * Usage: stand_in SCENARIO, in a directory that holds parts.RANK and xparts.RANK. */
#define _GNU_SOURCE
#include <fenv.h>

#include "../c/check.h"
#include "swift/swift_maps.h"

typedef struct {
    void (*function)(void *elements, int count, void *extra);
    char *elements;
    size_t count, stride, chunk;
    void *extra;
} mapping;

static void map_one_chunk(void *context, size_t from_the_end) {
    const mapping *map = context;
    const size_t end = map->count - from_the_end * map->chunk, start = end > map->chunk ? end - map->chunk : 0;
    map->function(map->elements + start * map->stride, (int)(end - start), map->extra);
}

void threadpool_map(struct threadpool *threads, void (*function)(void *elements, int count, void *extra),
                    void *elements, size_t count, int stride, int chunk, void *extra) {
    CHECK(!threads->busy && chunk > 0);
    threads->busy = 1;
    /* A pool of one thread passes everything in one call. */
    mapping map = {function, elements, count, (size_t)stride, threads->num_threads == 1 ? count : (size_t)chunk, extra};
    if (count > 0) pool_for(threads->threads, (count + map.chunk - 1) / map.chunk, map_one_chunk, &map);
    threads->busy = 0;
}

/* NULL for an empty file, like the arrays of a rank without gas. */
static void *read_all(const char *name, int rank, size_t *bytes) {
    char path[64];
    snprintf(path, sizeof path, "%s.%d", name, rank);
    FILE *file = fopen(path, "rb");
    CHECK(file && fseek(file, 0, SEEK_END) == 0);
    *bytes = (size_t)ftell(file);
    rewind(file);
    void *contents = *bytes ? malloc(*bytes) : NULL;
    CHECK(!contents || fread(contents, *bytes, 1, file) == 1);
    fclose(file);
    return contents;
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    const char *scenario = argv[1];
    struct space space = {.dim = {10, 10, 10}, .periodic = strcmp(scenario, "open") != 0};
    struct engine engine = {.s = &space, .step = 345, .snapshot_output_count = 12, .snapshot_base_name = "run"};
#ifdef WITH_MPI
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &engine.nodeID);
#endif
    size_t bytes;
    space.xparts = read_all("xparts", engine.nodeID, &bytes);
    space.parts = read_all("parts", engine.nodeID, &bytes);
    space.nr_parts = bytes / sizeof *space.parts;
    if (strcmp(scenario, "no-cooling") != 0) engine.policy = engine_policy_cooling;
    if (!strcmp(scenario, "no-snapshots")) engine.policy |= engine_policy_no_io;
    if (!strcmp(scenario, "unwritable")) strcpy(engine.snapshot_base_name, "absent/run");

    sphgrid_view view = {.size = sizeof view, .cells = {48, 32}, .lower = {-1, 1}, .upper = {11, 9}};
    if (!strcmp(scenario, "bad-view-on-rank-1") && engine.nodeID == 1) view.cells[0] = 0;

    feenableexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO);
    engine.threadpool.num_threads = strcmp(scenario, "one-thread") ? 3 : 1;
    engine.threadpool.threads = pool_create(engine.threadpool.num_threads);
    const int failed = swift_maps_dump(&engine, strcmp(scenario, "whole-box") ? &view : NULL);
    pool_destroy(engine.threadpool.threads);
    fedisableexcept(FE_ALL_EXCEPT);

    void *before = read_all("parts", engine.nodeID, &bytes);
    CHECK(bytes == 0 || memcmp(before, space.parts, bytes) == 0);
    printf("rank %d: %s\n", engine.nodeID, failed ? "failed" : "done");
#ifdef WITH_MPI
    MPI_Finalize();
#endif
    return 0;
}
