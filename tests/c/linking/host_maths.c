/* Prints what the host's maths functions return and leave in errno.
 * The output must be the same whether or not the program is built WITH_SPHGRID and linked with it. */
#include <errno.h>
#include <math.h>
#include <stdio.h>

#ifdef WITH_SPHGRID
#include "../support/scenes.h"
#endif

#define SHOW(call) (errno = 0, result = call, printf("%s(%a) = %a, errno %d\n", #call, x, result, errno))

int main(void) {
    errno = EILSEQ;
#ifdef WITH_SPHGRID
    scenes_run_all((host){0});
#endif
    printf("errno kept: %d\n", errno == EILSEQ);

    /* Two libms differ in the last bit of some cube roots, and in whether a domain error sets errno. */
    for (int i = -200; i <= 200; i++) {
        volatile double x = 0.37 * i, zero = 0;
        double result;
        SHOW(cbrt(x));
        SHOW(cbrtf((float)x));
        SHOW(sqrt(x));
        SHOW(sqrtf((float)x));
        SHOW(fma(x, x, 0.1));
        SHOW(fmod(x, 0.3));
        SHOW(fmod(x, zero));
        SHOW(fdim(x * 2e306, x * -2e306));
        SHOW(floor(x));
        SHOW(exp(20 * x));
        SHOW(log(x));
    }
    return 0;
}
