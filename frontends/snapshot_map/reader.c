#include "reader.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "messages.h"

/* The columns of a chunk, and after them those that only serve to work the others out. */
enum { POSITION, VELOCITY, MASS, H, VOLUME, VALUES };
enum { DENSITY = VALUES + MOST_VALUES, CELL_MASS, TYPE, LEVEL, LIVE, DUST_SHARE, COLUMNS };

static size_t width(int column) { return column <= VELOCITY ? 3 : 1; }

static double *chunk_column(const snapshot_chunk *chunk, int column) {
    double *const named[VALUES] = {chunk->position, chunk->velocity, chunk->mass, chunk->h, chunk->volume};
    return column < VALUES ? named[column] : chunk->values[column - VALUES];
}

static snapshot_chunk allocate_chunk(const snapshot_request *request, size_t count, const char *purpose) {
    const int columns =
        4 * !request->values_only + 3 * !!request->velocity + !!request->h + !!request->volume + request->value_count;
    double *next = allocate(count, (size_t)(columns ? columns : 1) * sizeof *next, purpose);
    snapshot_chunk chunk = {.memory = next};
    if (!request->values_only) chunk.position = next, chunk.mass = next + 3 * count, next += 4 * count;
    if (request->velocity) chunk.velocity = next, next += 3 * count;
    if (request->h) chunk.h = next, next += count;
    if (request->volume) chunk.volume = next, next += count;
    for (int i = 0; i < request->value_count; i++) chunk.values[i] = next, next += count;
    return chunk;
}

/* The dataset that an option names, or else the code's own. */
static selection select_chosen(const particle_group *in, dataset_column chosen, meaning means) {
    if (chosen.dataset) return select_columns(in, chosen.dataset, chosen.component, 1);
    return select_columns(in, dataset_meaning(in, means), -1, 1);
}

static selection select_usual(const particle_group *in, meaning means) {
    return select_chosen(in, (dataset_column){0}, means);
}

static const char *usual_name(const particle_group *in, meaning means) {
    return next_clue(in->writer, means, NULL)->place;
}

static void select_particles(const snapshot *source, const piece *opened, selection selected[COLUMNS]) {
    const particle_group *in = &opened->in;
    selected[POSITION] = select_columns(in, opened->positions, -1, 3);
    selected[MASS] = select_chosen(in, source->mass, MASSES);
    if (!selected[MASS].name) selected[LEVEL] = select_usual(in, SPLITTINGS);
    /* Phantom's rows need not hold this type at all, so its mass can only be missed once they are read. */
    if (!selected[MASS].name && !(opened->counts.type_mass > 0) && source->writer != PHANTOM)
        FAIL("%s has no dataset %s/%s, and no mass for this type in %s: name a dataset with --mass", in->path, in->name,
             usual_name(in, MASSES), usual_name(in, TYPE_MASSES));
}

static void open_selections(const snapshot *source, const piece *opened, const snapshot_request *request,
                            selection selected[COLUMNS]) {
    const particle_group *in = &opened->in;
    memset(selected, 0, COLUMNS * sizeof *selected);
    if (in->rows == 0) return;
    if (!request->values_only) select_particles(source, opened, selected);
    if (request->h && !(selected[H] = select_chosen(in, source->h, SMOOTHING_LENGTHS)).name)
        FAIL("%s has no dataset %s/%s: name one with --smoothing-length, or use --estimator tess for a moving mesh "
             "and --estimator sph for particles",
             in->path, in->name, usual_name(in, SMOOTHING_LENGTHS));
    if (request->velocity) selected[VELOCITY] = select_columns(in, usual_name(in, VELOCITIES), -1, 3);
    if (request->volume && !(selected[VOLUME] = select_usual(in, VOLUMES)).name) {
        selected[DENSITY] = select_columns(in, usual_name(in, DENSITIES), -1, 1);
        selected[CELL_MASS] = select_usual(in, MASSES);
    }
    for (int i = 0; i < request->value_count; i++)
        selected[VALUES + i] = select_columns(in, request->values[i].dataset, request->values[i].component, 1);
    if (source->writer == PHANTOM) {
        selected[TYPE] = select_usual(in, TYPES);
        selected[LIVE] = select_usual(in, source->type == SINKS ? MASSES : SMOOTHING_LENGTHS);
        if (source->with_all_dust && source->header.small_grains > 0)
            selected[DUST_SHARE] = select_columns(in, dataset_meaning(in, DUST_FRACTIONS), 0, 1);
    }
}

