#include "frame.h"

#include <math.h>
#include <string.h>

#include "messages.h"

/* Particles that cover less of the picture than this are a speck in it. */
#define SPECK 0.01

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

/* Sets the centre unless it is given, and how far all the particles reach from it. */
static void reach_of_all(const options *chosen, const snapshot *source, double support_per_h, sphgrid_view *view,
                         double reach[2]) {
    extent found = {view, support_per_h, {HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL}, {0}, 0};
    snapshot_read(source, &(snapshot_request){.h = support_per_h != 0}, "framing", widen, &found);
    if (!chosen->has_centre && found.mass > 0)
        for (int axis = 0; axis < 3; axis++) view->centre[axis] = found.moment[axis] / found.mass;
    for (int axis = 0; axis < 2; axis++) {
        const double middle = dot(view->rotation[axis], view->centre);
        reach[axis] = fmax(0, fmax(found.most[axis] - middle, middle - found.least[axis]));
    }
}

/* Square pixels, with a margin that keeps the outermost point mass inside the half-open map. */
static void enclose(const options *chosen, const double reach[2], double margin, double sides[2]) {
    const double aspect = chosen->cells[1] ? (double)chosen->cells[1] / (double)chosen->cells[0] : 1;
    sides[0] = 2 * (1 + margin) * fmax(reach[0], reach[1] / aspect);
    if (sides[0] == 0) sides[0] = 1;
    sides[1] = sides[0] * aspect;
}

static int has_box(const snapshot_header *header) {
    return header->boundaries[0] != OPEN || header->boundaries[1] != OPEN || header->boundaries[2] != OPEN;
}

/* Narrows the view to the particles, unless they fill their box. */
static void fit(const options *chosen, const snapshot *source, double support_per_h, sphgrid_view *view,
                double sides[2]) {
    particle_sample sample = sample_begin(source, support_per_h);
    snapshot_read(source, &(snapshot_request){.h = support_per_h != 0}, "framing", sample_add, &sample);
    double centre[3] = {view->centre[0], view->centre[1], view->centre[2]}, reach[2] = {0, 0}, fitted[2];
    if (sample.count > 0) sample_fit(&sample, view, chosen->has_centre, centre, reach);
    free(sample.particles);
    /* Cells and estimated kernels reach a little beyond their particles. */
    enclose(chosen, reach, 0.05, fitted);
    if (has_box(&source->header) && fitted[0] >= sides[0] && fitted[1] >= sides[1]) return;

    for (int axis = 0; axis < 2; axis++) sides[axis] = fitted[axis];
    for (int axis = 0; axis < 3 && !chosen->has_centre; axis++) {
        const double period = view->period[axis], within = centre[axis] - source->header.corner[axis];
        view->centre[axis] = centre[axis] - (period > 0 ? period * floor(within / period) : 0);
    }
}

/* The box's side along an axis of the view. A tilted one gets a value between the sides. */
static double box_side(const sphgrid_view *view, const snapshot_header *header, int axis) {
    double side = 0;
    for (int i = 0; i < 3; i++) side += view->rotation[axis][i] * view->rotation[axis][i] * header->box[i];
    return side;
}

static sphgrid_view flat_view(const options *chosen, const snapshot *source, double support_per_h) {
    const snapshot_header *header = &source->header;
    sphgrid_view view = {.size = sizeof view};
    require(sphgrid_view_rotate(&view, chosen->axis, chosen->up));
    for (int axis = 0; axis < 3; axis++) {
        if (header->boundaries[axis] == PERIODIC) view.period[axis] = header->box[axis];
        if (has_box(header)) view.centre[axis] = header->corner[axis] + header->box[axis] / 2;
        if (chosen->has_centre) view.centre[axis] = chosen->centre[axis];
    }

    double sides[3] = {box_side(&view, header, 0), box_side(&view, header, 1), chosen->depth}, reach[2];
    /* A sky needs only a place to stand, and a camera that has one needs only a target. */
    const int is_sky = chosen->kind == SPHGRID_SKY;
    const int is_framed = (is_sky && chosen->has_observer) ||
                          (chosen->has_centre && (chosen->width[0] != 0 || is_sky || chosen->has_observer));
    if (!is_framed && chosen->fit) {
        fit(chosen, source, support_per_h, &view, sides);
    } else if (!is_framed && !has_box(header)) {
        reach_of_all(chosen, source, support_per_h, &view, reach);
        enclose(chosen, reach, 0.01, sides);
    }
    /* A width alone gives square pixels. */
    if (chosen->width[0] != 0) {
        sides[0] = sides[1] = chosen->width[0];
        if (chosen->width[1] != 0) sides[1] = chosen->width[1];
        else if (chosen->cells[1]) sides[1] *= (double)chosen->cells[1] / (double)chosen->cells[0];
    }
    view.cells[0] = chosen->cells[0];
    const double square_rows = fmin(fmax(round((double)view.cells[0] * sides[1] / sides[0]), 1), MOST_CELLS);
    view.cells[1] = chosen->cells[1] ? chosen->cells[1] : (size_t)square_rows;

    /* A depth of 0 is unlimited, which crosses an upright periodic box once. A tilted one has no such end,
     * and a Hubble flow tells the copies apart. */
    const int tilted = (chosen->axis[0] != 0) + (chosen->axis[1] != 0) + (chosen->axis[2] != 0) > 1;
    const int periodic = view.period[0] + view.period[1] + view.period[2] > 0;
    if (periodic && (tilted || chosen->hubble_flow != 0) && sides[2] == 0) sides[2] = box_side(&view, header, 2);
    for (int axis = 0; axis < (sides[2] != 0 ? 3 : 2); axis++) {
        view.lower[axis] = view.centre[axis] - sides[axis] / 2;
        view.upper[axis] = view.centre[axis] + sides[axis] / 2;
    }
    return view;
}

