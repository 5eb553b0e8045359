#include "reader.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "messages.h"

/* One open file of the snapshot. */
typedef struct {
    char path[PATH_BYTES + 32], group_name[32];
    hid_t file, group; /* the group is negative if the file has no such particles */
    snapshot_header header;
    uint64_t count;
} piece;

/* The columns [first_column, first_column + columns) of a dataset. */
typedef struct {
    hid_t dataset; /* negative if it is not read */
    const char *name;
    hsize_t first_column, columns;
} selection;

static int exists(const char *path) {
    FILE *file = fopen(path, "rb");
    if (file) fclose(file);
    return file != NULL;
}

static int ends_with(const char *name, const char *ending) {
    return strlen(name) >= strlen(ending) && strcmp(name + strlen(name) - strlen(ending), ending) == 0;
}

static hid_t open_file(const char *path) {
    if (!exists(path)) FAIL("cannot open %s: %s", path, strerror(errno));
    hid_t file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    if (file < 0) FAIL("cannot read %s: it is not HDF5, is cut short, or is still being written", path);
    return file;
}

/* SWIFT names datasets in the plural and Gadget mostly in the singular. Negative if neither is there. */
static hid_t find_dataset(hid_t group, const char *name) {
    const char *endings[][2] = {{"", ""}, {"s", ""}, {"es", ""}, {"ies", "y"}, {"", "s"}, {"", "es"}, {"y", "ies"}};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        if (!ends_with(name, endings[i][0])) continue;
        char spelling[256];
        snprintf(spelling, sizeof spelling, "%.*s%s", (int)(strlen(name) - strlen(endings[i][0])), name, endings[i][1]);
        if (H5Lexists(group, spelling, H5P_DEFAULT) > 0) return H5Dopen2(group, spelling, H5P_DEFAULT);
    }
    return -1;
}

static int has_dataset(const piece *in, const char *name) {
    hid_t dataset = find_dataset(in->group, name);
    if (dataset >= 0) H5Dclose(dataset);
    return dataset >= 0;
}

/* A virtual dataset reads as zeros where one of its files is missing, without any error. */
static void check_virtual_sources(const piece *in, hid_t dataset) {
    hid_t properties = H5Dget_create_plist(dataset);
    size_t sources = 0;
    if (H5Pget_layout(properties) == H5D_VIRTUAL) H5Pget_virtual_count(properties, &sources);
    const char *slash = strrchr(in->path, '/');
    for (size_t i = 0; i < sources; i++) {
        char name[PATH_BYTES] = "", beside[3 * PATH_BYTES];
        H5Pget_virtual_filename(properties, i, name, sizeof name);
        snprintf(beside, sizeof beside, "%.*s%s", slash ? (int)(slash + 1 - in->path) : 0, in->path, name);
        if (strcmp(name, ".") != 0 && !exists(beside) && !exists(name))
            FAIL("%s keeps its particles in %s, which is missing", in->path, name);
    }
    H5Pclose(properties);
}

/* Opens a dataset and gives its shape as {rows, columns}. */
static hid_t open_dataset(const piece *in, const char *name, hsize_t shape[2]) {
    hid_t dataset = find_dataset(in->group, name);
    if (dataset < 0) FAIL("%s has no dataset %s/%s, in the singular or the plural", in->path, in->group_name, name);
    hid_t space = H5Dget_space(dataset), type = H5Dget_type(dataset);
    const int rank = H5Sget_simple_extent_ndims(space);
    const H5T_class_t kind = H5Tget_class(type);
    if (rank < 1 || rank > 2 || (kind != H5T_FLOAT && kind != H5T_INTEGER))
        FAIL("%s/%s in %s is not a list or table of numbers", in->group_name, name, in->path);
    shape[1] = 1;
    H5Sget_simple_extent_dims(space, shape, NULL);
    H5Tclose(type);
    H5Sclose(space);
    return dataset;
}

