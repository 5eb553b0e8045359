/* Part of the stand-in for SWIFT. */
#include "engine.h"

static inline float hydro_get_mass(const struct part *particle) { return particle->mass; }

static inline float hydro_get_physical_density(const struct part *particle, const struct cosmology *cosmology) {
    return particle->mass * (float)pow(cosmology->a_inv / particle->h, 3);
}

static inline float hydro_get_drifted_physical_internal_energy(const struct part *particle,
                                                               const struct cosmology *cosmology) {
    return particle->u * (float)pow(cosmology->a_inv, 2);
}

static inline float hydro_get_drifted_comoving_internal_energy(const struct part *particle) { return particle->u; }
