#include "plan.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "messages.h"

/* In the order of the shapes: a word that every code's name for it holds, and SWIFT's H/h in 3D and 2D. */
static const struct {
    const char *word;
    double swift_3d, swift_2d;
} known_kernels[] = {
    {"cubic", SPHGRID_SUPPORT_SWIFT_CUBIC, SPHGRID_SUPPORT_SWIFT_2D_CUBIC},
    {"quartic", SPHGRID_SUPPORT_SWIFT_QUARTIC, SPHGRID_SUPPORT_SWIFT_2D_QUARTIC},
    {"quintic", SPHGRID_SUPPORT_SWIFT_QUINTIC, SPHGRID_SUPPORT_SWIFT_2D_QUINTIC},
    {"c2", SPHGRID_SUPPORT_SWIFT_WENDLAND_C2, SPHGRID_SUPPORT_SWIFT_2D_WENDLAND_C2},
    {"c4", SPHGRID_SUPPORT_SWIFT_WENDLAND_C4, SPHGRID_SUPPORT_SWIFT_2D_WENDLAND_C4},
    {"c6", SPHGRID_SUPPORT_SWIFT_WENDLAND_C6, SPHGRID_SUPPORT_SWIFT_2D_WENDLAND_C6},
};

/* The shape that the file names, or 0. */
static uint32_t stated_shape(const snapshot_header *header) {
    char name[sizeof header->kernel];
    for (size_t i = 0; i < sizeof name; i++) name[i] = (char)tolower((unsigned char)header->kernel[i]);
    for (uint32_t i = 0; i < sizeof known_kernels / sizeof *known_kernels; i++)
        if (strstr(name, known_kernels[i].word)) return SPHGRID_CUBIC + i;
    return 0;
}

static double stated_support(const snapshot_header *header) {
    if (header->support_per_h != 0) return header->support_per_h;
    if (!header->from_swift) return SPHGRID_SUPPORT_GADGET;
    const uint32_t shape = stated_shape(header);
    if (!shape) FAIL("the file gives no H/h for its kernel '%s': use --support-per-h", header->kernel);
    return header->dimensions == 2 ? known_kernels[shape - SPHGRID_CUBIC].swift_2d
                                   : known_kernels[shape - SPHGRID_CUBIC].swift_3d;
}

sphgrid_kernel_spec plan_kernel(const options *chosen, const snapshot *source) {
    const snapshot_header *header = &source->header;
    sphgrid_kernel_spec spec = {
        .size = sizeof spec,
        .shape = chosen->shape       ? chosen->shape
                 : header->kernel[0] ? stated_shape(header)
                                     : SPHGRID_CUBIC,
        .kernel_dim = (uint32_t)header->dimensions,
        .support_per_h = 1,
        .tolerance = chosen->tolerance,
    };
    if (!spec.shape) FAIL("the file's kernel, '%s', is unknown: choose one with --kernel", header->kernel);
    if (chosen->estimator != BY_KERNEL) return spec;

    spec.support_per_h = chosen->support_per_h != 0 ? chosen->support_per_h : stated_support(header);
    if (!header->kernel[0] && (!chosen->shape || chosen->support_per_h == 0) && source->count > 0)
        NOTE("the file names no kernel, so Gadget's is assumed; see --kernel and --support-per-h");
    return spec;
}

/* Where the particles lie along the view's first two axes, and their centre of mass. */
typedef struct {
    const sphgrid_view *view;
    double support_per_h;
    double least[2], most[2], moment[3], mass;
} extent;

