#include "results.h"

#include <inttypes.h>
#include <math.h>

#include "messages.h"
#include "output.h"

enum { LABEL_BYTES = 256 };

/* `plain` is for no dataset, and `prefix` goes before one. */
static void write_label(char *label, const char *plain, const char *prefix, dataset_column shown) {
    char column[16] = "";
    if (shown.dataset && shown.component >= 0) snprintf(column, sizeof column, ":%d", shown.component);
    snprintf(label, LABEL_BYTES, "%s%.100s%s [file's units]", shown.dataset ? prefix : plain,
             shown.dataset ? shown.dataset : "", column);
}

static double channel_width(const sphgrid_view *view) {
    return (view->channel_edges[1] - view->channel_edges[0]) / (double)view->cells[2];
}

/* The sum over a cube's channels, and after it their mean place. The caller frees them. */
static double *moments_of_cube(const sphgrid_view *view, const double *cube) {
    const size_t pixels = view->cells[0] * view->cells[1];
    double *moments = allocate(2 * pixels, sizeof *moments, "the picture");
    for (size_t channel = 0; channel < view->cells[2]; channel++) {
        const double place = view->channel_edges[0] + ((double)channel + 0.5) * channel_width(view);
        for (size_t i = 0; i < pixels; i++) {
            moments[i] += cube[channel * pixels + i];
            moments[pixels + i] += cube[channel * pixels + i] * place;
        }
    }
    require(sphgrid_weighted_mean(moments + pixels, moments, pixels, NAN));
    return moments;
}

/* The array's extents, the slowest first. Returns their number. */
static int array_shape(const job *work, size_t shape[4]) {
    const sphgrid_view *view = &work->view;
    int axes = 0;
    if (work->settings.field_count > 1) shape[axes++] = work->settings.field_count;
    if (view->output == SPHGRID_CUBE) shape[axes++] = view->cells[2];
    if (view->output != SPHGRID_SKY) shape[axes++] = view->cells[1];
    shape[axes++] = view->output == SPHGRID_SKY ? work->cells : view->cells[0];
    return axes;
}

void results_save(const job *work) {
    const sphgrid_view *view = &work->view;
    const snapshot_header *header = &work->source.header;
    const unit_text length = unit_as_text(header->units.length, "cm");
    char label[LABEL_BYTES], caption[48] = "";
    if (header->scale_factor > 0) snprintf(caption, sizeof caption, "z = %.2f, comoving", 1 / header->scale_factor - 1);
    sphgrid_recorder_picture picture = {
        .size = sizeof picture,
        .values = work->maps,
        .cells = {view->cells[0], view->cells[1]},
        .nside = view->nside,
        .width = is_from_point(&work->chosen) ? 0 : view->upper[0] - view->lower[0],
        .length_unit = length.text,
        .label = label,
        .caption = caption,
    };

    double *moments = NULL;
    if (view->output == SPHGRID_CUBE) {
        picture.weights = moments = moments_of_cube(view, work->maps);
        picture.values = moments + view->cells[0] * view->cells[1];
        write_label(label, "Mean velocity", "Mean ", work->chosen.line);
    } else if (work->chosen.mean.dataset) {
        picture.weights = work->maps;
        picture.values = work->maps + work->cells;
        write_label(label, "", "Mean ", work->chosen.mean);
    } else if (view->measure == SPHGRID_MEASURE_AMOUNT) {
        write_label(label, "Mass per sr", "Per sr: ", work->source.mass);
    } else {
        write_label(label, "Surface density", "Per area: ", work->source.mass);
    }
    size_t shape[4];
    const int axes = array_shape(work, shape);
    output_save(work->chosen.output, work->maps, axes, shape, &picture);
    free(moments);
}

static void print_point(const char *option, const double point[3]) {
    printf(" %s %.12g,%.12g,%.12g", option, point[0], point[1], point[2]);
}

static void print_flat_view(const sphgrid_view *view) {
    printf(" --cells %zu,%zu", view->cells[0], view->cells[1]);
    print_point("--centre", view->centre);
    printf(" --width %.12g,%.12g", view->upper[0] - view->lower[0], view->upper[1] - view->lower[1]);
    if (view->upper[2] > view->lower[2]) printf(" --depth %.12g", view->upper[2] - view->lower[2]);
    if (view->output == SPHGRID_CUBE)
        printf(" --channels %zu,%.12g,%.12g", view->cells[2], view->channel_edges[0], view->channel_edges[1]);
}

static void print_view_from_point(const options *chosen, const sphgrid_view *view) {
    if (view->output == SPHGRID_SKY) printf(" --sky %zu", view->nside);
    else printf(" --camera %.12g --cells %zu,%zu", chosen->angle, view->cells[0], view->cells[1]);
    print_point("--observer", view->observer);
    if (view->output == SPHGRID_CAMERA) print_point("--centre", chosen->centre);
    if (view->shell[1] > 0) printf(" --shell %.12g,%.12g", view->shell[0], view->shell[1]);
}

void results_print(const job *work, uint64_t particles_in_view) {
    const sphgrid_view *view = &work->view;
    const boundary *boundaries = work->source.header.boundaries;
    fputs("view:", stdout);
    if (is_from_point(&work->chosen)) print_view_from_point(&work->chosen, view);
    else print_flat_view(view);
    if (work->chosen.box[0] != 0) print_point("--box", work->source.header.box);
    const int axes = boundaries[0] == boundaries[1] && boundaries[0] == boundaries[2] ? 1 : 3;
    for (int axis = 0; axis < axes; axis++)
        printf("%s%s", axis ? "," : " --boundaries ", boundary_names[boundaries[axis] - PERIODIC]);

    printf("\nmethod: --estimator %s", estimator_names[work->chosen.estimator - BY_KERNEL]);
    if (work->settings.kernel) printf(" --kernel %s", kernel_names[work->kernel.shape - SPHGRID_CUBIC]);
    if (work->request.h) printf(" --support-per-h %.7g", work->kernel.support_per_h);
    if (work->kernel.sharp_rim) printf(" --sharp-rim");
    if (work->source.header.dimensions == 2) printf(" --dimensions 2");

    printf("\n%" PRIu64 " of %" PRIu64 " particles in view", particles_in_view, work->source.count);
    double extent = (view->upper[0] - view->lower[0]) * (view->upper[1] - view->lower[1]), sum = 0;
    if (view->output == SPHGRID_CUBE) extent *= view->channel_edges[1] - view->channel_edges[0];
    if (view->output == SPHGRID_SKY) extent = 4 * PI;
    for (size_t i = 0; i < work->cells; i++) sum += work->maps[i];
    /* A column along diverging rays is no mass, and a camera's pixels differ in solid angle. */
    if (!is_from_point(&work->chosen) || (view->output == SPHGRID_SKY && view->measure == SPHGRID_MEASURE_AMOUNT))
        printf("; the map holds a mass of %.8g", sum / (double)work->cells * extent);
    printf("\nwrote %s.npy and %s.png\n", work->chosen.output, work->chosen.output);
}