/* Half the shortest period, or 0 if there is none. A sphere of that radius holds no particle twice. */
static double half_period(const sphgrid_view *view) {
    double shortest = HUGE_VAL;
    for (int axis = 0; axis < 3; axis++)
        if (view->period[axis] > 0) shortest = fmin(shortest, view->period[axis]);
    return shortest < HUGE_VAL ? shortest / 2 : 0;
}

/* Points the camera at the flat view's centre. Unless it has a place, it stands where it sees that view's width. */
static void aim_camera(options *chosen, const sphgrid_view *flat, sphgrid_view *view) {
    const double angle = chosen->angle * PI / 180, standing = (flat->upper[0] - flat->lower[0]) / 2 / tan(angle / 2);
    double position[3], back[3], up[3] = {0, 0, 0};
    for (int axis = 0; axis < 3; axis++) {
        chosen->centre[axis] = flat->centre[axis];
        back[axis] = chosen->has_observer ? chosen->observer[axis] - flat->centre[axis]
                                          : standing * flat->rotation[2][axis];
        position[axis] = chosen->has_observer ? chosen->observer[axis] : flat->centre[axis] + back[axis];
    }
    const double distance = sqrt(dot(back, back));
    if (distance == 0) FAIL("the camera stands at the centre, which it is to look at; see --observer and --centre");
    up[hypot(back[0], back[1]) > 1e-5 * distance ? 2 : 1] = 1;
    view->cells[0] = flat->cells[0], view->cells[1] = flat->cells[1];
    require(sphgrid_view_camera(view, position, flat->centre, chosen->has_observer ? up : chosen->up, angle));
    if (half_period(flat) == 0) return;
    view->shell[0] = chosen->has_observer ? 0 : fmax(distance - half_period(flat), 0);
    view->shell[1] = distance + half_period(flat);
}

static sphgrid_view view_from_point(options *chosen, const sphgrid_view *flat) {
    sphgrid_view view = {.size = sizeof view, .output = chosen->kind, .nside = chosen->nside};
    view.measure = chosen->measure;
    memcpy(view.period, flat->period, sizeof view.period);
    if (chosen->kind == SPHGRID_CAMERA) {
        aim_camera(chosen, flat, &view);
    } else {
        memcpy(view.rotation, flat->rotation, sizeof view.rotation);
        memcpy(view.observer, chosen->has_observer ? chosen->observer : flat->centre, sizeof view.observer);
        view.shell[1] = half_period(flat);
    }
    if (chosen->shell[1] != 0) memcpy(view.shell, chosen->shell, sizeof view.shell);
    return view;
}

sphgrid_view frame_view(options *chosen, const snapshot *source, double support_per_h) {
    sphgrid_view view = flat_view(chosen, source, support_per_h);
    if (is_from_point(chosen)) return view_from_point(chosen, &view);
    if (chosen->kind == SPHGRID_CUBE) {
        view.output = SPHGRID_CUBE;
        view.cells[2] = chosen->channels;
        memcpy(view.channel_edges, chosen->channel_edges, sizeof view.channel_edges);
        view.hubble_flow = chosen->hubble_flow;
    }
    return view;
}

/* In a stretched box the particles reach beyond the cube, or span it along one axis and fall well short on another. */
static int suggests_stretched_box(const snapshot_header *header, const double spans[3]) {
    double least = HUGE_VAL, most = 0;
    for (int axis = 0; axis < header->dimensions; axis++) {
        if (spans[axis] > 0) least = fmin(least, spans[axis] / header->box[axis]);
        most = fmax(most, spans[axis] / header->box[axis]);
    }
    return most > 1.05 || (most > 0.9 && least < 0.75);
}

void frame_review(const options *chosen, const snapshot *source, const sphgrid_view *view,
                  const particle_sample *sample) {
    const snapshot_header *header = &source->header;
    if (sample->count == 0) return;
    double spans[3], centre[3], reach[2];
    for (int axis = 0; axis < 3; axis++) spans[axis] = sample->most[axis] - sample->least[axis];

    if (!header->dimensions_are_stated && spans[2] == 0 && spans[0] > 0 && chosen->estimator != BY_CIC &&
        chosen->estimator != BY_NGP)
        NOTE("the particles lie in one plane, but the file does not state its dimension, so it is taken as 3D; see "
             "--dimensions");
    if (has_box(header) && !header->box_is_stated && suggests_stretched_box(header, spans))
        NOTE("the particles span %g x %g x %g, but the file does not state the shape of its box, so it is taken as a "
             "cube of side %g; see --box",
             spans[0], spans[1], spans[2], header->box[0]);

    if (chosen->fit || chosen->width[0] != 0 || is_from_point(chosen)) return;
    sample_fit(sample, view, 0, centre, reach);
    const double across = 2 * fmax(reach[0], reach[1]), width = view->upper[0] - view->lower[0];
    if (across > 0 && across * across < SPECK * width * (view->upper[1] - view->lower[1]))
        NOTE("most particles lie within %.3g of each other, in a view %.3g wide; --fit frames them", across, width);
}
