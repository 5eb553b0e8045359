#include "header.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "attributes.h"
#include "messages.h"

double header_number(hid_t file, code writer, meaning means, int index, double fallback) {
    const clue *found = find_clue(file, writer, means, -1);
    return found ? attribute_number(file, found->place, index, fallback) : fallback;
}

static double with_detail(hid_t file, code writer, meaning means, int detail, double fallback) {
    const clue *found = find_clue(file, writer, means, detail);
    return found ? attribute_number(file, found->place, 0, fallback) : fallback;
}

static int has(hid_t file, code writer, meaning means) { return find_clue(file, writer, means, -1) != NULL; }

file_counts header_counts(hid_t file, const char *path, code writer, int type) {
    file_counts counts = {.files = 1, .total = -1};
    counts.type_mass = header_number(file, writer, TYPE_MASSES, type, 0);
    counts.this_file = header_number(file, writer, COUNT_HERE, type, -1);
    if (has(file, writer, CUTOUT)) return counts;

    const double files = header_number(file, writer, FILES, 0, 1);
    if (!(files >= 0 && files <= 1e9)) FAIL("%s gives Header/NumFilesPerSnapshot as %g", path, files);
    if (files > 1) counts.files = (int)files;
    counts.total = header_number(file, writer, COUNT_TOTAL, type, -1);
    if (counts.total >= 0 && counts.total < 0x1p32)
        counts.total += 0x1p32 * header_number(file, writer, COUNT_HIGH_WORD, type, 0);
    return counts;
}

static void read_dimensions(hid_t file, const char *path, code writer, snapshot_header *header) {
    const clue *stated = find_clue(file, writer, DIMENSIONS, -1);
    const clue *option = find_clue(file, writer, DIMENSIONS_OPTION, -1);
    const double dimensions = stated ? attribute_number(file, stated->place, 0, 3) : option ? option->detail : 3;
    if (dimensions != 2 && dimensions != 3)
        FAIL("%s is %gD by its %s, and a map needs 2D or 3D", path, dimensions, (stated ? stated : option)->place);
    header->dimensions = (int)dimensions;
    header->dimensions_are_stated = stated || option || has(file, writer, OPTIONS) || writer == PHANTOM;
}

static void read_box(hid_t file, code writer, snapshot_header *header) {
    const double first_side = header_number(file, writer, BOX_SIDES, 0, 0);
    for (int axis = 0; axis < 3; axis++) {
        const double lower = with_detail(file, writer, BOX_LOWER, axis, 0);
        const double stretch =
            with_detail(file, writer, BOX_FACTOR, axis, 1) * exp2(-with_detail(file, writer, BOX_HALVINGS, axis, 0));
        double side = header_number(file, writer, BOX_SIDES, axis, first_side) * stretch;
        if (has(file, writer, BOX_UPPER)) side = with_detail(file, writer, BOX_UPPER, axis, lower) - lower;
        if (isfinite(side) && side > 0) header->corner[axis] = lower, header->box[axis] = side;
    }
    header->box_is_stated = header_number(file, writer, BOX_SIDES, 1, 0) > 0 || has(file, writer, OPTIONS) ||
                            has(file, writer, BOX_FACTOR) || has(file, writer, BOX_HALVINGS) || writer == PHANTOM;
}

/* Gadget-2 and 3 have no flag. In their other runs Omega0 is mostly 0, and the time is not 1 / (1 + z). */
static int is_cosmological(hid_t file, code writer) {
    if (has(file, writer, COSMOLOGICAL)) return header_number(file, writer, COSMOLOGICAL, 0, 0) > 0;
    const double product =
        header_number(file, writer, TIME, 0, NAN) * (1 + header_number(file, writer, REDSHIFT, 0, NAN));
    return header_number(file, writer, MATTER_DENSITY, 0, 0) > 0 && (isnan(product) || fabs(product - 1) < 0.01);
}

/* 1 or 0, or -1 if the file does not say. */
static int stated_periodic(hid_t file, code writer) {
    if (has(file, writer, PERIODIC_FLAG)) return header_number(file, writer, PERIODIC_FLAG, 0, 0) > 0;
    if (writer == PHANTOM) return has(file, writer, BOX_ALWAYS) ? -1 : has(file, writer, BOX_IF_PERIODIC);
    return writer == GADGET4 && has(file, writer, OPTIONS) ? 0 : -1;
}

static void read_boundaries(hid_t file, code writer, int is_mesh, snapshot_header *header) {
    const int stated = stated_periodic(file, writer);
    const int periodic = is_mesh || (stated >= 0 ? stated : is_cosmological(file, writer));
    header->boundaries_are_stated = is_mesh ? has(file, writer, OPTIONS) : stated >= 0;
    for (int axis = 0; axis < 3; axis++) {
        const int has_walls =
            find_clue(file, writer, WALL, axis) || header_number(file, writer, WALL_AXIS, 0, -1) == axis;
        header->boundaries[axis] = !periodic ? OPEN : has_walls ? WALLS : PERIODIC;
    }
}

static uint32_t shape_by_name(const char *kernel) {
    char name[64] = "";
    for (size_t i = 0; kernel[i] && i < sizeof name - 1; i++) name[i] = (char)tolower((unsigned char)kernel[i]);
    for (uint32_t i = 0; i < KNOWN_KERNELS; i++)
        if (strstr(name, known_kernels[i].word)) return SPHGRID_CUBIC + i;
    return 0;
}

