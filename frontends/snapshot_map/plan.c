#include "plan.h"

#include <inttypes.h>

#include "messages.h"

/* The library's default. */
enum { NEIGHBOURS = 32 };

void plan_space(const options *chosen, snapshot_header *header) {
    const int box_is_given = chosen->box[0] != 0;
    if (chosen->dimensions) header->dimensions = chosen->dimensions, header->dimensions_are_stated = 1;
    header->box_is_stated |= box_is_given;
    int has_box = 0;
    for (int axis = 0; axis < 3; axis++) {
        if (box_is_given) header->box[axis] = chosen->box[axis];
        if (box_is_given && !header->boundaries_are_stated) header->boundaries[axis] = PERIODIC;
        if (chosen->boundaries[axis]) header->boundaries[axis] = chosen->boundaries[axis];
        has_box |= header->boundaries[axis] != OPEN;
    }

    for (int axis = 0; axis < header->dimensions; axis++)
        if (has_box && header->box[axis] == 0)
            FAIL("these boundaries need a box, and the file has no usable BoxSize; see --box and --boundaries");
    if (!chosen->boundaries[0] && !header->boundaries_are_stated)
        NOTE("the file does not state its boundaries, so they are taken as %s; see --boundaries",
             has_box ? "periodic" : "open");
    if (box_is_given && !has_box) NOTE("open boundaries ignore --box; see --boundaries");
}

void plan_units(const options *chosen, snapshot_header *header, int may_speak) {
    snapshot_units *units = &header->units;
    const double hubble = chosen->hubble_parameter != 0 ? chosen->hubble_parameter : header->hubble_parameter;
    units->length /= hubble, units->mass /= hubble, units->time /= hubble;
    if (may_speak && chosen->hubble_parameter == 0 && hubble != 1 && units->length > 0)
        NOTE("the file's units of length, mass and time are taken to be over its HubbleParam of %g%s; see "
             "--hubble-parameter",
             hubble, header->scale_factor > 0 ? "" : ", as the code takes them even in a run that is not cosmological");
}

static spreading default_estimator(const options *chosen, const snapshot *source) {
    if (source->is_mesh && source->has_h && !source->h.dataset)
        NOTE("these are a moving mesh's cells, but their smoothing lengths are used; --estimator tess maps the mesh");
    if (source->has_h) return BY_KERNEL;
    if (source->is_mesh && chosen->kind == SPHGRID_PROJECTION) return BY_TESS;
    if (source->is_mesh) NOTE("only a plain map can show Voronoi cells, so they become kernels; see --neighbours");
    /* Other gas always has smoothing lengths, so their absence is a mistake to point out, not to paper over. */
    if (source->type == 0 && !source->is_mesh) return BY_KERNEL;
    if (source->count == 0 || chosen->neighbours) return BY_SPH;
    if (source->count <= NEIGHBOURS || source->type == SINKS) {
        NOTE("the %" PRIu64 " particles of this type are mapped as points; see --estimator", source->count);
        return BY_NGP;
    }
    if (source->header.dimensions == 3) return BY_SPH;
    NOTE("this 2D snapshot has no smoothing lengths, so it is mapped by cloud in cell; see --estimator");
    return BY_CIC;
}

void plan_estimator(options *chosen, const snapshot *source) {
    if (chosen->estimator == BY_DEFAULT) chosen->estimator = default_estimator(chosen, source);
    const spreading by = chosen->estimator;
    const char *name = estimator_names[by - BY_KERNEL];
    if (chosen->kind != SPHGRID_PROJECTION && by >= BY_TESS)
        FAIL("--estimator %s makes only plain maps; use sph or ngp", name);
    if (is_from_point(chosen) && (by == BY_CIC || by == BY_ACIC))
        FAIL("--estimator %s makes no sky and no camera view; use sph or ngp", name);
    if (by >= BY_SPH && by != BY_TESS && source->header.dimensions != 3 && source->count > 0)
        FAIL("--estimator %s needs a 3D snapshot; use cic or tess", name);
    if (source->type == 0 && source->count > 0 && (by == BY_SPH || by == BY_ACIC))
        NOTE("the size of each gas particle is estimated from its neighbours, and is not the run's own h");
    if (chosen->neighbours && by != BY_SPH && by != BY_ACIC) NOTE("--estimator %s ignores --neighbours", name);
    if (chosen->shape && by != BY_KERNEL && by != BY_SPH) NOTE("--estimator %s ignores --kernel", name);
    if (chosen->sharp_rim && by != BY_KERNEL && by != BY_SPH) NOTE("--estimator %s ignores --sharp-rim", name);
    if (chosen->support_per_h != 0 && by != BY_KERNEL) NOTE("--estimator %s ignores --support-per-h", name);
    if (source->h.dataset && by != BY_KERNEL) NOTE("--estimator %s ignores --smoothing-length", name);

    if ((by == BY_SPH || by == BY_ACIC) && !chosen->neighbours && source->count > 1 && source->count <= NEIGHBOURS) {
        chosen->neighbours = (size_t)source->count - 1;
        NOTE("there are only %" PRIu64 " particles, so each reaches all the others; see --neighbours", source->count);
    }
}

