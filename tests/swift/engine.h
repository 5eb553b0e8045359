/* A stand-in for the little of SWIFT that c_examples/swift/swift_maps.h uses: the same names, and the layout of a
 * SPHENIX particle. The kernel's name and kernel_gamma come from the compiler's command line. */
#ifndef STAND_IN_ENGINE_H
#define STAND_IN_ENGINE_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#ifdef WITH_MPI
#include <mpi.h>
#endif

#include "pthread_pool.h"

#define hydro_dimension 3.f
#define time_bin_inhibited 58
#define warning(...) (fprintf(stderr, __VA_ARGS__), fputc('\n', stderr))
enum { engine_policy_no_io = 1, engine_policy_cooling = 2, engine_policy_temperature = 4 };

struct part {
    long long id;
    char before_x[8];
    double x[3];
    char before_mass[24];
    float mass, h, u;
    char before_time_bin[62];
    int8_t time_bin;
    char rest[21];
};
_Static_assert(sizeof(struct part) == 160 && offsetof(struct part, x) == 16 && offsetof(struct part, mass) == 64 &&
                   offsetof(struct part, h) == 68 && offsetof(struct part, time_bin) == 138,
               "the layout of SPHENIX");

struct xpart {
    float heat_capacity;
};

struct space {
    double dim[3];
    int periodic;
    size_t nr_parts;
    struct part *parts;
    struct xpart *xparts;
};

struct threadpool {
    int num_threads, busy;
    pool *threads;
};

struct engine {
    struct space *s;
    struct threadpool threadpool;
    int nodeID, policy, step, snapshot_output_count;
    char snapshot_base_name[256];
    const void *physical_constants, *hydro_properties, *internal_units, *cosmology, *cooling_func;
};

/* Blocks, cannot nest, and hands out chunks in no fixed order. */
void threadpool_map(struct threadpool *threads, void (*function)(void *elements, int count, void *extra),
                    void *elements, size_t count, int stride, int chunk, void *extra);

#endif