static void close_selections(selection selected[COLUMNS]) {
    for (int i = 0; i < COLUMNS; i++) selection_close(selected[i]);
}

void snapshot_check(const snapshot *source, const snapshot_request *request) {
    for (int number = 0; number < source->files; number++) {
        piece opened = piece_open(source, number);
        selection selected[COLUMNS];
        open_selections(source, &opened, request, selected);
        close_selections(selected);
        piece_close(&opened);
    }
}

/* Turns the first column of a table into the sum of all. */
static void add_other_columns(const particle_group *in, selection from, uint64_t first_row, size_t rows, double *sums) {
    if (!from.name) return;
    double *values = allocate(rows, sizeof *values, "a chunk");
    for (const size_t count = dataset_columns(in, from.name); ++from.first_column < count;) {
        selection_read(in, from, first_row, rows, values);
        for (size_t i = 0; i < rows; i++) sums[i] += values[i];
    }
    free(values);
}

/* Works out what the file does not hold as it is needed. */
static void derive_columns(const piece *opened, const selection selected[COLUMNS], double *const columns[COLUMNS],
                           size_t rows) {
    const double type_mass = opened->counts.type_mass;
    if (opened->has_integer_positions && columns[POSITION]) {
        const double side = header_number(opened->in.file, opened->in.writer, BOX_SIDES, 0, 0);
        if (!(side > 0)) FAIL("%s has %s but no Header/BoxSize to scale them", opened->in.path, opened->positions);
        const double step = ldexp(side, -(int)selection_bits(selected[POSITION]));
        for (size_t i = 0; i < 3 * rows; i++) columns[POSITION][i] *= step;
    }
    for (size_t i = 0; columns[MASS] && !selected[MASS].name && i < rows; i++) columns[MASS][i] = type_mass;
    for (size_t i = 0; selected[DENSITY].name && i < rows; i++) {
        const double volume = (selected[CELL_MASS].name ? columns[CELL_MASS][i] : type_mass) / columns[DENSITY][i];
        /* A cell without a usable density keeps whatever space the mesh gives it. */
        columns[VOLUME][i] = volume > 0 ? volume : HUGE_VAL;
    }
}

/* The share of a Phantom particle's mass that counts for the wanted type, or a negative number if it is left out. */
static double share_of(const snapshot *source, int wanted, int type, const double *dust_fraction) {
    if (source->type == SINKS) return 1;
    if (!source->with_all_dust) return type == wanted ? 1 : -1;
    if (type == 1 && dust_fraction && wanted == 1) return 1 - *dust_fraction;
    if (type == 1 && dust_fraction && wanted == DUST) return *dust_fraction;
    return type == wanted || (wanted == DUST && type > DUST && type < DUST + source->header.large_grains) ? 1 : -1;
}

/* Keeps Phantom's particles of one type, gives them their masses, and returns their number. The dead and the accreted
 * have h <= 0, and merged sinks a negative mass. A dump without types is all gas. */
static size_t keep_live(const snapshot *source, const piece *opened, const selection selected[COLUMNS],
                        double *const columns[COLUMNS], size_t rows) {
    enum { TYPES_KNOWN = 256 };
    const particle_group *in = &opened->in;
    double type_masses[TYPES_KNOWN] = {0};
    size_t kept = 0;
    for (size_t i = 0; i < rows; i++) {
        const int type = selected[TYPE].name ? (int)fmin(fabs(columns[TYPE][i]), TYPES_KNOWN - 1) : 1;
        const double share =
            share_of(source, opened->type_number, type, selected[DUST_SHARE].name ? &columns[DUST_SHARE][i] : NULL);
        if (share < 0 || (selected[LIVE].name && columns[LIVE][i] <= 0)) continue;
        if (columns[MASS] && !selected[MASS].name) {
            double *mass = &type_masses[type];
            if (*mass == 0 && source->type != SINKS) *mass = header_number(in->file, PHANTOM, TYPE_MASSES, type - 1, 0);
            if (!(*mass > 0))
                FAIL("%s has no mass for this type in %s: name a dataset with --mass", in->path,
                     usual_name(in, TYPE_MASSES));
            columns[MASS][i] = share * *mass * (selected[LEVEL].name ? exp2(1 - columns[LEVEL][i]) : 1);
        }
        for (int column = 0; column < DENSITY; column++)
            for (size_t k = 0; columns[column] && k < width(column); k++)
                columns[column][kept * width(column) + k] = columns[column][i * width(column) + k];
        kept++;
    }
    return kept;
}

