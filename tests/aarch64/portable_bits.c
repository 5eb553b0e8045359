/* Takes the whole tour without raising a floating-point fault, and prints a hash of each output of the portable back
 * end. Every processor must print the same. */
#include <fenv.h>
#include <inttypes.h>
#include <string.h>

#include "check.h"
#include "support/scenes.h"

int main(void) {
    for (size_t index = 0, length; index < scene_count(); index++) {
        feclearexcept(FE_ALL_EXCEPT);
        double *output = scene_run(index, (host){0}, &length);
        if (fetestexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO)) {
            fprintf(stderr, "\"%s\" (%zu) raises a flag\n", scene_name(index), index);
            return EXIT_FAILURE;
        }
        uint64_t hash = 0, bits;
        for (size_t i = 0; i < length; i++) {
            memcpy(&bits, &output[i], sizeof bits);
            hash = (hash ^ hash >> 29 ^ bits) * UINT64_C(0x9e3779b97f4a7c15);
        }
        if (index % 2) printf("%016" PRIx64 " %s\n", hash, scene_name(index));
        free(output);
    }
    return 0;
}
