/* What a snapshot says about itself, by the table in codes.c. */
#ifndef HEADER_H
#define HEADER_H

#include <stdint.h>

#include "codes.h"

/* In the order of --boundaries' words. Between WALLS nothing wraps, and a mesh ends at the box's faces. */
typedef enum { PERIODIC = 1, OPEN, WALLS } boundary;

/* What one file says of one particle type. */
typedef struct {
    int files;
    double type_mass;        /* 0 where the file gives none */
    double total, this_file; /* the stated counts, or -1 */
} file_counts;

/* In cgs, and 0 where the file gives none. Lengths are comoving where the file's are. */
typedef struct {
    double length, mass, time, velocity, temperature;
    double to_peculiar; /* Gadget and its heirs store the peculiar velocity over the root of the scale factor */
    double to_physical_density, to_physical_energy;
} snapshot_units;

/* A unit as the recorder takes it, or "" for a size of 0. */
typedef struct {
    char text[48];
} unit_text;

unit_text unit_as_text(double size, const char *name);

/* What holds for the whole run. Whatever is not stated is the likeliest value. */
typedef struct {
    int dimensions, dimensions_are_stated;
    double corner[3], box[3]; /* a side is 0 where the file gives none */
    int box_is_stated;        /* otherwise it is taken for a cube */
    boundary boundaries[3];
    int boundaries_are_stated;
    char kernel[64];      /* as the file spells it, or empty if it is not stated */
    uint32_t shape;       /* 0 if the stated kernel is none of ours */
    double support_per_h; /* 0 where the file gives none */
    double h_factor;      /* h over the particles' spacing, or 0 */
    double time, scale_factor; /* the latter is 0 unless the run is cosmological */
    snapshot_units units;
    double hubble_parameter; /* what plan_units divides them by, or 1 */
    double run_units[4];     /* of length, mass, time and temperature while the code runs, or 0 if they are the same */
    double expansion[EXPANSION_TERMS];
    int small_grains, large_grains;
} snapshot_header;

/* The number with this meaning: its element `index`, or `fallback` if the file has none. */
double header_number(hid_t file, code writer, meaning means, int index, double fallback);

/* `type` counts from 0 along the header's lists. */
file_counts header_counts(hid_t file, const char *path, code writer, int type);

/* A moving mesh has boundaries of its own. */
snapshot_header header_read(hid_t file, const char *path, code writer, int is_mesh);

/* The time from the scale factor `birth` until the snapshot's, in the running code's unit. */
double header_time_since(const snapshot_header *header, double birth);

#endif
