/* A stand-in for the little of SWIFT that frontends/swift/ uses: the same names, and the layout of a
 * SPHENIX particle. The kernel's name and kernel_gamma come from the compiler's command line. */
#ifndef STAND_IN_ENGINE_H
#define STAND_IN_ENGINE_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef WITH_MPI
#include <mpi.h>
#endif

#include "pthread_pool.h"

#define hydro_dimension 3.f
#define time_bin_inhibited 58
#define warning(...) (fprintf(stderr, __VA_ARGS__), fputc('\n', stderr))
#define message(...) (printf(__VA_ARGS__), putchar('\n'))
#define error(...) (warning(__VA_ARGS__), exit(3))
enum { engine_policy_no_io = 1, engine_policy_cooling = 2, engine_policy_temperature = 4 };
enum { engine_policy_hydro = 8, engine_policy_stars = 16, engine_policy_cosmology = 32 };
enum { engine_policy_black_holes = 64, engine_policy_sinks = 128 };
enum { swift_type_gas, swift_type_dark_matter };
typedef long long integertime_t;
typedef int8_t timebin_t;

struct part {
    long long id;
    char before_x[8];
    double x[3];
    float v[3];
    char before_mass[12];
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

struct spart {
    long long id;
    double x[3];
    float v[3], mass, h, metal_mass;
    __extension__ union {
        float birth_time, birth_scale_factor;
    };
    timebin_t time_bin;
};

struct bpart {
    long long id;
    double x[3];
    float v[3], mass, h;
    timebin_t time_bin;
};

struct sink {
    long long id;
    double x[3];
    float v[3], h, mass;
    timebin_t time_bin;
};

struct gpart {
    long long id_or_neg_offset;
    double x[3];
    float v_full[3], mass;
    timebin_t time_bin;
    int type;
};

/* A universe whose age is its scale factor squared. */
struct cosmology {
    double a_begin, time_base, a_inv, a;
};

static inline double cosmology_get_time_since_big_bang(const struct cosmology *cosmology, double a) {
    (void)cosmology;
    return a * a;
}

static inline double cosmology_get_delta_time_from_scale_factors(const struct cosmology *cosmology, double from,
                                                                 double to) {
    (void)cosmology;
    return exp(2 * log(to)) - exp(2 * log(from));
}

static inline void cosmology_update(struct cosmology *cosmology, const void *constants, integertime_t tick) {
    (void)constants;
    cosmology->a_inv = exp(-tick * cosmology->time_base) / cosmology->a_begin;
    cosmology->a = 1 / cosmology->a_inv;
}

struct unit_system {
    double UnitMass_in_cgs, UnitLength_in_cgs, UnitTime_in_cgs, UnitTemperature_in_cgs;
};

struct space {
    double dim[3];
    int periodic, with_DM;
    size_t nr_parts, nr_sparts, nr_gparts, nr_bparts, nr_sinks;
    struct bpart *bparts;
    struct sink *sinks;
    struct spart *sparts;
    struct gpart *gparts;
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
    integertime_t ti_current;
    timebin_t max_active_bin;
    double time, time_begin, time_base;
    int nodeID, nr_nodes, policy, step, snapshot_output_count;
    char snapshot_base_name[256];
    const void *physical_constants, *hydro_properties, *cooling_func;
    const struct unit_system *internal_units;
    struct cosmology *cosmology;
};

void engine_drift_all(struct engine *engine, int multipoles, int initialise);

/* Blocks, cannot nest, and hands out chunks in no fixed order. */
void threadpool_map(struct threadpool *threads, void (*function)(void *elements, int count, void *extra),
                    void *elements, size_t count, int stride, int chunk, void *extra);

#endif
