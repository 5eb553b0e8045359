/* Where each simulation code's HDF5 writer puts what a map needs. codes.c holds the one table of it. */
#ifndef CODES_H
#define CODES_H

#include <hdf5.h>
#include <stddef.h>

/* GADGET is Gadget-2 and 3, and any file in their style that bears no other code's sign. */
typedef enum { GADGET = 1, GADGET4 = 2, GIZMO = 4, AREPO = 8, SWIFT = 16, PHANTOM = 32 } code;

typedef enum {
    /* Who wrote the file. */
    SIGN,      /* only this code writes it */
    CODE_NAME, /* it holds the code's name */
    OPTIONS,   /* it lists every compile-time option, so one that is missing was off */

    /* Files and particles. Counts and masses have one value for each type. */
    FILES,
    CUTOUT, /* the file stands alone, whatever its header repeats of its parent's */
    COUNT_HERE,
    COUNT_TOTAL,
    COUNT_HIGH_WORD,
    COUNT_OF_ROWS, /* of all types together */
    TYPE_MASSES,

    /* The box. `detail` is the axis. */
    BOX_SIDES, /* one side, or three */
    BOX_LOWER,
    BOX_UPPER,
    BOX_FACTOR,   /* it multiplies a side */
    BOX_HALVINGS, /* a side is halved this many times */
    DIMENSIONS,
    DIMENSIONS_OPTION, /* if it is there, `detail` is their number */

    /* Boundaries. */
    PERIODIC_FLAG,
    BOX_IF_PERIODIC, /* only a periodic run has a box, unless the file also has BOX_ALWAYS */
    BOX_ALWAYS,
    WALL,      /* if it is there, the axis `detail` ends in walls */
    WALL_AXIS, /* the number of such an axis */
    COSMOLOGICAL,
    MATTER_DENSITY,
    REDSHIFT,

    /* The kernel. */
    KERNEL_NAME,
    KERNEL_NUMBER,
    KERNEL_OPTION, /* if it is there, `detail` is the shape */
    H_FACTOR,      /* h over the particles' spacing, whose default differs between kernels */
    SUPPORT_PER_H,

    /* The moment and the units, in cgs. */
    TIME, /* in Gadget's cosmological runs, the scale factor */
    SCALE_FACTOR,
    ADIABATIC_INDEX, /* of a code that stores comoving internal energies */
    LENGTH_UNIT,
    MASS_UNIT,
    TIME_UNIT,
    VELOCITY_UNIT,
    TEMPERATURE_UNIT,
    HUBBLE_PARAMETER, /* the units of length, mass and time are over this, in any run */
    RUN_UNIT,         /* the code's own while it runs, of length, mass, time or temperature by `detail` */
    EXPANSION,        /* `detail` is an expansion_term */
    SMALL_GRAINS,     /* the number of sizes of dust that the gas carries */
    LARGE_GRAINS,     /* the number of those that are particles */

    /* Datasets in a particle type's group, in the singular or the plural. */
    POSITIONS,
    INTEGER_POSITIONS, /* their whole range spans the unstretched box */
    MASSES,
    SMOOTHING_LENGTHS,
    DENSITIES,
    VOLUMES,
    VELOCITIES,
    IDS,
    INTERNAL_ENERGIES,
    TEMPERATURES,
    METALLICITIES, /* if there are several columns, the last is the total */
    BIRTH_DATES,   /* scale factors in a cosmological run, and else times */
    DUST_FRACTIONS,
    TYPES,     /* all types share one group, and the sign is not part of the number */
    SPLITTINGS /* a particle at level n has 2^(1 - n) of its type's mass */
} meaning;

/* What sets the rate of expansion. The densities are today's, over the critical one. */
typedef enum {
    HUBBLE_RATE,
    OMEGA_MATTER,
    OMEGA_NEUTRINOS,
    OMEGA_RADIATION,
    OMEGA_CURVATURE,
    OMEGA_DARK_ENERGY,
    W_0,
    W_A,
    FIRST_SCALE_FACTOR,
    EXPANSION_TERMS
} expansion_term;

typedef struct {
    unsigned codes;
    const char *place; /* "Group/name", or a dataset's name */
    meaning means;
    int detail;
} clue;

/* The next row after `previous`, or the first after NULL, that has this meaning for this code. NULL at the end. */
const clue *next_clue(code writer, meaning means, const clue *previous);

/* The first such row that the file has, or NULL. A `detail` of -1 takes any. */
const clue *find_clue(hid_t file, code writer, meaning means, int detail);

code identify(hid_t file);

/* Phantom's types: the sinks, which have no number, and the first size of dust. */
enum { SINKS = -1, DUST = 7 };
enum { SWIFT_STARS = 4 };

/* What the recorder's settings call each particle type. The list ends with a NULL name. */
typedef struct {
    unsigned codes;
    int number;
    const char *name;
} type_name;

extern const type_name type_names[];

/* How the codes name and size each shape, from SPHGRID_CUBIC on. */
typedef struct {
    const char *word; /* every code's name for it holds this */
    int gizmo_number; /* as in its source. Its manual has 4 and 5 the other way round. */
    double swift_3d, swift_2d, phantom; /* H/h. It is 1 in Gadget and GIZMO. */
    double phantom_h_factor;
} kernel_conventions;

enum { KNOWN_KERNELS = 6 };
extern const kernel_conventions known_kernels[KNOWN_KERNELS];

#endif
