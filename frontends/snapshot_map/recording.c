#include "recording.h"

#include <sphgrid_recorder.h>

#include "columns.h"
#include "messages.h"
#include "plan.h"
#include "pthread_pool.h"

enum { MOST_TYPES = 8 };

/* The types that have particles come first. */
typedef struct {
    particle_type types[MOST_TYPES];
    int count, with_particles;
} type_list;

/* --mass and --smoothing-length are about the type that --type names. */
static particle_type open_type(const options *chosen, const type_name *row) {
    type_choice choice = {.type = row->number, .is_optional = 1, .with_all_dust = 1};
    if (row->number == chosen->particles.type) choice.mass = chosen->particles.mass, choice.h = chosen->particles.h;
    particle_type type = {.name = row->name, .source = snapshot_open(chosen->snapshot, choice), .h_name = "h"};
    const snapshot *source = &type.source;
    /* As in the adapters, a sink is as large as its accretion radius, and SWIFT's stars keep their h in reserve. */
    type.request.h = source->has_h || source->has_accretion_radii;
    if (source->writer == SWIFT && row->number == SWIFT_STARS && !choice.h.dataset) {
        type.h_name = "gas_h";
        type.request.h |= source->count == 0;
    }
    type.request.volume = source->is_mesh && !source->has_h && source->has_volumes && source->header.dimensions == 3;
    return type;
}

/* A run's settings may name a type that had not formed yet. New settings are better without it. */
static void find_types(type_list *list, const options *chosen) {
    const code writer = snapshot_writer(chosen->snapshot);
    particle_type empty[MOST_TYPES];
    int empty_count = 0;
    for (const type_name *row = type_names; row->name; row++) {
        if (!(row->codes & writer)) continue;
        particle_type type = open_type(chosen, row);
        plan_units(chosen, &type.source.header, list->count + empty_count == 0);
        *(type.source.count > 0 ? &list->types[list->count++] : &empty[empty_count++]) = type;
    }
    if ((list->with_particles = list->count) == 0) FAIL("%s has no particles", chosen->snapshot);
    for (int i = 0; i < empty_count && file_exists(chosen->config); i++) list->types[list->count++] = empty[i];
}

static void log_line(void *context, int is_warning, const char *line) {
    (void)context;
    if (is_warning) NOTE("%s", line);
    else puts(line);
}

static void describe_box(const snapshot *source, sphgrid_recorder_host *run) {
    const snapshot_header *header = &source->header;
    const double per_length = to_run(header->units.length, units_of_run(header).length);
    /* SWIFT has a box whether it is periodic or not. */
    const int is_swift = source->writer == SWIFT;
    for (int axis = 0; axis < (is_swift ? header->dimensions : 3); axis++) {
        run->periodic[axis] = header->boundaries[axis] == PERIODIC && header->box[axis] > 0;
        if (header->boundaries[axis] == OPEN && !is_swift) continue;
        run->lower[axis] = per_length * header->corner[axis];
        run->upper[axis] = per_length * (header->corner[axis] + header->box[axis]);
    }
}

/* The recorder has one box and one kernel. They are those of the first type, which is gas if there is any. */
static sphgrid_recorder_host describe_run(type_list *list, const options *chosen) {
    snapshot_header *header = &list->types[0].source.header;
    const snapshot_header *last = &list->types[list->with_particles - 1].source.header;
    if (!chosen->boundaries[0] && header->boundaries[0] != OPEN && last->boundaries[0] == OPEN)
        NOTE("only the gas has a box in this run, but here all types take its boundaries; see --boundaries");
    plan_space(chosen, header);

    sphgrid_recorder_host run = {.size = sizeof run, .settings = chosen->config, .preview = chosen->output};
    describe_box(&list->types[0].source, &run);
    run.cosmological = header->scale_factor > 0;
    run.kernel_dim = (uint32_t)header->dimensions;
    for (int i = 0; i < list->with_particles && !run.kernel; i++) {
        if (!list->types[i].request.h) continue;
        options by_kernel = *chosen;
        by_kernel.estimator = BY_KERNEL;
        list->types[i].source.header.dimensions = header->dimensions;
        const sphgrid_kernel_spec spec = plan_kernel(&by_kernel, &list->types[i].source);
        run.kernel = spec.shape, run.support_per_h = spec.support_per_h;
    }
    /* Without any h, the kernel still serves the estimator. */
    if (!run.kernel) {
        run.kernel = chosen->shape ? chosen->shape : header->shape ? header->shape : SPHGRID_CUBIC;
        run.support_per_h = 1;
    }
    return run;
}

int record_snapshot(const options *chosen) {
    type_list list = {.count = 0};
    find_types(&list, chosen);
    const snapshot_header *header = &list.types[0].source.header;
    const snapshot_units units = units_of_run(header);
    const unit_text length = unit_as_text(units.length, "cm"), time = unit_as_text(units.time, "s");
    pool *threads = pool_create(chosen->threads);
    if (!threads) FAIL("cannot start %d threads", chosen->threads);

    sphgrid_recorder_host run = describe_run(&list, chosen);
    run.length_unit = length.text, run.time_unit = time.text;
    run.threads = (size_t)chosen->threads, run.parallel_for = pool_for, run.threads_context = threads;
    run.log = log_line;
    sphgrid_recorder *recorder = sphgrid_recorder_create(&run);
    /* It has logged the cause. */
    if (!recorder) exit(EXIT_FAILURE);
    for (int i = 0; i < list.count; i++) columns_offer(recorder, &list.types[i]);

    const sphgrid_recorder_moment now = {.size = sizeof now,
                                         .time = header->time * to_run(header->units.time, units.time),
                                         .scale_factor = header->scale_factor,
                                         .snapshot = 1};
    const int has_failed = sphgrid_recorder_start(recorder, &now) || sphgrid_recorder_record(recorder, &now);
    sphgrid_recorder_destroy(recorder);
    for (int i = 0; i < list.count; i++) columns_free(&list.types[i]);
    pool_destroy(threads);
    return has_failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
