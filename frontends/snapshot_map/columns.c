/* Every dataset is offered as a callback, and read whole when it is first asked for. So a map costs only the memory of
 * the types and datasets that it uses. */
#include "columns.h"

#include <ctype.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

#include "messages.h"

/* Wider tables are histograms and the like, of which nobody maps one column by its number. */
enum { MOST_COMPONENTS = 64, LONGEST_COLUMN_NAME = 48, DATASET_BYTES = 256 };

/* Those up to DENSITY_FROM_H come with the positions. AGE is worked out from a dataset of births. */
typedef enum { X, Y, Z, MASS, SIZE, DENSITY_FROM_H, DATASET, AGE, ROW_NUMBER } quantity_kind;

typedef struct quantity {
    particle_type *type;
    quantity_kind kind;
    char dataset[DATASET_BYTES];
    int component;
    double factor;
    snapshot_chunk read; /* of the kinds from DATASET on, once it is read */
    struct quantity *next;
} quantity;

snapshot_units units_of_run(const snapshot_header *header) {
    snapshot_units units = header->units;
    const double *own = header->run_units;
    if (!(own[0] > 0 && own[1] > 0 && own[2] > 0 && units.length > 0 && units.mass > 0 && units.time > 0)) return units;
    units.length = own[0], units.mass = own[1], units.time = own[2], units.velocity = own[0] / own[2];
    if (own[3] > 0) units.temperature = own[3];
    return units;
}

/* The recorder's threads call back at once, and HDF5 serves one at a time. */
static pthread_mutex_t reading = PTHREAD_MUTEX_INITIALIZER;

static const snapshot_chunk *particles_of(particle_type *type) {
    if (!type->particles.memory) type->particles = snapshot_read_all(&type->source, &type->request);
    return &type->particles;
}

static void births_to_ages(const snapshot_header *header, double *values, size_t count) {
    const double per_time = to_run(header->units.time, units_of_run(header).time);
    for (size_t i = 0; i < count; i++)
        values[i] =
            header->scale_factor > 0 ? header_time_since(header, values[i]) : per_time * (header->time - values[i]);
}

