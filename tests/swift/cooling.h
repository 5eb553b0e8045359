/* Part of the stand-in for SWIFT. The division traps on a spare slot, which is all zeros. */
#include "engine.h"

static inline float cooling_get_temperature(const void *constants, const void *hydro, const void *units,
                                            const void *cosmology, const void *cooling, const struct part *particle,
                                            const struct xpart *extra) {
    (void)constants, (void)hydro, (void)units, (void)cosmology, (void)cooling;
    return particle->u / extra->heat_capacity;
}
