/* Maps of SWIFT's gas at snapshot time: the surface density and the mass-weighted temperature or internal energy.
 *
 * Include this in the file that defines engine_dump_snapshot, after its other headers, call swift_maps_dump(e, NULL)
 * at the start of that function, and link libsphgrid. docs/swift.md has the details. */
#ifndef SWIFT_MAPS_H
#define SWIFT_MAPS_H

#include <math.h>
#include <sphgrid.h>
#include <stdlib.h>

#include "common/npy.h"
#include "swift_common.h"

/* The quantity whose mass-weighted mean is mapped, and its name. Several threads call this at once. */
static double swift_maps_quantity(const struct engine *e, const struct part *p, const struct xpart *xp) {
    if (!swift_maps_have_temperature(e)) return hydro_get_drifted_comoving_internal_energy(p);
    return swift_maps_temperature(e, p, xp);
}

static const char *swift_maps_quantity_name(const struct engine *e) {
    return swift_maps_have_temperature(e) ? "temperature" : "internal_energy";
}

/* Where the mass is kept depends on the hydro scheme, and temperature is not kept at all. */
static void swift_maps_gather(void *engine, const sphgrid_block *block) {
    const struct engine *e = engine;
    for (size_t i = 0; i < block->count; i++) {
        const struct part *p = &e->s->parts[block->index[i]];
        const double mass = hydro_get_mass(p);
        block->amount[0][i] = mass;
        block->amount[1][i] = mass * swift_maps_quantity(e, p, &e->s->xparts[block->index[i]]);
    }
}

/* This rank's gas, in place. Removed and spare slots lie among the live ones, in the two highest time bins. */
static sphgrid_particles swift_maps_particles(struct engine *e) {
    static const sphgrid_field fields[2];
    const struct part *parts = e->s->parts;
    sphgrid_particles particles = {.size = sizeof particles, .count = e->s->nr_parts};
    if (parts) {
        particles.x = sphgrid_column_f64(&parts->x[0], sizeof *parts);
        particles.y = sphgrid_column_f64(&parts->x[1], sizeof *parts);
        particles.z = sphgrid_column_f64(&parts->x[2], sizeof *parts);
        particles.h = sphgrid_column_f32(&parts->h, sizeof *parts);
        particles.mask = (sphgrid_column){.data = &parts->time_bin, .stride = sizeof *parts, .type = SPHGRID_I8};
    }
    particles.live_min = INT8_MIN;
    particles.live_max = time_bin_inhibited - 1;
    particles.fields = fields;
    particles.field_count = 2;
    particles.gather = swift_maps_gather;
    particles.context = e;
    return particles;
}

/* Deposits this rank's gas into `maps`, which has `length` zeros. Returns what went wrong, or NULL. */
static const char *swift_maps_deposit(struct engine *e, const sphgrid_view *view, double *maps, size_t length) {
    const sphgrid_kernel_spec spec = {.size = sizeof spec,
                                      .shape = SWIFT_MAPS_SHAPE,
                                      .kernel_dim = (uint32_t)hydro_dimension,
                                      .support_per_h = kernel_gamma};
    sphgrid_settings settings = {.size = sizeof settings,
                                 .field_count = 2,
                                 .threads = (size_t)e->threadpool.num_threads,
                                 .parallel_for = swift_maps_for,
                                 .context = &e->threadpool};
    const sphgrid_particles particles = swift_maps_particles(e);
    sphgrid_report report = {.size = sizeof report};
    void *table = NULL, *workspace = NULL;
    size_t bytes;

    sphgrid_status status = sphgrid_kernel_size(&spec, &bytes);
    if (!status) status = sphgrid_kernel_init(&spec, table = malloc(bytes), bytes, &settings.kernel);
    if (!status) status = sphgrid_workspace_size(view, &settings, NULL, &bytes);
    if (!status)
        status = sphgrid_deposit(view, &settings, &particles, maps, length, workspace = malloc(bytes), bytes, &report);
    free(workspace);
    free(table);

    /* The maps hold all the other particles, so they are still worth writing. */
    if (report.skipped > 0) {
        warning("the maps leave out %llu particles, the first with ID %lld: %s", (unsigned long long)report.skipped,
                e->s->parts[report.first_skipped].id, sphgrid_status_message(status));
        return NULL;
    }
    if (status == SPHGRID_ERROR_POINTER) return "out of memory";
    return status ? sphgrid_status_message(status) : NULL;
}

/* Adds up the ranks' maps on rank 0, unless any has failed. Returns whether one has. */
static int swift_maps_combine(const struct engine *e, int failed, double *maps, size_t length) {
#ifdef WITH_MPI
    MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_LOR, MPI_COMM_WORLD);
    const size_t most = (size_t)1 << 24;
    for (size_t first = 0; !failed && first < length; first += most)
        MPI_Reduce(e->nodeID == 0 ? MPI_IN_PLACE : maps + first, maps + first,
                   (int)(length - first < most ? length - first : most), MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
#else
    (void)e, (void)maps, (void)length;
#endif
    return failed;
}

static int swift_maps_save(const struct engine *e, const sphgrid_view *view, const char *name, const double *map) {
    size_t shape[3];
    int dimensions = 0;
    for (int axis = view->output == SPHGRID_VOLUME ? 2 : 1; axis >= 0; axis--)
        shape[dimensions++] = view->window_cells[axis] ? view->window_cells[axis] : view->cells[axis];

    /* A run that writes no snapshots does not count them either. */
    const int by_step = e->policy & engine_policy_no_io;
    char path[sizeof e->snapshot_base_name + 64];
    snprintf(path, sizeof path, "%s_%s%04d_%s.npy", e->snapshot_base_name, by_step ? "step" : "",
             by_step ? e->step : e->snapshot_output_count, name);
    if (npy_save(path, map, dimensions, shape) == 0) return 0;
    warning("cannot write %s: %s", path, strerror(errno));
    return 1;
}

/* Writes <basename>_<snapshot number>_density.npy and the mean beside it, in internal and comoving units.
 *
 * `wanted` is any view, whose period is set here, or NULL for the whole box along z, 1024 pixels across. Every rank
 * must call this with the same view. A failure never ends the run: it gives a warning and a result other than 0. */
static inline int swift_maps_dump(struct engine *e, const sphgrid_view *wanted) {
    const double *box = e->s->dim;
    const double pixel = (box[0] > box[1] ? box[0] : box[1]) / 1024;
    sphgrid_view view = {.size = sizeof view,
                         .cells = {(size_t)ceil(box[0] / pixel - 0.01), (size_t)ceil(box[1] / pixel - 0.01)},
                         .upper = {box[0], box[1]}};
    if (wanted) view = *wanted;
    for (int axis = 0; axis < 3; axis++) view.period[axis] = e->s->periodic ? box[axis] : 0;

    size_t cells = 0;
    const sphgrid_status status = sphgrid_view_cell_count(&view, &cells);
    double *maps = status ? NULL : calloc(cells, 2 * sizeof *maps);
    const char *problem = status ? sphgrid_status_message(status) : swift_maps_deposit(e, &view, maps, 2 * cells);
    if (problem) warning("no maps for this snapshot: %s", problem);

    int failed = swift_maps_combine(e, problem != NULL, maps, 2 * cells);
    if (!failed && e->nodeID == 0) {
        sphgrid_weighted_mean(maps + cells, maps, cells, 0);
        failed = swift_maps_save(e, &view, "density", maps) ||
                 swift_maps_save(e, &view, swift_maps_quantity_name(e), maps + cells);
    }
    free(maps);
    return failed;
}

#endif
