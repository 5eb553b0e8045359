/* No trap with invalid, overflow and divide-by-zero enabled, as under SWIFT's --fpe, and the mode is left alone. */
#define _GNU_SOURCE
#include <fenv.h>

#include "check.h"
#include "pthread_pool.h"
#include "support/scenes.h"

#define FAULTS (FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO)

static const host plain = {0}, cgs = {.length_unit = 3.086e24, .mass_unit = 1.989e43},
                  tiny = {.length_unit = 1e-20, .mass_unit = 1e-90};

/* The flags name every scene at fault, and work on processors that cannot trap, as most ARM ones. */
static int scenes_that_raise(host how) {
    int raising = 0;
    for (size_t index = 0, length; index < scene_count(); index++) {
        feclearexcept(FE_ALL_EXCEPT);
        free(scene_run(index, how, &length));
        const int flags = fetestexcept(FAULTS);
        if (flags) fprintf(stderr, "\"%s\" (%zu) raises the flags %#x\n", scene_name(index), index, (unsigned)flags);
        raising += flags != 0;
    }
    return raising;
}

int main(void) {
    CHECK(scenes_that_raise(plain) + scenes_that_raise(cgs) + scenes_that_raise(tiny) == 0);
#ifdef __GLIBC__
    if (feenableexcept(FAULTS) != -1) {
        /* New threads inherit the traps. */
        pool *threads = pool_create(3);
        CHECK(threads);
        scenes_run_all((host){.parallel_for = pool_for, .context = threads});
        pool_destroy(threads);
        CHECK(fegetexcept() == FAULTS);
    }
#endif
    CHECK(fegetround() == FE_TONEAREST);
    return 0;
}