int plan_volumes(const options *chosen, const snapshot *source) {
    /* An SPH particle's mass over its density is not the volume of its Voronoi cell, and a 2D cell's is an area. */
    const int is_mesh = source->is_mesh || (source->type == 0 && !source->has_h);
    if (chosen->estimator < BY_TESS || !is_mesh || source->header.dimensions != 3) return 0;
    if (source->is_mesh && !source->has_volumes && source->count > 0)
        NOTE("the file has neither Density nor Volume, so if it is a cutout its outer cells spread across the box; "
             "--boundaries open ends them at the outermost cell");
    return source->has_volumes;
}

/* H/h by the code's convention for a shape, or 0 if it has no such kernel. */
static double usual_support(const snapshot *source, uint32_t shape) {
    if (source->writer != SWIFT && source->writer != PHANTOM) return SPHGRID_SUPPORT_GADGET;
    if (shape < SPHGRID_CUBIC || shape >= SPHGRID_CUBIC + KNOWN_KERNELS) return 0;
    const kernel_conventions *known = &known_kernels[shape - SPHGRID_CUBIC];
    if (source->writer == PHANTOM) return known->phantom;
    return source->header.dimensions == 2 ? known->swift_2d : known->swift_3d;
}

static void note_assumed_kernel(const options *chosen, const snapshot *source, const sphgrid_kernel_spec *spec) {
    const snapshot_header *header = &source->header;
    const char *name = kernel_names[spec->shape - SPHGRID_CUBIC];
    const int guessed_shape = !chosen->shape && !header->kernel[0];
    const int guessed_support =
        chosen->support_per_h == 0 && (source->h.dataset || (!header->kernel[0] && header->support_per_h == 0));
    if (guessed_shape && guessed_support)
        NOTE("the file names no kernel, so it is taken as %s, with a radius of %.7g h; see --kernel and "
             "--support-per-h",
             name, spec->support_per_h);
    else if (guessed_shape) NOTE("the file names no kernel, so it is taken as %s; see --kernel", name);
    else if (guessed_support) NOTE("the kernel's radius is taken as %.7g h; see --support-per-h", spec->support_per_h);
}

sphgrid_kernel_spec plan_kernel(const options *chosen, const snapshot *source) {
    const snapshot_header *header = &source->header;
    sphgrid_kernel_spec spec = {
        .size = sizeof spec,
        .shape = chosen->shape ? chosen->shape : header->shape,
        .kernel_dim = (uint32_t)header->dimensions,
        .support_per_h = 1,
        .tolerance = chosen->tolerance,
        .sharp_rim = chosen->sharp_rim,
    };
    if (chosen->estimator != BY_KERNEL) {
        /* The run's kernel never touched these particles, so any will do. */
        if (!spec.shape) spec.shape = SPHGRID_CUBIC;
        return spec;
    }
    if (!spec.shape) FAIL("the file's kernel, '%s', is unknown: choose one with --kernel", header->kernel);

    /* Where the file names its kernel, --kernel changes the shape alone. Elsewhere it says what the run used. */
    const uint32_t shape_in_run = header->kernel[0] ? header->shape : spec.shape;
    spec.support_per_h = chosen->support_per_h != 0   ? chosen->support_per_h
                         : header->support_per_h != 0 ? header->support_per_h
                                                      : usual_support(source, shape_in_run);
    if (spec.support_per_h == 0) FAIL("the file gives no radius for this kernel: use --support-per-h");
    if (source->count > 0) note_assumed_kernel(chosen, source, &spec);
    return spec;
}