/* Selects one component, or for a negative one the whole of a dataset that must have `columns` columns. */
static selection select_columns(const piece *in, const char *name, int component, hsize_t columns) {
    hsize_t shape[2];
    selection selected = {open_dataset(in, name, shape), name, component < 0 ? 0 : (hsize_t)component, columns};
    const uint64_t rows = shape[0], width = shape[1];
    if (rows != in->count)
        FAIL("%s/%s in %s has %" PRIu64 " rows for %" PRIu64 " particles", in->group_name, name, in->path, rows,
             in->count);
    if (component < 0 && width != columns)
        FAIL("%s/%s in %s has %" PRIu64 " columns instead of %d", in->group_name, name, in->path, width, (int)columns);
    if (selected.first_column >= width)
        FAIL("%s/%s in %s has no column %d: they count from 0", in->group_name, name, in->path, component);
    check_virtual_sources(in, selected.dataset);
    return selected;
}

static piece open_piece(const snapshot *source, int number) {
    piece in = {.group = -1};
    if (source->header.files == 1) snprintf(in.path, sizeof in.path, "%s", source->stem);
    else snprintf(in.path, sizeof in.path, "%s.%d%s", source->stem, number, source->extension);
    snprintf(in.group_name, sizeof in.group_name, "PartType%d", source->type);
    in.file = open_file(in.path);
    in.header = header_read(in.file, in.path, source->type);
    if (in.header.files != source->header.files)
        FAIL("%s is one of %d files, but the snapshot has %d", in.path, in.header.files, source->header.files);

    if (H5Lexists(in.file, in.group_name, H5P_DEFAULT) > 0) in.group = H5Gopen2(in.file, in.group_name, H5P_DEFAULT);
    if (in.group < 0 && in.header.this_file > 0)
        FAIL("%s has no group %s, though its header counts %.0f such particles", in.path, in.group_name,
             in.header.this_file);
    /* An empty type may have no group, an empty group or empty datasets. */
    if (in.group >= 0 && (in.header.this_file != 0 || has_dataset(&in, "Coordinates"))) {
        hsize_t shape[2];
        H5Dclose(open_dataset(&in, "Coordinates", shape));
        in.count = shape[0];
    }
    return in;
}

static void close_piece(piece *in) {
    if (in->group >= 0) H5Gclose(in->group);
    H5Fclose(in->file);
}

/* "snap_010" and "snap_010.hdf5" both stand for "snap_010.0.hdf5" where only that exists. */
static void find_first_file(const char *given, char *path) {
    if (strlen(given) > PATH_BYTES - 16) FAIL("the snapshot's path is too long");
    const int stem_length = (int)strlen(given) - (ends_with(given, ".hdf5") ? 5 : 0);
    const char *endings[] = {given + stem_length, ".hdf5", ".0.hdf5"};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        snprintf(path, PATH_BYTES, "%.*s%s", stem_length, given, endings[i]);
        if (exists(path)) return;
    }
    strcpy(path, given);
}

/* Cuts ".<k><extension>" off the path of one piece. */
static void split_piece_name(snapshot *source) {
    char *extension = strrchr(source->stem, '.'), *digits = extension;
    while (digits && digits > source->stem && isdigit((unsigned char)digits[-1])) digits--;
    if (digits == extension || digits == source->stem || digits[-1] != '.' ||
        strlen(extension) >= sizeof source->extension)
        FAIL("%s is one of %d files, but its name does not end like .0.hdf5, so the others cannot be found",
             source->stem, source->header.files);
    strcpy(source->extension, extension);
    digits[-1] = '\0';
}

snapshot snapshot_open(const char *path, int type) {
    /* HDF5's own clean-up can crash when a failure ends the program with a virtual dataset open. We only read. */
    H5dont_atexit();
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    snapshot source = {.type = type};
    find_first_file(path, source.stem);
    hid_t file = open_file(source.stem);
    source.header = header_read(file, source.stem, type);
    H5Fclose(file);
    if (source.header.files > 1) split_piece_name(&source);

    for (int number = 0; number < source.header.files; number++) {
        piece in = open_piece(&source, number);
        source.count += in.count;
        if (in.count > 0) source.has_h |= has_dataset(&in, "SmoothingLengths");
        close_piece(&in);
    }
    if (source.header.total >= 0 && source.header.total != (double)source.count)
        NOTE("the header counts %.0f particles of type %d, but the snapshot holds %" PRIu64, source.header.total, type,
             source.count);
    return source;
}

