/* Part of the stand-in for SWIFT. A hundredth of the gas is metals. */
#include "engine.h"

static inline float chemistry_get_total_metal_mass_for_stats(const struct part *gas) { return gas->mass / 100; }

static inline float chemistry_get_star_total_metal_mass_for_stats(const struct spart *star) { return star->metal_mass; }
