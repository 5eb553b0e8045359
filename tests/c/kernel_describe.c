/* A kernel table tells what it was built from. */
#include <sphgrid.h>

#include "check.h"

static sphgrid_kernel_spec described(sphgrid_kernel_spec spec) {
    size_t bytes;
    const sphgrid_kernel *kernel;
    sphgrid_kernel_spec answer = {0};
    CHECK(sphgrid_kernel_size(&spec, &bytes) == SPHGRID_OK);
    void *table = malloc(bytes);
    CHECK(sphgrid_kernel_init(&spec, table, bytes, &kernel) == SPHGRID_OK);
    CHECK(sphgrid_kernel_describe(kernel, NULL) == SPHGRID_ERROR_POINTER);
    CHECK(sphgrid_kernel_describe(kernel, &answer) == SPHGRID_ERROR_STRUCT_SIZE);
    answer.size = sizeof answer;
    CHECK(sphgrid_kernel_describe(NULL, &answer) == SPHGRID_ERROR_KERNEL);
    CHECK(sphgrid_kernel_describe(kernel, &answer) == SPHGRID_OK);
    free(table);
    return answer;
}

int main(void) {
    const size_t size = sizeof(sphgrid_kernel_spec);
    sphgrid_kernel_spec spec = {.size = size, .shape = SPHGRID_CUBIC, .support_per_h = 2};
    spec = described(spec);
    CHECK(spec.size == size && spec.shape == SPHGRID_CUBIC && spec.support_per_h == 2);
    CHECK(spec.kernel_dim == 3 && spec.tolerance == 1e-4 && spec.subsamples == 32);

    spec = described((sphgrid_kernel_spec){size, SPHGRID_QUINTIC, 2, 1.5, 1e-3, 8, NULL, NULL, 0});
    CHECK(spec.shape == SPHGRID_QUINTIC && spec.support_per_h == 1.5);
    CHECK(spec.kernel_dim == 2 && spec.tolerance == 1e-3 && spec.subsamples == 8);
    return 0;
}