/* One line for every 5%, which suits a batch job's log as well as a terminal. */
static void show_progress(const char *activity, uint64_t before, uint64_t done, uint64_t total) {
    if (total > 2 * CHUNK_PARTICLES && 20 * done / total > 20 * before / total)
        NOTE("%s: %d%% of %" PRIu64 " particles", activity, (int)(100 * done / total), total);
}

void snapshot_read(const snapshot *source, const snapshot_request *request, const char *activity,
                   void (*visit)(void *context, const snapshot_chunk *chunk), void *context) {
    const size_t capacity = source->rows < CHUNK_PARTICLES ? (size_t)source->rows : CHUNK_PARTICLES;
    snapshot_chunk chunk = allocate_chunk(request, capacity, "a chunk of particles");
    double *columns[COLUMNS] = {0};
    for (int i = 0; i < DENSITY; i++) columns[i] = chunk_column(&chunk, i);

    uint64_t rows_done = 0;
    for (int number = 0; number < source->files; number++) {
        piece opened = piece_open(source, number);
        const particle_group *in = &opened.in;
        if (in->rows > source->rows - rows_done) FAIL("%s has changed while it was being read", in->path);
        selection selected[COLUMNS];
        open_selections(source, &opened, request, selected);
        for (int i = DENSITY; i < COLUMNS; i++)
            if (selected[i].name && !columns[i]) columns[i] = allocate(capacity, sizeof(double), "a chunk");

        for (uint64_t row = 0, rows; row < in->rows; row += rows, rows_done += rows) {
            rows = in->rows - row < capacity ? in->rows - row : capacity;
            for (int i = 0; i < COLUMNS; i++) selection_read(in, selected[i], row, rows, columns[i]);
            add_other_columns(in, selected[DUST_SHARE], row, rows, columns[DUST_SHARE]);
            derive_columns(&opened, selected, columns, rows);
            for (int i = 0; i < request->value_count; i++)
                for (size_t k = 0; !request->values[i].dataset && k < rows; k++)
                    chunk.values[i][k] = (double)(rows_done + k + 1);
            for (size_t i = 0; chunk.velocity && i < 3 * rows; i++)
                chunk.velocity[i] *= source->header.units.to_peculiar;
            chunk.count = source->writer == PHANTOM ? keep_live(source, &opened, selected, columns, rows) : rows;
            if (chunk.count > source->count - chunk.first) FAIL("%s has changed while it was being read", in->path);
            visit(context, &chunk);
            show_progress(activity, rows_done, rows_done + rows, source->rows);
            chunk.first += chunk.count;
        }
        close_selections(selected);
        piece_close(&opened);
    }
    for (int i = DENSITY; i < COLUMNS; i++) free(columns[i]);
    free(chunk.memory);
}

static void keep_chunk(void *context, const snapshot_chunk *chunk) {
    snapshot_chunk *all = context;
    for (int i = 0; i < DENSITY; i++)
        if (chunk_column(chunk, i))
            memcpy(chunk_column(all, i) + width(i) * all->count, chunk_column(chunk, i),
                   width(i) * chunk->count * sizeof(double));
    all->count += chunk->count;
}

snapshot_chunk snapshot_read_all(const snapshot *source, const snapshot_request *request) {
    snapshot_chunk all = allocate_chunk(request, (size_t)source->count, "all the particles");
    snapshot_read(source, request, "reading", keep_chunk, &all);
    return all;
}
