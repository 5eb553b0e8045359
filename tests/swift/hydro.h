/* Part of the stand-in for SWIFT. */
#include "engine.h"

static inline float hydro_get_mass(const struct part *particle) { return particle->mass; }

static inline float hydro_get_drifted_comoving_internal_energy(const struct part *particle) { return particle->u; }
