/* sphgrid's recorder inside SWIFT: movies of every type of particle, set by the file sphgrid.toml.
 *
 * Include this in the file that defines engine_io, after its other headers, and link libsphgrid_recorder.
 * docs/swift.md says where swift_recorder_catch_up and swift_recorder_snapshot are called. */
#ifndef SWIFT_RECORDER_H
#define SWIFT_RECORDER_H

#include <math.h>
#include <sphgrid_recorder.h>
#include <stdlib.h>

#include "swift_common.h"

/* SWIFT's own header. */
#include "chemistry.h"

#if defined(CHEMISTRY_NONE) || defined(CHEMISTRY_QLA)
#define SWIFT_RECORDER_HAS_METALS 0
#else
#define SWIFT_RECORDER_HAS_METALS 1
#endif

/* A unit as the recorder takes it, such as "3.0857e+24 cm". */
struct swift_recorder_unit {
    char text[48];
};

static struct swift_recorder_unit swift_recorder_unit(double factor, const char *name) {
    struct swift_recorder_unit unit;
    snprintf(unit.text, sizeof unit.text, "%.15e %s", factor, name);
    return unit;
}

/* Defines a callback that sets each value to an expression in the engine `e` and the particle's index `k`. */
#define SWIFT_RECORDER_READER(name, expression)                                                          \
    static void swift_recorder_##name(void *engine, size_t count, const size_t *index, double *values) { \
        const struct engine *e = engine;                                                                 \
        for (size_t i = 0; i < count; i++) {                                                             \
            const size_t k = index[i];                                                                   \
            values[i] = (expression);                                                                    \
        }                                                                                                \
    }

SWIFT_RECORDER_READER(mass, hydro_get_mass(&e->s->parts[k]))
SWIFT_RECORDER_READER(density, hydro_get_physical_density(&e->s->parts[k], e->cosmology))
SWIFT_RECORDER_READER(energy, hydro_get_drifted_physical_internal_energy(&e->s->parts[k], e->cosmology))
SWIFT_RECORDER_READER(temperature, swift_maps_temperature(e, &e->s->parts[k], &e->s->xparts[k]))
SWIFT_RECORDER_READER(kind, e->s->gparts[k].type)

#if SWIFT_RECORDER_HAS_METALS
SWIFT_RECORDER_READER(gas_metals,
                      chemistry_get_total_metal_mass_for_stats(&e->s->parts[k]) / hydro_get_mass(&e->s->parts[k]))
SWIFT_RECORDER_READER(star_metals,
                      chemistry_get_star_total_metal_mass_for_stats(&e->s->sparts[k]) / e->s->sparts[k].mass)
#endif

#ifndef STARS_NONE
/* A star of the initial conditions may have a birth of -1, which has no logarithm. It is as old as the run. */
static double swift_recorder_age_of(const struct engine *e, const struct spart *star) {
    if (!(e->policy & engine_policy_cosmology)) return e->time - star->birth_time;
    const struct cosmology *cosmology = e->cosmology;
    const double birth = fmin(fmax(star->birth_scale_factor, cosmology->a_begin), cosmology->a);
    return cosmology_get_delta_time_from_scale_factors(cosmology, birth, cosmology->a);
}
SWIFT_RECORDER_READER(age, swift_recorder_age_of(e, &e->s->sparts[k]))
#endif

