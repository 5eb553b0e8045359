// The header serves C++11: each rank puts a mass of 1 in one cell of area 1/4, and all get the sum.
#include <sphgrid_mpi.h>

#include <vector>

int main(int argc, char **argv) {
    int ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    sphgrid_mpi_layout layout = {};
    layout.size = sizeof layout;
    layout.kind = SPHGRID_MPI_ALL;
    sphgrid_view view = {};
    view.size = sizeof view;
    view.cells[0] = view.cells[1] = 2;
    view.upper[0] = view.upper[1] = 1;
    sphgrid_settings settings = {};
    settings.size = sizeof settings;
    settings.method = SPHGRID_NGP;
    sphgrid_particles particles = {};
    particles.size = sizeof particles;
    particles.count = 1;
    particles.x = particles.y = sphgrid_column_constant(0.75);
    particles.mass = sphgrid_column_constant(1);

    std::vector<double> map(4);
    const sphgrid_status status =
        sphgrid_mpi_deposit(MPI_COMM_WORLD, &layout, &view, &settings, &particles, map.data(), map.size(), nullptr);
    MPI_Finalize();
    return status == SPHGRID_OK && map == std::vector<double>{0, 0, 0, 4.0 * ranks} ? 0 : 1;
}