static const double *values_of(quantity *wanted) {
    if (wanted->kind < DATASET) {
        const snapshot_chunk *all = particles_of(wanted->type);
        return wanted->kind <= Z ? all->position + wanted->kind : wanted->kind == SIZE ? all->h : all->mass;
    }
    if (!wanted->read.memory) {
        const dataset_column column = {wanted->kind == ROW_NUMBER ? NULL : wanted->dataset, wanted->component};
        const snapshot *source = &wanted->type->source;
        const snapshot_request alone = {.values_only = 1, .value_count = 1, .values = {column}};
        wanted->read = snapshot_read_all(source, &alone);
        if (wanted->kind == AGE) births_to_ages(&source->header, wanted->read.values[0], wanted->read.count);
    }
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

/* One type on its way to the recorder. A type without particles has no group. */
typedef struct {
    sphgrid_recorder *recorder;
    particle_type *type;
    const particle_group *in;
} offering;

/* The recorder has logged the cause of any failure. */
static void require_recorder(int status) {
    if (status != 0) exit(EXIT_FAILURE);
}

static void offer(const offering *to, const char *name, unit_text unit, quantity described) {
    quantity *kept = allocate(1, sizeof *kept, "a column");
    *kept = described;
    kept->type = to->type, kept->next = to->type->quantities;
    to->type->quantities = kept;
    require_recorder(sphgrid_recorder_callback(to->recorder, to->type->name, name, unit.text, read_quantity, kept));
}

static quantity from_dataset(quantity_kind kind, const char *dataset, int component, double factor) {
    quantity described = {.kind = kind, .component = component, .factor = factor};
    snprintf(described.dataset, sizeof described.dataset, "%s", dataset);
    return described;
}

/* Offers a dataset under its own name, and a table's columns as NAME_0, NAME_1 and so on. */
static void offer_dataset(void *to, const char *dataset, size_t columns) {
    const char *reserved[] = {"x", "y", "z", "h", "mass", "vx", "vy", "vz", "v_los", "id", "volume"};
    for (size_t column = 0; column < columns && columns <= MOST_COMPONENTS; column++) {
        char name[DATASET_BYTES + 24];
        if (columns == 1) snprintf(name, sizeof name, "%s", dataset);
        else snprintf(name, sizeof name, "%s_%zu", dataset, column);
        for (char *letter = name; *letter; letter++)
            if (!isalnum((unsigned char)*letter) && (*letter != '-' || letter == name)) *letter = '_';
        for (size_t i = 0; i < sizeof reserved / sizeof *reserved; i++)
            if (!strcmp(name, reserved[i])) return;
        if (strlen(name) > LONGEST_COLUMN_NAME) {
            NOTE("the settings cannot use %s, since a column's name has at most %d letters", name, LONGEST_COLUMN_NAME);
            return;
        }
        offer(to, name, unit_as_text(0, ""), from_dataset(DATASET, dataset, (int)column, 1));
    }
}

/* A type without particles has whatever its kind may have, and none of it is ever read. */
static const char *dataset_for(const offering *to, meaning means) {
    if (to->in) return dataset_meaning(to->in, means);
    const int is_gas = !strcmp(to->type->name, "gas"), is_stars = !strcmp(to->type->name, "stars");
    const int has_it = means == BIRTH_DATES ? is_stars
                       : means == METALLICITIES ? is_gas || is_stars
                                                : is_gas || means == VELOCITIES || means == IDS;
    const clue *usual = next_clue(to->type->source.writer, means, NULL);
    return has_it && usual ? usual->place : NULL;
}

/* What every type has: positions, velocities, masses and sizes. */
static void offer_motion(const offering *to) {
    const particle_type *type = to->type;
    const snapshot_units *file = &type->source.header.units, run = units_of_run(&type->source.header);
    const unit_text length = unit_as_text(run.length, "cm"), speed = unit_as_text(run.velocity, "cm/s");
    const double per_length = to_run(file->length, run.length), per_speed = to_run(file->velocity, run.velocity);
    const char *velocities = dataset_for(to, VELOCITIES);
    for (int axis = 0; axis < 3; axis++) {
        const char name[] = {'v', (char)('x' + axis), '\0'};
        offer(to, name + 1, length, (quantity){.kind = (quantity_kind)axis, .factor = per_length});
        if (velocities) offer(to, name, speed, from_dataset(DATASET, velocities, axis, per_speed * file->to_peculiar));
    }
    const double mass = type->source.mass.dataset ? 0 : run.mass;
    offer(to, "mass", unit_as_text(mass, "g"), (quantity){.kind = MASS, .factor = to_run(file->mass, mass)});
    if (type->request.h) offer(to, type->h_name, length, (quantity){.kind = SIZE, .factor = per_length});
    if (type->request.volume) {
        const sphgrid_column volumes = sphgrid_column_f64(particles_of(to->type)->volume, 0);
        require_recorder(sphgrid_recorder_column(to->recorder, type->name, "volume", NULL, volumes));
    }
}

/* The other quantities that the adapters know by name. */
static void offer_state(const offering *to) {
    const snapshot *source = &to->type->source;
    const snapshot_header *header = &source->header;
    const snapshot_units *file = &header->units, run = units_of_run(header);
    const unit_text none = unit_as_text(0, "");
    const double volume = pow(run.length, header->dimensions), per_speed = to_run(file->velocity, run.velocity);
    const double per_density = to_run(file->mass, run.mass) / pow(to_run(file->length, run.length), header->dimensions);
    const unit_text density =
        unit_as_text(volume > 0 ? run.mass / volume : 0, header->dimensions == 3 ? "g cm-3" : "g cm-2");
    const char *dust = to->in && source->type == DUST ? dataset_meaning(to->in, DUST_FRACTIONS) : NULL;
    if (dust && dataset_columns(to->in, dust) < (size_t)header->small_grains)
        NOTE("the gas carries %d sizes of dust, but %s lacks some, which count as gas", header->small_grains, dust);
    if (source->type == SINKS) offer(to, "id", none, (quantity){.kind = ROW_NUMBER, .factor = -1});
    else if (to->type->request.h && header->h_factor > 0)
        offer(to, "density", density, (quantity){.kind = DENSITY_FROM_H, .factor = 1});

    const struct {
        meaning means;
        const char *name;
        unit_text unit;
        double factor;
    } others[] = {
        {IDS, "id", none, 1},
        {DENSITIES, "density", density, per_density * file->to_physical_density},
        {INTERNAL_ENERGIES, "internal_energy", unit_as_text(1e-10 * run.velocity * run.velocity, "km2 s-2"),
         per_speed * per_speed * file->to_physical_energy},
        {TEMPERATURES, "temperature", unit_as_text(run.temperature, "K"), to_run(file->temperature, run.temperature)},
        {METALLICITIES, "metallicity", none, 1},
        {BIRTH_DATES, "age", unit_as_text(run.time, "s"), 1},
    };
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        const meaning means = others[i].means;
        const char *dataset = dataset_for(to, means);
        if (!dataset) continue;
        const int component = means == METALLICITIES && to->in ? (int)dataset_columns(to->in, dataset) - 1 : -1;
        offer(to, others[i].name, others[i].unit,
              from_dataset(means == BIRTH_DATES ? AGE : DATASET, dataset, component, others[i].factor));
    }
}

void columns_offer(sphgrid_recorder *recorder, particle_type *type) {
    require_recorder(sphgrid_recorder_type(recorder, type->name, (size_t)type->source.count));
    /* A file of a set that has none of these particles has none of their datasets either. */
    for (int number = 0, is_done = 0; !is_done; number++) {
        piece opened = piece_open(&type->source, number);
        offering to = {recorder, type, opened.in.rows > 0 ? &opened.in : NULL};
        if (to.in) datasets_list(to.in, offer_dataset, &to);
        if ((is_done = to.in || number + 1 == type->source.files)) offer_motion(&to), offer_state(&to);
        piece_close(&opened);
    }
}

void columns_free(particle_type *type) {
    free(type->particles.memory);
    for (quantity *next, *kept = type->quantities; kept; kept = next) {
        next = kept->next;
        free(kept->read.memory);
        free(kept);
    }
}
