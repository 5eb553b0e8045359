/* Calls the SWIFT adapter as engine_dump_snapshot would, with traps on, and prints its result.
 * Usage: stand_in SCENARIO, in a directory that holds parts.RANK and xparts.RANK. */
#define _GNU_SOURCE
#include <fenv.h>

#include "../c/check.h"
#include "swift/swift_maps.h"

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