static double dot(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

static void widen(void *context, const snapshot_chunk *chunk) {
    extent *found = context;
    for (size_t i = 0; i < chunk->count; i++) {
        const double *x = chunk->position + 3 * i, mass = fabs(chunk->mass[i]);
        const double support = chunk->h ? found->support_per_h * chunk->h[i] : 0;
        /* The library will skip these. */
        if (!isfinite(x[0] + x[1] + x[2] + mass + support) || support < 0) continue;
        for (int axis = 0; axis < 2; axis++) {
            found->least[axis] = fmin(found->least[axis], dot(found->view->rotation[axis], x) - support);
            found->most[axis] = fmax(found->most[axis], dot(found->view->rotation[axis], x) + support);
        }
        for (int axis = 0; axis < 3; axis++) found->moment[axis] += mass * x[axis];
        found->mass += mass;
    }
}

/* Sets the centre unless it is given, and the smallest width and height about it that hold all the particles. */
static void frame_particles(const options *chosen, const snapshot *source, double support_per_h, sphgrid_view *view,
                            double sides[2]) {
    extent found = {view, support_per_h, {HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL}, {0}, 0};
    snapshot_read(source, (snapshot_request){.h = support_per_h != 0}, "framing", widen, &found);
    if (!chosen->has_centre && found.mass > 0)
        for (int axis = 0; axis < 3; axis++) view->centre[axis] = found.moment[axis] / found.mass;

    double reach[2];
    for (int axis = 0; axis < 2; axis++) {
        const double middle = dot(view->rotation[axis], view->centre);
        reach[axis] = fmax(0, fmax(found.most[axis] - middle, middle - found.least[axis]));
    }
    /* Square pixels, with a margin that keeps the outermost point mass inside the half-open map. */
    const double aspect = chosen->cells[1] ? (double)chosen->cells[1] / (double)chosen->cells[0] : 1;
    sides[0] = 2.02 * fmax(reach[0], reach[1] / aspect);
    if (sides[0] == 0) sides[0] = 1;
    sides[1] = sides[0] * aspect;
}

/* The box's side along an axis of the view. A tilted one gets a value between the sides. */
static double box_side(const sphgrid_view *view, int axis) {
    double side = 0;
    for (int i = 0; i < 3; i++) side += view->rotation[axis][i] * view->rotation[axis][i] * view->period[i];
    return side;
}

static int is_periodic(const options *chosen, const snapshot_header *header) {
    const int periodic = chosen->boundaries == FROM_FILE ? header->periodic : chosen->boundaries == PERIODIC;
    if (chosen->boundaries == FROM_FILE && !header->periodic_is_stated)
        NOTE("the file does not state its boundaries, so they are taken as %s; see --boundaries",
             periodic ? "periodic" : "open");
    for (int axis = 0; axis < header->dimensions; axis++)
        if (periodic && header->box[axis] == 0) FAIL("a periodic snapshot needs Header/BoxSize; see --boundaries");
    return periodic;
}

sphgrid_view plan_view(const options *chosen, const snapshot *source, double support_per_h) {
    sphgrid_view view = {.size = sizeof view};
    require(sphgrid_view_rotate(&view, chosen->axis, chosen->up));
    const int periodic = is_periodic(chosen, &source->header);
    for (int axis = 0; axis < 3; axis++) {
        if (periodic) view.period[axis] = source->header.box[axis];
        view.centre[axis] = chosen->has_centre ? chosen->centre[axis] : view.period[axis] / 2;
    }

    double sides[3] = {box_side(&view, 0), box_side(&view, 1), chosen->depth};
    if (!periodic && !(chosen->has_centre && chosen->width[0] != 0))
        frame_particles(chosen, source, support_per_h, &view, sides);
    /* A width alone gives square pixels. */
    if (chosen->width[0] != 0) {
        sides[0] = sides[1] = chosen->width[0];
        if (chosen->width[1] != 0) sides[1] = chosen->width[1];
        else if (chosen->cells[1]) sides[1] *= (double)chosen->cells[1] / (double)chosen->cells[0];
    }
    view.cells[0] = chosen->cells[0];
    const double square_rows = fmin(fmax(round((double)view.cells[0] * sides[1] / sides[0]), 1), MOST_CELLS);
    view.cells[1] = chosen->cells[1] ? chosen->cells[1] : (size_t)square_rows;

    /* A depth of 0 is unlimited, which crosses an upright periodic box once. A tilted one has no such end. */
    const int tilted = (chosen->axis[0] != 0) + (chosen->axis[1] != 0) + (chosen->axis[2] != 0) > 1;
    if (periodic && tilted && sides[2] == 0) sides[2] = box_side(&view, 2);
    for (int axis = 0; axis < (sides[2] != 0 ? 3 : 2); axis++) {
        view.lower[axis] = view.centre[axis] - sides[axis] / 2;
        view.upper[axis] = view.centre[axis] + sides[axis] / 2;
    }
    return view;
}
