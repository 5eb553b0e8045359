/* Reads data/galaxy.bin into an array of structs, as a simulation would hold it. data/README.md has the format. */
#ifndef GALAXY_H
#define GALAXY_H

#include <sphgrid.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    double x[3]; /* kpc */
    float v[3];  /* km/s */
    float mass;  /* 10^10 solar masses */
    float h;     /* kpc, for SWIFT's Wendland C2 kernel */
} gas_particle;

static inline uint32_t galaxy_word(const unsigned char *bytes) {
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static inline float galaxy_float(const unsigned char *bytes) {
    const uint32_t word = galaxy_word(bytes);
    float value;
    memcpy(&value, &word, sizeof value);
    return value;
}

static inline void galaxy_fail(const char *path, const char *problem) {
    fprintf(stderr, "%s: %s\n", path, problem);
    exit(EXIT_FAILURE);
}

/* Returns the particles, for the caller to free, or ends the program with a message. */
static inline gas_particle *galaxy_load(const char *path, size_t *count) {
    FILE *file = fopen(path, "rb");
    if (!file) galaxy_fail(path, "cannot be opened; give the path of data/galaxy.bin");
    unsigned char header[16], record[22];
    if (fread(header, sizeof header, 1, file) != 1 || memcmp(header, "SPHGAS1\n", 8) != 0)
        galaxy_fail(path, "is not in the format of data/galaxy.bin");

    *count = galaxy_word(header + 8);
    gas_particle *gas = (gas_particle *)calloc(*count, sizeof *gas);
    if (!gas) galaxy_fail(path, "does not fit in memory");
    for (size_t i = 0; i < *count; i++) {
        if (fread(record, sizeof record, 1, file) != 1) galaxy_fail(path, "ends too soon");
        for (int axis = 0; axis < 3; axis++) {
            gas[i].x[axis] = galaxy_float(record + 4 * axis);
            gas[i].v[axis] = 0.01f * (int16_t)(record[16 + 2 * axis] | record[17 + 2 * axis] << 8);
        }
        gas[i].h = galaxy_float(record + 12);
        gas[i].mass = galaxy_float(header + 12);
    }
    fclose(file);
    return gas;
}

/* The kernel that the simulation used. */
static inline sphgrid_kernel_spec galaxy_kernel(void) {
    sphgrid_kernel_spec spec;
    memset(&spec, 0, sizeof spec);
    spec.size = sizeof spec;
    spec.shape = SPHGRID_WENDLAND_C2;
    spec.support_per_h = SPHGRID_SUPPORT_SWIFT_WENDLAND_C2;
    return spec;
}

/* The particles as the library reads them: in place, one column for each member. */
static inline sphgrid_particles galaxy_columns(const gas_particle *gas, size_t count) {
    sphgrid_particles particles;
    memset(&particles, 0, sizeof particles);
    particles.size = sizeof particles;
    particles.count = count;
    particles.x = sphgrid_column_f64(&gas->x[0], sizeof *gas);
    particles.y = sphgrid_column_f64(&gas->x[1], sizeof *gas);
    particles.z = sphgrid_column_f64(&gas->x[2], sizeof *gas);
    particles.h = sphgrid_column_f32(&gas->h, sizeof *gas);
    particles.mass = sphgrid_column_f32(&gas->mass, sizeof *gas);
    return particles;
}

#endif
