#include "datasets.h"

#include <inttypes.h>
#include <string.h>

#include "messages.h"

int file_exists(const char *path) {
    FILE *file = fopen(path, "rb");
    if (file) fclose(file);
    return file != NULL;
}

int ends_with(const char *name, const char *ending) {
    return strlen(name) >= strlen(ending) && strcmp(name + strlen(name) - strlen(ending), ending) == 0;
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

int dataset_exists(const particle_group *in, const char *name) {
    hid_t dataset = in->group < 0 ? -1 : find_dataset(in->group, name);
    if (dataset >= 0) H5Dclose(dataset);
    return dataset >= 0;
}

const char *dataset_meaning(const particle_group *in, meaning means) {
    for (const clue *row = NULL; (row = next_clue(in->writer, means, row));)
        if (dataset_exists(in, row->place)) return row->place;
    return NULL;
}

/* A virtual dataset reads as zeros where one of its files is missing, without any error. */
static void check_virtual_sources(const particle_group *in, hid_t dataset) {
    hid_t properties = H5Dget_create_plist(dataset);
    size_t sources = 0;
    if (H5Pget_layout(properties) == H5D_VIRTUAL) H5Pget_virtual_count(properties, &sources);
    const char *slash = strrchr(in->path, '/');
    for (size_t i = 0; i < sources; i++) {
        char name[PATH_BYTES] = "", beside[3 * PATH_BYTES];
        H5Pget_virtual_filename(properties, i, name, sizeof name);
        snprintf(beside, sizeof beside, "%.*s%s", slash ? (int)(slash + 1 - in->path) : 0, in->path, name);
        if (strcmp(name, ".") != 0 && !file_exists(beside) && !file_exists(name))
            FAIL("%s keeps its particles in %s, which is missing", in->path, name);
    }
    H5Pclose(properties);
}

/* Gives a dataset's shape as {rows, columns}, if it is a list or table of numbers. */
static int is_table(hid_t dataset, hsize_t shape[2]) {
    hid_t space = H5Dget_space(dataset), type = H5Dget_type(dataset);
    const int rank = H5Sget_simple_extent_ndims(space);
    const H5T_class_t kind = H5Tget_class(type);
    const int is_usable = (rank == 1 || rank == 2) && (kind == H5T_FLOAT || kind == H5T_INTEGER);
    shape[1] = 1;
    if (is_usable) H5Sget_simple_extent_dims(space, shape, NULL);
    H5Tclose(type);
    H5Sclose(space);
    return is_usable;
}

static hid_t open_dataset(const particle_group *in, const char *name, hsize_t shape[2]) {
    hid_t dataset = find_dataset(in->group, name);
    if (dataset < 0) FAIL("%s has no dataset %s/%s, in the singular or the plural", in->path, in->name, name);
    if (!is_table(dataset, shape)) FAIL("%s/%s in %s is not a list or table of numbers", in->name, name, in->path);
    return dataset;
}

void datasets_list(const particle_group *in, void (*visit)(void *context, const char *name, size_t columns),
                   void *context) {
    H5G_info_t contents = {.nlinks = 0};
    H5Gget_info(in->group, &contents);
    for (hsize_t i = 0; i < contents.nlinks; i++) {
        char name[256] = "";
        hsize_t shape[2];
        H5Lget_name_by_idx(in->group, ".", H5_INDEX_NAME, H5_ITER_INC, i, name, sizeof name, H5P_DEFAULT);
        hid_t dataset = H5Dopen2(in->group, name, H5P_DEFAULT);
        if (dataset < 0) continue;
        if (is_table(dataset, shape) && shape[0] == in->rows) visit(context, name, (size_t)shape[1]);
        H5Dclose(dataset);
    }
}

uint64_t dataset_rows(const particle_group *in, const char *name) {
    hsize_t shape[2];
    H5Dclose(open_dataset(in, name, shape));
    return shape[0];
}

size_t dataset_columns(const particle_group *in, const char *name) {
    hsize_t shape[2];
    H5Dclose(open_dataset(in, name, shape));
    return (size_t)shape[1];
}

selection select_columns(const particle_group *in, const char *name, int component, hsize_t columns) {
    if (!name) return (selection){0};
    hsize_t shape[2];
    selection selected = {name, open_dataset(in, name, shape), component < 0 ? 0 : (hsize_t)component, columns};
    const uint64_t rows = shape[0], width = shape[1];
    if (rows != in->rows)
        FAIL("%s/%s in %s has %" PRIu64 " rows for %" PRIu64 " particles", in->name, name, in->path, rows, in->rows);
    if (component < 0 && width != columns)
        FAIL("%s/%s in %s has %" PRIu64 " columns instead of %d", in->name, name, in->path, width, (int)columns);
    if (selected.first_column >= width)
        FAIL("%s/%s in %s has no column %d: they count from 0", in->name, name, in->path, component);
    check_virtual_sources(in, selected.dataset);
    return selected;
}

size_t selection_bits(selection from) {
    hid_t type = H5Dget_type(from.dataset);
    const size_t bits = H5Tget_precision(type);
    H5Tclose(type);
    return bits;
}

enum { CAUSE_BYTES = 256 };

static herr_t keep_missing_filter(unsigned depth, const H5E_error2_t *error, void *cause) {
    (void)depth;
    if (error->desc && strstr(error->desc, "required filter")) snprintf(cause, CAUSE_BYTES, "%s", error->desc);
    return 0;
}

/* Call it straight after the failure. Only HDF5's own record knows the filters behind a virtual dataset. */
static void explain_failed_read(const particle_group *in, selection from) {
    char cause[CAUSE_BYTES] = "";
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_missing_filter, cause);
    hid_t properties = H5Dget_create_plist(from.dataset);
    for (int i = 0; i < H5Pget_nfilters(properties); i++) {
        char name[96] = "";
        const H5Z_filter_t number = H5Pget_filter2(properties, (unsigned)i, NULL, NULL, NULL, sizeof name, name, NULL);
        if (number >= 0 && H5Zfilter_avail(number) <= 0)
            snprintf(cause, sizeof cause, "%s%snumber %d", name, name[0] ? ", " : "", (int)number);
    }
    if (!cause[0]) FAIL("cannot read %s/%s in %s: it is damaged", in->name, from.name, in->path);
    FAIL("cannot read %s/%s in %s: this HDF5 lacks its compression filter (%s). Point HDF5_PLUGIN_PATH at that "
         "filter's plugin, or rewrite the file without it",
         in->name, from.name, in->path, cause);
}

void selection_read(const particle_group *in, selection from, uint64_t first_row, size_t rows, double *values) {
    if (!from.name) return;
    const hsize_t start[2] = {first_row, from.first_column}, extent[2] = {rows, from.columns};
    hid_t in_file = H5Dget_space(from.dataset);
    hid_t in_memory = H5Screate_simple(H5Sget_simple_extent_ndims(in_file), extent, NULL);
    if (H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, extent, NULL) < 0 ||
        H5Dread(from.dataset, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, values) < 0)
        explain_failed_read(in, from);
    H5Sclose(in_memory);
    H5Sclose(in_file);
}

void selection_close(selection selected) {
    if (selected.name) H5Dclose(selected.dataset);
}