static void read_rows(const piece *in, selection from, uint64_t first_row, size_t rows, double *values) {
    if (from.dataset < 0) return;
    const hsize_t start[2] = {first_row, from.first_column}, extent[2] = {rows, from.columns};
    hid_t in_file = H5Dget_space(from.dataset);
    hid_t in_memory = H5Screate_simple(H5Sget_simple_extent_ndims(in_file), extent, NULL);
    if (H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, extent, NULL) < 0 ||
        H5Dread(from.dataset, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, values) < 0)
        FAIL("cannot read %s/%s in %s: it is damaged, or compressed by a filter that this HDF5 lacks", in->group_name,
             from.name, in->path);
    H5Sclose(in_memory);
    H5Sclose(in_file);
}

enum { POSITION, MASS, H, VALUE, SELECTIONS };

static void open_selections(const piece *in, snapshot_request request, selection selected[SELECTIONS]) {
    for (int i = 0; i < SELECTIONS; i++) selected[i] = (selection){.dataset = -1};
    if (in->count == 0) return;
    selected[POSITION] = select_columns(in, "Coordinates", -1, 3);
    if (has_dataset(in, "Masses")) selected[MASS] = select_columns(in, "Masses", -1, 1);
    else if (!(in->header.table_mass > 0))
        FAIL("%s has no dataset %s/Masses or Mass, and no mass for this type in Header/MassTable", in->path,
             in->group_name);
    if (request.h) selected[H] = select_columns(in, "SmoothingLengths", -1, 1);
    if (request.value) selected[VALUE] = select_columns(in, request.value, request.component, 1);
}

static void close_selections(selection selected[SELECTIONS]) {
    for (int i = 0; i < SELECTIONS; i++)
        if (selected[i].dataset >= 0) H5Dclose(selected[i].dataset);
}

void snapshot_check(const snapshot *source, snapshot_request request) {
    for (int number = 0; number < source->header.files; number++) {
        piece in = open_piece(source, number);
        selection selected[SELECTIONS];
        open_selections(&in, request, selected);
        close_selections(selected);
        close_piece(&in);
    }
}

/* One line for every 5%, which suits a batch job's log as well as a terminal. */
static void show_progress(const char *activity, uint64_t before, uint64_t done, uint64_t total) {
    if (total > 2 * CHUNK_PARTICLES && 20 * done / total > 20 * before / total)
        NOTE("%s: %d%% of %" PRIu64 " particles", activity, (int)(100 * done / total), total);
}

void snapshot_read(const snapshot *source, snapshot_request request, const char *activity,
                   void (*visit)(void *context, const snapshot_chunk *chunk), void *context) {
    const size_t capacity = source->count < CHUNK_PARTICLES ? (size_t)source->count : CHUNK_PARTICLES;
    double *memory = allocate(6 * capacity, sizeof *memory, "a chunk of particles");
    snapshot_chunk chunk = {.position = memory, .mass = memory + 3 * capacity};
    if (request.h) chunk.h = memory + 4 * capacity;
    if (request.value) chunk.value = memory + 5 * capacity;
    double *destinations[SELECTIONS] = {chunk.position, chunk.mass, chunk.h, chunk.value};

    for (int number = 0; number < source->header.files; number++) {
        piece in = open_piece(source, number);
        if (in.count > source->count - chunk.first) FAIL("%s has grown while it was being read", in.path);
        selection selected[SELECTIONS];
        open_selections(&in, request, selected);
        for (uint64_t row = 0; row < in.count; row += chunk.count) {
            chunk.count = in.count - row < capacity ? (size_t)(in.count - row) : capacity;
            for (int i = 0; i < SELECTIONS; i++) read_rows(&in, selected[i], row, chunk.count, destinations[i]);
            if (selected[MASS].dataset < 0)
                for (size_t i = 0; i < chunk.count; i++) chunk.mass[i] = in.header.table_mass;
            visit(context, &chunk);
            show_progress(activity, chunk.first, chunk.first + chunk.count, source->count);
            chunk.first += chunk.count;
        }
        close_selections(selected);
        close_piece(&in);
    }
    free(memory);
}