/* SWIFT keeps a^2 dx/dt. Over a, that is the peculiar velocity of its snapshots. */
#define SWIFT_RECORDER_VELOCITY(array, member)                                          \
    SWIFT_RECORDER_READER(array##_vx, e->s->array[k].member[0] * e->cosmology->a_inv) \
    SWIFT_RECORDER_READER(array##_vy, e->s->array[k].member[1] * e->cosmology->a_inv) \
    SWIFT_RECORDER_READER(array##_vz, e->s->array[k].member[2] * e->cosmology->a_inv) \
    static const sphgrid_recorder_reader swift_recorder_##array##_velocity[3] = {       \
        swift_recorder_##array##_vx, swift_recorder_##array##_vy, swift_recorder_##array##_vz};

SWIFT_RECORDER_VELOCITY(parts, v)
SWIFT_RECORDER_VELOCITY(sparts, v)
SWIFT_RECORDER_VELOCITY(bparts, v)
SWIFT_RECORDER_VELOCITY(sinks, v)
SWIFT_RECORDER_VELOCITY(gparts, v_full)

/* One member of each particle in an array, which is NULL on a rank that has none. */
#define SWIFT_RECORDER_COLUMN(array, member, column_type) \
    ((sphgrid_column){.data = (array) ? &(array)->member : NULL, .stride = sizeof *(array), .type = (column_type)})

/* What every type has. `x` is the first of the three coordinates. */
static void swift_recorder_describe_type(sphgrid_recorder *recorder, struct engine *e, const char *type, size_t count,
                                         sphgrid_column x, sphgrid_column id, sphgrid_column time_bin,
                                         const sphgrid_recorder_reader velocity[3]) {
    static const char *const x_names[] = {"x", "y", "z"}, *const v_names[] = {"vx", "vy", "vz"};
    const double cm = e->internal_units->UnitLength_in_cgs, seconds = e->internal_units->UnitTime_in_cgs;
    const struct swift_recorder_unit length = swift_recorder_unit(cm, "cm");
    const struct swift_recorder_unit speed = swift_recorder_unit(cm / seconds, "cm/s");
    sphgrid_recorder_type(recorder, type, count);
    for (int axis = 0; axis < 3; axis++) {
        sphgrid_recorder_column(recorder, type, x_names[axis], length.text, x);
        sphgrid_recorder_callback(recorder, type, v_names[axis], speed.text, velocity[axis], e);
        if (x.data) x.data = (const double *)x.data + 1;
    }
    sphgrid_recorder_column(recorder, type, "id", NULL, id);
    /* Removed and spare slots lie among the live ones, in the two highest time bins. */
    sphgrid_recorder_column(recorder, type, "time_bin", NULL, time_bin);
    sphgrid_recorder_keep(recorder, type, "time_bin", INT8_MIN, time_bin_inhibited - 1);
}

#define SWIFT_RECORDER_DESCRIBE_TYPE(type, array, id)                                                            \
    swift_recorder_describe_type(                                                                                \
        recorder, e, type, s->nr_##array, SWIFT_RECORDER_COLUMN(s->array, x[0], SPHGRID_F64),                    \
        SWIFT_RECORDER_COLUMN(s->array, id, SPHGRID_I64), SWIFT_RECORDER_COLUMN(s->array, time_bin, SPHGRID_I8), \
        swift_recorder_##array##_velocity)

/* A type that keeps its mass and h as members, as all but gas and dark matter do. */
#define SWIFT_RECORDER_DESCRIBE_BODIES(type, array, h_name)                                                         \
    SWIFT_RECORDER_DESCRIBE_TYPE(type, array, id);                                                                  \
    sphgrid_recorder_column(recorder, type, "mass", mass.text, SWIFT_RECORDER_COLUMN(s->array, mass, SPHGRID_F32)); \
    sphgrid_recorder_column(recorder, type, h_name, length.text, SWIFT_RECORDER_COLUMN(s->array, h, SPHGRID_F32))

/* Says where the particles are now. The run's options decide which types there are, so all ranks agree. */
static void swift_recorder_describe(sphgrid_recorder *recorder, struct engine *e) {
    const struct space *s = e->s;
    const struct unit_system *units = e->internal_units;
    const double cm = units->UnitLength_in_cgs, km_per_second = cm / units->UnitTime_in_cgs / 1e5;
    const struct swift_recorder_unit mass = swift_recorder_unit(units->UnitMass_in_cgs, "g");
    const struct swift_recorder_unit length = swift_recorder_unit(cm, "cm");

    if (e->policy & engine_policy_hydro) {
        const int is_2d = (int)hydro_dimension == 2;
        const struct swift_recorder_unit energy = swift_recorder_unit(km_per_second * km_per_second, "km2 s-2");
        const struct swift_recorder_unit kelvin = swift_recorder_unit(units->UnitTemperature_in_cgs, "K");
        const struct swift_recorder_unit density =
            swift_recorder_unit(units->UnitMass_in_cgs / pow(cm, is_2d ? 2 : 3), is_2d ? "g cm-2" : "g cm-3");
        SWIFT_RECORDER_DESCRIBE_TYPE("gas", parts, id);
        sphgrid_recorder_column(recorder, "gas", "h", length.text, SWIFT_RECORDER_COLUMN(s->parts, h, SPHGRID_F32));
        sphgrid_recorder_callback(recorder, "gas", "mass", mass.text, swift_recorder_mass, e);
        sphgrid_recorder_callback(recorder, "gas", "density", density.text, swift_recorder_density, e);
        sphgrid_recorder_callback(recorder, "gas", "internal_energy", energy.text, swift_recorder_energy, e);
        if (swift_maps_have_temperature(e))
            sphgrid_recorder_callback(recorder, "gas", "temperature", kelvin.text, swift_recorder_temperature, e);
#if SWIFT_RECORDER_HAS_METALS
        sphgrid_recorder_callback(recorder, "gas", "metallicity", NULL, swift_recorder_gas_metals, e);
#endif
    }
    if (e->policy & engine_policy_stars) {
        /* A star's h reaches its gas neighbours and may be stale, so a map takes it only if its settings say so. */
        SWIFT_RECORDER_DESCRIBE_BODIES("stars", sparts, "gas_h");
#ifndef STARS_NONE
        const struct swift_recorder_unit duration = swift_recorder_unit(units->UnitTime_in_cgs, "s");
        sphgrid_recorder_callback(recorder, "stars", "age", duration.text, swift_recorder_age, e);
#endif
#if SWIFT_RECORDER_HAS_METALS
        sphgrid_recorder_callback(recorder, "stars", "metallicity", NULL, swift_recorder_star_metals, e);
#endif
    }
    /* The gravity array also holds a twin of every other particle. */
    if (s->with_DM) {
        const char *dark = "dark_matter";
        SWIFT_RECORDER_DESCRIBE_TYPE(dark, gparts, id_or_neg_offset);
        sphgrid_recorder_column(recorder, dark, "mass", mass.text, SWIFT_RECORDER_COLUMN(s->gparts, mass, SPHGRID_F32));
        sphgrid_recorder_callback(recorder, dark, "kind", NULL, swift_recorder_kind, e);
        sphgrid_recorder_keep(recorder, dark, "kind", swift_type_dark_matter, swift_type_dark_matter);
    }
    if (e->policy & engine_policy_black_holes) {
        SWIFT_RECORDER_DESCRIBE_BODIES("black_holes", bparts, "h");
    }
    if (e->policy & engine_policy_sinks) {
        SWIFT_RECORDER_DESCRIBE_BODIES("sinks", sinks, "h");
    }
}

#ifdef WITH_MPI
static void swift_recorder_sum(void *unused, double *values, size_t count) {
    (void)unused;
    MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}
#endif

static void swift_recorder_log(void *unused, int is_warning, const char *line) {
    (void)unused;
    if (is_warning)
        warning("%s", line);
    else
        message("%s", line);
}

/* The moment at a point of SWIFT's integer time line. */
static sphgrid_recorder_moment swift_recorder_moment(const struct engine *e, integertime_t tick) {
    sphgrid_recorder_moment moment = {.size = sizeof moment, .step = e->step};
    moment.time = e->time_begin + tick * e->time_base;
    if (e->policy & engine_policy_cosmology) {
        moment.scale_factor = e->cosmology->a_begin * exp(tick * e->cosmology->time_base);
        moment.time = cosmology_get_time_since_big_bang(e->cosmology, moment.scale_factor);
    }
    return moment;
}

/* The run's one recorder, with the particles described as they are now. */
static sphgrid_recorder *swift_recorder(struct engine *e) {
    static sphgrid_recorder *recorder;
    if (recorder) {
        swift_recorder_describe(recorder, e);
        return recorder;
    }
    const struct swift_recorder_unit length = swift_recorder_unit(e->internal_units->UnitLength_in_cgs, "cm");
    const struct swift_recorder_unit duration = swift_recorder_unit(e->internal_units->UnitTime_in_cgs, "s");
    sphgrid_recorder_host host = {.size = sizeof host,
                                  .settings = getenv("SPHGRID_SETTINGS"),
                                  .length_unit = length.text,
                                  .time_unit = duration.text,
                                  .kernel = SWIFT_MAPS_SHAPE,
                                  .kernel_dim = (uint32_t)hydro_dimension,
                                  .support_per_h = kernel_gamma,
                                  .cosmological = (e->policy & engine_policy_cosmology) != 0,
                                  .threads = (size_t)e->threadpool.num_threads,
                                  .parallel_for = swift_maps_for,
                                  .threads_context = &e->threadpool,
                                  .log = swift_recorder_log};
    for (int axis = 0; axis < (int)hydro_dimension; axis++) {
        host.upper[axis] = e->s->dim[axis];
        host.periodic[axis] = e->s->periodic != 0;
    }
#ifdef WITH_MPI
    host.rank = (size_t)e->nodeID;
    host.ranks = (size_t)e->nr_nodes;
    host.sum = swift_recorder_sum;
#endif
    recorder = sphgrid_recorder_create(&host);
    swift_recorder_describe(recorder, e);
    /* A slip is best mended before the first step. After it, nothing is worth the run. */
    const sphgrid_recorder_moment now = swift_recorder_moment(e, e->ti_current);
    if (sphgrid_recorder_start(recorder, &now) == SPHGRID_RECORDER_BAD_SETTINGS && e->ti_current == 0)
        error("Mend the recorder's settings, as the warning above says.");
    return recorder;
}

/* Moves SWIFT's clocks, which is how its own outputs drift to a time between two steps. */
static void swift_recorder_set_clocks(struct engine *e, integertime_t tick) {
    e->ti_current = tick;
    e->time = swift_recorder_moment(e, tick).time;
    if (e->policy & engine_policy_cosmology) cosmology_update(e->cosmology, e->physical_constants, tick);
}

/* The first tick after `early` that has reached `next`, or else `late`. Bisection serves every kind of clock. */
static integertime_t swift_recorder_first_tick(const struct engine *e, const sphgrid_recorder_moment *next,
                                               integertime_t early, integertime_t late) {
    while (late - early > 1) {
        const integertime_t middle = early + (late - early) / 2;
        const sphgrid_recorder_moment moment = swift_recorder_moment(e, middle);
        *(moment.time >= next->time || moment.scale_factor >= next->scale_factor ? &late : &early) = middle;
    }
    return late;
}

/* Makes every frame that is due from the engine's present time until just before the tick `until`, drifting all
 * particles to each. No particle may be ahead of the present. Every rank must call this. */
static inline void swift_recorder_catch_up(struct engine *e, integertime_t until) {
    sphgrid_recorder *recorder = swift_recorder(e);
    const integertime_t present = e->ti_current;
    const timebin_t max_active_bin = e->max_active_bin;
    const double present_time = e->time;
    for (integertime_t tick = present; tick < until;) {
        const sphgrid_recorder_moment now = swift_recorder_moment(e, tick);
        sphgrid_recorder_moment next = {.size = sizeof next};
        if (sphgrid_recorder_due(recorder, &now, &next)) {
            swift_recorder_set_clocks(e, tick);
            e->max_active_bin = 0;
            engine_drift_all(e, /*multipoles=*/0, /*initialise=*/0);
            sphgrid_recorder_record(swift_recorder(e), &now);
            sphgrid_recorder_due(recorder, &now, &next);
        }
        tick = swift_recorder_first_tick(e, &next, tick, until);
    }
    if (e->ti_current != present) swift_recorder_set_clocks(e, present);
    e->max_active_bin = max_active_bin;
    e->time = present_time;
}

/* Makes the frames that are due at a snapshot, for which SWIFT has drifted all particles. Every rank must call this. */
static inline void swift_recorder_snapshot(struct engine *e) {
    sphgrid_recorder_moment now = swift_recorder_moment(e, e->ti_current);
    now.snapshot = 1;
    sphgrid_recorder_record(swift_recorder(e), &now);
}

#endif
