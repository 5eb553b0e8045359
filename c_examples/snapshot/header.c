#include "header.h"

#include <math.h>
#include <string.h>

#include "messages.h"

static int has_attribute(hid_t file, const char *group, const char *name) {
    return H5Lexists(file, group, H5P_DEFAULT) > 0 && H5Aexists_by_name(file, group, name, H5P_DEFAULT) > 0;
}

/* Element `index` of a numeric attribute, or `fallback` if there is none. */
static double number(hid_t file, const char *group, const char *name, int index, double fallback) {
    if (!has_attribute(file, group, name)) return fallback;
    hid_t attribute = H5Aopen_by_name(file, group, name, H5P_DEFAULT, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    hssize_t count = H5Sget_simple_extent_npoints(space);
    double value = fallback;
    if (index < count) {
        double *values = allocate((size_t)count, sizeof *values, name);
        if (H5Aread(attribute, H5T_NATIVE_DOUBLE, values) < 0) FAIL("the attribute %s/%s is not a number", group, name);
        value = values[index];
        free(values);
    }
    H5Sclose(space);
    H5Aclose(attribute);
    return value;
}

/* A string attribute of fixed or variable length, or "" if there is none. */
static void text(hid_t file, const char *group, const char *name, char *value, size_t capacity) {
    value[0] = '\0';
    if (!has_attribute(file, group, name)) return;
    hid_t attribute = H5Aopen_by_name(file, group, name, H5P_DEFAULT, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute), type = H5Aget_type(attribute);
    if (H5Tget_class(type) != H5T_STRING || H5Sget_simple_extent_npoints(space) != 1)
        FAIL("the attribute %s/%s is not a string", group, name);
    if (H5Tis_variable_str(type) > 0) {
        char *stored = NULL;
        if (H5Aread(attribute, type, &stored) >= 0 && stored) snprintf(value, capacity, "%s", stored);
        H5free_memory(stored);
    } else {
        /* Read it as it is stored: HDF5 1.10 can return rubbish when asked to widen a string. */
        char *stored = allocate(H5Tget_size(type) + 1, 1, name);
        if (H5Aread(attribute, type, stored) >= 0) snprintf(value, capacity, "%s", stored);
        free(stored);
    }
    H5Tclose(type);
    H5Sclose(space);
    H5Aclose(attribute);
}

static void read_boundaries(hid_t file, snapshot_header *header) {
    const double first_side = number(file, "Header", "BoxSize", 0, 0);
    for (int axis = 0; axis < 3; axis++) {
        const double side = number(file, "Header", "BoxSize", axis, first_side);
        header->box[axis] = isfinite(side) && side > 0 ? side : 0;
    }

    char parameter[16];
    text(file, "Parameters", "InitialConditions:periodic", parameter, sizeof parameter);
    double stated = parameter[0] ? atof(parameter) : number(file, "RuntimePars", "PeriodicBoundariesOn", 0, -1);
    if (has_attribute(file, "Config", "PERIODIC")) stated = 1;

    /* Gadget-2 has no flag for a cosmological run, but leaves Omega0 at zero in others. */
    double cosmological = number(file, "Header", "Omega0", 0, 0);
    cosmological = number(file, "Header", "ComovingIntegrationOn", 0, cosmological);
    cosmological = number(file, "Parameters", "ComovingIntegrationOn", 0, cosmological);
    cosmological = number(file, "Cosmology", "Cosmological run", 0, cosmological);

    header->periodic_is_stated = stated >= 0;
    header->periodic = (header->periodic_is_stated ? stated : cosmological) > 0;
}

static void read_kernel(hid_t file, snapshot_header *header) {
    text(file, "HydroScheme", "Kernel function", header->kernel, sizeof header->kernel);
    header->from_swift = header->kernel[0] != '\0';
    header->support_per_h = number(file, "HydroScheme", "Kernel gamma", 0, 0);

    /* Gadget-4 lists its compile-time options. */
    const char *options[] = {"CUBIC_SPLINE_KERNEL", "WENDLAND_C2_KERNEL", "WENDLAND_C4_KERNEL", "WENDLAND_C6_KERNEL"};
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        if (has_attribute(file, "Config", options[i])) strcpy(header->kernel, options[i]);
}

snapshot_header header_read(hid_t file, const char *path, int type) {
    if (H5Lexists(file, "Header", H5P_DEFAULT) <= 0) FAIL("%s has no Header group, so it is not a snapshot", path);
    snapshot_header header = {0};

    const double files = number(file, "Header", "NumFilesPerSnapshot", 0, 1);
    if (!(files >= 0 && files <= 1e9)) FAIL("%s gives Header/NumFilesPerSnapshot as %g", path, files);
    header.files = files < 1 ? 1 : (int)files;

    const double dimensions = number(file, "Header", "Dimension", 0, 3);
    if (dimensions != 2 && dimensions != 3) FAIL("%s gives Header/Dimension as %g; 2 or 3 is needed", path, dimensions);
    header.dimensions = (int)dimensions;

    header.table_mass = number(file, "Header", "MassTable", type, 0);
    header.this_file = number(file, "Header", "NumPart_ThisFile", type, -1);
    header.total = number(file, "Header", "NumPart_Total", type, -1);
    if (header.total >= 0 && header.total < 0x1p32)
        header.total += 0x1p32 * number(file, "Header", "NumPart_Total_HighWord", type, 0);

    read_boundaries(file, &header);
    read_kernel(file, &header);
    return header;
}
