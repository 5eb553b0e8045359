/* What a SWIFT or Gadget-style HDF5 snapshot says about itself. */
#ifndef HEADER_H
#define HEADER_H

#include <hdf5.h>

typedef struct {
    int files;
    int dimensions;
    double box[3]; /* 0 where the file gives none */
    int periodic;
    int periodic_is_stated; /* otherwise a run counts as periodic when it is cosmological */
    char kernel[64];        /* as the file spells it, or empty */
    double support_per_h;   /* 0 where the file gives none */
    int from_swift;
    /* Of one particle type: */
    double table_mass;       /* 0 where the file gives none */
    double total, this_file; /* the stated counts, or -1 */
} snapshot_header;

/* Ends the program with a message if the file is no snapshot. */
snapshot_header header_read(hid_t file, const char *path, int type);

#endif
