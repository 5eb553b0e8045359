/* Every dataset is offered to the recorder as a callback, and read whole when it is first asked for. So a map costs
 * only the memory of the types and datasets that it uses. */
#include "recording.h"

#include <ctype.h>
#include <math.h>
#include <pthread.h>
#include <sphgrid_recorder.h>
#include <string.h>

#include "messages.h"
#include "plan.h"
#include "pthread_pool.h"

/* Wider tables are histograms and the like, of which nobody maps one column by its number. */
enum { MOST_TYPES = 8, MOST_COMPONENTS = 64, NAME_BYTES = 128 };

typedef struct {
    const char *name;
    snapshot source;
    snapshot_request request;
    snapshot_chunk particles; /* their positions, masses and sizes, once they are read */
} particle_type;

typedef enum { X, Y, Z, MASS, SIZE, DENSITY_FROM_H, DATASET } quantity_kind;

typedef struct quantity {
    particle_type *type;
    quantity_kind kind;
    char dataset[NAME_BYTES];
    int component;
    double factor;
    snapshot_chunk read; /* of a DATASET, once it is read */
    struct quantity *next;
} quantity;

typedef struct {
    sphgrid_recorder *recorder;
    particle_type types[MOST_TYPES];
    int type_count;
    quantity *quantities;
} host;

/* The recorder's threads call back at once, and HDF5 serves one at a time. */
static pthread_mutex_t reading = PTHREAD_MUTEX_INITIALIZER;

static const snapshot_chunk *particles_of(particle_type *type) {
    if (!type->particles.memory) type->particles = snapshot_read_all(&type->source, &type->request);
    return &type->particles;
}

static const double *values_of(quantity *wanted) {
    if (wanted->kind != DATASET) {
        const snapshot_chunk *all = particles_of(wanted->type);
        return wanted->kind <= Z ? all->position + wanted->kind : wanted->kind == SIZE ? all->h : all->mass;
    }
    const snapshot_request alone = {
        .values_only = 1, .value_count = 1, .values = {{wanted->dataset, wanted->component}}};
    if (!wanted->read.memory) wanted->read = snapshot_read_all(&wanted->type->source, &alone);
    return wanted->read.values[0];
}

static void read_quantity(void *context, size_t count, const size_t *index, double *values) {
    quantity *wanted = context;
    pthread_mutex_lock(&reading);
    const double *all = values_of(wanted);
    pthread_mutex_unlock(&reading);
    const size_t stride = wanted->kind <= Z ? 3 : 1;
    for (size_t i = 0; i < count; i++) values[i] = wanted->factor * all[stride * index[i]];
    /* Phantom stores no density, since it is m (hfact / h)^3. */
    for (size_t i = 0; wanted->kind == DENSITY_FROM_H && i < count; i++)
        values[i] *= pow(wanted->type->source.header.h_factor / wanted->type->particles.h[index[i]], 3);
}

/* The recorder has logged the cause of any failure. */
static void require_recorder(int status) {
    if (status != 0) exit(EXIT_FAILURE);
}

static void offer(host *self, const char *name, const char *unit, quantity described) {
    quantity *kept = allocate(1, sizeof *kept, "a column");
    *kept = described;
    kept->next = self->quantities;
    self->quantities = kept;
    require_recorder(sphgrid_recorder_callback(self->recorder, kept->type->name, name, unit, read_quantity, kept));
}

static quantity from_dataset(particle_type *type, const char *dataset, int component, double factor) {
    quantity described = {.type = type, .kind = DATASET, .component = component, .factor = factor};
    snprintf(described.dataset, sizeof described.dataset, "%s", dataset);
    return described;
}

typedef struct {
    host *self;
    particle_type *type;
} listing;

