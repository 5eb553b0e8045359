/* Unset buffers of exactly the queried size, at any alignment, are enough, and the least workspace changes no bit.
 * `make test-all` runs this under valgrind too. */
#include <string.h>

#include "check.h"
#include "support/scenes.h"

int main(void) {
    for (size_t index = 0, length; index < scene_count(); index++) {
        double *best = scene_run(index, (host){.parallel_for = backwards_for}, &length);
        double *least = scene_run(index, (host){.minimum_workspace = 1, .misalignment = 1 + index % 63}, &length);
        CHECK(memcmp(best, least, length * sizeof *best) == 0);
        free(best);
        free(least);
    }
    return 0;
}
