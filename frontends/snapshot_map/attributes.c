#include "attributes.h"

#include <string.h>

#include "messages.h"

/* Negative if the place is no attribute. */
static hid_t open_attribute(hid_t file, const char *place) {
    const char *slash = strchr(place, '/');
    if (!slash) return -1;
    char group[64];
    snprintf(group, sizeof group, "%.*s", (int)(slash - place), place);
    if (H5Lexists(file, group, H5P_DEFAULT) <= 0 || H5Aexists_by_name(file, group, slash + 1, H5P_DEFAULT) <= 0)
        return -1;
    return H5Aopen_by_name(file, group, slash + 1, H5P_DEFAULT, H5P_DEFAULT);
}

int attribute_exists(hid_t file, const char *place) {
    hid_t attribute = open_attribute(file, place);
    if (attribute >= 0) H5Aclose(attribute);
    return attribute >= 0 || H5Lexists(file, place, H5P_DEFAULT) > 0;
}

/* Tells whether the attribute is one string. */
static int read_text(hid_t attribute, char *value, size_t capacity) {
    hid_t space = H5Aget_space(attribute), type = H5Aget_type(attribute);
    const int is_text = H5Tget_class(type) == H5T_STRING && H5Sget_simple_extent_npoints(space) == 1;
    if (is_text && H5Tis_variable_str(type) > 0) {
        char *stored = NULL;
        if (H5Aread(attribute, type, &stored) >= 0 && stored) snprintf(value, capacity, "%s", stored);
        H5free_memory(stored);
    } else if (is_text) {
        /* Read it as it is stored: HDF5 1.10 can return rubbish when asked to widen a string. */
        char *stored = allocate(H5Tget_size(type) + 1, 1, "an attribute");
        if (H5Aread(attribute, type, stored) >= 0) snprintf(value, capacity, "%s", stored);
        free(stored);
    }
    H5Tclose(type);
    H5Sclose(space);
    return is_text;
}

void attribute_text(hid_t file, const char *place, char *value, size_t capacity) {
    value[0] = '\0';
    hid_t attribute = open_attribute(file, place);
    if (attribute < 0) return;
    read_text(attribute, value, capacity);
    H5Aclose(attribute);
}

static double number_in_text(const char *place, const char *text) {
    char *end;
    const double value = strtod(text, &end);
    if (end == text && text[0]) FAIL("%s is '%s', which is not a number", place, text);
    return text[0] ? value : 1;
}

double attribute_number(hid_t file, const char *place, int index, double fallback) {
    if (!attribute_exists(file, place)) return fallback;
    const hid_t attribute = open_attribute(file, place);
    char text[64] = "";
    if (attribute >= 0 && read_text(attribute, text, sizeof text)) {
        H5Aclose(attribute);
        return index == 0 ? number_in_text(place, text) : fallback;
    }

    const hid_t dataset = attribute < 0 ? H5Dopen2(file, place, H5P_DEFAULT) : -1;
    const hid_t space = attribute < 0 ? H5Dget_space(dataset) : H5Aget_space(attribute);
    const hssize_t count = H5Sget_simple_extent_npoints(space);
    double value = fallback;
    if (index >= 0 && index < count) {
        double *values = allocate((size_t)count, sizeof *values, place);
        const herr_t status = attribute < 0 ? H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values)
                                            : H5Aread(attribute, H5T_NATIVE_DOUBLE, values);
        if (status < 0) FAIL("%s is not a number", place);
        value = values[index];
        free(values);
    }
    H5Sclose(space);
    if (attribute < 0) H5Dclose(dataset);
    else H5Aclose(attribute);
    return value;
}
