/* A spectral cube of the galaxy at 60 degrees, and its channel maps, velocity field, position-velocity diagram and line
 * profile. Usage: cube [data/galaxy.bin [PIXELS]]. Writes cube.npy, cube_*.png and cube_profile.txt. */
#include <sphgrid.h>
#include <time.h>

#include "common/galaxy.h"
#include "common/heap.h"
#include "common/npy.h"
#include "common/picture.h"

enum { CHANNELS = 64 };
static const double half_width = 25;                      /* kpc */
static const double first_edge = -320, channel_width = 10; /* km/s */

static double velocity_of(size_t channel) { return first_edge + channel_width * ((double)channel + 0.5); }

/* Eight maps in two rows, from -175 km/s at the top left to 175 km/s at the bottom right. */
static void save_channel_maps(const double *cube, size_t n) {
    double *mosaic = calloc(8 * n * n, sizeof *mosaic);
    for (size_t panel = 0; panel < 8; panel++)
        for (size_t y = 0; y < n; y++)
            memcpy(&mosaic[((1 - panel / 4) * n + y) * 4 * n + panel % 4 * n], &cube[((14 + 5 * panel) * n + y) * n],
                   n * sizeof *cube);
    require_saved(picture_save("cube_channels.png", mosaic, 4 * n, 2 * n, picture_log_scale(mosaic, 8 * n * n, 4)));
    free(mosaic);
}

/* The first moment of each pixel's spectrum. */
static void save_velocity_field(const double *cube, size_t n) {
    double *total = calloc(2 * n * n, sizeof *total), *mean = total + n * n;
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        for (size_t pixel = 0; pixel < n * n; pixel++) {
            total[pixel] += cube[channel * n * n + pixel];
            mean[pixel] += cube[channel * n * n + pixel] * velocity_of(channel);
        }
    }
    require(sphgrid_weighted_mean(mean, total, n * n, NAN));
    require_saved(picture_save("cube_velocity.png", mean, n, n, picture_signed_scale(200)));
    free(total);
}

/* The row of pixels along the major axis, with each channel drawn four rows high. */
static void save_position_velocity(const double *cube, size_t n) {
    const size_t rows = 4 * CHANNELS;
    double *slit = calloc(rows * n, sizeof *slit);
    for (size_t row = 0; row < rows; row++) memcpy(&slit[row * n], &cube[(row / 4 * n + n / 2) * n], n * sizeof *cube);
    require_saved(picture_save("cube_position_velocity.png", slit, n, rows, picture_log_scale(slit, rows * n, 4)));
    free(slit);
}

static void save_profile(const double *cube, size_t n) {
    const double pixel_area = pow(2 * half_width / (double)n, 2);
    whole_file file;
    require_saved(whole_file_open(&file, "cube_profile.txt"));
    fputs("# velocity in km/s, and 10^10 solar masses per km/s\n", file.stream);
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        double sum = 0;
        for (size_t pixel = 0; pixel < n * n; pixel++) sum += cube[channel * n * n + pixel];
        fprintf(file.stream, "%4.0f %.8e\n", velocity_of(channel), sum * pixel_area);
    }
    require_saved(whole_file_commit(&file));
}

int main(int argc, char **argv) {
    size_t count;
    gas_particle *gas = galaxy_load(argc > 1 ? argv[1] : "data/galaxy.bin", &count);
    const size_t n = argc > 2 ? strtoul(argv[2], NULL, 10) : 256;

    sphgrid_view view = {
        .size = sizeof view,
        .output = SPHGRID_CUBE,
        .cells = {n, n, CHANNELS},
        .lower = {-half_width, -half_width},
        .upper = {half_width, half_width},
        .channel_edges = {first_edge, first_edge + CHANNELS * channel_width},
    };
    require(sphgrid_view_rotate(&view, (double[]){0, -sqrt(0.75), 0.5}, (double[]){0, 0, 1}));

    /* The library takes the velocity along the line of sight. 7 km/s is a usual width for neutral hydrogen. */
    sphgrid_particles particles = galaxy_columns(gas, count);
    particles.vx = sphgrid_column_f32(&gas->v[0], sizeof *gas);
    particles.vy = sphgrid_column_f32(&gas->v[1], sizeof *gas);
    particles.vz = sphgrid_column_f32(&gas->v[2], sizeof *gas);
    particles.width = sphgrid_column_constant(7);

    void *table;
    const sphgrid_settings settings = {.size = sizeof settings, .kernel = heap_kernel(galaxy_kernel(), &table)};
    const clock_t start = clock();
    double *cube = heap_deposit(&view, &settings, &particles, NULL);
    printf("%zu x %zu x %d cells in %.1f ms\n", n, n, CHANNELS, 1e3 * (double)(clock() - start) / CLOCKS_PER_SEC);

    require_saved(npy_save("cube.npy", cube, 3, (size_t[]){CHANNELS, n, n}));
    save_channel_maps(cube, n);
    save_velocity_field(cube, n);
    save_position_velocity(cube, n);
    save_profile(cube, n);
    free(cube);
    free(table);
    free(gas);
    return 0;
}
