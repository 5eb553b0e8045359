#include "sample.h"

#include <math.h>

#include "messages.h"

/* Enough to place the edge of a galaxy to a pixel, and sorted in a moment. */
enum { MOST_SAMPLED = 1 << 16 };
/* The core is the smallest box with this share of the particles along each axis. The rest may be outliers. */
#define CORE_SHARE 0.9
/* An outlier lies this many core half-widths out: 5 sigma of a Gaussian, or 9 scale lengths of an exponential disc. */
#define OUTLYING 3.0

particle_sample sample_begin(const snapshot *source, double support_per_h) {
    particle_sample sample = {.support_per_h = support_per_h, .stride = source->count / MOST_SAMPLED + 1};
    sample.particles = allocate((size_t)(source->count / sample.stride) + 1, sizeof *sample.particles, "a sample");
    for (int axis = 0; axis < 3; axis++) sample.least[axis] = HUGE_VAL, sample.most[axis] = -HUGE_VAL;
    return sample;
}

/* The particle that stands for one stride. Its place there is scrambled, lest it keep step with a lattice. */
static uint64_t chosen_in(uint64_t stride, uint64_t number) {
    return number * stride + (number * UINT64_C(0x9e3779b97f4a7c15) >> 32) % stride;
}

void sample_add(void *context, const snapshot_chunk *chunk) {
    particle_sample *sample = context;
    uint64_t number = chunk->first / sample->stride, chosen = chosen_in(sample->stride, number);
    for (size_t i = 0; i < chunk->count; i++) {
        if (chunk->first + i > chosen) chosen = chosen_in(sample->stride, ++number);
        const double *x = chunk->position + 3 * i, support = chunk->h ? sample->support_per_h * chunk->h[i] : 0;
        /* The library will skip these. */
        if (!isfinite(x[0] + x[1] + x[2] + support) || support < 0) continue;
        for (int axis = 0; axis < 3; axis++) {
            if (x[axis] < sample->least[axis]) sample->least[axis] = x[axis];
            if (x[axis] > sample->most[axis]) sample->most[axis] = x[axis];
        }
        if (chunk->first + i == chosen)
            sample->particles[sample->count++] = (sampled_particle){{x[0], x[1], x[2]}, support};
    }
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The offset of the nearest copy. */
static double nearest(double offset, double period) { return period > 0 ? remainder(offset, period) : offset; }

/* Finds the shortest interval that holds the core along one axis, across a periodic edge too. Gives half its width. */
static double find_core(const particle_sample *sample, int axis, double period, double *middle) {
    const size_t count = sample->count, span = (size_t)ceil(CORE_SHARE * (double)count) - 1;
    double *sorted = allocate(count, sizeof *sorted, "a sample"), shortest = HUGE_VAL;
    for (size_t i = 0; i < count; i++) sorted[i] = nearest(sample->particles[i].position[axis], period);
    qsort(sorted, count, sizeof *sorted, ascending);
    *middle = sorted[0];
    for (size_t i = 0; i < (period > 0 ? count : count - span); i++) {
        const double length = sorted[(i + span) % count] + (i + span < count ? 0 : period) - sorted[i];
        if (length < shortest) shortest = length, *middle = sorted[i] + length / 2;
    }
    free(sorted);
    return shortest / 2;
}

/* Gives a position's offset from `middle` along the view's axes, and returns the largest along the simulation's. */
static double seen_from(const sphgrid_view *view, const double middle[3], const double position[3], double seen[3]) {
    double largest = 0;
    seen[0] = seen[1] = seen[2] = 0;
    for (int k = 0; k < 3; k++) {
        const double offset = nearest(position[k] - middle[k], view->period[k]);
        for (int axis = 0; axis < 3; axis++) seen[axis] += view->rotation[axis][k] * offset;
        largest = fmax(largest, fabs(offset));
    }
    return largest;
}

void sample_fit(const particle_sample *sample, const sphgrid_view *view, int centre_is_given, double centre[3],
                double reach[2]) {
    double middle[3], core = 0, seen[3];
    for (int axis = 0; axis < 3; axis++) core = fmax(core, find_core(sample, axis, view->period[axis], &middle[axis]));

    double lower[3] = {0}, upper[3] = {0};
    for (size_t i = 0; i < sample->count; i++) {
        const sampled_particle *particle = &sample->particles[i];
        if (seen_from(view, middle, particle->position, seen) > OUTLYING * core) continue;
        /* The kernels at the rim can be far larger than what there is to see. */
        const double support = core > 0 ? fmin(particle->support, core / 2) : particle->support;
        for (int axis = 0; axis < 3; axis++) {
            lower[axis] = fmin(lower[axis], seen[axis] - support);
            upper[axis] = fmax(upper[axis], seen[axis] + support);
        }
    }

    for (int k = 0; k < 3 && !centre_is_given; k++) {
        centre[k] = middle[k];
        for (int axis = 0; axis < 3; axis++) centre[k] += view->rotation[axis][k] * (lower[axis] + upper[axis]) / 2;
    }
    seen_from(view, middle, centre, seen);
    for (int axis = 0; axis < 2; axis++) reach[axis] = fmax(upper[axis] - seen[axis], seen[axis] - lower[axis]);
}
