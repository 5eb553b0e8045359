/* snapshot_map's command line. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include <sphgrid.h>

#include "snapshot.h"

/* How each particle's mass is spread. The last four need no smoothing length but all the particles at once. */
typedef enum { BY_DEFAULT, BY_KERNEL, BY_NGP, BY_CIC, BY_SPH, BY_ACIC, BY_TESS, BY_TESS_POINTS } spreading;

#define PI 3.14159265358979323846

enum { MOST_CELLS = 1000000 }; /* along one axis */

/* A zero stands for "not given" where it is no valid value. */
typedef struct {
    const char *snapshot, *output, *config;
    type_choice particles;
    dataset_column mean;
    uint32_t kind; /* SPHGRID_PROJECTION, SPHGRID_SKY, SPHGRID_CAMERA or SPHGRID_CUBE */
    size_t cells[2];
    double width[2], depth;
    int has_centre, fit;
    double centre[3], axis[3], up[3];

    size_t nside;
    int has_observer;
    double angle, observer[3], shell[2]; /* the angle is in degrees */
    uint32_t measure;

    size_t channels;
    double channel_edges[2], line_width, hubble_flow;
    dataset_column line, line_widths;

    double box[3], hubble_parameter;
    boundary boundaries[3];
    int dimensions;
    spreading estimator;
    uint32_t shape, sharp_rim;
    double support_per_h, tolerance;
    size_t neighbours;
    int threads;
} options;

static inline int is_from_point(const options *chosen) {
    return chosen->kind == SPHGRID_SKY || chosen->kind == SPHGRID_CAMERA;
}

/* The words for the values from BY_KERNEL, SPHGRID_CUBIC and PERIODIC on. Each list ends with NULL. */
extern const char *const estimator_names[], *const kernel_names[], *const boundary_names[];

/* Ends the program after --help or a mistake. The result points into argv. */
options options_parse(int argc, char **argv);

#endif