/* Offers a dataset under its own name, and a table's columns as NAME_0, NAME_1 and so on. */
static void offer_dataset(void *context, const char *dataset, size_t columns) {
    const listing *list = context;
    const char *reserved[] = {"x", "y", "z", "h", "mass", "vx", "vy", "vz", "id", "volume"};
    for (size_t i = 0; i < sizeof reserved / sizeof *reserved; i++)
        if (!strcmp(dataset, reserved[i])) return;
    if (columns > MOST_COMPONENTS || strlen(dataset) >= NAME_BYTES) return;
    for (size_t column = 0; column < columns; column++) {
        char name[NAME_BYTES + 24];
        if (columns == 1) snprintf(name, sizeof name, "%s", dataset);
        else snprintf(name, sizeof name, "%s_%zu", dataset, column);
        for (char *letter = name; *letter; letter++)
            if (!isalnum((unsigned char)*letter) && *letter != '-') *letter = '_';
        offer(list->self, name, NULL, from_dataset(list->type, dataset, (int)column, 1));
    }
}

/* Offers the quantities that the recorder, and the adapters for running codes, know by name. */
static void offer_usual(host *self, particle_type *type, const particle_group *in) {
    const snapshot_units *units = &type->source.header.units;
    const unit_text length = unit_as_text(units->length, "cm"), speed = unit_as_text(units->velocity, "cm/s");
    const char *velocities = dataset_meaning(in, VELOCITIES);
    for (int axis = 0; axis < 3; axis++) {
        const char name[] = {'v', (char)('x' + axis), '\0'};
        offer(self, name + 1, length.text, (quantity){.type = type, .kind = (quantity_kind)axis, .factor = 1});
        if (velocities) offer(self, name, speed.text, from_dataset(type, velocities, axis, units->to_peculiar));
    }
    const unit_text mass = unit_as_text(type->source.mass.dataset ? 0 : units->mass, "g");
    offer(self, "mass", mass.text, (quantity){.type = type, .kind = MASS, .factor = 1});
    if (type->request.h) offer(self, "h", length.text, (quantity){.type = type, .kind = SIZE, .factor = 1});
    if (type->request.volume) {
        const sphgrid_column volumes = sphgrid_column_f64(particles_of(type)->volume, 0);
        require_recorder(sphgrid_recorder_column(self->recorder, type->name, "volume", NULL, volumes));
    }

    const snapshot_header *header = &type->source.header;
    const double volume = pow(units->length, header->dimensions);
    const unit_text density =
        unit_as_text(volume > 0 ? units->mass / volume : 0, header->dimensions == 3 ? "g cm-3" : "g cm-2");
    if (type->request.h && header->h_factor > 0)
        offer(self, "density", density.text, (quantity){.type = type, .kind = DENSITY_FROM_H, .factor = 1});
    const struct {
        meaning means;
        const char *name;
        unit_text unit;
        double factor;
    } others[] = {
        {IDS, "id", {""}, 1},
        {DENSITIES, "density", density, units->to_physical_density},
        {INTERNAL_ENERGIES, "internal_energy", unit_as_text(1e-10 * units->velocity * units->velocity, "km2 s-2"),
         units->to_physical_energy},
        {TEMPERATURES, "temperature", unit_as_text(units->temperature, "K"), 1},
    };
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        const char *dataset = dataset_meaning(in, others[i].means);
        if (!dataset) continue;
        offer(self, others[i].name, others[i].unit.text, from_dataset(type, dataset, -1, others[i].factor));
    }
}

static void offer_type(host *self, particle_type *type) {
    require_recorder(sphgrid_recorder_type(self->recorder, type->name, (size_t)type->source.count));
    /* A file of a set that has none of these particles has none of their datasets either. */
    for (int number = 0, is_done = 0; !is_done && number < type->source.files; number++) {
        piece opened = piece_open(&type->source, number);
        if ((is_done = opened.in.rows > 0)) {
            datasets_list(&opened.in, offer_dataset, &(listing){self, type});
            offer_usual(self, type, &opened.in);
        }
        piece_close(&opened);
    }
}