static void read_kernel(hid_t file, code writer, snapshot_header *header) {
    const clue *found;
    header->support_per_h = header_number(file, writer, SUPPORT_PER_H, 0, 0);
    header->shape = SPHGRID_CUBIC;
    if ((found = find_clue(file, writer, KERNEL_NAME, -1))) {
        attribute_text(file, found->place, header->kernel, sizeof header->kernel);
        if (header->kernel[0]) header->shape = shape_by_name(header->kernel);
    } else if ((found = find_clue(file, writer, KERNEL_NUMBER, -1))) {
        const double number = attribute_number(file, found->place, 0, 0);
        snprintf(header->kernel, sizeof header->kernel, "%s = %g", found->place, number);
        header->shape = 0;
        for (uint32_t i = 0; i < KNOWN_KERNELS; i++)
            if (known_kernels[i].gizmo_number == number) header->shape = SPHGRID_CUBIC + i;
    } else if ((found = find_clue(file, writer, KERNEL_OPTION, -1))) {
        snprintf(header->kernel, sizeof header->kernel, "%s", found->place);
        header->shape = (uint32_t)found->detail;
    } else if (writer == GADGET4 && has(file, writer, OPTIONS)) {
        strcpy(header->kernel, "Gadget-4's default");
    } else {
        header->h_factor = header_number(file, writer, H_FACTOR, 0, 0);
        for (uint32_t i = 0; i < KNOWN_KERNELS; i++)
            if (fabs(known_kernels[i].phantom_h_factor - header->h_factor) < 1e-6) header->shape = SPHGRID_CUBIC + i;
    }
}

static void read_moment(hid_t file, code writer, snapshot_header *header) {
    header->time = header_number(file, writer, TIME, 0, 0);
    if (!is_cosmological(file, writer)) return;
    header->scale_factor = fmax(header_number(file, writer, writer == SWIFT ? SCALE_FACTOR : TIME, 0, 0), 0);
    if (writer != SWIFT) header->time = 0;
}

static snapshot_units read_units(hid_t file, code writer, const snapshot_header *header) {
    const double a = header->scale_factor > 0 ? header->scale_factor : 1;
    snapshot_units units = {
        .length = header_number(file, writer, LENGTH_UNIT, 0, 0),
        .mass = header_number(file, writer, MASS_UNIT, 0, 0),
        .time = header_number(file, writer, TIME_UNIT, 0, 0),
        .velocity = header_number(file, writer, VELOCITY_UNIT, 0, 0),
        .temperature = header_number(file, writer, TEMPERATURE_UNIT, 0, 1),
        .to_peculiar = writer == SWIFT ? 1 : sqrt(a),
        .to_physical_density = pow(a, -header->dimensions),
        .to_physical_energy = pow(a, -3 * (header_number(file, writer, ADIABATIC_INDEX, 0, 1) - 1)),
    };
    if (units.time > 0) units.velocity = units.length / units.time;
    else if (units.velocity > 0) units.time = units.length / units.velocity;
    return units;
}

unit_text unit_as_text(double size, const char *name) {
    unit_text unit = {""};
    if (size > 0 && isfinite(size)) snprintf(unit.text, sizeof unit.text, "%.10g %s", size, name);
    return unit;
}

snapshot_header header_read(hid_t file, const char *path, code writer, int is_mesh) {
    snapshot_header header = {0};
    read_dimensions(file, path, writer, &header);
    read_box(file, writer, &header);
    read_boundaries(file, writer, is_mesh, &header);
    read_kernel(file, writer, &header);
    read_moment(file, writer, &header);
    header.units = read_units(file, writer, &header);
    header.hubble_parameter = header_number(file, writer, HUBBLE_PARAMETER, 0, 1);
    if (!(header.hubble_parameter > 0)) header.hubble_parameter = 1;
    for (int i = 0; i < 4; i++) header.run_units[i] = with_detail(file, writer, RUN_UNIT, i, 0);
    for (int i = 0; i < EXPANSION_TERMS; i++)
        header.expansion[i] = with_detail(file, writer, EXPANSION, i, -(i == W_0));
    header.small_grains = (int)fmin(fmax(header_number(file, writer, SMALL_GRAINS, 0, 0), 0), 1000);
    header.large_grains = (int)fmin(fmax(header_number(file, writer, LARGE_GRAINS, 0, 0), 0), 1000);
    return header;
}

/* The integral of d ln(a) / H, by Simpson's rule. Like SWIFT, it counts from no earlier than the run's start. */
double header_time_since(const snapshot_header *header, double birth) {
    enum { STEPS = 32 };
    const double *term = header->expansion;
    const double first = log(fmax(birth, fmax(term[FIRST_SCALE_FACTOR], 1e-3)));
    const double step = fmax(log(header->scale_factor) - first, 0) / STEPS;
    double sum = 0;
    for (int i = 0; i <= STEPS; i++) {
        const double a = exp(first + i * step);
        const double dark = pow(a, -3 * (1 + term[W_0] + term[W_A])) * exp(3 * term[W_A] * (a - 1));
        const double matter = term[OMEGA_MATTER] + term[OMEGA_NEUTRINOS];
        const double diluted = ((term[OMEGA_RADIATION] / a + matter) / a + term[OMEGA_CURVATURE]) / (a * a);
        const double squared = diluted + term[OMEGA_DARK_ENERGY] * dark;
        sum += (i == 0 || i == STEPS ? 1 : i % 2 ? 4 : 2) / sqrt(squared);
    }
    return sum * step / 3 / term[HUBBLE_RATE];
}
