/* Read from each code's own writer. docs/snapshot_map.md has the same table in words, and a test keeps them in step. */
#include "codes.h"

#include <sphgrid.h>
#include <string.h>

#include "attributes.h"

/* The codes whose files are laid out as Gadget's. */
enum { GADGET_STYLE = GADGET | GADGET4 | GIZMO | AREPO | SWIFT };
/* Gadget-4's options count in any file that could be its own: a script may have copied only part of the header. */
enum { MAYBE_GADGET4 = GADGET | GADGET4 };

/* Among rows of one meaning, the first that a file has decides. */
static const clue clues[] = {
    {PHANTOM, "particles/xyz", SIGN, 0},
    {SWIFT, "Header/Code", CODE_NAME, 0},
    {SWIFT, "HydroScheme/Kernel function", SIGN, 0},
    {SWIFT, "StarsScheme/Kernel function", SIGN, 0},
    {GIZMO, "Header/GIZMO_version", SIGN, 0},
    {GIZMO, "Header/Kernel_Function_ID", SIGN, 0},
    {AREPO, "Header/Composition_vector_length", SIGN, 0},
    {AREPO, "Header/CutoutType", SIGN, 0},
    {AREPO, "Config/VORONOI", SIGN, 0},
    {AREPO, "Parameters/PeriodicBoundariesOn", SIGN, 0},
    {GADGET4, "Header/Git_commit", SIGN, 0}, /* AREPO writes it too */
    {GADGET4 | AREPO, "Config", OPTIONS, 0},

    {GADGET_STYLE, "Header/NumFilesPerSnapshot", FILES, 0},
    {AREPO, "Header/CutoutType", CUTOUT, 0},
    {GADGET_STYLE, "Header/NumPart_ThisFile", COUNT_HERE, 0},
    {GADGET_STYLE, "Header/NumPart_Total", COUNT_TOTAL, 0},
    {GADGET_STYLE, "Header/NumPart_Total_HighWord", COUNT_HIGH_WORD, 0},
    {PHANTOM, "header/nparttot", COUNT_OF_ROWS, 0},
    {GADGET_STYLE, "Header/MassTable", TYPE_MASSES, 0},
    {PHANTOM, "header/massoftype", TYPE_MASSES, 0},

    {GADGET_STYLE, "Header/BoxSize", BOX_SIDES, 0},
    {GADGET | AREPO, "Config/LONG_X", BOX_FACTOR, 0},
    {GADGET | AREPO, "Config/LONG_Y", BOX_FACTOR, 1},
    {GADGET | AREPO, "Config/LONG_Z", BOX_FACTOR, 2},
    {MAYBE_GADGET4, "Config/LONG_X_BITS", BOX_HALVINGS, 0},
    {MAYBE_GADGET4, "Config/LONG_Y_BITS", BOX_HALVINGS, 1},
    {MAYBE_GADGET4, "Config/LONG_Z_BITS", BOX_HALVINGS, 2},
    {PHANTOM, "header/xmin", BOX_LOWER, 0},
    {PHANTOM, "header/ymin", BOX_LOWER, 1},
    {PHANTOM, "header/zmin", BOX_LOWER, 2},
    {PHANTOM, "header/xmax", BOX_UPPER, 0},
    {PHANTOM, "header/ymax", BOX_UPPER, 1},
    {PHANTOM, "header/zmax", BOX_UPPER, 2},
    {GADGET_STYLE, "Header/Dimension", DIMENSIONS, 0},
    {GADGET_STYLE, "Config/ONEDIMS", DIMENSIONS_OPTION, 1},
    {GADGET_STYLE, "Config/TWODIMS", DIMENSIONS_OPTION, 2},

    {GADGET_STYLE, "Config/PERIODIC", PERIODIC_FLAG, 0},
    {GADGET_STYLE, "Parameters/InitialConditions:periodic", PERIODIC_FLAG, 0},
    {GADGET_STYLE, "RuntimePars/PeriodicBoundariesOn", PERIODIC_FLAG, 0},
    {AREPO, "Parameters/PeriodicBoundariesOn", PERIODIC_FLAG, 0}, /* about gravity: the mesh wraps either way */
    {PHANTOM, "header/xmin", BOX_IF_PERIODIC, 0},
    {PHANTOM, "header/fileident", BOX_ALWAYS, 0}, /* the writer that Phantom had before phantom2hdf5 */
    {GADGET | AREPO, "Config/REFLECTIVE_X", WALL, 0},
    {GADGET | AREPO, "Config/REFLECTIVE_Y", WALL, 1},
    {GADGET | AREPO, "Config/REFLECTIVE_Z", WALL, 2},
    {MAYBE_GADGET4, "Config/GRAVITY_TALLBOX", WALL_AXIS, 0},
    {GADGET_STYLE, "Cosmology/Cosmological run", COSMOLOGICAL, 0},
    {GADGET_STYLE, "Parameters/ComovingIntegrationOn", COSMOLOGICAL, 0},
    {GADGET_STYLE, "Header/ComovingIntegrationOn", COSMOLOGICAL, 0},
    {GADGET_STYLE, "Header/Omega0", MATTER_DENSITY, 0},
    {GADGET_STYLE, "Header/Redshift", REDSHIFT, 0},

    {SWIFT, "HydroScheme/Kernel function", KERNEL_NAME, 0},
    {SWIFT, "StarsScheme/Kernel function", KERNEL_NAME, 0},
    {GADGET_STYLE, "HydroScheme/Kernel gamma", SUPPORT_PER_H, 0},
    {GIZMO, "Header/Kernel_Function_ID", KERNEL_NUMBER, 0},
    {MAYBE_GADGET4, "Config/WENDLAND_C6_KERNEL", KERNEL_OPTION, SPHGRID_WENDLAND_C6},
    {MAYBE_GADGET4, "Config/WENDLAND_C4_KERNEL", KERNEL_OPTION, SPHGRID_WENDLAND_C4},
    {MAYBE_GADGET4, "Config/WENDLAND_C2_KERNEL", KERNEL_OPTION, SPHGRID_WENDLAND_C2},
    {GADGET, "Config/QUINTIC_KERNEL", KERNEL_OPTION, SPHGRID_QUINTIC},
    {MAYBE_GADGET4, "Config/CUBIC_SPLINE_KERNEL", KERNEL_OPTION, SPHGRID_CUBIC},
    {PHANTOM, "header/hfact", H_FACTOR, 0},

    {GADGET_STYLE, "Header/Time", TIME, 0},
    {PHANTOM, "header/time", TIME, 0},
    {SWIFT, "Header/Scale-factor", SCALE_FACTOR, 0},
    {SWIFT, "HydroScheme/Adiabatic index", ADIABATIC_INDEX, 0},
    {SWIFT, "Units/Unit length in cgs (U_L)", LENGTH_UNIT, 0},
    {SWIFT, "Units/Unit mass in cgs (U_M)", MASS_UNIT, 0},
    {SWIFT, "Units/Unit time in cgs (U_t)", TIME_UNIT, 0},
    {SWIFT, "Units/Unit temperature in cgs (U_T)", TEMPERATURE_UNIT, 0},
    {SWIFT, "InternalCodeUnits/Unit length in cgs (U_L)", RUN_UNIT, 0},
    {SWIFT, "InternalCodeUnits/Unit mass in cgs (U_M)", RUN_UNIT, 1},
    {SWIFT, "InternalCodeUnits/Unit time in cgs (U_t)", RUN_UNIT, 2},
    {SWIFT, "InternalCodeUnits/Unit temperature in cgs (U_T)", RUN_UNIT, 3},
    {GADGET4 | AREPO, "Parameters/UnitLength_in_cm", LENGTH_UNIT, 0},
    {GADGET4 | AREPO, "Parameters/UnitMass_in_g", MASS_UNIT, 0},
    {GADGET4 | AREPO, "Parameters/UnitVelocity_in_cm_per_s", VELOCITY_UNIT, 0},
    {GADGET4 | AREPO, "Parameters/HubbleParam", HUBBLE_PARAMETER, 0},
    {AREPO, "Header/UnitLength_in_cm", LENGTH_UNIT, 0},
    {AREPO, "Header/UnitMass_in_g", MASS_UNIT, 0},
    {AREPO, "Header/UnitVelocity_in_cm_per_s", VELOCITY_UNIT, 0},
    {AREPO, "Header/HubbleParam", HUBBLE_PARAMETER, 0},
    {GIZMO, "Header/UnitLength_In_CGS", LENGTH_UNIT, 0}, /* these are already over the Hubble parameter */
    {GIZMO, "Header/UnitMass_In_CGS", MASS_UNIT, 0},
    {GIZMO, "Header/UnitVelocity_In_CGS", VELOCITY_UNIT, 0},
    {PHANTOM, "header/udist", LENGTH_UNIT, 0},
    {PHANTOM, "header/umass", MASS_UNIT, 0},
    {PHANTOM, "header/utime", TIME_UNIT, 0},
    {SWIFT, "Cosmology/H0 [internal units]", EXPANSION, HUBBLE_RATE},
    {SWIFT, "Cosmology/Omega_m", EXPANSION, OMEGA_MATTER},
    {SWIFT, "Cosmology/Omega_nu_0", EXPANSION, OMEGA_NEUTRINOS},
    {SWIFT, "Cosmology/Omega_r", EXPANSION, OMEGA_RADIATION},
    {SWIFT, "Cosmology/Omega_k", EXPANSION, OMEGA_CURVATURE},
    {SWIFT, "Cosmology/Omega_lambda", EXPANSION, OMEGA_DARK_ENERGY},
    {SWIFT, "Cosmology/w_0", EXPANSION, W_0},
    {SWIFT, "Cosmology/w_a", EXPANSION, W_A},
    {SWIFT, "Cosmology/a_beg", EXPANSION, FIRST_SCALE_FACTOR},
    {PHANTOM, "header/ndustsmall", SMALL_GRAINS, 0},
    {PHANTOM, "header/ndustlarge", LARGE_GRAINS, 0},

    {GADGET_STYLE, "Coordinates", POSITIONS, 0},
    {MAYBE_GADGET4, "IntCoordinates", INTEGER_POSITIONS, 0},
    {GADGET_STYLE, "Masses", MASSES, 0},
    {GADGET_STYLE, "DynamicalMasses", MASSES, 0}, /* SWIFT's black holes, whose SubgridMasses do not gravitate */
    {GADGET_STYLE, "SmoothingLengths", SMOOTHING_LENGTHS, 0},
    {GADGET_STYLE, "KernelMaxRadius", SMOOTHING_LENGTHS, 0}, /* GIZMO's name since 2025 */
    {GADGET_STYLE, "Densities", DENSITIES, 0},
    {GADGET_STYLE, "Volume", VOLUMES, 0},
    {GADGET_STYLE, "Velocities", VELOCITIES, 0},
    {GADGET_STYLE, "ParticleIDs", IDS, 0},
    {GADGET_STYLE, "InternalEnergies", INTERNAL_ENERGIES, 0},
    {GADGET_STYLE, "Temperatures", TEMPERATURES, 0},
    {SWIFT, "MetalMassFractions", METALLICITIES, 0},
    {SWIFT, "BirthScaleFactors", BIRTH_DATES, 0},
    {SWIFT, "BirthTimes", BIRTH_DATES, 0},
    {PHANTOM, "xyz", POSITIONS, 0},
    {PHANTOM, "m", MASSES, 0}, /* of sinks */
    {PHANTOM, "h", SMOOTHING_LENGTHS, 0},
    {PHANTOM, "itype", TYPES, 0},
    {PHANTOM, "apr_level", SPLITTINGS, 0},
    {PHANTOM, "vxyz", VELOCITIES, 0},
    {PHANTOM, "iorig", IDS, 0},
    {PHANTOM, "u", INTERNAL_ENERGIES, 0},
    {PHANTOM, "temperature", TEMPERATURES, 0},
    {PHANTOM, "dustfrac", DUST_FRACTIONS, 0},
};

