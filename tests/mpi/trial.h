/* A trial is one call of the companion. Every rank makes all the particles, so each can also get the serial answer. */
#ifndef TRIAL_H
#define TRIAL_H

#include <sphgrid_mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spy.h"

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define EXPECT(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))

/* Ends all ranks, naming the latest trial. */
void fail(const char *file, int line, const char *what);

extern int rank, ranks;
extern char trial_name[200];

typedef struct {
    double x[3];
    float h, mass, heat, width;
    int8_t dead;
} particle;

typedef struct {
    particle *all;
    size_t count;
} cloud;

/* Seeded, and the same on all ranks. */
double uniform(void);
/* Even in the unit box, with h spread evenly in its logarithm. */
cloud random_cloud(size_t count, double least_h, double greatest_h);
/* Adds dead slots and bad particles, none in the first third. */
void spoil(cloud *particles);

typedef enum { EVENLY, NONE_ON_FIRST, ALL_ON_LAST } sharing;

typedef struct {
    MPI_Comm comm;
    sphgrid_mpi_layout layout;
    sphgrid_view view;
    sphgrid_settings settings;
    /* With a size of 0, the trial is a plain deposit. */
    sphgrid_estimator estimator;
    sphgrid_field fields[2];
    /* In a cube the heat is the line's place, unless the position serves as a velocity. */
    int has_velocity;
    /* This rank's. */
    sphgrid_particles particles;
    size_t start[3], cells[3], length;
    double *grid;
    sphgrid_estimate_report report;
    /* Unless this is set, deposited particles must show in the grid. */
    int may_be_blank;
} trial;

/* What every cell holds before a call. */
#define BACKGROUND 0.25

const sphgrid_kernel *kernel_of(const sphgrid_kernel_spec *spec);
const sphgrid_kernel *make_kernel(uint32_t shape, double support_per_h, double tolerance);
const sphgrid_kernel *usual_kernel(void);

/* Views of the unit box. */
sphgrid_view unit_map(size_t nx, size_t ny, double period);
sphgrid_view unit_volume(size_t nx, size_t ny, size_t nz, double period);
/* From near the middle of the box. With a period, the shell holds several copies of it. */
sphgrid_view sky_inside(size_t nside, uint32_t order, double period);
sphgrid_view camera_inside(size_t nx, size_t ny, double period);
/* Its channels cover only some of the lines. */
sphgrid_view unit_cube(size_t nx, size_t ny, size_t channels, double period);
sphgrid_view tilted(sphgrid_view view);
sphgrid_view with_depth(sphgrid_view view, uint32_t output, uint32_t depth, double lower, double upper);
sphgrid_view windowed(sphgrid_view view);

/* The exact method, with the mass and the mass times the heat as fields. */
trial new_trial(const char *name, sphgrid_view view, uint32_t kind);
trial as_estimate(trial plain, uint32_t kind);
/* Takes this rank's particles and allocates its cells. */
void prepare(trial *run, const cloud *particles, sharing shared);
sphgrid_status call(trial *run);
int is_untouched(const trial *run);

/* Prepares and calls, expects the status, report and cells of the serial call, and returns that status. */
sphgrid_status expect_serial(trial *run, const cloud *particles, sharing shared);

void test_layouts(void);
void test_deposits(void);
void test_estimators(void);
void test_skies_and_cameras(void);
void test_cubes(void);
void test_probes(void);
void test_random_trials(void);
void test_files(const char *directory);
void test_failures(const char *directory);
void test_memory(void);

#endif
