// C++11: a map of the galaxy on OpenMP's threads, from particles that arrive in chunks.
// Usage: openmp [data/galaxy.bin]. Writes openmp.npy.
#include <omp.h>
#include <sphgrid.h>

#include <algorithm>
#include <vector>

#include "common/galaxy.h"
#include "common/npy.h"
#include "common/require.h"

// Tasks differ in cost, so hand them out one at a time.
static void openmp_for(void *, size_t count, void (*task)(void *, size_t), void *data) {
#pragma omp parallel for schedule(dynamic)
    for (size_t index = 0; index < count; index++) task(data, index);
}

int main(int argc, char **argv) {
    size_t count, bytes;
    gas_particle *gas = galaxy_load(argc > 1 ? argv[1] : "data/galaxy.bin", &count);

    sphgrid_settings settings{};
    settings.size = sizeof settings;
    settings.threads = omp_get_max_threads();
    settings.parallel_for = openmp_for;

    const sphgrid_kernel_spec spec = galaxy_kernel();
    require(sphgrid_kernel_size(&spec, &bytes));
    std::vector<char> table(bytes);
    require(sphgrid_kernel_init(&spec, table.data(), table.size(), &settings.kernel));

    sphgrid_view view{};
    view.size = sizeof view;
    for (int axis : {0, 1}) {
        view.cells[axis] = 512;
        view.lower[axis] = -48;
        view.upper[axis] = 48;
    }
    require(sphgrid_workspace_size(&view, &settings, nullptr, &bytes));
    std::vector<char> workspace(bytes);
    std::vector<double> map(view.cells[0] * view.cells[1]);

    sphgrid_scatter *scatter;
    require(sphgrid_scatter_begin(&view, &settings, map.data(), map.size(), workspace.data(), bytes, &scatter));
    const size_t chunk = 50000;
    for (size_t first = 0; first < count; first += chunk) {
        const sphgrid_particles particles = galaxy_columns(gas + first, std::min(chunk, count - first));
        require(sphgrid_scatter_add(scatter, &particles, nullptr));
    }
    require(sphgrid_scatter_finish(scatter, nullptr));

    const size_t shape[] = {view.cells[1], view.cells[0]};
    require_saved(npy_save("openmp.npy", map.data(), 2, shape));
    free(gas);
}