/* Opens each type that has particles. --mass and --smoothing-length are about the one that --type names. */
static void find_types(host *self, const options *chosen) {
    const code writer = snapshot_writer(chosen->snapshot);
    for (const type_name *row = type_names; row->name; row++) {
        if (!(row->codes & writer)) continue;
        type_choice choice = {.type = row->number, .is_optional = 1};
        if (row->number == chosen->particles.type) choice.mass = chosen->particles.mass, choice.h = chosen->particles.h;
        particle_type *type = &self->types[self->type_count];
        *type = (particle_type){.name = row->name, .source = snapshot_open(chosen->snapshot, choice)};
        const snapshot *source = &type->source;
        /* The h of SWIFT's other types reaches gas, not their own kind, and its adapter leaves it out too. */
        type->request.h = source->has_h && (writer != SWIFT || row->number == 0 || choice.h.dataset);
        type->request.volume = source->is_mesh && !source->has_h && source->has_volumes;
        if (source->header.dimensions != 3) type->request.volume = 0;
        self->type_count += source->count > 0;
    }
    if (self->type_count == 0) FAIL("%s has no particles", chosen->snapshot);
}

static void log_line(void *context, int is_warning, const char *line) {
    (void)context;
    if (is_warning) NOTE("%s", line);
    else puts(line);
}

/* The recorder has one box and one kernel. They are those of the first type, which is gas if there is any. */
static sphgrid_recorder_host describe_run(host *self, const options *chosen) {
    snapshot_header *header = &self->types[0].source.header;
    const snapshot_header *last = &self->types[self->type_count - 1].source.header;
    if (!chosen->boundaries[0] && header->boundaries[0] != OPEN && last->boundaries[0] == OPEN)
        NOTE("only the gas has a box in this run, but here all types take its boundaries; see --boundaries");
    plan_space(chosen, header);

    sphgrid_recorder_host run = {.size = sizeof run, .settings = chosen->config, .preview = chosen->output};
    for (int axis = 0; axis < 3; axis++) {
        run.periodic[axis] = header->boundaries[axis] == PERIODIC && header->box[axis] > 0;
        if (header->boundaries[axis] == OPEN) continue;
        run.lower[axis] = header->corner[axis];
        run.upper[axis] = header->corner[axis] + header->box[axis];
    }
    run.cosmological = header->scale_factor > 0;
    run.kernel_dim = (uint32_t)header->dimensions;
    for (int i = 0; i < self->type_count && !run.kernel; i++) {
        if (!self->types[i].request.h) continue;
        options by_kernel = *chosen;
        by_kernel.estimator = BY_KERNEL;
        self->types[i].source.header.dimensions = header->dimensions;
        const sphgrid_kernel_spec spec = plan_kernel(&by_kernel, &self->types[i].source);
        run.kernel = spec.shape, run.support_per_h = spec.support_per_h;
    }
    /* Without any h, the kernel still serves the estimator. */
    if (!run.kernel && (run.kernel = chosen->shape ? chosen->shape : header->shape)) run.support_per_h = 1;
    return run;
}

static void free_host(host *self) {
    sphgrid_recorder_destroy(self->recorder);
    for (int i = 0; i < self->type_count; i++) free(self->types[i].particles.memory);
    for (quantity *next, *kept = self->quantities; kept; kept = next) {
        next = kept->next;
        free(kept->read.memory);
        free(kept);
    }
}

int record_snapshot(const options *chosen) {
    host self = {0};
    find_types(&self, chosen);
    const snapshot_header *header = &self.types[0].source.header;
    const unit_text length = unit_as_text(header->units.length, "cm"), time = unit_as_text(header->units.time, "s");
    pool *threads = pool_create(chosen->threads);
    if (!threads) FAIL("cannot start %d threads", chosen->threads);

    sphgrid_recorder_host run = describe_run(&self, chosen);
    run.length_unit = length.text, run.time_unit = time.text;
    run.threads = (size_t)chosen->threads, run.parallel_for = pool_for, run.threads_context = threads;
    run.log = log_line;
    self.recorder = sphgrid_recorder_create(&run);
    require_recorder(self.recorder == NULL);
    for (int i = 0; i < self.type_count; i++) offer_type(&self, &self.types[i]);

    const sphgrid_recorder_moment now = {
        .size = sizeof now, .time = header->time, .scale_factor = header->scale_factor, .snapshot = 1};
    const int has_failed = sphgrid_recorder_start(self.recorder, &now) || sphgrid_recorder_record(self.recorder, &now);
    free_host(&self);
    pool_destroy(threads);
    return has_failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