/* Gadget's other types mean whatever a run likes. */
const type_name type_names[] = {
    {GADGET_STYLE | PHANTOM, 0, "gas"},
    {GADGET_STYLE, 1, "dark_matter"},
    {GADGET_STYLE & ~SWIFT, 2, "type2"},
    {SWIFT, 2, "dark_matter_background"},
    {GADGET_STYLE & ~SWIFT, 3, "type3"},
    {SWIFT, 3, "sinks"},
    {GADGET_STYLE | PHANTOM, 4, "stars"},
    {GADGET_STYLE, 5, "black_holes"},
    {GADGET_STYLE & ~SWIFT, 6, "type6"},
    {SWIFT, 6, "neutrinos"},
    {PHANTOM, 5, "dark_matter"},
    {PHANTOM, 6, "bulge"},
    {PHANTOM, DUST, "dust"},
    {PHANTOM, SINKS, "sinks"},
    {0, 0, NULL},
};

const kernel_conventions known_kernels[KNOWN_KERNELS] = {
    {"cubic", 3, SPHGRID_SUPPORT_SWIFT_CUBIC, SPHGRID_SUPPORT_SWIFT_2D_CUBIC, 2.0, 1.2},
    {"quartic", 5, SPHGRID_SUPPORT_SWIFT_QUARTIC, SPHGRID_SUPPORT_SWIFT_2D_QUARTIC, 2.5, 1.1},
    {"quintic", 4, SPHGRID_SUPPORT_SWIFT_QUINTIC, SPHGRID_SUPPORT_SWIFT_2D_QUINTIC, 3.0, 1.0},
    {"c2", 6, SPHGRID_SUPPORT_SWIFT_WENDLAND_C2, SPHGRID_SUPPORT_SWIFT_2D_WENDLAND_C2, 2.0, 1.3},
    {"c4", 7, SPHGRID_SUPPORT_SWIFT_WENDLAND_C4, SPHGRID_SUPPORT_SWIFT_2D_WENDLAND_C4, 2.0, 1.5},
    {"c6", 9, SPHGRID_SUPPORT_SWIFT_WENDLAND_C6, SPHGRID_SUPPORT_SWIFT_2D_WENDLAND_C6, 2.0, 1.6},
};

static const clue *const end = clues + sizeof clues / sizeof *clues;

const clue *next_clue(code writer, meaning means, const clue *previous) {
    for (const clue *row = previous ? previous + 1 : clues; row < end; row++)
        if (row->means == means && (row->codes & writer)) return row;
    return NULL;
}

const clue *find_clue(hid_t file, code writer, meaning means, int detail) {
    for (const clue *row = NULL; (row = next_clue(writer, means, row));)
        if ((detail < 0 || row->detail == detail) && attribute_exists(file, row->place)) return row;
    return NULL;
}

code identify(hid_t file) {
    for (const clue *row = clues; row < end; row++) {
        char name[64] = "";
        if (row->means == CODE_NAME) attribute_text(file, row->place, name, sizeof name);
        if (row->means == SIGN ? attribute_exists(file, row->place) : strstr(name, "SWIFT") != NULL)
            return (code)row->codes;
    }
    return GADGET;
}
